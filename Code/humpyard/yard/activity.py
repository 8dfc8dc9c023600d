"""What a plan is made of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import NamedTuple

from humpyard.clock import Span, show, show_day, show_time
from humpyard.yard.parts import Roster, Task, TrainId, Wagon


class Shift(NamedTuple):
    """One agent's shift.

    Parameters
    ----------
    day : datetime.date
        The day on which it starts.
    roster : str
        Its roster's name.
    number : int
        Which of the roster's shifts of that day it is, from 1.
    """

    day: date
    roster: str
    number: int

    @property
    def label(self) -> str:
        """The shift as in ``roster_1_31/08/2027`` or, in a standard week, ``roster_1_Tue``."""
        return f"{self.roster}_{self.number}_{show_day(self.day)}"


@dataclass(frozen=True)
class Activity:
    """One task of one train, placed in time.

    Parameters
    ----------
    train : TrainId
        The train.
    task : Task
        One of the tasks of its direction.
    start : int
        Minutes of the yard's clock, counted from 00:00 on 1 January 2001.
    shift : Shift, optional
        Who does it, at milestone 3.
    implied : bool, default False
        Whether the plan gave machine tasks only, and this one was fitted between them.
    displaced_by : str, optional
        For an implied activity, the closure that keeps it from its best place, in words.
    extra : int, default 0
        The minutes that the train's wagons add to the task. A plan works these out itself.
    mates : tuple of Shift, default ()
        Who else does it, where the task needs several agents.
    """

    train: TrainId
    task: Task
    start: int
    shift: Shift | None = None
    implied: bool = field(default=False, compare=False)
    displaced_by: str | None = field(default=None, compare=False, repr=False)
    extra: int = field(default=0, compare=False, repr=False)
    mates: tuple[Shift, ...] = field(default=(), kw_only=True)

    @property
    def shifts(self) -> tuple[Shift, ...]:
        """Everyone who works on it."""
        return (self.shift, *self.mates) if self.shift else self.mates

    def done_by(self, shifts: Iterable[Shift]) -> "Activity":
        """Give it other agents.

        Parameters
        ----------
        shifts : iterable of Shift
            Everyone who works on it, in any order.
        """
        crew = sorted(shifts)
        return replace(self, shift=crew[0] if crew else None, mates=tuple(crew[1:]))

    @property
    def duration(self) -> int:
        """Its minutes, those for the wagons included."""
        return self.task.duration + self.extra

    @property
    def end(self) -> int:
        return self.start + self.task.duration + self.extra


class Break(NamedTuple):
    """An agent's rest.

    Parameters
    ----------
    shift : Shift
        Whose it is.
    start, end : int
        Minutes of the yard's clock, as in ``Activity.start``.
    """

    shift: Shift
    start: int
    end: int


class Posting(NamedTuple):
    """A row of a rota: who works a shift.

    Parameters
    ----------
    person : str
        The name of one of the yard's people or, if the roster lists none, one like ``roster 3``.
        In a standard week, that number is a line of the roster's rotating grid.
    shift : Shift
        The shift.
    start, end : int
        Its cycle, for all of which the person is at work, in minutes as in ``Activity.start``.
    """

    person: str
    shift: Shift
    start: int
    end: int


class Delay(NamedTuple):
    """A departure that a re-plan makes late, or an arrival that it keeps waiting outside.

    Parameters
    ----------
    train : TrainId
        The train.
    due, time : int
        When it was to leave or come in, and when it does, in minutes as in ``Activity.start``.
    """

    train: TrainId
    due: int
    time: int


class Berth(NamedTuple):
    """The track on which a train stands on a site.

    Parameters
    ----------
    site : str
        The site's name.
    train : TrainId
        The train.
    track : str
        The name of one of the site's ``named_tracks`` or, if it has none, one like ``Formation_3``.
    """

    site: str
    train: TrainId
    track: str


class Mixed(NamedTuple):
    """A row of wagons that rolls to the mixing track, and the pull-back that delivers it.

    Parameters
    ----------
    wagon : str
        The row's ``id``.
    arrival : TrainId
        The train that brings it.
    pull_back : TrainId
        One of the yard's ``pull_backs``. In a standard week, its day is 7 days later for each
        Sunday midnight between the arrival and the opening of its window.
    """

    wagon: str
    arrival: TrainId
    pull_back: TrainId


@dataclass(frozen=True)
class Mark:
    """A start that the planner has fixed. Until the plan is mended, the task may have another.

    Parameters
    ----------
    train : TrainId
        The train.
    task : Task
        One of the tasks that the plan lists for it.
    start : int
        Minutes of the yard's clock, as in ``Activity.start``.
    place : str, optional
        The sheet and cell in which it was typed.
    """

    train: TrainId
    task: Task
    start: int
    place: str | None = field(default=None, compare=False)

    def __str__(self) -> str:
        name = self.task.machine or self.task.name
        where = f" ({self.place})" if self.place else ""
        return f"{name} of {self.train} at {show(self.start)}{where}"


@dataclass(frozen=True)
class Missed:
    """A wagon that misses its connection.

    Parameters
    ----------
    wagon : Wagon
        The connection as booked.
    onward : TrainId, optional
        The later train that takes it. By default it is left behind.
    """

    wagon: Wagon
    onward: TrainId | None = None


@dataclass(frozen=True)
class Violation:
    """A broken rule.

    Parameters
    ----------
    rule : int
        From 0 to 10. Rule 0 is the plan's own consistency: unknown, missing or repeated tasks.
        Rule 8 is the planner's instructions, rule 9 the rota, and rule 10 mixing and blocks.
    message : str
        What is wrong.
    train : str, optional
        The train's label.
    time : datetime.datetime, optional
        When it happens.
    """

    rule: int
    message: str
    train: str | None = None
    time: datetime | None = None

    def __str__(self) -> str:
        when = show_time(self.time) if self.time else None
        place = ", ".join(part for part in (f"rule {self.rule}", self.train, when) if part)
        return f"{place}: {self.message}"


# Where an agent's break can fall, among the tasks of a shift.


def break_period(roster: Roster, hours: Span) -> Span:
    """The part of a shift within which its break lies."""
    start, end = hours
    opens, closes = roster.break_window or (0, end - start)
    return start + opens, min(start + closes, end)


def fit_break(
    roster: Roster, hours: Span, work: Sequence[Activity], walks: Mapping[tuple[str, str], int]
) -> int | None:
    """The first minute at which the break can start, if any. ``work`` is in order of time."""
    (opens, closes) = break_period(roster, hours)
    minutes = roster.break_minutes
    free_from, site = hours[0], ""
    for activity in work:
        start = max(free_from, opens)
        walk = walks.get((site, activity.task.site), 0)
        holds_both = free_from + walk + minutes <= activity.start
        if holds_both and start + minutes <= min(activity.start, closes):
            return start
        free_from, site = max(free_from, activity.end), activity.task.site
    start = max(free_from, opens)
    return start if start + minutes <= closes else None
