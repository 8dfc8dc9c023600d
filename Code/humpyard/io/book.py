"""A workbook as sheets of cells, with its limits, its warnings and its faults."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from warnings import warn

from humpyard.errors import MOST_PROBLEMS, TOO_MANY, Fault, InputError, UnreadInputWarning, nearest
from humpyard.yard.parts import Language
from humpyard.yard.validation.faults import first_few
from humpyard.yard.words import plural

# How large an input may be. Each limit is far above a year of a large yard.


MEGABYTE = 1_000_000
MOST_FILE_BYTES = 50 * MEGABYTE
MOST_UNPACKED_BYTES = 400 * MEGABYTE
MOST_ROWS = 500_000
MOST_CELLS = 6_000_000
"""In the rectangle from A1 to a sheet's last filled row and column, which is held in memory."""


def column_letters(column: int) -> str:
    """``A`` for column 0."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def address(row: int, column: int) -> str:
    """``A1`` for row 0 and column 0."""
    return f"{column_letters(column)}{row + 1}"


def require_extent(sheet: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        message = (
            f"the sheet reaches this far, past the limit of {MOST_ROWS:,} rows and "
            f"{MOST_CELLS:,} cells; delete any stray cells below or beside the table"
        )
        raise InputError(Fault(message, sheet, address(rows - 1, columns - 1)))


def require_size(name: str, what: str, size: int, limit: int) -> None:
    if size > limit:
        message = f"{what} {size / MEGABYTE:,.1f} MB; the limit is {limit // MEGABYTE} MB"
        raise InputError(Fault(message, name))


# Collect a reader's faults, and list many of them readably.


MOST_ALIKE_SHOWN = 5


class TableError(InputError):
    """Its text abridges long runs of like faults; ``problems`` has them all."""

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return super().__str__()
        groups: dict[tuple[str | None, ...], list[Fault]] = {}
        for fault in self.problems:
            groups.setdefault(_kind(fault), []).append(fault)
        count = f"over {MOST_PROBLEMS:,}" if TOO_MANY in self.problems else len(self.problems)
        lines = [f"{count} problems:"]
        for alike in groups.values():
            listed = alike if len(alike) <= 2 * MOST_ALIKE_SHOWN else alike[:MOST_ALIKE_SHOWN]
            lines += map(str, listed)
            if hidden := len(alike) - len(listed):
                last = f", down to {alike[-1].cell}" if alike[-1].cell else ""
                lines.append(f"... and {hidden} more like these{last} (--json lists them all)")
        return "\n  ".join(lines)


class Faults:
    """A reader's faults so far. One too many raises TableError, which stops the reader."""

    def __init__(self) -> None:
        self._found: list[Fault] = []

    def __len__(self) -> int:
        return len(self._found)

    def __iter__(self) -> Iterator[Fault]:
        return iter(self._found)

    def append(self, fault: Fault) -> None:
        self._found.append(fault)
        if len(self._found) > MOST_PROBLEMS:
            self.raise_any()

    def extend(self, faults: Iterable[Fault]) -> None:
        for fault in faults:
            self.append(fault)

    def raise_any(self) -> None:
        if self._found:
            raise TableError(self._found)


def _kind(fault: Fault) -> tuple[str | None, ...]:
    """What like faults share: sheet, column and first words, less names and figures."""
    words = re.sub(r"'[^']*'|(?<=train )\S+|\S*\d\S*", "", fault.message).split()
    return fault.sheet, (fault.cell or "").rstrip("0123456789"), *words[:3]


# A file's sheets as grids of cells, and a record of what was left unread in them.


# Names are compared with every known one, so a file of thousands of columns gets no more hints.
_MOST_HINTS = 200
# Numbers exports each table as "Sheet-Table 1", with the word in its user's language.
_NUMBERS_TABLE = re.compile(r"-\s*(?:ta[bu]\w+|таблица|表格?|표)\s*\d+(?:-\d+)*$", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Cells from A1 on. An empty cell is ``""``; a CSV file's rows may differ in length."""

    name: str
    rows: Sequence[Sequence[object]]
    serial_shift: int = 0
    """Days to add to a bare serial date, to bring it into the usual date system."""
    hidden_rows: Sequence[range] = ()
    placeholders: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """For each column, the rows whose formula stores a value that may never have been computed."""
    struck_out: Collection[tuple[int, int]] = ()
    """The row and column of each cell whose text is struck out, in whole or in part."""
    merged_across: Sequence[tuple[range, range]] = ()
    """The rows and columns of each cell that is merged across columns."""
    warnings: list[Fault] = field(default_factory=list)
    """What the sheet's reader passed over, or doubts."""
    doubts: dict[str, list[Fault]] = field(default_factory=dict)
    """By cause, the cells that may be misread. A book gives one warning for each cause."""
    titles: dict[str, str] = field(default_factory=dict)
    """By the name that code knows it by, each column's name in the language of the header."""


class Book(Mapping[str, Sheet]):
    """Sheets by name. Each is loaded when first asked for, so one that does not matter never is.

    Parameters
    ----------
    name : str or None
        The file's name, if there is a file.
    loaders : mapping of str to callable
        For each sheet's name, a function that loads it.
    is_filled : callable
        Whether the sheet of a given name holds anything, told without loading it.
    strays : sequence of str
        In a folder, the files that cannot be a sheet.
    """

    def __init__(
        self,
        name: str | None,
        loaders: Mapping[str, Callable[[], Sheet]],
        is_filled: Callable[[str], bool],
        strays: Sequence[str] = (),
    ) -> None:
        self.name = name
        # The reader of a yard or a plan sets it, from the names of the sheets.
        self.lang: Language = "fr"
        self._loaders = loaders
        self._is_filled = is_filled
        self._strays = strays
        self._loaded: dict[str, Sheet] = {}
        # A sheet that fails to load has its own fault, and needs no warning besides.
        self._asked_for: set[str] = set()

    def __getitem__(self, name: str) -> Sheet:
        self._asked_for.add(name)
        if name not in self._loaded:
            self._loaded[name] = self._loaders[name]()
        return self._loaded[name]

    def peek(self, name: str) -> Sheet | None:
        """A sheet that may prove to be someone's own, and is then still named as unread."""
        try:
            return self._loaded.get(name) or self._loaders[name]()
        except InputError:
            return None

    def __contains__(self, name: object) -> bool:
        return name in self._loaders

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)

    def __len__(self) -> int:
        return len(self._loaders)

    def lone_sheet(self) -> Sheet | None:
        """The only sheet, not counting empty ones, or None if there are several."""
        names = list(self) if len(self) == 1 else list(filter(self._is_filled, self))
        return self[names[0]] if len(names) == 1 else None

    def warnings(self, known: Sequence[str], expected: Iterable[str] = ()) -> tuple[str, ...]:
        """What was passed over or is doubtful, once the reader has finished.

        Parameters
        ----------
        known : sequence of str
            The names of the reader's sheets, of which the nearest is offered.
        expected : iterable of str
            Sheets that belong in such a file, though this reader has no use for them.
        """
        harmless = {fold(without_table(name)) for name in expected}
        unread = [
            name
            for name in self
            if name not in self._asked_for
            and fold(without_table(name)) not in harmless
            and self._is_filled(name)
        ]
        unread += [name for name in self._strays if nearest(name.rpartition(".")[0], known, 0.8)]
        found = [warning for sheet in self._loaded.values() for warning in sheet.warnings]
        if unread:
            names = [(repr(name), name) for name in unread]
            found.insert(0, Fault(not_read("sheet", names, known), self.name))
        doubts: dict[str, list[Fault]] = {}
        for sheet in self._loaded.values():
            for cause, cells in sheet.doubts.items():
                doubts.setdefault(cause, []).extend(cells)
        return (*map(str, found), *map(_summed_up, doubts.values()))

    def warn(self, known: Sequence[str], expected: Iterable[str] = ()) -> None:
        """Issue ``warnings`` as Python warnings."""
        for message in self.warnings(known, expected):
            issue_warning(message)


def _summed_up(alike: Sequence[Fault]) -> str:
    """The first of the cells that share a cause in full, and the places of the others."""
    first, *others = dict.fromkeys(alike)
    if not others:
        return str(first)
    places = [
        other.cell if other.sheet == first.sheet else f"{other.sheet} {other.cell}"
        for other in others
    ]
    return f"{first}; likewise in {len(others):,} more: {first_few(places)}"


def without_table(name: str) -> str:
    """A sheet's name, less the name of its table that Numbers adds when it exports."""
    return _NUMBERS_TABLE.sub("", name)


def issue_warning(message: str) -> None:
    """Issue a Python warning about an input, from the line that called the package."""
    frames = (frame for frame, _ in walk_stack(currentframe()))
    inside = takewhile(
        lambda frame: frame.f_globals.get("__name__", "").startswith("humpyard."), frames
    )
    warn(message, UnreadInputWarning, stacklevel=1 + sum(1 for _ in inside))


def not_read(kind: str, names: Sequence[tuple[str, str]], known: Sequence[str]) -> str:
    """A warning about sheets or columns, each given as its description and its name."""
    listed = []
    for rank, (description, name) in enumerate(names):
        near = nearest(name, known) if rank < _MOST_HINTS else None
        listed.append(
            f"{description} (nearest known: {near!r})" if near and near != name else description
        )
    return f"{plural(kind, len(names))} not read: {', '.join(listed)}"


def fold(name: object) -> str:
    """A name without case, accents, spaces or punctuation."""
    return _folded(str(name))


@lru_cache(maxsize=4096)
def _folded(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name.replace("º", "").casefold())
    return re.sub(r"[\W_]", "", plain)
