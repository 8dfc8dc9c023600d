"""Text and CSV files, in any usual encoding and with any usual separator."""

import codecs
import csv
import io
import os
import re
from collections import Counter
from itertools import groupby, islice
from pathlib import Path

from humpyard.errors import Fault, InputError
from humpyard.io.book import MOST_FILE_BYTES, Sheet, issue_warning, require_extent, require_size
from humpyard.io.files import FilePath

FORMULA_LIKE = re.compile(r"'*[=+\-@\t\r]")
"""Text that a spreadsheet would run. A CSV file guards it with one more leading apostrophe."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
# No text in a code page has the bytes that spell these in UTF-8: they would show as "Ã©".
_WESTERN_SIGN = re.compile("[\xa0-\u017f\u2010-\u202f\u20ac]")
# Western words hardly ever have three accents in a row; another script read as Western does.
_GARBLED = re.compile(r"[^\x00-\x7f\xa0«»]{3,20}")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_SEPARATORS = ";,\t|"
_LINES_SAMPLED = 100


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"expected the path of a file, not an object of type {type(path).__name__}"
        )
    return Path(path)


def read_bytes(path: FilePath) -> bytes:
    file = as_path(path)
    try:
        if file.exists() and not file.is_file():
            raise InputError(f"cannot read {file}: it is not a file")
        require_size(file.name, "the file has", file.stat().st_size, MOST_FILE_BYTES)
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror or error}") from error


def read_text(path: FilePath) -> str:
    """A text file's content, with ``\\n`` ending its lines."""
    content, name = read_bytes(path), Path(path).name
    text = decode(content, name)
    for warning in _code_page_warnings(content, text, name):
        issue_warning(str(warning))
    return text


def csv_sheet(content: bytes, name: str) -> Sheet:
    text = decode(content, name)
    return Sheet(name, csv_rows(text, name), warnings=_code_page_warnings(content, text, name))


def decode(content: bytes, name: str) -> str:
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        if error.encoding == "utf-8" and not re.search(rb"[\x00-\x08]", content):
            raise InputError(_stray_byte(error, name)) from error
        text = None
    if text is None or re.search(r"[\x00-\x08]", text):
        raise InputError(Fault("this is neither a workbook nor readable text", name))
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def csv_rows(text: str, name: str) -> list[list[str]]:
    """The rows of a CSV file, as a spreadsheet would show them."""
    # A table that was copied from a page may bring its fence along.
    text = _CODE_FENCE.sub("", text) if text.startswith("```") else text
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text[:100_000]
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(sample, candidate))
    lines = max(1, text.count("\n"))
    require_extent(name, lines, text.count(separator) // lines + 1)
    rows: list[list[str]] = []
    guarded = "'" in text
    try:
        for row in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True):
            rows.append([_unguarded(field) for field in row] if guarded else row)
    except csv.Error as error:
        message = f"cannot be read as CSV ({error}); look for an unclosed quotation mark"
        raise InputError(Fault(message, name, f"row {len(rows) + 1}")) from error
    if text.count('"') % 2 and rows[-1] and rows[-1][-1].strip().count("\n"):
        raise InputError(Fault("a quotation mark is never closed", name, f"row {len(rows)}"))
    return rows


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 with no mark, every other byte of Western text is 0.
    start = content[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) // 4:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        if not _is_partly_utf8(content):
            return max(_CODE_PAGES, key=lambda page: _french_letters(content, page))
    return "utf-8"


def _code_page_warnings(content: bytes, text: str, name: str) -> list[Fault]:
    garbled = _GARBLED.search(text)
    if not garbled or _encoding(content) not in _CODE_PAGES:
        return []
    message = "this is not UTF-8, and was read as Western European; if wrongly, save it as UTF-8"
    line = text.count("\n", 0, garbled.start()) + 1
    return [Fault(message, name, f"line {line}", garbled[0])]


def _is_partly_utf8(content: bytes) -> bool:
    """Read in a code page, such a file would spell one name in two ways."""
    text = content.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    well_formed = non_ascii - stray
    return well_formed > stray or _WESTERN_SIGN.search(text) is not None


def _stray_byte(error: UnicodeDecodeError, name: str) -> Fault:
    lines = (error.object[: error.start] + b"?").splitlines()
    message = (
        f"the file is in UTF-8, but for the byte 0x{error.object[error.start]:02X} on this line; "
        "type that character again, and save the file as UTF-8"
    )
    return Fault(message, name, f"line {len(lines)}", lines[-1].decode()[-40:])


def _french_letters(content: bytes, code_page: str) -> int:
    # Nothing marks a code page, but the wrong one turns accents into rare signs.
    text = content.decode(code_page, "replace")
    return sum(text.count(letter) for letter in "éèêàâçîôùûëïÉ°\xa0")


def _regularity(sample: str, separator: str) -> tuple[int, int]:
    """How many lines in a row the separator splits, and how many into the same number of fields.

    One that is only found in a title, or inside lists, does not split the header between them.
    """
    reader = csv.reader(io.StringIO(sample), delimiter=separator)
    widths = [len(row) for row in islice(reader, _LINES_SAMPLED) if row]
    runs = [len(list(run)) for split, run in groupby(width > 1 for width in widths) if split]
    alike = Counter(width for width in widths if width > 1)
    return max(runs, default=0), max(alike.values(), default=0)


def _unguarded(field: str) -> str:
    return field[1:] if field.startswith("'") and FORMULA_LIKE.match(field) else field
