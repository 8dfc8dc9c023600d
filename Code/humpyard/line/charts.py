"""What the line's charts share: a row for each place, and a line for each train."""

from collections.abc import Iterable, Mapping, Sequence

from matplotlib.axes import Axes

from humpyard.views import style

_MOST_LABELS = 60
_LONGEST_LABEL = 28
_LINE_POINTS = 9
BAR_HEIGHT = 0.7


def rows_along(routes: Iterable[Sequence[str]]) -> dict[str, int]:
    """A row for each place, such that routes run up or down the chart as steadily as they can."""
    distance: dict[str, float] = {}
    for route in sorted(routes, key=len, reverse=True):
        known = [(rank, distance[place]) for rank, place in enumerate(route) if place in distance]
        known = known or [(0, max(distance.values(), default=-1) + 1)]
        way = 1 if known[-1][1] >= known[0][1] else -1
        for rank, place in enumerate(route):
            behind = max((anchor for anchor in known if anchor[0] <= rank), default=None)
            ahead = min((anchor for anchor in known if anchor[0] > rank), default=None)
            start, there = behind or known[0]
            slope = (ahead[1] - there) / (ahead[0] - start) if behind and ahead else way
            distance.setdefault(place, there + slope * (rank - start))
    return {place: row for row, place in enumerate(sorted(distance, key=distance.__getitem__))}


def place_axes(
    ax: Axes | None, rows: Mapping[str, int], time_label: str, inches: float = 0.3
) -> Axes:
    """Axes with time across and the places from the top down, ``inches`` apart."""
    ax = style.axes(ax, (12, min(11, max(3.5, 2 + inches * len(rows)))))
    shown = list(rows)[:: -(-len(rows) // _MOST_LABELS)]
    ax.set_yticks([rows[place] for place in shown], [short(place) for place in shown], fontsize=9)
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=time_label)
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    ax.grid(color=style.NEUTRAL, linewidth=0.6)
    return ax


def name_trains(ax: Axes, starts: Sequence[tuple[str, float, float, int]]) -> None:
    """Name each ``(train, time, row, way)`` behind its start, where it covers no other name.

    ``way`` is 1 for a train that runs down the chart, and -1 for one that runs up.
    """
    bottom, top = ax.get_ylim()
    room = (bottom - top) * 2.5 * _LINE_POINTS / (ax.bbox.height * 72 / ax.figure.dpi)
    ax.set_ylim(bottom + room, top - room)
    ax.autoscale_view(scaley=False)
    taken: list[tuple[float, float]] = []
    for train, time, row, way in sorted(starts, key=lambda start: start[1]):
        x, y = ax.transData.transform((time, row)) * 72 / ax.figure.dpi
        for rise in (way * _LINE_POINTS * level for level in (0.7, 1.7)):
            if all(abs(y + rise - level) > _LINE_POINTS - 1 or x > end for end, level in taken):
                taken.append((x + 5.2 * len(short(train)), y + rise))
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
