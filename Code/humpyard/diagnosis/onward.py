"""Send the wagons that a plan misses on later trains to their destination."""

from dataclasses import replace

from humpyard.engines.budget import Budget
from humpyard.problem.rules import Rules
from humpyard.search.replan.repair import repair
from humpyard.search.replan.state import ReplanState
from humpyard.yard.plan import Plan


def send_onward(plan: Plan, rules: Rules, budget: Budget) -> Plan:
    """It is a re-plan from the very start, which may raise neither the peak nor the shifts."""
    missed = {missed.wagon for missed in plan.missed}
    if not any(wagon.destination and plan.yard.later_trains(wagon) for wagon in missed):
        return plan
    begins = min(plan.activities[0].start, plan.yard.opening)
    held = rules.capped(plan.peak) if rules.counts_tracks else rules
    closed = {
        w: [w.departure] if w.destination else [w.departure, *plan.yard.later_trains(w)]
        for w in missed
    }
    state = ReplanState(plan, plan.yard, begins, rules=held, ruled_out=closed)
    onward = repair(state, budget.part(effort=budget.tuning.replan.wagon_effort)).plan
    if onward is None or (onward.shifts or 0) > (plan.shifts or 0):
        return plan
    return replace(onward, proof=plan.proof) if onward.missed_count == plan.missed_count else plan
