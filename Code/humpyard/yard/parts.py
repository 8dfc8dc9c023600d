"""The parts of a yard, as its workbook lists them. Durations are minutes; Monday is weekday 1."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, time
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import Final, Literal

from humpyard.clock import DAY, WEEK, Span, daily_span, midnight
from humpyard.errors import InputError
from humpyard.yard.trains import ARR as ARR
from humpyard.yard.trains import DEP as DEP
from humpyard.yard.trains import PASS as PASS
from humpyard.yard.trains import REP as REP
from humpyard.yard.trains import Direction as Direction
from humpyard.yard.trains import Train as Train
from humpyard.yard.trains import TrainId as TrainId
from humpyard.yard.trains import Wagon as Wagon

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


def in_metres(length: float) -> str:
    """Centimetres, as a message shows them."""
    return f"{length / 100:.10g} m"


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
    mixing_length : float, optional
        On the formation site, the metres of its mixing track, which is not one of its ``tracks``.
        By default it takes any length.
    """

    name: str
    tracks: int
    closures: tuple[Closure, ...] = ()
    _: KW_ONLY
    named_tracks: tuple[Track, ...] = ()
    mixing_length: float | None = None

    @cached_property
    def track_names(self) -> list[str]:
        """Those of its named tracks, or else those that a plan gives them."""
        if self.named_tracks:
            return [track.name for track in self.named_tracks]
        return [f"{self.name}_{number}" for number in range(1, self.tracks + 1)]


@dataclass(frozen=True)
class Machine:
    """A machine, each of whose units does one task at a time.

    Parameters
    ----------
    name : str
        ``"DEB"`` is the hump, ``"FOR"`` closes a train up and ``"DEG"`` pulls it to the departure
        site. Any other name is other equipment, such as a shunting locomotive.
    duration : int or None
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
    duration: int | None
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
    """A task that every arrival, departure, through train or pull-back goes through.

    Parameters
    ----------
    direction : {"ARR", "DEP", "PASS", "REP"}
        Whether it is done on arrivals, on departures, on through trains or on pull-backs.
    order : int
        Its rank, from 0 to 1,000,000, unique among the tasks of its direction.
    name : str
        Unique among the tasks of its direction.
    duration : int
        Minutes, from 1 to 10,080 (a week), before those for the wagons.
    site : str
        The name of the site on which it is done.
    machine : {"DEB", "FOR", "DEG"}, optional
        The machine whose role it has. Each of the three has exactly one task of a train, and
        ``"DEB"`` has one of a pull-back too.
    equipment : tuple of str, default ()
        The names of other machines, of each of which it holds one unit.
    minutes_per_wagon : float, default 0
        It lasts so much longer for each of the train's wagons, rounded up in all.
    validity : int, optional
        For a departure: it ends at most so many minutes before the train leaves.
    agents : int, default 1
        How many work on it together, throughout. 0 is a wait, or an automatic step.
    max_wait : int, optional
        For an arrival or a through train: it starts at most so many minutes after the train
        arrives. Minutes in which its site is closed do not count.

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
    agents: int = 1
    max_wait: int | None = None

    def __hash__(self) -> int:
        # Tasks key the checker's tables, and hashing every field took a tenth of its time.
        return hash(self.name)

    @cached_property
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
    """A shift's hours, or a window for a pull-back.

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
class PullBackWindows:
    """When the mixing track may be pulled back over the hump: at most once in each window.

    Parameters
    ----------
    weekdays : tuple of int
        The days on which the windows open, from 1 for Monday to 7 for Sunday; at least one.
    windows : tuple of Cycle
        Their hours; at least one. No two of a yard's windows may overlap.
    """

    weekdays: tuple[int, ...]
    windows: tuple[Cycle, ...]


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
    break_minutes : int, default 0
        Minutes of unbroken rest in each shift, which must fit in every cycle.
    break_window : (int, int), optional
        The break lies between these minutes of its cycle. By default it may be anywhere in it.
    tasks : tuple of str, default ()
        The names of the tasks that its agents may do, on its sites. By default they may do all.
    max_work : int, optional
        The most minutes of tasks in one shift, from 1 to 1,440. Walks and the break do not count.
    daily_rest : int, default 720
        In a rota, the least minutes between a person's shifts.
    weekly_rest : int, default 2100
        In a rota, the least unbroken minutes of rest within each week, Monday to Sunday.
    shifts_per_week : int, default 5
        In a rota, the most shifts that a person starts in such a week.
    days_in_a_row : int, default 6
        In a rota, the most days in a row on which a person starts a shift.
    """

    name: str
    weekdays: tuple[int, ...]
    agents: int
    cycles: tuple[Cycle, ...]
    sites: tuple[str, ...]
    _: KW_ONLY
    break_minutes: int = 0
    break_window: tuple[int, int] | None = None
    tasks: tuple[str, ...] = ()
    max_work: int | None = None
    daily_rest: int = 720
    weekly_rest: int = 2100
    shifts_per_week: int = 5
    days_in_a_row: int = 6


@dataclass(frozen=True)
class Person:
    """Someone whom a rota may give shifts.

    Parameters
    ----------
    name : str
        Unique among the people.
    roster : str
        The name of the one roster whose shifts they work.
    absences : tuple of datetime.date, default ()
        The days on which they start no shift.
    """

    name: str
    roster: str
    absences: tuple[date, ...] = ()


@dataclass(frozen=True)
class Walk:
    """The time that an agent needs between a task on one site and a task on another.

    It holds either way, unless the way back has a walk of its own.

    Parameters
    ----------
    origin, destination : str
        The names of two different sites.
    minutes : int
        From 0 to 1,440.
    """

    origin: str
    destination: str
    minutes: int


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
        A roster and a day, once for each agent who is absent; or a person's name and a day.
    stock_since : int, optional
        The minute from which stock is in the yard, if all the first day's trains were cancelled.
    unit_outages, track_outages : tuple of (str, span, int or str), default ()
        A machine or a site, a period, and the unit or the named track that is out of service.
    leavers : tuple of (str, datetime.date, int, int), default ()
        The roster, day and number of a shift, and the minute at which its agent goes home. Each
        is among the ``absences`` too.
    done : tuple of (TrainId, str, span), default ()
        A train, the name of one of its tasks, and when that is reported to have run.
    cancelled : frozenset of TrainId, optional
        The trains that events have taken out. They serve messages only, and are not compared.
    """

    site_outages: tuple[tuple[str, Span], ...] = ()
    machine_outages: tuple[tuple[str, Span], ...] = ()
    lost_tracks: tuple[tuple[str, Span, int], ...] = ()
    absences: tuple[tuple[str, date], ...] = ()
    stock_since: int | None = None
    _: KW_ONLY
    unit_outages: tuple[tuple[str, Span, int], ...] = ()
    track_outages: tuple[tuple[str, Span, str], ...] = ()
    leavers: tuple[tuple[str, date, int, int], ...] = ()
    done: tuple[tuple[TrainId, str, Span], ...] = ()
    cancelled: frozenset[TrainId] = field(default=frozenset(), compare=False, repr=False)

    @property
    def reports(self) -> list[str]:
        """In words, those of its kinds of entry that only a re-plan can plan for."""
        kinds = {
            "an outage of one unit": self.unit_outages,
            "an outage of one named track": self.track_outages,
            "an agent who leaves in mid-shift": self.leavers,
            "a task done": self.done,
        }
        return [words for words, entries in kinds.items() if entries]


# The languages in which a workbook names its sheets and columns.


Language = Literal["fr", "en"]
LANGUAGES: tuple[Language, ...] = ("fr", "en")

# Messages outside ``io`` send the reader to these sheets.
ROSTERS_SHEET: dict[Language, str] = {"fr": "Roulements agents", "en": "Rosters"}
PULL_BACKS_SHEET: dict[Language, str] = {"fr": "Reprises", "en": "Pull-backs"}
SHIFTS_SHEET: dict[Language, str] = {"fr": "Journees de service", "en": "Shifts"}


def as_language(lang: object) -> Language:
    for known in LANGUAGES:
        if lang == known:
            return known
    raise InputError(f"lang must be 'fr' or 'en', not {lang!r}")


# When single units and named tracks are out of service.


def periods_out[Part: (int, str)](
    outages: Iterable[tuple[str, Span, Part]], name: str, lead: int = 0
) -> list[tuple[Part, Span]]:
    """Those of one machine or site, joined where they meet, each begun ``lead`` minutes late."""
    periods: list[tuple[Part, Span]] = []
    for part, (start, end) in sorted(
        (part, span) for whole, span, part in outages if whole == name
    ):
        if periods and periods[-1][0] == part and start <= periods[-1][1][1]:
            _, (start, earlier_end) = periods.pop()
            end = max(end, earlier_end)
        periods.append((part, (start, end)))
    return [(part, (min(start + lead, end - 1), end)) for part, (start, end) in periods]


def units_out(losses: Disruptions, machine: Machine) -> list[tuple[int, Span]]:
    """Each unit's periods, to set against tasks and their recovery, which may fall in one."""
    return periods_out(losses.unit_outages, machine.name, machine.recovery)


def lost_units(losses: Disruptions, machine: Machine) -> list[tuple[int, int, int]]:
    """The same as loads of one unit."""
    return [(*span, 1) for _, span in units_out(losses, machine)]
