"""The parts of a yard, as its workbook lists them. Durations are minutes; Monday is weekday 1."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import date, datetime, time
from fractions import Fraction
from math import ceil
from typing import Final, Literal, NamedTuple, Self

from humpyard.yard.clock import DAY, WEEK, Span, daily_span, midnight, to_minute

Direction = Literal["ARR", "DEP", "PASS"]
ARR: Final = "ARR"
DEP: Final = "DEP"
PASS: Final = "PASS"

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


def centimetres(metres: float) -> int:
    """Lengths are added and compared as whole centimetres, so that no rounding error decides."""
    return round(metres * 100)


@dataclass(frozen=True)
class Track:
    """One named track of a site.

    Parameters
    ----------
    name : str
        Unique on its site.
    length : float, optional
        Metres, more than 0. By default it takes a train of any length.
    """

    name: str
    length: float | None = None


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
    named_tracks : tuple of Track, default ()
        One for each of its ``tracks``, or none if they are all alike and of any length.
    """

    name: str
    tracks: int
    closures: tuple[Closure, ...] = ()
    _: KW_ONLY
    named_tracks: tuple[Track, ...] = ()


@dataclass(frozen=True)
class Machine:
    """A machine, each of whose units does one task at a time.

    Parameters
    ----------
    name : str
        ``"DEB"`` is the hump, ``"FOR"`` closes a train up and ``"DEG"`` pulls it to the departure
        site. Any other name is other equipment, such as a shunting locomotive.
    duration : int, optional
        Minutes, from 1 to 10,080 (a week). DEB, FOR and DEG need that of their task.
    closures : tuple of Closure, default ()
        When it is out of service, every week.
    description : str, default ""
        Any text.
    units : int, default 1
        How many work side by side, from 1 to 1,000,000.
    step : int, optional
        Its tasks start on multiples of so many minutes from midnight, from 1 to 1,440. By default
        this is its duration, or 1 if it has none.
    recovery : int, default 0
        Minutes that a unit needs after a task, before its next. They may fall in a closure.
    """

    name: str
    duration: int | None = None
    closures: tuple[Closure, ...] = ()
    description: str = ""
    _: KW_ONLY
    units: int = 1
    step: int | None = None
    recovery: int = 0

    @property
    def slot(self) -> int:
        """The minutes on whose multiples its tasks start."""
        return self.step or self.duration or 1


@dataclass(frozen=True)
class Task:
    """A task that every arrival, every departure or every through train goes through.

    Parameters
    ----------
    direction : {"ARR", "DEP", "PASS"}
        Whether it is done on arrivals, on departures or on through trains.
    order : int
        Its rank, from 0 to 1,000,000, unique among the tasks of its direction.
    name : str
        Unique among the tasks of its direction.
    duration : int
        Minutes, from 1 to 10,080 (a week), before those for the wagons.
    site : str
        The name of the site on which it is done.
    machine : {"DEB", "FOR", "DEG"}, optional
        The machine whose role it has. Each of the three has exactly one task.
    equipment : tuple of str, default ()
        The names of other machines, of each of which it holds one unit.
    minutes_per_wagon : float, default 0
        It lasts so much longer for each of the train's wagons, rounded up in all.
    validity : int, optional
        For a departure: it ends at most so many minutes before the train leaves.

    Examples
    --------
    >>> Task("DEP", 2, "couple", 30, "bowl", minutes_per_wagon=0.4).minutes_for(21)
    39
    """

    direction: Direction
    order: int
    name: str
    duration: int
    site: str
    machine: str | None = None
    _: KW_ONLY
    equipment: tuple[str, ...] = ()
    minutes_per_wagon: float = 0
    validity: int | None = None

    @property
    def machines(self) -> tuple[str, ...]:
        """Every machine that it holds."""
        return (self.machine, *self.equipment) if self.machine else self.equipment

    @property
    def rate(self) -> Fraction:
        """Its minutes for each wagon, exactly as they were typed."""
        return Fraction(self.minutes_per_wagon).limit_denominator(10_000)

    def minutes_for(self, wagons: int) -> int:
        """Work out how long it lasts on a train.

        Parameters
        ----------
        wagons : int
            The number of the train's wagons.
        """
        return self.duration + (ceil(self.rate * wagons) if self.minutes_per_wagon else 0)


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
    direction : {"ARR", "DEP", "PASS"}
        Whether it arrives, leaves or passes through.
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
    """A train and its time. Make one with ``arrival``, ``departure`` or ``through``.

    Parameters
    ----------
    id : TrainId
        Its number, date and direction.
    time : datetime.datetime
        When it arrives or leaves: on a whole minute of the yard's clock, with no time zone, from
        1970 to 2199. For a through train, when it arrives.
    max_length : float, optional
        The most metres that a departure may take.
    destinations : tuple of str, default ()
        Those that a departure serves.
    leaves : datetime.datetime, optional
        When a through train leaves, after it has arrived.
    site : str, optional
        The name of the site on which a through train stands.
    length : float, default 0
        A through train's metres. Other trains are as long as their wagons.

    Examples
    --------
    >>> Train.arrival(41264, datetime(2027, 8, 31, 9, 5)).id.label
    '41264#31/08/2027#A'
    """

    id: TrainId
    time: datetime
    _: KW_ONLY
    max_length: float | None = None
    destinations: tuple[str, ...] = ()
    leaves: datetime | None = None
    site: str | None = None
    length: float = 0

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
    def departure(
        cls,
        number: str | int,
        time: datetime,
        *,
        max_length: float | None = None,
        destinations: Iterable[str] = (),
    ) -> Self:
        """Make a train that leaves.

        Parameters
        ----------
        number : str or int
            Its number or name, which may repeat daily.
        time : datetime.datetime
            When it leaves: on a whole minute of the yard's clock, with no time zone, from 1970 to
            2199.
        max_length : float, optional
            The most metres that it may take, more than 0.
        destinations : iterable of str, default ()
            Those that it serves.

        Returns
        -------
        Train
            Its id has the date of ``time``.
        """
        served = (destinations,) if isinstance(destinations, str) else tuple(destinations)
        train = TrainId(str(number), time.date(), DEP)
        return cls(train, time, max_length=max_length, destinations=served)

    @classmethod
    def through(
        cls, number: str | int, time: datetime, leaves: datetime, site: str, *, length: float = 0
    ) -> Self:
        """Make a train that stands in the yard for a while, and is not humped.

        Parameters
        ----------
        number : str or int
            Its number or name, which may repeat daily.
        time, leaves : datetime.datetime
            When it arrives, and the later time at which it leaves.
        site : str
            The name of the site of which it holds a track meanwhile.
        length : float, default 0
            Its metres.

        Returns
        -------
        Train
            Its id has the date of ``time``.
        """
        train = TrainId(str(number), time.date(), PASS)
        return cls(train, time, leaves=leaves, site=site, length=length)

    @property
    def minute(self) -> int:
        """Its time, in minutes of the yard's clock."""
        return to_minute(self.time)

    @property
    def last_minute(self) -> int:
        """When a through train leaves; for any other, its time."""
        return to_minute(self.leaves or self.time)


@dataclass(frozen=True)
class Wagon:
    """A wagon, or a group that stays together, and the trains that it comes and goes on.

    Parameters
    ----------
    id : str
        Its name, unique on its arrival.
    arrival : TrainId or None
        The ``id`` of the train that brings it. With None it is stock, in the yard from the start.
    departure : TrainId or None
        The ``id`` of the train that takes it away. With None it stays, unless ``book`` places it.
    count : int, default 1
        How many wagons the group has, from 1 to 1,000,000.
    length : float, default 0
        Metres, for the whole group.
    destination : str, optional
        Where it is going.
    """

    id: str
    arrival: TrainId | None
    departure: TrainId | None
    _: KW_ONLY
    count: int = 1
    length: float = 0
    destination: str | None = None


@dataclass(frozen=True)
class Disruptions:
    """Dated losses, which come from events.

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
