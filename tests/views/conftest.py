from dataclasses import replace
from datetime import time

import pytest

from humpyard import Plan, Train, Wagon, weekly
from humpyard.clock import standard_day, to_minute
from humpyard.studies.generator import generate_plan
from humpyard.yard.activity import Activity, Shift
from support.drawn import in_english
from support.yards import MONDAY, at, closure, make_yard, roster, two_by_two

STARTS = (
    ("06:00", "06:30"),
    ("07:00", "07:30"),
    ("08:00", "08:15", "09:15", "09:30"),
    ("08:30", "08:45", "09:45", "10:00"),
)


@pytest.fixture
def small():
    """Makes a valid plan of two arrivals and two departures; the last train has its own shift."""

    def make(numbers=("A1", "A2", "D1", "D2"), crew="crew", **options):
        a1, a2, d1, d2 = numbers
        yard = make_yard(
            {a1: at("06:00"), a2: at("07:00")},
            {d1: at("12:00"), d2: at("13:30")},
            [(a1, d1), (a1, d2), (a2, d2)],
            rosters=[roster(crew)],
            **options,
        )
        activities = [
            Activity(
                train.id, task, to_minute(at(clock)), Shift(MONDAY.date(), crew, 1 + rank // 3)
            )
            for rank, (train, clocks) in enumerate(zip(yard.trains, STARTS, strict=True))
            for task, clock in zip(yard.tasks_of(train.id.direction), clocks, strict=True)
        ]
        return in_english(Plan(yard, tuple(activities), milestone=3))

    return make


@pytest.fixture(scope="session")
def week():
    return in_english(generate_plan(7, 16, 0))


@pytest.fixture(scope="session")
def standard():
    """A valid standard week in which a task, a shift, a closure and stays cross Sunday midnight.

    The wagon for D2 stays for twelve days, so its track changes its name.
    """
    a1, a2 = Train.arrival("A", weekly(7, time(22, 30))), Train.arrival("A", weekly(5, time(6)))
    d1, d2 = Train.departure("D1", weekly(1, time(4))), Train.departure("D2", weekly(3, time(12)))
    yard = replace(
        two_by_two(tracks=(3, 4, 3), closed={"DEG": [closure(7, "22:00", "01:00")]}),
        trains=[a1, a2, d1, d2],
        wagons=[
            Wagon("w1", a1.id, d1.id, weeks_later=1),
            Wagon("w2", a2.id, d1.id, weeks_later=1),
            Wagon("w3", a2.id, d2.id, weeks_later=2),
        ],
        rosters=[roster(cycles=("06:00-14:00", "21:00-05:00"))],
        lang="en",
    )
    # For each train: the weekday of its shift, and the minutes from its own time to each task.
    work = {
        a1: (7, (75, 105)),
        a2: (5, (0, 30)),
        d1: (7, (-180, -165, -105, -90)),
        d2: (3, (-180, -165, -105, -90)),
    }
    activities = [
        Activity(train.id, task, train.minute + minutes, Shift(standard_day(weekday), "crew", 1))
        for train, (weekday, starts) in work.items()
        for task, minutes in zip(yard.tasks_of(train.id.direction), starts, strict=True)
    ]
    return Plan(yard, tuple(activities), milestone=3)
