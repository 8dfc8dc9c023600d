"""The best plan of a tiny yard with a mixing track or blocks, by enumeration.

It tries every start that matters and every route of every row, and plays each through wagon by
wagon. A pull-back that delivers nothing helps no plan, so one is made only when a row asks for it.
Whatever is added to a plan only adds to its shifts, its re-humping and its crowding. So a part that
jams, or is no better than the best so far, is dropped. None of this holds with walks, to which
one more task can be a short cut.
"""

from bisect import bisect_left
from collections import Counter
from datetime import timedelta
from itertools import combinations
from math import inf
from typing import NamedTuple

from humpyard import Plan
from humpyard.yard.activity import Activity, Mixed, Shift
from support import brute_force
from support.facts import WEEK, Facts, exact
from support.shunting import JammedError, Shunting


class Best(NamedTuple):
    shifts: int
    rehumped: int
    plan: Plan


def best_plan(yard, milestone, grid=1, patience=inf, cap=inf):
    """Fewest shifts, then fewest wagons re-humped, on at most ``cap`` formation tracks; or None.

    At milestone 1 it is any plan. After ``patience`` starts, it raises ``TooManyWaysError``.
    """
    search = _Search(yard, milestone, grid, patience, cap)
    if search.yard.overloaded:
        return None
    trains = [train.id for train in yard.trains]
    departures = [train for train in trains if train.direction == "DEP"]
    # A few trains by themselves soon show that there is no plan, or how good one can be.
    groups = [[train] for train in trains]
    groups += combinations(departures, 2) if len(departures) > 2 else []
    least = 0, 0
    for group in (*groups, trains):
        if (best := search.best_for(group, least if group is trains else (0, 0))) is None:
            return None
        least = max(least, best[:2])
    return best


def least_peak(yard, grid=1, patience=inf):
    """``(peak, plan)`` for a yard with blocks and no windows, or None."""
    found = None
    for cap in range(yard.formation.tracks, 0, -1):
        if (best := best_plan(yard, 2, grid, patience, cap)) is None:
            break
        found = cap, best.plan
    return found


class _Search:
    """Each step is a generator that puts its choices in ``starts`` or ``routes``, one by one."""

    def __init__(self, yard, milestone, grid, patience, cap):
        self.given, self.milestone, self.grid, self.cap = yard, milestone, grid, cap
        self.yard = facts = Facts(yard)
        self.allowed = brute_force.allowed_starts(facts, grid)
        self.patience = patience
        self.tasks = {way: facts.tasks_of(way) for way in ("ARR", "DEP", "PASS", "REP")}
        (bowl,) = (site for site in yard.sites if site.name == facts.formation)
        self.shunting = Shunting(facts, {train.id: train.block_order for train in yard.trains})
        if milestone >= 2:
            self.shunting.tracks = min(cap, bowl.tracks)
            self.shunting.metres = inf if bowl.mixing_length is None else exact(bowl.mixing_length)
        if milestone == 3:
            starts = {start for work in facts.minutes for start in self.allowed(*work)}
            self.duties = brute_force.duties_for(facts, starts)

    def best_for(self, trains, least):
        """The best plan for these trains and their feeders. None can be better than ``least``."""
        self.starts, self.routes, self.agents, self.crews = {}, {}, [], {}
        self.rehumped, self.to_beat, best = 0, (inf, inf), None
        self.rows = [row for row in self.shunting.rows if row.departure in trains]
        self.rows.sort(key=lambda row: row.arrival is not None and self.yard.times[row.arrival])
        self.rows.sort(key=lambda row: row.arrival is not None)
        feeders = {row.arrival for row in self.rows}
        others = [train for train in trains if train not in feeders]
        for _ in self._routed(self.rows):
            for _ in self._finished(others):
                if all(brute_force.can_work(self.yard, *agent) for agent in self.agents):
                    best = Best(len(self.agents), self.rehumped, self._plan())
                    self.to_beat = best[:2]
                    if self.milestone == 1 or self.to_beat <= least:
                        return best
        return best

    def _is_promising(self):
        return (len(self.agents), self.rehumped) < self.to_beat

    def _routed(self, rows):
        if not rows:
            yield
            return
        row, before = rows[0], self.rehumped
        for _ in self._worked(row.arrival):
            for route in self._routes_of(row):
                for _ in self._worked(route and route[0]):
                    self.routes[row] = route
                    if played := self._play():
                        self.rehumped = played[0]
                        if self._is_promising():
                            yield from self._routed(rows[1:])
                    self.rehumped = before
                    del self.routes[row]

    def _routes_of(self, row):
        yield None
        if row.arrival:
            _, humped = self.shunting.coming(self.starts, row)
            leaves = self.yard.times[row.departure]
            for name, (opens, closes) in self.yard.pull_backs.items():
                for week in self.shunting.weeks_between(opens, humped - closes + opens, leaves):
                    yield name, week

    def _finished(self, trains):
        if not trains:
            yield
            return
        for _ in self._worked(trains[0]):
            if self._tracks_suffice():
                yield from self._finished(trains[1:])

    def _worked(self, train):
        """Every way to do a train's tasks, unless they have their starts already."""
        tasks = self.tasks[train.direction] if train else []
        if not tasks or (train, tasks[0]) in self.starts:
            yield
        elif train.direction != "DEP":
            yield from self._forwards(train, tasks, -inf)
        elif any(row.departure == train for row in self.rows):
            yield from self._forwards(train, tasks, self._last_delivery(train))
        else:
            yield from self._backwards(train, tasks, inf)

    def _forwards(self, train, tasks, ready):
        if not tasks:
            yield
            return
        task = tasks[0]
        starts = brute_force.worth_trying(self.yard, train, task, self.allowed(train, task), ready)
        for end in self._placed(train, task, starts):
            yield from self._forwards(train, tasks[1:], end)

    def _backwards(self, train, tasks, due):
        """A departure without wagons takes its track with its first task, so late is best."""
        if not tasks:
            yield
            return
        task = tasks[-1]
        latest = due - self.yard.minutes[train, task]
        starts = [start for start in reversed(self.allowed(train, task)) if start <= latest]
        for _ in self._placed(train, task, starts):
            yield from self._backwards(train, tasks[:-1], self.starts[train, task])

    def _placed(self, train, task, starts):
        """Yields the task's end. One that is in nobody's way is tried only at its best start."""
        yard, agents = self.yard, self.agents
        for start in starts if yard.holds[task] or self.milestone == 3 else starts[:1]:
            if not self._is_promising():
                return
            self.patience -= 1
            if self.patience < 0:
                raise brute_force.TooManyWaysError
            if brute_force.machine_busy(yard, self.starts, train, task, start):
                continue
            end = start + yard.minutes[train, task]
            self.starts[train, task] = start
            for staffed in self._staffed(train, (start, end, task)):
                self.agents = staffed
                if self._is_promising():
                    yield end
            self.agents = agents
            del self.starts[train, task]

    def _staffed(self, train, job):
        yard, agents, task = self.yard, self.agents, job[2]
        if self.milestone < 3:
            yield agents
            return
        for staffed in brute_force.crews_for(yard, self.duties, agents, job, task.agents):
            ranks = [n for n, agent in enumerate(staffed) if agents[n : n + 1] != [agent]]
            rosters = {staffed[rank][0][0].name for rank in ranks}
            if all(rosters <= {name} for name in yard.rosters_asked(train, task)):
                self.crews[train, task] = ranks
                yield staffed

    def _last_delivery(self, train):
        """A row that has no route yet comes no sooner than its train does."""
        ends = []
        for row in (row for row in self.rows if row.departure == train):
            if route := self.routes.get(row):
                task = self.shunting.pull_back
                ends.append(self.starts[route[0], task] + route[1] * WEEK + task.duration)
            elif row.arrival is None or (row.arrival, self.yard.hump) in self.starts:
                ends.append(self.shunting.coming(self.starts, row)[1])
            else:
                ends.append(self.yard.times[row.arrival] - row.weeks_later * WEEK)
        return max(ends)

    def _cleared(self, train):
        """When a departure frees its track, or the soonest that it could. None if it is late."""
        yard = self.yard
        if (train, yard.pull) in self.starts:
            return self.starts[train, yard.pull] + yard.minutes[train, yard.pull]
        ready, ends = self._last_delivery(train), {}
        for task in self.tasks["DEP"]:
            starts = self.allowed(train, task)
            if (rank := bisect_left(starts, ready)) == len(starts):
                return None
            ready = ends[task.machine] = starts[rank] + yard.minutes[train, task]
        return ends["DEG"]

    def _play(self):
        cleared = {train: self._cleared(train) for train in {row.departure for row in self.routes}}
        if None in cleared.values():
            return None
        try:
            return self.shunting.play(self.starts, self.routes, cleared)
        except JammedError:
            return None

    def _tracks_suffice(self):
        """On every site, with its lengths, its losses and the tracks that instructions name."""
        if self.milestone == 1:
            return True
        if not (played := self._play()):
            return False
        yard = self.yard
        humps = {work: start for work, start in self.starts.items() if work[1] is yard.hump}
        stays = brute_force.stays_of(yard, humps)
        for (train, task), start in self.starts.items():
            if task is yard.pull:
                taken = played[1].get(train, self.starts[train, self.tasks["DEP"][0]])
                stays[yard.formation].append((taken, self._cleared(train), train))
                stays[yard.departure].append((start, yard.times[train], train))
        if brute_force.peak_of(yard, stays[yard.formation]) > self.cap:
            return False
        return brute_force.tracks_suffice(yard, stays)

    def _plan(self):
        called, shifts = Counter(), []
        for (roster, day, *_), _ in self.agents:
            called[day, roster.name] += 1
            shifts.append(Shift(day, roster.name, called[day, roster.name]))
        activities = [
            Activity(*work, start).done_by(shifts[rank] for rank in self.crews.get(work, ()))
            for work, start in self.starts.items()
        ]
        mixed = []
        for row, route in self.routes.items():
            if route:
                name, week = route
                day = name.day + timedelta(weeks=week + row.weeks_later)
                mixed.append(Mixed(row.id, row.arrival, name._replace(day=day)))
        return Plan(self.given, activities, self.milestone, self.grid, mixed=mixed)
