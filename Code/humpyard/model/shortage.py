"""Too few agents, by counting: more work must be done in a period than the rosters can give."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from humpyard.model.problem import Problem
from humpyard.model.windows import Windows
from humpyard.yard.clock import WEEK, Span
from humpyard.yard.parts import TrainId

_LONGEST = 2 * WEEK
_FEW_JOBS = 40
"""Periods run between changes of shift and, up to so many jobs, the ends of their windows."""


class Shortage(NamedTuple):
    """``work`` and ``supply`` are minutes; ``trains`` bring that work."""

    span: Span
    sites: tuple[str, ...]
    rosters: tuple[str, ...]
    work: int
    supply: int
    trains: tuple[TrainId, ...]


def find_shortages(problem: Problem, windows: Windows) -> Iterator[Shortage]:
    """Periods that are short, each as brief as can be, and no two on one site at one time."""
    names = sorted({task.site for task in problem.yard.tasks})
    found: list[Shortage] = []
    for count in range(1, len(names) + 1):
        for sites in combinations(names, count):
            taken = [one.span for one in found if not set(one.sites).isdisjoint(sites)]
            for shortage in _short_periods(problem, windows, sites, taken):
                found.append(shortage)
                yield shortage


def _short_periods(
    problem: Problem, windows: Windows, sites: tuple[str, ...], taken: list[Span]
) -> Iterator[Shortage]:
    jobs = np.flatnonzero([job.task.site in sites for job in problem.jobs])
    pools = [pool for pool in problem.pools if not pool.sites.isdisjoint(sites)]
    if not len(jobs) or not pools:
        return
    earliest, latest = (np.array(ends)[jobs] for ends in windows)
    durations = np.array([problem.jobs[job].duration for job in jobs])
    pools.sort(key=lambda pool: pool.roster_day)
    _, days = np.unique([str(pool.roster_day) for pool in pools], return_inverse=True)
    opens, closes, agents = np.array([(pool.start, pool.end, pool.agents) for pool in pools]).T
    edges = np.unique([opens, closes])
    if len(jobs) <= _FEW_JOBS:
        edges = np.unique([*edges, *earliest, *(latest + durations)])
    since = int(edges[0])
    for end in edges.tolist():
        floor = max([since, end - _LONGEST, *(last for first, last in taken if first < end)])
        starts = edges[(edges >= floor) & (edges < end)][:, None]
        if not len(starts):
            continue
        near = (earliest + durations > floor) & (latest < end)
        # The least overlap of a job with a period is at one end of its window.
        inside = np.minimum(earliest[near] + durations[near] - starts, end - latest[near])
        work = np.clip(inside, 0, np.minimum(durations[near], end - starts))
        on = np.flatnonzero((closes > floor) & (opens < end))
        given = np.maximum(np.minimum(closes[on], end) - np.maximum(opens[on], starts), 0)
        # A roster's agents for a day are shared between its cycles: at best, all take the longest.
        firsts = np.flatnonzero(np.diff(days[on], prepend=-1))
        supply = np.maximum.reduceat(given * agents[on], firsts, axis=1).sum(axis=1)
        if len(short := np.flatnonzero(work.sum(axis=1) > supply)):
            row, since = short[-1], end
            trains = {problem.jobs[job].train for job in jobs[near][work[row] > 0]}
            yield Shortage(
                (int(starts[row, 0]), end),
                sites,
                tuple(sorted({pools[pool].roster for pool in on[given[row] > 0]})),
                int(work[row].sum()),
                int(supply[row]),
                tuple(sorted(trains, key=lambda train: (problem.yard.times[train], train))),
            )
