"""A yard being read: its parts so far, each with the cells that it came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from humpyard.errors import Fault
from humpyard.workbook.tables import Layout, Row
from humpyard.yard.consistency import KINDS, find_flaws
from humpyard.yard.consistency.flaws import Flaw
from humpyard.yard.parts import Direction, Train, TrainId


class Entry(NamedTuple):
    """A part, and for each of its fields the row and column that gave it."""

    part: Any
    cells: Mapping[str, tuple[Row, str]]


@dataclass
class Draft:
    faults: list[Fault] = field(default_factory=list)
    entries: dict[str, list[Entry]] = field(default_factory=lambda: {name: [] for name in KINDS})
    sheets: dict[str, str] = field(default_factory=dict)
    """The sheet that each table came from."""
    incomplete: set[str] = field(default_factory=set)
    """Tables of which a key could not be read, so that what refers to them cannot be judged."""
    doubtful: set[tuple[Direction, str | None]] = field(default_factory=set)
    """Train numbers of which a row could not be read; None stands for any number."""

    @property
    def parts(self) -> dict[str, list[Any]]:
        return {table: [entry.part for entry in found] for table, found in self.entries.items()}

    def add_train(self, row: Row, layout: Layout, direction: Direction) -> TrainId | None:
        """Add the train that the row lists, and give its id if that could be read."""
        number, clock, day = layout.header
        when: Any = None
        if row[day] is not None:
            # With no time, the date is still worth checking.
            when = datetime.combine(row[day], time()) + timedelta(minutes=row[clock] or 0)
        train = TrainId(row[number], when and when.date(), direction)
        cells = {"id.number": (row, number), "id.day": (row, day), "time": (row, day)}
        self.entries["trains"].append(Entry(Train(train, when), cells))
        if {number, clock, day}.intersection(row.unread):
            self.doubtful.add((direction, row[number]))
        return train if row[number] and when else None

    def is_doubtful(self, train: TrainId) -> bool:
        direction = train.direction
        return (direction, train.number) in self.doubtful or (direction, None) in self.doubtful

    def flaws(self) -> Iterator[Fault]:
        """The yard's inconsistencies, but for those that merely follow from an unread cell."""
        for flaw in find_flaws(self.parts):
            if flaw.relies_on in self.incomplete:
                continue
            if flaw.row is None:
                yield Fault(flaw.message, self.sheets.get(flaw.table))
            elif fault := self._located(flaw, self.entries[flaw.table][flaw.row]):
                yield fault

    def _located(self, flaw: Flaw, entry: Entry) -> Fault | None:
        if flaw.field not in entry.cells:
            # A whole train or wagon's end is missing, for which a cell is already at fault.
            return None
        row, column = entry.cells[flaw.field]
        if column in row.unread:
            return None
        side = flaw.field.partition(".")[0]
        if flaw.relies_on == "trains" and self.is_doubtful(getattr(entry.part, side)):
            return None
        return row.fault(column, flaw.message)
