"""Assign demands to crews, and price what that overloads. These are kernels too."""

from humpyard.solvers.kernels import inline_kernel, kernel
from humpyard.solvers.local.crews.tables import CrewArrays, SearchArrays
from humpyard.solvers.local.moves import (
    draw,
    draw_tolerance,
    finish,
    in_row,
    occupy,
    resize,
    retime,
    retime_uses,
    span_of,
)
from humpyard.solvers.local.tables import FAR, State


@inline_kernel
def work_groups(crews: CrewArrays) -> int:
    """How many there are. The crew with the number of a group holds its work that nobody does."""
    return len(crews.walk)


@inline_kernel
def is_nobody(crews: CrewArrays, crew: int) -> bool:
    return 0 <= crew < work_groups(crews)


@inline_kernel
def work_cap_place(crews: CrewArrays, index: int) -> int:
    """The place after a crew's last cell. Its weight is the price of work beyond the cap."""
    return int(crews.crews[index].base + crews.crews[index].last)


@inline_kernel
def price(state: State, first: int, last: int) -> int:
    """What it would cost to take one more unit in a run of cells."""
    cost, free_units, weight = 0, state.free_units, state.weight
    for place in range(first, last):
        cost += weight[place] if free_units[place] <= 0 else 0
    return cost


@inline_kernel
def walk_lacking(crews: CrewArrays, earlier: int, later: int) -> int:
    """The cells by which the gap between two demands is too short for the walk, if above 0."""
    one, other = crews.demands[earlier], crews.demands[later]
    gap = max(other.begin - one.end, 0)
    if one.owner >= 0:
        return int(crews.walk_after_break[one.group, other.group] - gap)
    return int(crews.walk[one.group, other.group] - gap)


@inline_kernel
def walk_price(state: State, crews: CrewArrays, index: int, crew_index: int) -> int:
    """The cost of the walks that do not fit between a demand and those that a crew has.

    Every two demands count, not only neighbours, which differs only if a detour is quicker.
    """
    cost = 0
    demand = crews.demands[index]
    crew = crews.crews[crew_index]
    if not crew.has_walks:
        return 0
    for at in range(crew.demands_from, crew.demands_from + crew.demands):
        other = crews.demands[crews.members[at]]
        if demand.begin < other.begin:
            short = walk_lacking(crews, index, crews.members[at])
        else:
            short = walk_lacking(crews, crews.members[at], index)
        if short > 0:
            cost += short * state.weight[crew.base + min(demand.end, other.end) - 1]
    return cost


@inline_kernel
def work_in(crews: CrewArrays, index: int) -> int:
    """The cells that a demand counts for against a cap on work."""
    demand = crews.demands[index]
    return int(demand.end - demand.begin) if demand.owner < 0 else 0


@inline_kernel
def overwork_price(state: State, crews: CrewArrays, index: int, crew_index: int) -> int:
    """The cost of the cells by which a demand would pass a cap on work, or the quota of gaps."""
    crew, cells = crews.crews[crew_index], work_in(crews, index)
    if is_nobody(crews, crew_index):
        progress = crews.progress[0]
        return int(max(0, min(cells, progress.gaps + cells - progress.quota)) * progress.gap_weight)
    over = min(cells, crew.work + cells - crew.max_work)
    return int(over * state.weight[work_cap_place(crews, crew_index)]) if over > 0 else 0


@inline_kernel
def add_work(crews: CrewArrays, crew: int, cells: int) -> None:
    crews.crews[crew].work += cells
    if is_nobody(crews, crew):
        crews.progress[0].gaps += cells


@inline_kernel
def assign(state: State, crews: CrewArrays, index: int, crew_index: int) -> None:
    demand, crew = crews.demands[index], crews.crews[crew_index]
    demand.crew, demand.position = crew_index, crew.demands_from + crew.demands
    crews.members[demand.position] = index
    crew.demands += 1
    add_work(crews, crew_index, work_in(crews, index))
    for place in range(crew.base + demand.begin, crew.base + demand.end):
        state.free_units[place] -= 1


@inline_kernel
def unassign(state: State, crews: CrewArrays, index: int) -> int:
    """Returns the change in cost, walks apart."""
    demand = crews.demands[index]
    crew = crews.crews[demand.crew]
    crew.demands -= 1
    last = crews.members[crew.demands_from + crew.demands]
    crews.members[demand.position], crews.demands[last].position = last, demand.position
    add_work(crews, demand.crew, -work_in(crews, index))
    relief = overwork_price(state, crews, index, demand.crew)
    demand.crew = -1
    return occupy(state, crew.base + demand.begin, crew.base + demand.end, -1) - relief


@inline_kernel
def can_take(crews: CrewArrays, crew_index: int, index: int) -> bool:
    """Whether a crew is on duty for all of a demand and may do it, however busy it is."""
    crew, demand = crews.crews[crew_index], crews.demands[index]
    has_space = crew.agents > 0 and crew.demands + 1 < crew.most_demands
    is_on_duty = crew.first <= demand.begin and demand.end <= crew.last
    return bool(has_space and is_on_duty and crews.is_eligible[crew_index, demand.group] != 0)


@inline_kernel
def cheapest_crew(state: State, crews: CrewArrays, index: int) -> tuple[int, int]:
    """The crew for a demand, and its cost. The preferred crew wins a tie, and else chance does."""
    demand = crews.demands[index]
    first = crews.first_on_duty[demand.begin]
    preferred = demand.preferred_crew
    count = crews.last_on_duty[demand.begin] - first
    if demand.owner >= 0:
        # A break has no choice.
        preferred, count = demand.owner, 0
    chosen = -1
    least = FAR
    turn = draw(state, count)
    # The preferred crew comes first, as rank -1, and then those on duty from a random turn on.
    for rank in range(-1, count):
        turn = turn + 1 if turn + 1 < count else 0
        candidate = preferred if rank < 0 else crews.on_duty[first + turn]
        if rank >= 0 and candidate == preferred:
            continue
        if demand.owner < 0 and not can_take(crews, candidate, index):
            continue
        base = crews.crews[candidate].base
        cost = price(state, base + demand.begin, base + demand.end)
        if cost < least:
            cost += walk_price(state, crews, index, candidate)
            cost += overwork_price(state, crews, index, candidate)
        if cost < least:
            chosen, least = candidate, cost
            if cost == 0:
                break
    if chosen < 0 or (crews.progress[0].allows_unstaffed and demand.owner < 0):
        # The crew without agents that its work group has takes it, if no other can for less.
        base = crews.crews[demand.group].base
        cost = price(state, base + demand.begin, base + demand.end)
        cost += overwork_price(state, crews, index, demand.group)
        if chosen < 0 or cost < least:
            chosen, least = demand.group, cost
    return chosen, least


@inline_kernel
def lift(search: SearchArrays, index: int) -> int:
    """Take a demand from its crew, give it its job's new time, and return the change in cost."""
    state = search.state
    crews = search.crews
    demand = search.crews.demands[index]
    demand.old_crew, demand.old_group = demand.crew, demand.group
    if demand.preferred_crew < 0:
        demand.preferred_crew = demand.crew
    cost = unassign(state, crews, index)
    cost -= walk_price(state, crews, index, demand.old_crew)
    demand.begin = in_row(search.tables, state.start[demand.job])
    demand.end = demand.begin + search.tables.duration[demand.job]
    if demand.owner >= 0 and crews.crews[demand.owner].has_walks:
        # A break may be taken wherever its agent works.
        group = draw(state, len(crews.walk))
        if crews.is_eligible[demand.owner, group]:
            demand.group = group
    return cost


@inline_kernel
def settle(search: SearchArrays) -> None:
    """Find crews for the jobs that have been shifted, and then keep the move or undo it."""
    tables, state, crews = search.tables, search.state, search.crews
    moved, count = crews.moved_demands, 0
    cost, changes = retime_uses(tables, state, search.cells)
    cost = cost * search.tuning.resource_cost // 100
    for at in range(state.moved_count[0]):
        job = state.moved[at]
        for index in range(crews.demands_from[job], crews.demands_from[job + 1]):
            cost += lift(search, index)
            moved[count] = index
            count += 1
    # From here on the cost only rises, so most moves are given up before all their jobs have crews.
    tolerance, assigned = draw_tolerance(state, search.settings.temperature), 0
    while assigned < count and cost <= tolerance:
        crew, added = cheapest_crew(state, crews, moved[assigned])
        cost += added
        if cost <= tolerance:
            assign(state, crews, moved[assigned], crew)
            assigned += 1
    is_kept = cost <= tolerance
    if not is_kept:
        for rank in range(assigned):
            unassign(state, crews, moved[rank])
    finish(tables, state, search.cells, changes, is_kept)
    for rank in range(count):
        demand = crews.demands[moved[rank]]
        demand.preferred_crew = -1
        if not is_kept:
            demand.begin = in_row(tables, state.start[demand.job])
            demand.group = demand.old_group
            demand.end = demand.begin + tables.duration[demand.job]
            assign(state, crews, moved[rank], demand.old_crew)


# Change who is on duty, and save or restore all the decisions. The weights are never restored.


@inline_kernel
def add_agents(state: State, crews: CrewArrays, index: int, agents: int) -> None:
    """Afterwards, ``index_crews_on_duty`` must be called."""
    crew = crews.crews[index]
    crew.agents += agents
    crews.progress[0].shifts += agents
    crews.spare[crews.pools[crew.pool].day] -= agents
    for place in range(crew.base + crew.first, crew.base + crew.last):
        state.free_units[place] += agents


@kernel
def index_crews_on_duty(crews: CrewArrays) -> None:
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
def save(search: SearchArrays, which: int) -> None:
    state, crews, saved = search.state, search.crews, search.saved
    for job in range(len(state.start)):
        saved.start[which, job] = state.start[job]
    for use in range(len(state.size)):
        saved.size[which, use] = state.size[use]
    for index in range(len(crews.demands)):
        saved.crew[which, index] = crews.demands[index].crew
        saved.group[which, index] = crews.demands[index].group
    for index in range(len(crews.crews)):
        saved.agents[which, index] = crews.crews[index].agents


@kernel
def restore(search: SearchArrays, which: int) -> None:
    """Only what differs is changed, which on a long horizon is little."""
    tables = search.tables
    state = search.state
    crews = search.crews
    saved = search.saved
    for job in range(len(state.start)):
        state.start[job] = saved.start[which, job]
    for use in range(len(state.size)):
        begin, end = span_of(tables, state, use)
        if begin != state.begin[use] or end != state.end[use]:
            retime(tables, state, search.cells, use, begin, end)
        if saved.size[which, use] != state.size[use]:
            resize(state, search.cells, use, saved.size[which, use])
    for index in range(len(crews.demands)):
        demand = crews.demands[index]
        begin = in_row(tables, state.start[demand.job])
        differs = demand.crew != saved.crew[which, index] or demand.begin != begin
        if differs and demand.crew >= 0:
            unassign(state, crews, index)
        demand.begin = begin
        demand.group = saved.group[which, index]
        demand.end = demand.begin + tables.duration[demand.job]
    for index in range(len(crews.demands)):
        if crews.demands[index].crew != saved.crew[which, index]:
            assign(state, crews, index, saved.crew[which, index])
    for index in range(len(crews.crews)):
        agents = saved.agents[which, index] - crews.crews[index].agents
        if agents:
            add_agents(state, crews, index, agents)
    index_crews_on_duty(crews)
