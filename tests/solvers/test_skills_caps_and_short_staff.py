"""Skills, caps on work, walks with a direction, and too few agents: the solvers agree."""

from collections import Counter
from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.planning.solve import search
from humpyard.solvers.bounds.shifts import bound_on_unstaffed, unstaffed_by_counting
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.plans import to_plan
from humpyard.translate.to_problem import translate
from support import brute_force
from support.random_yards import crewed_yard, seeds
from support.solvers import FORMULATIONS, proved
from support.yards import at, make_yard, roster, two_by_two

MIXES = ("skills", "caps", "directed", "skills caps directed crews")


def staffing(plan):
    return plan and (plan.unstaffed_minutes, plan.shifts, plan.peak)


def test_the_fewest_shifts_match_brute_force():
    has_plan = Counter()
    for seed in seeds(12):
        yard = crewed_yard(seed, trains=1, slack=30, features=MIXES[seed % 4])
        best = brute_force.best_staffing(yard, 15, may_lack=False)
        for solver in ("cpsat", FORMULATIONS[seed // 4 % 2]):
            assert staffing(proved(yard, 3, solver, grid=15)) == best, (seed, solver)
        has_plan[best is not None] += 1
    assert has_plan[True] > 3


def test_the_least_work_with_nobody_matches_brute_force():
    is_short = Counter()
    for seed in seeds(8):
        yard = crewed_yard(seed, trains=1, slack=15, features=f"{MIXES[seed % 4]} short")
        best = brute_force.best_staffing(yard, 15)
        for solver in ("cpsat", FORMULATIONS[seed // 4 % 2]):
            plan = proved(yard, 3, solver, grid=15, allow_unstaffed=True)
            assert staffing(plan) == best, (seed, solver)
        problem = translate(yard, Rules(3, 15, allow_unstaffed=True))
        assert bound_on_unstaffed(problem, Budget(), 10) <= best[0]
        assert unstaffed_by_counting(problem) <= best[0]
        is_short[best[0] > 0] += 1
    assert is_short[True] > 3


@pytest.mark.parametrize("seed", seeds(4))
def test_the_engines_agree_on_two_trains_each_way(seed):
    is_short = seed % 2 == 1
    yard = crewed_yard(seed, trains=2, features="skills caps directed" + " short" * is_short)
    ours, theirs = (
        proved(yard, 3, solver, grid=15, allow_unstaffed=is_short) for solver in ("cpsat", "bigm")
    )
    assert staffing(ours) == staffing(theirs)


def one_train(*rosters, walks=()):
    """It has 155 minutes of work, and 10 to spare."""
    yard = make_yard({"A": at("06:00")}, {"D": at("08:45")}, [("A", "D")], rosters=rosters)
    return replace(yard, walks=[hy.Walk(*walk) for walk in walks])


ALL_BUT_COUPLING = ("inspect", "hump", "close up", "pull", "brake test")
SHIFTS_NEEDED = {
    "no rule": (one_train(roster()), 1),
    "a skill": (one_train(roster(tasks=ALL_BUT_COUPLING), roster("b", tasks=("couple",))), 2),
    "a cap that holds the work": (one_train(roster(max_work=155)), 1),
    "a cap of a minute less": (one_train(roster(max_work=154)), 2),
    "a long way back": (one_train(roster(), walks=[("BOWL", "OUT", 10), ("OUT", "BOWL", 99)]), 1),
    "a long way there": (one_train(roster(), walks=[("BOWL", "OUT", 11), ("OUT", "BOWL", 0)]), 2),
    "one row for both ways": (one_train(roster(), walks=[("OUT", "BOWL", 11)]), 2),
}


@pytest.mark.parametrize("case", SHIFTS_NEEDED)
def test_a_rule_binds_to_the_minute(case):
    yard, shifts = SHIFTS_NEEDED[case]
    assert {proved(yard, 3, solver).shifts for solver in ("cpsat", *FORMULATIONS)} == {shifts}


@pytest.mark.parametrize(
    "case", [case for case, (_, shifts) in SHIFTS_NEEDED.items() if shifts > 1]
)
def test_the_checker_sees_each_rule_broken(case):
    alone = hy.solve(SHIFTS_NEEDED["no rule"][0], 3, buffer=0).plan
    (violation,) = hy.check(replace(alone, yard=SHIFTS_NEEDED[case][0])).violations
    assert violation.rule == 7


def test_the_rules_survive_a_workbook(tmp_path):
    yard = one_train(
        roster(tasks=ALL_BUT_COUPLING, max_work=300), walks=[("IN", "OUT", 5), ("OUT", "IN", 9)]
    )
    for lang in ("fr", "en"):
        hy.write_yard(yard, tmp_path / f"{lang}.xlsx", lang=lang)
        assert hy.read_yard(tmp_path / f"{lang}.xlsx") == yard


def test_with_enough_agents_the_flag_changes_nothing():
    yard = two_by_two(rosters=[roster()])
    usual, allowed = (hy.solve(yard, 3, allow_unstaffed=flag) for flag in (False, True))
    assert (allowed.status, allowed.unstaffed_minutes) == ("optimal", 0)
    assert (allowed.shifts, allowed.peak) == (usual.shifts, usual.peak)


def test_the_plain_formulation_refuses_each_rule_by_name():
    with pytest.raises(hy.HumpyardError, match="skills"):
        hy.build_milp(SHIFTS_NEEDED["a skill"][0], 3, formulation="plain")
    with pytest.raises(hy.InputError, match="unstaffed"):
        hy.build_milp(one_train(roster()), 3, formulation="plain", allow_unstaffed=True)


def test_the_real_weeks(reference):
    # The list scheduler has no plan for this week, so the first must come from the local search.
    may = hy.read_yard(reference / "may.xlsx")
    first = search(translate(may, Rules(3)), Budget(effort=0.01), any_plan=True).schedule
    assert hy.check(to_plan(first, may, Rules(3))).valid
    yard = hy.read_yard(reference / "faulty" / "week_two_agents.xlsx")
    short = hy.solve(yard, 3, effort=2, buffer=0, allow_unstaffed=True)
    assert 0 < short.unstaffed_bound <= short.unstaffed_minutes < 9000
