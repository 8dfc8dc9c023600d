"""The compiled search for few shifts: valid under every rule, good, and not needed for a plan."""

import os
from itertools import groupby

import pytest

import humpyard as hy
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.local.crews.crew_search import CODE, Team
from humpyard.translate.features import Rules
from humpyard.translate.plans import from_plan, to_plan
from humpyard.translate.to_problem import translate
from support.random_yards import random_yard
from support.tuned import solve_within, tuned_budget

SEEDS = range(12 * int(os.environ.get("HUMPYARD_SEEDS", 1)))


@pytest.fixture(scope="module", autouse=True)
def _machine_code():
    CODE.load()


def test_with_pairs_breaks_and_walks_it_finds_the_fewest_shifts_that_cp_sat_proves():
    compared = 0
    for seed in SEEDS:
        yard = random_yard(seed, "crews", trains=3, slack=1500, rosters=True)
        problem, budget = translate(yard, Rules(3)), Budget(seed=seed, effort=1)
        model = Model(whole(problem), budget)
        exact = model.solve(0.1, model.objectives.shifts())
        if exact.status == "optimal" and problem.work_groups:
            found = Team(problem, budget, cell=1).run_round(2_000_000, exact.schedule.shifts)
            assert found, seed
            verdict = hy.check(to_plan(found, yard, Rules(3)))
            assert (verdict.valid, verdict.shifts) == (True, exact.schedule.shifts), seed
            compared += 1
    assert compared >= len(SEEDS) // 4


def test_short_of_staff_it_leaves_as_little_to_nobody_as_cp_sat_proves():
    compared, rules = 0, Rules(3, allow_unstaffed=True)
    for seed in SEEDS:
        features = ("short", "crews skills caps directed short")[seed % 2]
        yard = random_yard(seed, features, trains=3, slack=400, rosters=True)
        problem, budget = translate(yard, rules), Budget(seed=seed, effort=1)
        model = Model(whole(problem), budget)
        exact = model.solve(0.1, model.objectives.unstaffed())
        if exact.status == "optimal" and (least := exact.schedule.unstaffed):
            found = Team(problem, budget, cell=1).run_round(2_000_000, least)
            verdict = hy.check(to_plan(found, yard, rules), allow_unstaffed=True)
            assert (verdict.valid, verdict.unstaffed_minutes) == (True, least), seed
            compared += 1
    assert compared >= len(SEEDS) // 4


def test_the_peak_gets_its_turn_once_the_shifts_stall():
    yard = hy.generate_yard(days=5, trains_per_day=10, seed=1)
    budget = tuned_budget(effort=1, crews={"shifts_share": 0.1, "stall": 1, "peak_share": 0})
    solve_within(budget, yard, 3)
    turns = [objective for objective, _ in groupby(step.objective for step in budget.history)]
    peaks = [step.best for step in budget.history if step.objective == "peak"]
    assert turns[:2] == ["shifts", "peak"]
    assert min(peaks) < peaks[0]


@pytest.mark.parametrize("features", ["machines", "lengths", "calendar", "all"])
def test_it_keeps_the_rules_of_any_yard_and_goes_on_from_a_plan(features):
    yard = hy.generate_yard(days=2, trains_per_day=6, seed=1, features=features)
    problem, budget = translate(yard, Rules(3)), Budget(effort=1)
    plan = to_plan(Team(problem, budget, cell=5).run_round(200_000, 0), yard, Rules(3))
    assert hy.check(plan).valid
    again = Team(problem, budget, cell=5, seeds=[from_plan(plan)]).run_round(50_000, plan.shifts)
    assert again.shifts <= plan.shifts
    assert hy.check(to_plan(again, yard, Rules(3))).valid


def test_the_bundled_week_is_crewed_well_for_a_small_effort():
    result = hy.solve(hy.read_yard(hy.sample("week")), 3, effort=2, buffer=0)
    assert result.shifts <= 78


def test_the_real_week_with_breaks_and_walks(reference, tmp_path):
    yard = hy.read_yard(reference / "beyond" / "workable.xlsx")
    result = hy.solve(yard, 3, effort=2, buffer=0)
    assert 66 <= result.bound <= result.shifts <= 78
    hy.write_plan(result.plan, tmp_path / "plan.xlsx")
    assert hy.check(hy.read_plan(tmp_path / "plan.xlsx", yard)).valid
