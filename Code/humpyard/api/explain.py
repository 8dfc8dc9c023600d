"""Explain a yard."""

from dataclasses import replace
from datetime import datetime

from humpyard.api.request import Request
from humpyard.planning.diagnosis.conflicts import find_conflict, find_conflicts
from humpyard.planning.diagnosis.feasibility import Feasibility
from humpyard.planning.diagnosis.findings import Explanation
from humpyard.planning.diagnosis.repairs import find_repairs
from humpyard.planning.solve import solve_problem
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.translate.plans import answer_of
from humpyard.yard.arguments import as_yard
from humpyard.yard.yard import Yard

SECONDS = 30.0


def explain(
    yard: Yard,
    milestone: int = 2,
    *,
    grid: int = 1,
    max_peak: int | None = None,
    time_limit: float | None = SECONDS,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Explanation:
    """Say why there is no plan and what to change; or, if there is one, what forces its peak.

    The answer repeats from run to run, unless ``time_limit`` or Ctrl-C cuts the search short: then
    it has what was found so far, and says so.

    Parameters
    ----------
    yard : Yard
        The yard to explain.
    milestone : {1, 2, 3}
        The rules: timing and machines (1), tracks too (2), and crews too (3).
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    max_peak : int, optional
        Use at most so many formation tracks at once, at milestone 2 or 3.
    time_limit : float or None
        Stop after so many seconds, more than 0. None lets every step run to its end.
    seed : int
        The seed of the searches, from 0 to 2,000,000,000.
    workers : int, optional
        Threads for the searches for crews, from 1 to 1024. By default, one for each core.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    Explanation
        The conflicts, the repairs, and notes on what was not settled.

    Raises
    ------
    InputError
        If an argument is not allowed, or milestone 3 is asked of a yard with no rosters.

    Examples
    --------
    >>> import humpyard as hy
    >>> why = hy.explain(hy.read_yard(hy.sample("tiny")), max_peak=1)
    >>> print(why.status, why.conflicts[0].kind)
    infeasible tracks
    """
    yard = as_yard(yard)
    request = Request(milestone, grid, max_peak)
    request.require_rosters(yard)
    budget = Budget(time_limit, seed, workers, progress)
    feasibility = Feasibility(budget, request.rules)

    def job() -> Explanation:
        status = feasibility.ask(yard).status
        if status == Status.UNKNOWN:
            found = solve_problem(feasibility.problem(yard), budget.part(), any_plan=True)
            answer = answer_of(found, yard, request.rules)
            status = feasibility.learn(yard, answer).status
        if status == Status.INFEASIBLE:
            return _why_no_plan(feasibility, yard)
        if status == Status.UNKNOWN or not request.rules.counts_tracks:
            return Explanation(status, milestone)
        return _why_this_peak(feasibility, yard)

    return budget.run(job)


def _why_no_plan(feasibility: Feasibility, yard: Yard) -> Explanation:
    conflicts, complete = find_conflicts(feasibility, yard)
    conflicts.sort(key=lambda conflict: conflict.start or datetime.min)
    skills = dict.fromkeys(task for conflict in conflicts for task in conflict.skills)
    places = dict.fromkeys(place for conflict in conflicts for place in conflict.instructions)
    repairs, notes = find_repairs(feasibility, yard, list(skills), list(places))
    if not complete:
        notes.insert(0, "There may be other faults besides these.")
    found = tuple(conflicts), tuple(repairs), tuple(notes)
    return Explanation(Status.INFEASIBLE, feasibility.rules.milestone, None, *found)


def _why_this_peak(feasibility: Feasibility, yard: Yard) -> Explanation:
    least = solve_problem(feasibility.without_crews().problem(yard), feasibility.budget)
    if least.schedule is None or least.status != Status.OPTIMAL:
        note = "The least formation peak was not proved in time."
        return Explanation(Status.FEASIBLE, feasibility.rules.milestone, notes=(note,))
    status = Status.FEASIBLE if feasibility.rules.has_crews else Status.OPTIMAL
    if not (peak := least.schedule.peak):
        return Explanation(status, feasibility.rules.milestone, peak)
    conflict = find_conflict(feasibility.without_crews().capped(peak - 1), yard)
    message = f"Suppose that it were {peak - 1}. {conflict.message}"
    conflicts = (replace(conflict, message=message),)
    return Explanation(status, feasibility.rules.milestone, peak, conflicts)
