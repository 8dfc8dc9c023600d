"""Plan a yard that has no plan as it stands, with the fewest wagons left behind.

The milestone's objective comes second. Its bound, and the status ``optimal``, hold over every way
of leaving that many wagons behind; ``optimal`` also means that no fewer will do.
"""

from collections.abc import Container
from dataclasses import replace
from math import ceil

from humpyard.model.cpsat.connections import CrewConnectionModel
from humpyard.model.problem import Answer
from humpyard.planning.diagnosis.excerpt import without_wagons
from humpyard.planning.diagnosis.models import optional_wagons
from humpyard.planning.diagnosis.oracle import Oracle, Unrecorded
from humpyard.planning.diagnosis.regions import Change
from humpyard.planning.diagnosis.remedies import fewest_wagons
from humpyard.planning.diagnosis.tight import tight_connections
from humpyard.planning.request import Request, run_engine
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Search, Status
from humpyard.yard.activity import Missed
from humpyard.yard.parts import Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

# Solver work for each call: the next figure is tried only if the one before gave no plan.
_WORK = (2.0, 20.0)
_EFFORT = 5.0
_MOST_TRAINS_IN_ONE_CREW_MODEL = 40


def leave_fewest_behind(yard: Yard, request: Request, search: Search) -> Answer:
    """The plan is for the yard as given, and lists the wagons in ``missed``."""
    oracle = Oracle(search, request.milestone, request.grid, request.max_peak, _EFFORT, share=0.5)
    for work in _WORK:
        change = fewest_wagons(oracle, yard, work)
        if change.plan is not None or change.hopeless:
            break
    if change.plan is None:
        return Answer(Status.INFEASIBLE if change.hopeless else Status.UNKNOWN)
    search.record("missed", change.cost, change.bound)
    if request.milestone == 1 or request.any_plan:
        answer = Answer(Status.OPTIMAL, _on(yard, change.plan, change.costs or {}))
    elif _is_forced(oracle, yard, change):
        answer = _best_without(yard, change, request, search)
    elif request.milestone == 2:
        answer = _lowest_peak(oracle, yard, change, request)
    else:
        answer = _fewest_shifts(oracle, yard, change, request)
    assert answer.plan is not None
    if len(answer.plan.missed) > change.bound:
        return replace(answer, status=Status.FEASIBLE)
    return answer


def _is_forced(oracle: Oracle, yard: Yard, change: Change[Wagon]) -> bool:
    """Whether only wagons with too short a connection are missed, so that there is no choice."""
    return change.cost == sum(len(one.wagons) for one in tight_connections(oracle.problem(yard)))


def _best_without(yard: Yard, change: Change[Wagon], request: Request, search: Search) -> Answer:
    """The best plan for this one choice of wagons."""
    assert change.plan is not None and change.costs is not None
    answer = run_engine(without_wagons(yard, change.costs), request, search)
    if answer.plan is None:
        answer = replace(answer, status=Status.FEASIBLE)
    return replace(answer, plan=_on(yard, answer.plan or change.plan, change.costs))


def _lowest_peak(oracle: Oracle, yard: Yard, change: Change[Wagon], request: Request) -> Answer:
    """Ask for a lower peak with no more wagons missed, until that is impossible or too hard."""
    while True:
        plan = _best_without(yard, change, request, Unrecorded(oracle.search)).plan
        assert plan is not None
        change = fewest_wagons(oracle.capped(plan.peak - 1), yard, _WORK[0], most=change.cost)
        oracle.search.record("peak", plan.peak, plan.peak if change.hopeless else None)
        if change.hopeless:
            return Answer(Status.OPTIMAL, plan, peak_bound=plan.peak)
        if change.plan is None:
            return Answer(Status.FEASIBLE, plan)


def _fewest_shifts(oracle: Oracle, yard: Yard, change: Change[Wagon], request: Request) -> Answer:
    """The engine's bounds are for one choice of wagons; only a small yard gets a proof for all."""
    search = oracle.search
    plan = _best_without(yard, change, request, search).plan
    assert plan is not None and plan.shifts is not None
    problem = oracle.problem(replace(yard, wagons=()))
    longest = max(pool.end - pool.start for pool in problem.pools)
    bound = ceil(sum(job.duration for job in problem.jobs) / longest)
    if bound < plan.shifts and len(yard.trains) <= _MOST_TRAINS_IN_ONE_CREW_MODEL:
        model = optional_wagons(oracle, yard)
        assert isinstance(model, CrewConnectionModel)
        model.model.add(model.left_behind <= change.cost)
        model.model.add(model.shifts < plan.shifts)
        model.model.minimize(model.shifts)
        outcome = run_cpsat(model.model, search, workers=1, work=_WORK[0], linearization_level=2)
        if outcome.status == Status.INFEASIBLE:
            bound = plan.shifts
        elif outcome.found:
            bound = max(bound, round(outcome.solver.best_objective_bound))
            found = model.problem.plan(model.read(outcome.solver), model.read_pools(outcome.solver))
            plan = replace(found, yard=yard, missed=model.read_missed(outcome.solver))
    search.history[:] = [step._replace(bound=None) for step in search.history]
    search.record("shifts", plan.shifts, bound)
    status = Status.OPTIMAL if plan.shifts == bound else Status.FEASIBLE
    return Answer(status, plan, shifts_bound=bound)


def _on(yard: Yard, plan: Plan, wagons: Container[Wagon]) -> Plan:
    return replace(plan, yard=yard, missed=tuple(Missed(w) for w in yard.wagons if w in wagons))
