"""Explain a yard."""

from dataclasses import replace
from datetime import datetime

from humpyard.planning.diagnosis.oracle import Oracle, Unrecorded
from humpyard.planning.explain.conflict import find_conflict
from humpyard.planning.explain.explanation import Explanation
from humpyard.planning.explain.faults import find_faults
from humpyard.planning.explain.repairs import find_repairs
from humpyard.planning.request import Request, require_rosters, run_engine
from humpyard.solving.search import Search, Status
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
    """
    request = Request(milestone, grid, max_peak, any_plan=True)
    if milestone == 3:
        require_rosters(yard)
    search = Search(time_limit, seed, workers, progress)
    oracle = Oracle(search, milestone, grid, max_peak)

    def job() -> Explanation:
        status = oracle.ask(yard).status
        if status == Status.UNKNOWN:
            answer = run_engine(yard, request, Unrecorded(search))
            status = oracle.learn(yard, answer).status
        if status == Status.INFEASIBLE:
            return _why_no_plan(oracle, yard)
        if status == Status.UNKNOWN or milestone == 1:
            return Explanation(status, milestone)
        return _why_this_peak(oracle, yard)

    return search.run(job)


def _why_no_plan(oracle: Oracle, yard: Yard) -> Explanation:
    conflicts, complete = find_faults(oracle, yard)
    conflicts.sort(key=lambda conflict: conflict.start or datetime.min)
    repairs, notes = find_repairs(oracle, yard)
    if not complete:
        notes.insert(0, "There may be other faults besides these.")
    found = tuple(conflicts), tuple(repairs), tuple(notes)
    return Explanation(Status.INFEASIBLE, oracle.milestone, None, *found)


def _why_this_peak(oracle: Oracle, yard: Yard) -> Explanation:
    least = run_engine(yard, Request(2, oracle.grid, oracle.max_peak), oracle.search)
    if least.plan is None or least.status != Status.OPTIMAL:
        note = "The least formation peak was not proved in time."
        return Explanation(Status.FEASIBLE, oracle.milestone, notes=(note,))
    status = Status.OPTIMAL if oracle.milestone == 2 else Status.FEASIBLE
    if not (peak := least.plan.peak):
        return Explanation(status, oracle.milestone, peak)
    conflict = find_conflict(oracle.at(2).capped(peak - 1), yard)
    message = f"Suppose that it were {peak - 1}. {conflict.message}"
    return Explanation(status, oracle.milestone, peak, (replace(conflict, message=message),))
