"""Parsers for one cell. Each takes what a sheet holds, and raises CellError if it is not that."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from numbers import Real

from humpyard.clock import DAY
from humpyard.errors import suggestion
from humpyard.io.book import fold
from humpyard.yard.parts import MACHINES
from humpyard.yard.validation.faults import EXPECTED_NAME, is_name
from humpyard.yard.validation.traffic import FIRST_YEAR, LAST_YEAR

DAY_FIRST = re.compile(r"(\d\d?) ?([/.-]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)")

_SERIAL_ZERO = datetime(1899, 12, 30)
YEAR_FIRST = re.compile(r"(\d{4})([/.-])(\d\d?)\2(\d\d?)")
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


def machine(cell: object) -> str:
    """A machine's name. DEB, FOR and DEG may be in any case."""
    written = name(cell)
    return next((role for role in MACHINES if fold(role) == fold(written)), written)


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
    elif parts := YEAR_FIRST.fullmatch(typed):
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
