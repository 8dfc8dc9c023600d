"""When a conflict happens."""

from collections.abc import Sequence

from humpyard.problem.loads import Load, overloads
from humpyard.problem.parts import Resource
from humpyard.problem.problem import Problem
from humpyard.yard.clock import Span


def place_in(problem: Problem, wider: Problem) -> Problem | None:
    """An excerpt's problem, in the windows that the whole yard leaves it if it leaves any."""
    limits = {
        job: wider.windows[same]
        for train, chain in problem.chain.items()
        for job, same in zip(chain, wider.chain[train], strict=True)
    }
    return next((p for p in (problem.narrowed(limits), problem) if not p.impossible), None)


def extent(problem: Problem, jobs: list[int]) -> Span:
    """The period in which these jobs must be done."""
    ends = [problem.windows[job][1] + problem.jobs[job].duration for job in jobs]
    return min(problem.windows[job][0] for job in jobs), max(ends)


def surely_crowded(
    problem: Problem, site: Resource, room: int, lost: Sequence[Load]
) -> Span | None:
    """The first period all through which the site is over its room, however the work is timed."""
    over = overloads([use.surely(problem.window) for use in site.uses], room, lost)
    return over[0] if over else None


def maybe_crowded(problem: Problem, site: Resource, room: int, lost: Sequence[Load]) -> Span | None:
    """The period outside which the site cannot come to be over its room."""
    if not (over := overloads([use.possibly(problem.window) for use in site.uses], room, lost)):
        return None
    # A site only overflows when a train comes or a track goes.
    rises = [use.begins(problem.window)[1] for use in site.uses] + [start for start, _, _ in lost]
    return over[0][0], max(over[0][0] + 1, min(over[-1][1], max(rises)))
