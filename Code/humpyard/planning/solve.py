"""Solve a problem with the default engine, and polish any engine's answer."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

from humpyard.planning.crews import CrewSearch
from humpyard.planning.peak import PeakSearch
from humpyard.planning.polish import polish
from humpyard.results import Status
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.answer import Answer
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.solvers.budget import Budget
from humpyard.translate.plans import to_plan
from humpyard.translate.rules import Rules
from humpyard.yard.checker import check
from humpyard.yard.plan import Plan


def is_plainly_infeasible(problem: Problem, budget: Budget) -> bool:
    """Whether a job has no start, a train is too long, or a count shows too few agents."""
    return bool(problem.impossible or problem.too_large) or any(find_shortages(problem, budget))


def solve_problem(
    problem: Problem, budget: Budget, any_plan: bool = False, seeds: Sequence[Schedule] = ()
) -> Answer:
    """With ``any_plan``, the first plan ends the search. Crews start from the ``seeds``."""
    if is_plainly_infeasible(problem, budget):
        return Answer(Status.INFEASIBLE)
    if problem.rules.has_crews:
        return CrewSearch(problem, budget, any_plan, seeds).run()
    search = PeakSearch(problem, budget, minimise=not any_plan)
    status = search.run()
    has_bound = problem.peak_resource and status != Status.INFEASIBLE
    return Answer(status, search.best and to_plan(search.best), search.bound if has_bound else None)


def with_margins(
    search: Callable[[Budget], Answer], tasks: int, buffer: int, budget: Budget
) -> Answer:
    """Search with all but a small part of the budget, and then polish the plan of so many tasks."""
    tuning = budget.tuning.polish

    def less_the_polish(total: float) -> float:
        return total - min(tuning.share * total, tuning.most_per_task * tasks)

    effort = budget.effort
    if effort is not None:
        for_slides = min(tuning.share_for_slides * effort, tuning.crew_slide_seconds * tasks)
        effort = less_the_polish(effort) - for_slides
    first = budget.part(effort=effort)
    first.time_limit, first.history = less_the_polish(budget.time_limit), budget.history
    answer = search(first)
    budget.charge(first.charged)
    if answer.plan is None:
        return answer
    plan = _polished(answer.plan, buffer, budget)
    # An objective that was not proved may have fallen on the way, even as far as its bound.
    objective = Rules.of(plan).objective
    if objective is None or getattr(plan, objective) == getattr(answer.plan, objective):
        return replace(answer, plan=plan)
    best, bound = getattr(plan, objective), getattr(answer, f"{objective}_bound")
    budget.record(objective, best, bound)
    is_proved = best == bound and not answer.none_as_booked
    return replace(answer, plan=plan, status=Status.OPTIMAL if is_proved else answer.status)


def _polished(plan: Plan, buffer: int, budget: Budget) -> Plan:
    """The plan as it is, if the polish fails: margins are not worth losing it for."""
    try:
        polished = polish(plan, buffer, budget)
        violations = check(polished).violations
        failure = str(violations[0]) if violations else None
    except Exception as error:
        failure = repr(error)
    if failure is None:
        return polished
    message = f"the plan is not polished, because of a fault in humpyard; please report: {failure}"
    warnings.warn(message, RuntimeWarning, stacklevel=2)
    return plan
