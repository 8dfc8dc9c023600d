"""A plan in milliseconds, with no solver: something to return if the search is cut short."""

from heapq import heappop, heappush

from humpyard.model.problem import Problem
from humpyard.model.windows import Windows
from humpyard.yard.clock import DAY
from humpyard.yard.parts import DEP


def releases(problem: Problem, windows: Windows, head_start: int = DAY // 4) -> list[int]:
    """When each job is first worth starting: a departure without wagons could start at any time."""
    times = list(windows.earliest)
    for train, chain in problem.chain.items():
        if train.direction == DEP and not problem.before[chain.start]:
            for job in chain:
                times[job] = max(times[job], windows.latest[job] - head_start)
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
