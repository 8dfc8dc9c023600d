"""Names that group a table's rows, and that a slip of the keyboard would split in two."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from humpyard.errors import Fault
from humpyard.workbook.book import fold
from humpyard.workbook.tables import Row

_MOST_LISTED = 10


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
                yield row.fault(column, f"this is read as another {column} than {first!r}")
