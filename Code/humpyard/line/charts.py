"""A chart for each of the line's models."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from math import ceil
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from humpyard.line.dispatching.dispatch import Dispatch, train_costs
from humpyard.line.graph.resolve import Resolution
from humpyard.line.results import require_result
from humpyard.line.timetabling.network import Station, TimetabledRun, stays_of
from humpyard.line.timetabling.timetable import Timetable
from humpyard.line.zones.reschedule import Rescheduling
from humpyard.views import style

_MOST_LABELS = 60
_LONGEST_LABEL = 28
_LINE_POINTS = 9
_LETTER_POINTS = 5.2
_POINTS_PER_INCH = 72
BAR_HEIGHT = 0.7


def rows_along(routes: Iterable[Sequence[str]]) -> dict[str, int]:
    """A row for each place, such that routes run up or down the chart as steadily as they can.

    The longest route is laid out first. A later route's new places are spread between those of its
    places that are known, or go on from them in its direction.
    """
    distance: dict[str, float] = {}
    for route in sorted(routes, key=len, reverse=True):
        known = {rank: distance[place] for rank, place in enumerate(route) if place in distance}
        if not known:
            known = {0: max(distance.values(), default=-1) + 1}
        direction = 1 if known[max(known)] >= known[min(known)] else -1
        for rank, place in enumerate(route):
            behind = max((other for other in known if other <= rank), default=None)
            ahead = min((other for other in known if other > rank), default=None)
            slope: float = direction
            if behind is not None and ahead is not None:
                slope = (known[ahead] - known[behind]) / (ahead - behind)
            anchor = min(known) if behind is None else behind
            distance.setdefault(place, known[anchor] + slope * (rank - anchor))
    return {place: row for row, place in enumerate(sorted(distance, key=distance.__getitem__))}


def place_axes(
    ax: Axes | None, rows: Mapping[str, int], time_label: str, inches: float = 0.3
) -> Axes:
    """Axes with time across and the places from the top down, ``inches`` apart."""
    ax = style.axes(ax, (12, min(11, max(3.5, 2 + inches * len(rows)))))
    stride = ceil(len(rows) / _MOST_LABELS)
    shown = list(rows)[::stride]
    ax.set_yticks([rows[place] for place in shown], [short(place) for place in shown], fontsize=9)
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=time_label)
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    ax.grid(color=style.NEUTRAL, linewidth=0.6)
    return ax


def name_trains(ax: Axes, starts: Sequence[tuple[str, float, float, int]]) -> None:
    """Name each ``(train, time, row, direction)`` behind its start, where it covers no other name.

    ``direction`` is 1 for a train that runs down the chart, and -1 for one that runs up.
    """
    bottom, top = ax.get_ylim()
    height_points = ax.bbox.height * _POINTS_PER_INCH / ax.figure.dpi
    margin = (bottom - top) * 2.5 * _LINE_POINTS / height_points
    ax.set_ylim(bottom + margin, top - margin)
    ax.autoscale_view(scaley=False)
    # The right end and the height of each name so far, in points.
    taken: list[tuple[float, float]] = []
    for train, time, row, direction in sorted(starts, key=lambda start: start[1]):
        x, y = ax.transData.transform((time, row)) * _POINTS_PER_INCH / ax.figure.dpi
        for lines_away in (0.7, 1.7):
            rise = direction * _LINE_POINTS * lines_away
            if all(abs(y + rise - level) > _LINE_POINTS - 1 or x > end for end, level in taken):
                taken.append((x + _LETTER_POINTS * len(short(train)), y + rise))
                ax.annotate(
                    short(train), (time, row), (0, rise), textcoords="offset points",
                    va="center", fontsize=8, color=style.INK,
                )  # fmt: skip
                break


def short(name: str) -> str:
    return style.literal(name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…")


def bar(
    start: float, end: float, row: float, height: float = BAR_HEIGHT
) -> list[tuple[float, float]]:
    """The corners of a stay in a row."""
    top, bottom = row - height / 2, row + height / 2
    return [(start, top), (end, top), (end, bottom), (start, bottom)]


def _outlined(colour: str, strength: float) -> dict[str, Any]:
    """The look of a bar: a pale fill within a line of the full colour."""
    return {"facecolor": style.tint(colour, strength), "edgecolor": colour}


# The chart of a dispatching: which trains pay for delay, and where they wait for each other.


_MOST_ROWS = 15


class _Waits(NamedTuple):
    time: Counter[str]
    trains: dict[str, set[int]]


def plot_dispatch(result: Dispatch, *, ax: Axes | None = None) -> Axes:
    """Draw the trains whose delays cost most, beside the resources that are waited for longest.

    Parameters
    ----------
    result : Dispatch
        A result that has a solution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The frame, whose ``child_axes`` are the two panels.
    """
    require_result(result, Dispatch, "dispatch")
    result.require_solution("draw")
    costs = train_costs(result.problem, result.events)
    delayed = Counter({train: cost for train, cost in enumerate(costs) if cost > 0})
    waits = _waits(result)
    rows = min(_MOST_ROWS, max(len(delayed), len(waits.time), 3))
    ax = style.axes(ax, (12, 1.8 + 0.3 * rows))
    ax.set_axis_off()
    left, right = (style.axes(ax.inset_axes((x, 0, 0.42, 1))) for x in (0, 0.58))
    trains = [(f"train {train}", cost, f"{cost:,}") for train, cost in delayed.most_common(rows)]
    resources = [
        (name, time, f"{time:,} ({_counted(len(waits.trains[name]), 'train')})")
        for name, time in waits.time.most_common(rows)
    ]
    cost_label = f"cost of delay: {len(delayed)} of {len(costs)} trains"
    wait_label = f"time waited for: {_counted(len(waits.time), 'resource')}"
    _ranking(left, trains, rows, style.TROUBLE, cost_label)
    _ranking(right, resources, rows, style.RESULT, wait_label)
    proof = result.status if result.gap == 0 else f"{result.status}, bound {result.bound:,}"
    style.heading(ax, f"Cost of delay {result.objective:,} ({proof})")
    return ax


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def _ranking(
    ax: Axes, bars: list[tuple[str, int, str]], rows: int, colour: str, label: str
) -> None:
    """Draw a bar for each ``(name, length, text)``, from the top down."""
    lengths = [length for _, length, _ in bars]
    drawn = ax.barh(range(len(bars)), lengths, BAR_HEIGHT, color=style.tint(colour, 0.7))
    ax.bar_label(drawn, [text for *_, text in bars], padding=3, fontsize=8, color=style.INK)
    ax.set_yticks(range(len(bars)), [short(name) for name, *_ in bars], fontsize=9)
    ax.set(ylim=(rows - 0.4, -0.6), xlim=(0, 1.3 * max(lengths, default=1)))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    ax.grid(axis="x", color=style.NEUTRAL, linewidth=0.6)
    ax.set_xlabel(f"{label}, the top {rows} shown" if len(bars) == _MOST_ROWS else label)


def _waits(result: Dispatch) -> _Waits:
    """A wait is put down to the resource that another train released last before it ended."""
    waits = _Waits(Counter(), defaultdict(set))
    ready: dict[int, int] = {}
    held: dict[int, list[tuple[str, int]]] = {}
    # For each resource, the time of its last release and the train that released it.
    released: dict[str, tuple[int, int]] = {}
    for time, train, index in result.events:
        operation = result.problem.trains[train][index]
        for name, release_time in held.get(train, ()):
            released[name] = max(released.get(name, (-1, -1)), (time + release_time, train))
        held[train] = list(operation.resources)
        wait = time - max(operation.start_lb, ready.get(train, 0))
        causes = [
            name for name, _ in held[train] if name in released and released[name][1] != train
        ]
        if wait > 0 and causes:
            cause = max(causes, key=released.__getitem__)
            waits.time[cause] += wait
            waits.trains[cause].add(train)
        ready[train] = time + operation.min_duration
    return waits


# The time-distance chart of a rescheduling.


_DOWN, _UP = style.SERIES[0], style.SERIES[2]


def plot_rescheduling(result: Rescheduling, *, ax: Axes | None = None) -> Axes:
    """Draw each train's stays in the zones, its timetable dotted, and the time it loses in red.

    Parameters
    ----------
    result : Rescheduling
        A result that has a solution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
    """
    require_result(result, Rescheduling, "reschedule")
    result.require_solution("draw")
    steps, times = result.traffic.steps, result.times
    runs = {
        train: [index for leg in legs for part in leg for index in part if index in times]
        for train, legs in result.traffic.routes.items()
    }
    rows = rows_along([steps[index].zone for index in run] for run in runs.values())
    ax = place_axes(ax, rows, "seconds")
    starts = []
    for train, run in runs.items():
        heights = [rows[steps[index].zone] for index in run]
        direction = 1 if heights[0] <= heights[-1] else -1
        colour = _DOWN if direction == 1 else _UP
        stays, losses = [], []
        for index, row in zip(run, heights, strict=True):
            step, (arrival, departure) = steps[index], times[index]
            stays.append(bar(arrival, departure, row))
            if (due := arrival + step.min_departure - step.min_arrival) < departure:
                losses.append(bar(max(due, arrival), departure, row, 0.3))
        ax.add_collection(PolyCollection(stays, **_outlined(colour, 0.4), linewidth=0.5))
        ax.add_collection(PolyCollection(losses, facecolor=style.TROUBLE, zorder=3))
        edges = [row + side * direction * BAR_HEIGHT / 2 for row in heights for side in (-1, 1)]
        planned = [(steps[index].min_arrival, steps[index].min_departure) for index in run]
        for spans, dashes in (([times[index] for index in run], "-"), (planned, ":")):
            ax.plot(list(chain(*spans)), edges, dashes, color=colour, linewidth=1)
        starts.append((train, times[run[0]][0], edges[0], direction))
    key: dict[str, Artist] = {
        "down the chart": Patch(**_outlined(_DOWN, 0.4)),
        "up the chart": Patch(**_outlined(_UP, 0.4)),
        "time lost": Patch(facecolor=style.TROUBLE),
        "timetable": Line2D([], [], linestyle=":", color=style.INK),
    }
    name_trains(ax, starts)
    style.heading(ax, f"Weighted delay {result.objective:,} s ({result.status})", key)
    return ax


# The occupation chart of a resolved graph.


_LETTERS_ACROSS = 150
_MOST_ROWS_WITH_NAMES = 40


def plot_resolution(result: Resolution, *, ax: Axes | None = None) -> Axes:
    """Draw who holds each segment when, with the waits and the critical path.

    Parameters
    ----------
    result : Resolution
        A result that has a solution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
    """
    require_result(result, Resolution, "resolve")
    result.require_solution("draw")
    graph, starts = result.graph, result.starts
    rows = rows_along([segment for segment, _ in run.operations] for run in graph.trains.values())
    ax = place_axes(ax, rows, "time", 0.4)
    letter = (max(starts) - min(starts)) / _LETTERS_ACROSS
    running, waiting = [], []
    heights: list[int] = []
    for index, (train, segment, time) in enumerate(graph.nodes):
        heights.append(rows[segment] if segment else heights[-1])
        if segment:
            start, row = starts[index], rows[segment]
            running.append(bar(start, start + time, row))
            if start + time < starts[index + 1] - 1e-6:
                waiting.append(bar(start + time, starts[index + 1], row))
            if time > letter * len(short(train)) and len(rows) <= _MOST_ROWS_WITH_NAMES:
                middle = start + time / 2
                ax.text(middle, row, short(train), ha="center", va="center", fontsize=8, zorder=4)
    key: dict[str, Artist] = {}
    for name, bars, colour in (
        ("running", running, style.SERIES[2]),
        ("waiting", waiting, style.TROUBLE),
    ):
        drawn = PolyCollection(bars, **_outlined(colour, 0.45), linewidth=0.6)
        key[name] = ax.add_collection(drawn)
    path = (
        [starts[index] for index in result.critical],
        [heights[index] - BAR_HEIGHT / 2 for index in result.critical],
    )
    (key["critical path"],) = ax.step(
        *path, "o-", where="post", color=style.RESULT, markersize=3, linewidth=1.5
    )
    ax.autoscale_view(scaley=False)
    style.heading(ax, f"Makespan {result.objective:.12g} ({result.status})", key)
    return ax


# The time-distance chart of a timetable.


_DASHES = ("-", "--", "-.", ":")


def plot_timetable(result: Timetable, *, ax: Axes | None = None) -> Axes:
    """Draw each train between the stations, with a dot for each slot in which it calls.

    Parameters
    ----------
    result : Timetable
        A result that has a solution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
    """
    require_result(result, Timetable, "timetable")
    result.require_solution("draw")
    service = result.service
    rows = {station.name: row for row, station in enumerate(result.network.stations)}
    ax = place_axes(ax, rows, "slot", 0.8)
    key: dict[str, Artist] = {}
    for rank, run in enumerate(result.runs):
        # Trains that stand in one station are drawn side by side.
        shift = 0.3 * ((rank + 0.5) / len(result.runs) - 0.5)
        colour = style.SERIES[rank % len(style.SERIES)]
        dash = _DASHES[rank // len(style.SERIES) % len(_DASHES)]
        times, heights = zip(*_path(run, rows), strict=True)
        (key[run.train],) = ax.plot(times, [row + shift for row in heights], dash, color=colour)
        calls = [
            (slot, rows[at.name] + shift)
            for slot, at in enumerate(run.places)
            if isinstance(at, Station)
        ]
        ax.plot(
            [slot for slot, _ in calls], [row for _, row in calls], "o", color=colour, markersize=4
        )
    if not service.sliding:
        for edge in sorted({edge for one in service.windows for edge in (one.start, one.stop)}):
            key["window limits"] = ax.axvline(
                edge - 0.5, color=style.LIMIT, linestyle="--", linewidth=0.7
            )
    ax.set_xlim(-1, service.slots)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.heading(ax, f"Timetable: {service.slow} slow, {service.fast} fast", key)
    return ax


def _path(run: TimetabledRun, rows: dict[str, int]) -> list[tuple[float, float]]:
    """The ``(time, row)`` of each corner of a train's line."""
    points: list[tuple[float, float]] = []
    for place, slots in stays_of(run):
        first, last = slots[0] - 0.5, slots[-1] + 0.5
        if isinstance(place, Station):
            points += [(first, rows[place.name]), (last, rows[place.name])]
            continue
        # A run that the horizon cuts short goes on beyond it.
        start, end = rows[place.start], rows[place.end]
        hidden = (end - start) * max(0.0, 1 - len(slots) / place.time)
        if slots[0] == 0:
            points += [(first, start + hidden), (last, end)]
        else:
            points += [(first, start), (last, end - hidden)]
    return points
