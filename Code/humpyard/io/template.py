"""Workbooks to fill in, with examples, notes and drop-down lists: a yard, events, scenarios."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, time
from typing import Literal

from humpyard.errors import InputError
from humpyard.io import schema
from humpyard.io.event_rows import EVENTS, KINDS, YARD_KINDS, event_rows
from humpyard.io.files import FilePath, check_output
from humpyard.io.scenarios import KINDS_OF_CHANGE, SCENARIOS
from humpyard.io.tables import Layout
from humpyard.io.writing import Table, write_book
from humpyard.io.yard_writer import layouts_of, yard_tables
from humpyard.yard.events import LateArrival
from humpyard.yard.parts import (
    ARR,
    DEP,
    FORM,
    HUMP,
    MACHINES,
    PASS,
    PULL,
    REP,
    Closure,
    Cycle,
    Language,
    Machine,
    Roster,
    Site,
    Task,
    Train,
    Wagon,
    as_language,
)
from humpyard.yard.trains import weekly
from humpyard.yard.validation.faults import no_dates
from humpyard.yard.yard import Yard

# Characters: a spreadsheet refuses a file whose drop-down list is written out any longer.
_LONGEST_LIST = 255
# The columns whose list does not offer all that they may hold.
_OPEN = ("Machine", "Lien machine")
_DAY = date(2027, 8, 30)


def write_template(
    path: FilePath,
    *,
    table: Literal["yard", "events", "scenarios"] = "yard",
    lang: Language = "fr",
    standard: bool = False,
) -> None:
    """Write a workbook to fill in. Its example rows make a yard that can be solved as it is.

    Parameters
    ----------
    path : str or path
        The file to create, ending in ``.xlsx``.
    table : {"yard", "events", "scenarios"}, default "yard"
        What it holds. The examples of events and of scenarios fit the example yard.
    lang : {"fr", "en"}, default "fr"
        The language of a yard's sheets and columns. The other two tables are always in English.
    standard : bool, default False
        Whether the yard is a standard week, with weekdays in place of dates.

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
    yard = _example(as_language(lang))
    builders = {"yard": _yard_tables, "events": _events_tables, "scenarios": _scenarios_tables}
    if not isinstance(table, str) or table not in builders:
        raise InputError(f"a template is of a yard, of events or of scenarios, not {table!r}")
    if standard and table == "events":
        raise InputError(no_dates("events"))
    if standard:
        yard = _every_working_day(yard)
    write_book(builders[table](yard), path)


def _yard_tables(yard: Yard) -> list[Table]:
    def first_column(sheet: Layout, rows: int) -> str:
        name = sheet.title(yard.lang)
        return (f"'{name}'" if " " in name else name) + f"!$A$2:$A${rows}"

    sites = first_column(schema.SITES, 20)
    choices = {
        schema.MACHINE_LIST: {"Machine": _listed(MACHINES)},
        schema.WAGONS: {
            "n°Train arrivee": first_column(schema.ARRIVALS, 20_000),
            "n°Train depart": first_column(schema.DEPARTURES, 20_000),
        },
        schema.TASKS: {
            "Type de train": _listed((ARR, DEP, PASS, REP)),
            "Lien machine": _listed(f"{machine}=" for machine in MACHINES),
            "Chantier": sites,
        },
        schema.TRACKS: {"Chantier": sites},
        schema.THROUGH_TRAINS: {"Chantier": sites},
        schema.WALKS: {"De": sites, "Vers": sites},
        schema.INSTRUCTIONS: {"Roulement": first_column(schema.ROSTERS, 200)},
        EVENTS: {"event": _listed(YARD_KINDS)},
    }
    choices[schema.PEOPLE] = choices[schema.INSTRUCTIONS]
    tables = zip(yard_tables(yard, every_column=True), layouts_of(yard).items(), strict=True)
    return [
        _annotated(table, layout, choices.get(sheet, {}), yard.lang)
        for table, (sheet, layout) in tables
    ]


def _events_tables(yard: Yard) -> list[Table]:
    late = LateArrival(yard.arrivals[0].id, datetime.combine(_DAY, time(10, 30)))
    table = Table(EVENTS.name, EVENTS.header, event_rows([late]))
    table = _annotated(table, EVENTS, {"event": _listed(KINDS)}, yard.lang)
    usage = (f"{word}: what, {', '.join(kind.columns)}" for word, kind in KINDS.items())
    note = "\n".join(["The kinds of event, and the columns that each may fill.", *usage])
    return [replace(table, notes={**table.notes, "event": note})]


def _scenarios_tables(yard: Yard) -> list[Table]:
    rows = [
        ("as it is", None, None, None),
        ("fewer tracks", "tracks", yard.formation.name, "10;15"),
    ]
    table = Table(SCENARIOS.name, SCENARIOS.header, rows)
    return [_annotated(table, SCENARIOS, {"change": _listed(KINDS_OF_CHANGE)}, yard.lang)]


def _listed(words: Iterable[str]) -> str:
    """A drop-down list of these words, or none if they are too many."""
    listed = ",".join(words)
    return f'"{listed}"' if len(listed) <= _LONGEST_LIST else ""


def _annotated(table: Table, layout: Layout, choices: dict[str, str], lang: Language) -> Table:
    """What the example leaves empty is grey, so that a newcomer sees what can be passed over."""
    titles = {part.name: part.title(lang) for part in (*schema.LAYOUTS, *layout.columns)}
    notes: dict[object, str] = {
        column.title(lang): "Optional. " * column.optional + column.note.format_map(titles)
        for column in layout.columns
    }
    grey = [column for column in layout.columns if column.optional or not table.rows]
    return replace(
        table,
        notes=notes,
        choices={titles[name]: formula for name, formula in choices.items()},
        open_choices=[titles[name] for name in _OPEN if name in titles],
        optional=[column.title(lang) for column in grey],
    )


def _example(lang: Language) -> Yard:
    arrival = Train.arrival(1001, datetime.combine(_DAY, time(9, 5)))
    departure = Train.departure(2002, datetime.combine(_DAY, time(20, 30)))
    sites = ("RECEPTION", "FORMATION", "DEPARTURE" if lang == "en" else "DEPART")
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
        lang=lang,
    )


def _every_working_day(yard: Yard) -> Yard:
    """The example as a standard week."""
    trains, wagons = [], []
    for weekday in yard.rosters[0].weekdays:
        arrival = Train.arrival(1001, weekly(weekday, yard.arrivals[0].time.time()))
        departure = Train.departure(2002, weekly(weekday, yard.departures[0].time.time()))
        trains += [arrival, departure]
        wagons.append(Wagon("1", arrival.id, departure.id))
    return replace(yard, trains=tuple(trains), wagons=tuple(wagons))
