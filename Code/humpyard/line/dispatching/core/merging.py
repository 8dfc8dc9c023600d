"""Give a plan the parts of another that are cheaper and that fit into it.

On a long day the delays fall into many clusters, and two plans are each better at some of them.
"""

from typing import NamedTuple

import numpy as np

from humpyard.engines.kernels import inline_kernel, kernel
from humpyard.line.dispatching.core.primitives import append
from humpyard.line.dispatching.core.schedule import (
    END_OF_TIME,
    Changes,
    Schedule,
    add_train,
    close_gaps,
    extend_route,
    finish_change,
    last_use_by,
    released,
    remove_train,
)
from humpyard.line.dispatching.core.tables import Ints, Tables


class Merger(NamedTuple):
    clashes: Ints
    """A square table: the donor's run of one train clashes with the plan's run of another."""
    is_listed: Ints
    taken: Ints
    """A list of the trains that get the donor's runs."""


def new_merger(tables: Tables) -> Merger:
    trains = len(tables.least_cost)
    return Merger(
        np.zeros(trains * trains, np.int64),
        np.zeros(trains, np.int64),
        np.zeros(trains + 1, np.int64),
    )


@kernel
def merge(
    tables: Tables, schedule: Schedule, donor: Schedule, changes: Changes, merger: Merger
) -> None:
    """A train takes the donor's run, with all that it then clashes with, if together they gain."""
    count, taken = tables.train_count[0], merger.taken
    taken[0] = 0
    for train in range(count):
        merger.is_listed[train] = 0
        _find_clashes(tables, schedule, donor, merger, train)
    for seed in range(count):
        if merger.is_listed[seed] or donor.cost[seed] >= schedule.cost[seed]:
            continue
        settled = at = taken[0]
        gain, merger.is_listed[seed] = 0, 1
        append(taken, seed)
        while at < taken[0]:
            at += 1
            gain += schedule.cost[taken[at]] - donor.cost[taken[at]]
            for other in range(count):
                if merger.clashes[taken[at] * count + other] and not merger.is_listed[other]:
                    merger.is_listed[other] = 1
                    append(taken, other)
        while gain <= 0 and taken[0] > settled:
            merger.is_listed[taken[taken[0]]] = 0
            taken[0] -= 1
    for at in range(1, taken[0] + 1):
        remove_train(tables, schedule, changes, taken[at])
    for at in range(1, taken[0] + 1):
        operation, changes.route[0] = tables.operations_at[taken[at]], 0
        while tables.train[operation] == taken[at]:
            schedule.stamp[operation] = donor.stamp[operation]
            extend_route(schedule, changes, operation)
            append(changes.freed, operation)
            operation = donor.next[operation]
        add_train(tables, schedule, changes)
    close_gaps(tables, schedule, changes)
    finish_change(tables, schedule, changes, True)


@inline_kernel
def _find_clashes(
    tables: Tables, schedule: Schedule, donor: Schedule, merger: Merger, train: int
) -> None:
    count = tables.train_count[0]
    for other in range(count):
        merger.clashes[train * count + other] = 0
    operation = tables.operations_at[train]
    while tables.train[operation] == train:
        start = donor.stamp[operation]
        for own in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
            end = min(released(tables, donor, own), END_OF_TIME) - 1
            use = last_use_by(tables, schedule, tables.resource[own], end)
            while tables.train[tables.user[use]] >= 0:
                other = tables.train[tables.user[use]]
                if released(tables, schedule, use) > start:
                    merger.clashes[train * count + other] = 1
                is_first = tables.train[tables.user[schedule.ahead[use]]] != other
                if is_first and schedule.stamp[tables.user[use]] <= start:
                    break
                use = schedule.ahead[use]
        operation = donor.next[operation]
