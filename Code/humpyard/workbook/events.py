"""The table of events: a row each, in a CSV file or a workbook."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING

from humpyard.errors import Fault, InputError
from humpyard.files import FilePath
from humpyard.workbook import cells, schema
from humpyard.workbook.book import Book, fold
from humpyard.workbook.cells import CellError
from humpyard.workbook.deliverable import layout
from humpyard.workbook.deliverable.names import Names
from humpyard.workbook.faults import Faults
from humpyard.workbook.sheets import open_book
from humpyard.workbook.tables import Column, Layout, Row, only_sheet, read_table, sheets_named
from humpyard.yard.activity import Shift
from humpyard.yard.arguments import as_yard
from humpyard.yard.events import (
    AgentAbsent,
    CancelledArrival,
    Event,
    LateArrival,
    MovedDeparture,
    Outage,
    TracksLost,
    event_faults,
)
from humpyard.yard.parts import ARR, DEP, Direction, TrainId
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd

SHEET = layout.EVENTS
# Events may share a workbook with their yard, or with the plan that was made for them.
_NEIGHBOURS = (*schema.SHEET_NAMES, *layout.SHEET_NAMES, layout.CHANGES)
KINDS = {
    "late arrival": LateArrival,
    "cancelled arrival": CancelledArrival,
    "moved departure": MovedDeparture,
    "outage": Outage,
    "tracks lost": TracksLost,
    "agent absent": AgentAbsent,
}
_USES = {
    LateArrival: ("time",),
    MovedDeparture: ("time",),
    Outage: ("time", "until"),
    TracksLost: ("time", "until", "tracks"),
}
_COLUMN_OF = {"time": "time", "start": "time", "end": "until", "tracks": "tracks", "day": "day"}
_COLUMN_OF |= dict.fromkeys(("train", "resource", "site", "roster", "shift"), "what")


def _when(cell: object) -> datetime | timedelta:
    """A date and time, or a time of day as the time since midnight."""
    with suppress(CellError):
        return timedelta(minutes=cells.clock(cell))
    try:
        return cells.moment(cell)
    except CellError as error:
        raise CellError(f"{error}; a time of day such as 09:05 will also do") from None


EVENTS = Layout(
    SHEET,
    (
        Column(
            "event",
            cells.one_of(*KINDS),
            note=f"Dated works and the like, if any are known: {', '.join(KINDS)}.",
        ),
        Column("what", cells.name, note="The train, machine, site or roster."),
        Column("day", cells.day, None, optional=True, note="The date; a train's timetabled one."),
        Column("time", _when, None, optional=True, note="The new time, or a period's start."),
        Column("until", _when, None, optional=True, note="The period's end."),
        Column("tracks", cells.whole(1), None, optional=True, note="How many tracks are lost."),
    ),
)


def read_events(path: FilePath, yard: Yard) -> tuple[Event, ...]:
    """Read a table of events.

    Parameters
    ----------
    path : str or os.PathLike
        A CSV file, or an xlsx, xlsm, xls or ods workbook whose only filled sheet, or sheet
        ``Events``, holds the table. Its columns are ``event`` and ``what`` and, as needed, ``day``,
        ``time``, ``until`` and ``tracks``.
    yard : Yard
        The yard whose trains, sites and rosters the events name.

    Returns
    -------
    tuple of events
        In the order of their rows, for ``apply_events`` or ``replan``. Those that the yard's own
        sheet ``Events`` lists are left out, since ``read_yard`` has applied them.

    Raises
    ------
    InputError
        With the faults found, each by sheet and cell.

    Warns
    -----
    UnreadInputWarning
        For the filled sheets and columns that are not read, doubtful cells, and events left out.

    Examples
    --------
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("week"))
    >>> events = hy.read_events(hy.sample("events.csv"), yard)
    >>> hy.apply_events(yard, events) == yard
    False
    """
    yard, book = as_yard(yard), open_book(path)
    events = _read(book, yard)
    book.warn([SHEET], expected=_NEIGHBOURS)
    return events


def has_recorded_events(plan_path: FilePath) -> bool:
    """Whether this is the workbook of a re-planned plan, with the events that it was made for."""
    book = open_book(plan_path)
    is_a_plan = bool(sheets_named(book, layout.SUMMARY.name))
    return is_a_plan and any(len(book[name].rows) > 1 for name in sheets_named(book, SHEET))


def recorded_events(plan_path: FilePath, yard: Yard) -> tuple[Event, ...]:
    """The events that a plan's workbook says it was made for."""
    book = open_book(plan_path)
    if not sheets_named(book, SHEET):
        return ()
    events = _read(book, yard)
    # The plan's own reader names the other sheets.
    book.warn([SHEET], expected=book)
    return events


def _read(book: Book, yard: Yard) -> tuple[Event, ...]:
    faults, sheet = Faults(), only_sheet(book, SHEET)
    rows = read_table(sheet, EVENTS.columns, faults) or []
    events = events_of(rows, yard, faults)
    faults.raise_any()
    # A re-planned plan lists its yard's events as a matter of course.
    if (repeated := len(rows) - len(events)) and not sheets_named(book, layout.SUMMARY.name):
        message = f"events that the yard already lists, and that count once: {repeated}"
        sheet.warnings.append(Fault(message, book.name))
    return events


def events_of(rows: Sequence[Row], yard: Yard, faults: Faults) -> tuple[Event, ...]:
    """The rows' events, less one for each like event that the yard's own file lists."""
    names, applied, events = Names(yard), Counter(yard.file_events), []

    def parsed() -> Iterator[Event]:
        """Events are checked as they are made, so that a file of faults is given up on early."""
        for row in (row for row in rows if not row.unread):
            try:
                event = _event(row, names)
            except InputError as error:
                faults.extend(error.problems)
                continue
            if applied[event]:
                applied[event] -= 1
                continue
            places = {column: row.fault(column, "") for column in set(_COLUMN_OF.values())}
            cells = {name: places[column] for name, column in _COLUMN_OF.items()}
            events.append(replace(event, _cells=cells))
            yield events[-1]

    faults.extend(event_faults(yard, parsed()))
    return tuple(events)


def events_frame(events: Sequence[Event]) -> "pd.DataFrame":
    """The table that ``read_events`` reads back as these events."""
    import pandas as pd

    return pd.DataFrame(event_rows(events), columns=list(EVENTS.header), dtype=object)


def event_rows(events: Sequence[Event]) -> list[list[object]]:
    words = {kind: word for word, kind in KINDS.items()}
    rows = [[words[type(event)], *_fields(event)] for event in events]
    return [row + [None] * (len(EVENTS.columns) - len(row)) for row in rows]


def _fields(event: Event) -> Iterator[object]:
    match event:
        case CancelledArrival():
            yield from event.train[:2]
        case LateArrival() | MovedDeparture():
            yield from (*event.train[:2], event.time)
        case Outage():
            yield from (event.resource, None, event.start, event.end)
        case TracksLost():
            yield from (event.site, None, event.start, event.end, event.tracks)
        case AgentAbsent(roster, day, shift):
            yield from (Shift(day, roster, shift).label if shift else roster, day)


def _event(row: Row, names: Names) -> Event:
    kind, yard = KINDS[row["event"]], names.yard
    for column in ("time", "until", "tracks"):
        if row[column] is not None and column not in _USES.get(kind, ()):
            raise InputError(row.fault(column, f"{row['event']!r} has no use for this; clear it"))
    if kind is AgentAbsent:
        return _absence(row, names)
    if kind is CancelledArrival:
        return CancelledArrival(_train(row, names, ARR))
    if kind is MovedDeparture:
        train = _train(row, names, DEP)
        return MovedDeparture(train, _moment(row, "time", train.day))
    if kind is LateArrival:
        train = _train(row, names, ARR)
        new = _moment(row, "time", train.day)
        due = next((arrival.time for arrival in yard.arrivals if arrival.id == train), new)
        is_applied = LateArrival(train, new) in yard.file_events
        if new < due and isinstance(row["time"], timedelta) and not is_applied:
            message = f"the train is due later, at {due:%H:%M}; write the new date with the time"
            raise InputError(row.fault("time", message))
        return LateArrival(train, new)
    places = [place.name for place in yard.machines] + [site.name for site in yard.sites]
    name, start = spelt(row["what"], places), _moment(row, "time", row["day"])
    if kind is Outage:
        return Outage(name, start, _end(row, start))
    _require(row, "tracks", "how many tracks are lost")
    return TracksLost(
        name, row["tracks"], start, None if row["until"] is None else _end(row, start)
    )


def _train(row: Row, names: Names, direction: Direction) -> TrainId:
    if (labelled := names.parse_label(row["what"])) and row["day"] in (None, labelled.day):
        return labelled
    _require(row, "day", "the train's date in the timetable")
    return TrainId(row["what"], row["day"], direction)


def _absence(row: Row, names: Names) -> AgentAbsent:
    rosters = [roster.name for roster in names.yard.rosters]
    roster = spelt(row["what"], rosters)
    if roster not in rosters and (shift := names.shift(row, "what")):
        if row["day"] not in (None, shift.day):
            raise InputError(row.fault("day", f"the shift is one of {shift.day:%d/%m/%Y}"))
        return AgentAbsent(shift.roster, shift.day, shift.number)
    _require(row, "day", "the day on which the agent's shift would have started")
    return AgentAbsent(roster, row["day"])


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


def spelt(word: str, known: Sequence[str]) -> str:
    """The yard's spelling of a name that differs only in case, accents or spaces."""
    alike = [name for name in known if fold(name) == fold(word)]
    return alike[0] if len(alike) == 1 else word
