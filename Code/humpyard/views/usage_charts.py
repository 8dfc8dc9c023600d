"""Tables and charts of how busy a plan keeps the tracks and the agents."""

from collections import Counter
from datetime import date
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from humpyard.clock import DAY, Span, day_of, show_day, to_datetime
from humpyard.intervals import profile
from humpyard.presentation.agenda import duty, repeats, require_shifts
from humpyard.presentation.lanes import extent, site_colours
from humpyard.presentation.language import localised, period_words, speaking, tr, tr_count
from humpyard.presentation.mixing import Gauge, mixing_gauge
from humpyard.views import style
from humpyard.views.style import (
    Box,
    FittedLabel,
    date_number,
    draw_boxes,
    draw_closures,
    name_places,
)
from humpyard.views.words import Moment, period
from humpyard.yard.parts import Language, TrainId
from humpyard.yard.plan import Plan, as_plan

# The tables behind the charts and the report. Times are minutes, as in the rest of the package.


def staffing(plan: Plan) -> pd.DataFrame:
    """Count shifts, work and utilisation for each day and roster that starts a shift.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.

    Returns
    -------
    pandas.DataFrame
        The columns are ``day``, ``roster``, ``agents`` (how many shifts the roster may start that
        day), ``shifts``, ``work_minutes``, ``shift_minutes`` and ``utilisation`` (the first of
        these minutes over the second, from 0 to 1). A night shift counts on its first day.
        A task counts for each of its agents; walks and breaks are not work. The days of a standard
        week are text, such as ``Tue``.

    Raises
    ------
    InputError
        If there is no plan, or it has no shifts.
    """
    plan = as_plan(plan)
    table = _staffing(plan)
    return table.assign(day=table["day"].map(show_day)) if plan.yard.repeats else table


def _staffing(plan: Plan) -> pd.DataFrame:
    require_shifts(plan)
    rosters = {roster.name: roster for roster in plan.yard.rosters}
    rows = []
    for shift, work in plan.by_shift.items():
        start, end = duty(plan, shift)
        roster = rosters.get(shift.roster)
        agents = plan.yard.agents_on(roster, shift.day) if roster else 0
        minutes = sum(activity.duration for activity in work)
        rows.append((shift.day, shift.roster, agents, 1, minutes, end - start))
    columns = ["day", "roster", "agents", "shifts", "work_minutes", "shift_minutes"]
    table = pd.DataFrame(rows, columns=columns).groupby(columns[:3], as_index=False).sum()
    return table.assign(utilisation=table["work_minutes"] / table["shift_minutes"])


def staffing_grid(plan: Plan) -> pd.DataFrame:
    """``staffing`` with totals, which have no roster or no day, and a ``text`` for each cell.

    It also has the days and rosters that start no shift, whose utilisation is not a number.
    """
    table = _staffing(plan)
    worked = set(zip(table["day"], table["roster"], strict=True))
    idle = [
        (day, roster.name, plan.yard.agents_on(roster, day), 0, 0, 0)
        for day in sorted({*table["day"], *_days(plan)})
        for roster in plan.yard.rosters
        if (day, roster.name) not in worked
    ]
    if idle:
        table = pd.concat([table, pd.DataFrame(idle, columns=table.columns[:-1])])
    sums = ["shifts", "work_minutes", "shift_minutes"]
    totals = [table.groupby(key, as_index=False)[sums].sum() for key in ("day", "roster")]
    grid = pd.concat([table, *totals, table[sums].sum().to_frame().T], ignore_index=True)
    grid["utilisation"] = grid["work_minutes"] / grid["shift_minutes"]
    cells = grid[["shifts", "agents", "utilisation"]].to_numpy(object)
    grid["text"] = [_staffing_text(*cell) for cell in cells]
    return grid


def _staffing_text(shifts: int, agents: float, utilisation: float) -> str:
    text = str(shifts) if pd.isna(agents) else tr("{n} of {agents:.0f}", n=shifts, agents=agents)
    return f"{text}\n{localised(utilisation, '.0%')}" if shifts else text


def _days(plan: Plan) -> list[date]:
    """Every day from the first train or task to the last."""
    start, end = extent(plan, shifts=False)
    return [day_of(zero) for zero in range(start // DAY * DAY, end, DAY)]


def occupancy(plan: Plan, site: str, since: int, until: int) -> pd.DataFrame:
    """A site's ``trains`` and usable ``tracks`` from each ``minute`` on, up to ``until``."""
    trains = dict(
        profile(
            (stay.start + lag, stay.end + lag, 1)
            for stay in plan.folded_stays
            if stay.site == site
            for lag in repeats(plan, (stay.start, stay.end), since, until)
        )
    )
    lost = dict(profile(plan.yard.lost_tracks(site)))
    levels = _steps({"trains": trains, "lost": lost}, since, until)
    tracks = (plan.yard.site(site).tracks - levels["lost"]).clip(lower=0)
    return levels[["trains"]].assign(tracks=tracks).reset_index(names="minute")


def _steps(columns: dict[str, dict[int, int]], since: int, until: int) -> pd.DataFrame:
    """Each column's level from each minute on. The last row only repeats the one before."""
    minutes = sorted({since, until}.union(*columns.values()))
    levels = pd.DataFrame(columns, index=minutes, dtype=float)
    levels = levels.ffill().fillna(0).astype(int).loc[since:until]
    levels.iloc[-1] = levels.iloc[-2]
    return levels


class Band(NamedTuple):
    """A site, or the mixing track, in a chart of occupancy. Its scale goes up to ``top``.

    From each of the ``minutes`` on, so much is ``used`` of what is ``available``, which has no
    limit if it is None. ``unit`` follows each number on the scale, and ``meaning`` one that is
    pointed at. ``limit`` is the legend's name for what is available.
    """

    name: str
    title: str
    colour: str
    minutes: list[int]
    used: list[float]
    available: list[float] | None
    top: float
    closed: list[Span]
    meaning: str
    limit: str
    unit: str = ""


def bands(plan: Plan, since: int, until: int) -> list[Band]:
    """From the top of the chart down."""
    found = []
    for site, colour in site_colours(plan.yard).items():
        table = occupancy(plan, site, since, until)
        peak, tracks = int(table["trains"].max()), plan.yard.site(site).tracks
        band = Band(
            name=site,
            title=peak_words(site, peak, tracks),
            colour=colour,
            minutes=table["minute"].tolist(),
            used=table["trains"].tolist(),
            available=table["tracks"].tolist(),
            top=max(peak, tracks, 1),
            closed=plan.yard.site_closed(site, since, until),
            meaning=tr("tracks in use"),
            limit=tr("tracks available"),
        )
        found.append(band)
        if site == plan.yard.formation.name and (gauge := mixing_gauge(plan)):
            found.append(_mixing_band(plan, gauge, since, until))
    return found


def _mixing_band(plan: Plan, gauge: Gauge, since: int, until: int) -> Band:
    load = profile(
        (level.start + lag, level.end + lag, gauge.amount(level))
        for level in gauge.levels
        for lag in repeats(plan, (level.start, level.end), since, until)
    )
    amounts = _steps({"amount": dict(load)}, since, until)["amount"]
    peak, scale = int(amounts.max()), 100 if gauge.is_length else 1
    return Band(
        name=tr("Mixing track"),
        title=gauge.peak_words(peak),
        colour=style.MIXING,
        minutes=amounts.index.tolist(),
        used=(amounts / scale).tolist(),
        available=None if gauge.limit is None else [gauge.limit / scale] * len(amounts),
        top=max(peak, gauge.limit or 0, scale) / scale,
        closed=plan.yard.site_closed(plan.yard.formation.name, since, until),
        meaning=tr("on the mixing track"),
        limit=tr("length of the mixing track"),
        unit=" m" if gauge.is_length else "",
    )


class Flow(NamedTuple):
    """So many ``wagons`` go from an arrival to a departure, or have ``missed`` it.

    Stock has no arrival, and wagons that stay have no departure. They are in the yard from the
    minute ``comes``, and leave ``weeks_later`` than the departure's own time.
    """

    arrival: TrainId | None
    departure: TrainId | None
    missed: bool
    wagons: int
    comes: int
    weeks_later: int


def flows(plan: Plan) -> list[Flow]:
    onward = {missed.wagon: missed.onward for missed in plan.missed if missed.wagon.booked}
    counts: Counter[Flow] = Counter()
    for wagon in plan.yard.wagons:
        comes = plan.yard.comes(wagon)
        flow = Flow(wagon.arrival, wagon.departure, False, 0, comes, wagon.weeks_later)
        goes_on = onward.get(wagon) in plan.yard.feeders
        if wagon.departure:
            counts[flow._replace(missed=wagon in onward)] += wagon.count
        elif wagon.arrival and not goes_on:
            counts[flow] += wagon.count
        if goes_on:
            counts[flow._replace(departure=onward[wagon])] += wagon.count
    order = sorted(counts, key=lambda flow: (flow.arrival or (), flow.departure or (), flow[2:]))
    return [flow._replace(wagons=counts[flow]) for flow in order]


# The charts.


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

    The peaks shown are those of the time range. A mixing track has a band too: its metres in use
    against its length or, if no wagon has a length, its wagons.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    start, end : datetime, date or str, optional
        The time range, on the yard's clock; text is day first, as in ``"31/08/2027 14:30"``. A day
        with no time is shown whole. A standard week takes weekdays, as in ``"Tue 14:30"``. By
        default the range is the plan's.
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
        shown = bands(plan, since, until)
        ax = style.axes(ax, (14, 2 + 2 * len(shown)))
        style.time_axis(ax, to_datetime(since), to_datetime(until))
        scale = tr("in use") if plan.yard.pull_back_windows else tr("tracks in use")
        ax.set(ylim=(0, len(shown)), ylabel=scale)
        key: dict[str, Artist] = {}
        ticks: dict[float, str] = {}
        for floor, band in enumerate(reversed(shown)):
            _draw_band(ax, band, floor, key, ticks)
        name_places(ax, "y", ticks)
        ax.grid(axis="y", color=style.NEUTRAL, linewidth=0.6)
        style.heading(ax, f"{tr('Occupancy')}, {period_words(since, until)}", key)
        return ax


def _draw_band(
    ax: Axes, band: Band, floor: int, key: dict[str, Artist], ticks: dict[float, str]
) -> None:
    """Draw one band from ``floor`` up, and add to the chart's ``key`` and ``ticks``."""
    edges = [_x(minute) for minute in band.minutes]
    scale = Affine2D().scale(1, _BAND / band.top).translate(0, floor) + ax.transData
    for level in MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]).tick_values(0, band.top):
        if 0 <= level <= band.top:
            ticks[floor + _BAND * level / band.top] = f"{level:g}{band.unit}"

    if closed := [Box(_x(start), floor + _BAND, _x(end), floor) for start, end in band.closed]:
        key[tr("site closed")] = draw_closures(ax, closed, tr("site closed"))
    shared: dict[str, Any] = {"transform": scale, "zorder": 2}
    used, name = band.used[:-1], style.literal(band.name)
    ax.stairs(used, edges, fill=True, color=band.colour, label=name, **shared)
    if band.available is not None:
        within = list(map(min, used, band.available[:-1], strict=True))
        if within != used:
            name = tr("over capacity")
            over: dict[str, Any] = {"baseline": within, "color": style.TROUBLE, "label": name}
            ax.stairs(used, edges, fill=True, **over, **shared)
            key[name] = Patch(color=style.TROUBLE)
        dashes = ":" if band.unit else "--"
        line: dict[str, Any] = {"color": style.LIMIT, "linewidth": 1.2, "label": band.limit}
        (key[band.limit],) = ax.step(edges, band.available, dashes, where="post", **line, **shared)
    ax.text(
        0.004,
        floor + _BAND + 0.02,
        style.literal(band.title),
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
