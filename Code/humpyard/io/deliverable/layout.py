"""The deliverable's sheets and names. The operator's scripts read the first four sheets."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta

from humpyard.clock import (
    DAY,
    STANDARD_MONDAY,
    WEEK,
    Span,
    is_standard,
    midnight,
    standard_day,
)
from humpyard.intervals import into, pieces
from humpyard.io import cells, lists
from humpyard.io.book import Faults
from humpyard.io.columns import Column, Layout, Name
from humpyard.io.tables import Row
from humpyard.yard.activity import Shift, Violation
from humpyard.yard.parts import (
    ARR,
    DEP,
    MACHINES,
    PASS,
    PULL_BACKS_SHEET,
    REP,
    SHIFTS_SHEET,
    Direction,
    Language,
    Task,
    TrainId,
)
from humpyard.yard.validation.traffic import TrainDays, no_such_pull_back
from humpyard.yard.yard import Yard

FORMAT_VERSION = 4
"""The newest that is read. A plan is written in the oldest version that cannot be misread: 4 for a
yard that may mix wagons, whose "optimal" would pass for the least peak, 3 for a standard week,
whose dates would pass for true ones, and 2 if it has delays, which would pass for violations.
Marks and a rota need no version: an older reader names them as unread."""

MACHINE_TASKS = Layout(
    "Taches machine",
    (
        Column("Id tâche", cells.name, english="Task id"),
        Column("Type de tâche", cells.name, english="Task type"),
        Column("Jour", cells.day, english="Day"),
        Column("Heure début", cells.clock, english="Start time"),
        Column("Durée", cells.stated_minutes, english="Duration"),
        Column("Sillon", cells.name, english="Train"),
    ),
    english="Machine tasks",
)

OCCUPANCY = Name("Occupation des voies", english="Track occupancy")
OCCUPANCY_CORNER = Name("Chantier", english="Site")
RATE = Name("Taux max d'occupation des voies (en %)", english="Peak track occupancy (%)")
PEAK = Name("Nombre max de voies occupées", english="Most tracks in use")
TRACKS = Name("Nombre total de voies à disposition", english="Tracks available")

_TASK = (
    Column("Type T", cells.name, english="Task"),
    Column("Sillon", cells.name, english="Train"),
    Column("Début T", cells.moment, english="Start"),
    Column("Fin T", cells.moment, english="End"),
    Column("Durée T", cells.stated_minutes, english="Duration"),
    Column("Lieu T", cells.name, english="Site"),
)
_RANK = Column("Ordre T", cells.whole(), english="Order")
TASK_ONLY = (_RANK, *(column for column in _TASK if column.parse is cells.name))
"""The columns of the crew sheet that a break, which is a row with no train, may leave empty."""
BREAK = Name("Pause", english="Break")
CREWS = Layout(
    SHIFTS_SHEET["fr"],
    (
        Column("Id JS", cells.name, english="Shift id"),
        *(replace(c, blank=None) if c in TASK_ONLY else c for c in (_RANK, *_TASK)),
        Column("Roulement", cells.name, english="Roster"),
    ),
    english=SHIFTS_SHEET["en"],
)

SHIFT_COUNTS = Name("Nb de JS", english="Shift counts")
SHIFT_COUNTS_CORNER = Name("Nb de JS activées", english="Shifts worked")
TOTAL = "Total"

UNITS = "Unites"
"""The unit of each machine that a task holds, as in ``FOR=2;LOCO=1``."""
_SHIFTS_AND_UNITS = (
    Column("Id JS", cells.name, blank=None, english="Shift id"),
    Column(UNITS, lists.units, None, optional=True, english="Units", guessed=False),
)
FIXED = "Fixe"
"""An ``x`` here marks the task: a re-plan gives it the start that this row has."""
_YES, _NO = ("x", "oui", "yes", "vrai", "true", "1"), ("non", "no", "faux", "false", "0")


def _is_marked(cell: object) -> bool:
    word = cells.shown(cell).lower()
    if word not in (*_YES, *_NO):
        raise cells.CellError("expected x to fix the task's start, or else an empty cell")
    return word in _YES


ALL_TASKS = Layout(
    "Toutes les taches",
    (
        # A planner who moves a task may leave out the date.
        *(replace(c, parse=cells.clock_or_moment) if c.name == "Début T" else c for c in _TASK),
        *_SHIFTS_AND_UNITS,
        Column(FIXED, _is_marked, False, optional=True, english="Fixed", guessed=False),
    ),
    english="All tasks",
)
LACKING = "Agents manquants"
UNSTAFFED = Layout(
    "Taches sans agent",
    (*_TASK, *_SHIFTS_AND_UNITS, Column(LACKING, cells.whole(1), english="Agents lacking")),
    english="Unstaffed tasks",
)
STAYS = Layout(
    "Affectation des voies",
    (
        Column("Chantier", cells.name, english="Site"),
        Column("Voie", cells.name, blank=None, english="Track"),
        Column("Sillon", cells.name, english="Train"),
        Column("Début", cells.moment, blank=None, optional=True, english="Start"),
        Column("Fin", cells.moment, blank=None, optional=True, english="End"),
    ),
    english="Track assignment",
)
MISSED = Layout(
    "Wagons manques",
    (
        Column("Id wagon", cells.name, english="Wagon id"),
        Column("Sillon arrivée", cells.name, blank=None, english="Arrival train"),
        Column("Sillon prévu", cells.name, english="Booked train"),
        Column("Sillon de report", cells.name, blank=None, english="Onward train"),
    ),
    english="Missed wagons",
)
EXTRA_WEEKS = "Semaines en plus"
"""In a standard week, the whole weeks that a row waits beyond the first run of its pull-back."""
MOST_EXTRA_WEEKS = 52
MIXED = Layout(
    "Wagons repris",
    (
        Column("Id wagon", cells.name, english="Wagon id"),
        Column("Sillon arrivée", cells.name, english="Arrival train"),
        Column("Reprise", cells.name, english="Pull-back"),
        Column(
            EXTRA_WEEKS,
            # Only an invalid plan has fewer than none, and it must be read back to be judged.
            cells.whole(-MOST_EXTRA_WEEKS, MOST_EXTRA_WEEKS),
            None,
            optional=True,
            english="Extra weeks",
        ),
    ),
    english="Mixed wagons",
)
DELAYS = Layout(
    "Retards",
    (
        Column("Sillon", cells.name, english="Train"),
        Column("Heure prévue", cells.moment, english="Due"),
        Column("Heure retardée", cells.moment, english="Delayed to"),
        Column("Minutes", cells.stated_minutes),
    ),
    english="Delays",
)
ROTA = Layout(
    "Tableau de service",
    (
        Column("Agent", cells.name),
        Column("Id JS", cells.name, english="Shift id"),
        Column("Début", cells.moment, english="Start"),
        Column("Fin", cells.moment, english="End"),
    ),
    english="Rota",
)
FIGURES = Name("Indicateurs", english="Figures")
GANTT = Name("Diagramme de Gantt", english="Gantt chart")
ROTA_GRID = Name("Grille de service", english="Rota grid")
UNREAD = (FIGURES, GANTT, ROTA_GRID)
"""The sheets that only show what the others say."""
FIGURE_HEADINGS = (
    Name("Indicateur", english="Figure"),
    Name("Ressource", english="Resource"),
    Name("Valeur", english="Value"),
    Name("Unité", english="Unit"),
)
EVENTS, CHANGES = "Events", "Changes"
"""The two sheets that a re-planned plan has besides."""
SUMMARY = Layout("humpyard", (Column("key", cells.text), Column("value", cells.text, blank=None)))
SUMMARY_KEYS = {
    "format version": cells.whole(1),
    "repeats": cells.text,
    "milestone": cells.whole(1, 3),
    "grid": cells.whole(1, DAY),
    "now": cells.moment,
    "status": cells.text,
    "engine": cells.text,
    "peak": cells.whole(),
    "peak bound": cells.whole(),
    "max peak": cells.whole(),
    "rehumped": cells.whole(),
    "rehumped bound": cells.whole(),
    "shifts": cells.whole(),
    "shifts bound": cells.whole(),
    "people": cells.whole(),
    "people bound": cells.whole(),
    "unstaffed minutes": cells.whole(),
    "unstaffed bound": cells.whole(),
    "buffer": cells.whole(0, DAY),
}
SHEETS = (
    MACHINE_TASKS,
    OCCUPANCY,
    CREWS,
    SHIFT_COUNTS,
    ALL_TASKS,
    UNSTAFFED,
    STAYS,
    MISSED,
    MIXED,
    DELAYS,
    ROTA,
    SUMMARY,
)
"""Those that are read."""
SHEET_NAMES = tuple(name for sheet in (*SHEETS, *UNREAD) for name in sheet.names)


# The deliverable's sheets keep their form, so they give a standard week dates.


_STANDARD_TO_WRITTEN = date(2024, 1, 1) - STANDARD_MONDAY


def as_written[Cell](cell: Cell) -> Cell | date:
    """A day or a time of a standard week, moved to the week of 01/01/2024. Others stay as is."""
    if isinstance(cell, date) and is_standard(cell):
        return cell + _STANDARD_TO_WRITTEN
    return cell


def is_in_written_week(day: date) -> bool:
    return day == as_written(standard_day(day.isoweekday()))


def written_label(train: TrainId, weeks: int = 0) -> str:
    """``weeks`` dates a standard week's train so much later, to go with a task that is moved."""
    return train._replace(day=as_written(train.day) + timedelta(weeks=weeks)).label


def written_id(shift: Shift) -> str:
    return shift._replace(day=as_written(shift.day)).label


def into_standard_week(rows: Iterable[Row], names: "PlanNames") -> None:
    """Move each row's times, and its label, by the whole weeks that bring its train into the week.

    A row that dates no train is taken to be in the deliverable's own week.
    """
    for row in rows:
        day = _day_of_train(row)
        moved_by = day - standard_day(day.isoweekday()) if day else _STANDARD_TO_WRITTEN
        for column, value in row.values.items():
            if isinstance(value, date):
                row.values[column] = value - moved_by
        if train := names.parse_label(row.values.get("Sillon") or ""):
            row.values["Sillon"] = train.label


def _day_of_train(row: Row) -> date | None:
    name = row.values.get("Id tâche") or row.values.get("Sillon") or ""
    if _LABEL.fullmatch(name):
        return date_in(name)
    return _day(name.partition("_")[2].rpartition("_")[2])


def date_in(label: str) -> date | None:
    """A label's date as it is written, if it has one."""
    parts = _LABEL.fullmatch(label)
    return _day(parts[2]) if parts else None


def near_shift(minute: int, shift: Shift) -> int:
    """The minute itself or, in a standard week, its repeat that the shift may be at work for."""
    if not is_standard(shift.day):
        return minute
    opens = midnight(shift.day) - 3 * DAY
    return into(minute, (opens, opens + WEEK))


def held_as_named(start: int, end: int, yard: Yard) -> Span:
    """When a row holds the track or unit that it names. At Sunday midnight, they may swap names."""
    return next(iter(pieces((start, end), yard.week)), (start, end))


# What the ids and labels in a plan's workbook name in its yard.


_LABEL = re.compile(r"(.+)#([^#]+)#([ADPR])", re.DOTALL)
_DIRECTIONS: dict[str, Direction] = {"A": ARR, "D": DEP, "P": PASS, "R": REP}
_SHIFT = re.compile(r"(.+)_(\d{1,9})_([^_]+)", re.DOTALL)
# A roster's name may hold a semicolon, so only one that follows a day parts two shifts.
_BETWEEN_SHIFTS = re.compile(r"(?:(?<=/\d{4})|(?<=\d_[^\W\d_]{3}))\s*;\s*")


class PlanNames:
    """Resolves names, and collects a violation of rule 0 for each row that is wrong."""

    def __init__(self, yard: Yard, lang: Language = "fr") -> None:
        self.yard, self.lang = yard, lang
        self.timetable = TrainDays(yard.times)
        self.violations: list[Violation] = []
        self._faults = Faults()
        self._labels = {train.label: train for train in (*yard.times, *yard.pull_backs)}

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

    def parse_label(self, label: str, any_week: bool = True) -> TrainId | None:
        """The train that a label describes, whether or not the yard has it.

        In a standard week a date stands for its weekday: any date, or only the deliverable's own.
        """
        if label in self._labels:
            return self._labels[label]
        if (parts := _LABEL.fullmatch(label)) and (day := self.day(parts[2], any_week)):
            return TrainId(_number(parts[1]), day, _DIRECTIONS[parts[3]])
        return None

    def day(self, written: str, any_week: bool = True) -> date | None:
        """The yard's day that part of a label or an id names."""
        day = _day(written)
        if not self.yard.repeats:
            return day
        if day is None:
            with suppress(cells.CellError):
                return standard_day(lists.weekday(written.strip()))
            return None
        return standard_day(day.isoweekday()) if any_week or is_in_written_week(day) else day

    def listed(self, row: Row, column: str, train: TrainId | None) -> TrainId | None:
        """The train if the yard has it; otherwise the cell is a violation of rule 0."""
        if train in self.yard.times:
            return train
        if train is None:
            why = "expected one like 41264#31/08/2027#A"
        elif train.direction == REP:
            why = "this is a pull-back's label, which has no place here"
        else:
            why = self.timetable.why_not(train)
        self.violation(row, column, f"names no train: {why}", train)
        return None

    def labelled(self, row: Row, column: str) -> TrainId | None:
        return self.listed(row, column, self.parse_label(row[column]))

    def pull_back(self, row: Row, column: str) -> TrainId | None:
        """The pull-back if the yard has its window; otherwise the cell is a violation of rule 0."""
        train = self.parse_label(row[column])
        if train in self.yard.pull_backs:
            return train
        if not self.yard.pull_back_windows:
            why = f"the yard has no sheet {PULL_BACKS_SHEET[self.yard.lang]!r}, so nothing is mixed"
        elif train and train.direction == REP:
            why = no_such_pull_back(train, self.yard.pull_backs)
        else:
            why = "expected a pull-back's label, such as 2#31/08/2027#R"
        self.violation(row, column, why, train)
        return None

    def shift(self, row: Row, column: str) -> Shift | None:
        return None if row[column] is None else self._shift(row, column, row[column])

    def shifts(self, row: Row, column: str) -> tuple[Shift, ...]:
        """Those of a cell that may list several."""
        labels = _BETWEEN_SHIFTS.split(row[column]) if row[column] else ()
        return tuple(sorted(filter(None, (self._shift(row, column, label) for label in labels))))

    def _shift(self, row: Row, column: str, label: str) -> Shift | None:
        if (parts := _SHIFT.fullmatch(label)) and (day := self.day(parts[3])):
            return Shift(day, parts[1], int(parts[2]))
        self.violation(row, column, "names no shift: expected an id like roster_1_31/08/2027")
        return None


def parse_id(row: Row, names: PlanNames) -> tuple[Task | None, TrainId | None]:
    """The task and the train that a machine row's id describes, in either edition."""
    machine, _, name = row["Id tâche"].partition("_")
    if machine.upper() not in MACHINES:
        return None, None
    task = names.yard.machine_task(machine.upper())
    return task, names.parse_label(name) or _parse_2024_id(name, task.direction, names)


def _parse_2024_id(name: str, direction: Direction, names: PlanNames) -> TrainId | None:
    """The train in ``41264_31/08/2027``."""
    number, _, written = name.rpartition("_")
    day = names.day(written)
    return TrainId(_number(number), day, direction) if number and day else None


def _number(written: str) -> str:
    return cells.name(written.strip()) if written.strip() else written


def _day(written: str) -> date | None:
    try:
        return cells.day(written)
    except cells.CellError:
        return None
