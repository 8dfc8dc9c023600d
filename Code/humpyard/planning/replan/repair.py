"""From the state of a yard to a new plan, or to the reason why there is none."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from humpyard.clock import WEEK, show, show_span, to_datetime
from humpyard.planning.replan.keeping import keep_breaks, name_shifts, with_old_agents
from humpyard.planning.replan.marks import MarkClashes, what_is_short
from humpyard.planning.replan.objectives import DELAY, Order
from humpyard.planning.replan.state import ReplanState
from humpyard.planning.replan.widening import (
    RepairModel,
    RepairSearch,
    ReplanTuning,
    renewed,
    search_in_order,
)
from humpyard.results import Status, status_of
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.past import find_past
from humpyard.translate.plans import plan_with
from humpyard.translate.to_problem import work_of
from humpyard.yard.activity import Activity, Mark
from humpyard.yard.checker import check_as_made
from humpyard.yard.completion import unlisted_tasks
from humpyard.yard.edits import retimed
from humpyard.yard.parts import REP, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


class RepairOutcome(NamedTuple):
    """``proved`` names the leading objectives that are proved least."""

    status: Status
    plan: Plan | None = None
    proved: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    clash: tuple[Mark, ...] = ()
    """The marks that cannot all hold, if they are why there is no plan."""


def repair(
    state: ReplanState, budget: Budget, keep: bool = False, start: Schedule | None = None
) -> RepairOutcome:
    """If the state lets trains be late, the plan's yard has them at their new times."""
    if state.problem.impossible or (state.facts.overdue and not state.most_delay):
        return _blame_marks(state, budget, set()) or RepairOutcome(
            Status.INFEASIBLE, reasons=trains_out_of_time(_unmarked(state))
        )
    status, search = search_in_order(state, budget, keep, start)
    if search.best:
        plan = _plan(state, search.best.schedule, search.trains, budget)
        return RepairOutcome(status, plan, state.order.names[: search.proved])
    if status != Status.INFEASIBLE:
        return RepairOutcome(status)
    return _blame_marks(state, budget, search.trains) or RepairOutcome(
        status, reasons=(shortage(search),)
    )


def _unmarked(state: ReplanState) -> ReplanState:
    return state.varied(plan=replace(state.plan, marks=())) if state.marks else state


def _blame_marks(state: ReplanState, budget: Budget, trains: set[TrainId]) -> RepairOutcome | None:
    """None if there is no plan even without marks. ``trains`` are those that the proof needed."""
    if not state.marks or (state.facts.overdue and not state.most_delay):
        return None
    clashes = MarkClashes(state, budget, trains)
    if not (found := clashes.find()):
        return None
    marks = tuple(state.marks[job] for clash in found for job in clash)
    return RepairOutcome(Status.INFEASIBLE, reasons=tuple(map(clashes.explain, found)), clash=marks)


def _plan(state: ReplanState, schedule: Schedule, trains: set[TrainId], budget: Budget) -> Plan:
    """``trains`` are those that the search has freed."""
    state, schedule = with_old_agents(state, schedule, trains, budget)
    problem, starts = state.problem, schedule.starts
    crews, breaks = name_shifts(state, schedule)
    unlisted = unlisted_tasks(state.plan.yard, state.plan.activities)
    activities = []
    for job, activity in enumerate(state.activities):
        if job in problem.timetabled or (unlisted and activity.task in unlisted):
            continue
        if job in schedule.skipped:
            continue
        crew = crews.get(job, ())
        is_same = not activity.implied and (starts[job], crew) == (activity.start, activity.shifts)
        activities.append(
            activity
            if is_same
            else Activity(activity.train, activity.task, starts[job]).done_by(crew)
        )
    assignment = dict.fromkeys(state.runs) | state.sorted_assignment | schedule.assignment
    whole = schedule.updated(Schedule(problem, assignment=assignment))
    leaving = state.leaving_rows(schedule)
    whole.delivered_by = {key: way for key, way in whole.delivered_by.items() if key in leaving}
    late = [job for job, due in problem.timetabled.items() if starts[job] != due]
    times = {problem.jobs[job].owner: to_datetime(starts[job]) for job in late}
    yard = retimed(state.yard, times) if times else state.yard
    named = (*state.plan.stays, *state.facts.stays.values()) if whole.track_assignments else ()
    plan = plan_with(whole, yard, state.rules, activities, named, breaks.values())
    if not state.plan.all_breaks:
        return plan
    # Only the plan knows when its tasks end, since that depends on each train's wagons.
    return replace(plan, breaks=keep_breaks(state.plan.all_breaks, plan))


# Why no plan keeps the timetable.


def trains_out_of_time(state: ReplanState) -> tuple[str, ...]:
    problem, jobs = state.problem, state.problem.jobs
    overdue = sorted(state.facts.overdue, key=lambda train: (state.yard.times[train], train))
    limits = "closures, outages and shifts" if state.rules.has_crews else "closures and outages"
    reasons = [
        f"{train} cannot have {'left' if train in state.yard.feeders else 'come in'} at "
        f"{show(state.yard.times[train])}"
        for train in overdue
    ]
    for train in dict.fromkeys(jobs[job].owner for job in problem.impossible):
        to_do = [jobs[job] for job in problem.chain[train] if job not in state.past]
        if train in overdue:
            continue
        if not to_do:
            last = state.activities[problem.chain[train][-1]]
            if last.end > jobs[problem.chain[train][-1]].deadline:
                reasons.append(f"{last.task.name} of {train} lasts until {show(last.end)}")
            continue
        if not set(problem.impossible).intersection(problem.chain[train]) - state.past.keys():
            continue
        due = min(to_do[-1].deadline, problem.horizon[1])
        deadline = "its window closes" if train.direction == REP else "it leaves"
        deadline = "the plan ends" if due == problem.horizon[1] else deadline
        reasons.append(
            f"{train} has {sum(job.duration for job in to_do)} min of work left, from "
            f"{work_of(to_do[0]).task.name} on, which does not fit around the {limits} "
            f"before {deadline} at {show(due)}"
        )
    return tuple(reasons)


def shortage(search: RepairSearch) -> str:
    state = search.state

    def has_no_plan(eased: Rules) -> bool:
        return search.refutes(state.without_open_wagons(eased))

    if any(task.validity is not None for task in state.yard.tasks) and not has_no_plan(state.rules):
        return "a task would lapse before its train leaves, or not fit, whichever wagons it takes"
    short = what_is_short(state, has_no_plan)
    spans = search.affected.spans
    when = show_span(min(spans)[0], max(end for _, end in spans))
    return f"there are too few {short} for the work from {when}, even if no train waits for a wagon"


# When no plan keeps the timetable: the fewest minutes of delay, and the best plan with them.
#
# Three searches follow one another. The first drops the wagons that are not yet sorted, since none
# of them makes a train earlier, and finds the least delay. The second repairs the plan for those
# new times. The third may share the same minutes out otherwise, so that its proofs hold for the
# whole.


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
        if _has_stuck_pull_back(loose, budget):
            return RepairOutcome(Status.INFEASIBLE)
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


def _has_stuck_pull_back(state: ReplanState, budget: Budget) -> bool:
    """Whether those that have begun cannot be finished, even if all other work gives way.

    The search for delays leaves agents out of its proofs, and would look for a plan for long.
    """
    begun = state.mixing.begun
    if not state.rules.has_crews or state.marks or not state.jobs_of(begun):
        return False
    model = RepairModel(state, state.relaxed(state.problem, begun), budget, relaxed=True).model
    return model.solve(budget.tuning(ReplanTuning).clash_work).status == Status.INFEASIBLE


def _with_any_delays(state: ReplanState, plan: Plan, budget: Budget) -> RepairOutcome:
    minutes = sum(time - state.yard.times[train] for train, time in plan.yard.times.items())
    loose = _variant(state, most_delay=minutes)
    # Delays of over a day could bring windows for pull-backs that the yard does not list yet.
    is_beyond = state.yard.trains[-1].minute + minutes > state.yard.last_minute
    if not (is_beyond and state.yard.pull_back_windows) and (start := loose.schedule_of(plan)):
        third = repair(loose, budget, start=start)
        # Other delays may make a past task lapse, or a train leave after its next run.
        if third.plan and check_as_made(third.plan).valid:
            is_whole = len(third.proved) == len(state.order)
            return RepairOutcome(status_of(True, is_whole), third.plan, ("delay", *third.proved))
    return RepairOutcome(Status.FEASIBLE, plan, ("delay",))


def _variant(
    state: ReplanState, yard: Yard | None = None, order: Order | None = None, most_delay: int = 0
) -> ReplanState:
    past = state.facts
    if yard:
        past = find_past(state.plan, yard, state.now, past.absent, past.abandoned)
    return state.varied(
        yard=yard or state.yard, past=past, order=order or state.order, most_delay=most_delay
    )


def _wait_for_outages(state: ReplanState) -> int:
    losses = state.yard.disruptions
    spans = [span for _, span in (*losses.site_outages, *losses.machine_outages)]
    spans += [span for _, span, _ in (*losses.lost_tracks, *losses.unit_outages)]
    spans += [span for _, span, _ in losses.track_outages]
    return max([0, *(end - state.now for _, end in spans if end - state.now <= _LONGEST_OUTAGE)])
