"""The inner loop: moves aimed at overloads, whose weights grow for as long as they last.

Precedences always hold, since a job that moves pushes its neighbours. Resources may be overloaded,
at a cost. These functions are compiled by numba, and allocate nothing.
Time is counted in cells, and the arrays are described in ``tables``.
"""

from math import log

import numpy as np

from humpyard.solvers.kernels import by_reference, inline_kernel, kernel
from humpyard.solvers.local.tables import ProblemArrays, Settings, State

EARLIER, LATER = -1, 1


@inline_kernel
def draw(state: State, limit: int) -> int:
    """A random number below ``limit``, from a xorshift generator."""
    bits = state.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random[0] = bits
    # The top 31 bits are a fraction of the limit, which spares a division.
    return int(np.int64(bits >> np.uint64(33))) * limit >> 31


@inline_kernel
def draw_direction(state: State) -> int:
    return LATER if draw(state, 2) else EARLIER


@inline_kernel
def occupy(state: State, first: int, last: int, units: int) -> int:
    """Take one unit in a run of cells, or give it back, and return the change in cost."""
    cost, free_units, weight = 0, state.free_units, state.weight
    if units > 0:
        for cell in range(first, last):
            cost += weight[cell] if free_units[cell] <= 0 else 0
            free_units[cell] -= 1
    else:
        for cell in range(first, last):
            free_units[cell] += 1
            cost -= weight[cell] if free_units[cell] <= 0 else 0
    return cost


@inline_kernel
def occupy_row(state: State, base: int, cells: int, first: int, last: int, units: int) -> int:
    """The same in the row of so many ``cells`` at ``base``."""
    if last <= cells or last <= first:
        return occupy(state, base + first, base + last, units)
    return occupy_round(state, base, cells, first, last, units)


@kernel
def occupy_round(state: State, base: int, cells: int, first: int, last: int, units: int) -> int:
    """Where time repeats, cells beyond the row go round it again."""
    cost = 0
    while first < last:
        passed = first // cells * cells
        end = min(last, passed + cells)
        cost += occupy(state, base + first - passed, base + end - passed, units)
        first = end
    return cost


@inline_kernel
def in_row(tables: ProblemArrays, cell: int) -> int:
    """The cell of a row that a cell on the line falls on."""
    return cell % tables.period if tables.period else cell


@inline_kernel
def on_line(tables: ProblemArrays, cell: int, near: int) -> int:
    """The repeat of a cell that is nearest to another."""
    half = tables.period // 2
    return near + in_row(tables, cell - near + half) - half


@inline_kernel
def retime(tables: ProblemArrays, state: State, cells: int, use: int, begin: int, end: int) -> int:
    """Move a use's ends, and return the change in cost."""
    cost = move_in_row(state, tables.row[use] * cells, cells, use, begin, end)
    if state.size[use] >= 0:
        cost += move_in_row(state, state.size[use] * cells, cells, use, begin, end)
    state.begin[use], state.end[use] = begin, end
    return cost


@inline_kernel
def move_in_row(state: State, base: int, cells: int, use: int, begin: int, end: int) -> int:
    """Only the cells that the use loses or gains are touched, at each of its ends."""
    was_begin, was_end = state.begin[use], state.end[use]
    cost = occupy_row(state, base, cells, was_begin, min(was_end, begin), -1)
    cost += occupy_row(state, base, cells, max(was_begin, end), was_end, -1)
    cost += occupy_row(state, base, cells, begin, min(end, was_begin), 1)
    return cost + occupy_row(state, base, cells, max(begin, was_end), end, 1)


@inline_kernel
def span_of(tables: ProblemArrays, state: State, use: int) -> tuple[int, int]:
    begin, closer = tables.begins_by[use], tables.closer[use]
    for at in range(tables.openers_from[use], tables.openers_from[use + 1]):
        begin = min(begin, state.start[tables.openers[at]] + tables.opener_gap[at])
    return begin, tables.offset[use] + (state.start[closer] if closer >= 0 else 0)


@inline_kernel
def touch(state: State, job: int) -> None:
    """Make a job part of the move in hand."""
    if state.old_start[job] < 0:
        state.old_start[job] = state.start[job]
        state.moved[state.moved_count[0]] = job
        state.moved_count[0] += 1


@inline_kernel
def shift(tables: ProblemArrays, state: State, job: int, wanted: int, direction: int) -> None:
    """Start a job at ``wanted``, or the next allowed cell in a direction, and push its neighbours.

    Every job stays within its window, since the windows already allow for the precedences.
    """
    start, jobs, targets = state.start, state.pushed_jobs, state.pushed_to
    wanted = min(max(wanted, tables.earliest[job]), tables.latest[job])
    while not tables.allowed[tables.calendar[job] + wanted]:
        wanted += direction
    direction = LATER if wanted > start[job] else EARLIER
    jobs[0], targets[0], waiting = job, wanted, 1
    while waiting:
        waiting -= 1
        job, wanted = jobs[waiting], targets[waiting]
        is_out_of_the_way = (wanted - start[job]) * direction <= 0
        if is_out_of_the_way:
            continue
        while not tables.allowed[tables.calendar[job] + wanted]:
            wanted += direction
        touch(state, job)
        start[job] = wanted
        if direction == LATER:
            for at in range(tables.after_from[job], tables.after_from[job + 1]):
                jobs[waiting] = tables.after[at]
                targets[waiting] = wanted + tables.after_gap[at]
                waiting += 1
        else:
            for at in range(tables.before_from[job], tables.before_from[job + 1]):
                jobs[waiting] = tables.before[at]
                targets[waiting] = wanted - tables.before_gap[at]
                waiting += 1


@inline_kernel
def draw_tolerance(state: State, temperature: float) -> int:
    """The most that the next move may cost, by the Metropolis rule."""
    return int(-temperature * log((1 + draw(state, 2**24)) / 2**24))


@inline_kernel
def retime_uses(tables: ProblemArrays, state: State, cells: int) -> tuple[int, int]:
    """Follow the jobs that have been shifted. Returns the cost, and how many uses changed."""
    cost = count = 0
    for index in range(state.moved_count[0]):
        job = state.moved[index]
        for at in range(tables.uses_from[job], tables.uses_from[job + 1]):
            use = tables.uses[at]
            begin, end = span_of(tables, state, use)
            if begin != state.begin[use] or end != state.end[use]:
                state.changed[count] = use
                state.old_begin[count] = state.begin[use]
                state.old_end[count] = state.end[use]
                count += 1
                cost += retime(tables, state, cells, use, begin, end)
    return cost, count


@inline_kernel
def finish(tables: ProblemArrays, state: State, cells: int, changes: int, is_kept: bool) -> None:
    """Keep the move in hand, or put its jobs and their changed uses back."""
    if not is_kept:
        for at in range(changes):
            retime(tables, state, cells, state.changed[at], state.old_begin[at], state.old_end[at])
    for index in range(state.moved_count[0]):
        job = state.moved[index]
        if not is_kept:
            state.start[job] = state.old_start[job]
        state.old_start[job] = -1
    state.moved_count[0] = 0


@kernel
def resize(state: State, cells: int, use: int, size: int) -> int:
    """Put a use on units of another size, and return the change in cost."""
    old = state.size[use] * cells
    new = size * cells
    begin = state.begin[use]
    end = state.end[use]
    state.size[use] = size
    relief = occupy_row(state, old, cells, begin, end, -1)
    return relief + occupy_row(state, new, cells, begin, end, 1)


@inline_kernel
def try_size(tables: ProblemArrays, state: State, cells: int, use: int, temperature: float) -> None:
    old = state.size[use]
    size = tables.first_size[use] + draw(state, tables.last_size[use] - tables.first_size[use] + 1)
    if resize(state, cells, use, size) > draw_tolerance(state, temperature):
        resize(state, cells, use, old)


@inline_kernel
def use_at(tables: ProblemArrays, state: State, place: int, cell: int) -> int:
    """A use of the resource that covers a cell, found from a random point on; -1 if none does."""
    first = tables.first_near[place]
    count = tables.last_near[place] - tables.first_near[place]
    at = first + draw(state, max(count, 1))
    for _ in range(count):
        use = tables.near[at]
        if state.begin[use] <= cell + tables.near_gap[at] < state.end[use]:
            return int(use)
        at = at + 1 if at + 1 < first + count else first
    return -1


@inline_kernel
def job_of(tables: ProblemArrays, state: State, use: int) -> int:
    """One of the jobs that open or close a use; -1 if it has none."""
    first = tables.openers_from[use]
    count = tables.openers_from[use + 1] - tables.openers_from[use]
    if count and (tables.closer[use] < 0 or draw(state, 2)):
        return int(tables.openers[first + draw(state, count)])
    return int(tables.closer[use])


@inline_kernel
def make_way(tables: ProblemArrays, state: State, cells: int, job: int, old: int) -> None:
    """A job that this one now overloads a machine with takes its old place."""
    for at in range(tables.uses_from[job], tables.uses_from[job + 1]):
        use = tables.uses[at]
        if tables.closer[use] == job and state.begin[use] == old:
            cell = in_row(tables, state.start[job] + draw(state, tables.offset[use]))
            place = tables.row[use] * cells + cell
            if state.free_units[place] <= 0:
                rival = use_at(tables, state, place, cell)
                if rival >= 0 and rival != use and tables.closer[rival] >= 0:
                    rival = tables.closer[rival]
                    old = on_line(tables, old, state.start[rival])
                    shift(tables, state, rival, old, LATER if old > state.start[rival] else EARLIER)
                    return


@inline_kernel
def propose(
    tables: ProblemArrays, state: State, cells: int, place: int, settings: Settings
) -> None:
    """Shift some jobs, to relieve an overloaded resource or to stir the hours round it."""
    row, cell = place // cells, place % cells
    is_aimed = draw(state, 100) < settings.aimed and state.free_units[place] < 0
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
    old = state.start[job]
    cell = state.begin[use] + in_row(tables, cell - state.begin[use])
    leap = draw(state, 1 + (settings.leap >> draw(state, settings.scales)))
    if not is_aimed:
        # Stir: move the job either way.
        direction = draw_direction(state)
        shift(tables, state, job, old + direction * (1 + leap), direction)
    elif job == tables.closer[use] and (state.begin[use] != old or draw(state, 2)):
        # End the use before the overloaded cell.
        shift(tables, state, job, cell - tables.offset[use] - leap, EARLIER)
    else:
        # Begin the use after that cell: each job that opens it sooner must go.
        for at in range(tables.openers_from[use], tables.openers_from[use + 1]):
            if state.start[tables.openers[at]] + tables.opener_gap[at] <= cell:
                job = tables.openers[at]
                old = state.start[job]
                shift(tables, state, job, cell - tables.opener_gap[at] + 1 + leap, LATER)
                leap += tables.duration[job]
    if state.start[job] != old and draw(state, 100) < settings.swapped:
        make_way(tables, state, cells, job, old)


@inline_kernel
def decay_of(weight: int, settings: Settings) -> int:
    """A part of what a weight has gained, rounded up so that all of it goes in the end."""
    return (weight - settings.weight + settings.decay - 1) // settings.decay


@inline_kernel
def reweigh(state: State, settings: Settings, decays: bool) -> int:
    """List the overloaded cells and raise their weights. Returns how many there are."""
    count = 0
    for place in range(len(state.free_units)):
        if state.free_units[place] < 0:
            state.overloaded[count] = place
            count += 1
    for index in range(count):
        state.weight[state.overloaded[index]] += settings.increment
    if decays:
        for place in range(len(state.free_units)):
            state.weight[place] -= decay_of(state.weight[place], settings)
    return count


def relieve(
    tables: ProblemArrays, state: State, cells: int, settings: Settings, first: int, rounds: int
) -> int:
    """Search for so many rounds, or until no overload is left, and return the rounds used."""
    tables = by_reference(tables)
    state = by_reference(state)
    settings = by_reference(settings)
    for round_ in range(rounds):
        count = reweigh(state, settings, (first + round_) % settings.decay_rounds == 0)
        if not count:
            return round_
        for _ in range(settings.moves):
            propose(tables, state, cells, state.overloaded[draw(state, count)], settings)
            if state.moved_count[0]:
                cost, changes = retime_uses(tables, state, cells)
                is_kept = cost <= 0 or cost <= draw_tolerance(state, settings.temperature)
                finish(tables, state, cells, changes, is_kept)
    return rounds
