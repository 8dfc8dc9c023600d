"""The fewest people, then the fewest shifts, then the lowest peak.

A small yard is settled by one model that has the people in it. Any other is left to a local search
that takes one person, or shift, or track away at a time, and makes the work fit again.
"""

import math
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from humpyard.planning.crews import CrewSearch, CrewTuning
from humpyard.results import Status, status_of
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Lineup, Schedule, SearchResult
from humpyard.scheduling.shift_rules import RotaProblem
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.shifts import bound_on_people, people_by_counting
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.cpsat.rota import fewest_people

if TYPE_CHECKING:
    from humpyard.solvers.local.crews.people_search import Aim, PeopleTeam


@dataclass(frozen=True)
class PeopleTuning:
    """How the budget is shared. Each share is of the whole, and counts from its start."""

    bound_share: float = 0.08
    """The share that the bound on people may take."""
    people_until: float = 0.65
    """The share after which the search turns from the people to the shifts, or gives them up."""
    shifts_until: float = 0.88
    """The share after which it turns to the peak."""
    sharing_share: float = 0.03
    """The share that is kept back, for sharing the nights and weekends between the people."""
    round_effort: float = 0.25
    """Effort between two comparisons of the searches that run side by side."""
    whole_work: float = 0.2
    """Work for the first try of a small yard's model."""


class Found(NamedTuple):
    """With no ``lineup``, the search's schedule is one for which the listed people are too few."""

    search: SearchResult
    lineup: Lineup | None = None
    people_bound: int | None = None


class PeopleSearch:
    """``shifts_bound`` holds for the plans that have as few people as the best."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.tuning = budget.tuning(PeopleTuning)
        self.best: Schedule | None = None
        self.lineup: Lineup | None = None
        self.people_bound: float = 0
        """It is infinite once it is proved that the listed people are too few."""
        self.shifts_bound = self.peak_bound = 0
        self._team: PeopleTeam | None = None

    def run(self) -> Found:
        budget = self.budget
        part = budget.part(effort=budget.effort)
        crews = CrewSearch(self.problem, part, any_plan=True)
        first = crews.run()
        budget.charge(part.charged)
        if first.schedule is None:
            return Found(first)
        self.shifts_bound, self.peak_bound = first.shifts_bound or 0, first.peak_bound or 0
        self.people_bound = people_by_counting(self.problem)
        self._first = first.schedule
        self._offer(first.schedule)
        if crews.is_small:
            self._settle_at_once()
        if not self._is_proved():
            allowance = self.tuning.bound_share * budget.total
            self._raise_bound(bound_on_people(self.problem, budget, allowance))
            self._search_locally()
        if self.best is None:
            status = Status.INFEASIBLE if math.isinf(self.people_bound) else Status.UNKNOWN
            found = first._replace(status=status, shifts_bound=self.shifts_bound)
            return Found(
                found, None, None if status == Status.INFEASIBLE else int(self.people_bound)
            )
        status = status_of(True, self._is_proved())
        found = SearchResult(status, self.best, self.peak_bound, self.shifts_bound)
        return Found(found, self.lineup, int(self.people_bound))

    @property
    def _people(self) -> float:
        return self.lineup.people if self.lineup else math.inf

    def _is_proved(self) -> bool:
        has_fewest_shifts = self.best is None or self.best.shifts <= self.shifts_bound
        return self._people <= self.people_bound and has_fewest_shifts

    def _raise_bound(self, bound: float) -> None:
        self.people_bound = max(self.people_bound, bound)
        if math.isfinite(self.people_bound):
            self.budget.record("people", self.lineup and self.lineup.people, self.people_bound)

    def _offer(self, schedule: Schedule, lineup: Lineup | None = None) -> None:
        """Keep it if it is better. Without a ``lineup``, one is sought."""
        lineup = lineup.cut_to(schedule) if lineup else self._fewest_for(schedule)
        if lineup is None:
            return
        score = lineup.people, schedule.shifts, schedule.peak
        if self.best is None or score < (self._people, self.best.shifts, self.best.peak):
            self.best, self.lineup = schedule, lineup

    def _fewest_for(self, schedule: Schedule) -> Lineup | None:
        problem, lineup = self.problem, Lineup(self.problem)
        for roster, (rules, listed) in problem.workforces.items():
            pools = [n for n in schedule.agents.elements() if problem.pools[n].roster == roster]
            shifts = [(problem.pools[pool].hours,) for pool in pools]
            turns = fewest_people(
                RotaProblem(shifts, rules, problem.week, listed), self.budget
            ).turns
            if turns is None:
                return None
            people = {turn.person for turn in turns.values()}
            lines = range(max(people) + 1) if problem.week and people else sorted(people)
            lineup.lines[roster] = {
                person: tuple(
                    sorted(pools[n] for n, turn in turns.items() if turn.person == person)
                )
                for person in lines
            }
        return lineup

    # One model of the whole problem.

    def _settle_at_once(self) -> None:
        """With ever more work, for as long as that leaves half the budget to the local search."""
        budget, growth = self.budget, self.budget.tuning(CrewTuning).growth
        for depth in count():
            work = self.tuning.whole_work * growth**depth
            is_affordable = budget.spent + work * budget.prices.per_work < budget.total / 2
            if self._is_proved() or budget.over or (depth and not is_affordable):
                break
            if self._people > self.people_bound:
                self._fewer_people_at_once(work)
            if self.best and self._people <= self.people_bound:
                self._fewer_shifts_at_once(work)
        if self.best and self._is_proved():
            self._lower_peak_at_once(work * growth)

    def _model(self, most_people: int) -> Model:
        model = Model(whole(self.problem), self.budget)
        model.require(model.objectives.people(most_people) <= most_people)
        return model

    def _fewer_people_at_once(self, work: float) -> None:
        if self.lineup is None:
            model = Model(whole(self.problem), self.budget)
            model.objectives.people(None)
            solution = model.solve(work)
            if solution.status == Status.INFEASIBLE:
                self._raise_bound(math.inf)
            elif solution.schedule:
                self._offer(solution.schedule)
        while self.lineup and (people := self.lineup.people) > self.people_bound:
            solution = self._model(people - 1).solve(work)
            if solution.schedule:
                self._offer(solution.schedule)
            self._raise_bound(people if solution.status == Status.INFEASIBLE else 0)
            if self.lineup.people == people:
                break

    def _fewer_shifts_at_once(self, work: float) -> None:
        assert self.best and self.lineup
        if self.best.shifts > self.shifts_bound:
            model, best = self._model(self.lineup.people), self.best.shifts
            solution = model.solve(work, model.objectives.shifts(), under=best)
            bound = best if solution.status == Status.INFEASIBLE else solution.bound
            self.shifts_bound = max(self.shifts_bound, bound)
            if solution.schedule:
                self._offer(solution.schedule)

    def _lower_peak_at_once(self, work: float) -> None:
        assert self.best and self.lineup
        if self.best.peak > self.peak_bound:
            model = self._model(self.lineup.people)
            model.require(model.objectives.shifts() <= self.best.shifts)
            peak = model.objectives.peak(self.peak_bound, self.best.peak - 1)
            if found := model.solve(work, peak).schedule:
                self._offer(found)

    # The local search.

    def _search_locally(self) -> None:
        from humpyard.solvers.local.crews.crew_search import CODE
        from humpyard.solvers.local.crews.people_search import PeopleTeam

        budget, tuning = self.budget, self.tuning
        if self._is_proved() or budget.over or not CODE.load(budget):
            return
        start = self.best or self._first
        team = PeopleTeam(self.problem, budget, budget.tuning(CrewTuning).cell, start, self.lineup)
        while self._people > self.people_bound and budget.left:
            if budget.spent >= tuning.people_until * budget.total:
                break
            self._round(team, "people")
            self._raise_bound(0)
        while self.best and self.best.shifts > self.shifts_bound and budget.left:
            has_least_peak = self.best.peak <= self.peak_bound
            if not has_least_peak and budget.spent >= tuning.shifts_until * budget.total:
                break
            self._round(team, "shifts")
            budget.record("shifts", self.best.shifts, self.shifts_bound)
        while self.best and self.best.peak > self.peak_bound and budget.left:
            self._round(team, "peak")
            budget.record("peak", self.best.peak, self.peak_bound)

    def _round(self, team: "PeopleTeam", aim: "Aim") -> None:
        prices = self.budget.prices
        effort = min(self.budget.left, self.tuning.round_effort) / prices.batch
        if found := team.run_round(math.ceil(effort / prices.per_move), aim):
            self._offer(*found)
