"""What the crew search may spend: seconds on the clock, or an effort that repeats exactly."""

import math
from concurrent.futures import FIRST_COMPLETED, Future, wait
from threading import Lock
from typing import Any, TypeVar

from ortools.sat.python import cp_model

from humpyard.solving.cpsat import Outcome, run_cpsat
from humpyard.solving.milp import Program, Solution
from humpyard.solving.search import Search

T = TypeVar("T")

# A unit of effort is about a second on two cores.
SECONDS_PER_WORK = 4.5
# In microseconds.
_PER_CONSTRAINT = 60
_PER_COEFFICIENT = 8
_EFFORT_BATCH = 2
_LONGEST_MILP = 4.0
"""Seconds, since Ctrl-C has to wait for it."""


class Budget:
    """Solver calls go through it, from any thread. Read it only while none is running."""

    def __init__(self, search: Search, effort: float | None) -> None:
        self.search, self._effort = search, effort
        self._charged = 0
        self._lock = Lock()

    @property
    def spent(self) -> float:
        return self.search.elapsed if self._effort is None else self._charged / 1e6

    @property
    def left(self) -> float:
        if self._effort is None or self.search.over:
            return self.search.remaining
        return max(0.0, self._effort - self.spent)

    @property
    def total(self) -> float:
        return self.search.time_limit if self._effort is None else self._effort

    @property
    def batch(self) -> int:
        """How many tries to make side by side. Under an effort, the cores must not matter."""
        return self.search.workers if self._effort is None else _EFFORT_BATCH

    def next_result(self, running: list[Future[T]]) -> T:
        """Take one out: the first to finish or, under an effort, the first that was started."""
        if self._effort is None:
            wait(running, return_when=FIRST_COMPLETED)
            running.sort(key=lambda future: not future.done())
        return running.pop(0).result()

    def solve_cpsat(self, model: cp_model.CpModel, work: float, **parameters: Any) -> Outcome:
        outcome = run_cpsat(model, self.search, workers=1, work=work, **parameters)
        size = len(model.proto.constraints)
        self._charge(
            outcome.solver.deterministic_time * SECONDS_PER_WORK * 1e6 + size * _PER_CONSTRAINT
        )
        return outcome

    def solve_milp(self, program: Program, nodes: int, gap: float, seconds: float) -> Solution:
        """On the clock, it also stops after ``seconds``."""
        seconds = min(seconds, _LONGEST_MILP) if self._effort is None else math.inf
        solution = program.solve(self.search, nodes=nodes, gap=gap, seconds=seconds)
        self._charge(program.size * _PER_COEFFICIENT)
        return solution

    def _charge(self, microseconds: float) -> None:
        # Whole numbers, so that the sum does not depend on the order of the threads.
        with self._lock:
            self._charged += math.ceil(microseconds)
