"""Read trains and wagons, in today's layout or in that of 2023."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from humpyard.collecting import rare_collections
from humpyard.errors import MOST_PROBLEMS, Fault
from humpyard.workbook import schema
from humpyard.workbook.book import Book
from humpyard.workbook.lookalikes import Destinations, KnownNames, respell, warn_of_lookalikes
from humpyard.workbook.partial_yard import Entry, PartialYard
from humpyard.workbook.tables import (
    Row,
    has_sheet,
    read_column,
    read_layout,
    read_optional_layout,
    sheets_named,
    title_in,
)
from humpyard.yard.consistency.traffic import WORDS, Timetable
from humpyard.yard.parts import ARR, DEP, PASS, Direction, TrainId, Wagon

_TRAINS = {ARR: schema.ARRIVALS, DEP: schema.DEPARTURES}
_FAR_END = "NC"


@rare_collections()
def read_traffic(book: Book, partial_yard: PartialYard) -> None:
    current = any(has_sheet(book, layout) for layout in _TRAINS.values())
    if not current and sheets_named(book, schema.TRAINS_2023.name):
        partial_yard.sheets["trains"] = schema.TRAINS_2023.name
        _read_wagons_2023(book, partial_yard, _read_trains_2023(book, partial_yard))
    else:
        partial_yard.sheets["trains"] = title_in(book, schema.ARRIVALS)
        _read_wagons(book, partial_yard, _read_trains(book, partial_yard))
    _unify_destinations(partial_yard)
    through = read_optional_layout(book, schema.THROUGH_TRAINS, partial_yard.faults)
    respell(through, "Chantier", partial_yard.names("sites"))
    for row in through:
        partial_yard.add_train(row, schema.THROUGH_TRAINS, PASS)
    if partial_yard.doubtful and not partial_yard.entries["trains"]:
        partial_yard.incomplete.add("trains")


def _unify_destinations(partial_yard: PartialYard) -> None:
    trains, wagons = partial_yard.entries["trains"], partial_yard.entries["wagons"]
    bound_for = [entry.part.destination for entry in wagons if entry.part.destination]
    wanted = KnownNames(bound_for)
    listed = [name for entry in trains for name in wanted.split(entry.part.destinations or ())]
    destinations = Destinations.commonest([*listed, *bound_for])
    for rank, (train, row, columns) in enumerate(trains):
        if train.destinations:
            served = destinations.read_list(row, "Destinations", train.destinations, wanted)
            trains[rank] = Entry(replace(train, destinations=served), row, columns)
    for rank, (wagon, row, columns) in enumerate(wagons):
        if wagon.destination:
            name = destinations.read(row, "Destination", wagon.destination)
            if name != wagon.destination:
                wagons[rank] = Entry(replace(wagon, destination=name), row, columns)


def _read_trains(book: Book, partial_yard: PartialYard) -> dict[TrainId, TrainId]:
    """Each train by its date as written, which for one at 24:00 is the day before its own."""
    written = {}
    for direction in (ARR, DEP):
        layout = _TRAINS[direction]
        rows = read_layout(book, layout, partial_yard.faults)
        if rows is None:
            partial_yard.doubtful.add((direction, None))
        warn_of_lookalikes(rows or (), "n°TRAIN")
        for row in rows or ():
            if train := partial_yard.add_train(row, layout, direction):
                written[train._replace(day=row[layout.header[2]])] = train
    return written


def _read_wagons(book: Book, partial_yard: PartialYard, written: Mapping[TrainId, TrainId]) -> None:
    wagon, *others = schema.WAGONS.header
    sides: dict[Direction, list[str]] = {ARR: others[:2], DEP: others[2:4]}
    columns = {"id": wagon, **schema.WAGONS.fields}
    for direction, (day, number) in sides.items():
        columns |= {f"{WORDS[direction]}.day": day, f"{WORDS[direction]}.number": number}
    listed, strays = {*written, *written.values()}, 0
    numbers = {
        direction: KnownNames(train.number for train in written if train.direction == direction)
        for direction in sides
    }

    def too_many_strays(rows: Sequence[Row]) -> bool:
        """Each train that is not listed will be a fault, and no more can be reported."""
        nonlocal strays
        for direction, (_, number) in sides.items():
            respell(rows, number, numbers[direction])
        strays += sum(
            (row[number], row[day], direction) not in listed
            for row in rows
            for direction, (day, number) in sides.items()
            if row[number] and row[day]
        )
        return strays > MOST_PROBLEMS

    for row in read_layout(book, schema.WAGONS, partial_yard.faults, too_many_strays) or ():
        trains: list[Any] = []
        for direction, (day, number) in sides.items():
            train = TrainId(row[number], row[day], direction)
            trains.append(written.get(train, train) if row[number] and row[day] else None)
            partial_yard.faults.extend(_half_filled(row, day, number, direction))
        part = Wagon(row[wagon], *trains, **row.fields(schema.WAGONS))
        # A row whose arrival cannot be read is not stock, and so repeats no wagon of the stock.
        if trains[0] is None and any(row.raw(column) != "" for column in sides[ARR]):
            part = replace(part, arrival=TrainId("", date.fromordinal(row.index), ARR))
        partial_yard.entries["wagons"].append(Entry(part, row, columns))


def _half_filled(row: Row, day: str, number: str, direction: Direction) -> Iterator[Fault]:
    for empty, filled in ((day, number), (number, day)):
        if row[empty] is None and empty not in row.unread and row.raw(filled) != "":
            meaning = "is in the yard from the start" if direction == ARR else "stays"
            advice = f"or clear {row.title(filled)!r} too for a wagon that {meaning}"
            message = f"this cell is empty; expected a value for {row.title(empty)!r}, {advice}"
            yield row.fault(empty, message)


def _read_trains_2023(book: Book, partial_yard: PartialYard) -> dict[TrainId, list[TrainId]]:
    """The trains that left their origin on each day."""
    by_origin: dict[TrainId, list[TrainId]] = {}
    rows = read_layout(book, schema.TRAINS_2023, partial_yard.faults)
    if rows is None:
        partial_yard.doubtful |= {(ARR, None), (DEP, None)}
    for row in rows or ():
        number, direction = row["n°TRAIN"], _direction(row, partial_yard)
        if direction is None or row["JDEP"] is None:
            partial_yard.doubtful |= {(ARR, number), (DEP, number)}
        if direction is None:
            continue
        for column in _TRAINS[direction].columns[1:3]:
            read_column([row], column, partial_yard.faults)
        if (train := partial_yard.add_train(row, _TRAINS[direction], direction)) and row["JDEP"]:
            by_origin.setdefault(train._replace(day=row["JDEP"]), []).append(train)
    return by_origin


def _read_wagons_2023(
    book: Book, partial_yard: PartialYard, by_origin: Mapping[TrainId, list[TrainId]]
) -> None:
    timetable = Timetable(by_origin)
    legs: dict[str, dict[Direction | None, list[tuple[Row, Any]]]] = {}
    rows = read_layout(book, schema.WAGONS_2023, partial_yard.faults) or []
    for row in rows:
        direction = _direction(row, partial_yard)
        train = direction and _train_2023(row, direction, partial_yard, by_origin, timetable)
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


def _train_2023(
    row: Row,
    direction: Direction,
    partial_yard: PartialYard,
    by_origin: Mapping[TrainId, list[TrainId]],
    timetable: Timetable,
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
            f"give each its true JDEP in {schema.TRAINS_2023.name}"
        )
        partial_yard.faults.append(row.fault("JDEP", message))
    elif not partial_yard.is_doubtful(named):
        column = "JDEP" if timetable.lists(named.number, direction) else "n°TRAIN"
        message = timetable.why_not(named, ("leave its origin", "leaves it"))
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
