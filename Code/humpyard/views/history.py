"""How a search closed in on its answer."""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from humpyard.errors import InputError
from humpyard.views import style

if TYPE_CHECKING:
    from humpyard.api.result import Result

_COLOURS = {"peak": style.FORMATION, "shifts": style.RESULT, "missed": style.TROUBLE}


def plot_history(result: "Result", *, ax: Axes | None = None) -> Axes:
    """Draw the best value and the bound against the time searched.

    Parameters
    ----------
    result : Result
        What ``solve`` returned, with or without a plan.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If ``result`` has no history, as a plan has not.
    """
    if not isinstance(getattr(result, "history", None), pd.DataFrame):
        raise InputError("there is no history to draw: expected what solve returns")
    history = result.history
    if "shifts" in set(history["objective"]):
        # The peak is on another scale, and would squeeze the shifts out of sight.
        history = history[history["objective"] != "peak"]
    ax = style.axes(ax, (9, 5))
    end = max([result.seconds, *history["seconds"]])
    key: dict[str, Artist] = {}
    for objective, steps in history.groupby("objective", sort=False):
        colour = _COLOURS.get(str(objective), style.SERIES[1])
        for column, look in (("best", "o-"), ("bound", "--")):
            known = steps.dropna(subset=column)
            if known.empty:
                continue
            changes = known[known[column] != known[column].shift()]
            last = known[column].iloc[-1]
            name = f"{objective}: {column} {last:g}"
            (key[name],) = ax.step(
                [*changes["seconds"], end],
                [*changes[column], last],
                look,
                where="post",
                color=colour,
                markersize=4,
                markevery=slice(0, -1),
                label=style.literal(name),
            )
    if not key:
        ax.text(0.5, 0.5, "no value or bound was recorded", ha="center", transform=ax.transAxes)
    ax.set(xlabel="seconds", xlim=(0, None), ylabel=", ".join(history["objective"].unique()))
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.5, high + 0.5)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(color=style.NEUTRAL, linewidth=0.6)
    style.heading(ax, f"Search: {result.status}", key)
    return ax
