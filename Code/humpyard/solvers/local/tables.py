"""A problem as flat arrays, in which time is counted in cells of a few minutes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, chain
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from humpyard.clock import DAY, HOUR, Span
from humpyard.intervals import pieces, repeats, totals
from humpyard.scheduling.parts import NEVER, Calendar, Job, Resource, TrackAssignment, Use
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule

Ints = NDArray[np.int32]
FAR = 2**30
"""A cell after all others."""


class ProblemArrays(NamedTuple):
    """A *row* counts the uses of a resource, or of its units of one size, in each cell.

    An array ``x_from`` gives where each item's part of the array ``x`` begins.
    Where time repeats, jobs and uses keep their cells on the line, but a row has only one week's.
    """

    period: int
    """The cells after which time repeats, or 0."""
    # By job.
    duration: Ints
    earliest: Ints
    latest: Ints
    calendar: Ints
    """Where the job's calendar begins in ``allowed``."""
    allowed: NDArray[np.uint8]
    before_from: Ints
    before: Ints
    before_gap: Ints
    """Beside ``before``: the least cells from that job's start to this one's."""
    after_from: Ints
    after: Ints
    after_gap: Ints
    uses_from: Ints
    uses: Ints
    # By use. Those of one resource stand together, in order of their earliest beginning.
    openers_from: Ints
    openers: Ints
    opener_gap: Ints
    """Beside ``openers``: the cells from that job's start to when it opens the use."""
    begins_by: Ints
    closer: Ints
    offset: Ints
    row: Ints
    first_size: Ints
    """The first row of a size that the use may have, or -1 if its resource has no sizes."""
    last_size: Ints
    near: Ints
    """The uses of each resource, or their repeats, in order of their earliest beginning."""
    near_gap: Ints
    """Beside ``near``: the cells from a row's to those of that repeat's use on the line."""
    # By row, and then by cell.
    first_near: Ints
    """The uses in ``near`` from here up to ``last_near`` are those that may cover the cell."""
    last_near: Ints


class CellGrid:
    """Says which job, use and row is which. Only the ``searched`` jobs move.

    Those jobs keep to whole cells, and lengths and fixed times are rounded outwards, so a schedule
    with no overload in cells has none in minutes.
    """

    def __init__(self, problem: Problem, searched: Collection[int], cell: int) -> None:
        self.problem = problem
        self.cell = cell
        self.jobs = sorted(searched)
        times = [*problem.horizon, *(minute for pool in problem.pools for minute in pool.hours)]
        self.origin = min(times) // DAY * DAY
        self.period = 0
        """The cells after which time repeats, or 0. The origin is then where a row begins."""
        if problem.week:
            length = problem.week[1] - problem.week[0]
            cut = _quietest_minute(problem, cell)
            self.origin = cut + (min(times) - cut) // length * length
            self.period = length // cell
        self.cells_on_line = (max(times) + problem.overhang - self.origin) // cell + 2
        self.cells = self.period or self.cells_on_line
        """Those of a row."""
        self.rows: list[tuple[Resource, int | None]] = [
            (resource, size)
            for resource in problem.resources
            if resource.uses
            for size in (None, *resource.sizes)
        ]
        self.uses: list[tuple[int, Use]] = [
            (row, use)
            for row, (resource, size) in enumerate(self.rows)
            if size is None
            for use in sorted(resource.uses, key=lambda use: use.begins(problem.window))
        ]

    def down(self, minute: int) -> int:
        return FAR if minute == NEVER else (minute - self.origin) // self.cell

    def up(self, minute: int) -> int:
        return -((self.origin - minute) // self.cell)

    def row_of(self, hours: Span) -> tuple[int, Span]:
        """The cell on the line at which the row with most of a shift begins, and its cells there.

        Where time repeats, a shift that crosses the rows' ends keeps only its longer part.
        """
        first, last = self.up(hours[0]), self.down(hours[1])
        begins = (first + last) // 2 // self.cells * self.cells
        return begins, (max(0, first - begins), min(self.cells, last - begins))

    def cells_in(self, minutes: int) -> int:
        """The whole cells that hold so many minutes."""
        return -(-minutes // self.cell)

    def tables(self) -> ProblemArrays | None:
        """None if whole cells leave a job no start."""
        problem = self._on_cells()
        if problem.impossible or problem.ruled_out != self.problem.ruled_out:
            return None
        rank = {job: index for index, job in enumerate(self.jobs)}
        jobs = [problem.jobs[job] for job in self.jobs]
        uses = [use for _, use in self.uses]
        calendar_from, allowed = self._calendars(jobs)
        before = [[other for other in problem.before[job] if other in rank] for job in self.jobs]
        after = [[other for other in problem.after[job] if other in rank] for job in self.jobs]
        gaps_before, gaps_after = [], []
        for job, earlier, later in zip(self.jobs, before, after, strict=True):
            gaps_before += [self.cells_in(problem.start_gap(other, job)) for other in earlier]
            gaps_after += [self.cells_in(problem.start_gap(job, other)) for other in later]
        uses_of: list[list[int]] = [[] for _ in jobs]
        for index, use in enumerate(uses):
            for end in {*use.openers, use.closer}:
                if end is not None:
                    uses_of[rank[end]].append(index)
        sizes = [self._sizes(row, use) for row, use in self.uses]
        near, near_gap, first_near, last_near = self._near()
        return ProblemArrays(
            period=self.period,
            duration=ints(job.duration // self.cell for job in jobs),
            earliest=ints(self.down(problem.windows[job][0]) for job in self.jobs),
            latest=ints(self.down(problem.windows[job][1]) for job in self.jobs),
            calendar=ints(calendar_from[job.calendar] for job in jobs),
            allowed=allowed,
            before_from=beginnings(before),
            before=ints(rank[job] for job in chain(*before)),
            before_gap=ints(gaps_before),
            after_from=beginnings(after),
            after=ints(rank[job] for job in chain(*after)),
            after_gap=ints(gaps_after),
            uses_from=beginnings(uses_of),
            uses=ints(chain(*uses_of)),
            openers_from=beginnings([use.openers for use in uses]),
            openers=ints(rank[job] for use in uses for job in use.openers),
            opener_gap=ints(lag // self.cell for use in uses for _, lag in use.openings),
            begins_by=ints(self.down(use.begins_by) for use in uses),
            closer=ints(-1 if use.closer is None else rank[use.closer] for use in uses),
            offset=ints(map(self._offset, uses)),
            row=ints(row for row, _ in self.uses),
            first_size=ints(rows[0] for rows in sizes),
            last_size=ints(rows[-1] for rows in sizes),
            near=near,
            near_gap=near_gap,
            first_near=first_near,
            last_near=last_near,
        )

    def _calendars(self, jobs: Sequence[Job]) -> tuple[dict[Calendar, int], NDArray[np.uint8]]:
        """A row of allowed cells for each calendar, and where each row begins."""
        calendars = list(dict.fromkeys(job.calendar for job in jobs))
        allowed = np.zeros((len(calendars), self.cells_on_line), np.uint8)
        for row, calendar in zip(allowed, calendars, strict=True):
            for first, last in calendar.runs(*self.problem.horizon):
                first_cell = self.down(first * calendar.unit)
                last_cell = self.down(last * calendar.unit)
                row[first_cell : last_cell + 1 : calendar.unit // self.cell] = 1
        firsts = {one: rank * self.cells_on_line for rank, one in enumerate(calendars)}
        return firsts, allowed.ravel()

    def _offset(self, use: Use) -> int:
        """The cells from its closer's start to its end or, with no closer, the cell of its end."""
        return self.up(use.offset) if use.closer is None else self.cells_in(use.offset)

    def free_units(self, cap: int) -> Ints:
        """The units of each row in each cell, before any use."""
        free_units = np.zeros((len(self.rows), self.cells), np.int32)
        for row, (resource, size) in enumerate(self.rows):
            units = resource.units if size is None else resource.sizes[size]
            free_units[row] = units
            losses = resource.losses if size is None else totals(resource.size_losses.get(size, ()))
            for start, end, lost in losses:
                cells = free_units[row, max(0, self.down(start)) : max(0, self.up(end))]
                np.minimum(cells, units - lost, out=cells)
            if resource is self.problem.peak_resource and size is None:
                np.minimum(free_units[row], cap, out=free_units[row])
        return free_units.ravel()

    def _on_cells(self) -> Problem:
        """The problem in which the searched jobs start and end on whole cells only."""
        coarser = cache(lambda calendar: calendar.on_multiples(self.cell))
        jobs = list(self.problem.jobs)
        for job in self.jobs:
            duration = self.cells_in(jobs[job].duration) * self.cell
            jobs[job] = jobs[job]._replace(calendar=coarser(jobs[job].calendar), duration=duration)
        return replace(self.problem, jobs=jobs)

    def _sizes(self, row: int, use: Use) -> list[int]:
        sizes = enumerate(self.rows[row][0].sizes, row + 1)
        return [index for index, size in sizes if use.fits(size)] or [-1]

    def _near(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The arrays ``near``, ``near_gap``, ``first_near`` and ``last_near``."""
        first, last = (np.zeros((len(self.rows), self.cells), np.int32) for _ in range(2))
        minutes = self.origin + self.cell * np.arange(self.cells)
        row_span = self.origin, self.origin + self.cell * self.cells
        reaches: dict[int, list[tuple[int, int, int, int]]] = defaultdict(list)
        for rank, (row, use) in enumerate(self.uses):
            begin, end = use.possibly(self.problem.window)
            moves = repeats((begin, end), row_span, self.problem.week) if self.period else [0]
            for moved in moves:
                reaches[row].append((begin + moved, end + moved, rank, -moved // self.cell))
        near: list[int] = []
        near_gap: list[int] = []
        for row, (_, size) in enumerate(self.rows):
            if size is None:
                in_order = sorted(reaches[row], key=lambda reach: reach[0])
                begins, ends, ranks, gaps = np.array(in_order, np.int64).reshape(-1, 4).T
                since = len(near) + np.searchsorted(np.maximum.accumulate(ends), minutes, "right")
                until = len(near) + np.searchsorted(begins, minutes + self.cell)
                near += ranks.tolist()
                near_gap += gaps.tolist()
            first[row], last[row] = since, until
        return ints(near), ints(near_gap), first.ravel(), last.ravel()


def _quietest_minute(problem: Problem, cell: int) -> int:
    """The time of the week at which cutting the shifts in two loses the fewest agents' minutes."""
    assert problem.week
    length = problem.week[1] - problem.week[0]

    def lost(minute: int) -> int:
        total = 0
        for pool in problem.pools:
            before = (minute - pool.start) % length
            total += pool.agents * max(0, min(before, pool.end - pool.start - before))
        return total

    changes = {minute - minute % cell for pool in problem.pools for minute in pool.hours}
    return min(sorted(changes), key=lost, default=problem.week[0])


def lay_out(
    problem: Problem, searched: Collection[int], cell: int
) -> tuple[CellGrid, ProblemArrays]:
    """With cells of so many minutes or, if those leave a job no start, of one."""
    grid = CellGrid(problem, searched, cell)
    tables = grid.tables()
    assert tables is not None or cell > 1
    return lay_out(problem, searched, 1) if tables is None else (grid, tables)


def coarsest_cell(problem: Problem, searched: Iterable[int]) -> int:
    """The most minutes that divide every duration, slot and lag."""
    jobs = [problem.jobs[job] for job in searched]
    uses = (use for resource in problem.resources for use in resource.uses)
    lengths = (use.offset for use in uses if use.closer is not None)
    slots = (job.calendar.step for job in jobs if job.calendar.step > 1)
    lags = (lag for before in problem.before for lag in before.values())
    return gcd(DAY, *(job.duration for job in jobs), *lengths, *slots, *lags)


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)


def beginnings(lists: Sequence[Sequence[object]]) -> Ints:
    """Where each list begins, once they are put end to end."""
    return ints(accumulate(map(len, lists), initial=0))


# A timing as flat arrays, and the way from a schedule to those and back.


class State(NamedTuple):
    """What the search changes."""

    start: Ints
    """By job, the cell in which it starts."""
    begin: Ints
    """By use, its first cell; ``end`` has the cell after its last."""
    end: Ints
    size: Ints
    """By use, the row of its size, or -1."""
    free_units: Ints
    """By row and cell, the units to spare. Below 0, that is an overload."""
    weight: Ints
    """By row and cell, what an overload costs."""
    overloaded: Ints
    """The overloaded places, as last listed. A *place* is ``row * cells + cell``."""
    moved_count: Ints
    """It has one item: how many jobs the move in hand has touched. They are in ``moved``."""
    moved: Ints
    old_start: Ints
    """By job, its start before the move in hand, or -1 if that has not touched it."""
    changed: Ints
    """The uses that the move in hand has changed, with ``old_begin`` and ``old_end`` beside."""
    old_begin: Ints
    old_end: Ints
    pushed_jobs: Ints
    """A stack of the jobs that are still to be pushed, with ``pushed_to`` beside it."""
    pushed_to: Ints
    random: NDArray[np.uint64]


@dataclass(frozen=True)
class LocalTuning:
    """The local search that removes overloads, tuned on yards of 18 to 80 trains a day."""

    moves: int = 300
    """Moves between two rises of the weights, at least: about what it takes to settle again."""
    moves_per_job: float = 0.3
    """The same by job, so that a long horizon does not spend its time looking for overloads."""
    moves_between_looks: int = 50_000
    """Moves between two looks at the clock: about a twentieth of a second."""
    aimed: int = 50
    """Percent of moves that take a use off an overload. The others stir the hours round it."""
    swapped: int = 50
    """Percent of moves in which the job that is in the way takes the old place."""
    resized: int = 30
    """Percent of moves, on tracks of several lengths, that change the track and not the time."""
    reach: int = 12 * HOUR
    """Minutes from an overload within which jobs are stirred: about a train's stay."""
    leap: int = 8 * HOUR
    """Minutes that a job jumps at most, which is enough to cross a closure."""
    scales: int = 5
    """Halvings of that leap that are drawn between, since short leaps succeed more often."""
    weight: int = 10
    """The cost of an overload in one cell, at first. It only sets the scale of the next two."""
    increment: int = 3
    """What that cost gains each time that the overload is still there."""
    temperature: float = 1.5
    """Minutes of overload that a move may easily add. At 8, overloads never go."""
    decay: int = 16
    """Weights fall back by one part in so many, so that old overloads are forgotten."""
    decay_rounds: int = 100
    """Rises between two such falls. Crowded machines need the long memory."""


class Settings(NamedTuple):
    """The values of ``LocalTuning``, with its minutes counted in cells."""

    moves: int
    aimed: int
    swapped: int
    resized: int
    reach: int
    leap: int
    scales: int
    weight: int
    increment: int
    decay: int
    decay_rounds: int
    temperature: float


def settings_of(tuning: LocalTuning, cell: int) -> Settings:
    return Settings(
        moves=tuning.moves,
        aimed=tuning.aimed,
        swapped=tuning.swapped,
        resized=tuning.resized,
        reach=max(1, tuning.reach // cell),
        leap=max(1, tuning.leap // cell),
        scales=tuning.scales,
        weight=tuning.weight,
        increment=tuning.increment,
        decay=tuning.decay,
        decay_rounds=tuning.decay_rounds,
        temperature=tuning.temperature * tuning.weight / cell,
    )


def example_types() -> tuple[ProblemArrays, State, Settings]:
    """Values of the types that the compiled code takes."""
    array: Any = np.zeros(1, np.int32)
    tables = ProblemArrays(*[array] * len(ProblemArrays._fields))._replace(
        period=0, allowed=array.astype(np.uint8)
    )
    state = State(*[array] * len(State._fields))._replace(random=array.astype(np.uint64))
    return tables, state, settings_of(LocalTuning(), 1)


def first_state(
    grid: CellGrid,
    tables: ProblemArrays,
    wanted: Sequence[int] | Mapping[int, int],
    free_units: Ints,
    weight: int,
    seed: int | Sequence[int],
) -> State:
    """Each job starts as soon after its ``wanted`` minute as it may, and takes its units."""
    # Python reads lists several times faster than arrays.
    lists: Any = ProblemArrays._make(np.asarray(array).tolist() for array in tables)
    start = list(lists.earliest)
    for rank, job in enumerate(grid.jobs):
        ready = start[rank]
        for at in range(lists.before_from[rank], lists.before_from[rank + 1]):
            ready = max(ready, start[lists.before[at]] + lists.before_gap[at])
        cell = min(max(ready, grid.up(wanted[job])), lists.latest[rank])
        while not lists.allowed[lists.calendar[rank] + cell]:
            cell += 1
        start[rank] = cell
    begin, end = lists.begins_by, lists.offset
    for use, closer in enumerate(lists.closer):
        for at in range(lists.openers_from[use], lists.openers_from[use + 1]):
            begin[use] = min(begin[use], start[lists.openers[at]] + lists.opener_gap[at])
        end[use] += start[closer] if closer >= 0 else 0
        for row in {lists.row[use], lists.first_size[use]} - {-1}:
            for first, last in pieces((begin[use], end[use]), (0, grid.cells)):
                free_units[row * grid.cells + first : row * grid.cells + last] -= 1
    return State(
        ints(start),
        ints(begin),
        ints(end),
        size=tables.first_size.copy(),
        free_units=free_units,
        weight=np.full(len(free_units), weight, np.int32),
        overloaded=np.zeros(len(free_units), np.int32),
        moved_count=np.zeros(1, np.int32),
        moved=np.zeros(len(start), np.int32),
        old_start=np.full(len(start), -1, np.int32),
        changed=np.zeros(len(begin), np.int32),
        old_begin=np.zeros(len(begin), np.int32),
        old_end=np.zeros(len(begin), np.int32),
        pushed_jobs=np.zeros(len(tables.before) + len(start), np.int32),
        pushed_to=np.zeros(len(tables.before) + len(start), np.int32),
        random=np.random.default_rng(seed).integers(1, 2**63, 1, np.uint64),
    )


def timing_of(grid: CellGrid, start: Ints, size: Ints) -> Schedule:
    """The searched jobs' starts and their uses' sizes, with no agents."""
    minutes = (grid.origin + grid.cell * start.astype(np.int64)).tolist()
    schedule = Schedule(grid.problem, dict(zip(grid.jobs, minutes, strict=False)))
    for (_, use), row in zip(grid.uses, size.tolist(), strict=True):
        resource, its_size = grid.rows[row]
        if row >= 0 and its_size is not None:
            assigned = TrackAssignment(its_size, use.lasts(schedule.starts)[0])
            schedule.track_assignments[resource.name, use.owner] = assigned
    return schedule
