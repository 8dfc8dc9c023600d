"""What the time windows decide in advance, for ``indexed`` and ``bigm``.

Nothing here is a variable or a constraint. It says which of them are needed, and how small each
big-M may be, so that the other files only state the model.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, field

from humpyard.engines.budget import Budget
from humpyard.problem.parts import Resource, Use
from humpyard.problem.problem import Problem
from humpyard.yard.clock import Span


@dataclass
class Count:
    """The trains on a site at some minute: those there in every plan, and those that may be."""

    sure: list[Use] = field(default_factory=list)
    unsure: list[Use] = field(default_factory=list)

    @property
    def most(self) -> int:
        return len(self.sure) + len(self.unsure)


class Reductions:
    """Times are the yard's minutes. Where some job has no start, every window is the horizon."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._jobs, self._in_time = problem, problem.jobs, budget.in_time
        windows = [problem.horizon] * len(problem.jobs) if problem.impossible else problem.windows
        self.earliest, self.latest = [first for first, _ in windows], [last for _, last in windows]

    def overrun(self, job: int, lag: int, later: int) -> int:
        """The most by which ``s_job + lag <= s_later`` can fail. At 0 or less, it always holds."""
        return self.latest[job] + lag - self.earliest[later]

    def allowed_starts(self, job: int) -> list[int]:
        return self._jobs[job].calendar.starts(self.earliest[job], self.latest[job])

    def opening_windows(self, job: int) -> list[Span]:
        """First and last start of each run of starts a step apart; none if the bounds suffice."""
        calendar = self._jobs[job].calendar
        if calendar.step == 1:
            windows = calendar.runs(self.earliest[job], self.latest[job])
            return windows if len(windows) > 1 else []
        windows = []
        for start in self.allowed_starts(job):
            if windows and start == windows[-1][1] + calendar.step:
                windows[-1] = (windows[-1][0], start)
            else:
                windows.append((start, start))
        return windows if self.earliest[job] < self.latest[job] else []

    def in_order(self, machine: Resource) -> list[int]:
        return sorted(machine.jobs, key=self.earliest.__getitem__)

    def pairs_that_may_meet(self, machine: Resource) -> Iterator[tuple[int, int]]:
        jobs = self.in_order(machine)
        for rank, job in self._in_time(enumerate(jobs)):
            for rival in (jobs[later] for later in range(rank + 1, len(jobs))):
                if self.overrun(job, machine.jobs[job], rival) <= 0:
                    break
                yield job, rival

    def crowded_slots(self, machine: Resource) -> Iterator[tuple[int, list[int]]]:
        """The slots in which more jobs may hold a machine than it has units, with those jobs."""
        slots = sorted({slot for job in machine.jobs for slot in self.allowed_starts(job)})
        rivals: defaultdict[int, list[int]] = defaultdict(list)
        for job, minutes in machine.jobs.items():
            first = bisect_left(slots, self.earliest[job])
            for slot in slots[first : bisect_left(slots, self.latest[job] + minutes)]:
                rivals[slot].append(job)
        return ((s, rivals[s]) for s in self._in_time(slots) if len(rivals[s]) > machine.units)

    def waits(self, job: int, slotted: Container[int]) -> Iterator[tuple[int, int, int]]:
        """``(slot, before, deadline)``: to start by the slot, a job before must by the deadline."""
        needed_by: defaultdict[int, dict[int, int]] = defaultdict(dict)
        for slot in self.allowed_starts(job):
            for before, deadline in self._deadlines(job, slot, slotted):
                # Of the slots that set the same deadline, the last implies the others.
                needed_by[before][deadline] = slot
        for before, slots in needed_by.items():
            for deadline, slot in slots.items():
                if deadline < self.latest[before]:
                    yield slot, before, deadline

    def may_follow(self, job: int, starts: Span, lag: int, later: int, its_starts: Span) -> bool:
        """Whether one agent could do both jobs in this order, each starting within its span."""
        same_train = self._jobs[job].train == self._jobs[later].train
        return starts[0] + lag <= its_starts[1] and (job < later or not same_train)

    def counts(self, site: Resource) -> dict[int, Count]:
        """The trains on a site, at each minute at which it can be at its fullest."""
        minutes = self._fullest_minutes(site)
        counts = {minute: Count() for minute in minutes}
        for use in self._in_time(site.uses):
            first_entry, last_entry = use.begins(self._problem.window)
            first_exit, last_exit = use.ends(self._problem.window)
            first, last = bisect_left(minutes, first_entry), bisect_left(minutes, last_exit)
            for minute in minutes[first:last]:
                if last_entry <= minute < first_exit:
                    counts[minute].sure.append(use)
                else:
                    counts[minute].unsure.append(use)
        return counts

    def _deadlines(
        self, job: int, start: int, slotted: Container[int]
    ) -> Iterator[tuple[int, int]]:
        """The slotted jobs next before this one, each with its last start that allows ``start``."""
        for before in self._problem.before[job]:
            deadline = self._jobs[before].calendar.at_or_before(start - self._jobs[before].duration)
            if before in slotted:
                yield before, deadline
            else:
                yield from self._deadlines(before, deadline, slotted)

    def _fullest_minutes(self, site: Resource) -> list[int]:
        """A site is fullest just after a track is taken, and also just before one is freed.

        Either list would do. Where entries are not fixed, exits are, or are on a machine's slots.
        """
        if all(not use.openers for use in site.uses):
            entries = {use.begins_by for use in site.uses} | {start for start, _, _ in site.losses}
            return sorted(entries)
        exits = {end for _, end, _ in site.losses}
        for use in self._in_time(site.uses):
            starts = [0] if use.closer is None else self.allowed_starts(use.closer)
            exits.update(start + use.offset for start in starts)
        return sorted(minute - 1 for minute in exits)
