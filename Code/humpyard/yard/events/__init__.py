"""What may happen to a yard once it is planned, and the yard that it leaves."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace

from humpyard.clock import to_datetime
from humpyard.errors import Fault, InputError, bounded
from humpyard.yard.activity import Shift
from humpyard.yard.edits import Draft
from humpyard.yard.events.faults import problems_with
from humpyard.yard.events.kinds import FOR_GOOD, located
from humpyard.yard.events.kinds import AgentAbsent as AgentAbsent
from humpyard.yard.events.kinds import CancelledArrival as CancelledArrival
from humpyard.yard.events.kinds import CancelledDeparture as CancelledDeparture
from humpyard.yard.events.kinds import DefectiveWagon as DefectiveWagon
from humpyard.yard.events.kinds import Event as Event
from humpyard.yard.events.kinds import ExtraArrival as ExtraArrival
from humpyard.yard.events.kinds import ExtraDeparture as ExtraDeparture
from humpyard.yard.events.kinds import ExtraWagon as ExtraWagon
from humpyard.yard.events.kinds import LateArrival as LateArrival
from humpyard.yard.events.kinds import MovedDeparture as MovedDeparture
from humpyard.yard.events.kinds import Outage as Outage
from humpyard.yard.events.kinds import OutageEnded as OutageEnded
from humpyard.yard.events.kinds import RebookedWagon as RebookedWagon
from humpyard.yard.events.kinds import TaskDone as TaskDone
from humpyard.yard.events.kinds import TracksLost as TracksLost
from humpyard.yard.parts import ARR, DEP, Disruptions, Train
from humpyard.yard.people import roster_of
from humpyard.yard.plan import as_yard
from humpyard.yard.validation.faults import no_dates
from humpyard.yard.yard import Yard


def apply_events(yard: Yard, events: Iterable[Event]) -> Yard:
    """Make the yard that some events leave.

    Parameters
    ----------
    yard : Yard
        The yard before them. It is not changed.
    events : iterable of events
        Any of ``LateArrival``, ``CancelledArrival``, ``ExtraArrival``, ``MovedDeparture``,
        ``CancelledDeparture``, ``ExtraDeparture``, ``ExtraWagon``, ``RebookedWagon``,
        ``DefectiveWagon``, ``Outage``, ``OutageEnded``, ``TracksLost``, ``AgentAbsent`` and
        ``TaskDone``. They apply in order, so of two new times for one train the last holds.

    Returns
    -------
    Yard
        The yard after them.

    Raises
    ------
    InputError
        If an event is malformed, or names something that the yard does not have, or if the yard
        is a standard week.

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
    if events:
        require_dates(yard, "events")
    draft = Draft(yard)
    if faults := list(bounded(_apply_each(draft, events))):
        raise InputError(faults)
    return draft.yard()


def require_dates(yard: Yard, what: str) -> None:
    """Refuse a standard week, in which ``what`` has no meaning."""
    if yard.repeats:
        raise InputError(no_dates(what))


def absent_shifts(events: Iterable[Event]) -> frozenset[Shift]:
    """Those that are named as having lost their agent from the start."""
    absences = (event for event in events if isinstance(event, AgentAbsent) and not event.leaves)
    return frozenset(Shift(e.day, e.roster, e.shift) for e in absences if e.shift)


def event_faults(yard: Yard, events: Iterable[Event]) -> list[Fault]:
    """Whatever in the events is malformed, or names something that the yard does not have."""
    return list(bounded(_apply_each(Draft(yard), events)))


def _apply_each(draft: Draft, events: Iterable[Event]) -> Iterator[Fault]:
    """An event may name what an earlier one added, so each is checked once those are applied."""
    for index, event in enumerate(events):
        if not isinstance(event, Event):
            yield Fault(f"expected an event, not {event!r}", f"events[{index}]")
        elif problems := list(problems_with(event, draft)):
            yield from (located(event, index, *problem) for problem in problems)
        else:
            event.apply(draft)


# Take out of a yard what only events can say, so that its tables can be written.


def undo_events(yard: Yard) -> tuple[Yard, list[Event]]:
    """A yard with no dated losses and each train on its own day, and events that restore them."""
    if yard.disruptions.stock_since is not None:
        raise InputError(
            "a workbook cannot hold stock that is older than its first train's day; write the "
            "yard as it was before that day's trains were cancelled"
        )
    if reports := yard.disruptions.reports:
        raise InputError(
            f"a yard's workbook cannot hold {reports[0]}, which is only for replan; write the "
            "yard as it was before that event"
        )
    cancelled = {w.cancelled.id: w.cancelled for w in yard.wagons if w.cancelled}
    if not cancelled.keys().isdisjoint(yard.times):
        raise InputError("a workbook cannot hold a cancelled departure and another with its label")
    if cancelled:
        wagons = tuple(replace(w, departure=w.booked, cancelled=None) for w in yard.wagons)
        yard = replace(yard, trains=(*yard.trains, *cancelled.values()), wagons=wagons)
    events = [*_events(yard), *map(CancelledDeparture, cancelled)]
    if not events:
        return yard, []
    trains = tuple(map(_on_its_own_day, yard.trains))
    before = replace(yard, trains=trains, disruptions=Disruptions())
    draft = Draft(before)
    for event in events:
        for _, message in problems_with(event, draft):
            raise InputError(f"a workbook cannot hold that {event.describe(before)}: {message}")
        event.apply(draft)
    return before, events


def _on_its_own_day(train: Train) -> Train:
    days = train.time.date() - train.id.day
    return replace(train, time=train.time - days, leaves=train.leaves and train.leaves - days)


def _events(yard: Yard) -> Iterator[Event]:
    for train in yard.trains:
        if train.id.day == train.time.date():
            continue
        if train.id.direction != DEP:
            yield LateArrival(train.id, train.time)
        if train.id.direction != ARR:
            yield MovedDeparture(train.id, train.leaves or train.time)
    losses = yard.disruptions
    for name, (start, end) in (*losses.site_outages, *losses.machine_outages):
        yield Outage(name, to_datetime(start), to_datetime(end))
    for site, (start, end), tracks in losses.lost_tracks:
        until = to_datetime(end)
        yield TracksLost(site, tracks, to_datetime(start), None if until == FOR_GOOD else until)
    # An absence that named its shift keeps it, so that a table that repeats it is recognised.
    listed = [event for event in yard.file_events if isinstance(event, AgentAbsent)]
    rosters = [roster.name for roster in yard.rosters]
    for name, day in losses.absences:
        if listed and (listed[0].person or listed[0].roster, listed[0].day) == (name, day):
            yield listed.pop(0)
        elif name not in rosters and (roster := roster_of(yard, name)):
            yield AgentAbsent(roster, day, person=name)
        else:
            yield AgentAbsent(name, day)
