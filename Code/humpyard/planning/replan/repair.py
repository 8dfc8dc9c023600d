"""From the state of a yard to a new plan, or to the reason why there is none."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from humpyard.clock import show, show_span, to_datetime
from humpyard.planning.replan.state import ReplanState
from humpyard.planning.replan.widening import RepairSearch, ReplanTuning
from humpyard.results import Status
from humpyard.scheduling.parts import RosterDay
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.solver import assign_lanes
from humpyard.translate.hours import shift_rules, visits_of
from humpyard.translate.plans import plan_with
from humpyard.translate.rules import Rules
from humpyard.translate.to_problem import work_of
from humpyard.yard.activity import Activity, Break, Shift
from humpyard.yard.completion import unlisted_tasks
from humpyard.yard.edits import retimed
from humpyard.yard.plan import Plan


class RepairOutcome(NamedTuple):
    """``proved`` names the leading objectives that are proved least."""

    status: Status
    plan: Plan | None = None
    proved: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()


def repair(
    state: ReplanState, budget: Budget, keep: bool = False, start: Schedule | None = None
) -> RepairOutcome:
    """If the state lets trains be late, the plan's yard has them at their new times."""
    if state.problem.impossible or (state.facts.overdue and not state.most_delay):
        return RepairOutcome(Status.INFEASIBLE, reasons=trains_out_of_time(state))
    search = RepairSearch(state, budget)
    status = search.run(keep, start)
    if search.best:
        plan = _plan(state, search.best.schedule, budget)
        return RepairOutcome(status, plan, state.order.names[: search.proved])
    return RepairOutcome(status, reasons=(shortage(search),) if status == Status.INFEASIBLE else ())


def _plan(state: ReplanState, schedule: Schedule, budget: Budget) -> Plan:
    problem, starts = state.problem, schedule.starts
    crews, breaks = name_shifts(state, schedule, budget.tuning(ReplanTuning).naming_work)
    unlisted = unlisted_tasks(state.plan.yard, state.plan.activities)
    activities = []
    for job, activity in enumerate(state.activities):
        if job in problem.timetabled or (unlisted and activity.task in unlisted):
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
        deadline = "the plan ends" if due == problem.horizon[1] else "it leaves"
        reasons.append(
            f"{train} has {sum(job.duration for job in to_do)} min of work left, from "
            f"{work_of(to_do[0]).task.name} on, which does not fit around the {limits} "
            f"before {deadline} at {show(due)}"
        )
    return tuple(reasons)


def shortage(search: RepairSearch) -> str:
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
    elif rules.max_peak is not None and not has_no_plan(rules.capped(None)):
        short = f"tracks under the cap of {rules.max_peak}"
    else:
        names = [site.name for site in state.problem.tracks]
        sites = [name for name in names if not has_no_plan(rules.with_ample([("tracks", name)]))]
        short = f"tracks on {' or '.join(sites)}" if sites else "tracks"
    spans = search.affected.spans
    when = show_span(min(spans)[0], max(end for _, end in spans))
    return f"there are too few {short} for the work from {when}, even if no train waits for a wagon"


# Name the shifts of a repair so that as many tasks as can be stay with their agent.


def name_shifts(
    state: ReplanState, new: Schedule, work: float
) -> tuple[dict[int, tuple[Shift, ...]], dict[Shift, Break]]:
    """By job, its shifts; and the breaks that the search gave them."""
    if not state.problem.tells_agents_apart:
        return {job: (shift,) for job, shift in _keep_shifts(state, new, work).items()}, {}
    pools = state.problem.pools
    names = dict(state.shifts.named)
    breaks = {}
    for agent in sorted({agent for crew in new.crew_of.values() for agent in crew}):
        roster, day = (pool := pools[agent.pool]).roster_day
        if agent not in names:
            names[agent] = Shift(
                day, roster, 1 + _last_number(state, pool.roster_day, names.values())
            )
        if pool.break_minutes:
            start = new.breaks[agent]
            breaks[names[agent]] = Break(names[agent], start, start + pool.break_minutes)
    return {j: tuple(sorted(names[a] for a in crew)) for j, crew in new.crew_of.items()}, breaks


def keep_breaks(old: Iterable[Break], new: Plan) -> tuple[Break, ...]:
    """The new plan's breaks, but the old ones wherever they still fit."""
    breaks = {break_.shift: break_ for break_ in new.breaks}
    for break_ in old:
        if _still_fits(break_, new):
            breaks[break_.shift] = break_
    return tuple(breaks.values())


def _still_fits(break_: Break, plan: Plan) -> bool:
    work = plan.by_shift.get(break_.shift)
    if not work or break_.end > plan.yard.leavers.get(break_.shift, break_.end):
        return False
    # The old break tells which of two cycles that both hold the work is the shift's.
    with_old_break = replace(plan, activities=tuple(work), breaks=(break_,))
    return shift_rules(with_old_break, break_.shift).allow(visits_of(work), break_.start)


def _last_number(state: ReplanState, roster_day: RosterDay, more: Iterable[Shift] = ()) -> int:
    known = (*state.plan.by_shift, *state.yard.leavers, *more)
    return max((s.number for s in known if (s.roster, s.day) == roster_day), default=0)


def _keep_shifts(state: ReplanState, new: Schedule, work: float) -> dict[int, Shift]:
    """Each job's shift. An added shift takes the next number of its roster and day."""
    pools, old = state.problem.pools, state.old
    days: dict[RosterDay, list[int]] = defaultdict(list)
    pool_of = {job: crew[0].pool for job, crew in new.crew_of.items() if crew}
    for job, pool in sorted(pool_of.items()):
        days[pools[pool].roster_day].append(job)
    shifts: dict[int, Shift] = {}
    for day, jobs in days.items():
        named = {job: shift for job in jobs if (shift := state.activities[job].shift)}
        same = all(
            (new.starts[job], pool_of[job]) == (old.starts[job], old.pool_of(job)) for job in jobs
        )
        names, limit = set(named.values()), pools[pool_of[jobs[0]]].agents
        if same and len(names) <= limit and state.shifts.in_doubt.isdisjoint(jobs):
            shifts |= named
        else:
            lanes = _shifts_by_pool(state, new, day, sorted({pool_of[job] for job in jobs}))
            allowed = {j: [named[j]] if j in state.past else lanes[pool_of[j]] for j in jobs}
            spans = {job: new.span(job) for job in jobs}
            shifts |= assign_lanes(spans, allowed, named, limit, work)
    return shifts


def _shifts_by_pool(
    state: ReplanState, new: Schedule, roster_day: RosterDay, pools: list[int]
) -> dict[int, list[Shift]]:
    """The shifts that the jobs of these pools may be given."""
    roster, day = roster_day
    number = _last_number(state, roster_day)
    lanes = {}
    for pool in pools:
        kept = [shift for shift, its in state.shifts.pools.items() if its == pool]
        added = max(0, new.agents[pool] - state.shifts.rostered[pool])
        lanes[pool] = kept + [Shift(day, roster, number + rank + 1) for rank in range(added)]
        number += added
    return lanes
