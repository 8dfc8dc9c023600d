"""A plan as a route for each train and a queue for each resource."""

from typing import NamedTuple

from humpyard.line.dispatching.core.tables import NEVER, UNLIMITED, DispatchArrays, Int64s
from humpyard.solvers.kernels import inline_kernel, kernel

# What the inner loops are built from: a heap, a list and random numbers.
#
# A kernel is plain Python over flat arrays of integers. It allocates nothing, and gives the same
# results whether or not it is compiled.


RANDOM_MODULUS = 2**31 - 1


@inline_kernel
def draw(state: Int64s, limit: int) -> int:
    """A random number below ``limit``, from Park and Miller's generator."""
    state[0] = state[0] * 48271 % RANDOM_MODULUS
    return int(state[0] / RANDOM_MODULUS * limit)


@inline_kernel
def happens(state: Int64s, percent: int) -> bool:
    return draw(state, 100) < percent


@inline_kernel
def heap_push(heap: Int64s, priority: int, item: int) -> None:
    """``heap[0]`` is the size, and entry ``i`` is the pair at ``2 * i``, counted from 1."""
    heap[0] += 1
    at = heap[0]
    while at > 1 and heap[2 * (at // 2)] > priority:
        parent = at // 2
        heap[2 * at], heap[2 * at + 1] = heap[2 * parent], heap[2 * parent + 1]
        at = parent
    heap[2 * at], heap[2 * at + 1] = priority, item


@inline_kernel
def heap_pop(heap: Int64s) -> int:
    """Take the item of the lowest priority."""
    first: int = heap[3]
    size = heap[0] - 1
    priority, item = heap[2 * size + 2], heap[2 * size + 3]
    heap[0], at = size, 1
    while 2 * at <= size:
        child = 2 * at
        if child < size and heap[2 * child + 2] < heap[2 * child]:
            child += 1
        if heap[2 * child] >= priority:
            break
        heap[2 * at], heap[2 * at + 1] = heap[2 * child], heap[2 * child + 1]
        at = child
    heap[2 * at], heap[2 * at + 1] = priority, item
    return first


@inline_kernel
def append(items: Int64s, item: int) -> None:
    """``items[0]`` is the length of the list that follows it."""
    items[0] += 1
    items[items[0]] = item


# A plan as a route for each train and a queue for each resource, with the earliest starts.
#
# Starts are kept as stamps: a time in the high bits, and an order within that instant in the low
# ones. Each precedence adds a tick, so sorting by stamp puts the event that frees a resource before
# the one that takes it.


TICK_BITS = 20
"""Room for a tick for each event of the largest problem."""
END_OF_TIME = NEVER << TICK_BITS
NONE = -1


@inline_kernel
def stamp_of(time: int) -> int:
    """The first stamp of an instant. For a length of time, it is the stamps that it spans."""
    return time << TICK_BITS


@inline_kernel
def time_of(stamp: int) -> int:
    return stamp >> TICK_BITS


class Queues(NamedTuple):
    stamp: Int64s
    next: Int64s
    """The operation run after each: NONE off the route, and the end of time after an exit."""
    previous: Int64s
    ahead: Int64s
    """The use before each in its resource's queue."""
    behind: Int64s
    cursor: Int64s
    """For each resource, the use at which the last look at its queue stopped."""
    cost: Int64s
    """Of each train."""
    total: Int64s
    """One number: the cost of all the trains."""


class Changes(NamedTuple):
    """What is needed to pass on the effects of a change, and to take it back."""

    heap: Int64s
    queued: Int64s
    freed: Int64s
    """A list of the operations that may be able to start sooner."""
    moved: Int64s
    """A list of the operations whose stamps have changed."""
    old_stamp: Int64s
    """NONE for an operation that has not moved."""
    route: Int64s
    """A list of the operations that a train is about to be given."""
    position: Int64s
    """For each of them: it joins its queues behind the uses that start by this stamp."""


@inline_kernel
def start_cost(tables: DispatchArrays, operation: int, time: int) -> int:
    cost = 0
    for term in range(tables.terms_at[operation], tables.terms_at[operation + 1]):
        if time >= tables.threshold[term]:
            cost += tables.coeff[term] * (time - tables.threshold[term]) + tables.increment[term]
    return cost


@inline_kernel
def last_use_by(tables: DispatchArrays, queues: Queues, resource: int, stamp: int) -> int:
    """The last use in the resource's queue that starts no later than the stamp."""
    use: int = queues.cursor[resource]
    while queues.stamp[tables.user[use]] > stamp:
        use = queues.ahead[use]
    while queues.stamp[tables.user[queues.behind[use]]] <= stamp:
        use = queues.behind[use]
    queues.cursor[resource] = use
    return use


@inline_kernel
def released(tables: DispatchArrays, queues: Queues, use: int) -> int:
    """The first stamp at which another train may follow this use."""
    end: int = queues.stamp[queues.next[tables.user[use]]]
    release: int = tables.release[use]
    return end + stamp_of(release) + 1


@inline_kernel
def clear_after(tables: DispatchArrays, queues: Queues, use: int) -> int:
    """As ``released``, but the train's earlier uses count too: their release may be longer."""
    train, clear = tables.train[tables.user[use]], 0
    while train >= 0 and tables.train[tables.user[use]] == train:
        clear = max(clear, released(tables, queues, use))
        use = queues.ahead[use]
    return clear


@inline_kernel
def gap_from(
    tables: DispatchArrays, queues: Queues, operation: int, position: int
) -> tuple[int, int, int, int, int]:
    """The first position from this one at which no train holds any of the operation's resources.

    With it come the time at which they are all released, the stamp at which the gap ends, the
    time by which to leave, and the operation that is pushed otherwise.
    """
    first, last = tables.uses_at[operation], tables.uses_at[operation + 1]
    clear = 0
    gap_end = END_OF_TIME
    leave_by = NEVER
    follower = NONE
    use = first
    while use < last and position < END_OF_TIME:
        leader = last_use_by(tables, queues, tables.resource[use], position)
        left = queues.stamp[queues.next[tables.user[leader]]]
        if left > position:
            position, use = left, first
            gap_end, leave_by, follower = END_OF_TIME, NEVER, NONE
            continue
        clear = max(clear, time_of(clear_after(tables, queues, leader)))
        waiting = tables.user[queues.behind[leader]]
        if queues.stamp[waiting] < END_OF_TIME:
            gap_end = min(gap_end, queues.stamp[waiting])
            limit = time_of(queues.stamp[waiting]) - tables.release[use]
            if limit < leave_by:
                leave_by, follower = limit, waiting
        use += 1
    return position, clear, gap_end, leave_by, follower


@inline_kernel
def _earliest_stamp(tables: DispatchArrays, queues: Queues, operation: int) -> int:
    stamp: int = stamp_of(tables.earliest[operation])
    previous = queues.previous[operation]
    if previous != NONE:
        stamp = max(stamp, queues.stamp[previous] + stamp_of(tables.duration[previous]) + 1)
    for use in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
        leader = queues.ahead[use]
        if tables.train[tables.user[leader]] != tables.train[operation]:
            stamp = max(stamp, clear_after(tables, queues, leader))
    return stamp


@inline_kernel
def _charge(tables: DispatchArrays, queues: Queues, operation: int, sign: int) -> None:
    if tables.terms_at[operation] < tables.terms_at[operation + 1]:
        cost = sign * start_cost(tables, operation, time_of(queues.stamp[operation]))
        queues.cost[tables.train[operation]] += cost
        queues.total[0] += cost


@inline_kernel
def remember(queues: Queues, changes: Changes, operation: int) -> None:
    if changes.old_stamp[operation] == NONE:
        changes.old_stamp[operation] = max(0, queues.stamp[operation])
        append(changes.moved, operation)


@inline_kernel
def review(queues: Queues, changes: Changes, operation: int) -> None:
    """Have ``settle`` work out the operation's start again."""
    if not changes.queued[operation]:
        changes.queued[operation] = 1
        heap_push(changes.heap, queues.stamp[operation], operation)


@inline_kernel
def extend_route(queues: Queues, changes: Changes, operation: int) -> None:
    """Add to ``changes.route`` an operation whose stamp already fits the queues."""
    append(changes.route, operation)
    changes.position[changes.route[0]] = queues.stamp[operation]


@kernel
def remove_train(tables: DispatchArrays, queues: Queues, changes: Changes, train: int) -> None:
    """Take the train out of the queues. The others keep their times until ``close_gaps``."""
    operation = tables.operations_at[train]
    while tables.train[operation] == train:
        _charge(tables, queues, operation, -1)
        for use in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
            leader, follower = queues.ahead[use], queues.behind[use]
            queues.behind[leader], queues.ahead[follower] = follower, leader
            queues.cursor[tables.resource[use]] = leader
            waiting = tables.user[follower]
            if tables.train[waiting] >= 0 and tables.train[waiting] != train:
                append(changes.freed, waiting)
        following = queues.next[operation]
        queues.next[operation] = NONE
        operation = following


@kernel
def add_train(tables: DispatchArrays, queues: Queues, changes: Changes) -> None:
    """Put ``changes.route`` in the queues at ``changes.position``, with the stamps that it has."""
    route, end = changes.route, tables.operations_at[tables.train_count[0]]
    # Every place is found first, because the train's own stamps may not yet fit the queues.
    for step in range(1, route[0] + 1):
        operation = route[step]
        for use in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
            leader = last_use_by(tables, queues, tables.resource[use], changes.position[step])
            queues.behind[use] = queues.behind[leader]
    for step in range(1, route[0] + 1):
        operation = route[step]
        queues.previous[operation] = route[step - 1] if step > 1 else NONE
        queues.next[operation] = route[step + 1] if step < route[0] else end
        _charge(tables, queues, operation, 1)
        for use in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
            follower = queues.behind[use]
            queues.ahead[use] = queues.ahead[follower]
            queues.behind[queues.ahead[use]] = queues.ahead[follower] = use


@kernel
def settle(tables: DispatchArrays, queues: Queues, changes: Changes, ceiling: int) -> bool:
    """Give each operation under review its earliest start, and pass the effects on.

    False if a start gets too late or the cost passes the ceiling; the change must then be undone.
    """
    fits = True
    while changes.heap[0]:
        operation = heap_pop(changes.heap)
        changes.queued[operation] = 0
        if not fits:
            continue
        old = queues.stamp[operation]
        new = _earliest_stamp(tables, queues, operation)
        if new == old:
            continue
        remember(queues, changes, operation)
        _charge(tables, queues, operation, -1)
        queues.stamp[operation] = new
        _charge(tables, queues, operation, 1)
        fits = time_of(new) <= tables.latest[operation] and queues.total[0] <= ceiling
        # An operation is affected if it waited for the old start, or must wait for the new one.
        later, train = max(old, new), tables.train[operation]
        following = queues.next[operation]
        previous = queues.previous[operation]
        if queues.stamp[following] <= later + stamp_of(tables.duration[operation]) + 1:
            review(queues, changes, following)
        if previous == NONE:
            continue
        for use in range(tables.uses_at[previous], tables.uses_at[previous + 1]):
            follower = queues.behind[use]
            while tables.train[tables.user[follower]] == train:
                follower = queues.behind[follower]
            waiting = tables.user[follower]
            if queues.stamp[waiting] <= later + stamp_of(tables.release[use]) + 1:
                review(queues, changes, waiting)
    return fits


@kernel
def close_gaps(tables: DispatchArrays, queues: Queues, changes: Changes) -> None:
    """Move up whatever waited for a train that has been removed."""
    for at in range(1, changes.freed[0] + 1):
        if queues.next[changes.freed[at]] != NONE:
            review(queues, changes, changes.freed[at])
    changes.freed[0] = 0
    settle(tables, queues, changes, UNLIMITED)


@kernel
def finish_change(tables: DispatchArrays, queues: Queues, changes: Changes, keep: bool) -> None:
    """Forget the old stamps, after putting them back unless the new ones are kept."""
    for at in range(1, changes.moved[0] + 1):
        operation = changes.moved[at]
        if not keep:
            is_run = queues.next[operation] != NONE
            if is_run:
                _charge(tables, queues, operation, -1)
            queues.stamp[operation] = changes.old_stamp[operation]
            if is_run:
                _charge(tables, queues, operation, 1)
        changes.old_stamp[operation] = NONE
    changes.moved[0] = changes.freed[0] = 0
