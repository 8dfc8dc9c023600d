"""Make, copy and read schedules, outside the kernels."""

from collections.abc import Mapping

import numpy as np

from humpyard.engines.kernels import by_reference
from humpyard.line.dispatching.core.schedule import (
    END_OF_TIME,
    NONE,
    TICK_BITS,
    Changes,
    Schedule,
    add_train,
    extend_route,
    review,
    settle,
)
from humpyard.line.dispatching.core.tables import UNLIMITED, Tables
from humpyard.line.dispatching.problem import Event


def empty_schedule(tables: Tables) -> Schedule:
    operations, uses, ends = len(tables.duration), len(tables.resource), len(tables.user)
    stamp, following, previous = (np.full(operations + 2, NONE, np.int64) for _ in range(3))
    stamp[operations] = END_OF_TIME
    following[operations:] = operations, operations + 1
    tails = np.arange(uses, ends, 2, dtype=np.int64)
    ahead, behind = np.full(ends, NONE, np.int64), np.full(ends, NONE, np.int64)
    ahead[tails], behind[tails + 1] = tails + 1, tails
    cost, total = np.zeros_like(tables.least_cost), np.zeros(1, np.int64)
    return Schedule(stamp, following, previous, ahead, behind, tails + 1, cost, total)


def no_changes(tables: Tables) -> Changes:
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


def copy_of(schedule: Schedule) -> Schedule:
    return Schedule(*(column.copy() for column in schedule))


def schedule_of(tables: Tables, starts: Mapping[int, int]) -> Schedule:
    """The plan of these operations' times, which are given in the order of their events."""
    result, changes = empty_schedule(tables), by_reference(no_changes(tables))
    schedule, tables = by_reference(result), by_reference(tables)
    routes: dict[int, list[int]] = {}
    for rank, (operation, time) in enumerate(starts.items()):
        schedule.stamp[operation] = (time << TICK_BITS) + rank
        routes.setdefault(tables.train[operation], []).append(operation)
    for route in routes.values():
        changes.route[0] = 0
        for operation in route:
            extend_route(schedule, changes, operation)
            review(schedule, changes, operation)
        add_train(tables, schedule, changes)
    settle(tables, schedule, changes, UNLIMITED)
    return result


def events_of(tables: Tables, schedule: Schedule) -> list[Event]:
    run = np.flatnonzero(schedule.next[:-2] != NONE)
    run = run[np.argsort(schedule.stamp[run], kind="stable")]
    trains = tables.train[run]
    columns = schedule.stamp[run] >> TICK_BITS, trains, run - tables.operations_at[trains]
    return [Event(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
