"""The kernels' entry points, as Python for a tiny problem and else as machine code."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from humpyard.line.dispatching.core import annealing, routing, schedule
from humpyard.line.dispatching.core.schedule import (
    END_OF_TIME,
    NONE,
    TICK_BITS,
    Changes,
    Queues,
    add_train,
    extend_route,
    review,
    settle,
    stamp_of,
)
from humpyard.line.dispatching.core.tables import UNLIMITED, DispatchArrays, tabulate
from humpyard.line.dispatching.problem import DispatchProblem, Event, Operation
from humpyard.solvers.budget import Budget
from humpyard.solvers.compiling import MachineCode
from humpyard.solvers.kernels import by_reference

_SECONDS_IN_PYTHON = 0.3
"""A problem that is solved by then is spared the loading of machine code, which takes as long."""


def place(tables: Any, plan: Any, changes: Any, router: Any, train: int, style: Any) -> bool:
    """Add a train at any cost. If that fails, the plan is spoilt."""
    tables_ = by_reference(tables)
    plan_ = by_reference(plan)
    changes_ = by_reference(changes)
    fits = routing.insert_train(
        tables_, plan_, changes_, by_reference(router), train, style, UNLIMITED
    )
    schedule.finish_change(tables_, plan_, changes_, True)
    return fits


def anneal(
    tables: Any, plan: Any, changes: Any, router: Any, move: Any, moves: int, temperature: float,
    time_scale: int,
) -> None:  # fmt: skip
    """Try so many moves."""
    tables_ = by_reference(tables)
    plan_ = by_reference(plan)
    changes_ = by_reference(changes)
    router_, move_ = by_reference(router), by_reference(move)
    for _ in range(moves):
        annealing.try_move(tables_, plan_, changes_, router_, move_, temperature, time_scale)


def merge(tables: Any, plan: Any, donor: Any, changes: Any, merger: Any) -> None:
    annealing.merge(
        by_reference(tables),
        by_reference(plan),
        by_reference(donor),
        by_reference(changes),
        by_reference(merger),
    )


def examples() -> dict[Callable[..., Any], tuple[object, ...]]:
    tables = tabulate(DispatchProblem([[Operation([])]]))
    plan, changes = empty_schedule(tables), no_changes(tables)
    router, style = routing.new_router(tables, 1), routing.Style(0, 0, 0, 0, 0)
    return {
        place: (tables, plan, changes, router, 0, style),
        anneal: (tables, plan, changes, router, annealing.new_move(tables), 0, 0.0, 0),
        merge: (tables, plan, plan, changes, annealing.new_merger(tables)),
    }


MACHINE_CODE = MachineCode(
    "dispatch", "a line's timetable", examples, ("humpyard.line.dispatching.core",)
)


class Kernels:
    """Gives an entry point in Python at first, and compiled if the search goes on."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._began = budget, budget.elapsed

    @property
    def are_compiled(self) -> bool:
        return bool(MACHINE_CODE.functions)

    def fastest(self, function: Callable[..., Any]) -> Callable[..., Any]:
        is_due = self._budget.elapsed - self._began > _SECONDS_IN_PYTHON and not self._budget.over
        if is_due and not self.are_compiled:
            MACHINE_CODE.load(self._budget)
        return MACHINE_CODE.functions.get(function, function)


# Make, copy and read schedules, outside the kernels.


def empty_schedule(tables: DispatchArrays) -> Queues:
    operations = len(tables.duration)
    uses = len(tables.resource)
    ends = len(tables.user)
    stamp, following, previous = (np.full(operations + 2, NONE, np.int64) for _ in range(3))
    stamp[operations] = END_OF_TIME
    following[operations:] = operations, operations + 1
    tails = np.arange(uses, ends, 2, dtype=np.int64)
    ahead = np.full(ends, NONE, np.int64)
    behind = np.full(ends, NONE, np.int64)
    ahead[tails], behind[tails + 1] = tails + 1, tails
    cost, total = np.zeros_like(tables.least_cost), np.zeros(1, np.int64)
    return Queues(stamp, following, previous, ahead, behind, tails + 1, cost, total)


def no_changes(tables: DispatchArrays) -> Changes:
    size = len(tables.duration) + 2
    return Changes(
        heap=np.zeros(2 * size, np.int64),
        queued=np.zeros(size, np.int64),
        freed=np.zeros(len(tables.resource) + size, np.int64),
        moved=np.zeros(size, np.int64),
        old_stamp=np.full(size, NONE, np.int64),
        route=np.zeros(size, np.int64),
        position=np.zeros(size, np.int64),
    )


def copy_of(schedule: Queues) -> Queues:
    return Queues(*(column.copy() for column in schedule))


def schedule_of(tables: DispatchArrays, starts: Mapping[int, int]) -> Queues:
    """The plan of these operations' times, which are given in the order of their events."""
    result, changes = empty_schedule(tables), by_reference(no_changes(tables))
    schedule, tables = by_reference(result), by_reference(tables)
    routes: dict[int, list[int]] = {}
    for rank, (operation, time) in enumerate(starts.items()):
        schedule.stamp[operation] = stamp_of(time) + rank
        routes.setdefault(tables.train[operation], []).append(operation)
    for route in routes.values():
        changes.route[0] = 0
        for operation in route:
            extend_route(schedule, changes, operation)
            review(schedule, changes, operation)
        add_train(tables, schedule, changes)
    settle(tables, schedule, changes, UNLIMITED)
    return result


def events_of(tables: DispatchArrays, schedule: Queues) -> list[Event]:
    run = np.flatnonzero(schedule.next[:-2] != NONE)
    run = run[np.argsort(schedule.stamp[run], kind="stable")]
    trains = tables.train[run]
    columns = schedule.stamp[run] >> TICK_BITS, trains, run - tables.operations_at[trains]
    return [Event(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
