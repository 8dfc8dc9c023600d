"""Drive the compiled moves: from any timing to one that keeps to the resources, under a cap."""

from collections.abc import Callable, Collection
from typing import Any

from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.compiling import MachineCode
from humpyard.solvers.local.moves import relieve
from humpyard.solvers.local.tables import (
    LocalTuning,
    coarsest_cell,
    example_types,
    first_state,
    lay_out,
    settings_of,
    timing_of,
)


def examples() -> dict[Callable[..., Any], tuple[object, ...]]:
    tables, state, settings = example_types()
    return {relieve: (tables, state, 0, settings, 0, 0)}


CODE = MachineCode("peak", "few tracks", examples, ("humpyard.solvers.local",))


class LocalSearch:
    """It keeps its timing and its weights from one call to the next, so a lower cap starts well.

    ``CODE`` must be loaded before it searches.
    """

    def __init__(self, problem: Problem, searched: Collection[int], budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        tuning = budget.tuning(LocalTuning)
        self.grid, self._tables = lay_out(problem, searched, coarsest_cell(problem, searched))
        moves = max(tuning.moves, int(tuning.moves_per_job * len(searched)))
        self._settings = settings_of(tuning, self.grid.cell)._replace(moves=moves)
        self._cap, self._rounds = problem.peak_limit, 0
        wanted = problem.worthwhile_starts()
        free_units = self.grid.free_units(self._cap)
        self._state = first_state(
            self.grid, self._tables, wanted, free_units, tuning.weight, budget.seed
        )

    def search(
        self, cap: int, moves: int, until: Callable[[], bool]
    ) -> tuple[Schedule | None, int]:
        """A schedule of the searched jobs, if found within about so many moves; and those made."""
        grid, state, settings = self.grid, self._state, self._settings
        state.free_units[:] += grid.free_units(cap) - grid.free_units(self._cap)
        self._cap, first = cap, self._rounds
        rounds = max(1, self.budget.tuning(LocalTuning).moves_between_looks // settings.moves)
        while (self._rounds - first) * settings.moves < moves and not until():
            used = CODE.functions[relieve](
                self._tables, state, grid.cells, settings, self._rounds, rounds
            )
            self._rounds += used
            if used < rounds:
                made = (self._rounds - first) * settings.moves
                return timing_of(grid, state.start, state.size), made
        return None, (self._rounds - first) * settings.moves

    def hardest_minutes(self, count: int, apart: int) -> list[int]:
        """When overloads have weighed most of late: times at which the cap may be impossible."""
        grid = self.grid
        weights = self._state.weight.reshape(-1, grid.cells).max(axis=0) - self._settings.weight
        minutes: list[int] = []
        while len(minutes) < count and weights[cell := int(weights.argmax())] > 0:
            minutes.append(grid.origin + cell * grid.cell)
            weights[max(0, cell - apart // grid.cell) : cell + apart // grid.cell + 1] = 0
        return minutes
