"""Each rule has a plan that breaks it alone."""

from dataclasses import replace
from datetime import timedelta

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Missed, Shift
from humpyard.yard.parts import Disruptions
from support.yards import MONDAY, TASKS, at, closure, make_yard, roster, two_by_two

TIMES = {
    "A1": ["06:00", "06:30"],
    "A2": ["07:00", "07:30"],
    "D1": ["08:00", "08:15", "09:15", "09:30"],
    "D2": ["10:00", "10:15", "11:15", "11:30"],
}
FIRST, SECOND = (Shift(MONDAY.date(), "crew", number) for number in (1, 2))


def plan_for(yard, milestone=2, shift_of=lambda number: FIRST, **moved):
    activities = [
        Activity(train.id, task, to_minute(at(clock)), shift_of(train.id.number))
        for train in yard.trains
        for task, clock in zip(
            yard.tasks_of(train.id.direction), {**TIMES, **moved}[train.id.number], strict=True
        )
    ]
    return hy.Plan(yard, tuple(activities), milestone)


def machines_only(plan):
    return replace(plan, activities=tuple(one for one in plan.activities if one.task.machine))


def broken(plan, **options):
    return [(v.rule, v.train and v.train[:2]) for v in hy.check(plan, **options).violations]


def test_a_valid_plan_and_its_figures():
    verdict = hy.check(plan_for(two_by_two(rosters=[roster()]), 3))
    assert (verdict.valid, verdict.peak, verdict.shifts) == (True, 2, 1)


@pytest.mark.parametrize(
    ("moved", "expected"),
    [
        ({"A2": ["06:59", "07:30"]}, (1, "A2")),
        ({"A2": ["07:01", "07:30"]}, (1, "A2")),
        ({"D1": ["08:00", "08:15", "09:15", "11:41"]}, (1, "D1")),
        ({"D2": ["07:30", "10:15", "11:15", "11:30"]}, (2, "D2")),
        ({"A1": ["06:00", "07:30"]}, (3, "A2")),
        ({"A1": ["06:00", "06:35"]}, (3, "A1")),
    ],
)
def test_one_moved_task_breaks_one_rule(moved, expected):
    assert broken(plan_for(two_by_two(), **moved)) == [expected]


def test_intervals_are_half_open():
    yard = two_by_two(closed={"DEB": [closure(1, "06:45", "07:30")]}, tracks=(1, 2, 2))
    plan = plan_for(yard, D1=["06:45", "07:00", "08:00", "11:40"])
    assert broken(plan) == []


def test_the_grid_binds_only_when_asked():
    plan = plan_for(two_by_two(), D1=["08:00", "08:15", "09:15", "09:31"])
    assert broken(plan) == []
    assert broken(plan, grid=15) == [(4, "D1")]


@pytest.mark.parametrize(
    ("closed", "train"),
    [
        ({"FOR": [closure(1, "08:14", "09:00")]}, "D1"),
        ({"BOWL": [closure(1, "10:30", "10:31")]}, "D2"),
        ({"IN": [closure(7, "22:00", "06:01")]}, "A1"),
        ({"IN": [closure(7, "06:10", "06:10")]}, "A1"),
    ],
)
def test_closures(closed, train):
    assert broken(plan_for(two_by_two(closed=closed))) == [(5, train)]


@pytest.mark.parametrize(
    ("tracks", "moved", "site"),
    [
        ((1, 3, 3), {"A1": ["06:00", "07:00"]}, "IN"),
        ((3, 1, 3), {}, "BOWL"),
        ((3, 3, 1), {}, "OUT"),
    ],
)
def test_tracks_count_from_milestone_2(tracks, moved, site):
    plan = plan_for(two_by_two(tracks=tracks), **moved)
    (violation,) = hy.check(plan).violations
    assert violation.rule == 6
    assert violation.message.startswith(f"{site} holds up to 2 trains on 1 tracks")
    assert broken(plan, milestone=1) == []


def test_lost_tracks_count():
    span = (to_minute(at("07:00")), to_minute(at("07:10")))
    yard = replace(two_by_two(), disruptions=Disruptions(lost_tracks=(("BOWL", span, 2),)))
    assert [rule for rule, _ in broken(plan_for(yard))] == [6]


@pytest.mark.parametrize(
    ("crew", "words"),
    [
        (roster(cycles=["06:01-14:00"]), "fits no cycle"),
        (roster(cycles=["06:00-09:00", "09:00-14:00"]), "fits no cycle"),
        (roster(weekdays=(2, 3)), "does not work on that weekday"),
        (roster(sites=("IN", "BOWL")), "does not know"),
        (roster(agents=0), "has 0 agents"),
        (roster("other"), "does not exist"),
    ],
)
def test_rosters(crew, words):
    violations = hy.check(plan_for(two_by_two(rosters=[crew]), 3)).violations
    assert violations
    assert all(one.rule == 7 and words in one.message for one in violations)


def test_an_agent_does_one_task_at_a_time():
    yard, moved = two_by_two(rosters=[roster()]), {"D2": ["08:30", "10:15", "11:15", "11:30"]}
    assert broken(plan_for(yard, 3, **moved)) == [(7, "D2")]
    apart = plan_for(yard, 3, lambda number: SECOND if number == "D2" else FIRST, **moved)
    assert broken(apart) == []


def test_a_night_shift_counts_for_the_day_on_which_it_starts():
    yard = two_by_two(rosters=[roster(cycles=["23:00-12:00"], weekdays=(7,))])
    sunday = Shift(MONDAY.date() - timedelta(days=1), "crew", 1)
    assert broken(plan_for(yard, 3, lambda _: sunday)) == []
    assert {rule for rule, _ in broken(plan_for(yard, 3))} == {7}


def test_missing_and_repeated_tasks():
    plan = plan_for(two_by_two())
    assert broken(replace(plan, activities=plan.activities[1:])) == [(0, "A1")]
    assert broken(replace(plan, activities=(*plan.activities, plan.activities[0]))) == [(0, "A1")]


def test_machine_tasks_alone_must_leave_room_for_the_others():
    yard = two_by_two()
    assert broken(machines_only(plan_for(yard))) == []
    hurried = plan_for(yard, D1=["08:00", "08:15", "09:00", "09:30"])
    assert broken(machines_only(hurried)) == [(1, "D1")]
    closed = two_by_two(closed={"BOWL": [closure(1, "08:30", "08:35")]})
    assert broken(machines_only(plan_for(closed))) == [(1, "D1")]


def test_a_departure_without_wagons_holds_its_track_from_its_first_task():
    yard = make_yard({"A1": at("06:00")}, {"D1": at("12:00"), "D2": at("13:30")}, [("A1", "D1")])
    plan = plan_for(yard)
    assert plan.peak == 1
    starts = [stay.start for stay in plan.stays if stay.site == "BOWL"]
    assert starts == [to_minute(at("06:30")), to_minute(at("10:00"))]


def test_an_arrival_is_humped_within_a_day_of_the_last_train():
    yard = make_yard({"A1": at("06:00")}, {}, [])
    train = yard.trains[0].id

    def humped(when):
        return hy.Plan(yard, (Activity(train, TASKS[1], to_minute(when)),))

    assert broken(humped(at("05:45", day=1))) == []
    assert broken(humped(at("06:00", day=1))) == [(1, "A1")]


def test_a_wagon_listed_as_missed_does_not_hold_its_train():
    yard = two_by_two()
    plan = plan_for(yard, D2=["07:30", "10:15", "11:15", "11:30"])
    assert broken(replace(plan, missed=(Missed(yard.wagons[2]),))) == []
    assert broken(replace(plan, missed=(Missed(yard.wagons[1]),))) == [(2, "D2")]
    elsewhere = Missed(yard.wagons[2], yard.departures[0].id)
    assert (0, "D2") in broken(replace(plan, missed=(elsewhere,)))


def test_tracks_are_named_so_that_no_two_stays_share_one():
    plan = hy.solve(hy.generate_yard(days=3, seed=4)).plan
    free_from = {}
    for stay in plan.stays:
        assert free_from.get(stay.track_name, stay.start) <= stay.start
        free_from[stay.track_name] = stay.end
    assert len(free_from) == sum(plan.peaks.values())
