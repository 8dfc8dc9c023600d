"""A re-plan as a before-and-after chart."""

from typing import TYPE_CHECKING

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from humpyard.api.replan.result import changed_tasks, resized_tasks
from humpyard.clock import Span, to_datetime, to_minute
from humpyard.errors import InputError
from humpyard.views import style
from humpyard.views.style import Box, date_number, draw_boxes, draw_closures, name_places
from humpyard.yard.parts import TrainId
from humpyard.yard.plan import Plan

if TYPE_CHECKING:
    from humpyard.api.replan.result import Replanned

_MARGIN_MINUTES = 45
# The top and bottom of each half of a row, from its middle.
_BEFORE, _AFTER = (-0.36, -0.03), (0.03, 0.36)


def plot_changes(result: "Replanned", *, ax: Axes | None = None) -> Axes:
    """Draw a row for each train that a re-plan touches: its tasks before above, and after below.

    Parameters
    ----------
    result : Replanned
        What ``replan`` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If ``result`` is anything else, or has no plan.
    """
    before = getattr(result, "before", None)
    after = getattr(result, "plan", None)
    if before is None or after is None:
        raise InputError("there are no changes to draw: expected what replan returns, with a plan")
    rows = _rows(before, after)
    ax = style.axes(ax, (11, min(2.4 + 0.36 * len(rows), 30)))
    now = to_minute(result.now)
    start, end = _extent(before, after, rows, now)
    key = _draw_tasks(ax, before, after, rows) | _draw_trains(ax, before, after, rows)
    key |= _draw_outages(ax, after, rows, (start, end))
    key["now"] = ax.axvline(_x(now), color=style.LIMIT, ls="--", lw=1, label="now")
    style.time_axis(ax, to_datetime(start), to_datetime(end))
    ax.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    name_places(ax, "y", {row: _name(train, before, after) for train, row in rows.items()})
    for row in list(rows.values())[1::2]:
        ax.axhspan(row - 0.5, row + 0.5, color=style.ON_DUTY, lw=0, zorder=0)
    title = f"Moved tasks {result.moved}, missed wagons {result.missed}"
    if result.added_shifts is not None:
        title += f", added shifts {result.added_shifts}"
    if result.delay:
        title += f", delay {result.delay} min"
    style.heading(ax, title if rows else "No train is affected", key)
    return ax


def _rows(before: Plan, after: Plan) -> dict[TrainId, int]:
    trains = {
        old.train for old, new in changed_tasks(before, after) if not new or new.start != old.start
    }
    times = after.yard.times | before.yard.times
    trains |= {t for t in times if before.yard.times.get(t) != after.yard.times.get(t)}
    trains |= {new.train for _, new in resized_tasks(before, after)}
    newly_missed = set(after.missed) - set(before.missed)
    trains |= {missed.wagon.departure for missed in newly_missed if missed.wagon.departure}
    ordered = sorted(trains, key=lambda train: (train.direction, times[train], train))
    return {train: row for row, train in enumerate(ordered)}


def _name(train: TrainId, before: Plan, after: Plan) -> str:
    if train not in after.yard.times:
        return f"{train} (cancelled)"
    missed = sum(lost.wagon.count for lost in after.missed if lost.wagon.departure == train)
    late = sum(delay.time - delay.due for delay in after.delays if delay.train == train)
    notes = []
    if train not in before.yard.times:
        notes.append("extra")
    if late:
        notes.append(f"+{late} min")
    if missed:
        notes.append(f"{missed} missed")
    return f"{train} ({', '.join(notes)})" if notes else train.label


def _extent(before: Plan, after: Plan, rows: dict[TrainId, int], now: int) -> Span:
    # A task that was released or reported has changed in the past too.
    edges = [now, *(min(old.start, now) for old, new in changed_tasks(before, after) if new)]
    for plan in (before, after):
        trains = [train for train in plan.yard.trains if train.id in rows]
        edges += [time for t in trains for time in (t.minute, t.last_minute) if time > now]
        work = [
            activity
            for activity in plan.activities
            if activity.train in rows and activity.end > now
        ]
        edges += [edge for activity in work for edge in (activity.start, activity.end)]
    return min(edges) - _MARGIN_MINUTES, max(edges) + _MARGIN_MINUTES


def _draw_tasks(ax: Axes, before: Plan, after: Plan, rows: dict[TrainId, int]) -> dict[str, Artist]:
    places = [
        {(a.train, a.task, a.start, a.end) for a in plan.activities} for plan in (before, after)
    ]
    boxes: dict[str, list[Box]] = {"before": [], "after": [], "not moved": []}
    for name, plan, (top, bottom) in (("before", before, _BEFORE), ("after", after, _AFTER)):
        for activity in plan.activities:
            if (row := rows.get(activity.train)) is not None:
                place = activity.train, activity.task, activity.start, activity.end
                same = all(place in known for known in places)
                box = Box(_x(activity.start), row + top, _x(activity.end), row + bottom)
                boxes["not moved" if same else name].append(box)
    colours = {
        "before": style.tint(style.RESULT, 0.4),
        "after": style.RESULT,
        "not moved": "#c4c4c4",
    }
    key: dict[str, Artist] = {}
    for name, colour in colours.items():
        if boxes[name]:
            draw_boxes(ax, boxes[name], name, facecolor=colour, edgecolor="white", linewidth=0.5)
            key[name] = Patch(facecolor=colour)
    return key


def _draw_trains(
    ax: Axes, before: Plan, after: Plan, rows: dict[TrainId, int]
) -> dict[str, Artist]:
    key: dict[str, Artist] = {}
    marks: dict[str, list[tuple[float, float]]] = {"arrives or leaves": [], "new time": []}
    for train, row in rows.items():
        old, new = before.yard.times.get(train), after.yard.times.get(train)
        if old is not None:
            marks["arrives or leaves"].append((_x(old), row if new == old else row - 0.2))
        if (through := before.yard.by_id.get(train)) and through.leaves:
            later = after.yard.by_id.get(train, through)
            is_moved = later.leaves != through.leaves
            height = row - 0.2 if is_moved else row
            marks["arrives or leaves"].append((_x(through.last_minute), height))
            if is_moved:
                marks["new time"].append((_x(later.last_minute), row + 0.2))
        if new is not None and new != old:
            marks["new time"].append((_x(new), row + 0.2))
    for (name, points), colour in zip(marks.items(), (style.INK, style.TROUBLE), strict=True):
        if points:
            x, y = zip(*points, strict=True)
            key[name] = ax.add_line(Line2D(x, y, ls="", marker="D", ms=4, color=colour, label=name))
    return key


def _draw_outages(ax: Axes, plan: Plan, rows: dict[TrainId, int], shown: Span) -> dict[str, Artist]:
    """An outage veils the rows of the trains that need the machine or the site."""
    losses = plan.yard.disruptions
    boxes = [
        Box(_x(max(start, shown[0])), row - 0.5, _x(min(end, shown[1])), row + 0.5)
        for name, (start, end) in (*losses.machine_outages, *losses.site_outages)
        for train, row in rows.items()
        if start < shown[1] and end > shown[0]
        if any(name in (*task.machines, task.site) for task in plan.yard.tasks_of(train.direction))
    ]
    if not boxes:
        return {}
    draw_closures(ax, boxes, "outage")
    return {"outage": Patch(**style.CLOSED_STYLE)}


def _x(minute: int) -> float:
    return date_number(to_datetime(minute))
