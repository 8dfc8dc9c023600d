"""The problem that every engine, bound and search reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from humpyard.clock import Span
from humpyard.intervals import DayIndex
from humpyard.scheduling.calendar import NEVER
from humpyard.scheduling.parts import (
    Choice,
    Job,
    Lapse,
    Pool,
    Resource,
    Use,
    VariableDuration,
    Walks,
    WindowOf,
)
from humpyard.translate.rules import Rules
from humpyard.yard.parts import TrainId
from humpyard.yard.yard import Yard


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Jobs are numbered so that each comes after those that it waits for."""

    yard: Yard
    """Only for turning a schedule into a plan, and for wording: no engine reads it."""
    rules: Rules
    horizon: Span
    jobs: list[Job]
    before: list[list[int]]
    """By job, the jobs that must end before it starts."""
    chain: dict[TrainId, range]
    """By train, its jobs in order."""
    unloading: dict[TrainId | None, int]
    """By arrival, the job after which its wagons can join another train."""
    resources: list[Resource]
    peak_resource: Resource | None
    """The resource whose peak is capped and made least, where tracks count."""
    pools: list[Pool]
    """In order of start."""
    room: dict[TrainId, int]
    """By train whose size is limited, how much more it can take. Below 0, it has too much."""
    choices: list[Choice]
    growth: dict[int, VariableDuration]
    """The jobs that last longer if wagons choose their train. ``duration`` is their least."""
    lapses: dict[int, Lapse]
    """The jobs that must not end too early, where a release cannot say how early that is."""
    timetabled: dict[int, int]
    """The jobs that stand for a train's leaving or coming in, if it may be late, and when due."""
    walks: Walks
    """The minutes that an agent needs between jobs on two sites, where that is more than none."""
    limits: Mapping[int, Span] = field(default_factory=dict)
    """Further limits on some jobs' starts."""

    def narrowed(self, limits: Mapping[int, Span]) -> "Problem":
        return replace(self, limits={**self.limits, **limits})

    def unstaffed(self) -> "Problem":
        """The relaxation in which jobs keep to the hours of the shifts, but need no agent."""
        jobs = [job._replace(agents=0) for job in self.jobs] if self.pools else None
        return replace(self, jobs=jobs, pools=[]) if jobs else self

    @cached_property
    def after(self) -> list[list[int]]:
        """By job, the jobs that wait for it."""
        after: list[list[int]] = [[] for _ in self.jobs]
        for job, earlier in enumerate(self.before):
            for before in earlier:
                after[before].append(job)
        return after

    @cached_property
    def windows(self) -> list[Span]:
        """By job, its earliest and latest start. No valid plan starts it outside them."""
        limits = {}
        for index, job in enumerate(self.jobs):
            first, last = self.limits.get(index, self.horizon)
            limits[index] = max(first, job.release), min(last, job.deadline - job.duration)
        return list(propagate(self, limits, lambda _: (-NEVER, NEVER)).values())

    def window(self, job: int) -> Span:
        return self.windows[job]

    @cached_property
    def impossible(self) -> list[int]:
        """The jobs that have no start at all."""
        return [job for job, (earliest, latest) in enumerate(self.windows) if earliest > latest]

    @cached_property
    def too_large(self) -> list[TrainId]:
        """The trains that are over their limit, or fit no unit of a resource that they use."""
        sized = [resource for resource in self.resources if resource.sizes]
        unfit = [use.train for r in sized for use in r.uses if use.size > max(r.sizes)]
        return list(dict.fromkeys([*(t for t, room in self.room.items() if room < 0), *unfit]))

    def worthwhile_starts(self, head_start: int) -> list[int]:
        """By job, when it is first worth starting.

        That is its earliest start, unless nothing holds its train back. Such a train could be made
        up weeks early and block a track, so it gets ``head_start`` minutes on its latest start.
        """
        starts = [earliest for earliest, _ in self.windows]
        for chain in self.chain.values():
            if chain and not self.before[chain[0]] and self.jobs[chain[0]].release == -NEVER:
                for job in chain:
                    starts[job] = max(starts[job], self.windows[job][1] - head_start)
        return starts

    @property
    def tracks(self) -> list[Resource]:
        return [resource for resource in self.resources if resource.kind == "tracks"]

    @property
    def peak_limit(self) -> int:
        """No valid plan has a higher peak."""
        if (resource := self.peak_resource) is None:
            return 0
        cap = NEVER if self.rules.max_peak is None else self.rules.max_peak
        return min(resource.units, len(resource.uses), cap)

    @cached_property
    def staffed_sites(self) -> list[str]:
        """The sites on which agents work, in the order in which wagons meet them."""
        return list(dict.fromkeys(job.site for job in self.jobs if job.agents))

    @cached_property
    def tells_agents_apart(self) -> bool:
        """Whether it matters which of a pool's agents does a job, and not only how many there are.

        That is so where a job needs several, or where agents have breaks or walks.
        """
        known = {pool.sites for pool in self.pools}
        return (
            any(pool.break_minutes for pool in self.pools)
            or any(sites.issuperset(pair) for sites in known for pair in self.walks)
            or any(job.agents > 1 for job in self.jobs)
        )

    @cached_property
    def shortest_jobs(self) -> dict[str, int]:
        """By site on which agents work, the minutes of its briefest job."""
        shortest: dict[str, int] = {}
        for job in self.jobs:
            if job.agents:
                shortest[job.site] = min(job.duration, shortest.get(job.site, NEVER))
        return shortest

    @cached_property
    def longest_shift(self) -> int:
        return max((pool.end - pool.start for pool in self.pools), default=0)

    @cached_property
    def overhang(self) -> int:
        """The most minutes by which a job holds a resource after it has ended."""
        held = (pair for resource in self.resources for pair in resource.jobs.items())
        return max((minutes - self.jobs[job].duration for job, minutes in held), default=0)

    def jobs_during(self, start: int, end: int) -> list[int]:
        """The jobs that may run at some time in a period, in order."""
        return self._job_index.overlapping(start, end)

    def uses_during(self, resource: Resource, start: int, end: int) -> list[Use]:
        """The resource's uses that may overlap a period."""
        return [resource.uses[rank] for rank in self._use_index[resource].overlapping(start, end)]

    def pools_during(self, start: int, end: int) -> list[int]:
        return self._pool_index.overlapping(start, end)

    def pools_for(self, job: int, earliest: int, latest: int) -> dict[int, Span]:
        """The pools that could do a job that starts within a window, each with its part of it."""
        asked, found = self.jobs[job], {}
        for index in self.pools_during(earliest, latest + 1) if asked.agents else ():
            if asked.site in (pool := self.pools[index]).sites:
                first = asked.calendar.at_or_after(max(earliest, pool.start))
                if first <= (last := min(latest, pool.end - asked.duration)):
                    found[index] = first, asked.calendar.at_or_before(last)
        return found

    @cached_property
    def _job_index(self) -> DayIndex:
        pairs = zip(self.jobs, self.windows, strict=True)
        return DayIndex((first, last + job.duration) for job, (first, last) in pairs)

    @cached_property
    def _use_index(self) -> dict[Resource, DayIndex]:
        window = self.windows.__getitem__
        growth = max((growth.most for growth in self.growth.values()), default=0)
        spans = {r: (use.possibly(window) for use in r.uses) for r in self.resources}
        return {r: DayIndex((start, end + growth) for start, end in spans[r]) for r in spans}

    @cached_property
    def _pool_index(self) -> DayIndex:
        return DayIndex(pool.hours for pool in self.pools)


# The earliest and latest start of jobs, propagated along the precedences.


def propagate(problem: "Problem", limits: Mapping[int, Span], outside: WindowOf) -> dict[int, Span]:
    """Narrow these jobs' limits to what their calendars and their neighbours allow.

    ``outside`` gives the window of any other job. Both ends of a window are allowed starts, unless
    they have crossed: the job then has no start at all. Resources are not looked at.
    """
    jobs, order = problem.jobs, sorted(limits)
    earliest: dict[int, int] = {}
    for job in order:
        ready = limits[job][0]
        for before in problem.before[job]:
            start = earliest[before] if before in earliest else outside(before)[0]
            if (end := start + jobs[before].duration) > ready:
                ready = end
        earliest[job] = jobs[job].calendar.at_or_after(ready)
    latest: dict[int, int] = {}
    for job in reversed(order):
        last = limits[job][1]
        for after in problem.after[job]:
            start = latest[after] if after in latest else outside(after)[1]
            if start - jobs[job].duration < last:
                last = start - jobs[job].duration
        latest[job] = jobs[job].calendar.at_or_before(last)
    return {job: (earliest[job], latest[job]) for job in order}
