"""Solve a yard with Gurobi."""

import math

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.answer import Answer
from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.build import YardModel
from humpyard.engines.gurobi.solver import gurobi_model, run_gurobi
from humpyard.problem.problem import Problem
from humpyard.results import Status
from humpyard.yard.plan import Plan

_TOLERANCE = 1e-4


def solve(problem: Problem, formulation: str, budget: Budget) -> Answer:
    with gurobi_model("yard") as model:
        built = YardModel(model, problem, formulation, budget)
        return Answer(Status.UNKNOWN) if budget.over else optimise(built, budget)


def optimise(built: YardModel, budget: Budget) -> Answer:
    """Minimise the milestone's goals in turn, or else the objective that a user has put in."""
    model = built.model
    model.update()
    if not built.goals or not _has_own_objective(built):
        status = run_gurobi(model, budget)
        return Answer(status, _plan(built))
    if built.shifts is None:
        status, plan, bound = _minimise(built, "peak", budget)
        return Answer(status, plan, peak_bound=bound)

    most_shifts = built.shifts.UB
    try:
        status, plan, shifts_bound = _minimise(built, "shifts", budget)
        if status is not Status.OPTIMAL or plan is None:
            return Answer(status, plan, shifts_bound=shifts_bound)
        built.shifts.UB = len(plan.by_shift)
        _, lower, peak_bound = _minimise(built, "peak", budget)
        best = lower if lower and lower.peak <= plan.peak else plan
        return Answer(status, best, peak_bound, shifts_bound)
    finally:
        built.shifts.UB = most_shifts
        model.setObjective(built.objective())


def _minimise(
    built: YardModel, goal: str, budget: Budget
) -> tuple[Status, Plan | None, int | None]:
    model = built.model
    model.setObjective(built.goals[goal] + 0)
    status = run_gurobi(model, budget, goal)
    if status is Status.INFEASIBLE:
        return status, None, None
    plan = _plan(built)
    best: int | None = getattr(plan, goal, None)
    bound = math.ceil(max(built.goals[goal].LB, _objective_bound(model)) - _TOLERANCE)
    # A user's constraint can hold the variable above what the plan really uses.
    bound = bound if best is None else min(bound, best)
    budget.record(goal, best, bound)
    return Status.OPTIMAL if best == bound else status, plan, bound


def _objective_bound(model: gp.Model) -> float:
    try:
        return model.ObjBound
    except AttributeError:  # stopped before there was one
        return -math.inf


def _plan(built: YardModel) -> Plan | None:
    return built.plan(lambda variable: variable.X) if built.model.SolCount else None


def _has_own_objective(built: YardModel) -> bool:
    model = built.model
    if model.ModelSense != GRB.MINIMIZE or model.IsQP or model.IsMultiObj:
        return False
    own = built.objective()
    weights = {own.getVar(term).index: own.getCoeff(term) for term in range(own.size())}
    return weights == {index: cost for index, cost in enumerate(model.getAttr("Obj")) if cost}
