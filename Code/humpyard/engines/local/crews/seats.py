"""Seat jobs with crews, and price what that overloads. Compiled, like the moves of the timing."""

from humpyard.engines.kernels import inline_kernel
from humpyard.engines.local.crews.tables import Crews, Search
from humpyard.engines.local.moves import draw, draw_tolerance, finish, occupy, retime_uses
from humpyard.engines.local.state import State
from humpyard.engines.local.tables import FAR


@inline_kernel
def price(state: State, first: int, last: int) -> int:
    """What it would cost to take one more unit in a run of cells."""
    cost, room, weight = 0, state.room, state.weight
    for place in range(first, last):
        cost += weight[place] if room[place] <= 0 else 0
    return cost


@inline_kernel
def walk_price(state: State, crews: Crews, index: int, crew_index: int) -> int:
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
def take_seat(state: State, crews: Crews, index: int, crew_index: int) -> None:
    seat, crew = crews.seats[index], crews.crews[crew_index]
    seat.crew, seat.position = crew_index, crew.seats_from + crew.seats
    crews.members[seat.position] = index
    crew.seats += 1
    for place in range(crew.base + seat.begin, crew.base + seat.end):
        state.room[place] -= 1


@inline_kernel
def leave_seat(state: State, crews: Crews, index: int) -> int:
    """Returns the change in cost, walks apart."""
    seat = crews.seats[index]
    crew = crews.crews[seat.crew]
    crew.seats -= 1
    last = crews.members[crew.seats_from + crew.seats]
    crews.members[seat.position], crews.seats[last].position = last, seat.position
    seat.crew = -1
    return occupy(state, crew.base + seat.begin, crew.base + seat.end, -1)


@inline_kernel
def cheapest_crew(state: State, crews: Crews, index: int) -> tuple[int, int]:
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
