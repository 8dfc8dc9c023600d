"""Read the table of steps, from a CSV file or a workbook."""

from collections.abc import Iterator
from pathlib import Path

from humpyard.errors import Fault, InputError
from humpyard.files import FilePath
from humpyard.line.zones.steps import LARGEST, Step, Traffic, step_faults
from humpyard.workbook import cells
from humpyard.workbook.faults import Faults
from humpyard.workbook.lookalikes import lookalikes
from humpyard.workbook.sheets import open_book
from humpyard.workbook.tables import Column, Row, only_sheet, read_table

_SHEET = "Steps"
_NAMES = ("train", "zone", "option", "itinerary")
_YES, _NO = ("1", "true", "yes", "vrai", "oui"), ("0", "false", "no", "faux", "non")


def _flag(cell: object) -> bool:
    word = cells.name(cells.shown(cell)).casefold()
    if word not in _YES + _NO:
        raise cells.CellError("expected 0 or 1")
    return word in _YES


_amount = cells.whole(0, LARGEST)
_COLUMNS = (
    Column("train", cells.name),
    Column("zone", cells.name),
    Column("min_arrival", _amount),
    Column("min_departure", _amount),
    Column("min_duration", _amount),
    Column("fixed", _flag, False, optional=True, aliases=("is_fixed",)),
    Column("overlap", _amount, 0, optional=True),
    Column("weight", _amount, 1, optional=True),
    Column("option", cells.name, "", optional=True),
    Column("itinerary", cells.name, "", optional=True),
)


def read_steps(path: FilePath) -> Traffic:
    """Read a table of trains' steps through zones, a row each.

    Parameters
    ----------
    path : str or os.PathLike
        A CSV file, or an xlsx, xlsm, xls or ods workbook whose only filled sheet, or sheet
        ``Steps``, holds the table. Its columns are ``train``, ``zone``, ``min_arrival``,
        ``min_departure`` and ``min_duration`` and, optionally, ``fixed``, ``overlap``, ``weight``,
        ``option`` and ``itinerary``.

    Returns
    -------
    Traffic
        The steps, in the order of their rows.

    Raises
    ------
    InputError
        With the faults found, each by sheet and cell.

    Warns
    -----
    UnreadInputWarning
        For the filled sheets and columns that are not read, and for doubtful cells.

    Examples
    --------
    >>> from humpyard import line, sample
    >>> line.read_steps(sample("line/approach.csv"))
    <Traffic: 8 trains, 9 zones, 56 steps>
    """
    book, faults = open_book(path), Faults()
    sheet = only_sheet(book, _SHEET)
    rows = read_table(sheet, _COLUMNS, faults) or []
    rows = [row for row in rows if not row.unread]
    steps = [Step(**row.values) for row in rows]
    faults.extend(rows[index].fault(column, why) for index, column, why in step_faults(steps))
    faults.extend(_case_slips(rows))
    faults.raise_any()
    if not steps:
        raise InputError(Fault("there are no steps below the header", sheet.name))
    sheet.warnings.extend(lookalikes(rows, _NAMES))
    book.warn([_SHEET])
    return Traffic(steps, source=Path(path).resolve())


def _case_slips(rows: list[Row]) -> Iterator[Fault]:
    """Read as two zones, ``Moor`` and ``moor`` would let two trains into one."""
    for column in _NAMES:
        spellings: dict[str, str] = {}
        for row in rows:
            first = spellings.setdefault(row[column].casefold(), row[column])
            if first != row[column]:
                yield row.fault(
                    column, f"this differs from {first!r} only in case; spell them alike"
                )
