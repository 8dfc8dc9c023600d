"""A re-plan obeys the planner's instructions, as far as the past has left it free to."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.clock import to_datetime, to_minute
from humpyard.yard.activity import Mark
from support.yards import at, closure, make_yard, roster, two_by_two, with_max_wait

YARD = two_by_two(rosters=[roster("crew"), roster("other")])
A1, A2, D1, D2 = (train.id for train in YARD.trains)


def told(*instructions):
    return replace(YARD, instructions=instructions)


def done(plan, train, name):
    return next(one for one in plan.activities if (one.train, one.task.name) == (train, name))


def tracks(plan):
    return {stay.train: stay.track_name for stay in plan.stays if stay.site == "IN"}


def test_a_late_train_keeps_its_track_and_a_standing_train_its_own():
    plan = hy.solve(told(hy.Instruction(A2, "DEB", track="IN_3"))).plan
    new = hy.replan(plan, at("06:10"), [hy.LateArrival(A2, at("08:30"))]).plan
    assert tracks(new) == tracks(plan) and tracks(new)[A2] == "IN_3"


def test_a_plan_is_made_to_obey_instructions_that_are_newer_than_it():
    plan = hy.solve(YARD, 3, effort=0.2).plan
    other = ({"crew", "other"} - {done(plan, D2, "pull").shift.roster}).pop()
    yard = told(
        hy.Instruction(A2, "DEB", earliest_start=at("10:00"), track="IN_3"),
        hy.Instruction(D2, "DEG", roster=other),
    )
    new = hy.replan(replace(plan, yard=yard), at("05:00")).plan
    assert to_datetime(done(new, A2, "hump").start) >= at("10:00")
    assert (tracks(new)[A2], done(new, D2, "pull").shift.roster) == ("IN_3", other)


@pytest.mark.parametrize("task", ["inspect", "hump"])
def test_a_report_that_breaks_an_instruction_still_gives_a_plan(task, tmp_path):
    end = {"inspect": "06:30", "hump": "06:45"}[task]
    plan = hy.solve(told(hy.Instruction(A1, task, latest_end=at(end)))).plan
    report = hy.TaskDone(A1, "inspect", at("06:10"), at("06:40"))
    with pytest.warns(UserWarning, match=r"against instructions\[0\]; it was too late to obey"):
        new = hy.replan(plan, at("06:15"), [report]).plan
    hy.write_plan(new, tmp_path / "new.xlsx")
    read = hy.read_plan(tmp_path / "new.xlsx", new.yard)
    assert hy.check(read).valid and hy.replan(read, at("07:00")).moved == 0


def test_an_instruction_that_a_late_train_cannot_keep_is_told_with_the_nearest_time():
    plan = hy.solve(told(hy.Instruction(A2, "DEB", latest_end=at("08:00")))).plan
    result = hy.replan(plan, at("05:00"), [hy.LateArrival(A2, at("08:00"))])
    assert result.status == "infeasible"
    assert "instructions[0] wants DEB of A2" in result.reasons[0]
    assert "end by 01/03/2027 08:45 instead of 01/03/2027 08:00" in result.reasons[1]


def test_a_train_waits_outside_no_longer_than_its_greatest_wait_needs():
    """It is humped at 10:00. Of its last 90 minutes before that, the site is closed for 30."""
    closed = {"IN": [closure(1, "09:00", "09:30")]}
    yard = make_yard({"A": at("06:00")}, {"D": at("14:00")}, [("A", "D")], closed=closed)
    plan = hy.solve(with_max_wait(yard, "hump", 60)).plan
    outage = hy.Outage("DEB", at("06:00"), at("10:00"))
    result = hy.replan(plan, at("05:00"), [outage], allow_delays=True)
    assert result.plan.yard.arrivals[0].time == at("08:30")
    assert "delay" in result.proved


def test_a_mark_against_a_greatest_wait_is_told_with_the_wait_that_would_allow_it():
    plan = hy.solve(with_max_wait(YARD, "inspect", 30)).plan
    inspection = done(plan, A1, "inspect")
    mark = Mark(A1, inspection.task, to_minute(at("06:50")))
    reasons = hy.replan(replace(plan, marks=(mark,))).reasons
    assert "the Delai max of 'inspect' is 30 min" in reasons[0]
    assert reasons[-1].endswith("50 minutes instead of 30")


def test_an_instruction_that_can_never_hold_is_not_taken_for_the_past():
    yard = told(hy.Instruction(A1, "DEB", latest_end=at("06:00", -5)))
    result = hy.replan(replace(hy.solve(YARD).plan, yard=yard))
    assert result.plan is None and "instructions[0]" in result.reasons[0]
