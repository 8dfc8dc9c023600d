"""A schedule with crews, as a search changes it: each job's start and pool."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date

from humpyard.model.problem import Problem
from humpyard.yard.plan import Plan
from humpyard.yard.stays import profile

RosterDay = tuple[str, date]


class Staffing:
    """It may use more agents than a roster has; ``excess`` says how many."""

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

    @property
    def excess(self) -> int:
        return sum(max(0, used - self._limits[key]) for key, used in self.used.items())

    def spare(self, pool: int) -> int:
        """The agents that the pool's roster has left on its day; negative if it is short."""
        key = self.problem.pools[pool].roster_day
        return self._limits[key] - self.used[key]

    def idle(self, pool: int) -> int:
        """The minutes that the pool's agents spend without a job."""
        start, end = self.problem.pools[pool][:2]
        work = sum(self.problem.jobs[job].duration for job in self.members[pool])
        return self.agents[pool] * (end - start) - work

    def move(self, starts: Mapping[int, int], pool_of: Mapping[int, int]) -> None:
        """Give these jobs new starts and pools."""
        touched = set(pool_of.values())
        for job, pool in pool_of.items():
            if job in self.pool_of:
                touched.add(self.pool_of[job])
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

    def plan(self) -> Plan:
        return self.problem.plan(self.starts, self.pool_of)
