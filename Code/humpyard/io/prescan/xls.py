"""Prescan an Excel 97-2003 workbook: BIFF8 records inside a compound file."""

from collections.abc import Iterator, Sequence
from struct import pack, unpack, unpack_from

from humpyard.io.book import require_extent
from humpyard.io.prescan import SHIFT_OF_1904, PasswordProtectedError, Prescan, error_cell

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
