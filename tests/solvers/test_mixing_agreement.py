"""With mixing and blocks, the default engine, the plain MILP and brute force agree.

The brute force moves wagons one by one, and passes over the yards that would take it too long.
Each test counts the yards that it has compared, so that it cannot pass on trivial ones.
"""

from collections import Counter

import pytest

import humpyard as hy
from support import mixing_brute_force
from support.brute_force import TooManyWaysError
from support.random_mixing import on_formation_tracks
from support.random_yards import random_yard, seeds, standard_yard
from support.solvers import proved

PATIENCE = 1500
dated_and_standard = pytest.mark.parametrize("make", [random_yard, standard_yard])


def objective(plan):
    """What the plan's milestone makes least, or None for no plan."""
    if plan is None:
        return None
    if plan.milestone == 1:
        return "a plan"
    if plan.milestone == 3:
        return plan.shifts
    return plan.rehumped if plan.yard.pull_back_windows else plan.peak


def by_brute_force(yard, milestone, grid):
    """Its best plan, which the checker must pass with the figures that it counted itself."""
    if milestone == 2 and not yard.pull_back_windows:
        peak, plan = mixing_brute_force.least_peak(yard, grid, PATIENCE) or (None, None)
        assert plan is None or plan.peak == peak
    else:
        best = mixing_brute_force.best_plan(yard, milestone, grid, PATIENCE)
        plan = best and best.plan
        assert plan is None or (plan.shifts or 0, plan.rehumped) == (best.shifts, best.rehumped)
    assert plan is None or hy.check(plan).violations == ()
    return plan


def compared(yards, milestone, solvers=("cpsat", "plain"), grid=1):
    """Counts of the yards on which brute force was among those that agreed."""
    seen = Counter()
    for rank, yard in enumerate(yards):
        plans = {solver: proved(yard, milestone, solver, grid=grid) for solver in solvers}
        try:
            best = plans["brute force"] = by_brute_force(yard, milestone, grid)
        except TooManyWaysError:
            pass
        else:
            seen["no plan" if best is None else "mixed" if best.rehumped else "straight"] += 1
            seen["twice"] += bool(best and any(len(stay.rides) > 1 for stay in best.mixing_stays))
        values = {solver: objective(plan) for solver, plan in plans.items()}
        assert len(set(values.values())) == 1, (rank, values)
        if milestone == 3 and all(plans.values()):
            # The default engine does not prove the re-humping among the fewest shifts.
            rehumped = {solver: plan.rehumped for solver, plan in plans.items()}
            assert min(rehumped.values()) == rehumped["plain"], (rank, rehumped)
            assert rehumped.get("brute force", rehumped["plain"]) == rehumped["plain"], rank
    return seen


@dated_and_standard
def test_the_fewest_wagons_re_humped(make):
    words = ["mixing basic coarse prompt", "mixing blocks basic coarse nightly"]
    seen = compared((make(seed, words[seed % 2], empty_trains=False) for seed in seeds(12)), 2)
    assert seen["mixed"] >= 3 and seen["no plan"] >= 1 and seen["twice"] >= 1, seen


@dated_and_standard
def test_whether_there_is_any_plan(make):
    seen = compared((make(seed, "mixing blocks basic coarse", trains=2) for seed in seeds(6)), 1)
    assert seen["mixed"] >= 1 and seen["no plan"] >= 1, seen


@dated_and_standard
def test_the_least_peak_with_blocks_and_no_windows(make):
    words = "blocks coarse nightly"
    seen = compared((make(seed, words, empty_trains=False) for seed in seeds(5)), 2)
    assert seen["straight"] >= 2 and seen["no plan"] >= 1, seen


@dated_and_standard
def test_the_fewest_shifts(make):
    words = "mixing blocks basic coarse prompt"
    seen = compared((make(seed, words, trains=1, rosters=True) for seed in seeds(8)), 3, grid=15)
    assert seen["mixed"] >= 1, seen


def test_with_units_equipment_stock_lengths_and_losses():
    yards = (random_yard(seed, "mixing mixed", trains=2, disruptions=True) for seed in seeds(12))
    seen = compared((on_formation_tracks(yard, 1) for yard in yards), 2, ["cpsat"])
    assert seen["mixed"] >= 1 and seen["no plan"] >= 1, seen
