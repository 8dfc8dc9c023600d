import sys

import pytest

from humpyard import Plan
from humpyard.clock import to_minute
from humpyard.studies.generator import generate_plan
from humpyard.yard.activity import Activity, Shift
from support.drawn import in_english
from support.yards import MONDAY, at, make_yard, roster

STARTS = (
    ("06:00", "06:30"),
    ("07:00", "07:30"),
    ("08:00", "08:15", "09:15", "09:30"),
    ("08:30", "08:45", "09:45", "10:00"),
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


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
