"""From a grid of cells to typed rows, collecting every fault with its sheet and cell."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from difflib import get_close_matches
from typing import Any

from humpyard.errors import Fault, InputError, suggestion
from humpyard.workbook.book import Book, Sheet, fold
from humpyard.workbook.cells import CellError, shifted, shown, tidy
from humpyard.workbook.faults import Faults
from humpyard.workbook.limits import address
from humpyard.workbook.prescan.sheet import Unreadable, error_cell
from humpyard.workbook.unread import table_warnings

_REQUIRED = object()
_ROWS_ABOVE_HEADER = 50
# Rows are parsed in batches, so that a sheet full of faults is given up on early.
_BATCH_ROWS = 10_000
_MOST_SHEETS_LISTED = 10
_LONGEST_VALUE_SHOWN = 200
_ERROR_TEXT = re.compile(r"#(N/A|NAME\?|NOM\?|(REF|DIV/0|VALUE|VALEUR|NUM|NOMBRE|NULL?|SPILL)!)")


@dataclass(frozen=True)
class Column:
    """A column's heading and how to read its cells."""

    name: str
    parse: Callable[[object], Any]
    blank: object = _REQUIRED
    """The value of an empty cell. By default an empty cell is a fault."""
    optional: bool = False
    """Whether the column may be absent, all its cells being ``blank``."""
    aliases: tuple[str, ...] = ()
    guessed: bool = True
    """Whether a heading that is nearly its name is a fault. If not, that one is named as unread."""
    mistaken: tuple[str, ...] = ()
    """Headings that are faults, but under which to go on reading so as to find the other faults."""
    note: str = ""
    field: str = ""
    """Where a sheet's rows are parts of the yard, the part's field that the column holds."""
    write: Callable[[Any], object] = lambda value: value
    """Turns that field into a cell."""


@dataclass(frozen=True)
class Layout:
    """A sheet's name and columns."""

    name: str
    columns: tuple[Column, ...]
    aliases: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.aliases

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def fields(self) -> dict[str, str]:
        """For each field of a part that a column holds, that column's name."""
        return {column.field: column.name for column in self.columns if column.field}


@dataclass(slots=True)
class Row:
    """Values by column name. One that could not be read is None, and is listed in ``unread``."""

    sheet: Sheet
    index: int
    places: Mapping[str, int]
    values: dict[str, Any]
    unread: tuple[str, ...] = ()

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    def fields(self, layout: Layout) -> dict[str, Any]:
        """Its values by field, less any whose column the 2023 layout lacks."""
        return {field: self[name] for field, name in layout.fields.items() if name in self.values}

    def raw(self, column: str) -> object:
        cells, place = self.sheet.rows[self.index], self.places.get(column)
        return tidy(cells[place]) if place is not None and place < len(cells) else ""

    def cell(self, column: str) -> str:
        place = self.places.get(column)
        return f"row {self.index + 1}" if place is None else address(self.index, place)

    def fault(self, column: str, message: str) -> Fault:
        raw = self.raw(column)
        value = raw.shown if isinstance(raw, Unreadable) else shown(raw)[:_LONGEST_VALUE_SHOWN]
        return Fault(message, self.sheet.name, self.cell(column), value or None)


GiveUp = Callable[[Sequence[Row]], bool]
"""Given each batch of rows, says whether to read no further: the caller will refuse the table."""


def sheets_named(book: Book, *names: str) -> list[str]:
    """Spreadsheet programs export a sheet as ``workbook-Sheet.csv``, so that name counts too."""
    wanted = set(map(fold, names))
    exact = [found for found in book if fold(found) in wanted]
    return exact or [found for found in book if fold(found.rpartition("-")[2]) in wanted]


def find_sheet(book: Book, name: str) -> Sheet:
    found = sheets_named(book, name)
    if len(found) > 1:
        raise InputError(Fault(f"several sheets have this name: {', '.join(found)}", name))
    if not found:
        near = suggestion(name, get_close_matches(name, book, cutoff=0.75))
        raise InputError(
            Fault(f"this sheet is missing{near or f'; there are: {sheet_list(book)}'}", name)
        )
    return book[found[0]]


def sheet_list(book: Book) -> str:
    names = list(book)
    more = ", ..." * (len(names) > _MOST_SHEETS_LISTED)
    return f"{', '.join(names[:_MOST_SHEETS_LISTED])}{more}" or "nothing"


def only_sheet(book: Book, name: str) -> Sheet:
    """For a file that holds one table: its only sheet, or else the one with this name."""
    lone = None if sheets_named(book, name) else book.lone_sheet()
    return lone or find_sheet(book, name)


def read_layout(
    book: Book, layout: Layout, faults: Faults, give_up: GiveUp | None = None
) -> list[Row] | None:
    """The rows of the layout's sheet, or None if there is no such table."""
    try:
        sheet = find_sheet(book, layout.name)
    except InputError as error:
        faults.extend(error.problems)
        return None
    return read_table(sheet, layout.columns, faults, give_up)


def read_optional_layout(book: Book, layout: Layout, faults: Faults) -> list[Row]:
    """The rows of a sheet that may be absent. A namesake with other content is left unread."""
    tables = []
    for sheet in (book[name] for name in sheets_named(book, *layout.names)):
        top = find_header(sheet, layout.columns)
        if top is not None and _count_headings(sheet.rows[top], layout.columns) > 1:
            tables.append(sheet)
        else:
            # An empty one is named too: a failed export would otherwise drop a rule unseen.
            message = f"sheet not read: expected the columns {', '.join(layout.header)}"
            sheet.warnings.append(Fault(message, sheet.name))
    if len(tables) > 1:
        names = ", ".join(sheet.name for sheet in tables)
        faults.append(Fault(f"several sheets hold this table: {names}", layout.name))
    return (read_table(tables[0], layout.columns, faults) or []) if tables else []


def read_table(
    sheet: Sheet, columns: Sequence[Column], faults: Faults, give_up: GiveUp | None = None
) -> list[Row] | None:
    """The rows below the header, or None if there is no header. Adds to ``faults``."""
    top = find_header(sheet, columns)
    if top is None:
        names = ", ".join(column.name for column in columns if not column.optional)
        faults.append(Fault(f"no header row was found; expected the columns {names}", sheet.name))
        return None
    header = sheet.rows[top]
    places = _places(sheet, top, columns, faults)
    rows = []
    for first in range(top + 1, len(sheet.rows), _BATCH_ROWS):
        batch = list(_filled_rows(sheet, header, first, places, faults))
        for column in columns:
            read_column(batch, column, faults)
        rows += batch
        if give_up and give_up(batch):
            break
    known = [name for column in columns for name in (column.name, *column.aliases)]
    sheet.warnings.extend(table_warnings(sheet, top, set(places.values()), known))
    return rows


def _filled_rows(
    sheet: Sheet, header: Sequence[object], first: int, places: Mapping[str, int], faults: Faults
) -> Iterator[Row]:
    for index, cells in enumerate(sheet.rows[first : first + _BATCH_ROWS], first):
        if cells == header or not any(_is_filled(cells, place) for place in places.values()):
            continue
        if len(cells) > len(header) and any(map(tidy, cells[len(header) :])):
            message = "more fields than the header; put quotation marks around a list"
            faults.append(Fault(message, sheet.name, address(index, len(header))))
        yield Row(sheet, index, places, {})


def read_column(rows: Sequence[Row], column: Column, faults: Faults) -> None:
    """Parse one column of some rows; called again where its meaning depends on the row."""
    name = column.name
    # Dates, times and train numbers repeat, so each spelling is parsed once.
    parsed: dict[object, object] = {}
    for row in rows:
        if name in row.unread:
            continue
        cell = row.raw(name)
        common = type(cell) in (str, float, date, time)
        try:
            if name not in row.places and not column.optional:
                raise CellError
            value = parsed[cell] if common and cell in parsed else _parse(column, cell)
        except CellError as error:
            value = None
            row.unread += (name,)
            if name in row.places:
                faults.append(row.fault(name, str(error)))
        else:
            if common:
                parsed[cell] = value
            if row.sheet.serial_shift:
                value = shifted(value, cell, row.sheet.serial_shift)
        row.values[name] = value


def find_header(sheet: Sheet, columns: Sequence[Column]) -> int | None:
    """The first of the top rows that names the most columns."""
    best, most = None, 0
    for index, cells in enumerate(sheet.rows[:_ROWS_ABOVE_HEADER]):
        count = _count_headings(cells, columns)
        if count > most:
            best, most = index, count
        if most >= len(columns):
            break
    return best


def _count_headings(cells: Sequence[object], columns: Sequence[Column]) -> int:
    wanted = {fold(name) for column in columns for name in (column.name, *column.aliases)}
    return len(wanted.intersection(fold(cell) for cell in cells if isinstance(cell, str)))


def has_columns(sheet: Sheet, columns: Sequence[Column]) -> bool:
    """Whether the sheet has a header with every one of these columns that is not optional."""
    top = find_header(sheet, columns)
    headings = set() if top is None else set(map(fold, sheet.rows[top]))
    return all(fold(column.name) in headings for column in columns if not column.optional)


def _places(sheet: Sheet, top: int, columns: Sequence[Column], faults: Faults) -> dict[str, int]:
    header = sheet.rows[top]
    spare = {place: fold(cell) for place, cell in enumerate(header) if cell != ""}
    places: dict[str, int] = {}
    for column in columns:
        names = {fold(name) for name in (column.name, *column.aliases)}
        for place in [place for place, heading in spare.items() if heading in names]:
            del spare[place]
            if places.setdefault(column.name, place) != place:
                message = f"column {column.name!r} is there twice"
                faults.append(Fault(message, sheet.name, address(top, place)))
    for column in columns:
        if column.name in places or not column.guessed:
            continue
        near = [fold(name) for name in column.mistaken if fold(name) in spare.values()]
        near += get_close_matches(fold(column.name), spare.values(), n=1, cutoff=0.8)
        if near:
            place = next(place for place, heading in spare.items() if heading == near[0])
            places[column.name] = place
            del spare[place]
            message = f"column {column.name!r} is missing; if this is it, rename it"
            faults.append(Fault(message, sheet.name, address(top, place), shown(header[place])))
        elif not column.optional:
            faults.append(Fault(f"column {column.name!r} is missing", sheet.name, f"row {top + 1}"))
    return places


def _is_filled(cells: Sequence[object], place: int) -> bool:
    return place < len(cells) and tidy(cells[place]) != ""


def _parse(column: Column, cell: object) -> object:
    if isinstance(cell, str):
        if not cell:
            if column.blank is _REQUIRED:
                raise CellError(f"this cell is empty; expected a value for {column.name!r}")
            return column.blank
        if cell[0] == "#" and _ERROR_TEXT.fullmatch(cell):
            cell = error_cell(cell)
    if isinstance(cell, Unreadable):
        raise CellError(cell.reason)
    return column.parse(cell)
