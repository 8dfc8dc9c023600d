"""The parts of a yard, as its workbook lists them. Durations are minutes; Monday is weekday 1."""

from dataclasses import KW_ONLY, dataclass
from datetime import date, datetime, time
from typing import Final, Literal, NamedTuple, Self

from humpyard.yard.clock import DAY, WEEK, Span, daily_span, midnight, to_minute

Direction = Literal["ARR", "DEP"]
ARR: Final = "ARR"
DEP: Final = "DEP"

HUMP: Final = "DEB"
FORM: Final = "FOR"
PULL: Final = "DEG"
MACHINES: Final = (HUMP, FORM, PULL)


@dataclass(frozen=True)
class Closure:
    """A closure that recurs every week.

    Parameters
    ----------
    weekday : int
        The day on which it starts, from 1 for Monday to 7 for Sunday.
    start, end : datetime.time
        On whole minutes, with no time zone. An end at or before the start is on the next day.

    Examples
    --------
    >>> print(Closure(6, time(21), time(5)))
    (6,21:00-05:00)
    """

    weekday: int
    start: time
    end: time

    def spans(self, since: int, until: int) -> list[Span]:
        """List its occurrences that overlap ``[since, until)``.

        Parameters
        ----------
        since, until : int
            Minutes of the yard's clock, as in ``Activity.start``.

        Returns
        -------
        list of (int, int)
            The start and end of each, in order.
        """
        start, end = daily_span(self.start, self.end)
        first_day = since // WEEK * WEEK - WEEK + (self.weekday - 1) * DAY
        days = range(first_day, until - start, WEEK)
        return [(day + start, day + end) for day in days if day + end > since]

    def __str__(self) -> str:
        return f"({self.weekday},{self.start:%H:%M}-{self.end:%H:%M})"


@dataclass(frozen=True)
class Site:
    """A group of tracks. Its role, such as reception, follows from the tasks done on it.

    Parameters
    ----------
    name : str
        Unique among the sites, with no spaces around it.
    tracks : int
        How many trains it holds at once, from 0 to 1,000,000.
    closures : tuple of Closure, default ()
        When no task may run on it, every week.
    """

    name: str
    tracks: int
    closures: tuple[Closure, ...] = ()


@dataclass(frozen=True)
class Machine:
    """A machine, which does one task at a time.

    Parameters
    ----------
    name : {"DEB", "FOR", "DEG"}
        The hump, the closing up of a train, or its pull to the departure site.
    duration : int
        Minutes, from 1 to 10,080 (a week). Its task lasts as long, and starts on a multiple of it.
    closures : tuple of Closure, default ()
        When it is out of service, every week.
    description : str, default ""
        Any text.
    recovery : int, default 0
        Minutes that it needs after a task, before its next. They may fall in a closure.
    """

    name: str
    duration: int
    closures: tuple[Closure, ...] = ()
    description: str = ""
    _: KW_ONLY
    recovery: int = 0


@dataclass(frozen=True)
class Task:
    """A task that every arrival, or every departure, goes through.

    Parameters
    ----------
    direction : {"ARR", "DEP"}
        Whether it is done on arrivals or on departures.
    order : int
        Its rank, from 0 to 1,000,000, unique among the tasks of its direction.
    name : str
        Unique among the tasks of its direction.
    duration : int
        Minutes, from 1 to 10,080 (a week).
    site : str
        The name of the site on which it is done.
    machine : {"DEB", "FOR", "DEG"}, optional
        The machine that it starts with. Each machine has exactly one task.
    """

    direction: Direction
    order: int
    name: str
    duration: int
    site: str
    machine: str | None = None


@dataclass(frozen=True)
class Cycle:
    """A shift's hours.

    Parameters
    ----------
    start, end : datetime.time
        On whole minutes, with no time zone. An end at or before the start is on the next day.

    Examples
    --------
    >>> print(Cycle(time(21), time(5)))
    21:00-05:00
    """

    start: time
    end: time

    def span(self, day: date) -> Span:
        """Place the cycle on a day.

        Parameters
        ----------
        day : datetime.date
            The day on which the shift starts.

        Returns
        -------
        (int, int)
            Its start and end, in minutes of the yard's clock.
        """
        start, end = daily_span(self.start, self.end)
        return midnight(day) + start, midnight(day) + end

    def __str__(self) -> str:
        return f"{self.start:%H:%M}-{self.end:%H:%M}"


@dataclass(frozen=True)
class Roster:
    """Agents who share weekdays, cycles and sites.

    Parameters
    ----------
    name : str
        Unique among the rosters.
    weekdays : tuple of int
        The days on which shifts may start, from 1 for Monday to 7 for Sunday; at least one.
    agents : int
        The most shifts a day over all its cycles, from 0 to 1,000,000.
    cycles : tuple of Cycle
        The hours that a shift may have; at least one.
    sites : tuple of str
        The names of the sites on which its agents work; at least one.
    """

    name: str
    weekdays: tuple[int, ...]
    agents: int
    cycles: tuple[Cycle, ...]
    sites: tuple[str, ...]


class TrainId(NamedTuple):
    """What names a train. It stays the same when the train runs late.

    Parameters
    ----------
    number : str
        Its number or name, which may repeat daily.
    day : datetime.date
        Its date in the timetable.
    direction : {"ARR", "DEP"}
        Whether it arrives or leaves.
    """

    number: str
    day: date
    direction: Direction

    @property
    def label(self) -> str:
        """The id as a plan writes it, such as ``41264#31/08/2027#A``."""
        return f"{self.number}#{self.day:%d/%m/%Y}#{self.direction[0]}"

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Train:
    """A train and when it arrives or leaves. Make one with ``arrival`` or ``departure``.

    Parameters
    ----------
    id : TrainId
        Its number, date and direction.
    time : datetime.datetime
        When it arrives or leaves: on a whole minute of the yard's clock, with no time zone, from
        1970 to 2199.

    Examples
    --------
    >>> Train.arrival(41264, datetime(2027, 8, 31, 9, 5)).id.label
    '41264#31/08/2027#A'
    """

    id: TrainId
    time: datetime

    @classmethod
    def arrival(cls, number: str | int, time: datetime) -> Self:
        """Make a train that arrives.

        Parameters
        ----------
        number : str or int
            Its number or name, which may repeat daily.
        time : datetime.datetime
            When it arrives: on a whole minute of the yard's clock, with no time zone, from 1970 to
            2199.

        Returns
        -------
        Train
            Its id has the date of ``time``.
        """
        return cls(TrainId(str(number), time.date(), ARR), time)

    @classmethod
    def departure(cls, number: str | int, time: datetime) -> Self:
        """Make a train that leaves.

        Parameters
        ----------
        number : str or int
            Its number or name, which may repeat daily.
        time : datetime.datetime
            When it leaves: on a whole minute of the yard's clock, with no time zone, from 1970 to
            2199.

        Returns
        -------
        Train
            Its id has the date of ``time``.
        """
        return cls(TrainId(str(number), time.date(), DEP), time)

    @property
    def minute(self) -> int:
        """Its time, in minutes of the yard's clock."""
        return to_minute(self.time)


@dataclass(frozen=True)
class Wagon:
    """A wagon's connection from one train to another.

    Parameters
    ----------
    id : str
        Its name, unique on its arrival.
    arrival, departure : TrainId
        The ``id`` of the train that brings it, and of the one that takes it away.
    """

    id: str
    arrival: TrainId
    departure: TrainId


@dataclass(frozen=True)
class Disruptions:
    """Dated losses. They come from events, not from the workbook.

    A span is a start and an end, in minutes of the yard's clock.

    Parameters
    ----------
    site_outages, machine_outages : tuple of (str, span), default ()
        A name, and when it is out of service.
    lost_tracks : tuple of (str, span, int), default ()
        A site, a period, and how many tracks it lacks then.
    absences : tuple of (str, datetime.date), default ()
        A roster and a day, once for each agent who is absent.
    """

    site_outages: tuple[tuple[str, Span], ...] = ()
    machine_outages: tuple[tuple[str, Span], ...] = ()
    lost_tracks: tuple[tuple[str, Span, int], ...] = ()
    absences: tuple[tuple[str, date], ...] = ()
