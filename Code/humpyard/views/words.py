"""How charts and the report word a yard's parts."""

from contextlib import suppress
from datetime import date, datetime

from humpyard.clock import DAY, HOUR, WEEK, Span, midnight, show_span, to_minute
from humpyard.errors import InputError
from humpyard.io.deliverable.layout import CHANGES
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.figures import Usage
from humpyard.yard.parts import Machine, Site, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.words import count, plural
from humpyard.yard.yard import Yard


def wagon_count(count: int) -> str:
    return f"{count} {plural('wagon', count)}"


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


def crew(plan: Plan, activity: Activity, reader: Shift | None = None) -> str:
    """Who works on a task. One of its agents is told of the others, without the date they share."""
    if not activity.task.agents and not activity.shifts:
        return "no agent needed"
    names = [
        agent_name(shift) if reader and shift.day == reader.day else shift.label
        for shift in activity.shifts
        if shift != reader
    ]
    if lacking := plan.unstaffed.get(activity):
        names.append(f"{count(lacking, 'agent')} lacking" if activity.shifts else "NOBODY")
    return " and ".join(names)


def is_replanned(plan: Plan) -> bool:
    """Older files have no ``now``, but list their changes."""
    return plan.now is not None or CHANGES in plan.sheets


def origin(plan: Plan) -> str:
    """The files that a plan comes from, and whether it is a re-plan."""
    files = " / ".join(source.name for source in (plan.yard.source, plan.source) if source)
    if not is_replanned(plan):
        return files
    made = f"re-planned at {plan.now:%d/%m/%Y %H:%M}" if plan.now else "re-planned"
    return f"{files}, {made}" if files else made


# The stretch of time that a chart shows.


Moment = datetime | date | str | None


def extent(plan: Plan, shifts: bool) -> Span:
    """The whole hours that hold a plan's trains, stock and tasks and, if asked, its shifts."""
    yard = plan.yard
    times = [*yard.times.values(), *(train.last_minute for train in yard.through_trains)]
    times += [yard.opening] if any(wagon.arrival is None for wagon in yard.wagons) else []
    spans = [(activity.start, activity.end) for activity in plan.all_activities]
    if shifts:
        spans += [hours for shift in plan.by_shift if (hours := plan.shift_hours(shift))]
    # A task with a mistyped year must not squeeze the rest of the plan out of sight.
    first, last = min(times) - WEEK, max(times) + WEEK
    edges = [*times, *(edge for span in spans for edge in span if first <= edge <= last)]
    start = min(edges) // HOUR * HOUR
    return start, max(start + HOUR, -(-max(edges) // HOUR) * HOUR)


def period(plan: Plan, start: Moment, end: Moment, shifts: bool = False) -> Span:
    """The minutes asked for, by default the plan's own, and at most a week beyond them."""
    first, last = extent(plan, shifts)
    since, until = parse_range(start, end)
    since = first if since is None else since
    until = last if until is None else until
    if since >= last or until <= first:
        raise InputError(f"the time range misses the plan, which runs {show_span(first, last)}")
    return max(since, first - WEEK), min(until, last + WEEK)


def parse_range(start: Moment, end: Moment) -> tuple[int | None, int | None]:
    """Both ends as minutes. A day with no time is shown whole, whichever end it is."""
    since, until = _minute(start, "start", 0), _minute(end, "end", DAY)
    if since is not None and until is not None and until <= since:
        raise InputError(f"the time range must end after it starts, not run from {start} to {end}")
    return since, until


def parse_day(given: date | str) -> date:
    day = _parse(given) if isinstance(given, str) else given
    if not isinstance(day, date) or day != day:
        raise InputError(f"the day must be a date, day first, such as 31/12/2027, not {given!r}")
    return day.date() if isinstance(day, datetime) else day


def _minute(given: Moment, name: str, time_of_day: int) -> int | None:
    if given is None:
        return None
    moment = _parse(given) if isinstance(given, str) else given
    # Pandas' missing time is a datetime that differs from itself.
    if not isinstance(moment, date) or moment != moment:
        raise InputError(
            f"the {name} of the time range must be a date, day first, "
            f"such as 31/12/2027 or 31/12/2027 14:30, not {given!r}"
        )
    if not isinstance(moment, datetime):
        return midnight(moment) + time_of_day
    if moment.tzinfo:
        raise InputError(f"the {name} of the time range is on the yard's clock: give no time zone")
    return to_minute(moment)


def _parse(text: str) -> date | None:
    for day in ("%d/%m/%Y", "%d-%m-%Y", "%d.%m.%Y", "%Y-%m-%d"):
        for hour in ("", " %H:%M", " %H:%M:%S", "T%H:%M", "T%H:%M:%S"):
            with suppress(ValueError):
                moment = datetime.strptime(text.strip(), day + hour)
                return moment if hour else moment.date()
    return None
