"""Parsers for one cell. Each takes what a sheet holds, and raises CellError if it is not that."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise, product
from numbers import Real

from humpyard.clock import DAY
from humpyard.errors import suggestion
from humpyard.io import cells
from humpyard.io.book import fold
from humpyard.yard.parts import MACHINES, Closure, Cycle
from humpyard.yard.validation.faults import EXPECTED_NAME, is_name
from humpyard.yard.validation.traffic import FIRST_YEAR, LAST_YEAR

DAY_FIRST = re.compile(r"(\d\d?) ?([/.-]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)")

_SERIAL_ZERO = datetime(1899, 12, 30)
_ISO = re.compile(r"(\d{4})([/.-])(\d\d?)\2(\d\d?)")
_NAMED_MONTH = re.compile(r"(\d\d?)(?:er)?[ -]([^\W\d]{3,9})\.?[ -](\d{4}|\d\d)")
_MONTHS = (
    "january janvier", "february fevrier", "march mars", "april avril", "may mai", "june juin",
    "july juillet", "august aout", "september septembre", "october octobre",
    "november novembre", "december decembre",
)  # fmt: skip
_CLOCK = re.compile(
    r"(\d\d?)(?: ?h|(?: ?[:h] ?|\.)(\d\d)(?:[:.]00(?:\.0+)?)?(?: ?h)?|(?= ?[ap]))"
    r" ?(?:([ap])\.? ?m\.?)?",
    re.IGNORECASE,
)
_DATE_AND_TIME = re.compile(r"(.{6,}?),?[ T](\d\d? ?(?:[:hH]|\.\d\d|[aApP]\.?[mM]).*)")
_DECIMAL = re.compile(r"[+-]?\d{1,15}(?:[.,]\d+)?(?:[eE][+-]?\d\d?)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ \xa0\u2009\u202f'\u2019]\d{3})+(?:[.,]\d+)?")
# A second mark, or a second group, tells which mark is for thousands.
_COMMA_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:,\d{3}){2,})")
_POINT_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:\.\d{3})+,\d+|(?:\.\d{3}){2,})")
MINUTE_WORDS = ("m", "mn", "min", "mins", "minute", "minutes")
METRE_WORDS = ("m", "metre", "metres", "meter", "meters", "mètre", "mètres")
_MINUTES = rf"(?:{'|'.join(MINUTE_WORDS)})\.?"
_METRES = rf"(?:{'|'.join(METRE_WORDS)})\.?"
_HOURS = r"(?:h|hrs?|hours?|heures?)\.?"
_HOURS_AND_MINUTES = re.compile(
    rf"(\d{{1,4}}) ?(?::|{_HOURS}) ?([0-5]\d|\d(?= ?m))(?::00(?:\.0+)?)? ?(?:{_MINUTES}|{_HOURS})?"
)
# 1.30 h is left out, since it is likelier to be 90 minutes than 78.
_DECIMAL_HOURS = re.compile(rf"(\d{{1,4}}(?:[.,](?:\d|00|25|75))?) ?{_HOURS}")
# A time cell of a day or more comes as a date, counted from one of these by the date system.
_DAY_ZEROS = (datetime(1904, 1, 1), datetime(1899, 12, 31), _SERIAL_ZERO)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class CellError(ValueError):
    """Says what was expected of the cell."""


def tidy(cell: object) -> object:
    """Text without the spaces and invisible marks around it; other cells as they are."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return cell.strip()


def shown(cell: object) -> str:
    """The cell roughly as a spreadsheet shows it."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime):
        return f"{cell:%d/%m/%Y} {shown(cell.timetz())}"
    if isinstance(cell, timedelta) and not cell % timedelta(minutes=1):
        hours, minutes = divmod(abs(cell) // timedelta(minutes=1), 60)
        sign = "-" if cell < timedelta() else ""
        return f"{sign}{hours:02d}:{minutes:02d}"
    if isinstance(cell, time):
        return cell.isoformat("auto" if cell.second or cell.microsecond else "minutes")
    return f"{cell:%d/%m/%Y}" if isinstance(cell, date) else str(cell)


def text(cell: object) -> str:
    return shown(cell)


def name(cell: object) -> str:
    """A name or a train number: ``44806``, ``44806.0`` and the same as text are one name."""
    if isinstance(cell, str):
        if not is_name(cell):
            raise CellError(EXPECTED_NAME)
        return whole_number[1] if (whole_number := re.fullmatch(r"(\d+)[.,]0+", cell)) else cell
    if isinstance(cell, bool) or not isinstance(cell, float | Real):
        raise CellError("expected a name or a number; format the cell as text and type it again")
    return shown(cell)


def number(cell: object) -> float:
    value = _number(cell)
    if value is None:
        raise CellError("expected a number")
    return value


def whole(least: int = 0, most: int | None = None) -> Callable[[object], int]:
    """A parser of whole numbers within bounds."""
    bounds = f", {least} or more" if most is None else f" from {least} to {most}"

    def parse(cell: object) -> int:
        value = _number(cell)
        # 1,000 and 1.000 are one or a thousand, depending on who typed them.
        if value is None or value % 1 or re.fullmatch(r"[1-9]\d{0,2}[.,]000", str(cell)):
            raise CellError(f"expected a whole number{bounds}")
        if value < least or (most is not None and value > most):
            raise CellError(f"expected a whole number{bounds}")
        return int(value)

    return parse


def duration(cell: object, least: int = 1) -> int:
    """Minutes: ``15``, ``15 min``, ``4 hours``, ``1 h 30``, or a time such as ``25:00``."""
    written = _plain(shown(cell))
    within_bounds = whole(least)
    try:
        if isinstance(cell, time | timedelta | date) and (days := _days(cell)) is not None:
            return within_bounds(_whole_minutes(days))
        if typed := _HOURS_AND_MINUTES.fullmatch(written):
            return within_bounds(int(typed[1]) * 60 + int(typed[2]))
        if typed := _DECIMAL_HOURS.fullmatch(written):
            return within_bounds(round(number(typed[1]) * 60))
        # A spreadsheet exports the time cell 00:15 as 12:15 AM.
        if half_of_day(written):
            return within_bounds(clock(written))
        return within_bounds(re.sub(rf" ?{_MINUTES}$", "", written))
    except CellError:
        raise CellError(f"expected a whole number of minutes, {least} or more") from None


def minutes(cell: object) -> int:
    """A duration that may be 0."""
    return duration(cell, least=0)


def metres(cell: object) -> float:
    """A length: ``412.5``, ``412,5`` or ``750 m``."""
    return _amount(cell, _METRES, "metres")


def decimal_minutes(cell: object) -> float:
    """Minutes that may have a fraction: ``0.4`` or ``0,4 min``."""
    return _amount(cell, _MINUTES, "minutes")


def _plain(written: str) -> str:
    """In lower case, with one ordinary space for any run of spaces."""
    return " ".join(written.lower().split())


def _amount(cell: object, symbols: str, unit: str) -> float:
    if isinstance(cell, str):
        cell = re.sub(rf" ?{symbols}$", "", _plain(cell))
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            raise CellError("this could be a decimal or thousands; write it as 1200, or as 1.2")
    if (value := _number(cell)) is None or value < 0:
        raise CellError(f"expected a number of {unit}, such as 12 or 12.5")
    return value


def stated_minutes(cell: object) -> float:
    """A duration that a plan states. Any number will do, for the checker to judge."""
    return duration(cell) if (value := _number(cell)) is None else value


def one_of(*choices: str) -> Callable[[object], str]:
    """A parser of a few words, in any case and with or without accents."""
    by_folded = {fold(choice): choice for choice in choices}

    def parse(cell: object) -> str:
        if (choice := by_folded.get(fold(shown(cell)))) is None:
            near = suggestion(shown(cell), choices)
            raise CellError(f"expected one of {', '.join(choices)}{near}")
        return choice

    return parse


def clock(cell: object) -> int:
    """Minutes from midnight; ``24:00`` is 1440. The text ``0.30`` is 00:30."""
    if isinstance(cell, str) and (typed := _CLOCK.fullmatch(" ".join(cell.split()))):
        hour = int(typed[1])
        minute = int(typed[2] or 0)
        half = (typed[3] or "").lower()
        if minute < 60 and (not half or 1 <= hour <= 12):
            if half == "a":
                hour = hour % 12
            elif half == "p":
                hour = hour % 12 + 12
            if hour * 60 + minute <= DAY:
                return hour * 60 + minute
    elif (days := _days(cell)) is not None and 0 <= round(days * DAY) <= DAY:
        return _whole_minutes(days)
    raise CellError("expected a time of day from 00:00 to 24:00, such as 09:05")


def half_of_day(written: str) -> bool:
    """Whether a time is written with AM or PM."""
    typed = _CLOCK.fullmatch(_plain(written))
    return bool(typed and typed[3])


def clock_or_moment(cell: object) -> datetime | timedelta:
    """A date and time, or a time of day as the time since midnight."""
    with suppress(CellError):
        return timedelta(minutes=clock(cell))
    try:
        return moment(cell)
    except CellError as error:
        raise CellError(f"{error}; a time of day such as 09:05 will also do") from None


def day(cell: object) -> date:
    """A date. As text it is day first, or ISO."""
    when = _moment(cell)
    if when.time() != time():
        raise CellError("expected a date with no time of day")
    return when.date()


def moment(cell: object) -> datetime:
    """A date and a time of day. A date alone is its midnight."""
    return _moment(cell, "a date and time such as 31/08/2027 09:05")


def _moment(cell: object, expected: str = "a date such as 31/08/2027, day first") -> datetime:
    minutes = 0
    if isinstance(cell, datetime):
        if cell.tzinfo:
            raise CellError("expected the yard's wall clock, with no time zone")
        found, minutes = cell.date(), _whole_minutes(_days(cell.time()) or 0)
    elif isinstance(cell, date):
        found = cell
    elif (serial := _number(cell)) is not None and 1 <= serial < 1e6:
        found = _SERIAL_ZERO.date() + timedelta(int(serial))
        minutes = _whole_minutes(serial % 1)
    else:
        typed = " ".join(str(cell).split())
        if both := _DATE_AND_TIME.fullmatch(typed):
            typed, minutes = both[1], clock(both[2])
        found = _typed_date(typed, expected)
    if not FIRST_YEAR <= found.year <= LAST_YEAR:
        raise CellError(f"expected {expected}, in the years {FIRST_YEAR} to {LAST_YEAR}")
    return datetime(found.year, found.month, found.day) + timedelta(minutes=minutes)


def _typed_date(typed: str, expected: str) -> date:
    # Text in no known form keeps these values, which make no date.
    year, month, day = "0", 0, 0
    if parts := DAY_FIRST.fullmatch(typed):
        year = parts[4]
        month = int(parts[3])
        day = int(parts[1])
        if day <= 12 < month <= 31:
            raise CellError(f"this date seems to be month first; expected {expected}")
        if parts[2] == "-" and len(year) == 2:
            raise CellError(f"the year could be first or last; expected {expected}")
    elif parts := _ISO.fullmatch(typed):
        year = parts[1]
        month = int(parts[3])
        day = int(parts[4])
    elif parts := _NAMED_MONTH.fullmatch(typed):
        prefix = fold(parts[2])
        months = [
            rank
            for rank, names in enumerate(_MONTHS, 1)
            if any(name.startswith(prefix) for name in names.split())
        ]
        year = parts[3]
        month = months[0] if len(months) == 1 else 0
        day = int(parts[1])
    century = 2000 if len(year) == 2 else 0
    try:
        return date(century + int(year), month, day)
    except ValueError:
        raise CellError(f"expected {expected}") from None


def _number(cell: object) -> float | None:
    if isinstance(cell, str):
        if _THOUSANDS.fullmatch(cell):
            cell = re.sub(r"[^\d.,+-]", "", cell)
        elif _COMMA_THOUSANDS.fullmatch(cell):
            cell = cell.replace(",", "")
        elif _POINT_THOUSANDS.fullmatch(cell):
            cell = cell.replace(".", "")
        return float(cell.replace(",", ".")) if _DECIMAL.fullmatch(cell) else None
    if isinstance(cell, Real) and not isinstance(cell, bool) and abs(float(cell)) < 1e15:
        return float(cell)
    return None


def _days(cell: object) -> float | None:
    """A time cell as a fraction of a day."""
    if isinstance(cell, time):
        seconds = cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
        return None if cell.tzinfo else seconds / (DAY * 60)
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1)
    if isinstance(cell, datetime):
        return _days_as_date(cell)
    if isinstance(cell, date):
        return _days_as_date(datetime(cell.year, cell.month, cell.day))
    # As text, a lone 1 is likelier to be the rest of an hour than a whole day.
    return None if cell == "1" else _number(cell)


def _days_as_date(cell: datetime) -> float | None:
    """The serial number of a date that is only a time, or None for a true date."""
    if cell.tzinfo:
        return None
    zero = next((zero for zero in _DAY_ZEROS if zero <= cell), None)
    if zero is None or cell - zero > timedelta(weeks=1):
        return None
    # Some programs date 24:00 as 31/12/1899, and others as the day after.
    days = 1 if cell == datetime(1899, 12, 31) else (cell - zero) / timedelta(days=1)
    # A 5 typed into a time cell shows as 00:00, and was not meant as five days.
    return None if days > 1 and cell.time() == time() else days


def shifted(value: object, cell: object, serial_shift: int) -> object:
    """A cell's parsed value, moved into the usual date system if it was a bare serial date."""
    if isinstance(value, date) and _number(cell) is not None:
        return value + timedelta(days=serial_shift)
    if isinstance(value, tuple):
        return tuple(shifted(item, cell, serial_shift) for item in value)
    return value


def _whole_minutes(days: float) -> int:
    minutes = days * DAY
    if abs(minutes - round(minutes)) * 60 > 0.9:
        raise CellError("expected a time on a whole minute")
    return round(minutes)


# Parsers for the cells that hold several values, such as closures, cycles and machines.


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
            if DAY_FIRST.search(item) or _ISO.search(item):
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
    written = unicodedata.normalize("NFKC", name(cell)).lower()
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
