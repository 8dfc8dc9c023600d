"""Read a yard from a workbook, a folder of CSV files, or DataFrames."""

from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from humpyard.errors import Fault, InputError
from humpyard.files import FilePath
from humpyard.workbook import schema
from humpyard.workbook.date_order import month_first_faults
from humpyard.workbook.draft import Draft, Entry
from humpyard.workbook.faults import TableError
from humpyard.workbook.sheets import Book, fold, frame_sheet, open_book
from humpyard.workbook.tables import Layout, read_layout, sheets_named
from humpyard.workbook.traffic import read_traffic
from humpyard.yard.consistency import KINDS
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd

_KEYS = {"name", "machine", "direction"}


def read_yard(path: FilePath) -> Yard:
    """Read a workbook or a folder of CSV files. InputError lists every fault, with its cell."""
    return _read(open_book(path), Path(path).absolute())


def yard_from_frames(frames: Mapping[str, "pd.DataFrame"]) -> Yard:
    """Build a yard from DataFrames laid out as the workbook's sheets, and keyed by their names."""
    return _read({name: partial(frame_sheet, name, frame) for name, frame in frames.items()}, None)


def _read(book: Book, source: Path | None) -> Yard:
    _require_a_yard(book, source)
    draft = Draft()
    _read_parts(book, draft, "sites", schema.SITES)
    _read_parts(book, draft, "machines", schema.MACHINE_LIST)
    read_traffic(book, draft)
    _read_parts(book, draft, "tasks", schema.TASKS)
    if _means_to_have_rosters(book):
        _read_parts(book, draft, "rosters", schema.ROSTERS)
    if swapped := list(month_first_faults([one.cells["time"] for one in draft.entries["trains"]])):
        draft.faults += swapped
        draft.incomplete |= {"dates", "trains"}
    if not draft.faults:
        # If the yard refuses its parts, the same checks are run again to find their cells.
        with suppress(InputError):
            parts: dict[str, Any] = draft.parts
            return Yard(**parts, source=source)
    raise TableError([*draft.faults, *draft.flaws()])


def _read_parts(book: Book, draft: Draft, table: str, layout: Layout) -> None:
    rows = read_layout(book, layout, draft.faults)
    draft.sheets[table] = rows[0].sheet.name if rows else layout.name
    if rows is None:
        draft.incomplete.add(table)
    columns = dict(zip(schema.FIELDS[layout], layout.header, strict=True))
    for row in rows or ():
        part = KINDS[table](**{field: row[column] for field, column in columns.items()})
        cells = {field: (row, column) for field, column in columns.items()}
        draft.entries[table].append(Entry(part, cells))
        if any(columns.get(field) in row.unread for field in _KEYS):
            draft.incomplete.add(table)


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
            f"these names, but there is only: {', '.join(list(book)[:10]) or 'nothing'}"
        )
        raise InputError(Fault(message, source.name if source else None))
