"""Can one agent do these jobs? This answers for all Python code but the checker.

A rule on a shift is stated here, in the checker, in CP-SAT, in the MILP and in the kernel.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from humpyard.clock import Span
from humpyard.scheduling.parts import Job, Pool, Walks

FEW_IN_A_SHIFT = 8
"""Jobs. If fewer of one length fit in a shift, their number says more than their minutes."""


class Visit(NamedTuple):
    """A job as its agent sees it. Without ``eligible_pools``, the agent is known to be able."""

    start: int
    end: int
    location: str
    eligible_pools: Container[int] | None = None

    @classmethod
    def to(cls, job: Job, start: int) -> "Visit":
        return cls(start, start + job.duration, job.location, job.eligible_pools)


class ShiftViolation(NamedTuple):
    """``rank`` is that of the visit at fault, or None if the fault is the break's."""

    rule: str
    rank: int | None


@dataclass(frozen=True)
class ShiftRules:
    """Those of an agent of ``pool``, which is the problem's pool of this ``number``."""

    pool: Pool
    walks: Walks
    number: int | None = None

    @property
    def capacity(self) -> int:
        """The most minutes of work in the shift."""
        return min(self.pool.end - self.pool.start - self.pool.break_minutes, self.pool.max_work)

    def capacity_within(self, period: Span) -> int:
        """The most minutes of work in a part of the shift, wherever the break falls."""
        (start, end), minutes = period, self.pool.break_minutes
        earliest, latest = self.pool.break_starts
        least_break = min(minutes, end - start, earliest + minutes - start, end - latest)
        return min(end - start - max(0, least_break), self.pool.max_work)

    def allow(self, visits: Sequence[Visit], break_start: int | None = None) -> bool:
        return next(self.violations(visits, break_start), None) is None

    def violations(
        self, visits: Sequence[Visit], break_start: int | None = None
    ) -> Iterator[ShiftViolation]:
        """The visits are in order of time. With no ``break_start``, any that fits will do."""
        for rank, visit in enumerate(visits):
            if visit.eligible_pools is not None and self.number not in visit.eligible_pools:
                yield ShiftViolation("eligibility", rank)
            if visit.start < self.pool.start or visit.end > self.pool.end:
                yield ShiftViolation("hours", rank)
        for rank in self.too_soon(visits, break_start):
            yield ShiftViolation("walk", rank)
        for rank in self.too_much(visits):
            yield ShiftViolation("work", rank)
        if self.pool.break_minutes and not self._has_break(visits, break_start):
            yield ShiftViolation("break", None)

    def too_soon(self, visits: Sequence[Visit], break_start: int | None) -> Iterator[int]:
        """The ranks of the visits that leave no time for the walk, and any break on the way."""
        minutes = self.pool.break_minutes
        for rank in range(1, len(visits)):
            before, visit = visits[rank - 1], visits[rank]
            needed = self.walk(before.location, visit.location)
            if break_start is not None and before.end <= break_start <= visit.start - minutes:
                needed += minutes
            if visit.start < before.end + needed:
                yield rank

    def too_much(self, visits: Sequence[Visit]) -> Iterator[int]:
        """The ranks of the visits that end past the cap on work."""
        worked = 0
        for rank, visit in enumerate(visits):
            worked += visit.end - visit.start
            if worked > self.pool.max_work:
                yield rank

    def walk(self, origin: str, destination: str) -> int:
        return self.walks.get((origin, destination), 0)

    def first_break(self, visits: Sequence[Visit]) -> int | None:
        """The first minute at which the break can start, if the pool has one and it fits."""
        minutes, (earliest, latest) = self.pool.break_minutes, self.pool.break_starts
        if not minutes:
            return None
        free_from, location = self.pool.start, ""
        for visit in visits:
            start = max(free_from, earliest)
            holds_walk = free_from + self.walk(location, visit.location) + minutes <= visit.start
            if holds_walk and start <= min(latest, visit.start - minutes):
                return start
            free_from, location = max(free_from, visit.end), visit.location
        start = max(free_from, earliest)
        return start if start <= min(latest, self.pool.end - minutes) else None

    def earliest_start(self, last: Visit | None, owes_break: bool, job: Job, wanted: int) -> int:
        """When a job can follow the ``last`` visit. A break that it would rule out comes first."""
        there = self._arrival(last, job)
        start = job.calendar.at_or_after(max(wanted, there))
        if owes_break and start + job.duration > self.pool.break_starts[1]:
            return job.calendar.at_or_after(max(start, self.arrival_after_break(last, job)))
        return start

    def arrival_after_break(self, last: Visit | None, job: Job) -> int:
        """When the agent could be at a job, having had the break on the way."""
        return max(self._arrival(last, job), self.pool.break_starts[0]) + self.pool.break_minutes

    def _arrival(self, last: Visit | None, job: Job) -> int:
        return last.end + self.walk(last.location, job.location) if last else self.pool.start

    def _has_break(self, visits: Sequence[Visit], start: int | None) -> bool:
        if start is None:
            return self.first_break(visits) is not None
        (earliest, latest) = self.pool.break_starts
        end = start + self.pool.break_minutes
        is_free = not any(visit.start < end and start < visit.end for visit in visits)
        return is_free and earliest <= start <= latest
