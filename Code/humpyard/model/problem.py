"""A yard as the engines see it: numbered jobs, their order, and the tracks that they hold."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from humpyard.model.calendar import Calendar
from humpyard.model.pools import Pool, find_pools, name_shifts
from humpyard.solving.search import Status
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.clock import DAY, WEEK, Span
from humpyard.yard.parts import ARR, DEP, HUMP, PULL, Task, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.stays import profile
from humpyard.yard.yard import Yard

ByJob = Sequence[int] | Mapping[int, int]


class Job(NamedTuple):
    """One task of one train."""

    train: TrainId
    task: Task
    duration: int
    calendar: Calendar


class Hold(NamedTuple):
    """A train's claim on a track.

    It begins with the first of ``openers`` to start, or at ``time`` if there are none. It ends
    with the job ``closer``, or at ``time`` if there is none.
    """

    train: TrainId
    openers: tuple[int, ...]
    closer: int | None
    time: int


@dataclass(frozen=True)
class Answer:
    """What an engine returns. The bounds hold for the whole problem."""

    status: Status
    plan: Plan | None = None
    peak_bound: int | None = None
    shifts_bound: int | None = None


class Problem:
    """Jobs are numbered so that each comes after those that it waits for."""

    def __init__(self, yard: Yard, milestone: int, grid: int = 1) -> None:
        self.yard, self.milestone, self.grid = yard, milestone, grid
        self.horizon = (self._first_minute(), yard.last_minute)
        self.pools: list[Pool] = find_pools(yard, self.horizon) if milestone == 3 else []
        self._pool_starts = [pool.start for pool in self.pools]
        self.longest_shift = max((pool.end - pool.start for pool in self.pools), default=0)
        calendars = {task: self._calendar(task, self.horizon, self.pools) for task in yard.tasks}

        self.jobs: list[Job] = []
        self.chain: dict[TrainId, range] = {}
        self.machine_job: dict[tuple[TrainId, str], int] = {}
        for direction, trains in ((ARR, yard.arrivals), (DEP, yard.departures)):
            steps = [(task, calendars[task]) for task in yard.tasks if task.direction == direction]
            for train in trains:
                self.chain[train.id] = range(len(self.jobs), len(self.jobs) + len(steps))
                for task, calendar in steps:
                    if task.machine:
                        self.machine_job[train.id, task.machine] = len(self.jobs)
                    self.jobs.append(Job(train.id, task, task.duration, calendar))

        self.before = [self._waits_for(index) for index in range(len(self.jobs))]
        self.after: list[list[int]] = [[] for _ in self.jobs]
        for index, earlier in enumerate(self.before):
            for other in earlier:
                self.after[other].append(index)
        self.holds = self._holds()

    def pools_during(self, start: int, end: int) -> list[int]:
        """The pools that overlap ``[start, end)``."""
        near = range(
            bisect_left(self._pool_starts, start - DAY), bisect_left(self._pool_starts, end)
        )
        return [index for index in near if self.pools[index].end > start]

    def pools_for(self, job: int, earliest: int, latest: int) -> list[int]:
        """The pools that could do a job that starts between two minutes, both included."""
        _, task, duration, calendar = self.jobs[job]
        return [
            index
            for index in self.pools_during(earliest, latest + 1)
            if task.site in (pool := self.pools[index]).sites
            and calendar.at_or_after(max(earliest, pool.start)) <= min(latest, pool.end - duration)
        ]

    def lost_tracks(self, site: str) -> list[tuple[int, int, int]]:
        """``(start, end, tracks)`` losses that do not overlap, nor exceed what the site has."""
        steps = pairwise(profile(self.yard.lost_tracks(site)))
        tracks = self.yard.site(site).tracks
        return [(start, end, min(lost, tracks)) for (start, lost), (end, _) in steps if lost]

    def plan(self, starts: ByJob, pool_of: ByJob | None = None) -> Plan:
        """The plan with these starts and, for crews, these pools."""
        starts = [starts[job] for job in range(len(self.jobs))]
        shifts: Sequence[Shift | None] = [None] * len(starts)
        if pool_of is not None:
            spans = [(at, at + job.duration) for at, job in zip(starts, self.jobs, strict=True)]
            shifts = name_shifts(self.pools, [pool_of[job] for job in range(len(spans))], spans)
        activities = [
            Activity(job.train, job.task, start, shift)
            for job, start, shift in zip(self.jobs, starts, shifts, strict=True)
        ]
        return Plan(self.yard, tuple(activities), self.milestone, self.grid)

    def _waits_for(self, index: int) -> list[int]:
        train = self.jobs[index].train
        if index > self.chain[train].start:
            return [index - 1]
        return [self.machine_job[feeder, HUMP] for feeder in self.yard.feeders.get(train, ())]

    def _holds(self) -> dict[str, list[Hold]]:
        yard = self.yard
        reception, formation, departure = [], [], []
        for train, time in yard.times.items():
            if train.direction == ARR:
                reception.append(Hold(train, (), self.machine_job[train, HUMP], time))
            else:
                first, pull = self.chain[train].start, self.machine_job[train, PULL]
                formation.append(Hold(train, tuple(self.before[first] or [first]), pull, time))
                departure.append(Hold(train, (pull,), None, time))
        return {
            yard.reception.name: reception,
            yard.formation.name: formation,
            yard.departure.name: departure,
        }

    def _calendar(self, task: Task, horizon: Span, pools: list[Pool]) -> Calendar:
        closed = self.yard.site_closed(task.site, *horizon)
        if task.machine:
            closed += self.yard.machine_closed(task.machine, *horizon)
        staffed = [(pool.start, pool.end) for pool in pools if task.site in pool.sites]
        step = task.duration if task.machine else self.grid
        return Calendar(
            horizon, task.duration, step, closed, staffed if self.milestone == 3 else None
        )

    def _first_minute(self) -> int:
        """When work may begin.

        Nothing holds back a departure without wagons, so the horizon leaves room to make up all
        such trains, one after the other, a day before the first train of the file.
        """
        first = self.yard.trains[0].minute
        empty = sum(not feeders for feeders in self.yard.feeders.values())
        if not empty:
            return first
        tasks = self.yard.tasks_of(DEP)
        reach = (first - (len(tasks) + 1) * WEEK, first)
        pools = find_pools(self.yard, reach) if self.milestone == 3 else []
        calendars = [self._calendar(task, reach, pools) for task in tasks]
        minute = first - DAY
        for task, calendar in list(zip(tasks, calendars, strict=True))[::-1] * empty:
            if (start := calendar.at_or_before(minute - task.duration)) >= reach[0]:
                minute = start
        return minute
