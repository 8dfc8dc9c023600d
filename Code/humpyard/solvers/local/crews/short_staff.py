"""Too few agents: leave the least work to nobody, and then use the fewest shifts.

The moves are those of the search for few shifts. But work with nobody has a low price that never
rises, so it is what remains once the overloads have gone. Each trial takes a few hours, may change
who is on duty in them, and is kept if it does no worse.
"""

from humpyard.solvers.kernels import inline_kernel, kernel
from humpyard.solvers.local.crews.demands import restore, save
from humpyard.solvers.local.crews.staffing import (
    change_agents,
    crew_to_call_in,
    crew_to_send_home,
    list_overloads,
    make_a_round,
    move_a_shift,
    overloaded_cell,
    turn_to,
    work_groups,
)
from humpyard.solvers.local.crews.tables import BEST, CURRENT, TRIAL, SearchArrays
from humpyard.solvers.local.moves import draw, draw_tolerance
from humpyard.solvers.local.tables import FAR


@kernel
def unstaffed_cells(search: SearchArrays) -> int:
    cells = 0
    for group in range(work_groups(search.crews)):
        cells += search.crews.crews[group].work
    return cells


@inline_kernel
def is_true_overload(search: SearchArrays, rank: int) -> bool:
    """Work with nobody is listed too, so that moves are aimed at it."""
    return not 0 <= search.crews.overloaded_crew[rank] < work_groups(search.crews)


@kernel
def count_overloads(search: SearchArrays) -> int:
    """List those of the period in hand, and count the true ones."""
    list_overloads(search)
    count = 0
    for rank in range(search.crews.progress[0].overloads):
        if is_true_overload(search, rank):
            count += 1
    return count


@kernel
def whole_cost(search: SearchArrays) -> int:
    """Overloads count before work with nobody, and that before shifts."""
    progress = search.crews.progress[0]
    progress.since, progress.until = 0, search.cells
    cells = count_overloads(search) * FAR + unstaffed_cells(search)
    return int(cells * (len(search.crews.demands) + 1) + progress.shifts)


@kernel
def turn_to_a_period(search: SearchArrays) -> None:
    """That of a true overload if the whole horizon lists one, and else of any work with nobody."""
    count = search.crews.progress[0].overloads
    chosen = turn = draw(search.state, count)
    for _ in range(count):
        turn = turn + 1 if turn + 1 < count else 0
        if is_true_overload(search, turn):
            chosen = turn
            break
    if count and (is_true_overload(search, chosen) or draw(search.state, 2)):
        turn_to(search, overloaded_cell(search, chosen))
    else:
        # Work with nobody drifts, so it need not lie near the shift that could take it.
        turn_to(search, draw(search.state, search.cells))


@kernel
def vary_the_agents(search: SearchArrays) -> None:
    """Send an agent home, call one in, move a shift, or leave them as they are."""
    state, crews, tuning = search.state, search.crews, search.tuning
    since, until = crews.progress[0].since, crews.progress[0].until
    kind = draw(state, 100)
    if kind < tuning.sent_home:
        removed = crew_to_send_home(search, since, until, -1, -1)
        if removed >= 0:
            change_agents(state, crews, removed, -1)
    elif kind >= tuning.sent_home + tuning.unchanged:
        # Half the time, an agent is tried even where no work with nobody lies at present.
        added = crew_to_call_in(search, since, until, draw(state, 2) == 1)
        if added >= 0 and crews.spare[crews.pools[crews.crews[added].pool].day] and draw(state, 2):
            change_agents(state, crews, added, 1)
        else:
            move_a_shift(search)


@kernel
def fill_the_period(search: SearchArrays) -> None:
    """Make a trial's rounds, and go back to the best state that they passed through."""
    state, progress = search.state, search.crews.progress[0]
    least = FAR * FAR
    for rounds_left in range(search.tuning.rounds, -1, -1):
        cost = count_overloads(search) * FAR + unstaffed_cells(search)
        if cost <= least:
            least = cost
            save(search, TRIAL)
        if not cost or not rounds_left:
            break
        for rank in range(progress.overloads):
            if is_true_overload(search, rank):
                state.weight[state.overloaded[rank]] += search.settings.increment
        make_a_round(search)
    restore(search, TRIAL)


@kernel
def fill_shifts(search: SearchArrays, moves: int) -> None:
    """Make trials for about so many moves."""
    progress = search.crews.progress[0]
    last = progress.moves + moves
    while progress.moves < last:
        progress.trials += 1
        progress.moves += search.settings.moves
        cost = whole_cost(search)
        keep_if_best(search)
        turn_to_a_period(search)
        vary_the_agents(search)
        fill_the_period(search)
        tolerance = draw_tolerance(search.state, search.tuning.tolerance)
        if whole_cost(search) <= cost + tolerance * (len(search.crews.demands) + 1):
            save(search, CURRENT)
        else:
            restore(search, CURRENT)


@kernel
def keep_if_best(search: SearchArrays) -> None:
    """The whole horizon must be the period in hand."""
    progress, unstaffed = search.crews.progress[0], unstaffed_cells(search)
    if unstaffed == progress.least_unstaffed:
        is_better = progress.shifts < progress.fewest
    else:
        is_better = unstaffed < progress.least_unstaffed
    if (is_better or progress.fewest == FAR) and not count_overloads(search):
        progress.least_unstaffed, progress.fewest = unstaffed, progress.shifts
        save(search, BEST)
