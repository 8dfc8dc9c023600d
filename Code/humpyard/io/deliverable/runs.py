"""Which run of a train a row means, when it gives the number alone or the wrong date."""

from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from humpyard.clock import DAY, WEEK, midnight, show_day
from humpyard.intervals import into
from humpyard.io.deliverable.layout import PlanNames
from humpyard.io.tables import Row
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.completion import timed
from humpyard.yard.parts import ARR, DEP, HUMP, Task, TrainId
from humpyard.yard.yard import Yard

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
