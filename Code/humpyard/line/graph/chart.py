"""The occupation chart of a resolved graph."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from humpyard.line.charts import BAR_HEIGHT, bar, place_axes, rows_along, short
from humpyard.line.graph.resolve import Resolution
from humpyard.line.inputs import require_result
from humpyard.views import style

_LETTERS_ACROSS = 150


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
            if time > letter * len(short(train)) and len(rows) <= 40:
                ax.text(
                    start + time / 2,
                    row,
                    short(train),
                    ha="center",
                    va="center",
                    fontsize=8,
                    zorder=4,
                )
    key: dict[str, Artist] = {}
    for name, bars, colour in (
        ("running", running, style.SERIES[2]),
        ("waiting", waiting, style.TROUBLE),
    ):
        drawn = PolyCollection(
            bars, facecolor=style.tint(colour, 0.45), edgecolor=colour, linewidth=0.6
        )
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
