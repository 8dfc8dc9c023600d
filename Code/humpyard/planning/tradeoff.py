"""What each formation track saves in shifts."""

from collections.abc import Iterable
from functools import partial

import pandas as pd

from humpyard.planning.request import Request, require_rosters, run_engine
from humpyard.planning.result import Result, conclude
from humpyard.solving.search import Search, Status
from humpyard.yard.yard import Yard

SECONDS_EACH = 30.0


def tradeoff(
    yard: Yard,
    *,
    caps: Iterable[int] | None = None,
    grid: int = 1,
    time_limit: float | None = None,
    effort: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The fewest shifts found for each cap on the peak; the limits apply to each cap.

    By default the caps go from the least possible peak to that of the best plan with no cap.
    Ctrl-C returns what is known so far.
    """
    require_rosters(yard)
    if time_limit is None and effort is None:
        time_limit = SECONDS_EACH
    results: dict[int, Result] = {}

    def solve_with(cap: int) -> bool:
        request, search = (
            Request(3, grid, cap, effort=effort),
            Search(time_limit, seed, workers, progress),
        )
        answer = search.run(partial(run_engine, yard, request, search))
        results[cap] = conclude(yard, request, answer, search)
        return not search.interrupted

    going = True
    if caps is None:
        going, free = solve_with(yard.formation.tracks), results[yard.formation.tracks]
        if free.peak is None or free.peak_bound is None:
            caps = [yard.formation.tracks]
        else:
            caps = range(free.peak_bound, free.peak + 1)
    listed = sorted(set(caps))
    for cap in reversed(listed):
        if going and _row(cap, results)["status"] not in (Status.OPTIMAL, Status.INFEASIBLE):
            already = any(result.peak == cap for result in results.values())
            going = already or solve_with(cap)
    columns = ["max_peak", "status", "shifts", "shifts_bound", "peak"]
    table = pd.DataFrame([_row(cap, results) for cap in listed], columns=columns)
    return table.astype(dict.fromkeys(columns[2:], "Int64"))


def _row(cap: int, results: dict[int, Result]) -> dict[str, object]:
    """A plan counts for every cap above its peak, and a bound for every cap below its own."""
    plans = [result.plan for result in results.values() if result.plan and result.plan.peak <= cap]
    looser = [result for other, result in results.items() if other >= cap]
    if any(r.status == Status.INFEASIBLE or (r.peak_bound or 0) > cap for r in looser):
        return {"max_peak": cap, "status": Status.INFEASIBLE.value}
    bound = max((result.shifts_bound or 0 for result in looser), default=None)
    if not plans:
        return {"max_peak": cap, "status": Status.UNKNOWN.value, "shifts_bound": bound}
    shifts, peak = min((len(plan.by_shift), plan.peak) for plan in plans)
    status = Status.OPTIMAL if shifts == bound else Status.FEASIBLE
    return {
        "max_peak": cap,
        "status": status.value,
        "shifts": shifts,
        "shifts_bound": bound,
        "peak": peak,
    }
