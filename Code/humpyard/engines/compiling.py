"""Machine code from numba, without a search having to wait for it.

numba compiles a function on first use, and caches the result. That takes longer than many a time
limit, so another process does it while this one gets on with what it can do without.
"""

import hashlib
import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files
from typing import Any, TypeVar, cast

from numba import njit, typeof
from numba.core import event
from numba.extending import register_jitable

from humpyard.engines.budget import Budget

F = TypeVar("F", bound=Callable[..., Any])
Examples = Callable[[], Mapping[Callable[..., Any], tuple[object, ...]]]
_SECONDS_TO_COMPILE = 60
"""With no cache, this process must compile, and it does so only with at least this much time."""
_POLL_SECONDS = 0.05

# numba has no type annotations.
_numba: Any = (njit, typeof, event, register_jitable)
_njit, _typeof, _event, _register = _numba


def kernel(function: F) -> F:
    """Let compiled code call the function. Counting references would double its time."""
    return cast(F, _register(_nrt=False, error_model="numpy")(function))


def small_kernel(function: F) -> F:
    """A kernel that is cheaper to copy into its callers than to pass its arrays to."""
    return cast(F, _register(_nrt=False, error_model="numpy", forceinline=True)(function))


class MachineCode:
    """The entry points of one package of kernels.

    ``examples`` is a function at the top of a module there. It gives each entry point with
    arguments of the types that it takes. ``borrowed`` names other packages whose kernels they call.
    """

    def __init__(self, examples: Examples, *borrowed: str) -> None:
        self._examples, self._borrowed, self._lock = examples, borrowed, threading.Lock()
        self._dispatchers: dict[Callable[..., Any], Any] = {}
        self._compiler: subprocess.Popen[bytes] | None = None
        self.functions: Mapping[Callable[..., Any], Callable[..., Any]] = {}
        """The compiled version of each entry point. It is empty until they are loaded."""

    def compile(self) -> None:
        """Load the machine code from the cache, or else make it, however long that takes."""
        for function, arguments in self._examples().items():
            if function not in self._dispatchers:
                self._dispatchers[function] = _dispatcher(function, self._borrowed)
            self._dispatchers[function].compile(tuple(map(_typeof, arguments)))
        self.functions = self._dispatchers

    def load(self, budget: Budget) -> bool | None:
        """True if the code can be used now, False if it is being made, and None if it cannot be."""
        with self._lock:
            if self.functions or (self._compiler and self._compiler.poll() is None):
                return bool(self.functions)
            try:
                with _event.install_listener("numba:compile", _CacheOnly(self._dispatchers)):
                    self.compile()
            except _NotCachedError:
                if self._compiler is None and self._start_compiler():
                    return False
                if budget.remaining < _SECONDS_TO_COMPILE:
                    warnings.warn(
                        "the search runs far slower than it could, because numba cannot keep its "
                        "compiled code; set NUMBA_CACHE_DIR to a folder that can be written",
                        stacklevel=1,
                    )
                    return None
                self.compile()
            return True

    def wait(self, budget: Budget) -> bool | None:
        """As ``load``, but once the code is made or the budget is over."""
        while (is_loaded := self.load(budget)) is False and not budget.over:
            time.sleep(_POLL_SECONDS)
        return is_loaded

    def _start_compiler(self) -> bool:
        """It outlives a short run, so that the next one finds the cache filled."""
        module, name = self._examples.__module__, self._examples.__name__
        code = f"c.MachineCode(m.{name}, *{self._borrowed!r})"
        script = f"import {module} as m, {__name__} as c; {code}.compile()"
        try:
            self._compiler = subprocess.Popen(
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


def _dispatcher(function: Callable[..., Any], borrowed: Sequence[str]) -> Any:
    # numba would notice a change in one file only, so the cache is named after all the kernels.
    package = function.__module__.rpartition(".")[0]
    folders = [files(name) for name in (package, *borrowed)]
    sources = sorted(f.read_bytes() for folder in folders for f in folder.iterdir() if f.is_file())
    function.__qualname__ = (
        f"{function.__name__}_{hashlib.sha256(b''.join(sources)).hexdigest()[:12]}"
    )
    options = {"nogil": True, "_nrt": False, "error_model": "numpy"}
    try:
        return _njit(function, cache=True, **options)
    except RuntimeError:
        # There is no folder in which numba may write.
        return _njit(function, **options)


class _NotCachedError(Exception):
    pass


class _CacheOnly(event.Listener):
    """Stops numba when it has missed its cache and is about to compile, in this thread only."""

    def __init__(self, functions: Mapping[Callable[..., Any], object]) -> None:
        self._functions, self._thread = functions, threading.current_thread()

    def on_start(self, started: Any) -> None:
        is_ours = started.data["dispatcher"].py_func in self._functions
        if is_ours and threading.current_thread() is self._thread:
            raise _NotCachedError

    def on_end(self, ended: Any) -> None:
        pass
