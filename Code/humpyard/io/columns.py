"""Sheets and columns as data, and how a sheet's header is matched with them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from itertools import product
from typing import Any

from humpyard.errors import Fault
from humpyard.io import cells as parsers
from humpyard.io import lists
from humpyard.io.book import Faults, Sheet, address, fold
from humpyard.io.cells import shown
from humpyard.yard.parts import LANGUAGES, Language

REQUIRED = object()


@dataclass(frozen=True)
class Name:
    """Code knows a sheet or column by its ``name``, which is the operator's where they have one."""

    name: str
    _: KW_ONLY
    english: str = ""

    def title(self, lang: Language) -> str:
        return self.english if lang == "en" and self.english else self.name

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(self.title, LANGUAGES)))


@dataclass(frozen=True)
class Column(Name):
    """A column's heading and how to read its cells."""

    parse: Callable[[object], Any]
    blank: object = REQUIRED
    """The value of an empty cell. By default an empty cell is a fault."""
    optional: bool = False
    """Whether the column may be absent, all its cells being ``blank``."""
    aliases: tuple[str, ...] = ()
    guessed: bool = True
    """Whether a heading that is nearly its name is a fault. If not, that one is named as unread."""
    mistaken: tuple[str, ...] = ()
    """Headings that are faults in a French header, but are read so as to find the other faults."""
    note: str = ""
    """For the template, which translates the ``{name}`` of a sheet or column in it."""
    field: str = ""
    """Where a sheet's rows are parts of the yard, the part's field that the column holds."""
    write: Callable[[Any], object] = lambda value: value
    """Turns that field into a cell."""


def extra_column(
    name: str, english: str, parse: Callable[[object], Any], blank: object, field: str, note: str
) -> Column:
    """A column that the operator's workbooks lack. They may have one of a like name, for notes."""
    return Column(
        name, parse, blank, optional=True, english=english, guessed=False, note=note, field=field
    )


@dataclass(frozen=True)
class Layout(Name):
    """A sheet's name and columns."""

    columns: tuple[Column, ...]

    @cached_property
    def header(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def headings(self, lang: Language) -> tuple[str, ...]:
        return tuple(column.title(lang) for column in self.columns)

    def column(self, name: str) -> Column:
        return self.columns[self.header.index(name)]

    @cached_property
    def fields(self) -> Mapping[str, str]:
        """For each field of a part that a column holds, that column's name."""
        return {column.field: column.name for column in self.columns if column.field}


# Find a table's header, its language, and the place of each column in it.


_ROWS_ABOVE_HEADER = 50
_CLOCK_FORMS = ("hh:mm", "h:mm", "hh:mm:ss", "24h")
_DATE_FORMS = ("dd/mm/yyyy", "dd/mm/yy", "jj/mm/aaaa", "jj/mm/aa", "yyyy-mm-dd", "aaaa-mm-jj")
# By a column's parser, what its heading may end with. Any other unit would be misread.
_UNITS: dict[object, tuple[str, ...]] = {
    parsers.metres: parsers.METRE_WORDS,
    parsers.duration: parsers.MINUTE_WORDS,
    parsers.minutes: parsers.MINUTE_WORDS,
    parsers.decimal_minutes: parsers.MINUTE_WORDS,
    parsers.stated_minutes: parsers.MINUTE_WORDS,
    lists.window: parsers.MINUTE_WORDS,
    parsers.clock: _CLOCK_FORMS,
    parsers.clock_or_moment: _CLOCK_FORMS,
    parsers.day: _DATE_FORMS,
}


def find_header(sheet: Sheet, columns: Sequence[Column]) -> int | None:
    """The first of the top rows that names the most columns.

    A French header wins over its translation, which some workbooks have in the row above.
    """
    best, most = None, (0, 0)
    for index, row in enumerate(sheet.rows[:_ROWS_ABOVE_HEADER]):
        in_either, in_french = count_headings(row, columns), count_headings(row, columns, "fr")
        if (in_either, in_french) > most:
            best, most = index, (in_either, in_french)
        if in_french >= len(columns):
            break
    return best


def count_headings(
    cells: Sequence[object], columns: Sequence[Column], lang: Language | None = None
) -> int:
    """How many of the columns a row names, in one language or in either."""
    found = {fold(cell) for cell in cells if isinstance(cell, str) and cell}
    count = 0
    for column in columns:
        names = (column.title(lang),) if lang else column.names
        names += column.aliases
        headings = _with_units(names, _UNITS.get(column.parse, ())).union(map(fold, names))
        if not found.isdisjoint(headings):
            count += 1
    return count


@cache
def _with_units(names: tuple[str, ...], units: tuple[str, ...]) -> frozenset[str]:
    """Headings such as ``Length (m)`` and ``Durée en minutes``, folded."""
    return frozenset(map(fold, map(" ".join, product(names, ("", "in", "en"), units))))


def header_language(header: Sequence[object], columns: Sequence[Column], tie: Language) -> Language:
    """Optional columns do not count, since French sheets often have them in English."""
    needed = [column for column in columns if not column.optional]
    french, english = (count_headings(header, needed, lang) for lang in ("fr", "en"))
    if french == english:
        return tie
    return "en" if english > french else "fr"


def has_columns(sheet: Sheet, columns: Sequence[Column]) -> bool:
    """Whether the sheet has a header with every one of these columns that is not optional."""
    needed = [column for column in columns if not column.optional]
    top = find_header(sheet, columns)
    return count_headings(() if top is None else sheet.rows[top], needed) == len(needed)


def find_places(
    sheet: Sheet, top: int, columns: Sequence[Column], lang: Language, faults: Faults
) -> dict[str, int]:
    """Where each column is in the header at row ``top``. A near miss is read, but is a fault."""
    header = sheet.rows[top]
    unmatched = {place: fold(cell) for place, cell in enumerate(header) if cell != ""}
    places: dict[str, int] = {}
    for column in columns:
        names = {fold(name) for name in (*column.names, *column.aliases)}
        if lang == "fr":
            names -= {fold(name) for name in column.mistaken}
        # The operator's columns may have a translation beside them, which is then left unread.
        if lang == "fr" and not column.optional and fold(column.name) in unmatched.values():
            names = {fold(column.name)}
        # Beside the plain heading, one with a unit is its owner's own column.
        if names.isdisjoint(unmatched.values()):
            names = set(_with_units(column.names, _UNITS.get(column.parse, ())))
        for place in [place for place, heading in unmatched.items() if heading in names]:
            del unmatched[place]
            if places.setdefault(column.name, place) != place:
                message = f"column {column.title(lang)!r} is there twice"
                faults.append(Fault(message, sheet.name, address(top, place)))
    for column in columns:
        if column.name in places or not column.guessed:
            continue
        title = column.title(lang)
        near = [fold(name) for name in column.mistaken if fold(name) in unmatched.values()]
        near += get_close_matches(fold(title), unmatched.values(), n=1, cutoff=0.8)
        if near:
            place = next(place for place, heading in unmatched.items() if heading == near[0])
            places[column.name] = place
            del unmatched[place]
            message = f"column {title!r} is missing; if this is it, rename it"
            faults.append(Fault(message, sheet.name, address(top, place), shown(header[place])))
        elif not column.optional:
            faults.append(Fault(f"column {title!r} is missing", sheet.name, f"row {top + 1}"))
    return places
