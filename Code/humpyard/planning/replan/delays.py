"""When no plan keeps the timetable: the fewest minutes of delay, and the best plan with them.

Three searches follow one another. The first drops the wagons that are not yet sorted, since none
of them makes a train earlier, and finds the least delay. The second repairs the plan for those new
times. The third may share the same minutes out otherwise, so that its proofs hold for the whole.
"""

from math import inf

from humpyard.clock import WEEK
from humpyard.planning.replan.objectives import DELAY, Order
from humpyard.planning.replan.repair import RepairOutcome, repair
from humpyard.planning.replan.state import ReplanState
from humpyard.planning.replan.widening import ReplanTuning, renewed
from humpyard.results import Status, status_of
from humpyard.solvers.budget import Budget
from humpyard.translate.past import find_past
from humpyard.yard.checker import check_as_made
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

_LONGEST_OUTAGE = 4 * WEEK
"""Minutes. Nobody waits for the end of a longer one, which would make the problem too long."""
_MOST_ROUNDS = 5
"""Each round does again the tasks that the last one's delays make lapse. Two are seldom needed."""


def repair_with_delays(state: ReplanState, budget: Budget) -> RepairOutcome:
    """The plan's yard has the trains at their new times."""
    timed, is_least = state, not state.may_lapse
    for _ in range(_MOST_ROUNDS):
        most = WEEK + _wait_for_outages(timed)
        loose = _variant(timed, order=Order((DELAY,)), most_delay=most)
        least = repair(loose, renewed(budget, budget.tuning(ReplanTuning).delay_share))
        if least.status == Status.UNKNOWN and budget.time_limit < inf:
            least = repair(loose, renewed(budget))
        if least.plan is None:
            return least
        fallback = least.plan
        is_least &= least.status == Status.OPTIMAL
        timed = _variant(state, yard=fallback.yard)
        second = repair(timed, renewed(budget))
        if second.status != Status.INFEASIBLE:
            break
        is_least = False
    proved = ("delay",) if is_least else ()
    if second.plan is None:
        is_valid = check_as_made(fallback).valid
        return (
            RepairOutcome(Status.FEASIBLE, fallback, proved)
            if is_valid
            else RepairOutcome(Status.UNKNOWN)
        )
    if timed.yard.times == state.yard.times:
        return second
    is_settled = len(second.proved) >= max(1, state.order.primary)
    if is_least and is_settled and timed.facts.started == state.facts.started:
        return _with_any_delays(state, second.plan, renewed(budget))
    return RepairOutcome(Status.FEASIBLE, second.plan, proved)


def _with_any_delays(state: ReplanState, plan: Plan, budget: Budget) -> RepairOutcome:
    minutes = sum(time - state.yard.times[train] for train, time in plan.yard.times.items())
    loose = _variant(state, most_delay=minutes)
    if start := loose.schedule_of(plan):
        third = repair(loose, budget, start=start)
        # Other delays may make a past task lapse, or a train leave after its next run.
        if third.plan and check_as_made(third.plan).valid:
            is_whole = len(third.proved) == len(state.order)
            return RepairOutcome(status_of(True, is_whole), third.plan, ("delay", *third.proved))
    return RepairOutcome(Status.FEASIBLE, plan, ("delay",))


def _variant(
    state: ReplanState, yard: Yard | None = None, order: Order | None = None, most_delay: int = 0
) -> ReplanState:
    past = find_past(state.plan, yard, state.now, state.facts.absent) if yard else state.facts
    return state.varied(
        yard=yard or state.yard, past=past, order=order or state.order, most_delay=most_delay
    )


def _wait_for_outages(state: ReplanState) -> int:
    losses = state.yard.disruptions
    spans = [span for _, span in (*losses.site_outages, *losses.machine_outages)]
    spans += [span for _, span, _ in (*losses.lost_tracks, *losses.unit_outages)]
    spans += [span for _, span, _ in losses.track_outages]
    return max([0, *(end - state.now for _, end in spans if end - state.now <= _LONGEST_OUTAGE)])
