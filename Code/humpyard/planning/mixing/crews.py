"""The fewest shifts where wagons may be mixed, or blocks must come in order.

The mixing is settled first, with no regard to who works. The usual search then staffs that
restriction. Its bounds say nothing of other ways to mix, so the bounds come from a relaxation.
A small yard, or one whose restriction gave no plan, is then left to one model of everything.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from humpyard.planning.crews import CrewSearch, CrewTuning, ShortStaffSearch
from humpyard.planning.mixing.search import MixingSearch
from humpyard.planning.peak import PeakSearch
from humpyard.results import Status, status_of
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule, SearchResult
from humpyard.scheduling.settled import Settled, relaxed
from humpyard.solvers.bounds.shifts import (
    bound_from_idle,
    bound_from_work,
    bound_on_unstaffed,
    shifts_for_the_rest,
    unstaffed_by_counting,
)
from humpyard.solvers.budget import Budget


@dataclass(frozen=True)
class MixedCrewTuning:
    """How the budget of milestone 3 is shared. Each share is of the whole."""

    mixing_share: float = 0.3
    """The share in which the wagons re-humped are lowered. A first plan may take longer."""
    bound_share: float = 0.04
    """The share for the bound of a large yard."""
    first_crews_share: float = 0.45
    """The share for a first plan with crews, after which that way of mixing is given up."""
    ways_tried: int = 2
    """Ways of mixing that are tried for that."""
    first_plan_effort: float = 0.02
    """Effort for each job that the search for a first way of mixing may overdraw."""
    most_effort: float = 30.0
    """What counts as the whole, for a budget that has no limit."""


class MixedCrewSearch:
    """The ``seeds`` are plans to start from. With ``any_plan``, the first plan ends the search."""

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        any_plan: bool = False,
        seeds: Sequence[Schedule] = (),
    ) -> None:
        assert problem.mixing
        self.problem, self.budget, self.any_plan = problem, budget, any_plan
        self.tuning = budget.tuning(MixedCrewTuning)
        self._can_mix = problem.can_mix
        self._relaxed = relaxed(problem)
        self._kind = ShortStaffSearch if problem.allows_unstaffed else CrewSearch
        within_cap = [seed for seed in seeds if seed.peak <= problem.peak_limit]
        self.best = min(within_cap, key=lambda seed: seed.shifts, default=None)
        if self.best:
            self.best = self.best.moved_to(problem)
        self._timing = SearchResult(Status.UNKNOWN)
        self._shifts_bound = bound_from_work(self._relaxed)

    def run(self) -> SearchResult:
        for attempt in range(self.tuning.ways_tried):
            if self.best is None and self.budget.left:
                self._timing = self._settle_the_mixing(attempt)
                if self._timing.status == Status.INFEASIBLE:
                    return self._timing
                self._first_crews()
        is_small = len(self.problem.jobs) <= self.budget.tuning(CrewTuning).small
        if self.best is None or (is_small and not self.any_plan):
            seeds = [self.best] if self.best else []
            found = self._all_at_once(seeds)
        else:
            found = self._with_the_mixing_settled()
        if found.status == Status.INFEASIBLE:
            return found
        if self._can_mix:
            return found._replace(peak_bound=None, rehumped_bound=self._timing.rehumped_bound or 0)
        return found._replace(peak_bound=max(found.peak_bound or 0, self._timing.peak_bound or 0))

    def _part(self, share: float) -> Budget:
        budget = self.budget
        if budget.effort is None and budget.time_limit < float("inf"):
            return budget.part(share)
        whole = budget.effort or self.tuning.most_effort
        return budget.part(effort=min(share * whole, budget.left))

    def _settle_the_mixing(self, attempt: int) -> SearchResult:
        """The hours of the shifts count, but not their agents."""
        # A first plan is not charged to an effort, since a search that gives no plan is of no use.
        overdraft = self.tuning.first_plan_effort * len(self.problem.jobs)
        allowed = None if self.budget.effort is None else max(self.budget.left, overdraft)
        whole = self.budget.part(effort=allowed)
        whole.seed += attempt
        whole.history = self.budget.history
        if self._can_mix:
            search = MixingSearch(self.problem, whole, minimise=not (self.any_plan or attempt))
            lowering = self._part(self.tuning.mixing_share)
            search.find_a_plan()
            search.lower(lowering)
            self.budget.charge(lowering.charged)
            found = search.result()
        else:
            tracks = PeakSearch(self.problem, whole, minimise=False)
            status = tracks.run(rounds=0)
            while status == Status.UNKNOWN and whole.left:
                status = tracks.roll(1)
            found = SearchResult(status, tracks.best, tracks.bound)
        if found.schedule is None:
            self.budget.charge(whole.charged)
        return found

    def _first_crews(self) -> None:
        if self._timing.schedule:
            settled = Settled(self._timing.schedule.moved_to(self.problem))
            part = self._part(self.tuning.first_crews_share)
            found = self._kind(settled.problem, part, any_plan=True).run()
            self.budget.charge(part.charged)
            self.best = found.schedule and settled.restored(found.schedule)

    def _all_at_once(self, seeds: Sequence[Schedule]) -> SearchResult:
        if seeds:
            self._fewer_shifts(self._part(self.tuning.first_crews_share))
        seeds = [self.best] if self.best else []
        return self._kind(self.problem, self.budget, self.any_plan, seeds).run()

    def _with_the_mixing_settled(self) -> SearchResult:
        budget, problem = self.budget, self.problem
        unstaffed_bound = unstaffed_by_counting(self._relaxed) if problem.allows_unstaffed else None
        if not self.any_plan:
            part = self._part(self.tuning.bound_share)
            allowance = part.left
            if unstaffed_bound is None:
                self._shifts_bound = bound_from_idle(self._relaxed, part, 0, allowance) or 0
            else:
                least = bound_on_unstaffed(self._relaxed, part, allowance)
                unstaffed_bound = max(unstaffed_bound, least)
            budget.charge(part.charged)
            self._fewer_shifts(budget.part(effort=budget.effort and budget.left))
        assert self.best
        if problem.allows_unstaffed:
            self._shifts_bound = shifts_for_the_rest(self._relaxed, self.best.unstaffed)
        is_proved = self.best.shifts <= self._shifts_bound
        is_proved = is_proved and self.best.unstaffed <= (unstaffed_bound or 0)
        status = status_of(True, is_proved)
        return SearchResult(status, self.best, None, self._shifts_bound, unstaffed_bound)

    def _fewer_shifts(self, part: Budget) -> None:
        assert self.best
        settled = Settled(self.best)
        search = self._kind(settled.problem, part, seeds=[settled.schedule])
        search.lowers_peak = not self.best.rehumped
        search.on_gain = lambda shifts: self.budget.record("shifts", shifts, self._shifts_bound)
        if found := search.run().schedule:
            self.best = settled.restored(found)
        self.budget.charge(part.charged)
