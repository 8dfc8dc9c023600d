"""The time-distance chart of a rescheduling."""

from itertools import chain

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from humpyard.line.charts import BAR_HEIGHT, bar, name_trains, place_axes, rows_along
from humpyard.line.inputs import require_result
from humpyard.line.zones.reschedule import Rescheduling
from humpyard.views import style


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
        way = 1 if heights[0] <= heights[-1] else -1
        colour = style.SERIES[0 if way == 1 else 2]
        stays, losses = [], []
        for index, row in zip(run, heights, strict=True):
            step, (arrival, departure) = steps[index], times[index]
            stays.append(bar(arrival, departure, row))
            if (due := arrival + step.min_departure - step.min_arrival) < departure:
                losses.append(bar(max(due, arrival), departure, row, 0.3))
        ax.add_collection(
            PolyCollection(
                stays, facecolor=style.tint(colour, 0.4), edgecolor=colour, linewidth=0.5
            )
        )
        ax.add_collection(PolyCollection(losses, facecolor=style.TROUBLE, zorder=3))
        edges = [row + side * way * BAR_HEIGHT / 2 for row in heights for side in (-1, 1)]
        planned = [(steps[index].min_arrival, steps[index].min_departure) for index in run]
        for spans, dashes in (([times[index] for index in run], "-"), (planned, ":")):
            ax.plot(list(chain(*spans)), edges, dashes, color=colour, linewidth=1)
        starts.append((train, times[run[0]][0], edges[0], way))
    key: dict[str, Artist] = {
        "down the chart": Patch(
            facecolor=style.tint(style.SERIES[0], 0.4), edgecolor=style.SERIES[0]
        ),
        "up the chart": Patch(
            facecolor=style.tint(style.SERIES[2], 0.4), edgecolor=style.SERIES[2]
        ),
        "time lost": Patch(facecolor=style.TROUBLE),
        "timetable": Line2D([], [], linestyle=":", color=style.INK),
    }
    name_trains(ax, starts)
    style.heading(ax, f"Weighted delay {result.objective:,} s ({result.status})", key)
    return ax
