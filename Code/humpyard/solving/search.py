"""One run of a search: its limits, its history, and Ctrl-C."""

import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from enum import StrEnum
from typing import NamedTuple, TypeVar

from humpyard.errors import InputError
from humpyard.solving.progress import progress_line

T = TypeVar("T")
LARGEST_SEED = 2_000_000_000
_POLL_SECONDS = 0.1


class Status(StrEnum):
    """``optimal`` and ``infeasible`` are proved; ``unknown`` means stopped with no answer."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class Step(NamedTuple):
    """The best value and bound of an objective, at some point of a search."""

    seconds: float
    objective: str
    best: float | None
    bound: float | None


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Search:
    """Shared by all the solver calls of one verb, so that they stop together."""

    def __init__(
        self,
        time_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"the time limit must be more than 0 seconds, not {time_limit}")
        if not 0 <= seed <= LARGEST_SEED:
            raise InputError(f"the seed must be from 0 to {LARGEST_SEED}, not {seed}")
        if workers is not None and not 1 <= workers <= 1024:
            raise InputError(f"the number of workers must be from 1 to 1024, not {workers}")
        self.time_limit = math.inf if time_limit is None else time_limit
        self.seed = seed
        self.workers = workers or usable_cores()
        self.history: list[Step] = []
        self.interrupted = False
        self._progress = progress
        self._began = time.monotonic()
        self._stoppers: list[Callable[[], object]] = []

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 after Ctrl-C."""
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    @property
    def over(self) -> bool:
        return self.remaining == 0

    def record(self, objective: str, best: float | None, bound: float | None) -> None:
        """Add a step to the history, if it says something new."""
        if not self.history or self.history[-1][1:] != (objective, best, bound):
            self.history.append(Step(self.elapsed, objective, best, bound))

    @contextmanager
    def stoppable(self, stop: Callable[[], object]) -> Iterator[None]:
        """While the block runs, ``stop`` is called (maybe many times) once the search is over."""
        self._stoppers.append(stop)
        try:
            yield
        finally:
            self._stoppers.remove(stop)

    def run(self, job: Callable[[], T]) -> T:
        """Run the job in a thread, so that this one can show progress and hear Ctrl-C.

        Ctrl-C ends the search as the time limit does: the job returns what it has.
        """
        with ThreadPoolExecutor(1) as pool, progress_line(self._progress) as show:
            future = pool.submit(job)
            while not future.done():
                try:
                    wait([future], _POLL_SECONDS)
                    show(self._describe())
                    # Repeated, because a solver that has not started yet ignores the request.
                    for stop in list(self._stoppers) if self.over else ():
                        stop()
                except KeyboardInterrupt:
                    self.interrupted = True
            return future.result()

    def _describe(self) -> tuple[str, float]:
        if not self.history:
            return "searching", self.elapsed
        _, objective, best, bound = self.history[-1]
        best_text, bound_text = ("-" if value is None else f"{value:g}" for value in (best, bound))
        return f"{objective}: best {best_text}, bound {bound_text}", self.elapsed
