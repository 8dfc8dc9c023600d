"""Write a booked yard: its owner's workbook, with the departures filled in."""

import io
import warnings
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook

from humpyard.errors import InputError
from humpyard.files import FilePath, whole_file
from humpyard.workbook.replacing import SEAL_PLACEHOLDER, is_untouched, sealed
from humpyard.workbook.sheets import open_book, workbook_book
from humpyard.workbook.text import read_bytes
from humpyard.workbook.writing import DATE_FORMAT, check_table_output, write_book
from humpyard.workbook.yard_reader import read_parts, yard_of
from humpyard.workbook.yard_writer import number_cell, yard_tables
from humpyard.yard.arguments import as_yard
from humpyard.yard.parts import TrainId
from humpyard.yard.yard import Yard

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
    for doubt in doubts if booked.source else ():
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
    fragile += ["Excel extensions"] * any(found.category is UserWarning for found in dropped)
    doubt = f"may have lost or changed some {', '.join(fragile)}; compare it with {source.name}"
    return content, [doubt] if fragile else []


def _fill(original: bytes, booked: Yard, source: Path) -> bytes:
    departures = {(wagon.id, wagon.arrival): wagon.departure for wagon in booked.wagons}
    workbook = load_workbook(io.BytesIO(original), rich_text=True)
    for wagon, row, columns in read_parts(open_book(source)).entries["wagons"]:
        # The wagons of a cancelled arrival are in the sheet, but not in the yard.
        train = departures.get((wagon.id, wagon.arrival), wagon.departure)
        if train != wagon.departure:
            sheet = workbook[row.sheet.name]
            day, number = (row.cell(columns[f"departure.{part}"]) for part in ("day", "number"))
            _name_train(sheet[day], sheet[number], train)
    workbook.properties.identifier = SEAL_PLACEHOLDER
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _name_train(day: Any, number: Any, train: TrainId | None) -> None:
    had_date_format = day.number_format not in ("General", "@") and day.number_format
    day.value, number.value = (train.day, number_cell(train.number)) if train else (None, None)
    day.number_format = had_date_format or DATE_FORMAT
    if isinstance(number.value, str):
        number.data_type = "s"


def _reads_as(content: bytes, booked: Yard) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return yard_of(workbook_book(content, "the copy"), None) == booked
    except InputError:
        return False
