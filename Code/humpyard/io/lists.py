"""Parsers for the cells that hold several values, such as closures, cycles and machines."""

import re
from collections.abc import Iterable
from datetime import time
from itertools import product

from humpyard.clock import DAY
from humpyard.io import cells
from humpyard.io.book import fold
from humpyard.io.cells import CellError, shown
from humpyard.yard.parts import MACHINES, Closure, Cycle

_CLOSURE = re.compile(r"\(\s*([1-7])\s*,([^()]*)\)")
_UNTIL = re.compile(r"[-\u2010-\u2015\u2212]|\s(?:to|à)\s", re.IGNORECASE)
_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])([:.]\d\d(:00)?)?")
_WINDOW = re.compile(
    rf"(\d{{1,9}})\s*(?:{_UNTIL.pattern})\s*(\d{{1,9}})\s*(?:{'|'.join(cells.MINUTE_WORDS)})?",
    re.IGNORECASE,
)


def closures(cell: object) -> tuple[Closure, ...]:
    if cells.name(cell) == "0":
        return ()
    found = []
    for item in _items(re.sub(r"\)\s*,", ");", shown(cell))):
        parts = _CLOSURE.fullmatch(item)
        hours = _hours(parts[2]) if parts else None
        if not parts or not hours:
            example = "closures such as (1,05:00-13:00);(6,21:00-05:00), Monday being 1, or 0"
            raise CellError(f"cannot read {item!r}; expected {example}")
        weekday = (int(parts[1]) - 1 + hours[0] // DAY) % 7 + 1
        found.append(Closure(weekday, *map(_time, hours)))
    return tuple(found)


def cycles(cell: object) -> tuple[Cycle, ...]:
    found = []
    for item in _items(shown(cell).replace(",", ";")):
        hours = _hours(item)
        if not hours:
            example = "cycles such as 05:00-13:00;21:00-05:00"
            raise CellError(f"cannot read {item!r}; expected {example}")
        if hours[0] == DAY:
            raise CellError("a shift counts for the day on which it starts; start it at 00:00")
        found.append(Cycle(*map(_time, hours)))
    return tuple(found)


def window(cell: object) -> tuple[int, int]:
    """The minutes in ``150-330``. A time of day is refused, since it would be misread."""
    parts = _WINDOW.fullmatch(shown(cell)) if isinstance(cell, str) else None
    if not parts:
        raise CellError("expected minutes from the start of the cycle, as text such as 150-330")
    return int(parts[1]), int(parts[2])


def weekdays(cell: object) -> tuple[int, ...]:
    items = _items(cells.name(cell).replace(",", ";"))
    if not all(re.fullmatch("[1-7]", item) for item in items):
        raise CellError("expected weekdays such as 1;2;3, from 1 for Monday to 7 for Sunday")
    return tuple(map(int, items))


def names(cell: object) -> tuple[str, ...]:
    return tuple(_items(cells.name(cell)))


def machine(cell: object) -> str:
    """A machine's name. DEB, FOR and DEG may be in any case."""
    name = cells.name(cell)
    return next((role for role in MACHINES if fold(role) == fold(name)), name)


def links(cell: object) -> tuple[str, ...]:
    """The machines of ``FOR=;LOCO=``."""
    # The 2023 edition marks the tasks that have no machine ARR+ or DEP-.
    if cell in ("ARR+", "DEP-"):
        return ()
    items = [item for part in re.split(r"[;\n]|=\s*,?", shown(cell)) if (item := part.strip())]
    if not items or any(item[-1] in "+-" and machine(item) in MACHINES for item in items):
        raise CellError("expected DEB=, FOR=, DEG=, other machines as in FOR=;LOCO=, or nothing")
    found = tuple(map(machine, items))
    if sum(name in MACHINES for name in found) > 1:
        raise CellError("a task is linked to at most one of DEB, FOR and DEG")
    return found


def units(cell: object) -> dict[str, int]:
    """The unit of each machine in ``FOR=2;LOCO=1``."""
    found = {}
    for item in _items(re.sub(r"(=\s*\d+)\s*,", r"\1;", shown(cell))):
        parts = re.fullmatch(r"([^=]+)= *(\d{1,9})", item)
        if not parts or (name := machine(parts[1].strip())) in found:
            raise CellError(f"cannot read {item!r}; expected a unit a machine, as in FOR=2;LOCO=1")
        found[name] = int(parts[2])
    return found


def _items(cell: object) -> list[str]:
    items = [item.strip() for item in re.split(r"[;\n]", shown(cell)) if item.strip()]
    if not items:
        raise CellError("expected a list, with a semicolon between its items")
    return items


def _hours(text: str) -> tuple[int, int] | None:
    ends = [end.strip() for end in _UNTIL.split(text)]
    if len(ends) != 2 or len(text) >= 100:
        return None
    try:
        readings = list(product(_readings(ends[0], ends[1]), _readings(ends[1], ends[0])))
    except CellError:
        return None
    # In 1:00-9:00 PM and in 9:00-5:00 PM alike, the shorter reading is the one that is meant.
    return min(readings, key=lambda hours: (hours[1] - hours[0]) % DAY or DAY)


def _readings(end: str, other_end: str) -> list[int]:
    """What one end of a range may mean. If only the other says AM or PM, it may be either."""
    if _TWELVE_HOUR.fullmatch(end) and cells.half_of_day(other_end):
        return [cells.clock(f"{end} AM"), cells.clock(f"{end} PM")]
    # A bare number would be taken for a fraction of a day.
    if not re.search(r"[:hm]|^\d\d?\.[0-5]\d$", end, re.IGNORECASE):
        raise CellError
    return [cells.clock(end)]


def may_end_after_noon(cell: object) -> bool:
    """Whether a range such as ``9:00-5:00``, which is read as 20 hours, may lack its PM."""
    for start, end in re.findall(r"(\d\d?):\d\d ?- ?([1-9]):\d\d(?! ?[aApP])", shown(cell)):
        if int(end) < int(start) <= 12:
            return True
    return False


def _time(minutes: int) -> time:
    return time(*divmod(minutes % DAY, 60))


def joined(items: Iterable[object]) -> str:
    """A list as a cell holds it."""
    return ";".join(map(str, items))
