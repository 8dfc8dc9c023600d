"""A re-plan, or any two plans, as a before-and-after chart."""

from collections import Counter
from typing import TYPE_CHECKING

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from humpyard.api.compare import Comparison
from humpyard.api.replan.changes import (
    added_shifts,
    changed_stays,
    changed_tasks,
    handed_over,
    has_train,
    rerouted_rows,
    resized_tasks,
)
from humpyard.clock import WEEK, Span, to_datetime, to_minute
from humpyard.errors import InputError
from humpyard.intervals import into, pieces
from humpyard.presentation.language import shift_label, speaking, tr, tr_count, train_label
from humpyard.views import style
from humpyard.views.style import Box, date_number, draw_boxes, draw_closures, name_places
from humpyard.yard.activity import Shift
from humpyard.yard.parts import REP, Language, TrainId
from humpyard.yard.plan import Plan

if TYPE_CHECKING:
    from humpyard.api.replan.result import Replanned

_MARGIN_MINUTES = 45
_TITLE_INCHES_A_LETTER = 0.105
# The top and bottom of each half of a row, from its middle.
_BEFORE, _AFTER = (-0.36, -0.03), (0.03, 0.36)


def plot_changes(
    result: "Replanned | Comparison", *, ax: Axes | None = None, language: Language | None = None
) -> Axes:
    """Draw a row for each train that changes: its tasks before above, and after below.

    The chart spans the changes alone. It also shows the tasks that change agent, the trains that
    change track, the pull-backs that are added, dropped or moved, and the shifts to call in.

    Parameters
    ----------
    result : Replanned or Comparison
        What ``replan`` or ``compare`` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    language : {"fr", "en"}, optional
        The language of its words. By default it is that of the yard's workbook.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If ``result`` is anything else, or has no plan.
    """
    before, after, now = _plans_of(result)
    with speaking(language, after.yard.lang):
        return _draw(ax, before, after, now, _title(before, after, result))


def _draw(ax: Axes | None, before: Plan, after: Plan, now: int | None, title: str) -> Axes:
    rows = _rows(before, after)
    called = {shift: row for row, shift in enumerate(added_shifts(before, after), len(rows))}
    places = len(rows) + len(called)
    # The title is one line, which in French may need a wider figure.
    rerouted = _rerouted(before, after)
    for_names = 3.5 if rerouted else 2
    width = max(11, for_names + _TITLE_INCHES_A_LETTER * len(title))
    ax = style.axes(ax, (width, min(2.4 + 0.36 * places, 30)))
    start, end = _extent(before, after, rows, now)
    key = _draw_tasks(ax, before, after, rows) | _draw_trains(ax, before, after, rows)
    key |= _draw_tracks(ax, before, after, rows) | _draw_shifts(ax, after, called)
    key |= _draw_outages(ax, after, rows, (start, end))
    if now is not None and start <= now <= end:
        key[tr("now")] = ax.axvline(_x(now), color=style.LIMIT, ls="--", lw=1, label=tr("now"))
    style.time_axis(ax, to_datetime(start), to_datetime(end))
    ax.set_ylim(max(places, 1) - 0.4, -0.6)
    names = {
        float(row): _name(train, before, after, rerouted[train]) for train, row in rows.items()
    }
    name_places(ax, "y", names | {float(row): shift_label(shift) for shift, row in called.items()})
    for row in range(1, places, 2):
        ax.axhspan(row - 0.5, row + 0.5, color=style.ON_DUTY, lw=0, zorder=0)
    style.heading(ax, title if places else tr("No train is affected"), key)
    return ax


def _plans_of(result: "Replanned | Comparison") -> tuple[Plan, Plan, int | None]:
    """The old plan, the new, and the present if there is one."""
    if isinstance(result, Comparison):
        before, after = result.aligned
        moment = after.now
    else:
        if not (getattr(result, tr("before"), None) and getattr(result, "plan", None)):
            expected = "expected what compare returns, or what replan does, with a plan"
            raise InputError(f"there are no changes to draw: {expected}")
        assert result.plan
        before, after, moment = result.before, result.plan, result.now
    return before, after, None if moment is None else to_minute(moment)


def _title(before: Plan, after: Plan, result: "Replanned | Comparison") -> str:
    if isinstance(result, Comparison):
        moved, delay = result.to_dict()["moved"], after.delay
    else:
        moved, delay = result.moved, result.delay or 0
    parts = [tr("Moved tasks {n}", n=moved)]
    if tasks := handed_over(before, after):
        parts.append(tr("handed over {n}", n=len(tasks)))
    if stays := changed_stays(before, after):
        parts.append(tr("track changes {n}", n=len(stays)))
    parts.append(tr("missed wagons {n}", n=after.missed_count))
    if after.yard.pull_back_windows:
        parts.append(tr("wagons re-humped {n}", n=after.rehumped))
    if after.shifts is not None:
        parts.append(tr("added shifts {n}", n=len(added_shifts(before, after))))
    if delay:
        parts.append(tr("delay {n} min", n=delay))
    return ", ".join(parts)


def _rows(before: Plan, after: Plan) -> dict[TrainId, int]:
    trains = {old.train for old, _ in changed_tasks(before, after)}
    trains |= {stay.train for stay, _ in changed_stays(before, after)}
    times = after.yard.times | before.yard.times
    trains |= {t for t in times if before.yard.times.get(t) != after.yard.times.get(t)}
    trains |= {new.train for _, new in resized_tasks(before, after)}
    newly_missed = set(after.missed) - set(before.missed)
    trains |= {missed.wagon.departure for missed in newly_missed if missed.wagon.departure}
    trains |= {*before.pull_backs} ^ {*after.pull_backs}
    trains |= _rerouted(before, after).keys()
    # A pull-back has no time in the timetable.
    for activity in (*before.activities, *after.activities):
        times.setdefault(activity.train, activity.start)
    ordered = sorted(trains, key=lambda train: (train.direction, times[train], train))
    return {train: row for row, train in enumerate(ordered)}


def _rerouted(before: Plan, after: Plan) -> Counter[TrainId]:
    """By arrival, the wagons that reach their train by another pull-back, or now by one or none."""
    found: Counter[TrainId] = Counter()
    for wagon, _, _ in rerouted_rows(before, after):
        assert wagon.arrival
        found[wagon.arrival] += wagon.count
    return found


def _name(train: TrainId, before: Plan, after: Plan, rerouted: int) -> str:
    if train.direction == REP:
        if not has_train(after, train):
            return tr("{train} (dropped)", train=train_label(train))
        if not has_train(before, train):
            return tr("{train} (added)", train=train_label(train))
        return train_label(train)
    if train not in after.yard.times:
        return tr("{train} (cancelled)", train=train_label(train))
    missed = sum(lost.wagon.count for lost in after.missed if lost.wagon.departure == train)
    late = sum(delay.time - delay.due for delay in after.delays if delay.train == train)
    notes = []
    if train not in before.yard.times:
        notes.append(tr("extra"))
    if late:
        notes.append(f"+{late} min")
    if missed:
        notes.append(tr_count("{n} wagon missed", "{n} wagons missed", missed))
    if rerouted:
        notes.append(tr_count("{n} wagon rerouted", "{n} wagons rerouted", rerouted))
    return f"{train_label(train)} ({', '.join(notes)})" if notes else train_label(train)


def _extent(before: Plan, after: Plan, rows: dict[TrainId, int], now: int | None) -> Span:
    """From the first change to the last."""
    pairs = [*changed_tasks(before, after), *resized_tasks(before, after)]
    work = [activity for pair in pairs for activity in pair if activity]
    work += [activity for activity in after.activities if not has_train(before, activity.train)]
    if not work:
        # Rerouted wagons may have been humped days before, which would squeeze other changes.
        work = [after.humps[train] for train in _rerouted(before, after) if train in after.humps]
    edges = [edge for activity in work for edge in (activity.start, activity.end)]
    edges += [stay.start for _, stay in changed_stays(before, after)]
    for shift in added_shifts(before, after):
        edges += after.shift_hours(shift) or ()
    old, new = before.yard.disruptions, after.yard.disruptions
    outages = {*new.machine_outages, *new.site_outages} - {*old.machine_outages, *old.site_outages}
    # The start of a new outage shows why things change. Its end may be days away.
    edges += [start for _, (start, _) in outages if rows]
    for train in rows:
        versions = [plan.yard.by_id.get(train) for plan in (before, after)]
        times = [(known.minute, known.last_minute) if known else None for known in versions]
        if times[0] != times[1] or not edges:
            edges += [minute for span in times for minute in span or ()]
    edges = edges or [after.yard.trains[0].minute if now is None else now]
    start, end = min(edges), max(edges)
    if (week := after.yard.week) is None:
        return start - _MARGIN_MINUTES, end + _MARGIN_MINUTES
    if start // WEEK != end // WEEK:
        return week
    start, end = into(start, week), into(end, week)
    return max(week[0], start - _MARGIN_MINUTES), min(week[1], end + _MARGIN_MINUTES)


def _draw_tasks(ax: Axes, before: Plan, after: Plan, rows: dict[TrainId, int]) -> dict[str, Artist]:
    colours = {
        tr("before"): style.tint(style.RESULT, 0.4),
        tr("after"): style.RESULT,
        tr("fixed by hand"): style.TROUBLE,
        tr("another agent"): style.FORMATION,
        tr("not moved"): "#c4c4c4",
    }
    changed = {
        (old.train, old.task)
        for old, new in (*changed_tasks(before, after), *resized_tasks(before, after))
        if not new or (old.start, old.end) != (new.start, new.end)
    }
    recrewed = {(old.train, old.task) for old, _ in changed_tasks(before, after)} - changed
    marked = {(mark.train, mark.task) for mark in after.marks}
    boxes: dict[str, list[Box]] = {name: [] for name in colours}
    for side, plan, (top, bottom) in (
        (tr("before"), before, _BEFORE),
        (tr("after"), after, _AFTER),
    ):
        for activity in plan.activities:
            if (row := rows.get(activity.train)) is None:
                continue
            work = activity.train, activity.task
            name = tr("not moved")
            if plan is after and work in marked:
                name = tr("fixed by hand")
            elif work in changed or not has_train(before, activity.train):
                name = side
            elif plan is after and work in recrewed:
                name = tr("another agent")
            for start, end in pieces((activity.start, activity.end), plan.yard.week):
                boxes[name].append(Box(_x(start), row + top, _x(end), row + bottom))
    key: dict[str, Artist] = {}
    for name, colour in colours.items():
        if boxes[name]:
            draw_boxes(ax, boxes[name], name, facecolor=colour, edgecolor="white", linewidth=0.5)
            key[name] = Patch(facecolor=colour)
    return key


def _draw_tracks(
    ax: Axes, before: Plan, after: Plan, rows: dict[TrainId, int]
) -> dict[str, Artist]:
    """A mark where a train takes another track than it had."""
    stays = [stay for _, stay in changed_stays(before, after)]
    if not stays:
        return {}
    x, y = [_x_in(after, stay.start) for stay in stays], [rows[stay.train] for stay in stays]
    name = tr("another track")
    marks = Line2D(x, y, ls="", marker=">", ms=7, color=style.DEPARTURE, label=name)
    return {name: ax.add_line(marks)}


def _draw_shifts(ax: Axes, after: Plan, rows: dict[Shift, int]) -> dict[str, Artist]:
    boxes = [
        Box(_x(start), row + _BEFORE[0], _x(end), row + _AFTER[1])
        for shift, row in rows.items()
        if (hours := after.shift_hours(shift))
        for start, end in pieces(hours, after.yard.week)
    ]
    if not boxes:
        return {}
    name, colour = tr("shift to call in"), style.tint(style.FORMATION, 0.45)
    draw_boxes(ax, boxes, name, facecolor=colour, linewidth=0)
    return {name: Patch(facecolor=colour)}


def _draw_trains(
    ax: Axes, before: Plan, after: Plan, rows: dict[TrainId, int]
) -> dict[str, Artist]:
    key: dict[str, Artist] = {}
    marks: dict[str, list[tuple[float, float]]] = {tr("arrives or leaves"): [], tr("new time"): []}
    for train, row in rows.items():
        old, new = before.yard.times.get(train), after.yard.times.get(train)
        if old is not None:
            marks[tr("arrives or leaves")].append((_x(old), row if new == old else row - 0.2))
        if (through := before.yard.by_id.get(train)) and through.leaves:
            later = after.yard.by_id.get(train, through)
            is_moved = later.leaves != through.leaves
            height = row - 0.2 if is_moved else row
            marks[tr("arrives or leaves")].append((_x_in(before, through.last_minute), height))
            if is_moved:
                marks[tr("new time")].append((_x_in(after, later.last_minute), row + 0.2))
        if new is not None and new != old:
            marks[tr("new time")].append((_x(new), row + 0.2))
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
    draw_closures(ax, boxes, tr("outage"))
    return {tr("outage"): Patch(**style.CLOSED_STYLE)}


def _x_in(plan: Plan, minute: int) -> float:
    """Where a time of a plan is drawn: in a standard week, from Monday to Sunday."""
    return _x(into(minute, plan.yard.week) if plan.yard.week else minute)


def _x(minute: int) -> float:
    return date_number(to_datetime(minute))
