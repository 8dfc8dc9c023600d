"""The fewest wagons re-humped, or any plan, where wagons may be mixed.

A plan that mixes nothing is sought first, by the usual search. Failing that, a pass through the
horizon gives a first plan. Then neighbourhoods and an annealing lower the wagons re-humped while
relaxations raise the bound, side by side. As for the peak, their rounds are counted in moves and in
solver work, so a search that ends by proof gives the same plan every time.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import count
from math import inf
from typing import TYPE_CHECKING

from humpyard.clock import HOUR
from humpyard.planning.mixing.neighbourhoods import Neighbourhoods
from humpyard.planning.peak import PeakSearch, Rolling, completed, jobs_worth_searching
from humpyard.results import Status, status_of
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule, SearchResult
from humpyard.scheduling.settled import relaxed, unmixed, without_idle_pull_backs
from humpyard.scheduling.subproblem import Subproblem
from humpyard.solvers.bounds.peak import PeakBound
from humpyard.solvers.bounds.rehumped import Lead, RehumpedBound, RehumpedBoundTuning, Spell
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model, Solution
from humpyard.solvers.local import ANNEALING_SUPPORTS

if TYPE_CHECKING:
    from humpyard.solvers.local.mixing.annealing import Annealing


@dataclass(frozen=True)
class MixingTuning:
    """The first plan, and the rounds that follow it."""

    unmixed_rounds: int = 3
    """Rounds of the usual search for a plan that mixes nothing, if its first passes are unsure."""
    step: int = 24 * HOUR
    """Minutes kept from each step of a pass."""
    step_jobs: int = 190
    """Jobs. Dense traffic gets shorter steps, to keep to about so many."""
    lookahead: int = 12 * HOUR
    """Minutes placed beyond a step and thrown away."""
    work_per_job: float = 3e-4
    """Work for a step of the first pass. The rounds make better use of any more."""
    retries: int = 3
    """Times that a step whose best was not found is tried for any schedule, with more work."""
    round_effort: float = 2.0
    """Effort for each side in the first round, for each spell of mixing that is still open."""
    round_growth: float = 2.0
    """The factor on that from round to round. Each try at a bound starts afresh."""
    far: float = 0.25
    """The gap beyond which a plan is far from its bound."""
    anneal_from: tuple[int, int] = (1, 3)
    """The first round with annealing, if it is far and if not. Most yards need no compiled code."""
    annealing_shares: tuple[float, float] = (0.85, 0.4)
    """Its shares of a round's effort: before the neighbourhoods, and after the bound."""
    effort_per_move: float = 0.8e-6
    """Effort for a move of the annealing."""
    first_plan_effort: float = 4e-3
    """Effort for each job in a turn of the annealing, once a pass has given no plan."""


class _MixingRolling(Rolling):
    """Each step mixes as few wagons as it can in the work that it has."""

    def __init__(self, problem: Problem, bound: PeakBound, budget: Budget) -> None:
        super().__init__(problem, jobs_worth_searching(problem), bound, budget, minimise=False)
        own = budget.tuning(MixingTuning)
        self.tuning = replace(
            self.tuning,
            step=own.step,
            step_jobs=own.step_jobs,
            lookahead=own.lookahead,
            work_per_job=own.work_per_job,
        )

    def _solve(self, subproblem: Subproblem, cap: int, budget: Budget) -> Solution:
        if self._pass and not budget.left:
            # Only the first pass may overdraw an effort. Each later one costs many times more.
            return Solution(Status.UNKNOWN)
        model = Model(subproblem, budget, cap=cap)
        work = model.work_for(self.tuning.work_per_job) * self.tuning.growth**self._pass
        rehumped = model.objectives.rehumped()
        solution = model.solve(work, rehumped, from_below=True)
        for retry in range(budget.tuning(MixingTuning).retries):
            if solution.status == Status.UNKNOWN:
                more = work * self.tuning.growth**retry
                solution = model.solve(more, rehumped, first_only=retry > 0)
        return solution


class MixingSearch:
    """Call ``run``, or else ``find_a_plan``, ``lower`` and ``result``. Crews are left out.

    Without ``minimise``, or where tracks do not count, any plan ends the search.
    """

    def __init__(self, problem: Problem, budget: Budget, minimise: bool = True) -> None:
        self.problem, self.budget = problem.without_agents(), budget
        self.tuning = budget.tuning(MixingTuning)
        self._minimise = minimise and problem.peak_resource is not None
        self._searched = jobs_worth_searching(self.problem)
        self._annealings: list[Annealing] = []
        """One for each side, once they are started."""
        self.best: Schedule | None = None
        self.rehumped: float = inf
        self.bound: float = 0
        """It is infinite once it is proved that there is no plan."""

    def run(self) -> SearchResult:
        self.find_a_plan()
        self.lower(self.budget)
        return self.result()

    def result(self) -> SearchResult:
        status = status_of(self.best is not None, self._is_settled())
        if self.problem.peak_resource is None or status == Status.INFEASIBLE:
            return SearchResult(status, self.best)
        return SearchResult(status, self.best, rehumped_bound=int(self.bound))

    def _is_settled(self) -> bool:
        return self.bound >= self.rehumped or (self.best is not None and not self._minimise)

    def find_a_plan(self) -> None:
        self._try_without_mixing()
        if self._is_settled():
            return
        # Counting the trains at a minute may show that no mixing would be enough.
        loose, limit = relaxed(self.problem), self.problem.peak_limit
        tracks = PeakBound(loose, jobs_worth_searching(loose), lambda: None)
        rolling = _MixingRolling(self.problem, tracks, self.budget)
        is_small = len(self._searched) <= self.budget.tuning(RehumpedBoundTuning).most_jobs_at_once
        for turn in count():
            if self.best or tracks.value > limit or not self.budget.left:
                break
            found = rolling.run_pass(limit + 1, self.budget, inf)
            self._keep(found)
            if self.best is None and tracks.value <= limit and (turn or not is_small):
                self._start_annealing()
                if self._annealings:
                    effort = self.tuning.first_plan_effort * len(self._searched)
                    self._anneal(effort * self.tuning.round_growth**turn, self.budget)
        if tracks.value > limit:
            self.bound = inf

    def _try_without_mixing(self) -> None:
        if (straight := unmixed(self.problem)) is None:
            return
        search = PeakSearch(straight.problem, self.budget, minimise=False)
        if search.run(self.tuning.unmixed_rounds) == Status.INFEASIBLE:
            assert self.problem.mixing
            counts = [row.wagon_count for row in self.problem.mixing.rows if row.may_be_mixed]
            self.bound = min(counts, default=inf)
        self._keep(search.best and straight.restored(search.best))

    def lower(self, budget: Budget) -> None:
        """Lower the wagons re-humped, and raise their bound, for as long as this budget lasts."""
        if self.best is None or self._is_settled():
            return
        tuning, bound = self.tuning, RehumpedBound(self.problem, self._searched, budget)
        search, leads = Neighbourhoods(self.best, self._searched, budget), list[Lead]()
        for round_number in count():
            if self._is_settled() or not budget.left:
                break
            spells = bound.open_spells(search.best)
            # Rounds stop growing once they take years, which keeps their moves within 64 bits.
            growth = tuning.round_growth ** min(round_number, 30)
            effort = tuning.round_effort * growth * len(spells)
            if budget.effort:
                effort = min(effort, budget.left)
            is_far = self.rehumped - self.bound > tuning.far * self.rehumped
            if_far, if_near = tuning.anneal_from
            if round_number >= (if_far if is_far else if_near):
                self._start_annealing()
            lowering, proving = budget.part(effort=effort), budget.part(effort=effort)
            with ThreadPoolExecutor(1) as thread:
                arguments = bound, spells, self.rehumped if is_far else 0, proving
                proof = thread.submit(self._prove, *arguments) if budget.workers > 1 else None
                self._improve(search, spells, leads, lowering)
                if self._is_settled():
                    proving.cancel()
                leads, found = proof.result() if proof else self._prove(*arguments)
            budget.charge(effort)
            self._keep(found)
            if self.best and self.rehumped < search.best.rehumped:
                search.start_from(self.best)

    def _prove(
        self, bound: RehumpedBound, spells: list[Spell], under: float, budget: Budget
    ) -> tuple[list[Lead], Schedule | None]:
        """One side of a round. It also anneals, if it is given a figure to come ``under``."""
        assert budget.effort
        leads, work = [], budget.effort / budget.prices.per_work / len(spells)
        for spell in spells:
            if not budget.over and (lead := bound.examine(spell, work, budget)):
                leads.append(lead)
            self.bound = max(self.bound, bound.value)
        found = None
        if under and self._annealings:
            moves = self._moves_for(self.tuning.annealing_shares[1] * budget.effort)
            better = self._annealings[1].better_than(under, moves, lambda: self._is_over(budget))
            found = min(better, key=lambda schedule: schedule.rehumped, default=None)
        return leads, found

    def _improve(
        self, search: Neighbourhoods, spells: list[Spell], leads: list[Lead], budget: Budget
    ) -> None:
        """The other side. Its plan wins a tie."""
        for lead in leads:
            search.follow(lead, budget)
            self._keep(search.best)
        if self._annealings:
            self._anneal(self.tuning.annealing_shares[0] * budget.left, budget)
            if self.best and self.rehumped < search.best.rehumped:
                search.start_from(self.best)
        periods = [spell.period for spell in spells]
        while budget.left and not self._is_settled() and search.try_one(periods, budget):
            self._keep(search.best)

    def _start_annealing(self) -> None:
        """Not if it cannot search this problem, or if Ctrl-C comes while it is being compiled."""
        problem, budget = self.problem, self.budget
        assert problem.mixing
        has_pull_backs = not problem.ruled_out.issuperset(problem.mixing.pull_backs)
        if self._annealings or not (has_pull_backs and problem.mixing.rows):
            return
        if problem.features <= ANNEALING_SUPPORTS and problem.mixing.is_stock_in_order:
            from humpyard.solvers.local.mixing.annealing import CODE, Annealing

            if CODE.load(budget):
                self._annealings = [Annealing(problem, self._searched, budget, n) for n in (0, 1)]

    def _anneal(self, effort: float, budget: Budget) -> None:
        """A search that has no plan yet stops at its first."""
        moves, had_a_plan = self._moves_for(effort), self.best is not None
        better = self._annealings[0].better_than(
            self.rehumped, moves, lambda: self._is_over(budget)
        )
        for found in better:
            self._keep(found)
            if not had_a_plan:
                break
        budget.charge(effort)

    def _moves_for(self, effort: float) -> int:
        return int(effort / self.tuning.effort_per_move)

    def _is_over(self, budget: Budget) -> bool:
        return budget.over or self._is_settled()

    def _keep(self, found: Schedule | None) -> None:
        if found and (found := without_idle_pull_backs(found)).rehumped < self.rehumped:
            self.best, self.rehumped = completed(found), found.rehumped
        if self._minimise and self.bound < inf:
            self.budget.record("rehumped", self.best and self.rehumped, self.bound)
