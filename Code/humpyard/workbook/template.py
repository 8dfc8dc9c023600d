"""A workbook to fill in: the usual yard, one train each way, notes and drop-down lists."""

from dataclasses import replace
from datetime import datetime, time

from humpyard.errors import InputError
from humpyard.files import FilePath, check_output
from humpyard.workbook import schema
from humpyard.workbook.event_rows import EVENTS, YARD_KINDS
from humpyard.workbook.tables import Layout
from humpyard.workbook.writing import Table, write_book
from humpyard.workbook.yard_writer import yard_tables
from humpyard.yard.parts import (
    ARR,
    DEP,
    FORM,
    HUMP,
    MACHINES,
    PASS,
    PULL,
    Closure,
    Cycle,
    Machine,
    Roster,
    Site,
    Task,
    Train,
    Wagon,
)
from humpyard.yard.yard import Yard

_SITES = f"{schema.SITES.name}!$A$2:$A$20"
_CHOICES: dict[str, dict[object, str]] = {
    schema.MACHINE_LIST.name: {"Machine": f'"{",".join(MACHINES)}"'},
    schema.WAGONS.name: {
        "n°Train arrivee": f"'{schema.ARRIVALS.name}'!$A$2:$A$20000",
        "n°Train depart": f"'{schema.DEPARTURES.name}'!$A$2:$A$20000",
    },
    schema.TASKS.name: {
        "Type de train": f'"{ARR},{DEP},{PASS}"',
        "Lien machine": '"' + ",".join(f"{machine}=" for machine in MACHINES) + '"',
        "Chantier": _SITES,
    },
    schema.TRACKS.name: {"Chantier": _SITES},
    schema.THROUGH_TRAINS.name: {"Chantier": _SITES},
    schema.WALKS.name: {"De": _SITES, "Vers": _SITES},
    EVENTS.name: {"event": f'"{",".join(YARD_KINDS)}"'},
}


def write_template(path: FilePath) -> None:
    """Write a workbook to fill in. Its example rows make a yard that can be solved as it is.

    Parameters
    ----------
    path : str or path
        The file to create, ending in ``.xlsx``.

    Raises
    ------
    InputError
        If the file exists already, or cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import humpyard as hy
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hy.write_template(f"{folder}/my_yard.xlsx")
    ...     len(hy.read_yard(f"{folder}/my_yard.xlsx").trains)
    2
    """
    # A file of this name is most likely an earlier template, since filled in.
    if check_output(path).exists():
        raise InputError(f"cannot write {path}: it exists already; choose another name")
    tables = zip(yard_tables(_example(), every_column=True), (*schema.LAYOUTS, EVENTS), strict=True)
    write_book([_annotated(table, layout) for table, layout in tables], path)


def _annotated(table: Table, layout: Layout) -> Table:
    """What the example leaves empty is grey, so that a newcomer sees what can be passed over."""
    return replace(
        table,
        notes={
            column.name: f"Optional. {column.note}" if column.optional else column.note
            for column in layout.columns
        },
        choices=_CHOICES.get(layout.name, {}),
        open_choices=("Machine", "Lien machine"),
        optional=[column.name for column in layout.columns if column.optional or not table.rows],
    )


def _example() -> Yard:
    arrival = Train.arrival(1001, datetime(2027, 8, 30, 9, 5))
    departure = Train.departure(2002, datetime(2027, 8, 30, 20, 30))
    sites = ("RECEPTION", "FORMATION", "DEPART")
    reception, formation, leaving = sites
    sunday = (Closure(7, time(8), time(12)),)
    cycles = (Cycle(time(6), time(14)), Cycle(time(14), time(22)))
    return Yard(
        sites=(Site(reception, 6), Site(formation, 20, sunday), Site(leaving, 6)),
        machines=(
            Machine(HUMP, 15, sunday, "hump"),
            Machine(FORM, 15, (), "close up"),
            Machine(PULL, 15, (), "pull out"),
        ),
        tasks=(
            Task(ARR, 1, "inspect and uncouple", 50, reception),
            Task(ARR, 2, "hump", 15, reception, HUMP),
            Task(DEP, 1, "close up", 15, formation, FORM),
            Task(DEP, 2, "couple", 120, formation),
            Task(DEP, 3, "pull out", 15, formation, PULL),
            Task(DEP, 4, "test brakes", 25, leaving),
        ),
        trains=(arrival, departure),
        wagons=(Wagon("1", arrival.id, departure.id),),
        rosters=(Roster("day crew", (1, 2, 3, 4, 5), 2, cycles, sites),),
    )
