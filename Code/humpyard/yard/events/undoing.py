"""Take out of a yard what only events can say, so that its tables can be written."""

from collections.abc import Iterator
from dataclasses import replace

from humpyard.clock import to_datetime
from humpyard.errors import InputError
from humpyard.yard.edits import Draft
from humpyard.yard.events import (
    AgentAbsent,
    CancelledDeparture,
    Event,
    LateArrival,
    MovedDeparture,
    Outage,
    TracksLost,
)
from humpyard.yard.events.faults import problems_with
from humpyard.yard.events.kinds import FOR_GOOD
from humpyard.yard.parts import ARR, DEP, Disruptions, Train
from humpyard.yard.yard import Yard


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
    for absence in losses.absences:
        if listed and (listed[0].roster, listed[0].day) == absence:
            yield listed.pop(0)
        else:
            yield AgentAbsent(*absence)
