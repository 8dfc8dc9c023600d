"""Drive the compiled moves: cool again and again, and keep the plan that re-humps fewest."""

from collections.abc import Callable, Iterator, Set
from dataclasses import replace
from math import sqrt
from typing import Any

from humpyard.scheduling.parts import NEVER
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.compiling import MachineCode
from humpyard.solvers.local.mixing.moves import Search, anneal
from humpyard.solvers.local.mixing.tables import (
    AnnealingTuning,
    MixingLayout,
    Shares,
    first_mixing_state,
    mixing_example_types,
)
from humpyard.solvers.local.tables import (
    CellGrid,
    LocalTuning,
    ProblemArrays,
    coarsest_cell,
    example_types,
    first_state,
    lay_out,
    settings_of,
    timing_of,
)


def examples() -> dict[Callable[..., Any], tuple[object, ...]]:
    tables, state, settings = example_types()
    mixing, ways, shares = mixing_example_types()
    return {anneal: (Search(tables, state, mixing, ways, 0), settings, shares, 0, 0, 0)}


CODE = MachineCode(
    "mixing",
    "few wagons re-humped",
    examples,
    ("humpyard.solvers.local", "humpyard.solvers.local.mixing"),
)


class Annealing:
    """It starts with no row mixed, however crowded that is. ``CODE`` must be loaded to search.

    The problem must have a row, a pull-back that can be made, and its stock in the order of its
    blocks. Each ``stream`` differs.
    """

    def __init__(
        self, problem: Problem, searched: Set[int], budget: Budget, stream: int = 0
    ) -> None:
        self.problem, self.budget = problem, budget
        self.tuning = tuning = budget.tuning(AnnealingTuning)
        self.grid, tables = _lay_out(problem, searched - problem.ruled_out)
        self._layout = MixingLayout(self.grid)
        local, cell = budget.tuning(LocalTuning), self.grid.cell
        self._settings = settings_of(local, cell)._replace(
            moves=max(local.moves, int(local.moves_per_job * len(searched))),
            decay_rounds=tuning.decay_rounds,
        )
        self._shares = Shares(
            aimed=tuning.aimed,
            delaying=tuning.delaying,
            opening=tuning.opening,
            switching=tuning.switching,
            mixing=tuning.mixing,
        )
        weight, free_units = self._settings.weight, self.grid.free_units(problem.peak_limit)
        state = first_state(
            self.grid,
            tables,
            problem.worthwhile_starts(),
            free_units,
            weight,
            (budget.seed, stream),
        )
        mixing = self._layout.tables()
        # Every pull-back is made at first, since each then holds its machines.
        ways = first_mixing_state(mixing, [True] * len(mixing.hump), weight)
        self._search = Search(tables, state, mixing, ways, self.grid.cells)
        self._route_every_train()
        self._rounds = self._cooling_began = 0
        self._coolings_best = NEVER
        """The fewest wagons that a plan of this cooling re-humps."""
        self._growth = self._hardness = 1.0
        """The factors on a cooling's moves, and on its costs."""

    def _route_every_train(self) -> None:
        """The first move does that, if it finds their jobs touched."""
        state, targets = self._search.state, self._search.mixing.target
        state.moved[: len(targets)] = targets
        state.old_start[targets] = state.start[targets]
        state.moved_count[0] = len(targets)

    def better_than(self, best: float, moves: int, until: Callable[[], bool]) -> Iterator[Schedule]:
        """Ever better schedules of the searched jobs, within about so many moves."""
        looks = self.budget.tuning(LocalTuning).moves_between_looks // self._settings.moves + 1
        last = self._rounds + moves // self._settings.moves
        while self._rounds <= last and not until():
            self._cool()
            # No plan is taken until the first round has routed the trains.
            under = self._coolings_best if self._rounds else 0
            arguments = self._search, self._settings, self._shares, self._rounds, looks, under
            used = CODE.functions[anneal](*arguments)
            self._rounds += used
            if used < looks:
                self._coolings_best = int(self._search.ways.rehumped.sum())
                if self._coolings_best < best:
                    best = self._coolings_best
                    yield self._schedule()

    def _cool(self) -> None:
        """The temperature falls and the weights rise. At the end, a longer cooling begins."""
        tuning, cell = self.tuning, self.grid.cell
        rounds = self._growth * tuning.moves_per_job * len(self.grid.jobs) / self._settings.moves
        done = (self._rounds - self._cooling_began) / rounds
        if done > 1:
            if self._coolings_best == NEVER:
                self._hardness = min(self._hardness * tuning.hardening, tuning.most_hardening)
            else:
                self._hardness = max(1, self._hardness / sqrt(tuning.hardening))
                self._growth = min(self._growth * tuning.growth, tuning.most_growth)
            self._cooling_began, self._coolings_best, done = self._rounds, NEVER, 0

        def now(ends: tuple[float, float]) -> float:
            return float(self._hardness * ends[0] * (ends[1] / ends[0]) ** done)

        weight = max(1, round(now(tuning.weight) * cell))
        _, state, _, ways, _ = self._search
        for weights in (state.weight, ways.late_weight, ways.load_weight):
            weights += weight - self._settings.weight
        self._settings = self._settings._replace(
            temperature=now(tuning.temperature),
            weight=weight,
            increment=max(1, round(self._hardness * tuning.increment * cell)),
        )

    def _schedule(self) -> Schedule:
        problem, layout, (_, state, _, ways, _) = self.problem, self._layout, self._search
        assert problem.mixing
        timing = timing_of(self.grid, state.start, state.size)
        unmade = [
            job for job, made in zip(layout.pull_backs, ways.is_made, strict=True) if not made
        ]
        skipped = problem.ruled_out.union(*(problem.chain[problem.jobs[j].owner] for j in unmade))
        delivered_by = {
            problem.mixing.rows[number].key: layout.options[option] if option >= 0 else None
            for number, option in zip(layout.rows, ways.last.tolist(), strict=True)
        }
        mixed = Schedule(problem, skipped=skipped, delivered_by=delivered_by)
        return Schedule(problem).updated(timing).updated(mixed)


def _lay_out(problem: Problem, searched: Set[int]) -> tuple[CellGrid, ProblemArrays]:
    """The pull-backs that cannot be made are left out."""
    possible = {
        resource: replace(
            resource,
            uses=tuple(use for use in resource.uses if use.closer not in problem.ruled_out),
        )
        for resource in problem.resources
    }
    peak_resource = problem.peak_resource and possible[problem.peak_resource]
    problem = replace(problem, resources=list(possible.values()), peak_resource=peak_resource)
    return lay_out(problem, searched, coarsest_cell(problem, searched))
