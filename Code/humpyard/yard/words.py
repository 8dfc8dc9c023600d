"""Turns of phrase that the explanations share."""

from collections.abc import Iterable
from datetime import date, datetime

from humpyard.clock import WEEK, Span, day_of, is_standard, show, show_span, show_time, to_datetime
from humpyard.yard.parts import ARR, PASS, TrainId, Wagon
from humpyard.yard.yard import Yard

_MOST_LISTED = 12

HOW_TO_FIX_A_STANDARD_START = (
    "to set a task's start in a standard week, give a time of day in the yard's sheet of "
    "instructions and run humpyard solve again, or edit the dated plan that humpyard unroll makes"
)


def plural(noun: str, number: int) -> str:
    return noun if number == 1 else f"{noun}s"


def count(number: int, noun: str) -> str:
    return f"{number:,} {plural(noun, number)}"


def listed(items: Iterable[str]) -> str:
    words = list(items)
    if len(words) > _MOST_LISTED:
        words[_MOST_LISTED - 1 :] = [f"{len(words) - _MOST_LISTED + 1} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def days_or_weeks(days: int) -> str:
    """Whole weeks are named as such, since their two ends have the same weekday."""
    if days % 7:
        return count(days, "day")
    return "a week" if days == 7 else count(days // 7, "week")


def sentence(text: str) -> str:
    """``text`` must begin with a word of ours, not with a user's name for something."""
    return f"{text[0].upper()}{text[1:]}."


def hours_and_minutes(minutes: int) -> str:
    return f"{minutes // 60} h {minutes % 60:02d}" if minutes >= 60 else f"{minutes} min"


def clock(minute: int, today: date | None = None) -> str:
    """The date is left out if it is ``today``."""
    return f"{to_datetime(minute):%H:%M}" if day_of(minute) == today else show(minute)


def stamp(moment: datetime) -> str:
    """A time as data: in ISO form or, in a standard week, as ``Tue 09:05``."""
    return show_time(moment) if is_standard(moment) else moment.isoformat()


def during(yard: Yard, period: Span) -> str:
    """``from A to B``, unless that is all of a standard week."""
    if yard.repeats and period[1] - period[0] == WEEK:
        return "in the week as a whole"
    return f"from {show_span(*period)}"


def timed(yard: Yard, train: TrainId, today: date | None = None) -> str:
    if train.direction == PASS:
        stay = show_span(yard.times[train], yard.by_id[train].last_minute)
        return f"{train.number} (through from {stay})"
    way = "in" if train.direction == ARR else "out"
    return f"{train.number} ({way} at {clock(yard.times[train], today)})"


def named(yard: Yard, wagon: Wagon) -> str:
    group = f"wagon {wagon.id}" if wagon.count == 1 else f"group {wagon.id} ({wagon.count} wagons)"
    return f"{group} of {timed(yard, wagon.arrival) if wagon.arrival else 'the stock'}"
