"""A fault in a yard's parts, and the checks that several tables share."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import datetime, time
from numbers import Integral, Real
from typing import NamedTuple

from humpyard.errors import suggestion

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
_MOST_PLACES_LISTED = 5
LARGEST_COUNT = 1_000_000
EXPECTED_METRES = f"expected metres, as a number up to {LARGEST_COUNT:,}"
EXPECTED_NAME = "expected a name: text, with no spaces around it and no control characters"


class PartFault(NamedTuple):
    """``row`` is a position in the table, or None for the table as a whole."""

    table: str
    row: int | None
    field: str
    message: str
    relies_on: str | None = None
    """A table, or ``"dates"``, whose misreading may be the real cause."""


PartFaults = Iterator[PartFault]


def is_name(value: object) -> bool:
    if not isinstance(value, str) or not value or value != value.strip():
        return False
    return value.isprintable() or not _CONTROL.search(value)


def is_whole(value: object, least: int, most: int) -> bool:
    # Asking an abstract class is slow, so the usual type is settled first.
    if type(value) is int:
        return least <= value <= most
    if isinstance(value, bool) or not isinstance(value, Integral):
        return False
    return least <= int(value) <= most


def is_amount(value: object, zero: bool = True) -> bool:
    """Whether it is a number of metres or minutes that a yard could have."""
    if isinstance(value, bool) or not isinstance(value, (int, float, Real)):
        return False
    return 0 < float(value) <= LARGEST_COUNT or (zero and value == 0)


def is_wall_clock(value: object, kind: type[time] | type[datetime]) -> bool:
    """Whether it is on a whole minute and has no time zone."""
    if not isinstance(value, kind):
        return False
    return not (value.tzinfo or value.second or value.microsecond)


def repeats(keys: Iterable[Hashable | None]) -> Iterator[int]:
    """The positions of the keys that were already seen. None is not a key."""
    seen = set()
    for row, key in enumerate(keys):
        if key is not None and key in seen:
            yield row
        seen.add(key)


def unknown(kind: str, name: object, known: Sequence[str]) -> str:
    ending = suggestion(str(name), known) or f"; there are: {', '.join(known) or 'none'}"
    return f"there is no {kind} {name!r}{ending}"


def first_few(places: Sequence[object]) -> str:
    """The first places of a warning, and how many are left out."""
    listed = ", ".join(map(str, places[:_MOST_PLACES_LISTED]))
    rest = len(places) - _MOST_PLACES_LISTED
    return f"{listed} and {rest:,} more" if rest > 0 else listed


def one_warning(places: Sequence[object], of_one: str, of_several: str) -> Iterator[str]:
    """One warning for all the places that share a cause, or none if there is no place.

    ``of_one`` has ``{}`` for the place. ``of_several`` comes between their count and the first few.
    """
    if len(places) == 1:
        yield of_one.format(places[0])
    elif places:
        yield f"{len(places):,} {of_several}: {first_few(places)}"


def names_are_unique(table: str, names: list[str]) -> PartFaults:
    for row, name in enumerate(names):
        if not is_name(name):
            yield PartFault(table, row, "name", EXPECTED_NAME)
    for row in repeats(name if is_name(name) else None for name in names):
        yield PartFault(table, row, "name", "this name is listed twice")


def no_dates(what: str) -> str:
    """Why a standard week is refused something that only a dated yard can have."""
    return f"a standard week has no dates, so no {what}; humpyard unroll makes a dated yard of it"
