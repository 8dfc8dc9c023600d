"""Move one job at a time to its best start, with all the others where they are."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from humpyard.clock import HOUR, Span
from humpyard.planning.polish.duties import Duties
from humpyard.scheduling.calendar import NEVER
from humpyard.scheduling.parts import SoftConstraint, Use
from humpyard.scheduling.schedule import Schedule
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
    """The units of one resource, or of one size of it, that are free at each minute of a span."""

    def __init__(self, span: Span, units: int) -> None:
        self._origin = span[0]
        self._free = np.full(span[1] - span[0], units, np.int32)

    def take(self, start: int, end: int, units: int = 1) -> None:
        self._free[self._minutes(start, end)] -= units

    def limit_to(self, units: int) -> None:
        np.minimum(self._free, units, out=self._free)

    def lacking(self, start: int, end: int, units: int = 1) -> Span | None:
        """The first and the last minute of a period at which so many are not free, if any."""
        if start >= end:
            return None
        minutes = (self._free[self._minutes(start, end)] < units).nonzero()[0]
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
        span = problem.horizon[0], problem.horizon[1] + problem.overhang
        for resource in problem.resources:
            free = FreeUnits(span, resource.units)
            for loss in resource.losses:
                free.take(*loss)
            if resource is problem.peak_resource:
                free.limit_to(cap)
            by_size = {size: FreeUnits(span, units) for size, units in resource.sizes.items()}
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
            begins = [use.lasts(self.starts)[0] for use in uses if job in use.openers]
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
