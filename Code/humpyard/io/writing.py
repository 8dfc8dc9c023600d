"""Write sheets for people, and CSV files. Text always stays text."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time
from hashlib import sha256
from html import escape
from math import ceil, isfinite
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.worksheet import Worksheet

from humpyard.errors import InputError
from humpyard.io.book import address, column_letters
from humpyard.io.cells import shown
from humpyard.io.files import FilePath, check_output, whole_file
from humpyard.io.sheets import fold, frame_sheet, open_book
from humpyard.io.text import FORMULA_LIKE

if TYPE_CHECKING:
    import pandas as pd


# Which existing files are only earlier versions of an output, and so need no backup.


SEAL_PLACEHOLDER = "humpyard-seal"
"""What a workbook has as its identifier until `sealed` replaces it."""

_PROPERTIES = "docProps/core.xml"
# The properties that this package writes take about 600 bytes.
_MOST_PROPERTY_BYTES = 4096


def has_only_sheets(file: Path, first: str, others: Iterable[str]) -> bool:
    """Whether the workbook has the sheet ``first``, and no more except among ``others``."""
    try:
        found = set(map(fold, open_book(file)))
    except InputError:
        return False
    return fold(first) in found and found <= set(map(fold, (first, *others)))


def sealed(workbook: bytes, maker: str) -> bytes:
    """The xlsx file with its maker and a digest of its content as the document's identifier."""
    result = io.BytesIO()
    with ZipFile(io.BytesIO(workbook)) as source, ZipFile(result, "w", ZIP_DEFLATED) as archive:
        for name in source.namelist():
            content = source.read(name)
            if name == _PROPERTIES:
                content = content.replace(SEAL_PLACEHOLDER.encode(), _seal(source, maker))
            archive.writestr(name, content)
    return result.getvalue()


def is_untouched(file: Path, makers: Iterable[str]) -> bool:
    """Whether one of the makers sealed the workbook, and nobody has changed it since."""
    try:
        with ZipFile(file) as archive, archive.open(_PROPERTIES) as stream:
            properties = stream.read(_MOST_PROPERTY_BYTES)
            return any(_seal(archive, maker) in properties for maker in makers)
    except Exception:
        # A damaged archive fails in many ways, and in each it is safest to keep a copy.
        return False


def _seal(archive: ZipFile, maker: str) -> bytes:
    parts = [part for part in archive.infolist() if part.filename != _PROPERTIES]
    digest = sha256(repr([(part.filename, part.CRC) for part in parts]).encode())
    return f"humpyard {maker} {digest.hexdigest()}".encode()


# Write tables, as the sheets of a workbook or as a CSV file.


Inputs = Iterable[FilePath | None]

DATE_FORMAT = "dd/mm/yyyy"
_FORMATS = {datetime: f"{DATE_FORMAT} hh:mm", date: DATE_FORMAT, time: "hh:mm"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_NAME = re.compile(r"(?!')[^\[\]:*?/\\\x00-\x1f]{1,31}(?<!')")
# A spreadsheet reads _x0041_ as the letter A, and XML reads a carriage return as a new line.
_NEEDS_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}[_\r])|\r")
# The first few headings are enough to tell any of our outputs from any input.
_TELLING_HEADINGS = 3
_NAVY, _GREY = "1F3864", "6B7280"
_CENTRED = Alignment(horizontal="center")
_WIDEST = 70
_MOST_CHARACTERS = 32_767
# Characters that go across A4 and are still easy to read, at three quarters or half their size.
_PORTRAIT_WIDTH, _LANDSCAPE_WIDTH = 125, 260
_ROWS_WITH_CHOICES = 5000


@dataclass(frozen=True)
class Table:
    """A sheet to write.

    Parameters
    ----------
    name : str
        The sheet's name: 1 to 31 characters, with no bracket, slash, colon, star or question mark.
    header : sequence
        The headings, for row 1.
    rows : sequence of sequences
        Text, numbers, dates and times; None or ``""`` is an empty cell.
    notes : mapping, optional
        A note to show on a heading, by heading.
    choices : mapping, optional
        The formula of a column's drop-down list, by heading.
    open_choices : collection, optional
        The headings under which a cell may hold something that its list does not offer.
    optional : collection, optional
        The headings to show in grey. If all are, so is the sheet's tab.
    filtered : bool, optional
        Whether each heading has a button to sort and filter the rows.
    """

    name: str
    header: Sequence[object]
    rows: Sequence[Sequence[object]]
    notes: Mapping[object, str] = field(default_factory=dict)
    choices: Mapping[object, str] = field(default_factory=dict)
    open_choices: Collection[object] = ()
    optional: Collection[object] = ()
    filtered: bool = False


class Drawing(Protocol):
    """A sheet that is no table, and lays itself out."""

    @property
    def name(self) -> str: ...

    def draw(self, sheet: Any) -> None:
        """Fill one of openpyxl's write-only sheets, and finish it with `close_sheet`."""


def frame_table(name: str, frame: "pd.DataFrame") -> Table:
    """The frame's columns, after its index if that has a name."""
    header, *rows = frame_sheet(name, frame).rows
    return Table(name, header, rows)


def check_table_output(
    path: FilePath, inputs: Inputs = (), suffixes: Sequence[str] = (".xlsx", ".csv")
) -> Path:
    """Raise InputError now if the file could not be written, or not in the format of its name.

    Parameters
    ----------
    path : str or path
        The file to write.
    inputs : iterable of str, path or None, optional
        Files that must not be replaced.
    suffixes : sequence of str, optional
        The endings that are allowed, in lower case.
    """
    target = check_output(path, inputs)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {target}: its name must end in {' or '.join(suffixes)}")
    return target


def write_table(
    frame: "pd.DataFrame", path: FilePath, *, name: str = "Table", inputs: Inputs = ()
) -> None:
    """Write a frame as a table. A file of another kind that it replaces is kept as a backup.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table. Its index is written if it has a name.
    path : str or path
        The file to write, ending in ``.xlsx`` or ``.csv``.
    name : str, optional
        The sheet's name, in a workbook.
    inputs : iterable of str, path or None, optional
        Files that must not be replaced.
    """
    table = frame_table(name, frame)
    if check_table_output(path, inputs).suffix.lower() == ".xlsx":
        write_book([table], path)
        return

    def has_same_headings(old: Path) -> bool:
        with old.open(encoding="utf-8-sig", errors="replace") as file:
            found = file.readline(csv.field_size_limit()).rstrip("\n").split(",")
        return found[:_TELLING_HEADINGS] == list(map(_csv_field, table.header))[:_TELLING_HEADINGS]

    with (
        whole_file(path, expendable=has_same_headings) as scratch,
        # The byte-order mark is how Excel knows that the file is UTF-8.
        scratch.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        csv.writer(file).writerows(map(_csv_field, row) for row in (table.header, *table.rows))


def write_book(
    tables: Sequence[Table | Drawing],
    path: FilePath,
    *,
    inputs: Inputs = (),
    expendable: Callable[[Path], bool] | None = None,
    maker: str | None = None,
) -> None:
    """Write an xlsx workbook.

    Parameters
    ----------
    tables : sequence of Table or Drawing
        The sheets, in order; at least one.
    path : str or path
        The file to write, ending in ``.xlsx``.
    inputs : iterable of str, path or None, optional
        Files that must not be replaced.
    expendable : callable, optional
        Whether the file that is replaced needs no backup. By default it needs none if it has the
        first of these sheets, and no sheet but these.
    maker : str, optional
        Seal the workbook under this name, so that `is_untouched` can recognise it.
    """
    check_table_output(path, inputs, (".xlsx",))
    names = [str(table.name).casefold() for table in tables]
    for table, name in zip(tables, names, strict=True):
        if not _SHEET_NAME.fullmatch(name) or names.count(name) > 1:
            rule = "must be unique, of 1 to 31 characters, and have none of []:*?/\\"
            raise InputError(f"cannot write a sheet named {table.name!r}: a name {rule}")
    expendable = expendable or (lambda old: has_only_sheets(old, names[0], names))
    with whole_file(path, expendable=expendable) as scratch:
        scratch.write_bytes(_xlsx(tables, maker))


def _xlsx(tables: Sequence[Table | Drawing], maker: str | None) -> bytes:
    workbook = Workbook(write_only=True)
    workbook.properties.creator = "humpyard"
    workbook.properties.identifier = SEAL_PLACEHOLDER if maker else None
    content, styles = io.BytesIO(), _TableStyles()
    try:
        for table in tables:
            sheet = workbook.create_sheet(str(table.name))
            if isinstance(table, Table):
                _lay_out(sheet, table)
                _fill(sheet, table, styles)
            else:
                table.draw(sheet)
    except BaseException:
        _abandon(workbook)
        raise
    workbook.save(content)
    return sealed(content.getvalue(), maker) if maker else content.getvalue()


def _abandon(workbook: Any) -> None:
    """Each sheet streams to a temporary file, and would print a traceback if left half written."""
    for sheet in workbook.worksheets:
        if writer := sheet._writer:
            for stream in filter(None, (sheet._rows, writer.xf)):
                with suppress(Exception):
                    stream.close()
            with suppress(OSError):
                writer.cleanup()


def _lay_out(sheet: Any, table: Table) -> None:
    for place, heading in enumerate(table.header):
        letter = column_letters(place)
        longest = max((len(shown(_plain(row[place]))) for row in table.rows), default=0)
        button = 2 if table.filtered else 0
        width = max(longest * 1.1 + 3, len(shown(heading)) * 1.15 + 4 + button)
        sheet.column_dimensions[letter].width = round(min(width, _WIDEST), 1)
        if formula := table.choices.get(heading):
            strict = heading not in table.open_choices
            choice = DataValidation("list", formula, allow_blank=True, showErrorMessage=strict)
            choice.add(f"{letter}2:{letter}{_ROWS_WITH_CHOICES}")
            sheet.data_validations.append(choice)
    if table.optional and all(heading in table.optional for heading in table.header):
        sheet.sheet_properties.tabColor = _GREY
    sheet.freeze_panes = "A2"
    if table.filtered and table.header:
        sheet.auto_filter.ref = f"A1:{column_letters(len(table.header) - 1)}{len(table.rows) + 1}"
    _set_up_page(sheet)


def _set_up_page(sheet: Any) -> None:
    """A4, with the headings on every page, and the first column too if it is several across."""
    width = sum(column.width for column in sheet.column_dimensions.values())
    setup = sheet.page_setup
    setup.paperSize = Worksheet.PAPERSIZE_A4
    setup.orientation = "portrait" if width <= _PORTRAIT_WIDTH else "landscape"
    setup.fitToWidth = max(1, ceil(width / _LANDSCAPE_WIDTH))
    setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.print_title_rows = "1:1"
    if setup.fitToWidth > 1:
        sheet.print_title_cols = "A:A"
    sheet.print_options.gridLines = True
    set_margins(sheet)


def set_margins(sheet: Any) -> None:
    """Narrow margins, and a footer that says which page of which file this is."""
    sheet.page_margins = PageMargins(0.4, 0.4, 0.5, 0.7, footer=0.3)
    # These codes stand for the file, the sheet, the page and the number of pages.
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&F, &A", "&P / &N"


class _TableStyles:
    """Each is looked up once for a workbook. Doing so for each cell would take most of the time."""

    def __init__(self) -> None:
        self._headings: dict[tuple[type, str, bool], Any] = {}
        self._numbers: dict[type, int] = {}

    def heading(self, sheet: Any, value: Any, colour: str, is_centred: bool) -> Any:
        """A cell of the first row."""
        is_text = isinstance(value, str)
        cell: Any = WriteOnlyCell(sheet, (_escaped(value) or None) if is_text else value)
        if is_text and value:
            cell.data_type = "s"
        key = type(value), colour, is_centred
        if key not in self._headings:
            cell.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
            cell.fill = PatternFill("solid", fgColor=colour)
            cell.number_format = _FORMATS.get(type(value), "General")
            if is_centred or not is_text:
                cell.alignment = _CENTRED
            self._headings[key] = cell._style
        cell._style = self._headings[key]
        return cell

    def number(self, sheet: Any, kind: type) -> int:
        """That of the style for values of this type."""
        if kind not in self._numbers:
            cell: Any = WriteOnlyCell(sheet)
            cell.number_format = _FORMATS.get(kind, "General")
            if kind is not str:
                cell.alignment = _CENTRED
            self._numbers[kind] = cell.style_id
        return self._numbers[kind]


def _fill(sheet: Any, table: Table, styles: _TableStyles) -> None:
    header = []
    for place, heading in enumerate(table.header):
        colour = _GREY if heading in table.optional else _NAVY
        is_centred = bool(table.rows) and not isinstance(_plain(table.rows[0][place]), str)
        cell = styles.heading(sheet, _plain(heading), colour, is_centred)
        if note := table.notes.get(heading):
            cell.comment = Comment(note, "humpyard", height=max(130, _note_pixels(note)), width=340)
        header.append(cell)
    sheet.append(header)
    rows = []
    for index, row in enumerate(table.rows, 1):
        cells = [
            (place, value, styles.number(sheet, type(value)))
            for place, value in enumerate(map(_plain, row))
        ]
        rows.append(row_xml(index, cells))
    close_sheet(sheet, rows)


def row_xml(
    index: int, cells: Iterable[tuple[int, object, int]], height: float | None = None
) -> str:
    """A row for `close_sheet`. A cell is its column, its value and its style. All count from 0."""
    sized = "" if height is None else f' ht="{height:g}" customHeight="1"'
    parts = [f'<row r="{index + 1}"{sized}>']
    for column, value, style in cells:
        start = f'<c r="{address(index, column)}"'
        if style:
            start += f' s="{style}"'
        if value != "":
            parts.append(f"{start} {_typed_xml(value)}</c>")
        elif style:
            parts.append(f"{start}/>")
    return "".join([*parts, "</row>"])


def _typed_xml(value: Any) -> str:
    """A cell's type and content. Text is never a formula."""
    if isinstance(value, str):
        text = escape(_escaped(value)[:_MOST_CHARACTERS], quote=False)
        spaces = "" if text == text.strip() else ' xml:space="preserve"'
        return f't="inlineStr"><is><t{spaces}>{text}</t></is>'
    if isinstance(value, bool):
        return f't="b"><v>{value:d}</v>'
    if isinstance(value, date | time):
        value = to_excel(value)  # type: ignore[no-untyped-call]
    return f't="n"><v>{value:.16g}</v>'


def close_sheet(sheet: Any, rows: Iterable[str], merged: Sequence[str] = ()) -> None:
    """Finish a write-only sheet with more rows and, if it has no filter, with merged ranges.

    They are put into the sheet's file as text, which is several times as quick as openpyxl.
    """
    sheet.close()
    file = Path(sheet._writer.out)
    above, end_of_rows, below = file.read_text(encoding="utf-8").partition("</sheetData>")
    assert end_of_rows
    if merged:
        ranges = "".join(f'<mergeCell ref="{cells}"/>' for cells in merged)
        below = f'<mergeCells count="{len(merged)}">{ranges}</mergeCells>{below}'
    file.write_bytes("".join([above, *rows, end_of_rows, below]).encode())


def _escaped(text: object) -> str:
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", _plain(text))


def _note_pixels(note: str) -> int:
    """A note shows about 50 characters on a line, which is 20 pixels high."""
    return 20 * sum(len(line) // 50 + 1 for line in note.splitlines())


def _plain(value: object) -> Any:
    """One of the few types that a cell can hold."""
    if type(value) in (int, bool, date, time):
        return value
    if value is None or isinstance(value, str):
        return _NOT_IN_XML.sub("\ufffd", value or "")
    if isinstance(value, datetime):
        return datetime.combine(value.date(), value.time())
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and isfinite(value):
        return float(value)
    return _plain(str(value))


def _csv_field(content: object) -> object:
    value = _plain(content)
    if isinstance(value, str):
        return f"'{value}" if FORMULA_LIKE.match(value) else value
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d} {shown(value.time())}"
    return value.isoformat() if isinstance(value, date) else shown(value)
