"""Has a yard a plan? It is asked many times, with limits counted in work so that answers repeat."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from humpyard.clock import WEEK, Span
from humpyard.planning.crews import CrewSearch
from humpyard.planning.diagnosis.variants import (
    Excerpt,
    ample_agents,
    departures_with_wagons_removed,
    excerpt,
    with_agents,
)
from humpyard.planning.peak import PeakSearch
from humpyard.planning.solve import is_plainly_infeasible
from humpyard.results import Status
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.answer import Answer
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.plans import to_plan
from humpyard.translate.rules import ResourceKind, Rules
from humpyard.translate.to_problem import translate
from humpyard.tuning import ExplainTuning
from humpyard.yard.parts import DEP, Closure, Machine, Site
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
        return translate(yard, self.rules, with_wagons_removed=departures_with_wagons_removed(yard))

    def without_wagons(self, yard: Yard) -> Problem:
        """The problem in which each task is as short as missing wagons could make it."""
        if not any(task.minutes_per_wagon for task in yard.tasks_of(DEP)):
            return self.problem(yard)
        return translate(yard, self.rules, assignment=dict.fromkeys(yard.wagons))

    def far_sighted(self, yard: Yard) -> Problem:
        """The problem with calendars that run on for weeks, to see when things could be done."""
        return self.problem(replace(excerpt(yard, yard.times), until=yard.last_minute + 4 * WEEK))

    def with_optional_wagons(self, yard: Yard) -> Model:
        """One model of a small yard, in which each wagon may take its train or be left behind."""
        candidates = {wagon: [wagon.departure] for wagon in yard.wagons if wagon.departure}
        problem = translate(
            yard,
            self.rules,
            candidates=candidates,
            with_wagons_removed=departures_with_wagons_removed(yard),
        )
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


# Which limits a conflict rests on: lift each, and see whether there is still no plan.


Closable = TypeVar("Closable", Site, Machine)
Outages = tuple[tuple[str, Span], ...]


class Limit(NamedTuple):
    """A limit that can be lifted.

    ``kind`` is site or machine (closed ``when``), validity, walk, break, team, roster, lengths,
    tracks, cap or queue. A walk is named by its position among the yard's.
    """

    kind: str
    name: str
    when: Closure | Span | None = None


def limits_of(feasibility: Feasibility, yard: Yard) -> Iterator[Limit]:
    """In the order in which to try to do without them."""
    for site in yard.sites:
        yield from (Limit("site", site.name, closure) for closure in site.closures)
    for machine in yard.machines:
        yield from (Limit("machine", machine.name, closure) for closure in machine.closures)
    yield from (Limit("site", *outage) for outage in yard.disruptions.site_outages)
    yield from (Limit("machine", *outage) for outage in yard.disruptions.machine_outages)
    yield from (Limit("validity", task.name) for task in yard.tasks if task.validity is not None)
    if feasibility.rules.has_crews:
        yield from (
            Limit("walk", str(rank)) for rank, walk in enumerate(yard.walks) if walk.minutes
        )
        yield from (Limit("break", roster.name) for roster in yard.rosters if roster.break_minutes)
        yield from dict.fromkeys(Limit("team", task.name) for task in yard.tasks if task.agents > 1)
        yield from (Limit("roster", roster.name) for roster in yard.rosters)
    if feasibility.rules.counts_tracks:
        yield from (Limit("lengths", site.name) for site in yard.sites if site.named_tracks)
        yield from (Limit("tracks", site.name) for site in yard.sites)
    if feasibility.rules.max_peak is not None:
        yield Limit("cap", yard.formation.name)
    yield from (Limit("queue", machine.name) for machine in yard.machines)


def status_without(feasibility: Feasibility, yard: Yard, lifted: Iterable[Limit]) -> Status:
    gone = set(lifted)

    def names(kind: str) -> list[str]:
        return [limit.name for limit in gone if limit.kind == kind]

    def kept(kind: str, outages: Outages) -> Outages:
        return tuple(outage for outage in outages if Limit(kind, *outage) not in gone)

    def reopened(kind: str, part: Closable) -> Closable:
        closures = [when for when in part.closures if Limit(kind, part.name, when) not in gone]
        return replace(part, closures=tuple(closures))

    known = yard.disruptions
    losses = replace(
        known,
        site_outages=kept("site", known.site_outages),
        machine_outages=kept("machine", known.machine_outages),
        absences=tuple(absent for absent in known.absences if absent[0] not in names("roster")),
    )
    sites = tuple(
        replace(
            reopened("site", site),
            named_tracks=() if site.name in names("lengths") else site.named_tracks,
        )
        for site in yard.sites
    )
    tasks = tuple(
        replace(t, validity=None) if t.name in names("validity") else t for t in yard.tasks
    )
    machines = tuple(reopened("machine", machine) for machine in yard.machines)
    yard = replace(yard, sites=sites, machines=machines, tasks=tasks, disruptions=losses)
    yard = _without_crew_rules(yard, gone)
    yard = with_agents(yard, dict.fromkeys(names("roster"), ample_agents(yard)))
    ample: list[tuple[ResourceKind, str]] = [("tracks", name) for name in names("tracks")]
    ample += [("machine", name) for name in names("queue")]
    rules = feasibility.rules.with_ample(ample)
    return feasibility.under(rules.capped(None) if names("cap") else rules).ask(yard).status


def _without_crew_rules(yard: Yard, gone: set[Limit]) -> Yard:
    walks = (walk for rank, walk in enumerate(yard.walks) if Limit("walk", str(rank)) not in gone)
    rosters = (
        replace(r, break_minutes=0) if Limit("break", r.name) in gone else r for r in yard.rosters
    )
    tasks = (
        replace(t, agents=min(t.agents, 1)) if Limit("team", t.name) in gone else t
        for t in yard.tasks
    )
    return replace(yard, walks=tuple(walks), rosters=tuple(rosters), tasks=tuple(tasks))
