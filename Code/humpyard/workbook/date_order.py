"""Tell month-first dates that can also be read day first."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

from humpyard.errors import Fault
from humpyard.workbook.cells import DAY_FIRST
from humpyard.workbook.tables import Row
from humpyard.yard.clock import in_words

_SHORTEST_MONTH = 28
_LONGEST_PAUSE = timedelta(days=7)
_MARGIN = timedelta(days=7)


def month_first_faults(places: Sequence[tuple[Row, str]]) -> Iterator[Fault]:
    """Consecutive days read the wrong way round are a month apart, and the right way are not.

    Text may be month first. So may the date cells beside day-first text: a spreadsheet set to
    American dates converts what it can, the wrong way round, and leaves the rest as text.
    """
    dated = [(row, column) for row, column in places if row[column] is not None]
    days = [row[column] for row, column in dated]
    typed = [DAY_FIRST.match(raw) is not None for raw in (_typed(*place) for place in dated)]
    if not any(typed) or _longest_gap(days) < _SHORTEST_MONTH:
        return
    for suspect in (True, False):
        swapped = [
            _swapped(day) if kind == suspect else day for day, kind in zip(days, typed, strict=True)
        ]
        if _longest_gap(swapped) < _SHORTEST_MONTH:
            for (row, column), day, other in zip(dated, days, swapped, strict=True):
                if day != other:
                    message = (
                        f"this date seems to be month first: the dates are close together with "
                        f"{other:%Y-%m-%d} and a month apart with {day:%Y-%m-%d}; "
                        "write dates day first, or year first like these"
                    )
                    yield row.fault(column, message)
            return


def doubt_month_first(rows: Iterable[Row], train_days: Sequence[date]) -> None:
    """Warn of each date that is far from the trains, and would be among them month first."""
    if not train_days:
        return
    first, last = _main_period(train_days)
    for row in rows:
        for column, value in row.values.items():
            if not isinstance(value, date):
                continue
            day = value.date() if isinstance(value, datetime) else value
            if first <= day <= last or _typed(row, column)[:4].isdecimal():
                continue
            other = _swapped(day)
            if other != day and first - _MARGIN <= other <= last + _MARGIN:
                message = (
                    f"this date is read as {in_words(day)}, outside the trains' days; "
                    f"if {in_words(other)} is meant, write {other:%Y-%m-%d}"
                )
                row.doubt(column, "month first", message)


def _main_period(days: Sequence[date]) -> tuple[date, date]:
    """The first and last day of the most trains that run with no pause of over a week."""
    runs: list[list[date]] = []
    for day in sorted(days):
        if not runs or day - runs[-1][-1] > _LONGEST_PAUSE:
            runs.append([])
        runs[-1].append(day)
    longest = max(runs, key=len)
    return longest[0], longest[-1]


def _typed(row: Row, column: str) -> str:
    raw = row.raw(column)
    return raw if isinstance(raw, str) else ""


def _swapped(day: date) -> date:
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


def _longest_gap(days: Sequence[date]) -> int:
    return max(((after - before).days for before, after in pairwise(sorted(set(days)))), default=0)
