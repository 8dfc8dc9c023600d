"""Solve a yard's MILP."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.answer import Answer
from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.build import YardModel
from humpyard.engines.gurobi.outcome import TOLERANCE, Outcome, Solver, Start
from humpyard.engines.gurobi.solver import Gurobi, gurobi_model
from humpyard.engines.gurobi.start import Planner, find_start
from humpyard.problem.problem import Problem
from humpyard.results import Status
from humpyard.yard.plan import Plan


@dataclass(frozen=True)
class MilpAnswer(Answer):
    values: Sequence[float] = ()
    """Those of the variables, in the solution that the plan was read from."""
    users_objective: Outcome | None = None
    """How the search went, if the objective was not the milestone's."""


def solve(problem: Problem, formulation: str, planner: Planner, budget: Budget) -> Answer:
    with gurobi_model("yard") as model:
        built = YardModel(model, problem, formulation, budget)
        return Answer(Status.UNKNOWN) if budget.over else optimise(built, Gurobi(), planner, budget)


def optimise(
    built: YardModel,
    solver: Solver,
    planner: Planner,
    budget: Budget,
    users_rows: Sequence[gp.Constr] = (),
) -> MilpAnswer:
    """Minimise the milestone's goals in turn, or else the objective that a user has put in."""
    model, is_users = built.model, built.has_users_objective
    solver.require_able(model)
    given = enumerate(model.getAttr("Start"))
    start: Start = {column: value for column, value in given if value < GRB.UNDEFINED}
    # A small model is solved in less time than a start takes to find.
    if not start and built.is_large(budget):
        start = find_start(built, users_rows, planner, budget)
    if is_users or not built.goals:
        ran = _run(model, solver, budget, "objective", start)
        own = ran if is_users else None
        return MilpAnswer(ran.status, _plan(built, ran), values=ran.values, users_objective=own)
    if built.shifts is None:
        return _minimise(built, solver, "peak", budget, start)

    most_shifts = built.shifts.UB
    try:
        fewest = _minimise(built, solver, "shifts", budget, start)
        if fewest.status is not Status.OPTIMAL or fewest.plan is None:
            return fewest
        built.shifts.UB = len(fewest.plan.by_shift)
        # The peak's own variables are left to the solver, since nothing has held them down so far.
        kept = {start.index: round(fewest.values[start.index]) for start in built.start.values()}
        lowest = _minimise(built, solver, "peak", budget, kept if start else {})
        best = lowest if lowest.plan and lowest.plan.peak <= fewest.plan.peak else fewest
        bounds = lowest.peak_bound, fewest.shifts_bound
        return MilpAnswer(fewest.status, best.plan, *bounds, values=best.values)
    finally:
        built.shifts.UB = most_shifts
        model.setObjective(built.objective())


def _minimise(
    built: YardModel, solver: Solver, goal: str, budget: Budget, start: Start
) -> MilpAnswer:
    built.model.setObjective(built.goals[goal] + 0)
    ran = _run(built.model, solver, budget, goal, start)
    if ran.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return MilpAnswer(ran.status)
    plan = _plan(built, ran)
    best: int | None = getattr(plan, goal, None)
    bound: int | None = math.ceil(max(0, built.goals[goal].LB, ran.bound or 0) - TOLERANCE)
    # A user's constraint can hold the variable above what the plan uses. That proves nothing.
    if best is not None and bound is not None and bound > best:
        bound = None
    budget.record(goal, best, bound)
    status = ran.status if plan is None else Status.OPTIMAL if best == bound else Status.FEASIBLE
    answer = MilpAnswer(status, plan, values=ran.values)
    return (
        replace(answer, peak_bound=bound) if goal == "peak" else replace(answer, shifts_bound=bound)
    )


def _run(model: gp.Model, solver: Solver, budget: Budget, name: str, start: Start) -> Outcome:
    model.update()
    ran = solver.run(model, budget, name, start)
    if ran.status is not Status.UNBOUNDED:
        return ran
    # Solvers say so of the relaxation. It holds of the model only if that has a solution at all.
    with model.copy() as aimless:
        aimless.NumObj = 0
        aimless.update()
        aimless.setObjective(0)
        aimless.update()
        found = solver.run(aimless, budget.part(), name, start)
    return Outcome(Status.UNBOUNDED if found.values else found.status)


def _plan(built: YardModel, ran: Outcome) -> Plan | None:
    return built.stated.plan(lambda variable: ran.values[variable.index]) if ran.values else None
