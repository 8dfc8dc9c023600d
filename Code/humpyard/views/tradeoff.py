"""What fewer formation tracks cost in shifts."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from humpyard.errors import InputError
from humpyard.views import style

_COLUMNS = ("max_peak", "status", "shifts", "shifts_bound")


def plot_tradeoff(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the fewest shifts found for each cap on the peak.

    Parameters
    ----------
    table : pandas.DataFrame
        What ``tradeoff`` returned, or some of its rows.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If ``table`` is anything else.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError("expected the DataFrame that tradeoff returns")
    if missing := [name for name in _COLUMNS if name not in table.columns]:
        raise InputError(f"this is not a table from tradeoff: it has no {', '.join(missing)}")
    table = table.sort_values("max_peak")
    planned = table["shifts"].notna()
    found, bounded = table[planned], table.dropna(subset="shifts_bound")
    proved = table["status"] == "infeasible"
    ax = style.axes(ax, (9, 5))
    key: dict[str, Artist] = {}

    def draw(name: str, rows: pd.DataFrame, column: str | None, **look: object) -> None:
        if not rows.empty:
            # A cap with no plan has no number of shifts: its mark goes on the axis.
            heights = list(rows[column]) if column else [0] * len(rows)
            where = ax.transData if column else ax.get_xaxis_transform()
            (key[name],) = ax.plot(list(rows["max_peak"]), heights, transform=where, label=name)
            key[name].update(look)

    draw("fewest shifts found", found, "shifts", color=style.RESULT, marker="o", zorder=3)
    unsettled = found[found["status"] != "optimal"]
    hollow = {"color": style.RESULT, "ls": "", "marker": "o", "mfc": "white", "zorder": 4}
    draw("not settled: fewer may do", unsettled, "shifts", **hollow)
    draw("lower bound", bounded, "shifts_bound", color=style.LIMIT, ls="--", marker=".")
    no_plan = {"color": style.TROUBLE, "ls": "", "ms": 10, "clip_on": False, "zorder": 3}
    draw("no plan exists", table[~planned & proved], None, marker="X", **no_plan)
    draw("no plan found", table[~planned & ~proved], None, marker="o", mfc="white", **no_plan)
    ax.margins(x=0.08, y=0.25)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    if found.empty and bounded.empty:
        ax.set_yticks([])
    ax.set(xlabel="cap on the formation peak (tracks)", ylabel="shifts")
    ax.grid(color=style.NEUTRAL, linewidth=0.6)
    style.heading(ax, "Shifts against formation tracks", key)
    return ax
