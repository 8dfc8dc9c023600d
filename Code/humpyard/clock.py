"""Time inside the package: whole minutes of the yard's wall clock, counted from a Monday."""

from datetime import date, datetime, time, timedelta

HOUR = 60
DAY = 24 * HOUR
WEEK = 7 * DAY
_MONDAY = date(2001, 1, 1)
_FIRST_DAY = _MONDAY.toordinal()

Span = tuple[int, int]
"""A half-open interval of minutes."""

STANDARD_MONDAY = date(1855, 1, 1)
"""A standard week has no dates, so it is put where no dated yard, and no date of Excel's, can be.

Any time can then tell by itself whether it is to be shown with a date or with a weekday.
"""
STANDARD_WEEK: Span = (
    (STANDARD_MONDAY - _MONDAY).days * DAY,
    (STANDARD_MONDAY - _MONDAY).days * DAY + WEEK,
)
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def is_standard(day: date) -> bool:
    """Whether a day, or a datetime, is of the standard week or of a week before or after it."""
    return abs(day.year - STANDARD_MONDAY.year) <= 5


def standard_day(weekday: int) -> date:
    """The day of the standard week that has this number, Monday being 1."""
    return STANDARD_MONDAY + timedelta(days=weekday - 1)


def minute_of_day(moment: time | datetime) -> int:
    return moment.hour * 60 + moment.minute


def midnight(day: date) -> int:
    return (day.toordinal() - _FIRST_DAY) * DAY


def to_minute(moment: datetime) -> int:
    return (moment.toordinal() - _FIRST_DAY) * DAY + moment.hour * 60 + moment.minute


def to_datetime(minute: int) -> datetime:
    return datetime.combine(_MONDAY, time()) + timedelta(minutes=minute)


def day_of(minute: int) -> date:
    return _MONDAY + timedelta(days=minute // DAY)


def daily_span(start: time, end: time) -> Span:
    """Minutes from midnight; an end at or before the start falls on the next day."""
    first, last = minute_of_day(start), minute_of_day(end)
    return first, last if last > first else last + DAY


def show_day(day: date) -> str:
    """``31/08/2027`` or, in a standard week, ``Tue``."""
    return WEEKDAYS[day.weekday()] if is_standard(day) else f"{day:%d/%m/%Y}"


def show_time(moment: datetime) -> str:
    return f"{show_day(moment)} {moment:%H:%M}"


def show(minute: int) -> str:
    return show_time(to_datetime(minute))


def show_span(start: int, end: int) -> str:
    same_day = start // DAY == end // DAY
    until = f"{to_datetime(end):%H:%M}" if same_day else show(end)
    if is_standard(day_of(start)) and (weeks := (end // DAY - start // DAY) // 7):
        until += " of the next week" if weeks == 1 else f", {weeks} weeks later"
    return f"{show(start)} to {until}"


def in_words(day: date) -> str:
    """A date that nobody can take for month first: ``3 April 2027``."""
    return f"{day.day} {day:%B %Y}"
