"""Read trains and wagons, in today's layout or in that of 2023."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from humpyard.workbook import schema
from humpyard.workbook.draft import Draft, Entry
from humpyard.workbook.sheets import Book
from humpyard.workbook.tables import Row, read_column, read_layout, sheets_named
from humpyard.yard.consistency.traffic import WORDS, Timetable
from humpyard.yard.parts import ARR, DEP, Direction, TrainId, Wagon

_TRAINS = {ARR: schema.ARRIVALS, DEP: schema.DEPARTURES}
_FAR_END = "NC"


def read_traffic(book: Book, draft: Draft) -> None:
    current = any(sheets_named(book, layout.name) for layout in _TRAINS.values())
    if not current and sheets_named(book, schema.TRAINS_2023.name):
        draft.sheets["trains"] = schema.TRAINS_2023.name
        _read_wagons_2023(book, draft, _read_trains_2023(book, draft))
    else:
        draft.sheets["trains"] = schema.ARRIVALS.name
        _read_wagons(book, draft, _read_trains(book, draft))
    if draft.doubtful and not draft.entries["trains"]:
        draft.incomplete.add("trains")


def _read_trains(book: Book, draft: Draft) -> dict[TrainId, TrainId]:
    """Each train by its date as written, which for one at 24:00 is the day before its own."""
    written = {}
    for direction in (ARR, DEP):
        layout = _TRAINS[direction]
        rows = read_layout(book, layout, draft.faults)
        if rows is None:
            draft.doubtful.add((direction, None))
        for row in rows or ():
            if train := draft.add_train(row, layout, direction):
                written[train._replace(day=row[layout.header[2]])] = train
    return written


def _read_wagons(book: Book, draft: Draft, written: Mapping[TrainId, TrainId]) -> None:
    wagon, *others = schema.WAGONS.header
    sides: dict[Direction, list[str]] = {ARR: others[:2], DEP: others[2:]}
    for row in read_layout(book, schema.WAGONS, draft.faults) or ():
        cells = {"id": (row, wagon)}
        trains: list[Any] = []
        for direction, (day, number) in sides.items():
            train = TrainId(row[number], row[day], direction)
            trains.append(written.get(train, train) if row[number] and row[day] else None)
            cells[f"{WORDS[direction]}.day"] = row, day
            cells[f"{WORDS[direction]}.number"] = row, number
        draft.entries["wagons"].append(Entry(Wagon(row[wagon], *trains), cells))


def _read_trains_2023(book: Book, draft: Draft) -> dict[TrainId, list[TrainId]]:
    """The trains that left their origin on each day."""
    by_origin: dict[TrainId, list[TrainId]] = {}
    rows = read_layout(book, schema.TRAINS_2023, draft.faults)
    if rows is None:
        draft.doubtful |= {(ARR, None), (DEP, None)}
    for row in rows or ():
        number, direction = row["n°TRAIN"], _direction(row, draft)
        if direction is None or row["JDEP"] is None:
            draft.doubtful |= {(ARR, number), (DEP, number)}
        if direction is None:
            continue
        for column in _TRAINS[direction].columns[1:]:
            read_column([row], column, draft.faults)
        if (train := draft.add_train(row, _TRAINS[direction], direction)) and row["JDEP"]:
            by_origin.setdefault(train._replace(day=row["JDEP"]), []).append(train)
    return by_origin


def _read_wagons_2023(book: Book, draft: Draft, by_origin: Mapping[TrainId, list[TrainId]]) -> None:
    timetable = Timetable(by_origin)
    legs: dict[str, dict[Direction | None, list[tuple[Row, Any]]]] = {}
    rows = read_layout(book, schema.WAGONS_2023, draft.faults) or []
    for row in rows:
        direction = _direction(row, draft)
        train = direction and _train_2023(row, direction, draft, by_origin, timetable)
        legs.setdefault(row["id_wagon"], {}).setdefault(direction, []).append((row, train))
    for wagon, found in legs.items():
        inward, outward = found.get(ARR, []), found.get(DEP, [])
        if len(inward) == len(outward):
            for (row, arrival), (_, departure) in zip(inward, outward, strict=True):
                entry = Entry(Wagon(wagon, arrival, departure), {"id": (row, "id_wagon")})
                draft.entries["wagons"].append(entry)
        elif None not in found and None not in legs:
            counts = f"{len(inward)} and {len(outward)}"
            message = f"expected a row for its arrival and one for its departure, not {counts}"
            draft.faults.append((inward + outward)[-1][0].fault("id_wagon", message))


def _train_2023(
    row: Row,
    direction: Direction,
    draft: Draft,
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
        draft.faults.append(row.fault("JDEP", message))
    elif not draft.is_doubtful(named):
        column = "JDEP" if timetable.lists(named.number, direction) else "n°TRAIN"
        message = timetable.why_not(named, ("leave its origin", "leaves it"))
        draft.faults.append(row.fault(column, message))
    return None


def _direction(row: Row, draft: Draft) -> Direction | None:
    if "LDEP" in row.unread or "LARR" in row.unread:
        return None
    from_afar, to_afar = (row[column].upper() == _FAR_END for column in ("LDEP", "LARR"))
    if from_afar == to_afar:
        message = f"expected {_FAR_END}, for the far end, in exactly one of LDEP and LARR"
        draft.faults.append(row.fault("LDEP", message))
        return None
    return ARR if from_afar else DEP
