"""Charts of searches and studies: a search's history, a trade-off, a sweep."""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from humpyard.errors import InputError, suggestion
from humpyard.presentation.language import conventions, current_language, speaking, tr
from humpyard.results import Status
from humpyard.views import style
from humpyard.views.style import name_places
from humpyard.yard.parts import Language

if TYPE_CHECKING:
    from humpyard.api.result import Result


# How a search closed in on its answer.


_COLOURS = {
    "peak": style.FORMATION,
    "shifts": style.RESULT,
    "missed": style.TROUBLE,
    "rehumped": style.MIXING,
}


def plot_history(
    result: "Result", *, ax: Axes | None = None, language: Language | None = None
) -> Axes:
    """Draw the best value and the bound against the time searched.

    Parameters
    ----------
    result : Result
        What ``solve`` returned, with or without a plan.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    language : {"fr", "en"}, optional
        The language of its words. By default it is the yard's.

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
    yard = getattr(result, "_yard", None)
    with speaking(language, yard.lang if yard else "en"):
        return _draw_history(result, ax)


def _draw_history(result: "Result", ax: Axes | None) -> Axes:
    history = result.history
    objectives = {
        "peak": tr("peak"),
        "shifts": tr("shifts"),
        "missed": tr("missed"),
        "unstaffed": tr("unstaffed"),
        "rehumped": tr("wagons re-humped"),
    }
    names = {name: objectives.get(name, name) for name in history["objective"]}
    if "shifts" in set(history["objective"]):
        # These are on other scales, and would squeeze the shifts out of sight.
        history = history[~history["objective"].isin(["peak", "rehumped"])]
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
            if column == "best":
                name = tr("{objective}: best {n:g}", objective=names[objective], n=last)
            else:
                name = tr("{objective}: bound {n:g}", objective=names[objective], n=last)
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
        ax.text(0.5, 0.5, tr("no value or bound was recorded"), ha="center", transform=ax.transAxes)
    drawn = ", ".join(names[objective] for objective in history["objective"].unique())
    ax.set(xlabel=tr("seconds"), xlim=(0, None), ylabel=drawn)
    decimal = conventions(current_language()).decimal
    ax.xaxis.set_major_formatter(lambda seconds, _: f"{seconds:g}".replace(".", decimal))
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.5, high + 0.5)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(color=style.NEUTRAL, linewidth=0.6)
    titles = {
        Status.OPTIMAL: tr("Search: optimal"),
        Status.FEASIBLE: tr("Search: feasible"),
        Status.INFEASIBLE: tr("Search: infeasible"),
        Status.UNKNOWN: tr("Search: unknown"),
    }
    style.heading(ax, titles[result.status], key)
    return ax


# What fewer formation tracks cost in shifts.


_TRADEOFF_COLUMNS = ("max_peak", "status", "shifts", "shifts_bound")


def plot_tradeoff(
    table: pd.DataFrame, *, ax: Axes | None = None, language: Language | None = None
) -> Axes:
    """Draw the fewest shifts found for each cap on the peak.

    Parameters
    ----------
    table : pandas.DataFrame
        What ``tradeoff`` returned, or some of its rows.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    language : {"fr", "en"}, optional
        The language of its words. By default it is English, since a table has no yard.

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
    if missing := [name for name in _TRADEOFF_COLUMNS if name not in table.columns]:
        raise InputError(f"this is not a table from tradeoff: it has no {', '.join(missing)}")
    with speaking(language):
        return _draw_tradeoff(table.sort_values("max_peak"), ax)


def _draw_tradeoff(table: pd.DataFrame, ax: Axes | None) -> Axes:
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

    draw(tr("fewest shifts found"), found, "shifts", color=style.RESULT, marker="o", zorder=3)
    unsettled = found[found["status"] != "optimal"]
    hollow = {"color": style.RESULT, "ls": "", "marker": "o", "mfc": "white", "zorder": 4}
    draw(tr("not settled: fewer may do"), unsettled, "shifts", **hollow)
    draw(tr("lower bound"), bounded, "shifts_bound", color=style.LIMIT, ls="--", marker=".")
    no_plan = {"color": style.TROUBLE, "ls": "", "ms": 10, "clip_on": False, "zorder": 3}
    draw(tr("no plan exists"), table[~planned & proved], None, marker="X", **no_plan)
    draw(tr("no plan found"), table[~planned & ~proved], None, marker="o", mfc="white", **no_plan)
    ax.margins(x=0.08, y=0.25)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    if found.empty and bounded.empty:
        ax.set_yticks([])
    ax.set(xlabel=tr("cap on the formation peak (tracks)"), ylabel=tr("shifts"))
    ax.grid(color=style.NEUTRAL, linewidth=0.6)
    style.heading(ax, tr("Shifts against formation tracks"), key)
    return ax


# A sweep's table as a chart: a bar for each scenario.


_MOST_LABELLED = 100


def _figures() -> dict[str, str]:
    """The words for each column that can be drawn."""
    return {
        "peak": tr("formation peak (tracks)"),
        "rehumped": tr("wagons re-humped"),
        "shifts": tr("shifts"),
        "missed": tr("missed wagons"),
        "left_behind": tr("wagons left behind"),
        "added_shifts": tr("added shifts"),
        "moved": tr("moved tasks"),
        "minutes_moved": tr("minutes moved"),
    }


def plot_sweep(
    table: pd.DataFrame,
    figure: str | None = None,
    *,
    ax: Axes | None = None,
    language: Language | None = None,
) -> Axes:
    """Draw one figure of a sweep, with a bar for each scenario.

    Parameters
    ----------
    table : pandas.DataFrame
        What ``sweep`` returned, or some of its rows.
    figure : str, optional
        The column to draw: ``"peak"``, ``"rehumped"``, ``"shifts"``, ``"missed"``,
        ``"left_behind"``, ``"added_shifts"``, ``"moved"``, ``"minutes_moved"``. By default that is
        the shifts if crews were planned, and else the peak or, in a yard with pull-backs, the
        wagons re-humped; or the moved tasks, if every scenario is one of delays.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    language : {"fr", "en"}, optional
        The language of its words. By default it is English, since a table has no yard.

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
    figures = [name for name in _figures() if name != "rehumped" or name in table.columns]
    if missing := [name for name in ("scenario", "status", *figures) if name not in table.columns]:
        raise InputError(f"this is not a table from sweep: it has no {', '.join(missing)}")
    figure = figure or _main_figure(table)
    if figure not in figures:
        advice = suggestion(figure, figures) or f"; choose from {', '.join(figures)}"
        raise InputError(f"cannot draw {figure!r}{advice}")
    with speaking(language):
        return _draw_sweep(table.reset_index(drop=True), figure, ax)


def _draw_sweep(table: pd.DataFrame, figure: str, ax: Axes | None) -> Axes:
    figures = _figures()
    ax = style.axes(ax, (9, min(1.8 + 0.28 * len(table), 30)))
    known, proved = table[figure].notna(), table["status"] == "optimal"
    replanned, unproved = table["moved"].notna(), tr("best found")
    if figure == "rehumped":
        # The status speaks of the milestone's own objective, which may be another.
        proved = (table["rehumped"] == table["rehumped_bound"]).fillna(False).astype(bool)
    elif figure == "peak" and "rehumped" in table.columns:
        proved, unproved = (
            pd.Series(False, table.index),
            tr("in the plan found, and not made least"),
        )
    key: dict[str, Artist] = {}
    for name, rows, colour in (
        (tr("proved least"), known & proved & ~replanned, style.RESULT),
        (unproved, known & ~proved & ~replanned, style.tint(style.RESULT)),
        (tr("re-planned after delays"), known & replanned, style.SERIES[1]),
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
            (key[tr("lower bound")],) = ax.plot(list(bounds), list(bounds.index), "|", ms=13, mew=2)
            key[tr("lower bound")].update({"color": style.LIMIT, "label": tr("lower bound")})
    reasons = {
        "infeasible": tr("no plan exists"),
        "unknown": tr("no plan found"),
        "error": tr("failed"),
    }
    for row, status in enumerate(table["status"]):
        if status in reasons:
            note = f" {reasons[status]}"
            ax.text(0, row, note, va="center", color=style.TROUBLE, fontsize=8.5)
    name_places(ax, "y", dict(enumerate(map(str, table["scenario"]))))
    longest = table[figure].max() if known.any() else 0
    ax.set(ylim=(max(len(table), 1) - 0.4, -0.6), xlim=(0, 1.08 * max(longest, 1)))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.set_xlabel(figures[figure])
    ax.grid(axis="x", color=style.NEUTRAL, linewidth=0.6)
    style.heading(ax, tr("{figure} by scenario", figure=figures[figure].capitalize()), key)
    return ax


def _main_figure(table: pd.DataFrame) -> str:
    solved = table[table["moved"].isna() & table["peak"].notna()]
    if solved.empty and table["moved"].notna().any():
        return "moved"
    if solved["shifts"].notna().any():
        return "shifts"
    return "rehumped" if "rehumped" in table.columns else "peak"
