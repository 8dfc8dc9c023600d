"""A problem as flat arrays, in which time is counted in cells of a few minutes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from humpyard.clock import DAY
from humpyard.intervals import totals
from humpyard.scheduling.calendar import NEVER
from humpyard.scheduling.parts import Resource, TrackAssignment, Use
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.tuning import LocalTuning

Ints = NDArray[np.int32]
FAR = 2**30
"""A cell after all others."""


class ProblemArrays(NamedTuple):
    """A *row* counts the uses of a resource, or of its units of one size, in each cell.

    An array ``x_from`` gives where each item's part of the array ``x`` begins.
    """

    # By job.
    duration: Ints
    earliest: Ints
    latest: Ints
    calendar: Ints
    """Where the job's calendar begins in ``allowed``."""
    allowed: NDArray[np.uint8]
    before_from: Ints
    before: Ints
    after_from: Ints
    after: Ints
    uses_from: Ints
    uses: Ints
    # By use. Those of one resource stand together, in order of their earliest beginning.
    openers_from: Ints
    openers: Ints
    begins_by: Ints
    closer: Ints
    offset: Ints
    row: Ints
    first_size: Ints
    """The first row of a size that the use may have, or -1 if its resource has no sizes."""
    last_size: Ints
    # By row, and then by cell.
    first_near: Ints
    """The uses from this one up to ``last_near`` are those that may cover the cell."""
    last_near: Ints


class CellGrid:
    """Says which job, use and row is which. Only the ``searched`` jobs move.

    Those jobs keep to whole cells, and fixed times are rounded outwards, so a schedule with no
    overload in cells has none in minutes.
    """

    def __init__(self, problem: Problem, searched: Collection[int], cell: int) -> None:
        self.problem, self.cell, self.jobs = problem, cell, sorted(searched)
        times = [*problem.horizon, *(minute for pool in problem.pools for minute in pool.hours)]
        self.origin = min(times) // DAY * DAY
        self.cells = (max(times) + problem.overhang - self.origin) // cell + 2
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

    def tables(self) -> ProblemArrays | None:
        """None if whole cells leave a job no start."""
        problem, rank = self._on_cells(), {job: index for index, job in enumerate(self.jobs)}
        if problem.impossible:
            return None
        jobs = [problem.jobs[job] for job in self.jobs]
        calendars = {job.calendar: 0 for job in jobs}
        allowed = np.zeros((len(calendars), self.cells), np.uint8)
        for index, calendar in enumerate(calendars):
            calendars[calendar] = index * self.cells
            for first, last in calendar.runs(*problem.horizon):
                allowed[
                    index,
                    self.down(first * calendar.unit) : self.down(last * calendar.unit)
                    + 1 : calendar.unit // self.cell,
                ] = 1
        uses_of: list[list[int]] = [[] for _ in jobs]
        for index, (_, use) in enumerate(self.uses):
            for job in {*use.openers, use.closer} - {None}:
                uses_of[rank[job or 0]].append(index)
        sizes = [self._sizes(row, use) for row, use in self.uses]
        return ProblemArrays(
            ints(job.duration // self.cell for job in jobs),
            ints(self.down(problem.windows[job][0]) for job in self.jobs),
            ints(self.down(problem.windows[job][1]) for job in self.jobs),
            ints(calendars[job.calendar] for job in jobs),
            allowed.ravel(),
            *_lists([[rank[j] for j in problem.before[job] if j in rank] for job in self.jobs]),
            *_lists([[rank[j] for j in problem.after[job] if j in rank] for job in self.jobs]),
            *_lists(uses_of),
            *_lists([[rank[job] for job in use.openers] for _, use in self.uses]),
            ints(self.down(use.begins_by) for _, use in self.uses),
            ints(-1 if use.closer is None else rank[use.closer] for _, use in self.uses),
            ints(
                self.up(u.offset) if u.closer is None else u.offset // self.cell
                for _, u in self.uses
            ),
            ints(row for row, _ in self.uses),
            ints(rows[0] for rows in sizes),
            ints(rows[-1] for rows in sizes),
            *self._near(),
        )

    def room(self, cap: int) -> Ints:
        """The units of each row in each cell, before any use."""
        room = np.zeros((len(self.rows), self.cells), np.int32)
        for row, (resource, size) in enumerate(self.rows):
            units = resource.units if size is None else resource.sizes[size]
            room[row] = units
            losses = resource.losses if size is None else totals(resource.size_losses.get(size, ()))
            for start, end, lost in losses:
                cells = room[row, max(0, self.down(start)) : max(0, self.up(end))]
                np.minimum(cells, units - lost, out=cells)
            if resource is self.problem.peak_resource and size is None:
                np.minimum(room[row], cap, out=room[row])
        return room.ravel()

    def _on_cells(self) -> Problem:
        """The problem in which the searched jobs start on whole cells only."""
        coarser, jobs = (
            cache(lambda calendar: calendar.on_multiples(self.cell)),
            list(self.problem.jobs),
        )
        for job in self.jobs:
            jobs[job] = jobs[job]._replace(calendar=coarser(jobs[job].calendar))
        return replace(self.problem, jobs=jobs)

    def _sizes(self, row: int, use: Use) -> list[int]:
        sizes = enumerate(self.rows[row][0].sizes, row + 1)
        return [index for index, size in sizes if size >= use.size] or [-1]

    def _near(self) -> tuple[Ints, Ints]:
        first, last = (np.zeros((len(self.rows), self.cells), np.int32) for _ in range(2))
        minutes, rows = (
            self.origin + self.cell * np.arange(self.cells),
            [row for row, _ in self.uses],
        )
        for row, (resource, size) in enumerate(self.rows):
            if size is None:
                base = rows.index(row)
                uses = self.uses[base : base + len(resource.uses)]
                begins, ends = np.array([use.possibly(self.problem.window) for _, use in uses]).T
                since = base + np.searchsorted(np.maximum.accumulate(ends), minutes, "right")
                until = base + np.searchsorted(begins, minutes + self.cell)
            first[row], last[row] = since, until
        return first.ravel(), last.ravel()


def lay_out(
    problem: Problem, searched: Collection[int], cell: int
) -> tuple[CellGrid, ProblemArrays]:
    """With cells of so many minutes or, if those leave a job no start, of one."""
    grid = CellGrid(problem, searched, cell)
    tables = grid.tables()
    assert tables is not None or cell > 1
    return lay_out(problem, searched, 1) if tables is None else (grid, tables)


def coarsest_cell(problem: Problem, searched: Iterable[int]) -> int:
    """The most minutes that divide every duration and every slot."""
    jobs = [problem.jobs[job] for job in searched]
    uses = (use for resource in problem.resources for use in resource.uses)
    lengths = (use.offset for use in uses if use.closer is not None)
    slots = (job.calendar.step for job in jobs if job.calendar.step > 1)
    return gcd(DAY, *(job.duration for job in jobs), *lengths, *slots)


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)


def _lists(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    return ints(accumulate(map(len, lists), initial=0)), ints(x for items in lists for x in items)


# A timing as flat arrays, and the way from a schedule to those and back.


class State(NamedTuple):
    """What the search changes."""

    start: Ints
    begin: Ints
    end: Ints
    size: Ints
    """By use, the row of its size, or -1."""
    room: Ints
    """By row and cell, the units to spare. Below 0, that is an overload."""
    weight: Ints
    """By row and cell, what an overload costs."""
    overloaded: Ints
    moved: Ints
    old_start: Ints
    """By job, its start before the move in hand, or -1 if that has not touched it."""
    changed: Ints
    """The uses that the move in hand has changed, each with its old begin and end."""
    stack: Ints
    random: NDArray[np.uint64]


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
    return Settings(*(getattr(tuning, name) for name in Settings._fields))._replace(
        reach=max(1, tuning.reach // cell),
        leap=max(1, tuning.leap // cell),
        temperature=tuning.temperature * tuning.weight / cell,
    )


def example_types() -> tuple[ProblemArrays, State, Settings]:
    """Values of the types that the compiled code takes."""
    array: Any = np.zeros(1, np.int32)
    tables = ProblemArrays(*[array] * len(ProblemArrays._fields))._replace(
        allowed=array.astype(np.uint8)
    )
    state = State(*[array] * len(State._fields))._replace(random=array.astype(np.uint64))
    return tables, state, settings_of(LocalTuning(), 1)


def first_state(
    grid: CellGrid,
    tables: ProblemArrays,
    wanted: Sequence[int] | Mapping[int, int],
    room: Ints,
    weight: int,
    seed: int | Sequence[int],
) -> State:
    """Each job starts as soon after its ``wanted`` minute as it may. Its uses go in ``room``."""
    # Python reads lists several times faster than arrays.
    lists: Any = ProblemArrays._make(array.tolist() for array in tables)
    start = list(lists.earliest)
    for rank, job in enumerate(grid.jobs):
        before = lists.before[lists.before_from[rank] : lists.before_from[rank + 1]]
        ready = max([start[rank], *(start[other] + lists.duration[other] for other in before)])
        cell = min(max(ready, grid.up(wanted[job])), lists.latest[rank])
        while not lists.allowed[lists.calendar[rank] + cell]:
            cell += 1
        start[rank] = cell
    begin, end = lists.begins_by, lists.offset
    for use, closer in enumerate(lists.closer):
        openers = lists.openers[lists.openers_from[use] : lists.openers_from[use + 1]]
        begin[use] = min([begin[use], *(start[job] for job in openers)])
        end[use] += start[closer] if closer >= 0 else 0
        for row in {lists.row[use], lists.first_size[use]} - {-1}:
            room[row * grid.cells + begin[use] : row * grid.cells + end[use]] -= 1
    return State(
        ints(start),
        ints(begin),
        ints(end),
        size=tables.first_size.copy(),
        room=room,
        weight=np.full(len(room), weight, np.int32),
        overloaded=np.zeros(len(room), np.int32),
        moved=np.zeros(len(start) + 1, np.int32),
        old_start=np.full(len(start), -1, np.int32),
        changed=np.zeros(3 * len(begin), np.int32),
        stack=np.zeros(2 * (len(tables.before) + len(start)), np.int32),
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
            schedule.track_assignments[resource.name, use.train] = assigned
    return schedule
