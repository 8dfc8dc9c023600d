"""The table of events: a row each, in a CSV file or a workbook."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

from humpyard.errors import Fault, InputError
from humpyard.files import FilePath
from humpyard.workbook import schema
from humpyard.workbook.book import Book
from humpyard.workbook.date_order import doubt_month_first
from humpyard.workbook.deliverable import layout
from humpyard.workbook.event_reader import EventReader
from humpyard.workbook.event_rows import (
    EVENTS,
    KINDS,
    USUAL_COLUMNS,
    event_rows,
)
from humpyard.workbook.faults import Faults
from humpyard.workbook.sheets import open_book
from humpyard.workbook.tables import Row, only_sheet, read_table, sheets_named
from humpyard.yard.arguments import as_yard
from humpyard.yard.events import AgentAbsent, Event, Outage, event_faults
from humpyard.yard.events.changing import place_named
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd

SHEET = layout.EVENTS
# Events may share a workbook with their yard, or with the plan that was made for them.
_NEIGHBOURS = (*schema.SHEET_NAMES, *layout.SHEET_NAMES, layout.CHANGES)


def read_events(path: FilePath, yard: Yard) -> tuple[Event, ...]:
    """Read a table of events.

    Parameters
    ----------
    path : str or os.PathLike
        A CSV file, or an xlsx, xlsm, xls or ods workbook whose only filled sheet, or sheet
        ``Events``, holds the table. Its columns are ``event`` and ``what`` and, as needed, ``day``,
        ``time``, ``until``, ``tracks``, ``task``, ``arrival``, ``departure``, ``wagons``,
        ``length`` and ``destination``.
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
    return read_new_events(path, as_yard(yard), ())


def read_new_events(path: FilePath, yard: Yard, earlier: Sequence[Event]) -> tuple[Event, ...]:
    """Those that are not among the ``earlier`` events, whose trains and outages they may name."""
    book = open_book(path)
    events = _read(book, yard, earlier)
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


def _read(book: Book, yard: Yard, earlier: Sequence[Event] = ()) -> tuple[Event, ...]:
    faults, sheet = Faults(), only_sheet(book, SHEET)
    rows = read_table(sheet, EVENTS.columns, faults) or []
    events, repeated = _events_of(rows, yard, faults, earlier)
    faults.raise_any()
    # A re-planned plan lists its yard's events as a matter of course.
    if repeated and not sheets_named(book, layout.SUMMARY.name):
        message = f"events that the yard already lists, and that count once: {repeated}"
        sheet.warnings.append(Fault(message, book.name))
    return events


def yard_events(rows: Sequence[Row], yard: Yard, faults: Faults) -> tuple[Event, ...]:
    """Those of a yard's own sheet, which every verb must be able to plan for."""
    events, _ = _events_of(rows, yard, faults, ())
    words = {kind.event: word for word, kind in KINDS.items() if not kind.is_for_yards}
    for event in events:
        place = place_named(yard, event.resource) if isinstance(event, Outage) else None
        if word := words.get(type(event)):
            refused = repr(word)
        elif place and place.part:
            refused = "an outage of one unit or one named track"
        elif isinstance(event, AgentAbsent) and event.leaves:
            refused = "an agent who leaves in mid-shift"
        else:
            continue
        message = f"{refused} is only for replan; list it in a table of events, not in the yard"
        faults.append(replace(event._cells["event"], message=message))
    return events


def _events_of(
    rows: Sequence[Row], yard: Yard, faults: Faults, earlier: Sequence[Event]
) -> tuple[tuple[Event, ...], int]:
    """The rows' new events, and how many rows repeat one that the yard's own file lists.

    They are counted one for one, since two like rows are two absent agents.
    """
    reader = EventReader(yard, earlier)
    applied, recorded = Counter(yard.file_events), Counter(earlier)
    events: list[Event] = []

    def parsed() -> Iterator[Event]:
        """Events are checked as they are made, so that a file of faults is given up on early."""
        for row in (row for row in rows if not row.unread):
            try:
                event = reader.event_of(row)
            except InputError as error:
                faults.extend(error.problems)
                continue
            if known := next((known for known in (applied, recorded) if known[event]), None):
                known[event] -= 1
            elif not reader.is_void(event, row):
                events.append(event)
                yield event

    doubt_month_first(rows, [train.time.date() for train in yard.trains])
    faults.extend(event_faults(yard, chain(earlier, parsed())))
    return tuple(events), len(yard.file_events) - applied.total()


def events_frame(events: Sequence[Event]) -> "pd.DataFrame":
    """The table that ``read_events`` reads back as these events."""
    import pandas as pd

    frame = pd.DataFrame(event_rows(events), columns=list(EVENTS.header), dtype=object)
    return frame[[name for name in frame if name in USUAL_COLUMNS or frame[name].notna().any()]]
