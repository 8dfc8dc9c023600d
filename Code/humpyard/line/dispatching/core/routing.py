"""Route one train through the gaps that the others leave, by a best-first search.

The train may take a gap that is too short, and so push back the trains behind it, at an estimated
price. That never deadlocks, because each of its events gets a *position* among the stamps of the
others: after all that it waits for, before all that wait for it, and never going backwards.

A *stamp* is a time with a rank that orders the events of one instant: see ``schedule.py``.
A *label* is one way to start an operation in one gap. Its *cost* is the train's true cost so far,
and its *price* adds the noise and the estimates by which the search is steered.
"""

from typing import NamedTuple

import numpy as np

from humpyard.line.dispatching.core import parameters
from humpyard.line.dispatching.core.schedule import (
    END_OF_TIME,
    NONE,
    Changes,
    Queues,
    add_train,
    draw,
    gap_from,
    heap_pop,
    heap_push,
    remember,
    review,
    settle,
    stamp_of,
    start_cost,
    time_of,
)
from humpyard.line.dispatching.core.tables import NEVER, DispatchArrays, Int64s
from humpyard.solvers.kernels import Records, inline_kernel, kernel, record_type

# A label is a way to start an operation in one gap.
LABEL = record_type(
    "operation",
    "time",
    "position",
    "parent",  # The label of the operation before.
    "sibling",  # The label that was made before it for the same operation, or NONE.
    "cost",  # What the train has cost so far.
    "price",  # The same with penalties and pushes added, or NONE once a better label is known.
    "gap_end",  # The stamp of the first use that follows the gap.
    "leave_by",  # Leaving any later pushes the ``follower``.
    "follower",  # An operation of another train.
    "pushed",  # The train that was pushed last.
    "paid",  # The price of that push.
    kind=np.int64,
)
ROUTING = record_type(
    "labels",  # How many have been made for the train in hand.
    "most_cost",  # A route that costs more is of no use.
    kind=np.int64,
)
_BEFORE_ENTRY = 0
"""The first label, which stands for the train before its entry."""
_SPARE_LABELS = 100_000
_LABELS_AN_OPERATION = 20
HIGHEST_PRICE = 2**44
"""Prices are cut off here, to leave room in a priority for what breaks ties."""
_DEPTHS, _TIE_BREAKS = 2**12, 2**6


class Style(NamedTuple):
    """How a train is routed. Varying it is what makes the search try different plans."""

    reach: int
    """The longest time by which it may push another train."""
    push_cost_pct: int
    """The price, in percent, of the cost that a push adds to the train pushed."""
    knock_on_pct: int
    """The price, in percent, of the whole length of a push, for its knock-on delays."""
    noise: int
    """The most that is added at random to the price of a branch."""
    occupancy_penalty: int
    """The price of using a resource on which a train that is not yet routed stands."""


class Router(NamedTuple):
    labels: Records
    routing: Records
    """It has one record."""
    heap: Int64s
    last_label: Int64s
    """For each operation, the head of the chain of its labels."""
    noise: Int64s
    """For each operation, what is added to its price where the train has a choice."""
    occupied_until: Int64s
    """For each resource, the time until which a train that is not yet routed stands on it."""
    random: Int64s


def new_router(tables: DispatchArrays, seed: int) -> Router:
    max_labels = _SPARE_LABELS + _LABELS_AN_OPERATION * int(np.diff(tables.operations_at).max())
    # After the uses, ``user`` has a head and a tail for the queue of each resource.
    resources = (len(tables.user) - len(tables.resource)) // 2
    return Router(
        labels=np.zeros(max_labels, LABEL),
        routing=np.zeros(1, ROUTING),
        heap=np.zeros(2 * max_labels + 2, np.int64),
        last_label=np.zeros(len(tables.duration), np.int64),
        noise=np.zeros(len(tables.duration), np.int64),
        occupied_until=np.zeros(resources, np.int64),
        random=np.array([seed], np.int64),
    )


@inline_kernel
def mark_entry(tables: DispatchArrays, router: Router, train: int, until: int) -> None:
    """Until then, others pay a penalty where the train must be standing. 0 lifts it."""
    entry = tables.operations_at[train]
    if tables.latest[entry] < until or until == 0:
        for use in range(tables.uses_at[entry], tables.uses_at[entry + 1]):
            router.occupied_until[tables.resource[use]] = until


@kernel
def insert_train(
    tables: DispatchArrays,
    queues: Queues,
    changes: Changes,
    router: Router,
    train: int,
    style: Style,
    ceiling: int,
) -> bool:
    """Add the train so that the whole plan costs at most ``ceiling``.

    If this returns False, the plan is spoilt, and the caller must undo the change.
    """
    router.routing[0].most_cost = ceiling - queues.total[0]
    last = _find_route(tables, queues, router, train, style)
    if last == NONE:
        return False
    steps, at = 0, last
    while at != _BEFORE_ENTRY:
        steps, at = steps + 1, router.labels[at].parent
    changes.route[0] = steps
    label = router.labels[last]
    for step in range(steps, 0, -1):
        changes.route[step], changes.position[step] = label.operation, label.position
        remember(queues, changes, label.operation)
        # One tick early is sure to be wrong, so that settling passes on the effects of each start.
        queues.stamp[label.operation] = stamp_of(label.time) - 1
        review(queues, changes, label.operation)
        label = router.labels[label.parent]
    add_train(tables, queues, changes)
    return settle(tables, queues, changes, ceiling)


@inline_kernel
def _cost_ahead(tables: DispatchArrays, operation: int, time: int) -> int:
    """The least that a train can still cost, if it starts this operation then."""
    least: int = max(
        tables.floor[operation], tables.slope[operation] * (time - tables.due[operation])
    )
    return least


@inline_kernel
def _find_route(
    tables: DispatchArrays, queues: Queues, router: Router, train: int, style: Style
) -> int:
    """The label at the exit of the route of least price, or NONE.

    NONE means that no route fits the gaps and the ceiling, or that the labels ran out.
    """
    entry, end = tables.operations_at[train], tables.operations_at[train + 1]
    for operation in range(entry, end):
        router.last_label[operation] = NONE
        router.noise[operation] = 0
        if style.noise > 0 and draw(router.random, parameters.NOISE_SAMPLE) == 0:
            router.noise[operation] = draw(router.random, style.noise + 1)
    first = router.labels[_BEFORE_ENTRY]
    first.gap_end, first.leave_by, first.pushed = END_OF_TIME, NEVER, NONE
    router.routing[0].labels = 1
    # The first item of a heap is its size.
    router.heap[0] = 0
    _extend(tables, queues, router, style, _BEFORE_ENTRY, entry)
    while router.heap[0]:
        at = heap_pop(router.heap)
        label = router.labels[at]
        if label.price == NONE:
            continue
        if label.operation == end - 1:
            return at
        successors_at = tables.successors_at
        for arc in range(successors_at[label.operation], successors_at[label.operation + 1]):
            _extend(tables, queues, router, style, at, tables.successors[arc])
    return NONE


@inline_kernel
def _extend(
    tables: DispatchArrays, queues: Queues, router: Router, style: Style, at: int, operation: int
) -> None:
    """Add a label for each gap in which the operation can follow the label ``at``."""
    parent, routing = router.labels[at], router.routing[0]
    ready = noise = 0
    if at != _BEFORE_ENTRY:
        ready = parent.time + tables.duration[parent.operation]
        if tables.successors_at[parent.operation + 1] - tables.successors_at[parent.operation] > 1:
            noise = router.noise[operation]
    time = max(ready, tables.earliest[operation])
    too_late = min(tables.latest[operation], parent.leave_by + style.reach)
    position = max(parent.position, stamp_of(max(0, time - style.reach)) - 1)
    # The depth of an operation counts the steps from it to the exit.
    is_exit = tables.depth[operation] == 0
    while routing.labels < len(router.labels):
        position, clear, gap_end, leave_by, follower = gap_from(tables, queues, operation, position)
        time = max(time, clear)
        if position >= parent.gap_end or time > too_late:
            break
        own_cost = start_cost(tables, operation, time)
        ahead = _cost_ahead(tables, operation, time)
        if parent.cost + own_cost + ahead > routing.most_cost:
            break
        fits = time + tables.duration[operation] <= leave_by + style.reach
        if gap_end == END_OF_TIME or (fits and not is_exit):
            pushed, paid, push_price = _push(tables, queues, router, at, time, style)
            if push_price == NONE:
                break
            price = parent.price + own_cost + push_price + noise
            for use in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
                if time < router.occupied_until[tables.resource[use]]:
                    price += style.occupancy_penalty
            if _is_new(router, operation, gap_end, time, price):
                label = router.labels[routing.labels]
                label.operation, label.time, label.position = operation, time, position
                label.parent, label.sibling = at, router.last_label[operation]
                label.cost, label.price = parent.cost + own_cost, price
                label.gap_end, label.leave_by, label.follower = gap_end, leave_by, follower
                label.pushed, label.paid = pushed, paid
                router.last_label[operation] = routing.labels
                tie_break = draw(router.random, _TIE_BREAKS)
                priority = _priority(price + ahead, tables.depth[operation], tie_break)
                heap_push(router.heap, priority, routing.labels)
                routing.labels += 1
        if gap_end == END_OF_TIME:
            break
        position = gap_end


@inline_kernel
def _priority(price: int, depth: int, tie_break: int) -> int:
    """One number that sorts by price, then by nearness to the exit, and then at random."""
    return (min(price, HIGHEST_PRICE) * _DEPTHS + min(depth, _DEPTHS - 1)) * _TIE_BREAKS + tie_break


@inline_kernel
def _push(
    tables: DispatchArrays, queues: Queues, router: Router, at: int, time: int, style: Style
) -> tuple[int, int, int]:
    """For leaving a label at this time: the train pushed last, its price in all, and what is added.

    What is added is NONE if the push would make that train too late.
    """
    label = router.labels[at]
    length = time - label.leave_by
    if length <= 0:
        return label.pushed, label.paid, 0
    train = tables.train[label.follower]
    start = time_of(queues.stamp[label.follower]) + length
    if start > tables.latest[label.follower]:
        return label.pushed, label.paid, NONE
    added = max(0, _cost_ahead(tables, label.follower, start) - queues.cost[train])
    added = min(added, HIGHEST_PRICE)
    whole = min(length * tables.slope[label.follower], HIGHEST_PRICE)
    price = (added * style.push_cost_pct + whole * style.knock_on_pct) // 100
    if train != label.pushed:
        return train, price, price
    # A train that is pushed again is paid for once, by its dearest push.
    return train, max(label.paid, price), max(0, price - label.paid)


@inline_kernel
def _is_new(router: Router, operation: int, gap_end: int, time: int, price: int) -> bool:
    """Whether no label in the gap is as early and as cheap. Drop those that this one beats."""
    at = router.last_label[operation]
    while at != NONE:
        label = router.labels[at]
        if label.gap_end == gap_end and label.price != NONE:
            if label.time <= time and label.price <= price:
                return False
            if label.time >= time and label.price >= price:
                label.price = NONE
        at = label.sibling
    return True
