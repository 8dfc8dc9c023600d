"""What is reported wins over what was planned: each kind of event, worked out by hand."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.clock import to_datetime
from humpyard.yard.activity import Berth, Shift
from support.small_plan import MONDAY, moves, planned, train
from support.yards import at, roster


def activity(plan, number, task):
    return next(a for a in plan.activities if (a.train.number, a.task.name) == (number, task))


def starts(plan, number, task):
    return f"{to_datetime(activity(plan, number, task).start):%H:%M}"


def broken_rules(plan, events):
    verdict = hy.check(replace(plan, yard=hy.apply_events(plan.yard, events)))
    return {violation.rule for violation in verdict.violations}


def test_an_overdue_train_has_not_been_worked_on():
    result = hy.replan(planned(), at("07:05"), [hy.LateArrival(train("A1"), at("07:20"))])
    assert moves(result) == {("A1", "inspect"): 50, ("A1", "hump"): 75}


def test_an_interrupted_task_is_done_again_and_what_followed_it_waits():
    result = hy.replan(planned(), at("09:20"), [hy.Outage("FOR", at("09:10"), at("09:30"))])
    assert moves(result) == {("D1", t): 30 for t in ("close up", "couple", "pull", "brake test")}


def test_a_train_that_is_held_keeps_its_track_from_the_next():
    plan = planned(tracks=(3, 3, 1))
    result = hy.replan(plan, at("12:20"), [hy.MovedDeparture(train("D1"), at("12:40"))])
    assert moves(result) == {("D2", "pull"): 30, ("D2", "brake test"): 30}


def test_an_arrival_that_found_no_track_waits_outside():
    plan = planned(tracks=(2, 3, 3))
    result = hy.replan(plan, at("07:10"), [hy.ExtraArrival("A3", at("07:05"))], allow_delays=True)
    assert list(result.delays.minutes) == [10]
    assert result.status == "optimal"


def test_an_agent_who_goes_home_keeps_what_was_done():
    leaving = hy.AgentAbsent("crew", MONDAY, 1, leaves=at("09:30"))
    result = hy.replan(plan := planned(crew=roster()), at("09:30"), [leaving])
    first, second = result.plan.by_shift.values()
    assert [done.task.name for done in first[-2:]] == ["hump", "close up"]
    assert (second[0].task.name, starts(result.plan, "D1", "couple")) == ("couple", "09:30")
    assert broken_rules(plan, [leaving]) == {7}


def test_an_agent_who_will_go_home_works_until_then():
    leaving = hy.AgentAbsent("crew", MONDAY, 1, leaves=at("11:30"))
    result = hy.replan(planned(crew=roster(agents=1)), at("06:00"), [leaving])
    assert (result.status, result.added_shifts) == ("optimal", 0)
    assert list(result.plan.by_shift) == [Shift(MONDAY, "crew", 1)]


def test_an_agent_who_never_came_did_nothing():
    result = hy.replan(planned(crew=roster()), at("06:40"), [hy.AgentAbsent("crew", MONDAY, 1)])
    assert list(result.plan.by_shift) == [Shift(MONDAY, "crew", 2)]
    assert starts(result.plan, "A1", "inspect") >= "06:40"


def test_a_reported_task_is_off_its_slot_and_holds_up_its_agent():
    report = hy.TaskDone(train("A1"), "DEB", at("07:04"), at("07:40"))
    result = hy.replan(plan := planned(crew=roster()), at("07:35"), [report])
    hump = activity(result.plan, "A1", "hump")
    assert (to_datetime(hump.start), hump.duration, hump.shift.number) == (at("07:04"), 36, 1)
    assert moves(result) == {("A2", "inspect"): 10, ("A2", "hump"): 15}
    assert (result.moved, "task reported" in set(result.changes.change)) == (2, True)
    assert 1 in broken_rules(plan, [report])


def test_a_reported_task_that_outlasts_its_shift_is_in_none():
    report = hy.TaskDone(train("D2"), "brake test", at("12:30"), at("14:10"))
    result = hy.replan(planned(crew=roster()), at("13:00"), [report], allow_delays=True)
    assert (activity(result.plan, "D2", "brake test").shift, result.delay) == (None, 40)


def test_a_train_that_is_reported_closed_up_leaves_a_later_wagon():
    events = [
        hy.LateArrival(train("A1"), at("09:30")),
        hy.TaskDone(train("D1"), "FOR", at("09:00"), at("09:15")),
    ]
    assert [m.wagon.id for m in hy.replan(planned(), at("09:20"), events).plan.missed] == ["w1"]


def test_extra_trains_are_planned_with_their_wagons():
    arrival, departure = hy.ExtraArrival("A3", at("10:00")), hy.ExtraDeparture("D3", at("16:00"))
    wagon = hy.ExtraWagon(hy.Wagon("x", arrival.train, departure.train))
    events = [arrival, departure, wagon, hy.RebookedWagon("w2", departure.train)]
    result = hy.replan(planned(), at("09:00"), events)
    assert (result.status, result.missed, result.moved) == ("optimal", 0, 0)
    assert {w.id for w in result.plan.served_yard.carried[departure.train]} == {"x", "w2"}
    counts = result.changes.change.value_counts().to_dict()
    assert counts == {"train added": 2, "wagon added": 1, "wagon rebooked": 1, "task added": 6}


@pytest.mark.parametrize("now", ["06:00", "09:30"])
@pytest.mark.parametrize("runs", [(), (1,)])
def test_the_wagons_of_a_cancelled_departure_take_its_next_run_if_any(now, runs):
    result = hy.replan(planned(runs=runs), at(now), [hy.CancelledDeparture(train("D1"))])
    (missed,) = result.plan.missed
    assert (missed.wagon.booked, missed.onward) == (train("D1"), train("D1", 1) if runs else None)


def test_no_train_waits_for_a_defective_wagon():
    events = [hy.LateArrival(train("A1"), at("10:00")), hy.DefectiveWagon("w1")]
    result = hy.replan(planned(), at("06:00"), events)
    assert result.missed == 0
    assert result.changes.query("what == 'w1'").change.item() == "wagon taken out"


def two_humps():
    plan = planned()
    machines = [replace(m, units=2) if m.name == "DEB" else m for m in plan.yard.machines]
    return replace(plan, yard=replace(plan.yard, machines=machines))


@pytest.mark.parametrize(("unit", "moved"), [(1, {("A1", "hump"): 15}), (2, {})])
def test_only_the_unit_that_fails_loses_its_task(unit, moved):
    result = hy.replan(
        two_humps(), at("07:05"), [hy.Outage(f"DEB/{unit}", at("07:05"), at("12:00"))]
    )
    assert moves(result) == moved
    assert {held["DEB"] for held in result.plan.units.values() if "DEB" in held} == {3 - unit}


def test_two_units_out_leave_none():
    events = [hy.Outage(f"DEB/{unit}", at("07:50"), at("08:30")) for unit in (1, 2)]
    assert broken_rules(two_humps(), events) == {5}
    assert moves(hy.replan(two_humps(), at("07:40"), events)) == {("A2", "hump"): 30}


def named_tracks():
    plan = planned()
    tracks = tuple(hy.Track(name) for name in "abc")
    sites = [replace(s, named_tracks=tracks) if s.name == "OUT" else s for s in plan.yard.sites]
    berths = tuple(Berth("OUT", train(number), "a") for number in ("D1", "D2"))
    return replace(plan, yard=replace(plan.yard, sites=sites), berths=berths)


def test_a_named_track_that_is_out_is_left_empty():
    events = [hy.Outage("OUT/a", at("12:10"), at("18:00"))]
    result = hy.replan(named_tracks(), at("11:00"), events)
    assert ([berth.track for berth in result.plan.berths], result.moved) == (["a", "b"], 0)
    assert broken_rules(named_tracks(), events) == {6}
    with pytest.raises(hy.InputError, match="only for replan"):
        hy.solve(result.plan.yard)


def test_a_track_cannot_have_gone_out_under_a_train():
    with pytest.raises(hy.InputError, match="OUT held D1"):
        hy.replan(named_tracks(), at("11:00"), [hy.Outage("OUT/a", at("10:50"), at("18:00"))])


def test_an_outage_that_ends_early_gives_wagons_back():
    first = hy.replan(planned(), at("06:00"), [hy.Outage("DEB", at("06:00"), at("12:00"))])
    second = hy.replan(first.plan, at("08:00"), [hy.OutageEnded("DEB", at("08:00"))])
    assert (first.missed, second.missed) == (3, 0)


def test_an_earlier_now_is_warned_of():
    plan = hy.replan(planned(), at("09:00")).plan
    with pytest.warns(UserWarning, match="made at 01/03/2027 09:00"):
        hy.replan(plan, at("08:00"))


def test_a_cancelled_departure_is_written_with_its_yard(tmp_path):
    yard = hy.apply_events(planned().yard, [hy.CancelledDeparture(train("D1"))])
    hy.write_yard(yard, tmp_path / "yard.xlsx")
    assert hy.read_yard(tmp_path / "yard.xlsx") == yard
    assert hy.solve(yard).status == "optimal"
