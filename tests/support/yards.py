"""Small yards written out in Python."""

from dataclasses import replace
from datetime import datetime, time, timedelta

from humpyard import Closure, Cycle, Machine, Roster, Site, Task, Train, Wagon, Yard
from humpyard.yard.edits import SetTracks, edited

MONDAY = datetime(2027, 3, 1)
TASKS = (
    Task("ARR", 1, "inspect", 30, "IN"),
    Task("ARR", 2, "hump", 15, "IN", "DEB"),
    Task("DEP", 1, "close up", 15, "BOWL", "FOR"),
    Task("DEP", 2, "couple", 60, "BOWL"),
    Task("DEP", 3, "pull", 15, "BOWL", "DEG"),
    Task("DEP", 4, "brake test", 20, "OUT"),
)


def at(clock, day=0):
    """``"09:30"`` on Monday, or so many days later."""
    return datetime.combine(MONDAY + timedelta(days=day), time.fromisoformat(clock))


def closure(weekday, start, end):
    return Closure(weekday, time.fromisoformat(start), time.fromisoformat(end))


def roster(name="crew", agents=4, cycles=("06:00-14:00", "14:00-22:00"), **changes):
    hours = tuple(Cycle(*map(time.fromisoformat, cycle.split("-"))) for cycle in cycles)
    whole_week = Roster(name, (1, 2, 3, 4, 5, 6, 7), agents, hours, ("IN", "BOWL", "OUT"))
    return replace(whole_week, **changes)


def make_yard(arrivals, departures, wagons, tracks=(3, 3, 3), closed=None, rosters=()):
    """Trains are {number: datetime}, wagons (from, to) numbers, ``closed`` {name: closures}."""
    closed = closed or {}
    inbound = {number: Train.arrival(number, when) for number, when in arrivals.items()}
    outbound = {number: Train.departure(number, when) for number, when in departures.items()}
    return Yard(
        sites=[
            Site(name, count, tuple(closed.get(name, ())))
            for name, count in zip(("IN", "BOWL", "OUT"), tracks, strict=True)
        ],
        machines=[Machine(name, 15, tuple(closed.get(name, ()))) for name in ("DEB", "FOR", "DEG")],
        tasks=TASKS,
        trains=[*inbound.values(), *outbound.values()],
        wagons=[
            Wagon(f"w{rank}", inbound[source].id, outbound[target].id)
            for rank, (source, target) in enumerate(wagons, 1)
        ],
        rosters=rosters,
    )


def two_by_two(**options):
    return make_yard(
        {"A1": at("06:00"), "A2": at("07:00")},
        {"D1": at("12:00"), "D2": at("13:30")},
        [("A1", "D1"), ("A1", "D2"), ("A2", "D2")],
        **options,
    )


def with_tracks(yard, tracks):
    """``tracks`` is {site: count}."""
    return edited(yard, [SetTracks(site, count) for site, count in tracks.items()])


def with_max_wait(yard, name, minutes):
    tasks = [replace(task, max_wait=minutes) if task.name == name else task for task in yard.tasks]
    return replace(yard, tasks=tasks)
