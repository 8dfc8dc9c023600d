"""Shifts and how busy they are, by day and roster."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from humpyard.views import style
from humpyard.views.marks import Box, FittedLabel, draw_boxes, name_places
from humpyard.views.tables import staffing_grid
from humpyard.yard.arguments import as_plan
from humpyard.yard.plan import Plan


def plot_staffing(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draw a cell for each day and roster: its shifts out of its agents, and their utilisation.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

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
    grid = staffing_grid(plan)
    days = {day: rank for rank, day in enumerate(sorted(grid["day"].dropna().unique()))}
    rosters = {name: rank for rank, name in enumerate(sorted(grid["roster"].dropna().unique()))}
    names = style.LETTER_INCHES * max((len(style.shortened(name)) for name in rosters), default=0)
    width = max(9, 3.5 + 0.95 * len(days), 7 + names)
    ax = style.axes(ax, (min(26, width), 2.2 + 0.6 * len(rosters)))
    # Totals stand a little apart, and stay wide enough to read however many days there are.
    wide = max(1, len(days) / 20)
    all_days, all_rosters = len(days) - 0.35 + wide / 2, len(rosters) + 0.15
    boxes, colours = [], []
    for cell in grid.to_dict("records"):
        x, half = (all_days, wide / 2) if pd.isna(cell["day"]) else (days[cell["day"]], 0.5)
        y = rosters.get(cell["roster"], all_rosters)
        boxes.append(Box(x - half, y - 0.5, x + half, y + 0.5))
        colours.append(shade(cell["utilisation"]))
        text = cell["text"].splitlines()
        ax.add_artist(FittedLabel(boxes[-1], text, style.ink_on(colours[-1]), (10, 8, 7)))
    draw_boxes(ax, boxes, "utilisation", facecolor=colours, edgecolor="white", linewidth=1 / wide)
    ax.set(xlim=(-0.5, all_days + wide / 2), ylim=(all_rosters + 0.5, -0.5))
    dates: dict[float, str] = {rank: f"{day:%a %d/%m}" for day, rank in days.items()}
    name_places(ax, "x", {**dates, all_days: "all days"}, points=48)
    name_places(ax, "y", {**{y: name for name, y in rosters.items()}, all_rosters: "all rosters"})
    ax.spines[:].set_visible(False)
    key: dict[str, Artist] = {
        f"{share:.0%} of the time at work": Patch(color=shade(share)) for share in (0.25, 0.5, 1)
    }
    style.heading(ax, "Staffing: shifts of the agents available, and utilisation", key)
    return ax


def shade(utilisation: float) -> str:
    """Darker for busier; squared, because good plans differ in the top half of the scale."""
    if pd.isna(utilisation):
        return style.ON_DUTY
    return style.tint(style.RESULT, 0.08 + 0.92 * min(1, utilisation) ** 2)
