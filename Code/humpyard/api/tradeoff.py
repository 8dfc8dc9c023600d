"""What each formation track saves in shifts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from humpyard.api.request import Request
from humpyard.api.result import Result
from humpyard.api.solve import plan_yard
from humpyard.results import Status, status_of
from humpyard.solvers.budget import Budget
from humpyard.yard.plan import Plan, as_yard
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

    Each cap is searched twice, for half its budget, from the plans of the caps next to it.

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
        A row for each cap: ``max_peak``, ``status``, ``shifts``, ``shifts_bound``, ``peak`` and
        ``settled``. A row that is not settled is not proved, and a longer search may lower it.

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
    # A limit that is not allowed is refused as it was given, before it is halved.
    Budget(time_limit, seed, workers, effort=effort)
    study = _Study(yard, grid, partial(Budget, seed=seed, workers=workers, progress=progress))
    halves = time_limit and time_limit / 2, effort and effort / 2
    if caps is None:
        study.solve(yard.formation.tracks, time_limit, effort)
        ((_, free),) = study.results
        if free.peak is None or free.peak_bound is None:
            caps = [yard.formation.tracks]
        else:
            caps = range(free.peak_bound, free.peak + 1)
    listed = sorted(set(caps))
    # Going down, a cap starts from the plan above it. Coming back, it has the one below it too.
    for cap in (*reversed(listed), *listed):
        if not study.is_interrupted and not study.row(cap)["settled"]:
            study.solve(cap, *halves)
    columns = ["max_peak", "status", "shifts", "shifts_bound", "peak", "settled"]
    table = pd.DataFrame([study.row(cap) for cap in listed], columns=columns)
    return table.astype(dict.fromkeys(columns[2:5], "Int64") | {"settled": "bool"})


@dataclass
class _Study:
    yard: Yard
    grid: int
    new_budget: Callable[..., Budget]
    results: list[tuple[int, Result]] = field(default_factory=list)
    """Each run, with its cap."""
    is_interrupted: bool = False

    def solve(self, cap: int, time_limit: float | None, effort: float | None) -> None:
        request = Request(3, self.grid, cap)
        budget = self.new_budget(time_limit, effort=effort)
        over = [plan for plan in self._plans() if plan.peak > cap]
        above = min(over, key=lambda plan: (plan.peak, plan.shifts), default=None)
        seeds = [plan for plan in (self._best(cap), above) if plan]
        self.results.append(
            (cap, budget.run(partial(plan_yard, self.yard, request, budget, seeds)))
        )
        self.is_interrupted = budget.interrupted

    def row(self, cap: int) -> dict[str, object]:
        """A plan counts for every cap above its peak, and a bound for every cap below its own."""
        looser = [result for other, result in self.results if other >= cap]
        if any(r.status == Status.INFEASIBLE or (r.peak_bound or 0) > cap for r in looser):
            return {"max_peak": cap, "status": Status.INFEASIBLE.value, "settled": True}
        bound = max((result.shifts_bound or 0 for result in looser), default=None)
        plan = self._best(cap)
        is_proved = plan is not None and plan.shifts == bound
        status = status_of(plan is not None, is_proved)
        figures = {"shifts": plan.shifts, "peak": plan.peak} if plan else {}
        known = {"status": status.value, "shifts_bound": bound, "settled": is_proved}
        return {"max_peak": cap, **known, **figures}

    def _plans(self) -> list[Plan]:
        return [result.plan for _, result in self.results if result.plan]

    def _best(self, cap: int) -> Plan | None:
        within = [plan for plan in self._plans() if plan.peak <= cap]
        return min(within, key=lambda plan: (plan.shifts, plan.peak), default=None)
