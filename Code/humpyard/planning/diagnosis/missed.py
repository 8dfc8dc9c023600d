"""Plan a yard that has no plan as it stands, with the fewest wagons missing their train.

The milestone's objective comes second. Its bound, and the status ``optimal``, hold over every way
of leaving that many wagons behind; ``optimal`` also means that no fewer will do.
"""

from collections.abc import Container
from dataclasses import replace

from humpyard.planning.diagnosis.feasibility import Feasibility, without_wagons
from humpyard.planning.diagnosis.plain_conflicts import tight_connections
from humpyard.planning.diagnosis.repairs import TrafficChange, fewest_wagons
from humpyard.planning.replan.objectives import Order
from humpyard.planning.replan.repair import repair
from humpyard.planning.replan.state import ReplanState
from humpyard.planning.replan.widening import ReplanTuning
from humpyard.planning.solve import search_short_of_staff, solve_problem
from humpyard.results import Status, status_of
from humpyard.scheduling.settled import relaxed
from humpyard.solvers.bounds.shifts import bound_from_work, find_shortages
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.plans import Answer, answer_of, to_plan
from humpyard.translate.to_problem import translate
from humpyard.yard.activity import Missed
from humpyard.yard.parts import Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


def leave_fewest_behind(yard: Yard, rules: Rules, budget: Budget) -> Answer:
    """The plan is for the yard as given, and lists the wagons in ``missed``."""
    if rules.allow_unstaffed:
        return _short_of_staff_too(yard, rules, budget)
    feasibility = finding = Feasibility(budget, rules, patient=True)
    problem = relaxed(feasibility.problem(yard))
    if not problem.impossible and any(find_shortages(problem, budget)):
        # Every train still runs, so missing wagons seldom makes up for too few agents.
        finding = replace(feasibility, budget=budget.part(feasibility.tuning.short_handed_share))
    for work in feasibility.tuning.missed_work:
        change = fewest_wagons(finding, yard, work)
        if change.plan is not None or change.hopeless:
            break
    if change.plan is None:
        return Answer(Status.INFEASIBLE if change.hopeless else Status.UNKNOWN)
    budget.record("missed", change.cost, change.bound)
    if rules.objective is None:
        answer = Answer(Status.OPTIMAL, _on(yard, change.plan, change.costs or {}))
    elif _is_forced(feasibility, yard, change):
        answer = _best_without(yard, change, rules, budget)
    elif rules.objective_in(yard) == "rehumped":
        answer = _fewest_rehumped(feasibility, yard, change)
    elif rules.objective == "peak":
        answer = _lowest_peak(feasibility, yard, change)
    else:
        answer = _fewest_shifts(feasibility, yard, change)
    assert answer.plan is not None
    answer = replace(answer, plan=send_onward(answer.plan, rules, budget))
    assert answer.plan is not None
    if answer.plan.missed_count > change.bound:
        return replace(answer, status=Status.FEASIBLE)
    return answer


def _short_of_staff_too(yard: Yard, rules: Rules, budget: Budget) -> Answer:
    """No wagon misses its train for want of agents. Bounds for one choice of wagons are dropped."""
    # Only the search for few wagons re-humped may never end by itself.
    effort = budget.effort / 2 if budget.effort and yard.pull_back_windows else None
    unstaffed = leave_fewest_behind(yard, rules.without_crews(), budget.part(0.5, effort))
    if (fallback := unstaffed.plan) is None:
        return unstaffed
    served = fallback.served_yard
    short = translate(served, rules)
    staffed = translate(served, rules.fully_staffed(), horizon=short.horizon)
    plan = answer_of(search_short_of_staff(short, staffed, budget), served, rules).plan
    plan = plan or replace(fallback, milestone=rules.milestone, allows_unstaffed=True)
    return Answer(Status.FEASIBLE, replace(plan, yard=yard, missed=fallback.missed))


def _is_forced(feasibility: Feasibility, yard: Yard, change: TrafficChange[Wagon]) -> bool:
    """Whether only wagons with too short a connection are missed, so that there is no choice."""
    too_tight = tight_connections(feasibility.without_wagons(yard), yard)
    return change.cost == sum(wagon.count for tight in too_tight for wagon in tight.wagons)


def _best_without(yard: Yard, change: TrafficChange[Wagon], rules: Rules, budget: Budget) -> Answer:
    """The best plan for this one choice of wagons."""
    assert change.plan is not None and change.costs is not None
    served = without_wagons(yard, change.costs)
    answer = answer_of(solve_problem(translate(served, rules), budget), served, rules)
    if answer.plan is None:
        answer = replace(answer, status=Status.FEASIBLE)
    return replace(answer, plan=_on(yard, answer.plan or change.plan, change.costs))


def _lowest_peak(feasibility: Feasibility, yard: Yard, change: TrafficChange[Wagon]) -> Answer:
    """Ask for a lower peak with no more wagons missed, until that is impossible or too hard."""
    while True:
        plan = _best_without(yard, change, feasibility.rules, feasibility.budget.part()).plan
        assert plan is not None
        lower = feasibility.capped(plan.peak - 1)
        work = feasibility.tuning.missed_work[0]
        change = fewest_wagons(lower, yard, work, most=change.cost)
        feasibility.budget.record("peak", plan.peak, plan.peak if change.hopeless else None)
        if change.hopeless:
            return Answer(Status.OPTIMAL, plan, peak_bound=plan.peak)
        if change.plan is None:
            return Answer(Status.FEASIBLE, plan)


def _fewest_rehumped(feasibility: Feasibility, yard: Yard, change: TrafficChange[Wagon]) -> Answer:
    """As for the shifts, only a small yard gets a bound that holds for every choice of wagons."""
    budget, rules = feasibility.budget, feasibility.rules
    plan, bound = _best_without(yard, change, rules, budget).plan, 0
    assert plan is not None
    if plan.rehumped and len(yard.trains) <= feasibility.tuning.few_trains:
        model = feasibility.with_optional_wagons(yard)
        model.require(model.objectives.left_behind() <= change.cost)
        work, rehumped = feasibility.tuning.missed_work[0], model.objectives.rehumped()
        solution = model.solve(work, rehumped, under=plan.rehumped, by_cores=True)
        bound = plan.rehumped if solution.status == Status.INFEASIBLE else solution.bound
        plan = to_plan(solution.schedule, yard, rules) if solution.schedule else plan
    budget.history[:] = [step._replace(bound=None) for step in budget.history]
    budget.record("rehumped", plan.rehumped, bound)
    return Answer(status_of(True, plan.rehumped == bound), plan, rehumped_bound=bound)


def _fewest_shifts(feasibility: Feasibility, yard: Yard, change: TrafficChange[Wagon]) -> Answer:
    """The engine's bounds are for one choice of wagons; only a small yard gets a proof for all."""
    budget, rules = feasibility.budget, feasibility.rules
    plan = _best_without(yard, change, rules, budget).plan
    assert plan is not None and plan.shifts is not None
    empty = translate(yard, rules, assignment=dict.fromkeys(yard.wagons))
    bound = bound_from_work(relaxed(empty))
    if bound < plan.shifts and len(yard.trains) <= feasibility.tuning.few_trains:
        model = feasibility.with_optional_wagons(yard)
        model.require(model.objectives.left_behind() <= change.cost)
        work = feasibility.tuning.missed_work[0]
        shifts = model.objectives.shifts()
        solution = model.solve(work, shifts, under=plan.shifts, with_lp=True)
        bound = plan.shifts if solution.status == Status.INFEASIBLE else max(bound, solution.bound)
        plan = to_plan(solution.schedule, yard, rules) if solution.schedule else plan
    budget.history[:] = [step._replace(bound=None) for step in budget.history]
    budget.record("shifts", plan.shifts, bound)
    return Answer(status_of(True, plan.shifts == bound), plan, shifts_bound=bound)


def _on(yard: Yard, plan: Plan, wagons: Container[Wagon]) -> Plan:
    return replace(plan, yard=yard, missed=tuple(Missed(w) for w in yard.wagons if w in wagons))


# Send the wagons that a plan misses on later trains to their destination.


def send_onward(plan: Plan, rules: Rules, budget: Budget) -> Plan:
    """It is a re-plan from the very start, which may not raise the peak, shifts or re-humping."""
    missed = {missed.wagon for missed in plan.missed}
    if not any(wagon.destination and plan.yard.later_trains(wagon) for wagon in missed):
        return plan
    begins = min(plan.activities[0].start, plan.yard.opening, plan.yard.first_minute)
    held = rules.capped(plan.peak) if rules.counts_tracks else rules
    closed = {
        w: [w.departure] if w.destination else [w.departure, *plan.yard.later_trains(w)]
        for w in missed
    }
    order = Order.named("added_rehumped", with_mixing=True) if plan.yard.pull_backs else None
    state = ReplanState(plan, plan.yard, begins, rules=held, order=order, ruled_out=closed)
    onward = repair(state, budget.part(effort=budget.tuning(ReplanTuning).wagon_effort)).plan
    if (
        onward is None
        or (onward.shifts or 0) > (plan.shifts or 0)
        or onward.rehumped > plan.rehumped
    ):
        return plan
    return replace(onward, proof=plan.proof) if onward.missed_count == plan.missed_count else plan
