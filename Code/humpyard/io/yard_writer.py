"""Write a yard as a workbook, or as DataFrames."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import ZipFile

from openpyxl import load_workbook

from humpyard.errors import Fault, InputError
from humpyard.io import cells, lists, schema, timetable
from humpyard.io.columns import find_header
from humpyard.io.event_rows import EVENTS, event_rows
from humpyard.io.files import FilePath, whole_file
from humpyard.io.partial_yard import Entry
from humpyard.io.sheets import open_book, workbook_book
from humpyard.io.tables import Column, Layout, Row
from humpyard.io.text import read_bytes
from humpyard.io.writing import (
    DATE_FORMAT,
    SEAL_PLACEHOLDER,
    Table,
    check_table_output,
    is_untouched,
    sealed,
    write_book,
)
from humpyard.io.yard_reader import read_parts, yard_of
from humpyard.yard.events import undo_events
from humpyard.yard.instructions import Instruction
from humpyard.yard.parts import Language, Train, TrainId, Wagon, as_language
from humpyard.yard.plan import as_yard
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd

Naming = Callable[[str], object]
"""Turns a name into a cell."""


def write_yard(yard: Yard, path: FilePath, *, lang: Language | None = None) -> None:
    """Write a workbook that `read_yard` reads back as the same yard.

    Parameters
    ----------
    yard : Yard
        Its outages, lost tracks, absences and trains moved to another day go in a sheet ``Events``.
    path : str or path
        The file to write, ending in ``.xlsx``. It may not be the one that the yard was read from.
    lang : {"fr", "en"}, optional
        The language of its sheets and columns. By default it is the yard's.

    Raises
    ------
    InputError
        If the file cannot be written, or cannot hold the yard.

    Warns
    -----
    UserWarning
        If the file that is replaced is anything but a yard that this package wrote and nobody has
        edited. It is then kept beside the new one, as ``NAME (backup).xlsx``.

    Examples
    --------
    >>> import tempfile
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hy.write_yard(yard, f"{folder}/yard.xlsx")
    ...     hy.read_yard(f"{folder}/yard.xlsx") == yard
    True
    """
    _write(_in_language(yard, lang), path, "write_yard", replaces=("write_yard", "generate"))


def write_generated_yard(yard: Yard, path: FilePath, lang: str | None = None) -> None:
    """As `write_yard`, but only another made-up yard is replaced without a backup."""
    _write(_in_language(yard, lang), path, "generate", replaces=("generate",))


def _in_language(yard: Yard, lang: str | None) -> Yard:
    return as_yard(yard) if lang is None else replace(as_yard(yard), lang=as_language(lang))


def _write(yard: Yard, path: FilePath, maker: str, replaces: Sequence[str]) -> None:
    expendable = partial(is_untouched, makers=replaces)
    write_book(yard_tables(yard), path, inputs=[yard.source], expendable=expendable, maker=maker)


def yard_to_frames(yard: Yard, *, lang: Language | None = None) -> dict[str, "pd.DataFrame"]:
    """The sheets of a yard's workbook, to edit and hand to `yard_from_frames`.

    Parameters
    ----------
    yard : Yard
        Any yard. A sheet or column that it has no use for is left out.
    lang : {"fr", "en"}, optional
        The language of its sheets and columns. By default it is the yard's.

    Returns
    -------
    dict of str to pandas.DataFrame
        A frame for each sheet, by name. Train numbers and wagon ids are text.

    Examples
    --------
    >>> import humpyard as hy
    >>> frames = hy.yard_to_frames(hy.read_yard(hy.sample("tiny")))
    >>> frames["Sillons arrivee"].shape
    (3, 3)
    """
    yard = _in_language(yard, lang)
    import pandas as pd

    return {
        table.name: pd.DataFrame(list(table.rows), columns=list(table.header))
        for table in yard_tables(yard, numbers_as_text=True)
    }


def yard_tables(
    yard: Yard, *, numbers_as_text: bool = False, every_column: bool = False
) -> list[Table]:
    """The sheets of a yard's workbook; ``numbers_as_text`` keeps ids such as 50001 as text.

    An optional sheet or column that would be empty is left out, unless ``every_column`` is wanted.
    """
    _require_writable(yard)
    yard, events = undo_events(yard)
    number = str if numbers_as_text else number_cell

    def train_row(train: Train, layout: Layout) -> list[object]:
        day, clock = train.id.day, train.time.time()
        leaves = train.leaves
        when = (day, clock, leaves.date(), leaves.time()) if leaves else (clock, day)
        return [number(train.id.number), *when, *_field_cells(layout, train)]

    def wagon_row(wagon: Wagon) -> list[object]:
        trains = (wagon.arrival, wagon.departure)
        ends = [(train.day, number(train.number)) if train else (None, None) for train in trains]
        return [number(wagon.id), *ends[0], *ends[1], *_field_cells(schema.WAGONS, wagon)]

    def instruction_row(instruction: Instruction) -> list[object]:
        train, track = instruction.train, instruction.track
        return [
            train.label if isinstance(train, TrainId) else number(train),
            instruction.task,
            instruction.earliest_start,
            instruction.latest_end,
            track and number(track),
            instruction.roster,
        ]

    trains = {
        schema.ARRIVALS: yard.arrivals,
        schema.DEPARTURES: yard.departures,
        schema.THROUGH_TRAINS: yard.through_trains,
    }
    parts: dict[Layout, Iterable[object]] = {
        schema.SITES: yard.sites,
        schema.MACHINE_LIST: yard.machines,
        schema.TASKS: yard.tasks,
        schema.ROSTERS: yard.rosters,
        schema.WALKS: yard.walks,
        schema.PEOPLE: yard.people,
        schema.PULL_BACKS: yard.pull_back_windows,
    }
    rows: dict[Layout, list[list[object]]] = {
        **{sheet: [_field_cells(sheet, part) for part in found] for sheet, found in parts.items()},
        **{sheet: [train_row(train, sheet) for train in found] for sheet, found in trains.items()},
        schema.WAGONS: [wagon_row(wagon) for wagon in yard.wagons],
        schema.TRACKS: [
            [site.name, number(track.name), track.length]
            for site in yard.sites
            for track in site.named_tracks
        ],
        schema.INSTRUCTIONS: [instruction_row(instruction) for instruction in yard.instructions],
        schema.HORIZON: [[yard.work_until]] if yard.work_until else [],
        EVENTS: event_rows(events),
    }
    if yard.repeats:
        rows |= {sheet: _weekly_trains(sheet, found, number) for sheet, found in trains.items()}
        rows[schema.WAGONS] = _weekly_wagons(yard.wagons, number)
    return [
        _table(layout, rows[sheet], every_column, yard.lang)
        for sheet, layout in layouts_of(yard).items()
        if every_column or rows[sheet] or sheet in schema.REQUIRED
    ]


def layouts_of(yard: Yard) -> dict[Layout, Layout]:
    """The sheets that its workbook may have, each with its layout there."""
    layouts = {sheet: sheet for sheet in (*schema.LAYOUTS, EVENTS)}
    if yard.repeats:
        del layouts[schema.HORIZON], layouts[EVENTS]
        return layouts | timetable.WEEKLY
    return layouts


def _weekly_trains(sheet: Layout, trains: Iterable[Train], number: Naming) -> list[list[object]]:
    """A row for the runs that differ only in their weekday."""
    alike: dict[tuple[object, ...], list[Train]] = {}
    for train in trains:
        stay = train.last_minute - train.minute
        key = train.id.number, train.time.time(), stay, *_field_cells(sheet, train)
        alike.setdefault(key, []).append(train)
    rows = []
    for runs in alike.values():
        train, details = runs[0], _field_cells(sheet, runs[0])
        weekdays = lists.joined(run.id.day.isoweekday() for run in runs)
        if leaves := train.leaves:
            is_long = leaves - train.time > timedelta(days=1)
            days_after = (leaves.date() - train.id.day).days if is_long else None
            site, length = details
            when = [weekdays, train.time.time(), leaves.time()]
            rows.append([number(train.id.number), *when, site, days_after, length])
        else:
            rows.append([number(train.id.number), train.time.time(), weekdays, *details])
    return rows


def _weekly_wagons(wagons: Iterable[Wagon], number: Naming) -> list[list[object]]:
    rows = []
    for wagon, weekdays, days_after in timetable.connections(wagons):
        arrival, departure = (t and number(t.number) for t in (wagon.arrival, wagon.departure))
        trains = [arrival, lists.joined(weekdays), departure, days_after]
        details = _field_cells(timetable.WEEKLY[schema.WAGONS], wagon)
        rows.append([number(wagon.id), *trains, *details])
    return rows


def _field_cells(layout: Layout, part: object) -> list[object]:
    def cell(column: Column) -> object:
        value = getattr(part, column.field)
        return None if column.optional and value == column.blank else column.write(value)

    return [cell(column) for column in layout.columns if column.field]


def _table(
    layout: Layout, rows: Sequence[Sequence[object]], every_column: bool, lang: Language
) -> Table:
    kept = [
        place
        for place, column in enumerate(layout.columns)
        if every_column or not column.optional or any(row[place] is not None for row in rows)
    ]
    header = [layout.headings(lang)[place] for place in kept]
    return Table(layout.title(lang), header, [[row[place] for place in kept] for row in rows])


def number_cell(name: str) -> int | str:
    """A name as a number, if a spreadsheet would show that number just as the name is written."""
    return int(name) if re.fullmatch(r"[1-9][0-9]{0,10}", name) else name


def _require_writable(yard: Yard) -> None:
    if yard.repeats:
        _require_weekdays_suffice(yard)
    for machine in yard.machines:
        if cells.machine(machine.name) != machine.name or "\n" in machine.name:
            raise InputError(f"a workbook cannot name a machine {machine.name!r}; rename it")
    blocks = [block for train in yard.departures for block in train.block_order]
    for destination in (*yard.serving, *blocks):
        if "\n" in destination:
            raise InputError(f"a workbook cannot list destination {destination!r}; rename it")
    for roster in yard.rosters:
        for kind, names in (("site", roster.sites), ("task", roster.tasks)):
            for name in names:
                if re.search("[;\n]", name):
                    message = f"a workbook cannot list {kind} {name!r} in a roster; rename it"
                    raise InputError(message)


def _require_weekdays_suffice(yard: Yard) -> None:
    for wagon in yard.wagons:
        if (timetable.days_after(wagon) or 0) < 0:
            fault = f"wagon {wagon.id} of {wagon.arrival} leaves on a day before it arrives"
            raise InputError(f"a workbook cannot say that {fault}; raise its weeks_later")
    for instruction in yard.instructions:
        times = instruction.earliest_start, instruction.latest_end
        if any(isinstance(when, datetime) for when in times):
            message = "a standard workbook holds only times of day here, with no weekday"
            raise InputError(Fault(message, instruction.place))


# Write a booked yard: its owner's workbook, with the departures filled in.


# How the parts of an xlsx file are named that openpyxl may drop, or write again in its own way.
_FRAGILE_PARTS = {
    "xl/drawings/drawing": "charts, pictures and shapes",
    "xl/slicers/": "slicers",
    "xl/threadedComments/": "threaded comments",
    "xl/connections": "data connections",
}


class _NoCopyError(Exception):
    """Says why the owner's workbook cannot be copied."""


def write_booked_yard(booked: Yard, path: FilePath) -> None:
    """Write a copy of the yard's own workbook, with the departures that booking chose.

    Parameters
    ----------
    booked : Yard
        It differs from the file that it was read from only in some wagons' departures.
    path : str or path
        The file to write, ending in ``.xlsx``. It may not be that file.

    Raises
    ------
    InputError
        If the file cannot be written.

    Warns
    -----
    UserWarning
        For what is not carried over. If no copy reads back as the booked yard, only the yard is
        written. Also if the file that is replaced is anything but an unedited booking of the same
        yard: it is then kept beside the new one, as ``NAME (backup).xlsx``.
    """
    booked = as_yard(booked)
    check_table_output(path, [booked.source], (".xlsx",))
    maker = _maker(booked)
    expendable = partial(is_untouched, makers=[maker])
    try:
        content, doubts = _filled_copy(booked)
    except _NoCopyError as reason:
        write_book(yard_tables(booked), path, expendable=expendable, maker=maker)
        lost = "its styles, notes and formulas, and any sheet or column that is not read"
        doubts = [f"is written afresh, since {reason}; not carried over: {lost}"]
    else:
        with whole_file(path, expendable=expendable) as scratch:
            scratch.write_bytes(sealed(content, maker))
    if booked.source:
        for doubt in doubts:
            warnings.warn(f"{path} {doubt}", stacklevel=2)


def _maker(booked: Yard) -> str:
    """Bookings are of one yard if they come from the same file, and start on the same day."""
    origin = booked.source.resolve() if booked.source else (booked.sites, booked.trains)
    return f"book {sha256(repr((origin, booked.opening)).encode()).hexdigest()[:16]}"


def _filled_copy(booked: Yard) -> tuple[bytes, list[str]]:
    """The copy, and what may have changed in it."""
    source = booked.source
    if source is None or source.suffix.lower() != ".xlsx":
        raise _NoCopyError(f"{source and source.name} is not an .xlsx workbook")
    try:
        original = read_bytes(source)
        with warnings.catch_warnings(record=True) as dropped:
            warnings.simplefilter("always", UserWarning)
            content = _fill(original, booked, source)
    except Exception as error:
        # Others' workbooks make openpyxl fail in many ways, and the booking must not be lost.
        raise _NoCopyError(f"{source.name} cannot be copied ({error})") from error
    if not _reads_as(content, booked):
        cause = "it has changed, or the yard's cells hold formulas, whose values a copy loses"
        raise _NoCopyError(f"a copy of {source.name} does not read back the same: {cause}")
    parts = ZipFile(io.BytesIO(original)).namelist()
    fragile = [
        what for start, what in _FRAGILE_PARTS.items() if any(p.startswith(start) for p in parts)
    ]
    fragile += (
        ["Excel extensions"] if any(found.category is UserWarning for found in dropped) else []
    )
    doubt = f"may have lost or changed some {', '.join(fragile)}; compare it with {source.name}"
    return content, [doubt] if fragile else []


def _fill(original: bytes, booked: Yard, source: Path) -> bytes:
    workbook = load_workbook(io.BytesIO(original), rich_text=True)
    fill = _fill_weekly if booked.repeats else _fill_dated
    fill(workbook, read_parts(open_book(source)).entries["wagons"], booked)
    workbook.properties.identifier = SEAL_PLACEHOLDER
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _fill_dated(workbook: Any, entries: Sequence[Entry], booked: Yard) -> None:
    departures = {(wagon.id, wagon.arrival): wagon.departure for wagon in booked.wagons}
    for wagon, row, columns in entries:
        # The wagons of a cancelled arrival are in the sheet, but not in the yard.
        train = departures.get((wagon.id, wagon.arrival), wagon.departure)
        if train != wagon.departure:
            sheet = workbook[row.sheet.name]
            day, number = (row.cell(columns[f"departure.{part}"]) for part in ("day", "number"))
            _name_train(sheet[day], sheet[number], train)


def _fill_weekly(workbook: Any, entries: Sequence[Entry], booked: Yard) -> None:
    """Where a row's weekdays get different trains, copies of the row are added below the table."""
    chosen = {(wagon.id, wagon.arrival): wagon for wagon in booked.wagons}
    for row, of_row in groupby(entries, key=lambda entry: entry.row):
        if row["n°Train depart"] is not None:
            continue
        sheet = workbook[row.sheet.name]
        wagons = [chosen[entry.part.id, entry.part.arrival] for entry in of_row]
        connections = list(timetable.connections(wagons))
        own_cells = sheet[row.index + 1]
        lines = [row.index + 1, *(_copy_below(sheet, own_cells) for _ in connections[1:])]
        for line, (wagon, weekdays, days_after) in zip(lines, connections, strict=True):
            values: dict[str, object] = {}
            if len(connections) > 1:
                values[schema.WEEKDAYS] = lists.joined(weekdays)
            if wagon.departure:
                values["n°Train depart"] = number_cell(wagon.departure.number)
                values[timetable.DAYS_AFTER] = days_after
            for column, value in values.items():
                _put(sheet.cell(line, _place_of(column, row, sheet) + 1), value)


def _copy_below(sheet: Any, originals: Sequence[Any]) -> int:
    """Add a row like this one, and give its number."""
    line: int = sheet.max_row + 1
    for original in originals:
        cell = sheet.cell(line, original.column, original.value)
        cell.data_type, cell._style = original.data_type, copy(original._style)
    return line


def _place_of(column: str, row: Row, sheet: Any) -> int:
    """An optional column that the sheet lacks is added after its last."""
    if column in row.places:
        return row.places[column]
    top = find_header(row.sheet, timetable.WEEKLY[schema.WAGONS].columns) or 0
    place = len(row.sheet.rows[top])
    heading = sheet.cell(top + 1, place + 1, row.title(column))
    heading._style = copy(sheet.cell(top + 1, place)._style)
    return place


def _put(cell: Any, value: object) -> None:
    cell.value = value
    if isinstance(value, str):
        cell.data_type = "s"


def _name_train(day: Any, number: Any, train: TrainId | None) -> None:
    had_date_format = day.number_format not in ("General", "@") and day.number_format
    day.value = train and train.day
    day.number_format = had_date_format or DATE_FORMAT
    _put(number, train and number_cell(train.number))


def _reads_as(content: bytes, booked: Yard) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            found = yard_of(workbook_book(content, "the copy"), None)
    except InputError:
        return False
    if booked.repeats and set(found.wagons) == set(booked.wagons):
        # Rows that were added below the table change only the wagons' order.
        found = replace(found, wagons=booked.wagons)
    return found == booked
