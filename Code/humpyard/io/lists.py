"""Parsers for the cells that hold several values, such as closures, machines and weekdays."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, time, timedelta
from itertools import pairwise, product

from humpyard.clock import DAY
from humpyard.io import cells
from humpyard.io.cells import DAY_FIRST, YEAR_FIRST, CellError, day, machine, shown
from humpyard.yard.parts import MACHINES, Closure, Cycle

_CLOSURE = re.compile(r"\(\s*([1-7])\s*,([^()]*)\)")
_DATED_CLOSURE = (
    "closures repeat every week, as in (1,05:00-13:00), Monday being 1; works on a date go in the "
    "sheet Events of a dated yard, which humpyard unroll makes of a standard week"
)
_UNTIL = re.compile(r"[-\u2010-\u2015\u2212]|\s(?:to|à)\s", re.IGNORECASE)
_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])([:.]\d\d(:00)?)?")
_WINDOW = re.compile(
    rf"(\d{{1,9}})\s*(?:{_UNTIL.pattern})\s*(\d{{1,9}})\s*(?:{'|'.join(cells.MINUTE_WORDS)})?",
    re.IGNORECASE,
)


def closures(cell: object) -> tuple[Closure, ...]:
    if isinstance(cell, date):
        raise CellError(_DATED_CLOSURE)
    if cells.name(cell) == "0":
        return ()
    found = []
    for item in _items(re.sub(r"\)\s*,", ");", shown(cell))):
        parts = _CLOSURE.fullmatch(item)
        hours = _hours(parts[2]) if parts else None
        if not parts or not hours:
            if DAY_FIRST.search(item) or YEAR_FIRST.search(item):
                raise CellError(f"cannot read {item!r}; {_DATED_CLOSURE}")
            example = "closures such as (1,05:00-13:00);(6,21:00-05:00), Monday being 1, or 0"
            raise CellError(f"cannot read {item!r}; expected {example}")
        weekday = (int(parts[1]) - 1 + hours[0] // DAY) % 7 + 1
        found.append(Closure(weekday, *map(_time, hours)))
    return tuple(found)


def cycles(cell: object) -> tuple[Cycle, ...]:
    return _daily_hours(cell, "a shift", "cycles such as 05:00-13:00;21:00-05:00")


def windows(cell: object) -> tuple[Cycle, ...]:
    return _daily_hours(cell, "a window", "windows such as 02:00-04:00;14:00-16:00")


def _daily_hours(cell: object, kind: str, example: str) -> tuple[Cycle, ...]:
    found = []
    for item in _items(shown(cell).replace(",", ";")):
        hours = _hours(item)
        if not hours:
            raise CellError(f"cannot read {item!r}; expected {example}")
        if hours[0] == DAY:
            raise CellError(f"{kind} counts for the day on which it starts; start it at 00:00")
        found.append(Cycle(*map(_time, hours)))
    return tuple(found)


def window(cell: object) -> tuple[int, int]:
    """The minutes in ``150-330``. A time of day is refused, since it would be misread."""
    parts = _WINDOW.fullmatch(shown(cell)) if isinstance(cell, str) else None
    if not parts:
        raise CellError("expected minutes from the start of the cycle, as text such as 150-330")
    return int(parts[1]), int(parts[2])


def names(cell: object) -> tuple[str, ...]:
    return tuple(_items(cells.name(cell)))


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


# Weekdays, and lists of dates, as people write them.


_WEEKDAY_NAMES = (
    ("monday", "lundi"), ("tuesday", "mardi"), ("wednesday", "mercredi"), ("thursday", "jeudi"),
    ("friday", "vendredi"), ("saturday", "samedi"), ("sunday", "dimanche"),
)  # fmt: skip
_PHRASES = {
    r"daily|every ?day|all( days)?|tous( les jours)?|tlj|quotidien(ne)?|7 ?j? ?/ ?7": "1-7",
    r"weekdays": "1-5",
    r"week[- ]?ends?": "6-7",
}
# A place for each day from Monday, with its number, its initial or a mark if it is meant.
_PLACES = re.compile(
    "".join(
        f"(?:([{number}1x{english[0]}{french[0]}])|[-._0])"
        for number, (english, french) in enumerate(_WEEKDAY_NAMES, 1)
    )
)
_THROUGH = r"\s*[-\u2010-\u2015\u2212]\s*|\s+(?:to|through|thru|au?|à)\s+"
_HOW_TO_WRITE = "weekdays such as 1;2;3, 1-5 or lun-ven, from 1 for Monday to 7 for Sunday"
AS_TEXT = "format the cell as text, and write the weekdays as in 1;2;3"


def weekdays(cell: object) -> tuple[int, ...]:
    """From 1 for Monday, in the order in which they are written."""
    if isinstance(cell, date):
        raise CellError(f"a spreadsheet turns 1-5 and 5-1 into dates; {AS_TEXT}")
    # This also undoes the one sign that a spreadsheet makes of three points.
    written = unicodedata.normalize("NFKC", cells.name(cell)).lower()
    if re.fullmatch(r"[01]{2,6}", written):
        # A spreadsheet drops the first zeros of 0111110.
        written = written.zfill(7)
    if (places := _PLACES.fullmatch(written)) and any(places.groups()):
        return tuple(number for number, mark in enumerate(places.groups(), 1) if mark)
    if re.fullmatch(r"[1-7]\.[1-7]", written):
        # A French spreadsheet takes 1,3 for a number.
        written = written.replace(".", ";")
    for phrase, meaning in _PHRASES.items():
        written = re.sub(rf"\b(?:{phrase})\b", meaning, written)
    # In French, WE is the weekend.
    if re.search(r"\bwe\b", written) and not re.search(r"\b(mo|tu|th|fr|sa|su)\b", written):
        raise CellError("this could be Wednesday or the weekend; write Wed, or 6;7")
    written = re.sub(_THROUGH, "-", re.sub(r"\b(?:from|du|de|les?|et|and)\b", " ", written))
    # 5/7 may be five days in seven, so a stroke parts names only.
    items = [item for item in re.split(r"[\s;,+&]|(?<!\d)/", written) if item]
    if not items:
        raise CellError(f"expected {_HOW_TO_WRITE}")
    return tuple(number for item in items for number in _weekdays_of(item))


def _weekdays_of(item: str) -> list[int]:
    """One day, a range, or days in order as in ``135`` and ``1-3-5``."""
    words = list(item) if item.isdecimal() else item.split("-")
    # 1-mar is what a spreadsheet shows once it has made a date of 1-3.
    if len({word.isdecimal() for word in words}) == 1:
        days = [weekday(word) for word in words]
        if len(days) == 2 and "-" in item and days[0] != days[1]:
            first, last = days
            return [(first + step - 1) % 7 + 1 for step in range((last - first) % 7 + 1)]
        if all(before < after for before, after in pairwise(days)):
            return days
    raise CellError(f"cannot read {item!r}; expected {_HOW_TO_WRITE}")


def weekday(word: str) -> int:
    """A day's number, or the start of its name in French or English."""
    if re.fullmatch("[1-7]", word):
        return int(word)
    start = word.lower().removesuffix(".")
    found = [
        number
        for number, both in enumerate(_WEEKDAY_NAMES, 1)
        if start and any(f"{whole_name}s".startswith(start) for whole_name in both)
    ]
    if len(found) > 1:
        meanings = " or ".join(_WEEKDAY_NAMES[number - 1][0].title() for number in found)
        raise CellError(f"{word!r} could be {meanings}; write three letters of each day")
    if not found:
        raise CellError(f"expected {_HOW_TO_WRITE}")
    return found[0]


_LONGEST_RANGE_DAYS = 1100
_RANGE_MARK = re.compile(rf"{_THROUGH}|\s*(?:\.\.+|…|->|→)\s*|(?<=-\d\d)/", re.IGNORECASE)


def dates(cell: object) -> tuple[date, ...]:
    """Dates and ranges of dates: ``30/08/2027;02/09/2027-05/09/2027``, ``du 2 au 5 mai 2027``."""
    if not isinstance(cell, str):
        return (day(cell),)
    found = []
    for item in _items(re.sub(r",|\s(?:et|and)\s", ";", cell)):
        first, last = _date_range(re.sub(r"(?i)^(?:from|du|le)\s+", "", " ".join(item.split())))
        if last < first:
            raise CellError(f"{item!r} ends before it starts; write the earlier date first")
        if (last - first).days > _LONGEST_RANGE_DAYS:
            limit = f"no more than {_LONGEST_RANGE_DAYS:,} days after it starts"
            raise CellError(f"cannot read {item!r}; expected a range that ends {limit}")
        found += [first + timedelta(days=step) for step in range((last - first).days + 1)]
    return tuple(found)


def _date_range(written: str) -> tuple[date, date]:
    with suppress(CellError):
        return day(written), day(written)
    # A date may have hyphens of its own, so each is tried as the one between the two.
    for mark in _RANGE_MARK.finditer(written[:100]):
        with suppress(CellError):
            last = day(written[mark.end() :])
            start = written[: mark.start()]
            if re.fullmatch(r"\d\d?(er)?", start):
                start = f"{start.removesuffix('er')}/{last.month}/{last.year}"
            elif re.fullmatch(r"\d\d?/\d\d?", start):
                start = f"{start}/{last.year}"
            elif re.fullmatch(r"\d\d?(er)? \D+", start):
                start = f"{start} {last.year}"
            return day(start), last
    example = "dates, day first, such as 30/08/2027;02/09/2027-05/09/2027"
    raise CellError(f"cannot read {written!r}; expected {example}")


def joined_dates(days: Iterable[date]) -> str:
    """As ``dates`` reads them, with a range for each run of dates."""
    runs: list[list[date]] = []
    for each in days:
        if runs and each - runs[-1][-1] == timedelta(days=1):
            runs[-1].append(each)
        else:
            runs.append([each])
    ends = (dict.fromkeys((run[0], run[-1])) for run in runs)
    return joined("-".join(f"{end:%d/%m/%Y}" for end in both) for both in ends)
