"""A valid plan, written out, of a small yard with units, lengths, stock and a through train."""

from dataclasses import replace

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Berth, Shift
from support.yards import MONDAY, TASKS, at, roster

STARTS = {
    "A1": ("06:00", "06:30"),
    "A2": ("06:00", "06:45"),
    "P1": ("09:10",),
    "D1": ("08:00", "08:15", "09:45", "10:00"),
    "D2": ("08:30", "08:45", "10:15", "10:30"),
}


def varied_plan(locomotive="LOCO", long_track="long", destination="North", stock="stock"):
    """D1 takes 4 wagons of stock and 6 from A1; D2 takes 2 from A2, which leaves 3 for good."""
    a1, a2 = (hy.Train.arrival(number, at("06:00")) for number in ("A1", "A2"))
    d1 = hy.Train.departure("D1", at("12:00"), max_length=300, destinations=[destination])
    d2 = hy.Train.departure("D2", at("13:30"), destinations=[destination])
    through = hy.Train.through("P1", at("09:00"), at("15:00"), "RELAY", length=500)
    changes = {"couple": {"minutes_per_wagon": 2}, "pull": {"equipment": (locomotive,)}}
    bowl = (hy.Track("short", 100), hy.Track(long_track, 400), hy.Track("spare"))
    yard = hy.Yard(
        sites=[
            hy.Site("IN", 2),
            hy.Site("BOWL", 3, named_tracks=bowl),
            hy.Site("OUT", 2),
            hy.Site("RELAY", 1),
        ],
        machines=[
            hy.Machine("DEB", 15, units=2, recovery=10),
            hy.Machine("FOR", 15),
            hy.Machine("DEG", 15),
            hy.Machine(locomotive, None),
        ],
        tasks=[
            *(replace(task, **changes.get(task.name, {})) for task in TASKS),
            hy.Task("PASS", 1, "swap engines", 20, "RELAY", equipment=(locomotive,)),
        ],
        trains=[a1, a2, d1, d2, through],
        wagons=[
            hy.Wagon(stock, None, d1.id, count=4, length=80, destination=destination),
            hy.Wagon("six", a1.id, d1.id, count=6, length=120, destination=destination),
            hy.Wagon("two", a2.id, d2.id, count=2, length=40),
            hy.Wagon("stays", a2.id, None, count=3, length=60),
        ],
        rosters=[roster(agents=5, sites=("IN", "BOWL", "OUT", "RELAY"))],
    )
    activities = [
        Activity(train.id, task, to_minute(at(clock)), Shift(MONDAY.date(), "crew", rank))
        for rank, train in enumerate(yard.trains, 1)
        for task, clock in zip(
            yard.tasks_of(train.id.direction), STARTS[train.id.number], strict=True
        )
    ]
    berths = (Berth("BOWL", d1.id, long_track), Berth("BOWL", d2.id, "short"))
    return hy.Plan(yard, tuple(activities), milestone=3, berths=berths)
