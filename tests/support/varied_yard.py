"""A small yard that uses every optional sheet and column, and a plan for it."""

from dataclasses import replace

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Berth, Shift
from support.yards import MONDAY, TASKS, at, roster

A1, A2 = hy.Train.arrival("A1", at("06:00")), hy.Train.arrival("A2", at("07:00"))
D1 = hy.Train.departure("D1", at("12:00"), max_length=300, destinations=["north"])
D2 = hy.Train.departure("D2", at("13:30"), destinations=["north", "south"])
P1 = hy.Train.through("P1", at("12:00"), at("13:00"), "OUT", length=150)
TIMES = {
    "A1": ["06:00", "06:30"],
    "A2": ["07:00", "07:30"],
    "D1": ["08:00", "08:15", "09:15", "09:30"],
    "D2": ["10:00", "10:15", "11:15", "11:30"],
    "P1": ["12:10"],
}


def varied_yard():
    """A1 brings 10 wagons and A2 three. D1 is 100 m long, and D2 220.5 m."""
    inspect, hump, close_up, couple, pull, brake_test = TASKS
    tracks = (hy.Track("long", 400), hy.Track("middle", 200.5), hy.Track("3", 90))
    yard = hy.Yard(
        sites=[hy.Site("IN", 3), hy.Site("BOWL", 3, named_tracks=tracks), hy.Site("OUT", 3)],
        machines=[
            hy.Machine("DEB", 15, units=2, step=5, recovery=10),
            hy.Machine("FOR", 15),
            hy.Machine("DEG", 15),
            hy.Machine("LOCO", None, recovery=5),
        ],
        tasks=[
            inspect,
            replace(hump, minutes_per_wagon=0.5),
            replace(close_up, equipment=("LOCO",)),
            couple,
            replace(pull, equipment=("LOCO",)),
            replace(brake_test, validity=180),
            hy.Task("PASS", 1, "change driver", 20, "OUT"),
        ],
        trains=[A1, A2, D1, D2, P1],
        wagons=[
            hy.Wagon("w1", A1.id, D1.id, count=4, length=80, destination="north"),
            hy.Wagon("w2", A1.id, D2.id, count=6, length=120.5),
            hy.Wagon("w3", A2.id, D2.id, length=100),
            hy.Wagon("stock", None, D1.id, count=2, length=20, destination="north"),
            hy.Wagon("stays", A2.id, None),
            hy.Wagon("unbooked", A2.id, None, destination="south"),
        ],
        rosters=[roster()],
    )
    return hy.apply_events(yard, [hy.Outage("LOCO", at("15:00"), at("16:00"))])


def changed(yard, kind, name, **changes):
    """The yard with one site, machine or task changed."""
    parts = [replace(p, **changes) if p.name == name else p for p in getattr(yard, kind)]
    return replace(yard, **{kind: parts})


def varied_plan(yard=None, milestone=2, tracks=("middle", "long"), missed=(), **moved):
    """``tracks`` are those of D1 and D2, and ``moved`` gives a train other times."""
    yard = yard or varied_yard()
    shift = Shift(MONDAY.date(), "crew", 1) if milestone == 3 else None
    activities = [
        Activity(train.id, task, to_minute(at(clock)), shift)
        for train in yard.trains
        for task, clock in zip(
            yard.tasks_of(train.id.direction), (TIMES | moved)[train.id.number], strict=True
        )
    ]
    berths = [Berth("BOWL", d.id, track) for d, track in zip((D1, D2), tracks, strict=False)]
    return hy.Plan(yard, tuple(activities), milestone, missed=tuple(missed), berths=tuple(berths))
