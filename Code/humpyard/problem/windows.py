"""The earliest and latest start of jobs, propagated along the precedences."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from humpyard.problem.parts import WindowOf
from humpyard.yard.clock import Span

if TYPE_CHECKING:
    from humpyard.problem.problem import Problem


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
