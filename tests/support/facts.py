"""What the rules say of a yard, worked out from its raw fields with no help from the package.

A bug in the package's own versions would be shared by the checker and every engine.
"""

from datetime import datetime, time, timedelta
from decimal import Decimal
from math import ceil

from humpyard.yard.trains import TrainId

DAY = 24 * 60
WEEK = 7 * DAY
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


def _lengths(site):
    """By name of track, its metres, or None if it has no limit."""
    named = {track.name: track.length for track in site.named_tracks}
    return named or {f"{site.name}_{rank}": None for rank in range(1, site.tracks + 1)}


def _windows(yard, first, last, repeats):
    """By id of pull-back, its window: all those of a standard week, or those among the trains."""
    days = range(first - DAY, last, DAY)
    if repeats:
        days = range(first // WEEK * WEEK, (first // WEEK + 1) * WEEK, DAY)
    windows = {}
    for day in map(day_of, days):
        rows = [row for row in yard.pull_back_windows if day.isoweekday() in row.weekdays]
        spans = [hours_on(day, window.start, window.end) for row in rows for window in row.windows]
        for rank, span in enumerate(sorted(spans), 1):
            windows[TrainId(str(rank), day, "REP")] = span
    return windows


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
        self.repeats = yard.trains[0].time.year < 1970
        """No dated yard is so old. All the trains of a standard week then run again each week."""
        self.last_minute = max(self.leaves.values()) + DAY
        if yard.work_until:
            self.last_minute = max(self.last_minute, minute_of(yard.work_until))
        self.opening = minute_of(datetime.combine(min(t.day for t in self.times), time()))
        self.pull_backs = _windows(yard, self.opening, max(self.leaves.values()), self.repeats)
        """The hours of each window. It then counts as a train that is there for those hours."""
        for name, hours in self.pull_backs.items():
            self.times[name], self.leaves[name] = hours
        on = {
            train: [wagon for wagon in yard.wagons if train in (wagon.arrival, wagon.departure)]
            for train in self.times
        }
        self.feeders = {
            train: tuple({wagon.arrival: 0 for wagon in on[train] if wagon.arrival})
            for train in self.times
            if train.direction == "DEP"
        }
        self.feeder_runs = {
            train: {(w.arrival, -w.weeks_later * WEEK) for w in on[train] if w.arrival}
            for train in self.feeders
        }
        """Each feeder, with the minutes from its run of this week to the run that is meant."""
        self.stock = {
            train: [
                minute_of(w.since) if w.since else self.opening for w in on[train] if not w.arrival
            ]
            for train in self.feeders
        }
        """When each row of a departure's stock is there."""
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
        self._kinds = {}
        self.hump, closing, self.pull = (
            next(task for task in self.tasks if (task.direction, task.machine) == role)
            for role in (("ARR", "DEB"), ("DEP", "FOR"), ("DEP", "DEG"))
        )
        self.reception, self.formation = self.hump.site, closing.site
        others = {site.name for site in yard.sites} - {self.reception, self.formation}
        (self.departure,) = others & {task.site for task in self.tasks_of("DEP")} or others
        self.tracks = {site.name: site.tracks for site in yard.sites}
        self.instructions = {
            (train, task): [
                instruction
                for instruction in yard.instructions
                if instruction.train in (train, train.direction != "REP" and train.number)
                and instruction.task in (task.name, task.machine)
            ]
            for train, task in self.minutes
        }

    def obeys(self, train, task, start):
        """Whether a task that starts then keeps to its instructions, and to its greatest wait."""
        for instruction in self.instructions[train, task]:
            first, last = instruction.earliest_start, instruction.latest_end
            if first is not None and start < self.minute_meant(train, first):
                return False
            end = start + self.minutes[train, task]
            if last is not None and end > self.minute_meant(train, last):
                return False
        if task.max_wait is None or start - self.times[train] <= task.max_wait:
            return True
        comes = self.times[train]
        closed = self.closed(task, comes, start, machines=False)
        waited, minute = 0, comes
        for closes, reopens in (*sorted(closed), (start, start)):
            waited += max(0, min(closes, start) - minute)
            minute = max(minute, reopens)
        return waited <= task.max_wait

    def side_by_side(self, spans):
        """The spans with their runs of every other week that could meet one of them."""
        if not (self.repeats and spans):
            return spans
        moments = [minute for span in spans for minute in span[:2]]
        weeks = (max(moments) - min(moments)) // WEEK
        return [
            (start + week * WEEK, end + week * WEEK, *rest)
            for week in range(-weeks, weeks + 1)
            for start, end, *rest in spans
        ]

    def minute_meant(self, train, when):
        if isinstance(when, datetime):
            return minute_of(when)
        day = day_of(self.times[train])
        near = [minute_of(datetime.combine(day + timedelta(days), when)) for days in (-1, 0, 1)]
        if train.direction == "DEP":
            return max(minute for minute in near if minute <= self.times[train])
        return min(minute for minute in near if minute >= self.times[train])

    def tracks_asked(self, site, train):
        tasks = [task for task in self.tasks_of(train.direction) if task.site == site]
        return {one.track for task in tasks for one in self.instructions[train, task] if one.track}

    def tracks_for(self, site, train):
        """The names of the tracks on which a train may stand."""
        return [
            name
            for name, length in _lengths(site).items()
            if (length is None or self.metres[train] <= exact(length))
            and self.kept_tracks.get((site.name, train), name) == name
            and self.tracks_asked(site.name, train) <= {name}
        ]

    def kinds_for(self, site, train):
        """Those tracks, grouped by length. One that any instruction names is like no other."""
        if (site.name, train) not in self._kinds:
            pinned = {name for one in self.times for name in self.tracks_asked(site.name, one)}
            kinds = {}
            for name in self.tracks_for(site, train):
                kinds.setdefault(name if name in pinned else _lengths(site)[name], []).append(name)
            self._kinds[site.name, train] = list(kinds.values())
        return self._kinds[site.name, train]

    def rosters_asked(self, train, task):
        return {one.roster for one in self.instructions[train, task] if one.roster}

    def tasks_of(self, direction):
        return [task for task in self.tasks if task.direction == direction]

    def closed(self, task, since, until, machines=True):
        """Periods in which the task's site or a machine of it is closed, around these minutes."""
        parts = [site for site in self.sites if site.name == task.site]
        holds = self.holds[task] if machines else []
        parts += holds
        held = [machine.name for machine in holds]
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
