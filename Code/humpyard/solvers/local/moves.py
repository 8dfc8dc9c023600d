"""The inner loop: moves aimed at overloads, whose weights grow for as long as they last.

Precedences always hold, since a job that moves pushes its neighbours. Resources may be overloaded,
at a cost. These functions are compiled by numba, and allocate nothing.
"""

from math import log

import numpy as np

from humpyard.solvers.kernels import by_reference, inline_kernel
from humpyard.solvers.local.tables import ProblemArrays, Settings, State


@inline_kernel
def draw(state: State, limit: int) -> int:
    """A random number below ``limit``, from a xorshift generator."""
    bits = state.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random[0] = bits
    return int(np.int64(bits >> np.uint64(33))) * limit >> 31


@inline_kernel
def occupy(state: State, first: int, last: int, units: int) -> int:
    """Take one unit in a run of cells, or give it back, and return the change in cost."""
    cost, room, weight = 0, state.room, state.weight
    if units > 0:
        for cell in range(first, last):
            cost += weight[cell] if room[cell] <= 0 else 0
            room[cell] -= 1
    else:
        for cell in range(first, last):
            room[cell] += 1
            cost -= weight[cell] if room[cell] <= 0 else 0
    return cost


@inline_kernel
def retime(tables: ProblemArrays, state: State, cells: int, use: int, begin: int, end: int) -> int:
    """Move a use's ends. Only the cells that it gains or loses are touched."""
    cost, was_begin, was_end = 0, state.begin[use], state.end[use]
    for side in range(2):
        row = state.size[use] if side else tables.row[use]
        if row >= 0:
            base = row * cells
            cost += occupy(state, base + was_begin, base + min(was_end, begin), -1)
            cost += occupy(state, base + max(was_begin, end), base + was_end, -1)
            cost += occupy(state, base + begin, base + min(end, was_begin), 1)
            cost += occupy(state, base + max(begin, was_end), base + end, 1)
    state.begin[use], state.end[use] = begin, end
    return cost


@inline_kernel
def span_of(tables: ProblemArrays, state: State, use: int) -> tuple[int, int]:
    begin, closer = tables.begins_by[use], tables.closer[use]
    for at in range(tables.openers_from[use], tables.openers_from[use + 1]):
        begin = min(begin, state.start[tables.openers[at]])
    return begin, tables.offset[use] + (state.start[closer] if closer >= 0 else 0)


@inline_kernel
def touch(state: State, job: int) -> None:
    """Make a job part of the move in hand."""
    if state.old_start[job] < 0:
        state.old_start[job] = state.start[job]
        state.moved[0] += 1
        state.moved[state.moved[0]] = job


@inline_kernel
def shift(tables: ProblemArrays, state: State, job: int, wanted: int, way: int) -> None:
    """Start a job at ``wanted`` or the next allowed start that ``way``, and push its neighbours."""
    start, stack = state.start, state.stack
    wanted = min(max(wanted, tables.earliest[job]), tables.latest[job])
    while not tables.allowed[tables.calendar[job] + wanted]:
        wanted += way
    way, top = 1 if wanted > start[job] else -1, 2
    stack[0], stack[1] = job, wanted
    while top:
        top -= 2
        job, wanted = stack[top], stack[top + 1]
        if (wanted - start[job]) * way <= 0:
            continue
        while not tables.allowed[tables.calendar[job] + wanted]:
            wanted += way
        touch(state, job)
        start[job] = wanted
        if way > 0:
            for at in range(tables.after_from[job], tables.after_from[job + 1]):
                stack[top], stack[top + 1] = tables.after[at], wanted + tables.duration[job]
                top += 2
        else:
            for at in range(tables.before_from[job], tables.before_from[job + 1]):
                before = tables.before[at]
                stack[top], stack[top + 1] = before, wanted - tables.duration[before]
                top += 2


@inline_kernel
def draw_tolerance(state: State, temperature: float) -> int:
    """The most that the next move may cost, by the Metropolis rule."""
    return int(-temperature * log((1 + draw(state, 2**24)) / 2**24))


@inline_kernel
def retime_uses(tables: ProblemArrays, state: State, cells: int) -> tuple[int, int]:
    """Follow the jobs that have been shifted. Returns the cost, and how many uses changed."""
    cost, count, changed = 0, 0, state.changed
    for index in range(1, state.moved[0] + 1):
        job = state.moved[index]
        for at in range(tables.uses_from[job], tables.uses_from[job + 1]):
            use = tables.uses[at]
            begin, end = span_of(tables, state, use)
            if begin != state.begin[use] or end != state.end[use]:
                changed[3 * count] = use
                changed[3 * count + 1], changed[3 * count + 2] = state.begin[use], state.end[use]
                count += 1
                cost += retime(tables, state, cells, use, begin, end)
    return cost, count


@inline_kernel
def finish(tables: ProblemArrays, state: State, cells: int, changes: int, is_kept: bool) -> None:
    """Keep the move in hand, or put its jobs and their changed uses back."""
    changed = state.changed
    for at in range(0, 0 if is_kept else 3 * changes, 3):
        retime(tables, state, cells, changed[at], changed[at + 1], changed[at + 2])
    for index in range(1, state.moved[0] + 1):
        job = state.moved[index]
        if not is_kept:
            state.start[job] = state.old_start[job]
        state.old_start[job] = -1
    state.moved[0] = 0


@inline_kernel
def resize(state: State, cells: int, use: int, size: int) -> int:
    """Put a use on units of another size, and return the change in cost."""
    old, new, begin, end = state.size[use] * cells, size * cells, state.begin[use], state.end[use]
    state.size[use] = size
    return occupy(state, old + begin, old + end, -1) + occupy(state, new + begin, new + end, 1)


@inline_kernel
def try_size(tables: ProblemArrays, state: State, cells: int, use: int, temperature: float) -> None:
    old = state.size[use]
    size = tables.first_size[use] + draw(state, tables.last_size[use] - tables.first_size[use] + 1)
    if resize(state, cells, use, size) > draw_tolerance(state, temperature):
        resize(state, cells, use, old)


@inline_kernel
def use_at(tables: ProblemArrays, state: State, place: int, cell: int) -> int:
    """A use of the resource that covers a cell, found from a random point on; -1 if none does."""
    first, count = tables.first_near[place], tables.last_near[place] - tables.first_near[place]
    use = first + draw(state, max(count, 1))
    for _ in range(count):
        if state.begin[use] <= cell < state.end[use]:
            return int(use)
        use = use + 1 if use + 1 < first + count else first
    return -1


@inline_kernel
def job_of(tables: ProblemArrays, state: State, use: int) -> int:
    """One of the jobs that open or close a use; -1 if it has none."""
    first, count = tables.openers_from[use], tables.openers_from[use + 1] - tables.openers_from[use]
    if count and (tables.closer[use] < 0 or draw(state, 2)):
        return int(tables.openers[first + draw(state, count)])
    return int(tables.closer[use])


@inline_kernel
def make_way(tables: ProblemArrays, state: State, cells: int, job: int, old: int) -> None:
    """A job that this one now overloads a machine with takes its old place."""
    for at in range(tables.uses_from[job], tables.uses_from[job + 1]):
        use = tables.uses[at]
        if tables.closer[use] == job and state.begin[use] == old:
            cell = state.start[job] + draw(state, tables.offset[use])
            place = tables.row[use] * cells + cell
            if state.room[place] <= 0:
                rival = use_at(tables, state, place, cell)
                if rival >= 0 and rival != use and tables.closer[rival] >= 0:
                    rival = tables.closer[rival]
                    shift(tables, state, rival, old, 1 if old > state.start[rival] else -1)
                    return


@inline_kernel
def propose(
    tables: ProblemArrays, state: State, cells: int, place: int, settings: Settings
) -> None:
    """Shift some jobs, to relieve an overloaded resource or to stir the hours round it."""
    row, cell = place // cells, place % cells
    is_aimed = draw(state, 100) < settings.aimed and state.room[place] < 0
    if not is_aimed:
        reach = 1 + draw(state, settings.reach)
        cell = min(max(cell + draw(state, 2 * reach + 1) - reach, 0), cells - 1)
        row = draw(state, len(tables.first_near) // cells)
    use = use_at(tables, state, row * cells + cell, cell)
    if use < 0:
        return
    if tables.first_size[use] < tables.last_size[use] and draw(state, 100) < settings.resized:
        try_size(tables, state, cells, use, settings.temperature)
        return
    job = job_of(tables, state, use)
    if job < 0:
        return
    old, leap = state.start[job], draw(state, 1 + (settings.leap >> draw(state, settings.scales)))
    if not is_aimed:
        way = 2 * draw(state, 2) - 1
        shift(tables, state, job, old + way * (1 + leap), way)
    elif job == tables.closer[use] and (state.begin[use] != old or draw(state, 2)):
        shift(tables, state, job, cell - tables.offset[use] - leap, -1)
    else:
        for at in range(tables.openers_from[use], tables.openers_from[use + 1]):
            if state.start[tables.openers[at]] <= cell:
                job, old = tables.openers[at], state.start[tables.openers[at]]
                shift(tables, state, job, cell + 1 + leap, 1)
                leap += tables.duration[job]
    if state.start[job] != old and draw(state, 100) < settings.swapped:
        make_way(tables, state, cells, job, old)


@inline_kernel
def reweigh(state: State, settings: Settings, decays: bool) -> int:
    """List the overloaded cells and raise their weights. Returns how many there are."""
    count = 0
    for place in range(len(state.room)):
        if state.room[place] < 0:
            state.overloaded[count] = place
            count += 1
    for index in range(count):
        state.weight[state.overloaded[index]] += settings.increment
    if decays:
        for place in range(len(state.room)):
            state.weight[place] -= (
                state.weight[place] - settings.weight + settings.decay - 1
            ) // settings.decay
    return count


def relieve(
    tables: ProblemArrays, state: State, cells: int, settings: Settings, first: int, rounds: int
) -> int:
    """Search for so many rounds, or until no overload is left, and return the rounds used."""
    tables, state, settings = by_reference(tables), by_reference(state), by_reference(settings)
    for round_ in range(rounds):
        count = reweigh(state, settings, (first + round_) % settings.decay_rounds == 0)
        if not count:
            return round_
        for _ in range(settings.moves):
            propose(tables, state, cells, state.overloaded[draw(state, count)], settings)
            if state.moved[0]:
                cost, changes = retime_uses(tables, state, cells)
                is_kept = cost <= 0 or cost <= draw_tolerance(state, settings.temperature)
                finish(tables, state, cells, changes, is_kept)
    return rounds
