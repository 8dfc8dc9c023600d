"""Run CaDiCaL within a search."""

from itertools import islice

from pysat.solvers import Cadical195

from humpyard.engines.budget import Budget
from humpyard.line.engines.formula import Formula
from humpyard.results import Status

_CLAUSES_A_BATCH = 50_000
_WORK_A_SLICE = 30_000_000
"""Conflicts times clauses: a fraction of a second, whatever the formula's size."""


class Cadical:
    """CaDiCaL cannot be interrupted and holds Python's lock, so it runs in slices of conflicts.

    It keeps what it learns between slices, and the answer does not depend on the machine's speed.
    """

    def __init__(self, formula: Formula) -> None:
        self._solver = Cadical195()
        # These passes ignore the budget: they would overrun a time limit, or Ctrl-C, by seconds.
        self._solver.configure({"lucky": 0, "inprocessing": 0})
        self._unloaded = iter(formula.clauses)
        self._slice = min(2000, max(10, _WORK_A_SLICE // len(formula.clauses)))

    def advance(self, budget: Budget) -> Status:
        """Search for one more slice."""
        while not budget.over and (batch := list(islice(self._unloaded, _CLAUSES_A_BATCH))):
            self._solver.append_formula(batch)
        if budget.over:
            return Status.UNKNOWN
        self._solver.conf_budget(self._slice)
        statuses = {True: Status.FEASIBLE, False: Status.INFEASIBLE, None: Status.UNKNOWN}
        return statuses[self._solver.solve_limited()]

    @property
    def true(self) -> set[int]:
        """The variables that are true in the solution."""
        return {literal for literal in self._solver.get_model() if literal > 0}
