"""What is asked of a solver of MILPs, and what it gives back."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import gurobipy as gp

from humpyard.engines.budget import Budget
from humpyard.results import Status

TOLERANCE = 1e-4
"""Two values of an objective count as one if they differ by less: solvers round by 1e-6."""
_DEFAULT_ABSOLUTE_GAP = 1e-10

Start = Mapping[int, float]
"""Values for some of the variables, by index, from which the solver completes a first solution."""


class Outcome(NamedTuple):
    """``optimal`` means that no gap is left. ``values`` has one for each variable, or none."""

    status: Status
    values: Sequence[float] = ()
    objective: float | None = None
    bound: float | None = None


class Solver(Protocol):
    def require_able(self, model: gp.Model) -> None:
        """Raise ``SolverError`` if it is plain that this model cannot be solved."""

    def run(self, model: gp.Model, budget: Budget, name: str, start: Start) -> Outcome:
        """Optimise the objective of that name. ``unbounded`` may also mean infeasible."""


def allows_gap(model: gp.Model) -> bool:
    """Whether the user lets a solver stop short of a proof."""
    return bool(model.Params.MIPGap > 0 or model.Params.MIPGapAbs > _DEFAULT_ABSOLUTE_GAP)


def meets(objective: float, bound: float | None) -> bool:
    """Whether a bound proves a value. A small objective is held to a finer tolerance."""
    if bound is None:
        return False
    scale = min(1, max(abs(objective), abs(bound)))
    return abs(objective - bound) <= max(TOLERANCE * scale, _DEFAULT_ABSOLUTE_GAP)


def side_question(budget: Budget) -> Budget:
    """The part of a budget for finding a start, completing it, or naming a clash."""
    part = budget.part(budget.tuning.milp.side_share)
    part.time_limit = min(part.time_limit, part.elapsed + budget.tuning.milp.side_seconds)
    return part
