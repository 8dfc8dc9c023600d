"""What the ids and labels in a plan's workbook name in its yard."""

import re
from datetime import date, datetime

from humpyard.workbook import cells
from humpyard.workbook.faults import Faults
from humpyard.workbook.tables import Row
from humpyard.yard.activity import Shift, Violation
from humpyard.yard.consistency.traffic import Timetable
from humpyard.yard.language import Language
from humpyard.yard.parts import ARR, DEP, MACHINES, PASS, Direction, Task, TrainId
from humpyard.yard.yard import Yard

_LABEL = re.compile(r"(.+)#([^#]+)#([ADP])", re.DOTALL)
_DIRECTIONS: dict[str, Direction] = {"A": ARR, "D": DEP, "P": PASS}
_SHIFT = re.compile(r"(.+)_(\d{1,9})_([^_]+)", re.DOTALL)
# A roster's name may hold a semicolon, so only one that follows a date parts two shifts.
_BETWEEN_SHIFTS = re.compile(r"(?<=/\d{4})\s*;\s*")


class Names:
    """Resolves names, and collects a violation of rule 0 for each row that is wrong."""

    def __init__(self, yard: Yard, lang: Language = "fr") -> None:
        self.yard, self.lang = yard, lang
        self.timetable = Timetable(yard.times)
        self.violations: list[Violation] = []
        self._faults = Faults()
        self._labels = {train.label: train for train in yard.times}

    def violation(
        self,
        row: Row,
        column: str,
        message: str,
        train: TrainId | None = None,
        time: datetime | None = None,
    ) -> None:
        label = train.label if train else None
        fault = row.fault(column, message)
        # Past the limit on problems, the file is refused instead of judged.
        self._faults.append(fault)
        self.violations.append(Violation(0, str(fault), label, time))

    def parse_label(self, label: str) -> TrainId | None:
        """The train that a label describes, whether or not the yard has it."""
        if label in self._labels:
            return self._labels[label]
        if (parts := _LABEL.fullmatch(label)) and (day := _day(parts[2])):
            return TrainId(_number(parts[1]), day, _DIRECTIONS[parts[3]])
        return None

    def listed(self, row: Row, column: str, train: TrainId | None) -> TrainId | None:
        """The train if the yard has it; otherwise the cell is a violation of rule 0."""
        if train in self.yard.times:
            return train
        why = self.timetable.why_not(train) if train else "expected one like 41264#31/08/2027#A"
        self.violation(row, column, f"names no train: {why}", train)
        return None

    def labelled(self, row: Row, column: str) -> TrainId | None:
        return self.listed(row, column, self.parse_label(row[column]))

    def shift(self, row: Row, column: str) -> Shift | None:
        return None if row[column] is None else self._shift(row, column, row[column])

    def shifts(self, row: Row, column: str) -> tuple[Shift, ...]:
        """Those of a cell that may list several."""
        labels = _BETWEEN_SHIFTS.split(row[column]) if row[column] else ()
        return tuple(sorted(filter(None, (self._shift(row, column, label) for label in labels))))

    def _shift(self, row: Row, column: str, label: str) -> Shift | None:
        if (parts := _SHIFT.fullmatch(label)) and (day := _day(parts[3])):
            return Shift(day, parts[1], int(parts[2]))
        self.violation(row, column, "names no shift: expected an id like roster_1_31/08/2027")
        return None


def parse_id(row: Row, names: Names) -> tuple[Task | None, TrainId | None]:
    """The task and the train that a machine row's id describes, in either edition."""
    machine, _, name = row["Id tâche"].partition("_")
    if machine.upper() not in MACHINES:
        return None, None
    task = names.yard.machine_task(machine.upper())
    return task, names.parse_label(name) or _parse_2024_id(name, task.direction)


def _parse_2024_id(name: str, direction: Direction) -> TrainId | None:
    """The train in ``41264_31/08/2027``."""
    number, _, written = name.rpartition("_")
    day = _day(written)
    return TrainId(_number(number), day, direction) if number and day else None


def _number(written: str) -> str:
    return cells.name(written.strip()) if written.strip() else written


def _day(written: str) -> date | None:
    try:
        return cells.day(written)
    except cells.CellError:
        return None
