"""Drive the compiled search for few shifts, and turn its arrays into schedules and back."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from humpyard.scheduling.parts import ANYONE, Agent, Duty
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.compiling import MachineCode
from humpyard.solvers.local.crews.staffing import improve, resume
from humpyard.solvers.local.crews.tables import (
    BEST,
    CREW,
    CURRENT,
    DEMAND,
    POOL,
    PROGRESS,
    STEP,
    CrewArrays,
    CrewGrid,
    CrewSettings,
    SearchArrays,
    ShortStaffTuning,
    Snapshots,
    StaffingTuning,
    crew_cell,
    lay_out_crews,
)
from humpyard.solvers.local.tables import (
    FAR,
    LocalTuning,
    example_types,
    first_state,
    lay_out,
    settings_of,
    timing_of,
)


def examples() -> dict[Callable[..., Any], tuple[object, ...]]:
    """Each entry point, with arguments of the types that it takes."""
    tables, state, settings = example_types()
    row: Any = np.zeros(1, np.int32)
    matrix: Any = np.zeros((1, 1), np.int32)
    crews = CrewArrays._make([row] * len(CrewArrays._fields))._replace(
        crews=np.zeros(1, CREW),
        demands=np.zeros(1, DEMAND),
        pools=np.zeros(1, POOL),
        progress=np.zeros(1, PROGRESS),
        steps=np.zeros(1, STEP),
        is_eligible=matrix.astype(np.uint8),
        walk=matrix,
        walk_after_break=matrix,
    )
    saved = Snapshots._make([matrix] * len(Snapshots._fields))
    tuning = _in_cells(StaffingTuning(), cell=1, tells_apart=False)
    search = SearchArrays(tables, state, 0, settings, crews, saved, tuning)
    return {improve: (search, 0, 0), resume: (search,)}


CODE = MachineCode(
    "crews", "few shifts", examples, ("humpyard.solvers.local", "humpyard.solvers.local.crews")
)


class CrewLocalSearch:
    """One line of search. It starts from a schedule, which may break the cap, or else from nothing.

    ``CODE`` must be loaded first.
    """

    def __init__(
        self, shared: CrewGrid, budget: Budget, number: int, start: Schedule | None = None
    ) -> None:
        self.shared, self.budget, grid = shared, budget, shared.grid
        problem = grid.problem
        tuning = budget.tuning(ShortStaffTuning if problem.allows_unstaffed else StaffingTuning)
        if _busiest_machine(problem) > tuning.busy_machine:
            tuning = replace(tuning, resource_cost=100)
        if problem.week:
            # A week that repeats has no two sides to a dropped shift.
            tuning = replace(tuning, half_period=problem.week[1] - problem.week[0])
        self._cap = problem.peak_limit
        local = tuning.timing
        # A temperature that grew as cells shrink would never let the last overloads go.
        settings = settings_of(local, grid.cell)._replace(temperature=tuning.temperature)
        free_units = np.append(grid.free_units(self._cap), np.zeros(shared.places, np.int32))
        wanted = start.starts if start else problem.worthwhile_starts()
        state = first_state(
            grid, shared.tables, wanted, free_units, local.weight, (budget.seed, number)
        )
        crews = CrewArrays._make(array.copy() for array in shared.empty)
        demands = crews.demands
        nobody = np.where(demands["owner"] < 0, demands["group"], -1)
        rows = (state.start, state.size, nobody, demands["group"], crews.crews["agents"])
        saved = Snapshots(*(np.tile(row.astype(np.int32), (3, 1)) for row in rows))
        in_cells = _in_cells(tuning, grid.cell, problem.tells_agents_apart)
        self._search = SearchArrays(
            shared.tables, state, grid.cells, settings, crews, saved, in_cells
        )
        self._progress = crews.progress[0]
        self._progress["trials"] = tuning.tabu
        self._progress["allows_unstaffed"] = problem.allows_unstaffed
        self._progress["gap_weight"] = local.weight
        if problem.allows_unstaffed:
            # Work with nobody is priced as a whole, against its quota, and not cell by cell.
            for crew in crews.crews[: len(problem.work_groups)]:
                state.weight[crew["base"] : crew["base"] + crew["last"]] = 0
        if start:
            self._write(start)
        self._resume(FAR)

    @property
    def fewest(self) -> int:
        """The shifts of its best plan, or ``FAR`` if it has none under its cap.

        Where work may go to nobody, this counts the cells of such work instead.
        """
        return int(self._progress["fewest"])

    def run(self, moves: int, floor: int) -> None:
        """Search for about so many moves, or until a plan has no more shifts than ``floor``.

        Where work may go to nobody, the floor is in minutes of such work instead.
        """
        progress, budget = self._progress, self.budget
        if progress["allows_unstaffed"]:
            floor //= self.shared.grid.cell
        first = int(progress["moves"])
        between_looks = budget.tuning(LocalTuning).moves_between_looks
        while (left := first + moves - int(progress["moves"])) > 0 and self.fewest > floor:
            if budget.over:
                break
            CODE.functions[improve](self._search, floor, min(left, between_looks))
        budget.charge(int(progress["moves"] - first) * budget.prices.per_move)

    def follow(self, leader: "CrewLocalSearch", cap: int | None = None) -> None:
        """Go on from a search's best plan. With a lower ``cap``, seek one with as many shifts."""
        for ours, theirs in zip(self._search.saved, leader._search.saved, strict=True):
            ours[CURRENT] = theirs[BEST]
        if cap is not None:
            change = self.shared.grid.free_units(cap) - self.shared.grid.free_units(self._cap)
            self._search.state.free_units[: len(change)] += change
            self._cap = cap
        self._resume(int(leader._search.saved.agents[BEST].sum()))

    def copy_best(self, leader: "CrewLocalSearch") -> None:
        """Another search's best plan becomes this one's."""
        for ours, theirs in zip(self._search.saved, leader._search.saved, strict=True):
            ours[BEST] = theirs[BEST]

    def best(self) -> Schedule:
        grid, saved, crews = self.shared.grid, self._search.saved, self._search.crews
        timing = timing_of(grid, saved.start[BEST], saved.size[BEST])
        work: dict[int, list[int]] = defaultdict(list)
        breaks = {}
        for job, crew in zip(crews.demands["job"].tolist(), saved.crew[BEST].tolist(), strict=True):
            if crew < len(grid.problem.work_groups):
                continue
            if job in timing.starts:
                work[crew].append(job)
            else:
                minute = grid.origin + grid.cell * int(saved.start[BEST, job])
                breaks[crew] = grid.problem.in_pool(int(crews.crews[crew]["pool"]), minute)
        pools, problem = crews.crews["pool"].tolist(), grid.problem
        if problem.tells_agents_apart:
            duties = [
                Duty(pools[crew], tuple(jobs), breaks.get(crew)) for crew, jobs in work.items()
            ]
            schedule = Schedule.of_duties(problem, timing.starts, duties)
        else:
            crew_of = {
                job: (Agent(pools[crew], ANYONE),) for crew, jobs in work.items() for job in jobs
            }
            schedule = Schedule(problem, timing.starts, crew_of=crew_of)
        schedule.track_assignments = timing.track_assignments
        return schedule

    def _resume(self, allowed: int) -> None:
        progress = self._progress
        progress["fewest"] = progress["quota"] = FAR
        progress["allowed"] = FAR if progress["allows_unstaffed"] else allowed
        CODE.functions[resume](self._search)

    def _write(self, schedule: Schedule) -> None:
        """Put a schedule's agents in the snapshot. Work that no longer fits is left to nobody."""
        grid, tables = self.shared.grid, self.shared.tables
        crews, saved = self._search.crews, self._search.saved
        start = saved.start[CURRENT]
        crew_of = saved.crew[CURRENT]
        agents = saved.agents[CURRENT]
        next_crew = crews.pools["first_crew"].copy()
        next_demand = crews.demands_from.copy()
        for pool, jobs, break_ in schedule.duties():
            if (index := next_crew[pool]) == crews.pools[pool]["last_crew"]:
                continue
            if grid.problem.tells_agents_apart:
                next_crew[pool] += 1
            agents[index] += 1
            crew = crews.crews[index]
            for job in jobs:
                begin = start[job] % grid.cells
                if crew["first"] <= begin <= crew["last"] - tables.duration[job]:
                    crew_of[next_demand[job]] = index
                    next_demand[job] += 1
            if break_ is not None:
                crew_of[crew["break_"]] = index
                job = crews.demands[crew["break_"]]["job"]
                cell = grid.up(break_) - grid.row_of(grid.problem.pools[pool].hours)[0]
                start[job] = np.clip(cell, tables.earliest[job], tables.latest[job])
        row_of = {(resource.name, size): row for row, (resource, size) in enumerate(grid.rows)}
        for rank, (row, use) in enumerate(grid.uses):
            resource = grid.rows[row][0]
            if resource.sizes and (
                assigned := schedule.track_assignments.get((resource.name, use.owner))
            ):
                saved.size[CURRENT, rank] = row_of[resource.name, assigned.size]


def _busiest_machine(problem: Problem) -> float:
    """The greatest share of the horizon for which a machine's units are in use."""
    opens, closes = problem.week or problem.horizon
    minutes = closes - opens
    shares = [
        sum(machine.jobs.values()) / (machine.units * minutes)
        for machine in problem.resources
        if machine.kind == "machine" and machine.units
    ]
    return max(shares, default=0.0)


def _in_cells(tuning: StaffingTuning, cell: int, tells_apart: bool) -> CrewSettings:
    def cells(minutes: int) -> int:
        return max(1, minutes // cell)

    return CrewSettings(
        aimed=tuning.aimed,
        resource_cost=tuning.resource_cost,
        pulled=tuning.pulled,
        slid=tuning.slid,
        filled=tuning.filled,
        exchanged=tuning.exchanged,
        swapped=tuning.swapped,
        displaced=tuning.displaced,
        traded=tuning.traded if tells_apart else 0,
        slide=cells(tuning.slide),
        run=tuning.run,
        reach=cells(tuning.reach),
        leap=cells(tuning.leap),
        scales=tuning.scales,
        patience=cells(tuning.patience),
        excess_offset=cells(tuning.excess_offset),
        tolerance=tuning.tolerance / cell,
        half_period=cells(tuning.half_period),
        focused=tuning.focused,
        focus=cells(tuning.focus),
        nearby=tuning.nearby,
        neighbourhood=cells(tuning.neighbourhood),
        unchanged=tuning.unchanged,
        anywhere=tuning.anywhere,
        tabu=tuning.tabu,
        noise=tuning.noise,
        blocked=tuning.blocked,
        trials=tuning.trials,
        stride=tuning.stride,
        gap_increment=tuning.gap_increment,
        tells_apart=tells_apart,
    )


# Local searches side by side, which now and then all go on from the best plan of any.


def crew_grid(problem: Problem, budget: Budget, cell: int) -> CrewGrid:
    """With cells of at most so many minutes."""
    grid, tables = lay_out(problem, range(len(problem.jobs)), crew_cell(problem, cell))
    return lay_out_crews(grid, tables, budget.tuning(StaffingTuning).run)


class Team:
    """Its rounds are counted in moves, so under an effort the clock decides nothing.

    Each search starts from one of the ``seeds``, in turn, or from nothing if there is none.
    """

    def __init__(
        self, problem: Problem, budget: Budget, cell: int, seeds: Sequence[Schedule] = ()
    ) -> None:
        self.budget = budget
        shared = crew_grid(problem, budget, cell)
        self.cell, self._fewest = shared.grid.cell, FAR
        self._searches = [
            CrewLocalSearch(shared, budget, number, seeds[number % len(seeds)] if seeds else None)
            for number in range(budget.batch)
        ]
        self._leader = self._searches[0]

    def run_round(self, moves: int, floor: int) -> Schedule | None:
        """So many moves each. Returns a plan if it is the best yet; one at ``floor`` will do."""
        with ThreadPoolExecutor(min(self.budget.workers, len(self._searches))) as threads:
            list(threads.map(lambda search: search.run(moves, floor), self._searches))
        leader = min(self._searches, key=lambda search: search.fewest)
        if leader.fewest >= self._fewest:
            return None
        self._leader, self._fewest = leader, leader.fewest
        for search in self._searches:
            if search.fewest > leader.fewest:
                search.follow(leader)
        return leader.best()

    def lower_cap(self, cap: int) -> None:
        """From now on, seek a plan within this cap, with no more shifts than the best."""
        self._fewest = FAR
        for search in self._searches:
            search.follow(self._leader, cap)
