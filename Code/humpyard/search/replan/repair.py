"""From the state of a yard to a new plan, or to the reason why there is none."""

from dataclasses import replace
from typing import NamedTuple

from humpyard.engines.budget import Budget
from humpyard.problem.schedule import Schedule
from humpyard.problem.to_plan import plan_with
from humpyard.results import Status
from humpyard.search.replan.naming import keep_breaks, name_shifts
from humpyard.search.replan.reasons import shortage, trains_out_of_time
from humpyard.search.replan.search import RepairSearch
from humpyard.search.replan.state import ReplanState
from humpyard.yard.activity import Activity
from humpyard.yard.clock import to_datetime
from humpyard.yard.completion import unlisted_tasks
from humpyard.yard.events.changing import retimed
from humpyard.yard.plan import Plan


class Repaired(NamedTuple):
    """``proved`` names the leading objectives that are proved least."""

    status: Status
    plan: Plan | None = None
    proved: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()


def repair(
    state: ReplanState, budget: Budget, keep: bool = False, start: Schedule | None = None
) -> Repaired:
    """If the state lets trains be late, the plan's yard has them at their new times."""
    if state.problem.impossible or (state.facts.overdue and not state.most_delay):
        return Repaired(Status.INFEASIBLE, reasons=trains_out_of_time(state))
    search = RepairSearch(state, budget)
    status = search.run(keep, start)
    if search.best:
        plan = _plan(state, search.best.schedule, budget)
        return Repaired(status, plan, state.order.names[: search.proved])
    return Repaired(status, reasons=(shortage(search),) if status == Status.INFEASIBLE else ())


def _plan(state: ReplanState, schedule: Schedule, budget: Budget) -> Plan:
    problem, starts = state.problem, schedule.starts
    crews, breaks = name_shifts(state, schedule, budget.tuning.replan.naming_work)
    unlisted = unlisted_tasks(state.plan.yard, state.plan.activities)
    activities = []
    for job, done in enumerate(state.activities):
        if job in problem.timetabled or (unlisted and done.task in unlisted):
            continue
        crew = crews.get(job, ())
        is_same = not done.implied and (starts[job], crew) == (done.start, done.shifts)
        activities.append(
            done if is_same else Activity(done.train, done.task, starts[job]).done_by(crew)
        )
    rides = dict.fromkeys(state.runs) | state.sorted_rides | schedule.rides
    whole = schedule.updated(Schedule(problem, rides=rides))
    late = [job for job, due in problem.timetabled.items() if starts[job] != due]
    if times := {problem.jobs[job].train: to_datetime(starts[job]) for job in late}:
        whole.problem = replace(problem, yard=retimed(state.yard, times))
    named = (*state.plan.stays, *state.facts.stays.values()) if whole.stands else ()
    plan = plan_with(whole, activities, named, breaks.values())
    if not state.plan.all_breaks:
        return plan
    # Only the plan knows when its tasks end, since that depends on each train's wagons.
    return replace(plan, breaks=keep_breaks(state.plan.all_breaks, plan))
