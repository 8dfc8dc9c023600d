"""Read a yard from a workbook, a folder of CSV files, or DataFrames."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from humpyard.errors import Fault, InputError, bounded
from humpyard.files import FilePath
from humpyard.workbook import resources, schema
from humpyard.workbook.book import Book
from humpyard.workbook.date_order import doubt_month_first, month_first_faults
from humpyard.workbook.deliverable import layout as deliverable
from humpyard.workbook.event_rows import EVENTS
from humpyard.workbook.events import yard_events
from humpyard.workbook.faults import TableError
from humpyard.workbook.partial_yard import PartialYard
from humpyard.workbook.sheets import frames_book, open_book
from humpyard.workbook.tables import language_of, read_optional_layout, sheet_list, sheets_named
from humpyard.workbook.traffic import read_traffic
from humpyard.yard.events import apply_events
from humpyard.yard.language import LANGUAGES
from humpyard.yard.parts import PASS
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd


def read_yard(path: FilePath) -> Yard:
    """Read a yard from a file.

    Parameters
    ----------
    path : str or os.PathLike
        An xlsx, xlsm, xls or ods workbook, or a folder of CSV files named after its sheets.
        Sheets and columns are named in French or in English.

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
    resources.read_sites(book, partial_yard)
    resources.read_machines(book, partial_yard)
    read_traffic(book, partial_yard)
    resources.read_tasks(book, partial_yard)
    resources.read_rosters(book, partial_yard)
    resources.read_walks(book, partial_yard)
    dates = [
        (entry.row, column)
        for entry in partial_yard.entries["trains"]
        for column in (entry.columns["time"], *["JDEP"] * (entry.part.id.direction == PASS))
    ]
    if swapped := bounded(month_first_faults(dates)):
        partial_yard.faults.extend(swapped)
        partial_yard.incomplete |= {"dates", "trains"}
    else:
        trains = partial_yard.entries["trains"]
        days = [entry.part.id.day for entry in trains if entry.part.id.day]
        doubt_month_first((entry.row for entry in trains), days)
    return partial_yard


def yard_of(book: Book, source: Path | None) -> Yard:
    _require_a_yard(book, source)
    partial_yard, yard = read_parts(book), None
    faults = partial_yard.faults
    known = [layout.title(book.lang) for layout in (*schema.LAYOUTS, EVENTS)]
    event_rows = read_optional_layout(book, EVENTS, faults)
    if not faults:
        # If the yard refuses its parts, the same checks are run again to find their cells.
        with suppress(InputError):
            parts: dict[str, Any] = partial_yard.parts
            yard = Yard(**parts, source=source, lang=book.lang, file_warnings=book.warnings(known))
    events = yard_events(event_rows, yard, faults) if yard else ()
    if yard and not faults:
        if not event_rows:
            return yard
        # Reading the events may have raised more doubts.
        yard = replace(yard, file_events=events, file_warnings=book.warnings(known))
        return apply_events(yard, events)
    # There is no yard to keep the warnings, and an unread column may explain the faults.
    book.warn(known)
    raise TableError(chain(faults, partial_yard.inconsistencies()))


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
