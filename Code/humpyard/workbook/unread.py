"""Warnings about a table that was read: what lies outside it, and what may mislead in it."""

from collections.abc import Collection, Iterator, Sequence

from humpyard.errors import Fault
from humpyard.workbook.book import Sheet, not_read
from humpyard.workbook.cells import shown, tidy
from humpyard.workbook.limits import address, column_letters
from humpyard.yard.consistency.faults import first_few

_LONGEST_HEADING_SHOWN = 60


def table_warnings(
    sheet: Sheet, top: int, read: Collection[int], known: Sequence[str]
) -> Iterator[Fault]:
    """``top`` is the header's row, ``read`` the columns read, and ``known`` their names."""
    if columns := list(_unread_columns(sheet, top, read)):
        yield Fault(not_read("column", columns, known), sheet.name)
    if above := [str(row + 1) for row in range(top) if _has_any(sheet.rows[row])]:
        yield Fault(f"not read, being above the header: {_listed('row', above)}", sheet.name)
    hidden = [
        str(row + 1)
        for rows in sheet.hidden_rows
        for row in range(max(rows.start, top + 1), min(rows.stop, len(sheet.rows)))
        if _has_any(sheet.rows[row])
    ]
    if hidden:
        yield Fault(f"hidden rows are read like any other: {_listed('row', hidden)}", sheet.name)
    if struck := _struck_cells(sheet, top, read):
        message = f"struck-out text is read like any other: {_listed('cell', struck)}"
        yield Fault(f"{message}; delete what no longer holds", sheet.name)
    if merged := _merged_cells(sheet, top, read):
        message = "a value that is merged across columns is read in the first only"
        advice = "unmerge, and fill in each column"
        yield Fault(f"{message}: {_listed('cell', merged)}; {advice}", sheet.name)
    formulas = [
        address(row, column)
        for column in sorted(read)
        for row in sheet.placeholders.get(column, ())
        if row > top
    ]
    if formulas:
        message = (
            f"a formula that may never have been calculated is read as 0 or empty in "
            f"{_listed('cell', formulas)}; recalculate the workbook in a spreadsheet program and "
            "save it, or type the value"
        )
        yield Fault(message, sheet.name)


def _struck_cells(sheet: Sheet, top: int, read: Collection[int]) -> list[str]:
    """A struck-out heading counts too, since its column is read."""
    return [
        address(row, column)
        for row, column in sorted(sheet.struck_out)
        if row >= top and column in read and tidy(sheet.rows[row][column]) != ""
    ]


def _merged_cells(sheet: Sheet, top: int, read: Collection[int]) -> list[str]:
    """Those whose value is seen in a column that is read as empty."""
    return [
        f"{address(rows[0], columns[0])}:{address(rows[-1], columns[-1])}"
        for rows, columns in sorted(sheet.merged_across, key=lambda merged: merged[0].start)
        if rows[0] > top
        and any(column in columns[1:] for column in read)
        and tidy(sheet.rows[rows[0]][columns[0]]) != ""
    ]


def _unread_columns(sheet: Sheet, top: int, read: Collection[int]) -> Iterator[tuple[str, str]]:
    header, body = sheet.rows[top], sheet.rows[top + 1 :]
    spare = [column for column in range(max(map(len, body), default=0)) if column not in read]
    for column in spare:
        if any(column < len(cells) and tidy(cells[column]) != "" for cells in body):
            heading = shown(tidy(header[column])) if column < len(header) else ""
            heading = heading[:_LONGEST_HEADING_SHOWN]
            letters = column_letters(column)
            yield f"{letters} {heading!r}" if heading else f"{letters} (no heading)", heading


def _has_any(cells: Sequence[object]) -> bool:
    return any(tidy(cell) != "" for cell in cells)


def _listed(kind: str, places: Sequence[str]) -> str:
    return f"{kind}{'s' * (len(places) > 1)} {first_few(places)}"
