"""Improve a plan: take out a few trains that meet, put them back, and keep the result or not."""

import math
from typing import NamedTuple

import numpy as np

from humpyard.line.dispatching.core import parameters
from humpyard.line.dispatching.core.routing import (
    HIGHEST_PRICE,
    Router,
    Style,
    insert_train,
    mark_entry,
)
from humpyard.line.dispatching.core.schedule import (
    END_OF_TIME,
    NONE,
    Changes,
    Queues,
    add_train,
    append,
    close_gaps,
    draw,
    extend_route,
    finish_change,
    happens,
    last_use_by,
    released,
    remove_train,
    time_of,
)
from humpyard.line.dispatching.core.tables import UNLIMITED, DispatchArrays, Int64s
from humpyard.solvers.kernels import inline_kernel, kernel


class Move(NamedTuple):
    """The trains that are taken out."""

    trains: Int64s
    """A list, in the order in which they are put back."""
    old_next: Int64s
    """Their routes as they were."""


def new_move(tables: DispatchArrays) -> Move:
    return Move(np.zeros(len(tables.least_cost) + 1, np.int64), np.zeros_like(tables.duration))


@inline_kernel
def try_move(
    tables: DispatchArrays,
    schedule: Queues,
    changes: Changes,
    router: Router,
    move: Move,
    temperature: float,
    time_scale: int,
) -> None:
    """The dearest plan to accept is drawn first, so that a hopeless move is given up early."""
    _choose_trains(tables, schedule, router.random, move)
    luck = -math.log((1 + draw(router.random, 1_000_000)) / 1_000_000)
    ceiling = schedule.total[0] + int(temperature * luck)
    if _reinsert(tables, schedule, changes, router, move, ceiling, time_scale):
        finish_change(tables, schedule, changes, True)
    else:
        _undo(tables, schedule, changes, move)


@inline_kernel
def _reinsert(
    tables: DispatchArrays,
    schedule: Queues,
    changes: Changes,
    router: Router,
    move: Move,
    ceiling: int,
    time_scale: int,
) -> bool:
    trains, random = move.trains, router.random
    unavoidable, before = 0, schedule.total[0]
    for rank in range(1, trains[0] + 1):
        operation = tables.operations_at[trains[rank]]
        left = time_of(schedule.stamp[schedule.next[operation]])
        mark_entry(tables, router, trains[rank], left + time_scale)
        while tables.train[operation] == trains[rank]:
            move.old_next[operation] = schedule.next[operation]
            operation = schedule.next[operation]
        remove_train(tables, schedule, changes, trains[rank])
        unavoidable += tables.least_cost[trains[rank]]
    margin = 0
    if happens(random, parameters.CLOSE_GAPS_CHANCE):
        close_gaps(tables, schedule, changes)
    else:
        margin = (before - schedule.total[0] - unavoidable) * parameters.OPEN_GAPS_MARGIN // 100
    fits = True
    for rank in range(1, trains[0] + 1):
        train = trains[rank]
        mark_entry(tables, router, train, 0)
        unavoidable -= tables.least_cost[train]
        if fits:
            style = _random_style(random, time_scale, tables.slope[tables.operations_at[train]])
            allowed = ceiling + margin - unavoidable
            fits = insert_train(tables, schedule, changes, router, train, style, allowed)
    if fits:
        close_gaps(tables, schedule, changes)
    return fits and bool(schedule.total[0] <= ceiling)


@inline_kernel
def _undo(tables: DispatchArrays, schedule: Queues, changes: Changes, move: Move) -> None:
    trains = move.trains
    for rank in range(1, trains[0] + 1):
        if schedule.next[tables.operations_at[trains[rank]]] != NONE:
            changes.freed[0] = 0
            remove_train(tables, schedule, changes, trains[rank])
    finish_change(tables, schedule, changes, False)
    for rank in range(1, trains[0] + 1):
        operation, changes.route[0] = tables.operations_at[trains[rank]], 0
        while tables.train[operation] == trains[rank]:
            extend_route(schedule, changes, operation)
            operation = move.old_next[operation]
        add_train(tables, schedule, changes)


@inline_kernel
def _random_style(random: Int64s, time_scale: int, slope: int) -> Style:
    reach = noise = 0
    if not happens(random, parameters.NO_PUSH_CHANCE):
        reach = time_scale << draw(random, parameters.REACH_DOUBLINGS)
    cost_scale = min(time_scale, HIGHEST_PRICE // max(1, slope)) * max(1, slope)
    if happens(random, parameters.NOISE_CHANCE):
        noise = cost_scale >> draw(random, parameters.NOISE_HALVINGS)
    spread = parameters.MOST_PUSH_COST_PCT - parameters.LEAST_PUSH_COST_PCT
    push_cost_pct = parameters.LEAST_PUSH_COST_PCT + draw(random, spread)
    knock_on_pct = draw(random, parameters.MOST_KNOCK_ON_PCT)
    occupancy_penalty = draw(random, parameters.MOST_OCCUPANCY_PENALTY * cost_scale)
    return Style(reach, push_cost_pct, knock_on_pct, noise, occupancy_penalty)


@inline_kernel
def _choose_trains(tables: DispatchArrays, schedule: Queues, random: Int64s, move: Move) -> None:
    """A train, more likely a delayed one, and some that it meets or that those meet."""
    trains, count = move.trains, tables.train_count[0]
    seed = draw(random, count)
    for _ in range(parameters.DRAWS_FOR_A_DELAYED_TRAIN):
        if schedule.cost[seed] == tables.least_cost[seed]:
            seed = draw(random, count)
    trains[0], trains[1] = 1, seed
    wanted = min(count, 1 + draw(random, parameters.MOST_TRAINS_A_MOVE))
    # A draw may give a train that is already listed, so there are a few to spare.
    for _ in range(3 * wanted):
        if trains[0] == wanted:
            break
        rival = _rival(tables, schedule, random, trains[1 + draw(random, trains[0])])
        for rank in range(1, trains[0] + 1):
            if trains[rank] == rival:
                rival = NONE
        if rival != NONE:
            append(trains, rival)
    for rank in range(1 + int(happens(random, parameters.SEED_FIRST_CHANCE)), trains[0]):
        other = rank + draw(random, trains[0] - rank + 1)
        trains[rank], trains[other] = trains[other], trains[rank]


@inline_kernel
def _rival(tables: DispatchArrays, schedule: Queues, random: Int64s, train: int) -> int:
    """A train next to this one in a queue. The shorter the headway, the likelier it is."""
    rival, least = NONE, UNLIMITED
    everywhere = happens(random, parameters.NEAREST_RIVAL_CHANCE)
    operation = tables.operations_at[train]
    while tables.train[operation] == train:
        first, last = tables.uses_at[operation], tables.uses_at[operation + 1]
        if first < last and (everywhere or draw(random, parameters.RIVAL_SAMPLE) == 0):
            use = first + draw(random, last - first)
            neighbour = schedule.behind[use]
            leader, follower = use, neighbour
            # Two times in three it is the train ahead, which may be the cause of a delay.
            if draw(random, 3):
                neighbour = schedule.ahead[use]
                leader, follower = neighbour, use
            other = tables.train[tables.user[neighbour]]
            if other >= 0 and other != train:
                headway = schedule.stamp[tables.user[follower]] - released(tables, schedule, leader)
                score = (time_of(headway) + 1) * (1 + draw(random, 1000))
                if score < least:
                    rival, least = other, score
        operation = schedule.next[operation]
    return rival


# Give a plan the parts of another that are cheaper and that fit into it.
#
# On a long day the delays fall into many clusters, and two plans are each better at some of them.


class Merger(NamedTuple):
    clashes: Int64s
    """A square table: the donor's run of one train clashes with the plan's run of another."""
    is_listed: Int64s
    taken: Int64s
    """A list of the trains that get the donor's runs."""


def new_merger(tables: DispatchArrays) -> Merger:
    trains = len(tables.least_cost)
    return Merger(
        np.zeros(trains * trains, np.int64),
        np.zeros(trains, np.int64),
        np.zeros(trains + 1, np.int64),
    )


@kernel
def merge(
    tables: DispatchArrays, schedule: Queues, donor: Queues, changes: Changes, merger: Merger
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
    tables: DispatchArrays, schedule: Queues, donor: Queues, merger: Merger, train: int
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
