"""Gantt charts by machine, track and shift."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from humpyard.clock import DAY, Span, day_of, to_datetime
from humpyard.presentation.lanes import GAUGE_COLOUR, Bar, Gantt, Lane, gantt, gauge_name, run_key
from humpyard.presentation.language import localised, period_words, speaking, tr
from humpyard.views import style
from humpyard.views.style import (
    Box,
    FittedLabel,
    HourLocator,
    date_number,
    draw_boxes,
    draw_closures,
    name_places,
)
from humpyard.views.words import Moment, period
from humpyard.yard.parts import Language
from humpyard.yard.plan import Plan, as_plan

_LONGEST_UNFOLDED = 30 * 60
_ROW_INCHES = 0.46
_RUN_ROW_INCHES = 0.6
_WEEKDAY_ROW_INCHES = 0.72
_TALLEST_INCHES = 42
_MOST_LABELS = 5000
# A label may stand this share of its row from its bar. Further off, it could pass for another's.
_STRAY = 0.012
_ON_DUTY = {"facecolor": style.ON_DUTY, "edgecolor": style.CLOSED, "zorder": 0.4}


class _Row(NamedTuple):
    """The part of a lane within ``window``. A minute is drawn at ``(minute - zero) / unit``."""

    lane: Lane
    window: Span
    zero: float
    unit: int = 60

    def box(self, start: int, end: int, top: float, bottom: float) -> list[Box]:
        """The box of a span, or none if it is out of view."""
        start, end = max(start, self.window[0]), min(end, self.window[1])
        left = (start - self.zero) / self.unit
        right = (end - self.zero) / self.unit
        return [Box(left, top, right, bottom)] if start < end else []


def plot_gantt(
    plan: Plan,
    by: Literal["machine", "track", "shift"] = "machine",
    *,
    start: Moment = None,
    end: Moment = None,
    ax: Axes | None = None,
    language: Language | None = None,
) -> Axes:
    """Draw a plan with a row for each machine, track or shift, and closures shaded.

    Each unit of a machine has its row, as has other equipment, and return times follow the tasks.
    Over more than 30 hours, machines get a row a day and shifts are lined up on their starts. A bar
    carries its train's number if there is room, with the day of the month if that number runs more
    than once, as in ``41264#31``. It is underlined if several agents work on it. Shifts have their
    walks and breaks and, if there is a rota, their people's names. Tasks that lack agents are red,
    and have rows of their own among the shifts. A standard week runs from Monday to Sunday, with
    what crosses Sunday midnight at both ends. In a yard with pull-backs, the charts by machine and
    by track have a row for the mixing track's load.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    by : {"machine", "track", "shift"}, default "machine"
        What a row is. ``"shift"`` needs a plan of milestone 3.
    start, end : datetime, date or str, optional
        The time range, on the yard's clock; text is day first, as in ``"31/08/2027 14:30"``. A day
        with no time is shown whole. A standard week takes weekdays, as in ``"Tue 14:30"``. By
        default the range is the plan's.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    language : {"fr", "en"}, optional
        The language of its words. By default it is the yard's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If there is no plan, ``by`` is unknown, or the range misses the plan.
    """
    plan = as_plan(plan)
    since, until = period(plan, start, end, shifts=by == "shift")
    with speaking(language, plan.yard.lang):
        return _draw(plan, by, (since, until), (start is None, end is None), ax)


def _draw(plan: Plan, by: str, span: Span, is_open: tuple[bool, bool], ax: Axes | None) -> Axes:
    """``is_open`` says of each end of the span whether the caller left it to us."""
    since, until = span
    chart = gantt(plan, by, since, until)
    has_runs = bool(run_key(chart.lanes))
    # An upright label is longer with its run.
    upright = _RUN_ROW_INCHES if has_runs else _ROW_INCHES
    if has_runs and plan.yard.repeats:
        upright = _WEEKDAY_ROW_INCHES
    long = until - since > _LONGEST_UNFOLDED
    if long and by == "machine":
        # Unless asked otherwise, whole days, and only from the first task's to the last's.
        worked = [edge for lane in chart.lanes for bar in lane.bars for edge in bar[:2]]
        first, last = min(worked, default=since), max(worked, default=until)
        if not plan.yard.repeats:
            since = first // DAY * DAY if is_open[0] else since
            until = -(-last // DAY) * DAY if is_open[1] else until
        chart = gantt(plan, by, since, until)
        rows = _day_rows(chart, since, until)
        ax = _canvas(ax, _machine_inches(chart, DAY), len(rows), upright)
        _hour_axis(ax, 24, tr("time of day"), "{:02d}:{:02d}")
    elif long and by == "shift" and chart.lanes:
        rows = [_shift_row(lane, since, until) for lane in chart.lanes]
        ax = _canvas(ax, 17, len(rows), 0.3 if has_runs else 0.2)
        longest = min(DAY, max(row.window[1] - row.zero for row in rows))
        _hour_axis(ax, longest / 60, tr("time into the shift"), "+{}:{:02d}")
    else:
        zero = -date_number(to_datetime(0)) * DAY
        rows = [_Row(lane, (since, until), zero, DAY) for lane in chart.lanes]
        if by == "machine":
            width, height = _machine_inches(chart, until - since), 0.7
        elif by == "shift":
            width, height = 19, upright
        else:
            width, height = 24 if until - since > 4 * DAY else 16, upright if long else 0.26
        ax = _canvas(ax, width, len(rows), height)
        style.time_axis(ax, to_datetime(since), to_datetime(until))
    _name_rows(ax, rows)
    if ax.bbox.height > 7 * ax.figure.dpi:
        ax.tick_params(labeltop=True)
    key = _draw_bars(ax, chart, rows) | _draw_background(ax, chart, rows)
    if has_runs:
        key[run_key(chart.lanes)] = Patch(visible=False)
    style.heading(ax, f"{chart.title}, {period_words(since, until)}", key)
    return ax


def _day_rows(chart: Gantt, since: int, until: int) -> list[_Row]:
    bars = defaultdict(list)
    for lane in chart.lanes:
        for bar in lane.bars:
            for day in range(bar.start // DAY, (bar.end - 1) // DAY + 1):
                bars[day * DAY, lane.label].append(bar)
    rows = []
    for zero in range(since // DAY * DAY, until, DAY):
        window = (max(since, zero), min(until, zero + DAY))
        date = localised(day_of(zero), "%a %d/%m")
        for lane in chart.lanes:
            part = Lane(f"{date}  {lane.label}", date, bars[zero, lane.label], lane.closed)
            rows.append(_Row(part, window, zero))
    return rows


def _shift_row(lane: Lane, since: int, until: int) -> _Row:
    start, end = lane.span
    return _Row(lane, (max(start, since), min(end, until)), start)


def _machine_inches(chart: Gantt, minutes: int) -> float:
    """A width at which short tasks, as FOR is in many yards, have room for an upright label."""
    tasks = [bar.end - bar.start for lane in chart.lanes for bar in lane.bars if bar.task]
    shortest = max(1, min(tasks, default=minutes))
    for_names, for_a_label = 3, 0.125
    return min(24, max(16, for_names + for_a_label * minutes / shortest))


def _canvas(ax: Axes | None, width: float, rows: int, row_inches: float) -> Axes:
    return style.axes(ax, (width, min(_TALLEST_INCHES, 1.5 + max(rows, 2) * row_inches)))


def _hour_axis(ax: Axes, hours: float, name: str, pattern: str) -> None:
    ax.set(xlim=(0, hours), xlabel=name)
    ax.xaxis.set_major_locator(HourLocator())
    ax.xaxis.set_major_formatter(lambda x, _: pattern.format(*divmod(round(x * 60), 60)))
    ax.grid(axis="x", color=style.NEUTRAL, linewidth=0.6)


def _name_rows(ax: Axes, rows: list[_Row]) -> None:
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    name_places(ax, "y", {rank: row.lane.label for rank, row in enumerate(rows)})
    firsts = [
        rank - 0.5
        for rank in range(1, len(rows))
        if rows[rank].lane.group != rows[rank - 1].lane.group
    ]
    weight = 1.1 if len(firsts) < 60 else 0.1
    ax.hlines(firsts, 0, 1, style.INK, linewidth=weight, transform=ax.get_yaxis_transform())


def _with_free_time(row: _Row) -> Iterator[tuple[Bar, int, int]]:
    """Each bar, with the minutes to which its label may stray: half-way to its neighbours."""
    stray = round(_STRAY * (row.window[1] - row.window[0]))
    named = [bar for bar in row.lane.bars if bar.name]
    for rank, bar in enumerate(named):
        before, after = row.window
        if rank > 0:
            before = (named[rank - 1].end + bar.start + 1) // 2
        if rank + 1 < len(named):
            after = (bar.end + named[rank + 1].start) // 2
        yield bar, max(before, bar.start - stray), min(after, bar.end + stray)
    yield from ((bar, bar.start, bar.end) for bar in row.lane.bars if not bar.name)


def _draw_bars(ax: Axes, chart: Gantt, rows: list[_Row]) -> dict[str, Artist]:
    boxes: dict[str, list[Box]] = {kind: [] for kind in chart.colours}
    faults = []
    teams = []
    gauges = []
    labels = []
    for rank, row in enumerate(rows):
        for bar, before, after in _with_free_time(row):
            height = 0.88 / bar.levels
            top = rank - 0.44 + bar.level * height
            for box in row.box(bar.start, bar.end, top, top + height):
                boxes.setdefault(bar.kind, []).append(box)
                beside = row.box(bar.end, after, box.top, box.bottom)
                beside += row.box(before, bar.start, box.top, box.bottom)
                labels.append((box, bar, beside))
                faults += [box] * bar.fault
                teams += [box._replace(top=box.bottom - 0.12 * height)] * bar.team
                if bar.share:
                    gauges.append(box._replace(top=box.bottom - bar.share * height))
    colours = {kind: chart.colours.get(kind, style.NEUTRAL) for kind in boxes}
    crowded = len(labels) > _MOST_LABELS
    edge = {"edgecolor": "white", "linewidth": 0 if crowded else 0.5, "zorder": 2}
    key: dict[str, Artist] = {
        kind: draw_boxes(ax, found, kind, facecolor=colours[kind], **edge)
        for kind, found in boxes.items()
        if found
    }
    if gauges:
        look = {"facecolor": GAUGE_COLOUR, "linewidth": 0, "zorder": 2.1}
        key[gauge_name()] = draw_boxes(ax, gauges, gauge_name(), **look)
    if teams:
        name = tr("several agents")
        key[name] = draw_boxes(ax, teams, name, facecolor=style.LIMIT, linewidth=0, zorder=2.1)
    if faults:
        outline = {"facecolor": "none", "edgecolor": style.TROUBLE, "linewidth": 1.8, "zorder": 2.5}
        key[chart.fault] = draw_boxes(ax, faults, chart.fault, **outline)
    if not crowded:
        for box, bar, beside in labels:
            if bar.name:
                texts = [bar.text, f"{bar.name}\n{bar.run}", bar.name] if bar.run else [bar.name]
                ink = style.ink_on(colours[bar.kind])
                ax.add_artist(FittedLabel(box, texts, ink, (8, 7, 6), beside=beside))
    return key


def _draw_background(ax: Axes, chart: Gantt, rows: list[_Row]) -> dict[str, Artist]:
    on_duty, closed = [], []
    for rank, row in enumerate(rows):
        if row.lane.hours:
            on_duty += row.box(*row.lane.hours, rank - 0.44, rank + 0.44)
        for span in row.lane.closed:
            closed += row.box(*span, rank - 0.5, rank + 0.5)
    key: dict[str, Artist] = {}
    if on_duty:
        edge = 0.3 if len(rows) < 500 else 0
        key[tr("on duty")] = draw_boxes(ax, on_duty, tr("on duty"), linewidth=edge, **_ON_DUTY)
    if closed:
        key[chart.closed] = draw_closures(ax, closed, chart.closed)
    return key
