"""On random standard weeks, the default engine, the plain MILP and brute force agree.

Brute force passes over the yards that have too many ways, so each test counts what it compared.
HUMPYARD_SEEDS=10 runs ten times as many.
"""

from dataclasses import replace
from functools import cache

import pytest

from humpyard.clock import WEEK
from humpyard.solvers.bounds.peak import crowded_minutes, peak_at, unavoidable_peak
from humpyard.solvers.bounds.shifts import bound_from_idle, bound_from_work, find_shortages
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support import brute_force
from support.facts import Facts
from support.random_yards import random_yard, seeds, standard_yard
from support.solvers import proved

PATIENCE = 400
GRID = 30
"""For crews, where brute force tries every start of every task."""
BASIC = {"prompt", "long", "nightly", "coarse"}
"""The words of the generator that add no rule which the plain MILP lacks."""


def enumerated(find, yards, grid):
    """``(seed, yard, best)`` for each yard that brute force settles."""
    found = []
    for seed, yard in enumerate(yards):
        try:
            found.append((seed, yard, find(yard, grid, patience=PATIENCE)))
        except brute_force.TooManyWaysError:
            continue
    return found


@cache
def least_peaks(features):
    yards = [standard_yard(seed, features, trains=2, slack=120) for seed in seeds(10)]
    return enumerated(brute_force.least_peak, yards, 1)


@cache
def fewest_shifts(features):
    yards = [standard_yard(seed, features, trains=1, slack=160, rosters=True) for seed in seeds(4)]
    return enumerated(brute_force.fewest_shifts, yards, GRID)


def solvers_for(features):
    return ["cpsat", "plain"] if set(features.split()) <= BASIC else ["cpsat"]


WITHOUT_CREWS = [
    "prompt",
    "long nightly coarse",
    "mixed nightly coarse",
    "instructed nightly coarse",
]
WITH_CREWS = ["long nightly coarse", "crews nightly coarse"]


@pytest.mark.parametrize("features", WITHOUT_CREWS)
def test_the_least_peak_matches_brute_force(features):
    cases = least_peaks(features)
    for seed, yard, least in cases:
        for solver in solvers_for(features):
            plan = proved(yard, 2, solver)
            assert (plan and plan.peak) == least, (seed, solver)
    answers = {least for *_, least in cases}
    assert len(cases) >= 5 and None in answers and len(answers) >= 2


def test_whether_there_is_a_plan_matches_brute_force():
    yards = [standard_yard(seed, "nightly coarse", trains=3, slack=80) for seed in seeds(6)]
    cases = enumerated(brute_force.has_plan, yards, 7)
    for seed, yard, has_plan in cases:
        for solver in ("cpsat", "plain"):
            assert bool(proved(yard, 1, solver, grid=7)) == has_plan, (seed, solver)
    assert len(cases) >= 5 and {has_plan for *_, has_plan in cases} == {True, False}


@pytest.mark.parametrize("features", WITH_CREWS)
def test_the_fewest_shifts_match_brute_force(features):
    cases = fewest_shifts(features)
    for seed, yard, best in cases:
        for solver in solvers_for(features):
            plan = proved(yard, 3, solver, grid=GRID)
            assert (plan and (plan.shifts, plan.peak)) == best, (seed, solver)
    assert sum(best is not None for *_, best in cases) >= 1


def test_the_yards_compared_have_stays_of_over_a_week_and_the_repetition_binds(monkeypatch):
    cases = [case for features in WITHOUT_CREWS[:2] for case in least_peaks(features)]
    # Only a stay of over a week puts more trains on the tracks than there are departures.
    assert any(least and least > len(yard.departures) for _, yard, least in cases)
    monkeypatch.setattr(Facts, "side_by_side", lambda self, spans: spans)
    assert sum(brute_force.least_peak(yard) != least for _, yard, least in cases) >= 3


def test_no_bound_on_the_peak_is_over_the_least():
    tight = 0
    for features in WITHOUT_CREWS:
        for seed, yard, least in least_peaks(features):
            if least:
                problem, budget = translate(yard, Rules(2)), Budget()
                minutes = {minute for _, minute in crowded_minutes(problem, yard.week, budget)}
                minutes |= {yard.week[0], yard.week[0] - 1, yard.week[0] + WEEK // 2}
                bounds = [peak_at(problem, minute, budget) for minute in minutes]
                assert max(unavoidable_peak(problem), *bounds) <= least, (features, seed)
                tight += max(bounds) == least
    assert tight >= 6


def test_no_bound_on_the_shifts_is_over_the_fewest():
    compared = 0
    for features in WITH_CREWS:
        for seed, yard, best in fewest_shifts(features):
            if best:
                problem, budget = translate(yard, Rules(3, GRID)), Budget()
                claimed = bound_from_idle(problem, budget, 0, 99)
                assert bound_from_work(problem) <= claimed <= best[0], (features, seed)
                assert not any(find_shortages(problem, budget)), (features, seed)
                compared += 1
    assert compared >= 3


def test_at_the_ends_of_an_unrolled_week_the_least_peak_matches_brute_force():
    yards = [random_yard(seed, "ends", trains=1, slack=200) for seed in seeds(18)]
    cases = enumerated(brute_force.least_peak, yards, 1)
    for seed, yard, least in cases:
        plan = proved(yard, 2)
        assert (plan and plan.peak) == least, seed
    planned = [yard for _, yard, least in cases if least]
    assert 4 <= len(planned) < len(cases)
    assert not all(brute_force.has_plan(replace(yard, work_until=None)) for yard in planned)
