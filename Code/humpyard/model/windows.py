"""The earliest and latest start of each job, propagated along trains and connections."""

from collections.abc import Mapping
from typing import NamedTuple

from humpyard.model.problem import Problem
from humpyard.yard.parts import ARR


class Windows(NamedTuple):
    """Both ends are allowed starts, and included. No valid plan starts a job outside them."""

    earliest: list[int]
    latest: list[int]

    @property
    def impossible(self) -> list[int]:
        """The jobs that have no start at all."""
        return [job for job, (low, high) in enumerate(zip(*self, strict=True)) if low > high]


def find_windows(problem: Problem, limits: Mapping[int, tuple[int, int]] | None = None) -> Windows:
    """Propagate rules 1 to 5, but for machine conflicts. ``limits`` narrows some jobs further."""
    jobs, times, limits = problem.jobs, problem.yard.times, limits or {}
    opens, closes = problem.horizon
    earliest, latest = [opens] * len(jobs), [closes] * len(jobs)
    for index, (train, _, _, calendar) in enumerate(jobs):
        ready = times[train] if train.direction == ARR else opens
        for other in problem.before[index]:
            ready = max(ready, earliest[other] + jobs[other].duration)
        if index in limits:
            ready = max(ready, limits[index][0])
        earliest[index] = calendar.at_or_after(ready)
    for index in reversed(range(len(jobs))):
        train, _, duration, calendar = jobs[index]
        due = closes if train.direction == ARR else times[train]
        for other in problem.after[index]:
            due = min(due, latest[other])
        if index in limits:
            due = min(due, limits[index][1] + duration)
        latest[index] = calendar.at_or_before(due - duration)
    return Windows(earliest, latest)
