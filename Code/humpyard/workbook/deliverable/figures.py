"""Compare the figures that a workbook states with those counted from its plan."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from humpyard.errors import Fault
from humpyard.workbook import cells
from humpyard.workbook.book import Sheet, fold
from humpyard.workbook.cells import CellError, shown, tidy
from humpyard.workbook.columns import Name
from humpyard.workbook.deliverable import layout
from humpyard.workbook.limits import address
from humpyard.workbook.prescan.sheet import Place
from humpyard.yard.language import Language
from humpyard.yard.plan import Plan


def wrong_occupancy(sheet: Sheet, plan: Plan, lang: Language) -> Iterator[Fault]:
    """A rate is judged by the sheet's own tracks: the plan may be tried on a yard with others."""
    grid = _filled(sheet)
    rate, peak, tracks = (_row_of(grid, name) for name in (layout.RATE, layout.PEAK, layout.TRACKS))
    if rate == peak == -1 or plan.peaks.keys().isdisjoint(map(shown, grid.values())):
        _note_unread(sheet, grid, f"a column for each site, and a row {layout.PEAK.title(lang)!r}")
    for (_, column), cell in grid.items():
        if (counted := plan.peaks.get(shown(cell))) is None or isinstance(cell, float | int):
            continue
        if _number(grid.get((peak, column))) not in (None, counted):
            message = f"the plan uses up to {counted} tracks of {cell}"
            yield _fault(sheet, grid, (peak, column), message)
        stated, total = _number(grid.get((rate, column))), _number(grid.get((tracks, column)))
        if stated is not None and total:
            percent = 100 * counted / total
            # Others round the rate, or store it as a fraction formatted as a percentage.
            if min(abs(stated - percent), abs(stated * 100 - percent)) >= 1:
                message = f"the plan uses up to {percent:.1f}% of the tracks of {cell}"
                yield _fault(sheet, grid, (rate, column), message)


def wrong_shift_counts(sheet: Sheet, plan: Plan, lang: Language) -> Iterator[Fault]:
    grid = _filled(sheet)
    counts: Counter[tuple[object, object]] = Counter()
    for shift in plan.by_shift:
        counts.update((name, day) for name in (shift.roster, None) for day in (shift.day, None))
    rosters = {roster.name for roster in plan.yard.rosters}
    rows: dict[int, str | None] = {}
    columns: dict[int, object] = {}
    for (row, column), cell in grid.items():
        is_total = fold(cell) == fold(layout.TOTAL)
        is_title = column < min(columns, default=0)
        if is_title and shown(cell) in rosters and shown(cell) not in rows.values():
            rows[row] = shown(cell)
        elif is_total and is_title:
            rows[row] = None
        elif is_total and not rows:
            columns[column] = None
        elif not rows:
            with suppress(CellError):
                columns[column] = cells.shifted(cells.day(cell), cell, sheet.serial_shift)
    if not rows or not columns:
        _note_unread(sheet, grid, "a row for each roster, and a column for each date")
    for row, name in rows.items():
        for column, day in columns.items():
            if _number(grid.get((row, column))) not in (None, counts[name, day]):
                message = f"{layout.CREWS.title(lang)} has {counts[name, day]} such shifts"
                yield _fault(sheet, grid, (row, column), message)


def _note_unread(sheet: Sheet, grid: dict[Place, object], expected: str) -> None:
    if grid:
        sheet.warnings.append(Fault(f"its figures were not read; expected {expected}", sheet.name))


def _filled(sheet: Sheet) -> dict[Place, object]:
    return {
        (row, column): tidy(cell)
        for row, line in enumerate(sheet.rows)
        for column, cell in enumerate(line)
        if cell != ""
    }


def _row_of(grid: dict[Place, object], title: Name) -> int:
    names = set(map(fold, title.names))
    return next((row for (row, _), cell in grid.items() if fold(cell) in names), -1)


def _number(cell: object) -> float | None:
    try:
        return cells.number(cell.rstrip(" %") if isinstance(cell, str) else cell)
    except CellError:
        return None


def _fault(sheet: Sheet, grid: dict[Place, object], place: Place, message: str) -> Fault:
    return Fault(message, sheet.name, address(*place), shown(grid[place]))
