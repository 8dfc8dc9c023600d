"""What makes a valid schedule a good one. This is the one place that states margins to a search."""

from collections.abc import Iterator

from humpyard.scheduling.parts import SoftConstraint, TimeLag
from humpyard.scheduling.problem import Problem
from humpyard.translate.to_problem import unloading_job
from humpyard.yard.figures import STALE_AFTER
from humpyard.yard.parts import DEP
from humpyard.yard.yard import Yard


def margin_constraints(problem: Problem, yard: Yard, buffer: int) -> Iterator[SoftConstraint]:
    """That no departure be stale and, after that, that no margin be tight."""
    jobs = problem.jobs
    for train in yard.arrivals:
        hump = unloading_job(problem, yard, train.id)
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


def ideal_starts(problem: Problem, yard: Yard, buffer: int) -> dict[int, int]:
    """By job, the start at which its train would not stand for longer than the buffer asks.

    An arrival's jobs follow one another from a buffer after it comes, so that a delay within the
    buffer moves none of them. A departure's do so until a buffer before it leaves. A through
    train stands for its timetable alone, and its jobs have no ideal.
    """
    starts = {}
    for train in (*yard.arrivals, *yard.departures):
        durations = {job: problem.jobs[job].duration for job in problem.chain[train.id]}
        minute = train.minute + buffer
        if train.id.direction == DEP:
            minute = train.minute - buffer - sum(durations.values())
        for job, duration in durations.items():
            starts[job] = minute
            minute += duration
    return starts
