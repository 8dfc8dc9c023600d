"""The checker's rule 8: the planner's instructions are obeyed, and no train waits too long."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from humpyard.clock import show, to_datetime, to_minute
from humpyard.yard.activity import Activity, Violation
from humpyard.yard.instructions import max_wait_place, open_minutes, soonest_start
from humpyard.yard.parts import Task, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.rules import Violations, is_reported, violation_at
from humpyard.yard.yard import Yard

RULE = 8


class Breach(NamedTuple):
    """A plan does not do what the instruction at this ``place`` asks."""

    place: str
    violation: Violation
    is_past: bool
    """Whether a report, or what had happened by the time of a re-plan, left no choice."""


def instructions_are_obeyed(plan: Plan) -> Violations:
    return (breach.violation for breach in find_breaches(plan) if not breach.is_past)


def newly_lapsed(old: Plan, new: Plan) -> list[str]:
    """In words, the instructions that a re-plan has had to break, but for those known before."""
    known = {
        (breach.place, breach.violation.train) for breach in find_breaches(old) if breach.is_past
    }
    return [
        f"{violation.train}: {violation.message}; it was too late to obey"
        for place, violation, _ in find_breaches(new)
        if (place, violation.train) not in known
    ]


def find_breaches(plan: Plan) -> Iterator[Breach]:
    """Tracks count from milestone 2, and rosters at milestone 3."""
    if not plan.yard.has_instructions:
        return
    past = _Past(plan)
    for activity in plan.all_activities:
        if activity.train in plan.yard.times:
            yield from _of_times(plan, activity, past)
            yield from _of_wait(plan, activity, past)
            if plan.milestone == 3:
                yield from _of_roster(plan, activity, past)
    if plan.milestone >= 2 and plan.yard.track_pins:
        yield from _of_tracks(plan)


def minutes_waited(yard: Yard, activity: Activity, until: int | None = None) -> int:
    """From its train's arrival to its start, or ``until`` a minute, while its site is open."""
    period = yard.times[activity.train], activity.start if until is None else until
    return open_minutes(yard.site_closed(activity.task.site, *period), *period)


class _Past:
    """What a re-plan could no longer change."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._now = to_minute(plan.now) if plan.now else None
        self._ends: dict[TrainId, dict[Task, int]] = defaultdict(dict)
        for activity in filter(self.has_begun, plan.activities):
            self._ends[activity.train][activity.task] = activity.end

    def has_begun(self, activity: Activity) -> bool:
        is_before_now = self._now is not None and activity.start < self._now
        return is_before_now or is_reported(self._plan, activity)

    def soonest_start(self, activity: Activity) -> int | None:
        """None for a plan that no re-plan has made."""
        if self._now is None:
            return None
        tasks = self._plan.yard.tasks_of(activity.train.direction)
        return soonest_start(tasks, activity.task, self._now, self._ends[activity.train])


def _breach(place: str, activity: Activity, fault: str, is_past: bool) -> Breach:
    return Breach(place, violation_at(RULE, activity, fault), is_past)


def _of_times(plan: Plan, activity: Activity, past: _Past) -> Iterator[Breach]:
    for ruling in plan.yard.rulings.get((activity.train, activity.task), ()):
        place, start, end = ruling.instruction.place, ruling.earliest_start, ruling.latest_end
        if start is not None and activity.start < start:
            fault = f"starts before {show(start)}, against {place}"
            yield _breach(place, activity, fault, past.has_begun(activity))
        if end is not None and activity.end > end:
            soonest = past.soonest_start(activity)
            was_too_late = soonest is not None and soonest + activity.task.duration > end
            fault = f"ends after {show(end)}, against {place}"
            yield _breach(place, activity, fault, was_too_late or past.has_begun(activity))


def _of_wait(plan: Plan, activity: Activity, past: _Past) -> Iterator[Breach]:
    yard, most = plan.yard, activity.task.max_wait
    if most is not None and (waited := minutes_waited(yard, activity)) > most:
        place, soonest = max_wait_place(activity.task, yard.lang), past.soonest_start(activity)
        was_too_late = soonest is not None and minutes_waited(yard, activity, soonest) > most
        fault = f"starts after the train has waited {waited} min, but the {place} is {most} min"
        yield _breach(place, activity, fault, was_too_late or past.has_begun(activity))


def _of_roster(plan: Plan, activity: Activity, past: _Past) -> Iterator[Breach]:
    for ruling in plan.yard.rulings.get((activity.train, activity.task), ()):
        place, roster = ruling.instruction.place, ruling.instruction.roster
        for shift in activity.shifts:
            if roster and shift.roster != roster:
                fault = f"is in shift {shift.label}, but {place} gives it to roster {roster}"
                yield _breach(place, activity, fault, past.has_begun(activity))


def _of_tracks(plan: Plan) -> Iterator[Breach]:
    for stay in plan.stays:
        for instruction in plan.yard.track_pins.get((stay.site, stay.train), ()):
            if stay.track_name != instruction.track:
                given = f"track {stay.track_name}" if stay.track_name else "no track"
                fault = f"is on {given}, but {instruction.place} puts it on {instruction.track}"
                since = to_datetime(stay.start)
                violation = Violation(RULE, fault, stay.train.label, since)
                yield Breach(instruction.place, violation, bool(plan.now and since <= plan.now))
