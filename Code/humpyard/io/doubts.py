"""Cells that can be read in two ways: names that look alike, and dates."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import islice, pairwise
from typing import Self

from humpyard.clock import in_words
from humpyard.errors import Fault
from humpyard.io.book import fold
from humpyard.io.cells import DAY_FIRST
from humpyard.io.tables import Row

_MOST_LISTED = 10
_ACCENTS = re.compile(r"[\u0300-\u036f]")
_JOINING_MARKS = re.compile(r"(?<=\w)\s*[-_'\u2010-\u2015\u2019]\s*(?=\w)")
# A space between digits stays, so that 1 1 is not 11.
_IDLE_SPACES = re.compile(r"(?<!\d) | (?!\d)")
_LIGATURES = str.maketrans({"œ": "oe", "æ": "ae"})


def bare(name: str) -> str:
    """A name without its case, its accents, and the spaces or hyphens between its words."""
    letters = _ACCENTS.sub("", unicodedata.normalize("NFKD", name.casefold()))
    words = _JOINING_MARKS.sub(" ", letters.translate(_LIGATURES)).split()
    return _IDLE_SPACES.sub("", " ".join(words))


class KnownNames:
    """The names of one kind that a yard has, to which other cells refer."""

    def __init__(self, names: Iterable[str | None]) -> None:
        self._names: set[str] = set()
        self._alike: dict[str, list[str]] = {}
        for name in filter(None, names):
            self.add(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def add(self, name: str) -> None:
        if name not in self._names:
            self._names.add(name)
            self._alike.setdefault(bare(name), []).append(name)

    def spelt(self, written: str) -> str:
        """The one known name that differs only in case, accents or spaces; or else as written."""
        if not written or written in self._names:
            return written
        alike = self._alike.get(bare(written), [])
        return alike[0] if len(alike) == 1 else written

    def split(self, items: Iterable[str]) -> list[str]:
        """A name may hold a comma, so commas part an item only if that gives a known name."""
        found = []
        for item in items:
            pieces = [piece.strip() for piece in item.split(",") if piece.strip()]
            if self.spelt(item) not in self and any(self.spelt(piece) in self for piece in pieces):
                found += pieces
            else:
                found.append(item)
        return found

    def listed(self, items: Iterable[str]) -> tuple[str, ...]:
        """The names of a list, each as it is known."""
        return tuple(map(self.spelt, self.split(items)))


def respell(rows: Iterable[Row], column: str, known: KnownNames) -> None:
    """Give a column's names, or lists of names, the spelling by which they are known."""
    for row in rows:
        written = row[column]
        if isinstance(written, tuple):
            row.values[column] = known.listed(written)
        elif written:
            row.values[column] = known.spelt(written)


def lookalikes(rows: Sequence[Row], columns: Sequence[str]) -> list[Fault]:
    """Warnings of names that differ only in case, accents, spaces or punctuation."""
    found = (warning for column in columns for warning in _in_column(rows, column))
    return list(islice(found, _MOST_LISTED))


def _in_column(rows: Sequence[Row], column: str) -> Iterator[Fault]:
    seen: set[str] = set()
    spellings: dict[tuple[str, ...], str] = {}
    for row in rows:
        if (name := row[column]) and name not in seen:
            seen.add(name)
            # The digits keep 1.1 apart from 11.
            first = spellings.setdefault((fold(name), *re.findall(r"\d+", name)), name)
            if first != name:
                kind = row.title(column).lower()
                yield row.fault(column, f"this is read as another {kind} than {first!r}")


def warn_of_lookalikes(rows: Sequence[Row], column: str) -> None:
    """For a column that lists the names of one kind, each of which is a part of its own."""
    if rows:
        rows[0].sheet.warnings.extend(lookalikes(rows, [column]))


class Destinations:
    """No sheet lists destinations, so one spelling of each stands for all that are alike."""

    def __init__(self, known: Iterable[str | None] = ()) -> None:
        self._known = KnownNames(known)

    @classmethod
    def commonest(cls, written: Iterable[str]) -> Self:
        """Of the spellings that are alike, the one that is written most often."""
        chosen: dict[str, str] = {}
        for name, _ in Counter(written).most_common():
            chosen.setdefault(bare(name), name)
        return cls(chosen.values())

    def read(self, row: Row, column: str, written: str) -> str:
        name = self._known.spelt(written)
        self._known.add(name)
        if name != written:
            message = f"{written!r} is read as {name!r}, which differs only in spelling"
            row.doubt(column, "spelling of a destination", message)
        return name

    def read_list(
        self, row: Row, column: str, items: Iterable[str], wanted: KnownNames
    ) -> tuple[str, ...]:
        """``wanted`` are those that wagons are bound for, which tell what a comma means."""
        return tuple(self.read(row, column, item) for item in wanted.split(items))


# Tell month-first dates that can also be read day first.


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
    are_text = [DAY_FIRST.match(_typed(row, column)) is not None for row, column in dated]
    if not any(are_text) or _longest_gap(days) < _SHORTEST_MONTH:
        return
    for swap_text in (True, False):
        swapped = [
            _swapped(day) if is_text == swap_text else day
            for day, is_text in zip(days, are_text, strict=True)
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
            if isinstance(value, tuple) and value:
                # The first of a list of dates tells how they are all written.
                value = value[0]
            if not isinstance(value, date):
                continue
            day = value.date() if isinstance(value, datetime) else value
            is_year_first = _typed(row, column)[:4].isdecimal()
            if first <= day <= last or is_year_first:
                continue
            other = _swapped(day)
            if other != day and first - _MARGIN <= other <= last + _MARGIN:
                message = (
                    f"this date is read as {in_words(day)}, outside the trains' days; "
                    f"if {in_words(other)} is meant, write {other:%Y-%m-%d}"
                )
                row.doubt(column, "month first", message)


def _main_period(days: Sequence[date]) -> tuple[date, date]:
    """The first and last day of the stretch with the most trains and no pause of over a week."""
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
