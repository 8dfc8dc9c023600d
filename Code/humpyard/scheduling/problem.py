"""The problem that every engine, bound and search reads."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, groupby
from typing import NamedTuple

from humpyard.clock import DAY, HOUR, Span
from humpyard.intervals import DayIndex, into, repeats
from humpyard.scheduling.features import Feature, Features
from humpyard.scheduling.mixing import Mixing, PullBack, Ways
from humpyard.scheduling.parts import (
    NEVER,
    Choice,
    Job,
    JobKind,
    Key,
    Objective,
    Pool,
    Resource,
    TimeLag,
    Use,
    VariableDuration,
    WaitLimit,
    Walks,
    WindowOf,
    WorkGroup,
)
from humpyard.scheduling.shift_rules import Absences, RestRules, ShiftRules

HEAD_START = 6 * HOUR
"""Minutes before its latest start at which an unprompted job is first considered."""


class Workforce(NamedTuple):
    """A roster's people. If none is ``listed``, with their absences, any number may work."""

    rules: RestRules
    listed: Sequence[Absences] | None
    list_length: int | None = None
    """Where more may be called than a yard lists: those who are listed, and so come first."""


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Jobs are numbered so that each comes after those that it waits for."""

    objective: Objective | None
    """What is made least. With ``shifts``, the wagons re-humped or else the peak come second."""
    max_peak: int | None
    features: Features
    horizon: Span
    jobs: list[Job]
    before: list[dict[int, int]]
    """By job, its precedences: ``start(job) >= end(before) + lag``, as the lag by job before."""
    chain: dict[Key, range]
    """By owner, its jobs in order."""
    resources: list[Resource]
    peak_resource: Resource | None
    """The resource whose peak is capped and made least, where tracks count."""
    pools: list[Pool]
    """In order of start."""
    spare_length: dict[Key, int]
    """By owner whose size is limited, how much more it can take. Below 0, it has too much."""
    choices: list[Choice]
    variable_durations: dict[int, VariableDuration]
    """The jobs that last longer if wagons choose their train. ``duration`` is their least."""
    time_lags: list[TimeLag]
    """The lags that neither a precedence nor a release can state."""
    timetabled: dict[int, int]
    """The jobs that stand for a train's leaving or coming in, if it may be late, and when due."""
    walks: Walks
    """The minutes that an agent needs between two locations, where that is more than none."""
    wait_limits: Sequence[WaitLimit] = ()
    """Those that count from a ``timetabled`` job. Any other is a deadline."""
    limits: Mapping[int, Span] = field(default_factory=dict)
    """Further limits on some jobs' starts."""
    week: Span | None = None
    """If given, everything comes again after so long, for ever, and the pools start within it.

    Jobs keep their starts on the line. A resource serves the repeats of its uses too, and a pool
    does the repeat of a job that falls in its hours.
    """
    workforces: Mapping[str, Workforce] = field(default_factory=dict)
    """By roster. They bind only a search for people."""
    mixing: Mixing | None = None
    """Where rows of wagons may be mixed, or must be delivered in some order."""

    def narrowed(self, limits: Mapping[int, Span]) -> "Problem":
        return replace(self, limits={**self.limits, **limits})

    def capped(self, max_peak: int | None) -> "Problem":
        return replace(self, max_peak=max_peak)

    def with_mixing_held(self, made: Iterable[Key], ways: Ways) -> "Problem":
        """The restriction in which these owners' pull-backs are made, and rows keep their ways."""
        if self.mixing is None:
            return self
        jobs = list(self.jobs)
        for job in (job for owner in made for job in self.chain[owner]):
            if self.is_optional(job):
                jobs[job] = jobs[job]._replace(kind=JobKind.DUE)
        return replace(self, jobs=jobs, mixing=self.mixing.held_to(ways))

    def without_agents(self) -> "Problem":
        """The relaxation in which jobs keep to the hours of the shifts, but need no agent."""
        if not self.pools or not self.jobs:
            return self
        jobs = [job._replace(agents=0, eligible_pools=frozenset()) for job in self.jobs]
        return replace(self, jobs=jobs, pools=[])

    @property
    def has_crews(self) -> bool:
        return self.objective == "shifts"

    @property
    def can_mix(self) -> bool:
        """Whether it has windows for pull-backs. It may have blocks without."""
        return Feature.MIXING in self.features

    @property
    def allows_unstaffed(self) -> bool:
        """Whether a job may lack agents. Its minutes, for each one, then count before shifts."""
        return Feature.SHORT_STAFF in self.features

    def start_gap(self, before: int, job: int) -> int:
        """The least minutes from the start of a job to that of one that waits for it."""
        return self.jobs[before].duration + self.before[job][before]

    @cached_property
    def after(self) -> list[dict[int, int]]:
        """By job, the jobs that wait for it, each with its lag."""
        after: list[dict[int, int]] = [{} for _ in self.jobs]
        for job, earlier in enumerate(self.before):
            for before, lag in earlier.items():
                after[before][job] = lag
        return after

    @cached_property
    def windows(self) -> list[Span]:
        """By job, its earliest and latest start. No valid plan starts it outside them."""
        limits = {}
        for index, job in enumerate(self.jobs):
            first, last = self.limits.get(index, self.horizon)
            limits[index] = max(first, job.release), min(last, job.deadline - job.duration)
        windows = list(propagate(self, limits, lambda _: (-NEVER, NEVER)).values())
        if self.mixing:
            for target, opener in self.mixing.openers.items():
                windows[opener] = self._opener_window(self.mixing, target, windows)
        return windows

    def _opener_window(self, mixing: Mixing, target: int, windows: Sequence[Span]) -> Span:
        """From the first minute at which a row could be delivered, until its target must start."""
        first, last = windows[target]
        for row in (mixing.rows[number] for number in mixing.rows_for[target]):
            if row.source is not None:
                first = min(first, windows[row.source][0] + row.lag)
            if row.source is None or row.choice:
                continue
            if not row.may_be_mixed:
                last = min(last, windows[row.source][1] + row.lag)
            elif row.only_by and len(row.only_by) == 1 and not self.week:
                last = min(last, max(first, *(windows[job][1] for job in row.only_by)))
        calendar = self.jobs[mixing.openers[target]].calendar
        first = calendar.at_or_before(max(first, self.horizon[0]))
        return first, calendar.at_or_before(last)

    def window(self, job: int) -> Span:
        return self.windows[job]

    @cached_property
    def impossible(self) -> list[int]:
        """The jobs that must be done, and have no start at all."""
        jobs = [job for job, (earliest, latest) in enumerate(self.windows) if earliest > latest]
        # An opener has no start only if some other job has none.
        openers = set(self.mixing.openers.values()) if self.mixing else ()
        return [job for job in jobs if not (self.is_optional(job) or job in openers)]

    def is_optional(self, job: int) -> bool:
        return self.jobs[job].kind is JobKind.OPTIONAL

    @cached_property
    def ruled_out(self) -> frozenset[int]:
        """The jobs of the optional chains that cannot be done."""
        found: set[int] = set()
        for job, (earliest, latest) in enumerate(self.windows):
            if earliest > latest and self.is_optional(job):
                found.update(self.chain[self.jobs[job].owner])
        return frozenset(found)

    @cached_property
    def pull_backs_for(self) -> list[list[PullBack]]:
        """By row, in order, those that may run while it is on the mixing track."""
        assert self.mixing
        jobs = [job for job in self.mixing.pull_backs if job not in self.ruled_out]
        spans = [(self.windows[j][0], self.windows[j][1] + self.jobs[j].duration) for j in jobs]
        index, found = DayIndex(spans, self.week), []
        for row in self.mixing.rows:
            timed = []
            if row.may_be_mixed and row.source is not None and not self.impossible:
                stay = self.windows[row.source][0], self.windows[row.target][1] - row.lag
                timed = [
                    (spans[rank][0] + moved, PullBack(jobs[rank], moved))
                    for rank in index.overlapping(*stay)
                    for moved in repeats(spans[rank], stay, self.week)
                ]
            found.append([pull_back for _, pull_back in sorted(timed)])
        return found

    @cached_property
    def too_large(self) -> list[Key]:
        """The owners that are over their limit, or fit no unit of a resource that they use."""
        owners = [owner for owner, spare in self.spare_length.items() if spare < 0]
        for resource in self.resources:
            if resource.sizes:
                owners += [
                    use.owner for use in resource.uses if not any(map(use.fits, resource.sizes))
                ]
        return list(dict.fromkeys(owners))

    def worthwhile_starts(self) -> list[int]:
        """By job, when it is first worth starting.

        That is its earliest start, unless nothing holds its chain back. Such a train could be made
        up weeks early and block a track, so it gets ``HEAD_START`` minutes on its latest start.
        """
        return [
            max(earliest, latest - HEAD_START) if job.kind is JobKind.UNPROMPTED else earliest
            for job, (earliest, latest) in zip(self.jobs, self.windows, strict=True)
        ]

    @property
    def tracks(self) -> list[Resource]:
        return [resource for resource in self.resources if resource.kind == "tracks"]

    @property
    def peak_limit(self) -> int:
        """No valid plan has a higher peak."""
        if (resource := self.peak_resource) is None:
            return 0
        cap = NEVER if self.max_peak is None else self.max_peak
        return min(resource.units, most_in_use(resource.uses, self.horizon, self.week), cap)

    @cached_property
    def work_groups(self) -> list[WorkGroup]:
        """Those of the jobs that need agents, in the order of their first jobs."""
        return list(dict.fromkeys(job.work_group for job in self.jobs if job.agents))

    def groups_of(self, pool: int) -> list[WorkGroup]:
        """The work that a pool's agents may do."""
        return [group for group in self.work_groups if pool in group.eligible_pools]

    @cached_property
    def work_sets(self) -> list[tuple[WorkGroup, ...]]:
        """The sets of groups whose work is worth setting against their agents, the smallest first.

        A set has every group that needs no other pool. There could be one for each subset of the
        groups, so only those of one or two groups, of a location and of all are taken.
        """
        groups = sorted(self.work_groups, key=lambda group: group.location)
        by_location = [tuple(here) for _, here in groupby(groups, lambda group: group.location)]
        found = {}
        for some in (*combinations(groups, 1), *combinations(groups, 2), *by_location, groups):
            pools = frozenset().union(*(group.eligible_pools for group in some))
            found[pools] = tuple(group for group in groups if group.eligible_pools <= pools)
        return sorted(filter(None, found.values()), key=len)

    def has_walks(self, pool: int) -> bool:
        """Whether its agents may work at two locations that are some way apart."""
        locations = {group.location for group in self.groups_of(pool)}
        return any(locations.issuperset(pair) for pair in self.walks)

    @cached_property
    def shift_rules(self) -> list[ShiftRules]:
        """By pool."""
        return [ShiftRules(pool, self.walks, number) for number, pool in enumerate(self.pools)]

    @cached_property
    def tells_agents_apart(self) -> bool:
        """Whether it matters which of a pool's agents does a job, and not only how many there are.

        That is so where a job needs several, or where agents have breaks, walks or a cap on work.
        """
        return (
            any(pool.break_minutes or pool.has_work_cap for pool in self.pools)
            or (bool(self.pools) and any(job.agents > 1 for job in self.jobs))
            or (bool(self.walks) and any(map(self.has_walks, range(len(self.pools)))))
        )

    def shortest_jobs(self, pool: int) -> dict[str, int]:
        """By location at which a pool may work, the minutes of its briefest job there."""
        shortest: dict[str, int] = {}
        for group in self.groups_of(pool):
            minutes = self._shortest_in_group[group]
            shortest[group.location] = min(minutes, shortest.get(group.location, NEVER))
        return shortest

    @cached_property
    def _shortest_in_group(self) -> dict[WorkGroup, int]:
        shortest = dict.fromkeys(self.work_groups, NEVER)
        for job in self.jobs:
            if job.agents:
                shortest[job.work_group] = min(job.duration, shortest[job.work_group])
        return shortest

    @cached_property
    def overhang(self) -> int:
        """The most minutes by which a job holds a resource after it has ended."""
        held = (pair for resource in self.resources for pair in resource.jobs.items())
        return max((minutes - self.jobs[job].duration for job, minutes in held), default=0)

    def jobs_during(self, start: int, end: int) -> list[int]:
        """The jobs that may run at some time in a period, or whose repeats may, in order."""
        return self._job_index.overlapping(start, end)

    def uses_during(self, resource: Resource, start: int, end: int) -> list[Use]:
        """The resource's uses, and their repeats, that may overlap a period."""
        if self.week is None:
            return [resource.uses[at] for at in self._use_index[resource].overlapping(start, end)]
        return [
            use._replace(moved=moved) if moved else use
            for use, span in zip(resource.uses, self._use_spans[resource], strict=True)
            for moved in repeats(span, (start, end), self.week)
        ]

    def in_pool(self, pool: int, minute: int) -> int:
        """The repeat of a minute that lies nearest to a pool's hours."""
        if self.week is None:
            return minute
        opens = self.pools[pool].start - 3 * DAY
        return into(minute, (opens, opens + self.week[1] - self.week[0]))

    def pools_during(self, start: int, end: int) -> list[int]:
        return self._pool_index.overlapping(start, end)

    def pools_for(self, job: int, earliest: int, latest: int) -> dict[int, Span]:
        """The pools that could do a job that starts within a window, each with its part of it."""
        asked = self.jobs[job]
        if not asked.agents:
            return {}
        found = {}
        for pool in self.pools_during(earliest, latest + 1):
            if pool in asked.eligible_pools and (
                parts := self.parts_for(pool, job, earliest, latest)
            ):
                found[pool] = parts[0][0], parts[-1][1]
        return found

    def parts_for(self, number: int, job: int, earliest: int, latest: int) -> list[Span]:
        """The parts of a window in which a job would lie in a pool's hours: one for each week."""
        asked, pool = self.jobs[job], self.pools[number]
        parts = []
        for moved in repeats(pool.hours, (earliest, latest + 1), self.week):
            first = asked.calendar.at_or_after(max(earliest, pool.start + moved))
            last = min(latest, pool.end + moved - asked.duration)
            if first <= last and asked.duration <= pool.max_work:
                parts.append((first, asked.calendar.at_or_before(last)))
        return parts

    @cached_property
    def _job_index(self) -> DayIndex:
        pairs = zip(self.jobs, self.windows, strict=True)
        return DayIndex([(first, last + job.duration) for job, (first, last) in pairs], self.week)

    @cached_property
    def _use_spans(self) -> dict[Resource, list[Span]]:
        window = self.windows.__getitem__
        growth = max((growth.most for growth in self.variable_durations.values()), default=0)
        spans = {r: (use.possibly(window) for use in r.uses) for r in self.resources}
        return {r: [(start, end + growth) for start, end in spans[r]] for r in spans}

    @cached_property
    def _use_index(self) -> dict[Resource, DayIndex]:
        return {resource: DayIndex(spans) for resource, spans in self._use_spans.items()}

    @cached_property
    def _pool_index(self) -> DayIndex:
        return DayIndex([pool.hours for pool in self.pools], self.week)


def most_in_use(uses: Sequence[Use], horizon: Span, week: Span | None) -> int:
    """More units than this are of no use. A use of over a week overlaps its own repeats."""
    if week is None:
        return len(uses)
    turns = [use.offset for use in uses if use.job is not None]
    longest = horizon[1] - horizon[0] + max(turns, default=0)
    return len(uses) * (1 + longest // (week[1] - week[0]))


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
        for before, lag in problem.before[job].items():
            start = earliest[before] if before in earliest else outside(before)[0]
            if (end := start + jobs[before].duration + lag) > ready:
                ready = end
        earliest[job] = jobs[job].calendar.at_or_after(ready)
    latest: dict[int, int] = {}
    for job in reversed(order):
        last = limits[job][1]
        for after, lag in problem.after[job].items():
            start = latest[after] if after in latest else outside(after)[1]
            if start - lag - jobs[job].duration < last:
                last = start - lag - jobs[job].duration
        latest[job] = jobs[job].calendar.at_or_before(last)
    return {job: (earliest[job], latest[job]) for job in order}
