"""A first look at a workbook, for what calamine cannot tell.

Calamine holds a sheet as a full rectangle, so its extent must be known before it is loaded. It
returns error cells and some text as if they were empty, wraps a time that is outside the day, and
tells nothing of formulas, hidden rows, struck-out text or the date system.
"""

import posixpath
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from itertools import product
from struct import pack, unpack, unpack_from
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from humpyard.io.book import require_extent

Position = tuple[int, int]
"""A row and a column, both counted from 0."""

SHIFT_OF_1904 = 1462
"""Days from the usual serial number 0 to that of a workbook in the 1904 date system."""

# A sum of times can fall short of a whole day by a rounding error. This is within a second of it.
_NEARLY_A_DAY = 0.99999


@dataclass(frozen=True)
class Unreadable:
    """A cell that is not empty but has no value."""

    reason: str
    shown: str | None = None


NO_STORED_VALUE = Unreadable(
    "this formula has no stored value; open the workbook in a spreadsheet program and save it"
)


class PasswordProtectedError(Exception):
    """The workbook is encrypted."""


def error_cell(shown: str | None) -> Unreadable:
    return Unreadable("this cell holds an error; expected a value", shown or None)


@dataclass
class Prescan:
    """What a prescan finds in one sheet. Rows and columns count from 0."""

    rows: int = 0
    columns: int = 0
    corrections: dict[Position, object] = field(default_factory=dict)
    """What the cells hold that calamine loses."""
    wrapping_numbers: dict[Position, float] = field(default_factory=dict)
    """Numbers that calamine would wrap into the day, if their cell is formatted as a time."""
    formulas: dict[int, list[int]] = field(default_factory=dict)
    """For each column, the rows that hold a formula."""
    never_calculated: bool = False
    """Whether the workbook asks to be calculated when opened, as libraries make it do."""
    merged: list[tuple[range, range]] = field(default_factory=list)
    """The rows and columns of each merged cell that calamine does not list."""
    struck_out: set[Position] = field(default_factory=set)
    """The cells whose text is struck out, in whole or in part."""
    hidden_rows: list[range] = field(default_factory=list)
    serial_shift: int = 0
    """Days to add to a bare serial date, to bring it into the usual date system."""

    def reach(self, row: int, column: int) -> None:
        self.rows = max(self.rows, row + 1)
        self.columns = max(self.columns, column + 1)

    def note_formula(self, row: int, column: int) -> None:
        self.formulas.setdefault(column, []).append(row)

    def note_number(self, row: int, column: int, number: float) -> None:
        if -1e6 < number < 0 or _NEARLY_A_DAY <= number < 1:
            self.wrapping_numbers[row, column] = number


# Prescan a sheet of an xlsx or xlsm workbook.


_CHUNK_BYTES = 1 << 20
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ANY_VALUE = re.compile(rb"<(?:\w+:)?(?:v|f|is)[ >]")
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"[^>]* hidden="(?:1|true)"')
_STRIKE = re.compile(rb"""strike(?:\s*/?>|\s+val=["'](?:1|true))""")
_UNUSUAL = (
    _STRIKE,
    # A formula, a cell or row with no address, or a number that may wrap as a time.
    re.compile(rb"""<(?:f[ >/]|c>|(?:c|row)\s(?!r=")|\w+:c[ >]|v>\s*(?:-|0?\.99999|9\.9999))"""),
    re.compile(rb"""t=["']e["']"""),
    re.compile(rb"""inlineStr["'][^>]*(?<!/)>(?!<is>)"""),
)
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")
_TRUE = ("1", "true")


class XlsxPrescanner:
    """Prescans a workbook's sheets, each only when it is asked for."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        members = {name.lower(): name for name in archive.namelist()}
        self._parts = {}
        for sheet in self._workbook.iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            path = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))
            self._parts[sheet.get("name", "")] = members.get(path.lstrip("/").lower(), path)
        self._styles = members.get("xl/styles.xml")
        self._strings = members.get("xl/sharedstrings.xml")

    @cached_property
    def _struck_formats(self) -> set[str]:
        """The numbers of the cell formats whose font is struck out."""
        if not self._styles or not self._mentions_strike(self._styles):
            return set()
        styles = ElementTree.fromstring(self._archive.read(self._styles))
        fonts = styles.iterfind("{*}fonts//{*}font")
        struck_fonts = {str(number) for number, font in enumerate(fonts) if _has_strike(font)}
        formats = enumerate(styles.iterfind("{*}cellXfs//{*}xf"))
        return {str(number) for number, entry in formats if entry.get("fontId") in struck_fonts}

    @cached_property
    def _struck_strings(self) -> set[str]:
        """The numbers of the shared strings of which a part is struck out."""
        if not self._strings or not self._mentions_strike(self._strings):
            return set()
        struck, count = set(), 0
        with self._archive.open(self._strings) as stream:
            for _, element in ElementTree.iterparse(stream):
                if element.tag.rpartition("}")[2] == "si":
                    if _has_strike(element):
                        struck.add(str(count))
                    count += 1
                    element.clear()
        return struck

    def _mentions_strike(self, part: str) -> bool:
        return any(_STRIKE.search(chunk) for chunk in self._chunks(part))

    def is_filled(self, name: str) -> bool:
        return any(_ANY_VALUE.search(chunk) for chunk in self._chunks(self._parts[name]))

    def prescan(self, name: str) -> Prescan:
        """Most sheets hold plain values, whose extent a search finds far sooner than a parser."""
        found = Prescan()
        plain = not (self._struck_formats or self._struck_strings)
        for chunk in self._chunks(self._parts[name]):
            plain = plain and not any(pattern.search(chunk) for pattern in _UNUSUAL)
            if cells := _FILLED.findall(chunk):
                columns, rows = zip(*cells, strict=True)
                widest = max(_column(letters.decode()) for letters in set(columns))
                found.reach(max(map(int, set(rows))) - 1, widest)
                require_extent(name, found.rows, found.columns)
            if b" hidden=" in chunk:
                hidden = map(int, _HIDDEN_ROW.findall(chunk))
                found.hidden_rows += [range(number - 1, number) for number in hidden]
        if not plain:
            parser = _XlsxSheetParser(name, self._struck_formats, self._struck_strings)
            found = parser.prescan(self._archive, self._parts[name])
        if self._is_set("workbookPr", "date1904"):
            found.serial_shift = SHIFT_OF_1904
        found.never_calculated = self._is_set("calcPr", "fullCalcOnLoad")
        return found

    def _is_set(self, tag: str, flag: str) -> bool:
        return any(element.get(flag) in _TRUE for element in self._workbook.iterfind(f"{{*}}{tag}"))

    def _chunks(self, part: str) -> Iterator[bytes]:
        """A part of the archive in pieces that never cut a cell."""
        with self._archive.open(part) as stream:
            rest = b""
            while block := stream.read(_CHUNK_BYTES):
                whole, end, rest = (rest + block).rpartition(b"c>" if b"c>" in block else b">")
                yield whole + end
            yield rest


def _has_strike(element: ElementTree.Element) -> bool:
    return any(strike.get("val", "1") in _TRUE for strike in element.iterfind(".//{*}strike"))


def _column(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


class _XlsxSheetParser:
    """Expat's handlers. A cell's children are ``f``, a formula; ``v``, a value; ``is``, text."""

    def __init__(self, name: str, struck_formats: set[str], struck_strings: set[str]) -> None:
        self.name = name
        self.struck_formats, self.struck_strings = struck_formats, struck_strings
        self.is_struck = False
        self.found = Prescan()
        self.row = self.column = -1
        self.kind = self.tag = ""
        self.children: dict[str, str] = {}

    def prescan(self, archive: ZipFile, part: str) -> Prescan:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self.start
        parser.CharacterDataHandler = self.text
        parser.EndElementHandler = self.end
        with archive.open(part) as stream:
            parser.ParseFile(stream)
        return self.found

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.tag = tag.rpartition(":")[2]
        if self.tag == "row":
            self.row = int(attributes["r"]) - 1 if "r" in attributes else self.row + 1
            self.column = -1
            if attributes.get("hidden") in _TRUE:
                self.found.hidden_rows.append(range(self.row, self.row + 1))
        elif self.tag == "c":
            self.column += 1
            if place := _ADDRESS.fullmatch(attributes.get("r", "").upper()):
                self.row, self.column = int(place[2]) - 1, _column(place[1])
            self.kind, self.children = attributes.get("t", "n"), {}
            self.is_struck = attributes.get("s", "0") in self.struck_formats
        elif self.tag == "strike":
            self.is_struck |= attributes.get("val", "1") in _TRUE
        elif self.tag in ("f", "v", "is"):
            self.children[self.tag] = ""

    def text(self, text: str) -> None:
        if self.tag == "v":
            self.children["v"] += text

    def end(self, tag: str) -> None:
        self.tag = ""
        if tag.rpartition(":")[2] != "c" or not self.children:
            return
        found, place = self.found, (self.row, self.column)
        if self.row >= found.rows or self.column >= found.columns:
            found.reach(*place)
            require_extent(self.name, found.rows, found.columns)
        value = self.children.get("v", "").strip()
        stored = value or "is" in self.children or ("v" in self.children and self.kind == "str")
        if self.kind == "e":
            found.corrections[place] = error_cell(value)
        elif "f" in self.children and not stored:
            found.corrections[place] = NO_STORED_VALUE
        elif self.kind == "inlineStr" and "is" not in self.children:
            found.corrections[place] = value
        elif self.kind == "n":
            with suppress(ValueError):
                found.note_number(*place, float(value))
        if self.is_struck or (self.kind == "s" and value in self.struck_strings):
            found.struck_out.add(place)
        if "f" in self.children:
            found.note_formula(*place)


# Prescan an ods workbook, in which one element may stand for a million rows.


_CELLS = ("table:table-cell", "table:covered-table-cell")
_DEFAULT_STYLE = "table:default-cell-style-name"
_USUAL_SERIAL_ZERO = "1899-12-30"
_TIME_OF_DAY = re.compile(r"PT([01]\d|2[0-3])H[0-5]\dM[0-5]\dS")
_DURATION = re.compile(
    r"(-?)P(?:(\d{1,6})D)?(?:T(?:(\d{1,7})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?)?"
)


def prescan_ods(archive: ZipFile) -> dict[str, Prescan]:
    reader = _OdsContentParser()
    parser = expat.ParserCreate()
    parser.StartElementHandler = reader.start
    parser.CharacterDataHandler = reader.text
    parser.EndElementHandler = reader.end
    if "styles.xml" in archive.namelist():
        # A cell's style may inherit from a named one, which is in this part.
        styles = expat.ParserCreate()
        styles.StartElementHandler = reader.note_style
        with suppress(expat.ExpatError), archive.open("styles.xml") as stream:
            styles.ParseFile(stream)
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return reader.sheets


class _OdsContentParser:
    """Expat's handlers. ``rows`` and ``columns`` are those that the current element stands for."""

    def __init__(self) -> None:
        self.sheets: dict[str, Prescan] = {}
        self.name = ""
        self.serial_shift = 0
        self.rows = range(0)
        self.columns = range(0)
        self.cell: dict[str, str] = {}
        self.paragraphs: list[list[str]] = []
        self.in_comment = self.in_paragraph = False
        self.style = self.row_style = ""
        self.struck_styles: set[str] = set()
        self.declared_columns = range(0)
        self.struck_columns: list[range] = []
        self.has_struck_span = False

    def note_style(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("style:style", "style:default-style"):
            self.style = attributes.get("style:name", "")
            if attributes.get("style:parent-style-name") in self.struck_styles:
                self.struck_styles.add(self.style)
        elif tag == "style:text-properties" and self.style:
            line = attributes.get("style:text-line-through-style")
            if line == "none":
                self.struck_styles.discard(self.style)
            elif line:
                self.struck_styles.add(self.style)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self.columns = _next_range(
                self.columns, attributes.get("table:number-columns-repeated")
            )
            self.cell = attributes
            self.paragraphs = []
            self.has_struck_span = False
        elif tag == "text:p" and not self.in_comment:
            self.paragraphs.append([])
            self.in_paragraph = True
        elif tag == "table:table-row":
            self.rows = _next_range(self.rows, attributes.get("table:number-rows-repeated"))
            self.columns = range(0)
            self.row_style = attributes.get(_DEFAULT_STYLE, "")
            if attributes.get("table:visibility", "visible") != "visible":
                self.sheets[self.name].hidden_rows.append(self.rows)
        elif tag == "text:span" and not self.in_comment:
            self.has_struck_span |= attributes.get("text:style-name") in self.struck_styles
        elif tag == "table:table-column":
            repeats = attributes.get("table:number-columns-repeated")
            self.declared_columns = _next_range(self.declared_columns, repeats)
            if attributes.get(_DEFAULT_STYLE) in self.struck_styles:
                self.struck_columns.append(self.declared_columns)
        elif tag == "table:table":
            self.declared_columns, self.struck_columns = range(0), []
            self.name, self.rows = attributes.get("table:name", ""), range(0)
            self.sheets[self.name] = Prescan(serial_shift=self.serial_shift)
        elif tag == "table:null-date":
            zero = date.fromisoformat(attributes.get("table:date-value", _USUAL_SERIAL_ZERO)[:10])
            self.serial_shift = (zero - date.fromisoformat(_USUAL_SERIAL_ZERO)).days
        elif _is_comment_or_drawing(tag):
            self.in_comment = True
        else:
            self.note_style(tag, attributes)

    def text(self, text: str) -> None:
        if self.in_paragraph:
            self.paragraphs[-1].append(text)

    def end(self, tag: str) -> None:
        if tag == "text:p":
            self.in_paragraph = False
        elif tag in _CELLS:
            if "office:value-type" in self.cell or "table:formula" in self.cell or self.shown:
                self.note_cell()
        elif _is_comment_or_drawing(tag):
            self.in_comment = False

    @property
    def shown(self) -> str:
        return "\n".join(map("".join, self.paragraphs)).strip()

    def note_cell(self) -> None:
        found = self.sheets[self.name]
        found.reach(self.rows[-1], self.columns[-1])
        require_extent(self.name, found.rows, found.columns)
        height = int(self.cell.get("table:number-rows-spanned", 1))
        width = int(self.cell.get("table:number-columns-spanned", 1))
        if height > 1 or width > 1:
            top, left = self.rows[0], self.columns[0]
            found.merged.append((range(top, top + height), range(left, left + width)))
        if self.struck_styles:
            found.struck_out.update(product(self.rows, filter(self.is_struck, self.columns)))
        if (correction := self.correction()) is not None:
            found.corrections.update(dict.fromkeys(product(self.rows, self.columns), correction))
        if "table:formula" in self.cell:
            for place in product(self.rows, self.columns):
                found.note_formula(*place)

    def is_struck(self, column: int) -> bool:
        if self.has_struck_span:
            return True
        if style := self.cell.get("table:style-name", self.row_style):
            return style in self.struck_styles
        return any(column in columns for columns in self.struck_columns)

    def correction(self) -> object:
        if self.cell.get("calcext:value-type") == "error" or "table:error-value" in self.cell:
            return error_cell(self.shown)
        if "office:value-type" not in self.cell:
            return self.shown if self.paragraphs else NO_STORED_VALUE
        written = self.cell.get("office:time-value")
        if written and not _TIME_OF_DAY.fullmatch(written):
            return _duration(written)
        return None


def _is_comment_or_drawing(tag: str) -> bool:
    """Such an element lies inside a cell, but its text is not the cell's."""
    return tag == "office:annotation" or tag.startswith("draw:")


def _duration(written: str) -> timedelta | None:
    if not (parts := _DURATION.fullmatch(written)):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    length = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return -length if parts[1] else length


def _next_range(previous: range, repeats: str | None) -> range:
    return range(previous.stop, previous.stop + max(1, int(repeats or 1)))


# Prescan an Excel 97-2003 workbook: BIFF8 records inside a compound file.


# The kinds of record.
_SHEET = 0x85
_END = 0x0A
_FORMULA = 0x06
_BOOLEAN_OR_ERROR = 0x205
_NUMBERS = 0xBD
_PASSWORD = 0x2F
_DATE_SYSTEM = 0x22
_ROW = 0x208
_NUMBER = 0x203
_SHORT_NUMBER = 0x27E
_TEXT = 0x204
_SHARED_TEXT = 0xFD
_FONT = 0x31
_FORMAT = 0xE0
_VALUES = {_FORMULA, _BOOLEAN_OR_ERROR, _NUMBERS, _NUMBER, _SHORT_NUMBER, _TEXT, _SHARED_TEXT}

_HIDDEN, _STRUCK_OUT = 0x20, 0x08
_NOT_A_NUMBER = b"\xff\xff"
_RESULT_IS_ERROR = 2
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_LAST_SECTOR = 0xFFFFFFFA
_SHORT_STREAM, _SHORT_SECTOR = 4096, 64


def prescan_xls(content: bytes) -> dict[str, Prescan]:
    """Nothing is found in a compound file that holds no such workbook."""
    stream = _workbook_stream(content)
    sheets = {}
    serial_shift = 0
    struck_formats = _struck_formats(stream)
    for kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise PasswordProtectedError
        if kind == _DATE_SYSTEM:
            serial_shift = SHIFT_OF_1904 * body[0]
        elif kind == _SHEET:
            offset, length, wide = unpack_from("<I2xBB", body)
            name = body[8:].decode("utf-16-le" if wide & 1 else "latin-1", "replace")[:length]
            sheets[name] = found = _prescan_sheet(stream, offset, struck_formats)
            require_extent(name, found.rows, found.columns)
    for found in sheets.values():
        found.serial_shift = serial_shift
    return sheets


def _struck_formats(stream: bytes) -> set[int]:
    """The numbers of the cell formats whose font is struck out."""
    struck_fonts = set()
    fonts = 0
    fonts_of_formats = []
    for kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            break
        if kind == _FONT:
            if body[2] & _STRUCK_OUT:
                # No font has the number 4.
                struck_fonts.add(fonts if fonts < 4 else fonts + 1)
            fonts += 1
        elif kind == _FORMAT:
            fonts_of_formats.append(unpack_from("<H", body)[0])
    return {number for number, font in enumerate(fonts_of_formats) if font in struck_fonts}


def _prescan_sheet(stream: bytes, offset: int, struck_formats: set[int]) -> Prescan:
    found = Prescan()
    for kind, body in _records(stream, offset):
        if kind == _ROW and body[12] & _HIDDEN:
            (row,) = unpack_from("<H", body)
            found.hidden_rows.append(range(row, row + 1))
        elif kind in _VALUES:
            _note_cell(found, kind, body)
            if struck_formats:
                _note_struck(found, kind, body, struck_formats)
    return found


def _note_struck(found: Prescan, kind: int, body: bytes, struck_formats: set[int]) -> None:
    row, column = unpack_from("<HH", body)
    offsets = range(4, len(body) - 2, 6) if kind == _NUMBERS else [4]
    for rank, offset in enumerate(offsets):
        if unpack_from("<H", body, offset)[0] in struck_formats:
            found.struck_out.add((row, column + rank))


def _note_cell(found: Prescan, kind: int, body: bytes) -> None:
    row, column = unpack_from("<HH", body)
    last_column = unpack("<H", body[-2:])[0] if kind == _NUMBERS else column
    found.reach(row, last_column)
    if kind == _FORMULA:
        found.note_formula(row, column)
    if kind == _BOOLEAN_OR_ERROR and body[7]:
        found.corrections[row, column] = error_cell(_ERRORS.get(body[6], "#N/A"))
    elif kind == _FORMULA and body[12:14] == _NOT_A_NUMBER:
        if body[6] == _RESULT_IS_ERROR:
            found.corrections[row, column] = error_cell(_ERRORS.get(body[8], "#N/A"))
    elif kind in (_FORMULA, _NUMBER):
        found.note_number(row, column, unpack_from("<d", body, 6)[0])
    elif kind in (_SHORT_NUMBER, _NUMBERS):
        # Each number takes four bytes, after two for its format.
        for rank, offset in enumerate(range(6, len(body) - 3, 6)):
            found.note_number(row, column + rank, _short_number(*unpack_from("<i", body, offset)))


def _short_number(bits: int) -> float:
    """An RK number: 30 bits of an integer or of a double, and a flag for hundredths."""
    number: float = bits >> 2 if bits & 2 else unpack("<d", pack("<4xi", bits & ~3))[0]
    return number / 100 if bits & 1 else number


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    while offset + 4 <= len(stream):
        kind, length = unpack_from("<HH", stream, offset)
        if kind == _END:
            return
        yield kind, stream[offset + 4 : offset + 4 + length]
        offset += 4 + length


def _workbook_stream(content: bytes) -> bytes:
    """A compound file is a small file system, whose tables link each sector to the next.

    Its directory has 128 bytes for each stream. Short streams share the first entry's sectors.
    """
    size = 1 << unpack_from("<H", content, 30)[0]
    sectors = content[size:]
    first_entry, first_short_link, more_tables = unpack_from("<I8xI4xI", content, 48)
    tables = list(unpack_from("<109I", content, 76))
    while more_tables < _LAST_SECTOR and len(tables) * size < len(content):
        *listed, more_tables = _numbers(sectors[more_tables * size : (more_tables + 1) * size])
        tables += listed
    links = _numbers(b"".join(sectors[table * size : (table + 1) * size] for table in tables))
    entries = _chain(sectors, size, links, first_entry)
    for offset in range(0, len(entries), 128):
        # An xlsx workbook with a password is wrapped in a compound file.
        if entries.startswith("EncryptedPackage\0".encode("utf-16-le"), offset):
            raise PasswordProtectedError
        if entries[offset : offset + 18].upper() == "WORKBOOK\0".encode("utf-16-le"):
            first, length = unpack_from("<II", entries, offset + 116)
            if length >= _SHORT_STREAM:
                return _chain(sectors, size, links, first)[:length]
            short = _chain(sectors, size, links, unpack_from("<I", entries, 116)[0])
            short_links = _numbers(_chain(sectors, size, links, first_short_link))
            return _chain(short, _SHORT_SECTOR, short_links, first)[:length]
    return b""


def _chain(sectors: bytes, size: int, links: Sequence[int], sector: int) -> bytes:
    pieces: dict[int, bytes] = {}
    while sector < len(links) and sector not in pieces:
        pieces[sector] = sectors[sector * size : (sector + 1) * size]
        sector = links[sector]
    return b"".join(pieces.values())


def _numbers(block: bytes) -> tuple[int, ...]:
    return unpack_from(f"<{len(block) // 4}I", block)
