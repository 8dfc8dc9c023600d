"""Workbooks written byte by byte in xlsx, xls and ods, with cells that no library would write."""

import zipfile
from dataclasses import dataclass, field
from datetime import date, time
from struct import pack
from xml.sax.saxutils import escape


@dataclass
class Time:
    """A number of days, formatted as ``h:mm`` or, if ``elapsed``, as ``[h]:mm``."""

    days: float
    elapsed: bool = False


@dataclass
class Formula:
    """A formula with this stored value: a number, a Time or ``""``."""

    stored: object


@dataclass
class BareText:
    """Text without the markup that usually says so. An xls file has no such thing."""

    text: str


@dataclass
class Struck:
    """Text that is struck out."""

    text: str


@dataclass
class Options:
    date1904: bool = False
    recalculate: bool = False
    hidden: dict = field(default_factory=dict)
    """For a sheet, the index of its hidden row."""


def write(grids, path, **options):
    """The suffix gives the format. Dates are written as text, and times as time cells."""
    grids = {name: [[_plain(cell) for cell in row] for row in rows] for name, rows in grids.items()}
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](grids, path, Options(**options))
    return path


def _plain(cell):
    if isinstance(cell, time):
        return Time((cell.hour * 60 + cell.minute) / 1440)
    return cell.isoformat() if isinstance(cell, date) else cell


def _unpacked(cell):
    """Whether it is a formula, its value, and the index of its format."""
    value = cell.stored if isinstance(cell, Formula) else cell
    if isinstance(value, Struck):
        return False, value.text, _STRUCK
    if isinstance(value, Time):
        return isinstance(cell, Formula), value.days, 1 + value.elapsed
    return isinstance(cell, Formula), value, 0


_FORMATS = (0, 20, 46)
_STRUCK = len(_FORMATS)


def _xlsx(grids, path, options):
    links = sheets = ""
    with zipfile.ZipFile(path, "w") as archive:
        for rank, (name, rows) in enumerate(grids.items(), 1):
            sheets += f'<sheet name="{name}" sheetId="{rank}" r:id="r{rank}"/>'
            links += (
                f'<Relationship Id="r{rank}" Target="worksheets/{rank}.xml" '
                f'Type="{_RELATIONS}/worksheet"/>'
            )
            body = ""
            for index, row in enumerate(rows):
                hidden = ' hidden="1"' * (options.hidden.get(name) == index)
                cells = [_xlsx_cell(f"{chr(65 + at)}{index + 1}", c) for at, c in enumerate(row)]
                body += f'<row r="{index + 1}"{hidden}>{"".join(cells)}</row>'
            content = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
            archive.writestr(f"xl/worksheets/{rank}.xml", content)
        archive.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns:r="{_RELATIONS}"><workbookPr date1904="{options.date1904:d}"/>'
            f'<sheets>{sheets}</sheets><calcPr fullCalcOnLoad="{options.recalculate:d}"/>'
            "</workbook>",
        )
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        archive.writestr(
            "_rels/.rels",
            f'<Relationships><Relationship Id="r" Type="{_RELATIONS}/officeDocument" '
            'Target="xl/workbook.xml"/></Relationships>',
        )
        formats = "".join(f'<xf numFmtId="{number}"/>' for number in _FORMATS)
        fonts = ""
        if any(isinstance(cell, Struck) for rows in grids.values() for row in rows for cell in row):
            fonts = "<fonts><font/><font><strike/></font></fonts>"
            formats += '<xf numFmtId="0" fontId="1"/>'
        styles = f"<styleSheet>{fonts}<cellXfs>{formats}</cellXfs></styleSheet>"
        archive.writestr("xl/styles.xml", styles)


_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _xlsx_cell(address, cell):
    formula, value, style = _unpacked(cell)
    if value is None:
        return ""
    if isinstance(value, BareText):
        return f'<c r="{address}" t="inlineStr"><v>{value.text}</v></c>'
    if isinstance(value, str) and not formula:
        return f'<c r="{address}" s="{style}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    kind = ' t="str"' * isinstance(value, str)
    return f'<c r="{address}" s="{style}"{kind}>{"<f>Z9</f>" * formula}<v>{value}</v></c>'


def _ods(grids, path, options):
    body = '<table:null-date table:date-value="1904-01-01"/>' * options.date1904
    body = f"<table:calculation-settings>{body}</table:calculation-settings>"
    body += (
        '<style:style style:name="struck">'
        '<style:text-properties style:text-line-through-style="solid"/></style:style>'
    )
    for name, rows in grids.items():
        body += f'<table:table table:name="{name}">'
        for index, row in enumerate(rows):
            hidden = ' table:visibility="filter"' * (options.hidden.get(name) == index)
            body += f"<table:table-row{hidden}>{''.join(map(_ods_cell, row))}</table:table-row>"
        body += "</table:table>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{body}</office:spreadsheet>")


def _ods_cell(cell):
    formula, value, style = _unpacked(cell)
    kind, text = ' office:value-type="string"', value
    if value is None:
        note = "<office:annotation><text:p>A comment is no value.</text:p></office:annotation>"
        return f"<table:table-cell>{note}</table:table-cell>"
    if isinstance(value, BareText):
        kind, text = "", value.text
    elif style == _STRUCK:
        kind += ' table:style-name="struck"'
    elif style:
        minutes, seconds = divmod(round(abs(value) * 86400, 9), 60)
        clock = f"{minutes // 60:02.0f}H{minutes % 60:02.0f}M{seconds:012.9f}S"
        kind = f' office:value-type="time" office:time-value="{"-" * (value < 0)}PT{clock}"'
    elif not isinstance(value, str):
        kind = f' office:value-type="float" office:value="{value}"'
    kind += ' table:formula="of:=[.Z9]"' * formula
    return f"<table:table-cell{kind}><text:p>{escape(str(text))}</text:p></table:table-cell>"


def record(kind, body=b""):
    return pack("<HH", kind, len(body)) + body


def opening(kind=5):
    return record(0x809, pack("<HH12x", 0x600, kind))


def _xls(grids, path, options):
    def header(offsets):
        formats = [record(0xE0, pack("<2xH16x", number)) for number in _FORMATS]
        fonts = [record(0x31, pack("<HH12x", 200, flags)) for flags in (0, 0x08)]
        formats = [*fonts, *formats, record(0xE0, pack("<HH16x", 1, 0))]
        names = [
            record(0x85, pack("<I2xBB", offset, len(name), 1) + name.encode("utf-16-le"))
            for name, offset in zip(grids, offsets, strict=True)
        ]
        settings = record(0x42, pack("<H", 1200)) + record(0x22, pack("<H", options.date1904))
        return b"".join([opening(), settings, *formats, *names, record(0x0A)])

    start, offsets, sheets = len(header([0] * len(grids))), [], b""
    for name, rows in grids.items():
        offsets.append(start + len(sheets))
        sheets += opening(0x10)
        if name in options.hidden:
            sheets += record(0x208, pack("<H10xI", options.hidden[name], 0x20))
        for index, row in enumerate(rows):
            sheets += b"".join(_xls_cell(index, column, cell) for column, cell in enumerate(row))
        sheets += record(0x0A)
    path.write_bytes(compound_file("Workbook", header(offsets) + sheets))


def _xls_cell(row, column, cell):
    formula, value, style = _unpacked(cell)
    place = pack("<3H", row, column, style)
    if value is None:
        return b""
    if formula:
        stored = b"\3\0\0\0\0\0\xff\xff" if value == "" else pack("<d", value)
        return record(0x06, place + stored + pack("<6xHBH", 3, 0x1E, 0))
    if isinstance(value, str):
        return record(0x204, place + pack("<HB", len(value), 1) + value.encode("utf-16-le"))
    if (exact := pack("<d", value)).startswith(bytes(4)) and not exact[4] & 3:
        return record(0x27E, place + exact[4:])
    return record(0x203, place + exact)


def compound_file(name, stream):
    """A compound file of one stream: sector 0 has the links, 1 the directory, the rest the data."""
    free, end = 0xFFFFFFFF, 0xFFFFFFFE
    stream = stream.ljust(max(4096, -(-len(stream) // 512) * 512), b"\0")
    links = [0xFFFFFFFD, end, *range(3, len(stream) // 512 + 2), end]
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += pack("<8I", 1, 1, 0, 4096, end, 0, end, 0) + pack("<109I", 0, *[free] * 108)

    def entry(title, kind, child, first, size):
        title = f"{title}\0".encode("utf-16-le")
        return pack("<64sHBB3I36xIQ", title, len(title), kind, 1, free, free, child, first, size)

    directory = entry("Root Entry", 5, 1, end, 0) + entry(name, 2, free, 2, len(stream))
    table = pack("<128I", *links, *[free] * (128 - len(links)))
    return header + table + directory.ljust(512, b"\0") + stream
