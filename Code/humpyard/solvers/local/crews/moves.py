"""The moves of agents' work. Each writes its steps into ``steps``, and returns how many.

A step gives a demand a start, and a crew to try first. Whatever it pushes finds a crew afresh too.
In the sketches, time runs to the right, and X is the demand that was drawn.
"""

from humpyard.solvers.kernels import inline_kernel
from humpyard.solvers.local.crews.demands import settle, work_groups
from humpyard.solvers.local.crews.tables import CrewArrays, SearchArrays
from humpyard.solvers.local.moves import (
    EARLIER,
    LATER,
    draw,
    draw_direction,
    in_row,
    on_line,
    propose,
    shift,
    touch,
)
from humpyard.solvers.local.tables import FAR, State

MOST_PULLS_TRIED = 16
"""Demands. On a long horizon few windows hold a given cell, and a longer look would be slow."""


@inline_kernel
def add_step(crews: CrewArrays, count: int, demand: int, start: int, crew: int) -> int:
    step = crews.steps[count]
    step.demand, step.start, step.crew = demand, start, crew
    return count + 1


@inline_kernel
def may_start(search: SearchArrays, demand: int, start: int) -> bool:
    job = search.crews.demands[demand].job
    start = on_line(search.tables, start, search.state.start[job])
    return bool(search.tables.earliest[job] <= start <= search.tables.latest[job])


@inline_kernel
def next_demand(
    state: State, crews: CrewArrays, crew: int, edge: int, direction: int, reach: int, but: int
) -> int:
    """A crew's demand that lies nearest beyond an edge, and less than ``reach`` away; or -1."""
    first = crews.crews[crew].demands_from
    count = crews.crews[crew].demands
    found = -1
    turn = draw(state, count)
    for _ in range(count):
        turn = turn + 1 if turn + 1 < count else 0
        index = crews.members[first + turn]
        gap = (
            crews.demands[index].begin - edge
            if direction == LATER
            else edge - crews.demands[index].end
        )
        if 0 <= gap < reach and index != but:
            found, reach = index, gap
            if not gap:
                break
    return found


@inline_kernel
def demand_at(state: State, crews: CrewArrays, crew: int, cell: int) -> int:
    """One of a crew's demands that covers a cell; or -1."""
    first, count = crews.crews[crew].demands_from, crews.crews[crew].demands
    turn = draw(state, count)
    for _ in range(count):
        turn = turn + 1 if turn + 1 < count else 0
        index = crews.members[first + turn]
        if crews.demands[index].begin <= cell < crews.demands[index].end:
            return int(index)
    return -1


@inline_kernel
def crew_at(state: State, crews: CrewArrays, index: int, cell: int) -> int:
    """A crew that could do a demand's work at some cell; or -1."""
    demand, first = crews.demands[index], crews.first_on_duty[cell]
    count = 0 if demand.owner >= 0 else crews.last_on_duty[cell] - first
    turn = draw(state, count)
    for _ in range(count):
        turn = turn + 1 if turn + 1 < count else 0
        crew = crews.on_duty[first + turn]
        if crews.is_eligible[crew, demand.group] and cell < crews.crews[crew].last:
            return int(crew)
    return int(demand.owner)


@inline_kernel
def slide(search: SearchArrays, index: int) -> int:
    """Move a demand a little, with a run of its crew's demands that are in the way.

    before:  XXaa.bb...
    after:   ..XXaabb..
    """
    state, crews, count = search.state, search.crews, 0
    crew, direction = crews.demands[index].crew, draw_direction(state)
    distance = 1 + draw(state, search.tuning.slide)
    for _ in range(1 + draw(state, search.tuning.run)):
        demand = crews.demands[index]
        if not may_start(search, index, demand.begin + direction * distance):
            break
        count = add_step(crews, count, index, demand.begin + direction * distance, crew)
        edge = demand.end if direction == LATER else demand.begin
        index = next_demand(state, crews, crew, edge, direction, distance, index)
        if index < 0:
            break
        distance -= (
            crews.demands[index].begin - edge
            if direction == LATER
            else edge - crews.demands[index].end
        )
    return count


@inline_kernel
def fill_gap(search: SearchArrays, index: int, cell: int, crew_index: int) -> int:
    """Put a demand at one end of a crew's next idle time.

    before:  aa.....bb
    after:   aaXX...bb
    """
    state = search.state
    demand = search.crews.demands[index]
    crew = search.crews.crews[crew_index]
    direction, length = draw_direction(state), demand.end - demand.begin
    while crew.first <= cell < crew.last and state.free_units[crew.base + cell] <= 0:
        cell += direction
    start = min(
        max(cell if direction == LATER else cell + 1 - length, crew.first), crew.last - length
    )
    if crew.first <= cell < crew.last and may_start(search, index, start):
        return add_step(search.crews, 0, index, start, crew_index)
    return 0


@inline_kernel
def exchange(search: SearchArrays, index: int, cell: int, crew_index: int) -> int:
    """A demand changes places with those of a crew that come next, from a cell on."""
    state, crews = search.state, search.crews
    demand, crew = crews.demands[index], crews.crews[crew_index]
    direction, length = draw_direction(state), demand.end - demand.begin
    edge = cell if direction == LATER else cell + length
    found = next_demand(state, crews, crew_index, edge, direction, FAR, index)
    if found < 0:
        return 0
    other = crews.demands[found]
    start = other.begin if direction == LATER else other.end - length
    start = min(max(start, crew.first), crew.last - length)
    is_own = crew_index == demand.crew
    is_beside = abs(demand.begin - start) <= length and (demand.begin < start) == (
        direction == EARLIER
    )
    if is_own and other.end - other.begin > length and draw(state, 2):
        start, offset, first, last = hop_over_longer(crews, index, found)
    elif is_own and is_beside:
        start, offset, first, last = hop_over_shorter(crews, index, start, direction)
    else:
        start, offset, first, last = swap_places(crews, index, start)

    # The crew's demands from ``first`` to ``last`` all move by ``offset``, to X's crew.
    count = add_step(crews, 0, index, start, crew_index)
    while may_start(search, found, other.begin + offset) and (is_own or other.owner < 0):
        count = add_step(crews, count, found, other.begin + offset, demand.crew)
        edge = other.end if direction == LATER else other.begin
        left = last - edge if direction == LATER else edge - first
        found = next_demand(state, crews, crew_index, edge, direction, left, index)
        if found < 0:
            break
        other = crews.demands[found]
        if other.end - other.begin > left + search.tuning.slide:
            break
    return count if count > 1 and may_start(search, index, start) else 0


# Each of these three gives X's new start, the cells by which the others move, and the first and the
# last cell of those others.


@inline_kernel
def swap_places(crews: CrewArrays, index: int, start: int) -> tuple[int, int, int, int]:
    """X takes the place of a run of demands that is about as long, and they take its place.

    before:  XXXX......aabb
    after:   aabb......XXXX
    """
    demand = crews.demands[index]
    return start, demand.begin - start, start, start + demand.end - demand.begin


@inline_kernel
def hop_over_longer(crews: CrewArrays, index: int, found: int) -> tuple[int, int, int, int]:
    """X goes to the far end of a longer demand of its own crew, which moves up by X's length.

    before:  XXaaaaaa
    after:   aaaaaaXX
    """
    demand, other = crews.demands[index], crews.demands[found]
    length = demand.end - demand.begin
    if other.begin > demand.begin:
        return other.end - length, -length, other.begin, other.end
    return other.begin, length, other.begin, other.end


@inline_kernel
def hop_over_shorter(
    crews: CrewArrays, index: int, start: int, direction: int
) -> tuple[int, int, int, int]:
    """X passes its shorter neighbours, which move by X's length.

    before:  aabXXXXX
    after:   XXXXXaab
    """
    demand = crews.demands[index]
    length = demand.end - demand.begin
    if direction == EARLIER:
        return start, -length, demand.end, start + length
    return start, length, start, demand.begin


@inline_kernel
def displace(search: SearchArrays, index: int, cell: int, crew_index: int) -> int:
    """A demand takes the place of those in its way, which go to other crews or to nobody.

    before:  aabbccdd
    after:   aaXXXXdd
    """
    state, crews = search.state, search.crews
    crew = crews.crews[crew_index]
    length = crews.demands[index].end - crews.demands[index].begin
    found = demand_at(state, crews, crew_index, cell)
    if found >= 0:
        cell = crews.demands[found].begin if draw(state, 2) else crews.demands[found].end - length
    start = min(max(cell, crew.first), crew.last - length)
    if start < crew.first or not may_start(search, index, start):
        return 0
    count, cell = add_step(crews, 0, index, start, crew_index), start
    while cell < start + length:
        found = -1
        if state.free_units[crew.base + cell] <= 0:
            found = demand_at(state, crews, crew_index, cell)
        if found < 0 or found == index:
            cell += 1
        else:
            other = crews.demands[found]
            count, cell = add_step(crews, count, found, other.begin, crew_index), other.end
    return count


@inline_kernel
def twin_in(state: State, crews: CrewArrays, crew: int, index: int) -> int:
    """A demand of a crew for the same work as this one, on another train; or -1."""
    first, count = crews.crews[crew].demands_from, crews.crews[crew].demands
    demand, turn = crews.demands[index], draw(state, count)
    for _ in range(count):
        turn = turn + 1 if turn + 1 < count else 0
        other = crews.demands[crews.members[first + turn]]
        if other.kind == demand.kind and other.job != demand.job:
            return int(crews.members[first + turn])
    return -1


@inline_kernel
def swap_twins(crews: CrewArrays, count: int, one: int, other: int) -> int:
    count = add_step(crews, count, one, crews.demands[other].begin, crews.demands[other].crew)
    return add_step(crews, count, other, crews.demands[one].begin, crews.demands[one].crew)


@inline_kernel
def swap_trains(search: SearchArrays, index: int, crew_index: int) -> int:
    """Two trains change places in the agents' work, which leaves every shift as it was.

    Their other tasks follow as far as their order needs. This is what frees a track.

    before:  X1 X2 .. a1 a2 X3 a3
    after:   a1 a2 .. X1 X2 X3 a3
    """
    crews = search.crews
    twin = twin_in(search.state, crews, crew_index, index)
    if twin < 0 or crews.demands[index].owner >= 0:
        return 0
    early, late = index, twin
    if crews.demands[twin].begin < crews.demands[index].begin:
        early, late = twin, index
    if not may_start(search, early, crews.demands[late].begin):
        return 0
    if not may_start(search, late, crews.demands[early].begin):
        return 0
    count = swap_twins(crews, 0, early, late)
    one, other = early, late
    while crews.demands[one].next >= 0 and crews.demands[other].next >= 0:
        ready = crews.demands[other].end
        one, other = crews.demands[one].next, crews.demands[other].next
        if crews.demands[one].begin >= ready:
            break
        count = swap_twins(crews, count, one, other)
    one, other = early, late
    while crews.demands[one].previous >= 0 and crews.demands[other].previous >= 0:
        due = crews.demands[one].begin
        one, other = crews.demands[one].previous, crews.demands[other].previous
        if crews.demands[other].end <= due:
            break
        count = swap_twins(crews, count, one, other)
    return count


@inline_kernel
def trade(search: SearchArrays, index: int, crew_index: int) -> int:
    """Two agents do each other's work for a while, and take their breaks at each other's times.

    before:  aaXXbb   ccddee
    after:   aaddee   ccXXbb
    """
    state = search.state
    crews = search.crews
    demand = search.crews.demands[index]
    length = FAR // 2 if draw(state, 2) else draw(state, search.tuning.leap // 2)
    if draw(state, 2):
        first, last = demand.begin, demand.begin + length
    else:
        first, last = demand.end - length, demand.end
    if crew_index == demand.crew or not crews.crews[demand.crew].agents:
        return 0
    count = hand_over(crews, 0, demand.crew, crew_index, first, last)
    return hand_over(crews, count, crew_index, demand.crew, first, last)


@inline_kernel
def hand_over(crews: CrewArrays, count: int, giver: int, taker: int, first: int, last: int) -> int:
    """Add a step for each of the giver's demands whose middle is between two cells."""
    crew, their_break = crews.crews[giver], crews.crews[taker].break_
    for at in range(crew.demands_from, crew.demands_from + crew.demands):
        index = crews.members[at]
        given = crews.demands[index]
        if not first <= (given.begin + given.end) // 2 < last:
            continue
        if given.owner < 0:
            count = add_step(crews, count, index, given.begin, taker)
        elif their_break >= 0 and first <= crews.demands[their_break].begin < last:
            count = add_step(crews, count, index, crews.demands[their_break].begin, giver)
    return count


@inline_kernel
def steps_for(search: SearchArrays, index: int) -> int:
    """Draw a move for a demand."""
    tables, state, tuning = search.tables, search.state, search.tuning
    demand, kind = search.crews.demands[index], draw(state, 100)
    if kind < tuning.slid:
        return slide(search, index)
    kind -= tuning.slid
    leap = 0 if kind < tuning.traded else tuning.leap >> draw(state, tuning.scales)
    first = max(tables.earliest[demand.job], state.start[demand.job] - leap)
    last = min(tables.latest[demand.job], state.start[demand.job] + leap)
    cell = in_row(tables, first + draw(state, last - first + 1))
    if kind >= tuning.traded + tuning.filled + tuning.exchanged + tuning.displaced + tuning.swapped:
        return add_step(search.crews, 0, index, cell, demand.group)
    crew = crew_at(state, search.crews, index, cell)
    if crew < 0:
        return 0
    if kind < tuning.traded:
        return trade(search, index, crew)
    if kind < tuning.traded + tuning.filled:
        return fill_gap(search, index, cell, crew)
    if kind < tuning.traded + tuning.filled + tuning.exchanged:
        return exchange(search, index, cell, crew)
    if kind < tuning.traded + tuning.filled + tuning.exchanged + tuning.swapped:
        return swap_trains(search, index, crew)
    return displace(search, index, cell, crew)


@inline_kernel
def demand_near(search: SearchArrays, place: int, crew: int) -> int:
    """A demand that makes an overload or, more often, any in the hours round it; or -1.

    Shifts are nearly full, so the idle time that would take an overload is seldom next to it.
    """
    state = search.state
    crews = search.crews
    progress = search.crews.progress[0]
    cell = place % search.cells if crew < 0 else place - crews.crews[crew].base
    if crew >= 0 and cell == crews.crews[crew].last:
        # The overload is of the cap on work, to which any hour of the shift adds.
        cell -= 1 + draw(state, cell - crews.crews[crew].first)
    if crew >= 0 and draw(state, 100) < search.tuning.aimed:
        index = demand_at(state, crews, crew, cell)
        if index >= 0:
            return index
    reach = 1 + draw(state, search.tuning.reach)
    cell = min(max(cell + draw(state, 2 * reach + 1) - reach, progress.since), progress.until - 1)
    first = crews.first_on_duty[cell]
    count = crews.last_on_duty[cell] - crews.first_on_duty[cell]
    near = crews.crews[crews.on_duty[first + draw(state, count)]]
    if count and near.demands:
        return int(crews.members[near.demands_from + draw(state, near.demands)])
    return -1


@inline_kernel
def pull(search: SearchArrays) -> int:
    """Give a crew some work that nobody does, from however far off its window allows."""
    state, crews, progress = search.state, search.crews, search.crews.progress[0]
    cell = progress.since + draw(state, progress.until - progress.since)
    nobody = crews.crews[draw(state, work_groups(crews))]
    turn = draw(state, nobody.demands)
    for _ in range(min(nobody.demands, MOST_PULLS_TRIED)):
        turn = turn + 1 if turn + 1 < nobody.demands else 0
        index = crews.members[nobody.demands_from + turn]
        if may_start(search, index, cell):
            crew = crew_at(state, crews, index, cell)
            return displace(search, index, cell, crew) if crew >= 0 else 0
    return 0


@inline_kernel
def move(search: SearchArrays) -> None:
    """Try one move near one of the listed overloads."""
    tables, state, crews = search.tables, search.state, search.crews
    steps = 0
    if search.tuning.pulled and (
        not crews.progress[0].overloads or draw(state, 100) < search.tuning.pulled
    ):
        steps = pull(search)
    else:
        rank = draw(state, crews.progress[0].overloads)
        place, crew = state.overloaded[rank], crews.overloaded_crew[rank]
        if crew < 0 and draw(state, 2):
            propose(tables, state, search.cells, place, search.settings)
        else:
            index = demand_near(search, place, crew)
            steps = steps_for(search, index) if index >= 0 else 0
    for rank in range(steps):
        step = crews.steps[rank]
        demand = crews.demands[step.demand]
        demand.preferred_crew = step.crew
        touch(state, demand.job)
        start = on_line(tables, step.start, state.start[demand.job])
        shift(tables, state, demand.job, start, draw_direction(state))
    if state.moved_count[0]:
        settle(search)
