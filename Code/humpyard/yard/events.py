"""What may happen to a yard once it is planned, and the yard that it leaves."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from humpyard.errors import Fault, InputError, bounded, suggestion
from humpyard.yard.arguments import as_yard
from humpyard.yard.clock import DAY, Span, show, to_minute
from humpyard.yard.consistency.faults import is_wall_clock
from humpyard.yard.consistency.traffic import LAST_YEAR, WORDS, Timetable
from humpyard.yard.parts import ARR, DEP, Direction, Disruptions, TrainId
from humpyard.yard.yard import Yard

FOR_GOOD = datetime(LAST_YEAR, 12, 31)
# Under a month, so that a date written month first is caught.
_FURTHEST = 20 * DAY
Problems = Iterator[tuple[str, str]]
"""A field's name, and what is wrong with it."""


@dataclass(frozen=True)
class _Located:
    _cells: Mapping[str, Fault] = field(
        default_factory=dict, kw_only=True, compare=False, repr=False
    )
    """Where each field was read from, if from a file."""


@dataclass(frozen=True)
class LateArrival(_Located):
    """An arrival's new time. The train keeps its id, even if it now comes on another day.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's arrivals.
    time : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    """

    train: TrainId
    time: datetime


@dataclass(frozen=True)
class CancelledArrival(_Located):
    """Neither the train nor its wagons come. The departures that they were for still run.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's arrivals.
    """

    train: TrainId


@dataclass(frozen=True)
class MovedDeparture(_Located):
    """A departure's new time, earlier or later.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's departures.
    time : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    """

    train: TrainId
    time: datetime


@dataclass(frozen=True)
class Outage(_Located):
    """A machine or a site is out of service.

    Parameters
    ----------
    resource : str
        The name of a site, or of a machine, all of whose units are then out.
    start : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    end : datetime.datetime
        After ``start``, on a whole minute.
    """

    resource: str
    start: datetime
    end: datetime


@dataclass(frozen=True)
class TracksLost(_Located):
    """A site has fewer tracks, for a time or for good.

    Parameters
    ----------
    site : str
        The site's name.
    tracks : int
        How many are lost, from 1 to all of the site's.
    start : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    end : datetime.datetime, optional
        After ``start``, on a whole minute. By default the tracks never come back.
    """

    site: str
    tracks: int
    start: datetime
    end: datetime | None = None


@dataclass(frozen=True)
class AgentAbsent(_Located):
    """A roster has one agent fewer on a day.

    Parameters
    ----------
    roster : str
        The roster's name.
    day : datetime.date
        The day on which the agent's shift would have started.
    shift : int, optional
        The number of that shift, 1 or more, if it is known.
    """

    roster: str
    day: date
    shift: int | None = None


Event = LateArrival | CancelledArrival | MovedDeparture | Outage | TracksLost | AgentAbsent


def apply_events(yard: Yard, events: Iterable[Event]) -> Yard:
    """Make the yard that some events leave.

    Parameters
    ----------
    yard : Yard
        The yard before them. It is not changed.
    events : iterable of events
        Any of ``LateArrival``, ``CancelledArrival``, ``MovedDeparture``, ``Outage``, ``TracksLost``
        and ``AgentAbsent``. Of two new times for one train, the last listed holds.

    Returns
    -------
    Yard
        The yard after them.

    Raises
    ------
    InputError
        If an event is malformed, or names something that the yard does not have.

    Examples
    --------
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> after = hy.apply_events(yard, [hy.CancelledArrival(yard.arrivals[0].id)])
    >>> len(yard.arrivals) - len(after.arrivals)
    1
    """
    yard = as_yard(yard)
    if isinstance(events, str | os.PathLike):
        raise InputError(
            "expected events, not a path; read them first with read_events(path, yard)"
        )
    events = tuple(events) if isinstance(events, Iterable) else (events,)
    if faults := event_faults(yard, events):
        raise InputError(faults)
    times = {e.train: e.time for e in events if isinstance(e, LateArrival | MovedDeparture)}
    cancelled = {event.train for event in events if isinstance(event, CancelledArrival)}
    trains = [replace(train, time=times.get(train.id, train.time)) for train in yard.trains]
    after = replace(
        yard,
        trains=tuple(train for train in trains if train.id not in cancelled),
        wagons=tuple(wagon for wagon in yard.wagons if wagon.arrival not in cancelled),
        disruptions=_disruptions(yard, events),
    )
    if after.opening > yard.opening and any(wagon.arrival is None for wagon in yard.wagons):
        return replace(after, disruptions=replace(after.disruptions, stock_since=yard.opening))
    return after


def event_faults(yard: Yard, events: Iterable[Event]) -> list[Fault]:
    """Whatever in the events is malformed, or names something that the yard does not have."""
    return list(bounded(_event_faults(yard, events)))


def _event_faults(yard: Yard, events: Iterable[Event]) -> Iterator[Fault]:
    absent = set()
    timetable = Timetable(yard.times)
    for index, event in enumerate(events):
        if not isinstance(event, Event):
            yield Fault(f"expected an event, not {event!r}", f"events[{index}]")
            continue
        problems = list(_problems(yard, timetable, event))
        if not problems and isinstance(event, AgentAbsent) and event.shift:
            if event in absent:
                problems.append(("shift", "this shift's agent is already listed as absent"))
            absent.add(event)
        yield from (located(event, index, *problem) for problem in problems)


def located(event: Event, index: int, name: str, message: str) -> Fault:
    """A fault at the cell that an event's field came from, or else at ``events[index].name``."""
    if name in event._cells:
        return replace(event._cells[name], message=message)
    return Fault(message, f"events[{index}].{name}", value=str(getattr(event, name)))


def period(event: Outage | TracksLost) -> Span:
    return to_minute(event.start), to_minute(event.end or FOR_GOOD)


def _disruptions(yard: Yard, events: Sequence[Event]) -> Disruptions:
    known, machines = yard.disruptions, [machine.name for machine in yard.machines]
    outages = [(e.resource, period(e)) for e in events if isinstance(e, Outage)]
    losses = [(e.site, period(e), e.tracks) for e in events if isinstance(e, TracksLost)]
    absences = [(e.roster, e.day) for e in events if isinstance(e, AgentAbsent)]
    return Disruptions(
        (*known.site_outages, *(outage for outage in outages if outage[0] not in machines)),
        (*known.machine_outages, *(outage for outage in outages if outage[0] in machines)),
        (*known.lost_tracks, *losses),
        (*known.absences, *absences),
        known.stock_since,
    )


def _problems(yard: Yard, timetable: Timetable, event: Event) -> Problems:
    sites = [site.name for site in yard.sites]
    match event:
        case CancelledArrival():
            yield from _unknown_train(yard, timetable, event.train, ARR)
        case LateArrival() | MovedDeparture():
            direction: Direction = ARR if isinstance(event, LateArrival) else DEP
            yield from _unknown_train(yard, timetable, event.train, direction)
            yield from _bad_time(yard, "time", event.time)
        case Outage():
            machines = [machine.name for machine in yard.machines]
            yield from _unknown("resource", event.resource, [*machines, *sites], "machine or site")
            yield from _bad_period(yard, event)
        case TracksLost():
            yield from _unknown("site", event.site, sites, "site")
            most = yard.site(event.site).tracks if event.site in sites else None
            if most is not None and event.tracks not in range(1, most + 1):
                yield "tracks", f"expected from 1 to the {most} tracks that {event.site} has"
            yield from _bad_period(yard, event)
        case AgentAbsent():
            yield from _unknown("roster", event.roster, [r.name for r in yard.rosters], "roster")
            if type(event.day) is not date:
                yield "day", "expected a date"
            else:
                yield from _bad_time(yard, "day", datetime(*event.day.timetuple()[:3]))
            if event.shift is not None and not (isinstance(event.shift, int) and event.shift > 0):
                yield "shift", "expected the shift's number, 1 or more"


def _unknown_train(
    yard: Yard, timetable: Timetable, train: object, direction: Direction
) -> Problems:
    if not isinstance(train, TrainId) or train.direction != direction:
        yield "train", f"expected the id of one of the {WORDS[direction]}s"
    elif train not in yard.times:
        yield "train", timetable.why_not(train)


def _unknown(name: str, word: str, known: Sequence[str], kind: str) -> Problems:
    if word not in known:
        listed = f"; there are: {', '.join(known)}" if known else ""
        yield name, f"the yard has no such {kind}{suggestion(str(word), known) or listed}"


def _bad_time(yard: Yard, name: str, time: datetime) -> Problems:
    first, last = yard.trains[0].minute, yard.last_minute - DAY
    if not is_wall_clock(time, datetime):
        yield name, "expected a datetime on a whole minute, with no time zone"
    elif not first - _FURTHEST <= to_minute(time) <= last + _FURTHEST:
        yield name, f"this is weeks away from the trains, which run {show(first)} to {show(last)}"


def _bad_period(yard: Yard, event: Outage | TracksLost) -> Problems:
    if problems := list(_bad_time(yard, "start", event.start)):
        yield from problems
    elif event.end is None and isinstance(event, TracksLost):
        return
    elif event.end is None or not is_wall_clock(event.end, datetime):
        yield "end", "expected a datetime on a whole minute, with no time zone"
    elif event.end <= event.start:
        yield "end", f"the period must end after it starts, at {event.start:%d/%m/%Y %H:%M}"
