"""Read trains and wagons in the layout of 2023, which has one sheet for both directions."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from humpyard.io import cells, schema
from humpyard.io.book import Book
from humpyard.io.columns import Column
from humpyard.io.partial_yard import Entry, PartialYard
from humpyard.io.tables import (
    Layout,
    Row,
    read_column,
    read_layout,
)
from humpyard.yard.parts import (
    ARR,
    DEP,
    Direction,
    TrainId,
    Wagon,
)
from humpyard.yard.validation.traffic import TrainDays

_FAR_END = "NC"

# Which of a 2023 row's dates and times matter depends on its direction, so they are parsed later.
_NUMBER = replace(schema.ARRIVALS.column("n°TRAIN"), english="")
TRAINS = Layout(
    "Sillons",
    (
        _NUMBER,
        Column("LDEP", cells.name),
        Column("HDEP", cells.text, blank=""),
        Column("JDEP", cells.day),
        Column("LARR", cells.name),
        Column("HARR", cells.text, blank=""),
        Column("JARR", cells.text, blank=""),
    ),
)
_WAGONS = Layout(
    "Correspondances",
    (
        Column("id_wagon", cells.name),
        Column("JDEP", cells.day),
        Column("LDEP", cells.name),
        _NUMBER,
        Column("LARR", cells.name),
    ),
)


def read_traffic(book: Book, partial_yard: PartialYard) -> None:
    partial_yard.sheets["trains"] = TRAINS.name
    _read_wagons(book, partial_yard, _read_trains(book, partial_yard))


def _read_trains(book: Book, partial_yard: PartialYard) -> dict[TrainId, list[TrainId]]:
    """The trains that left their origin on each day."""
    by_origin: dict[TrainId, list[TrainId]] = {}
    rows = read_layout(book, TRAINS, partial_yard.faults)
    if rows is None:
        partial_yard.doubtful |= {(ARR, None), (DEP, None)}
    for row in rows or ():
        number, direction = row["n°TRAIN"], _direction(row, partial_yard)
        if direction is None or row["JDEP"] is None:
            partial_yard.doubtful |= {(ARR, number), (DEP, number)}
        if direction is None:
            continue
        for column in schema.TRAINS[direction].columns[1:3]:
            read_column([row], column, partial_yard.faults)
        if (train := partial_yard.add_train(row, schema.TRAINS[direction], direction)) and row[
            "JDEP"
        ]:
            by_origin.setdefault(train._replace(day=row["JDEP"]), []).append(train)
    return by_origin


def _read_wagons(
    book: Book, partial_yard: PartialYard, by_origin: Mapping[TrainId, list[TrainId]]
) -> None:
    origins = TrainDays(by_origin)
    legs: dict[str, dict[Direction | None, list[tuple[Row, Any]]]] = {}
    rows = read_layout(book, _WAGONS, partial_yard.faults) or []
    for row in rows:
        direction = _direction(row, partial_yard)
        train = direction and _train(row, direction, partial_yard, by_origin, origins)
        legs.setdefault(row["id_wagon"], {}).setdefault(direction, []).append((row, train))
    for wagon, found in legs.items():
        inward, outward = found.get(ARR, []), found.get(DEP, [])
        if len(inward) == len(outward):
            for (row, arrival), (_, departure) in zip(inward, outward, strict=True):
                entry = Entry(Wagon(wagon, arrival, departure), row, {"id": "id_wagon"})
                partial_yard.entries["wagons"].append(entry)
        elif None not in found and None not in legs:
            counts = f"{len(inward)} and {len(outward)}"
            message = f"expected a row for its arrival and one for its departure, not {counts}"
            partial_yard.faults.append((inward + outward)[-1][0].fault("id_wagon", message))


def _train(
    row: Row,
    direction: Direction,
    partial_yard: PartialYard,
    by_origin: Mapping[TrainId, list[TrainId]],
    origins: TrainDays,
) -> TrainId | None:
    if "n°TRAIN" in row.unread or "JDEP" in row.unread:
        return None
    left: date = row["JDEP"]
    named = TrainId(row["n°TRAIN"], left, direction)
    trains = sorted(set(by_origin.get(named, ())))
    if len(trains) == 1:
        return trains[0]
    if trains:
        message = (
            f"several trains {named.number} leave their origin on {left:%d/%m/%Y}; "
            f"give each its true JDEP in {TRAINS.name}"
        )
        partial_yard.faults.append(row.fault("JDEP", message))
    elif not partial_yard.is_doubtful(named):
        column = "JDEP" if origins.lists(named.number, direction) else "n°TRAIN"
        message = origins.why_not(named, ("leave its origin", "leaves it"))
        partial_yard.faults.append(row.fault(column, message))
    return None


def _direction(row: Row, partial_yard: PartialYard) -> Direction | None:
    if "LDEP" in row.unread or "LARR" in row.unread:
        return None
    from_afar, to_afar = (row[column].upper() == _FAR_END for column in ("LDEP", "LARR"))
    if from_afar == to_afar:
        message = f"expected {_FAR_END}, for the far end, in exactly one of LDEP and LARR"
        partial_yard.faults.append(row.fault("LDEP", message))
        return None
    return ARR if from_afar else DEP
