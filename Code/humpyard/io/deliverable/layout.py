"""The deliverable's sheets and names. The operator's scripts read the first four sheets."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from heapq import heappop, heappush
from typing import NamedTuple

from humpyard.clock import (
    DAY,
    STANDARD_MONDAY,
    WEEK,
    Span,
    is_standard,
    midnight,
    show_day,
    standard_day,
)
from humpyard.intervals import into, pieces
from humpyard.io import cells
from humpyard.io.book import Faults
from humpyard.io.columns import Column, Layout, Name
from humpyard.io.tables import Row
from humpyard.yard.activity import Activity, Shift, Violation
from humpyard.yard.completion import timed
from humpyard.yard.parts import (
    ARR,
    DEP,
    HUMP,
    MACHINES,
    PASS,
    REP,
    SHIFTS_SHEET,
    Direction,
    Language,
    Task,
    TrainId,
)
from humpyard.yard.validation.traffic import TrainDays
from humpyard.yard.yard import Yard

FORMAT_VERSION = 3
"""The newest that is read. A plan is written in the oldest version that cannot be misread: 3 for a
standard week, whose dates would pass for true ones, and 2 if it has delays, which would pass for
violations. Marks and a rota need no version: an older reader names them as unread."""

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
    Column(UNITS, cells.units, None, optional=True, english="Units", guessed=False),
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
    label = _LABEL.fullmatch(name)
    return _day(label[2] if label else name.partition("_")[2].rpartition("_")[2])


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
                return standard_day(cells.weekday(written.strip()))
            return None
        return standard_day(day.isoweekday()) if any_week or is_in_written_week(day) else day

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


# Which run of a train number a row means, when the 2024 edition gives the number alone.


Known = Mapping[tuple[TrainId, Task], Activity]


class Bare(NamedTuple):
    """A row's train number, the tasks that its name may mean, its start and its shifts."""

    number: str
    tasks: tuple[Task, ...]
    start: int
    shifts: tuple[Shift, ...] = ()


def resolve_runs(yard: Yard, rows: Sequence[Bare], known: Known) -> list[Activity | None]:
    """An activity for each row, or None if no run is left for it.

    A row that another sheet also lists takes its train from there. The others go to the runs that
    could be at that task then, the most urgent first; if any matching keeps every train's tasks in
    order, this one does. The rows of agents who work together go to one run.
    """
    if yard.repeats:
        rows = list(_beside_their_runs(yard, rows, known))
    teams = _teams(rows, known)
    found: list[Activity | None] = [None] * len(rows)
    runs = _resolve(yard, [rows[team[0]] for team in teams], known)
    for team, run in zip(teams, runs, strict=True):
        for index in team:
            found[index] = run and run.done_by(rows[index].shifts)
    return found


def _beside_their_runs(yard: Yard, rows: Sequence[Bare], known: Known) -> Iterator[Bare]:
    """A bare number does not say which week a row is in. Another sheet may, or the nearest run."""
    listed = {(a.train.number, a.task, a.start % WEEK): a.start for a in known.values()}
    for row in rows:
        keys = [(row.number, task, row.start % WEEK) for task in row.tasks]
        if starts := [listed[key] for key in keys if key in listed]:
            yield row._replace(start=starts[0])
            continue
        waits = []
        for train, minute in yard.times.items():
            if (train.number, train.direction) == (row.number, row.tasks[0].direction):
                opens = minute - WEEK if train.direction == DEP else minute
                start = into(row.start, (opens, opens + WEEK))
                waits.append((abs(start - minute), start))
        _, start = min(waits)
        yield row._replace(start=start)


def _teams(rows: Sequence[Bare], known: Known) -> list[list[int]]:
    """The rows that stand for each activity: like rows, until its task has enough agents."""
    run_of = {
        (s, activity.start): activity.train for activity in known.values() for s in activity.shifts
    }
    teams: list[list[int]] = []
    filling: dict[object, list[int]] = {}
    for index, row in enumerate(rows):
        run = run_of.get((row.shifts[0], row.start)) if row.shifts else None
        key = row.number, row.tasks, row.start, run
        if key not in filling:
            teams.append(filling.setdefault(key, []))
        filling[key].append(index)
        if sum(len(rows[mate].shifts) or 1 for mate in filling[key]) >= row.tasks[0].agents:
            del filling[key]
    return teams


def _resolve(yard: Yard, rows: Sequence[Bare], known: Known) -> list[Activity | None]:
    found: list[Activity | None] = [None] * len(rows)
    placed = dict(known)
    taken: set[tuple[TrainId, Task]] = set()

    def assign(index: int, train: TrainId, task: Task) -> None:
        activity = timed(yard, Activity(train, task, rows[index].start))
        found[index] = placed[train, task] = activity
        taken.add((train, task))

    for index, twin in _twins(rows, known):
        assign(index, twin.train, twin.task)
    runs: dict[tuple[str, str], list[TrainId]] = {}
    for train in yard.times:
        runs.setdefault((train.number, train.direction), []).append(train)
    for task in yard.tasks:
        waiting: dict[str, dict[int, int]] = {}
        for index, row in enumerate(rows):
            if found[index] is None and task in row.tasks:
                waiting.setdefault(row.number, {})[index] = row.start
        for number, starts in waiting.items():
            free = [train for train in runs[number, task.direction] if (train, task) not in taken]
            windows = {train: _window(yard, train, task, placed) for train in free}
            for index, train in _match(starts, windows):
                assign(index, train, task)
    return found


def _twins(rows: Sequence[Bare], known: Known) -> Iterator[tuple[int, Activity]]:
    at: dict[tuple[str, Task, int], list[Activity]] = {}
    for activity in known.values():
        at.setdefault((activity.train.number, activity.task, activity.start), []).append(activity)
    for index, row in enumerate(rows):
        twins = [
            activity for task in row.tasks for activity in at.get((row.number, task, row.start), ())
        ]
        if twins:
            twin = max(twins, key=lambda activity: len({*activity.shifts} & {*row.shifts}))
            at[row.number, twin.task, row.start].remove(twin)
            yield index, twin


def _window(yard: Yard, train: TrainId, task: Task, placed: Known) -> tuple[float, float]:
    """The earliest and latest start that the train's time and its other tasks leave."""
    earliest: float = float("-inf") if train.direction == DEP else yard.times[train]
    latest: float = yard.last_minute if train.direction == ARR else yard.by_id[train].last_minute
    if task.validity is not None:
        earliest = latest - task.validity - yard.minutes_of(train, task)
    for feeder in yard.feeders.get(train, ()):
        if hump := placed.get((feeder, yard.machine_task(HUMP))):
            earliest = max(earliest, hump.end)
    for other in yard.tasks_of(train.direction):
        if other != task and (activity := placed.get((train, other))):
            if other.order < task.order:
                earliest = max(earliest, activity.end)
            else:
                latest = min(latest, activity.start)
    return earliest, latest - yard.minutes_of(train, task)


def _match(
    starts: Mapping[int, int], windows: Mapping[TrainId, tuple[float, float]]
) -> Iterator[tuple[int, TrainId]]:
    """Rows that fit no run are paired in order with the runs left, for the checker to judge."""
    coming = sorted(windows, key=windows.__getitem__, reverse=True)
    ready: list[tuple[float, TrainId]] = []
    unfitted, passed = [], []
    for index in sorted(starts, key=starts.__getitem__):
        while coming and windows[coming[-1]][0] <= starts[index]:
            train = coming.pop()
            heappush(ready, (windows[train][1], train))
        while ready and ready[0][0] < starts[index]:
            passed.append(heappop(ready)[1])
        if ready:
            yield index, heappop(ready)[1]
        else:
            unfitted.append(index)
    left = sorted([*passed, *coming, *(train for _, train in ready)])
    yield from zip(unfitted, left, strict=False)


# Tell ids that carry the date of their task, where that of their train belongs.


# Minutes between a task and its train. Any longer, and the plan is likelier to be another week's.
_LONGEST_WAIT = 6 * DAY


def misdated_ids(
    rows: Sequence[Row], ids: Sequence[tuple[Task | None, TrainId | None]], names: PlanNames
) -> dict[int, TrainId]:
    """The train meant by each such row, by the row's index. All of them make one violation.

    Where a number runs daily, such an id names another run. So if the ids cannot all be right,
    and every one has its task's date, all are suspect; otherwise only those that name no train.
    """
    times = names.yard.times
    listed = [
        (row, task, train)
        for row, (task, train) in zip(rows, ids, strict=True)
        if task
        and train
        and train.direction == task.direction
        and names.timetable.lists(train.number, train.direction)
    ]
    if len({(task, train) for _, task, train in listed if train in times}) == len(listed):
        return {}
    throughout = all(train.day == row["Jour"] for row, _, train in listed)
    bare = [
        Bare(train.number, (task,), midnight(row["Jour"]) + row["Heure début"])
        for row, task, train in listed
    ]
    meant: dict[int, TrainId] = {}
    for (row, _, train), run in zip(listed, resolve_runs(names.yard, bare, {}), strict=True):
        suspect = train.day == row["Jour"] and (throughout or train not in times)
        if suspect and run and run.train != train:
            wait = (run.start - times[run.train]) * (1 if train.direction == ARR else -1)
            if 0 <= wait <= _LONGEST_WAIT:
                meant[row.index] = run.train
    if len(meant) == 1 and all(train in times for _, _, train in listed):
        # A single repeated id says nothing of how the ids were made.
        return {}
    if meant:
        first = next(row for row in rows if row.index in meant)
        train = meant[first.index]
        others = f", and likewise in {len(meant) - 1} more" if len(meant) > 1 else ""
        expected = f"expected {show_day(train.day)}{others}"
        message = f"an id carries the train's date, not the task's: {expected}"
        names.violation(first, "Id tâche", message, train)
    return meant
