"""Tell ids that carry the date of their task, where that of their train belongs."""

from collections.abc import Sequence

from humpyard.workbook.deliverable.names import Names
from humpyard.workbook.deliverable.runs import Bare, resolve_runs
from humpyard.workbook.tables import Row
from humpyard.yard.clock import DAY, midnight
from humpyard.yard.parts import ARR, Task, TrainId

# Minutes between a task and its train. Any longer, and the plan is likelier to be another week's.
_LONGEST_WAIT = 6 * DAY


def misdated_ids(
    rows: Sequence[Row], ids: Sequence[tuple[Task | None, TrainId | None]], names: Names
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
        message = (
            f"an id carries the train's date, not the task's: expected {train.day:%d/%m/%Y}{others}"
        )
        names.violation(first, "Id tâche", message, train)
    return meant
