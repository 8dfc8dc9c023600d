"""Route one train through the gaps that the others leave, by a best-first search.

The train may take a gap that is too short, and so push back the trains behind it, at an estimated
price. That never deadlocks, because each of its events gets a *position* among the stamps of the
others: after all that it waits for, before all that wait for it, and never going backwards.
"""

from typing import NamedTuple

import numpy as np

from humpyard.line.dispatching.core import parameters
from humpyard.line.dispatching.core.schedule import (
    END_OF_TIME,
    NONE,
    TICK_BITS,
    Changes,
    Schedule,
    add_train,
    draw,
    gap_from,
    heap_pop,
    heap_push,
    remember,
    review,
    settle,
    start_cost,
)
from humpyard.line.dispatching.core.tables import NEVER, Ints, Tables
from humpyard.solvers.kernels import inline_kernel, kernel

# A label is a way to start an operation in one gap. These are the offsets of its fields.
_OPERATION, _TIME, _POSITION, _PARENT, _SIBLING = range(5)
_COST = 5  # What the train has cost so far.
_PRICE = 6  # The same with tolls and pushes added, or NONE once a better label is known.
_GAP_END = 7  # The stamp of the first use that follows the gap.
_LEAVE_BY, _FOLLOWER = 8, 9  # Leaving any later pushes this operation of another train.
_PUSHED, _PAID = 10, 11  # The train pushed last, and the price paid for that.
_FIELDS = 12

_SPARE_LABELS = 100_000
_LABELS_AN_OPERATION = 20
HIGHEST_PRICE = 2**44
"""Prices are cut off here, to leave room in a priority for what breaks ties."""
_DEEPEST = 2**12 - 1


class Style(NamedTuple):
    """How a train is routed. Varying it is what makes the search try different plans."""

    reach: int
    """The longest time by which it may push another train."""
    respect: int
    """The price, in percent, of the cost that a push adds to the train pushed."""
    caution: int
    """The price, in percent, of the whole length of a push, for its knock-on delays."""
    whim: int
    """The most that is added at random to the price of a branch."""
    toll: int
    """The price of using a resource on which a train that is not yet routed stands."""


class Router(NamedTuple):
    labels: Ints
    heap: Ints
    last_label: Ints
    """For each operation, the head of the chain of its labels."""
    whim: Ints
    occupied_until: Ints
    """For each resource, the time until which its toll is due."""
    random: Ints
    room: Ints
    """One number: how many labels fit."""


def new_router(tables: Tables, seed: int) -> Router:
    room = _SPARE_LABELS + _LABELS_AN_OPERATION * int(np.diff(tables.operations_at).max())
    resources = (len(tables.user) - len(tables.resource)) // 2
    sizes = room * _FIELDS, 2 * room + 2, len(tables.duration), len(tables.duration), resources
    arrays = [np.zeros(size, np.int64) for size in sizes]
    return Router._make([*arrays, np.array([seed], np.int64), np.array([room], np.int64)])


@inline_kernel
def mark_entry(tables: Tables, router: Router, train: int, until: int) -> None:
    """Until then, charge a toll where the train must be standing. With 0, lift the toll."""
    entry = tables.operations_at[train]
    if tables.latest[entry] < until or until == 0:
        for use in range(tables.uses_at[entry], tables.uses_at[entry + 1]):
            router.occupied_until[tables.resource[use]] = until


@kernel
def insert_train(
    tables: Tables,
    schedule: Schedule,
    changes: Changes,
    router: Router,
    train: int,
    style: Style,
    ceiling: int,
) -> bool:
    """Add the train so that the whole plan costs at most ``ceiling``; if False, undo the change."""
    label = _find_route(tables, schedule, router, train, style, ceiling - schedule.total[0])
    if label == NONE:
        return False
    labels, route, steps, at = router.labels, changes.route, 0, label
    while at != NONE:
        steps, at = steps + 1, labels[at + _PARENT]
    route[0] = steps
    for step in range(steps, 0, -1):
        operation = route[step] = labels[label + _OPERATION]
        changes.position[step] = labels[label + _POSITION]
        remember(schedule, changes, operation)
        # One tick early is sure to be wrong, so that settling passes on the effects of each start.
        schedule.stamp[operation] = (labels[label + _TIME] << TICK_BITS) - 1
        review(schedule, changes, operation)
        label = labels[label + _PARENT]
    add_train(tables, schedule, changes)
    return settle(tables, schedule, changes, ceiling)


@inline_kernel
def _cost_ahead(tables: Tables, operation: int, time: int) -> int:
    least: int = max(
        tables.floor[operation], tables.slope[operation] * (time - tables.due[operation])
    )
    return least


@inline_kernel
def _find_route(
    tables: Tables, schedule: Schedule, router: Router, train: int, style: Style, budget: int
) -> int:
    """The label at the exit of the route of least price, or NONE if all cost over the budget."""
    labels, heap = router.labels, router.heap
    entry, end = tables.operations_at[train], tables.operations_at[train + 1]
    for operation in range(entry, end):
        router.last_label[operation] = NONE
        has_whim = style.whim > 0 and draw(router.random, parameters.WHIM_SAMPLE) == 0
        router.whim[operation] = draw(router.random, style.whim + 1) if has_whim else 0
    # The first label stands for the train before its entry.
    for field in range(_FIELDS):
        labels[field] = 0
    labels[_GAP_END], labels[_LEAVE_BY], labels[_PUSHED] = END_OF_TIME, NEVER, NONE
    heap[0] = 0
    free = _enter(tables, schedule, router, 0, entry, 0, 0, style, budget, _FIELDS)
    while heap[0]:
        label = heap_pop(heap)
        operation = labels[label + _OPERATION]
        if labels[label + _PRICE] == NONE:
            continue
        if operation == end - 1:
            return label
        ready = labels[label + _TIME] + tables.duration[operation]
        first, last = tables.successors_at[operation], tables.successors_at[operation + 1]
        for arc in range(first, last):
            successor = tables.successors[arc]
            whim = router.whim[successor] if last - first > 1 else 0
            free = _enter(
                tables, schedule, router, label, successor, ready, whim, style, budget, free
            )
    return NONE


@inline_kernel
def _enter(
    tables: Tables,
    schedule: Schedule,
    router: Router,
    parent: int,
    operation: int,
    ready: int,
    surcharge: int,
    style: Style,
    budget: int,
    free: int,
) -> int:
    """Add a label for each gap in which the operation can follow; return the next free label."""
    labels = router.labels
    time = max(ready, tables.earliest[operation])
    too_late = min(tables.latest[operation], labels[parent + _LEAVE_BY] + style.reach)
    position = max(labels[parent + _POSITION], (max(0, time - style.reach) << TICK_BITS) - 1)
    is_exit = tables.depth[operation] == 0
    while free < router.room[0] * _FIELDS:
        position, clear, gap_end, leave_by, follower = gap_from(
            tables, schedule, operation, position
        )
        time = max(time, clear)
        if position >= labels[parent + _GAP_END] or time > too_late:
            break
        cost = labels[parent + _COST] + start_cost(tables, operation, time)
        ahead = _cost_ahead(tables, operation, time)
        if cost + ahead > budget:
            break
        fits = time + tables.duration[operation] <= leave_by + style.reach
        if gap_end == END_OF_TIME or (fits and not is_exit):
            pushed, paid, price = _push(tables, schedule, labels, parent, time, style)
            if price == NONE:
                break
            price += labels[parent + _PRICE] + cost - labels[parent + _COST] + surcharge
            for use in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
                if time < router.occupied_until[tables.resource[use]]:
                    price += style.toll
            if _is_new(router, operation, gap_end, time, price):
                labels[free + _OPERATION], labels[free + _TIME] = operation, time
                labels[free + _POSITION], labels[free + _GAP_END] = position, gap_end
                labels[free + _PARENT] = parent if parent else NONE
                labels[free + _SIBLING] = router.last_label[operation]
                labels[free + _COST], labels[free + _PRICE] = cost, price
                labels[free + _LEAVE_BY], labels[free + _FOLLOWER] = leave_by, follower
                labels[free + _PUSHED], labels[free + _PAID] = pushed, paid
                router.last_label[operation] = free
                # Of equal labels, one near the exit goes first, and then one at random.
                tie = min(tables.depth[operation], _DEEPEST) << 6 | draw(router.random, 64)
                heap_push(router.heap, min(price + ahead, HIGHEST_PRICE) << 18 | tie, free)
                free += _FIELDS
        if gap_end == END_OF_TIME:
            break
        position = gap_end
    return free


@inline_kernel
def _push(
    tables: Tables, schedule: Schedule, labels: Ints, label: int, time: int, style: Style
) -> tuple[int, int, int]:
    """For leaving at this time: the train pushed last, its price in all, and what is added now.

    What is added is NONE if the push would make that train too late.
    """
    pushed, paid = labels[label + _PUSHED], labels[label + _PAID]
    length = time - labels[label + _LEAVE_BY]
    if length <= 0:
        return pushed, paid, 0
    follower = labels[label + _FOLLOWER]
    train, start = tables.train[follower], (schedule.stamp[follower] >> TICK_BITS) + length
    if start > tables.latest[follower]:
        return pushed, paid, NONE
    added = max(0, _cost_ahead(tables, follower, start) - schedule.cost[train])
    added, whole = min(added, HIGHEST_PRICE), min(length * tables.slope[follower], HIGHEST_PRICE)
    price = (added * style.respect + whole * style.caution) // 100
    if train != pushed:
        return train, price, price
    return train, max(paid, price), max(0, price - paid)


@inline_kernel
def _is_new(router: Router, operation: int, gap_end: int, time: int, price: int) -> bool:
    """Whether no label in the gap is as early and as cheap. Drop those that this one beats."""
    labels, label = router.labels, router.last_label[operation]
    while label != NONE:
        if labels[label + _GAP_END] == gap_end and labels[label + _PRICE] != NONE:
            if labels[label + _TIME] <= time and labels[label + _PRICE] <= price:
                return False
            if labels[label + _TIME] >= time and labels[label + _PRICE] >= price:
                labels[label + _PRICE] = NONE
        label = labels[label + _SIBLING]
    return True
