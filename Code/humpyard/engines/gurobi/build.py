"""A yard's MILP in any formulation, with its objective."""

from pathlib import Path
from typing import TypeAlias

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.fast import Fast
from humpyard.engines.gurobi.plain import Plain
from humpyard.errors import InputError
from humpyard.problem.problem import Problem

Model: TypeAlias = gp.Model
Var: TypeAlias = gp.Var


class YardModel:
    """``start`` has a variable for each train and task, in minutes from ``origin``.

    If the budget runs out, the building stops short, and the model must not be used.
    """

    def __init__(self, model: gp.Model, problem: Problem, formulation: str, budget: Budget) -> None:
        self.model, self.problem = model, problem
        self.stated = stated = (
            Plain(model, problem)
            if formulation == "plain"
            else Fast(model, problem, formulation, budget)
        )
        self.origin, self.peak, self.shifts = stated.origin, stated.peak, stated.shifts
        self.start = dict(zip(stated.jobs, stated.s, strict=True))
        # GLPK refuses an .lp file whose objective has no term, so one that is always 0 stands in.
        self._stand_in = None if self.goals else model.addVar(0, 0, name="no_objective")
        model.setObjective(self.objective(), GRB.MINIMIZE)
        model.update()

    @property
    def goals(self) -> dict[str, gp.Var]:
        """What the milestone minimises, the most important first."""
        ranked = {"shifts": self.shifts, "peak": self.peak}
        return {name: goal for name, goal in ranked.items() if goal is not None}

    def objective(self) -> gp.LinExpr:
        """The goals as one sum, for other solvers: a shift outweighs any peak."""
        if self._stand_in is not None:
            return self._stand_in + 0
        uses = self.problem.peak_resource.uses if self.problem.peak_resource else ()
        weights = {"shifts": len(uses) + 1, "peak": 1}
        return gp.quicksum(weights[name] * goal for name, goal in self.goals.items())

    @property
    def has_users_objective(self) -> bool:
        model = self.model
        model.update()
        is_linear = not (model.IsQP or model.IsMultiObj or model.NumPWLObjVars)
        if not is_linear or model.ModelSense != GRB.MINIMIZE or model.ObjCon:
            return True
        own = self.objective()
        weights = {own.getVar(term).index: own.getCoeff(term) for term in range(own.size())}
        return weights != {index: cost for index, cost in enumerate(model.getAttr("Obj")) if cost}

    def is_large(self, budget: Budget) -> bool:
        """Whether it is worth asking the default engine first."""
        return max(self.model.NumVars, self.model.NumConstrs) > budget.tuning.milp.large_model

    def write(self, path: Path, shown_as: object) -> None:
        try:
            self.model.write(str(path))
        except gp.GurobiError as error:
            cause = error.message.replace(str(path), str(shown_as))
            raise InputError(f"cannot write {shown_as}: {cause}") from error
