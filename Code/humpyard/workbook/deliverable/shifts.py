"""What the crew sheet says of each shift as a whole: its breaks, its roster and its order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from humpyard.workbook.book import fold
from humpyard.workbook.deliverable import layout
from humpyard.workbook.deliverable.names import Names
from humpyard.workbook.deliverable.tasks import Listing
from humpyard.workbook.faults import Faults
from humpyard.workbook.tables import Row, read_column
from humpyard.yard.activity import Break, Shift
from humpyard.yard.clock import show, to_minute
from humpyard.yard.parts import TrainId
from humpyard.yard.yard import Yard


def require_task_cells(rows: Sequence[Row], yard: Yard, faults: Faults) -> None:
    """Only a break may leave cells empty. A row that names a task is no break."""
    names = {fold(name) for task in yard.tasks for name in (task.name, task.machine) if name}
    tasks = [row for row in rows if row["Sillon"] or fold(row["Type T"] or "") in names]
    for column in layout.TASK_ONLY:
        read_column([row for row in tasks if row[column.name] is None], column, faults)


def read_breaks(rows: Sequence[Row], names: Names) -> Iterator[tuple[Row, Break]]:
    for row in rows:
        if row["Sillon"] is None and (shift := names.shift(row, "Id JS")):
            start, minutes = to_minute(row["Début T"]), row["Durée T"]
            if (end := to_minute(row["Fin T"])) - start != minutes:
                message = f"expected {end - start}, the minutes from {show(start)} to its end"
                names.violation(row, "Durée T", message, None, row["Début T"])
            yield row, Break(shift, start, end)


def check_shifts(crews: Listing, breaks: Sequence[tuple[Row, Break]], names: Names) -> None:
    by_shift: dict[Shift, list[tuple[Row, TrainId | None]]] = defaultdict(list)
    for line in crews.values():
        for row, activity, _ in (line, *line.mates):
            if activity.shift:
                by_shift[activity.shift].append((row, activity.train))
    for row, rest in breaks:
        by_shift[rest.shift].append((row, None))
    for shift, rows in by_shift.items():
        for row, train in rows:
            if row["Roulement"] != shift.roster:
                message = f"expected {shift.roster}, as in {row.title('Id JS')}"
                names.violation(row, "Roulement", message, train, row["Début T"])
        ranked = [(row, train) for row, train in rows if row["Ordre T"] is not None]
        ranked.sort(key=lambda pair: (pair[0]["Début T"], pair[0]["Ordre T"]))
        for (before, _), (row, train) in pairwise(ranked):
            if row["Ordre T"] <= (rank := before["Ordre T"]):
                message = f"the shift's previous task has rank {rank}"
                names.violation(row, "Ordre T", message, train, row["Début T"])
