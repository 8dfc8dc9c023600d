"""Why an instruction cannot hold, what it costs, and that the other verbs obey it."""

from dataclasses import replace
from datetime import time

import pytest

import humpyard as hy
from humpyard.planning.diagnosis.instructions import places_of, with_only
from humpyard.yard.instructions import Instruction
from support import brute_force
from support.random_yards import random_yard, seeds
from support.yards import at, closure, make_yard, roster, two_by_two, with_max_wait

YARD = two_by_two(rosters=[roster("crew"), roster("inside", sites=("IN",))])
A1, A2, D1, D2 = (train.id for train in YARD.trains)


def told(*instructions, yard=YARD):
    rows = [replace(one, place=f"row {row}") for row, one in enumerate(instructions, 2)]
    return replace(yard, instructions=rows)


def changes(why):
    return [tuple(change) for repair in why.repairs for change in repair.changes]


def test_a_time_that_is_too_soon_is_told_with_the_nearest_that_works():
    why = hy.explain(told(Instruction(A2, "DEB", track="IN_1"), _hump_by("06:40")))
    (conflict,) = why.conflicts
    assert (conflict.kind, conflict.instructions) == ("instruction", ("row 3",))
    assert "cannot end before 01/03/2027 06:45" in conflict.message
    assert changes(why) == [("latest_end", "row 3", "2027-03-01T06:40:00", "2027-03-01T06:45:00")]
    assert why.repairs[0].smallest and hy.check(why.repairs[0].plan).valid


def _hump_by(clock, train=A1, **terms):
    return Instruction(train, "DEB", latest_end=at(clock), **terms)


def test_two_rows_that_want_the_hump_at_once_are_both_named():
    rows = [_hump_by("08:15", train, earliest_start=time(8)) for train in (A1, A2)]
    why = hy.explain(told(*rows))
    (conflict,) = why.conflicts
    assert (conflict.instructions, conflict.machines) == (("row 2", "row 3"), ("DEB",))
    times = {(kind, row, after[11:16]) for kind, row, _, after in changes(why) if "row" in row}
    ways = ("earliest_start", "07:45"), ("latest_end", "08:30")
    assert times == {(kind, row, clock) for kind, clock in ways for row in ("row 2", "row 3")}


def test_a_closure_in_the_way_is_named():
    yard = two_by_two(closed={"DEB": [closure(1, "06:00", "08:00")]})
    why = hy.explain(told(_hump_by("07:30"), yard=yard))
    assert "machine DEB is closed from 01/03/2027 06:00 to 08:00" in why.conflicts[0].message
    assert changes(why)[0][-1] == "2027-03-01T08:15:00"


def test_separate_faults_are_all_told_and_mended_together():
    pins = [Instruction(train, "DEB", track="IN_2") for train in (A1, A2)]
    why = hy.explain(
        told(*pins, Instruction(A1, "DEB", earliest_start=at("07:00")), _hump_by("07:10", A2))
    )
    assert {conflict.instructions for conflict in why.conflicts} == {
        ("row 2", "row 3", "row 4"),
        ("row 5",),
    }
    assert len(why.repairs[0].changes) == 2


def test_a_roster_that_does_not_know_the_task_is_named():
    why = hy.explain(told(Instruction(D1, "FOR", roster="inside")), 3)
    assert "Roster inside does not know 'close up' on BOWL" in why.conflicts[0].message
    assert changes(why)[0] == ("roster", "row 2", "inside", None)


def test_a_track_that_is_too_short_is_named():
    tracks = (hy.Track("long", 600), hy.Track("short", 400), hy.Track("other", 400))
    sites = [replace(s, named_tracks=tracks) if s.name == "BOWL" else s for s in YARD.sites]
    yard = replace(YARD, sites=sites, wagons=[replace(YARD.wagons[0], length=500)])
    why = hy.explain(told(Instruction(D1, "FOR", track="short"), yard=yard))
    assert "on track short and the tracks of BOWL are 1 of 600 m" in why.conflicts[0].message


def test_a_greatest_wait_that_is_too_short_is_told_with_the_least_that_works():
    why = hy.explain(with_max_wait(YARD, "hump", 20))
    assert changes(why) == [("max_wait", "Delai max of 'hump'", 20, 30)]


@pytest.mark.parametrize("seed", seeds(10))
def test_conflicts_repairs_and_costs_are_true(seed):
    yard = random_yard(seed, "instructed", trains=2, slack=150, empty_trains=seed % 3 == 0)
    result, free = hy.solve(yard, buffer=0), brute_force.least_peak(with_only(yard, ()))
    if result.plan:
        assert bool(result.instruction_costs) == (free < result.peak)
        for cost in result.instruction_costs:
            kept = set(places_of(yard)) - set(cost.instructions)
            assert brute_force.least_peak(with_only(yard, kept)) == cost.without
        return
    why = result.explanation
    assert free is None or (why.repairs and all(one.instructions for one in why.conflicts))
    for conflict in why.conflicts:
        assert brute_force.least_peak(with_only(yard, conflict.instructions)) is None
    assert all(hy.solve(repair.yard, buffer=0).plan for repair in why.repairs)


APART = make_yard(
    {"A1": at("06:00"), "A2": at("07:00")},
    {"D1": at("09:30"), "D2": at("13:00")},
    [("A1", "D1"), ("A2", "D2")],
    rosters=[roster(cycles=("06:00-14:00",)), roster("spare", cycles=("06:00-14:00",))],
)


def test_an_instruction_that_costs_a_track_is_named():
    harmless = Instruction("D2", "FOR", track="BOWL_3")
    result = hy.solve(told(harmless, _hump_by("07:45", "A2"), yard=APART))
    assert result.to_dict()["instruction_costs"] == [
        {"instructions": ["row 3"], "objective": "peak", "least": 2, "without": 1}
    ]
    assert "row 3 costs 1 track: a plan without it has peak 1" in str(result)
    assert "The instructions cost no track" in str(hy.solve(told(harmless, yard=APART)))
    assert hy.solve(APART).instruction_costs is None


def test_instructions_that_cost_a_shift_are_named():
    rows = Instruction("A1", "DEB", roster="crew"), Instruction("A2", "DEB", roster="spare")
    result = hy.solve(told(*rows, yard=APART), 3, effort=1)
    assert [cost[1:] for cost in result.instruction_costs] == [("shifts", 2, 1)] * 2
    assert {cost.instructions for cost in result.instruction_costs} == {("row 2",), ("row 3",)}


def test_booking_passes_over_a_train_that_an_instruction_makes_a_wagon_miss():
    trains = [replace(t, destinations=("X",)) if t in APART.departures else t for t in APART.trains]
    wagon = hy.Wagon("w", APART.arrivals[0].id, None, destination="X")
    yard = replace(APART, trains=trains, wagons=[wagon])
    late = told(Instruction("A1", "DEB", earliest_start=at("09:00")), yard=yard)
    assert [hy.book(one).yard.wagons[0].departure.number for one in (yard, late)] == ["D1", "D2"]


def test_a_wagon_may_be_missed_or_a_task_unstaffed_but_no_instruction_is_broken():
    late = told(Instruction(A1, "DEB", earliest_start=at("10:30")))
    plan = hy.solve(late, allow_missed=True).plan
    assert [missed.wagon.id for missed in plan.missed] == ["w1"]
    nobody = told(Instruction(D1, "FOR", roster="inside"))
    assert hy.solve(nobody, 3, allow_unstaffed=True, effort=0.5).unstaffed_minutes == 15


def test_the_plain_formulation_refuses_by_name():
    with pytest.raises(hy.InputError, match="has instructions on a task's time"):
        hy.build_milp(told(_hump_by("09:00")), formulation="plain")


def test_trains_that_are_pinned_to_one_track_take_turns_on_it():
    yard = make_yard(
        {"A": at("06:00")}, {"D1": at("12:00"), "D2": at("12:20")}, [("A", "D1"), ("A", "D2")]
    )
    pins = [Instruction(train, "brake test", track="OUT_2") for train in ("D1", "D2")]
    assert hy.solve(told(*pins, yard=yard)).status == "infeasible"
    yard = hy.apply_events(yard, [hy.MovedDeparture(yard.departures[1].id, at("12:35"))])
    result = hy.solve(told(*pins, yard=yard))
    assert (result.status, result.peak, result.instruction_costs) == ("optimal", 2, ())
    assert [stay.track_name for stay in result.plan.stays if stay.site == "OUT"] == ["OUT_2"] * 2


def test_pins_that_only_a_train_between_them_rules_out_are_not_passed_off():
    """B meets both A and C on two tracks, so those two must have the same one."""
    hours = {"A": ("06:00", "07:00"), "B": ("06:30", "08:00"), "C": ("07:30", "09:00")}
    trains = [hy.Train.through(n, at(a), at(b), "OUT") for n, (a, b) in hours.items()]
    tasks = [*YARD.tasks, hy.Task("PASS", 1, "look", 5, "OUT")]
    yard = replace(two_by_two(tracks=(3, 3, 2)), tasks=tasks, trains=trains, wagons=[])

    def status(track):
        pins = Instruction("A", "look", track="OUT_2"), Instruction("C", "look", track=track)
        return hy.solve(told(*pins, yard=yard)).status

    assert (status("OUT_2"), status("OUT_1")) == ("optimal", "infeasible")
