"""The time-distance chart of a timetable."""

from itertools import groupby

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from humpyard.line.charts import place_axes
from humpyard.line.inputs import require_result
from humpyard.line.sat.network import Run, Station
from humpyard.line.sat.timetable import Timetable
from humpyard.views import style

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


def _path(run: Run, rows: dict[str, int]) -> list[tuple[float, float]]:
    points: list[tuple[float, float]] = []
    for place, stay in groupby(range(len(run.places)), run.places.__getitem__):
        slots = list(stay)
        first, last = slots[0] - 0.5, slots[-1] + 0.5
        if isinstance(place, Station):
            points += [(first, rows[place.name]), (last, rows[place.name])]
            continue
        # A run that the horizon cuts short goes on beyond it.
        start, end = rows[place.start], rows[place.end]
        hidden = (end - start) * max(0.0, 1 - len(slots) / place.time)
        cut_before = slots[0] == 0
        points += [(first, start + hidden * cut_before), (last, end - hidden * (not cut_before))]
    return points
