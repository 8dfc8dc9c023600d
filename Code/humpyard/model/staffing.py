"""A schedule with crews, as a search changes it: each job's start and pool."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from datetime import date

from humpyard.model.problem import Problem
from humpyard.yard.plan import Plan
from humpyard.yard.stays import profile

RosterDay = tuple[str, date]


class Staffing:
    """Some or all of the jobs."""

    def __init__(
        self, problem: Problem, starts: Mapping[int, int], pool_of: Mapping[int, int]
    ) -> None:
        self.problem = problem
        self.starts: dict[int, int] = {}
        self.pool_of: dict[int, int] = {}
        self.members: dict[int, set[int]] = defaultdict(set)
        self.agents: Counter[int] = Counter()
        """By pool: the most jobs that it runs at once."""
        self.used: Counter[RosterDay] = Counter()
        self._limits = {pool.roster_day: pool.agents for pool in problem.pools}
        self.move(starts, pool_of)

    @property
    def shifts(self) -> int:
        return self.used.total()

    def spare(self, pool: int) -> int:
        """The agents that the pool's roster has left on its day."""
        key = self.problem.pools[pool].roster_day
        return self._limits[key] - self.used[key]

    def room(self, pools: Iterable[int]) -> list[tuple[list[int], int]]:
        """These pools by roster and day, each group with the most agents that it may have."""
        days: dict[RosterDay, list[int]] = defaultdict(list)
        for pool in pools:
            days[self.problem.pools[pool].roster_day].append(pool)
        return [
            (group, self.spare(group[0]) + sum(self.agents[pool] for pool in group))
            for group in days.values()
        ]

    def move(self, starts: Mapping[int, int], pool_of: Mapping[int, int]) -> None:
        """Give these jobs new starts and pools."""
        touched = {
            *pool_of.values(),
            *(self.pool_of[job] for job in pool_of if job in self.pool_of),
        }
        for pool in touched:
            # A new set, since copies share the old one.
            self.members[pool] = set(self.members[pool])
        for job, pool in pool_of.items():
            if job in self.pool_of:
                self.members[self.pool_of[job]].remove(job)
            self.starts[job], self.pool_of[job] = starts[job], pool
            self.members[pool].add(job)
        jobs = self.problem.jobs
        for pool in touched:
            loads = [
                (self.starts[j], self.starts[j] + jobs[j].duration, 1) for j in self.members[pool]
            ]
            agents = max((count for _, count in profile(loads)), default=0)
            self.used[self.problem.pools[pool].roster_day] += agents - self.agents[pool]
            self.agents[pool] = agents

    def copy(self) -> "Staffing":
        twin = copy(self)
        twin.starts, twin.pool_of = self.starts.copy(), self.pool_of.copy()
        twin.members, twin.agents, twin.used = (
            self.members.copy(),
            self.agents.copy(),
            self.used.copy(),
        )
        return twin

    def plan(self) -> Plan:
        return self.problem.plan(self.starts, self.pool_of)
