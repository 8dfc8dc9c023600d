"""Change who is on duty, and save or restore all the decisions. The weights are never restored."""

from humpyard.engines.kernels import inline_kernel, kernel
from humpyard.engines.local.crews.seats import leave_seat, take_seat
from humpyard.engines.local.crews.tables import Crews, Search
from humpyard.engines.local.moves import resize, retime, span_of
from humpyard.engines.local.state import State


@inline_kernel
def add_agents(state: State, crews: Crews, index: int, agents: int) -> None:
    """Afterwards, ``index_duty`` must be called."""
    crew = crews.crews[index]
    crew.agents += agents
    crews.progress[0].shifts += agents
    crews.spare[crews.pools[crew.pool].day] -= agents
    for place in range(crew.base + crew.first, crew.base + crew.last):
        state.room[place] += agents


@kernel
def index_duty(crews: Crews) -> None:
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
