"""Has a yard a plan? It is asked many times, with limits counted in work so that answers repeat."""

from dataclasses import dataclass, field, replace

from humpyard.diagnosis.variants import Excerpt, excerpt, lightened_in
from humpyard.engines.answer import Answer
from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model
from humpyard.problem.problem import Problem
from humpyard.problem.rules import Rules
from humpyard.problem.subproblem import whole
from humpyard.problem.to_plan import to_plan
from humpyard.problem.translate import translate
from humpyard.results import Status
from humpyard.search.crews.search import CrewSearch
from humpyard.search.peak import PeakSearch
from humpyard.search.solve import is_plainly_infeasible
from humpyard.tuning import ExplainTuning
from humpyard.yard.clock import WEEK
from humpyard.yard.parts import DEP
from humpyard.yard.yard import Yard


@dataclass(frozen=True)
class Feasibility:
    """With ``patient``, a search for crews may take longer, since a plan is wanted of it."""

    budget: Budget
    rules: Rules
    patient: bool = False
    _known: dict[tuple[Yard, Rules], Answer] = field(default_factory=dict, repr=False)

    @property
    def tuning(self) -> ExplainTuning:
        return self.budget.tuning.explain

    def under(self, rules: Rules) -> "Feasibility":
        return replace(self, rules=rules)

    def capped(self, max_peak: int | None) -> "Feasibility":
        return self.under(self.rules.capped(max_peak))

    def without_crews(self) -> "Feasibility":
        return self.under(self.rules.without_crews())

    def problem(self, yard: Yard) -> Problem:
        return translate(yard, self.rules, lightened=lightened_in(yard))

    def unladen(self, yard: Yard) -> Problem:
        """The problem in which each task is as short as missing wagons could make it."""
        if not any(task.minutes_per_wagon for task in yard.tasks_of(DEP)):
            return self.problem(yard)
        return translate(yard, self.rules, rides=dict.fromkeys(yard.wagons))

    def far_sighted(self, yard: Yard) -> Problem:
        """The problem with calendars that run on for weeks, to see when things could be done."""
        return self.problem(replace(excerpt(yard, yard.times), until=yard.last_minute + 4 * WEEK))

    def with_optional_wagons(self, yard: Yard) -> Model:
        """One model of a small yard, in which each wagon may take its train or be left behind."""
        offers = {wagon: [wagon.departure] for wagon in yard.wagons if wagon.departure}
        problem = translate(yard, self.rules, offers=offers, lightened=lightened_in(yard))
        return Model(whole(problem), self.budget)

    def refutes(self, yard: Yard) -> bool:
        """Whether the yard is proved to have no plan."""
        return self.ask(yard).status == Status.INFEASIBLE

    def ask(self, yard: Yard) -> Answer:
        """The first plan found, unchecked; for an excerpt, the status alone."""
        if (yard, self.rules) in self._known:
            return self._known[yard, self.rules]
        if self.budget.over:
            return Answer(Status.UNKNOWN)
        return self.learn(yard, self._solve(yard) if yard.trains else Answer(Status.FEASIBLE))

    def learn(self, yard: Yard, answer: Answer) -> Answer:
        """Remember what a search found."""
        self._known[yard, self.rules] = answer
        return answer

    def _solve(self, yard: Yard) -> Answer:
        problem, is_excerpt = self.problem(yard), isinstance(yard, Excerpt)
        if is_plainly_infeasible(problem, self.budget):
            return Answer(Status.INFEASIBLE)
        if self.rules.has_crews:
            answer = self._with_crews(yard, problem)
            return Answer(answer.status, None if is_excerpt else answer.plan)
        search = PeakSearch(problem, self.budget, minimise=False)
        status = search.roll(self.tuning.passes) if is_excerpt else search.run(self.tuning.rounds)
        return Answer(status, to_plan(search.best) if search.best and not is_excerpt else None)

    def _with_crews(self, yard: Yard, problem: Problem) -> Answer:
        """The cheapest arguments come first."""
        tuning = self.tuning
        if self.without_crews().refutes(yard):
            return Answer(Status.INFEASIBLE)
        if len(yard.trains) <= tuning.few_trains:
            model = Model(whole(problem), self.budget)
            for work, with_lp in zip(tuning.crew_work, (False, True), strict=True):
                if (solution := model.solve(work, with_lp=with_lp)).status != Status.UNKNOWN:
                    return Answer(solution.status, solution.schedule and to_plan(solution.schedule))
        budget = self.budget.part(tuning.crew_share, tuning.crew_effort)
        if self.patient:
            budget = self.budget.part(tuning.missed_crew_share, tuning.missed_crew_effort)
        return CrewSearch(problem, budget, any_plan=True).run()
