"""Both engines, the three formulations and brute force give the same answers on random yards.

HUMPYARD_SEEDS=10 runs ten times as many.
"""

import os

import pytest

import humpyard as hy
from support import brute_force
from support.random_yards import random_yard
from support.solvers import proved

SCALE = int(os.environ.get("HUMPYARD_SEEDS", "1"))
SOLVERS = {
    "cpsat": {"engine": "cpsat"},
    "bigm": {"engine": "gurobi", "formulation": "bigm"},
    "indexed": {"engine": "gurobi", "formulation": "indexed"},
}


def answers(yard, milestone, figure, **options):
    """Each solver's proved figure, or None where it proves that there is no plan."""
    found = {}
    for name, solver in SOLVERS.items():
        result = hy.solve(yard, milestone, workers=1, time_limit=300, **solver, **options)
        assert result.status == ("optimal" if result.plan else "infeasible"), name
        assert result.plan is None or hy.check(result.plan).valid, name
        found[name] = figure(result.plan) if result.plan else None
    return found


def by_plain(yard, milestone, figure, **options):
    """The same from the formulation that does not read the translation."""
    plan = proved(yard, milestone, "plain", **options)
    return figure(plan) if plan else None


def everyone(value):
    return dict.fromkeys(SOLVERS, value)


def peak(plan):
    return plan.peak


def shifts_and_peak(plan):
    return plan.shifts, plan.peak


@pytest.mark.parametrize("seed", range(60 * SCALE))
def test_feasibility_and_peak_match_brute_force(seed):
    yard = random_yard(
        seed, trains=3 - seed % 2, slack=80, empty_trains=seed % 2, disruptions=seed % 3 == 0
    )
    grid = (1, 15, 1, 7, 1)[seed % 5]
    has_plan, least = brute_force.has_plan(yard, grid) or None, brute_force.least_peak(yard, grid)
    assert answers(yard, 1, bool, grid=grid) == everyone(has_plan)
    assert answers(yard, 2, peak, grid=grid) == everyone(least)
    assert by_plain(yard, 1, bool, grid=grid) == has_plan
    if not yard.disruptions.lost_tracks:
        assert by_plain(yard, 2, peak, grid=grid) == least


@pytest.mark.parametrize("seed", range(30 * SCALE))
def test_solvers_agree_on_larger_yards_and_on_a_cap_below_the_peak(seed):
    yard = random_yard(seed, trains=5, slack=150, empty_trains=False, disruptions=seed % 4 == 0)
    found = answers(yard, 2, peak)
    least = found["cpsat"]
    assert found == everyone(least)
    if not yard.disruptions.lost_tracks:
        assert by_plain(yard, 2, peak) == least
    if least:
        assert answers(yard, 2, peak, max_peak=least - 1) == everyone(None)


@pytest.mark.parametrize("seed", range(30 * SCALE))
def test_shifts_match_brute_force(seed):
    yard = random_yard(
        seed, trains=1, slack=50, rosters=True, empty_trains=False, disruptions=seed % 3 == 0
    )
    expected = brute_force.fewest_shifts(yard, grid=15)
    assert answers(yard, 3, shifts_and_peak, grid=15) == everyone(expected)
    if not yard.disruptions.lost_tracks:
        assert by_plain(yard, 3, shifts_and_peak, grid=15) == expected


@pytest.mark.parametrize("seed", range(25 * SCALE))
def test_solvers_agree_on_shifts(seed):
    yard = random_yard(seed, trains=2, rosters=True, empty_trains=False, disruptions=seed % 5 == 0)
    found = answers(yard, 3, shifts_and_peak, grid=(1, 1, 15)[seed % 3])
    assert found == everyone(found["cpsat"])


def test_random_yards_give_every_kind_of_answer():
    yards = [random_yard(seed, slack=80, empty_trains=False) for seed in range(40)]
    kinds = {(brute_force.has_plan(yard), brute_force.least_peak(yard)) for yard in yards}
    assert kinds == {(False, None), (True, None), (True, 1), (True, 2), (True, 3)}
