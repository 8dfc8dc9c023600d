"""Read a yard from a workbook, a folder of CSV files, or DataFrames."""

from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from humpyard.errors import Fault, InputError, bounded
from humpyard.files import FilePath
from humpyard.workbook import schema
from humpyard.workbook.book import Book, fold
from humpyard.workbook.date_order import month_first_faults
from humpyard.workbook.faults import TableError
from humpyard.workbook.partial_yard import Entry, PartialYard
from humpyard.workbook.sheets import frames_book, open_book
from humpyard.workbook.tables import Layout, read_layout, sheet_list, sheets_named
from humpyard.workbook.traffic import read_traffic
from humpyard.yard.consistency import KINDS
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd

_SHEETS = [layout.name for layout in schema.LAYOUTS]
_KEYS = {"name", "machine", "direction"}


def read_yard(path: FilePath) -> Yard:
    """Read a yard from a file.

    Parameters
    ----------
    path : str or os.PathLike
        An xlsx, xlsm, xls or ods workbook, or a folder of CSV files named after its sheets.

    Returns
    -------
    Yard
        Its ``warnings`` name the filled sheets and columns that were not read.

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
    return _read(open_book(path), Path(path).absolute())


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
    return _read(frames_book(frames), None)


def _read(book: Book, source: Path | None) -> Yard:
    _require_a_yard(book, source)
    partial_yard = PartialYard()
    _read_parts(book, partial_yard, "sites", schema.SITES)
    _read_parts(book, partial_yard, "machines", schema.MACHINE_LIST)
    read_traffic(book, partial_yard)
    _read_parts(book, partial_yard, "tasks", schema.TASKS)
    if _means_to_have_rosters(book):
        _read_parts(book, partial_yard, "rosters", schema.ROSTERS)
    dates = [(entry.row, entry.columns["time"]) for entry in partial_yard.entries["trains"]]
    if swapped := bounded(month_first_faults(dates)):
        partial_yard.faults.extend(swapped)
        partial_yard.incomplete |= {"dates", "trains"}
    if not partial_yard.faults:
        # If the yard refuses its parts, the same checks are run again to find their cells.
        with suppress(InputError):
            parts: dict[str, Any] = partial_yard.parts
            return Yard(**parts, source=source, file_warnings=book.warnings(_SHEETS))
    # There is no yard to keep the warnings, and an unread column may explain the faults.
    book.warn(_SHEETS)
    raise TableError(chain(partial_yard.faults, partial_yard.inconsistencies()))


def _read_parts(book: Book, partial_yard: PartialYard, table: str, layout: Layout) -> None:
    rows = read_layout(book, layout, partial_yard.faults)
    partial_yard.sheets[table] = rows[0].sheet.name if rows else layout.name
    if rows is None:
        partial_yard.incomplete.add(table)
    columns = {column.field: column.name for column in layout.columns}
    for row in rows or ():
        part = KINDS[table](**{field: row[column] for field, column in columns.items()})
        partial_yard.entries[table].append(Entry(part, row, columns))
        if any(columns.get(field) in row.unread for field in _KEYS):
            partial_yard.incomplete.add(table)


def _means_to_have_rosters(book: Book) -> bool:
    """The sheet is optional, but one whose name is nearly right should not be passed over."""
    name = schema.ROSTERS.name
    near = get_close_matches(fold(name), map(fold, book), cutoff=0.9)
    return bool(sheets_named(book, name) or near)


def _require_a_yard(book: Book, source: Path | None) -> None:
    found = sum(bool(sheets_named(book, layout.name)) for layout in schema.LAYOUTS)
    if not found or len(book) == 1:
        wanted = ", ".join(layout.name for layout in schema.LAYOUTS[:-1])
        message = (
            f"this is not a yard: expected the sheets {wanted}, or a folder of CSV files with "
            f"these names, but there is only: {sheet_list(book)}"
        )
        raise InputError(Fault(message, source.name if source else None))
