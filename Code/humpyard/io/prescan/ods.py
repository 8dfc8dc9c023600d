"""Prescan an ods workbook, in which one element may stand for a million rows."""

import re
from contextlib import suppress
from datetime import date, timedelta
from itertools import product
from xml.parsers import expat
from zipfile import ZipFile

from humpyard.io.book import require_extent
from humpyard.io.prescan import NO_STORED_VALUE, Prescan, error_cell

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
