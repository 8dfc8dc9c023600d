"""What the planner's instructions cost: tracks, re-humping or shifts, or a re-plan altogether."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from humpyard.clock import HOUR
from humpyard.planning.diagnosis.conflicts import needed
from humpyard.planning.diagnosis.feasibility import Feasibility
from humpyard.planning.diagnosis.instructions import (
    Easing,
    Instructed,
    easings_of,
    moved_to,
    places_of,
    with_only,
)
from humpyard.planning.replan.repair import RepairOutcome, repair
from humpyard.planning.replan.state import ReplanState
from humpyard.planning.solve import solve_problem
from humpyard.results import Status
from humpyard.scheduling.parts import Objective
from humpyard.scheduling.settled import relaxed
from humpyard.solvers.bounds.shifts import bound_from_work
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.past import find_past
from humpyard.translate.plans import Answer, answer_of
from humpyard.translate.to_problem import translate
from humpyard.yard.checker import checked
from humpyard.yard.edits import Edit, edited
from humpyard.yard.plan import Plan
from humpyard.yard.rules import find_breaches
from humpyard.yard.words import count, listed
from humpyard.yard.yard import Yard


@dataclass(frozen=True)
class CostTuning:
    """The searches for a better plan with fewer instructions."""

    share: float = 0.25
    """The share of a time limit that they may take in all, if the plan's own search left it."""
    crew_effort: float = 1.0
    """Effort for one with crews. A yard whose shifts are proved seldom needs more."""
    mixing_effort: float = 5.0
    """Effort for one that lowers the wagons re-humped."""
    most_searches: int = 30
    """Searches in all, so that a long sheet of instructions does not hold up its plan."""


class InstructionCost(NamedTuple):
    """A checked plan that obeys every other instruction has only ``without`` of the objective."""

    instructions: tuple[str, ...]
    objective: Objective
    least: int
    """The proved least with every instruction."""
    without: int

    def to_dict(self) -> dict[str, object]:
        return {**self._asdict(), "instructions": list(self.instructions)}

    def __str__(self) -> str:
        verb, them = ("costs", "it") if len(self.instructions) == 1 else ("cost", "them")
        fewer = self.least - self.without
        if self.objective == "rehumped":
            saved, better = f"{count(fewer, 'wagon')} re-humped", f"re-humps {self.without}"
        elif self.objective == "peak":
            saved, better = count(fewer, "track"), f"has peak {self.without}"
        else:
            saved, better = count(fewer, "shift"), f"has {self.without} shifts"
        return f"{listed(self.instructions)} {verb} {saved}: a plan without {them} {better}"


def find_costs(plan: Plan, rules: Rules, budget: Budget) -> tuple[InstructionCost, ...] | None:
    """For a plan that is proved best. Empty if the instructions are proved to cost nothing.

    None if nothing was settled. Each cost is that of other instructions than those before it.
    """
    search = _CostSearch(plan, rules, budget)
    kept: frozenset[str] = frozenset()
    costs = []
    while (answer := search.better(kept)).plan:
        cost = search.fewest_lifted(answer.plan)
        costs.append(cost)
        kept = kept.union(cost.instructions)
    return tuple(costs) if costs or answer.status == Status.INFEASIBLE else None


class _CostSearch:
    def __init__(self, plan: Plan, rules: Rules, budget: Budget) -> None:
        objective = rules.objective_in(plan.yard)
        assert objective
        self.yard, self.rules, self.objective = plan.yard, rules, objective
        self.least = self._value(plan)
        self.places = places_of(plan.yard)
        self.tuning = budget.tuning(CostTuning)
        self.budget = budget.part(self.tuning.share)
        self._searches = 0

    def better(self, kept: frozenset[str], under: int | None = None) -> Answer:
        """A plan that beats the least, or ``under``, and obeys these instructions."""
        under = self.least if under is None else under
        if not under or (under == self.least and kept.issuperset(self.places)):
            return Answer(Status.INFEASIBLE)
        if self.budget.over or self._searches == self.tuning.most_searches:
            return Answer(Status.UNKNOWN)
        self._searches += 1
        yard = with_only(self.yard, kept)
        if self.objective == "peak":
            return Feasibility(self.budget, self.rules.capped(under - 1)).ask(yard)
        if self.objective == "rehumped":
            return self._with_fewer_rehumped(yard, under)
        return self._with_fewer_shifts(yard, under)

    def fewest_lifted(self, plan: Plan) -> InstructionCost:
        """Of the instructions that a better plan breaks, keep each that some such plan obeys."""
        lifted = self._broken_by(plan)
        for place in list(lifted):
            if place in lifted:
                kept = frozenset(self.places).difference(lifted) | {place}
                if found := self.better(kept).plan:
                    plan, lifted = found, self._broken_by(found)
        kept = frozenset(self.places).difference(lifted)
        while found := self.better(kept, under=self._value(plan)).plan:
            plan = found
        value = self._value(checked(plan))
        return InstructionCost(tuple(lifted), self.objective, self.least, value)

    def _with_fewer_rehumped(self, yard: Yard, under: int) -> Answer:
        budget = self.budget.part(effort=self.tuning.mixing_effort)
        found = solve_problem(translate(yard, self.rules), budget)
        if found.schedule and found.schedule.rehumped < under:
            return answer_of(found, yard, self.rules)
        return Answer(Status.INFEASIBLE if (found.rehumped_bound or 0) >= under else Status.UNKNOWN)

    def _with_fewer_shifts(self, yard: Yard, under: int) -> Answer:
        problem = translate(yard, self.rules)
        if bound_from_work(relaxed(problem)) >= under:
            return Answer(Status.INFEASIBLE)
        found = solve_problem(problem, self.budget.part(effort=self.tuning.crew_effort))
        if found.schedule and found.schedule.shifts < under:
            return answer_of(found, yard, self.rules)
        return Answer(Status.INFEASIBLE if (found.shifts_bound or 0) >= under else Status.UNKNOWN)

    def _broken_by(self, plan: Plan) -> list[str]:
        broken = {breach.place for breach in find_breaches(moved_to(plan, self.yard))}
        return [place for place in self.places if place in broken]

    def _value(self, plan: Plan) -> int:
        if self.objective == "rehumped":
            return plan.rehumped
        return plan.peak if self.objective == "peak" else len(plan.by_shift)


# The instructions that leave a re-plan with no plan, and the nearest times that would give it one.


Replanner = Callable[[ReplanState, Budget], RepairOutcome]


def instructions_in_the_way(
    state: ReplanState, budget: Budget, replanner: Replanner = repair
) -> tuple[str, ...]:
    """For a state that is proved to have no plan. Empty if none is found without them either."""
    yard = state.yard
    places = places_of(yard)
    outcomes: dict[tuple[Edit, ...], RepairOutcome] = {(): RepairOutcome(Status.INFEASIBLE)}

    def outcome(*edits: Edit) -> RepairOutcome:
        if edits not in outcomes:
            outcomes[edits] = replanner(_edited_state(state, edits), budget.part())
        return outcomes[edits]

    def is_refuted(kept: list[str]) -> bool:
        lifted = [Instructed(place) for place in places if place not in kept]
        return outcome(*lifted).status == Status.INFEASIBLE

    def least(easing: Easing) -> int | None:
        too_little, enough = 0, easing.most
        if outcome(easing.edit(enough)).plan is None:
            return None
        while enough - too_little > 1 and not budget.over:
            # Most instructions need give only a little, so small amounts are tried first.
            amount = min(2 * too_little + HOUR, (too_little + enough) // 2)
            if outcome(easing.edit(amount)).plan is None:
                too_little = amount
            else:
                enough = amount
        return enough

    if outcome(*map(Instructed, places)).plan is None:
        return ()
    blamed = needed(places, is_refuted)
    stated = listed(Instructed(place).describe(yard) for place in blamed)
    reasons = [f"an instruction is in the way: {stated}"]
    for place in blamed:
        for easing in easings_of(yard, place):
            if amount := least(easing):
                reasons.append(f"this would give a plan: {easing.edit(amount).describe(yard)}")
    return tuple(reasons)


def _edited_state(state: ReplanState, edits: Iterable[Edit]) -> ReplanState:
    yard = edited(state.yard, edits)
    plan = moved_to(state.plan, replace(state.plan.yard, tasks=yard.tasks))
    past = find_past(plan, yard, state.now, state.facts.absent, state.facts.abandoned)
    return ReplanState(plan, yard, state.now, past, rules=state.rules, order=state.order)
