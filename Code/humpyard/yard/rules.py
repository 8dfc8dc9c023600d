"""One function for each rule, yielding its violations. Shares no logic with the models."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import groupby, pairwise

from humpyard.yard.activity import Activity, Violation
from humpyard.yard.clock import DAY, WEEK, Span, show, show_span, to_datetime
from humpyard.yard.parts import ARR, DEP, HUMP, Task, TrainId, centimetres, in_metres
from humpyard.yard.plan import SHIFTS_SHEET, Plan

Violations = Iterator[Violation]


def each_task_once(plan: Plan) -> Violations:
    counts = Counter((activity.train, activity.task) for activity in plan.all_activities)
    machines_only = all(activity.task.machine for activity in plan.activities)
    for train, minute in plan.yard.times.items():
        for task in plan.yard.tasks_of(train.direction):
            count = counts.pop((train, task), 0)
            if count > 1 or (count == 0 and (task.machines or not machines_only)):
                fault = f"is planned {count} times" if count else "is not planned"
                if machines_only and not task.machine:
                    fault += f"; it holds {task.equipment[0]}, so the plan must list every task"
                name = task.machine or task.name
                yield Violation(0, f"{name} {fault}", train.label, to_datetime(minute))
    for train, task in counts:
        yield Violation(0, f"the yard has no task {task.name!r} for such a train", train.label)


def missed_wagons_exist(plan: Plan) -> Violations:
    wagons = set(plan.yard.wagons)
    for missed in plan.missed:
        wagon, onward = missed.wagon, missed.onward
        if wagon not in wagons or wagon.departure is None:
            message = f"wagon {wagon.id} is listed as missed but has no such connection"
            yield Violation(0, message, wagon.departure and wagon.departure.label)
        elif onward and onward not in plan.yard.later_trains(wagon):
            wanted = f" nor a later train to {wagon.destination}" * bool(wagon.destination)
            message = f"wagon {wagon.id} goes on {onward}, not a later run of its train{wanted}"
            yield Violation(0, message, wagon.departure.label)


def tasks_in_order(plan: Plan) -> Violations:
    for train, work in _by_train(plan).items():
        for before, after in pairwise(work):
            if after.start < before.end and before.task != after.task:
                ends = "can end" if before.implied else "ends"
                fault = f"starts before {_name(before)} {ends}, at {show(before.end)}"
                yield _at(1, after, fault + _displacement(before))
        minute, limit = plan.yard.times[train], plan.yard.last_minute
        leaves = plan.yard.by_id[train].last_minute
        for activity in work:
            if train.direction != DEP and activity.start < minute:
                yield _at(1, activity, f"starts before the train arrives, at {show(minute)}")
            elif train.direction == ARR and activity.end > limit:
                yield _at(1, activity, f"ends over a day after the last train, past {show(limit)}")
            elif train.direction != ARR and activity.end > leaves:
                yield _at(1, activity, f"ends after the train leaves, at {show(leaves)}")


def nothing_lapses(plan: Plan) -> Violations:
    for activity in plan.all_activities:
        validity, leaves = activity.task.validity, plan.yard.times.get(activity.train)
        if validity is not None and leaves is not None and leaves - activity.end > validity:
            early = f"ends {leaves - activity.end} min before the train leaves"
            yield _at(1, activity, f"{early}, but is valid for {validity} min")


def wagons_arrive_first(plan: Plan) -> Violations:
    humped = {
        activity.train: activity for activity in plan.activities if activity.task.machine == HUMP
    }
    for train, work in _by_train(plan).items():
        for feeder in plan.served_yard.feeders.get(train, ()):
            if feeder in humped and work[0].start < (end := humped[feeder].end):
                yield _at(2, work[0], f"starts before {HUMP} of {feeder} ends, at {show(end)}")
        stock = [w for w in plan.served_yard.carried[train] if w.arrival is None]
        if stock and work[0].start < (opening := plan.yard.opening):
            yield _at(2, work[0], f"starts before wagon {stock[0].id} is there, at {show(opening)}")


def departures_have_room(plan: Plan) -> Violations:
    for train in plan.yard.departures:
        length = plan.served_yard.lengths[train.id]
        if train.max_length and length > (most := centimetres(train.max_length)):
            message = f"is {in_metres(length)} long, but may take only {in_metres(most)}"
            yield Violation(2, message, train.id.label, train.time)


def machines_take_turns(plan: Plan) -> Violations:
    for machine in plan.yard.machines:
        back = f", with its {machine.recovery} min of return" * bool(machine.recovery)
        running: list[Activity] = []
        for activity in plan.activities:
            if machine.name not in activity.task.machines:
                continue
            if activity.start % DAY % machine.slot:
                whose = f", as {machine.name} needs" * (machine.name != activity.task.machine)
                slots = f"a multiple of {machine.slot} min from midnight{whose}"
                yield _at(3, activity, f"is not on {slots}")
            running = [busy for busy in running if busy.end + machine.recovery > activity.start]
            if len(running) >= machine.units:
                trains = " and ".join(busy.train.label for busy in running[-machine.units :])
                yield _at(3, activity, f"overlaps {machine.name} of {trains}{back}")
            running.append(activity)


def other_tasks_on_grid(plan: Plan) -> Violations:
    for activity in plan.activities:
        if not activity.task.machines and activity.start % DAY % plan.grid:
            yield _at(4, activity, f"is not on a multiple of {plan.grid} min from midnight")


def nothing_during_closures(plan: Plan) -> Violations:
    yard = plan.yard

    @cache
    def closures(task: Task, week: int) -> list[tuple[str, Span]]:
        """Those near a week, so that they are not worked out again for each activity."""
        near = week * WEEK, (week + 1) * WEEK + longest
        found = [(f"site {task.site}", span) for span in yard.site_closed(task.site, *near)]
        for name in task.machines:
            found += [(f"machine {name}", span) for span in yard.machine_closed(name, *near)]
        return found

    longest = max((activity.duration for activity in plan.all_activities), default=0)
    for activity in plan.all_activities:
        if activity.task.site in plan.peaks:
            for name, (start, end) in closures(activity.task, activity.start // WEEK):
                if activity.start < end and start < activity.end:
                    yield _at(
                        5, activity, f"overlaps the closure of {name}, {show_span(start, end)}"
                    )


def shifts_cover_tasks(plan: Plan) -> Violations:
    if plan.sheets and not plan.by_shift:
        needs = f"milestone 3 needs the tasks' shifts in a sheet {SHIFTS_SHEET!r}"
        yield Violation(7, f"{needs}; the sheets found are: {', '.join(plan.sheets)}")
        return
    rosters = {roster.name: roster for roster in plan.yard.rosters}
    for activity in plan.all_activities:
        if activity.shift is None:
            yield _at(7, activity, "is in no shift")
        elif activity.shift.roster not in rosters:
            yield _at(
                7, activity, f"is in shift {activity.shift.label}, of a roster that does not exist"
            )
        elif activity.task.site not in rosters[activity.shift.roster].sites:
            yield _at(
                7,
                activity,
                f"is on {activity.task.site}, which {activity.shift.roster} does not know",
            )
    for shift, work in plan.by_shift.items():
        if shift.roster in rosters and plan.shift_hours(shift) is None:
            hours = show_span(work[0].start, max(activity.end for activity in work))
            yield _at(7, work[0], f"opens shift {shift.label}, whose work ({hours}) fits no cycle")
        for before, after in _overlaps(work):
            other = f"{_name(before)} of {before.train}"
            yield _at(7, after, f"overlaps {other} in shift {shift.label}")


def rosters_within_limits(plan: Plan) -> Violations:
    rosters = {roster.name: roster for roster in plan.yard.rosters}
    for (day, name), group in groupby(plan.by_shift, key=lambda shift: shift[:2]):
        shifts = list(group)
        if name in rosters and len(shifts) > (agents := plan.yard.agents_on(rosters[name], day)):
            works = day.isoweekday() in rosters[name].weekdays
            limit = f"has {agents} agents" if works else "does not work on that weekday"
            message = f"{name} starts {len(shifts)} shifts on {day:%d/%m/%Y} but {limit}"
            first = plan.by_shift[shifts[-1]][0]
            yield Violation(7, message, first.train.label, to_datetime(first.start))


def _by_train(plan: Plan) -> dict[TrainId, list[Activity]]:
    work: dict[TrainId, list[Activity]] = {}
    for activity in sorted(plan.all_activities, key=lambda activity: activity.task.order):
        if activity.train in plan.yard.times:
            work.setdefault(activity.train, []).append(activity)
    return work


def _overlaps(work: list[Activity]) -> Iterator[tuple[Activity, Activity]]:
    """Each activity that starts while an earlier one runs, with that one. ``work`` is sorted."""
    running = None
    for activity in work:
        if running and activity.start < running.end:
            yield running, activity
        if not running or activity.end > running.end:
            running = activity


def _name(activity: Activity) -> str:
    return activity.task.machine or activity.task.name


def _displacement(activity: Activity) -> str:
    closure = activity.displaced_by
    return f"; {_name(activity)} is moved by {closure}" if closure else ""


def _at(rule: int, activity: Activity, fault: str) -> Violation:
    note = " (not listed; placed as well as it can be)" if activity.implied else ""
    message = f"{_name(activity)}{note} {fault}{_displacement(activity)}"
    return Violation(rule, message, activity.train.label, to_datetime(activity.start))
