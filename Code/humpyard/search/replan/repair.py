"""From the state of a yard to a new plan, or to the reason why there is none."""

from typing import NamedTuple

from humpyard.engines.budget import Budget
from humpyard.problem.rules import Rules
from humpyard.problem.schedule import Schedule
from humpyard.problem.to_plan import plan_with
from humpyard.results import Status
from humpyard.search.replan.search import RepairSearch
from humpyard.search.replan.shifts import keep_shifts
from humpyard.search.replan.state import ReplanState
from humpyard.yard.activity import Activity
from humpyard.yard.clock import show, show_span
from humpyard.yard.plan import Plan


class Repaired(NamedTuple):
    """``proved`` counts the leading objectives of ``Score`` that are proved least."""

    status: Status
    plan: Plan | None = None
    proved: int = 0
    reasons: tuple[str, ...] = ()


def repair(state: ReplanState, budget: Budget, keep: bool = False) -> Repaired:
    if lapsed := _lapsed_work(state):
        return Repaired(Status.INFEASIBLE, reasons=lapsed)
    if state.problem.impossible:
        return Repaired(Status.INFEASIBLE, reasons=_trains_out_of_time(state))
    search = RepairSearch(state, budget)
    status = search.run(keep)
    if search.best:
        return Repaired(status, _plan(state, search.best.schedule, budget), search.proved)
    return Repaired(status, reasons=(_shortage(search),) if status == Status.INFEASIBLE else ())


def _plan(state: ReplanState, schedule: Schedule, budget: Budget) -> Plan:
    shifts = keep_shifts(state, schedule, budget.tuning.replan.naming_work)
    jobs = state.problem.jobs
    activities = [
        Activity(jobs[job].train, jobs[job].task, schedule.starts[job], shifts.get(job))
        for job in state.listed
    ]
    whole = schedule.updated(Schedule(state.problem, rides=state.sorted_rides))
    return plan_with(whole, activities, state.plan.stays)


def _lapsed_work(state: ReplanState) -> tuple[str, ...]:
    """Work that is done or under way, on a train that now leaves too long after it."""
    past, times = (state.activities[job] for job in state.past), state.yard.times
    return tuple(
        f"{done.task.name} of {done.train} ends at {show(done.end)} and is valid for "
        f"{validity} min, but the train leaves at {show(times[done.train])}"
        for done in past
        if (validity := done.task.validity) is not None and done.end + validity < times[done.train]
    )


def _trains_out_of_time(state: ReplanState) -> tuple[str, ...]:
    problem, jobs = state.problem, state.problem.jobs
    limits = "closures, outages and shifts" if state.rules.has_crews else "closures and outages"
    reasons = []
    for train in dict.fromkeys(jobs[j].train for j in problem.impossible if j not in state.past):
        to_do = [jobs[job] for job in problem.chain[train] if job not in state.past]
        due = min(to_do[-1].deadline, problem.horizon[1])
        deadline = "the plan ends" if due == problem.horizon[1] else "it leaves"
        reasons.append(
            f"{train} has {sum(job.duration for job in to_do)} min of work left, from "
            f"{to_do[0].task.name} on, which does not fit around the {limits} before {deadline} "
            f"at {show(due)}"
        )
    return tuple(reasons)


def _shortage(search: RepairSearch) -> str:
    """Lift one kind of limit at a time, to see which of them the proof needs."""
    state, rules = search.state, search.state.rules.without_crews()

    def has_no_plan(eased: Rules) -> bool:
        return search.refutes(state.without_open_wagons(eased))

    if any(task.validity is not None for task in state.yard.tasks) and not has_no_plan(state.rules):
        return "a task would lapse before its train leaves, or not fit, whichever wagons it takes"
    if state.rules.has_crews and not has_no_plan(rules):
        short = "agents"
    elif not rules.counts_tracks or has_no_plan(rules.without_tracks()):
        short = "machine slots"
    else:
        names = [site.name for site in state.problem.tracks]
        sites = [name for name in names if not has_no_plan(rules.with_ample([("tracks", name)]))]
        short = f"tracks on {' or '.join(sites)}" if sites else "tracks"
    spans = search.affected.spans
    when = show_span(min(spans)[0], max(end for _, end in spans))
    return f"there are too few {short} for the work from {when}, even if no train waits for a wagon"
