"""Survey a sheet of an xlsx or xlsm workbook."""

import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from humpyard.workbook.limits import require_extent
from humpyard.workbook.survey.findings import NO_STORED_VALUE, Findings, error_cell

_CHUNK = 1 << 20
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_UNUSUAL = re.compile(rb"""<(?:f[ >/]|c>|c\s(?!r=")|\w+:c[ >])""")
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """Where in the archive each sheet is."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = {name.lower(): name for name in archive.namelist()}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))
        parts[sheet.get("name", "")] = members.get(path.lstrip("/").lower(), path)
    return parts


def survey_xlsx(archive: ZipFile, part: str, name: str) -> Findings:
    """Most sheets hold plain values, whose extent a search finds far sooner than a parser."""
    found, plain = Findings(), True
    for chunk in _chunks(archive, part):
        plain = plain and not (b't="e"' in chunk or b"t='e'" in chunk or _UNUSUAL.search(chunk))
        if cells := _FILLED.findall(chunk):
            letters, rows = zip(*cells, strict=True)
            widest = max(_column(one.decode()) for one in set(letters))
            found.reach(max(map(int, set(rows))) - 1, widest)
            require_extent(name, found.rows, found.columns)
    return found if plain else _Parser(name).survey(archive, part)


def _chunks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """The part in pieces that never cut a tag."""
    with archive.open(part) as stream:
        rest = b""
        while block := stream.read(_CHUNK):
            whole, end, rest = (rest + block).rpartition(b">")
            yield whole + end


def _column(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


class _Parser:
    def __init__(self, name: str) -> None:
        self.name = name
        self.found = Findings()
        self.row = self.column = -1
        self.kind = self.tag = ""
        self.children: dict[str, str] = {}

    def survey(self, archive: ZipFile, part: str) -> Findings:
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
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif self.tag == "c":
            self.column += 1
            if place := _ADDRESS.fullmatch(attributes.get("r", "").upper()):
                self.row, self.column = int(place[2]) - 1, _column(place[1])
            self.kind, self.children = attributes.get("t", "n"), {}
        elif self.tag in ("f", "v", "is"):
            self.children[self.tag] = ""

    def text(self, text: str) -> None:
        if self.tag == "v":
            self.children["v"] += text.strip()

    def end(self, tag: str) -> None:
        self.tag = ""
        if tag.rpartition(":")[2] != "c" or not self.children:
            return
        self.found.reach(self.row, self.column)
        require_extent(self.name, self.found.rows, self.found.columns)
        value = self.children.get("v")
        stored = value or "is" in self.children or (value == "" and self.kind == "str")
        if self.kind == "e":
            self.found.unreadable[self.row, self.column] = error_cell(value)
        elif "f" in self.children and not stored:
            self.found.unreadable[self.row, self.column] = NO_STORED_VALUE
