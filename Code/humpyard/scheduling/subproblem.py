"""Free some jobs of a long problem, at a cost that does not grow with the horizon."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache

from humpyard.clock import Span
from humpyard.intervals import repeats
from humpyard.scheduling.features import Feature
from humpyard.scheduling.parts import NEVER, Calendar, Pool, Resource, Use
from humpyard.scheduling.problem import Problem, propagate
from humpyard.scheduling.schedule import Schedule


@dataclass(frozen=True)
class Subproblem:
    """Jobs to place, among others that are already ``placed`` or left out.

    A job left out only does what it would do anywhere in its window. So a subproblem in which
    nothing is placed or narrowed is a relaxation: if it has no plan, the whole has none.
    """

    problem: Problem
    free: dict[int, Span]
    """The earliest and latest start of each job to place."""
    placed: Schedule
    span: Span
    """The period in which the uses of other jobs count."""
    impossible: bool = False
    """Whether a job that was to be freed has no start. None is free then."""

    def window(self, job: int) -> Span:
        if job in self.free:
            return self.free[job]
        start = self.placed.starts.get(job)
        return self.problem.windows[job] if start is None else (start, start)

    def uses(self, resource: Resource) -> list[Use]:
        """The resource's uses that may overlap the span."""
        return [] if self.impossible else self.problem.uses_during(resource, *self.span)


def whole(problem: Problem) -> Subproblem:
    """Every job is free."""
    span = problem.week or (problem.horizon[0], problem.horizon[1] + problem.overhang)
    free = {} if problem.impossible else dict(enumerate(problem.windows))
    return Subproblem(problem, free, Schedule(problem), span, bool(problem.impossible))


def free_jobs(
    problem: Problem,
    jobs: Iterable[int],
    span: Span,
    placed: Schedule | None = None,
    *,
    within: Span | None = None,
    limits: Mapping[int, Span] | None = None,
) -> Subproblem:
    """Free these jobs, if need be to run ``within`` a period or to start within ``limits``."""
    opens, closes = within or problem.horizon
    allowed = {}
    for job in jobs:
        earliest, latest = problem.windows[job]
        first, last = limits[job] if limits else (opens, closes - problem.jobs[job].duration)
        allowed[job] = max(earliest, first), min(latest, last)
    placed = placed or Schedule(problem)
    for job in problem.variable_durations:
        # A placed job that may grow keeps its start, but its end is still to be decided.
        if job in placed.starts and job not in allowed:
            allowed[job] = placed.starts[job], placed.starts[job]
    span = span[0], span[1] + problem.overhang
    if problem.week:
        # One week holds every time that there is.
        span = span[0], min(span[1], span[0] + problem.week[1] - problem.week[0])
    nothing_free = Subproblem(problem, {}, placed, span)
    free = propagate(problem, allowed, nothing_free.window)
    if problem.impossible or any(earliest > latest for earliest, latest in free.values()):
        return replace(nothing_free, impossible=True)
    return replace(nothing_free, free=free)


# A few weeks of a problem that repeats, side by side.


def side_by_side(problem: Problem, period: Span) -> tuple[Problem, list[int]]:
    """A relaxation in which nothing repeats, and for each of its jobs the one that it copies.

    It has every repeat of a job that may run in the period. Any plan, repeated, is a plan of it,
    and so a bound that knows nothing of weeks can be worked out on it. Choices are left out.
    """
    copies = [
        (job, moved)
        for job, (first, last) in enumerate(problem.windows)
        for moved in repeats((first, last + problem.jobs[job].duration), period, problem.week)
    ]
    number = {copy: rank for rank, copy in enumerate(copies)}
    spans = [[minute + moved for minute in problem.windows[job]] for job, moved in copies]
    longest = max(job.duration for job in problem.jobs)
    horizon = min([*period, *map(min, spans)]), max([*period, *map(max, spans)]) + longest
    shifts = sorted(
        (pool.start + moved, index, moved)
        for index, pool in enumerate(problem.pools)
        for moved in repeats(pool.hours, horizon, problem.week)
    )

    @cache
    def eligible(pools: frozenset[int]) -> frozenset[int]:
        return frozenset(rank for rank, (_, index, _) in enumerate(shifts) if index in pools)

    calendar = cache(Calendar.moved)
    jobs, before = [], []
    for (index, moved), (first, last) in zip(copies, spans, strict=True):
        job = problem.jobs[index]
        job = job._replace(release=first, deadline=last + job.duration)
        pools = eligible(job.eligible_pools)
        jobs.append(job._replace(calendar=calendar(job.calendar, moved), eligible_pools=pools))
        before.append(_precedences(problem, index, moved, number))
    resources = {old: _repeated(problem, old, period, number) for old in problem.resources}
    relaxed = replace(
        problem,
        features=problem.features - {Feature.STANDARD_WEEK},
        week=None,
        horizon=horizon,
        jobs=jobs,
        before=before,
        chain={},
        resources=list(resources.values()),
        peak_resource=problem.peak_resource and resources[problem.peak_resource],
        pools=[_moved_pool(problem.pools[index], moved) for _, index, moved in shifts],
        choices=[],
        variable_durations={},
        time_lags=[],
        limits={},
    )
    return relaxed, [job for job, _ in copies]


Copies = Mapping[tuple[int, int], int]
"""By a job and the minutes by which it is moved, the number of that copy."""


def _precedences(problem: Problem, job: int, moved: int, number: Copies) -> dict[int, int]:
    """The whole weeks in a lag lead to another week's copy."""
    assert problem.week
    found = {}
    for before, lag in problem.before[job].items():
        rest = lag % (problem.week[1] - problem.week[0])
        if (copy := number.get((before, moved + lag - rest))) is not None:
            found[copy] = rest
    return found


def _repeated(problem: Problem, resource: Resource, period: Span, number: Copies) -> Resource:
    """A use is left out if one of its jobs is."""
    uses = []
    for use in problem.uses_during(resource, *period):
        closing = [] if use.closer is None else [(use.closer, use.moved)]
        if all(copy in number for copy in (*use.openings, *closing)):
            copied = use._replace(
                openers=tuple(number[copy] for copy in use.openings),
                closer=number[closing[0]] if closing else None,
                offset=use.offset if closing else use.offset + use.moved,
                begins_by=NEVER if use.begins_by == NEVER else use.begins_by + use.moved,
                optional_openers=(),
                opener_lags=(),
                moved=0,
            )
            uses.append(copied)
    return replace(resource, uses=tuple(uses))


def _moved_pool(pool: Pool, minutes: int) -> Pool:
    return pool._replace(
        start=pool.start + minutes,
        end=pool.end + minutes,
        day=pool.day + timedelta(minutes=minutes),
        break_starts=(pool.break_starts[0] + minutes, pool.break_starts[1] + minutes),
    )
