"""What the rules say of a yard, worked out from its raw fields with no help from the package.

A bug in the package's own versions would be shared by the checker and every engine.
"""

from datetime import datetime, time, timedelta
from decimal import Decimal
from math import ceil

DAY = 24 * 60
MONDAY = datetime(2001, 1, 1)
"""Minutes count from here, as those of a plan and of a yard's dated losses do."""


def minute_of(moment):
    return (moment - MONDAY) // timedelta(minutes=1)


def day_of(minute):
    return (MONDAY + timedelta(minutes=minute)).date()


def hours_on(day, start, end):
    """An end at or before the start is on the next day."""
    opens, closes = datetime.combine(day, start), datetime.combine(day, end)
    return minute_of(opens), minute_of(closes + timedelta(days=closes <= opens))


def exact(number):
    """The number as it was typed."""
    return Decimal(str(number))


class Facts:
    """What the rules say of a yard, from its lists of sites, machines, tasks, trains and wagons."""

    def __init__(self, yard):
        self.sites, self.machines, self.rosters = yard.sites, yard.machines, yard.rosters
        self.wagons, self.losses = yard.wagons, yard.disruptions
        self.walks = {(w.origin, w.destination): w.minutes for w in yard.walks}
        self.tasks = sorted(yard.tasks, key=lambda task: task.order)
        self.times = {train.id: minute_of(train.time) for train in yard.trains}
        self.through = [train for train in yard.trains if train.id.direction == "PASS"]
        self.leaves = {train.id: minute_of(train.leaves or train.time) for train in yard.trains}
        self.last_minute = max(self.leaves.values()) + DAY
        self.opening = minute_of(datetime.combine(min(t.day for t in self.times), time()))
        on = {
            train: [wagon for wagon in yard.wagons if train in (wagon.arrival, wagon.departure)]
            for train in self.times
        }
        self.feeders = {
            train: tuple({wagon.arrival: 0 for wagon in on[train] if wagon.arrival})
            for train in self.times
            if train.direction == "DEP"
        }
        self.stocked = {wagon.departure for wagon in yard.wagons if wagon.arrival is None}
        self.metres = {
            train.id: exact(train.length) + sum(exact(wagon.length) for wagon in on[train.id])
            for train in yard.trains
        }
        self.overloaded = any(
            train.max_length and self.metres[train.id] > exact(train.max_length)
            for train in yard.trains
        )
        self.minutes = {
            (train, task): task.duration
            + ceil(exact(task.minutes_per_wagon) * sum(wagon.count for wagon in on[train]))
            for train in self.times
            for task in self.tasks_of(train.direction)
        }
        self.holds = {
            task: [one for one in yard.machines if one.name in (task.machine, *task.equipment)]
            for task in self.tasks
        }
        self.kept_tracks = {}
        """By site and train, the name of the only track that it may have."""
        self.hump, closing, self.pull = (
            next(task for task in self.tasks if task.machine == name)
            for name in ("DEB", "FOR", "DEG")
        )
        self.reception, self.formation = self.hump.site, closing.site
        others = {site.name for site in yard.sites} - {self.reception, self.formation}
        (self.departure,) = others & {task.site for task in self.tasks_of("DEP")} or others
        self.tracks = {site.name: site.tracks for site in yard.sites}

    def tasks_of(self, direction):
        return [task for task in self.tasks if task.direction == direction]

    def closed(self, task, since, until):
        """Periods in which the task's site or a machine of it is closed, around these minutes."""
        parts = [site for site in self.sites if site.name == task.site]
        parts += self.holds[task]
        held = [machine.name for machine in self.holds[task]]
        days = [day_of(minute) for minute in range(since - DAY, until + DAY, DAY)]
        return [
            *(
                hours_on(day, closure.start, closure.end)
                for part in parts
                for closure in part.closures
                for day in days
                if day.isoweekday() == closure.weekday
            ),
            *(span for name, span in self.losses.site_outages if name == task.site),
            *(span for name, span in self.losses.machine_outages if name in held),
        ]

    def lost_tracks(self, site):
        return [(*span, count) for name, span, count in self.losses.lost_tracks if name == site]

    def agents_on(self, roster, day):
        absent = sum(absence == (roster.name, day) for absence in self.losses.absences)
        return max(0, roster.agents - absent) if day.isoweekday() in roster.weekdays else 0
