"""A plan in milliseconds, with no solver: something to return if the search is cut short."""

from collections import Counter, defaultdict
from heapq import heappop, heappush, heapreplace

from humpyard.problem.loads import fits
from humpyard.problem.parts import RosterDay, Stand
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.tuning import Tuning


def list_schedule(problem: Problem, tuning: Tuning) -> Schedule | None:
    """Each job as soon as its machines and an agent are free, the most urgent first.

    Tracks are only looked at afterwards. None if the result breaks a rule.
    """
    for wait in tuning.crews.waits if problem.pools else (0,):
        schedule = _Dispatcher(problem, wait).run(problem.worthwhile_starts(tuning.peak.head_start))
        if schedule and _finds_tracks(schedule):
            return schedule
    return None


def _finds_tracks(schedule: Schedule) -> bool:
    """Whether the tracks suffice, when each stay in turn is given the shortest that will do."""
    problem = schedule.problem
    if problem.too_large or schedule.peak > problem.peak_limit:
        return False
    for site in problem.tracks:
        held = schedule.held(site)
        if not fits(held, site.units, site.losses):
            return False
        free_from = {size: [problem.horizon[0]] * units for size, units in site.sizes.items()}
        for (start, end), use in sorted(zip(held, site.uses, strict=True)) if site.sizes else ():
            fitting = (
                size for size in free_from if size >= use.size and free_from[size][0] <= start
            )
            if (size := next(fitting, None)) is None:
                return False
            heapreplace(free_from[size], end)
            schedule.stands[site.name, use.train] = Stand(size, start)
    return True


class _Dispatcher:
    """A job waits up to ``wait`` minutes for an agent on duty, if as many remain after that."""

    def __init__(self, problem: Problem, wait: int) -> None:
        self.problem, self.wait = problem, wait
        self.starts: dict[int, int] = {}
        self.pool_of: dict[int, int] = {}
        # Each list is a heap of the minutes from which a machine's units, or agents, are free.
        self._machines: dict[int, list[tuple[list[int], int]]] = defaultdict(list)
        for resource in problem.resources:
            free_from = [problem.horizon[0]] * resource.units
            for job, minutes in resource.jobs.items():
                self._machines[job].append((free_from, minutes))
        self._agents: dict[int, list[int]] = defaultdict(list)
        self._called: Counter[RosterDay] = Counter()

    def run(self, ready: list[int]) -> Schedule | None:
        problem, latest = self.problem, [last for _, last in self.problem.windows]
        waiting = [len(before) for before in problem.before]
        queue = sorted((ready[j], latest[j], j) for j, count in enumerate(waiting) if not count)
        while queue:
            wanted, _, job = heappop(queue)
            start, pool = self._offer(job, wanted, ready[job])
            if start > latest[job]:
                return None
            if start > wanted:
                heappush(queue, (start, latest[job], job))
                continue
            self._book(job, start, pool)
            for after in problem.after[job]:
                ready[after] = max(ready[after], start + problem.jobs[job].duration)
                waiting[after] -= 1
                if not waiting[after]:
                    heappush(queue, (ready[after], latest[after], after))
        return Schedule(problem, self.starts, self.pool_of)

    def _offer(self, job: int, wanted: int, ready: int) -> tuple[int, int | None]:
        """A start and a pool. A new agent is called in only if none on duty is free soon enough."""
        calendar, latest = self.problem.jobs[job].calendar, self.problem.windows[job][1]
        for free_from, _ in self._machines.get(job, ()):
            wanted = max(wanted, free_from[0])
        if not self.problem.jobs[job].agents:
            return calendar.at_or_after(wanted), None
        on_duty, called_in = [], []
        for index, (first, last) in self.problem.pools_for(job, wanted, latest).items():
            pool, agents = self.problem.pools[index], self._agents[index]
            if agents and (start := calendar.at_or_after(max(wanted, agents[0]))) <= last:
                on_duty.append((start, len(pool.sites), index))
            if (spare := pool.agents - self._called[pool.roster_day]) > 0:
                called_in.append((first, -spare, index))
        patience = max(wanted, min(ready + self.wait, latest - self.wait))
        soon = [offer for offer in on_duty if offer[0] <= patience]
        start, _, index = min(soon or on_duty + called_in, default=(latest + 1, 0, 0))
        return start, index

    def _book(self, job: int, start: int, pool: int | None) -> None:
        self.starts[job] = start
        for free_from, minutes in self._machines.get(job, ()):
            heapreplace(free_from, start + minutes)
        if pool is not None:
            self.pool_of[job], agents = pool, self._agents[pool]
            if agents and agents[0] <= start:
                heappop(agents)
            else:
                self._called[self.problem.pools[pool].roster_day] += 1
            heappush(agents, start + self.problem.jobs[job].duration)
