"""Solve a yard's MILP."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import gurobipy as gp
from gurobipy import GRB

from humpyard.clock import Span
from humpyard.results import Status
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import SearchResult
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.build import Fast, YardModel
from humpyard.solvers.milp.gurobi import Gurobi, gurobi_model
from humpyard.solvers.milp.outcome import (
    TOLERANCE,
    MilpRun,
    MilpTuning,
    Solver,
    Start,
    side_question,
)
from humpyard.solvers.milp.plain_mixing import PlainMixing
from humpyard.translate.features import Rules
from humpyard.translate.plans import Answer, mixed_rows
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

Planner = Callable[[Problem, Budget], SearchResult]


@dataclass(frozen=True)
class MilpAnswer(Answer):
    values: Sequence[float] = ()
    """Those of the variables, in the solution that the plan was read from."""
    users_objective: MilpRun | None = None
    """How the search went, if the objective was not the milestone's."""


def solve_milp(
    yard: Yard, rules: Rules, problem: Problem, formulation: str, planner: Planner, budget: Budget
) -> Answer:
    with gurobi_model("yard") as model:
        built = YardModel(model, yard, rules, problem, formulation, budget)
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
        return _minimise(built, solver, list(built.goals)[-1], budget, start)

    if built.unstaffed is None:
        return _fewest_shifts(built, solver, budget, start)
    most_unstaffed = built.unstaffed.UB
    try:
        least = _minimise(built, solver, "unstaffed_minutes", budget, start)
        if least.status is not Status.OPTIMAL or least.plan is None:
            return least
        built.unstaffed.UB = least.plan.unstaffed_minutes
        fewest = _fewest_shifts(built, solver, budget, dict(enumerate(least.values)))
        if fewest.plan is None:
            return replace(least, status=Status.FEASIBLE)
        return replace(fewest, unstaffed_bound=least.unstaffed_bound)
    finally:
        built.unstaffed.UB = most_unstaffed
        model.setObjective(built.objective())


def _fewest_shifts(built: YardModel, solver: Solver, budget: Budget, start: Start) -> MilpAnswer:
    """And then, once those are proved, the lowest peak or the fewest wagons re-humped."""
    assert built.shifts is not None
    most_shifts = built.shifts.UB
    try:
        fewest = _minimise(built, solver, "shifts", budget, start)
        if fewest.status is not Status.OPTIMAL or fewest.plan is None:
            return fewest
        built.shifts.UB = len(fewest.plan.by_shift)
        # The peak's own variables are left to the solver, since nothing has held them down so far.
        kept = {start.index: round(fewest.values[start.index]) for start in built.start.values()}
        goal = list(built.goals)[-1]
        lowest = _minimise(built, solver, goal, budget, kept if start else {})
        is_no_worse = lowest.plan and getattr(lowest.plan, goal) <= getattr(fewest.plan, goal)
        best = lowest if is_no_worse else fewest
        return replace(
            fewest,
            plan=best.plan,
            values=best.values,
            peak_bound=lowest.peak_bound,
            rehumped_bound=lowest.rehumped_bound,
        )
    finally:
        built.shifts.UB = most_shifts
        built.model.setObjective(built.objective())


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
    status = ran.status
    if plan is not None:
        status = Status.OPTIMAL if best == bound else Status.FEASIBLE
    answer = MilpAnswer(status, plan, values=ran.values)
    if goal == "unstaffed_minutes":
        return replace(answer, unstaffed_bound=bound)
    if goal == "rehumped":
        return replace(answer, rehumped_bound=bound)
    return (
        replace(answer, peak_bound=bound) if goal == "peak" else replace(answer, shifts_bound=bound)
    )


def _run(model: gp.Model, solver: Solver, budget: Budget, name: str, start: Start) -> MilpRun:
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
    return MilpRun(Status.UNBOUNDED if found.values else found.status)


def _plan(built: YardModel, ran: MilpRun) -> Plan | None:
    return built.plan(lambda variable: ran.values[variable.index]) if ran.values else None


# The default engine's plan as a MIP start, kept as far as it can be to a user's constraints.


def find_start(
    built: YardModel, users_rows: Sequence[gp.Constr], planner: Planner, budget: Budget
) -> Start:
    """It is only a suggestion: the solver verifies it, and takes no bound from it."""
    model, problem = built.model, built.problem
    limits = users_limits(built, users_rows)
    # A problem with mixing has jobs that the model does without.
    numbered = enumerate(problem.jobs)
    starts = {number: built.start[job.key] for number, job in numbered if job.key in built.start}
    windows = {
        job: (limits[start.index][0] + built.origin, limits[start.index][1] + built.origin)
        for job, start in starts.items()
    }
    if built.peak is not None and (cap := limits[built.peak.index][1]) < problem.peak_limit:
        problem = problem.capped(max(cap, 0))
    schedule = planner(problem.narrowed(windows), side_question(budget)).schedule
    if schedule is None:
        return {}
    values: dict[int, float] = {
        start.index: schedule.starts[job] - built.origin
        for job, start in starts.items()
        if job not in schedule.skipped
    }
    broken = {column for row in users_rows for column in _broken_by(values, model, row)}
    if not broken and isinstance(built.stated, Fast):
        return values | {choice.index: 1 for choice in built.stated.crew_choices(schedule)}
    if not broken and isinstance(built.stated, PlainMixing):
        return values | built.stated.choices(mixed_rows(schedule))
    # The solver places anew the jobs of the constraints that the plan breaks, and those near them.
    reach = budget.tuning(MilpTuning).freed_minutes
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
