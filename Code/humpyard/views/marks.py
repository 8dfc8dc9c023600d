"""Boxes, their labels, and the names of rows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox

from humpyard.views.style import CLOSED_STYLE, literal, shortened
from humpyard.views.ticks import SpacedLocator


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class FittedLabel(Text):
    """Text that shows only if it fits in its box: shrunk or upright if need be.

    That is settled at each draw, so it holds at any size of figure and after a zoom.
    """

    def __init__(self, box: Box, lines: Sequence[str], colour: str, sizes: Sequence[float]) -> None:
        text = "\n".join(map(literal, lines))
        super().__init__(text=text, color=colour, ha="center", va="center")
        self.box, self._sizes = box, sizes
        self.set_in_layout(False)
        self.set_visible(False)

    def draw(self, renderer: RendererBase) -> None:
        self.set_visible(True)
        self.set_visible(self._fit(renderer))
        super().draw(renderer)

    def _fit(self, renderer: RendererBase) -> bool:
        assert self.axes is not None
        data = self.axes.transData
        room = Bbox.intersection(Bbox.from_extents(*self.box).transformed(data), self.axes.bbox)
        point = self.axes.figure.dpi / 72
        if room is None or min(room.size) < min(self._sizes) * point:
            return False
        self.set_position(tuple(data.inverted().transform(room.get_points().mean(axis=0))))
        lengthwise = 90 if room.height > room.width else 0
        for rotation, size in [
            (0, self._sizes[0]),
            *((lengthwise, points) for points in self._sizes),
        ]:
            self.set_rotation(rotation)
            self.set_fontsize(size)
            needed = self.get_window_extent(renderer)
            if needed.width + point <= room.width and needed.height + point / 2 <= room.height:
                return True
        return False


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
