"""Agents and their work as flat arrays, beside those of the timing.

A *crew* is a row of cells, like a resource's: a whole pool where its agents are alike, and else one
agent. The first crews, one for each work group, have no agents and hold the work that nobody does
yet. A *demand* is a job's need for one agent. A break is a job too, whose demand keeps its crew.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, product
from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from humpyard.clock import DAY, HOUR
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.shift_rules import FEW_IN_A_SHIFT
from humpyard.solvers.kernels import Records, record_type
from humpyard.solvers.local.tables import (
    FAR,
    CellGrid,
    Ints,
    LocalTuning,
    ProblemArrays,
    Settings,
    State,
    ints,
)

CREW = record_type(
    "first",  # The first cell of its hours.
    "last",  # The cell after them.
    "base",  # Where cell 0 of its row would be, in ``State.free_units``.
    "pool",
    "agents",
    "break_",  # The demand of its break, or -1.
    "has_walks",  # Whether it may work at two locations that are some way apart.
    "demands_from",  # Where its demands begin in ``CrewArrays.members``.
    "demands",  # How many it has.
    "work",  # The cells of its jobs, in all.
    "max_work",  # The most that it may have. The place after its last cell prices any more.
    "most_demands",  # How many there is space for.
)
DEMAND = record_type(
    "job",
    "crew",  # It is -1 during a move.
    "position",  # In ``CrewArrays.members``.
    "begin",  # A cell of its crew's row: where time repeats, not the job's own cell on the line.
    "end",
    "group",  # A break has one too, so that a gap with a break in it must also hold the walk.
    "kind",  # The same for jobs that are the same step of two trains; -1 for a break.
    "previous",  # The first demand of its train's job before, or -1.
    "next",  # The same for the job after.
    "owner",  # For a break, its crew; otherwise -1.
    "preferred_crew",  # The one that the move in hand means it for, or -1.
    "old_crew",
    "old_group",
)
POOL = record_type(
    "first_crew",
    "last_crew",
    "day",  # Its roster and day, in ``CrewArrays.spare``.
    "changed_at",  # The trial in which it last gained or lost an agent.
    "wanted",  # In a steered search: the agents that it is to have.
    "worth",  # In a steered search: what one more is worth, or below 0 if it cannot have one.
    "loss",  # In a steered search: what it would cost to have one fewer.
)
STEP = record_type("demand", "start", "crew")
PROGRESS = record_type(
    "since",  # The first cell of the period in which overloads are being removed.
    "until",
    "overloads",  # The overloaded places, as last counted.
    "excess",  # Their units times cells.
    "kept_excess",  # That of the snapshot ``CURRENT``.
    "shifts",
    "allowed",  # The most shifts that the search may have now.
    "fewest",  # The shifts of the snapshot ``BEST`` or, with ``allows_unstaffed``, its gaps.
    "allows_unstaffed",  # Whether work with nobody is an overload only beyond the quota.
    "gaps",  # The cells of work with nobody.
    "quota",  # The most of those that the search may have now.
    "gap_weight",  # What each cell beyond it costs.
    "moves",
    "rounds",
    "trials",
    "age",  # Trials since a shift was dropped.
    "failures",  # Drops that were given up.
    "is_steered",  # Whether Python chooses the agents. The next three tell it how a trial went.
    "is_kept",
    "has_fitted",  # Whether no overload is left anywhere.
    "focus",  # The cell of one of the overloads.
    kind=np.int64,
)
_MOST_ROUNDING = 0.01
"""The share of the shifts that may be lost to longer cells, with which a search is much quicker."""

BEST, CURRENT, TRIAL = range(3)
"""The snapshots: the best plan, what a rejected trial goes back to, and the best of a trial."""


class CrewArrays(NamedTuple):
    crews: Records
    demands: Records
    pools: Records
    progress: Records
    """It has one record."""
    demands_from: Ints
    """By job, where its demands begin."""
    members: Ints
    """The demands of each crew in turn."""
    is_eligible: NDArray[np.uint8]
    """By crew and work group."""
    walk: Ints
    """By two work groups, the cells that it takes from the first to the second."""
    walk_after_break: Ints
    """The same from a break: more, if the way through the break's location is a short cut."""
    spare: Ints
    """By roster and day, the agents who may still be called in."""
    on_duty: Ints
    """The crews that have agents, in order of start."""
    first_on_duty: Ints
    """By cell: those from this rank up to ``last_on_duty`` may be at work then."""
    last_on_duty: Ints
    overloaded_crew: Ints
    """Beside ``State.overloaded``: whose each place is, or -1 for a resource's."""
    steps: Records
    """Together they make up the next move."""
    moved_demands: Ints
    """Those of the jobs that the move in hand has touched."""


class Snapshots(NamedTuple):
    """Each array has a row for each snapshot."""

    start: Ints
    size: Ints
    crew: Ints
    group: Ints
    agents: Ints


_TIMING = LocalTuning(moves=500, weight=100, increment=18, decay_rounds=15)


@dataclass(frozen=True)
class StaffingTuning:
    """The local search for few shifts, tuned on the real week. Most values matter little."""

    timing: LocalTuning = _TIMING
    """Its weights, which fade sooner than those for the peak, and its moves for resources."""
    temperature: float = 25.0
    """The cost that a move may easily add: a quarter of a cell's. At 80, overloads never go."""
    aimed: int = 10
    """Percent of moves for a job in an overload. The others bring idle time from further off."""
    resource_cost: int = 40
    """Percent of its weight that a machine's or a site's overload costs a move. A train stands for
    hours, so at full price no move would dare to overfill a site on its way to a better plan."""
    busy_machine: float = 0.5
    """A machine's share of use beyond which the full price is paid, since slots are then scarce."""
    pulled: int = 0
    """Percent of moves that fetch work that nobody does, from anywhere."""
    slid: int = 30
    """Percent of moves that slide a run of jobs."""
    filled: int = 20
    """Percent of moves that put a job in idle time."""
    exchanged: int = 25
    """Percent of moves that exchange a job for others."""
    swapped: int = 10
    """Percent of moves in which two trains change places."""
    displaced: int = 0
    """Percent of moves in which a job takes the place of others, which may be left to nobody."""
    traded: int = 5
    """Percent of moves in which two agents trade work. The rest put a job anywhere."""
    slide: int = 15
    """Minutes of a slide at most: a usual machine's slot."""
    run: int = 8
    """Jobs in a slide at most: most of a shift."""
    reach: int = 1000
    """Minutes from an overload within which jobs are moved: two shifts. Less is clearly worse."""
    leap: int = 640
    """Minutes that a job jumps at most, which reaches any part of the next shift."""
    scales: int = 3
    """Halvings of that leap that are drawn between, since short leaps succeed more often."""
    patience: int = 1250
    """A trial ends once its rounds without gain, times its minutes of overload, come to this."""
    excess_offset: int = 25
    """Minutes added to that overload, so that the smallest does not get endless rounds."""
    tolerance: float = 45.0
    """Minutes of overload that a trial may easily add, and yet be kept. At 100, it drifts off."""
    half_period: int = 5 * DAY
    """Minutes on each side of a dropped shift in which others move, so that the cost is linear."""
    focused: int = 70
    """Percent of trials that call an agent in near an overload, which may need that very one."""
    focus: int = 2 * HOUR
    """Minutes that count as near it. They are doubled up to three times, by chance."""
    nearby: int = 50
    """Percent of trials that send an agent home near that one, so that work need not travel."""
    neighbourhood: int = 500
    """Minutes that count as near there: a shift. They are doubled up to twice, by chance."""
    unchanged: int = 10
    """Percent of trials that keep the agents, in case it is the timing that needs longer."""
    anywhere: int = 0
    """Percent of trials that give an agent to any pool at all. It suits shifts that are free."""
    tabu: int = 3
    """Trials for which a pool is left alone after a change, so that it is not undone at once."""
    noise: int = 10
    """Percent by which the worth of an agent is blurred, so that close rivals take turns."""
    blocked: int = 70
    """Percent of that worth that counts if the roster must give up another shift that day."""
    trials: int = 40
    """Trials after which the first dropped shift is given back. Later ones get more."""
    stride: int = 4
    """The quota of work with nobody falls by one part in so many of its distance from the bound."""
    gap_increment: int = 5
    """What a cell of work beyond that quota gains in cost, each time that it is still there."""


@dataclass(frozen=True)
class ShortStaffTuning(StaffingTuning):
    """The same search where work may be left to nobody, which takes two more kinds of move."""

    pulled: int = 10
    slid: int = 25
    exchanged: int = 20
    displaced: int = 10
    anywhere: int = 70
    tolerance: float = 35.0
    resource_cost: int = 30


class CrewSettings(NamedTuple):
    """The values of ``StaffingTuning``, with its minutes counted in cells."""

    aimed: int
    resource_cost: int
    pulled: int
    slid: int
    filled: int
    exchanged: int
    swapped: int
    displaced: int
    traded: int
    slide: int
    run: int
    reach: int
    leap: int
    scales: int
    patience: int
    excess_offset: int
    tolerance: float
    half_period: int
    focused: int
    focus: int
    nearby: int
    neighbourhood: int
    unchanged: int
    anywhere: int
    tabu: int
    noise: int
    blocked: int
    trials: int
    tells_apart: bool
    stride: int
    gap_increment: int


class SearchArrays(NamedTuple):
    """All that the compiled code reads and changes."""

    tables: ProblemArrays
    state: State
    cells: int
    settings: Settings
    crews: CrewArrays
    saved: Snapshots
    tuning: CrewSettings


# Lay a problem's pools and jobs out as crews and demands.


def crew_cell(problem: Problem, longest: int) -> int:
    """The most minutes, up to ``longest``, to which the problem can be rounded at little loss."""
    slots = {job.calendar.step for job in problem.jobs if job.calendar.step > 1}
    breaks = [pool for pool in problem.pools if pool.break_minutes]
    exact = gcd(
        DAY, *slots, *(m for pool in breaks for m in (pool.break_minutes, *pool.break_starts))
    )
    cells = (cell for cell in range(longest, 1, -1) if exact % cell == 0)
    return next((cell for cell in cells if _rounding_loss(problem, cell) <= _MOST_ROUNDING), 1)


def _rounding_loss(problem: Problem, cell: int) -> float:
    """The share of the shifts that whole cells waste, or 1 if a shift would hold a job fewer."""
    durations = Counter(job.duration for job in problem.jobs if job.agents)
    rounded = {minutes: minutes + -minutes % cell for minutes in durations}
    for capacity in {rules.capacity for rules in problem.shift_rules}:
        for minutes, longer in rounded.items():
            if capacity // longer < min(capacity // minutes, FEW_IN_A_SHIFT):
                return 1.0
    work = sum(minutes * jobs for minutes, jobs in durations.items())
    rounded_work = sum(rounded[minutes] * jobs for minutes, jobs in durations.items())
    hours = sum(pool.end - pool.start for pool in problem.pools)
    hours_lost = sum(-pool.start % cell + pool.end % cell for pool in problem.pools)
    return (rounded_work - work) / max(1, work) + hours_lost / max(1, hours)


@dataclass(frozen=True)
class CrewGrid:
    """Says which crew and demand is which. ``tables`` has the breaks after the problem's jobs."""

    grid: CellGrid
    tables: ProblemArrays
    empty: CrewArrays
    """Nobody is on duty or assigned in it. Each search takes a copy."""
    places: int
    """The cells of all the crews' rows, which follow those of the resources."""


def lay_out_crews(grid: CellGrid, tables: ProblemArrays, longest_run: int) -> CrewGrid:
    """The cell must be one that ``crew_cell`` allows."""
    problem, groups = grid.problem, grid.problem.work_groups
    rows = _CrewRows(grid)
    # Crews are listed in order of start, and a row need not begin with the first pool.
    for number in sorted(range(len(problem.pools)), key=rows.first_cell):
        rows.add_pool(number)
    crews, demands = _records(rows.crews, CREW), _records(rows.demands, DEMAND)
    lengths = crews["last"] + 1 - crews["first"]
    most_demands = crews["most_demands"]
    resource_places, crew_places = len(tables.first_near), int(lengths.sum())
    crews["base"] = resource_places + np.cumsum(lengths) - lengths - crews["first"]
    crews["demands_from"] = np.cumsum(most_demands) - most_demands
    demands["crew"] = demands["preferred_crew"] = -1
    jobs = np.arange(len(problem.jobs) + len(rows.breaks) + 1)
    walk = np.zeros((len(groups), len(groups)), np.int32)
    for (row, one), (column, other) in product(enumerate(groups), repeat=2):
        walk[row, column] = grid.cells_in(problem.walks.get((one.location, other.location), 0))
    # From any a to b, walk[a, break] + walk_after_break[break, b] >= walk[a, b].
    walk_after_break = (walk[:, None, :] - walk[:, :, None]).max(axis=0)
    empty = CrewArrays(
        crews=crews,
        demands=demands,
        pools=_records([rows.pools[number] for number in sorted(rows.pools)], POOL),
        progress=np.zeros(1, PROGRESS),
        demands_from=np.searchsorted(demands["job"], jobs).astype(np.int32),
        members=np.zeros(most_demands.sum(), np.int32),
        is_eligible=np.array(rows.is_eligible, np.uint8),
        walk=walk,
        walk_after_break=walk_after_break,
        spare=ints(rows.roster_limits.values()),
        on_duty=np.zeros(len(crews), np.int32),
        first_on_duty=np.zeros(grid.cells, np.int32),
        last_on_duty=np.zeros(grid.cells, np.int32),
        overloaded_crew=np.zeros(resource_places + crew_places, np.int32),
        steps=np.zeros(len(demands) + longest_run, STEP),
        moved_demands=np.zeros(len(demands), np.int32),
    )
    return CrewGrid(grid, _with_breaks(tables, rows.breaks, grid.cells), empty, crew_places)


class _CrewRows:
    """The records of crews, demands and pools, as they are listed."""

    def __init__(self, grid: CellGrid) -> None:
        self.grid, self.problem = grid, grid.problem
        groups = self.problem.work_groups
        self.demands = list(_demands_of(self.problem))
        # Where time repeats, a job may run past the end of the row. Only nobody can do it then.
        longest = max(job.duration for job in self.problem.jobs)
        nobody = {
            "last": grid.cells + (grid.cells_in(longest) if grid.period else 0),
            "pool": -1,
            "break_": -1,
            "max_work": FAR,
            "most_demands": len(self.demands),
        }
        self.crews = [nobody] * len(groups)
        self.is_eligible = [[group == own for group in groups] for own in groups]
        self.roster_limits = {pool.roster_day: pool.agents for pool in self.problem.pools}
        self.pools: dict[int, dict[str, int]] = {}
        self.breaks: list[tuple[int, ...]] = []
        """The length, the earliest start and the latest start of each."""
        self._day_ranks = {day: rank for rank, day in enumerate(self.roster_limits)}
        self._workload = _Workload(self.problem)

    def first_cell(self, number: int) -> int:
        _, (first, _) = self.grid.row_of(self.problem.pools[number].hours)
        return first

    def add_pool(self, number: int) -> None:
        grid, pool = self.grid, self.problem.pools[number]
        row_begins, (first, last) = grid.row_of(pool.hours)
        length = pool.break_minutes // grid.cell
        earliest, latest = (grid.down(minute) - row_begins for minute in pool.break_starts)
        break_ = length, max(earliest, 0), min(latest, grid.cells - length)
        count, most_demands = self._workload.crews_of(number)
        if length and break_[1] > break_[2]:
            count = 0
        first_crew, day = len(self.crews), self._day_ranks[pool.roster_day]
        self.pools[number] = {"first_crew": first_crew, "last_crew": first_crew + count, "day": day}
        is_eligible = [number in group.eligible_pools for group in self.problem.work_groups]
        has_walks = self.problem.has_walks(number)
        for _ in range(count):
            crew = {
                "first": first,
                "last": last,
                "pool": number,
                "has_walks": has_walks,
                "break_": self._add_break(break_, is_eligible.index(True)) if length else -1,
                "max_work": pool.max_work // grid.cell if pool.has_work_cap else FAR,
                "most_demands": most_demands,
            }
            self.crews.append(crew)
            self.is_eligible.append(is_eligible)

    def _add_break(self, break_: tuple[int, int, int], group: int) -> int:
        """Add the break of the next crew, and return its demand."""
        job = len(self.problem.jobs) + len(self.breaks)
        self.demands.append(
            {
                "job": job,
                "group": group,
                "owner": len(self.crews),
                "kind": -1,
                "previous": -1,
                "next": -1,
            }
        )
        self.breaks.append(break_)
        return len(self.demands) - 1


def _demands_of(problem: Problem) -> Iterator[dict[str, int]]:
    jobs, kinds = problem.jobs, dict[tuple[object, ...], int]()
    first_demand = list(accumulate((job.agents for job in jobs), initial=0))

    def demand_in(chain: range, job: int) -> int:
        return first_demand[job] if job in chain and jobs[job].agents else -1

    for index, job in enumerate(jobs):
        chain = problem.chain[job.owner]
        demand = {
            "job": index,
            "group": problem.work_groups.index(job.work_group) if job.agents else -1,
            "kind": kinds.setdefault(
                (job.work_group, job.duration, index - chain.start), len(kinds)
            ),
            "previous": demand_in(chain, index - 1),
            "next": demand_in(chain, index + 1),
            "owner": -1,
        }
        yield from [demand] * job.agents


class _Workload:
    """How much work could fall in a pool's hours, which limits the space that is kept for it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        staffed = [
            pair for pair in zip(problem.jobs, problem.windows, strict=True) if pair[0].agents
        ]
        self._shortest = min(job.duration for job, _ in staffed)
        self._earliest = np.sort([first for job, (first, _) in staffed for _ in range(job.agents)])
        self._latest = np.sort([last for job, (_, last) in staffed for _ in range(job.agents)])

    def crews_of(self, number: int) -> tuple[int, int]:
        """How many crews a pool has, and the most demands in each, with space for a break."""
        pool = self.problem.pools[number]
        demands = int(self._earliest.searchsorted(pool.end) - self._latest.searchsorted(pool.start))
        if self.problem.week:
            near = self.problem.jobs_during(*pool.hours)
            demands = sum(self.problem.jobs[job].agents for job in near)
        if not demands or not self.problem.groups_of(number):
            return 0, 0
        if not self.problem.tells_agents_apart:
            return 1, demands + 2
        # An agent may be overloaded for a while, with up to twice what a shift holds.
        most = min(demands, 2 * (pool.end - pool.start) // self._shortest)
        return min(pool.agents, demands), most + 2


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
