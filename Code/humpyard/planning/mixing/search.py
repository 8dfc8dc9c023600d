"""The fewest wagons re-humped, or any plan, where wagons may be mixed."""

from dataclasses import dataclass, replace
from itertools import count
from math import inf

from humpyard.clock import HOUR
from humpyard.planning.peak import PeakSearch, Rolling, completed, jobs_worth_searching
from humpyard.results import Status, status_of
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule, SearchResult
from humpyard.scheduling.settled import relaxed, unmixed, without_idle_pull_backs
from humpyard.scheduling.subproblem import Subproblem, whole
from humpyard.solvers.bounds.peak import PeakBound
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model, Solution


@dataclass(frozen=True)
class MixingTuning:
    """The search for the fewest wagons re-humped."""

    step: int = 12 * HOUR
    lookahead: int = 12 * HOUR
    whole_work: float = 0.2


class _MixingRolling(Rolling):
    def __init__(self, problem: Problem, bound: PeakBound, budget: Budget) -> None:
        super().__init__(problem, jobs_worth_searching(problem), bound, budget, minimise=False)
        tuning = budget.tuning(MixingTuning)
        self.tuning = replace(self.tuning, step=tuning.step, lookahead=tuning.lookahead)

    def _solve(self, subproblem: Subproblem, cap: int, budget: Budget) -> Solution:
        model = Model(subproblem, budget, cap=cap)
        work = model.work_for(2 * self.tuning.work_per_job) * self.tuning.growth**self._pass
        return model.solve(work, model.objectives.rehumped(), by_cores=True)


class MixingSearch:
    """Crews are left out. Without ``minimise``, any plan ends the search."""

    def __init__(self, problem: Problem, budget: Budget, minimise: bool = True) -> None:
        self.problem, self.budget = problem.without_agents(), budget
        self.tuning = budget.tuning(MixingTuning)
        self._minimise = minimise and problem.peak_resource is not None
        self.best: Schedule | None = None
        self.rehumped: float = inf
        self.bound: float = 0
        """It is infinite once it is proved that there is no plan."""

    def run(self, lowering: Budget | None = None, reports_to: Budget | None = None) -> SearchResult:
        self._reports_to = reports_to or self.budget
        self._try_without_mixing()
        self._first_plan()
        self.budget = lowering or self.budget
        for depth in count():
            if self._is_over():
                break
            self._at_once(self.tuning.whole_work * 4**depth)
        status = status_of(self.best is not None, self._is_settled())
        has_bound = self.problem.peak_resource and status != Status.INFEASIBLE
        return SearchResult(
            status, self.best, rehumped_bound=int(self.bound) if has_bound else None
        )

    def _is_settled(self) -> bool:
        return self.bound >= self.rehumped or (self.best is not None and not self._minimise)

    def _is_over(self) -> bool:
        return not self.budget.left or self._is_settled()

    def _try_without_mixing(self) -> None:
        if straight := unmixed(self.problem):
            search = PeakSearch(straight.problem, self.budget, minimise=False)
            search.roll_first_passes()
            self._keep(search.best and straight.restored(search.best))

    def _first_plan(self) -> None:
        if self._is_over():
            return
        loose, limit = relaxed(self.problem), self.problem.peak_limit
        tracks = PeakBound(loose, jobs_worth_searching(loose), lambda: None)
        rolling = _MixingRolling(self.problem, tracks, self.budget)
        while self.best is None and not self._is_over():
            if tracks.value > limit:
                self.bound = inf
            elif found := rolling.run_pass(limit + 1, self.budget, inf):
                self._keep(completed(found))

    def _at_once(self, work: float) -> None:
        model = Model(whole(self.problem), self.budget)
        rehumped = model.objectives.rehumped()
        solution = model.solve(work, rehumped, under=int(self.rehumped), by_cores=True)
        is_refuted = solution.status == Status.INFEASIBLE
        self.bound = max(self.bound, self.rehumped if is_refuted else solution.bound)
        self._keep(solution.schedule)

    def _keep(self, found: Schedule | None) -> None:
        if found and (found := without_idle_pull_backs(found)).rehumped < self.rehumped:
            self.best, self.rehumped = found, found.rehumped
        if self._minimise and self.bound < inf:
            self._reports_to.record("rehumped", self.best and self.rehumped, self.bound)
