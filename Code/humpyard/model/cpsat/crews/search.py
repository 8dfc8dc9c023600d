"""Share the budget between sweeps, bounds and lowering the peak."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from humpyard.model.cpsat.crews import whole
from humpyard.model.cpsat.crews.bound import bound_from_idle, bound_from_work
from humpyard.model.cpsat.crews.budget import SECONDS_PER_WORK, Budget
from humpyard.model.cpsat.crews.flatten import one_track_fewer
from humpyard.model.cpsat.crews.sweep import Sweeper
from humpyard.model.cpsat.peak import PeakSearch
from humpyard.model.first_crews import first_crews
from humpyard.model.problem import Answer
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.solving.search import Search, Status

_SMALL = 300
"""Up to so many jobs, the whole problem is worth a model of its own."""
_WHOLE_WORK = 0.1
_GROWTH = 4
_BOUND_SHARE = 0.1
"""Of the sweep that a bound follows."""
_PEAK_SHARE = 0.07
"""Of the whole budget, kept for lowering the peak."""
_SAFE_SHARE = 0.97
_MOST_PATIENCE = 16


class CrewSearch:
    def __init__(
        self, slicer: Slicer, search: Search, max_peak: int | None, effort: float | None
    ) -> None:
        self.slicer, self.search, self.budget = slicer, search, Budget(search, effort)
        self.tracks = PeakSearch(slicer, search, max_peak)
        self.is_small = len(slicer.problem.jobs) <= _SMALL
        self.best: Staffing | None = None
        self.peak = self.tracks.limit + 1
        self.bound: float = bound_from_work(slicer)
        """On the shifts; infinite once it is proved that there is no plan."""

    def run(self, any_plan: bool = False) -> Answer:
        if self.tracks.run(passes=1) == Status.INFEASIBLE:
            return Answer(Status.INFEASIBLE)
        with ThreadPoolExecutor(self.search.workers) as self.threads:
            self._fewest_shifts(any_plan)
            if self.best and not any_plan:
                self._lowest_peak()
        if math.isinf(self.bound):
            return Answer(Status.INFEASIBLE)
        plan = self.best.plan() if self.best else None
        status = (
            Status.OPTIMAL if self._is_proved() else Status.FEASIBLE if plan else Status.UNKNOWN
        )
        return Answer(status, plan, self.tracks.bound, int(self.bound))

    def _is_proved(self) -> bool:
        return self.bound >= (self.best.shifts if self.best else math.inf)

    def _fewest_shifts(self, any_plan: bool) -> None:
        budget = self.budget
        sweeper = Sweeper(self.slicer, self.tracks.limit, budget, self.threads)
        kept_back = _PEAK_SHARE * budget.total if math.isfinite(budget.total) else 0.0

        def available() -> float:
            if self._is_proved() or (any_plan and self.best):
                return 0.0
            can_flatten = self.best and self.peak > self.tracks.bound
            return max(0.0, budget.left - (kept_back if can_flatten else 0.0))

        self._offer(first_crews(self.slicer, self.tracks.limit))
        if available():
            self._offer(sweeper.run(None))
        allowance = 0.0
        for depth in count():
            # A yard that is small or has no plan yet is likely to be settled by a proof.
            proof_first = self.is_small or not self.best
            if proof_first and available():
                self._raise_bound(depth, min(available(), 2.0 * _GROWTH**depth))
            if proof_first and available() and (self.is_small or depth):
                work = min(_WHOLE_WORK * _GROWTH**depth, available() / SECONDS_PER_WORK)
                self._solve_whole(max(work, _WHOLE_WORK))
            narrowest = sweeper.cost(budget.batch)
            if available() <= (narrowest / 2 if self.best else 0):
                break
            # One wide sweep beats two narrow ones, so the last takes all that is left.
            if self.best and available() < _GROWTH * max(allowance, 0.8 * narrowest):
                allowance = _SAFE_SHARE * available()
            began = budget.spent
            self._offer(sweeper.run(min(allowance, available())))
            took = budget.spent - began
            allowance = _GROWTH * took
            if not proof_first and available():
                self._raise_bound(depth, min(available(), _BOUND_SHARE * took))
        if available() and self.peak <= self.tracks.bound:
            self._raise_bound(depth, available())

    def _raise_bound(self, depth: int, allowance: float) -> None:
        bound = bound_from_idle(self.slicer, self.tracks.limit, self.budget, depth, allowance)
        self._offer(None, math.inf if bound is None else bound)

    def _solve_whole(self, work: float) -> None:
        best, limit = self.best.shifts if self.best else None, self.tracks.limit
        self._offer(
            *whole.fewer_shifts(self.slicer, limit, int(self.bound), best, self.budget, work)
        )

    def _lowest_peak(self) -> None:
        patience = 1
        while self.peak > self.tracks.bound and self.budget.left and patience <= _MOST_PATIENCE:
            assert self.best is not None
            self.search.record("peak", self.peak, self.tracks.bound)
            lower = one_track_fewer(self.slicer, self.best, self.budget, self.threads, patience)
            settled = False
            if lower is None and self.is_small:
                peaks, work = range(self.tracks.bound, self.peak), _WHOLE_WORK * patience
                lower, settled = whole.lower_peak(
                    self.slicer, self.best.shifts, peaks, self.budget, work
                )
            if lower is None:
                patience *= _GROWTH
            else:
                self._keep(lower)
            if settled:
                break
        self.search.record("peak", self.peak, self.tracks.bound)

    def _offer(self, staffing: Staffing | None, bound: float = 0) -> None:
        if staffing:
            self._keep(staffing)
        self.bound = max(self.bound, bound if math.isinf(bound) else round(bound))
        if math.isfinite(self.bound):
            self.search.record("shifts", self.best.shifts if self.best else None, self.bound)

    def _keep(self, staffing: Staffing) -> None:
        peak = self.slicer.peak(self.slicer.problem.yard.formation.name, staffing.starts)
        if not self.best or (staffing.shifts, peak) < (self.best.shifts, self.peak):
            self.best, self.peak = staffing, peak
