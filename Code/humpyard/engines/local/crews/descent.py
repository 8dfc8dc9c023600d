"""With the agents fixed, move work until the overloads go or stop shrinking."""

from humpyard.engines.kernels import inline_kernel, kernel
from humpyard.engines.local.crews.moves import move
from humpyard.engines.local.crews.snapshots import save
from humpyard.engines.local.crews.tables import TRIAL, Crews, Search
from humpyard.engines.local.state import Settings, State
from humpyard.engines.local.tables import FAR


@inline_kernel
def note(state: State, crews: Crews, place: int, crew: int, excess: int) -> None:
    progress = crews.progress[0]
    progress.excess += excess
    if progress.overloads < len(state.overloaded):
        state.overloaded[progress.overloads] = place
        crews.overloaded_crew[progress.overloads] = crew
        progress.overloads += 1


@inline_kernel
def note_overloads(state: State, crews: Crews, first: int, last: int, crew: int) -> None:
    for place in range(first, last):
        if state.room[place] < 0:
            note(state, crews, place, crew, -state.room[place])


@inline_kernel
def note_short_walks(state: State, crews: Crews, index: int) -> None:
    crew = crews.crews[index]
    for at in range(crew.seats_from, crew.seats_from + crew.seats):
        seat = crews.seats[crews.members[at]]
        for other_at in range(crew.seats_from, crew.seats_from + crew.seats):
            other = crews.seats[crews.members[other_at]]
            short = crews.walk[seat.site, other.site] - (other.begin - seat.end)
            if other.begin >= seat.end and short > 0:
                note(state, crews, crew.base + seat.end - 1, index, short)


@kernel
def list_overloads(search: Search) -> int:
    """List those of the period in hand, and return their excess."""
    state, crews, progress = search.state, search.crews, search.crews.progress[0]
    since, until, sites = progress.since, progress.until, len(crews.walk)
    progress.overloads = progress.excess = 0
    for base in range(0, len(search.tables.first_near), search.cells):
        note_overloads(state, crews, base + since, base + until, -1)
    first = crews.first_on_duty[since]
    for rank in range(sites + crews.last_on_duty[until - 1] - first):
        index = rank if rank < sites else crews.on_duty[first + rank - sites]
        crew = crews.crews[index]
        if crew.seats:
            begin, end = max(since, crew.first), min(until, crew.last)
            note_overloads(state, crews, crew.base + begin, crew.base + end, index)
            if crew.walks:
                note_short_walks(state, crews, index)
    return int(progress.excess)


@inline_kernel
def fade(state: State, settings: Settings, first: int, last: int) -> None:
    for place in range(first, last):
        heat = state.weight[place] - settings.weight
        if heat > 0:
            state.weight[place] -= (heat + settings.decay - 1) // settings.decay


@kernel
def fade_weights(search: Search) -> None:
    state, settings, progress = search.state, search.settings, search.crews.progress[0]
    for base in range(0, len(search.tables.first_near), search.cells):
        fade(state, settings, base + progress.since, base + progress.until)
    for index in range(len(search.crews.crews)):
        crew = search.crews.crews[index]
        begin, end = max(progress.since, crew.first), min(progress.until, crew.last)
        fade(state, settings, crew.base + begin, crew.base + end)


@kernel
def descend(search: Search) -> int:
    """Returns the least excess, whose state is saved as ``TRIAL``. A small one gets more time."""
    state, settings, tuning = search.state, search.settings, search.tuning
    progress, least, waited = search.crews.progress[0], FAR, 0
    while True:
        if list_overloads(search) < least:
            least, waited = progress.excess, 0
            save(search, TRIAL)
        waited += 1
        if not least or (waited - 1) * (least + tuning.least_excess) >= tuning.patience:
            return int(least)
        for rank in range(progress.overloads):
            state.weight[state.overloaded[rank]] += settings.increment
        progress.rounds += 1
        progress.moves += settings.moves
        if progress.rounds % settings.decay_rounds == 0:
            fade_weights(search)
        for _ in range(settings.moves):
            move(search)
