"""What a problem is made of. Jobs, pools and choices are known by their numbers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

from humpyard.clock import Span
from humpyard.intervals import Load
from humpyard.scheduling.calendar import NEVER, Calendar
from humpyard.translate.rules import ResourceKind
from humpyard.yard.parts import Task, TrainId, Wagon

WindowOf = Callable[[int], Span]
"""Gives the earliest and the latest start of a job, both included."""
RosterDay = tuple[str, date]


class Job(NamedTuple):
    """One task of one train. It starts from ``release`` on, and ends by ``deadline``.

    ``agents`` is 0 where crews are not planned. An agent must know the job's ``site``.
    """

    train: TrainId
    task: Task
    duration: int
    calendar: Calendar
    release: int = -NEVER
    deadline: int = NEVER
    agents: int = 0

    @property
    def site(self) -> str:
        return self.task.site


class Use(NamedTuple):
    """A train holds one unit of a resource, from one event to another.

    It begins when the first of its ``openers`` starts, and at ``begins_by`` at the latest. It ends
    ``offset`` minutes after its ``closer`` starts or, with no closer, at the minute ``offset``.
    ``optional_openers`` pairs jobs with choices: such a job opens it if this train is chosen.
    Where a resource's units have sizes, it needs one of at least its ``size``.
    """

    train: TrainId
    openers: tuple[int, ...]
    closer: int | None
    offset: int
    begins_by: int = NEVER
    optional_openers: tuple[tuple[int, int], ...] = ()
    size: int = 0

    @property
    def job(self) -> int | None:
        """The job that both opens and closes it, if one does: its length is then ``offset``."""
        alone = self.openers == (self.closer,) and self.begins_by == NEVER
        return self.closer if alone and not self.optional_openers else None

    def begins(self, window: WindowOf) -> Span:
        """The earliest and the latest minute at which it begins."""
        earliest = latest = self.begins_by
        for job in self.openers:
            first, last = window(job)
            # These tests are several times quicker than min(), and this is a search's inner loop.
            earliest = first if first < earliest else earliest
            latest = last if last < latest else latest
        for job, _ in self.optional_openers:
            earliest = min(earliest, window(job)[0])
        return earliest, latest

    def ends(self, window: WindowOf) -> Span:
        """The earliest and the latest minute at which it ends."""
        first, last = (0, 0) if self.closer is None else window(self.closer)
        return first + self.offset, last + self.offset

    def lasts(self, starts: Mapping[int, int]) -> Span:
        """Its period, when its jobs have these starts."""
        begin = min([self.begins_by, *map(starts.__getitem__, self.openers)])
        return begin, self.offset + (0 if self.closer is None else starts[self.closer])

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
    sites: frozenset[str]
    agents: int
    break_minutes: int = 0
    break_starts: Span = (0, 0)
    """The earliest and the latest start of each agent's break, if there is one."""

    @property
    def hours(self) -> Span:
        return self.start, self.end

    @property
    def working_minutes(self) -> int:
        return self.end - self.start - self.break_minutes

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


class Agent(NamedTuple):
    """One of a pool's agents. Any ``number`` will do that tells them apart within the pool."""

    pool: int
    number: int


class Duty(NamedTuple):
    """One agent's shift: the pool, the jobs in order of time, and when the break starts."""

    pool: int
    jobs: tuple[int, ...]
    break_start: int | None = None


class Choice(NamedTuple):
    """Wagons that leave together on one of several trains, or on none.

    ``after`` gives each such train's job that then waits for the job ``before``. That train also
    gains ``wagon_count`` wagons, which may lengthen its jobs, and grows by their ``size``.
    """

    wagons: tuple[Wagon, ...]
    before: int
    after: dict[TrainId, int]
    wagon_count: int
    size: int


class VariableDuration(NamedTuple):
    """A job's duration includes ``rate`` minutes for each of so many ``wagons``, rounded up.

    Wagons that choose its train add to those, and to the job at ``most`` so many minutes.
    """

    rate: Fraction
    wagons: int
    most: int


class Lapse(NamedTuple):
    """A job ends no sooner than ``offset`` after the start of ``job``, or than that minute."""

    job: int | None
    offset: int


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
