"""The moves of agents' work. Each writes its steps into ``CrewArrays.steps``, and returns how many.

A step gives a seat a start, and a crew to try first. Whatever it pushes is seated afresh too.
"""

from humpyard.solvers.kernels import inline_kernel
from humpyard.solvers.local.crews.seats import settle
from humpyard.solvers.local.crews.tables import CrewArrays, Search
from humpyard.solvers.local.moves import draw, propose, shift, touch
from humpyard.solvers.local.tables import FAR, State


@inline_kernel
def add_step(crews: CrewArrays, count: int, seat: int, start: int, crew: int) -> int:
    crews.steps[count, 0], crews.steps[count, 1], crews.steps[count, 2] = seat, start, crew
    return count + 1


@inline_kernel
def may_start(search: Search, seat: int, start: int) -> bool:
    job = search.crews.seats[seat].job
    return bool(search.tables.earliest[job] <= start <= search.tables.latest[job])


@inline_kernel
def next_seat(
    state: State, crews: CrewArrays, crew: int, edge: int, way: int, reach: int, but: int
) -> int:
    """A crew's seat that lies nearest beyond an edge, and less than ``reach`` away; or -1."""
    first, count, found = crews.crews[crew].seats_from, crews.crews[crew].seats, -1
    turn = draw(state, count)
    for _ in range(count):
        turn = turn + 1 if turn + 1 < count else 0
        index = crews.members[first + turn]
        gap = crews.seats[index].begin - edge if way > 0 else edge - crews.seats[index].end
        if 0 <= gap < reach and index != but:
            found, reach = index, gap
            if not gap:
                break
    return found


@inline_kernel
def seat_at(state: State, crews: CrewArrays, crew: int, cell: int) -> int:
    """One of a crew's seats that covers a cell; or -1."""
    first, count = crews.crews[crew].seats_from, crews.crews[crew].seats
    turn = draw(state, count)
    for _ in range(count):
        turn = turn + 1 if turn + 1 < count else 0
        index = crews.members[first + turn]
        if crews.seats[index].begin <= cell < crews.seats[index].end:
            return int(index)
    return -1


@inline_kernel
def crew_at(state: State, crews: CrewArrays, index: int, cell: int) -> int:
    """A crew that could do a seat's work at some cell; or -1."""
    seat, first = crews.seats[index], crews.first_on_duty[cell]
    count = 0 if seat.owner >= 0 else crews.last_on_duty[cell] - first
    turn = draw(state, count)
    for _ in range(count):
        turn = turn + 1 if turn + 1 < count else 0
        crew = crews.on_duty[first + turn]
        if crews.knows[crew, seat.site] and cell < crews.crews[crew].last:
            return int(crew)
    return int(seat.owner)


@inline_kernel
def slide(search: Search, index: int) -> int:
    """Move a seat a little, with a run of its crew's seats that are in the way."""
    state, crews, count = search.state, search.crews, 0
    crew, way = crews.seats[index].crew, 2 * draw(state, 2) - 1
    distance = 1 + draw(state, search.tuning.slide)
    for _ in range(1 + draw(state, search.tuning.run)):
        seat = crews.seats[index]
        if not may_start(search, index, seat.begin + way * distance):
            break
        count = add_step(crews, count, index, seat.begin + way * distance, crew)
        edge = seat.end if way > 0 else seat.begin
        index = next_seat(state, crews, crew, edge, way, distance, index)
        if index < 0:
            break
        distance -= crews.seats[index].begin - edge if way > 0 else edge - crews.seats[index].end
    return count


@inline_kernel
def fill_gap(search: Search, index: int, cell: int, crew_index: int) -> int:
    """Put a seat at one end of a crew's next idle time."""
    state, seat, crew = search.state, search.crews.seats[index], search.crews.crews[crew_index]
    way, length = 2 * draw(state, 2) - 1, seat.end - seat.begin
    while crew.first <= cell < crew.last and state.room[crew.base + cell] <= 0:
        cell += way
    start = min(max(cell if way > 0 else cell + 1 - length, crew.first), crew.last - length)
    if crew.first <= cell < crew.last and may_start(search, index, start):
        return add_step(search.crews, 0, index, start, crew_index)
    return 0


@inline_kernel
def exchange(search: Search, index: int, cell: int, crew_index: int) -> int:
    """A seat changes places with a run of a crew's seats that takes about as long."""
    state, crews = search.state, search.crews
    seat, crew = crews.seats[index], crews.crews[crew_index]
    way, length, is_own = 2 * draw(state, 2) - 1, seat.end - seat.begin, crew_index == seat.crew
    rank = next_seat(state, crews, crew_index, cell if way > 0 else cell + length, way, FAR, index)
    if rank < 0:
        return 0
    other = crews.seats[rank]
    start = min(max(other.begin if way > 0 else other.end - length, crew.first), crew.last - length)
    offset, first, last = seat.begin - start, start, start + length
    if is_own and other.end - other.begin > length and draw(state, 2):
        # A short seat hops over a long one.
        is_later = other.begin > seat.begin
        start, offset = (other.end - length, -length) if is_later else (other.begin, length)
        first, last = other.begin, other.end
    elif is_own and abs(offset) <= length and (offset < 0) == (way < 0):
        # A long seat hops over its short neighbours.
        offset, first, last = (-length, seat.end, last) if way < 0 else (length, first, seat.begin)
    count = add_step(crews, 0, index, start, crew_index)
    while may_start(search, rank, other.begin + offset) and (is_own or other.owner < 0):
        count = add_step(crews, count, rank, other.begin + offset, seat.crew)
        edge = other.end if way > 0 else other.begin
        left = last - edge if way > 0 else edge - first
        rank = next_seat(state, crews, crew_index, edge, way, left, index)
        if rank < 0:
            break
        other = crews.seats[rank]
        if other.end - other.begin > left + search.tuning.slide:
            break
    return count if count > 1 and may_start(search, index, start) else 0


@inline_kernel
def trade(search: Search, index: int, crew_index: int) -> int:
    """Two agents do each other's work for a while, and take their breaks at each other's times."""
    state, crews, seat, count = search.state, search.crews, search.crews.seats[index], 0
    far = FAR // 2 if draw(state, 2) else draw(state, search.tuning.leap // 2)
    first, last = (seat.begin, seat.begin + far) if draw(state, 2) else (seat.end - far, seat.end)
    for side in range(2 if crew_index != seat.crew and crews.crews[seat.crew].agents else 0):
        giver, taker = (crew_index, seat.crew) if side else (seat.crew, crew_index)
        crew, their_rest = crews.crews[giver], crews.crews[taker].rest
        for at in range(crew.seats_from, crew.seats_from + crew.seats):
            rank = crews.members[at]
            given = crews.seats[rank]
            if not first <= (given.begin + given.end) // 2 < last:
                continue
            if given.owner < 0:
                count = add_step(crews, count, rank, given.begin, taker)
            elif their_rest >= 0 and first <= crews.seats[their_rest].begin < last:
                count = add_step(crews, count, rank, crews.seats[their_rest].begin, giver)
    return count


@inline_kernel
def steps_for(search: Search, index: int) -> int:
    """Draw a move for a seat."""
    tables, state, tuning = search.tables, search.state, search.tuning
    seat, kind = search.crews.seats[index], draw(state, 100)
    if kind < tuning.slid:
        return slide(search, index)
    kind -= tuning.slid
    leap = 0 if kind < tuning.traded else tuning.leap >> draw(state, tuning.scales)
    first = max(tables.earliest[seat.job], seat.begin - leap)
    cell = first + draw(state, min(tables.latest[seat.job], seat.begin + leap) - first + 1)
    if kind >= tuning.traded + tuning.filled + tuning.exchanged:
        return add_step(search.crews, 0, index, cell, seat.site)
    crew = crew_at(state, search.crews, index, cell)
    if crew < 0:
        return 0
    if kind < tuning.traded:
        return trade(search, index, crew)
    if kind < tuning.traded + tuning.filled:
        return fill_gap(search, index, cell, crew)
    return exchange(search, index, cell, crew)


@inline_kernel
def seat_near(search: Search, place: int, crew: int) -> int:
    """A seat that makes an overload or, more often, any in the hours round it; or -1.

    Shifts are nearly full, so the idle time that would take an overload is seldom next to it.
    """
    state, crews, progress = search.state, search.crews, search.crews.progress[0]
    cell = place % search.cells if crew < 0 else place - crews.crews[crew].base
    if crew >= 0 and draw(state, 100) < search.tuning.aimed:
        index = seat_at(state, crews, crew, cell)
        if index >= 0:
            return index
    reach = 1 + draw(state, search.tuning.reach)
    cell = min(max(cell + draw(state, 2 * reach + 1) - reach, progress.since), progress.until - 1)
    first, count = crews.first_on_duty[cell], crews.last_on_duty[cell] - crews.first_on_duty[cell]
    near = crews.crews[crews.on_duty[first + draw(state, count)]]
    if count and near.seats:
        return int(crews.members[near.seats_from + draw(state, near.seats)])
    return -1


@inline_kernel
def move(search: Search) -> None:
    """Try one move near one of the listed overloads."""
    tables, state, crews = search.tables, search.state, search.crews
    rank = draw(state, crews.progress[0].overloads)
    place, crew = state.overloaded[rank], crews.overloaded_crew[rank]
    if crew < 0 and draw(state, 2):
        propose(tables, state, search.cells, place, search.settings)
    else:
        index = seat_near(search, place, crew)
        for step in range(steps_for(search, index) if index >= 0 else 0):
            seat = crews.seats[crews.steps[step, 0]]
            seat.wish = crews.steps[step, 2]
            touch(state, seat.job)
            shift(tables, state, seat.job, crews.steps[step, 1], 2 * draw(state, 2) - 1)
    if state.moved[0]:
        settle(search)
