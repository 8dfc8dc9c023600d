"""A plan in milliseconds, with no solver: something to return if the search is cut short."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush, heapreplace
from itertools import product
from typing import NamedTuple

from humpyard.intervals import fits
from humpyard.scheduling.features import ANY_YARD, CREW_RULES, INSTRUCTIONS, Feature
from humpyard.scheduling.parts import NEVER, Duty, Job, RosterDay, TrackAssignment
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.shift_rules import ShiftRules, Visit

SUPPORTS = ANY_YARD | CREW_RULES | INSTRUCTIONS | {Feature.PRECEDENCE_LAGS, Feature.SHORT_STAFF}


_WAITS = (180, 60)
"""Minutes that a job may wait for an agent who is on duty, the thriftiest first."""


def list_schedule(problem: Problem) -> Schedule | None:
    """Each job as soon as its machines and its agents are free, the most urgent first.

    Tracks are checked afterwards, so a few ways are tried. None if each breaks a rule.
    """
    if not problem.features <= SUPPORTS:
        return None
    soonest = problem.worthwhile_starts()
    releases, waits = [soonest], [0]
    if problem.pools:
        waits = list(_WAITS)
        if (in_turn := _when_a_track_is_free(problem, soonest)) != soonest:
            releases.insert(0, in_turn)
    for ready, wait in product(releases, waits):
        schedule = _Dispatcher(problem, wait).run(ready.copy())
        if schedule and _finds_tracks(schedule):
            return schedule
    return None


def _when_a_track_is_free(problem: Problem, soonest: list[int]) -> list[int]:
    """Later starts, by which each stay that ends at a fixed time follows another on its track."""
    ready = soonest.copy()
    for site in problem.tracks:
        timetabled = sorted(
            (use for use in site.uses if use.closer is None), key=lambda u: u.offset
        )
        for ahead, use in zip(timetabled, timetabled[site.units :], strict=False):
            for job in use.openers:
                ready[job] = max(ready[job], min(ahead.offset, problem.windows[job][1]))
    return ready


def _finds_tracks(schedule: Schedule) -> bool:
    """Whether the tracks suffice, when each stay in turn is given the shortest that will do."""
    problem = schedule.problem
    if problem.too_large or schedule.peak > problem.peak_limit:
        return False
    for site in problem.tracks:
        held = schedule.held(site)
        if not fits(held, site.units, site.losses):
            return False
        if not site.sizes:
            continue
        free_from = {size: [problem.horizon[0]] * units for size, units in site.sizes.items()}
        for (start, end), use in sorted(zip(held, site.uses, strict=True)):
            fitting = [size for size in free_from if use.fits(size) and free_from[size][0] <= start]
            if not fitting:
                return False
            heapreplace(free_from[fitting[0]], end)
            schedule.track_assignments[site.name, use.owner] = TrackAssignment(fitting[0], start)
    return True


@dataclass
class _Agent:
    """The break is taken in the first gap that holds it, and no job is begun that leaves none."""

    pool: int
    rules: ShiftRules
    jobs: list[int] = field(default_factory=list)
    worked: int = 0
    last: Visit | None = None
    break_start: int | None = None

    @property
    def roster_day(self) -> RosterDay:
        return self.rules.pool.roster_day

    def earliest(self, job: Job, wanted: int) -> int:
        if self.worked + job.duration > self.rules.capacity:
            return NEVER
        return self.rules.earliest_start(self.last, self._owes_break, job, wanted)

    def take(self, index: int, job: Job, start: int) -> None:
        if self._owes_break and self.rules.arrival_after_break(self.last, job) <= start:
            self.take_break()
        self.jobs.append(index)
        self.worked += job.duration
        self.last = Visit.to(job, start)

    def take_break(self) -> None:
        """As soon after the last job as it may be, if it is still owed."""
        if self._owes_break:
            free_from = self.last.end if self.last else self.rules.pool.start
            self.break_start = max(free_from, self.rules.pool.break_starts[0])

    @property
    def _owes_break(self) -> bool:
        return self.break_start is None and self.rules.pool.break_minutes > 0


class _Offer(NamedTuple):
    """When an agent could start a job. At one minute, the lowest ``rank`` is preferred."""

    start: int
    rank: tuple[int, ...]
    agent: _Agent


class _Dispatcher:
    """A job waits up to ``wait`` minutes for an agent on duty, if as many remain after that."""

    def __init__(self, problem: Problem, wait: int) -> None:
        self.problem, self.wait = problem, wait
        self.starts: dict[int, int] = {}
        # Each list is a heap of the minutes from which a machine's units are free.
        self._machines: dict[int, list[tuple[list[int], int]]] = defaultdict(list)
        for resource in problem.resources:
            free_from = [problem.horizon[0]] * resource.units
            for job, minutes in resource.jobs.items():
                self._machines[job].append((free_from, minutes))
        self._agents: dict[int, list[_Agent]] = defaultdict(list)
        self._called: Counter[RosterDay] = Counter()
        self._skills = [len(problem.groups_of(pool)) for pool in range(len(problem.pools))]

    def run(self, ready: list[int]) -> Schedule | None:
        problem = self.problem
        latest = [last for _, last in self.problem.windows]
        waiting = [len(before) for before in problem.before]
        queue = sorted((ready[j], latest[j], j) for j, count in enumerate(waiting) if not count)
        while queue:
            wanted, _, job = heappop(queue)
            start, crew = self._offer(job, wanted, ready[job])
            if start > latest[job]:
                return None
            if start > wanted:
                heappush(queue, (start, latest[job], job))
                continue
            self._book(job, start, crew)
            for after in problem.after[job]:
                ready[after] = max(ready[after], start + problem.start_gap(job, after))
                waiting[after] -= 1
                if not waiting[after]:
                    heappush(queue, (ready[after], latest[after], after))
        agents = [agent for on_duty in self._agents.values() for agent in on_duty]
        for agent in agents:
            agent.take_break()
        duties = [Duty(agent.pool, tuple(agent.jobs), agent.break_start) for agent in agents]
        return Schedule.of_duties(problem, self.starts, duties)

    def _offer(self, index: int, wanted: int, ready: int) -> tuple[int, list[_Agent]]:
        """A start and a crew. A new agent is called in only if none on duty is free soon enough."""
        job, latest = self.problem.jobs[index], self.problem.windows[index][1]
        for free_from, _ in self._machines.get(index, ()):
            wanted = max(wanted, free_from[0])
        if not job.agents:
            return job.calendar.at_or_after(wanted), []
        patience = max(wanted, min(ready + self.wait, latest - self.wait))
        # Most jobs find their crew soon, which spares a look at every pool in their window.
        crew = self._crew(index, wanted, patience, min(patience, latest))
        if not crew and self.problem.allows_unstaffed:
            return job.calendar.at_or_after(wanted), []
        crew = crew or self._crew(index, wanted, patience, latest)
        start = max((offer.start for offer in crew), default=latest + 1)
        return start, [offer.agent for offer in crew]

    def _crew(self, index: int, wanted: int, patience: int, latest: int) -> list[_Offer]:
        """The best offers that start by ``latest``, or none if there are too few."""

        def preference(offer: _Offer) -> tuple[object, ...]:
            return not (offer.agent.jobs and offer.start <= patience), offer.start, offer.rank

        crew: list[_Offer] = []
        for offer in sorted(self._offers(index, wanted, latest), key=preference):
            day, limit = offer.agent.roster_day, offer.agent.rules.pool.agents
            called = [
                other for other in crew if not other.agent.jobs and other.agent.roster_day == day
            ]
            if offer.agent.jobs or len(called) < limit - self._called[day]:
                crew.append(offer)
            if len(crew) == self.problem.jobs[index].agents:
                return crew
        return []

    def _offers(self, index: int, wanted: int, latest: int) -> Iterator[_Offer]:
        """From each agent on duty, and from as many new ones of each pool as the job needs."""
        problem, job = self.problem, self.problem.jobs[index]
        for number, (_, last) in problem.pools_for(index, wanted, latest).items():
            pool = problem.pools[number]
            for agent in self._agents[number]:
                if (start := agent.earliest(job, wanted)) <= last:
                    # A specialist goes first, and then whoever is there already.
                    is_away = agent.last is None or agent.last.location != job.location
                    yield _Offer(start, (self._skills[number], number, is_away), agent)
            spare = pool.agents - self._called[pool.roster_day]
            for _ in range(min(spare, job.agents)):
                agent = _Agent(number, problem.shift_rules[number])
                if (start := agent.earliest(job, wanted)) <= last:
                    yield _Offer(start, (-spare, number), agent)

    def _book(self, job: int, start: int, crew: list[_Agent]) -> None:
        self.starts[job] = start
        for free_from, minutes in self._machines.get(job, ()):
            heapreplace(free_from, start + minutes)
        for agent in crew:
            if not agent.jobs:
                self._agents[agent.pool].append(agent)
                self._called[agent.roster_day] += 1
            agent.take(job, self.problem.jobs[job], start)
