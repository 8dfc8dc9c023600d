"""What every chart shares: literal text, axes and saving. It changes no global setting.

The colours are those of ``presentation.palette``, so that a chart needs only this module.
"""

import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import Formatter, FuncFormatter, Locator
from matplotlib.transforms import Bbox, ScaledTranslation

from humpyard.clock import DAY, WEEK, to_datetime
from humpyard.errors import InputError
from humpyard.io.files import FilePath, check_output, whole_file
from humpyard.presentation.language import current_language, localised, speaking
from humpyard.presentation.palette import BREAK as BREAK
from humpyard.presentation.palette import CLOSED as CLOSED
from humpyard.presentation.palette import DEPARTURE as DEPARTURE
from humpyard.presentation.palette import FORMATION as FORMATION
from humpyard.presentation.palette import INK as INK
from humpyard.presentation.palette import LIMIT as LIMIT
from humpyard.presentation.palette import MIXING as MIXING
from humpyard.presentation.palette import NEUTRAL as NEUTRAL
from humpyard.presentation.palette import ON_DUTY as ON_DUTY
from humpyard.presentation.palette import RECEPTION as RECEPTION
from humpyard.presentation.palette import RESULT as RESULT
from humpyard.presentation.palette import RETURN as RETURN
from humpyard.presentation.palette import SERIES as SERIES
from humpyard.presentation.palette import THROUGH as THROUGH
from humpyard.presentation.palette import TROUBLE as TROUBLE
from humpyard.presentation.palette import WALK as WALK
from humpyard.presentation.palette import ink_on as ink_on
from humpyard.presentation.palette import tint as tint

CLOSED_STYLE: Mapping[str, Any] = {
    "facecolor": "#c8c8c84d",
    "edgecolor": CLOSED,
    "hatch": "///",
    "linewidth": 0,
}

LETTER_INCHES = 0.068
"""The mean width of a letter in a legend, or in the name of a row."""
_LONGEST_NAME = 56
# JSON can spell half of a surrogate pair, which no font draws. SVG cannot hold the last two.
_NO_CHARACTER = re.compile(r"[\ud800-\udfff\ufffe\uffff]")

# Without a date in the file, two runs write the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}


def literal(text: object) -> str:
    """Users' text, such that matplotlib neither typesets it nor drops it from a legend."""
    shown = re.sub(r"[\x00-\x1f\x7f]", " ", str(text)).replace("$", r"\$")
    shown = _NO_CHARACTER.sub("\N{REPLACEMENT CHARACTER}", shown)
    return f"\N{ZERO WIDTH SPACE}{shown}" if shown.startswith("_") else shown


def shortened(name: str) -> str:
    """A name without its middle, if it would leave no room for the chart."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def axes(ax: Axes | None = None, size: tuple[float, float] = (10, 5)) -> Axes:
    """The given axes, or new ones on a figure of ``size`` inches, in the package's style."""
    if ax is None:
        ax = _figure(size).add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def time_axis(ax: Axes, start: datetime, end: datetime) -> None:
    """Make x a day-first axis of datetimes, with as many ticks as there is room for."""
    ax.xaxis_date()
    ax.set_xlim(date_number(start), date_number(end))
    ax.xaxis.set_major_locator(TimeLocator())
    ax.xaxis.set_major_formatter(TimeFormatter())
    ax.grid(axis="x", color=NEUTRAL, linewidth=0.6)


def heading(ax: Axes, title: str, key: Mapping[str, Artist] | None = None) -> None:
    """A title and, between it and the chart where it hides nothing, a legend of literal labels."""
    # The layout is not settled yet, and will take the room for the rows' names from the axes.
    names = max((len(label.get_text()) for label in ax.get_yticklabels()), default=0)
    beside_names = ax.figure.bbox.width / ax.figure.dpi - names * LETTER_INCHES - 0.3
    inches = min(ax.bbox.width / ax.figure.dpi, beside_names)
    labels = [literal(shortened(label)) for label in key or ()]
    columns = max(1, len(labels))
    while columns > 1 and _legend_inches(labels, columns) > inches:
        columns -= 1
    rows = math.ceil(len(labels) / columns)
    has_ticks_on_top = ax.xaxis.get_major_ticks(1)[0].label2.get_visible()
    tick_points = 28 if has_ticks_on_top else 0
    pad = 10 + 14 * rows + tick_points
    ax.set_title(literal(title), loc="left", y=1, pad=pad, fontweight="bold", fontsize=12)
    if key:
        ax.legend(
            list(key.values()),
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            bbox_transform=ax.transAxes
            + ScaledTranslation(0, tick_points / 72, ax.figure.dpi_scale_trans),
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0.2,
            columnspacing=1.4,
        )


def check_chart_path(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> Path:
    """Raise InputError now if ``save_figure`` would refuse this path."""
    if Path(path).suffix.lower() not in _METADATA:
        raise InputError(f"cannot write {path}: a chart's name must end in .png, .svg or .pdf")
    return check_output(path, inputs)


def save_figure(
    chart: Axes | Figure, path: FilePath, inputs: Iterable[FilePath | None] = ()
) -> Path:
    """Write a chart as PNG, SVG or PDF, as the path's suffix says."""
    target = check_chart_path(path, inputs)
    suffix = target.suffix.lower()
    figure = chart if isinstance(chart, Figure) else chart.figure.figure
    with whole_file(target) as scratch, matplotlib.rc_context({"svg.hashsalt": "humpyard"}):
        figure.savefig(scratch, format=suffix[1:], dpi=130, metadata=_METADATA[suffix])
    return target


def _legend_inches(labels: list[str], columns: int) -> float:
    """Matplotlib shares the labels evenly among all the columns."""
    widest = [max(map(len, column)) for column in np.array_split(np.array(labels), columns)]
    return sum(0.55 + LETTER_INCHES * letters for letters in widest)


def _figure(size: tuple[float, float]) -> Figure:
    """Through pyplot only where someone may look at it: a command needs no display."""
    if hasattr(sys, "ps1") or {"matplotlib.pyplot", "ipykernel"} & sys.modules.keys():
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=size, layout="constrained")
        if "inline" in plt.get_backend():
            # A notebook draws the figure when it shows it, so a draw after the cell is wasted.
            figure.canvas.draw_idle = lambda *_, **__: None  # type: ignore[method-assign]
        return figure
    return Figure(figsize=size, layout="constrained")


# Ticks that are chosen when a chart is drawn, so that their labels fit at any size or zoom.


_STEPS = (1, 5, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, WEEK, 2 * WEEK, 4 * WEEK)


def date_number(moment: datetime) -> float:
    """Where a moment is on a matplotlib axis of dates."""
    return float(date2num(moment))  # type: ignore[no-untyped-call]


def _axis_extent(ticker: Locator) -> tuple[float, float, float]:
    """The lowest and highest values that a locator's axis shows, and its length in points."""
    axis = cast(Axis, ticker.axis)
    box = axis.axes.bbox
    low, high = sorted(axis.get_view_interval())
    pixels = box.width if axis is axis.axes.xaxis else box.height
    return low, high, max(1.0, pixels * 72 / axis.axes.figure.dpi)


def round_step(least: float) -> int:
    """The first round number of minutes that is no less than ``least``."""
    return next((step for step in _STEPS if step >= least), math.ceil(least / WEEK) * WEEK)


class TimeLocator(Locator):
    """Round times on an axis of dates; weeks begin on Mondays."""

    def __call__(self) -> Sequence[float]:
        low, high, points = _axis_extent(self)
        origin = date_number(to_datetime(0))
        first, last = round((low - origin) * DAY), round((high - origin) * DAY)
        step = round_step((last - first) * 62 / points)
        first_tick = math.ceil(first / step) * step
        return [origin + minute / DAY for minute in range(first_tick, last + 1, step)]


class TimeFormatter(Formatter):
    """The hour, with the date or the weekday under the first tick and each midnight."""

    def __init__(self) -> None:
        # Ticks are worded at each draw, after the function that made the chart has returned.
        self._language = current_language()

    def __call__(self, x: float, pos: int | None = None) -> str:
        with speaking(self._language):
            return localised(_moment(x), "%d/%m/%Y %H:%M")

    def format_ticks(self, values: list[float]) -> list[str]:
        moments = [_moment(value) for value in values]
        with speaking(self._language):
            days = [localised(moment, "%a %d/%m") for moment in moments]
        if not any(moment.hour or moment.minute for moment in moments):
            return days
        return [
            f"{moment:%H:%M}"
            if rank and (moment.hour or moment.minute)
            else f"{moment:%H:%M}\n{days[rank]}"
            for rank, moment in enumerate(moments)
        ]


class HourLocator(Locator):
    """Round times on an axis of hours."""

    def __call__(self) -> Sequence[float]:
        low, high, points = _axis_extent(self)
        step = round_step((high - low) * 60 * 38 / points)
        first = math.ceil(low * 60 / step) * step
        return [minute / 60 for minute in range(first, round(high * 60) + 1, step)]


class SpacedLocator(Locator):
    """Those of the given places that are at least ``points`` apart."""

    def __init__(self, places: Sequence[float], points: float) -> None:
        self._places, self._points = places, points

    def __call__(self) -> Sequence[float]:
        low, high, points = _axis_extent(self)
        gap = (high - low) * self._points / points
        kept: list[float] = []
        for place in self._places:
            if low <= place <= high and (not kept or place - kept[-1] >= gap):
                kept.append(place)
        return kept


def _moment(value: float) -> datetime:
    return to_datetime(round((value - date_number(to_datetime(0))) * DAY))


# Boxes, their labels, and the names of rows.


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


_EXTENTS: dict[tuple[object, ...], tuple[float, float]] = {}
_MOST_EXTENTS = 50_000


class FittedLabel(Text):
    """The first of some texts that fits in a box, shrunk or upright if need be.

    If none does, it may stand in the free room ``beside`` the box. That is settled at each draw, so
    it holds at any size of figure and after a zoom.
    """

    def __init__(
        self,
        box: Box,
        texts: Sequence[str],
        colour: str,
        sizes: Sequence[float],
        *,
        beside: Sequence[Box] = (),
    ) -> None:
        self._texts = ["\n".join(map(literal, text.split("\n"))) for text in texts]
        super().__init__(text=self._texts[0], color=colour, ha="center", va="center")
        self.box, self._beside, self._ink, self._sizes = box, beside, colour, sizes
        self.set_in_layout(False)
        self.set_visible(False)

    def draw(self, renderer: RendererBase) -> None:
        self.set_visible(True)
        self.set_visible(any(self._fit(box, renderer) for box in (self.box, *self._beside)))
        super().draw(renderer)

    def _fit(self, box: Box, renderer: RendererBase) -> bool:
        assert self.axes is not None
        data = self.axes.transData
        room = Bbox.intersection(Bbox.from_extents(*box).transformed(data), self.axes.bbox)
        point = self.axes.figure.dpi / 72
        if room is None or min(room.size) < min(self._sizes) * point:
            return False
        lengthwise = 90 if room.height > room.width or box is not self.box else 0
        attempts = [(0, self._sizes[0])] if box is self.box else []
        attempts += [(lengthwise, size) for size in self._sizes]
        for text, (rotation, size) in product(self._texts, attempts):
            width, height = self._extent(text, size, renderer)
            if rotation:
                width, height = height, width
            if width + point <= room.width and height + point / 2 <= room.height:
                self.set(text=text, rotation=rotation, fontsize=size)
                x, y = room.get_points().mean(axis=0)
                if box.left >= self.box.right:
                    x = room.xmin + width / 2 + point
                elif box.right <= self.box.left:
                    x = room.xmax - width / 2 - point
                self.set_position(tuple(data.inverted().transform((x, y))))
                self.set_color(self._ink if box is self.box else INK)
                return True
        return False

    def _extent(self, text: str, size: float, renderer: RendererBase) -> tuple[float, float]:
        """Its width and height when level. Measuring text takes most of a chart's time."""
        assert self.axes is not None
        key = text, size, self.axes.figure.dpi, type(renderer), *self.get_fontfamily()
        if key not in _EXTENTS:
            if len(_EXTENTS) >= _MOST_EXTENTS:
                _EXTENTS.clear()
            self.set(text=text, rotation=0, fontsize=size)
            extent = self.get_window_extent(renderer)
            _EXTENTS[key] = extent.width, extent.height
        return _EXTENTS[key]


def draw_boxes(ax: Axes, boxes: Iterable[Box], name: str, **look: Any) -> PolyCollection:
    """Many rectangles as one artist, which is what keeps a year quick to draw."""
    corners = [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for x0, y0, x1, y1 in boxes]
    collection = PolyCollection(corners, label=literal(name), **look)
    ax.add_collection(collection, autolim=False)
    return collection


def draw_closures(ax: Axes, boxes: Iterable[Box], name: str) -> PolyCollection:
    """A veil over the bars but under their labels: trains may stand on a closed site."""
    return draw_boxes(ax, boxes, name, **{**CLOSED_STYLE, "zorder": 2.2})


def name_places(ax: Axes, which: str, names: Mapping[float, str], points: float = 10) -> None:
    """Tick the x or y axis with users' text, leaving out names that would touch."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    shown = {place: literal(shortened(name)) for place, name in names.items()}
    axis.set_major_locator(SpacedLocator(sorted(names), points))
    axis.set_major_formatter(FuncFormatter(lambda place, _: shown.get(place, "")))
    axis.set_tick_params(length=0, labelsize=8.5)
