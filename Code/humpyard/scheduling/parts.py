"""What a problem is made of. Jobs, pools and choices are known by their numbers."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property
from itertools import permutations
from math import gcd, lcm
from typing import Any, Literal, NamedTuple

import numpy as np

from humpyard.clock import DAY, Span
from humpyard.intervals import Load

# The minutes at which a task may start, given its grid, its closures and the shifts.

NEVER = 10**12


class Calendar:
    """Allowed starts, kept as runs of consecutive multiples of ``unit``."""

    def __init__(
        self,
        horizon: Span,
        duration: int,
        step: int,
        closed: Iterable[Span],
        staffed: Iterable[Span] | None = None,
    ) -> None:
        self.step, self.closed = step, sorted(closed)
        # The grid restarts at midnight, so a step that does not divide a day has a finer unit.
        self.unit = gcd(step, DAY)
        first = -(-horizon[0] // self.unit)
        minutes = np.arange(first * self.unit, horizon[1] - duration + 1, self.unit)

        def between(low: int, high: int) -> slice:
            return slice(
                max(0, -(-low // self.unit) - first), max(0, high // self.unit + 1 - first)
            )

        allowed = np.full(len(minutes), staffed is None)
        for start, end in staffed or ():
            allowed[between(start, end - duration)] = True
        for start, end in self.closed:
            allowed[between(start - duration + 1, end - 1)] = False
        if step != self.unit:
            allowed &= minutes % DAY % step == 0
        edges = np.flatnonzero(np.diff(allowed, prepend=False, append=False)) + first
        self._firsts: list[int] = edges[::2].tolist()
        self._lasts: list[int] = (edges[1::2] - 1).tolist()

    def on_multiples(self, minutes: int) -> "Calendar":
        """Only those of its starts that are multiples of so many minutes, which divide a day."""
        coarser = copy(self)
        coarser.unit = lcm(self.unit, minutes)
        factor = coarser.unit // self.unit
        runs = [
            (-(-a // factor), b // factor) for a, b in zip(self._firsts, self._lasts, strict=True)
        ]
        coarser._firsts = [first for first, last in runs if first <= last]
        coarser._lasts = [last for first, last in runs if first <= last]
        return coarser

    def moved(self, minutes: int) -> "Calendar":
        """The same starts, so many whole days later."""
        later = copy(self)
        later.closed = [(start + minutes, end + minutes) for start, end in self.closed]
        later._firsts = [first + minutes // self.unit for first in self._firsts]
        later._lasts = [last + minutes // self.unit for last in self._lasts]
        return later

    def at_or_after(self, minute: int) -> int:
        """The first allowed start from ``minute`` on, or ``NEVER``."""
        slot = -(-minute // self.unit)
        run = bisect_left(self._lasts, slot)
        if run == len(self._lasts):
            return NEVER
        # This test is quicker than max(), and every window is worked out here.
        first = self._firsts[run]
        return (slot if slot > first else first) * self.unit

    def at_or_before(self, minute: int) -> int:
        """The last allowed start up to ``minute``, or ``-NEVER``."""
        slot = minute // self.unit
        run = bisect_right(self._firsts, slot) - 1
        if run < 0:
            return -NEVER
        last = self._lasts[run]
        return (slot if slot < last else last) * self.unit

    def runs(self, earliest: int, latest: int) -> list[tuple[int, int]]:
        """The allowed starts between two minutes, as inclusive ranges counted in ``unit``."""
        low, high = -(-earliest // self.unit), latest // self.unit
        if low > high:
            return []
        within = slice(bisect_left(self._lasts, low), bisect_right(self._firsts, high))
        firsts, lasts = self._firsts[within], self._lasts[within]
        if firsts:
            firsts[0], lasts[-1] = max(low, firsts[0]), min(high, lasts[-1])
        return list(zip(firsts, lasts, strict=True))

    def starts(self, earliest: int, latest: int) -> list[int]:
        """Every allowed start between two minutes, both included."""
        runs = self.runs(earliest, latest)
        return [slot * self.unit for first, last in runs for slot in range(first, last + 1)]


# Jobs, and what they use.


WindowOf = Callable[[int], Span]
"""Gives the earliest and the latest start of a job, both included."""
RosterDay = tuple[str, date]
type Key = Any
"""Names something outside the problem, such as a train. Solvers only compare and hash it."""
ResourceKind = Literal["machine", "tracks"]
Objective = Literal["peak", "rehumped", "shifts"]


class JobKind(Enum):
    """What ties a job's chain to the clock."""

    OPEN_ENDED = auto()
    """The chain has a release and no deadline, as an arrival has."""
    DUE = auto()
    """The chain has a deadline, and waits for a release or for other jobs."""
    UNPROMPTED = auto()
    """The chain has a deadline, but nothing holds it back: a departure with no wagons."""
    MOMENT = auto()
    """The job stands for an instant, and takes neither time nor an agent."""
    OPTIONAL = auto()
    """The chain has a release and a deadline, and is done whole or not at all: a pull-back."""


class WorkGroup(NamedTuple):
    """The jobs that agents cannot tell apart: they have one location and the same pools."""

    location: str
    eligible_pools: frozenset[int]


class Job(NamedTuple):
    """A piece of work: ``release <= start`` and ``start + duration <= deadline``."""

    key: Key
    owner: Key
    """What it is done to. An owner's jobs make a chain."""
    kind: JobKind
    duration: int
    calendar: Calendar
    release: int = -NEVER
    deadline: int = NEVER
    agents: int = 0
    """It is 0 where crews are not planned."""
    eligible_pools: frozenset[int] = frozenset()
    """The pools whose agents may do it."""
    location: str = ""
    """Where its agents must walk to. It has no say in who they are."""
    has_variable_duration: bool = False
    """Whether its duration depends on the wagons that its owner takes."""

    @property
    def work_group(self) -> WorkGroup:
        return WorkGroup(self.location, self.eligible_pools)


class OptionalOpener(NamedTuple):
    """A job that opens a use, ``lag`` minutes after it starts, if a choice takes this option."""

    job: int
    choice: int
    option: Key
    lag: int = 0


class Use(NamedTuple):
    """Its ``owner`` holds one unit of a resource, from one event to another.

    It begins when the first of its ``openers`` starts, and at ``begins_by`` at the latest. It ends
    ``offset`` minutes after its ``closer`` starts or, with no closer, at the minute ``offset``.
    Where a resource's units have sizes, it needs one of at least its ``size``, and among
    ``only_sizes`` if those are given.

    Where time repeats, an opener may be an earlier week's: ``opener_lags`` has the minutes to add
    to each one's start. Another week's use is the same, all ``moved`` by so many minutes.
    """

    owner: Key
    openers: tuple[int, ...]
    closer: int | None
    offset: int
    begins_by: int = NEVER
    optional_openers: tuple[OptionalOpener, ...] = ()
    size: int = 0
    only_sizes: frozenset[int] | None = None
    opener_lags: tuple[int, ...] = ()
    moved: int = 0

    @property
    def openings(self) -> list[tuple[int, int]]:
        """Each opener, with the minutes from its start to when it opens this use."""
        lags = self.opener_lags or [0] * len(self.openers)
        return [(job, lag + self.moved) for job, lag in zip(self.openers, lags, strict=True)]

    def fits(self, size: int) -> bool:
        """Whether it may have a unit of this size."""
        return size >= self.size and (self.only_sizes is None or size in self.only_sizes)

    @property
    def job(self) -> int | None:
        """The job that both opens and closes it, if one does: its length is then ``offset``."""
        alone = self.openers == (self.closer,) and self.begins_by == NEVER
        return self.closer if alone and not self.optional_openers else None

    def begins(self, window: WindowOf) -> Span:
        """The earliest and the latest minute at which it begins."""
        earliest = latest = self.begins_by
        for rank, job in enumerate(self.openers):
            first, last = window(job)
            if self.opener_lags:
                first, last = first + self.opener_lags[rank], last + self.opener_lags[rank]
            # These tests are several times quicker than min(), and this is a search's inner loop.
            earliest = first if first < earliest else earliest
            latest = last if last < latest else latest
        for opener in self.optional_openers:
            earliest = min(earliest, window(opener.job)[0] + opener.lag)
        return earliest + self.moved, latest + self.moved

    def ends(self, window: WindowOf) -> Span:
        """The earliest and the latest minute at which it ends."""
        first, last = (0, 0) if self.closer is None else window(self.closer)
        return first + self.offset + self.moved, last + self.offset + self.moved

    def lasts(self, starts: Mapping[int, int]) -> Span:
        """Its period, when its jobs have these starts."""
        end = self.offset + (0 if self.closer is None else starts[self.closer])
        if self.opener_lags or self.moved:
            opened = [starts[job] + lag for job, lag in self.openings]
            return min([self.begins_by + self.moved, *opened]), end + self.moved
        return min([self.begins_by, *map(starts.__getitem__, self.openers)]), end

    def surely(self, window: WindowOf) -> Span:
        """The period that it covers however the jobs are timed. It may be empty."""
        return self.begins(window)[1], self.ends(window)[0]

    def possibly(self, window: WindowOf) -> Span:
        """The period outside which it cannot fall."""
        return self.begins(window)[0], self.ends(window)[1]


@dataclass(frozen=True, eq=False)
class Resource:
    """So many ``units`` that serve one use each. ``losses`` take some away, and do not overlap."""

    kind: ResourceKind
    name: str
    units: int
    uses: tuple[Use, ...]
    losses: tuple[Load, ...] = ()
    sizes: Mapping[int, int] = field(default_factory=dict)
    """Where units differ: how many there are of each size, the smallest first."""
    size_losses: Mapping[int, tuple[Load, ...]] = field(default_factory=dict)
    """Those of the ``losses`` that take units of a known size."""

    @cached_property
    def jobs(self) -> dict[int, int]:
        """The single jobs that use it, each with the minutes for which it does."""
        return {use.job: use.offset for use in self.uses if use.job is not None}

    def units_at(self, minute: int) -> int:
        return self.units - sum(lost for start, end, lost in self.losses if start <= minute < end)


class Pool(NamedTuple):
    """The agents of one roster, day and cycle, who are interchangeable.

    ``agents`` is the roster's limit for that day, which its other cycles share.
    """

    start: int
    end: int
    roster: str
    day: date
    key: Key
    """For the translation, which decides what these agents may do."""
    agents: int
    break_minutes: int = 0
    break_starts: Span = (0, 0)
    """The earliest and the latest start of each agent's break, if there is one."""
    max_work: int = NEVER
    """The most minutes of jobs for each agent."""

    @property
    def has_work_cap(self) -> bool:
        """Whether ``max_work`` allows less than the hours do."""
        return self.max_work < self.end - self.start - self.break_minutes

    @property
    def hours(self) -> Span:
        return self.start, self.end

    @property
    def stretches(self) -> list[Span]:
        """A job lies within one of these: the shift, or the longest part on a side of the break."""
        if not self.break_minutes:
            return [self.hours]
        earliest, latest = self.break_starts
        return [(self.start, latest), (earliest + self.break_minutes, self.end)]

    @property
    def roster_day(self) -> RosterDay:
        return self.roster, self.day


ANYONE = -1
"""The number of an agent who is not chosen yet, in a pool whose agents are all alike."""


class Agent(NamedTuple):
    """One of a pool's agents. Any ``number`` will do that tells them apart within the pool."""

    pool: int
    number: int = ANYONE


class Duty(NamedTuple):
    """One agent's shift: the pool, the jobs in order of time, and when the break starts."""

    pool: int
    jobs: tuple[int, ...]
    break_start: int | None = None


class Choice(NamedTuple):
    """Wagons that leave together on one of several trains, or on none.

    ``after`` gives, for each option, the job that then waits for the job ``before``, and ``lags``
    the lag of that precedence. The job's owner also gains ``wagon_count`` wagons, which may
    lengthen its jobs, and grows by their ``size``.
    """

    wagons: tuple[Key, ...]
    before: int
    after: dict[Key, int]
    wagon_count: int
    size: int
    lags: dict[Key, int]


class VariableDuration(NamedTuple):
    """A job's duration includes ``ceil(rate * (wagons + those that choose its train))`` minutes.

    The wagons that choose add at ``most`` so many minutes.
    """

    rate: Fraction
    wagons: int
    most: int


class TimeLag(NamedTuple):
    """``start(later) >= start(earlier) + minutes``, where None starts at the minute 0.

    Unlike a precedence, it may run against the order of the jobs. With ``to_end``, it is the end
    of ``later`` that counts: so a brake test must not end too long before its train leaves.
    """

    earlier: int | None
    later: int | None
    minutes: int
    to_end: bool = False

    def spare(self, starts: Mapping[int, int]) -> int:
        """For a lag between starts: the minutes by which it is exceeded. Below 0, it fails."""
        earlier = 0 if self.earlier is None else starts[self.earlier]
        later = 0 if self.later is None else starts[self.later]
        return later - earlier - self.minutes

    def spare_within(self, window: WindowOf) -> Span:
        """The least and the most by which it can be exceeded."""
        first, last = (0, 0) if self.earlier is None else window(self.earlier)
        soonest, latest = (0, 0) if self.later is None else window(self.later)
        return soonest - last - self.minutes, latest - first - self.minutes


class WaitLimit(NamedTuple):
    """``start(job) - start(since) <= minutes``, not counting the ``pauses``, which are apart."""

    since: int
    job: int
    minutes: int
    pauses: tuple[Span, ...]


class SoftConstraint(NamedTuple):
    """Lags between starts that should all hold. One that ``comes_first`` outweighs all others."""

    lags: tuple[TimeLag, ...]
    comes_first: bool = False

    @property
    def jobs(self) -> set[int]:
        return {job for lag in self.lags for job in (lag.earlier, lag.later) if job is not None}

    def is_met(self, starts: Mapping[int, int]) -> bool:
        return all(lag.spare(starts) >= 0 for lag in self.lags)

    def is_possible(self, window: WindowOf) -> bool:
        return all(lag.spare_within(window)[1] >= 0 for lag in self.lags)


class TrackAssignment(NamedTuple):
    """The size of unit that a use has been given, and when the use begins."""

    size: int
    since: int


# Walks bind consecutive jobs only, and a job on a third site may be a short cut.


Walks = Mapping[tuple[str, str], int]
"""The minutes from one site to another, where that is more than none."""


def least_walks(walks: Walks, shortest_job: Mapping[str, int]) -> Walks:
    """The least time between any two jobs of an agent, whatever is done in between.

    ``shortest_job`` has the sites on which the agent works, each with its briefest job's minutes.
    """
    least = {pair: walks.get(pair, 0) for pair in permutations(shortest_job, 2)}
    for stop, minutes in shortest_job.items():
        for origin, destination in least:
            if stop not in (origin, destination):
                detour = least[origin, stop] + minutes + least[stop, destination]
                least[origin, destination] = min(least[origin, destination], detour)
    return {pair: minutes for pair, minutes in least.items() if minutes}
