"""What makes a valid schedule a good one. This is the one place that states margins to a search."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from humpyard.clock import Span
from humpyard.scheduling.parts import WindowOf
from humpyard.scheduling.problem import Problem
from humpyard.yard.figures import STALE_AFTER


class TimeLag(NamedTuple):
    """The job ``later`` starts at least so many ``minutes`` after the job ``earlier`` starts.

    None stands for the minute 0.
    """

    earlier: int | None
    later: int | None
    minutes: int

    def spare(self, starts: Mapping[int, int]) -> int:
        """The minutes by which it is exceeded. Below 0, it does not hold."""
        earlier, later, minutes = self
        since = 0 if earlier is None else starts[earlier]
        return (0 if later is None else starts[later]) - since - minutes

    def spare_within(self, window: WindowOf) -> Span:
        """The least and the most by which it can be exceeded."""
        first, last = (0, 0) if self.earlier is None else window(self.earlier)
        soonest, latest = (0, 0) if self.later is None else window(self.later)
        return soonest - last - self.minutes, latest - first - self.minutes


class SoftConstraint(NamedTuple):
    """It is met if all its gaps hold. One that ``comes_first`` outweighs any number of others."""

    gaps: tuple[TimeLag, ...]
    comes_first: bool = False

    @property
    def jobs(self) -> set[int]:
        return {job for gap in self.gaps for job in (gap.earlier, gap.later) if job is not None}

    def is_met(self, starts: Mapping[int, int]) -> bool:
        return all(gap.spare(starts) >= 0 for gap in self.gaps)

    def is_possible(self, window: WindowOf) -> bool:
        return all(gap.spare_within(window)[1] >= 0 for gap in self.gaps)


def margin_constraints(problem: Problem, buffer: int) -> Iterator[SoftConstraint]:
    """That no departure be stale and, after that, that no margin be tight."""
    yard, jobs = problem.yard, problem.jobs
    for train in yard.arrivals:
        hump = problem.unloading[train.id]
        ready = train.minute + sum(job.duration for job in jobs[problem.chain[train.id][0] : hump])
        yield SoftConstraint((TimeLag(None, hump, ready + buffer),))
    for train in yard.departures:
        first, last = problem.chain[train.id][0], problem.chain[train.id][-1]
        if humps := problem.before[first]:
            yield SoftConstraint(
                tuple(TimeLag(hump, first, jobs[hump].duration + buffer) for hump in humps)
            )
        latest = train.minute - jobs[last].duration
        yield SoftConstraint((TimeLag(last, None, buffer - latest),))
        yield SoftConstraint((TimeLag(None, last, latest - STALE_AFTER),), comes_first=True)


def ideal_starts(problem: Problem, buffer: int) -> dict[int, int]:
    """By job, the start at which its train would not stand for longer than the buffer asks.

    An arrival's jobs follow one another from a buffer after it comes, so that a delay within the
    buffer moves none of them. A departure's do so until a buffer before it leaves. A through
    train stands for its timetable alone, and its jobs have no ideal.
    """
    starts = {}
    for train in (*problem.yard.arrivals, *problem.yard.departures):
        durations = {job: problem.jobs[job].duration for job in problem.chain[train.id]}
        minute = train.minute + buffer
        if train.id not in problem.unloading:
            minute = train.minute - buffer - sum(durations.values())
        for job, duration in durations.items():
            starts[job] = minute
            minute += duration
    return starts
