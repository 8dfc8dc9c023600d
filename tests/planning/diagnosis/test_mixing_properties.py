"""On random yards with mixing or blocks, one model of the whole yard confirms what is said."""

from dataclasses import replace
from itertools import product

import pytest

import humpyard as hy
from humpyard.planning.diagnosis.feasibility import Feasibility, excerpt, without_wagons
from humpyard.planning.diagnosis.windows import LengthenWindow, weekly_windows
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.yard.edits import SetMixingLength, SetTracks, SetUnits, edited
from support.random_yards import random_yard, seeds, standard_yard

FEATURES = ("mixing", "mixing blocks", "blocks", "mixing blocks instructed", "mixing mixed")


def least_rehumped(yard, milestone=2):
    """None if there is no plan."""
    if not yard.trains:
        return 0
    problem = Feasibility(Budget(), Rules(milestone)).problem(yard)
    if problem.too_large:
        return None
    model = Model(whole(problem), Budget())
    solution = model.solve(1e6, model.objectives.rehumped())
    return solution.bound if solution.schedule else None


def tight_yard(seed, make):
    """Half have less of a mixing track, so that more of them have no plan."""
    yard = make(seed, FEATURES[seed % len(FEATURES)], rosters=seed % 7 == 6)
    return edited(yard, [SetMixingLength(30)]) if seed % 2 else yard


def a_little_less(yard, repair):
    """The yards that a repair says have no plan, if it is smallest."""
    for kind, name, before, after in repair.changes:
        if kind == "mixing_length":
            yield edited(repair.yard, [SetMixingLength(max(before, after - 1))])
        elif kind == "units":
            yield edited(repair.yard, [SetUnits(name, after - 1)])
        elif kind == "tracks" and not yard.site(name).named_tracks:
            yield edited(repair.yard, [SetTracks(name, after - 1)])
        elif kind == "window" and before:
            old, new = (set(weekly_windows(one.pull_back_windows)) for one in (yard, repair.yard))
            (longer,) = new - old
            sooner = before.split("-")[0] != after.split("-")[0]
            yield edited(repair.yard, [LengthenWindow(longer, sooner, -1)])
        elif kind == "block_order":
            order = tuple(before.split(";"))
            trains = [
                replace(train, block_order=order) if train.id.label == name else train
                for train in repair.yard.trains
            ]
            yield replace(repair.yard, trains=trains)


@pytest.mark.parametrize(
    ("seed", "make"), [*product(seeds(5), [random_yard]), *product(seeds(3), [standard_yard])]
)
def test_conflicts_have_no_plan_and_repairs_have_one(seed, make):
    yard = tight_yard(seed, make)
    milestone = 3 if yard.rosters else 1 if seed % 6 == 2 else 2
    why = hy.explain(yard, milestone, time_limit=None)
    least = least_rehumped(yard, milestone)
    assert (why.status == "infeasible") == (least is None)
    if least is not None:
        if yard.pull_back_windows and milestone == 2:
            assert (why.rehumped, bool(why.conflicts)) == (least, bool(least))
            assert all(least_rehumped(conflict.yard) is None for conflict in why.conflicts)
        return
    assert why.conflicts
    for conflict in why.conflicts:
        assert least_rehumped(conflict.yard, milestone) is None, conflict.message
        if conflict.irreducible and conflict.kind in ("mixing", "blocks") and milestone < 3:
            for train in conflict.yard.times:
                fewer = excerpt(conflict.yard, conflict.yard.times.keys() - {train})
                assert least_rehumped(fewer, milestone) is not None
    for repair in why.repairs:
        assert hy.check(repair.plan, milestone=milestone).valid
        assert least_rehumped(repair.yard, milestone) is not None
        for less in a_little_less(yard, repair) if repair.smallest else ():
            assert least_rehumped(less, milestone) is None, repair.message


@pytest.mark.filterwarnings("ignore:milestone 2 plans no rosters")
@pytest.mark.parametrize("seed", seeds(3))
def test_the_fewest_wagons_are_missed_and_then_the_fewest_rehumped(seed):
    yards = (tight_yard(100 * seed + seed % 4 + 5 * rank, random_yard) for rank in range(99))
    yard = next(one for one in yards if len(one.wagons) <= 5 and least_rehumped(one) is None)
    outcomes = []
    for misses in product((False, True), repeat=len(yard.wagons)):
        missed = [w for w, does in zip(yard.wagons, misses, strict=True) if does and w.departure]
        if (rehumped := least_rehumped(without_wagons(yard, missed))) is not None:
            outcomes.append((sum(wagon.count for wagon in missed), rehumped))
    result = hy.solve(yard, allow_missed=True, buffer=0)
    assert result.status == ("optimal" if outcomes else "infeasible")
    if outcomes:
        assert (result.plan.missed_count, result.plan.rehumped) == min(outcomes)
