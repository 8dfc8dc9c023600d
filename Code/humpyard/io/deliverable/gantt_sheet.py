"""The plan as a Gantt chart of coloured cells, and its rota as a grid. Neither is read back.

In the chart, hours run across, and days follow each other down the sheet, so that a day's page has
only its own shifts. A bar is one merged range, which keeps the cells that are written few.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from typing import Any, Literal, NamedTuple

from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.worksheet import Worksheet

from humpyard.clock import DAY, HOUR, Span, day_of, to_minute
from humpyard.intervals import colour
from humpyard.io.book import address, column_letters
from humpyard.io.deliverable import layout
from humpyard.io.writing import close_sheet, row_xml, set_margins
from humpyard.presentation import palette
from humpyard.presentation.agenda import in_the_week
from humpyard.presentation.lanes import (
    Bar,
    Gantt,
    Lane,
    extent,
    gantt,
    rota_days,
    rota_headings,
    rota_key,
    rota_note,
    rota_rows,
    run_key,
)
from humpyard.presentation.language import agents_lacking, localised, speaking, tr
from humpyard.yard.parts import Language
from humpyard.yard.plan import Plan

MOST_DAYS = 35
"""A year would have some 80,000 merged ranges, which spreadsheets are slow to open."""
_CELL_MINUTES = 5
_CELLS, _HOUR_CELLS = DAY // _CELL_MINUTES, HOUR // _CELL_MINUTES
# The first two columns have the day and the row's name.
_NAME_COLUMNS = 2

# Sizes are in points. A column's width is counted in digits of the default font.
_DIGIT = 5.25
_DAY_WIDTH, _NAME_WIDTH, _CELL_WIDTH = 39, 108, 3
_FONT, _UPRIGHT_FONT, _LINE = 7, 6, 10.5
_LETTER = 0.51 * _FONT
# A machine's row has room for a train's number and run, upright, and a shift's for the number.
_HEIGHTS = {"machine": 39, "track": 8.25, "shift": 24}
# What A3 prints within its margins.
_LONG_SIDE, _SHORT_SIDE = 1100, 745
# A spreadsheet that lacks the default font may draw the columns this much wider.
_WIDER = 1.34
# Excel takes no smaller percentage.
_LEAST_SCALE = 10


class _Look(NamedTuple):
    fill: str | None = None
    align: str = "center"
    is_upright: bool = False
    is_bold: bool = False
    is_wrapped: bool = False
    is_underlined: bool = False
    size: int = _FONT


class _Box(NamedTuple):
    """Cells of one row, from ``first``, counted from 0, that are merged into one."""

    first: int
    cells: int
    text: str | float
    look: _Look


class _Row(NamedTuple):
    height: float
    boxes: list[_Box]


_BAND = _Look(palette.RESULT, "left", is_bold=True, size=9)
_PART = _Look(palette.NEUTRAL, "left", is_bold=True)
_NAME = _Look(align="left")
_SHIFT_NAME = _Look(align="left", is_wrapped=True)
_GAP = _Row(0.75, [])
"""It parts the bars of two rows."""
_CLOSED = _Look(palette.tint(palette.CLOSED, 0.6))
_ON_DUTY = _Look(palette.tint(palette.NEUTRAL, 0.7))


@dataclass(frozen=True)
class GanttSheet:
    """The sheet, for ``write_book``."""

    plan: Plan
    lang: Language

    @property
    def name(self) -> str:
        return layout.GANTT.title(self.lang)

    def draw(self, sheet: Any) -> None:
        plan = self.plan
        whole = _whole_days(plan)
        shown = _days_shown(plan, whole)
        with speaking(self.lang):
            kinds = ["machine", "track"]
            if plan.by_shift or plan.unstaffed:
                kinds.append("shift")
            charts = {by: gantt(plan, by, *shown) for by in kinds}
            head = [*_notes(whole, shown), *_legend(list(charts.values())), _hours()]
            days = [list(_day(plan, charts, zero)) for zero in range(*shown, DAY)]
        _lay_out(sheet, head, days)
        _fill(sheet, [*head, *(row for day in days for row in day)])


def _whole_days(plan: Plan) -> Span:
    start, end = extent(plan, shifts=True)
    return start // DAY * DAY, ceil(end / DAY) * DAY


def _days_shown(plan: Plan, whole: Span) -> Span:
    """Of a long plan, the first days or, after a re-plan, those that come next."""
    first, last = whole
    if plan.now:
        today = to_minute(plan.now) // DAY * DAY
        first = max(first, min(today, last - MOST_DAYS * DAY))
    return first, min(last, first + MOST_DAYS * DAY)


# The rows that stay in view, and are printed on every page.


def _notes(whole: Span, shown: Span) -> Iterator[_Row]:
    note = tr(
        "Drawn to the nearest {n} minutes. Editing this sheet does not change the plan.",
        n=_CELL_MINUTES,
    )
    yield _line(note, _NAME)
    if shown != whole:
        note = tr(
            "Only {first:%d/%m/%Y} to {last:%d/%m/%Y} is drawn, out of {start:%d/%m/%Y} to "
            "{end:%d/%m/%Y}. The other sheets, and humpyard report, have every day.",
            first=day_of(shown[0]),
            last=day_of(shown[1] - 1),
            start=day_of(whole[0]),
            end=day_of(whole[1] - 1),
        )
        yield _line(note, _Look(palette.BREAK, "left", is_bold=True))


def _legend(charts: Sequence[Gantt]) -> Iterator[_Row]:
    key: dict[str, _Look] = {}
    for chart in charts:
        kinds = {bar.kind for lane in chart.lanes for bar in lane.bars}
        key |= {kind: _Look(fill) for kind, fill in chart.colours.items() if kind in kinds}
    lanes = [lane for chart in charts for lane in chart.lanes]
    if any(bar.share for lane in lanes for bar in lane.bars):
        key[tr("mixing track: darker when fuller")] = _Look(_shade(1))
    if any(lane.hours for lane in lanes):
        key[tr("on duty")] = _ON_DUTY
    if any(lane.closed for lane in lanes):
        key[tr("closed")] = _CLOSED
    if any(bar.team for lane in lanes for bar in lane.bars):
        key[tr("several agents (underlined)")] = _Look(is_underlined=True)
    if any(bar.fault for lane in lanes for bar in lane.bars):
        key[tr("! overlap, or no track that fits")] = _Look(is_bold=True)
    if example := run_key(lanes):
        key[example] = _Look()
    boxes: list[_Box] = []
    used = 0
    for text, look in key.items():
        cells = min(_CELLS, ceil(len(text) * _LETTER / _CELL_WIDTH) + 2)
        if used + cells > _CELLS:
            yield _Row(_LINE, boxes)
            boxes, used = [], 0
        boxes.append(_Box(_NAME_COLUMNS + used, cells, text, look))
        used += cells
    yield _Row(_LINE, boxes)


def _hours() -> _Row:
    cells, look = _HOUR_CELLS, _Look(None, "left", is_bold=True, size=9)
    boxes = [
        _Box(_NAME_COLUMNS + hour * cells, cells, f"{hour:02d}:00", look) for hour in range(24)
    ]
    return _Row(13.5, boxes)


def _line(text: str, look: _Look, height: float = _LINE) -> _Row:
    return _Row(height, [_Box(0, _NAME_COLUMNS + _CELLS, text, look)])


# The rows of a day.


def _day(plan: Plan, charts: dict[str, Gantt], zero: int) -> Iterator[_Row]:
    day = day_of(zero)
    title = localised(day, "%a %d/%m/%Y")
    gaps = [task for task in in_the_week(plan, plan.unstaffed) if day_of(task.start) == day]
    if minutes := sum(task.duration * agents_lacking(plan, task) for task in gaps):
        note = tr("minutes of work with nobody: {n}", n=minutes)
        yield _line(f"{title}, {note}", _BAND._replace(fill=palette.TROUBLE), 15)
    else:
        yield _line(title, _BAND, 15)
    date = _Box(0, 1, localised(day, "%a %d/%m"), _NAME)
    headings = {"machine": tr("Machines"), "track": tr("Tracks"), "shift": tr("Shifts")}
    for by, chart in charts.items():
        lanes = _shift_lanes(chart, zero) if by == "shift" else chart.lanes
        if lanes:
            yield _Row(_HEIGHTS["track"], [_Box(0, _NAME_COLUMNS, headings[by], _PART)])
        for lane in lanes:
            bars = _bars_on(zero, lane)
            name = _Box(1, 1, lane.label, _SHIFT_NAME if by == "shift" else _NAME)
            # Bars that overlap get more rows, so that none is hidden.
            for level in sorted({0, *(bar.level for bar in bars)}):
                here = [bar for bar in bars if bar.level == level]
                yield _Row(_HEIGHTS[by], [date, name, *_boxes(chart, by, lane, here, zero)])
                yield _GAP


def _shift_lanes(chart: Gantt, zero: int) -> list[Lane]:
    """The day's shifts, with those of the night before, and the fewest rows that hold its gaps."""
    lanes: list[Lane] = []
    gaps: list[Bar] = []
    for lane in chart.lanes:
        if lane.hours is None:
            gaps += _bars_on(zero, lane)
        elif _is_on(zero, lane.hours):
            lanes.append(lane._replace(label=lane.label.replace("  ", "\n")))
    gaps.sort(key=lambda bar: bar.start)
    levels = colour([(bar.start, bar.end) for bar in gaps])
    if gaps:
        bars = [bar._replace(level=level) for bar, level in zip(gaps, levels, strict=True)]
        lanes.append(Lane(tr("NOBODY"), "", bars, []))
    return lanes


def _bars_on(zero: int, lane: Lane) -> list[Bar]:
    return [bar for bar in lane.bars if _is_on(zero, (bar.start, bar.end))]


def _is_on(zero: int, span: Span) -> bool:
    return span[0] < zero + DAY and span[1] > zero


def _boxes(chart: Gantt, by: str, lane: Lane, bars: Sequence[Bar], zero: int) -> Iterator[_Box]:
    """Paint the row cell by cell, from the back to the front, and join the cells of each thing."""
    layers: list[tuple[Span, Bar | _Look]] = [(lane.hours, _ON_DUTY)] if lane.hours else []
    layers += [(span, _CLOSED) for span in lane.closed]
    # A bar that is shorter than a cell takes one from its neighbour.
    longest_first = sorted(bars, key=lambda bar: bar.start - bar.end)
    layers += [((bar.start, bar.end), bar) for bar in longest_first]
    painted: list[Bar | _Look | None] = [None] * _CELLS
    for span, thing in layers:
        if _is_on(zero, span):
            start, end = (round((minute - zero) / _CELL_MINUTES) for minute in span)
            start = min(max(start, 0), _CELLS - 1)
            end = min(max(end, start + 1), _CELLS)
            painted[start:end] = [thing] * (end - start)
    first = _NAME_COLUMNS
    for shown, run in groupby(painted):
        cells = len(list(run))
        if isinstance(shown, Bar):
            fill = chart.colours.get(shown.kind, palette.NEUTRAL)
            if shown.share:
                fill = _shade(shown.share)
            yield _Box(first, cells, *_label(shown, fill, cells * _CELL_WIDTH, _HEIGHTS[by]))
        elif shown is not None:
            is_named = shown == _CLOSED and cells * _CELL_MINUTES >= 2 * HOUR
            yield _Box(first, cells, tr("closed") if is_named else "", shown)
        first += cells


def _shade(share: float) -> str:
    """A cell cannot be partly filled. Steps of a tenth keep the sheet's styles few."""
    return palette.tint(palette.MIXING, 0.2 + 0.6 * round(share, 1))


def _label(bar: Bar, fill: str, width: float, height: float) -> tuple[str, _Look]:
    """The number is written even where it does not fit, since a click on the cell shows it."""
    mark = "! " if bar.fault else ""
    look = _Look(fill, is_bold=bar.fault, is_underlined=bar.team)
    is_upright = height > width and len(mark + bar.text) * _LETTER > width
    if is_upright:
        look = look._replace(is_upright=True, size=_UPRIGHT_FONT)
    elif bar.task and max(len(bar.task), len(mark + bar.text)) * _LETTER <= width:
        return f"{mark}{bar.text}\n{bar.task}", look._replace(is_wrapped=True)
    fits = len(mark + bar.text) * _LETTER <= (height if is_upright else width)
    return mark + (bar.text if fits else bar.name), look


# The rota, with each person's totals before their days, where a long plan keeps them in view.


_ROTA_CELL = _Look(size=10)
_ROTA_HEADING = _Look(palette.NEUTRAL, is_bold=True, is_wrapped=True, size=10)
# In digits: a name, a total and a day.
_WIDEST_NAME, _TOTAL_WIDTH, _ROTA_DAY_WIDTH = 40, 10, 12
_ROTA_DAYS_A_PAGE = 14


@dataclass(frozen=True)
class RotaSheet:
    """The grid of people by days, for ``write_book``."""

    plan: Plan
    lang: Language

    @property
    def name(self) -> str:
        return layout.ROTA_GRID.title(self.lang)

    def draw(self, sheet: Any) -> None:
        with speaking(self.lang):
            days = [localised(day, "%a %d/%m/%Y") for day in rota_days(self.plan)]
            headings = [tr("Person"), *rota_headings()]
            first_day = len(headings)
            rows = [_rota_row([(text, _ROTA_HEADING) for text in (*headings, *days)], 30)]
            rows += _rota_body(self.plan, first_day + len(days))
        names = [len(posting.person) for posting in self.plan.rota]
        widths = [min(_WIDEST_NAME, max([_TOTAL_WIDTH, *names]) + 3)]
        widths += [_TOTAL_WIDTH] * (first_day - 1) + [_ROTA_DAY_WIDTH] * len(days)
        for place, width in enumerate(widths):
            sheet.column_dimensions[column_letters(place)].width = width
        sheet.freeze_panes = "B2"
        sheet.print_title_rows, sheet.print_title_cols = "1:1", "A:A"
        sheet.print_options.gridLines = sheet.sheet_properties.pageSetUpPr.fitToPage = True
        setup = sheet.page_setup
        setup.paperSize, setup.orientation = Worksheet.PAPERSIZE_A4, "landscape"
        setup.fitToWidth, setup.fitToHeight = ceil(len(days) / _ROTA_DAYS_A_PAGE), 0
        set_margins(sheet)
        _fill(sheet, rows)


def _rota_body(plan: Plan, columns: int) -> Iterator[_Row]:
    """The people under their rosters' names, and then the key."""
    name = _ROTA_CELL._replace(align="left")
    for roster, people in groupby(rota_rows(plan), key=lambda row: row.tally.roster):
        yield _Row(16, [_Box(0, columns, roster, name._replace(is_bold=True))])
        for tally, totals, cells in people:
            figures = [(total, _ROTA_CELL) for total in totals]
            hours = [(text, _ROTA_CELL._replace(fill=fill)) for text, fill in cells]
            yield _rota_row([(tally.person, name), *figures, *hours])
    yield _rota_row([])
    for words, fill in rota_key().items():
        yield _rota_row([(words, _ROTA_CELL._replace(fill=fill))])
    yield _Row(16, [_Box(0, columns, rota_note(plan), name)])


def _rota_row(cells: Sequence[tuple[str | float, _Look]], height: float = 16) -> _Row:
    return _Row(height, [_Box(place, 1, *cell) for place, cell in enumerate(cells)])


# The rows as a sheet.


def _lay_out(sheet: Any, head: Sequence[_Row], days: Sequence[Sequence[_Row]]) -> None:
    columns = sheet.column_dimensions
    columns["A"].width, columns["B"].width = _DAY_WIDTH / _DIGIT, _NAME_WIDTH / _DIGIT
    for first in range(_NAME_COLUMNS, _NAME_COLUMNS + _CELLS, _HOUR_CELLS):
        # An hour's first column carries its line, and one entry stands for all its others.
        ruled, others = columns[column_letters(first)], columns[column_letters(first + 1)]
        ruled.width = others.width = _CELL_WIDTH / _DIGIT
        ruled.border = Border(left=Side("thin", "C8C8C8"))
        others.min, others.max = first + 2, first + _HOUR_CELLS
    sheet.sheet_view.showGridLines = False
    sheet.freeze_panes = f"{column_letters(_NAME_COLUMNS)}{len(head) + 1}"
    _set_up_pages(sheet, _DAY_WIDTH + _NAME_WIDTH + _CELLS * _CELL_WIDTH, head, days)


def _set_up_pages(
    sheet: Any, width: float, head: Sequence[_Row], days: Sequence[Sequence[_Row]]
) -> None:
    """The scale is that of the tallest day. Excel may ignore page breaks if it chooses one."""
    last = len(head)
    for day in days:
        if last > len(head):
            sheet.row_breaks.append(Break(id=last))
        last += len(day)
    sheet.print_area = f"A1:{column_letters(_NAME_COLUMNS + _CELLS - 1)}{last}"
    sheet.print_title_rows = f"1:{len(head)}"
    height = max(sum(row.height for row in (*head, *day)) for day in days)
    landscape = min(_LONG_SIDE / (width * _WIDER), _SHORT_SIDE / height)
    portrait = min(_SHORT_SIDE / (width * _WIDER), _LONG_SIDE / height)
    setup = sheet.page_setup
    setup.paperSize = Worksheet.PAPERSIZE_A3
    setup.orientation = "landscape" if landscape >= portrait else "portrait"
    setup.scale = max(_LEAST_SCALE, int(100 * max(landscape, portrait)))
    set_margins(sheet)


def _fill(sheet: Any, rows: Sequence[_Row]) -> None:
    styles: dict[_Look, int] = {}
    written, merged = [], []
    for index, row in enumerate(rows):
        cells = []
        for first, count, text, look in row.boxes:
            # Looking a style up for each cell would take most of the time.
            if look not in styles:
                styles[look] = _style_number(sheet, look)
            cells.append((first, text, styles[look]))
            if count > 1:
                merged.append(f"{address(index, first)}:{address(index, first + count - 1)}")
        written.append(row_xml(index, cells, row.height))
    close_sheet(sheet, written, merged)


def _style_number(sheet: Any, look: _Look) -> int:
    cell = WriteOnlyCell(sheet)
    ink = palette.INK
    if look.fill:
        cell.fill = PatternFill("solid", fgColor=look.fill[1:])
        ink = palette.ink_on(look.fill)
        # Openpyxl takes many seconds to load merged ranges whose other sides are drawn or unset.
        cell.border = Border(Side("thin", "FFFFFF"), Side(), Side(), Side())
    underline: Literal["single"] | None = "single" if look.is_underlined else None
    cell.font = Font("Calibri", look.size, b=look.is_bold, color=ink[1:], u=underline)
    cell.alignment = Alignment(
        look.align,
        "center",
        textRotation=90 if look.is_upright else 0,
        wrapText=look.is_wrapped,
        shrinkToFit=not (look.is_wrapped or look.is_upright),
    )
    return cell.style_id
