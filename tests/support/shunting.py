"""Play a plan through, wagon by wagon, on formation tracks and a mixing track.

It knows the yard only by its ``Facts``. A standard week is played for as many weeks in a row as it
takes for every run that could meet another to do so.
"""

from collections import Counter, defaultdict
from math import inf
from typing import NamedTuple

from support.facts import WEEK, exact, minute_of

# At one minute, what ends comes before what starts.
STOP, LEAVE, STOCK, PULL_BACK, HUMP = range(5)


class JammedError(Exception):
    """A wagon has nowhere to go, or would stand in the wrong place."""


class Car(NamedTuple):
    """One wagon. The first of a row bears the length of them all, since they never part."""

    train: tuple
    """Its departure, and the week of that run."""
    block: int | None
    metres: object
    due: tuple | None
    """The pull-back, and the week of its run, that is to deliver it. None to roll straight in."""


class Shunting:
    """``tracks`` are those for formation, and ``metres`` are those of the mixing track."""

    def __init__(self, yard, block_orders, tracks=inf, metres=inf):
        self.yard, self.tracks, self.metres = yard, tracks, metres
        self.rows = [row for row in yard.wagons if row.departure]
        self.blocks = {
            row: order.index(row.destination) if row.destination in order else None
            for row in self.rows
            for order in [block_orders[row.departure]]
        }
        self.lengths = {row: exact(row.length) for row in self.rows}
        self.pull_back = next((task for task in yard.tasks_of("REP") if task.machine), None)

    def play(self, starts, routes, cleared):
        """The wagons re-humped, and the minute at which each departure takes its track.

        ``routes`` gives some rows their pull-back, with its week as the departure sees it, or None.
        Other rows are left out. ``cleared`` has the minute at which each departure frees its track.
        """
        self.formation, self.taken = defaultdict(list), {}
        self.mixing, self.rolling, self.load = [], Counter(), 0
        self.rehumped = 0
        for minute, kind, _, *details in sorted(self._events(starts, routes, cleared)):
            if kind == STOP:
                self._stop(*details)
            elif kind == LEAVE:
                self.formation.pop(*details, None)
            elif kind == PULL_BACK:
                self._pull_back(minute, *details)
            else:
                self._hump(minute, *details)
        if self.mixing:
            raise JammedError("wagons are left on the mixing track")
        return self.rehumped, self.taken

    def _hump(self, minute, end, cars):
        for car in cars:
            if car.due is None:
                self._roll_in(car, minute, end)
                continue
            self.mixing.append((car, end))
            self.load += car.metres
            if self.load > self.metres:
                raise JammedError("the mixing track is full")

    def _pull_back(self, minute, end, run):
        pulled = [car for car, stopped in self.mixing if stopped <= minute]
        self.mixing = [(car, stopped) for car, stopped in self.mixing if stopped > minute]
        for car in pulled:
            self.rehumped += car.train[1] == 0
            if car.due == run:
                self._roll_in(car, minute, end)
                self.rolling[run] += car.metres
            else:
                self.mixing.append((car, end))

    def _stop(self, run):
        """Until its hump task ends, a pull-back's wagons still take up the mixing track."""
        self.load -= self.rolling.pop(run, 0)

    def _roll_in(self, car, minute, end):
        track = self.formation[car.train]
        if len(self.formation) > self.tracks:
            raise JammedError("no formation track is free")
        if car.train[1] == 0:
            self.taken.setdefault(car.train[0], minute)
        for block, stopped in track:
            is_other = None not in (block, car.block) and block != car.block
            if is_other and (block > car.block or stopped > minute):
                raise JammedError("the blocks are out of order")
        track.append((car.block, end))

    def _events(self, starts, routes, cleared):
        """Each is its minute, its kind, a rank that settles ties, and what happens."""
        comings = {row: self.coming(starts, row) for row in routes}
        if not comings:
            return []
        first, last = min(start for start, _ in comings.values()), max(cleared.values())
        weeks = (last - first) // WEEK + 1 if self.yard.repeats else 1
        events = []
        for week in range(weeks):
            lag = week * WEEK
            for row, (start, end) in comings.items():
                due = routes[row] and (routes[row][0], routes[row][1] + week)
                car = Car((row.departure, week), self.blocks[row], 0, due)
                cars = [car._replace(metres=self.lengths[row]), *[car] * (row.count - 1)]
                kind, rank = (HUMP if row.arrival else STOCK), (car.block or 0, len(events))
                events.append((start + lag, kind, rank, end + lag, cars))
            for train, minute in cleared.items():
                events.append((minute + lag, LEAVE, len(events), (train, week)))
        for (train, task), start in starts.items():
            if task is self.pull_back:
                for week in self.weeks_between(start, first, last + (weeks - 1) * WEEK):
                    minute, end = start + week * WEEK, start + week * WEEK + task.duration
                    events.append((minute, PULL_BACK, len(events), end, (train, week)))
                    events.append((end, STOP, len(events), (train, week)))
        return events

    def coming(self, starts, row):
        """When a row first goes over the hump, as its departure sees it. Stock takes no time."""
        if row.arrival is None:
            return (minute_of(row.since) if row.since else self.yard.opening,) * 2
        work = row.arrival, self.yard.hump
        start = starts[work] - row.weeks_later * WEEK
        return start, start + self.yard.minutes[work]

    def weeks_between(self, minute, first, last):
        """The weeks by which a minute can move so as to lie from ``first`` to ``last``."""
        if not self.yard.repeats:
            return [0] if first <= minute <= last else []
        return range(-((minute - first) // WEEK), (last - minute) // WEEK + 1)
