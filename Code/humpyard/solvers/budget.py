"""What one verb may spend, what it has found so far, and Ctrl-C."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from dataclasses import dataclass
from threading import Event, Lock
from typing import TYPE_CHECKING, Any, NamedTuple

from rich.console import Console
from rich.live import Live
from rich.text import Text

from humpyard.collecting import rare_collections
from humpyard.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


LARGEST_SEED = 2_000_000_000
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 1.0


class Progress(NamedTuple):
    """The best value and the bound of an objective, at some point of a search."""

    seconds: float
    objective: str
    best: float | None
    bound: float | None


def history_frame(history: Iterable[Progress]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(list(history), columns=list(Progress._fields))
    return frame.astype({"seconds": float, "best": float, "bound": float})


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class EffortTuning:
    """What a solver call is charged, fitted to the clock on the real week.

    *Work* is CP-SAT's deterministic time, which is the same on every run. *Effort* is work and
    model size put together, so that a unit takes about a second on two cores.
    """

    per_work: float = 4.5
    """Effort for a unit of work."""
    per_constraint: float = 50e-6
    """Effort for building a CP-SAT constraint in Python."""
    per_variable: float = 9e-6
    """Effort for loading a variable, at each call."""
    per_coefficient: float = 20e-6
    """Effort for building and solving a coefficient of a SCIP program."""
    per_coefficient_built: float = 2e-6
    """The part of that which is spent even if the program is given up."""
    per_coefficient_and_node: float = 0.2e-6
    """Effort for a coefficient at each node of SCIP's search."""
    per_move: float = 0.33e-6
    """Effort for a move of the search for few shifts."""
    per_slide: float = 80e-6
    """Effort for trying to slide one job, in the polish."""
    per_count: float = 300e-6
    """Effort for counting work and agents in the periods that end at one minute."""
    large_model: int = 3000
    """Variables. Past so many, CP-SAT counts less work than it does, in proportion."""
    overhead_jobs: int = 20
    """Jobs that are added where work is allowed by the job, so that tiny models get enough."""
    batch: int = 2
    """Tries made side by side under an effort, where the number of cores must not matter."""
    least_scip_call: float = 0.5
    """Effort that a SCIP program may take even if less is left for it, or none would be solved."""
    longest_scip_call: float = 5.0
    """Effort or seconds for one SCIP program, at most."""
    scip_safeguard: float = 3.0
    """Under an effort, SCIP is stopped by the clock at so many times that."""


class _Clock:
    """Seconds since it was made, less those for which any thread has stopped it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._began = time.monotonic()
        self._stops = 0
        self._reading_when_stopped = 0.0

    def read(self) -> float:
        return self._reading_when_stopped if self._stops else time.monotonic() - self._began

    @contextmanager
    def stopped(self) -> Iterator[None]:
        with self._lock:
            self._reading_when_stopped = self.read()
            self._stops += 1
        try:
            yield
        finally:
            with self._lock:
                self._began = time.monotonic() - self._reading_when_stopped
                self._stops -= 1


class Budget:
    """Shared by all the solver calls of one verb, from any thread, so that they stop together.

    The clock always binds. With an ``effort``, a search also paces itself by what its solver calls
    are charged, which is the same on every run.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
        progress: bool = False,
        *,
        effort: float | None = None,
        tuning: Iterable[object] = (),
    ) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"the time limit must be more than 0 seconds, not {time_limit}")
        if effort is not None and not 0 < effort < math.inf:
            raise InputError(f"the effort must be more than 0, not {effort}")
        if not 0 <= seed <= LARGEST_SEED:
            raise InputError(f"the seed must be from 0 to {LARGEST_SEED}, not {seed}")
        if workers is not None and not 1 <= workers <= 1024:
            raise InputError(f"the number of workers must be from 1 to 1024, not {workers}")
        self.time_limit = math.inf if time_limit is None else time_limit
        self.effort = effort
        self.seed = seed
        self.workers = workers or usable_cores()
        self._tuning: dict[type, Any] = {type(values): values for values in tuning}
        self.prices = self.tuning(EffortTuning)
        self.history: list[Progress] = []
        self._progress, self._clock = progress, _Clock()
        self._interruption, self._lock = Event(), Lock()
        self._stoppers: list[tuple[Budget, Callable[[], object]]] = []
        self._charged_millionths = 0

    def tuning[T](self, kind: type[T]) -> T:
        """A search's tuning values: its defaults, unless a test or a benchmark has given others.

        None of them bears on whether a plan is valid, or a bound true.
        """
        if kind not in self._tuning:
            self._tuning[kind] = kind()
        values: T = self._tuning[kind]
        return values

    def part(self, share: float = 1.0, effort: float | None = None) -> "Budget":
        """A share of the time limit for a side question, with its own effort and history."""
        part = copy(self)
        part.time_limit = min(self.time_limit, self.elapsed + share * self.time_limit)
        part.effort = effort
        part.history = []
        part._charged_millionths = 0
        return part

    @property
    def elapsed(self) -> float:
        return self._clock.read()

    def clock_stopped(self) -> AbstractContextManager[None]:
        """While the block runs, no time passes for this budget or any of its parts."""
        return self._clock.stopped()

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 after Ctrl-C."""
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    @property
    def over(self) -> bool:
        return self.remaining == 0

    @property
    def overdue(self) -> bool:
        """Whether even the quick steps, which run with no time left, must now stop."""
        return self.elapsed > _GRACE_SECONDS and self.over

    @property
    def interrupted(self) -> bool:
        return self._interruption.is_set()

    def interrupt(self) -> None:
        """End the search as Ctrl-C does."""
        self._interruption.set()

    def cancel(self) -> None:
        """End this part of a budget, and no other."""
        self.time_limit = 0.0
        for budget, stop in list(self._stoppers):
            if budget is self:
                stop()

    def in_time[T](self, items: Iterable[T]) -> Iterator[T]:
        """The items, for as long as there is time. What is built from fewer must not be used."""
        for rank, item in enumerate(items):
            # Reading the clock for every item would slow the building of models.
            if rank % 64 == 0 and self.over:
                return
            yield item

    def charge(self, effort: float) -> None:
        # Whole numbers, so that the sum does not depend on the order of the threads.
        with self._lock:
            self._charged_millionths += math.ceil(effort * 1e6)

    @property
    def charged(self) -> float:
        """The effort of the solver calls so far."""
        return self._charged_millionths / 1e6

    @property
    def total(self) -> float:
        """The effort if there is one, and else the seconds. ``spent`` and ``left`` follow suit."""
        return self.time_limit if self.effort is None else self.effort

    @property
    def spent(self) -> float:
        return self.elapsed if self.effort is None else self.charged

    @property
    def left(self) -> float:
        if self.effort is None or self.over:
            return self.remaining
        return max(0.0, self.effort - self.charged)

    @property
    def batch(self) -> int:
        """How many tries to make side by side."""
        return self.workers if self.effort is None else self.prices.batch

    def record(self, objective: str, best: float | None, bound: float | None) -> None:
        """Add to the history, if there is something new to say."""
        if not self.history or self.history[-1][1:] != (objective, best, bound):
            self.history.append(Progress(self.elapsed, objective, best, bound))

    @contextmanager
    def stoppable(self, stop: Callable[[], object]) -> Iterator[None]:
        """While the block runs, ``stop`` is called (maybe many times) once the time is over."""
        self._stoppers.append((self, stop))
        try:
            yield
        finally:
            self._stoppers.remove((self, stop))

    @rare_collections()
    def run[T](self, job: Callable[[], T]) -> T:
        """Run the job in a thread, so that this one can show progress and hear Ctrl-C.

        Ctrl-C ends the search as the time limit does: the job returns what it has.
        """
        with ThreadPoolExecutor(1) as pool, progress_line(self._progress) as show:
            future = pool.submit(job)
            while not future.done():
                try:
                    wait([future], _POLL_SECONDS)
                    show(self._describe())
                    # This is repeated, because a solver that has not started ignores the request.
                    for budget, stop in list(self._stoppers):
                        if budget.over:
                            stop()
                except KeyboardInterrupt:
                    self.interrupt()
            return future.result()

    def _describe(self) -> tuple[str, float]:
        if not self.history:
            return "searching", self.elapsed
        _, objective, best, bound = self.history[-1]
        best_text, bound_text = (
            "-" if value is None else f"{value:,.10g}" for value in (best, bound)
        )
        return f"{objective}: best {best_text}, bound {bound_text}", self.elapsed


# The progress line on standard error.


Show = Callable[[tuple[str, float]], None]
_QUIET_SECONDS = 1.0
_REMINDER_SECONDS = 15.0


@contextmanager
def progress_line(enabled: bool) -> Iterator[Show]:
    """Yield a function that takes (state, seconds): live on a terminal, throttled in a log."""
    if not enabled:
        yield lambda _: None
    elif sys.stderr.isatty():
        with Live(console=Console(stderr=True), transient=True, auto_refresh=False) as live:
            yield lambda now: live.update(Text(_line(*now)), refresh=True)
    else:
        yield _Log().show


class _Log:
    def __init__(self) -> None:
        self._state, self._seconds = "", 0.0

    def show(self, now: tuple[str, float]) -> None:
        state, seconds = now
        pause = _REMINDER_SECONDS if state == self._state else _QUIET_SECONDS
        if seconds - self._seconds >= pause:
            self._state, self._seconds = now
            print(_line(state, seconds), file=sys.stderr, flush=True)


def _line(state: str, seconds: float) -> str:
    return f"{seconds:6.1f} s  {state}"
