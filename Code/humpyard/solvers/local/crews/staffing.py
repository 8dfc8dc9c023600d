"""Choose the agents: drop a shift, then move shifts about until the work fits again.

The weights say what a minute of an agent's time is worth, as a linear program's prices would. An
agent is called in where they are highest, and sent home where the work that it leaves weighs least.

Where agents are too few, shifts are free and the *gaps* count instead: the cells of work with
nobody. The search then lowers a quota of gaps, and only those beyond it are an overload.

Read ``tables.py`` first, for *crew*, *demand* and the snapshots. A *cell* is a few minutes, and a
*place* is one cell of one row: a machine's, a site's or a crew's. A place's *weight* is what an
overload costs there, and rises for as long as one lasts. The *period* is the days that are being
mended, and its *excess* is all its overloads, in units times cells. A *trial* changes the agents,
and then lets ``descend`` move the work. A *work group* is the jobs that agents cannot tell apart.
"""

from humpyard.solvers.kernels import by_reference, inline_kernel, kernel
from humpyard.solvers.local.crews.demands import (
    add_agents,
    assign,
    cheapest_crew,
    index_crews_on_duty,
    is_nobody,
    price,
    restore,
    save,
    unassign,
    walk_lacking,
    work_cap_place,
    work_groups,
)
from humpyard.solvers.local.crews.moves import move
from humpyard.solvers.local.crews.tables import BEST, CURRENT, TRIAL, CrewArrays, SearchArrays
from humpyard.solvers.local.moves import decay_of, draw, draw_tolerance
from humpyard.solvers.local.tables import FAR, Ints, Settings, State

PERIOD_DONE = 0
"""The excess of a period that has no overload left, on which the search turns to the next.

It is also set by hand, so that the next trial is kept whatever it gives.
"""
NO_ROOM, OUTSIDE_THE_PERIOD = -1, -2
"""The worth of a pool that can have no other agent, and of one that is not looked at."""
TABU_PENALTY = FAR
"""The factor on the loss of an agent whose pool has just changed, to send others first."""


@inline_kernel
def resource_places(search: SearchArrays) -> int:
    """How many places the rows of machines and sites have. Those of the crews follow."""
    return len(search.tables.first_near)


@kernel
def reassign(state: State, crews: CrewArrays, index: int) -> None:
    demand = crews.demands[index]
    unassign(state, crews, index)
    demand.preferred_crew = demand.group
    assign(state, crews, index, cheapest_crew(state, crews, index)[0])
    demand.preferred_crew = -1


@kernel
def change_agents(state: State, crews: CrewArrays, index: int, agents: int) -> None:
    """Call in one agent or send one home, with the break. Work that nobody does is offered."""
    crew = crews.crews[index]
    add_agents(state, crews, index, agents)
    index_crews_on_duty(crews)
    crews.pools[crew.pool].changed_at = crews.progress[0].trials
    if crew.break_ >= 0 and agents > 0:
        assign(state, crews, crew.break_, index)
    elif crew.break_ >= 0:
        unassign(state, crews, crew.break_)
    if agents > 0:
        for group in range(work_groups(crews)):
            nobody = crews.crews[group]
            # Backwards, since a demand that leaves is replaced by the last one.
            for at in range(nobody.demands_from + nobody.demands - 1, nobody.demands_from - 1, -1):
                if crew.first <= crews.demands[crews.members[at]].begin < crew.last:
                    reassign(state, crews, crews.members[at])
    while crew.demands and not crew.agents:
        reassign(state, crews, crews.members[crew.demands_from])


@kernel
def worth(search: SearchArrays, index: int, urgent_only: bool) -> int:
    """What another agent in a crew is worth: in each cell, the price of its dearest work.

    With ``urgent_only``, only overloaded cells count. Otherwise all do, for what they have gained.
    """
    state, crews, total = search.state, search.crews, 0
    for cell in range(crews.crews[index].first, crews.crews[index].last):
        dearest = 0
        for group in range(work_groups(crews)):
            if not crews.is_eligible[index, group]:
                continue
            place = crews.crews[group].base + cell
            cheapest, is_overloaded = FAR, state.free_units[place] < 0
            for rank in range(crews.first_on_duty[cell], crews.last_on_duty[cell]):
                crew = crews.crews[crews.on_duty[rank]]
                if crews.is_eligible[crews.on_duty[rank], group] and cell < crew.last:
                    dearer = max(
                        state.weight[crew.base + cell],
                        state.weight[work_cap_place(crews, crews.on_duty[rank])],
                    )
                    cheapest = min(cheapest, dearer)
                    is_overloaded |= crew.work > crew.max_work
                    is_overloaded |= state.free_units[crew.base + cell] < 0
            weight = max(state.weight[place], cheapest if cheapest < FAR else 0)
            if crews.progress[0].allows_unstaffed and state.free_units[place] < 0:
                weight = max(weight, crews.progress[0].gap_weight)
            if is_overloaded or not urgent_only:
                dearest = max(dearest, weight - (0 if urgent_only else search.settings.weight))
        total += dearest
    return total


@kernel
def overloaded_cell(search: SearchArrays, rank: int) -> int:
    place = search.state.overloaded[rank]
    crew = search.crews.overloaded_crew[rank]
    return int(place % search.cells if crew < 0 else place - search.crews.crews[crew].base)


@inline_kernel
def is_tabu(search: SearchArrays, pool: int) -> bool:
    """Whether a pool has only just gained or lost an agent."""
    crews = search.crews
    return bool(crews.progress[0].trials - crews.pools[pool].changed_at <= search.tuning.tabu)


@kernel
def next_crew_of(search: SearchArrays, pool: int) -> int:
    """The crew that a pool's next agent would join; or -1."""
    crews = search.crews
    for index in range(crews.pools[pool].first_crew, crews.pools[pool].last_crew):
        # Agents who are told apart have a crew each.
        if not search.tuning.tells_apart or not crews.crews[index].agents:
            return index
    return -1


@kernel
def crew_to_call_in(search: SearchArrays, since: int, until: int, is_growing: bool) -> int:
    """The crew whose next agent is worth most in a period; or -1.

    If the plan ``is_growing``, the roster must have an agent left, and only overloads count.
    Otherwise one will be sent home, who may be of the same roster.
    """
    crews = search.crews
    tuning = search.tuning
    chosen = -1
    most = 0
    for rank in range(len(crews.pools)):
        pool = crews.pools[rank]
        index, has_spare = next_crew_of(search, rank), crews.spare[pool.day] > 0
        is_barred = not has_spare if is_growing else is_tabu(search, rank)
        if index < 0 or is_barred:
            continue
        if since < crews.crews[index].last and crews.crews[index].first < until:
            value = worth(search, index, is_growing)
            if not is_growing:
                # A shift is to be moved in any case, even to where it seems worth nothing.
                value += 1
            percent = 100 if has_spare else tuning.blocked
            value *= percent + draw(search.state, 2 * tuning.noise)
            if value > most:
                chosen, most = index, value
    return chosen


@kernel
def crew_to_send_home(
    search: SearchArrays, since: int, until: int, roster_day: int, spared_pool: int
) -> int:
    """The crew that would miss an agent least; or -1.

    It is chosen within one ``roster_day`` or, if that is -1, between ``since`` and ``until``.
    """
    state = search.state
    crews = search.crews
    chosen = -1
    least = FAR * FAR
    for index in range(len(crews.crews)):
        crew = crews.crews[index]
        if not crew.agents or crew.pool == spared_pool:
            continue
        pool = crews.pools[crew.pool]
        is_within = since < crew.last and crew.first < until
        if pool.day == roster_day or (roster_day < 0 and is_within):
            loss = price(state, crew.base + crew.first, crew.base + crew.last)
            loss += crew.work * (
                state.weight[work_cap_place(crews, index)] - search.settings.weight
            )
            loss *= 100 + draw(state, search.tuning.noise)
            if is_tabu(search, crew.pool):
                loss *= TABU_PENALTY
            if loss < least:
                chosen, least = index, loss
    return chosen


@kernel
def move_a_shift(search: SearchArrays) -> None:
    """Call an agent in, often near an overload, and send one home, often near that one."""
    state, crews, tuning = search.state, search.crews, search.tuning
    progress = crews.progress[0]
    since, until = progress.since, progress.until
    if draw(state, 100) < tuning.focused and list_overloads(search):
        cell = overloaded_cell(search, draw(state, progress.overloads))
        radius = tuning.focus << draw(state, 4)
        since, until = cell - radius, cell + radius
    added = crew_to_call_in(search, since, until, False)
    if added < 0:
        return
    crew = crews.crews[added]
    day = crews.pools[crew.pool].day
    if progress.allows_unstaffed and crews.spare[day]:
        change_agents(state, crews, added, 1)
        return
    since = progress.since
    until = progress.until
    if draw(state, 100) < tuning.nearby:
        radius = tuning.neighbourhood << draw(state, 3)
        since = max(since, crew.first - radius)
        until = min(until, crew.last + radius)
    removed = crew_to_send_home(search, since, until, -1 if crews.spare[day] else day, crew.pool)
    if removed >= 0:
        change_agents(state, crews, added, 1)
        change_agents(state, crews, removed, -1)


@kernel
def call_in_anywhere(search: SearchArrays) -> None:
    """Give any pool of the period an agent: one of its roster's spare ones, or of another cycle.

    Gaps may lie anywhere in their windows, so prices say little of where an agent would help.
    """
    state, crews, progress = search.state, search.crews, search.crews.progress[0]
    chosen = -1
    choices = 0
    for pool in range(len(crews.pools)):
        index = next_crew_of(search, pool)
        if index < 0:
            continue
        crew = crews.crews[index]
        # A crew with more agents than jobs has one idle already.
        is_busy = crew.agents <= crew.demands
        if is_busy and progress.since < crew.last and crew.first < progress.until:
            # This leaves each of them as likely to be chosen in the end.
            choices += 1
            if not draw(state, choices):
                chosen = index
    if chosen < 0:
        return
    pool = crews.crews[chosen].pool
    day = crews.pools[pool].day
    if crews.spare[day]:
        change_agents(state, crews, chosen, 1)
        return
    removed = crew_to_send_home(search, 0, 0, day, pool)
    if removed >= 0:
        change_agents(state, crews, chosen, 1)
        change_agents(state, crews, removed, -1)


@kernel
def turn_to(search: SearchArrays, cell: int) -> None:
    progress, radius = search.crews.progress[0], search.tuning.half_period
    progress.since = max(0, cell - radius)
    progress.until = min(search.cells, cell + radius)


@inline_kernel
def lower_the_quota(search: SearchArrays, floor: int) -> None:
    """By less after each failure. The search turns to the hours of one of the gaps."""
    progress = search.crews.progress[0]
    step = (progress.gaps - floor) // (search.tuning.stride * (1 + progress.failures))
    progress.quota = progress.gaps - max(1, step)
    list_overloads(search)
    turn_to(search, overloaded_cell(search, draw(search.state, progress.overloads)))


@kernel
def turn_to_an_overload(search: SearchArrays) -> bool:
    """The first of the whole horizon. False if there is none."""
    progress = search.crews.progress[0]
    progress.since, progress.until, first = 0, search.cells, FAR
    if not list_overloads(search):
        return False
    for rank in range(progress.overloads):
        first = min(first, overloaded_cell(search, rank))
    turn_to(search, first)
    return True


@kernel
def next_period(search: SearchArrays, floor: int) -> bool:
    """Turn to the first overload or, if there is none, keep the plan and drop a shift.

    False once a plan has no more shifts, or gaps, than ``floor``.
    """
    crews, progress = search.crews, search.crews.progress[0]
    if turn_to_an_overload(search):
        return True
    progress.fewest = progress.gaps if progress.allows_unstaffed else progress.shifts
    progress.age = 0
    save(search, BEST)
    if progress.fewest <= floor:
        return False
    if progress.allows_unstaffed:
        lower_the_quota(search, floor)
        return True
    progress.allowed = progress.shifts - 1
    dropped = crew_to_send_home(search, 0, search.cells, -1, -1)
    change_agents(search.state, crews, dropped, -1)
    turn_to(search, crews.crews[dropped].first)
    return True


@inline_kernel
def give_up_a_stale_drop(search: SearchArrays) -> None:
    """If the work has not fitted again for a long time, first give the shift back, then go back."""
    progress, tuning = search.crews.progress[0], search.tuning
    # Each period of the horizon gets a short try before any gets a long one.
    patience = tuning.trials * (1 + progress.failures * tuning.half_period // search.cells)
    if progress.age <= patience or progress.fewest == FAR:
        return
    progress.age = 0
    if progress.quota < progress.fewest:
        progress.quota = progress.fewest
        progress.failures += 1
    elif progress.allowed < progress.fewest:
        # The shift comes back, but wherever it is worth most now, which varies the plan.
        progress.allowed = progress.fewest
        progress.failures += 1
    else:
        restore(search, BEST)
        progress.kept_excess = PERIOD_DONE


@inline_kernel
def vary_the_agents(search: SearchArrays) -> bool:
    """Call one more agent in if that is allowed, and return True. Or else, mostly, move a shift."""
    progress = search.crews.progress[0]
    if progress.shifts < progress.allowed:
        added = crew_to_call_in(search, progress.since, progress.until, True)
        if added >= 0:
            change_agents(search.state, search.crews, added, 1)
            return True
    kind = draw(search.state, 100)
    if kind < search.tuning.anywhere:
        call_in_anywhere(search)
    elif kind >= search.tuning.anywhere + search.tuning.unchanged:
        move_a_shift(search)
    return False


def resume(search: SearchArrays) -> None:
    """Go on from the snapshot ``CURRENT``, which Python has written."""
    search = by_reference(search)
    restore(search, CURRENT)
    search.crews.progress[0].kept_excess = PERIOD_DONE


def improve(search: SearchArrays, floor: int, moves: int) -> None:
    """Make trials for about so many moves, or until a plan has no more shifts than ``floor``.

    A steered search makes one trial, whatever the arguments. It shares this entry point, so that
    numba compiles the moves only once.
    """
    search = by_reference(search)
    progress = search.crews.progress[0]
    if progress.is_steered:
        steered_trial(search)
        return
    last = progress.moves + moves
    while progress.moves < last:
        progress.trials += 1
        progress.age += 1
        # A trial that makes no move must cost something too, or this might never end.
        progress.moves += search.settings.moves
        give_up_a_stale_drop(search)
        # The trial is kept whatever it gives if it starts a new period, or has one more agent.
        is_forced = True
        if progress.kept_excess != PERIOD_DONE:
            is_forced = vary_the_agents(search)
        elif not next_period(search, floor):
            return
        judge_trial(search, is_forced)


@kernel
def judge_trial(search: SearchArrays, is_forced: bool) -> None:
    """Fit the work to the agents, and keep the result unless it is much worse than the last."""
    progress = search.crews.progress[0]
    excess = descend(search)
    progress.is_kept = is_forced or excess <= progress.kept_excess + draw_tolerance(
        search.state, search.tuning.tolerance
    )
    if progress.is_kept:
        progress.kept_excess = excess
        keep_trial(search)
    else:
        restore(search, CURRENT)


@kernel
def keep_trial(search: SearchArrays) -> None:
    """Copy ``TRIAL`` to ``CURRENT``. The live state stays where ``descend`` left it."""
    saved = search.saved
    copy_trial(saved.start, len(search.state.start))
    copy_trial(saved.size, len(search.state.size))
    copy_trial(saved.crew, len(search.crews.demands))
    copy_trial(saved.group, len(search.crews.demands))
    copy_trial(saved.agents, len(search.crews.crews))


@kernel
def copy_trial(rows: Ints, length: int) -> None:
    for index in range(length):
        rows[CURRENT, index] = rows[TRIAL, index]


# A steered search: ``people_search.py`` says how many agents each pool has.


@kernel
def steered_trial(search: SearchArrays) -> None:
    """Give each pool the agents that it wants, fit the work to them, and price the pools."""
    progress = search.crews.progress[0]
    progress.moves += search.settings.moves
    # Agents come before others go, so that they can take over their work.
    for change in (1, -1):
        for pool in range(len(search.crews.pools)):
            index = crew_to_change(search, pool, change)
            while index >= 0:
                change_agents(search.state, search.crews, index, change)
                index = crew_to_change(search, pool, change)
    is_fresh = progress.kept_excess == PERIOD_DONE
    progress.has_fitted = is_fresh and not turn_to_an_overload(search)
    if progress.has_fitted:
        progress.is_kept = True
        save(search, BEST)
    else:
        judge_trial(search, is_fresh)
    price_pools(search)


@kernel
def crew_to_change(search: SearchArrays, number: int, change: int) -> int:
    """The crew that must gain an agent, or lose one, for a pool to have those it wants; or -1."""
    pool, crews = search.crews.pools[number], search.crews.crews
    agents, idlest = 0, -1
    for index in range(pool.first_crew, pool.last_crew):
        agents += crews[index].agents
        if crews[index].agents and (idlest < 0 or crews[index].work < crews[idlest].work):
            idlest = index
    if change > 0:
        return next_crew_of(search, number) if agents < pool.wanted else -1
    return idlest if agents > pool.wanted else -1


@kernel
def price_pools(search: SearchArrays) -> None:
    state, crews, progress = search.state, search.crews, search.crews.progress[0]
    if list_overloads(search):
        progress.focus = overloaded_cell(search, draw(state, progress.overloads))
    for number in range(len(crews.pools)):
        pool = crews.pools[number]
        pool.worth, pool.loss = NO_ROOM, FAR
        for index in range(pool.first_crew, pool.last_crew):
            crew = crews.crews[index]
            if crew.last <= progress.since or progress.until <= crew.first:
                pool.worth = OUTSIDE_THE_PERIOD
            if crew.agents:
                pool.loss = min(
                    pool.loss, price(state, crew.base + crew.first, crew.base + crew.last)
                )
        if pool.loss == FAR:
            pool.loss = 0
        index = next_crew_of(search, number)
        if index >= 0 and pool.worth == NO_ROOM:
            pool.worth = min(FAR, worth(search, index, False))


# With the agents fixed, move work until the overloads go or stop shrinking.


@inline_kernel
def note(state: State, crews: CrewArrays, place: int, crew: int, excess: int) -> None:
    progress = crews.progress[0]
    progress.excess += excess
    if progress.overloads < len(state.overloaded):
        state.overloaded[progress.overloads] = place
        crews.overloaded_crew[progress.overloads] = crew
        progress.overloads += 1


@inline_kernel
def note_overloads(state: State, crews: CrewArrays, first: int, last: int, crew: int) -> None:
    for place in range(first, last):
        if state.free_units[place] < 0:
            note(state, crews, place, crew, -state.free_units[place])


@inline_kernel
def note_short_walks(state: State, crews: CrewArrays, index: int) -> None:
    crew = crews.crews[index]
    for at in range(crew.demands_from, crew.demands_from + crew.demands):
        demand = crews.demands[crews.members[at]]
        for other_at in range(crew.demands_from, crew.demands_from + crew.demands):
            other = crews.demands[crews.members[other_at]]
            short = walk_lacking(crews, crews.members[at], crews.members[other_at])
            if other.begin >= demand.end and short > 0:
                note(state, crews, crew.base + demand.end - 1, index, short)


@inline_kernel
def note_gaps(state: State, crews: CrewArrays) -> None:
    """Those beyond the quota are the overload, and any gap in the period may be the one to go."""
    progress = crews.progress[0]
    if progress.gaps <= progress.quota:
        return
    progress.excess += progress.gaps - progress.quota
    for group in range(work_groups(crews)):
        nobody = crews.crews[group]
        for at in range(nobody.demands_from, nobody.demands_from + nobody.demands):
            begin = crews.demands[crews.members[at]].begin
            if progress.since <= begin < progress.until:
                note(state, crews, nobody.base + begin, group, 0)


@kernel
def list_overloads(search: SearchArrays) -> int:
    """List those of the period in hand, and return their excess."""
    state = search.state
    crews = search.crews
    progress = search.crews.progress[0]
    since = progress.since
    until = progress.until
    groups = 0 if progress.allows_unstaffed else work_groups(crews)
    progress.overloads = progress.excess = 0
    for base in range(0, resource_places(search), search.cells):
        note_overloads(state, crews, base + since, base + until, -1)
    note_gaps(state, crews)
    first = crews.first_on_duty[since]
    # First come the crews without agents, one for each work group, and then those on duty.
    for rank in range(groups + crews.last_on_duty[until - 1] - first):
        index = rank if rank < groups else crews.on_duty[first + rank - groups]
        crew = crews.crews[index]
        if crew.demands:
            begin, end = max(since, crew.first), min(until, crew.last)
            note_overloads(state, crews, crew.base + begin, crew.base + end, index)
            if crew.has_walks:
                note_short_walks(state, crews, index)
            if crew.work > crew.max_work:
                note(state, crews, work_cap_place(crews, index), index, crew.work - crew.max_work)
    return int(progress.excess)


@inline_kernel
def fade(state: State, settings: Settings, first: int, last: int) -> None:
    for place in range(first, last):
        if state.weight[place] > settings.weight:
            state.weight[place] -= decay_of(state.weight[place], settings)


@inline_kernel
def raise_weights(search: SearchArrays) -> None:
    """Those of the listed overloads. The gaps have one weight between them."""
    state, crews, progress = search.state, search.crews, search.crews.progress[0]
    if progress.gaps > progress.quota:
        progress.gap_weight += search.tuning.gap_increment
    for rank in range(progress.overloads):
        if not (progress.allows_unstaffed and is_nobody(crews, crews.overloaded_crew[rank])):
            state.weight[state.overloaded[rank]] += search.settings.increment


@kernel
def fade_weights(search: SearchArrays) -> None:
    state = search.state
    settings = search.settings
    progress = search.crews.progress[0]
    for base in range(0, resource_places(search), search.cells):
        fade(state, settings, base + progress.since, base + progress.until)
    progress.gap_weight -= decay_of(progress.gap_weight, settings)
    for index in range(len(search.crews.crews)):
        crew = search.crews.crews[index]
        begin = max(progress.since, crew.first)
        end = min(progress.until, crew.last + 1)
        fade(state, settings, crew.base + begin, crew.base + end)


@kernel
def descend(search: SearchArrays) -> int:
    """Returns the least excess, whose state is saved as ``TRIAL``."""
    settings, tuning = search.settings, search.tuning
    progress = search.crews.progress[0]
    least = FAR
    waited = 0
    while True:
        if list_overloads(search) < least:
            least, waited = progress.excess, 0
            save(search, TRIAL)
        waited += 1
        # The smaller the excess, the more rounds without gain are allowed.
        if not least or (waited - 1) * (least + tuning.excess_offset) >= tuning.patience:
            return int(least)
        raise_weights(search)
        progress.rounds += 1
        progress.moves += settings.moves
        if progress.rounds % settings.decay_rounds == 0:
            fade_weights(search)
        for _ in range(settings.moves):
            move(search)
