"""Read a yard from a workbook, a folder of CSV files, or DataFrames."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from humpyard.clock import HOUR
from humpyard.collecting import rare_collections
from humpyard.errors import MOST_PROBLEMS, Fault, InputError, bounded
from humpyard.io import cells, layout_2023, schema, timetable
from humpyard.io.book import Book, Faults, TableError, fold
from humpyard.io.deliverable import layout as deliverable
from humpyard.io.doubts import (
    Destinations,
    KnownNames,
    doubt_month_first,
    month_first_faults,
    respell,
    warn_of_lookalikes,
)
from humpyard.io.event_rows import EVENTS
from humpyard.io.events import yard_events
from humpyard.io.files import FilePath
from humpyard.io.instructions import read_instructions
from humpyard.io.partial_yard import Entry, PartialYard
from humpyard.io.sheets import frames_book, open_book
from humpyard.io.tables import (
    Layout,
    Row,
    has_sheet,
    language_of,
    read_layout,
    read_optional_layout,
    sheet_list,
    sheets_named,
    title_in,
)
from humpyard.yard.events import apply_events
from humpyard.yard.parts import (
    ARR,
    DEP,
    LANGUAGES,
    MACHINES,
    PASS,
    Direction,
    Person,
    PullBackWindows,
    Track,
    TrainId,
    Wagon,
    Walk,
)
from humpyard.yard.validation import KINDS
from humpyard.yard.validation.faults import unknown
from humpyard.yard.validation.resources import track_faults
from humpyard.yard.validation.traffic import WORDS, work_until_faults
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd


# Read sites and their tracks, machines, tasks, rosters, people, walks and windows.


_KEYS = {"name", "machines", "direction"}
# The fields that name parts of another table.
_REFERENCES = {"site": "sites", "sites": "sites", "machines": "machines", "tasks": "tasks"}


def read_sites(book: Book, partial_yard: PartialYard) -> None:
    _read_parts(book, partial_yard, "sites", schema.SITES)
    sites, faults = partial_yard.entries["sites"], partial_yard.faults
    names = [entry.part.name for entry in sites if entry.part.name]
    rows = read_optional_layout(book, schema.TRACKS, faults)
    respell(rows, "Chantier", partial_yard.names("sites"))
    for row in rows:
        if row["Chantier"] not in names:
            partial_yard.incomplete.add("tracks")
            if row["Chantier"] and "sites" not in partial_yard.incomplete:
                faults.append(row.fault("Chantier", unknown("site", row["Chantier"], names)))
    for rank, entry in enumerate(sites):
        here = [row for row in rows if row["Chantier"] and row["Chantier"] == entry.part.name]
        warn_of_lookalikes(here, "Voie")
        tracks = tuple(Track(row["Voie"], row["Longueur"]) for row in here)
        for place, name, message in track_faults(tracks):
            if (column := "Voie" if name == "name" else "Longueur") not in here[place].unread:
                faults.append(here[place].fault(column, message))
        sites[rank] = entry._replace(part=replace(entry.part, named_tracks=tracks))


def read_machines(book: Book, partial_yard: PartialYard) -> None:
    _read_parts(book, partial_yard, "machines", schema.MACHINE_LIST)


def read_tasks(book: Book, partial_yard: PartialYard) -> None:
    _read_parts(book, partial_yard, "tasks", schema.TASKS)
    machines = {entry.part.name for entry in partial_yard.entries["machines"]}
    if any(not machines.issuperset(task.equipment) for task in partial_yard.parts["tasks"]):
        # The unknown name may be a mistyped DEB, which would then seem to have no task as well.
        partial_yard.incomplete.add("tasks")


def read_rosters(book: Book, partial_yard: PartialYard) -> None:
    """The sheet is optional, but one whose name is nearly right should not be passed over."""
    name = schema.ROSTERS.title(book.lang)
    if has_sheet(book, schema.ROSTERS) or get_close_matches(
        fold(name), map(fold, book), cutoff=0.9
    ):
        _read_parts(book, partial_yard, "rosters", schema.ROSTERS)
    for _, row, columns in partial_yard.entries["rosters"]:
        for column in (columns["daily_rest"], columns["weekly_rest"]):
            if 0 < (row[column] or 0) <= HOUR and cells.shown(row.raw(column)).isdecimal():
                message = f"this is read as minutes; for hours, write {row[column]} h"
                row.doubt(column, "rest in hours", message)


def read_people(book: Book, partial_yard: PartialYard) -> None:
    layout = timetable.WEEKLY[schema.PEOPLE] if partial_yard.repeats else schema.PEOPLE
    read = timetable.read_weekly if partial_yard.repeats else read_optional_layout
    rows = read(book, schema.PEOPLE, partial_yard.faults) or []
    respell(rows, "Roulement", partial_yard.names("rosters"))
    warn_of_lookalikes(rows, "Agent")
    for row in rows:
        person = Person(**row.fields(layout))
        partial_yard.entries["people"].append(Entry(person, row, layout.fields))


def read_walks(book: Book, partial_yard: PartialYard) -> None:
    rows = read_optional_layout(book, schema.WALKS, partial_yard.faults)
    for column in ("De", "Vers"):
        respell(rows, column, partial_yard.names("sites"))
    for row in rows:
        walk = Walk(**row.fields(schema.WALKS))
        partial_yard.entries["walks"].append(Entry(walk, row, schema.WALKS.fields))


def read_windows(book: Book, partial_yard: PartialYard) -> None:
    for row in read_optional_layout(book, schema.PULL_BACKS, partial_yard.faults):
        windows = PullBackWindows(**row.fields(schema.PULL_BACKS))
        entry = Entry(windows, row, schema.PULL_BACKS.fields)
        partial_yard.entries["pull_back_windows"].append(entry)


def _read_parts(book: Book, partial_yard: PartialYard, table: str, layout: Layout) -> None:
    rows = read_layout(book, layout, partial_yard.faults)
    partial_yard.sheets[table] = rows[0].sheet.name if rows else layout.title(book.lang)
    if rows is None:
        partial_yard.incomplete.add(table)
    columns = dict(layout.fields)
    for reference, named in _REFERENCES.items():
        if reference in columns:
            respell(rows or (), columns[reference], partial_yard.names(named))
    # An arrival's task may be named like a departure's.
    if table != "tasks":
        warn_of_lookalikes(rows or (), columns["name"])
    if link := columns.get("machines"):
        columns |= {"machine": link, "equipment": link}
    for row in rows or ():
        values = row.fields(layout)
        if link:
            values |= _role_and_equipment(values.pop("machines") or ())
        partial_yard.entries[table].append(Entry(KINDS[table](**values), row, columns))
        if any(columns.get(field) in row.unread for field in _KEYS):
            partial_yard.incomplete.add(table)


def _role_and_equipment(machines: tuple[str, ...]) -> dict[str, Any]:
    role = next((name for name in machines if name in MACHINES), None)
    return {"machine": role, "equipment": tuple(name for name in machines if name != role)}


# Read trains and wagons, in today's layout or in that of 2023.


_DESTINATION_LISTS = ("destinations", "block_order")


@rare_collections()
def read_traffic(book: Book, partial_yard: PartialYard) -> None:
    current = any(has_sheet(book, layout) for layout in schema.TRAINS.values())
    if not current and sheets_named(book, layout_2023.TRAINS.name):
        layout_2023.read_traffic(book, partial_yard)
    else:
        partial_yard.sheets["trains"] = title_in(book, schema.ARRIVALS)
        partial_yard.repeats = timetable.is_standard_book(book)
        written = _read_trains(book, partial_yard)
        if partial_yard.repeats:
            _read_connections(book, partial_yard)
        else:
            partial_yard.faults.extend(timetable.stray_weekdays(book))
            _read_wagons(book, partial_yard, written)
    _unify_destinations(partial_yard)
    read = timetable.read_runs if partial_yard.repeats else read_optional_layout
    through = read(book, schema.THROUGH_TRAINS, partial_yard.faults) or []
    respell(through, "Chantier", partial_yard.names("sites"))
    for row in through:
        partial_yard.add_train(row, schema.THROUGH_TRAINS, PASS)
    if partial_yard.doubtful and not partial_yard.entries["trains"]:
        partial_yard.incomplete.add("trains")


def _unify_destinations(partial_yard: PartialYard) -> None:
    trains = partial_yard.entries["trains"]
    wagons = partial_yard.entries["wagons"]
    bound_for = [entry.part.destination for entry in wagons if entry.part.destination]
    wanted = KnownNames(bound_for)
    lists = [getattr(entry.part, name) or () for entry in trains for name in _DESTINATION_LISTS]
    listed = [name for names in lists for name in wanted.split(names)]
    destinations = Destinations.commonest([*listed, *bound_for])
    for rank, (train, row, columns) in enumerate(trains):
        for name in _DESTINATION_LISTS:
            if written := getattr(train, name):
                names = destinations.read_list(row, columns[name], written, wanted)
                train = replace(train, **{name: names})
                trains[rank] = Entry(train, row, columns)
    for rank, (wagon, row, columns) in enumerate(wagons):
        if wagon.destination:
            name = destinations.read(row, "Destination", wagon.destination)
            if name != wagon.destination:
                wagons[rank] = Entry(replace(wagon, destination=name), row, columns)


def _read_trains(book: Book, partial_yard: PartialYard) -> dict[TrainId, TrainId]:
    """Each train by its date as written, which for one at 24:00 is the day before its own."""
    written = {}
    read = timetable.read_runs if partial_yard.repeats else read_layout
    for direction in (ARR, DEP):
        layout = schema.TRAINS[direction]
        rows = read(book, layout, partial_yard.faults)
        if rows is None:
            partial_yard.doubtful.add((direction, None))
        warn_of_lookalikes(rows or (), "n°TRAIN")
        for row in rows or ():
            if train := partial_yard.add_train(row, layout, direction):
                written[train._replace(day=row[layout.header[2]])] = train
    return written


def _read_connections(book: Book, partial_yard: PartialYard) -> None:
    trains = partial_yard.entries["trains"]
    runs = [(train.id, row) for train, row, _ in trains if train.id.number and train.time]
    for wagon, row in timetable.read_connections(book, runs, partial_yard.faults):
        partial_yard.entries["wagons"].append(Entry(wagon, row, timetable.WAGON_COLUMNS))


def _read_wagons(book: Book, partial_yard: PartialYard, written: Mapping[TrainId, TrainId]) -> None:
    wagon, *others = schema.WAGONS.header
    sides: dict[Direction, list[str]] = {ARR: others[:2], DEP: others[2:4]}
    columns = {"id": wagon, **schema.WAGONS.fields}
    for direction, (day, number) in sides.items():
        columns |= {f"{WORDS[direction]}.day": day, f"{WORDS[direction]}.number": number}
    listed, strays = {*written, *written.values()}, 0
    numbers = {
        direction: KnownNames(train.number for train in written if train.direction == direction)
        for direction in sides
    }

    def too_many_strays(rows: Sequence[Row]) -> bool:
        """Each train that is not listed will be a fault, and no more can be reported."""
        nonlocal strays
        for direction, (_, number) in sides.items():
            respell(rows, number, numbers[direction])
        strays += sum(
            (row[number], row[day], direction) not in listed
            for row in rows
            for direction, (day, number) in sides.items()
            if row[number] and row[day]
        )
        return strays > MOST_PROBLEMS

    for row in read_layout(book, schema.WAGONS, partial_yard.faults, too_many_strays) or ():
        trains: list[Any] = []
        for direction, (day, number) in sides.items():
            train = TrainId(row[number], row[day], direction)
            trains.append(written.get(train, train) if row[number] and row[day] else None)
            partial_yard.faults.extend(_half_filled(row, day, number, direction))
        part = Wagon(row[wagon], *trains, **row.fields(schema.WAGONS))
        # A row whose arrival cannot be read is not stock, and so repeats no wagon of the stock.
        if trains[0] is None and any(row.raw(column) != "" for column in sides[ARR]):
            part = replace(part, arrival=TrainId("", date.fromordinal(row.index), ARR))
        partial_yard.entries["wagons"].append(Entry(part, row, columns))


def _half_filled(row: Row, day: str, number: str, direction: Direction) -> Iterator[Fault]:
    for empty, filled in ((day, number), (number, day)):
        if row[empty] is None and empty not in row.unread and row.raw(filled) != "":
            meaning = "is in the yard from the start" if direction == ARR else "stays"
            advice = f"or clear {row.title(filled)!r} too for a wagon that {meaning}"
            message = f"this cell is empty; expected a value for {row.title(empty)!r}, {advice}"
            yield row.fault(empty, message)


def read_yard(path: FilePath) -> Yard:
    """Read a yard from a file.

    Parameters
    ----------
    path : str or os.PathLike
        An xlsx, xlsm, xls or ods workbook, or a folder of CSV files named after its sheets.
        Sheets and columns are named in French or in English. If its trains have weekdays in
        place of dates, the yard is a standard week.

    Returns
    -------
    Yard
        With the events of its sheet ``Events`` applied. Its ``warnings`` name the filled sheets
        and columns that were not read.

    Raises
    ------
    InputError
        With the faults found, each by sheet and cell.

    Warns
    -----
    UnreadInputWarning
        For what was not read, if the yard is refused.

    Examples
    --------
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> yard.warnings
    ()
    """
    return yard_of(open_book(path), Path(path).absolute())


def yard_from_frames(frames: Mapping[str, "pd.DataFrame"]) -> Yard:
    """Build a yard from DataFrames, with the same checks as for a workbook.

    Parameters
    ----------
    frames : mapping of str to pandas.DataFrame
        For each of the workbook's sheet names, a table with that sheet's columns.

    Returns
    -------
    Yard
        Its ``warnings`` name the filled tables and columns that were not read.

    Raises
    ------
    InputError
        With the faults found, each at the cell that it would have in a saved workbook.

    Examples
    --------
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> hy.yard_from_frames(hy.yard_to_frames(yard)) == yard
    True
    """
    return yard_of(frames_book(frames), None)


def read_parts(book: Book) -> PartialYard:
    """The yard's parts as its sheets list them, before any events."""
    book.lang = language_of(book, schema.REQUIRED)
    partial_yard = PartialYard()
    read_sites(book, partial_yard)
    read_machines(book, partial_yard)
    read_traffic(book, partial_yard)
    read_tasks(book, partial_yard)
    read_rosters(book, partial_yard)
    read_people(book, partial_yard)
    read_walks(book, partial_yard)
    read_windows(book, partial_yard)
    if not partial_yard.repeats:
        _doubt_dates(partial_yard)
    return partial_yard


def _doubt_dates(partial_yard: PartialYard) -> None:
    dates = [
        (entry.row, column)
        for entry in partial_yard.entries["trains"]
        for column in (
            entry.columns["time"],
            *(["JDEP"] if entry.part.id.direction == PASS else []),
        )
    ]
    if swapped := bounded(month_first_faults(dates)):
        partial_yard.faults.extend(swapped)
        partial_yard.incomplete |= {"dates", "trains"}
    else:
        trains = partial_yard.entries["trains"]
        days = [entry.part.id.day for entry in trains if entry.part.id.day]
        stock = [entry for entry in partial_yard.entries["wagons"] if entry.part.since]
        dated = (*trains, *stock, *partial_yard.entries["people"])
        doubt_month_first((entry.row for entry in dated), days)


def yard_of(book: Book, source: Path | None) -> Yard:
    _require_a_yard(book, source)
    partial_yard, yard = read_parts(book), None
    faults = partial_yard.faults
    known = [layout.title(book.lang) for layout in (*schema.LAYOUTS, EVENTS)]
    event_rows = read_optional_layout(book, EVENTS, faults)
    instruction_rows = read_optional_layout(book, schema.INSTRUCTIONS, faults)
    horizon_rows = read_optional_layout(book, schema.HORIZON, faults)
    if not faults:
        # If the yard refuses its parts, the same checks are run again to find their cells.
        with suppress(InputError):
            parts: dict[str, Any] = partial_yard.parts
            yard = Yard(**parts, source=source, lang=book.lang, file_warnings=book.warnings(known))
    if yard and yard.repeats:
        yard = timetable.with_first_runs(yard, [e.row for e in partial_yard.entries["wagons"]])
    if yard and horizon_rows:
        yard = _with_horizon(yard, horizon_rows, faults)
    events = yard_events(event_rows, yard, faults) if yard else ()
    instructions = read_instructions(instruction_rows, yard, faults) if yard else ()
    if yard and not faults:
        if not (event_rows or instruction_rows or horizon_rows):
            return yard
        # Reading those may have raised more doubts.
        warnings = book.warnings(known)
        yard = replace(yard, instructions=instructions, file_events=events, file_warnings=warnings)
        return apply_events(yard, events)
    # There is no yard to keep the warnings, and an unread column may explain the faults.
    book.warn(known)
    raise TableError(chain(faults, partial_yard.inconsistencies()))


def _with_horizon(yard: Yard, rows: Sequence[Row], faults: Faults) -> Yard:
    first, *others = rows
    until = first[schema.WORK_UNTIL]
    faults.extend(row.fault(schema.WORK_UNTIL, "expected one row only") for row in others)
    for message in work_until_faults(until, yard.trains):
        faults.append(first.fault(schema.WORK_UNTIL, message))
    doubt_month_first(rows, [train.id.day for train in yard.trains])
    return yard if faults else replace(yard, work_until=until)


def _require_a_yard(book: Book, source: Path | None) -> None:
    found = sum(
        bool(sheets_named(book, *layout.names)) for layout in (*schema.REQUIRED, schema.ROSTERS)
    )
    if not found or len(book) == 1:
        titles = {lang: [sheet.title(lang) for sheet in schema.REQUIRED] for lang in LANGUAGES}
        wanted = ", ".join(titles["fr"]) + f" (in English, {', '.join(titles['en'])})"
        # An English plan, given for a yard, is the likeliest slip.
        if language_of(book, (*schema.LAYOUTS, *deliverable.SHEETS)) == "en":
            wanted = ", ".join(titles["en"])
        message = (
            f"this is not a yard: expected the sheets {wanted}, or a folder of CSV files with "
            f"these names, but there is only: {sheet_list(book)}"
        )
        raise InputError(Fault(message, source.name if source else None))
