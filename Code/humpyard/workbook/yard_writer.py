"""Write a yard as a workbook, or as DataFrames."""

import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from humpyard.errors import InputError
from humpyard.files import FilePath
from humpyard.workbook import schema
from humpyard.workbook.replacing import is_untouched
from humpyard.workbook.tables import Column, Layout
from humpyard.workbook.writing import Table, write_book
from humpyard.yard.arguments import as_yard
from humpyard.yard.parts import Disruptions, Train, TrainId
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd


def write_yard(yard: Yard, path: FilePath) -> None:
    """Write a workbook that `read_yard` reads back as the same yard.

    Parameters
    ----------
    yard : Yard
        The yard as it is before any events, which a workbook cannot hold.
    path : str or path
        The file to write, ending in ``.xlsx``. It may not be the one that the yard was read from.

    Raises
    ------
    InputError
        If the file cannot be written, or cannot hold the yard.

    Warns
    -----
    UserWarning
        If the file that is replaced is anything but a yard that this package wrote and nobody has
        edited. It is then kept beside the new one, as ``NAME (backup).xlsx``.

    Examples
    --------
    >>> import tempfile
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hy.write_yard(yard, f"{folder}/yard.xlsx")
    ...     hy.read_yard(f"{folder}/yard.xlsx") == yard
    True
    """
    yard = as_yard(yard)
    _write(yard, path, "write_yard", replaces=("write_yard", "generate"))


def write_generated_yard(yard: Yard, path: FilePath) -> None:
    """As `write_yard`, but only another made-up yard is replaced without a backup."""
    _write(yard, path, "generate", replaces=("generate",))


def _write(yard: Yard, path: FilePath, maker: str, replaces: Sequence[str]) -> None:
    expendable = partial(is_untouched, makers=replaces)
    write_book(yard_tables(yard), path, inputs=[yard.source], expendable=expendable, maker=maker)


def yard_to_frames(yard: Yard) -> dict[str, "pd.DataFrame"]:
    """The sheets of a yard's workbook, to edit and hand to `yard_from_frames`.

    Parameters
    ----------
    yard : Yard
        The yard as it is before any events.

    Returns
    -------
    dict of str to pandas.DataFrame
        A frame for each sheet, by name. Train numbers and wagon ids are text.

    Examples
    --------
    >>> import humpyard as hy
    >>> frames = hy.yard_to_frames(hy.read_yard(hy.sample("tiny")))
    >>> frames["Sillons arrivee"].shape
    (3, 3)
    """
    yard = as_yard(yard)
    import pandas as pd

    return {
        table.name: pd.DataFrame(list(table.rows), columns=list(table.header))
        for table in yard_tables(yard, numbers_as_text=True)
    }


def yard_tables(
    yard: Yard, *, numbers_as_text: bool = False, every_column: bool = False
) -> list[Table]:
    """The sheets of a yard's workbook; ``numbers_as_text`` keeps ids such as 50001 as text.

    An optional column that would be empty is left out, unless ``every_column`` is wanted.
    """
    _require_writable(yard)
    number = str if numbers_as_text else number_cell

    def timed(train: Train) -> tuple[object, ...]:
        return number(train.id.number), train.time.time(), train.id.day

    def named(train: TrainId) -> tuple[object, ...]:
        return train.day, number(train.number)

    rows: dict[Layout, Sequence[Sequence[object]]] = {
        schema.SITES: _part_rows(schema.SITES, yard.sites),
        schema.MACHINE_LIST: _part_rows(schema.MACHINE_LIST, yard.machines),
        schema.ARRIVALS: [timed(train) for train in yard.arrivals],
        schema.DEPARTURES: [timed(train) for train in yard.departures],
        schema.WAGONS: [
            (number(wagon.id), *named(wagon.arrival), *named(wagon.departure))
            for wagon in yard.wagons
        ],
        schema.TASKS: _part_rows(schema.TASKS, yard.tasks),
        schema.ROSTERS: _part_rows(schema.ROSTERS, yard.rosters),
    }
    if not yard.rosters:
        del rows[schema.ROSTERS]
    return [_table(layout, found, every_column) for layout, found in rows.items()]


def _part_rows(layout: Layout, parts: Iterable[object]) -> list[list[object]]:
    def cell(column: Column, part: object) -> object:
        value = getattr(part, column.field)
        return None if column.optional and value == column.blank else column.write(value)

    return [[cell(column, part) for column in layout.columns] for part in parts]


def _table(layout: Layout, rows: Sequence[Sequence[object]], every_column: bool) -> Table:
    kept = [
        place
        for place, column in enumerate(layout.columns)
        if every_column or not column.optional or any(row[place] is not None for row in rows)
    ]
    header = [layout.header[place] for place in kept]
    return Table(layout.name, header, [[row[place] for place in kept] for row in rows])


def number_cell(name: str) -> int | str:
    """A name as a number, if a spreadsheet would show that number just as the name is written."""
    return int(name) if re.fullmatch(r"[1-9][0-9]{0,10}", name) else name


def _require_writable(yard: Yard) -> None:
    advice = "write the yard as it was before its events, and keep these in their own table"
    if yard.disruptions != Disruptions():
        raise InputError(f"a workbook cannot hold dated outages, losses or absences; {advice}")
    for train in yard.trains:
        if train.id.day != train.time.date():
            raise InputError(f"a workbook cannot hold {train.id}, moved to another day; {advice}")
    for roster in yard.rosters:
        for site in roster.sites:
            if re.search("[;\n]", site):
                raise InputError(f"a workbook cannot list site {site!r} in a roster; rename it")
