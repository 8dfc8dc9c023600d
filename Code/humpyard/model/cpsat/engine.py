"""Solve a yard with CP-SAT."""

from humpyard.model.cpsat.crews.search import CrewSearch
from humpyard.model.cpsat.peak import PeakSearch
from humpyard.model.problem import Answer, Problem
from humpyard.model.slicing import Slicer
from humpyard.model.windows import Windows
from humpyard.solving.search import Search, Status


def solve(
    problem: Problem,
    windows: Windows,
    search: Search,
    *,
    max_peak: int | None = None,
    effort: float | None = None,
    any_plan: bool = False,
) -> Answer:
    slicer = Slicer(problem, windows)
    if problem.milestone == 3:
        return CrewSearch(slicer, search, max_peak, effort).run(any_plan)
    rolling = PeakSearch(slicer, search, max_peak, minimise=not any_plan)
    status = rolling.run()
    plan = None if rolling.starts is None else problem.plan(rolling.starts)
    has_bound = problem.milestone == 2 and status != Status.INFEASIBLE
    return Answer(status, plan, peak_bound=rolling.bound if has_bound else None)
