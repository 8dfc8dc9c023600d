"""Sheets formatted for people, and CSV files. Text always stays text."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import date, datetime, time
from math import isfinite
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from humpyard.errors import InputError
from humpyard.files import FilePath, check_output, whole_file
from humpyard.workbook.cells import shown
from humpyard.workbook.limits import column_letters
from humpyard.workbook.sheets import frame_sheet
from humpyard.workbook.text import FORMULA_LIKE

if TYPE_CHECKING:
    import pandas as pd

Inputs = Iterable[FilePath | None]

_FORMATS = {datetime: "dd/mm/yyyy hh:mm", date: "dd/mm/yyyy", time: "hh:mm"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_NAME = re.compile(r"(?!')[^\[\]:*?/\\\x00-\x1f]{1,31}(?<!')")
_WIDEST = 70
_ROWS_WITH_CHOICES = 5000


@dataclass(frozen=True)
class Table:
    """A sheet to write. ``notes`` and ``choices`` (a drop-down list's formula) go by heading."""

    name: str
    header: Sequence[object]
    rows: Sequence[Sequence[object]]
    notes: Mapping[object, str] = field(default_factory=dict)
    choices: Mapping[object, str] = field(default_factory=dict)


def frame_table(name: str, frame: "pd.DataFrame") -> Table:
    """The frame's columns, after its index if that has a name."""
    header, *rows = frame_sheet(name, frame).rows
    return Table(name, header, rows)


def check_table_output(
    path: FilePath, inputs: Inputs = (), suffixes: Sequence[str] = (".xlsx", ".csv")
) -> Path:
    """Raise InputError now if the file could not be written, or not in the format of its name."""
    target = check_output(path, inputs)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {target}: its name must end in {' or '.join(suffixes)}")
    return target


def write_table(
    frame: "pd.DataFrame", path: FilePath, *, name: str = "Table", inputs: Inputs = ()
) -> None:
    """Write a frame as .xlsx, in a sheet called ``name``, or as .csv."""
    table = frame_table(name, frame)
    if check_table_output(path, inputs).suffix.lower() == ".xlsx":
        write_book([table], path)
        return
    # The byte-order mark is how Excel knows that the file is UTF-8.
    with whole_file(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(_csv_field, row) for row in (table.header, *table.rows))


def write_book(tables: Sequence[Table], path: FilePath, *, inputs: Inputs = ()) -> None:
    """Write an xlsx workbook with a sheet for each table."""
    check_table_output(path, inputs, (".xlsx",))
    names = [str(table.name).casefold() for table in tables]
    for table, name in zip(tables, names, strict=True):
        if not _SHEET_NAME.fullmatch(name) or names.count(name) > 1:
            rule = "must be unique, of 1 to 31 characters, and have none of []:*?/\\"
            raise InputError(f"cannot write a sheet named {table.name!r}: a name {rule}")
    workbook = Workbook(write_only=True)
    workbook.properties.creator = "humpyard"
    with whole_file(path) as scratch:
        for table in tables:
            sheet = workbook.create_sheet(str(table.name))
            _lay_out(sheet, table)
            _fill(sheet, table)
        workbook.save(scratch)


def _lay_out(sheet: Any, table: Table) -> None:
    for place, heading in enumerate(table.header):
        letter = column_letters(place)
        longest = max((len(shown(_plain(row[place]))) for row in table.rows), default=0)
        width = max(longest * 1.1 + 3, len(shown(heading)) * 1.15 + 4)
        sheet.column_dimensions[letter].width = round(min(width, _WIDEST), 1)
        if formula := table.choices.get(heading):
            choice = DataValidation("list", formula, allow_blank=True, showErrorMessage=True)
            choice.add(f"{letter}2:{letter}{_ROWS_WITH_CHOICES}")
            sheet.data_validations.append(choice)
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _fill(sheet: Any, table: Table) -> None:
    centred = Alignment(horizontal="center")
    styles: dict[type, Any] = {}

    def cell(content: object) -> Any:
        value = _plain(content)
        made: Any = WriteOnlyCell(sheet, None if value == "" else value)
        kind = type(value)
        if kind is str and value:
            made.data_type = "s"
        if kind in styles:
            # Looking a style up for each cell would take most of the time.
            made._style = copy(styles[kind])
        else:
            made.number_format = _FORMATS.get(kind, "General")
            if kind is not str:
                made.alignment = centred
            styles[kind] = copy(made._style)
        return made

    header = [cell(heading) for heading in table.header]
    for place, (made, heading) in enumerate(zip(header, table.header, strict=True)):
        made.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
        made.fill = PatternFill("solid", fgColor="1F3864")
        if table.rows and not isinstance(_plain(table.rows[0][place]), str):
            made.alignment = centred
        if note := table.notes.get(heading):
            made.comment = Comment(note, "humpyard", height=130, width=340)
    sheet.append(header)
    for row in table.rows:
        sheet.append([cell(content) for content in row])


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
