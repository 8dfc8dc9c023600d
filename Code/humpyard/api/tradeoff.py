"""What each formation track saves in shifts."""

from collections.abc import Iterable
from functools import partial

import pandas as pd

from humpyard.api.request import Request
from humpyard.api.result import Result, conclude
from humpyard.engines.budget import Budget
from humpyard.results import Status, status_of
from humpyard.yard.arguments import as_yard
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
    """Find the fewest shifts for each cap on the peak. Ctrl-C returns what is known so far.

    Parameters
    ----------
    yard : Yard
        A yard with rosters.
    caps : iterable of int, optional
        The caps. By default, from the least possible peak to that of the best plan with no cap.
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    time_limit : float, optional
        Seconds for each cap, more than 0. By default 30, unless an effort is given.
    effort : float, optional
        A budget of work for each cap in place of the clock, so that the table repeats.
    seed : int
        The seed of the search, from 0 to 2,000,000,000.
    workers : int, optional
        Threads, from 1 to 1024. By default, one for each core.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for each cap: ``max_peak``, ``status``, ``shifts``, ``shifts_bound`` and ``peak``.

    Examples
    --------
    >>> import humpyard as hy
    >>> hy.tradeoff(hy.read_yard(hy.sample("tiny")), caps=[0])["status"].tolist()
    ['infeasible']
    """
    yard = as_yard(yard)
    Request(3, grid).require_rosters(yard)
    if time_limit is None and effort is None:
        time_limit = SECONDS_EACH
    results: dict[int, Result] = {}

    def solve_with(cap: int) -> bool:
        request = Request(3, grid, cap)
        budget = Budget(time_limit, seed, workers, progress, effort=effort)
        answer = budget.run(partial(request.run, yard, budget))
        results[cap] = conclude(yard, request, answer, budget)
        return not budget.interrupted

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
    status = status_of(True, shifts == bound)
    figures = {"shifts": shifts, "shifts_bound": bound, "peak": peak}
    return {"max_peak": cap, "status": status.value, **figures}
