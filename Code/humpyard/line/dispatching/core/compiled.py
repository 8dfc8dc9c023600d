"""The kernels' entry points, as Python at once and as machine code as soon as there is some."""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.extending import intrinsic, overload

from humpyard.engines.budget import Budget
from humpyard.engines.compiling import MachineCode
from humpyard.line.dispatching.core import annealing, merging, plans, routing, schedule
from humpyard.line.dispatching.core.tables import UNLIMITED, for_python, tabulate
from humpyard.line.dispatching.problem import DispatchProblem, Operation

_SECONDS_IN_PYTHON = 0.3
"""A problem that is solved by then is spared the loading of machine code, which takes as long."""

# numba has no type annotations.
_numba: Any = (intrinsic, overload, types)
_intrinsic, _overload, _types = _numba


def _bare(arrays: Any) -> Any:
    """A named tuple of arrays as a kernel wants it: memoryviews in Python, and else pointers."""
    return for_python(arrays)


@_intrinsic  # type: ignore[untyped-decorator]
def _pointers(_: Any, arrays: Any) -> Any:
    """Pointers compile and run twice as fast as arrays, each of which is seven words to pass."""
    result = _types.NamedUniTuple(_types.CPointer(_types.int64), len(arrays), arrays.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        unpack = context.make_array(arrays.dtype)
        items = (builder.extract_value(arguments[0], at) for at in range(len(arrays)))
        pointers = [unpack(context, builder, item).data for item in items]
        return context.make_tuple(builder, result, pointers)

    return result(arrays), generate


@_overload(_bare, jit_options={"_nrt": False})
def _bare_when_compiled(arrays):  # type: ignore[no-untyped-def]
    return lambda arrays: _pointers(arrays)


def place(tables: Any, plan: Any, changes: Any, router: Any, train: int, style: Any) -> bool:
    """Add a train at any cost. If that fails, the plan is spoilt."""
    tables_, plan_, changes_ = _bare(tables), _bare(plan), _bare(changes)
    fits = routing.insert_train(tables_, plan_, changes_, _bare(router), train, style, UNLIMITED)
    schedule.finish_change(tables_, plan_, changes_, True)
    return fits


def anneal(
    tables: Any, plan: Any, changes: Any, router: Any, move: Any, moves: int, temperature: float,
    time_scale: int,
) -> None:  # fmt: skip
    """Try so many moves."""
    tables_, plan_, changes_ = _bare(tables), _bare(plan), _bare(changes)
    router_, move_ = _bare(router), _bare(move)
    for _ in range(moves):
        annealing.try_move(tables_, plan_, changes_, router_, move_, temperature, time_scale)


def merge(tables: Any, plan: Any, donor: Any, changes: Any, merger: Any) -> None:
    merging.merge(_bare(tables), _bare(plan), _bare(donor), _bare(changes), _bare(merger))


def examples() -> dict[Callable[..., Any], tuple[object, ...]]:
    tables = tabulate(DispatchProblem([[Operation([])]]))
    plan, changes = plans.empty_schedule(tables), plans.no_changes(tables)
    router, style = routing.new_router(tables, 1), routing.Style(0, 0, 0, 0, 0)
    return {
        place: (tables, plan, changes, router, 0, style),
        anneal: (tables, plan, changes, router, annealing.new_move(tables), 0, 0.0, 0),
        merge: (tables, plan, plan, changes, merging.new_merger(tables)),
    }


MACHINE_CODE = MachineCode(examples)


class Kernels:
    """Gives the fastest version of an entry point that can be had without waiting."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._began = budget, budget.elapsed
        self._has_given_up = False

    @property
    def are_compiled(self) -> bool:
        return bool(MACHINE_CODE.functions)

    def fastest(self, function: Callable[..., Any]) -> Callable[..., Any]:
        is_due = self._budget.elapsed - self._began > _SECONDS_IN_PYTHON and not self._budget.over
        if is_due and not (self.are_compiled or self._has_given_up):
            self._has_given_up = MACHINE_CODE.load(self._budget) is None
        return MACHINE_CODE.functions.get(function, function)
