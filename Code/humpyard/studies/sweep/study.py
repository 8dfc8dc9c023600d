"""Solve a sweep's scenarios, here or on a cluster, and keep their results in a journal."""

import json
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Self

import humpyard
from humpyard.api.replan import replan, require_valid
from humpyard.api.request import Request
from humpyard.api.solve import plan_yard
from humpyard.errors import HumpyardError, InputError
from humpyard.io.files import FilePath, check_output
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.yard.plan import Plan
from humpyard.yard.scenario import Scenario, draw_delays, vary
from humpyard.yard.yard import Yard

RunFigures = dict[str, Any]
EFFORT = 20.0
OF_MIXING = ("rehumped", "rehumped_bound")
"""The figures that only a yard with pull-backs has."""
FIGURES = (
    "peak", "peak_bound", *OF_MIXING, "shifts", "shifts_bound",
    "missed", "left_behind", "added_shifts", "moved", "minutes_moved",
)  # fmt: skip


@dataclass(frozen=True)
class Study:
    """What a sweep's scenarios share. It is sent to each worker."""

    yard: Yard
    plan: Plan | None
    milestone: int
    grid: int
    effort: float | None
    time_limit: float | None
    seed: int

    def require_sound(self, workers: int | None) -> None:
        """Raise InputError now for what would fail every scenario."""
        self._request(self.effort).require_fit(self.yard)
        # Making a budget checks its arguments.
        Budget(self.time_limit, self.seed, workers, effort=self.effort)
        if self.plan is not None:
            if self.plan.yard != self.yard:
                raise InputError("the plan is of another yard than the one to sweep")
            require_valid(self.plan)

    @property
    def _seeks_least_rehumping(self) -> bool:
        return Rules(self.milestone).objective_in(self.yard) == "rehumped"

    def _request(self, effort: float | None) -> Request:
        """A sweep keeps no plan, so it has no use for margins, nor for what instructions cost."""
        return Request(self.milestone, self.grid, effort=effort, buffer=0)

    def keys(self, scenarios: Sequence[Scenario]) -> list[str]:
        """For each scenario, a digest of everything that its result depends on."""
        parts = [getattr(self.yard, field.name) for field in fields(Yard) if field.compare]
        common = _digest(installed_release(), parts, self.time_limit, self.seed)
        solved = _digest(common, self.milestone, self.grid, self.effort)
        plan = self.plan
        replanned = plan and _digest(
            common,
            plan.activities,
            plan.missed,
            plan.berths,
            plan.breaks,
            plan.marks,
            plan.rota,
            plan.mixed,
            plan.milestone,
            plan.grid,
            plan.now,
        )
        # A scenario that is only renamed keeps its result.
        return [
            _digest(replanned if one.late_arrivals else solved, replace(one, name="any"))
            for one in scenarios
        ]

    def run(self, scenario: Scenario, workers: int) -> RunFigures:
        limits: dict[str, Any] = {"time_limit": self.time_limit, "seed": self.seed}
        if scenario.late_arrivals and self.plan:
            delays = draw_delays(self.yard, scenario, self.plan.now)
            late = {event.train for event in delays}
            now = next(train.time for train in self.yard.arrivals if train.id in late)
            found = replan(self.plan, now, delays, workers=workers, **limits).to_dict()
        else:
            effort = None
            # These two searches may never end with a proof.
            if Rules(self.milestone).has_crews or self._seeks_least_rehumping:
                effort = self.effort or (None if self.time_limit else EFFORT)
            yard = vary(self.yard, scenario)
            request = self._request(effort)
            budget = Budget(workers=workers, effort=effort, **limits)
            found = budget.run(lambda: plan_yard(yard, request, budget)).to_dict()
            del found["missed"]
        figures = {name: found.get(name) for name in ("status", *FIGURES)}
        return {**figures, "release": installed_release()}


def accepted(figures: RunFigures) -> RunFigures:
    """What a worker returned, or a failure if it runs another release."""
    figures = dict(figures)
    theirs = figures.pop("release", "an earlier release")
    ours = installed_release()
    if theirs != ours:
        return failure(HumpyardError(f"the worker runs {theirs}, but this is {ours}"))
    return figures


def failure(error: Exception) -> RunFigures:
    kind = "" if isinstance(error, HumpyardError) else f"{type(error).__name__}: "
    return {"status": "error", "error": " ".join(f"{kind}{error}".split())}


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()


# Results saved as they arrive: a line of JSON each, after a line that marks the file as ours.


_MARK = b'{"humpyard sweep journal": 1}'


class Journal:
    """Without a path it keeps nothing. A failure is not saved, so that it is tried again."""

    def __init__(self, path: FilePath | None, inputs: Iterable[FilePath | None]) -> None:
        self.results: dict[str, RunFigures] = {}
        self._file = None
        if path is None:
            return
        self._path = check_output(path, inputs)
        content = self._path.read_bytes() if self._path.exists() else b""
        if not (content.startswith(_MARK) or _MARK.startswith(content)):
            raise InputError(f"cannot resume from {path}: it is not a sweep's journal")
        for line in content.splitlines()[1:]:
            # A kill can leave half a line; that scenario is solved again.
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                self.results[entry["key"]] = {name: entry[name] for name in ("status", *FIGURES)}
        self._file = self._path.open("ab", buffering=0)
        if not content.endswith(b"\n"):
            # This completes the mark of a new journal, or only ends a line that was cut short.
            self._write(_MARK[len(content) :])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()

    def add(self, key: str, figures: RunFigures) -> None:
        if figures["status"] not in ("error", "unknown"):
            self._write(json.dumps({"key": key, **figures}).encode())

    def _write(self, line: bytes) -> None:
        if self._file:
            try:
                self._file.write(line + b"\n")
                os.fsync(self._file.fileno())
            except OSError as error:
                raise InputError(f"cannot write {self._path}: {error.strerror}") from error


# Tell one release from another, so that no result is credited to code that did not make it.


@cache
def installed_release() -> str:
    """The versions, with a digest of the source: two checkouts may share a version number."""
    package = Path(humpyard.__file__).parent
    sources = {file.relative_to(package).as_posix(): file for file in package.rglob("[!.]*.py")}
    digest = sha256()
    for name in sorted(sources):
        # Read as text, a checkout with Windows line endings is the same release.
        digest.update(sources[name].read_text(encoding="utf-8", errors="replace").encode())
    return (
        f"humpyard {version('humpyard')} ({digest.hexdigest()[:8]}), ortools {version('ortools')}"
    )


# Where scenarios run: on local processes, which never outlive the sweep, or on a Dask cluster.


START_METHOD = "spawn"
"""A forked copy of a process that has run a solver's threads can hang."""
_UNGUARDED = 'no process could start; in a script, call sweep under if __name__ == "__main__":'
_DIED = "the process that was solving it died; it may have run out of memory"


class Processes(Executor):
    """Each process has its own pool, since in a shared pool one death fails every waiting task."""

    def __init__(self, count: int) -> None:
        named = multiprocessing.current_process().name != "MainProcess"
        if named and multiprocessing.parent_process() is None:
            # This is a worker that is still importing the user's script.
            raise HumpyardError(_UNGUARDED)
        self._context = multiprocessing.get_context(START_METHOD)
        # Nothing is sent down this pipe. A worker ends when it closes.
        self._lifeline, self._parent_end = self._context.Pipe(duplex=False)
        self._threads = ThreadPoolExecutor(count)
        self._pools: dict[int, ProcessPoolExecutor] = {}

    def submit[**P, T](self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return self._threads.submit(self._call, lambda pool: pool.submit(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the processes at once, whatever they are doing."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._parent_end.close()
        self._threads.shutdown()
        for pool in self._pools.values():
            pool.shutdown()
        self._lifeline.close()

    def _call[T](self, submit: Callable[[Executor], Future[T]]) -> T:
        thread = threading.get_ident()
        is_starting = thread not in self._pools
        if is_starting:
            self._pools[thread] = ProcessPoolExecutor(
                1, self._context, initializer=_end_with_parent, initargs=(self._lifeline,)
            )
        try:
            if is_starting:
                # A trivial task tells a process that cannot start from one that dies later.
                self._pools[thread].submit(os.getpid).result()
                is_starting = False
            return submit(self._pools[thread]).result()
        except BrokenProcessPool:
            self._pools.pop(thread).shutdown()
            raise HumpyardError(_UNGUARDED if is_starting else _DIED) from None


def _end_with_parent(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it lets go of the lifeline or is killed."""

    def watch() -> None:
        wait([lifeline])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


# Scenarios on a Dask cluster, which may be empty, out of date, or lost on the way.


_CONNECT_SECONDS = 10
# Often enough to tell someone who is waiting, and seldom enough to spare the scheduler.
_COUNT_WORKERS_SECONDS = 5.0


class Cluster:
    """A connection to a scheduler, whose ``executor`` takes the scenarios."""

    def __init__(self, client: Any, address: str) -> None:
        self.executor: Executor = client.get_executor(pure=False)
        self._client, self._address = client, address
        self._next_count = 0.0
        self._was_empty = False

    def require_alive(self) -> None:
        """Raise HumpyardError if the scheduler is lost, and warn when it has no workers."""
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() < self._next_count:
            return
        self._next_count = time.monotonic() + _COUNT_WORKERS_SECONDS
        try:
            is_empty = not self._client.nthreads(callback_timeout=_CONNECT_SECONDS)
        except (OSError, CancelledError, AttributeError) as error:
            raise self._lost() from error
        if is_empty and not self._was_empty:
            # A batch queue may take hours to start workers, so this is no error.
            message = f"the Dask scheduler at {self._address} has no workers; waiting for one"
            warnings.warn(message, stacklevel=2)
        self._was_empty = is_empty

    def _lost(self) -> HumpyardError:
        return HumpyardError(
            f"lost the Dask scheduler at {self._address}; with a journal, the sweep can resume"
        )


@contextmanager
def dask_cluster(address: str) -> Iterator[Cluster]:
    """Connect to the scheduler at an address such as ``tcp://host:8786``."""
    try:
        import distributed
    except ImportError:
        raise HumpyardError(
            "a Dask scheduler needs the extra: pip install 'humpyard[dask]'"
        ) from None
    if not address.strip():
        raise InputError("the scheduler's address is empty; expected one like tcp://host:8786")
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        _require_the_package(client, address)
        yield Cluster(client, address)


def _require_the_package(client: Any, address: str) -> None:
    """A scheduler solves nothing, but it unpickles every task."""
    try:
        client.run_on_scheduler(installed_release)
    except Exception as error:
        raise HumpyardError(
            f"the Dask scheduler at {address} cannot load this release of humpyard "
            f"({type(error).__name__}: {error}); install it there, as on every worker"
        ) from error
