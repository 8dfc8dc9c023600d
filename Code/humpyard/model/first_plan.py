"""A plan in milliseconds, with no solver: something to return if the search is cut short."""

from collections.abc import Mapping
from heapq import heappop, heappush

from humpyard.model.problem import Problem
from humpyard.model.slicing import Part
from humpyard.model.windows import Windows
from humpyard.yard.clock import DAY
from humpyard.yard.parts import DEP

_HEAD_START = DAY // 4


def releases(problem: Problem, windows: Windows) -> list[int]:
    """When each job is first worth starting: a departure without wagons could start at any time."""
    times = list(windows.earliest)
    for train, chain in problem.chain.items():
        if train.direction == DEP and not problem.before[chain.start]:
            for job in chain:
                times[job] = max(times[job], windows.latest[job] - _HEAD_START)
    return times


def earliest_starts(problem: Problem, windows: Windows) -> dict[int, int] | None:
    """Each job as soon as it is ready, the most urgent first. Tracks are not looked at."""
    jobs, ready = problem.jobs, releases(problem, windows)
    waiting = [len(before) for before in problem.before]
    free_from = {machine.name: problem.horizon[0] for machine in problem.yard.machines}
    queue = sorted((ready[j], windows.latest[j], j) for j, count in enumerate(waiting) if not count)
    starts: dict[int, int] = {}
    while queue:
        wanted, latest, job = heappop(queue)
        _, task, duration, calendar = jobs[job]
        start = calendar.at_or_after(
            max(wanted, free_from[task.machine] if task.machine else wanted)
        )
        if start > latest:
            return None
        if start > wanted:
            heappush(queue, (start, latest, job))
            continue
        starts[job] = start
        if task.machine:
            free_from[task.machine] = start + duration
        for later in problem.after[job]:
            ready[later] = max(ready[later], start + duration)
            waiting[later] -= 1
            if not waiting[later]:
                heappush(queue, (ready[later], windows.latest[later], later))
    return starts


def peaks(problem: Problem, windows: Windows, starts: Mapping[int, int]) -> dict[str, int]:
    """The most trains on each site when every job is placed."""
    part = Part(problem, windows, {}, starts, [], problem.holds, problem.horizon)
    return {site: part.most_at_once(site) for site in problem.holds}
