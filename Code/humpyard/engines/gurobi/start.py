"""The default engine's plan as a MIP start, kept as far as it can be to a user's constraints."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.answer import Answer
from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.build import YardModel
from humpyard.engines.gurobi.fast import Fast
from humpyard.engines.gurobi.outcome import TOLERANCE, Start, side_question
from humpyard.problem.problem import Problem
from humpyard.yard.clock import Span

Planner = Callable[[Problem, Budget], Answer]


def find_start(
    built: YardModel, users_rows: Sequence[gp.Constr], planner: Planner, budget: Budget
) -> Start:
    """It is only a suggestion: the solver verifies it, and takes no bound from it."""
    model, problem = built.model, built.problem
    limits = users_limits(built, users_rows)
    starts = [built.start[job.train, job.task] for job in problem.jobs]
    windows = {
        job: (limits[start.index][0] + built.origin, limits[start.index][1] + built.origin)
        for job, start in enumerate(starts)
    }
    if built.peak is not None and (cap := limits[built.peak.index][1]) < problem.peak_limit:
        problem = replace(problem, rules=problem.rules.capped(max(cap, 0)))
    plan = planner(problem.narrowed(windows), side_question(budget)).plan
    if plan is None:
        return {}
    values: dict[int, float] = {
        built.start[done.train, done.task].index: done.start - built.origin
        for done in plan.activities
    }
    broken = {column for row in users_rows for column in _broken_by(values, model, row)}
    if not broken and isinstance(built.stated, Fast):
        return values | {choice.index: 1 for choice in built.stated.crew_choices(plan)}
    # The solver places anew the jobs of the constraints that the plan breaks, and those near them.
    reach = budget.tuning.milp.freed_minutes
    return {
        column: minute
        for column, minute in values.items()
        if all(abs(minute - values[other]) > reach for other in broken)
    }


def users_limits(built: YardModel, users_rows: Sequence[gp.Constr]) -> dict[int, Span]:
    """For the starts and the peak, what bounds and constraints on one variable allow."""
    variables = [*built.start.values(), *([] if built.peak is None else [built.peak])]
    limits = {v.index: (max(v.LB, -GRB.MAXINT), min(v.UB, GRB.MAXINT)) for v in variables}
    for row in users_rows:
        terms = list(row_terms(built.model, row))
        if len(terms) == 1 and terms[0][0] in limits:
            column, factor = terms[0]
            (low, high), limit = limits[column], row.RHS / factor
            if row.Sense != ("<" if factor > 0 else ">"):
                low = max(low, min(limit, GRB.MAXINT))
            if row.Sense != (">" if factor > 0 else "<"):
                high = min(high, max(limit, -GRB.MAXINT))
            limits[column] = low, high
    return {
        column: (math.ceil(low - TOLERANCE), math.floor(high + TOLERANCE))
        for column, (low, high) in limits.items()
    }


def _broken_by(values: Start, model: gp.Model, row: gp.Constr) -> list[int]:
    """The row's variables, if all have values and those break it."""
    terms = dict(row_terms(model, row))
    if not terms.keys() <= values.keys():
        return []
    excess = sum(factor * values[column] for column, factor in terms.items()) - row.RHS
    fault = {"<": excess, ">": -excess, "=": abs(excess)}[row.Sense]
    return list(terms) if fault > TOLERANCE else []


def row_terms(model: gp.Model, row: gp.Constr) -> Iterator[tuple[int, float]]:
    sum_ = model.getRow(row)
    return ((sum_.getVar(term).index, sum_.getCoeff(term)) for term in range(sum_.size()))
