"""Seat jobs with crews, and price what that overloads. Compiled, like the moves of the timing."""

from humpyard.solvers.kernels import inline_kernel, kernel
from humpyard.solvers.local.crews.tables import CrewArrays, Search
from humpyard.solvers.local.moves import (
    draw,
    draw_tolerance,
    finish,
    occupy,
    resize,
    retime,
    retime_uses,
    span_of,
)
from humpyard.solvers.local.tables import FAR, State


@inline_kernel
def price(state: State, first: int, last: int) -> int:
    """What it would cost to take one more unit in a run of cells."""
    cost, room, weight = 0, state.room, state.weight
    for place in range(first, last):
        cost += weight[place] if room[place] <= 0 else 0
    return cost


@inline_kernel
def walk_price(state: State, crews: CrewArrays, index: int, crew_index: int) -> int:
    """The cost of the walks that do not fit between a seat and those that a crew has.

    Every two seats count, not only neighbours, which differs only if a detour is quicker.
    """
    cost, seat, crew = 0, crews.seats[index], crews.crews[crew_index]
    for at in range(crew.seats_from, crew.seats_from + (crew.seats if crew.walks else 0)):
        other = crews.seats[crews.members[at]]
        gap = max(other.begin - seat.end, seat.begin - other.end, 0)
        short = crews.walk[seat.site, other.site] - gap
        if short > 0:
            cost += short * state.weight[crew.base + min(seat.end, other.end) - 1]
    return cost


@inline_kernel
def take_seat(state: State, crews: CrewArrays, index: int, crew_index: int) -> None:
    seat, crew = crews.seats[index], crews.crews[crew_index]
    seat.crew, seat.position = crew_index, crew.seats_from + crew.seats
    crews.members[seat.position] = index
    crew.seats += 1
    for place in range(crew.base + seat.begin, crew.base + seat.end):
        state.room[place] -= 1


@inline_kernel
def leave_seat(state: State, crews: CrewArrays, index: int) -> int:
    """Returns the change in cost, walks apart."""
    seat = crews.seats[index]
    crew = crews.crews[seat.crew]
    crew.seats -= 1
    last = crews.members[crew.seats_from + crew.seats]
    crews.members[seat.position], crews.seats[last].position = last, seat.position
    seat.crew = -1
    return occupy(state, crew.base + seat.begin, crew.base + seat.end, -1)


@inline_kernel
def cheapest_crew(state: State, crews: CrewArrays, index: int) -> tuple[int, int]:
    """The crew for a seat, and its cost. The seat's wish wins a tie, and else chance does."""
    seat = crews.seats[index]
    first = crews.first_on_duty[seat.begin]
    count = 0 if seat.owner >= 0 else crews.last_on_duty[seat.begin] - first
    wish = seat.owner if seat.owner >= 0 else seat.wish
    chosen, least, turn = -1, FAR, draw(state, count)
    for rank in range(-1, count):
        turn = turn + 1 if turn + 1 < count else 0
        candidate = wish if rank < 0 else crews.on_duty[first + turn]
        crew = crews.crews[candidate]
        is_open = crew.agents and crew.seats + 1 < crew.most_seats
        is_there = crew.first <= seat.begin and seat.end <= crew.last
        can = is_open and is_there and crews.knows[candidate, seat.site]
        if seat.owner >= 0 or (can and (rank < 0 or candidate != wish)):
            cost = price(state, crew.base + seat.begin, crew.base + seat.end)
            cost += walk_price(state, crews, index, candidate) if cost < least else 0
            if cost < least:
                chosen, least = candidate, cost
                if not cost:
                    break
    if chosen < 0:
        chosen, base = seat.site, crews.crews[seat.site].base
        least = price(state, base + seat.begin, base + seat.end)
    return chosen, least


@inline_kernel
def settle(search: Search) -> None:
    """Seat the jobs that have been shifted, and then keep the move or undo it."""
    tables, state, crews = search.tables, search.state, search.crews
    moved, count = crews.steps, 0
    cost, changes = retime_uses(tables, state, search.cells)
    for at in range(1, state.moved[0] + 1):
        job = state.moved[at]
        for index in range(crews.seats_from[job], crews.seats_from[job + 1]):
            seat = crews.seats[index]
            seat.old_crew, seat.old_site = seat.crew, seat.site
            seat.wish = seat.crew if seat.wish < 0 else seat.wish
            cost += leave_seat(state, crews, index)
            cost -= walk_price(state, crews, index, seat.old_crew)
            seat.begin, seat.end = state.start[job], state.start[job] + tables.duration[job]
            if seat.owner >= 0 and crews.crews[seat.owner].walks:
                site = draw(state, len(crews.walk))
                seat.site = site if crews.knows[seat.owner, site] else seat.site
            moved[count, 0] = index
            count += 1
    # From here on the cost only rises, so most moves are given up before all their jobs are seated.
    tolerance, seated = draw_tolerance(state, search.settings.temperature), 0
    while seated < count and cost <= tolerance:
        crew, added = cheapest_crew(state, crews, moved[seated, 0])
        cost += added
        if cost <= tolerance:
            take_seat(state, crews, moved[seated, 0], crew)
            seated += 1
    is_kept = cost <= tolerance
    for rank in range(0 if is_kept else seated):
        leave_seat(state, crews, moved[rank, 0])
    finish(tables, state, search.cells, changes, is_kept)
    for rank in range(count):
        seat = crews.seats[moved[rank, 0]]
        seat.wish = -1
        if not is_kept:
            seat.begin, seat.site = state.start[seat.job], seat.old_site
            seat.end = seat.begin + tables.duration[seat.job]
            take_seat(state, crews, moved[rank, 0], seat.old_crew)


# Change who is on duty, and save or restore all the decisions. The weights are never restored.


@inline_kernel
def add_agents(state: State, crews: CrewArrays, index: int, agents: int) -> None:
    """Afterwards, ``index_duty`` must be called."""
    crew = crews.crews[index]
    crew.agents += agents
    crews.progress[0].shifts += agents
    crews.spare[crews.pools[crew.pool].day] -= agents
    for place in range(crew.base + crew.first, crew.base + crew.last):
        state.room[place] += agents


@kernel
def index_duty(crews: CrewArrays) -> None:
    count = first = last = 0
    for index in range(len(crews.crews)):
        if crews.crews[index].agents:
            crews.on_duty[count] = index
            count += 1
    for cell in range(len(crews.first_on_duty)):
        while last < count and crews.crews[crews.on_duty[last]].first <= cell:
            last += 1
        while first < last and crews.crews[crews.on_duty[first]].last <= cell:
            first += 1
        crews.first_on_duty[cell], crews.last_on_duty[cell] = first, last


@kernel
def save(search: Search, which: int) -> None:
    state, crews, saved = search.state, search.crews, search.saved
    for job in range(len(state.start)):
        saved.start[which, job] = state.start[job]
    for use in range(len(state.size)):
        saved.size[which, use] = state.size[use]
    for index in range(len(crews.seats)):
        saved.crew[which, index] = crews.seats[index].crew
        saved.site[which, index] = crews.seats[index].site
    for index in range(len(crews.crews)):
        saved.agents[which, index] = crews.crews[index].agents


@kernel
def restore(search: Search, which: int) -> None:
    """Only what differs is changed, which on a long horizon is little."""
    tables, state, crews, saved = search.tables, search.state, search.crews, search.saved
    for job in range(len(state.start)):
        state.start[job] = saved.start[which, job]
    for use in range(len(state.size)):
        begin, end = span_of(tables, state, use)
        if begin != state.begin[use] or end != state.end[use]:
            retime(tables, state, search.cells, use, begin, end)
        if saved.size[which, use] != state.size[use]:
            resize(state, search.cells, use, saved.size[which, use])
    for index in range(len(crews.seats)):
        seat = crews.seats[index]
        differs = seat.crew != saved.crew[which, index] or seat.begin != state.start[seat.job]
        if differs and seat.crew >= 0:
            leave_seat(state, crews, index)
        seat.begin, seat.site = state.start[seat.job], saved.site[which, index]
        seat.end = seat.begin + tables.duration[seat.job]
    for index in range(len(crews.seats)):
        if crews.seats[index].crew != saved.crew[which, index]:
            take_seat(state, crews, index, saved.crew[which, index])
    for index in range(len(crews.crews)):
        agents = saved.agents[which, index] - crews.crews[index].agents
        if agents:
            add_agents(state, crews, index, agents)
    index_duty(crews)
