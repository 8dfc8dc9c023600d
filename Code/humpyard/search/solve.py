"""Solve a problem with the default engine."""

from humpyard.engines.answer import Answer
from humpyard.engines.bounds.shortage import find_shortages
from humpyard.engines.budget import Budget
from humpyard.problem.problem import Problem
from humpyard.problem.to_plan import to_plan
from humpyard.results import Status
from humpyard.search.crews.search import CrewSearch
from humpyard.search.peak import PeakSearch


def is_plainly_infeasible(problem: Problem, budget: Budget) -> bool:
    """Whether a job has no start, a train is too long, or a count shows too few agents."""
    return bool(problem.impossible or problem.too_large) or any(find_shortages(problem, budget))


def solve_problem(problem: Problem, budget: Budget, any_plan: bool = False) -> Answer:
    """With ``any_plan``, the first plan ends the search."""
    if is_plainly_infeasible(problem, budget):
        return Answer(Status.INFEASIBLE)
    if problem.rules.has_crews:
        return CrewSearch(problem, budget).run(any_plan)
    search = PeakSearch(problem, budget, minimise=not any_plan)
    status = search.run()
    has_bound = problem.peak_resource and status != Status.INFEASIBLE
    return Answer(status, search.best and to_plan(search.best), search.bound if has_bound else None)
