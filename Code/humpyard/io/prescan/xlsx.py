"""Prescan a sheet of an xlsx or xlsm workbook."""

import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from humpyard.io.book import require_extent
from humpyard.io.prescan import NO_STORED_VALUE, SHIFT_OF_1904, Prescan, error_cell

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
