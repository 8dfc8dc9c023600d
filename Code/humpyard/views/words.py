"""How charts and the report word a yard's parts."""

from humpyard.workbook.deliverable.layout import CHANGES
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.parts import Machine, Site, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.usage import Usage
from humpyard.yard.yard import Yard


def wagon_count(count: int) -> str:
    return f"{count} wagon{'s' * (count != 1)}"


def track_name(site: Site, number: int) -> str:
    """A track as ``Stay.track`` numbers it, with its site and any length."""
    if not site.named_tracks:
        return f"{site.name}_{number}"
    if not number:
        return f"{site.name}, no track"
    track = site.named_tracks[number - 1]
    name = track.name if track.name.startswith(site.name) else f"{site.name} {track.name}"
    return name if track.length is None else f"{name} ({track.length:g} m)"


def load(yard: Yard, train: TrainId) -> str:
    """A train's wagons, length and limit. It is empty for a train that has no length or limit."""
    length, limit = yard.lengths[train], yard.by_id[train].max_length
    if not (length or limit):
        return ""
    metres = f"{length / 100:g} m" + (f" of {limit:g} m allowed" if limit else "")
    count = sum(wagon.count for wagon in yard.carried[train])
    return f"{wagon_count(count)}, {metres}" if count else metres


def units_held(plan: Plan, activity: Activity) -> str:
    """The machines that a task holds, each with its unit if it has several."""
    units = plan.units.get((activity.train, activity.task), {})
    return " and ".join(
        f"{name} {units[name]}" if name in units and plan.yard.machine(name).units > 1 else name
        for name in activity.task.machines
    )


def machine_name(machine: Machine, unit: int | None = None) -> str:
    """The workbook's own words for a machine, if it has any, with the name that plans use."""
    name = f"{machine.name} {unit}" if unit and machine.units > 1 else machine.name
    words = " ".join(machine.description.split())
    return f"{words} ({name})" if words and words.casefold() != machine.name.casefold() else name


def usage_name(yard: Yard, usage: Usage) -> str:
    return machine_name(yard.machine(usage.name)) if usage.kind == "machine" else usage.label


def agent_name(shift: Shift) -> str:
    """A shift's label without its date."""
    return f"{shift.roster}_{shift.number}"


def crew(activity: Activity, reader: Shift | None = None) -> str:
    """Who works on a task. One of its agents is told of the others, without the date they share."""
    if not activity.task.agents and not activity.shifts:
        return "no agent needed"
    return " and ".join(
        agent_name(shift) if reader and shift.day == reader.day else shift.label
        for shift in activity.shifts
        if shift != reader
    )


def is_replanned(plan: Plan) -> bool:
    """Older files have no ``now``, but list their changes."""
    return plan.now is not None or CHANGES in plan.sheets


def origin(plan: Plan) -> str:
    """The files that a plan comes from, and whether it is a re-plan."""
    files = " / ".join(source.name for source in (plan.yard.source, plan.source) if source)
    made = f"re-planned at {plan.now:%d/%m/%Y %H:%M}" if plan.now else "re-planned"
    return ", ".join(filter(None, (files, made * is_replanned(plan))))
