"""Faults in a yard's mixing track, its pull-backs and its blocks."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from humpyard.clock import DAY, WEEK, daily_span
from humpyard.yard.parts import (
    FORM,
    HUMP,
    MACHINES,
    PULL_BACKS_SHEET,
    REP,
    Language,
    PullBackWindows,
    Site,
    Task,
    Train,
    Wagon,
)
from humpyard.yard.validation.faults import (
    EXPECTED_METRES,
    PartFault,
    PartFaults,
    is_amount,
    is_whole,
    one_warning,
)
from humpyard.yard.validation.resources import all_are, is_cycle, linked_row, site_names

_TABLE = "pull_back_windows"


class _Window(NamedTuple):
    start: int
    end: int
    row: int
    name: str


def windows_are_sound(rows: Sequence[PullBackWindows]) -> PartFaults:
    """Windows may not overlap, since there is one mixing track to pull."""
    in_week: list[_Window] = []
    for row, part in enumerate(rows):
        has_days = all_are(part.weekdays, lambda day: is_whole(day, 1, 7)) and part.weekdays
        if not has_days:
            yield PartFault(_TABLE, row, "weekdays", "expected a tuple of weekdays from 1 to 7")
        if not (all_are(part.windows, is_cycle) and part.windows):
            yield PartFault(_TABLE, row, "windows", "expected a tuple of Cycle, on whole minutes")
        elif has_days:
            for weekday in set(part.weekdays):
                for window in part.windows:
                    start, end = daily_span(window.start, window.end)
                    day = (weekday - 1) * DAY
                    name = f"{window} on weekday {weekday}"
                    in_week.append(_Window(day + start, day + end, row, name))
    in_week.sort()
    next_week = [first._replace(start=first.start + WEEK) for first in in_week[:1]]
    faults: dict[int, str] = {}
    for earlier, later in pairwise(in_week + next_week):
        if later.start < earlier.end:
            message = f"{later.name} overlaps {earlier.name}; end one where the other begins"
            faults.setdefault(later.row, message)
    for row, message in faults.items():
        yield PartFault(_TABLE, row, "windows", message)


def pull_backs_have_their_tasks(
    windows: Sequence[PullBackWindows], tasks: Sequence[Task]
) -> PartFaults:
    rows = [row for row, task in enumerate(tasks) if task.direction == REP]
    on_hump = [row for row in rows if tasks[row].machine == HUMP]
    if (windows or rows) and not on_hump:
        message = f"a pull-back needs a {REP} task that is linked to machine {HUMP}"
        yield PartFault("tasks", rows[0] if rows else None, "machine", message, "tasks")
    for row in on_hump[1:]:
        yield PartFault("tasks", row, "machine", f"another {REP} task is already linked to {HUMP}")
    for row in rows:
        task = tasks[row]
        if task.machine != HUMP and task.machine in MACHINES:
            message = f"a {REP} task can be linked to {HUMP}, but not to {task.machine}"
            yield PartFault("tasks", row, "machine", message)
        if task.minutes_per_wagon:
            message = f"a {REP} task lasts as long whatever it pulls, so this cannot apply"
            yield PartFault("tasks", row, "minutes_per_wagon", message)
        if task.max_wait is not None:
            message = f"a wait counts from a train's arrival, so a {REP} task has none"
            yield PartFault("tasks", row, "max_wait", message)


def mixing_track_is_sound(sites: Sequence[Site], tasks: Sequence[Task]) -> PartFaults:
    form = linked_row(tasks, FORM)
    known = site_names(sites)
    # A name that is at fault already says nothing of where the mixing track is.
    formation = tasks[form].site if form is not None and tasks[form].site in known else None
    for row, site in enumerate(sites):
        if site.mixing_length is None:
            continue
        if not is_amount(site.mixing_length):
            yield PartFault("sites", row, "mixing_length", EXPECTED_METRES)
        elif site.mixing_length and formation and site.name in known and site.name != formation:
            message = f"only the formation site, {formation}, has a mixing track"
            yield PartFault("sites", row, "mixing_length", message, "tasks")


def mixing_warnings(
    windows: Sequence[PullBackWindows], tasks: Sequence[Task], sites: Sequence[Site], lang: Language
) -> Iterator[str]:
    minutes = sum(task.duration for task in tasks if task.direction == REP)
    unused = [f"the {REP} tasks"] if minutes else []
    if any(site.mixing_length for site in sites):
        unused.append("the mixing track")
    if unused and not windows:
        sheet = f"the sheet {PULL_BACKS_SHEET[lang]!r} has no window"
        yield f"{sheet}, so nothing is mixed, and no use is made of {' or '.join(unused)}"
    spans = {str(one): daily_span(one.start, one.end) for row in windows for one in row.windows}
    yield from one_warning(
        [window for window, (start, end) in spans.items() if end - start < minutes],
        f"the window {{}} is too short for a pull-back, which takes {minutes} min",
        f"windows are too short for a pull-back, which takes {minutes} min",
    )


def block_warnings(trains: Sequence[Train], wagons: Sequence[Wagon]) -> Iterator[str]:
    orders = {train.id: train.block_order for train in trains if train.block_order}
    yield from one_warning(
        [
            f"{wagon.id} (on {wagon.departure})"
            for wagon in wagons
            if wagon.departure in orders and wagon.destination not in orders[wagon.departure]
        ],
        "wagon {} is in none of its train's blocks, and may stand anywhere in it",
        "wagons are in none of their trains' blocks, and may stand anywhere in them",
    )
