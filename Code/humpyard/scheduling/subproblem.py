"""Free some jobs of a long problem, at a cost that does not grow with the horizon."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from humpyard.clock import Span
from humpyard.scheduling.parts import Resource, Use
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
    span = problem.horizon[0], problem.horizon[1] + problem.overhang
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
    nothing_free = Subproblem(problem, {}, placed, span)
    free = propagate(problem, allowed, nothing_free.window)
    if problem.impossible or any(earliest > latest for earliest, latest in free.values()):
        return replace(nothing_free, impossible=True)
    return replace(nothing_free, free=free)
