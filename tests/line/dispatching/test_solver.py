"""The search and the proofs, together and each alone, against brute force and the checker."""

import math

import pytest

import humpyard as hy
from humpyard import line
from humpyard.line.dispatching import model
from humpyard.line.dispatching.core import compiled
from humpyard.line.dispatching.core.annealer import Annealer, Incumbent
from humpyard.line.dispatching.core.annealing import new_move
from humpyard.line.dispatching.core.compiled import copy_of, events_of, no_changes, schedule_of
from humpyard.line.dispatching.core.routing import new_router
from humpyard.line.dispatching.core.tables import tabulate
from humpyard.line.dispatching.dispatch import train_costs, violations
from humpyard.line.dispatching.model import TrainGroup
from humpyard.solvers.budget import Budget
from humpyard.solvers.kernels import by_reference
from line.dispatching.cases import brute_force, random_problem

pytestmark = pytest.mark.usefixtures("machine_code")
VALLEY = hy.sample("line/valley.json")


def cost_if_valid(problem, tables, plan):
    events = events_of(tables, plan)
    assert violations(problem, events) == []
    assert train_costs(problem, events) == plan.cost.tolist()
    return int(plan.total[0])


def crowded(seed):
    return random_problem(seed, trains=12, most_operations=10, resources="abcdefg", deadlines=0)


def with_first_plan(problem):
    incumbent = Incumbent(tabulate(problem), Budget())
    annealer = Annealer(incumbent, 0)
    assert annealer.try_first_plan()
    return incumbent, annealer


def test_the_optimum_is_that_of_brute_force():
    optima = set()
    for seed in range(150):
        problem = random_problem(seed)
        result, optimum = line.dispatch(problem, workers=1 + seed % 2), brute_force(problem)
        status = "infeasible" if optimum is None else "optimal"
        assert (result.status, result.objective, result.bound) == (status, optimum, optimum), seed
        optima.add(optimum)
    assert None in optima
    assert len(optima) > 30


def test_the_model_alone_finds_the_optimum_and_nothing_below_it():
    """With the search to help it, a model that wrongly forbade a plan would go unnoticed."""
    for seed in range(150, 300):
        problem = random_problem(seed)
        tables, optimum = tabulate(problem), brute_force(problem)

        def solve(ceiling, tables=tables, problem=problem):
            subproblem = TrainGroup(by_reference(tables), problem.horizon, {(0, 1, 2): 0}, ceiling)
            assert subproblem.find_conflicts(1000)
            return model.solve(subproblem, Budget(), 10, any_plan=False)

        if optimum is None:
            assert solve(None).status == "infeasible", seed
            continue
        for ceiling in (None, optimum):
            verdict = solve(ceiling)
            assert (verdict.status, verdict.bound) == ("optimal", optimum), seed
            assert cost_if_valid(problem, tables, schedule_of(tables, verdict.starts)) == optimum
        assert optimum == 0 or solve(optimum - 1).status == "infeasible", seed


def test_three_trains_cannot_move_round_a_ring_in_one_instant():
    def run(here, there):
        entry = line.Operation([1], 5, [(here, 0)], start_ub=0)
        return [entry, line.Operation([2], 5, [(there, 0)]), line.Operation([])]

    ring = line.DispatchProblem([run("a", "b"), run("b", "c"), run("c", "a")])
    chain = line.DispatchProblem([run("a", "b"), run("b", "c"), run("c", "d")])
    assert line.dispatch(ring).status == "infeasible"
    assert {event.time for event in line.dispatch(chain).events} == {0, 5, 10}


def test_annealing_alone_keeps_plans_valid_and_improves_them():
    gains = []
    for seed in range(30):
        problem = crowded(seed)
        incumbent, annealer = with_first_plan(problem)
        costs = [cost_if_valid(problem, incumbent.tables, incumbent.plan)]
        for _ in range(3):
            annealer.run_round()
            costs.append(cost_if_valid(problem, incumbent.tables, incumbent.plan))
        assert costs == sorted(costs, reverse=True), seed
        gains.append(costs[0] > costs[-1])
    assert sum(gains) > 20


def test_python_and_machine_code_make_the_same_moves():
    problem = crowded(1)
    incumbent, _ = with_first_plan(problem)
    tables, plans = incumbent.tables, []
    machine_code = incumbent.kernels.fastest(compiled.anneal)
    assert machine_code is not compiled.anneal
    for anneal in (compiled.anneal, machine_code):
        plan = copy_of(incumbent.plan)
        anneal(
            tables, plan, no_changes(tables), new_router(tables, 7), new_move(tables), 200, 9.0, 3
        )
        cost_if_valid(problem, tables, plan)
        plans.append(events_of(tables, plan))
    assert plans[0] == plans[1] != events_of(tables, incumbent.plan)


def test_two_plans_merge_into_one_that_is_better_than_either():
    """Two bridges, each wanted by a cheap train and a dear one. Each plan gets one bridge right."""
    runs = [[line.Operation([1], 10, [(bridge, 1)]), line.Operation([])] for bridge in "aabb"]
    costs = [line.DelayCost(train, 1, 10, coeff) for train, coeff in enumerate((1, 5, 1, 5))]
    problem = line.DispatchProblem(runs, costs)
    incumbent = Incumbent(tabulate(problem), Budget())
    for firsts, seconds, cost in (((0, 3), (1, 2), 66), ((1, 2), (0, 3), 22)):
        starts = {2 * train + at: 10 * at for at in (0, 1) for train in firsts}
        starts |= {2 * train + at: 11 + 10 * at for at in (0, 1) for train in seconds}
        incumbent.offer(schedule_of(incumbent.tables, starts))
        assert cost_if_valid(problem, incumbent.tables, incumbent.plan) == cost


def test_one_worker_repeats_exactly():
    first, second = (line.dispatch(VALLEY, workers=1, seed=3) for _ in range(2))
    assert (first.status, first.events) == ("optimal", second.events)


def test_with_no_time_the_status_is_unknown():
    result = line.dispatch(VALLEY, time_limit=math.ulp(0))
    assert (result.status, result.objective, len(result.table)) == ("unknown", None, 0)


def test_an_interrupted_search_keeps_its_plan_and_a_valid_bound(monkeypatch):
    optimum, record = line.dispatch(VALLEY).objective, Budget.record

    def record_and_interrupt(budget, *step):
        record(budget, *step)
        budget.interrupt()

    monkeypatch.setattr(Budget, "record", record_and_interrupt)
    stopped = line.dispatch(VALLEY, time_limit=None)
    assert (stopped.status, stopped.check()) == ("feasible", [])
    assert stopped.bound < optimum <= stopped.objective
