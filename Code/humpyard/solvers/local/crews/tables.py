"""Agents and their work as flat arrays, beside those of the timing.

A *crew* is a row of cells, like a resource's: a whole pool where its agents are alike, and else one
agent. The first crews, one for each site, have no agents and hold the work that nobody does yet.
A *seat* is a job's need for one agent. A break is a job too, whose seat never changes its crew.
"""

from dataclasses import dataclass
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from humpyard.scheduling.parts import Pool
from humpyard.scheduling.problem import Problem
from humpyard.solvers.local.tables import (
    CellGrid,
    Ints,
    ProblemArrays,
    Settings,
    State,
    coarsest_cell,
    ints,
)

Records = Any
"""An array with named fields. Compiled code reads them as attributes."""


def _fields(*names: str) -> "np.dtype[np.void]":
    return np.dtype([(name, np.int32) for name in names], align=True)


CREW = _fields(
    *("first", "last"),  # Its hours.
    "base",  # Where cell 0 of its row would be, in ``State.room``.
    "pool",
    "agents",
    "rest",  # The seat of its break, or -1.
    "walks",  # Whether it knows two sites that are some way apart.
    *("seats_from", "seats", "most_seats"),  # Its part of ``CrewArrays.members``.
)
SEAT = _fields(
    "job",
    *(
        "crew",
        "position",
    ),  # The crew is -1 during a move. The position is in ``CrewArrays.members``.
    *("begin", "end"),
    "site",  # A break has one too, so that a gap with a break in it must also hold the walk.
    "owner",  # For a break, its crew; otherwise -1.
    "wish",  # The crew that the move in hand means it for, or -1.
    *("old_crew", "old_site"),
)
POOL = _fields("first_crew", "last_crew", "day", "changed_at")
PROGRESS = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("since", "until"),  # The cells in which overloads are being removed.
            *("overloads", "excess"),  # As last counted: places, and units times cells.
            "kept_excess",  # That of the snapshot ``CURRENT``.
            *("shifts", "allowed", "fewest"),  # Now; at most; and in the snapshot ``BEST``.
            *("moves", "rounds", "trials"),
            *("age", "failures"),  # Trials since a shift was dropped, and drops given up.
        )
    ],
    align=True,
)
BEST, CURRENT, TRIAL = range(3)
"""The snapshots: the best plan, the state that trials start from, and the best of one trial."""


class CrewArrays(NamedTuple):
    crews: Records
    seats: Records
    pools: Records
    progress: Records
    """It has one record."""
    seats_from: Ints
    """By job, where its seats begin."""
    members: Ints
    knows: NDArray[np.uint8]
    """By crew and site."""
    walk: Ints
    """By two sites."""
    spare: Ints
    """By roster and day, the agents who may still be called in."""
    on_duty: Ints
    """The crews that have agents, in order of start."""
    first_on_duty: Ints
    """By cell: those from this rank up to ``last_on_duty`` may be at work then."""
    last_on_duty: Ints
    overloaded_crew: Ints
    """Beside ``State.overloaded``: whose each place is, or -1 for a resource's."""
    steps: Ints
    """Rows of a seat, a start and a crew, which together make up the next move."""


class Snapshots(NamedTuple):
    """Each array has a row for each snapshot."""

    start: Ints
    size: Ints
    crew: Ints
    site: Ints
    agents: Ints


class CrewSettings(NamedTuple):
    """The values of ``StaffingTuning``, with its minutes counted in cells."""

    aimed: int
    slid: int
    filled: int
    exchanged: int
    traded: int
    slide: int
    run: int
    reach: int
    leap: int
    scales: int
    patience: int
    least_excess: int
    tolerance: float
    half_period: int
    focused: int
    focus: int
    nearby: int
    neighbourhood: int
    unchanged: int
    tabu: int
    noise: int
    blocked: int
    trials: int
    tells_apart: bool


class Search(NamedTuple):
    """All that the compiled code reads and changes."""

    tables: ProblemArrays
    state: State
    cells: int
    settings: Settings
    crews: CrewArrays
    saved: Snapshots
    tuning: CrewSettings


# Lay a problem's pools and jobs out as crews and seats.


def crew_cell(problem: Problem, longest: int) -> int:
    """The most minutes, up to ``longest``, on whose multiples all the rules fall."""
    times = {minute for pool in problem.pools for minute in (*pool.hours, pool.break_minutes)}
    times |= {m for pool in problem.pools if pool.break_minutes for m in pool.break_starts}
    whole = gcd(coarsest_cell(problem, range(len(problem.jobs))), *times, *problem.walks.values())
    return max(cell for cell in range(1, longest + 1) if whole % cell == 0)


@dataclass(frozen=True)
class CrewGrid:
    """Says which crew and seat is which. ``tables`` has the breaks after the problem's jobs."""

    grid: CellGrid
    tables: ProblemArrays
    empty: CrewArrays
    """Nobody is on duty or seated in it. Each search takes a copy."""
    places: int
    """The cells of all the crews' rows, which follow those of the resources."""


def lay_out_crews(grid: CellGrid, tables: ProblemArrays, longest_run: int) -> CrewGrid:
    """The cell must be one that ``crew_cell`` allows."""
    problem, sites = grid.problem, grid.problem.staffed_sites
    walk = [[problem.walks.get((a, b), 0) // grid.cell for b in sites] for a in sites]
    seats = [
        {"job": index, "site": sites.index(job.site), "owner": -1}
        for index, job in enumerate(problem.jobs)
        for _ in range(job.agents)
    ]
    nobody = {"first": 0, "last": grid.cells, "pool": -1, "rest": -1, "most_seats": len(seats)}
    crews, knows = [nobody] * len(sites), np.eye(len(sites), dtype=np.uint8).tolist()
    days = {pool.roster_day: pool.agents for pool in problem.pools}
    day_ranks, demand = {day: rank for rank, day in enumerate(days)}, _Demand(problem)
    pools: list[dict[str, int]] = []
    breaks: list[tuple[int, ...]] = []
    for index, pool in enumerate(problem.pools):
        first, last = grid.down(pool.start), grid.down(pool.end)
        count, most_seats = demand.crews_of(pool)
        pools.append({"first_crew": len(crews), "last_crew": len(crews) + count})
        pools[-1]["day"] = day_ranks[pool.roster_day]
        known = [int(site in pool.sites) for site in sites]
        walks = any(pool.sites.issuperset(pair) for pair in problem.walks)
        for _ in range(count):
            crew = {"first": first, "last": last, "pool": index, "walks": walks, "rest": -1}
            if pool.break_minutes:
                crew["rest"], job = len(seats), len(problem.jobs) + len(breaks)
                seats.append({"job": job, "site": known.index(1), "owner": len(crews)})
                breaks.append((pool.break_minutes // grid.cell, *map(grid.down, pool.break_starts)))
            crews.append(crew | {"most_seats": most_seats})
            knows.append(known)
    crew_records, seat_records = _records(crews, CREW), _records(seats, SEAT)
    lengths, most_seats = crew_records["last"] - crew_records["first"], crew_records["most_seats"]
    crew_records["base"] = len(tables.first_near) + np.cumsum(lengths) - crew_records["last"]
    crew_records["seats_from"] = np.cumsum(most_seats) - most_seats
    seat_records["crew"] = seat_records["wish"] = -1
    jobs = np.arange(len(problem.jobs) + len(breaks) + 1)
    empty = CrewArrays(
        crew_records,
        seat_records,
        _records(pools, POOL),
        np.zeros(1, PROGRESS),
        seats_from=np.searchsorted(seat_records["job"], jobs).astype(np.int32),
        members=np.zeros(most_seats.sum(), np.int32),
        knows=np.array(knows, np.uint8),
        walk=np.array(walk, np.int32),
        spare=ints(days.values()),
        on_duty=np.zeros(len(crews), np.int32),
        first_on_duty=np.zeros(grid.cells, np.int32),
        last_on_duty=np.zeros(grid.cells, np.int32),
        overloaded_crew=np.zeros(len(tables.first_near) + lengths.sum(), np.int32),
        steps=np.zeros((len(seats) + longest_run, 3), np.int32),
    )
    return CrewGrid(grid, _with_breaks(tables, breaks, grid.cells), empty, int(lengths.sum()))


class _Demand:
    """How much work could fall in a pool's hours, which limits the room that is kept for it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        staffed = [
            pair for pair in zip(problem.jobs, problem.windows, strict=True) if pair[0].agents
        ]
        self._sites = {job.site for job, _ in staffed}
        self._shortest = min(job.duration for job, _ in staffed)
        self._earliest = np.sort([first for job, (first, _) in staffed for _ in range(job.agents)])
        self._latest = np.sort([last for job, (_, last) in staffed for _ in range(job.agents)])

    def crews_of(self, pool: Pool) -> tuple[int, int]:
        """The number of its crews, and the most seats in each, with one to spare for a break."""
        seats = int(self._earliest.searchsorted(pool.end) - self._latest.searchsorted(pool.start))
        has_no_break = pool.break_minutes and pool.break_starts[0] > pool.break_starts[1]
        if not seats or has_no_break or self._sites.isdisjoint(pool.sites):
            return 0, 0
        if not self.problem.tells_agents_apart:
            return 1, seats + 2
        return min(pool.agents, seats), min(
            seats, 2 * (pool.end - pool.start) // self._shortest
        ) + 2


def _with_breaks(tables: ProblemArrays, breaks: list[tuple[int, ...]], cells: int) -> ProblemArrays:
    """A break waits for no job and uses no resource, and its calendar is always open."""
    lengths, earliest, latest = np.array(breaks, np.int32).reshape(-1, 3).T

    def extended(array: Ints, value: int) -> Ints:
        return np.append(array, np.full(len(breaks), value, np.int32))

    return tables._replace(
        duration=np.append(tables.duration, lengths),
        earliest=np.append(tables.earliest, earliest),
        latest=np.append(tables.latest, latest),
        calendar=extended(tables.calendar, len(tables.allowed)),
        allowed=np.append(tables.allowed, np.ones(cells, np.uint8)),
        before_from=extended(tables.before_from, len(tables.before)),
        after_from=extended(tables.after_from, len(tables.after)),
        uses_from=extended(tables.uses_from, len(tables.uses)),
    )


def _records(rows: list[dict[str, int]], dtype: "np.dtype[np.void]") -> Records:
    return np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows], dtype)
