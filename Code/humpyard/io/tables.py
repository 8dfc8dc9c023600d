"""From a grid of cells to typed rows, collecting every fault with its sheet and cell."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from difflib import get_close_matches
from typing import Any

from humpyard.clock import DAY
from humpyard.errors import Fault, InputError, suggestion
from humpyard.io import lists
from humpyard.io.book import (
    Book,
    Faults,
    Sheet,
    address,
    column_letters,
    fold,
    not_read,
    without_table,
)
from humpyard.io.cells import CellError, clock, clock_or_moment, number, shifted, shown, tidy
from humpyard.io.columns import (
    REQUIRED,
    Name,
    count_headings,
    find_header,
    find_places,
    has_columns,
    header_language,
)
from humpyard.io.columns import Column as Column
from humpyard.io.columns import Layout as Layout
from humpyard.io.prescan import Unreadable, error_cell
from humpyard.yard.parts import Language
from humpyard.yard.validation.faults import first_few
from humpyard.yard.words import plural

# Rows are parsed in batches, so that a sheet full of faults is given up on early.
_BATCH_ROWS = 10_000
_MOST_SHEETS_LISTED = 10
_LONGEST_VALUE_SHOWN = 200
_DOTTED_OR_FRACTION = re.compile(r"0[.,](?:[1-5]|[1-5]\d|0[1-9])|1[.,]00")
_FRACTION = re.compile(r"0[.,](?:\d{3,}|[6-9]\d?)")
_DOTTED = re.compile(r"(?!0\.|1\.00)\d\d?\.[0-5]\d")
_ERROR_TEXT = re.compile(r"#(N/A|NAME\?|NOM\?|(REF|DIV/0|VALUE|VALEUR|NUM|NOMBRE|NULL?|SPILL)!)")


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

    def title(self, column: str) -> str:
        """The column's name in the language of its sheet, for a message."""
        return self.sheet.titles.get(column, column)

    def cell(self, column: str) -> str:
        place = self.places.get(column)
        return f"row {self.index + 1}" if place is None else address(self.index, place)

    def fault(self, column: str, message: str) -> Fault:
        raw = self.raw(column)
        value = raw.shown if isinstance(raw, Unreadable) else shown(raw)[:_LONGEST_VALUE_SHOWN]
        return Fault(message, self.sheet.name, self.cell(column), value or None)

    def doubt(self, column: str, cause: str, message: str) -> None:
        """Warn of a cell. Those that share a ``cause`` make one warning."""
        self.sheet.doubts.setdefault(cause, []).append(self.fault(column, message))


GiveUp = Callable[[Sequence[Row]], bool]
"""Given each batch of rows, says whether to read no further: the caller will refuse the table."""


def sheets_named(book: Book, *names: str) -> list[str]:
    """Programs export a sheet as ``workbook-Sheet.csv`` or ``Sheet-Table 1.csv``, which count."""
    wanted = set(map(fold, names))
    if exact := [found for found in book if fold(found) in wanted]:
        return exact
    if prefixed := [found for found in book if not wanted.isdisjoint(_endings(found))]:
        return prefixed
    return [found for found in book if fold(without_table(found)) in wanted]


def _endings(name: str) -> list[str]:
    """What follows each hyphen, folded. A sheet's own name may have one too."""
    return [fold(name[hyphen.end() :]) for hyphen in re.finditer("-", name)]


def language_of(book: Book, sheets: Iterable[Name]) -> Language:
    """That of most of these sheets' names, and French if there are as many of each."""
    english = french = 0
    for sheet in sheets:
        english += bool(sheets_named(book, sheet.title("en")))
        french += bool(sheets_named(book, sheet.title("fr")))
    return "en" if english > french else "fr"


def title_in(book: Book, sheet: Name) -> str:
    """The name to look for: that in the book's language, unless it has only the other."""
    titles = sheet.title(book.lang), *sheet.names
    return next((title for title in titles if sheets_named(book, title)), titles[0])


def has_sheet(book: Book, layout: Layout) -> bool:
    """A sheet that is named in the book's other language counts only if it has the columns."""
    if sheets_named(book, layout.title(book.lang)):
        return True
    others = sheets_named(book, *layout.names)
    return any(has_columns(sheet, layout.columns) for sheet in filter(None, map(book.peek, others)))


def find_sheet(book: Book, name: str) -> Sheet:
    found = sheets_named(book, name)
    if len(found) > 1:
        raise InputError(Fault(f"several sheets have this name: {', '.join(found)}", name))
    if not found:
        near = suggestion(name, get_close_matches(name, book, cutoff=0.75))
        hint = near or f"; there are: {sheet_list(book)}"
        raise InputError(Fault(f"this sheet is missing{hint}", name))
    return book[found[0]]


def sheet_list(book: Book) -> str:
    names = list(book)
    more = ", ..." if len(names) > _MOST_SHEETS_LISTED else ""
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
        sheet = find_sheet(book, title_in(book, layout))
    except InputError as error:
        faults.extend(error.problems)
        return None
    return read_table(sheet, layout.columns, faults, give_up, book.lang)


def read_optional_layout(book: Book, layout: Layout, faults: Faults) -> list[Row]:
    """The rows of a sheet that may be absent. A namesake with other content is left unread."""
    tables, enough = [], min(2, len(layout.columns))
    for sheet in (book[name] for name in sheets_named(book, *layout.names)):
        top = find_header(sheet, layout.columns)
        if top is not None and count_headings(sheet.rows[top], layout.columns) >= enough:
            tables.append(sheet)
        else:
            # An empty one is named too: a failed export would otherwise drop a rule unseen.
            message = (
                f"sheet not read: expected the columns {', '.join(layout.headings(book.lang))}"
            )
            sheet.warnings.append(Fault(message, sheet.name))
    if len(tables) > 1:
        names = ", ".join(sheet.name for sheet in tables)
        faults.append(Fault(f"several sheets hold this table: {names}", layout.title(book.lang)))
    if not tables:
        return []
    return read_table(tables[0], layout.columns, faults, lang=book.lang) or []


def read_table(
    sheet: Sheet,
    columns: Sequence[Column],
    faults: Faults,
    give_up: GiveUp | None = None,
    lang: Language = "fr",
) -> list[Row] | None:
    """The rows below the header, or None if there is no header. Adds to ``faults``.

    Messages name columns in the header's language, or in ``lang`` if that cannot be told.
    """
    top = find_header(sheet, columns)
    if top is None:
        names = ", ".join(column.title(lang) for column in columns if not column.optional)
        faults.append(Fault(f"no header row was found; expected the columns {names}", sheet.name))
        return None
    header = sheet.rows[top]
    lang = header_language(header, columns, lang)
    sheet.titles.update({column.name: column.title(lang) for column in columns})
    places = find_places(sheet, top, columns, lang, faults)
    rows = []
    for first in range(top + 1, len(sheet.rows), _BATCH_ROWS):
        batch = list(_filled_rows(sheet, header, first, places, faults))
        for column in columns:
            read_column(batch, column, faults)
        rows += batch
        if give_up and give_up(batch):
            break
    known = [name for column in columns for name in _spellings(column, lang)]
    sheet.warnings.extend(table_warnings(sheet, top, set(places.values()), known))
    return rows


def _spellings(column: Column, lang: Language) -> tuple[str, ...]:
    """Those to offer for a heading that is not read. French sheets often have English extras."""
    names = column.names if lang == "fr" and column.optional else (column.title(lang),)
    return *names, *column.aliases


def _filled_rows(
    sheet: Sheet, header: Sequence[object], first: int, places: Mapping[str, int], faults: Faults
) -> Iterator[Row]:
    for index, row in enumerate(sheet.rows[first : first + _BATCH_ROWS], first):
        if row == header or not any(_is_filled(row, place) for place in places.values()):
            continue
        if len(row) > len(header) and any(map(tidy, row[len(header) :])):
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
        is_cacheable = type(cell) in (str, float, date, time)
        try:
            if name not in row.places and not column.optional:
                # The missing column is already a fault of the header.
                raise CellError
            value = parsed[cell] if is_cacheable and cell in parsed else _parse(row, column, cell)
        except CellError as error:
            value = None
            row.unread += (name,)
            if name in row.places:
                faults.append(row.fault(name, str(error)))
        else:
            if is_cacheable:
                parsed[cell] = value
            if row.sheet.serial_shift:
                value = shifted(value, cell, row.sheet.serial_shift)
        row.values[name] = value
    if column.parse in (clock, clock_or_moment):
        _settle_dotted_times(rows, column, parsed)
    elif column.parse is lists.weekdays:
        faults.extend(_doubtful_masks(rows, name))
    elif column.parse in (lists.cycles, lists.windows, lists.closures):
        for row in rows:
            if lists.may_end_after_noon(row.raw(name)):
                message = "these hours end on the next morning; for the afternoon, write PM"
                row.doubt(name, "twelve-hour clock", message)


def _settle_dotted_times(rows: Sequence[Row], column: Column, spellings: Iterable[object]) -> None:
    """``0.25`` is 00:25, or else a quarter of a day. The column's other cells may tell which."""
    written = {cell: shown(cell) for cell in spellings if isinstance(cell, str | float)}
    doubtful = {cell for cell, text in written.items() if _DOTTED_OR_FRACTION.fullmatch(text)}
    if not doubtful:
        return
    has_fractions = any(_FRACTION.fullmatch(text) for text in written.values())
    has_dotted = any(_DOTTED.fullmatch(text) for text in written.values())
    for row in rows:
        cell = row.raw(column.name)
        if column.name in row.unread or not isinstance(cell, str | float) or cell not in doubtful:
            continue
        fraction = number(cell)
        as_fraction, as_read = fraction * DAY, clock(cell)
        if has_fractions and not has_dotted and abs(as_fraction - round(as_fraction)) < 1e-6:
            row.values[column.name] = column.parse(fraction)
        elif as_read == round(as_fraction) or (fraction in (0.25, 0.5, 1) and not has_dotted):
            message = (
                f"this could be hours and minutes or a fraction of a day, and is read as "
                f"{shown(timedelta(minutes=as_read))}; write the time with a colon"
            )
            row.doubt(column.name, "dotted time", message)


def _doubtful_masks(rows: Sequence[Row], column: str) -> Iterator[Fault]:
    """A spreadsheet makes 11111 of 0011111, and 1 of 0000001. The column may tell what is meant."""
    written = [shown(row.raw(column)) for row in rows]
    has_masks = any(re.fullmatch("[01]{6,7}", text) for text in written)
    for row, text in zip(rows, written, strict=True):
        if has_masks and text == "1":
            doubt = "this could be Monday, or 0000001 without its zeros; write Mon or Sun"
        elif not has_masks and row[column] and re.fullmatch("[01]{2,5}", text):
            doubt = f"this could be {text.zfill(7)} without its first zeros; {lists.AS_TEXT}"
        else:
            continue
        row.values[column] = None
        row.unread += (column,)
        yield row.fault(column, doubt)


def _is_filled(cells: Sequence[object], place: int) -> bool:
    return place < len(cells) and tidy(cells[place]) != ""


def _parse(row: Row, column: Column, cell: object) -> object:
    if isinstance(cell, str):
        if not cell:
            if column.blank is REQUIRED:
                title = row.title(column.name)
                raise CellError(f"this cell is empty; expected a value for {title!r}")
            return column.blank
        if cell[0] == "#" and _ERROR_TEXT.fullmatch(cell):
            cell = error_cell(cell)
    if isinstance(cell, Unreadable):
        raise CellError(cell.reason)
    return column.parse(cell)


# Warnings about a table that was read: what lies outside it, and what may mislead in it.


_LONGEST_HEADING_SHOWN = 60


def table_warnings(
    sheet: Sheet, top: int, read: Collection[int], known: Sequence[str]
) -> Iterator[Fault]:
    """``top`` is the header's row, ``read`` the columns read, and ``known`` their names."""
    if columns := list(_unread_columns(sheet, top, read)):
        yield Fault(not_read("column", columns, known), sheet.name)
    if above := [str(row + 1) for row in range(top) if _has_any(sheet.rows[row])]:
        yield Fault(f"not read, being above the header: {_listed('row', above)}", sheet.name)
    hidden = [
        str(row + 1)
        for rows in sheet.hidden_rows
        for row in range(max(rows.start, top + 1), min(rows.stop, len(sheet.rows)))
        if _has_any(sheet.rows[row])
    ]
    if hidden:
        yield Fault(f"hidden rows are read like any other: {_listed('row', hidden)}", sheet.name)
    if struck := _struck_cells(sheet, top, read):
        message = f"struck-out text is read like any other: {_listed('cell', struck)}"
        yield Fault(f"{message}; delete what no longer holds", sheet.name)
    if merged := _merged_cells(sheet, top, read):
        message = "a value that is merged across columns is read in the first only"
        advice = "unmerge, and fill in each column"
        yield Fault(f"{message}: {_listed('cell', merged)}; {advice}", sheet.name)
    formulas = [
        address(row, column)
        for column in sorted(read)
        for row in sheet.placeholders.get(column, ())
        if row > top
    ]
    if formulas:
        message = (
            f"a formula that may never have been calculated is read as 0 or empty in "
            f"{_listed('cell', formulas)}; recalculate the workbook in a spreadsheet program and "
            "save it, or type the value"
        )
        yield Fault(message, sheet.name)


def _struck_cells(sheet: Sheet, top: int, read: Collection[int]) -> list[str]:
    """A struck-out heading counts too, since its column is read."""
    return [
        address(row, column)
        for row, column in sorted(sheet.struck_out)
        if row >= top and column in read and tidy(sheet.rows[row][column]) != ""
    ]


def _merged_cells(sheet: Sheet, top: int, read: Collection[int]) -> list[str]:
    """Those whose value is seen in a column that is read as empty."""
    return [
        f"{address(rows[0], columns[0])}:{address(rows[-1], columns[-1])}"
        for rows, columns in sorted(sheet.merged_across, key=lambda merged: merged[0].start)
        if rows[0] > top
        and any(column in columns[1:] for column in read)
        and tidy(sheet.rows[rows[0]][columns[0]]) != ""
    ]


def _unread_columns(sheet: Sheet, top: int, read: Collection[int]) -> Iterator[tuple[str, str]]:
    header, body = sheet.rows[top], sheet.rows[top + 1 :]
    spare = [column for column in range(max(map(len, body), default=0)) if column not in read]
    for column in spare:
        if any(column < len(cells) and tidy(cells[column]) != "" for cells in body):
            heading = shown(tidy(header[column])) if column < len(header) else ""
            heading = heading[:_LONGEST_HEADING_SHOWN]
            letters = column_letters(column)
            description = f"{letters} {heading!r}" if heading else f"{letters} (no heading)"
            yield description, heading


def _has_any(cells: Sequence[object]) -> bool:
    return any(tidy(cell) != "" for cell in cells)


def _listed(kind: str, places: Sequence[str]) -> str:
    return f"{plural(kind, len(places))} {first_few(places)}"
