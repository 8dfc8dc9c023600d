"""A yard being read: its parts so far, each with the cells that it came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from humpyard.clock import show_day
from humpyard.errors import Fault
from humpyard.io.book import Faults
from humpyard.io.doubts import (
    KnownNames,
)
from humpyard.io.tables import (
    Layout,
    Row,
)
from humpyard.yard.parts import (
    DEP,
    PASS,
    Direction,
    Train,
    TrainId,
)
from humpyard.yard.validation import KINDS, find_faults
from humpyard.yard.validation.faults import PartFault


class Entry(NamedTuple):
    """A part, the row that gave it, and the column of each of its fields."""

    part: Any
    row: Row
    columns: Mapping[str, str]


@dataclass
class PartialYard:
    """The parts read so far, any of whose fields may be None, and the faults met."""

    faults: Faults = field(default_factory=Faults)
    entries: dict[str, list[Entry]] = field(default_factory=lambda: {name: [] for name in KINDS})
    sheets: dict[str, str] = field(default_factory=dict)
    """The sheet that each table came from."""
    incomplete: set[str] = field(default_factory=set)
    """Tables of which a key could not be read, so that what refers to them cannot be judged."""
    doubtful: set[tuple[Direction, str | None]] = field(default_factory=set)
    """Train numbers of which a row could not be read; None stands for any number."""
    repeats: bool = False
    """Whether it is a standard week, each of whose rows may give several parts."""

    @property
    def parts(self) -> dict[str, list[Any]]:
        return {table: [entry.part for entry in found] for table, found in self.entries.items()}

    def names(self, table: str) -> KnownNames:
        """Those of the sites, the machines or the tasks."""
        return KnownNames(entry.part.name for entry in self.entries[table])

    def add_train(self, row: Row, layout: Layout, direction: Direction) -> TrainId | None:
        """Add the train that the row lists, and give its id if that could be read."""
        number = "n°TRAIN"
        day, clock = ("JDEP", "HDEP") if direction == DEP else ("JARR", "HARR")
        when, details = _moment(row, day, clock), row.fields(layout)
        train = TrainId(row[number], when and when.date(), direction)
        columns = {"id.number": number, "id.day": day, "time": day, **layout.fields}
        if direction == PASS:
            details["leaves"] = _moment(row, "JDEP", "HDEP")
            if {"JARR", "HARR", "JDEP", "HDEP"}.isdisjoint(row.unread):
                columns["leaves"] = "HDEP" if row["JDEP"] == row["JARR"] else "JDEP"
        self.entries["trains"].append(Entry(Train(train, when, **details), row, columns))
        if {number, clock, day}.intersection(row.unread):
            self.doubtful.add((direction, row[number]))
        return train if row[number] and when else None

    def is_doubtful(self, train: TrainId) -> bool:
        direction = train.direction
        return (direction, train.number) in self.doubtful or (direction, None) in self.doubtful

    def inconsistencies(self) -> Iterator[Fault]:
        """The yard's inconsistencies, but for those that merely follow from an unread cell."""
        seen = set()
        for found in find_faults(self.parts):
            if found.relies_on in self.incomplete:
                continue
            if found.row is None:
                yield Fault(found.message, self.sheets.get(found.table))
            elif fault := self._located(found, self.entries[found.table][found.row]):
                # The parts that one row gives share its faults.
                if fault not in seen:
                    yield fault
                seen.add(fault)

    def _located(self, found: PartFault, entry: Entry) -> Fault | None:
        if found.field not in entry.columns:
            # A whole train or wagon's end is missing, for which a cell is already at fault.
            return None
        row, column = entry.row, entry.columns[found.field]
        if column in row.unread:
            return None
        side = found.field.partition(".")[0]
        if found.relies_on == "trains" and self.is_doubtful(getattr(entry.part, side)):
            return None
        if self.repeats and found.field == "departure.day":
            arrives = show_day(entry.part.arrival.day)
            return row.fault(column, f"for the wagons that arrive on {arrives}, {found.message}")
        return row.fault(column, found.message)


def _moment(row: Row, day: str, clock: str) -> Any:
    """With no time, the date is still worth checking."""
    return row[day] and datetime.combine(row[day], time()) + timedelta(minutes=row[clock] or 0)
