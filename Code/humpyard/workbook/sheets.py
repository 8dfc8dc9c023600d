"""Any spreadsheet as named grids of cells: xlsx, xlsm, xls, ods, a CSV file or a folder of them."""

import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, PasswordError

from humpyard.errors import Fault, InputError
from humpyard.files import FilePath
from humpyard.workbook.limits import MEGABYTE, MOST_UNPACKED_BYTES, require_extent, require_size
from humpyard.workbook.survey.findings import Findings
from humpyard.workbook.survey.ods import survey_ods
from humpyard.workbook.survey.xls import survey_xls
from humpyard.workbook.survey.xlsx import sheet_parts, survey_xlsx
from humpyard.workbook.text import csv_rows, decode, read_bytes, read_text

if TYPE_CHECKING:
    import pandas as pd

_ZIP, _COMPOUND_FILE = b"PK", b"\xd0\xcf\x11\xe0"
_BEST_DEFLATE_RATIO = 1032


@dataclass(frozen=True)
class Sheet:
    """Cells from A1 on. An empty cell is ``""``; a CSV file's rows may differ in length."""

    name: str
    rows: Sequence[Sequence[object]]


Book = Mapping[str, Callable[[], Sheet]]
"""For each sheet's name, a function that loads it: sheets that do not matter are never read."""


def open_book(path: FilePath) -> Book:
    """The format is told by the content, whatever the extension."""
    file = Path(path)
    if file.is_dir():
        return _folder(file)
    content = read_bytes(file)
    if not content:
        raise InputError(Fault("the file is empty", file.name))
    if content.startswith((_ZIP + b"\x03\x04", _ZIP + b"\x05\x06", _COMPOUND_FILE)):
        with _damage_reported(file.name):
            return _workbook(content, file.name)
    sheet = Sheet(file.name, csv_rows(decode(content, file.name), file.name))
    return {file.stem: lambda: sheet}


def frame_sheet(name: str, frame: "pd.DataFrame") -> Sheet:
    """A DataFrame as the sheet that it would be saved as, with its header in row 1."""
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "")
    return Sheet(name, [list(frame.columns), *cells.to_numpy().tolist()])


def fold(name: object) -> str:
    """A name without case, accents, spaces or punctuation."""
    plain = unicodedata.normalize("NFKD", str(name).replace("º", "").casefold())
    return re.sub(r"[\W_]", "", plain)


def _folder(folder: Path) -> Book:
    try:
        files = sorted(file for file in folder.iterdir() if file.suffix.lower() in (".csv", ".tsv"))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror or error}") from error
    if not files:
        raise InputError(f"cannot read {folder}: the folder holds no CSV file")
    return {file.stem: partial(_csv_sheet, file) for file in files if file.name[0] != "."}


def _csv_sheet(file: Path) -> Sheet:
    return Sheet(file.name, csv_rows(read_text(file), file.name))


def _workbook(content: bytes, name: str) -> Book:
    survey = _surveyor(content, name)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def load(sheet: str) -> Sheet:
        with _damage_reported(sheet):
            return _load(workbook, sheet, survey(sheet))

    return {sheet: partial(load, sheet) for sheet in workbook.sheet_names}


def _surveyor(content: bytes, name: str) -> Callable[[str], Findings]:
    """Calamine loads every sheet of an xls or ods file at once, so these are surveyed first."""
    if content.startswith(_COMPOUND_FILE):
        surveyed = survey_xls(content)
    else:
        archive = ZipFile(io.BytesIO(content))
        _require_modest(archive, name)
        if "xl/workbook.xml" in archive.namelist():
            parts = sheet_parts(archive)
            return lambda sheet: survey_xlsx(archive, parts[sheet], sheet)
        if "content.xml" not in archive.namelist():
            raise InputError(Fault("this is not an xlsx, xlsm, xls or ods workbook", name))
        surveyed = survey_ods(archive)
    return lambda sheet: surveyed.get(sheet, Findings())


def _require_modest(archive: ZipFile, name: str) -> None:
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    require_size(name, "the workbook unpacks to", unpacked, MOST_UNPACKED_BYTES)
    for member in members:
        # Reading a member fails if it is longer than it says, which calamine would not notice.
        if member.compress_size * _BEST_DEFLATE_RATIO > MOST_UNPACKED_BYTES:
            with archive.open(member) as stream:
                while stream.read(MEGABYTE):
                    pass


def _load(workbook: CalamineWorkbook, name: str, found: Findings) -> Sheet:
    sheet = workbook.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (-1, -1)
    found.reach(last_row, last_column)
    require_extent(name, found.rows, found.columns)
    rows = cast("list[list[object]]", sheet.to_python(skip_empty_area=False))
    rows += [[] for _ in range(found.rows - len(rows))]
    for cells in rows:
        cells += [""] * (found.columns - len(cells))
    for (row, column), unreadable in found.unreadable.items():
        rows[row][column] = unreadable
    merged = [(top, end, left) for (top, left), (end, _) in sheet.merged_cell_ranges or ()]
    for top, bottom, column in merged + found.merged:
        # A cell merged downwards is seen, and meant, in each of its rows.
        for cells in rows[top + 1 : bottom + 1] if column < found.columns else ():
            cells[column] = rows[top][column]
    return Sheet(name, rows)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError as error:
        raise InputError(Fault("the workbook has a password; save it without", name)) from error
    except BaseException as error:
        # Zip, XML and Rust code each fail in their own way, and a Rust panic is no Exception.
        message = f"cannot be read: the file is damaged or is not a workbook ({error})"
        raise InputError(Fault(message, name)) from error
