"""One function for each rule, yielding its violations. Shares no logic with the models."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from humpyard.clock import (
    DAY,
    WEEK,
    Span,
    day_of,
    is_standard,
    show,
    show_span,
    to_datetime,
    to_minute,
)
from humpyard.errors import suggestion
from humpyard.intervals import into, profile
from humpyard.yard.activity import Activity, Violation
from humpyard.yard.instructions import max_wait_place, open_minutes, soonest_start
from humpyard.yard.parts import (
    ARR,
    DEP,
    HUMP,
    REP,
    Direction,
    Site,
    Task,
    TrainId,
    centimetres,
    in_metres,
    lost_units,
)
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay, first_crowd, track_kinds, track_lengths, tracks_given
from humpyard.yard.words import HOW_TO_FIX_A_STANDARD_START, days_or_weeks
from humpyard.yard.yard import Yard

Violations = Iterator[Violation]

# From so many days apart, two weekdays are likely to be read as those of the wrong week.
_FAR_APART_DAYS = 5


def each_task_once(plan: Plan) -> Violations:
    counts = Counter((activity.train, activity.task) for activity in plan.all_activities)
    machines_only = all(activity.task.machine for activity in plan.activities)
    tasks_of = cache(plan.yard.tasks_of)
    begun = {train for train, _ in counts}
    windows = plan.yard.pull_backs.items()
    pull_backs = {train: window.minute for train, window in windows if train in begun}
    for train, minute in (plan.yard.times | pull_backs).items():
        for task in tasks_of(train.direction):
            count = counts.pop((train, task), 0)
            if count > 1 or (count == 0 and (task.machines or not machines_only)):
                fault = f"is planned {count} times" if count else "is not planned"
                if machines_only and not task.machine:
                    fault += f"; it holds {task.equipment[0]}, so the plan must list every task"
                name = task.machine or task.name
                yield Violation(0, f"{name} {fault}", train.label, to_datetime(minute))
    for train, task in counts:
        fault = f"the yard has no task {task.name!r} for such a train"
        if train.direction == REP and train not in plan.yard.pull_backs:
            fault = "the yard has no window for such a pull-back"
        yield Violation(0, fault, train.label)


def marks_are_kept(plan: Plan) -> Violations:
    advice = "humpyard replan YARD PLAN -o NEW mends the plan"
    if plan.yard.repeats:
        advice = HOW_TO_FIX_A_STANDARD_START
    for mark in plan.unkept_marks:
        message = f"{mark} is marked, but the rest of the plan does not have it then; {advice}"
        yield Violation(0, message, mark.train.label, to_datetime(mark.start))


def missed_wagons_exist(plan: Plan) -> Violations:
    wagons = set(plan.yard.wagons)
    for missed in plan.missed:
        wagon, onward = missed.wagon, missed.onward
        if plan.yard.repeats:
            message = f"wagon {wagon.id} is listed as missed, which a standard week does not allow"
            yield Violation(0, message, wagon.booked and wagon.booked.label)
        elif wagon not in wagons or wagon.booked is None:
            message = f"wagon {wagon.id} is listed as missed but has no such connection"
            yield Violation(0, message, wagon.booked and wagon.booked.label)
        elif onward and onward not in plan.yard.later_trains(wagon):
            wanted = f" nor a later train to {wagon.destination}" if wagon.destination else ""
            message = f"wagon {wagon.id} goes on {onward}, not a later run of its train{wanted}"
            yield Violation(0, message, wagon.booked.label)


def tasks_in_order(plan: Plan) -> Violations:
    for train, work in _by_train(plan).items():
        for before, after in pairwise(work):
            if after.start < before.end and before.task != after.task:
                ends = "can end" if before.implied else "ends"
                fault = f"starts before {name_of(before)} {ends}, at {_beside(after, before.end)}"
                yield violation_at(1, after, fault + _displacement(before))
        if train.direction == REP:
            continue
        minute, limit = plan.yard.times[train], plan.yard.last_minute
        leaves = plan.yard.by_id[train].last_minute
        for activity in work:
            if train.direction != DEP and activity.start < minute:
                fault = f"starts before the train arrives, at {_beside(activity, minute)}"
                yield violation_at(1, activity, fault)
            elif train.direction == ARR and activity.end > limit and not plan.yard.repeats:
                yield violation_at(
                    1, activity, f"ends over a day after the last train, past {show(limit)}"
                )
            elif train.direction != ARR and activity.end > leaves:
                fault = f"ends after the train leaves, at {_beside(activity, leaves)}"
                yield violation_at(1, activity, fault)


def nothing_lapses(plan: Plan) -> Violations:
    for activity in plan.all_activities:
        validity = activity.task.validity
        leaves = plan.yard.times.get(activity.train)
        if validity is not None and leaves is not None and leaves - activity.end > validity:
            early = f"ends {leaves - activity.end} min before the train leaves"
            yield violation_at(1, activity, f"{early}, but is valid for {validity} min")


def wagons_arrive_first(plan: Plan) -> Violations:
    humped = plan.humps
    for train, work in _by_train(plan, DEP).items():
        for feeder, lag in plan.served_yard.feeder_runs.get(train, ()):
            if feeder in humped and work[0].start < (end := humped[feeder].end + lag):
                fault = f"starts before {HUMP} of {feeder} ends, at {_beside(work[0], end)}"
                yield violation_at(2, work[0], fault)
        if plan.mixed:
            pulled_back = [one for one in plan.deliveries[train] if one.by in plan.pull_backs]
            late = max(pulled_back, key=attrgetter("end"), default=None)
            if late and work[0].start < late.end:
                delivered = f"pull-back {late.by} has delivered wagon {late.wagon.id}"
                fault = f"starts before {delivered}, at {_beside(work[0], late.end)}"
                yield violation_at(2, work[0], fault)
        stock = [w for w in plan.served_yard.carried[train] if w.arrival is None]
        last = max(stock, key=plan.yard.comes, default=None)
        if last and work[0].start < (comes := plan.yard.comes(last)):
            fault = f"starts before wagon {last.id} is there, at {show(comes)}"
            yield violation_at(2, work[0], fault)


def departures_have_room(plan: Plan) -> Violations:
    for train in (train for train in plan.yard.departures if train.max_length):
        length = plan.served_yard.lengths[train.id]
        if train.max_length and length > (most := centimetres(train.max_length)):
            message = f"is {in_metres(length)} long, but may take only {in_metres(most)}"
            yield Violation(2, message, train.id.label, train.time)


def machines_take_turns(plan: Plan) -> Violations:
    for machine in plan.yard.machines:
        back = f", with its {machine.recovery} min of return" if machine.recovery else ""
        running: list[Activity] = []
        work = [activity for activity in plan.activities if machine.name in activity.task.machines]
        if week := plan.yard.week:
            work, running = _within_week(work, machine.recovery, week)
        for activity in work:
            if activity.start % DAY % machine.slot and not is_reported(plan, activity):
                whose = (
                    f", as {machine.name} needs" if machine.name != activity.task.machine else ""
                )
                slots = f"a multiple of {machine.slot} min from midnight{whose}"
                yield violation_at(3, activity, f"is not on {slots}")
            running = [busy for busy in running if busy.end + machine.recovery > activity.start]
            if len(running) >= machine.units:
                trains = " and ".join(busy.train.label for busy in running[-machine.units :])
                yield violation_at(3, activity, f"overlaps {machine.name} of {trains}{back}")
            running.append(activity)


def _within_week(
    work: list[Activity], recovery: int, week: Span
) -> tuple[list[Activity], list[Activity]]:
    """The repeats that start in the week, and those of earlier weeks that still hold a unit."""
    moved = [replace(activity, start=into(activity.start, week)) for activity in work]
    moved.sort(key=lambda activity: activity.start)
    earlier = [
        replace(activity, start=activity.start - minutes)
        for activity in moved
        for minutes in range(WEEK, activity.end + recovery - week[0], WEEK)
    ]
    return moved, earlier


def other_tasks_on_grid(plan: Plan) -> Violations:
    if plan.grid > 1:
        for activity in plan.activities:
            is_off = not activity.task.machines and activity.start % DAY % plan.grid
            if is_off and not is_reported(plan, activity):
                yield violation_at(
                    4, activity, f"is not on a multiple of {plan.grid} min from midnight"
                )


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

    longest = max([activity.duration for activity in plan.all_activities], default=0)
    sites = {site.name for site in yard.sites}
    for activity in plan.all_activities:
        if activity.task.site in sites:
            for name, (start, end) in closures(activity.task, activity.start // WEEK):
                if (
                    activity.start < end
                    and start < activity.end
                    and not is_reported(plan, activity)
                ):
                    yield violation_at(
                        5, activity, f"overlaps the closure of {name}, {show_span(start, end)}"
                    )


def _by_train(plan: Plan, only: Direction | None = None) -> dict[TrainId, list[Activity]]:
    work: dict[TrainId, list[Activity]] = defaultdict(list)
    for activity in sorted(plan.all_activities, key=attrgetter("task.order")):
        if only in (None, activity.train.direction) and _is_known(plan.yard, activity.train):
            work[activity.train].append(activity)
    return dict(work)


def _is_known(yard: Yard, train: TrainId) -> bool:
    return train in yard.times or train in yard.pull_backs


def is_reported(plan: Plan, activity: Activity) -> bool:
    """What is reported to have happened need not keep to slots, closures or shifts."""
    return (activity.train, activity.task.name) in plan.yard.reported


def name_of(activity: Activity) -> str:
    return activity.task.machine or activity.task.name


def _beside(activity: Activity, minute: int) -> str:
    """A time that the task is judged against. A weekday alone would hide a gap of weeks."""
    days = minute // DAY - activity.start // DAY
    if abs(days) < _FAR_APART_DAYS or not is_standard(day_of(minute)):
        return show(minute)
    gap = f"{days_or_weeks(abs(days))} {'later' if days > 0 else 'earlier'}"
    return f"{show(minute)} ({gap}; move the date in a train's label and its tasks together)"


def _displacement(activity: Activity) -> str:
    closure = activity.displaced_by
    return f"; {name_of(activity)} is moved by {closure}" if closure else ""


def violation_at(rule: int, activity: Activity, fault: str) -> Violation:
    note = " (not listed; placed as well as it can be)" if activity.implied else ""
    message = f"{name_of(activity)}{note} {fault}{_displacement(activity)}"
    return Violation(rule, message, activity.train.label, to_datetime(activity.start))


# Rule 6: there are enough tracks, and each train has one that is long enough.


def tracks_suffice(plan: Plan) -> Violations:
    for site in plan.yard.sites:
        stays = [stay for stay in plan.folded_stays if stay.site == site.name]
        loads = [(stay.start, stay.end, 1) for stay in stays] + plan.yard.lost_tracks(site.name)
        steps = pairwise(profile(loads))
        for over, run in groupby(steps, key=lambda step: step[0][1] > site.tracks):
            if not over:
                continue
            period = list(run)
            worst, load = max((step[0] for step in period), key=lambda point: point[1])
            present = [stay for stay in stays if stay.start <= worst < stay.end]
            if present:
                usable = max(0, site.tracks - (load - len(present)))
                start, end = period[0][0][0], period[-1][1][0]
                message = (
                    f"{site.name} holds up to {len(present)} trains on {usable} tracks, "
                    f"{show_span(start, end)}: {', '.join(stay.train.label for stay in present)}"
                )
                yield Violation(6, message, present[-1].train.label, to_datetime(start))


def trains_fit_their_tracks(plan: Plan) -> Violations:
    """On a site that names its tracks, each stay has one to itself, and one that is long enough."""
    for site in (site for site in plan.yard.sites if site.named_tracks):
        stays = [stay for stay in plan.folded_stays if stay.site == site.name]
        given = tracks_given(plan.berths, site)
        if given or plan.yard.repeats:
            faults = _given_tracks(site, stays, plan.served_yard.lengths, given)
        else:
            crowded = plan.peaks[site.name] > site.tracks
            faults = _sought_tracks(site, stays, plan.served_yard.lengths, crowded)
        for stay, fault in faults:
            yield Violation(6, fault, stay.train.label, to_datetime(stay.start))


def pinned_tracks_carry_over(plan: Plan) -> Violations:
    """At Sunday midnight, a track that an instruction names cannot swap its name with another."""
    if not (plan.yard.repeats and plan.yard.pinned_tracks):
        return
    kinds = {site.name: track_kinds(plan.yard, site) for site in plan.yard.sites}
    first = {(stay.site, stay.train): stay for stay in plan.stays}
    for piece in plan.folded_stays:
        stay, kind = first[piece.site, piece.train], dict(enumerate(kinds[piece.site], 1)).get
        if piece.track and kind(piece.track) != kind(stay.track):
            fault = f"is still on track {stay.track_name} at Sunday midnight, but another needs it"
            yield Violation(6, fault, stay.train.label, to_datetime(piece.start))


def _given_tracks(
    site: Site, stays: Sequence[Stay], needs: Mapping[TrainId, int], given: Mapping[TrainId, str]
) -> Iterator[tuple[Stay, str]]:
    lengths, last_on = track_lengths(site), dict[int, Stay]()
    for stay in stays:
        if (name := given.get(stay.train)) is None:
            yield stay, f"has no track on {site.name}"
        elif not stay.track and name in site.track_names:
            yield stay, f"is still on track {name} at Sunday midnight, but it is needed by another"
        elif not stay.track:
            near = suggestion(name, [track.name for track in site.named_tracks])
            yield stay, f"is on track {name!r}, which {site.name} does not have{near}"
        else:
            track = f"track {stay.track_name} of {site.name}"
            room = lengths[stay.track - 1]
            if (need := needs[stay.train]) > room:
                yield stay, f"is {in_metres(need)} long, but {track} has {in_metres(room)}"
            before = last_on.setdefault(stay.track, stay)
            if before is not stay and before.end > stay.start:
                yield stay, f"shares {track} with {before.train}"
            last_on[stay.track] = max(before, stay, key=lambda held: held.end)


def _sought_tracks(
    site: Site, stays: Sequence[Stay], needs: Mapping[TrainId, int], crowded: bool
) -> Iterator[tuple[Stay, str]]:
    """Why no tracks were found, unless the site is ``crowded``, which ``tracks_suffice`` says."""
    lengths = track_lengths(site)
    too_long = [stay for stay in stays if needs[stay.train] > max(lengths)]
    for stay in too_long:
        longest = f"the longest track of {site.name} has {in_metres(max(lengths))}"
        yield stay, f"is {in_metres(needs[stay.train])} long, but {longest}"
    if too_long or crowded or all(stay.track for stay in stays):
        return
    spans = [(stay.start, stay.end) for stay in stays]
    ranks = first_crowd(spans, [needs[stay.train] for stay in stays], lengths)
    if crowd := [stays[rank] for rank in ranks]:
        least = min(needs[stay.train] for stay in crowd)
        trains = f"{len(crowd)} trains of {in_metres(least)} or more"
        tracks = f"has tracks that long for {sum(length >= least for length in lengths)}"
        labels = ", ".join(stay.train.label for stay in crowd)
        yield crowd[-1], f"{site.name} holds {trains}, but {tracks}: {labels}"
    else:
        message = f"no way was found to keep each train on one track of {site.name}, long enough"
        yield stays[0], f"{message} for it; if there is one, the plan must name its tracks"


# The checker's rules for what only a re-plan's events can say.


def tasks_start_as_reported(plan: Plan) -> Violations:
    reported = plan.yard.reported
    if reported:
        for activity in plan.all_activities:
            span = reported.get((activity.train, activity.task.name))
            if span and span[0] != activity.start:
                yield violation_at(1, activity, f"is reported to have run {show_span(*span)}")


def units_in_service_suffice(plan: Plan) -> Violations:
    """Only the number of units is verified, since a plan numbers them afresh."""
    for machine in plan.yard.machines:
        if not (losses := lost_units(plan.yard.disruptions, machine)):
            continue
        work = [activity for activity in plan.activities if machine.name in activity.task.machines]
        turns = [(activity.start, activity.end + machine.recovery, 1) for activity in work]
        for (minute, load), _ in pairwise(profile([*turns, *losses])):
            lost = sum(start <= minute < end for start, end, _ in losses)
            if lost and load > machine.units:
                *_, last = (
                    activity
                    for activity in work
                    if activity.start <= minute < activity.end + machine.recovery
                )
                out = f"{lost} of the {machine.units} units of {machine.name} out of service"
                yield violation_at(5, last, f"has no unit at {show(minute)}, with {out}")


def tracks_out_are_empty(plan: Plan) -> Violations:
    """Where the plan does not name its tracks, only their number is verified."""
    named = {berth.site for berth in plan.berths}
    for site, (start, end), track in plan.yard.disruptions.track_outages:
        if site in named:
            for stay in plan.stays:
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


# The checker's rule 8: the planner's instructions are obeyed, and no train waits too long.


INSTRUCTIONS_RULE = 8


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
        if _is_known(plan.yard, activity.train):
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
    return Breach(place, violation_at(INSTRUCTIONS_RULE, activity, fault), is_past)


def _of_times(plan: Plan, activity: Activity, past: _Past) -> Iterator[Breach]:
    for ruling in plan.yard.rulings.get((activity.train, activity.task), ()):
        place, start, end = ruling.instruction.place, ruling.earliest_start, ruling.latest_end
        if start is not None and activity.start < start:
            fault = f"starts before {_beside(activity, start)}, against {place}"
            yield _breach(place, activity, fault, past.has_begun(activity))
        if end is not None and activity.end > end:
            soonest = past.soonest_start(activity)
            was_too_late = soonest is not None and soonest + activity.task.duration > end
            fault = f"ends after {_beside(activity, end)}, against {place}"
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
                violation = Violation(INSTRUCTIONS_RULE, fault, stay.train.label, since)
                yield Breach(instruction.place, violation, bool(plan.now and since <= plan.now))
