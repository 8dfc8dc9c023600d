"""Share the budget between building crew plans, bounding them and lowering the peak."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from humpyard.engines.answer import Answer
from humpyard.engines.bounds.shifts import bound_from_idle, bound_from_work
from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model
from humpyard.engines.list_scheduler import list_schedule
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import whole
from humpyard.problem.to_plan import to_plan
from humpyard.results import Status, status_of
from humpyard.search.crews.construction import Construction
from humpyard.search.crews.reduce_peak import one_track_fewer
from humpyard.search.peak import PeakSearch


class CrewSearch:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget, self.tuning = problem, budget, budget.tuning.crews
        self.tracks = PeakSearch(problem, budget.part())
        self.is_small = len(problem.jobs) <= self.tuning.small
        self.best: Schedule | None = None
        self.peak = problem.peak_limit + 1
        self.bound: float = bound_from_work(problem)
        """The bound on the shifts. It is infinite once it is proved that there is no plan."""

    def run(self, any_plan: bool = False) -> Answer:
        self._offer(list_schedule(self.problem, self.budget.tuning))
        if self.tracks.roll(1, self.budget.tuning.peak.hard_steps) == Status.INFEASIBLE:
            return Answer(Status.INFEASIBLE)
        with ThreadPoolExecutor(self.budget.workers) as self.threads:
            self._fewest_shifts(any_plan)
            if self.best and not any_plan:
                self._lowest_peak()
        if math.isinf(self.bound):
            return Answer(Status.INFEASIBLE)
        status = status_of(self.best is not None, self._is_proved())
        return Answer(status, self.best and to_plan(self.best), self.tracks.bound, int(self.bound))

    def _is_proved(self) -> bool:
        return self.bound >= (self.best.shifts if self.best else math.inf)

    def _fewest_shifts(self, any_plan: bool) -> None:
        budget, tuning, growth = self.budget, self.tuning, self.tuning.growth
        kept_back = tuning.peak_share * budget.total if math.isfinite(budget.total) else 0.0

        def available() -> float:
            if self._is_proved() or (any_plan and self.best):
                return 0.0
            peak_may_fall = self.best and self.peak > self.tracks.bound
            return max(0.0, budget.left - (kept_back if peak_may_fall else 0.0))

        if budget.over or (self.best and not available()):
            return
        construction = Construction(self.problem, budget, self.threads)
        self._offer(construction.run(None))
        allowance = 0.0
        for depth in count():
            # A yard that is small or has no plan yet is likely to be settled by a proof.
            proof_first = self.is_small or not self.best
            if proof_first and available():
                self._raise_bound(depth, min(available(), tuning.proof_effort * growth**depth))
            if proof_first and available() and (self.is_small or depth):
                affordable = available() / budget.tuning.effort.per_work
                work = min(tuning.whole_work * growth**depth, affordable)
                self._fewer_shifts_at_once(max(work, tuning.whole_work))
            narrowest = construction.cost(budget.batch)
            if available() <= (narrowest / 2 if self.best else 0):
                break
            # One wide construction beats two narrow ones, so the last takes all that is left.
            if self.best and available() < growth * max(allowance, 0.8 * narrowest):
                allowance = tuning.safe_share * available()
            began = budget.spent
            self._offer(construction.run(min(allowance, available())))
            took = budget.spent - began
            allowance = growth * took
            if not proof_first and available():
                self._raise_bound(depth, min(available(), tuning.bound_share * took))
        if available() and self.peak <= self.tracks.bound:
            self._raise_bound(depth, available())

    def _raise_bound(self, depth: int, allowance: float) -> None:
        bound = bound_from_idle(self.problem, self.budget, depth, allowance)
        self._offer(None, math.inf if bound is None else bound)

    def _fewer_shifts_at_once(self, work: float) -> None:
        """One model of the whole problem is what proves small yards, or that there is no plan."""
        model, best = Model(whole(self.problem), self.budget), self.best and self.best.shifts
        shifts = model.objectives.shifts()
        model.require(shifts >= int(self.bound))
        solution = model.solve(work, shifts, under=best)
        refuted = solution.status == Status.INFEASIBLE
        self._offer(solution.schedule, (best or math.inf) if refuted else solution.bound)

    def _lowest_peak(self) -> None:
        budget, patience, settled = self.budget, 1, False
        while self.peak > self.tracks.bound and budget.left and not settled:
            assert self.best is not None
            budget.record("peak", self.peak, self.tracks.bound)
            lower = one_track_fewer(self.best, budget, self.threads, patience)
            if lower is None and self.is_small:
                model = Model(whole(self.problem), budget)
                model.require(model.objectives.shifts() <= self.best.shifts)
                peak = model.objectives.peak(self.tracks.bound, self.peak - 1)
                solution = model.solve(self.tuning.whole_work * patience, peak)
                lower = solution.schedule
                settled = solution.status in (Status.OPTIMAL, Status.INFEASIBLE)
            if lower is None:
                patience *= self.tuning.growth
                settled |= patience > self.tuning.most_patience
            else:
                self._keep(lower)
        budget.record("peak", self.peak, self.tracks.bound)

    def _offer(self, schedule: Schedule | None, bound: float = 0) -> None:
        if schedule:
            self._keep(schedule)
        self.bound = max(self.bound, bound)
        if math.isfinite(self.bound):
            self.budget.record("shifts", self.best.shifts if self.best else None, self.bound)

    def _keep(self, schedule: Schedule) -> None:
        peak = schedule.peak
        if not self.best or (schedule.shifts, peak) < (self.best.shifts, self.peak):
            self.best, self.peak = schedule, peak
