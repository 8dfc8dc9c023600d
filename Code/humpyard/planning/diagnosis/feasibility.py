"""Has a yard, or an excerpt of it, a plan?"""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations, starmap
from math import inf

from humpyard.clock import DAY, HOUR, WEEK, Span
from humpyard.planning.peak import PeakSearch
from humpyard.planning.solve import is_plainly_infeasible, search
from humpyard.results import Status
from humpyard.scheduling.features import (
    ANY_YARD,
    CREW_RULES,
    INSTRUCTIONS,
    Feature,
    require_support,
)
from humpyard.scheduling.parts import least_walks
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import side_by_side, whole
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.plans import Answer, to_plan
from humpyard.translate.to_problem import Candidates, translate
from humpyard.yard.edits import (
    DelayDeparture,
    Draft,
    Edit,
    MissTrain,
    edited,
    lengthens_its_arrival,
)
from humpyard.yard.parts import DEP, TrainId, Wagon, Walk
from humpyard.yard.trains import taking, weeks_on
from humpyard.yard.yard import Yard

# Variants of a yard: fewer trains, fewer wagons, later departures.


@dataclass(frozen=True, repr=False)
class Excerpt(Yard):
    """Some of a yard's trains. If they have no plan, the whole yard has none.

    Those of a standard week still repeat. The windows for pull-backs are the whole yard's.
    """

    until: int = field(kw_only=True)
    since: int = field(kw_only=True)
    with_wagons_removed: frozenset[TrainId] = field(kw_only=True)
    """The departures that have lost wagons with the trains left out."""

    def __post_init__(self) -> None:
        """The parts come from a yard, so they are in order and need no checking."""

    @property
    def opening(self) -> int:
        return self.since

    @property
    def last_minute(self) -> int:
        # Taking the last trains out must not leave less time to hump the others.
        return max(self.until, self.trains[-1].minute + DAY)


def excerpt(yard: Yard, trains: Container[TrainId]) -> Excerpt:
    """These trains, with their stock and the wagons that go from one of them to another."""
    present = [w for w in yard.wagons if (w.arrival or w.departure) in trains]
    leaving = {wagon for wagon in present if wagon.departure in trains}
    lost = {w.departure for w in yard.wagons if w.departure in trains and w not in leaving}
    kept = tuple(train for train in yard.trains if train.id in trains)
    wagons = [
        wagon if wagon in leaving else taking(wagon, None)
        for wagon in present
        if wagon in leaving or lengthens_its_arrival(wagon, yard)
    ]
    return Excerpt(
        yard.sites,
        yard.machines,
        yard.tasks,
        kept,
        tuple(wagons),
        yard.rosters,
        walks=yard.walks if len(kept) == len(yard.trains) else _least_walks(yard),
        instructions=yard.instructions,
        pull_back_windows=yard.pull_back_windows,
        disruptions=yard.disruptions,
        lang=yard.lang,
        until=yard.last_minute,
        since=yard.opening,
        with_wagons_removed=departures_with_wagons_removed(yard).union(filter(None, lost)),
    )


def _least_walks(yard: Yard) -> tuple[Walk, ...]:
    """A task on a train that is left out may have been an agent's short cut between two sites."""
    by_length = sorted(yard.tasks, key=lambda task: -task.duration)
    shortest = {task.site: task.duration for task in by_length if task.agents}
    least = least_walks(yard.walk_minutes, shortest) if yard.walks else {}
    walks = []
    for one, other in combinations(sorted(shortest), 2):
        there, back = least.get((one, other), 0), least.get((other, one), 0)
        if there or back:
            walks.append(Walk(one, other, there))
        if back != there:
            walks.append(Walk(other, one, back))
    return tuple(walks)


def ample_agents(yard: Yard) -> int:
    """So many that no agent need do two tasks."""
    return (len(yard.trains) + len(yard.pull_backs)) * sum(task.agents for task in yard.tasks)


def ample_tracks(yard: Yard, trains: int) -> int:
    """For so many trains. In a standard week, each may meet its own runs of other weeks."""
    if not yard.repeats:
        return trains
    return trains * ((yard.last_minute - yard.opening) // WEEK + len(yard.tasks_of(DEP)))


def departures_with_wagons_removed(yard: Yard) -> frozenset[TrainId]:
    return yard.with_wagons_removed if isinstance(yard, Excerpt) else frozenset()


def without_wagons(yard: Yard, wagons: Iterable[Wagon]) -> Yard:
    """The yard in which these wagons miss their trains."""
    return edited(yard, map(MissTrain, wagons))


def delayed(yard: Yard, minutes: Mapping[TrainId, int]) -> Yard:
    return edited(yard, starmap(DelayDeparture, minutes.items()))


# Has a yard a plan? It is asked many times, with limits counted in work so that answers repeat.


SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | {Feature.STANDARD_WEEK, Feature.PRECEDENCE_LAGS}
    | {Feature.MIXING, Feature.BLOCKS}
)
"""The rules under which an excerpt of a yard is known to be a relaxation of it."""


PLANNED = (Status.OPTIMAL, Status.FEASIBLE)


@dataclass(frozen=True)
class ExplainTuning:
    """The hundreds of small solves behind an explanation."""

    passes: int = 3
    """Passes of the peak search for an excerpt, which is one question among hundreds."""
    rounds: int = 6
    """Rounds of the peak search for the whole yard, which deserves more patience."""
    row_work: float = 0.02
    """Work for refuting a standard week by two weeks in a row, which is quick or of no use."""
    most_jobs_at_once: int = 2000
    """Jobs. Up to so many, an excerpt that can mix is first given to one model."""
    mixing_work: float = 0.1
    """Work for that model."""
    mixing_effort: tuple[float, float] = (0.5, 4.0)
    """Effort for a search in which wagons may be mixed: for an excerpt, and for the whole yard."""
    undecided_share: float = 0.25
    """The share of the time left for each try at such a yard as it is. Repairs get the rest."""
    conflict_share: float = 0.4
    """The share of the time left for narrowing down its conflicts."""
    mixing_repair_share: float = 0.5
    """The share of the time left for one kind of repair to such a yard."""
    wide_window: int = 4 * HOUR
    """Minutes in the further windows that are tried first, since a few wide ones are quick."""
    narrow_window: int = HOUR
    """Minutes in those that are tried next, or twice those of a pull-back if that is more."""
    rehumping_effort: float = 10.0
    """Effort for the fewest wagons re-humped, in a yard that has a plan."""
    rehumping_share: float = 0.4
    """The share of the time limit for that. The rest is for the reasons."""
    crew_effort: float = 0.01
    """Effort for a crew search: enough for its first plan, and little else."""
    crew_share: float = 0.2
    """The share of the time limit that one crew search may take: even a first plan can be slow."""
    spare_agents: tuple[int, ...] = (1, 2, 4)
    """Agents a day, beyond those that counting calls for, with which a repair is tried in turn."""
    few_trains: int = 40
    """Trains. Up to so many, one crew model of them all is quicker than a search."""
    crew_work: tuple[float, float] = (0.02, 0.1)
    """Work for that model without the LP, which finds plans, and with it, which refutes."""
    first_guess: int = 16
    """Trains in the first excerpt that is tried: most conflicts are no larger."""
    core_work: float = 0.3
    """Work for asking the solver which connections its proof uses, which is only a short cut."""
    most_conflicts: int = 10
    """Conflicts that are searched for. A planner mends those before reading on."""
    repair_work: tuple[float, float] = (1.0, 0.2)
    """Work for each call that seeks a repair: without crews, and with them, where it is slower."""
    first_delay: int = 60
    """Minutes of delay that are tried first, since narrow windows keep the search quick."""
    longest_delay: int = 2 * DAY
    """Minutes of delay in all beyond which no planner would call it a repair."""
    missed_work: tuple[float, ...] = (2.0, 20.0)
    """Work for each call when wagons may be missed: the next is tried if one gave no plan."""
    missed_crew_effort: float = 5.0
    """Effort for a crew search then, where the user is waiting for a plan and not for a reason."""
    missed_crew_share: float = 0.5
    """The share of the time limit that such a search may take."""
    short_handed_share: float = 0.15
    """The share of it for missing wagons at all, where a count shows that agents are short."""


@dataclass(frozen=True)
class Feasibility:
    """With ``patient``, a search for crews may take longer, since a plan is wanted of it."""

    budget: Budget
    rules: Rules
    patient: bool = False
    suspects: list[frozenset[TrainId]] = field(default_factory=list, repr=False)
    """Trains that had no plan, in a yard with mixing or blocks. Its variants try them first."""
    _known: dict[tuple[Yard, Rules], Answer] = field(default_factory=dict, repr=False)

    @property
    def tuning(self) -> ExplainTuning:
        return self.budget.tuning(ExplainTuning)

    def under(self, rules: Rules) -> "Feasibility":
        return replace(self, rules=rules)

    def sparing(self, yard: Yard, share: float) -> "Feasibility":
        """With a share of the time left, if the yard can mix.

        Near the edge of what can be planned, one such question could take all the time.
        """
        if not yard.pull_back_windows or self.budget.time_limit == inf:
            return self
        share *= self.budget.remaining / self.budget.time_limit
        return replace(self, budget=self.budget.part(share))

    def capped(self, max_peak: int | None) -> "Feasibility":
        return self.under(self.rules.capped(max_peak))

    def edited(self, yard: Yard, edits: Iterable[Edit]) -> tuple["Feasibility", Yard]:
        """The rules and the yard that these edits leave."""
        draft = Draft(yard, self.rules.max_peak).with_all(edits)
        return self.under(
            self.rules.capped(draft.max_peak).with_ample(draft.unlimited)
        ), draft.yard()

    def without_crews(self) -> "Feasibility":
        return self.under(self.rules.without_crews())

    def problem(self, yard: Yard, horizon: Span | None = None) -> Problem:
        lightened = departures_with_wagons_removed(yard)
        problem = translate(yard, self.rules, horizon=horizon, with_wagons_removed=lightened)
        require_support(problem.features, SUPPORTS, "the search for reasons")
        return problem

    def without_wagons(self, yard: Yard) -> Problem:
        """The problem in which each task is as short as missing wagons could make it."""
        if not any(task.minutes_per_wagon for task in yard.tasks_of(DEP)):
            return self.far_sighted(yard) if yard.repeats else self.problem(yard)
        horizon = self._far_horizon(yard) if yard.repeats else None
        return translate(yard, self.rules, assignment=dict.fromkeys(yard.wagons), horizon=horizon)

    def far_sighted(self, yard: Yard) -> Problem:
        """The problem with calendars that run on for weeks, to see when things could be done."""
        if yard.repeats:
            return self.problem(yard, self._far_horizon(yard))
        return self.problem(replace(excerpt(yard, yard.times), until=yard.last_minute + 4 * WEEK))

    def _far_horizon(self, standard: Yard) -> Span:
        first, last = self.problem(standard).horizon
        return first, max(last, standard.last_minute + 4 * WEEK)

    def with_delays(self, yard: Yard, most: int) -> Problem:
        """The problem in which each departure may leave up to so many minutes late."""
        lightened = departures_with_wagons_removed(yard)
        return translate(yard, self.rules, most_delay=most, with_wagons_removed=lightened)

    def with_optional_wagons(self, yard: Yard) -> Model:
        """One model of a small yard, in which each wagon may take its train or be left behind."""
        candidates = {w: [weeks_on(w.departure, w.weeks_later)] for w in yard.wagons if w.departure}
        return self.with_choices(yard, candidates)

    def with_choices(
        self, yard: Yard, candidates: Candidates, may_gain: Iterable[TrainId] = ()
    ) -> Model:
        """The departures in ``may_gain`` may get more wagons, from outside an excerpt."""
        shorter = departures_with_wagons_removed(yard).union(may_gain)
        problem = translate(yard, self.rules, candidates=candidates, with_wagons_removed=shorter)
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
        answer = self._solve(yard) if yard.trains else Answer(Status.FEASIBLE)
        # A search that ran out of its share of the time may be asked for again.
        if answer.status == Status.UNKNOWN and self.budget.over:
            return answer
        return self.learn(yard, answer)

    def suspect(self, yard: Yard, trains: Iterable[TrainId]) -> None:
        """Refuting a whole yard is slow where wagons mix, and a few trains mostly do as well."""
        if yard.pull_back_windows or yard.has_blocks:
            self.suspects.append(frozenset(trains))

    def refuted_suspect(self, yard: Yard) -> frozenset[TrainId] | None:
        """Some that have no plan in this yard either, whatever the crews."""
        timing = self.without_crews()
        for trains in self.suspects:
            if timing.refutes(excerpt(yard, trains)):
                # The next question is most likely about much the same yard.
                self.suspects.remove(trains)
                self.suspects.insert(0, trains)
                return trains
        return None

    def settles(self, problem: Problem) -> Status:
        """For a small problem that has no crews and mixes nothing."""
        if self.budget.over:
            return Status.UNKNOWN
        if is_plainly_infeasible(problem, self.budget):
            return Status.INFEASIBLE
        return self._without_mixing(problem, is_excerpt=True)[0]

    def learn(self, yard: Yard, answer: Answer) -> Answer:
        """Remember what a search found."""
        self._known[yard, self.rules] = answer
        return answer

    def _solve(self, yard: Yard) -> Answer:
        is_excerpt = isinstance(yard, Excerpt)
        if not is_excerpt and self.refuted_suspect(yard):
            return Answer(Status.INFEASIBLE)
        problem = self.problem(yard)
        if is_plainly_infeasible(problem, self.budget):
            return Answer(Status.INFEASIBLE)
        if self.rules.has_crews:
            status, best = self._with_crews(yard, problem)
        elif problem.can_mix:
            status, best = self._with_mixing(problem, is_excerpt)
        else:
            status, best = self._without_mixing(problem, is_excerpt)
        return Answer(status, to_plan(best, yard, self.rules) if best and not is_excerpt else None)

    def _with_mixing(self, problem: Problem, is_excerpt: bool) -> tuple[Status, Schedule | None]:
        """One model is the quickest way to settle an excerpt.

        The search suits a whole yard, since its plan mixes little, and so shows what can be spared.
        """
        tuning = self.tuning
        if is_excerpt and len(problem.jobs) <= tuning.most_jobs_at_once:
            solution = Model(whole(problem), self.budget).solve(tuning.mixing_work)
            if solution.status != Status.UNKNOWN:
                return solution.status, None
        for_excerpt, for_yard = tuning.mixing_effort
        budget = self.budget.part(effort=for_excerpt if is_excerpt else for_yard)
        found = search(problem, budget, any_plan=True)
        return found.status, found.schedule

    def _without_mixing(self, problem: Problem, is_excerpt: bool) -> tuple[Status, Schedule | None]:
        peak = PeakSearch(problem, self.budget, minimise=False)
        if problem.week and peak.roll(1, 0) == Status.UNKNOWN and self._fails_in_a_row(problem):
            return Status.INFEASIBLE, None
        status = peak.roll(self.tuning.passes) if is_excerpt else peak.run(self.tuning.rounds)
        return status, peak.best

    def _fails_in_a_row(self, weekly: Problem) -> bool:
        """Whether two weeks side by side have no plan.

        An excerpt's arrivals may wait for a week. That is hard to rule out where time repeats.
        """
        assert weekly.week
        relaxed, _ = side_by_side(weekly, (weekly.week[0], weekly.week[1] + WEEK))
        solution = Model(whole(relaxed), self.budget).solve(self.tuning.row_work)
        return solution.status == Status.INFEASIBLE

    def _with_crews(self, yard: Yard, problem: Problem) -> tuple[Status, Schedule | None]:
        """The cheapest arguments come first."""
        tuning = self.tuning
        if self.without_crews().refutes(yard):
            return Status.INFEASIBLE, None
        if len(yard.trains) <= tuning.few_trains:
            model = Model(whole(problem), self.budget)
            for work, with_lp in zip(tuning.crew_work, (False, True), strict=True):
                if (solution := model.solve(work, with_lp=with_lp)).status != Status.UNKNOWN:
                    return solution.status, solution.schedule
        budget = self.budget.part(tuning.crew_share, tuning.crew_effort)
        if self.patient:
            budget = self.budget.part(tuning.missed_crew_share, tuning.missed_crew_effort)
        found = search(problem, budget, any_plan=True)
        return found.status, found.schedule
