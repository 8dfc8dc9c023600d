"""Move one job at a time to its best start, with all the others where they are."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, pairwise, product
from operator import ne
from typing import NamedTuple

import numpy as np

from humpyard.clock import DAY, HOUR, Span
from humpyard.intervals import pieces
from humpyard.scheduling.parts import NEVER, Duty, SoftConstraint, Use
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.shift_rules import Visit
from humpyard.solvers.budget import Budget


@dataclass(frozen=True)
class SlideTuning:
    """How far the slides go."""

    site_change: int = 2 * HOUR
    """Minutes of a task's standing that are worth one more change of site for an agent."""
    slide_passes: int = 3
    """Passes that move each job alone. Later ones move hardly any. The first needs no effort."""


class Slides:
    """The best start leaves the fewest soft constraints unmet, then is nearest to its ideal.

    With crews, a job may pass to another agent on duty, and a change of site counts as distance.
    """

    def __init__(
        self,
        schedule: Schedule,
        cap: int,
        soft_constraints: Mapping[int, list[SoftConstraint]],
        ideal: Mapping[int, int],
        budget: Budget,
    ) -> None:
        self.problem = schedule.problem
        self._soft_constraints = soft_constraints
        self._ideal = ideal
        self._budget, self._tuning = budget, budget.tuning(SlideTuning)
        self._track_assignments = schedule.track_assignments
        self._capacity = FreeCapacity(schedule, cap)
        self.starts = self._capacity.starts
        self._duties = Duties(schedule, self.starts)

    def run(self) -> Schedule:
        """Jobs that come sooner make way in the order of work, and the others in reverse."""
        jobs = sorted({*self._ideal, *self._soft_constraints})
        budget = self._budget
        for _ in range(self._tuning.slide_passes):
            moves = self._duties.exchange(budget) if self._ideal else 0
            moves += sum(self._slide(job) for job in budget.in_time([*jobs, *reversed(jobs)]))
            budget.charge(2 * len(jobs) * budget.prices.per_slide)
            if not moves or not budget.left:
                break
        schedule = Schedule.of_duties(self.problem, self.starts, self._duties.listed())
        schedule.track_assignments = dict(self._track_assignments)
        return schedule

    def _slide(self, job: int) -> bool:
        old, capacity = self.starts[job], self._capacity
        earliest, latest = self._window(job)
        if earliest == latest:
            return False
        ideal, wanted = self._ideal.get(job, old), [*self._wanted(job)]

        def cost(start: int, added_changes: int = 0) -> tuple[int, int, int]:
            unmet = [comes_first for (a, b), comes_first in wanted if not a <= start <= b]
            walking = added_changes * self._tuning.site_change
            return sum(unmet), len(unmet), abs(start - ideal) + walking

        edges = {ideal, *(edge for span, _ in wanted for edge in span if abs(edge) != NEVER)}
        old_cost = cost(old)
        aims = {min(max(edge, earliest), latest) for edge in edges}
        if not (aims := {aim for aim in aims if cost(aim) < old_cost}):
            return False
        openings = self._duties.openings(job, capacity.reach(job, earliest, latest))
        capacity.lift(job)
        places = sorted(
            (cost(start, added_changes), start, agents)
            for window, agents, added_changes in openings
            for aim in aims
            for start in self._nearest(job, aim, window)
        )
        for new_cost, start, agents in places:
            if new_cost < old_cost and self._duties.give(job, start, agents):
                capacity.put_down(job, start)
                return True
        capacity.put_down(job, old)
        return False

    def _window(self, job: int) -> Span:
        problem, starts, jobs = self.problem, self.starts, self.problem.jobs
        earliest, latest = problem.windows[job]
        if problem.week:
            # A stay that grew by a whole week would meet its own repeat.
            earliest = max(earliest, starts[job] - 6 * DAY)
            latest = min(latest, starts[job] + 6 * DAY)
        for before in problem.before[job]:
            earliest = max(earliest, starts[before] + problem.start_gap(before, job))
        for after in problem.after[job]:
            latest = min(latest, starts[after] - problem.start_gap(job, after))
        return jobs[job].calendar.at_or_after(earliest), jobs[job].calendar.at_or_before(latest)

    def _wanted(self, job: int) -> Iterator[tuple[Span, bool]]:
        """For each soft constraint up to this job alone: the starts that meet it, and its rank."""
        starts = self.starts
        for soft_constraint in self._soft_constraints.get(job, ()):
            first, last = -NEVER, NEVER
            for lag in soft_constraint.lags:
                if job == lag.later:
                    first = max(first, starts[job] - lag.spare(starts))
                elif job == lag.earlier:
                    last = min(last, starts[job] + lag.spare(starts))
                elif lag.spare(starts) < 0:
                    break
            else:
                yield (first, last), soft_constraint.comes_first

    def _nearest(self, job: int, aim: int, window: Span) -> Iterator[int]:
        """The nearest possible start on each side of a minute."""
        calendar, (earliest, latest) = self.problem.jobs[job].calendar, window
        aim = min(max(aim, earliest), latest)
        for direction, allowed in ((1, calendar.at_or_after), (-1, calendar.at_or_before)):
            start = allowed(aim)
            while earliest <= start <= latest:
                if (chance := self._capacity.next_chance(job, start, direction)) == start:
                    yield start
                    break
                start = allowed(chance)
            if start == aim:
                return


# What each resource has free at each minute, as single jobs are moved.


class FreeUnits:
    """The units of one resource, or of one size of it, that are free at each minute."""

    def __init__(self, problem: Problem, units: int) -> None:
        span = problem.week or (problem.horizon[0], problem.horizon[1] + problem.overhang)
        self._origin, self._week = span[0], problem.week
        self._free = np.full(span[1] - span[0], units, np.int32)

    def take(self, start: int, end: int, units: int = 1) -> None:
        for piece in pieces((start, end), self._week):
            self._free[self._minutes(*piece)] -= units

    def limit_to(self, units: int) -> None:
        np.minimum(self._free, units, out=self._free)

    def lacking(self, start: int, end: int, units: int = 1) -> Span | None:
        """The first and the last minute of a period at which so many are not free, if any."""
        if start >= end:
            return None
        if self._week:
            parts = [self._free[self._minutes(*part)] for part in pieces((start, end), self._week)]
            free = np.concatenate(parts)
        else:
            free = self._free[self._minutes(start, end)]
        minutes = (free < units).nonzero()[0]
        return (start + int(minutes[0]), start + int(minutes[-1])) if len(minutes) else None

    def _minutes(self, start: int, end: int) -> slice:
        return slice(max(0, start - self._origin), max(0, end - self._origin))


class FreeCapacity:
    """Each use keeps its size of unit, and the peak's resource has no more units than ``cap``."""

    def __init__(self, schedule: Schedule, cap: int) -> None:
        problem = schedule.problem
        self.starts = dict(schedule.starts)
        self._turns: dict[int, list[tuple[FreeUnits, int]]] = defaultdict(list)
        """By job, the units that it holds alone, each with the minutes for which it does."""
        self._stays: dict[int, dict[FreeUnits, list[Use]]] = defaultdict(dict)
        """By job, the other uses that it may open or close."""
        for resource in problem.resources:
            free = FreeUnits(problem, resource.units)
            for loss in resource.losses:
                free.take(*loss)
            if resource is problem.peak_resource:
                free.limit_to(cap)
            by_size = {size: FreeUnits(problem, units) for size, units in resource.sizes.items()}
            for size, losses in resource.size_losses.items():
                for loss in losses:
                    by_size[size].take(*loss)
            for use in resource.uses:
                self._add(use, free)
                if (
                    assigned := schedule.track_assignments.get((resource.name, use.owner))
                    if by_size
                    else None
                ):
                    self._add(use, by_size[assigned.size])

    def reach(self, job: int, earliest: int, latest: int) -> Span:
        """Narrow a job's window to where the uses that it opens or closes have units to grow in."""
        for free, uses in self._stays[job].items():
            begins = [
                use.lasts(self.starts)[0] - lag
                for use in uses
                for opener, lag in use.openings
                if opener == job
            ]
            # Each use that begins later than a minute needs one more unit to cover it.
            for units, begin in enumerate(sorted(begins, reverse=True), 1):
                if lacking := free.lacking(earliest, begin, units):
                    earliest = lacking[1] + 1
            offsets = [use.offset for use in uses if job == use.closer]
            for offset in offsets:
                if lacking := free.lacking(
                    self.starts[job] + offset, latest + offset, len(offsets)
                ):
                    latest = lacking[0] - offset
        return earliest, latest

    def lift(self, job: int) -> None:
        """Give back the units that a job holds alone, until it is put down again."""
        for free, minutes in self._turns[job]:
            free.take(self.starts[job], self.starts[job] + minutes, -1)

    def next_chance(self, job: int, start: int, direction: int) -> int:
        """``start`` if a lifted job has its units then; else the next minute to try."""
        for free, minutes in self._turns[job]:
            if lacking := free.lacking(start, start + minutes):
                return lacking[1] + 1 if direction > 0 else lacking[0] - minutes
        return start

    def put_down(self, job: int, start: int) -> None:
        for free, minutes in self._turns[job]:
            free.take(start, start + minutes)
        if start == self.starts[job]:
            return
        held = [(free, use) for free, uses in self._stays[job].items() for use in uses]
        old = [use.lasts(self.starts) for _, use in held]
        self.starts[job] = start
        for (free, use), span in zip(held, old, strict=True):
            if (new := use.lasts(self.starts)) != span:
                free.take(*span, -1)
                free.take(*new)

    def _add(self, use: Use, free: FreeUnits) -> None:
        free.take(*use.lasts(self.starts))
        if use.job is not None:
            self._turns[use.job].append((free, use.offset))
            return
        for job in {*use.openers, use.closer}:
            if job is not None:
                self._stays[job].setdefault(free, []).append(use)


# The agents' work as jobs move: where another job fits in, and exchanges between two agents.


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
                self._rules[agent].first_break(self._visits(agent, work)),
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
        for pool in self.problem.pools_for(job, *window):
            if pool in self._members:
                parts = self.problem.parts_for(pool, job, *window)
                for agent, within in product(self._members[pool], parts):
                    for gap, added in self._gaps(agent, job, within, within[0]):
                        yield Opening(gap, (agent,), added - saved)

    def give(self, job: int, start: int, agents: tuple[int, ...]) -> bool:
        """Give the job to these agents, for this start, unless a shift would break a rule."""
        old, self._starts[job] = self._starts[job], start
        work = {
            agent: [other for other in self._work[agent] if other != job]
            for agent in (*self._agents[job], *agents)
        }
        for agent in agents:
            work[agent] = sorted([*work[agent], job], key=partial(self._start, agent))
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
            self._cuts(agent, mine, theirs), 2
        ):
            new = (
                mine[:my_first] + theirs[their_first:their_last] + mine[my_last:],
                theirs[:their_first] + mine[my_first:my_last] + theirs[their_last:],
            )
            changes = sum(map(self._changes, new))
            if changes < fewest and all(map(self._can_do, (agent, colleague), new, strict=False)):
                fewest, best = changes, new
        if best:
            self._assign(agent, best[0])
            self._assign(colleague, best[1])
        return best is not None

    def _cuts(self, agent: int, mine: list[int], theirs: list[int]) -> Iterator[tuple[int, int]]:
        """For each time at which neither agent is in mid-job, how many jobs each has done."""
        jobs_passed, free_from = [0, 0], -NEVER
        both = [(self._start(agent, job), 0, job) for job in mine]
        both += [(self._start(agent, job), 1, job) for job in theirs]
        for start, side, job in sorted(both):
            if start >= free_from:
                yield jobs_passed[0], jobs_passed[1]
            jobs_passed[side] += 1
            free_from = max(free_from, self._end(agent, job))
        yield jobs_passed[0], jobs_passed[1]

    def _shared_gap(self, job: int, window: Span) -> Span:
        """The starts round its own at which all the job's agents are free."""
        start = self._starts[job]
        for agent in self._agents[job]:
            gaps = (gap for gap, _ in self._gaps(agent, job, window, start))
            window = next(((a, b) for a, b in gaps if a <= start <= b), (start, start))
        return window

    def _gaps(self, agent: int, job: int, window: Span, near: int) -> Iterator[tuple[Span, int]]:
        """Starts between the agent's other jobs, each with the changes of site that it adds.

        They are only worth a try: ``give`` asks the shift's rules. Where time repeats, they are
        in the repeat of the shift that is ``near`` a minute.
        """
        rules, locations = self._rules[agent], self._locations
        pool, duration = rules.pool, self.problem.jobs[job].duration
        # The break may need the gap too, before the job or after it.
        spared = [(0, 0)]
        if pool.break_minutes:
            spared += [(pool.break_minutes, 0), (0, pool.break_minutes)]
        others = [other for other in self._work[agent] if other != job]
        moved = near - self.problem.in_pool(self._pool_of[agent], near)
        for before, after in pairwise([None, *others, None]):
            first, last = pool.start, pool.end - duration
            if before is not None:
                first = self._end(agent, before) + rules.walk(locations[before], locations[job])
            if after is not None:
                walk = rules.walk(locations[job], locations[after])
                last = self._start(agent, after) - duration - walk
            first, last = first + moved, last + moved
            if max(first, window[0]) > min(last, window[1]):
                continue
            around = [other for other in (before, job, after) if other is not None]
            added = self._changes(around) - self._changes([one for one in around if one != job])
            for ahead, behind in spared:
                gap = max(first + ahead, window[0]), min(last - behind, window[1])
                if gap[0] <= gap[1]:
                    yield gap, added

    def _can_do(self, agent: int, work: Sequence[int]) -> bool:
        return self._rules[agent].allow(self._visits(agent, work))

    def _visits(self, agent: int, work: Sequence[int]) -> list[Visit]:
        return [Visit.to(self.problem.jobs[job], self._start(agent, job)) for job in work]

    def _assign(self, agent: int, work: list[int]) -> None:
        for job in self._work[agent]:
            self._agents[job] = tuple(other for other in self._agents[job] if other != agent)
        for job in work:
            self._agents[job] += (agent,)
        self._work[agent] = work

    def _changes(self, work: Sequence[int]) -> int:
        locations = [self._locations[job] for job in work]
        return sum(map(ne, locations, locations[1:], strict=False))

    def _start(self, agent: int, job: int) -> int:
        """Where time repeats, that of the job's repeat that the agent would do."""
        return self.problem.in_pool(self._pool_of[agent], self._starts[job])

    def _end(self, agent: int, job: int) -> int:
        return self._start(agent, job) + self.problem.jobs[job].duration
