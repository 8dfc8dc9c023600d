"""The kinds and columns of the table of events, and each event as a row of it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from humpyard.io import cells, lists
from humpyard.io.deliverable import layout
from humpyard.io.tables import Column, Layout
from humpyard.yard import events as kinds
from humpyard.yard.activity import Shift
from humpyard.yard.events import Event
from humpyard.yard.parts import PASS, TrainId


class Kind(NamedTuple):
    """A kind of event, and the columns that it may fill besides ``event`` and ``what``."""

    event: type[Event]
    columns: tuple[str, ...]
    is_for_yards: bool = True
    """Whether a yard's own sheet may list it. It has other sheets for trains and wagons."""


KINDS = {
    "late arrival": Kind(kinds.LateArrival, ("day", "time")),
    "cancelled arrival": Kind(kinds.CancelledArrival, ("day",)),
    "extra arrival": Kind(kinds.ExtraArrival, ("day", "time"), is_for_yards=False),
    "moved departure": Kind(kinds.MovedDeparture, ("day", "time")),
    "cancelled departure": Kind(kinds.CancelledDeparture, ("day",)),
    "extra departure": Kind(
        kinds.ExtraDeparture, ("day", "time", "length", "destination"), is_for_yards=False
    ),
    "extra wagon": Kind(
        kinds.ExtraWagon,
        ("arrival", "departure", "wagons", "length", "destination"),
        is_for_yards=False,
    ),
    "rebooked wagon": Kind(kinds.RebookedWagon, ("arrival", "departure"), is_for_yards=False),
    "defective wagon": Kind(kinds.DefectiveWagon, ("arrival",)),
    "outage": Kind(kinds.Outage, ("day", "time", "until")),
    "outage ended": Kind(kinds.OutageEnded, ("day", "time")),
    "tracks lost": Kind(kinds.TracksLost, ("day", "time", "until", "tracks")),
    "agent absent": Kind(kinds.AgentAbsent, ("day", "time")),
    "task done": Kind(kinds.TaskDone, ("day", "time", "until", "task"), is_for_yards=False),
}
YARD_KINDS = tuple(word for word, kind in KINDS.items() if kind.is_for_yards)


EVENTS = Layout(
    layout.EVENTS,
    (
        Column(
            "event",
            cells.one_of(*KINDS),
            note=f"Dated works and the like, if any are known: {', '.join(YARD_KINDS)}.",
        ),
        Column("what", cells.name, note="The train, machine, site, roster, person or wagon."),
        Column("day", cells.day, None, optional=True, note="The date; a train's timetabled one."),
        Column(
            "time",
            cells.clock_or_moment,
            None,
            optional=True,
            note="The new time, or a period's start.",
        ),
        Column("until", cells.clock_or_moment, None, optional=True, note="The period's end."),
        Column("tracks", cells.whole(1), None, optional=True, note="How many tracks are lost."),
        Column("task", cells.name, None, optional=True, note="For replan: the task that is done."),
        Column("arrival", cells.name, None, optional=True, note="The label of a wagon's arrival."),
        Column("departure", cells.name, None, optional=True, note="For replan: its departure's."),
        Column("wagons", cells.whole(1), None, optional=True, note="For replan: a group's wagons."),
        Column("length", cells.metres, None, optional=True, note="For replan: metres."),
        Column("destination", cells.name, None, optional=True, note="For replan: where it goes."),
    ),
)
USUAL_COLUMNS = EVENTS.header[:6]
"""Those that every release reads. The others are written only where an event needs them."""


def event_rows(events: Sequence[Event]) -> list[list[object]]:
    words = {kind.event: word for word, kind in KINDS.items()}
    rows = [{"event": words[type(event)], **_cells(event)} for event in events]
    return [[row.get(column) for column in EVENTS.header] for row in rows]


def _cells(event: Event) -> Mapping[str, object]:
    match event:
        case kinds.CancelledArrival(train) | kinds.CancelledDeparture(train):
            return _train_cells(train)
        case kinds.LateArrival(train, when) | kinds.MovedDeparture(train, when):
            return {**_train_cells(train), "time": when}
        case kinds.ExtraArrival(number, when):
            return {"what": str(number), "time": when}
        case kinds.ExtraDeparture(number, when):
            served = lists.joined(event.added.destinations) or None
            return {
                "what": str(number),
                "time": when,
                "length": event.max_length,
                "destination": served,
            }
        case kinds.ExtraWagon(wagon):
            group = {
                "wagons": wagon.count if wagon.count > 1 else None,
                "length": wagon.length or None,
            }
            trains = _labels(wagon.arrival, wagon.departure)
            return {"what": wagon.id, **trains, **group, "destination": wagon.destination}
        case kinds.RebookedWagon():
            return {"what": event.wagon, **_labels(event.arrival, event.departure)}
        case kinds.DefectiveWagon():
            return {"what": event.wagon, **_labels(event.arrival, None)}
        case kinds.Outage(resource, start, end):
            return {"what": resource, "time": start, "until": end}
        case kinds.OutageEnded(resource, when):
            return {"what": resource, "time": when}
        case kinds.TracksLost(site, tracks, start, until):
            return {"what": site, "time": start, "until": until, "tracks": tracks}
        case kinds.AgentAbsent(roster, day, shift):
            who = Shift(day, roster, shift).label if shift else event.person or roster
            return {"what": who, "day": None if event.leaves else day, "time": event.leaves}
        case kinds.TaskDone(train, task, start, end):
            return {"what": train.label, "time": start, "until": end, "task": task}


def _train_cells(train: TrainId) -> dict[str, object]:
    """A through train has its label, since an arrival or a departure may share its number."""
    return {"what": train.label if train.direction == PASS else train.number, "day": train.day}


def _labels(arrival: TrainId | None, departure: TrainId | None) -> dict[str, object]:
    return {"arrival": arrival and arrival.label, "departure": departure and departure.label}
