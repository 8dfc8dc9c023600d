"""A sweep's table as a chart: a bar for each scenario."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from humpyard.errors import InputError, suggestion
from humpyard.views import style
from humpyard.views.marks import name_places

_FIGURES = {
    "peak": "formation peak (tracks)",
    "shifts": "shifts",
    "missed": "missed wagons",
    "left_behind": "wagons left behind",
    "added_shifts": "added shifts",
    "moved": "moved tasks",
    "minutes_moved": "minutes moved",
}
_NO_FIGURE = {"infeasible": "no plan exists", "unknown": "no plan found", "error": "failed"}
_MOST_LABELLED = 100


def plot_sweep(table: pd.DataFrame, figure: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw one figure of a sweep, with a bar for each scenario.

    Parameters
    ----------
    table : pandas.DataFrame
        What ``sweep`` returned, or some of its rows.
    figure : str, optional
        The column to draw: ``"peak"``, ``"shifts"``, ``"missed"``, ``"left_behind"``,
        ``"added_shifts"``, ``"moved"``, ``"minutes_moved"``. By default that is the shifts if crews
        were planned, and else the peak; or the moved tasks, if every scenario is one of delays.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If ``table`` is anything else, or ``figure`` is unknown.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError("expected the DataFrame that sweep returns")
    if missing := [name for name in ("scenario", "status", *_FIGURES) if name not in table.columns]:
        raise InputError(f"this is not a table from sweep: it has no {', '.join(missing)}")
    figure = figure or _main_figure(table)
    if figure not in _FIGURES:
        advice = suggestion(figure, _FIGURES) or f"; choose from {', '.join(_FIGURES)}"
        raise InputError(f"cannot draw {figure!r}{advice}")
    table = table.reset_index(drop=True)
    ax = style.axes(ax, (9, min(1.8 + 0.28 * len(table), 30)))
    known, proved = table[figure].notna(), table["status"] == "optimal"
    replanned = table["moved"].notna()
    key: dict[str, Artist] = {}
    for name, rows, colour in (
        ("proved least", known & proved & ~replanned, style.RESULT),
        ("best found", known & ~proved & ~replanned, style.tint(style.RESULT)),
        ("re-planned after delays", known & replanned, style.SERIES[1]),
    ):
        if rows.any():
            values = table.loc[rows, figure].astype(float)
            bars = ax.barh(list(values.index), list(values), 0.7, color=colour, label=name)
            if len(table) <= _MOST_LABELLED:
                ax.bar_label(bars, padding=3, fontsize=8.5)
            key[name] = Patch(facecolor=colour)
    if f"{figure}_bound" in table.columns:
        bounds = table.loc[known & ~proved, f"{figure}_bound"].dropna().astype(float)
        if not bounds.empty:
            (key["lower bound"],) = ax.plot(list(bounds), list(bounds.index), "|", ms=13, mew=2)
            key["lower bound"].update({"color": style.LIMIT, "label": "lower bound"})
    for row, status in enumerate(table["status"]):
        if status in _NO_FIGURE:
            note = f" {_NO_FIGURE[status]}"
            ax.text(0, row, note, va="center", color=style.TROUBLE, fontsize=8.5)
    name_places(ax, "y", dict(enumerate(map(str, table["scenario"]))))
    longest = table[figure].max() if known.any() else 0
    ax.set(ylim=(max(len(table), 1) - 0.4, -0.6), xlim=(0, 1.08 * max(longest, 1)))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.set_xlabel(_FIGURES[figure])
    ax.grid(axis="x", color=style.NEUTRAL, linewidth=0.6)
    style.heading(ax, f"{_FIGURES[figure].capitalize()} by scenario", key)
    return ax


def _main_figure(table: pd.DataFrame) -> str:
    solved = table[table["moved"].isna() & table["peak"].notna()]
    if solved.empty and table["moved"].notna().any():
        return "moved"
    return "shifts" if solved["shifts"].notna().any() else "peak"
