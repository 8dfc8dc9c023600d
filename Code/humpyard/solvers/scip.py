"""Small mixed-integer programs on SCIP, which comes with OR-Tools."""

import math
from collections.abc import Iterable

from ortools.linear_solver import pywraplp  # type: ignore[attr-defined]
from ortools.linear_solver.python import model_builder_helper as builder

from humpyard.solvers.budget import Budget

# Cuts, restarts, probing, sub-MIPs and strong branching cost these programs more than they save.
_SETTINGS = """
misc/catchctrlc = FALSE
separating/maxroundsroot = 0
separating/maxrounds = 0
presolving/maxrestarts = 0
propagating/probing/maxprerounds = 0
propagating/symmetry/freq = -1
propagating/symmetry/maxprerounds = 0
branching/pscost/priority = 1000000
heuristics/alns/freq = -1
heuristics/rens/freq = -1
heuristics/rins/freq = -1
heuristics/feaspump/freq = -1
"""


class TooLargeError(Exception):
    """The program has more coefficients than its allowance would solve."""


class Program:
    """A minimisation. Variables are numbers, since expression objects are slow to build.

    The ``allowance`` is in the budget's own unit. A program that outgrows it is given up while it
    is being built, with ``TooLargeError``.
    """

    def __init__(self, budget: Budget, allowance: float) -> None:
        self.budget, self._prices = budget, budget.prices
        self._allowance = min(allowance, self._prices.longest_scip_call)
        self._model = builder.ModelBuilderHelper()
        self._size = 0
        if budget.effort is None:
            affordable = self._prices.longest_scip_call
        else:
            affordable = max(self._allowance, self._prices.least_scip_call)
        self._largest_size = affordable / self._prices.per_coefficient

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

    def as_mps(self) -> str:
        """The program, for another solver."""
        return self._model.export_to_mps_string()

    def least_value(self, nodes: int, gap: float) -> float:
        """A proved bound on the objective, which is infinite if there is no solution.

        The search stops at an absolute ``gap``, after so many ``nodes``, or at its allowance.
        """
        budget, prices = self.budget, self._prices
        if budget.over:
            return -math.inf
        seconds = self._allowance
        per_node = self._size * prices.per_coefficient_and_node
        if budget.effort is not None:
            # Nodes repeat exactly, so the clock is left only as a safeguard.
            nodes = max(1, min(nodes, int(self._allowance / per_node)))
            seconds = prices.scip_safeguard * prices.longest_scip_call
        solver = pywraplp.Solver.CreateSolver("SCIP")
        solver.LoadModelFromProto(builder.to_mpmodel_proto(self._model))  # type: ignore[no-untyped-call]
        solver.SetSolverSpecificParametersAsString(
            f"{_SETTINGS}limits/nodes = {nodes}\nlimits/absgap = {gap}\n"
        )
        solver.SetTimeLimit(max(10, round(1000 * min(seconds, budget.remaining))))
        with budget.stoppable(solver.InterruptSolve):
            status = solver.Solve()
        budget.charge(self._size * prices.per_coefficient + solver.nodes() * per_node)
        if status == solver.INFEASIBLE:
            return math.inf
        if status in (solver.OPTIMAL, solver.FEASIBLE):
            return float(solver.Objective().BestBound())
        return -math.inf

    def _add_row(self, terms: Iterable[tuple[int, float]], low: float, high: float) -> None:
        row = self._model.add_linear_constraint()
        self._model.set_constraint_lower_bound(row, low)
        self._model.set_constraint_upper_bound(row, high)
        for variable, coefficient in terms:
            self._model.add_term_to_constraint(row, variable, coefficient)
            self._size += 1
        if self._size > self._largest_size:
            self.budget.charge(self._size * self._prices.per_coefficient_built)
            raise TooLargeError
