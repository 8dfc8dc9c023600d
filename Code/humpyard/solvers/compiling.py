"""Compile the kernels once, in the process that needs them, and keep the machine code.

numba's own cache notices a change in one source file only, fails on a damaged file, and is not
read from a folder that cannot be written. So each ``MachineCode`` keeps one file of its own, with
a checksum. Whatever goes wrong with that file, the code is compiled again.
"""

import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import llvmlite
import numba
from filelock import FileLock, Timeout
from numba.core import event, serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from platformdirs import user_cache_path

from humpyard.solvers import kernels
from humpyard.solvers.budget import Budget

Function = Callable[..., Any]
_POLL_SECONDS = 0.1
_LONGEST_WAIT_SECONDS = 120
"""For another process that is compiling. It may have been suspended."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class MachineCode:
    """The compiled entry points of one search.

    Parameters
    ----------
    name
        Names its file in the cache.
    purpose
        Completes the sentence "Compiling the search for ...".
    examples
        Gives each entry point, with arguments of the types that it takes.
    packages
        Those that hold its kernels. A change in any of their files outdates the cache.
    """

    def __init__(
        self,
        name: str,
        purpose: str,
        examples: Callable[[], Mapping[Function, tuple[object, ...]]],
        packages: tuple[str, ...],
    ) -> None:
        self.name, self.purpose = name, purpose
        self._examples, self._packages = examples, packages
        self._lock = threading.Lock()
        self.functions: Mapping[Function, Function] = {}
        """The compiled version of each entry point. It is empty until they are loaded."""
        self.file: Path | None = None
        """Where they are kept, if they are."""

    def load(self, budget: Budget | None = None) -> bool:
        """Read the code from the cache, or else compile it while the budget's clock stands still.

        Returns False if Ctrl-C came first.
        """
        if self.functions or self._read_cache():
            return True
        budget = budget or Budget()
        with suppress(_Interrupted), budget.clock_stopped(), self._lock:
            folder = _writable_folder()
            with _one_process_at_a_time(folder, self.name, budget):
                # Another thread or process may have compiled it meanwhile.
                if not self.functions and not self._read_cache():
                    self._compile(folder, budget)
        return bool(self.functions)

    def _compile(self, folder: Path | None, budget: Budget) -> None:
        if folder:
            notice = "This is done once, and does not count against the time limit."
        else:
            notice = "To do this only once, set NUMBA_CACHE_DIR to a folder that can be written."
        print(f"Compiling the search for {self.purpose}. {notice}", file=sys.stderr, flush=True)
        dispatchers = {}
        with event.install_listener("numba:run_pass", _StopOnCtrlC(budget)):
            for function, arguments in self._examples().items():
                dispatchers[function] = kernels.entry_point(function)
                dispatchers[function].compile(tuple(map(numba.typeof, arguments)))
        if folder:
            self._write_cache(folder, dispatchers)
        self.functions = dispatchers

    def _read_cache(self) -> bool:
        file_name = self._file_name()
        for folder in _cache_folders():
            # A file that cannot be used, for whatever reason, is as good as none.
            with suppress(Exception):
                self.functions = self._rebuild((folder / file_name).read_bytes())
                self.file = folder / file_name
                return True
        return False

    def _rebuild(self, content: bytes) -> dict[Function, Function]:
        checksum = content[:_CHECKSUM_BYTES]
        pickled = content[_CHECKSUM_BYTES:]
        if hashlib.sha256(pickled).digest() != checksum:
            raise ValueError("the file is damaged")
        context = cpu_target.target_context
        context.refresh()
        dispatchers = {}
        with numba.core.compiler_lock.global_compiler_lock:
            for function, parts in zip(self._examples(), pickle.loads(pickled), strict=True):
                dispatchers[function] = kernels.entry_point(function)
                dispatchers[function].add_overload(CompileResult._rebuild(context, *parts))
        return dispatchers

    def _write_cache(self, folder: Path, dispatchers: Mapping[Function, Any]) -> None:
        results = []
        for dispatcher in dispatchers.values():
            (result,) = dispatcher.overloads.values()
            results.append(result._reduce())
        pickled = serialize.dumps(results)
        path = folder / self._file_name()
        draft = path.with_suffix(f".{os.getpid()}.draft")
        try:
            draft.write_bytes(hashlib.sha256(pickled).digest() + pickled)
            self.file = draft.replace(path)
        except OSError:
            # A full disk only means compiling again next time.
            with suppress(OSError):
                draft.unlink()

    def _file_name(self) -> str:
        """It changes with anything that changes the machine code."""
        processor = cpu_target.target_context.codegen().magic_tuple()
        versions = (sys.version, numba.__version__, llvmlite.__version__)
        digest = hashlib.sha256(repr((processor, versions, numba.config.BOUNDSCHECK)).encode())
        digest.update(Path(kernels.__file__).read_bytes())
        for package in self._packages:
            for source in sorted(files(package).iterdir(), key=lambda source: source.name):
                if source.name.endswith(".py"):
                    digest.update(source.read_bytes())
        return f"{self.name}-{digest.hexdigest()[:16]}.kernels"


def _cache_folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "humpyard"]
    return [Path(__file__).parent / "__pycache__", user_cache_path("humpyard")]


def _writable_folder() -> Path | None:
    for folder in _cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


@contextmanager
def _one_process_at_a_time(folder: Path | None, name: str, budget: Budget) -> Iterator[None]:
    """The workers of a sweep wait for the first. Where locks do not work, each compiles."""
    if folder is None:
        yield
        return
    lock = FileLock(folder / f"{name}.lock")
    for _ in range(round(_LONGEST_WAIT_SECONDS / _POLL_SECONDS)):
        if budget.interrupted:
            raise _Interrupted
        try:
            lock.acquire(timeout=_POLL_SECONDS)
        except Timeout:
            continue
        except OSError, NotImplementedError:
            pass
        break
    try:
        yield
    finally:
        lock.release()


class _Interrupted(BaseException):
    """numba would take an ``Exception`` for a fault in the kernel."""


class _StopOnCtrlC(event.Listener):  # type: ignore[misc]
    """Ctrl-C reaches the main thread only, so the one that compiles looks between its passes."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._thread = budget, threading.current_thread()

    def on_start(self, started: Any) -> None:
        if self._budget.interrupted and threading.current_thread() is self._thread:
            raise _Interrupted

    def on_end(self, ended: Any) -> None:
        pass
