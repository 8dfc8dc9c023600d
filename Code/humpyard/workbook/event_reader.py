"""Make an event of one row of the table of events."""

from datetime import date, datetime, time, timedelta

from humpyard.errors import Fault, InputError
from humpyard.workbook import lists
from humpyard.workbook.deliverable.names import Names
from humpyard.workbook.event_rows import EVENTS, KINDS, spelt
from humpyard.workbook.tables import Row
from humpyard.yard import events as kinds
from humpyard.yard.activity import Shift
from humpyard.yard.events import Event
from humpyard.yard.parts import ARR, DEP, Direction, TrainId, Wagon
from humpyard.yard.yard import Yard

_COLUMN_OF = dict.fromkeys(
    ("train", "resource", "site", "roster", "shift", "number", "wagon"), "what"
)
_COLUMN_OF |= {"start": "time", "leaves": "time", "end": "until"}
_COLUMN_OF |= {"max_length": "length", "destinations": "destination"}
_COLUMN_OF |= {
    name: name for name in ("event", "day", "time", "tracks", "task", "arrival", "departure")
}


def cells_of(row: Row) -> dict[str, Fault]:
    """By an event's field, the place that it is read from."""
    places = {column: row.fault(column, "") for column in set(_COLUMN_OF.values())}
    return {name: places[column] for name, column in _COLUMN_OF.items()}


def event_of(row: Row, names: Names) -> Event:
    kind, what, yard = KINDS[row["event"]], row["what"], names.yard
    for column in EVENTS.header[2:]:
        if row[column] is not None and column not in kind.columns:
            raise InputError(row.fault(column, f"{row['event']!r} has no use for this; clear it"))
    match kind.event:
        case kinds.LateArrival:
            return _late_arrival(row, names)
        case kinds.CancelledArrival:
            return kinds.CancelledArrival(_train(row, names, ARR))
        case kinds.ExtraArrival:
            return kinds.ExtraArrival(*_extra_train(row, names))
        case kinds.MovedDeparture:
            train = _train(row, names, DEP)
            return kinds.MovedDeparture(train, _moment(row, "time", train.day))
        case kinds.CancelledDeparture:
            return kinds.CancelledDeparture(_train(row, names, DEP))
        case kinds.ExtraDeparture:
            served = (
                lists.names(row["destination"]) if (row["destination"] or "").strip("; ") else ()
            )
            train_of = _extra_train(row, names)
            return kinds.ExtraDeparture(*train_of, max_length=row["length"], destinations=served)
        case kinds.ExtraWagon | kinds.RebookedWagon | kinds.DefectiveWagon:
            return _of_a_wagon(row, names)
        case kinds.AgentAbsent:
            return _absence(row, names)
        case kinds.TaskDone:
            return _task_done(row, names)
    name, start = spelt(what, _places(yard, what)), _moment(row, "time", row["day"])
    if kind.event is kinds.OutageEnded:
        return kinds.OutageEnded(name, start)
    if kind.event is kinds.Outage:
        return kinds.Outage(name, start, _end(row, start))
    _require(row, "tracks", "how many tracks are lost")
    end = None if row["until"] is None else _end(row, start)
    return kinds.TracksLost(name, row["tracks"], start, end)


def _places(yard: Yard, written: str) -> list[str]:
    """The names that an outage may mean. Of a machine's units, only that written is listed."""
    wholes = [place.name for place in yard.machines] + [site.name for site in yard.sites]
    if "/" not in written:
        return wholes
    unit = written.rpartition("/")[2].strip()
    tracks = [f"{site.name}/{track.name}" for site in yard.sites for track in site.named_tracks]
    return [*wholes, *tracks, *(f"{machine.name}/{unit}" for machine in yard.machines)]


def _late_arrival(row: Row, names: Names) -> kinds.LateArrival:
    train, yard = _train(row, names, ARR), names.yard
    event = kinds.LateArrival(train, _moment(row, "time", train.day))
    due = yard.by_id[train].time if train in yard.by_id else event.time
    if event.time < due and isinstance(row["time"], timedelta) and event not in yard.file_events:
        message = f"the train is due later, at {due:%H:%M}; write the new date with the time"
        raise InputError(row.fault("time", message))
    return event


def _extra_train(row: Row, names: Names) -> tuple[str, datetime]:
    labelled = names.parse_label(row["what"])
    when = _moment(row, "time", row["day"] or (labelled.day if labelled else None))
    if {row["day"], labelled and labelled.day} - {None, when.date()}:
        raise InputError(row.fault("time", "expected a time on the extra train's own date"))
    return labelled.number if labelled else row["what"], when


def _of_a_wagon(row: Row, names: Names) -> Event:
    arrival, departure = (_labelled(row, column, names) for column in ("arrival", "departure"))
    if (kind := KINDS[row["event"]].event) is kinds.DefectiveWagon:
        return kinds.DefectiveWagon(row["what"], arrival)
    if kind is kinds.ExtraWagon:
        if not arrival:
            _require(row, "departure", "the label of its arrival in 'arrival', or of its departure")
        count, length = row["wagons"] or 1, row["length"] or 0
        wagon = Wagon(
            row["what"],
            arrival,
            departure,
            count=count,
            length=length,
            destination=row["destination"],
        )
        return kinds.ExtraWagon(wagon)
    _require(row, "departure", "the label of its new departure")
    assert departure
    return kinds.RebookedWagon(row["what"], departure, arrival)


def _labelled(row: Row, column: str, names: Names) -> TrainId | None:
    if row[column] is None:
        return None
    if (train := names.parse_label(row[column])) is None:
        example = f"41264#31/08/2027#{column[0].upper()}"
        raise InputError(row.fault(column, f"expected a train's label, such as {example}"))
    return train


def _task_done(row: Row, names: Names) -> kinds.TaskDone:
    """Beside a label, ``day`` is that of the task. Beside a number, it is the train's."""
    _require(row, "task", "the task's name")
    known = {name: t.direction for t in names.yard.tasks for name in (t.machine, t.name) if name}
    task = spelt(row["task"], list(known))
    if (train := names.parse_label(row["what"])) is None:
        fitting = [t.direction for t in names.yard.tasks if task in (t.name, t.machine)] or [
            ARR,
            DEP,
        ]
        runs = [way for way in fitting if names.timetable.lists(row["what"], way)] or fitting
        if len(runs) > 1 and task in known:
            raise InputError(row.fault("what", "several trains fit; write the train's label"))
        train = _train(row, names, runs[0])
    start = _moment(row, "time", row["day"] or train.day)
    return kinds.TaskDone(train, task, start, _end(row, start))


def _train(row: Row, names: Names, direction: Direction) -> TrainId:
    if (labelled := names.parse_label(row["what"])) and row["day"] in (None, labelled.day):
        return labelled
    _require(row, "day", "the train's date in the timetable")
    return TrainId(row["what"], row["day"], direction)


def _absence(row: Row, names: Names) -> kinds.AgentAbsent:
    rosters = [roster.name for roster in names.yard.rosters]
    roster = spelt(row["what"], rosters)
    if roster not in rosters and (shift := names.shift(row, "what")):
        if row["time"] is not None:
            return kinds.AgentAbsent(
                shift.roster, shift.day, shift.number, leaves=_leaves(row, shift, names.yard)
            )
        if row["day"] not in (None, shift.day):
            raise InputError(row.fault("day", f"the shift is one of {shift.day:%d/%m/%Y}"))
        return kinds.AgentAbsent(shift.roster, shift.day, shift.number)
    if row["time"] is not None:
        message = "an agent who leaves in mid-shift must be named in 'what' by the shift's id"
        raise InputError(row.fault("time", message))
    _require(row, "day", "the day on which the agent's shift would have started")
    return kinds.AgentAbsent(roster, row["day"])


def _leaves(row: Row, shift: Shift, yard: Yard) -> datetime:
    """A time of day with the shift's own date, or none, may be in the night that follows."""
    when = _moment(row, "time", row["day"] or shift.day)
    cycles = [
        cycle for roster in yard.rosters if roster.name == shift.roster for cycle in roster.cycles
    ]
    is_early = all(when.time() < cycle.start for cycle in cycles) and when.date() == shift.day
    return when + timedelta(days=is_early and isinstance(row["time"], timedelta))


def _moment(row: Row, column: str, day: date | None) -> datetime:
    _require(row, column, "a time")
    when: datetime | timedelta = row[column]
    if isinstance(when, datetime):
        return when
    if day is None:
        raise InputError(row.fault(column, "on which day? Fill in 'day', or write the date here"))
    return datetime.combine(day, time()) + when


def _end(row: Row, start: datetime) -> datetime:
    """As in a closure, a time of day at or before the start is on the next day."""
    end = _moment(row, "until", start.date())
    overnight = isinstance(row["until"], timedelta) and end <= start
    return end + timedelta(days=1) if overnight else end


def _require(row: Row, column: str, expected: str) -> None:
    if row[column] is None:
        raise InputError(row.fault(column, f"{row['event']!r} needs {expected} in {column!r}"))
