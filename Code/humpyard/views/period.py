"""The stretch of time that a chart shows."""

from contextlib import suppress
from datetime import date, datetime

from humpyard.errors import InputError
from humpyard.yard.clock import DAY, WEEK, Span, midnight, show_span, to_minute
from humpyard.yard.plan import Plan

Moment = datetime | date | str | None
_HOUR = 60


def extent(plan: Plan, shifts: bool) -> Span:
    """The whole hours that hold a plan's trains, stock and tasks and, if asked, its shifts."""
    yard = plan.yard
    times = [*yard.times.values(), *(train.last_minute for train in yard.through_trains)]
    times += [yard.opening] * any(wagon.arrival is None for wagon in yard.wagons)
    spans = [(activity.start, activity.end) for activity in plan.all_activities]
    if shifts:
        spans += [hours for shift in plan.by_shift if (hours := plan.shift_hours(shift))]
    # A task with a mistyped year must not squeeze the rest of the plan out of sight.
    first, last = min(times) - WEEK, max(times) + WEEK
    edges = [*times, *(edge for span in spans for edge in span if first <= edge <= last)]
    start = min(edges) // _HOUR * _HOUR
    return start, max(start + _HOUR, -(-max(edges) // _HOUR) * _HOUR)


def period(plan: Plan, start: Moment, end: Moment, shifts: bool = False) -> Span:
    """The minutes asked for, by default the plan's own, and at most a week beyond them."""
    first, last = extent(plan, shifts)
    since, until = parse_range(start, end)
    since, until = first if since is None else since, last if until is None else until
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
