"""Read the planner's instructions, once the rest of the yard is known."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta

from humpyard.io import schema
from humpyard.io.book import Faults
from humpyard.io.deliverable.layout import PlanNames
from humpyard.io.doubts import KnownNames, doubt_month_first
from humpyard.io.tables import Row
from humpyard.yard.instructions import Instruction
from humpyard.yard.parts import MACHINES, REP, Site, TrainId
from humpyard.yard.validation.traffic import instruction_faults
from humpyard.yard.yard import Yard


def read_instructions(rows: Sequence[Row], yard: Yard, faults: Faults) -> tuple[Instruction, ...]:
    """Those that are sound, for a yard to which no event is applied yet. Adds to ``faults``."""
    if not rows:
        return ()
    doubt_month_first(rows, [train.id.day for train in yard.trains])
    reader, instructions = _Reader(yard), []
    for row in rows:
        instruction = reader.instruction_of(row)
        found = list(instruction_faults(instruction, yard.referents))
        for field, message in found:
            faults.append(row.fault(schema.INSTRUCTIONS.fields[field], message))
        if not found:
            instructions.append(instruction)
    return tuple(instructions)


class _Reader:
    """Names may differ from the yard's in case, accents and spaces."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        self._labels = PlanNames(yard)
        self._numbers = KnownNames(train.number for train in yard.times)
        self._tasks = KnownNames([*(task.name for task in yard.tasks), *MACHINES])
        self._rosters = KnownNames(roster.name for roster in yard.rosters)

    def instruction_of(self, row: Row) -> Instruction:
        yard = self.yard
        instruction = Instruction(
            self._train(row["Sillon"]),
            self._task(row["Tache"]),
            earliest_start=_when(row["Debut min"]),
            latest_end=_when(row["Fin max"]),
            roster=row["Roulement"] and self._rosters.spelt(row["Roulement"]),
            place=f"{row.sheet.name} row {row.index + 1}",
        )
        if row["Voie"] and (work := yard.runs.work_of(instruction)):
            _, task = work[0]
            instruction = replace(instruction, track=_track(row["Voie"], yard.site(task.site)))
        return instruction

    def _train(self, written: str) -> TrainId | str:
        if (number := self._numbers.spelt(written)) in self._numbers:
            return number
        label = "#".join(part.strip() for part in written.split("#"))
        if train := self._labels.parse_label(label[:-1] + label[-1].upper(), any_week=False):
            if train.direction == REP:
                return train
            return train._replace(number=self._numbers.spelt(train.number))
        return written

    def _task(self, written: str) -> str:
        """A machine may be written as in the tasks' sheet: ``DEB=``."""
        name = self._tasks.spelt(written)
        return name if name in self._tasks else self._tasks.spelt(written.removesuffix("="))


def _when(cell: datetime | timedelta | None) -> datetime | time | None:
    return (datetime.min + cell).time() if isinstance(cell, timedelta) else cell


def _track(written: str, site: Site) -> str:
    """On a site that does not name its tracks, a number will do."""
    if written.isdecimal() and not site.named_tracks:
        return f"{site.name}_{written.lstrip('0')}"
    return KnownNames(site.track_names).spelt(written)
