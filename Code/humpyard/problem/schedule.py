"""Some or all of a problem's decisions, as a search changes them, and the plan that they make."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from typing import final

from humpyard.problem.loads import fits, most_at_once
from humpyard.problem.parts import Resource, RosterDay
from humpyard.problem.problem import Problem
from humpyard.yard.activity import Activity, Missed, Shift
from humpyard.yard.clock import Span
from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.stays import colour


@final
class Schedule:
    """Jobs' starts, their pools where crews are planned, and the trains that wagons chose."""

    def __init__(
        self,
        problem: Problem,
        starts: Mapping[int, int] | None = None,
        pool_of: Mapping[int, int] | None = None,
        rides: Mapping[Wagon, TrainId | None] | None = None,
    ) -> None:
        self.problem = problem
        self.starts: dict[int, int] = {}
        self.pool_of: dict[int, int] = {}
        self.rides = dict(rides or {})
        self.members: dict[int, set[int]] = defaultdict(set)
        """By pool, its jobs."""
        self.agents: Counter[int] = Counter()
        """By pool, the most jobs that it runs at once."""
        self._called: Counter[RosterDay] = Counter()
        self.place(starts or {}, pool_of or {})

    def place(self, starts: Mapping[int, int], pool_of: Mapping[int, int]) -> None:
        """Give jobs new starts and pools. A job that has a pool must be in both, or in neither."""
        self.starts.update(starts)
        left = {self.pool_of[job] for job in pool_of if job in self.pool_of}
        touched = left.union(pool_of.values())
        for pool in touched:
            # This makes a new set, since copies share the old one.
            self.members[pool] = self.members[pool].difference(pool_of)
        for job, pool in pool_of.items():
            self.pool_of[job] = pool
            self.members[pool].add(job)
        for pool in touched:
            self.call_in(pool, most_at_once(map(self.span, self.members[pool])))

    def call_in(self, pool: int, agents: int) -> None:
        """Set the number of a pool's agents."""
        self._called[self.problem.pools[pool].roster_day] += agents - self.agents[pool]
        self.agents[pool] = agents

    def updated(self, changes: "Schedule", until: int | None = None) -> "Schedule":
        """A copy with the decisions of ``changes``, or with those that start before ``until``."""
        starts = {j: start for j, start in changes.starts.items() if until is None or start < until}
        twin = copy(self)
        twin.starts, twin.pool_of = self.starts.copy(), self.pool_of.copy()
        twin.members, twin.agents = self.members.copy(), self.agents.copy()
        twin.rides, twin._called = self.rides | changes.rides, self._called.copy()
        twin.place(starts, {job: pool for job, pool in changes.pool_of.items() if job in starts})
        return twin

    def span(self, job: int) -> Span:
        return self.starts[job], self.starts[job] + self.problem.jobs[job].duration

    @property
    def shifts(self) -> int:
        return self._called.total()

    def spare(self, pool: int) -> int:
        """The agents that the pool's roster has left on its day."""
        return self.problem.pools[pool].agents - self._called[self.problem.pools[pool].roster_day]

    def room(self, pools: Iterable[int]) -> list[tuple[list[int], int]]:
        """These pools by roster and day, each group with the most agents that it may have."""
        days: dict[RosterDay, list[int]] = defaultdict(list)
        for pool in pools:
            days[self.problem.pools[pool].roster_day].append(pool)
        return [
            (group, self.spare(group[0]) + sum(self.agents[pool] for pool in group))
            for group in days.values()
        ]

    def held(self, resource: Resource) -> list[Span]:
        """When each use of a resource lasts. Every job must be placed, and no choice be open."""
        return [use.lasts(self.starts) for use in resource.uses]

    @property
    def peak(self) -> int:
        resource = self.problem.peak_resource
        return most_at_once(self.held(resource)) if resource else 0

    def keeps_to_tracks(self) -> bool:
        return self.peak <= self.problem.peak_limit and all(
            fits(self.held(site), site.units, site.losses) for site in self.problem.tracks
        )

    def plan(self) -> Plan:
        """The plan of a whole schedule, not yet checked."""
        yard, rules, shifts = self.problem.yard, self.problem.rules, self._named_shifts()
        activities = [
            Activity(job.train, job.task, self.starts[index], shifts.get(index))
            for index, job in enumerate(self.problem.jobs)
        ]
        return Plan(yard, tuple(activities), rules.milestone, rules.grid, self.missed())

    def missed(self) -> tuple[Missed, ...]:
        return tuple(
            Missed(wagon, self.rides[wagon])
            for wagon in self.problem.yard.wagons
            if self.rides.get(wagon, wagon.departure) != wagon.departure
        )

    def _named_shifts(self) -> dict[int, Shift]:
        """By job, its shift. A pool gets as many as it has jobs running at once."""
        named: Counter[RosterDay] = Counter()
        shifts = {}
        for index, members in sorted(self.members.items()):
            pool, jobs = self.problem.pools[index], sorted(members, key=lambda j: (self.span(j), j))
            for job, lane in zip(jobs, colour([self.span(job) for job in jobs]), strict=True):
                shifts[job] = Shift(pool.day, pool.roster, named[pool.roster_day] + lane + 1)
            named[pool.roster_day] += self.agents[index]
        return shifts
