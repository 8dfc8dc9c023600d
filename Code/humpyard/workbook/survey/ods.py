"""Survey an ods workbook, in which one element may stand for a million rows."""

from itertools import product
from xml.parsers import expat
from zipfile import ZipFile

from humpyard.workbook.limits import require_extent
from humpyard.workbook.survey.findings import NO_STORED_VALUE, Findings, Unreadable, error_cell

_CELLS = ("table:table-cell", "table:covered-table-cell")


def survey_ods(archive: ZipFile) -> dict[str, Findings]:
    reader = _Parser()
    parser = expat.ParserCreate()
    parser.StartElementHandler = reader.start
    parser.CharacterDataHandler = reader.text
    parser.EndElementHandler = reader.end
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return reader.sheets


class _Parser:
    def __init__(self) -> None:
        self.sheets: dict[str, Findings] = {}
        self.name = ""
        self.rows = range(0)
        self.columns = range(0)
        self.cell: dict[str, str] = {}
        self.shown: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.name, self.rows = attributes.get("table:name", ""), range(0)
            self.sheets[self.name] = Findings()
        elif tag == "table:table-row":
            self.rows = _next(self.rows, attributes.get("table:number-rows-repeated"))
            self.columns = range(0)
        elif tag in _CELLS:
            self.columns = _next(self.columns, attributes.get("table:number-columns-repeated"))
            self.cell, self.shown = attributes, None
        elif tag == "text:p":
            self.shown = ""

    def text(self, text: str) -> None:
        if self.shown == "":
            self.shown = text.strip()

    def end(self, tag: str) -> None:
        if tag not in _CELLS or not ("office:value-type" in self.cell or self.is_formula):
            return
        found = self.sheets[self.name]
        found.reach(self.rows[-1], self.columns[-1])
        require_extent(self.name, found.rows, found.columns)
        if (span := int(self.cell.get("table:number-rows-spanned", 1))) > 1:
            found.merged.append((self.rows[0], self.rows[0] + span - 1, self.columns[0]))
        if unreadable := self.unreadable():
            found.unreadable.update(dict.fromkeys(product(self.rows, self.columns), unreadable))

    @property
    def is_formula(self) -> bool:
        return "table:formula" in self.cell

    def unreadable(self) -> Unreadable | None:
        if self.cell.get("calcext:value-type") == "error" or "table:error-value" in self.cell:
            return error_cell(self.shown)
        if self.is_formula and "office:value-type" not in self.cell and self.shown is None:
            return NO_STORED_VALUE
        return None


def _next(previous: range, repeats: str | None) -> range:
    return range(previous.stop, previous.stop + max(1, int(repeats or 1)))
