"""The fewest people, then the fewest shifts, then the lowest peak.

A small yard is settled by one model that has the people in it. Any other is left to a local search
that takes one person, or shift, or track away at a time, and makes the work fit again.
"""

import math
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from humpyard.planning.crews import CrewTuning
from humpyard.planning.solve import search
from humpyard.results import Status, status_of
from humpyard.scheduling.features import Feature
from humpyard.scheduling.parts import JobKind
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Lineup, Schedule, SearchResult
from humpyard.scheduling.settled import Settled, relaxed
from humpyard.scheduling.shift_rules import RotaProblem
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.shifts import bound_on_people, people_by_counting
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.cpsat.rota import fewest_people
from humpyard.solvers.local import CREW_SEARCH_SUPPORTS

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


def _score(schedule: Schedule, lineup: Lineup) -> tuple[int, ...]:
    unlisted = sum(lineup.beyond_the_list().values())
    return unlisted, lineup.people, schedule.shifts, schedule.rehumped, schedule.peak


def _without_early_work(problem: Problem) -> Problem:
    """The relaxation in which a chain that nothing holds back needs nobody.

    Such a train could be made up before the horizon, in a week when someone has shifts to spare. So
    no bound on people may count on its work. Where time repeats, every week is like this one.
    """
    early = [job.kind is JobKind.UNPROMPTED and job.agents > 0 for job in problem.jobs]
    if problem.week or not any(early):
        return problem
    jobs = [
        job._replace(agents=0) if is_early else job
        for job, is_early in zip(problem.jobs, early, strict=True)
    ]
    return replace(problem, jobs=jobs, features=problem.features | {Feature.TASKS_FOR_NO_AGENT})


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
        self._began = budget.spent
        self._settled: Settled | None = None
        self._relaxed = _without_early_work(problem)

    def run(self) -> Found:
        budget = self.budget
        part = budget.part(effort=budget.effort)
        first = search(self.problem, part, any_plan=True)
        is_small = len(self.problem.jobs) <= budget.tuning(CrewTuning).small
        is_small = is_small or not relaxed(self.problem).features <= CREW_SEARCH_SUPPORTS
        budget.charge(part.charged)
        if first.schedule is None:
            return Found(first)
        self.shifts_bound, self.peak_bound = first.shifts_bound or 0, first.peak_bound or 0
        self.people_bound = people_by_counting(relaxed(self._relaxed))
        self._offer(first.schedule)
        if is_small:
            self._settle_at_once()
        if not self._is_proved():
            # A search that may go beyond the lists is only asked for a plan.
            if not any(one.list_length for one in self.problem.workforces.values()):
                allowance = self.tuning.bound_share * (budget.total - self._began)
                self._raise_bound(bound_on_people(relaxed(self._relaxed), budget, allowance))
            self._search_locally(self.best or first.schedule)
        if is_small and self._relaxed is not self.problem:
            self._prove_beyond_the_horizon(first.shifts_bound or 0)
        if math.isinf(self.people_bound):
            return Found(first._replace(status=Status.INFEASIBLE))
        if self.best is None:
            return Found(first._replace(status=Status.UNKNOWN), None, int(self.people_bound))
        status = status_of(True, self._is_proved())
        found = SearchResult(status, self.best, self.peak_bound, self.shifts_bound)
        if self.problem.can_mix:
            found = found._replace(peak_bound=None, rehumped_bound=first.rehumped_bound)
        return Found(found, self.lineup, int(self.people_bound))

    def _prove_beyond_the_horizon(self, shifts_bound: int) -> None:
        """What the whole model has proved holds only within it, so the relaxation is asked too."""
        wider = PeopleSearch(self._relaxed, self.budget.part(effort=self.budget.effort))
        wider._settle_at_once()
        self.budget.charge(wider.budget.charged)
        self.people_bound = max(wider.people_bound, people_by_counting(relaxed(self._relaxed)))
        has_as_many = wider._people >= self._people
        self.shifts_bound = max(shifts_bound, wider.shifts_bound if has_as_many else 0)

    def _has_spent(self, share: float) -> bool:
        """Of what was left of the budget when this search began."""
        return self.budget.spent - self._began >= share * (self.budget.total - self._began)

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
        if not (self.best and self.lineup) or _score(schedule, lineup) < _score(
            self.best, self.lineup
        ):
            self.best, self.lineup = schedule, lineup

    def _fewest_for(self, schedule: Schedule) -> Lineup | None:
        problem, lineup = self.problem, Lineup(self.problem)
        for roster, workforce in problem.workforces.items():
            pools = [n for n in schedule.agents.elements() if problem.pools[n].roster == roster]
            shifts = [(problem.pools[pool].hours,) for pool in pools]
            asked = RotaProblem(shifts, workforce.rules, problem.week, workforce.listed)
            if (turns := fewest_people(asked, self.budget).turns) is None:
                return None
            people = sorted({turn.person for turn in turns.values()})
            if problem.week and people:
                people = list(range(people[-1] + 1))
            lineup.lines[roster] = dict.fromkeys(people, ())
            for shift, turn in turns.items():
                lineup.put_on(roster, turn.person, pools[shift])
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

    def _search_locally(self, start: Schedule) -> None:
        from humpyard.solvers.local.crews.crew_search import CODE
        from humpyard.solvers.local.crews.people_search import PeopleTeam

        budget, tuning = self.budget, self.tuning
        if self._is_proved() or budget.over or not CODE.load(budget):
            return
        if self.problem.mixing:
            # The local search keeps the mixing of the plan that it starts from.
            self._settled = Settled(start)
            start = self._settled.schedule
        cell = budget.tuning(CrewTuning).cell
        problem = self._settled.problem if self._settled else self.problem
        team = PeopleTeam(problem, budget, cell, start, self.lineup)
        while self._people > self.people_bound and budget.left:
            if self._has_spent(tuning.people_until):
                break
            self._round(team, "people")
            self._raise_bound(0)
        while self.best and self.best.shifts > self.shifts_bound and budget.left:
            has_least_peak = self.best.peak <= self.peak_bound
            if not has_least_peak and self._has_spent(tuning.shifts_until):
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
            schedule, lineup = found
            self._offer(self._settled.restored(schedule) if self._settled else schedule, lineup)
