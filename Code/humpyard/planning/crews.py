"""Share the budget between finding crew plans, bounding them and lowering the peak."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

from humpyard.planning.peak import PeakSearch
from humpyard.results import Status, status_of
from humpyard.scheduling.features import is_skipped
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule, SearchResult
from humpyard.scheduling.settled import relaxed
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.shifts import (
    bound_from_idle,
    bound_from_work,
    bound_on_unstaffed,
    shifts_for_the_rest,
    unstaffed_by_counting,
)
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.list_scheduler import list_schedule
from humpyard.solvers.local import CREW_SEARCH_SUPPORTS

if TYPE_CHECKING:
    from humpyard.solvers.local.crews.crew_search import Team


@dataclass(frozen=True)
class CrewTuning:
    """How the budget of milestone 3 is shared, its bounds, and the lowering of its peak."""

    small: int = 300
    """Jobs. Up to so many, one model of the whole problem has a chance of a proof."""
    whole_work: float = 0.1
    """Work for the first try of that model."""
    proof_effort: float = 2.0
    """Effort for the first bound where a proof is likely."""
    turn_effort: float = 1.0
    """Effort for the local search's first turn, after which the bound has one."""
    growth: int = 4
    """The factor on each of those from turn to turn, so that little is spent twice."""
    bound_share: float = 0.05
    """The share of a turn that goes to the bound on a large yard, where it seldom moves."""
    round_effort: float = 0.5
    """Effort between two comparisons of the searches that run side by side."""
    first_round_moves: int = 200_000
    """Moves between two of them while a first plan is awaited: about a tenth of a second."""
    first_plan_moves: int = 1000
    """Moves for each job that a first plan of a small yard may overdraw."""
    first_plan_moves_if_large: int = 8000
    """The same for a large yard, which has no other way. With walks and skills, half is usual."""
    cell: int = 5
    """Minutes in a cell of the local search, at most. Longer ones waste too much of a shift."""
    coarse_effort: float = 4.0
    """Effort of the longest turn after which, with no plan yet, cells of one minute are tried."""
    unstaffed_bound_share: float = 0.25
    """The share of the budget that the bound on unstaffed work may take."""
    staffing_share: float = 0.2
    """The share for seeking a plan with every agent, where one with fewer would be accepted."""
    share_after_gaps: float = 0.15
    """The share for the shifts and the peak, where work with nobody comes first."""
    peak_share: float = 0.07
    """The share of the budget that is kept for the peak, even while shifts are still falling."""
    shifts_share: float = 0.3
    """The share that the shifts of a large yard get before they can count as stalled."""
    stall: float = 2.5
    """They have stalled once so many times what the last gain took has been spent in all."""
    peak_moves: int = 500
    """Moves for each job in the first try at one track fewer."""
    most_patience: int = 16
    """The highest factor on such a try. A fresh one from the best plan does better than more."""
    peak_tries: int = 3
    """Tries in a row that may fail before the peak of a small yard is left as it is."""
    peak_tries_if_large: int = 6
    """The same for a large yard. On the real week, those take about 20 s."""


class CrewSearch:
    """The ``seeds`` are plans to start from, which keep every rule but perhaps the cap.

    With ``any_plan``, the first plan ends the search.
    """

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        any_plan: bool = False,
        seeds: Sequence[Schedule] = (),
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.tuning = budget.tuning(CrewTuning)
        self.any_plan, self.seeds = any_plan, seeds
        self.relaxed = relaxed(problem)
        """The problem that the bounds are given: they know nothing of mixing."""
        self.tracks = PeakSearch(self.relaxed, budget.part())
        self.lowers_peak = True
        self.on_gain: Callable[[int], None] = lambda shifts: None
        self._has_local_search = problem.mixing is None and not is_skipped(
            problem.features, CREW_SEARCH_SUPPORTS, "the quick search for few shifts"
        )
        self.is_small = len(problem.jobs) <= self.tuning.small or not self._has_local_search
        """Whether one model of the whole problem is worth solving."""
        self.best: Schedule | None = None
        self.peak = problem.peak_limit + 1
        self.bound: float = bound_from_work(self.relaxed)
        """The bound on the shifts. It is infinite once it is proved that there is no plan."""
        self._team: Team | None = None
        self._team_best: Schedule | None = None
        self._last_gain = budget.spent
        """What had been spent when the shifts last fell."""
        self._may_stall = not self.is_small
        self._depth = 0
        """The turns that the shifts have had."""

    def run(self) -> SearchResult:
        for schedule in (list_schedule(self.problem), *self.seeds):
            if schedule and schedule.peak <= self.problem.peak_limit:
                self._offer(schedule)
        if self.problem.work_groups or self.problem.mixing:
            self._fewest_shifts()
        elif self.tracks.run() == Status.INFEASIBLE:
            self.bound = math.inf
        else:
            self._offer(self.tracks.best)
        self._lowest_peak()
        if self.best and self._may_stall:
            self._back_to_the_shifts()
        if math.isinf(self.bound):
            return SearchResult(Status.INFEASIBLE)
        status = status_of(self.best is not None, self._is_proved())
        return SearchResult(status, self.best, self.tracks.bound, int(self.bound))

    def _back_to_the_shifts(self) -> None:
        """They gave way to the peak when they stalled, and now get whatever it has left."""
        self._may_stall = False
        if self.best and self._team and self._available():
            self._team = self._new_team(self._team.cell, [self.best])
            self._team_best = None
            self._take_turns()
            self._lowest_peak()

    def _is_proved(self) -> bool:
        return self.bound >= (self.best.shifts if self.best else math.inf)

    def _is_settled(self) -> bool:
        return self.budget.over or self._is_proved() or (self.any_plan and self.best is not None)

    def _available(self) -> float:
        """What may still be spent on the shifts."""
        if self._is_settled():
            return 0.0
        if math.isinf(self.budget.total):
            return math.inf
        return max(0.0, self.budget.left - self._kept_back())

    def _kept_back(self) -> float:
        """What is kept for the peak. That is all that is left, once the shifts have stalled."""
        budget, tuning = self.budget, self.tuning
        if not self.best or self.peak <= self.tracks.bound or not self.lowers_peak:
            return 0.0
        patience = max(tuning.shifts_share * budget.total, tuning.stall * self._last_gain)
        has_stalled = self._may_stall and budget.spent > patience
        return math.inf if has_stalled else tuning.peak_share * budget.total

    def _fewest_shifts(self) -> None:
        if not self.is_small and not self._is_settled():
            self._first_plan()
        # This finds a shortage of tracks or machines, and bounds the peak.
        if (
            self.tracks.bound_cheaply(None if self.problem.mixing else self.best)
            == Status.INFEASIBLE
        ):
            self.bound = math.inf
        self.budget.charge(self.tracks.budget.charged)
        self._take_turns()

    def _take_turns(self) -> None:
        """They grow, so that a proof comes soon after it can, and costs little if not."""
        tuning = self.tuning
        for depth in count(self._depth):
            self._depth = depth + 1
            scale = tuning.growth**depth
            # A yard that is small or has no plan yet is likely to be settled by a proof.
            if self.is_small or (depth and not self.best):
                self._raise_bound(depth, tuning.proof_effort * scale)
                self._fewer_shifts_at_once(tuning.whole_work * scale)
            elif depth:
                self._raise_bound(depth - 1, tuning.bound_share * tuning.turn_effort * scale)
            if self.is_small and not depth and not self._is_settled():
                self._first_plan()
            self._search(tuning.turn_effort * scale)
            if not self._available():
                break

    def _first_plan(self) -> None:
        """It may overdraw an effort, since a search that gives no plan is of no use."""
        tuning = self.tuning
        per_job = tuning.first_plan_moves if self.is_small else tuning.first_plan_moves_if_large
        most = per_job * len(self.problem.jobs)
        for _ in range(0, most, self.tuning.first_round_moves):
            if self._team_best or not self._round(self.tuning.first_round_moves):
                break

    def _search(self, effort: float) -> None:
        prices, tuning = self.budget.prices, self.tuning
        if self._team and not self._team_best:
            # The plans may need finer times than the cells have, or the first may be hard to find.
            seeds = [self.best] if self.best else self.seeds
            if self._team.cell > 1 and effort > tuning.coarse_effort:
                self._team = self._new_team(1, seeds)
            elif self.best:
                self._team = self._new_team(self._team.cell, seeds)
        for _ in range(math.ceil(effort / tuning.round_effort)):
            share = min(self._available(), tuning.round_effort) / prices.batch
            if not share or not self._round(math.ceil(share / prices.per_move)):
                break

    def _round(self, moves: int) -> bool:
        """False if the search is over."""
        if self._is_settled() or not (team := self._compiled_team()):
            return False
        floor = self._floor()
        if self.any_plan:
            # No plan has more shifts, or more minutes with nobody, than there are minutes of work.
            floor = sum(job.duration * job.agents for job in self.problem.jobs)
        if found := team.run_round(moves, floor):
            self._team_best = found
            self._offer(found)
        return True

    def _floor(self) -> int:
        """The bound on what the local search lowers."""
        return int(self.bound)

    def _compiled_team(self) -> "Team | None":
        """None if it cannot search this problem, or if Ctrl-C came while it was being compiled."""
        if not self._has_local_search:
            return None
        from humpyard.solvers.local.crews.crew_search import CODE

        if self._team is None and CODE.load(self.budget):
            self._team = self._new_team(self.tuning.cell, self.seeds)
        return self._team

    def _new_team(self, cell: int, seeds: Sequence[Schedule]) -> "Team":
        from humpyard.solvers.local.crews.crew_search import Team

        return Team(self.problem, self.budget, cell, seeds)

    def _raise_bound(self, depth: int, allowance: float) -> None:
        if allowance := min(allowance, self._available()):
            bound = bound_from_idle(self.relaxed, self.budget, depth, allowance)
            self._offer(None, math.inf if bound is None else bound)

    def _fewer_shifts_at_once(self, work: float) -> None:
        """One model of the whole problem is what proves small yards, or that there is no plan."""
        if not (work := self._affordable(work)):
            return
        model = self._whole_model()
        best = self.best and self.best.shifts
        shifts = model.objectives.shifts()
        model.require(shifts >= int(self.bound))
        solution = model.solve(work, shifts, under=best)
        refuted = solution.status == Status.INFEASIBLE
        self._offer(solution.schedule, (best or math.inf) if refuted else solution.bound)

    def _affordable(self, work: float) -> float:
        """So much work for that model, or less if the budget is short; 0 if none is left."""
        affordable = self._available() / self.budget.prices.per_work
        return max(min(work, affordable), self.tuning.whole_work) if affordable else 0.0

    def _whole_model(self) -> Model:
        return Model(whole(self.problem), self.budget)

    def _lowest_peak(self) -> None:
        if self.any_plan or not self.best or not self.lowers_peak:
            return
        if self.problem.can_mix:
            self._fewest_rehumped()
            return
        budget, tuning = self.budget, self.tuning
        tries = tuning.peak_tries if self.is_small else tuning.peak_tries_if_large
        failures, is_least = 0, False
        while self.peak > self.tracks.bound and budget.left and failures < tries and not is_least:
            budget.record("peak", self.peak, self.tracks.bound)
            patience = min(tuning.growth**failures, tuning.most_patience)
            lower, is_least = self._lower_peak_at_once(patience) if self.is_small else (None, False)
            if not lower and not is_least:
                lower = self._one_track_fewer(patience)
            if lower:
                self._keep(lower)
                failures = 0
            else:
                failures += 1
        budget.record("peak", self.peak, self.tracks.bound)

    def _fewest_rehumped(self) -> None:
        """A yard that can mix takes its tracks as given, so this stands in place of the peak."""
        for failures in range(self.tuning.peak_tries):
            if not (self.best and self.best.rehumped and self.budget.left):
                break
            model = self._whole_model()
            model.require(model.objectives.shifts() <= self.best.shifts)
            work = self.tuning.whole_work * self.tuning.growth**failures
            solution = model.solve(work, model.objectives.rehumped(), under=self.best.rehumped)
            self._offer(solution.schedule)
            if solution.status in (Status.OPTIMAL, Status.INFEASIBLE):
                break

    def _lower_peak_at_once(self, patience: int) -> tuple[Schedule | None, bool]:
        """A plan with a lower peak and no more shifts, and whether none is lower still."""
        assert self.best is not None
        model = self._whole_model()
        model.require(model.objectives.shifts() <= self.best.shifts)
        peak = model.objectives.peak(self.tracks.bound, self.peak - 1)
        solution = model.solve(self.tuning.whole_work * patience, peak)
        return solution.schedule, solution.status in (Status.OPTIMAL, Status.INFEASIBLE)

    def _one_track_fewer(self, patience: int) -> Schedule | None:
        assert self.best is not None
        if not (team := self._compiled_team()):
            return None
        if self._team_best is not self.best:
            # The plan came from elsewhere, so the team must first make it its own.
            self._team = team = self._new_team(self.tuning.cell, [self.best])
            if not team.run_round(self.tuning.first_round_moves, self.best.shifts):
                return None
            self._team_best = self.best
        team.lower_cap(self.peak - 1)
        most = patience * self.tuning.peak_moves * len(self.problem.jobs)
        for _ in range(0, most, self.tuning.first_round_moves):
            if not self.budget.left:
                break
            found = team.run_round(self.tuning.first_round_moves, self.best.shifts)
            if found and _staffing(found) <= _staffing(self.best):
                self._team_best = found
                return found
        return None

    def _offer(self, schedule: Schedule | None, bound: float = 0) -> None:
        if schedule:
            self._keep(schedule)
        self.bound = max(self.bound, bound)
        if math.isfinite(self.bound):
            self.budget.record("shifts", self.best.shifts if self.best else None, self.bound)

    def _keep(self, schedule: Schedule) -> None:
        peak = schedule.peak
        if not self.best or _staffing(schedule) < _staffing(self.best):
            self._last_gain = self.budget.spent
            self.on_gain(schedule.shifts)
        score = _staffing(schedule), schedule.rehumped, peak
        if not self.best or score < (_staffing(self.best), self.best.rehumped, self.peak):
            self.best, self.peak = schedule, peak


def _staffing(schedule: Schedule) -> tuple[int, int]:
    """What counts before the peak."""
    return schedule.unstaffed, schedule.shifts


class ShortStaffSearch(CrewSearch):
    """The least work with nobody comes first. ``bound`` is for the plans that leave no more."""

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        any_plan: bool = False,
        seeds: Sequence[Schedule] = (),
    ) -> None:
        super().__init__(problem, budget, any_plan, seeds)
        self.unstaffed_bound = unstaffed_by_counting(self.relaxed)
        self._may_stall = False

    def run(self) -> SearchResult:
        found = super().run()
        if found.status == Status.INFEASIBLE:
            return found
        return found._replace(unstaffed_bound=self.unstaffed_bound)

    def _floor(self) -> int:
        return self.unstaffed_bound

    def _kept_back(self) -> float:
        if self.is_small or not self.best:
            return super()._kept_back()
        is_least = self.best.unstaffed <= self.unstaffed_bound
        return math.inf if is_least else self.tuning.share_after_gaps * self.budget.total

    def _lowest_peak(self) -> None:
        """With a large yard's gaps held as they are, the usual search lowers shifts and peak."""
        if self.any_plan or not self.best or not self.best.unstaffed:
            return
        if self.is_small:
            super()._lowest_peak()
        elif self.budget.left:
            problem = self.best.problem_with_its_gaps()
            # That search's bounds are for these gaps alone, so it keeps a history of its own.
            part = self.budget.part(effort=self.budget.effort and self.budget.left)
            found = CrewSearch(problem, part, seeds=[self.best.moved_to(problem)]).run()
            self.budget.charge(part.charged)
            self._offer(found.schedule and found.schedule.moved_to(self.problem))

    def _one_track_fewer(self, patience: int) -> Schedule | None:
        """This local search does not count shifts, so it cannot hold them."""
        return None

    def _is_proved(self) -> bool:
        is_least = self.best is None or self.best.unstaffed <= self.unstaffed_bound
        return is_least and super()._is_proved()

    def _is_settled(self) -> bool:
        """Once everything has its agents, the usual search does better."""
        return super()._is_settled() or (self.best is not None and not self.best.unstaffed)

    def _take_turns(self) -> None:
        """The bound comes first, since the local search sets its steps by it."""
        if not self._is_settled():
            share = self.tuning.unstaffed_bound_share * self.budget.total
            allowance = max(share, self.tuning.proof_effort)
            bound = bound_on_unstaffed(self.relaxed, self.budget, allowance)
            self.unstaffed_bound = max(self.unstaffed_bound, bound)
            self._offer(None)
        super()._take_turns()

    def _raise_bound(self, depth: int, allowance: float) -> None:
        """Idle time says nothing of the shifts where work may be left undone."""

    def _fewer_shifts_at_once(self, work: float) -> None:
        if not self.best or self.best.unstaffed > self.unstaffed_bound:
            self._less_unstaffed_at_once(work)
        if self.best and self.best.unstaffed <= self.unstaffed_bound:
            super()._fewer_shifts_at_once(work)

    def _less_unstaffed_at_once(self, work: float) -> None:
        if not (work := self._affordable(work)):
            return
        model = Model(whole(self.problem), self.budget)
        best = self.best and self.best.unstaffed
        unstaffed = model.objectives.unstaffed()
        model.require(unstaffed >= self.unstaffed_bound)
        solution = model.solve(work, unstaffed, under=best, with_lp=True)
        if solution.status != Status.INFEASIBLE:
            self.unstaffed_bound = max(self.unstaffed_bound, solution.bound)
        elif best is None:
            self.bound = math.inf
        else:
            self.unstaffed_bound = best
        self._offer(solution.schedule)

    def _whole_model(self) -> Model:
        assert self.best is not None
        model = super()._whole_model()
        model.require(model.objectives.unstaffed() <= self.best.unstaffed)
        return model

    def _offer(self, schedule: Schedule | None, bound: float = 0) -> None:
        self.bound = max(self.bound, bound)
        if schedule:
            self._keep(schedule)
        self.budget.record("unstaffed", self.best and self.best.unstaffed, self.unstaffed_bound)

    def _keep(self, schedule: Schedule) -> None:
        super()._keep(schedule)
        if self.best is schedule:
            self.bound = max(self.bound, shifts_for_the_rest(self.relaxed, schedule.unstaffed))
