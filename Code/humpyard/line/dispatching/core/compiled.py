"""The kernels' entry points, as Python for a tiny problem and else as machine code."""

from collections.abc import Callable
from typing import Any

from humpyard.engines.budget import Budget
from humpyard.engines.compiling import MachineCode
from humpyard.engines.kernels import by_reference
from humpyard.line.dispatching.core import annealing, merging, plans, routing, schedule
from humpyard.line.dispatching.core.tables import UNLIMITED, tabulate
from humpyard.line.dispatching.problem import DispatchProblem, Operation

_SECONDS_IN_PYTHON = 0.3
"""A problem that is solved by then is spared the loading of machine code, which takes as long."""


def place(tables: Any, plan: Any, changes: Any, router: Any, train: int, style: Any) -> bool:
    """Add a train at any cost. If that fails, the plan is spoilt."""
    tables_, plan_, changes_ = by_reference(tables), by_reference(plan), by_reference(changes)
    fits = routing.insert_train(
        tables_, plan_, changes_, by_reference(router), train, style, UNLIMITED
    )
    schedule.finish_change(tables_, plan_, changes_, True)
    return fits


def anneal(
    tables: Any, plan: Any, changes: Any, router: Any, move: Any, moves: int, temperature: float,
    time_scale: int,
) -> None:  # fmt: skip
    """Try so many moves."""
    tables_, plan_, changes_ = by_reference(tables), by_reference(plan), by_reference(changes)
    router_, move_ = by_reference(router), by_reference(move)
    for _ in range(moves):
        annealing.try_move(tables_, plan_, changes_, router_, move_, temperature, time_scale)


def merge(tables: Any, plan: Any, donor: Any, changes: Any, merger: Any) -> None:
    merging.merge(
        by_reference(tables),
        by_reference(plan),
        by_reference(donor),
        by_reference(changes),
        by_reference(merger),
    )


def examples() -> dict[Callable[..., Any], tuple[object, ...]]:
    tables = tabulate(DispatchProblem([[Operation([])]]))
    plan, changes = plans.empty_schedule(tables), plans.no_changes(tables)
    router, style = routing.new_router(tables, 1), routing.Style(0, 0, 0, 0, 0)
    return {
        place: (tables, plan, changes, router, 0, style),
        anneal: (tables, plan, changes, router, annealing.new_move(tables), 0, 0.0, 0),
        merge: (tables, plan, plan, changes, merging.new_merger(tables)),
    }


MACHINE_CODE = MachineCode(
    "dispatch", "a line's timetable", examples, ("humpyard.line.dispatching.core",)
)


class Kernels:
    """Gives an entry point in Python at first, and compiled if the search goes on."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._began = budget, budget.elapsed

    @property
    def are_compiled(self) -> bool:
        return bool(MACHINE_CODE.functions)

    def fastest(self, function: Callable[..., Any]) -> Callable[..., Any]:
        is_due = self._budget.elapsed - self._began > _SECONDS_IN_PYTHON and not self._budget.over
        if is_due and not self.are_compiled:
            MACHINE_CODE.load(self._budget)
        return MACHINE_CODE.functions.get(function, function)
