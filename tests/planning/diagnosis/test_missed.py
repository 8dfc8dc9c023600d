"""Plans that leave the fewest wagons behind."""

from dataclasses import replace
from itertools import combinations

import pytest

import humpyard as hy
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.plans import to_plan
from humpyard.translate.to_problem import translate
from support import brute_force
from support.random_yards import random_yard
from support.yards import at, make_yard, roster, with_tracks


def by_enumeration(yard, least_peak):
    """(wagons missed, least peak over every choice of that many), or None."""
    for count in range(len(yard.wagons) + 1):
        kept = combinations(yard.wagons, len(yard.wagons) - count)
        if peaks := {least_peak(replace(yard, wagons=wagons)) for wagons in kept} - {None}:
            return count, min(peaks)
    return None


def outcome(yard, milestone):
    result = hy.solve(yard, milestone, allow_missed=True, buffer=0)
    assert result.status == ("optimal" if result.plan else "infeasible")
    assert result.plan is None or result.plan.yard is yard
    return result.plan and (len(result.plan.missed), result.peak or 0)


@pytest.mark.parametrize(
    ("milestone", "least_peak"),
    [(1, lambda yard: 0 if brute_force.has_plan(yard) else None), (2, brute_force.least_peak)],
)
def test_tiny_yards_agree_with_brute_force(milestone, least_peak, monkeypatch):
    # Ample for two trains, and several times quicker.
    monkeypatch.setattr(brute_force, "LOOK_BACK", 6 * 60)
    yards = [random_yard(seed, trains=2, slack=30, empty_trains=False) for seed in range(10)]
    found = [outcome(yard, milestone) for yard in yards]
    assert found == [by_enumeration(yard, least_peak) for yard in yards]
    assert sum(bool(one and one[0]) for one in found) >= 2


def test_larger_yards_agree_with_solving_every_choice_of_wagons():
    yards = [random_yard(seed, trains=4, slack=70, disruptions=seed % 3 == 0) for seed in range(10)]
    yards = [with_tracks(yard, {yard.reception.name: 9, yard.departure.name: 3}) for yard in yards]
    found = [outcome(yard, 2) for yard in yards]
    assert found == [
        by_enumeration(yard, lambda one: hy.solve(one, buffer=0).peak) for yard in yards
    ]
    assert sum(bool(one and one[0]) for one in found) >= 3


def crowded(**options):
    """One formation track for two departures: D1 is booked three wagons and D2 one."""
    wagons = [("A1", "D1")] * 3 + [("A1", "D2")]
    departures = {"D1": at("10:00"), "D2": at("13:00")}
    return make_yard({"A1": at("06:00")}, departures, wagons, tracks=(3, 1, 3), **options)


def test_the_cost_is_wagons_and_not_pairs_of_trains():
    plan = hy.solve(crowded(), allow_missed=True).plan
    assert [missed.wagon.id for missed in plan.missed] == ["w4"]


def test_crews_are_planned_for_what_is_left():
    result = hy.solve(crowded(rosters=[roster()]), 3, allow_missed=True)
    assert [missed.wagon.id for missed in result.plan.missed] == ["w4"]
    assert (result.status, result.shifts, result.shifts_bound) == ("optimal", 1, 1)


def test_no_choice_of_wagons_helps_a_full_reception():
    arrivals = {"A1": at("06:00"), "A2": at("06:10")}
    yard = make_yard(arrivals, {"D1": at("12:00")}, [("A1", "D1")], tracks=(1, 3, 3))
    assert hy.solve(yard, allow_missed=True).status == "infeasible"


def test_a_wagon_may_go_on_a_later_run_while_others_are_bound():
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("09:00")},
        {"D1": at("10:00")},
        [("A1", "D1"), ("A2", "D1")],
    )
    later = hy.Train.departure("D1", at("10:00", day=1))
    yard = replace(yard, trains=(*yard.trains, later))
    _, optional = yard.wagons
    problem = translate(yard, Rules(2), candidates={optional: [optional.departure, later.id]})
    model = Model(whole(problem), Budget())
    missed = model.objectives.assignment(lambda wagon, train: int(train != wagon.departure))
    solution = model.solve(10, model.objectives.left_behind() + missed)
    plan = to_plan(solution.schedule, yard, Rules(2))
    assert [(one.wagon, one.onward) for one in plan.missed] == [(optional, later.id)]
    assert (solution.status, solution.bound) == ("optimal", 1)
    assert hy.check(plan).valid


def test_the_real_week_on_twelve_tracks_leaves_one_wagon(reference):
    yard = hy.read_yard(reference / "week.xlsx")
    result = hy.solve(yard, max_peak=12, allow_missed=True, buffer=0)
    assert len(result.plan.missed) == 1
    assert result.peak <= 12
