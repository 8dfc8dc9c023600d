"""Each objective and each hard case, on a yard small enough to work out by hand."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.yard.activity import Shift
from support.small_plan import MONDAY, moves, planned, train
from support.yards import TASKS, at, make_yard, roster


def test_no_events_move_nothing():
    plan = planned(crew=roster())
    result = hy.replan(plan, at("07:10"))
    assert (result.status, result.plan) == ("optimal", plan)
    assert result.changes.empty


def test_a_delay_moves_only_what_it_must_by_the_least():
    result = hy.replan(planned(), at("06:00"), [hy.LateArrival(train("A1"), at("07:20"))])
    # The hump is taken at 08:00: waiting for the next slot moves one task fewer than taking it.
    assert moves(result) == {("A1", "inspect"): 50, ("A1", "hump"): 75}
    assert (result.status, result.moved, result.minutes_moved) == ("optimal", 2, 125)
    assert result.proved == ("missed", "onward", "moved", "minutes_moved")


def test_a_connection_is_kept_however_many_tasks_it_moves():
    result = hy.replan(planned(), at("06:00"), [hy.LateArrival(train("A1"), at("09:15"))])
    assert (result.missed, result.moved) == (0, 6)


@pytest.mark.parametrize(
    ("runs", "arrives", "onward"),
    [((), at("10:00"), None), ((1, 2), at("10:00"), 1), ((1, 2), at("10:00", 1), 2)],
)
def test_a_missed_wagon_takes_the_next_run_that_it_can_make(runs, arrives, onward):
    result = hy.replan(planned(runs=runs), at("06:00"), [hy.LateArrival(train("A1"), arrives)])
    first = result.plan.missed[0]
    assert (first.wagon.id, first.onward) == ("w1", onward and train("D1", onward))
    change = result.changes.query("what == 'w1'").change.item()
    assert change == ("wagon rebooked" if onward else "wagon left behind")


def test_a_missed_wagon_is_restored_when_its_train_is_held():
    first = hy.replan(planned(), at("06:00"), [hy.LateArrival(train("A1"), at("10:00"))])
    second = hy.replan(first.plan, at("07:00"), [hy.MovedDeparture(train("D1"), at("13:00"))])
    assert (first.missed, second.missed) == (1, 0)
    assert "wagon restored" in set(second.changes.change)


def test_of_two_trains_that_need_one_slot_the_one_with_more_wagons_gets_it():
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("06:00")},
        {"D1": at("12:05")},
        [("A1", "D1"), ("A2", "D1"), ("A2", "D1")],
    )
    result = hy.replan(
        hy.solve(yard).plan, at("06:00"), [hy.Outage("DEB", at("06:00"), at("10:00"))]
    )
    assert [one.wagon.id for one in result.plan.missed] == ["w1"]
    assert result.status == "optimal"


def test_a_cancelled_arrival_takes_its_wagons_with_it():
    result = hy.replan(planned(), at("06:00"), [hy.CancelledArrival(train("A1"))])
    assert (result.missed, result.moved, len(result.plan.yard.departures)) == (0, 0, 2)
    counts = result.changes.change.value_counts().to_dict()
    assert counts == {"train cancelled": 1, "wagon cancelled": 2, "task cancelled": 2}


def test_lost_tracks_are_cleared_in_time():
    result = hy.replan(planned(), at("08:30"), [hy.TracksLost("BOWL", 2, at("10:00"))])
    assert moves(result) == {("D1", "close up"): -30, ("D1", "couple"): -30, ("D1", "pull"): -30}


def test_many_tasks_move_rather_than_add_a_shift():
    plan = planned(crew=roster())
    result = hy.replan(plan, at("06:00"), [hy.LateArrival(train("A1"), at("08:30"))])
    assert (result.status, result.added_shifts) == ("optimal", 0)
    assert (
        result.moved
        > hy.replan(planned(), at("06:00"), [hy.LateArrival(train("A1"), at("08:30"))]).moved
    )


def test_a_shift_is_added_rather_than_miss_a_wagon():
    events = [hy.LateArrival(train("A1"), at("09:15")), hy.LateArrival(train("A2"), at("10:45"))]
    result = hy.replan(planned(crew=roster()), at("06:00"), events)
    assert (result.status, result.missed, result.added_shifts) == ("optimal", 0, 1)
    assert [shift.number for shift in result.plan.by_shift] == [1, 2]


def test_an_absent_agent_is_replaced_by_an_added_shift():
    result = hy.replan(planned(crew=roster()), at("05:00"), [hy.AgentAbsent("crew", MONDAY, 1)])
    assert (result.added_shifts, result.moved) == (1, 0)
    assert list(result.plan.by_shift) == [Shift(MONDAY, "crew", 2)]


def test_an_absence_among_spare_agents_changes_nothing():
    result = hy.replan(planned(crew=roster()), at("09:00"), [hy.AgentAbsent("crew", MONDAY)])
    assert result.changes.empty


def test_a_plan_of_machine_tasks_stays_one():
    plan = planned()
    plan = replace(plan, activities=[one for one in plan.activities if one.task.machine])
    result = hy.replan(plan, at("06:20"), [hy.LateArrival(train("A1"), at("06:40"))])
    assert moves(result) == {("A1", "hump"): 15}
    assert {one.task for one in result.plan.activities} == {one for one in TASKS if one.machine}


@pytest.mark.parametrize(
    ("crew", "now", "event", "reason"),
    [
        (None, "08:30", hy.MovedDeparture(train("D1"), at("09:30")), "D1#01/03/2027#D has 110 min"),
        (None, "08:30", hy.TracksLost("BOWL", 2, at("09:00")), "too few tracks on BOWL"),
        (roster(agents=1), "08:30", hy.MovedDeparture(train("D2"), at("11:00")), "too few agents"),
    ],
)
def test_events_that_no_plan_survives_are_explained(crew, now, event, reason):
    result = hy.replan(planned(crew=crew), at(now), [event])
    assert (result.status, result.plan) == ("infeasible", None)
    assert reason in str(result)


@pytest.mark.parametrize(
    ("now", "event", "place", "words"),
    [
        ("11:00", hy.MovedDeparture(train("D1"), at("10:40")), "time", "was not over"),
        ("07:00", hy.TaskDone(train("A1"), "DEB", at("07:05"), at("07:20")), "start", "only"),
        (
            "07:00",
            hy.TaskDone(train("A1"), "DEB", at("06:50"), at("07:05")),
            "start",
            "inspect runs",
        ),
        (
            "07:00",
            hy.TaskDone(train("A1"), "inspect", at("05:50"), at("06:20")),
            "start",
            "arrival",
        ),
        (
            "07:00",
            hy.TaskDone(train("A1"), "pull", at("06:50"), at("07:05")),
            "task",
            "no such task",
        ),
        ("12:01", hy.DefectiveWagon("w1"), "wagon", "already left"),
        ("05:00", hy.DefectiveWagon("w9"), "wagon", "no such wagon"),
        ("07:01", hy.ExtraWagon(hy.Wagon("x", train("A1"), None)), "wagon", "without this wagon"),
        ("05:00", hy.ExtraWagon(hy.Wagon("w1", train("A1"), None)), "wagon", "listed twice"),
        ("05:00", hy.ExtraArrival("A1", at("09:00")), "number", "already has"),
        ("05:00", hy.OutageEnded("DEB", at("05:00")), "time", "has no outage"),
        ("05:00", hy.Outage("DEB/2", at("05:00"), at("06:00")), "resource", "from 1 to 1"),
        ("05:00", hy.Outage("IN/2", at("05:00"), at("06:00")), "resource", "no named tracks"),
        ("07:00", hy.AgentAbsent("crew", MONDAY, leaves=at("07:00")), "leaves", "shift's id"),
        ("09:30", hy.TracksLost("BOWL", 2, at("09:00")), "start", "stood on those tracks"),
        ("06:31", hy.AgentAbsent("crew", MONDAY), "roster", "have come to work"),
        ("05:00", hy.AgentAbsent("crew", MONDAY, 2), "shift", "no such shift"),
        ("05:00", hy.LateArrival(train("A9"), at("07:00")), "train", "not among the arrivals"),
        ("05:00", hy.LateArrival("A1", at("07:00")), "train", "expected the id"),
    ],
)
def test_an_impossible_event_is_located(now, event, place, words):
    with pytest.raises(hy.InputError, match=words) as caught:
        hy.replan(planned(crew=roster(agents=1)), at(now), [event])
    assert caught.value.problems[0].sheet == f"events[0].{place}"


def test_an_invalid_plan_is_refused():
    plan = planned()
    with pytest.raises(hy.InputError, match="must be valid"):
        hy.replan(replace(plan, activities=plan.activities[1:]), at("06:00"))


def test_a_search_cut_short_claims_nothing():
    result = hy.replan(
        planned(), at("06:00"), [hy.LateArrival(train("A1"), at("07:20"))], time_limit=1e-9
    )
    assert (result.status, result.plan, result.proved) == ("unknown", None, ())


def test_robustness_by_hand():
    found = hy.robustness(planned())
    assert dict(found.connections[["wagon", "slack"]].values) == {"w1": 105, "w2": 225, "w3": 165}
    assert list(found.arrivals.slack) == [30, 30]
    assert found.dwell.loc[0, "dwell":].tolist() == [450, 75, 315, 60]


def test_a_wagon_left_behind_has_no_connection_and_no_dwell():
    plan = hy.replan(planned(), at("06:00"), [hy.LateArrival(train("A1"), at("10:00"))]).plan
    found = hy.robustness(plan)
    assert set(found.connections.wagon) == {"w2", "w3"}
    assert list(found.dwell[found.dwell.dwell.isna()].wagon) == ["w1"]


def test_the_chart_draws_each_moved_task_before_and_after():
    events = [hy.Outage("DEB", at("06:45"), at("09:00"))]
    result = hy.replan(planned(), at("06:00"), events)
    drawn = {
        one.get_label(): len(one.get_paths())
        for one in hy.plot_changes(result, language="en").collections
    }
    assert drawn["before"] == drawn["after"] == result.moved > 2
    assert drawn["outage"] == 2
    assert (
        hy.plot_changes(hy.replan(planned(), at("06:00")), language="en")
        .get_title("left")
        .startswith("No train")
    )
