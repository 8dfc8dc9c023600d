"""A plan as the rows and bars of a Gantt chart, whichever library draws it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from humpyard.errors import InputError, suggestion
from humpyard.views import style
from humpyard.views.tables import duty, require_shifts
from humpyard.yard.activity import Activity
from humpyard.yard.clock import Span, to_datetime
from humpyard.yard.parts import FORM, HUMP, MACHINES, PULL, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.stays import colour
from humpyard.yard.yard import Yard

_MACHINE_COLOURS = {HUMP: style.RECEPTION, FORM: style.FORMATION, PULL: style.DEPARTURE}


class Bar(NamedTuple):
    """``kind`` is its entry in the legend. It takes the ``level``-th of ``levels`` of its lane."""

    start: int
    end: int
    train: TrainId
    kind: str
    detail: str
    fault: bool = False
    level: int = 0
    levels: int = 1


class Lane(NamedTuple):
    """One machine, track or shift. ``hours`` are a shift's."""

    label: str
    group: str
    bars: list[Bar]
    closed: list[Span]
    hours: Span | None = None


class Gantt(NamedTuple):
    """``colours`` go by kind of bar; ``closed`` and ``fault`` say what those marks mean here."""

    title: str
    lanes: list[Lane]
    colours: dict[str, str]
    closed: str
    fault: str


def gantt(plan: Plan, by: str, since: int, until: int) -> Gantt:
    """The lanes by machine, track or shift, with what overlaps ``[since, until)``."""
    if by not in _BUILDERS:
        hint = suggestion(str(by), _BUILDERS)
        raise InputError(f"a Gantt chart is by machine, track or shift, not {by!r}{hint}")
    return _BUILDERS[by](plan, since, until)


def site_colours(yard: Yard) -> dict[str, str]:
    """Each site's colour, in the order in which wagons pass through them."""
    return {
        yard.reception.name: style.RECEPTION,
        yard.formation.name: style.FORMATION,
        yard.departure.name: style.DEPARTURE,
    }


def _by_machine(plan: Plan, since: int, until: int) -> Gantt:
    yard, lanes = plan.yard, []
    for name in MACHINES:
        bars = [
            _task_bar(activity) for activity in plan.activities if activity.task.machine == name
        ]
        closed = yard.machine_closed(name, since, until)
        closed += yard.site_closed(yard.machine_task(name).site, since, until)
        lanes.append(Lane(name, "", _stacked(bars, since, until), _merged(closed)))
    return Gantt("Machine tasks", lanes, _MACHINE_COLOURS, "machine or its site closed", "overlap")


def _by_track(plan: Plan, since: int, until: int) -> Gantt:
    colours, lanes = site_colours(plan.yard), []
    for site in colours:
        tracks: dict[int, list[Bar]] = {}
        capacity = plan.yard.site(site).tracks
        for stay in plan.stays:
            if stay.site == site and stay.start < until and stay.end > since:
                beyond = stay.track > capacity
                bar = Bar(stay.start, stay.end, stay.train, site, f"on {stay.track_name}", beyond)
                tracks.setdefault(stay.track, []).append(bar)
        closed = _merged(plan.yard.site_closed(site, since, until))
        numbers = range(1, max(tracks, default=1) + 1)
        lanes += [
            Lane(f"{site}_{number}", site, tracks.get(number, []), closed) for number in numbers
        ]
    return Gantt("Trains on tracks", lanes, colours, "site closed", "beyond the site's tracks")


def _by_shift(plan: Plan, since: int, until: int) -> Gantt:
    require_shifts(plan)
    known = {roster.name: roster.sites for roster in plan.yard.rosters}
    sites, lanes = [site.name for site in plan.yard.sites], []
    for (start, end), shift in sorted((duty(plan, shift), shift) for shift in plan.by_shift):
        if start < until and end > since:
            closed = [
                (max(first, start), min(last, end))
                for site in sites
                if site in known.get(shift.roster, ())
                for first, last in plan.yard.site_closed(site, start, end)
            ]
            hours = f"{to_datetime(start):%a %d/%m %H:%M}-{to_datetime(end):%H:%M}"
            label = f"{shift.roster}_{shift.number}  {hours}"
            bars = _stacked(map(_task_bar, plan.by_shift[shift]), since, until)
            lanes.append(Lane(label, str(shift.day), bars, _merged(closed), (start, end)))
    paler = {_work_on(site): style.tint(hue) for site, hue in site_colours(plan.yard).items()}
    loose = sum(activity.shift is None for activity in plan.activities)
    title = f"Shifts (not shown: {loose} of the tasks, in no shift)" if loose else "Shifts"
    return Gantt(title, lanes, _MACHINE_COLOURS | paler, "a site of the roster closed", "overlap")


def _work_on(site: str) -> str:
    return f"other work on {site}"


def _task_bar(activity: Activity) -> Bar:
    kind = activity.task.machine or _work_on(activity.task.site)
    crew = f", shift {activity.shift.label}" if activity.shift else ""
    return Bar(
        activity.start,
        activity.end,
        activity.train,
        kind,
        f"{activity.task.name} on {activity.task.site}{crew}",
    )


def _stacked(bars: Iterable[Bar], since: int, until: int) -> list[Bar]:
    """The bars in view. Those that overlap share their lane's height, so that none is hidden."""
    runs: list[list[Bar]] = []
    busy_until = 0
    for bar in bars:
        if bar.start < until and bar.end > since:
            if not runs or bar.start >= busy_until:
                runs.append([])
                busy_until = bar.end
            runs[-1].append(bar)
            busy_until = max(busy_until, bar.end)
    stacked = []
    for run in runs:
        levels = colour([(bar.start, bar.end) for bar in run])
        count = max(levels) + 1
        stacked += [
            bar._replace(fault=count > 1, level=level, levels=count)
            for bar, level in zip(run, levels, strict=True)
        ]
    return stacked


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


_BUILDERS: dict[str, Callable[[Plan, int, int], Gantt]] = {
    "machine": _by_machine,
    "track": _by_track,
    "shift": _by_shift,
}
