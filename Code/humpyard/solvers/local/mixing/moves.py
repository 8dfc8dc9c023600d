"""The inner loop: anneal the timing, the pull-backs, and when each train takes its track.

The way of a row is not searched, but follows from those. A row goes straight if its train has a
track and the blocks ahead of it are in; otherwise the first pull-back after that delivers it.
Resources may be overloaded and deliveries late, at costs that grow for as long as that lasts.
"""

from typing import NamedTuple

from humpyard.solvers.kernels import by_reference, inline_kernel, kernel
from humpyard.solvers.local.mixing.tables import (
    NO_WAY,
    STRAIGHT,
    MixingArrays,
    MixingState,
    Shares,
)
from humpyard.solvers.local.moves import (
    LATER,
    decay_of,
    draw,
    draw_direction,
    draw_tolerance,
    finish,
    in_row,
    propose,
    retime,
    retime_uses,
    reweigh,
    shift,
    touch,
    use_at,
)
from humpyard.solvers.local.tables import FAR, ProblemArrays, Settings, State

NO_WAY_CELLS = 16
"""A row that nothing delivers counts as so many cells late."""
MADE, DROPPED = 0, 1
"""The places in ``MixingState.switched``."""


class Search(NamedTuple):
    """All that a move reads and changes."""

    tables: ProblemArrays
    state: State
    mixing: MixingArrays
    ways: MixingState
    cells: int


# The ways of a train's rows.


@inline_kernel
def option_start(search: Search, option: int) -> int:
    """The cell that the row's source sees."""
    mixing = search.mixing
    return int(search.state.start[mixing.hump[mixing.pull_back[option]]] + mixing.moved[option])


@inline_kernel
def option_end(search: Search, option: int) -> int:
    job = search.mixing.hump[search.mixing.pull_back[option]]
    return option_start(search, option) + int(search.tables.duration[job])


@inline_kernel
def excess(search: Search, pull_back: int) -> int:
    over = search.ways.load[pull_back] - search.mixing.length
    return int(over // search.mixing.usual_size + 1) if over > 0 else 0


@kernel
def carry(search: Search, row: int, sign: int) -> int:
    """Put a row on the mixing track for its options, or take it off. Returns the change in cost."""
    ways, cost = search.ways, 0
    for option in range(ways.first[row], ways.last[row] + 1):
        pull_back = search.mixing.pull_back[option]
        before = excess(search, pull_back)
        ways.load[pull_back] += sign * search.mixing.size[row]
        cost += ways.load_weight[pull_back] * (excess(search, pull_back) - before)
    return cost


@inline_kernel
def mix(search: Search, row: int, not_before: int) -> int:
    """Give a row the first pull-back that starts from a cell on. Returns how many it rides."""
    mixing, ways, source = search.mixing, search.ways, search.mixing.source[row]
    comes = search.state.start[source]
    is_there, rides = comes + search.tables.duration[source], 0
    ways.first[row], ways.last[row] = mixing.options_from[row], NO_WAY
    for option in range(mixing.options_from[row], mixing.options_from[row + 1]):
        start = option_start(search, option)
        if option_end(search, option) <= comes:
            ways.first[row] = option + 1
        elif start >= is_there and ways.is_made[mixing.pull_back[option]]:
            rides += 1
            if start >= not_before:
                ways.last[row] = option
                return rides
    return rides + 1


@inline_kernel
def first_delivery(search: Search, train: int) -> int:
    """When the train would take its track if each row kept its way."""
    mixing, first = search.mixing, FAR
    for row in range(mixing.rows_from[train], mixing.rows_from[train + 1]):
        last = search.ways.last[row]
        if last >= 0:
            first = min(first, option_start(search, last) + mixing.lag[row])
        elif last == NO_WAY:
            first = min(first, search.state.start[mixing.opener[train]])
        elif mixing.source[row] >= 0:
            first = min(first, search.state.start[mixing.source[row]] + mixing.lag[row])
    return int(first)


@kernel
def route(search: Search, train: int, opens: int) -> int:
    """Deliver no row before the cell ``opens``. Returns the change in cost, but for the track's."""
    mixing, ways, start = search.mixing, search.ways, search.state.start
    due = start[mixing.target[train]]
    cost = rehumped = late = 0
    block, blocks_ahead_end, blocks_end = -1, -FAR, -FAR
    # Stock is known to be in order, so it is held only to the rows that are humped.
    humped_ahead_end = humped_end = -FAR
    for row in range(mixing.rows_from[train], mixing.rows_from[train + 1]):
        source, lag = mixing.source[row], mixing.lag[row]
        if mixing.block[row] != block:
            block, blocks_ahead_end = mixing.block[row], blocks_end
            humped_ahead_end = humped_end
        ways.old_first[row], ways.old_last[row] = ways.first[row], ways.last[row]
        if ways.last[row] >= 0:
            cost += carry(search, row, -1)
        not_before = max(opens, blocks_ahead_end)
        if source < 0:
            # Its cell is rounded down, so it is surely there only from the next.
            end = lag + 1
            late += min(max(0, humped_ahead_end - lag), NO_WAY_CELLS)
        elif start[source] + lag >= not_before:
            ways.last[row] = STRAIGHT
            end = start[source] + lag + search.tables.duration[source]
        else:
            rehumped += mixing.wagons[row] * mix(search, row, not_before - lag)
            end = not_before
            if ways.last[row] == NO_WAY:
                late += NO_WAY_CELLS
            else:
                cost += carry(search, row, 1)
                end = option_end(search, ways.last[row]) + lag
                late += min(max(0, end - due), NO_WAY_CELLS)
        if block >= 0:
            blocks_end = max(blocks_end, end)
            if source >= 0:
                humped_end = max(humped_end, end)
    ways.old_rehumped[train], ways.old_late[train] = ways.rehumped[train], ways.late[train]
    cost += mixing.wagon_cost * (rehumped - ways.rehumped[train])
    cost += ways.late_weight[train] * (late - ways.late[train])
    ways.rehumped[train], ways.late[train] = rehumped, late
    return int(cost)


@inline_kernel
def route_again(search: Search, train: int, may_mix: bool) -> int:
    """The track follows its first delivery, unless its opener has been moved or ``may_mix``."""
    state, opener = search.state, search.mixing.opener[train]
    if opener < 0:
        return route(search, train, -FAR)
    opens = state.start[opener]
    if state.old_start[opener] < 0 and not may_mix:
        opens = first_delivery(search, train)
    was, state.start[opener] = state.start[opener], opens
    cost = route(search, train, opens)
    opens = min(first_delivery(search, train), state.start[search.mixing.target[train]])
    state.start[opener] = was
    if opens != was:
        touch(state, opener)
        state.start[opener] = opens
    return cost


@inline_kernel
def route_all(search: Search, may_mix: bool) -> tuple[int, int]:
    """Follow the jobs that have been shifted. Returns the cost, and how many trains were routed."""
    mixing, ways = search.mixing, search.ways
    cost = count = 0
    for index in range(search.state.moved_count[0]):
        job = search.state.moved[index]
        # Pull-backs and openers are numbered last. A pull-back bears only on trains that mix.
        is_pull_back = job >= mixing.first_job[0] and mixing.train_opened[job] < 0
        for at in range(mixing.trains_from[job], mixing.trains_from[job + 1]):
            train = mixing.trains[at]
            if not ways.is_routed[train] and (ways.rehumped[train] or not is_pull_back):
                ways.is_routed[train], ways.routed[count] = 1, train
                count += 1
                cost += route_again(search, train, may_mix)
    return cost, count


@inline_kernel
def finish_routes(search: Search, count: int, is_kept: bool) -> None:
    """Keep the ways of the move in hand, or put the old ones back."""
    mixing, ways = search.mixing, search.ways
    for index in range(count):
        train = ways.routed[index]
        ways.is_routed[train] = 0
        if is_kept:
            continue
        ways.rehumped[train], ways.late[train] = ways.old_rehumped[train], ways.old_late[train]
        for row in range(mixing.rows_from[train], mixing.rows_from[train + 1]):
            if ways.last[row] >= 0:
                carry(search, row, -1)
            ways.first[row], ways.last[row] = ways.old_first[row], ways.old_last[row]
            if ways.last[row] >= 0:
                carry(search, row, 1)
    for place in (MADE, DROPPED):
        if ways.switched[place] >= 0 and not is_kept:
            ways.is_made[ways.switched[place]] ^= 1
        ways.switched[place] = -1


# The moves.


@kernel
def move_to(search: Search, job: int, cell: int, direction: int) -> None:
    """This spares compiling ``shift`` again for each move."""
    shift(search.tables, search.state, job, cell, direction)


@kernel
def switch(search: Search, pull_back: int) -> None:
    """Drop a pull-back that is made, or make one anywhere in its window."""
    mixing, state, tables = search.mixing, search.state, search.tables
    search.ways.switched[DROPPED if search.ways.is_made[pull_back] else MADE] = pull_back
    search.ways.is_made[pull_back] ^= 1
    if search.ways.is_made[pull_back]:
        job = mixing.hump[pull_back]
        cell = tables.earliest[job] + draw(state, tables.latest[job] - tables.earliest[job] + 1)
        move_to(search, job, cell, draw_direction(state))
    for job in range(mixing.first_job[pull_back], mixing.last_job[pull_back] + 1):
        touch(state, job)


@inline_kernel
def release_dropped(search: Search, changes: int) -> tuple[int, int]:
    """Empty the uses of the dropped pull-back. Returns the cost, and the uses changed in all."""
    tables, state, cost = search.tables, search.state, 0
    pull_back = search.ways.switched[DROPPED]
    if pull_back >= 0:
        first, last = search.mixing.first_job[pull_back], search.mixing.last_job[pull_back]
        for at in range(tables.uses_from[first], tables.uses_from[last + 1]):
            use = tables.uses[at]
            state.changed[changes] = use
            state.old_begin[changes], state.old_end[changes] = state.begin[use], state.end[use]
            changes += 1
            cost += retime(tables, state, search.cells, use, state.begin[use], state.begin[use])
    return cost, changes


@inline_kernel
def switch_some(search: Search) -> None:
    """Make or drop one pull-back, or put one off or bring it forward by a window or two."""
    state, is_made = search.state, search.ways.is_made
    pull_back = draw(state, len(is_made))
    if draw(state, 4):
        for _ in range(len(is_made)):
            if is_made[pull_back]:
                break
            pull_back = (pull_back + 1) % len(is_made)
    switch(search, pull_back)
    other = (pull_back + draw_direction(state) * (1 + draw(state, 3))) % len(is_made)
    if not is_made[pull_back] and other != pull_back and not is_made[other] and draw(state, 3):
        switch(search, other)


@inline_kernel
def choose_opening(search: Search, train: int) -> None:
    """The train takes its track when one of its rows comes, or at a pull-back, made if need be."""
    mixing, state = search.mixing, search.state
    row = mixing.rows_from[train]
    row += draw(state, mixing.rows_from[train + 1] - row)
    options = mixing.options_from[row + 1] - mixing.options_from[row]
    if mixing.source[row] < 0:
        return
    opens = state.start[mixing.source[row]]
    if options and draw(state, 2):
        option = mixing.options_from[row] + draw(state, options)
        if not search.ways.is_made[mixing.pull_back[option]] and not draw(state, 4):
            switch(search, mixing.pull_back[option])
        opens = option_start(search, option)
    touch(state, mixing.opener[train])
    state.start[mixing.opener[train]] = opens + mixing.lag[row]


@inline_kernel
def delay_feeders(search: Search, train: int, cell: int) -> None:
    """The rows that go straight come after a cell, so the train takes its track later."""
    mixing, state = search.mixing, search.state
    leap = draw(state, 4)
    for row in range(mixing.rows_from[train], mixing.rows_from[train + 1]):
        source, lag = mixing.source[row], mixing.lag[row]
        if source >= 0 and search.ways.last[row] == STRAIGHT and state.start[source] + lag <= cell:
            move_to(search, source, cell - lag + 1 + leap, LATER)
            leap += search.tables.duration[source]


@inline_kernel
def train_at(search: Search, place: int) -> tuple[int, int]:
    """One that holds its track at a place, with that cell as it sees it; or else any train."""
    tables, state, cell = search.tables, search.state, place % search.cells
    use = use_at(tables, state, place, cell)
    if use >= 0 and tables.openers_from[use] < tables.openers_from[use + 1]:
        train = search.mixing.train_opened[tables.openers[tables.openers_from[use]]]
        if train >= 0:
            return train, state.begin[use] + in_row(tables, cell - state.begin[use])
    train = draw(state, len(search.mixing.target))
    opener = search.mixing.opener[train]
    return train, (state.start[opener] if opener >= 0 else 0) + draw(state, 16)


@inline_kernel
def propose_any(search: Search, overloads: int, settings: Settings, shares: Shares) -> None:
    state = search.state
    place = draw(state, len(state.free_units))
    if overloads and draw(state, 100) < shares.aimed:
        place = state.overloaded[draw(state, overloads)]
    kind = draw(state, 100)
    if kind < shares.switching:
        switch_some(search)
    elif kind < shares.switching + shares.opening + shares.delaying:
        train, cell = train_at(search, place)
        if search.mixing.opener[train] < 0:
            return
        if kind < shares.switching + shares.opening:
            choose_opening(search, train)
        else:
            delay_feeders(search, train, cell)
    else:
        propose(search.tables, state, search.cells, place, settings)


@inline_kernel
def reweigh_ways(search: Search, settings: Settings, decays: bool) -> tuple[int, int]:
    """Raise the weights of what is late or too long. Returns how many, and the wagons re-humped."""
    ways = search.ways
    faults = rehumped = 0
    for train in range(len(ways.late)):
        rehumped += ways.rehumped[train]
        if ways.late[train]:
            faults += 1
            ways.late_weight[train] += settings.increment
        if decays:
            ways.late_weight[train] -= decay_of(ways.late_weight[train], settings)
    for pull_back in range(len(ways.load)):
        if excess(search, pull_back):
            faults += 1
            ways.load_weight[pull_back] += settings.increment
        if decays:
            ways.load_weight[pull_back] -= decay_of(ways.load_weight[pull_back], settings)
    return faults, rehumped


def anneal(
    search: Search, settings: Settings, shares: Shares, first: int, rounds: int, best: int
) -> int:
    """Search for so many rounds, or until a plan re-humps fewer than ``best``: the rounds used."""
    search = by_reference(search)
    settings = by_reference(settings)
    shares = by_reference(shares)
    tables, state = search.tables, search.state
    for round_ in range(rounds):
        decays = (first + round_) % settings.decay_rounds == 0
        overloads = reweigh(state, settings, decays)
        faults, rehumped = reweigh_ways(search, settings, decays)
        if not overloads and not faults and rehumped < best:
            return round_
        for _ in range(settings.moves):
            # The jobs of a first move have been touched by the caller, and it is always kept.
            is_forced = state.moved_count[0] > 0
            if not is_forced:
                propose_any(search, overloads, settings, shares)
            if state.moved_count[0]:
                cost, routed = route_all(search, is_forced or draw(state, 100) < shares.mixing)
                overload, changes = retime_uses(tables, state, search.cells)
                relief, changes = release_dropped(search, changes)
                cost += overload + relief
                is_kept = (
                    is_forced or cost <= 0 or cost <= draw_tolerance(state, settings.temperature)
                )
                finish_routes(search, routed, is_kept)
                finish(tables, state, search.cells, changes, is_kept)
    return rounds
