"""Charts of how busy a plan keeps the tracks and the agents."""

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from humpyard.clock import Span, to_datetime
from humpyard.presentation.lanes import site_colours
from humpyard.presentation.language import localised, speaking, tr, tr_count
from humpyard.presentation.words import period_words
from humpyard.views import style, tables
from humpyard.views.style import (
    Box,
    FittedLabel,
    date_number,
    draw_boxes,
    draw_closures,
    name_places,
)
from humpyard.views.tables import staffing_grid
from humpyard.views.words import Moment, period
from humpyard.yard.arguments import as_plan
from humpyard.yard.parts import Language
from humpyard.yard.plan import Plan

_BAND = 0.8
"""The share of a site's unit of height that its scale takes; its name takes the rest."""


def plot_occupancy(
    plan: Plan,
    *,
    start: Moment = None,
    end: Moment = None,
    ax: Axes | None = None,
    language: Language | None = None,
) -> Axes:
    """Draw the tracks in use against those available, in a band for each site.

    The peaks shown are those of the time range.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    start, end : datetime, date or str, optional
        The time range, on the yard's clock; text is day first, as in ``"31/08/2027 14:30"``. A day
        with no time is shown whole. By default the range is the plan's.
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
        If there is no plan, or the range misses it.
    """
    plan = as_plan(plan)
    since, until = period(plan, start, end)
    with speaking(language, plan.yard.lang):
        colours = site_colours(plan.yard)
        ax = style.axes(ax, (14, 2 + 2 * len(colours)))
        style.time_axis(ax, to_datetime(since), to_datetime(until))
        ax.set(ylim=(0, len(colours)), ylabel=tr("tracks in use"))
        key: dict[str, Artist] = {}
        ticks: dict[float, str] = {}
        for floor, (site, colour) in enumerate(reversed(colours.items())):
            _draw_band(ax, plan, site, colour, (since, until), floor, key, ticks)
        name_places(ax, "y", ticks)
        ax.grid(axis="y", color=style.NEUTRAL, linewidth=0.6)
        style.heading(ax, f"{tr('Occupancy')}, {period_words(since, until)}", key)
        return ax


def _draw_band(
    ax: Axes,
    plan: Plan,
    site: str,
    colour: str,
    span: Span,
    floor: int,
    key: dict[str, Artist],
    ticks: dict[float, str],
) -> None:
    """Draw one site from ``floor`` up, and add to the chart's ``key`` and ``ticks``."""
    table = tables.occupancy(plan, site, *span)
    edges = [_x(minute) for minute in table["minute"]]
    trains, tracks = table["trains"], table["tracks"]
    peak, capacity = int(trains.max()), plan.yard.site(site).tracks
    top = max(peak, capacity, 1)
    band = Affine2D().scale(1, _BAND / top).translate(0, floor) + ax.transData
    for level in MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]).tick_values(0, top):
        if 0 <= level <= top:
            ticks[floor + _BAND * level / top] = f"{level:g}"

    closed = [
        Box(_x(start), floor + _BAND, _x(end), floor)
        for start, end in plan.yard.site_closed(site, *span)
    ]
    if closed:
        key[tr("site closed")] = draw_closures(ax, closed, tr("site closed"))
    shared: dict[str, Any] = {"transform": band, "zorder": 2}
    ax.stairs(trains[:-1], edges, fill=True, color=colour, label=style.literal(site), **shared)
    if (trains > tracks).any():
        within = trains.clip(upper=tracks)[:-1]
        name = tr("over capacity")
        ax.stairs(
            trains[:-1],
            edges,
            baseline=within,
            fill=True,
            color=style.TROUBLE,
            label=name,
            **shared,
        )
        key[name] = Patch(color=style.TROUBLE)
    name = tr("tracks available")
    (key[name],) = ax.step(
        edges, tracks, "--", where="post", color=style.LIMIT, linewidth=1.2, label=name, **shared
    )
    ax.text(
        0.004,
        floor + _BAND + 0.02,
        style.literal(peak_words(site, peak, capacity)),
        transform=ax.get_yaxis_transform(),
        va="bottom",
        fontsize=10,
    )


def peak_words(site: str, peak: int, tracks: int) -> str:
    return tr_count(
        "{site}: peak {peak} on {n} track",
        "{site}: peak {peak} on {n} tracks",
        tracks,
        site=style.shortened(site),
        peak=peak,
    )


def _x(minute: int) -> float:
    return date_number(to_datetime(minute))


def plot_staffing(plan: Plan, *, ax: Axes | None = None, language: Language | None = None) -> Axes:
    """Draw a cell for each day and roster: its shifts out of its agents, and their utilisation.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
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
        If there is no plan, or it has no shifts.
    """
    plan = as_plan(plan)
    with speaking(language, plan.yard.lang):
        return _draw_staffing(staffing_grid(plan), ax)


def _draw_staffing(grid: pd.DataFrame, ax: Axes | None) -> Axes:
    days = {day: rank for rank, day in enumerate(sorted(grid["day"].dropna().unique()))}
    rosters = {name: rank for rank, name in enumerate(sorted(grid["roster"].dropna().unique()))}
    longest_name = max((len(style.shortened(name)) for name in rosters), default=0)
    width = max(9, 3.5 + 0.95 * len(days), 7 + style.LETTER_INCHES * longest_name)
    ax = style.axes(ax, (min(26, width), 2.2 + 0.6 * len(rosters)))
    # Totals stand a little apart, and stay wide enough to read however many days there are.
    total_width = max(1, len(days) / 20)
    all_days, all_rosters = len(days) - 0.35 + total_width / 2, len(rosters) + 0.15
    boxes, colours = [], []
    for cell in grid.to_dict("records"):
        is_total = pd.isna(cell["day"])
        x = all_days if is_total else days[cell["day"]]
        half = total_width / 2 if is_total else 0.5
        y = rosters.get(cell["roster"], all_rosters)
        boxes.append(Box(x - half, y - 0.5, x + half, y + 0.5))
        colours.append(shade(cell["utilisation"]))
        text = [cell["text"]]
        ax.add_artist(FittedLabel(boxes[-1], text, style.ink_on(colours[-1]), (10, 8, 7)))
    draw_boxes(
        ax, boxes, "utilisation", facecolor=colours, edgecolor="white", linewidth=1 / total_width
    )
    ax.set(xlim=(-0.5, all_days + total_width / 2), ylim=(all_rosters + 0.5, -0.5))
    dates: dict[float, str] = {rank: localised(day, "%a %d/%m") for day, rank in days.items()}
    name_places(ax, "x", {**dates, all_days: tr("all days")}, points=48)
    name_places(
        ax, "y", {**{y: name for name, y in rosters.items()}, all_rosters: tr("all rosters")}
    )
    ax.spines[:].set_visible(False)
    key: dict[str, Artist] = {
        tr("{share:.0%} of the time at work", share=share): Patch(color=shade(share))
        for share in (0.25, 0.5, 1)
    }
    style.heading(ax, tr("Staffing: shifts of the agents available, and utilisation"), key)
    return ax


def shade(utilisation: float) -> str:
    """Darker for busier; squared, because good plans differ in the top half of the scale."""
    if pd.isna(utilisation):
        return style.ON_DUTY
    return style.tint(style.RESULT, 0.08 + 0.92 * min(1, utilisation) ** 2)
