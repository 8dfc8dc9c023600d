"""Solver calls that share an allowance of work. Work, unlike seconds, is the same on every run."""

from math import inf

from ortools.sat.python.cp_model import CpModel, LinearExprT

from humpyard.model.cpsat.schedule import LEAN
from humpyard.solving.cpsat import Outcome, run_cpsat
from humpyard.solving.search import Search

_ALLOWANCE, _CREW_ALLOWANCE = 0.1, 0.7
_FIRST_SHARE = 1 / 8
_GROWTH = 1.4
_WORK_TO_LOAD_A_VARIABLE = 2e-6


class Budget:
    """With a time limit, the search goes on past its allowance, and then on all its workers."""

    def __init__(self, search: Search, crews: bool) -> None:
        self.search = search
        self._allowance = _CREW_ALLOWANCE if crews else _ALLOWANCE
        self._each = self._allowance * _FIRST_SHARE
        self._spent = 0.0

    def try_harder(self) -> None:
        self._each = min(self._each * _GROWTH, 1e6)

    def is_spent(self, patience: float = 1) -> bool:
        if self.search.over or self.search.time_limit < inf:
            return self.search.over
        return self._spent > self._allowance * patience

    def lower(
        self, model: CpModel, cost: LinearExprT, under: int | None, share: float = 1, **how: bool
    ) -> Outcome:
        """Minimise a cost below ``under``, on a copy of the model."""
        trial = model.clone()
        trial.minimize(cost)
        if under is not None:
            trial.add(cost <= under - 1)
        return self.solve(trial, share, **how)

    def solve(self, model: CpModel, share: float = 1, **how: bool) -> Outcome:
        in_overtime = self.search.time_limit < inf and self._spent > self._allowance
        outcome = run_cpsat(
            model,
            self.search,
            workers=None if in_overtime else 1,
            work=self._each * share,
            **(LEAN | how),
        )
        loading = _WORK_TO_LOAD_A_VARIABLE * len(model.proto.variables)
        self._spent += outcome.solver.deterministic_time + loading
        return outcome
