"""The agents' work as jobs move: where another job fits in, and exchanges between two agents."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from operator import ne
from typing import NamedTuple

from humpyard.clock import Span
from humpyard.scheduling.parts import Duty
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.shift_rules import Visit
from humpyard.solvers.budget import Budget


class Opening(NamedTuple):
    """A job could start within a ``window`` if these ``agents`` did it."""

    window: Span
    agents: tuple[int, ...]
    added_changes: int = 0
    """How many more changes of site there would then be."""


class Duties:
    """Agents are known by their rank. Each break falls wherever its shift has room for it."""

    def __init__(self, schedule: Schedule, starts: dict[int, int]) -> None:
        """``starts`` are the jobs' starts, which the caller changes as it moves them."""
        self.problem, self._starts = schedule.problem, starts
        duties = schedule.duties()
        self._pool_of = [duty.pool for duty in duties]
        self._rules = [self.problem.shift_rules[duty.pool] for duty in duties]
        self._groups = [set(self.problem.groups_of(duty.pool)) for duty in duties]
        self._work = [list(duty.jobs) for duty in duties]
        self._locations = [job.location for job in self.problem.jobs]
        self._members: dict[int, list[int]] = defaultdict(list)
        self._agents: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for agent, duty in enumerate(duties):
            self._members[duty.pool].append(agent)
            for job in duty.jobs:
                self._agents[job] += (agent,)

    def listed(self) -> list[Duty]:
        return [
            Duty(
                self._pool_of[agent],
                tuple(work),
                self._rules[agent].first_break(self._visits(work)),
            )
            for agent, work in enumerate(self._work)
            if work
        ]

    def openings(self, job: int, window: Span) -> Iterator[Opening]:
        """A job for one agent may go to any who is on duty. Several agents keep theirs."""
        agents = self._agents[job]
        if len(agents) != 1:
            yield Opening(self._shared_gap(job, window), agents)
            return
        own = self._work[agents[0]]
        saved = self._changes(own) - self._changes([other for other in own if other != job])
        for pool, within in self.problem.pools_for(job, *window).items():
            for agent in self._members.get(pool, ()):
                for gap, added in self._gaps(agent, job, within):
                    yield Opening(gap, (agent,), added - saved)

    def give(self, job: int, start: int, agents: tuple[int, ...]) -> bool:
        """Give the job to these agents, for this start, unless a shift would break a rule."""
        old, self._starts[job] = self._starts[job], start
        work = {
            agent: [other for other in self._work[agent] if other != job]
            for agent in (*self._agents[job], *agents)
        }
        for agent in agents:
            work[agent] = sorted([*work[agent], job], key=self._starts.__getitem__)
        is_allowed = all(self._can_do(agent, jobs) for agent, jobs in work.items())
        self._starts[job] = old
        if is_allowed:
            for agent, jobs in work.items():
                self._assign(agent, jobs)
        return is_allowed

    def exchange(self, budget: Budget) -> int:
        """Let agents swap their work for a while, for fewer changes of site. Counts the swaps."""
        swaps = 0
        for agent in range(len(self._work)):
            if not self._changes(self._work[agent]) or budget.over:
                continue
            for pool in self.problem.pools_during(*self._rules[agent].pool.hours):
                for colleague in self._members.get(pool, ()):
                    if colleague != agent and self._swap(agent, colleague):
                        swaps += 1
        return swaps

    def _swap(self, agent: int, colleague: int) -> bool:
        mine, theirs = self._work[agent], self._work[colleague]
        if self._groups[agent].isdisjoint(self._groups[colleague]):
            return False
        fewest, best = self._changes(mine) + self._changes(theirs), None
        for (my_first, their_first), (my_last, their_last) in combinations(
            self._cuts(mine, theirs), 2
        ):
            new = (
                mine[:my_first] + theirs[their_first:their_last] + mine[my_last:],
                theirs[:their_first] + mine[my_first:my_last] + theirs[their_last:],
            )
            changes = sum(map(self._changes, new))
            if changes < fewest and all(map(self._can_do, (agent, colleague), new)):
                fewest, best = changes, new
        if best:
            self._assign(agent, best[0])
            self._assign(colleague, best[1])
        return best is not None

    def _cuts(self, mine: list[int], theirs: list[int]) -> Iterator[tuple[int, int]]:
        """For each time at which neither agent is in mid-job, how many jobs each has done."""
        jobs_passed, free_from = [0, 0], self.problem.horizon[0]
        both = [(self._starts[job], side, job) for side in (0, 1) for job in (mine, theirs)[side]]
        for start, side, job in sorted(both):
            if start >= free_from:
                yield jobs_passed[0], jobs_passed[1]
            jobs_passed[side] += 1
            free_from = max(free_from, self._end(job))
        yield jobs_passed[0], jobs_passed[1]

    def _shared_gap(self, job: int, window: Span) -> Span:
        """The starts round its own at which all the job's agents are free."""
        start = self._starts[job]
        for agent in self._agents[job]:
            gaps = (gap for gap, _ in self._gaps(agent, job, window))
            window = next(((a, b) for a, b in gaps if a <= start <= b), (start, start))
        return window

    def _gaps(self, agent: int, job: int, window: Span) -> Iterator[tuple[Span, int]]:
        """Starts between the agent's other jobs, each with the changes of site that it adds.

        They are only worth a try: ``give`` asks the shift's rules.
        """
        rules, locations = self._rules[agent], self._locations
        pool, duration = rules.pool, self.problem.jobs[job].duration
        # The break may need the gap too, before the job or after it.
        spared = [(0, 0)]
        if pool.break_minutes:
            spared += [(pool.break_minutes, 0), (0, pool.break_minutes)]
        others = [other for other in self._work[agent] if other != job]
        for before, after in pairwise([None, *others, None]):
            first, last = pool.start, pool.end - duration
            if before is not None:
                first = self._end(before) + rules.walk(locations[before], locations[job])
            if after is not None:
                last = self._starts[after] - duration - rules.walk(locations[job], locations[after])
            if max(first, window[0]) > min(last, window[1]):
                continue
            around = [other for other in (before, job, after) if other is not None]
            added = self._changes(around) - self._changes([near for near in around if near != job])
            for ahead, behind in spared:
                gap = max(first + ahead, window[0]), min(last - behind, window[1])
                if gap[0] <= gap[1]:
                    yield gap, added

    def _can_do(self, agent: int, work: Sequence[int]) -> bool:
        return self._rules[agent].allow(self._visits(work))

    def _visits(self, work: Sequence[int]) -> list[Visit]:
        jobs, starts = self.problem.jobs, self._starts
        return [Visit.to(jobs[job], starts[job]) for job in work]

    def _assign(self, agent: int, work: list[int]) -> None:
        for job in self._work[agent]:
            self._agents[job] = tuple(other for other in self._agents[job] if other != agent)
        for job in work:
            self._agents[job] += (agent,)
        self._work[agent] = work

    def _changes(self, work: Sequence[int]) -> int:
        locations = [self._locations[job] for job in work]
        return sum(map(ne, locations, locations[1:]))

    def _end(self, job: int) -> int:
        return self._starts[job] + self.problem.jobs[job].duration
