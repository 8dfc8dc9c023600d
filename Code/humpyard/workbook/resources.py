"""Read sites and their tracks, machines, tasks, rosters and walks."""

from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from humpyard.workbook import schema
from humpyard.workbook.book import Book, fold
from humpyard.workbook.lookalikes import respell, warn_of_lookalikes
from humpyard.workbook.partial_yard import Entry, PartialYard
from humpyard.workbook.tables import Layout, has_sheet, read_layout, read_optional_layout
from humpyard.yard.consistency import KINDS
from humpyard.yard.consistency.faults import unknown
from humpyard.yard.consistency.resources import track_faults
from humpyard.yard.parts import MACHINES, Track, Walk

_KEYS = {"name", "machines", "direction"}
# The fields that name parts of another table.
_REFERENCES = {"site": "sites", "sites": "sites", "machines": "machines"}


def read_sites(book: Book, partial_yard: PartialYard) -> None:
    _read_parts(book, partial_yard, "sites", schema.SITES)
    sites, faults = partial_yard.entries["sites"], partial_yard.faults
    names = [entry.part.name for entry in sites if entry.part.name]
    rows = read_optional_layout(book, schema.TRACKS, faults)
    respell(rows, "Chantier", partial_yard.names("sites"))
    for row in rows:
        if row["Chantier"] not in names:
            partial_yard.incomplete.add("tracks")
            if row["Chantier"] and "sites" not in partial_yard.incomplete:
                faults.append(row.fault("Chantier", unknown("site", row["Chantier"], names)))
    for rank, entry in enumerate(sites):
        here = [row for row in rows if row["Chantier"] and row["Chantier"] == entry.part.name]
        warn_of_lookalikes(here, "Voie")
        tracks = tuple(Track(row["Voie"], row["Longueur"]) for row in here)
        for place, field, message in track_faults(tracks):
            if (column := "Voie" if field == "name" else "Longueur") not in here[place].unread:
                faults.append(here[place].fault(column, message))
        sites[rank] = entry._replace(part=replace(entry.part, named_tracks=tracks))


def read_machines(book: Book, partial_yard: PartialYard) -> None:
    _read_parts(book, partial_yard, "machines", schema.MACHINE_LIST)


def read_tasks(book: Book, partial_yard: PartialYard) -> None:
    _read_parts(book, partial_yard, "tasks", schema.TASKS)
    machines = {entry.part.name for entry in partial_yard.entries["machines"]}
    if any(not machines.issuperset(task.equipment) for task in partial_yard.parts["tasks"]):
        # The unknown name may be a mistyped DEB, which would then seem to have no task as well.
        partial_yard.incomplete.add("tasks")


def read_rosters(book: Book, partial_yard: PartialYard) -> None:
    """The sheet is optional, but one whose name is nearly right should not be passed over."""
    name = schema.ROSTERS.title(book.lang)
    if has_sheet(book, schema.ROSTERS) or get_close_matches(
        fold(name), map(fold, book), cutoff=0.9
    ):
        _read_parts(book, partial_yard, "rosters", schema.ROSTERS)


def read_walks(book: Book, partial_yard: PartialYard) -> None:
    rows = read_optional_layout(book, schema.WALKS, partial_yard.faults)
    for column in ("De", "Vers"):
        respell(rows, column, partial_yard.names("sites"))
    for row in rows:
        walk = Walk(**row.fields(schema.WALKS))
        partial_yard.entries["walks"].append(Entry(walk, row, schema.WALKS.fields))


def _read_parts(book: Book, partial_yard: PartialYard, table: str, layout: Layout) -> None:
    rows = read_layout(book, layout, partial_yard.faults)
    partial_yard.sheets[table] = rows[0].sheet.name if rows else layout.title(book.lang)
    if rows is None:
        partial_yard.incomplete.add(table)
    columns = dict(layout.fields)
    for field, named in _REFERENCES.items():
        if field in columns:
            respell(rows or (), columns[field], partial_yard.names(named))
    # An arrival's task may be named like a departure's.
    if table != "tasks":
        warn_of_lookalikes(rows or (), columns["name"])
    if link := columns.get("machines"):
        columns |= {"machine": link, "equipment": link}
    for row in rows or ():
        values = row.fields(layout)
        if link:
            values |= _role_and_equipment(values.pop("machines") or ())
        partial_yard.entries[table].append(Entry(KINDS[table](**values), row, columns))
        if any(columns.get(field) in row.unread for field in _KEYS):
            partial_yard.incomplete.add(table)


def _role_and_equipment(machines: tuple[str, ...]) -> dict[str, Any]:
    role = next((name for name in machines if name in MACHINES), None)
    return {"machine": role, "equipment": tuple(name for name in machines if name != role)}
