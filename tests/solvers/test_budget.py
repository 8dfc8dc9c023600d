"""Searches stop when their budget ends. Nothing here is timed: the budget ends at a solver call."""

import math
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta
from random import Random
from threading import Timer

import pytest

import humpyard as hy
from humpyard.api.replan import replan_within
from humpyard.planning.crews import CrewTuning
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.relaxation import Program, TooLargeError
from humpyard.solvers.budget import Budget, EffortTuning
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.milp.build import YardModel
from humpyard.solvers.milp.gurobi import gurobi_model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.tuned import solve_within, spent_budget
from support.yards import at, make_yard, roster, two_by_two


class EndsAtCall(Budget):
    """It ends at a given charge, and counts those that follow."""

    def __init__(self, call):
        # It is the calls that are counted, so each may be short.
        short = CrewTuning(whole_work=0.005, turn_effort=0.1, round_effort=0.05)
        super().__init__(workers=1, effort=1e6, tuning=[short])
        self.calls = [-call]

    def charge(self, effort):
        self.calls[0] += 1
        if self.calls[0] >= 0:
            self.interrupt()


def long_and_sparse():
    """Arrivals that nothing waits for may be humped at any time in a year."""
    arrivals = {f"A{rank}": at("06:00", day=60 * rank) for rank in range(7)}
    yard = make_yard(arrivals, {"D": at("20:00")}, [("A0", "D")], rosters=[roster()])
    return replace(yard, sites=[replace(site, tracks=2) for site in yard.sites])


@pytest.mark.parametrize("call", [1, 5, 20])
@pytest.mark.parametrize("milestone", [2, 3])
def test_a_search_makes_few_calls_once_its_budget_has_ended(milestone, call):
    yard = long_and_sparse() if milestone == 3 else hy.generate_yard(days=40, trains_per_day=6)
    budget = EndsAtCall(call)
    result = solve_within(budget, yard, milestone)
    assert 0 <= budget.calls[0] <= 4
    assert result.status in ("feasible", "unknown")


@pytest.mark.parametrize("formulation", ["indexed", "bigm"])
def test_models_are_not_built_without_time(formulation):
    yard = hy.read_yard(hy.sample("small"))
    problem = translate(yard, Rules(3))
    with gurobi_model("yard") as model:
        YardModel(model, yard, Rules(3), problem, formulation, spent_budget())
        assert model.NumConstrs < 5
    model = Model(whole(problem), spent_budget())
    assert model.size == len(problem.jobs)
    assert model.solve(10).status == "unknown"


def test_constant_constraints_do_not_crash_several_workers():
    """It runs in a process of its own, since the fault was a segmentation fault."""
    script = """
from ortools.sat.python.cp_model import CpModel
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.solver import LEAN, run_cpsat
model = CpModel()
fixed = [model.new_fixed_size_interval_var(start, 5, "") for start in (0, 3, 20)]
model.add_cumulative(fixed, [1, 1, 1], 2)
starts = [model.new_int_var(0, 400, "") for _ in range(30)]
tasks = [model.new_fixed_size_interval_var(s, 3 + k % 7, "") for k, s in enumerate(starts)]
model.add_no_overlap(tasks)
model.minimize(sum((1 + k % 5) * start for k, start in enumerate(starts)))
print(run_cpsat(model, Budget(), workers=2, work=0.2, **LEAN).found)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (0, "True\n")


def test_a_replan_on_two_workers_survives_a_site_on_which_nothing_can_move():
    yard = hy.generate_yard(days=1, trains_per_day=20, seed=1)
    plan = hy.solve(yard).plan
    now = plan.tasks.query("machine == 'DEB'")["end"].max().to_pydatetime()
    events = [
        hy.TracksLost(yard.reception.name, 1, now, now + timedelta(hours=6)),
        hy.Outage("DEG", now + timedelta(minutes=15), now + timedelta(minutes=90)),
    ]
    budget = Budget(60, workers=2)
    budget.charge(100)
    assert replan_within(budget, plan, now, events).plan


@pytest.mark.parametrize(
    ("options", "words"),
    [({"formulation": "bigm"}, "'bigm' has no effect")],
)
def test_an_option_with_no_effect_says_so(options, words):
    with pytest.warns(UserWarning, match=words):
        result = hy.solve(two_by_two(), **options)
    assert result.engine == "cpsat"
    assert "cpsat" in str(result)


@pytest.mark.filterwarnings("error")
def test_the_result_names_gurobi_and_its_formulation():
    assert "gurobi bigm" in str(hy.solve(two_by_two(), engine="gurobi", formulation="bigm"))


def test_a_program_that_outgrows_its_effort_is_given_up_while_it_is_built():
    budget = Budget(effort=1)
    program = Program(budget, allowance=1)
    terms = [(program.variable(0, 1), 1) for _ in range(1000)]
    with pytest.raises(TooLargeError):
        for _ in range(1000):
            program.at_most(terms, 1)
    assert 0 < budget.charged < 1


def test_ctrl_c_stops_scip_under_an_effort():
    """Rows that split random numbers in half make a search that would go on for hours."""
    budget = Budget(effort=1e9, tuning=[EffortTuning(longest_scip_call=1e9)])
    program, random = Program(budget, allowance=1e9), Random(0)
    chosen = [program.variable(0, 1, whole=True) for _ in range(60)]
    for _ in range(7):
        weights = [random.randrange(100) for _ in chosen]
        program.at_most(zip(chosen, weights, strict=True), sum(weights) // 2)
        program.at_most(zip(chosen, [-w for w in weights], strict=True), -(sum(weights) // 2))
    Timer(0.3, budget.interrupt).start()
    assert budget.run(lambda: program.least_value(nodes=10**9, gap=0)) == -math.inf
    assert budget.charged > 0
