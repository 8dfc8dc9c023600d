"""Solve a problem with the default engine."""

from collections.abc import Sequence

from humpyard.planning.crews import CrewSearch, CrewTuning, ShortStaffSearch
from humpyard.planning.peak import PeakSearch, with_pins, without_pins
from humpyard.results import Status
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule, SearchResult
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.solvers.budget import Budget


def solve_problem(problem: Problem, budget: Budget, any_plan: bool = False) -> SearchResult:
    """Rule the problem out if that is plain, or else search it."""
    if is_plainly_infeasible(problem, budget):
        return SearchResult(Status.INFEASIBLE)
    return search(problem, budget, any_plan)


def is_plainly_infeasible(problem: Problem, budget: Budget) -> bool:
    """Whether a job has no start, a train is too long, or a count shows too few agents."""
    return bool(problem.impossible or problem.too_large) or any(find_shortages(problem, budget))


def search(
    problem: Problem, budget: Budget, any_plan: bool = False, seeds: Sequence[Schedule] = ()
) -> SearchResult:
    """With ``any_plan``, the first plan ends the search. Crews start from the ``seeds``."""
    if problem.allows_unstaffed:
        return ShortStaffSearch(problem, budget, any_plan).run()
    if problem.has_crews:
        return CrewSearch(problem, budget, any_plan, seeds).run()
    if not any_plan and (found := _settled_without_pins(problem, budget)):
        return found
    peak_search = PeakSearch(problem, budget, minimise=not any_plan)
    status = peak_search.run()
    has_bound = problem.peak_resource and status != Status.INFEASIBLE
    return SearchResult(status, peak_search.best, peak_search.bound if has_bound else None)


def _settled_without_pins(problem: Problem, budget: Budget) -> SearchResult | None:
    """A plan that is the best of a relaxation, and obeys the pins after all, is the best."""
    if (relaxed := without_pins(problem)) is None:
        return None
    peak_search = PeakSearch(relaxed, budget.part())
    peak_search.roll_first_passes()
    if peak_search.best is None or peak_search.peak > peak_search.bound:
        return None
    if (schedule := with_pins(peak_search.best, problem, budget)) is None:
        return None
    budget.record("peak", peak_search.peak, peak_search.bound)
    return SearchResult(Status.OPTIMAL, schedule, peak_search.bound)


def search_short_of_staff(short: Problem, staffed: Problem, budget: Budget) -> SearchResult:
    """Jobs of ``short`` may lack agents, and those of ``staffed`` may not.

    If every job can have its agents, the result is that of the usual search, which is the better.
    """
    first = None
    if not is_plainly_infeasible(staffed, budget):
        share = budget.tuning(CrewTuning).staffing_share
        part = budget.part(share, budget.effort and share * budget.effort)
        first = search(staffed, part, any_plan=True).schedule
        budget.charge(part.charged)
    if first is None:
        found = search(short, budget)
        if found.schedule is None or found.schedule.unstaffed:
            return found
        first = found.schedule.moved_to(staffed)
    return search(staffed, budget, seeds=[first])._replace(unstaffed_bound=0)
