"""The activities that each sheet of tasks lists, and the plan that they make together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from humpyard.clock import DAY, WEEK, Span, midnight, show, to_datetime, to_minute
from humpyard.errors import suggestion
from humpyard.io.book import Faults, fold
from humpyard.io.deliverable import layout
from humpyard.io.deliverable.layout import PlanNames, near_shift, parse_id
from humpyard.io.deliverable.runs import Bare, misdated_ids, resolve_runs
from humpyard.io.tables import Row, read_column
from humpyard.yard.activity import Activity, Break, Mark, Shift, Violation
from humpyard.yard.completion import timed
from humpyard.yard.parts import ARR, DEP, REP, Task, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.words import HOW_TO_FIX_A_STANDARD_START
from humpyard.yard.yard import Yard


class TaskRow(NamedTuple):
    """``mates`` are the crew sheet's rows for the task's other agents."""

    row: Row
    activity: Activity
    mates: tuple["TaskRow", ...] = ()

    @property
    def shifts(self) -> list[Shift]:
        return sorted(shift for line in (self, *self.mates) for shift in line.activity.shifts)


Listing = dict[tuple[TrainId, Task], TaskRow]

_HOW_TO_MOVE = "to move the task, type x in the column {fixed!r} and run humpyard replan"


def machine_listing(rows: Sequence[Row], names: PlanNames) -> Listing:
    listing: Listing = {}
    ids = [parse_id(row, names) for row in rows]
    meant = misdated_ids(rows, ids, names)
    for row, (task, described) in zip(rows, ids, strict=True):
        if task is None:
            names.violation(
                row, "Id tâche", "names no task: expected DEB_, FOR_ or DEG_ and a train"
            )
            continue
        machine = task.machine
        if described and described.direction == REP:
            sheet = layout.ALL_TASKS.title(names.lang)
            message = f"a pull-back's tasks belong in {sheet}, and not in this sheet"
            names.violation(row, "Id tâche", message, described)
            continue
        if not (train := meant.get(row.index) or names.listed(row, "Id tâche", described)):
            continue
        if train.direction != task.direction:
            names.violation(row, "Id tâche", f"names no task: such a train has no {machine}", train)
            continue
        start = midnight(row["Jour"]) + row["Heure début"]
        line = TaskRow(row, timed(names.yard, Activity(train, task, start)))
        if row["Type de tâche"].upper() != machine:
            _violation(names, line, "Type de tâche", f"expected {machine}, as in its id")
        if row["Sillon"] != train.number and names.parse_label(row["Sillon"]) not in (
            train,
            described,
        ):
            _violation(names, line, "Sillon", f"expected {train}, as in its id")
        if row["Durée"] != line.activity.duration:
            _violation(names, line, "Durée", f"{machine} takes {_minutes(line.activity)}")
        _add(listing, line, "Id tâche", names)
    return listing


def task_listing(rows: Sequence[Row], names: PlanNames, known: Sequence[Listing]) -> Listing:
    """The crew sheet, or that of all tasks. What is ``known`` tells a number's runs apart."""
    lines, bare = [], []
    for row in rows:
        start, shifts = _planned_start(row), names.shifts(row, "Id JS")
        if (labelled := names.parse_label(row["Sillon"])) is None:
            if tasks := _tasks_named(row, names, None):
                bare.append((row, Bare(row["Sillon"], tasks, start, shifts)))
            continue
        find = names.pull_back if labelled.direction == REP else names.labelled
        if (train := find(row, "Sillon")) and (tasks := _tasks_named(row, names, train)):
            activity = timed(names.yard, Activity(train, tasks[0], start))
            lines.append(TaskRow(row, activity.done_by(shifts)))
    anchors = {key: line.activity for listing in known for key, line in listing.items()}
    resolved = resolve_runs(names.yard, [described for _, described in bare], anchors)
    for (row, described), run in zip(bare, resolved, strict=True):
        if run:
            _move(row, run.start - described.start)
            lines.append(TaskRow(row, run))
        else:
            names.violation(
                row, "Sillon", "names no train: it has more rows of this task than runs"
            )
    listing: Listing = {}
    for line in sorted(lines, key=lambda line: line.row.index):
        _check_task(line, names)
        key = line.activity.train, line.activity.task
        if (first := listing.get(key)) and _is_mate(line, first):
            _require_same_start(line, first, names, "its agents work together")
            listing[key] = first._replace(mates=(*first.mates, line))
        else:
            _add(listing, line, "Sillon", names)
    return listing


def _move(row: Row, minutes: int) -> None:
    """In a standard week, a row with a bare number goes to the week of the run that it means."""
    for column in ("Début T", "Fin T"):
        if isinstance(row[column], datetime):
            row.values[column] += timedelta(minutes=minutes)


def _is_marked(row: Row) -> bool:
    return bool(row.values.get(layout.FIXED))


def _planned_start(row: Row) -> int:
    """A marked row's start may be new. Its end still tells where the plan has the task."""
    # A duration may be any number, and is judged later.
    minutes = min(max(0, round(row["Durée T"])), WEEK)
    by_its_end = to_minute(row["Fin T"]) - minutes
    return by_its_end if _is_marked(row) else _typed_starts(row, by_its_end)[0]


def _typed_starts(row: Row, near: int) -> list[int]:
    """The minutes that the start may mean, the nearest first. A time of day may mean three."""
    typed = row["Début T"]
    if isinstance(typed, datetime):
        return [to_minute(typed)]
    same_day = near - near % DAY + typed // timedelta(minutes=1)
    return sorted((same_day, same_day + DAY, same_day - DAY), key=lambda start: abs(start - near))


def read_marks(everything: Listing, plan: Plan) -> Iterator[Mark]:
    """A time with no date is the nearest to the old start at which the train can be there."""
    for activity in plan.activities:
        line = everything.get((activity.train, activity.task))
        if line is None or not _is_marked(line.row):
            continue
        if plan.yard.repeats:
            message = f"a mark binds only replan, which needs dates; {HOW_TO_FIX_A_STANDARD_START}"
            line.row.doubt(layout.FIXED, "marks in a standard week", message)
        train = plan.yard.pull_backs.get(activity.train) or plan.yard.by_id[activity.train]
        starts = _typed_starts(line.row, activity.start)
        in_stay = [
            start
            for start in starts
            if train.id.direction == DEP or start >= train.minute
            if train.id.direction == ARR or start < train.last_minute
        ]
        place = f"{line.row.sheet.name}, {line.row.cell('Début T')}"
        yield Mark(activity.train, activity.task, (in_stay or starts)[0], place)


def _is_mate(line: TaskRow, first: TaskRow) -> bool:
    shift = line.activity.shift
    return line.activity.task.agents > 1 and shift is not None and shift not in first.shifts


def _require_same_start(line: TaskRow, first: TaskRow, names: PlanNames, advice: str) -> None:
    if gap := first.activity.start - line.activity.start:
        source = f"{first.row.sheet.name}, row {first.row.index + 1}"
        start = show(first.activity.start)
        if names.yard.repeats and not gap % WEEK:
            start += ", but in another week beside its train"
        _violation(names, line, "Début T", f"{source} has {start}; {advice}")


def check_units(everything: Listing, names: PlanNames) -> None:
    """Where units are stated, each is one that the machine has, and that is free."""
    machines = {machine.name: machine for machine in names.yard.machines}
    last_on: dict[tuple[str, int], tuple[int, TrainId]] = {}

    def held(line: TaskRow, recovery: int = 0) -> Span:
        return layout.held_as_named(line.activity.start, line.activity.end + recovery, names.yard)

    for line in sorted(everything.values(), key=lambda line: held(line)[0]):
        activity = line.activity
        for name, unit in (line.row[layout.UNITS] or {}).items():
            if name not in activity.task.machines:
                _violation(names, line, layout.UNITS, f"{activity.task.name} does not use {name}")
            elif not 1 <= unit <= machines[name].units:
                message = f"expected a unit of {name} from 1 to {machines[name].units}"
                _violation(names, line, layout.UNITS, message)
            # With a single unit, the checker's own rule says the same.
            elif machines[name].units > 1 and not _is_marked(line.row):
                start, end = held(line, machines[name].recovery)
                free_at, train = last_on.get((name, unit), (start, activity.train))
                if start < free_at:
                    message = f"unit {unit} of {name} is not yet free from {train}"
                    _violation(names, line, layout.UNITS, message)
                if end > free_at:
                    last_on[name, unit] = end, activity.train


def check_unstaffed(rows: Sequence[Row], plan: Plan, names: PlanNames) -> None:
    """The sheet of tasks that lack agents must say what the crew sheet does."""
    listing = task_listing(rows, names, [])
    short = {(activity.train, activity.task): activity for activity in plan.unstaffed}
    crews = layout.CREWS.title(names.lang)
    for key, line in listing.items():
        if key not in short:
            _violation(names, line, layout.LACKING, f"in {crews}, this task lacks no agent")
        elif line.row[layout.LACKING] != (lacking := plan.unstaffed[short[key]]):
            _violation(names, line, layout.LACKING, f"expected {lacking}, as in {crews}")
        elif line.activity.start != (start := short[key].start):
            _violation(names, line, "Début T", f"expected {show(start)}; make the sheets agree")
    for key, activity in short.items():
        if key not in listing:
            sheet = layout.UNSTAFFED.title(names.lang)
            message = f"{activity.task.name} lacks agents, but is not in the sheet {sheet!r}"
            when = to_datetime(activity.start)
            names.violations.append(Violation(0, message, activity.train.label, when))


def merge(
    machines: Listing, crews: Listing | None, everything: Listing | None, names: PlanNames
) -> Iterator[Activity]:
    """The operator's sheets decide: the machine sheet for its times, then the crew sheet."""
    for key in machines | (crews or {}) | (everything or {}):
        first, *others = (
            sheet[key] for sheet in (machines, crews, everything) if sheet and key in sheet
        )
        if key[1].machine and key[1].direction != REP and key not in machines:
            message = f"this task is not in {layout.MACHINE_TASKS.title(names.lang)}"
            _violation(names, first, "Type T", message)
            continue
        repeated = everything.get(key) if everything else None
        for other in others:
            if other is not repeated:
                _require_same_start(other, first, names, "make the sheets agree")
        if repeated and not _is_marked(repeated.row):
            _require_unmoved(repeated, first, names)
        staffed = repeated if crews is None else crews.get(key)
        shifts = staffed.shifts if staffed else []
        if repeated and repeated.shifts != shifts:
            labels = " and ".join(shift.label for shift in shifts) or "no shift"
            message = f"{layout.CREWS.title(names.lang)} has this task in {labels}"
            _violation(names, repeated, "Id JS", message)
        yield first.activity.done_by(shifts)


def _require_unmoved(line: TaskRow, first: TaskRow, names: PlanNames) -> None:
    """In the sheet of all tasks, a start that is changed with no mark makes one violation."""
    advice = _HOW_TO_MOVE.format(fixed=line.row.title(layout.FIXED))
    either = f"{advice}, or else make the sheets agree"
    if names.yard.repeats:
        advice = HOW_TO_FIX_A_STANDARD_START
        either = f"make the sheets agree; {advice}"
    if line.activity.start != first.activity.start:
        _require_same_start(line, first, names, either)
    else:
        _check_end(line, names, f"; {advice}")


def _tasks_named(row: Row, names: PlanNames, train: TrainId | None) -> tuple[Task, ...]:
    """The tasks that the row may mean: both directions may have a number, and a task's name."""
    number = row["Sillon"]
    written = row["Type T"]
    yard = names.yard
    if train:
        possible = yard.tasks_of(train.direction)
    else:
        possible = tuple(
            task for task in yard.tasks if names.timetable.lists(number, task.direction)
        )
    if not train and _is_pull_back_task(written, yard):
        names.violation(row, "Sillon", "expected a pull-back's label, such as 2#31/08/2027#R")
        return ()
    if not possible:
        names.violation(row, "Sillon", "names no train: expected a train's label or number")
        return ()
    tasks = [task for task in possible if task.name == written] or [
        task
        for task in possible
        if fold(written) in (fold(task.name), fold(task.machine or task.name))
    ]
    if not tasks:
        near = suggestion(written, [task.name for task in possible])
        names.violation(row, "Type T", f"names no task of this train{near}", train)
    alike = [
        task
        for task in tasks
        if task.site == row["Lieu T"]
        and (task.minutes_per_wagon or task.duration == row["Durée T"])
    ]
    return tuple(alike or tasks)


def _is_pull_back_task(written: str, yard: Yard) -> bool:
    """Whether only a pull-back has a task of this name."""
    return {task.direction for task in yard.tasks if task.name == written} == {REP}


def _check_task(line: TaskRow, names: PlanNames) -> None:
    row, task = line.row, line.activity.task
    if row["Durée T"] != line.activity.duration:
        _violation(names, line, "Durée T", f"{task.name} takes {_minutes(line.activity)}")
    # The ends in the sheet of all tasks are judged once the other sheets have had their say.
    if layout.FIXED not in row.values:
        _check_end(line, names)
    if row["Lieu T"] != task.site:
        _violation(names, line, "Lieu T", f"{task.name} is done on {task.site}")


def _check_end(line: TaskRow, names: PlanNames, advice: str = "") -> None:
    end, minutes = line.activity.end, line.activity.duration
    if to_minute(line.row["Fin T"]) != end:
        message = f"expected {show(end)}, {minutes} min after its start{advice}"
        _violation(names, line, "Fin T", message)


def _minutes(activity: Activity) -> str:
    share = f", {activity.extra} of them for this train's wagons" if activity.extra else ""
    return f"{activity.duration} minutes{share}"


def _add(listing: Listing, line: TaskRow, column: str, names: PlanNames) -> None:
    first = listing.setdefault((line.activity.train, line.activity.task), line)
    if first is not line:
        _violation(names, line, column, f"repeats the task of row {first.row.index + 1}")


def _violation(names: PlanNames, line: TaskRow, column: str, message: str) -> None:
    names.violation(
        line.row, column, message, line.activity.train, to_datetime(line.activity.start)
    )


# What the crew sheet says of each shift as a whole: its breaks, its roster and its order.


def require_task_cells(rows: Sequence[Row], yard: Yard, faults: Faults) -> None:
    """Only a break may leave cells empty. A row that names a task is no break."""
    names = {fold(name) for task in yard.tasks for name in (task.name, task.machine) if name}
    tasks = [row for row in rows if row["Sillon"] or fold(row["Type T"] or "") in names]
    for column in layout.TASK_ONLY:
        read_column([row for row in tasks if row[column.name] is None], column, faults)


def read_breaks(rows: Sequence[Row], names: PlanNames) -> Iterator[tuple[Row, Break]]:
    for row in rows:
        if row["Sillon"] is None and (shift := names.shift(row, "Id JS")):
            start, minutes = to_minute(row["Début T"]), row["Durée T"]
            if (end := to_minute(row["Fin T"])) - start != minutes:
                message = f"expected {end - start}, the minutes from {show(start)} to its end"
                names.violation(row, "Durée T", message, None, row["Début T"])
            moved = near_shift(start, shift)
            yield row, Break(shift, moved, moved + end - start)


def check_shifts(crews: Listing, breaks: Sequence[tuple[Row, Break]], names: PlanNames) -> None:
    by_shift: dict[Shift, list[tuple[Row, TrainId | None]]] = defaultdict(list)
    for line in crews.values():
        for row, activity, _ in (line, *line.mates):
            if activity.shift:
                by_shift[activity.shift].append((row, activity.train))
    for row, break_ in breaks:
        by_shift[break_.shift].append((row, None))
    for shift, rows in by_shift.items():
        for row, train in rows:
            if row["Roulement"] != shift.roster:
                message = f"expected {shift.roster}, as in {row.title('Id JS')}"
                names.violation(row, "Roulement", message, train, row["Début T"])
        ranked = [
            (near_shift(to_minute(row["Début T"]), shift), row, train)
            for row, train in rows
            if row["Ordre T"] is not None
        ]
        ranked.sort(key=lambda entry: (entry[0], entry[1]["Ordre T"]))
        for (_, before, _), (_, row, train) in pairwise(ranked):
            if row["Ordre T"] <= (rank := before["Ordre T"]):
                message = f"the shift's previous task has rank {rank}"
                names.violation(row, "Ordre T", message, train, row["Début T"])
