"""A plan that is small enough to re-plan by hand."""

from dataclasses import replace

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Shift
from support.yards import at, make_yard

MONDAY = at("00:00").date()
STARTS = {
    "A1": ("06:30", "07:00"),
    "A2": ("07:30", "08:00"),
    "D1": ("09:00", "09:15", "10:15", "10:30"),
    "D2": ("11:00", "11:15", "12:15", "12:30"),
}


def planned(*, runs=(), crew=None, tracks=(3, 3, 3), **options):
    """One agent could do it all. D1 runs again on the days in ``runs``, with no wagons."""
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("07:00")},
        {"D1": at("12:00"), "D2": at("13:30")},
        [("A1", "D1"), ("A1", "D2"), ("A2", "D2")],
        tracks,
        rosters=[crew] if crew else (),
        **options,
    )
    later = [hy.Train.departure("D1", at("12:00", day)) for day in runs]
    yard = replace(yard, trains=[*yard.trains, *later])
    activities = [
        Activity(
            train.id,
            task,
            to_minute(at(clock, (train.id.day - MONDAY).days)),
            Shift(train.id.day, "crew", 1) if crew else None,
        )
        for train in yard.trains
        for task, clock in zip(
            yard.tasks_of(train.id.direction), STARTS[train.id.number], strict=True
        )
    ]
    return hy.Plan(yard, tuple(activities), 3 if crew else 2)


def train(number, day=0):
    return (hy.Train.arrival if number[0] == "A" else hy.Train.departure)(
        number, at("00:00", day)
    ).id


def moves(result):
    moved = result.changes.query("change == 'task moved'")
    return {(one.train[:2], one.what): one.minutes for one in moved.itertuples()}
