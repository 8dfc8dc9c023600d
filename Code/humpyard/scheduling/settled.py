"""Two problems without mixing that stand in for one with it, so that any solver can be used.

One is a restriction, in which the pull-backs and the way of each row are settled. It gives plans.
The other is a relaxation, in which rows reach their trains by magic. It gives bounds.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from humpyard.clock import Span
from humpyard.intervals import repeats
from humpyard.scheduling.features import Feature
from humpyard.scheduling.mixing import Row
from humpyard.scheduling.parts import NEVER, Job, JobKind, Resource, Use
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule


def relaxed(problem: Problem) -> Problem:
    """No pull-back is made, no block is in order, and a train's own work takes its track."""
    if (mixing := problem.mixing) is None:
        return problem
    openings = {opener: _Opening({target: 0}) for target, opener in mixing.openers.items()}
    return _without_mixing(problem, problem.jobs, (), openings)


def unmixed(problem: Problem) -> "Settled | None":
    """The restriction in which every row goes straight. None if blocks must come in order."""
    assert problem.mixing
    if any(row.block is not None for row in problem.mixing.rows):
        return None
    optional = [job for job in range(len(problem.jobs)) if problem.is_optional(job)]
    straight = dict.fromkeys(row.key for row in problem.mixing.rows)
    return Settled(Schedule(problem, skipped=optional, delivered_by=straight))


def without_idle_pull_backs(schedule: Schedule) -> Schedule:
    """A whole schedule with no crews, less the pull-backs that deliver nothing."""
    problem = schedule.problem
    assert problem.mixing
    useful = {pull_back.job for pull_back in schedule.delivered_by.values() if pull_back}
    idle = [job for job in problem.mixing.pull_backs if job not in useful]
    chains = [problem.chain[problem.jobs[job].owner] for job in idle if problem.is_optional(job)]
    return schedule.updated(Schedule(problem, skipped=[job for chain in chains for job in chain]))


class _Opening(NamedTuple):
    """What opens a track in place of a moment: some jobs, each with a lag, or else a minute."""

    lags: Mapping[int, int]
    begins_by: int = NEVER


class _Delivery(NamedTuple):
    """Its times are those that the row's target sees. ``job`` is None if they cannot move."""

    row: Row
    job: int | None
    start: int
    end: int


class Settled:
    """``problem`` keeps a schedule's mixing, and its plans re-hump just as many wagons.

    The pull-backs stay where they are. A mixed row's source stays between the same two of them,
    and a minute is fixed between each two blocks. The trains' jobs keep their numbers. The schedule
    must be whole, unless it mixes no row and has no blocks. No wagon may have a choice.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._original, problem = schedule, schedule.problem
        assert problem.mixing and not problem.choices
        self._mixing, self._jobs = problem.mixing, list(problem.jobs)
        self.last_pull_back: dict[int, int] = {}
        """By target that gets rows from a pull-back, when the last of those ends."""
        made = [job for job in self._mixing.pull_backs if job not in schedule.skipped]
        for job in made:
            self._confine(job, *schedule.span(job))
        openings = {}
        for target, numbers in self._mixing.rows_for.items():
            opening = self._settle_rows(target, numbers)
            if target in self._mixing.openers:
                openings[self._mixing.openers[target]] = opening
            if any(self._mixing.rows[number].block is not None for number in numbers):
                self._part_blocks(numbers)
        kept = [job for last in made for job in problem.chain[problem.jobs[last].owner]]
        self._numbers = [*range(self._mixing.first_job), *kept]
        """By job of the restriction, its number in the whole problem."""
        self.problem = _without_mixing(problem, self._jobs, kept, openings)

    @property
    def schedule(self) -> Schedule:
        """The schedule that was given, as one of the restriction."""
        numbers = {old: new for new, old in enumerate(self._numbers)}
        return _renumbered(self._original, self.problem, numbers)

    def restored(self, schedule: Schedule) -> Schedule:
        """A whole schedule of the restriction, as one of the whole problem."""
        old = self._original
        whole = _renumbered(schedule, old.problem, dict(enumerate(self._numbers)))
        whole.skipped, whole.delivered_by = old.skipped, dict(old.delivered_by)
        for target, opener in self._mixing.openers.items():
            deliveries = _deliveries(whole, self._mixing.rows_for[target])
            starts = [one.start for one in deliveries if one.row.source is not None]
            whole.starts[opener] = min(starts)
        return whole

    def _confine(self, job: int, release: int = -NEVER, deadline: int = NEVER) -> None:
        old = self._jobs[job]
        release, deadline = max(old.release, release), min(old.deadline, deadline)
        self._jobs[job] = old._replace(release=release, deadline=deadline)

    def _settle_rows(self, target: int, numbers: Sequence[int]) -> _Opening:
        schedule, lags, begins_by = self._original, dict[int, int](), NEVER
        for number in numbers:
            row = self._mixing.rows[number]
            if row.source is None:
                continue
            if not (rides := schedule.rides(number)):
                lags[row.source] = min(row.lag, lags.get(row.source, row.lag))
                continue
            self._keep_between_pull_backs(
                row.source, schedule.starts[rides[0].job] + rides[0].moved
            )
            start, end = (
                minute + rides[-1].moved + row.lag for minute in schedule.span(rides[-1].job)
            )
            begins_by = min(begins_by, start)
            self.last_pull_back[target] = max(end, self.last_pull_back.get(target, end))
            self._confine(target, release=end)
        return _Opening(lags, begins_by)

    def _keep_between_pull_backs(self, source: int, first_ride: int) -> None:
        """Any sooner, its rows would ride one more, or meet more on the mixing track."""
        schedule, problem = self._original, self._original.problem
        start, end = schedule.span(source)
        release, before = -NEVER, (problem.windows[source][0], end)
        for job in self._mixing.pull_backs:
            if job not in schedule.skipped:
                for moved in repeats(schedule.span(job), before, problem.week):
                    begins, ends = (minute + moved for minute in schedule.span(job))
                    release = max(release, ends if ends <= start else begins + 1 - (end - start))
        self._confine(source, release, first_ride)

    def _part_blocks(self, numbers: Sequence[int]) -> None:
        by_block: dict[int, list[_Delivery]] = defaultdict(list)
        for delivery in _deliveries(self._original, numbers):
            if delivery.row.block is not None:
                by_block[delivery.row.block].append(delivery)
        for earlier, later in pairwise(by_block[block] for block in sorted(by_block)):
            first, last = max(one.end for one in earlier), min(one.start for one in later)
            # The side that has jobs to move gets the time between them.
            cut = (first + last) // 2
            if all(one.job is None for one in later):
                cut = last
            elif all(one.job is None for one in earlier):
                cut = first
            for one in earlier:
                if one.job is not None:
                    self._confine(one.job, deadline=cut - one.row.lag)
            for one in later:
                if one.job is not None:
                    self._confine(one.job, release=cut - one.row.lag)


def _deliveries(schedule: Schedule, numbers: Sequence[int]) -> Iterator[_Delivery]:
    assert schedule.problem.mixing
    for row in (schedule.problem.mixing.rows[number] for number in numbers):
        span: Span = (0, 0)
        lag, pull_back = row.lag, schedule.delivered_by.get(row.key)
        if pull_back:
            span, lag = schedule.span(pull_back.job), lag + pull_back.moved
        elif row.source is not None:
            span = schedule.span(row.source)
        yield _Delivery(row, None if pull_back else row.source, span[0] + lag, span[1] + lag)


def _without_mixing(
    problem: Problem, jobs: Sequence[Job], kept: Sequence[int], openings: Mapping[int, _Opening]
) -> Problem:
    """The trains' own jobs, and after them those that are ``kept``, which must then be done."""
    assert problem.mixing
    own = problem.mixing.first_job
    numbers = {old: new for new, old in enumerate([*range(own), *kept])}

    def without(resource: Resource) -> Resource:
        uses = [_use_without(use, numbers, openings) for use in resource.uses]
        return replace(resource, uses=tuple(filter(None, uses)))

    resources = {resource: without(resource) for resource in problem.resources}
    chains = {
        owner: chain for owner, chain in problem.chain.items() if chain.start < own or not chain
    }
    for owner in dict.fromkeys(jobs[job].owner for job in kept):
        first = numbers[problem.chain[owner][0]]
        chains[owner] = range(first, first + len(problem.chain[owner]))
    before = [{numbers[job]: lag for job, lag in problem.before[old].items()} for old in kept]
    return replace(
        problem,
        objective="peak" if problem.objective == "rehumped" else problem.objective,
        features=problem.features - {Feature.MIXING, Feature.BLOCKS},
        jobs=[*jobs[:own], *(jobs[job]._replace(kind=JobKind.DUE) for job in kept)],
        before=[*problem.before[:own], *before],
        chain=chains,
        resources=list(resources.values()),
        peak_resource=problem.peak_resource and resources[problem.peak_resource],
        limits={numbers[job]: span for job, span in problem.limits.items() if job in numbers},
        mixing=None,
    )


def _use_without(
    use: Use, numbers: Mapping[int, int], openings: Mapping[int, _Opening]
) -> Use | None:
    """None if its job is not kept."""
    if use.job is not None:
        job = numbers.get(use.job)
        return None if job is None else use._replace(openers=(job,), closer=job)
    if not (use.openers and (opening := openings.get(use.openers[0]))):
        return use
    lags = tuple(opening.lags.values())
    return use._replace(
        openers=tuple(opening.lags),
        opener_lags=lags if any(lags) else (),
        begins_by=min(use.begins_by, opening.begins_by),
    )


def _renumbered(schedule: Schedule, problem: Problem, numbers: Mapping[int, int]) -> Schedule:
    """Its decisions on the jobs that have new ``numbers``. The pools are the same."""
    starts = {numbers[job]: start for job, start in schedule.starts.items() if job in numbers}
    duties = [
        duty._replace(jobs=tuple(numbers[job] for job in duty.jobs)) for duty in schedule.duties()
    ]
    twin = Schedule.of_duties(problem, starts, duties)
    twin.track_assignments = dict(schedule.track_assignments)
    return twin
