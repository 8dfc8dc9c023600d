"""The planner's instructions: what they mean, how they are checked, and what events do to them."""

from dataclasses import replace
from datetime import time

import pytest

import humpyard as hy
from humpyard.clock import to_datetime, to_minute
from humpyard.planning.diagnosis.instructions import moved_to
from humpyard.yard.instructions import Instruction
from support.yards import at, closure, make_yard, roster, two_by_two, with_max_wait

YARD = two_by_two(rosters=[roster("early"), roster("late", agents=0)])
A1, A2, D1, D2 = (train.id for train in YARD.trains)


def told(*instructions, yard=YARD):
    return replace(yard, instructions=instructions)


def times_of(yard):
    rulings = (ruling for on_task in yard.rulings.values() for ruling in on_task)
    return {ruling.train: to_datetime(ruling.earliest_start) for ruling in rulings}


@pytest.fixture(scope="module")
def plan():
    return hy.solve(YARD, 3, effort=0.2).plan


@pytest.mark.parametrize(
    ("train", "task", "clock", "meant"),
    [
        (A1, "DEB", "06:00", at("06:00")),
        (A1, "hump", "05:59", at("05:59", 1)),
        (D1, "FOR", "12:00", at("12:00")),
        (D1, "couple", "12:01", at("12:01", -1)),
    ],
)
def test_a_time_of_day_is_after_an_arrival_and_before_a_departure(train, task, clock, meant):
    yard = told(Instruction(train, task, earliest_start=time.fromisoformat(clock)))
    assert times_of(yard) == {train: meant}


def test_a_number_means_every_run_that_has_the_task():
    trains = [hy.Train.arrival(7, at("06:00", day)) for day in (0, 1)]
    yard = replace(YARD, trains=[*trains, hy.Train.departure(7, at("20:00"))], wagons=[])
    yard = told(Instruction("7", "DEB", earliest_start=time(9)), yard=yard)
    assert times_of(yard) == {trains[0].id: at("09:00"), trains[1].id: at("09:00", 1)}


@pytest.mark.parametrize(
    ("instruction", "fault"),
    [
        ("A1", r"instructions\[0\]: expected an Instruction"),
        (Instruction(7, "DEB"), r"\[0\].train: expected the id of a train"),
        (Instruction("A11", "DEB"), "no train A11; did you mean 'A1'"),
        (Instruction(A1, "FOR"), "for another kind of train"),
        (Instruction(A1, "DEB", latest_end="09:00"), r"\[0\].latest_end: expected a datetime"),
        (Instruction(A1, "DEB", latest_end=at("09:00", 365)), "is the year mistyped"),
        (Instruction(A1, "DEB", track="IN_4"), "it has: IN_1 to IN_3"),
        (Instruction(A1, "DEB", roster="earl"), "did you mean 'early'"),
    ],
)
def test_a_faulty_instruction_is_refused(instruction, fault):
    with pytest.raises(hy.InputError, match=fault):
        told(instruction)


def test_only_a_train_that_arrives_has_a_greatest_wait():
    with pytest.raises(hy.InputError, match=r"tasks\[3\].max_wait: a wait counts from"):
        with_max_wait(YARD, "couple", 30)


def test_what_plays_no_part_is_named():
    assert "instructions[0] gives no time" in told(Instruction(A1, "DEB")).warnings[-1]
    with pytest.warns(UserWarning, match=r"plans no rosters, so that of instructions\[0\] has no"):
        hy.solve(told(Instruction(A1, "DEB", roster="late")))


@pytest.mark.parametrize("term", ["earliest_start", "latest_end", "track", "roster"])
def test_the_checker_passes_the_limit_and_names_the_row_just_beyond_it(plan, term):
    hump = next(one for one in plan.activities if (one.train, one.task.name) == (A1, "hump"))
    track = next(stay.track_name for stay in plan.stays if stay.train == A1)
    kept, broken = {
        "earliest_start": (to_datetime(hump.start), to_datetime(hump.start + 1)),
        "latest_end": (to_datetime(hump.end), to_datetime(hump.end - 1)),
        "track": (track, "IN_3"),
        "roster": ("early", "late"),
    }[term]

    def verdict(value, **changes):
        yard = told(Instruction(A1, "DEB", place="Consignes row 9", **{term: value}))
        return hy.check(replace(plan, yard=yard, **changes))

    assert verdict(kept).valid
    (violation,) = verdict(broken).violations
    assert (violation.rule, violation.train) == (8, A1.label)
    assert "Consignes row 9" in violation.message
    assert verdict(broken, now=at("23:00")).valid
    assert not verdict(broken, now=at("05:00")).valid


def closed_from_six_ten(max_wait):
    closed = {"IN": [closure(1, "06:10", "08:00"), closure(1, "07:00", "09:00")]}
    yard = make_yard({"A": at("06:00")}, {"D": at("14:00")}, [("A", "D")], closed=closed)
    return with_max_wait(yard, "inspect", max_wait)


def test_the_minutes_of_a_closure_do_not_count_as_waiting():
    plan = hy.solve(closed_from_six_ten(10)).plan
    assert plan.activities[0].start == to_minute(at("09:00"))
    assert hy.solve(closed_from_six_ten(9)).status == "infeasible"
    (violation,) = hy.check(moved_to(plan, closed_from_six_ten(9))).violations
    assert "has waited 10 min, but the Delai max of 'inspect' is 9 min" in violation.message


def test_the_greatest_wait_follows_a_late_arrival():
    yard = hy.apply_events(with_max_wait(YARD, "inspect", 0), [hy.LateArrival(A2, at("08:05"))])
    starts = [one.start for one in hy.solve(yard).plan.activities if one.train == A2]
    assert starts[0] == to_minute(at("08:05"))


def test_a_time_of_day_does_not_jump_a_day_when_its_train_is_late():
    yard = told(Instruction("A2", "DEB", earliest_start=time(8)))
    assert times_of(hy.apply_events(yard, [hy.LateArrival(A2, at("08:10"))])) == {A2: at("08:00")}


def test_an_instruction_goes_with_its_cancelled_train():
    yard = told(Instruction(A1, "DEB", track="IN_2"), Instruction("D2", "FOR", track="BOWL_2"))
    (left,) = hy.apply_events(yard, [hy.CancelledArrival(A1)]).instructions
    assert (left.train, left.place) == ("D2", "instructions[1]")


def test_a_departure_without_wagons_may_be_told_to_be_ready_weeks_before():
    yard = replace(YARD, wagons=YARD.wagons[:1])
    plan = hy.solve(told(Instruction(D2, "FOR", latest_end=at("08:00", -20)), yard=yard)).plan
    assert plan.activities[0].end <= to_minute(at("08:00", -20))


def test_a_departure_without_wagons_may_wait_for_a_roster_that_seldom_works():
    yard = replace(YARD, wagons=YARD.wagons[:1], rosters=[roster(), roster("rare", weekdays=(3,))])
    result = hy.solve(told(Instruction(D2, "FOR", roster="rare"), yard=yard), 3, effort=0.2)
    assert result.plan.activities[0].shift.day == at("00:00", -5).date()
    assert result.figures.early_shifts
    assert "before the first train's day" in str(result.figures)


def test_long_waits_are_counted():
    def figures(clock):
        start = Instruction(A1, "inspect", earliest_start=at(clock), latest_end=at("08:31"))
        return hy.solve(told(start)).figures

    assert (figures("08:01").long_waits, figures("08:01").longest_wait) == (1, 121)
    assert "for their first task: 1; longest wait: 2 h 01" in str(figures("08:01"))
    assert figures("08:00").to_dict()["long_waits"] == 0
