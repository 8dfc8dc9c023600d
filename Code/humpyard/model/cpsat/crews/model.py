"""Rule 7 on top of the schedule: each job joins a pool, and each pool counts its agents."""

from collections import defaultdict
from collections.abc import Container

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExpr

from humpyard.model.cpsat.schedule import ScheduleModel, Values
from humpyard.model.slicing import Part
from humpyard.model.staffing import Staffing


class CrewModel(ScheduleModel):
    """``staffing`` has the placed jobs' pools; ``usable`` restricts those of the free jobs."""

    def __init__(
        self, part: Part, staffing: Staffing, usable: Container[int] | None = None
    ) -> None:
        super().__init__(part)
        self.staffing = staffing
        self.joins: dict[int, dict[int, cp_model.IntVar]] = defaultdict(dict)
        """By pool, then by free job: whether the job is done in that pool."""
        self.agents: dict[int, cp_model.IntVar] = {}
        for job, window in part.free.items():
            pools = self.problem.pools_for(job, *window)
            self._join_one(job, [pool for pool in pools if usable is None or pool in usable])
        for pool in self.joins:
            self._count_agents(pool)

    @property
    def shifts(self) -> LinearExpr:
        """The shifts of the pools that a free job may join."""
        return LinearExpr.sum(list(self.agents.values()))

    def rosters_within_limits(self) -> None:
        for pools, room in self.staffing.room(self.agents):
            self.model.add(sum(self.agents[pool] for pool in pools) <= room)

    def hint_staffing(self) -> None:
        self.hint(self.staffing.starts)
        for pool, joins in self.joins.items():
            self.model.add_hint(self.agents[pool], self.staffing.agents[pool])
            for job, joined in joins.items():
                self.model.add_hint(joined, self.staffing.pool_of[job] == pool)

    def read_pools(self, values: Values) -> dict[int, int]:
        """The pool of each free job in a solution."""
        return {
            job: pool
            for pool, joins in self.joins.items()
            for job, joined in joins.items()
            if values.value(joined)
        }

    def _join_one(self, job: int, pools: list[int]) -> None:
        (earliest, latest), duration = self.part.free[job], self.problem.jobs[job].duration
        for pool in pools:
            joined = self.joins[pool][job] = self.model.new_bool_var("")
            start, end = self.problem.pools[pool][:2]
            if start > earliest:
                self.model.add(self.starts[job] >= start).only_enforce_if(joined)
            if end - duration < latest:
                self.model.add(self.starts[job] <= end - duration).only_enforce_if(joined)
        ways = [self.joins[pool][job] for pool in pools]
        self.model.add_exactly_one(ways + self._other_ways(job))

    def _other_ways(self, job: int) -> list[cp_model.IntVar]:
        """What a job may do instead of joining a pool."""
        return []

    def _count_agents(self, pool: int) -> None:
        model, jobs, joins = self.model, self.problem.jobs, self.joins[pool]
        staying = sorted(self.staffing.members[pool].difference(self.part.free))
        most = max(self.staffing.agents[pool], self.problem.pools[pool].agents)
        agents = self.agents[pool] = model.new_int_var(0, min(most, len(joins) + len(staying)), "")
        busy = [
            model.new_optional_fixed_size_interval_var(self.starts[j], jobs[j].duration, joined, "")
            for j, joined in joins.items()
        ]
        for job in staying:
            start = self.staffing.starts[job]
            busy.append(self.period(start, start + jobs[job].duration))
        model.add_cumulative(busy, [1] * len(busy), agents)

        # Implied by the above, but these are what the linear relaxation and propagation can use.
        durations = [jobs[job].duration for job in joins]
        done = sum(jobs[job].duration for job in staying)
        length = self.problem.pools[pool].end - self.problem.pools[pool].start
        work = LinearExpr.weighted_sum(list(joins.values()), durations)
        model.add(work + done <= length * agents)
        longest = max(durations)
        if length % longest and length // longest < 8:
            long = [joined for job, joined in joins.items() if jobs[job].duration == longest]
            fixed = sum(jobs[job].duration >= longest for job in staying)
            model.add(LinearExpr.sum(long) + fixed <= length // longest * agents)
