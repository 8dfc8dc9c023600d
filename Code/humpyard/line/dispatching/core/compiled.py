"""The kernels' entry points, as Python at once and as machine code as soon as there is some.

numba compiles them on first use, and caches the result. That takes longer than many a time limit,
so another process does it while this one searches in Python.
"""

import hashlib
import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

from numba import njit, typeof
from numba.core import event, types
from numba.extending import intrinsic, overload

from humpyard.engines.budget import Budget
from humpyard.line.dispatching.core import annealing, merging, plans, routing, schedule
from humpyard.line.dispatching.core.tables import UNLIMITED, for_python, tabulate
from humpyard.line.dispatching.problem import DispatchProblem, Operation

_SECONDS_IN_PYTHON = 0.3
"""A problem that is solved by then is spared the loading of machine code, which takes as long."""
_SECONDS_TO_COMPILE = 45
"""With no cache, this process must compile, and it does so only with at least this much time."""

# numba has no type annotations.
_numba: Any = (njit, typeof, intrinsic, overload, event, types)
_njit, _typeof, _intrinsic, _overload, _event, _types = _numba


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


class Kernels:
    """Gives the fastest version of an entry point that can be had without waiting."""

    _lock = threading.Lock()
    _compiled: dict[Callable[..., Any], Callable[..., Any]] = {}  # noqa: RUF012
    _compiler: subprocess.Popen[bytes] | None = None

    def __init__(self, budget: Budget) -> None:
        self._budget, self._began = budget, budget.elapsed
        self._has_given_up = False

    @property
    def are_compiled(self) -> bool:
        return bool(self._compiled)

    def fastest(self, function: Callable[..., Any]) -> Callable[..., Any]:
        is_due = self._budget.elapsed - self._began > _SECONDS_IN_PYTHON and not self._budget.over
        if is_due and not (self._compiled or self._has_given_up):
            with self._lock:
                self._advance()
        return self._compiled.get(function, function)

    def _advance(self) -> None:
        compiler = Kernels._compiler
        if self._compiled or (compiler and compiler.poll() is None):
            return
        try:
            with _event.install_listener("numba:compile", _CacheOnly()):
                return compile_kernels()
        except _NotCachedError:
            if compiler is None and _start_compiler():
                return None
        if self._budget.remaining > _SECONDS_TO_COMPILE:
            return compile_kernels()
        self._has_given_up = True
        warnings.warn(
            "the search runs far slower than it could, because numba cannot keep its compiled "
            "code; set NUMBA_CACHE_DIR to a folder that can be written",
            stacklevel=1,
        )


def compile_kernels() -> None:
    """Load the machine code from the cache, or else make it, however long that takes."""
    tables = tabulate(DispatchProblem([[Operation([])]]))
    plan, changes = plans.empty_schedule(tables), plans.no_changes(tables)
    router, style = routing.new_router(tables, 1), routing.Style(0, 0, 0, 0, 0)
    examples: dict[Callable[..., Any], tuple[object, ...]] = {
        place: (tables, plan, changes, router, 0, style),
        anneal: (tables, plan, changes, router, annealing.new_move(tables), 0, 0.0, 0),
        merge: (tables, plan, plan, changes, merging.new_merger(tables)),
    }
    for function, arguments in examples.items():
        _dispatcher(function).compile(tuple(map(_typeof, arguments)))
    Kernels._compiled = {function: _dispatcher(function) for function in examples}


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    # numba would notice a change in this file only, so the cache is named after all the kernels.
    sources = sorted(file.read_bytes() for file in files(__package__).iterdir() if file.is_file())
    function.__qualname__ += f"_{hashlib.sha256(b''.join(sources)).hexdigest()[:12]}"
    options = {"nogil": True, "_nrt": False, "error_model": "numpy"}
    try:
        return _njit(function, cache=True, **options)
    except RuntimeError:
        # There is no folder in which numba may write.
        return _njit(function, **options)


def _start_compiler() -> bool:
    """It outlives a short run, so that the next one finds the cache filled."""
    try:
        script = f"import {__name__} as kernels; kernels.compile_kernels()"
        Kernels._compiler = subprocess.Popen(
            [sys.executable, "-P", "-c", script],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
    except OSError:
        return False
    return True


class _NotCachedError(Exception):
    pass


class _CacheOnly(event.Listener):
    """Stops numba when it has missed its cache and is about to compile, in this thread only."""

    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, started: Any) -> None:
        is_ours = started.data["dispatcher"].py_func in (place, anneal, merge)
        if is_ours and threading.current_thread() is self._thread:
            raise _NotCachedError

    def on_end(self, ended: Any) -> None:
        pass
