"""Can one agent do these jobs? This answers for all Python code but the checker.

A rule on a shift is stated here, in the checker, in CP-SAT, in the MILP and in the kernel.
A rule on the rest between one person's shifts is stated here, in the checker and in CP-SAT.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from humpyard.clock import DAY, WEEK, Span
from humpyard.intervals import folded, most_at_once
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


@dataclass(frozen=True)
class RestRules:
    """Can one person work these shifts? A shift is the span of its cycle, of at most a day.

    It belongs to the day and the week in which it starts. Weeks begin at multiples of ``WEEK``.
    Whoever may work some shifts may work any part of them.
    """

    daily_rest: int
    weekly_rest: int
    shifts_per_week: int
    days_in_a_row: int

    @property
    def reach(self) -> int:
        """Minutes. No rule ties two shifts whose starts are further apart."""
        return max(WEEK, self.daily_rest, self.days_in_a_row * DAY) + DAY

    def allow(self, spans: Iterable[Span]) -> bool:
        shifts = sorted(spans)
        if any(start < end + self.daily_rest for (_, end), (start, _) in pairwise(shifts)):
            return False
        per_week = Counter(start // WEEK for start, _ in shifts)
        if max(per_week.values(), default=0) > self.shifts_per_week:
            return False
        days = sorted({start // DAY for start, _ in shifts})
        for first, last in zip(days, days[self.days_in_a_row :], strict=False):
            if last - first == self.days_in_a_row:
                return False
        weeks = {*per_week, *((end - 1) // WEEK for _, end in shifts)}
        return all(self._has_weekly_rest(shifts, week * WEEK) for week in weeks)

    def allow_also(self, spans: Iterable[Span], added: Span) -> bool:
        """Whether someone who may work these shifts may work one more."""
        reach = self.reach
        return self.allow([added, *(span for span in spans if abs(span[0] - added[0]) <= reach)])

    def allow_grid(self, lines: Sequence[Iterable[Span]]) -> bool:
        """Whether one person can work these lines of one week in turn, a week each, for ever."""
        period = len(lines) * WEEK
        lap = [
            (start + line * WEEK, end + line * WEEK)
            for line, spans in enumerate(lines)
            for start, end in spans
        ]
        shifts: list[Span] = []
        for later in range(0, period + self.reach, period or WEEK):
            shifts += [(start + later, end + later) for start, end in lap]
        return self.allow(shifts)

    def _has_weekly_rest(self, shifts: Sequence[Span], monday: int) -> bool:
        free_from = monday
        for start, end in shifts:
            if end > monday and start < monday + WEEK:
                if start - free_from >= self.weekly_rest:
                    return True
                free_from = min(end, monday + WEEK)
        return monday + WEEK - free_from >= self.weekly_rest


# One roster's shifts and people, and what can be said of them without a solver.


Cycles = tuple[Span, ...]
"""A shift, as the hours that it may have. They all start on its day."""
Absences = Collection[int]
"""The days on which a person starts no shift, each as ``minute // DAY``."""


class Turn(NamedTuple):
    """Who works a shift, and in which of its cycles."""

    person: int
    hours: Span


Turns = dict[int, Turn]
"""By the shift's rank."""


@dataclass(frozen=True)
class RotaProblem:
    """One roster's shifts. People are numbered from 0, and if any are ``listed`` there are no more.

    With a ``week`` the shifts repeat, and the people are the lines of a rotating grid.
    """

    shifts: Sequence[Cycles]
    rules: RestRules
    week: Span | None = None
    listed: Sequence[Absences] | None = None

    def day(self, shift: int) -> int:
        return self.shifts[shift][0][0] // DAY

    def between(self, first: int, last: int) -> list[int]:
        """The shifts of these days, both included."""
        return [shift for shift in range(len(self.shifts)) if first <= self.day(shift) <= last]

    @property
    def days(self) -> range:
        days = [self.day(shift) for shift in range(len(self.shifts))]
        return range(min(days), max(days) + 1)

    def count(self, turns: Turns) -> int:
        """A grid's empty lines need their people too."""
        people = {turn.person for turn in turns.values()}
        return max(people, default=-1) + 1 if self.week else len(people)

    def most_present(self, number: int) -> list[int]:
        """So many people: those with the fewest absences from these shifts."""
        if self.listed is None:
            return list(range(number))
        days = self.days
        absences = [sum(day in days for day in absent) for absent in self.listed]
        return sorted(range(len(absences)), key=absences.__getitem__)[:number]

    def is_absent(self, person: int, day: int) -> bool:
        return self.listed is not None and day in self.listed[person]

    def may_take(self, person: int, worked: Iterable[Span], hours: Span) -> bool:
        is_there = not self.is_absent(person, hours[0] // DAY)
        return is_there and self.rules.allow_also(worked, hours)


def worked_by(turns: Turns) -> dict[int, list[Span]]:
    worked: dict[int, list[Span]] = defaultdict(list)
    for person, hours in turns.values():
        worked[person].append(hours)
    return worked


def unworkable(problem: RotaProblem) -> list[int]:
    """The shifts that leave no weekly rest even to someone who has no other."""
    return [
        shift
        for shift, cycles in enumerate(problem.shifts)
        if not any(problem.rules.allow([hours]) for hours in cycles)
    ]


def least_people(problem: RotaProblem) -> int:
    """A bound from counting: the shifts that clash at one time, and those of one week."""
    rules = problem.rules
    # Whichever cycle a shift has, its person is at work or at rest for all of this span.
    surely = [
        (max(start for start, _ in cycles), min(end for _, end in cycles) + rules.daily_rest)
        for cycles in problem.shifts
    ]
    weeks = Counter(cycles[0][0] // WEEK for cycles in problem.shifts)
    by_week = ceil(max(weeks.values(), default=0) / rules.shifts_per_week)
    return max(most_at_once(folded(surely, problem.week)), by_week)


def first_rota(problem: RotaProblem) -> Turns:
    """Found in one pass, and empty if that runs out of listed people. A grid may be too long."""
    called = least_people(problem)
    return _first_grid(problem, called) if problem.week else _first_fit(problem, called)


def _first_fit(problem: RotaProblem, called: int) -> Turns:
    """In order of time, each shift goes to whoever has the fewest, of those already called."""
    order = problem.most_present(len(problem.listed or problem.shifts))
    people, spare = order[:called], order[called:]
    worked: dict[int, list[Span]] = defaultdict(list)
    recent = problem.rules.reach // DAY * problem.rules.shifts_per_week
    turns: Turns = {}
    for shift, cycles in sorted(enumerate(problem.shifts), key=lambda pair: pair[1]):
        people.sort(key=lambda person: len(worked[person]))
        lawful = (
            Turn(person, hours)
            for person in (*people, *spare)
            for hours in cycles
            if problem.may_take(person, worked[person][-recent:], hours)
        )
        if (turn := next(lawful, None)) is None:
            return {}
        if turn.person in spare:
            spare.remove(turn.person)
            people.append(turn.person)
        worked[turn.person].append(turn.hours)
        turns[shift] = turn
    return turns


def _first_grid(problem: RotaProblem, called: int) -> Turns:
    """Lines that are lawful one by one, each after as many empty ones as the joins need."""
    turns = _first_fit(replace(problem, listed=None), called)
    worked = worked_by(turns)
    lines: list[list[Span]] = []
    gap = -1
    while not lines or not problem.rules.allow_grid(lines):
        gap += 1
        lines = [line for person in range(len(worked)) for line in [*[[]] * gap, worked[person]]]
    return {
        shift: Turn((person + 1) * (gap + 1) - 1, hours) for shift, (person, hours) in turns.items()
    }
