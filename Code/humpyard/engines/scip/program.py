"""Small mixed-integer programs on SCIP, which comes with OR-Tools."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ortools.linear_solver.python import model_builder_helper as builder

from humpyard.engines.budget import Budget
from humpyard.results import Status

# Cuts, restarts, probing, sub-MIPs and strong branching cost these programs more than they save.
_SETTINGS = """
misc/catchctrlc = FALSE
separating/maxroundsroot = 0
separating/maxrounds = 0
presolving/maxrestarts = 0
propagating/probing/maxprerounds = 0
misc/usesymmetry = 0
branching/pscost/priority = 1000000
heuristics/alns/freq = -1
heuristics/rens/freq = -1
heuristics/rins/freq = -1
heuristics/feaspump/freq = -1
"""
_STATUSES = {
    builder.SolveStatus.OPTIMAL: Status.OPTIMAL,
    builder.SolveStatus.FEASIBLE: Status.FEASIBLE,
    builder.SolveStatus.INFEASIBLE: Status.INFEASIBLE,
}


@dataclass(frozen=True)
class Values:
    """``values`` is empty if none was found. ``bound`` is proved."""

    status: Status
    values: list[float]
    objective: float = math.inf
    bound: float = -math.inf


class Program:
    """A minimisation. Variables are numbers, since expression objects are slow to build."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._model = builder.ModelBuilderHelper()
        self.size = 0

    def variable(self, low: float, high: float, cost: float = 0, whole: bool = False) -> int:
        variable = self._model.add_var()
        self._model.set_var_lower_bound(variable, low)
        self._model.set_var_upper_bound(variable, high)
        self._model.set_var_objective_coefficient(variable, cost)
        self._model.set_var_integrality(variable, whole)
        return variable

    def at_most(self, terms: Iterable[tuple[int, float]], limit: float) -> None:
        """No variable may stand twice in ``terms``."""
        self._add_row(terms, -math.inf, limit)

    def exactly_one(self, variables: Iterable[int]) -> None:
        self._add_row(((variable, 1) for variable in variables), 1, 1)

    def solve(self, nodes: int, gap: float, seconds: float = math.inf) -> Values:
        """Stop at an absolute ``gap`` or after so many ``nodes``, which repeats exactly.

        Unless the budget is an effort, it also stops after ``seconds``.
        """
        budget, prices = self.budget, self.budget.tuning.effort
        budget.charge(self.size * prices.per_coefficient)
        seconds = min(seconds, prices.longest_scip_call) if budget.effort is None else math.inf
        if budget.over:
            return Values(Status.UNKNOWN, [])
        solver = builder.ModelSolverHelper("scip")
        solver.enable_output(False)
        solver.set_solver_specific_parameters(
            f"{_SETTINGS}limits/nodes = {nodes}\nlimits/absgap = {gap}\n"
        )
        if math.isfinite(seconds := min(seconds, budget.remaining)):
            solver.set_time_limit_in_seconds(max(seconds, 0.01))
        solver.solve(self._model)
        status = _STATUSES.get(solver.status(), Status.UNKNOWN)
        if not solver.has_solution():
            return Values(status, [])
        values = solver.variable_values().tolist()
        return Values(status, values, solver.objective_value(), solver.best_objective_bound())

    def _add_row(self, terms: Iterable[tuple[int, float]], low: float, high: float) -> None:
        row = self._model.add_linear_constraint()
        self._model.set_constraint_lower_bound(row, low)
        self._model.set_constraint_upper_bound(row, high)
        for variable, coefficient in terms:
            self._model.add_term_to_constraint(row, variable, coefficient)
            self.size += 1
