"""Time inside the package: whole minutes of the yard's wall clock, counted from a Monday."""

from datetime import date, datetime, time, timedelta

HOUR = 60
DAY = 24 * HOUR
WEEK = 7 * DAY
_MONDAY = date(2001, 1, 1)
_FIRST_DAY = _MONDAY.toordinal()

Span = tuple[int, int]
"""A half-open interval of minutes."""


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


def show(minute: int) -> str:
    return f"{to_datetime(minute):%d/%m/%Y %H:%M}"


def show_span(start: int, end: int) -> str:
    same_day = start // DAY == end // DAY
    return f"{show(start)} to {f'{to_datetime(end):%H:%M}' if same_day else show(end)}"


def in_words(day: date) -> str:
    """A date that nobody can take for month first: ``3 April 2027``."""
    return f"{day.day} {day:%B %Y}"
