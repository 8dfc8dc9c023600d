"""The checker's rules for what only a re-plan's events can say."""

from itertools import pairwise

from humpyard.yard.activity import Violation
from humpyard.yard.clock import show, show_span, to_datetime
from humpyard.yard.outages import lost_units
from humpyard.yard.plan import Plan
from humpyard.yard.rules import Violations, violation_at
from humpyard.yard.stays import profile


def tasks_start_as_reported(plan: Plan) -> Violations:
    reported = plan.yard.reported
    for activity in plan.all_activities if reported else ():
        span = reported.get((activity.train, activity.task.name))
        if span and span[0] != activity.start:
            yield violation_at(1, activity, f"is reported to have run {show_span(*span)}")


def units_in_service_suffice(plan: Plan) -> Violations:
    """Only the number of units is verified, since a plan numbers them afresh."""
    for machine in plan.yard.machines:
        if not (losses := lost_units(plan.yard.disruptions, machine)):
            continue
        work = [done for done in plan.activities if machine.name in done.task.machines]
        turns = [(done.start, done.end + machine.recovery, 1) for done in work]
        for (minute, load), _ in pairwise(profile([*turns, *losses])):
            lost = sum(start <= minute < end for start, end, _ in losses)
            if lost and load > machine.units:
                *_, last = (
                    done for done in work if done.start <= minute < done.end + machine.recovery
                )
                out = f"{lost} of the {machine.units} units of {machine.name} out of service"
                yield violation_at(5, last, f"has no unit at {show(minute)}, with {out}")


def tracks_out_are_empty(plan: Plan) -> Violations:
    """Where the plan does not name its tracks, only their number is verified."""
    named = {berth.site for berth in plan.berths}
    for site, (start, end), track in plan.yard.disruptions.track_outages:
        for stay in plan.stays if site in named else ():
            if (
                (stay.site, stay.track_name) == (site, track)
                and stay.start < end
                and start < stay.end
            ):
                message = (
                    f"is on track {track} of {site}, which is out from {show_span(start, end)}"
                )
                yield Violation(6, message, stay.train.label, to_datetime(stay.start))


def nobody_works_after_leaving(plan: Plan) -> Violations:
    for shift, leaves in plan.yard.leavers.items():
        for activity in plan.by_shift.get(shift, ()):
            if activity.end > leaves:
                fault = f"ends after the agent of shift {shift.label} leaves, at {show(leaves)}"
                yield violation_at(7, activity, fault)
