"""Solver calls that share an allowance of work. Work, unlike seconds, is the same on every run."""

from math import inf
from typing import Any

from ortools.sat.python.cp_model import CpModel, LinearExprT

from humpyard.model.cpsat.schedule import LEAN
from humpyard.solving.cpsat import Outcome, run_cpsat
from humpyard.solving.search import Search

_ALLOWANCE, _CREW_ALLOWANCE = 0.1, 0.7
FOR_WAGONS, FOR_ANY_PLAN = 2.0, 10.0
"""What matters most is worth more work than the allowance."""
_FIRST_SHARE = 1 / 8
_GROWTH = 1.4
_WORK_TO_LOAD_A_VARIABLE = 2e-6
_LARGE = 3000
"""Past so many variables, CP-SAT counts less work than it does."""


class Budget:
    """With a time limit, the search goes on past its allowance, and then on all its workers."""

    def __init__(self, search: Search, crews: bool) -> None:
        self.search = search
        self._allowance = _CREW_ALLOWANCE if crews else _ALLOWANCE
        self._each = self._allowance * _FIRST_SHARE
        self._spent, self._until = 0.0, self._allowance

    def try_harder(self) -> None:
        self._each = min(self._each * _GROWTH, 1e6)

    def renew(self) -> None:
        """A repair that gains in a high rank is untidy in the lower ones, and needs more work."""
        self._until = max(self._until, self._spent + self._allowance / 2)

    def is_spent(self, instead: float | None = None) -> bool:
        if self.search.over or self.search.time_limit < inf:
            return self.search.over
        return self._spent > (instead or self._until)

    def lower(
        self, model: CpModel, cost: LinearExprT, under: int | None, share: float = 1, **how: Any
    ) -> Outcome:
        """Minimise a cost below ``under``, on a copy of the model."""
        trial = model.clone()
        trial.minimize(cost)
        if under is not None:
            trial.add(cost <= under - 1)
        return self.solve(trial, share, **how)

    def solve(self, model: CpModel, share: float = 1, **how: Any) -> Outcome:
        in_overtime = self.search.time_limit < inf and self._spent > self._allowance
        size = len(model.proto.variables)
        dearer = max(1, size / _LARGE)
        outcome = run_cpsat(
            model,
            self.search,
            workers=None if in_overtime else 1,
            work=self._each * share / dearer,
            **(LEAN | how),
        )
        self._spent += outcome.solver.deterministic_time * dearer + _WORK_TO_LOAD_A_VARIABLE * size
        return outcome
