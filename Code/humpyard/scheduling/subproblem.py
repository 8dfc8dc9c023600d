"""Free some jobs of a long problem, at a cost that does not grow with the horizon."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache, cached_property

from humpyard.clock import Span
from humpyard.intervals import repeats
from humpyard.scheduling.features import Feature
from humpyard.scheduling.mixing import PullBack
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
    dropped: frozenset[int] = frozenset()
    """The optional jobs that were to be freed, and cannot be done."""

    def window(self, job: int) -> Span:
        if job in self.free:
            return self.free[job]
        start = self.placed.starts.get(job)
        return self.problem.windows[job] if start is None else (start, start)

    def uses(self, resource: Resource) -> list[Use]:
        """The resource's uses that may overlap the span."""
        uses = [] if self.impossible else self.problem.uses_during(resource, *self.span)
        if self.problem.mixing is None:
            return uses
        return [use for use in uses if use.closer is None or self._may_count(use.closer)]

    def _may_count(self, job: int) -> bool:
        """An optional job that is left out may not be done at all."""
        is_absent = self.is_skipped(job) or self.is_left_out(job)
        return not (self.problem.is_optional(job) and is_absent)

    def is_placed(self, job: int) -> bool:
        return job in self.placed.starts and job not in self.free and job not in self.dropped

    def is_skipped(self, job: int) -> bool:
        return job in self.dropped or (job in self.placed.skipped and job not in self.free)

    def is_left_out(self, job: int) -> bool:
        return not (job in self.free or job in self.placed.starts or self.is_skipped(job))

    @cached_property
    def rows(self) -> list[int]:
        """The numbers of the rows on which a free job bears, and of the mixed ones near them."""
        problem, mixing = self.problem, self.problem.mixing
        assert mixing
        targets = {target for job in self.free for target in mixing.targets_of.get(job, ())}
        targets.update(row.target for row in mixing.rows if row.choice)
        changing = self.dropped.union(self.free)
        mixed = [key for key, pull_back in self.placed.delivered_by.items() if pull_back]
        passed = {
            number: {pull_back.job for pull_back in problem.pull_backs_for[number]}
            for key in mixed
            for number in mixing.rows_called.get(key, ())
        }
        for number, jobs in passed.items():
            chosen = self.placed.delivered_by[mixing.rows[number].key]
            if not (chosen and self.is_placed(chosen.job) and jobs.isdisjoint(changing)):
                targets.add(mixing.rows[number].target)
        numbers = {number for target in targets for number in mixing.rows_for[target]}
        # The others count only for their length.
        near = {one.job for number in numbers for one in problem.pull_backs_for[number]}
        numbers.update(number for number, jobs in passed.items() if not jobs.isdisjoint(near))
        return sorted(numbers)

    def may_deliver(self, number: int) -> list[PullBack | None]:
        """The pull-backs that a row may have, and None if it may go straight.

        Once its source is placed, a row stays mixed or not. It also keeps a pull-back that is
        placed, and does not go back to one that it has passed.
        """
        assert self.problem.mixing
        row, pull_backs = self.problem.mixing.rows[number], self.problem.pull_backs_for[number]
        is_decided = row.key in self.placed.delivered_by
        if row.source is None or not (is_decided and self.is_placed(row.source)):
            return [way for way in (None, *pull_backs) if row.may_have(way)]
        chosen = self.placed.delivered_by[row.key]
        if chosen is None or self.is_placed(chosen.job):
            return [chosen]
        for rank, (job, _) in enumerate(pull_backs):
            is_unchanged = self.is_placed(job) or (self.is_skipped(job) and job != chosen.job)
            if not is_unchanged:
                return [way for way in pull_backs[rank:] if row.may_have(way)]
        return []


def whole(problem: Problem) -> Subproblem:
    """Every job is free."""
    span = problem.week or (problem.horizon[0], problem.horizon[1] + problem.overhang)
    free = {} if problem.impossible else dict(enumerate(problem.windows))
    dropped = problem.ruled_out if problem.mixing else frozenset()
    for job in dropped:
        free.pop(job, None)
    return Subproblem(problem, free, Schedule(problem), span, bool(problem.impossible), dropped)


def free_jobs(
    problem: Problem,
    jobs: Iterable[int],
    span: Span,
    placed: Schedule | None = None,
    *,
    within: Span | None = None,
    limits: Mapping[int, Span] | None = None,
) -> Subproblem:
    """Free these jobs, if need be to run ``within`` a period or to start within ``limits``.

    An optional chain that has no placed job left may be skipped, and one that was skipped may be
    done. A caller need not free the moments at which trains take their tracks.
    """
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
    if problem.mixing:
        return _with_mixing(nothing_free, allowed)
    free = propagate(problem, allowed, nothing_free.window)
    if problem.impossible or any(earliest > latest for earliest, latest in free.values()):
        return replace(nothing_free, impossible=True)
    return replace(nothing_free, free=free)


def _with_mixing(nothing_free: Subproblem, allowed: dict[int, Span]) -> Subproblem:
    problem, placed, mixing = nothing_free.problem, nothing_free.placed, nothing_free.problem.mixing
    assert mixing
    for opener in mixing.openers.values():
        allowed.pop(opener, None)
    owners = dict.fromkeys(problem.jobs[job].owner for job in allowed if problem.is_optional(job))
    chains = [problem.chain[owner] for owner in owners]
    for job in (job for chain in chains for job in chain if job not in placed.starts):
        allowed.setdefault(job, problem.windows[job])
    free, dropped = propagate(problem, allowed, nothing_free.window), set(problem.ruled_out)
    for chain in chains:
        if all(job in free for job in chain) and any(free[job][0] > free[job][1] for job in chain):
            dropped.update(chain)
    free = {job: window for job, window in free.items() if job not in dropped}
    if problem.impossible or any(earliest > latest for earliest, latest in free.values()):
        return replace(nothing_free, impossible=True)
    return _with_openers(replace(nothing_free, free=free, dropped=frozenset(dropped)))


def _with_openers(subproblem: Subproblem) -> Subproblem:
    """Free the opener of each train whose deliveries may change, and widen the span to them."""
    problem, mixing = subproblem.problem, subproblem.problem.mixing
    assert mixing
    free, (start, end) = dict(subproblem.free), subproblem.span
    for job in filter(problem.is_optional, free):
        start = min(start, free[job][0])
        end = max(end, free[job][1] + problem.jobs[job].duration + problem.overhang)
    rows = set(subproblem.rows)
    for target, opener in mixing.openers.items():
        if not rows.issuperset(mixing.rows_for[target]):
            continue
        first, last = subproblem.window(target)
        for number in mixing.rows_for[target]:
            row, ways = mixing.rows[number], subproblem.may_deliver(number)
            if row.source is None:
                continue
            earliest, latest = subproblem.window(row.source)
            first = min(first, earliest + row.lag)
            if ways == [None] and row.choice is None:
                last = min(last, latest + row.lag)
            elif len(ways) > 1:
                for job, _ in filter(None, ways):
                    if subproblem.is_placed(job):
                        end = max(end, subproblem.placed.span(job)[1])
        calendar, (opens, closes) = problem.jobs[opener].calendar, problem.windows[opener]
        last = calendar.at_or_before(min(last, closes))
        free[opener] = min(last, calendar.at_or_before(max(first, opens))), last
    if problem.week:
        # A pull-back may be another week's, and one week holds every time that there is.
        start, end = subproblem.span[0], subproblem.span[0] + problem.week[1] - problem.week[0]
    return replace(subproblem, free=free, span=(start, end))


# A few weeks of a problem that repeats, side by side.


def side_by_side(problem: Problem, period: Span) -> tuple[Problem, list[int]]:
    """A relaxation in which nothing repeats, and for each of its jobs the one that it copies.

    It has every repeat of a job that may run in the period. Any plan, repeated, is a plan of it,
    and so a bound that knows nothing of weeks can be worked out on it. Choices and blocks are left
    out, and no row may be mixed.
    """
    assert not problem.can_mix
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
        mixing=None,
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
