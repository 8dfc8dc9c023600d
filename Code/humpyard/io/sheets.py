"""Any spreadsheet as a book of sheets: xlsx, xlsm, xls, ods, a CSV file or a folder of them."""

import io
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, MergedCellsNotSupported, PasswordError

from humpyard.errors import Fault, InputError
from humpyard.io.book import (
    MEGABYTE,
    MOST_UNPACKED_BYTES,
    Book,
    Sheet,
    require_extent,
    require_size,
)
from humpyard.io.book import fold as fold
from humpyard.io.files import FilePath
from humpyard.io.prescan import (
    PasswordProtectedError,
    Prescan,
    XlsxPrescanner,
    prescan_ods,
    prescan_xls,
)
from humpyard.io.text import as_path, csv_sheet, read_bytes

if TYPE_CHECKING:
    import pandas as pd

_ZIP, _COMPOUND_FILE = b"PK", b"\xd0\xcf\x11\xe0"
_BEST_DEFLATE_RATIO = 1032
# Formats that are not read, by a part of their archive, or by a mark near their start.
_OTHER_FORMATS = {
    "xl/workbook.bin": "an Excel binary workbook (xlsb)",
    "Index/Document.iwa": "a Numbers document",
}
_OTHER_MARKUP = {
    b"urn:schemas-microsoft-com:office:spreadsheet": "an Excel 2003 XML spreadsheet",
    b"<office:document": "a flat OpenDocument file (fods)",
    b"<html": "a web page (HTML)",
}
# What a library that cannot calculate stores for a formula, in each format that a cell may have.
_PLACEHOLDERS = ("", "0", 0, time(), timedelta(), date(1899, 12, 30))


def open_book(path: FilePath) -> Book:
    """The format is told by the content, whatever the extension."""
    file = as_path(path)
    if file.is_dir():
        return _folder(file)
    content = read_bytes(file)
    if content.startswith((_ZIP + b"\x03\x04", _ZIP + b"\x05\x06", _COMPOUND_FILE)):
        return workbook_book(content, file.name)
    if locked := _locked_by(file.name):
        message = f"this is the lock file of an open workbook, not the workbook; use {locked}"
        raise InputError(Fault(message, file.name))
    if not content:
        raise InputError(Fault("the file is empty", file.name))
    start = content[:2000].removeprefix(BOM_UTF8).lstrip().lower()
    for mark, kind in _OTHER_MARKUP.items():
        if start.startswith(b"<") and mark in start:
            raise _other_format(kind, file.name)
    sheet = csv_sheet(content, file.name)
    return Book(file.name, {file.stem: lambda: sheet}, lambda _: True)


def _other_format(kind: str, name: str) -> InputError:
    return InputError(Fault(f"this is {kind}, which cannot be read; save it as xlsx", name))


def workbook_book(content: bytes, name: str) -> Book:
    """The content of an xlsx, xlsm, xls or ods file."""
    with _damage_reported(name):
        return _workbook(content, name)


def frames_book(frames: Mapping[str, "pd.DataFrame"]) -> Book:
    """DataFrames as the workbook that they would be saved as."""
    import pandas as pd

    if not isinstance(frames, Mapping):
        raise InputError("expected a dict of DataFrames by sheet name; for a file, call read_yard")

    def load(name: str) -> Sheet:
        if not isinstance(frames[name], pd.DataFrame):
            raise InputError(
                Fault(f"expected a DataFrame, not {type(frames[name]).__name__}", name)
            )
        return frame_sheet(name, frames[name])

    loaders = {name: partial(load, name) for name in frames}
    return Book(None, loaders, lambda name: not getattr(frames[name], "empty", False))


def frame_sheet(name: str, frame: "pd.DataFrame") -> Sheet:
    """A DataFrame as the sheet that it would be saved as, with its header in row 1."""
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).to_numpy(copy=True)
    cells[frame.isna().to_numpy(dtype=bool)] = ""
    return Sheet(name, [list(frame.columns), *cells.tolist()])


def _locked_by(name: str) -> str | None:
    """The workbook's name, if this is that of Excel's or LibreOffice's lock file."""
    if name.startswith("~$"):
        return name.removeprefix("~$")
    if name.startswith(".~lock."):
        return name.removeprefix(".~lock.").rstrip("#")
    return None


def _folder(folder: Path) -> Book:
    try:
        listed = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror or error}") from error
    files = {file.stem: file for file in listed if file.suffix.lower() in (".csv", ".tsv")}
    if not files:
        raise InputError(f"cannot read {folder}: the folder holds no CSV file")
    strays = [file.name for file in listed if files.get(file.stem) != file]
    loaders = {name: partial(_csv_sheet, file) for name, file in files.items()}

    def is_filled(name: str) -> bool:
        return files[name].is_file() and files[name].stat().st_size > 0

    return Book(folder.absolute().name, loaders, is_filled, strays)


def _csv_sheet(file: Path) -> Sheet:
    return csv_sheet(read_bytes(file), file.name)


def _workbook(content: bytes, name: str) -> Book:
    prescan, has_cells = _prescanner(content, name)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def load(sheet: str) -> Sheet:
        with _damage_reported(sheet):
            return _load(workbook, sheet, prescan(sheet))

    def is_filled(sheet: str) -> bool:
        try:
            with _damage_reported(sheet):
                return has_cells(sheet)
        except InputError:
            # Damage to a sheet that is not needed is no reason to refuse the others.
            return True

    return Book(name, {sheet: partial(load, sheet) for sheet in workbook.sheet_names}, is_filled)


def _prescanner(
    content: bytes, name: str
) -> tuple[Callable[[str], Prescan], Callable[[str], bool]]:
    """Functions that prescan a sheet, and tell whether it is filled.

    Calamine loads every sheet of an xls or ods file at once, so these are prescanned first.
    """
    if content.startswith(_COMPOUND_FILE):
        found = prescan_xls(content)
    else:
        archive = ZipFile(io.BytesIO(content))
        _require_unpacked_size(archive, name)
        if "xl/workbook.xml" in archive.namelist():
            prescanner = XlsxPrescanner(archive)
            return prescanner.prescan, prescanner.is_filled
        manifest = "META-INF/manifest.xml"
        if manifest in archive.namelist() and b":encryption-data" in archive.read(manifest):
            raise PasswordProtectedError
        for part, kind in _OTHER_FORMATS.items():
            if part in archive.namelist():
                raise _other_format(kind, name)
        if "content.xml" not in archive.namelist():
            raise InputError(Fault("this is not an xlsx, xlsm, xls or ods workbook", name))
        found = prescan_ods(archive)
    return (
        lambda sheet: found.get(sheet, Prescan()),
        lambda sheet: sheet not in found or found[sheet].rows > 0,
    )


def _require_unpacked_size(archive: ZipFile, name: str) -> None:
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    require_size(name, "the workbook unpacks to", unpacked, MOST_UNPACKED_BYTES)
    for member in members:
        # Reading a member fails if it is longer than it says, which calamine would not notice.
        if member.compress_size * _BEST_DEFLATE_RATIO > MOST_UNPACKED_BYTES:
            with archive.open(member) as stream:
                while stream.read(MEGABYTE):
                    pass


def _load(workbook: CalamineWorkbook, name: str, found: Prescan) -> Sheet:
    try:
        sheet = workbook.get_sheet_by_name(name, load_merged_cells=True)
        listed_merges = sheet.merged_cell_ranges or []
    except MergedCellsNotSupported:
        # The prescan lists those of an ods file.
        sheet, listed_merges = workbook.get_sheet_by_name(name, load_merged_cells=False), []
    last_row, last_column = sheet.end or (-1, -1)
    found.reach(last_row, last_column)
    require_extent(name, found.rows, found.columns)
    rows = cast("list[list[object]]", sheet.to_python(skip_empty_area=False))
    rows += [[] for _ in range(found.rows - len(rows))]
    for cells in rows:
        cells += [""] * (found.columns - len(cells))
    for (row, column), days in found.wrapping_numbers.items():
        if isinstance(rows[row][column], time):
            rows[row][column] = timedelta(days=days)
    for (row, column), correction in found.corrections.items():
        rows[row][column] = correction
    merged = found.merged + [
        (range(top, bottom + 1), range(left, right + 1))
        for (top, left), (bottom, right) in listed_merges
    ]
    merged = [
        (down, across)
        for down, across in merged
        if down.start < found.rows and across.start < found.columns
    ]
    for down, across in merged:
        # A cell merged downwards is seen, and meant, in each of its rows.
        for cells in rows[down.start + 1 : down.stop]:
            cells[across.start] = rows[down.start][across.start]
    return Sheet(
        name,
        rows,
        found.serial_shift,
        found.hidden_rows,
        _placeholders(rows, found),
        struck_out=found.struck_out,
        merged_across=[(down, across) for down, across in merged if len(across) > 1],
    )


def _placeholders(rows: list[list[object]], found: Prescan) -> dict[int, list[int]]:
    """The formulas that store 0 or nothing, unless another shows that the sheet was calculated."""
    blank = {
        column: [row for row in formulas if rows[row][column] in _PLACEHOLDERS]
        for column, formulas in found.formulas.items()
    }
    return blank if found.never_calculated or blank == found.formulas else {}


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError, KeyboardInterrupt, SystemExit:
        raise
    except (PasswordError, PasswordProtectedError) as error:
        raise InputError(Fault("the workbook has a password; save it without", name)) from error
    except BaseException as error:
        # Zip, XML and Rust code each fail in their own way, and a Rust panic is no Exception.
        message = f"cannot be read: the file is damaged or is not a workbook ({error})"
        raise InputError(Fault(message, name)) from error
