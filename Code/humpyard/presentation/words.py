"""How a yard's parts are worded, in the reader's language."""

from collections.abc import Iterable

from humpyard.clock import DAY, show, to_datetime
from humpyard.presentation.language import localised, tr, tr_count
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.figures import Usage
from humpyard.yard.parts import Machine, Site, Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


def period_words(start: int, end: int) -> str:
    if start // DAY == end // DAY:
        return tr("{start} to {time:%H:%M}", start=show(start), time=to_datetime(end))
    return tr("{start} to {end}", start=show(start), end=show(end))


def hours_words(start: int, end: int) -> str:
    """The hours of a shift, after the day on which they start."""
    return f"{localised(to_datetime(start), '%a %d/%m %H:%M')}-{to_datetime(end):%H:%M}"


def route(origin: str, destination: str) -> str:
    return tr("{origin} to {destination}", origin=origin, destination=destination)


def together(names: Iterable[str]) -> str:
    return f" {tr('and')} ".join(names)


def wagon_count(count: int) -> str:
    return tr_count("{n} wagon", "{n} wagons", count)


def track_name(site: Site, number: int) -> str:
    """A track as ``Stay.track`` numbers it, with its site and any length."""
    if not site.named_tracks:
        return f"{site.name}_{number}"
    if not number:
        return tr("{site}, no track", site=site.name)
    track = site.named_tracks[number - 1]
    name = track.name if track.name.startswith(site.name) else f"{site.name} {track.name}"
    return name if track.length is None else f"{name} ({localised(track.length, 'g')} m)"


def load(yard: Yard, train: TrainId) -> str:
    """A train's wagons, length and limit. It is empty for a train that has no length or limit."""
    length, limit = yard.lengths[train], yard.by_id[train].max_length
    if not (length or limit):
        return ""
    metres = f"{localised(length / 100, 'g')} m"
    if limit:
        metres = tr("{length} of {limit:g} m allowed", length=metres, limit=limit)
    count = sum(wagon.count for wagon in yard.carried[train])
    return f"{wagon_count(count)}, {metres}" if count else metres


def destinations(train: Train) -> str:
    """It is empty for a train that names none."""
    return tr("Serves {places}", places=", ".join(train.destinations)) if train.destinations else ""


def units_held(plan: Plan, activity: Activity) -> str:
    """The machines that a task holds, each with its unit if it has several."""
    units = plan.units.get((activity.train, activity.task), {})
    return together(
        f"{name} {units[name]}" if name in units and plan.yard.machine(name).units > 1 else name
        for name in activity.task.machines
    )


def machine_name(machine: Machine, unit: int | None = None) -> str:
    """The workbook's own words for a machine, if it has any, with the name that plans use."""
    name = f"{machine.name} {unit}" if unit and machine.units > 1 else machine.name
    words = " ".join(machine.description.split())
    return f"{words} ({name})" if words and words.casefold() != machine.name.casefold() else name


def usage_name(yard: Yard, usage: Usage) -> str:
    if usage.kind == "machine":
        return machine_name(yard.machine(usage.name))
    if usage.kind == "tracks":
        return tr("tracks of {site}", site=usage.name)
    return tr("agents of {roster}", roster=usage.name)


def agent_name(shift: Shift) -> str:
    """A shift's label without its date."""
    return f"{shift.roster}_{shift.number}"


def crew(plan: Plan, activity: Activity, reader: Shift | None = None) -> str:
    """Who works on a task. One of its agents is told of the others, without the date they share."""
    if not activity.task.agents and not activity.shifts:
        return tr("no agent needed")
    names = [
        agent_name(shift) if reader and shift.day == reader.day else shift.label
        for shift in activity.shifts
        if shift != reader
    ]
    if lacking := plan.unstaffed.get(activity):
        gap = tr_count("{n} agent lacking", "{n} agents lacking", lacking)
        names.append(gap if activity.shifts else tr("NOBODY"))
    return together(names)
