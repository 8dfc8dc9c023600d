"""Tell month-first dates that can also be read day first."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from humpyard.errors import Fault
from humpyard.workbook.cells import DAY_FIRST
from humpyard.workbook.tables import Row

_SHORTEST_MONTH = 28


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


def _typed(row: Row, column: str) -> str:
    raw = row.raw(column)
    return raw if isinstance(raw, str) else ""


def _swapped(day: date) -> date:
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


def _longest_gap(days: Sequence[date]) -> int:
    return max(((after - before).days for before, after in pairwise(sorted(set(days)))), default=0)
