"""Valid plans in which a row rides two pull-backs, for whatever shows a plan."""

from dataclasses import replace
from datetime import time

from humpyard import Plan, PullBackWindows, Train, Wagon, weekly
from humpyard.clock import standard_day, to_minute
from humpyard.yard.activity import Activity, Mixed, Shift
from humpyard.yard.parts import TrainId
from humpyard.yard.trains import weeks_on
from support.mixing import pull_back, with_mixing
from support.yards import MONDAY, at, make_yard, roster, two_by_two


def dated_plan():
    """On one track, with crews. The 4 wagons of w2 ride one pull-back, and the 2 of w3 both."""
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("07:00")},
        {"D1": at("10:00"), "D2": at("20:00")},
        [("A1", "D1"), ("A1", "D2"), ("A2", "D2")],
        tracks=(3, 1, 3),
        rosters=[roster()],
    )
    w1, w2, w3 = yard.wagons
    a1, a2, d1, d2 = yard.trains
    wagons = [
        replace(w1, length=17),
        replace(w2, count=4, length=68, destination="near"),
        replace(w3, count=2, length=34, destination="far"),
    ]
    trains = [a1, a2, d1, replace(d2, block_order=("near", "far"))]
    yard = with_mixing(replace(yard, trains=trains, wagons=wagons, lang="en"), length=200)
    # For each train: the number of its shift, and when its tasks start.
    work = {
        a1.id: (1, ["06:00", "06:30"]),
        a2.id: (1, ["07:00", "07:30"]),
        d1.id: (1, ["07:45", "08:00", "09:00", "09:15"]),
        pull_back(1): (1, ["10:00"]),
        pull_back(2): (2, ["14:00"]),
        d2.id: (2, ["17:00", "17:15", "18:15", "18:30"]),
    }
    activities = [
        Activity(train, task, to_minute(at(clock)), Shift(MONDAY.date(), "crew", number))
        for train, (number, clocks) in work.items()
        for task, clock in zip(yard.tasks_of(train.direction), clocks, strict=True)
    ]
    mixed = Mixed("w2", a1.id, pull_back(1)), Mixed("w3", a2.id, pull_back(2))
    return Plan(yard, tuple(activities), milestone=3, mixed=mixed)


def standard_plan():
    """Saturday's w2 rides Sunday's pull-back, and the next Monday's delivers it."""
    a1, a2 = Train.arrival("1", weekly(6, time(6))), Train.arrival("1", weekly(7, time(6)))
    d1, d2 = Train.departure("D1", weekly(7, time(20))), Train.departure("D2", weekly(1, time(20)))
    wagons = [
        Wagon("w1", a1.id, d1.id, length=17),
        Wagon("w2", a1.id, d2.id, count=3, length=51, weeks_later=1),
        Wagon("w3", a2.id, d1.id, length=17),
    ]
    yard = replace(two_by_two(tracks=(3, 1, 3)), trains=[a1, a2, d1, d2], wagons=wagons, lang="en")
    yard = with_mixing(yard, length=100)
    windows = PullBackWindows((1, 7), yard.pull_back_windows[0].windows)
    yard = replace(yard, pull_back_windows=[windows])
    monday, sunday = (TrainId("1", standard_day(weekday), "REP") for weekday in (1, 7))
    # For each train, the minutes from its own time to each task.
    work = {a1: (0, 30), a2: (0, 30), d1: (-180, -165, -105, -90), d2: (-180, -165, -105, -90)}
    work |= {yard.pull_backs[monday]: (0,), yard.pull_backs[sunday]: (0,)}
    activities = [
        Activity(train.id, task, train.minute + minutes)
        for train, starts in work.items()
        for task, minutes in zip(yard.tasks_of(train.id.direction), starts, strict=True)
    ]
    return Plan(yard, tuple(activities), mixed=(Mixed("w2", a1.id, weeks_on(monday, 1)),))
