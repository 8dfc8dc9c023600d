"""A crew plan in milliseconds, with no solver, where the rosters have agents to spare."""

from collections import Counter, defaultdict
from heapq import heappop, heappush

from humpyard.model.first_plan import releases
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import RosterDay, Staffing

_WAITS = (180, 60)
"""A job waits up to so many minutes for an agent on duty, if as many again remain after that."""


def first_crews(slicer: Slicer, peak: int) -> Staffing | None:
    """Each job as soon as an agent is free, the most urgent first. None if that breaks a rule."""
    return next(filter(None, (_dispatch(slicer, peak, wait) for wait in _WAITS)), None)


def _dispatch(slicer: Slicer, peak: int, wait: int) -> Staffing | None:
    problem, latest = slicer.problem, slicer.windows.latest
    ready, waiting = releases(problem, slicer.windows), [len(jobs) for jobs in problem.before]
    queue = sorted((ready[job], latest[job], job) for job, count in enumerate(waiting) if not count)
    desk = _Desk(slicer, wait)
    while queue:
        wanted, _, job = heappop(queue)
        if not (offer := desk.offer(job, wanted, ready[job])):
            return None
        if (start := offer[0]) > wanted:
            heappush(queue, (start, latest[job], job))
            continue
        desk.book(job, *offer)
        for later in problem.after[job]:
            ready[later] = max(ready[later], start + problem.jobs[job].duration)
            waiting[later] -= 1
            if not waiting[later]:
                heappush(queue, (ready[later], latest[later], later))
    if not slicer.fits(desk.starts, peak):
        return None
    return Staffing(problem, desk.starts, desk.pool_of)


class _Desk:
    """Knows when each machine and each agent on duty is next free."""

    def __init__(self, slicer: Slicer, wait: int) -> None:
        self.problem, self.latest, self.wait = slicer.problem, slicer.windows.latest, wait
        self.starts: dict[int, int] = {}
        self.pool_of: dict[int, int] = {}
        self._machines: dict[str | None, int] = {}
        self._agents: dict[int, list[int]] = defaultdict(list)
        self._called: Counter[RosterDay] = Counter()

    def offer(self, job: int, wanted: int, ready: int) -> tuple[int, int] | None:
        """``(start, pool)``, calling in a new agent only if none on duty is free soon enough."""
        _, task, duration, calendar = self.problem.jobs[job]
        wanted = max(wanted, self._machines.get(task.machine, wanted))
        on_duty, called_in = [], []
        for index in self.problem.pools_for(job, wanted, self.latest[job]):
            pool, agents = self.problem.pools[index], self._agents[index]
            last = min(self.latest[job], pool.end - duration)
            if agents and (start := calendar.at_or_after(max(wanted, agents[0]))) <= last:
                on_duty.append((start, len(pool.sites), index))
            if (spare := pool.agents - self._called[pool.roster_day]) > 0:
                called_in.append((calendar.at_or_after(max(wanted, pool.start)), -spare, index))
        patience = min(ready + self.wait, self.latest[job] - self.wait)
        soon = [offer for offer in on_duty if offer[0] <= max(wanted, patience)]
        best = min(soon or on_duty + called_in, default=None)
        return best and (best[0], best[2])

    def book(self, job: int, start: int, pool: int) -> None:
        _, task, duration, _ = self.problem.jobs[job]
        agents = self._agents[pool]
        if agents and agents[0] <= start:
            heappop(agents)
        else:
            self._called[self.problem.pools[pool].roster_day] += 1
        heappush(agents, start + duration)
        if task.machine:
            self._machines[task.machine] = start + duration
        self.starts[job], self.pool_of[job] = start, pool
