"""The checker's rule 7: who does each task, within which hours, and with what rest."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise

from humpyard.clock import Span, show_day, show_span, to_datetime
from humpyard.yard.activity import Activity, Break, Violation, break_period
from humpyard.yard.parts import SHIFTS_SHEET, Roster
from humpyard.yard.plan import Plan
from humpyard.yard.rules import Violations, name_of, violation_at
from humpyard.yard.words import plural


def tasks_have_their_agents(plan: Plan) -> Violations:
    """This is the one rule that ``allow_unstaffed`` lifts."""
    if plan.sheets and not plan.by_shift and any(task.agents for task in plan.yard.tasks):
        needs = f"milestone 3 needs the tasks' shifts in a sheet {SHIFTS_SHEET[plan.yard.lang]!r}"
        yield Violation(7, f"{needs}; the sheets found are: {', '.join(plan.sheets)}")
        return
    for activity in plan.unstaffed:
        yield violation_at(
            7, activity, _agents_of(activity) if activity.shifts else "is in no shift"
        )


def agents_may_do_their_tasks(plan: Plan) -> Violations:
    rosters = {roster.name: roster for roster in plan.yard.rosters}
    for activity in plan.all_activities:
        shifts, task = activity.shifts, activity.task
        if len(set(shifts)) < len(shifts):
            yield violation_at(7, activity, "is in one shift twice")
        elif len(shifts) > task.agents:
            yield violation_at(7, activity, _agents_of(activity))
        for shift in shifts:
            if shift.roster not in rosters:
                fault = f"is in shift {shift.label}, of a roster that does not exist"
                yield violation_at(7, activity, fault)
            elif task.site not in rosters[shift.roster].sites:
                fault = f"is on {task.site}, which {shift.roster} does not know"
                yield violation_at(7, activity, fault)
            elif (skills := rosters[shift.roster].tasks) and task.name not in skills:
                fault = f"is in shift {shift.label}, but {shift.roster} does not know that task"
                yield violation_at(7, activity, fault)


def shifts_hold_their_work(plan: Plan) -> Violations:
    rosters = {roster.name for roster in plan.yard.rosters}
    for shift, work in plan.by_shift.items():
        if shift.roster in rosters and plan.shift_hours(shift) is None:
            hours = show_span(work[0].start, max(activity.end for activity in work))
            fault = f"opens shift {shift.label}, whose work ({hours}) fits no cycle"
            yield violation_at(7, work[0], fault)
        for before, after in _overlaps(work):
            other = f"{name_of(before)} of {before.train}"
            yield violation_at(7, after, f"overlaps {other} in shift {shift.label}")


def shifts_are_not_overworked(plan: Plan) -> Violations:
    caps = {roster.name: roster.max_work for roster in plan.yard.rosters}
    for shift, work in plan.by_shift.items():
        minutes, cap = sum(activity.duration for activity in work), caps.get(shift.roster)
        if cap is not None and minutes > cap:
            fault = f"has {minutes} min of tasks, but {shift.roster} may have at most {cap}"
            yield violation_at(7, work[0], f"opens shift {shift.label}, which {fault}")


def rosters_within_limits(plan: Plan) -> Violations:
    rosters = {roster.name: roster for roster in plan.yard.rosters}
    for (day, name), group in groupby(plan.by_shift, key=lambda shift: shift[:2]):
        # An agent who leaves in mid-shift is already counted as absent.
        shifts = [shift for shift in group if shift not in plan.yard.leavers]
        if name in rosters and len(shifts) > (agents := plan.yard.agents_on(rosters[name], day)):
            works = day.isoweekday() in rosters[name].weekdays
            limit = f"has {agents} agents" if works else "does not work on that weekday"
            message = f"{name} starts {len(shifts)} shifts on {show_day(day)} but {limit}"
            first = plan.by_shift[shifts[-1]][0]
            yield Violation(7, message, first.train.label, to_datetime(first.start))


def each_shift_has_one_break(plan: Plan) -> Violations:
    resting = {roster.name: roster for roster in plan.yard.rosters if roster.break_minutes}
    counts = Counter(break_.shift for break_ in plan.all_breaks)
    if resting:
        for shift, work in plan.by_shift.items():
            if shift.roster not in resting or counts[shift] == 1:
                continue
            roster, hours = resting[shift.roster], plan.shift_hours(shift)
            leaves = plan.yard.leavers.get(shift)
            if hours and leaves and not counts[shift] and leaves < break_period(roster, hours)[1]:
                continue
            if plan.breaks:
                fault = f"has {counts[shift] or 'no'} breaks, and needs one"
                yield violation_at(7, work[0], f"opens shift {shift.label}, which {fault}")
            elif hours:
                period = show_span(*break_period(roster, hours))
                fault = f"has no room for its break of {roster.break_minutes} min within {period}"
                yield violation_at(7, work[0], f"opens shift {shift.label}, which {fault}")


def breaks_are_rests(plan: Plan) -> Violations:
    """Where a roster needs no break, one that is listed need only be free of work."""
    resting = {roster.name: roster for roster in plan.yard.rosters if roster.break_minutes}
    for break_ in plan.breaks:
        shift, work = break_.shift, plan.by_shift.get(break_.shift, [])
        faults = [
            f"overlaps {name_of(activity)} of {activity.train}"
            for activity in work
            if activity.start < break_.end and break_.start < activity.end
        ]
        if not work:
            faults.append("is all that this shift holds")
        elif shift.roster in resting:
            faults += _misfits(break_, resting[shift.roster], plan.shift_hours(shift))
        for fault in faults:
            message = f"the break of shift {shift.label} {fault}"
            yield Violation(7, message, None, to_datetime(break_.start))


def agents_have_time_to_walk(plan: Plan) -> Violations:
    walks = plan.yard.walk_minutes
    breaks = {break_.shift: break_ for break_ in plan.breaks}
    if walks:
        for shift, work in plan.by_shift.items():
            break_ = breaks.get(shift)
            for before, after in pairwise(work):
                gap = after.start - before.end
                walk = walks.get((before.task.site, after.task.site), 0)
                is_here = break_ and before.end <= break_.start and break_.end <= after.start
                resting = break_.end - break_.start if break_ and is_here else 0
                if 0 <= gap < walk + resting:
                    needs = f"the walk from {before.task.site} takes {walk} min"
                    needs += f" and the break {resting} min" if resting else ""
                    follows = f"starts {gap} min after {name_of(before)} of {before.train} ends"
                    yield violation_at(7, after, f"{follows} in shift {shift.label}, but {needs}")


def _agents_of(activity: Activity) -> str:
    agents = len(activity.shifts)
    return f"has {agents} {plural('agent', agents)}, but needs {activity.task.agents or 'none'}"


def _misfits(break_: Break, roster: Roster, hours: Span | None) -> Iterator[str]:
    if break_.end - break_.start != roster.break_minutes:
        yield f"lasts {break_.end - break_.start} min, not {roster.break_minutes}"
    if hours:
        opens, closes = break_period(roster, hours)
        if break_.start < opens or break_.end > closes:
            yield f"is not within {show_span(opens, closes)}"


def _overlaps(work: list[Activity]) -> Iterator[tuple[Activity, Activity]]:
    """Each activity that starts while an earlier one runs, with that one. ``work`` is sorted."""
    running = None
    for activity in work:
        if running and activity.start < running.end:
            yield running, activity
        if not running or activity.end > running.end:
            running = activity
