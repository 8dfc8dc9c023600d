"""Repair a plan after events, leaving alone whatever they do not contradict in its past."""

import warnings
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from math import inf

from humpyard.api.replan.result import Replanned
from humpyard.api.rota import KeptRota, absent_people, lowered_caps, require_none
from humpyard.clock import DAY, show, show_day, to_datetime, to_minute
from humpyard.errors import Fault, InputError
from humpyard.intervals import most_at_once
from humpyard.io import cells
from humpyard.planning.diagnosis.costs import instructions_in_the_way
from humpyard.planning.replan.keeping import with_old_tracks
from humpyard.planning.replan.mixing import history_lost, unfinished_pull_backs, without_pull_backs
from humpyard.planning.replan.objectives import Order
from humpyard.planning.replan.repair import RepairOutcome, repair, repair_with_delays
from humpyard.planning.replan.shifts import ShiftCaps
from humpyard.planning.replan.state import ReplanState
from humpyard.planning.replan.widening import ReplanTuning, renewed
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.past import Past, find_past
from humpyard.translate.past_tasks import Contradiction, describe_start
from humpyard.yard import events as kinds
from humpyard.yard import mixing_rules, people
from humpyard.yard.activity import Delay, Mark, Shift, Violation
from humpyard.yard.checker import check_as_made, checked
from humpyard.yard.completion import unlisted_tasks
from humpyard.yard.edits import retimed, task_named
from humpyard.yard.events import (
    AgentAbsent,
    Event,
    LateArrival,
    MovedDeparture,
    OutageEnded,
    absent_shifts,
    apply_events,
    require_dates,
)
from humpyard.yard.events.kinds import Problems, located
from humpyard.yard.parts import PASS
from humpyard.yard.plan import Plan, as_plan
from humpyard.yard.rules import INSTRUCTIONS_RULE, newly_lapsed
from humpyard.yard.validation.faults import LARGEST_COUNT, is_whole
from humpyard.yard.yard import Yard

_MOST_ROUNDS = 6
"""Searches after the first, each with fewer shifts where the last one's found nobody."""
_RULES_OF_TIMING = range(1, 7)
_RULES_OF_PULL_BACKS = (*_RULES_OF_TIMING, mixing_rules.RULE)
_NO_DELAY_HELPS = "no delay of a departure or an arrival would help"
_NOBODY_MAY = "the plans that were found need a shift that nobody may lawfully work"
_LOSSES_MAY_BE_WHY = "; too few tracks may be left, or one is lost before it can be emptied"


def replan(
    plan: Plan,
    now: datetime | str | None = None,
    events: Iterable[Event] = (),
    *,
    allow_delays: bool = False,
    allow_missed: bool = False,
    allow_unstaffed: bool = False,
    order: Sequence[str] | str = (),
    max_peak: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Replanned:
    """Fit a valid plan to events that its yard does not know of yet, and to its own marks.

    What started before ``now`` stays as it was, unless the events say that it cannot have. In
    order, the new plan misses the fewest wagon connections, adds the fewest shifts, moves the
    fewest tasks, and moves them by the least. If no plan keeps the timetable, the result gives the
    fewest minutes by which departures must leave later and arrivals wait outside.

    Each marked task that has not begun starts as marked. If the marks cannot all hold, the result
    names the fewest that clash. With marks and no events, every wagon keeps its train, and the
    fewest tasks move or change agent.

    Where the yard has windows for pull-backs, rows are mixed, or sent another way, if that saves a
    connection or a shift. A row that has been humped keeps its way so far.

    If the plan has a rota, people keep their shifts. An added shift, or that of someone who is
    absent, goes to a person who may lawfully work it.

    Parameters
    ----------
    plan : Plan or Result
        A plan that is valid for its yard, but for its ``marks``.
    now : datetime or str, optional
        The present, on the yard's wall clock. Text is day first: ``"02/03/2027 10:00"``. Events
        need it. Without it, nothing has begun, unless an earlier re-plan has said that it had.
    events : iterable of events
        What has happened or will, as for ``apply_events``. With none, only marks move tasks.
    allow_delays : bool
        Whether the plan with those delays is returned. Trains are never made late for any other
        end, such as a wagon's connection. After an ``OutageEnded``, the earlier delays that are
        still to come are worked out afresh.
    allow_missed : bool
        Whether marks may make wagons miss their trains. After events, they always may.
    allow_unstaffed : bool
        Whether tasks may be left without agents, rather than a wagon miss its train or a train be
        late. A plan that already has such tasks may always have more.
    order : sequence of str, or str with commas
        The objectives that come first, of ``"missed"``, ``"onward"``, ``"unstaffed"``,
        ``"added_shifts"``, ``"rerouted"``, ``"changed"``, ``"moved"``, ``"added_rehumped"`` and
        ``"minutes_moved"``. The others follow in that order, but ``"onward"`` keeps to
        ``"missed"`` unless it is named. After events, ``"changed"`` counts only if it is named.
    max_peak : int, optional
        The most formation tracks in use at once, for a plan that counts tracks. It is at least
        the peak before ``now``.
    time_limit : float, optional
        Go on until every objective is proved, or for so many seconds. By default, the search stops
        after a fixed amount of work, so that it repeats.
    seed : int
        The seed of the search, from 0 to 2,000,000,000.
    workers : int, optional
        Threads once past that amount of work, from 1 to 1024. By default, one for each core.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    Replanned
        The new plan and what changed, or the reasons why no plan keeps the timetable.

    Raises
    ------
    InputError
        If the plan is not valid or is of a standard week, or an event names nothing in the yard or
        cannot be true.

    Warns
    -----
    UserWarning
        If ``now`` is earlier than that of the re-plan that made the plan, or a mark is dropped.

    Examples
    --------
    >>> from datetime import timedelta
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("small"))
    >>> train = yard.arrivals[-1]
    >>> late = hy.LateArrival(train.id, train.time + timedelta(minutes=10))
    >>> hy.replan(hy.solve(yard).plan, train.time, [late]).missed
    0
    """
    budget = Budget(time_limit, seed, workers, progress)
    plan, events = as_plan(plan), tuple(events)
    require_dates(plan.yard, "re-planning")
    moment = None if now is None else _moment(now)
    if moment is None:
        _require_no_need_of_now(plan, events)
    elif plan.now and moment < plan.now:
        warnings.warn(
            f"the plan was made at {plan.now:%d/%m/%Y %H:%M}, which is later than now, "
            f"{moment:%d/%m/%Y %H:%M}; what happened in between may be rewritten",
            stacklevel=2,
        )
    return replan_within(
        budget, plan, moment, events, allow_delays, order, max_peak, allow_unstaffed, allow_missed
    )


def replan_within(
    budget: Budget,
    plan: Plan,
    moment: datetime | None,
    events: Sequence[Event],
    allow_delays: bool = False,
    order: Sequence[str] | str = (),
    max_peak: int | None = None,
    allow_unstaffed: bool = False,
    allow_missed: bool = False,
) -> Replanned:
    rules = _rules(plan, max_peak, allow_unstaffed)
    lowers_peak = max_peak is not None and max_peak < plan.peak
    is_mending = bool(plan.marks) and not events and not lowers_peak
    can_mix = bool(plan.yard.pull_back_windows)
    ranking = Order.named(order, with_changed=is_mending and rules.has_crews, with_mixing=can_mix)
    moment = moment or plan.now
    is_valid = _require_mendable(replace(plan, now=moment))
    yard = apply_events(plan.yard, events)
    if named := absent_people(plan, events):
        yard = apply_events(yard, named)
    for message in dict.fromkeys(_idle_absences(plan, events)):
        warnings.warn(message, stacklevel=3)
    now = to_minute(moment) if moment else _before_everything(plan)
    if allow_delays and any(isinstance(event, OutageEnded) for event in events):
        yard = _without_coming_delays(yard, _standing_delays(plan, yard, events), now)
    rota = KeptRota(plan, yard, now, absent_shifts(events), budget)
    past = find_past(plan, yard, now, rota.unworked)
    if faults := contradictions(plan, yard, past, events):
        raise InputError(faults)
    if is_mending and not allow_missed:
        past = past.with_wagons_held()

    keep = is_valid and not events and max_peak is None and not rota.unworked

    def search(budget: Budget, caps: ShiftCaps) -> RepairOutcome:
        """A pull-back that has begun is given up only if no plan, however late, finishes it."""
        found = search_after(past, budget, caps)
        unfinished = unfinished_pull_backs(plan, yard, past)
        if found.status != Status.INFEASIBLE or is_mending or not unfinished:
            return found
        without = find_past(plan, yard, now, rota.unworked, unfinished)
        if without.contradictions:
            return found
        again = search_after(without, renewed(budget, effort=budget.effort), caps)
        return found if again.status == Status.INFEASIBLE else again

    def search_after(past: Past, budget: Budget, caps: ShiftCaps) -> RepairOutcome:
        state = ReplanState(plan, yard, now, past, rules=rules, order=ranking, caps=caps)
        _require_room_for_the_past(state)
        on_time = repair(state, budget, keep)
        blame: tuple[str, ...] = ()
        if on_time.status == Status.INFEASIBLE:
            blame = instructions_in_the_way(state, budget)
        if blame:
            of_marks = on_time.reasons if on_time.clash else ()
            on_time = on_time._replace(reasons=(*of_marks, *blame))
        if on_time.plan or on_time.clash or is_mending or budget.over:
            return on_time
        late = repair_with_delays(state, budget)
        if late.clash:
            return late
        if late.plan:
            return late._replace(reasons=on_time.reasons)
        if late.status != Status.INFEASIBLE:
            return on_time
        if blame := blame or instructions_in_the_way(state, budget, repair_with_delays):
            return on_time._replace(status=late.status, reasons=(*blame, _NO_DELAY_HELPS))
        reason = _NO_DELAY_HELPS
        if any(yard.lost_tracks(site.name) for site in yard.sites):
            reason += _LOSSES_MAY_BE_WHY
        return on_time._replace(status=late.status, reasons=(*on_time.reasons, reason))

    status, new, proved, reasons, clash = budget.run(lambda: _with_people(search, rota, budget))
    delays = _delays(yard, new.yard) if new else ()
    if new:
        # With the old plan's source, so that the new one is not written over it.
        recorded = _with_earlier(_standing_delays(plan, yard, events), delays, new.yard)
        new = with_old_tracks(plan, new, now, max_peak, budget.tuning(ReplanTuning).naming_work)
        marks = _standing_marks(plan, new)
        new = replace(new, delays=recorded, marks=marks, now=moment, source=plan.source)
        new = checked(rota.with_old_ids(new))
    if delays and not allow_delays:
        is_sure = (reasons and _NOBODY_MAY not in reasons) or "delay" in proved
        status = Status.INFEASIBLE if is_sure else Status.UNKNOWN
        new = None
        proved = proved[:1]
    if new:
        for message in (*newly_lapsed(plan, new), *history_lost(plan, new, past)):
            warnings.warn(message, stacklevel=3)
    seconds, vacancies = budget.elapsed, tuple(rota.vacancies_in(new) if new else rota.vacancies)
    return Replanned(status, new, plan, moment, reasons, seconds, proved, delays, clash, vacancies)


def _idle_absences(plan: Plan, events: Sequence[Event]) -> Iterator[str]:
    """A warning for each person's absence that takes them off no shift."""
    at_work = {(posting.person, posting.shift.day) for posting in plan.rota}
    for event in events:
        if not isinstance(event, AgentAbsent) or not event.person:
            continue
        if not plan.postings:
            yield "the plan has no rota, so a person's absence changes nothing"
        elif (event.person, event.day) not in at_work:
            day = show_day(event.day)
            yield f"{event.person} is absent on {day}, but starts no shift that day; check the day"


def _with_people(
    search: Callable[[Budget, ShiftCaps], RepairOutcome], rota: KeptRota, budget: Budget
) -> RepairOutcome:
    """The best repair whose shifts all find someone. Only listed people can be too few.

    The first search is a relaxation, so its proofs hold if its shifts are all taken. The later
    ones are kept from the shifts that were not, and prove nothing.
    """
    caps: ShiftCaps = rota.caps(nobody_moves=False)
    first = search(renewed(budget, 1 / 2, budget.effort) if caps else budget, caps)
    if first.status == Status.UNKNOWN and caps and budget.remaining < inf:
        first = search(renewed(budget, 1, budget.effort), caps)
    if first.plan is None:
        return first
    plan: Plan | None = rota.carried_to(first.plan)
    assert plan
    if rota.is_whole(plan):
        return first._replace(plan=plan)
    caps = rota.caps(nobody_moves=True)
    for _ in range(_MOST_ROUNDS):
        caps = lowered_caps(caps, plan)
        plan = search(renewed(budget, 1 / 4, budget.effort), caps).plan
        if plan is None or rota.is_whole(plan := rota.carried_to(plan)):
            break
    else:
        plan = None
    # People change shift only to save a train's time, a wagon's connection or a task's agent.
    if plan is None or _harm(plan) > _harm(first.plan):
        swapped = rota.carried_to(first.plan, may_swap=True)
        if rota.is_whole(swapped):
            fewer = _with_fewer_swaps(search, rota, budget, first.plan, swapped)
            if fewer is swapped:
                return first._replace(plan=swapped)
            return RepairOutcome(Status.FEASIBLE, fewer, reasons=first.reasons)
    if plan is None:
        return RepairOutcome(Status.UNKNOWN, reasons=(_NOBODY_MAY,))
    if not first.reasons and plan.yard.times != first.plan.yard.times:
        return RepairOutcome(Status.FEASIBLE, plan, reasons=(_NOBODY_MAY,))
    return RepairOutcome(Status.FEASIBLE, plan, reasons=first.reasons)


def _with_fewer_swaps(
    search: Callable[[Budget, ShiftCaps], RepairOutcome],
    rota: KeptRota,
    budget: Budget,
    found: Plan,
    swapped: Plan,
) -> Plan:
    """Some swaps save something, but perhaps not all, so each day is tried without its own."""
    caps = rota.caps(nobody_moves=False)
    short = lowered_caps({}, rota.carried_to(found))
    days = sorted({(roster, start // DAY) for roster, (start, _) in short})
    if len(days) == 1:
        return swapped
    unmoved = rota.caps(nobody_moves=True)
    for day in days[:_MOST_ROUNDS]:
        that_day = {key: most for key, most in unmoved.items() if (key[0], key[1][0] // DAY) == day}
        plan = search(renewed(budget, 1 / 4, budget.effort), caps | that_day).plan
        if plan is None or _harm(plan) > _harm(swapped):
            continue
        plan = rota.carried_to(plan, may_swap=True)
        if rota.is_whole(plan) and rota.swaps_in(plan) < rota.swaps_in(swapped):
            caps, swapped = caps | that_day, plan
    return swapped


def _harm(plan: Plan) -> tuple[int, int, int]:
    return sum(plan.yard.times.values()), plan.missed_count, plan.unstaffed_minutes


def _require_no_need_of_now(plan: Plan, events: Sequence[Event]) -> None:
    if events:
        raise InputError(Fault("events need the present time; give it", "now"))
    starts = {(activity.train, activity.task): activity.start for activity in plan.activities}
    for mark in plan.unkept_marks:
        start = starts.get((mark.train, mark.task))
        if plan.now and start is not None and start < to_minute(plan.now):
            made = f"the plan was made, at {plan.now:%d/%m/%Y %H:%M}"
            advice = "report it as a 'task done', or give an earlier time as now"
            raise InputError(f"{mark} is marked, but the task had begun when {made}; {advice}")


def _before_everything(plan: Plan) -> int:
    """A present at which nothing has begun. A departure without wagons may be made up early."""
    starts = [activity.start for activity in plan.all_activities]
    starts += [mark.start for mark in plan.marks]
    # No instruction may seem to have been overtaken by then.
    work = sum(task.duration for task in plan.yard.tasks)
    for rulings in plan.yard.rulings.values():
        starts += [one.latest_end - work for one in rulings if one.latest_end is not None]
    return min(plan.yard.opening, plan.yard.first_minute, *starts) - DAY


def _require_mendable(plan: Plan) -> bool:
    """Whether the plan is valid as it stands. If it is not, only its marks may be why.

    A task with neither a machine nor a shift is in one row alone. If its end was typed too, its
    old start is lost, and its train's work may be out of order. So is a pull-back's task on the
    hump, which may then be in the way of other trains.
    """
    unmarked = replace(plan, marks=()) if plan.marks else plan
    tasks = {(activity.train, activity.task) for activity in plan.activities}
    for mark in plan.unkept_marks:
        if (mark.train, mark.task) not in tasks:
            raise InputError(f"{mark} is marked, but the plan does not list that task")
    # The list of people may have gained an absence since the rota was made.
    absences = list(people.nobody_works_while_absent(plan))
    violations = [one for one in check_as_made(unmarked).violations if one not in absences]
    edited = {mark.train.label for mark in plan.marks}
    others = [v for v in violations if v.rule != INSTRUCTIONS_RULE]
    if others and (pull_backs := {m.train for m in plan.marks if m.train in plan.pull_backs}):
        elsewhere = check_as_made(without_pull_backs(unmarked, pull_backs)).violations
        others = [v for v in others if v in elsewhere or v.rule not in _RULES_OF_PULL_BACKS]
    if any(v.rule not in _RULES_OF_TIMING or v.train not in edited for v in others):
        require_valid(unmarked, absences)
    return not violations and not plan.unkept_marks


def _standing_marks(old: Plan, new: Plan) -> tuple[Mark, ...]:
    """Those that the new plan keeps. What has happened overrules the others."""
    dropped = replace(new, marks=old.marks).unkept_marks
    for mark in dropped:
        if mark.train in new.yard.times:
            why = "the task has begun, or was to have begun by now"
        else:
            why = "the train is cancelled"
        warnings.warn(f"the mark on {mark} is dropped: {why}", stacklevel=4)
    return tuple(replace(mark, place=None) for mark in old.marks if mark not in dropped)


def _rules(plan: Plan, max_peak: int | None, allow_unstaffed: bool) -> Rules:
    rules = Rules.of(plan)
    if allow_unstaffed:
        if not rules.has_crews:
            raise InputError("this plan has no crews, so it has no tasks to leave unstaffed")
        rules = replace(rules, allow_unstaffed=True)
    if max_peak is not None and not is_whole(max_peak, 0, LARGEST_COUNT):
        raise InputError(f"the greatest peak must be a whole number, 0 or more, not {max_peak!r}")
    if max_peak is not None and not rules.counts_tracks:
        raise InputError("a plan of milestone 1 does not count tracks, so its peak has no cap")
    return rules.capped(max_peak)


def _require_room_for_the_past(state: ReplanState) -> None:
    problem, cap = state.problem, state.rules.max_peak
    if cap is not None and problem.peak_resource and not problem.impossible:
        spans = (use.surely(problem.window) for use in problem.peak_resource.uses)
        if (peak := most_at_once((start, min(end, state.now)) for start, end in spans)) > cap:
            raise InputError(f"the peak cannot be kept to {cap}: it has already been {peak}")


def _delays(timetable: Yard, new: Yard) -> tuple[Delay, ...]:
    late = (Delay(train, timetable.times[train], time) for train, time in new.times.items())
    return tuple(delay for delay in late if delay.time != delay.due)


def _standing_delays(old: Plan, yard: Yard, events: Sequence[Event]) -> list[Delay]:
    """Those of earlier re-plans, but for the trains that an event cancels or gives a new time."""
    told = {event.train for event in events if isinstance(event, LateArrival | MovedDeparture)}
    return [late for late in old.delays if late.train in yard.times and late.train not in told]


def _without_coming_delays(yard: Yard, standing: Sequence[Delay], now: int) -> Yard:
    coming = (late for late in standing if late.time >= now)
    return retimed(yard, {late.train: to_datetime(max(late.due, now)) for late in coming})


def _with_earlier(earlier: Sequence[Delay], new: Sequence[Delay], yard: Yard) -> tuple[Delay, ...]:
    """Each counts from when its train was due before any re-plan delayed it."""
    due = {late.train: late.due for late in (*new, *earlier)}
    delays = (Delay(train, minute, yard.times[train]) for train, minute in due.items())
    return tuple(sorted((d for d in delays if d.time > d.due), key=lambda d: (d.due, d.train)))


def require_valid(plan: Plan, excused: Container[Violation] = ()) -> None:
    """A plan may break instructions, since those may be newer than it. The re-plan obeys them."""
    violations = [one for one in check_as_made(plan).violations if one not in excused]
    require_none([one for one in violations if one.rule != INSTRUCTIONS_RULE], plan)


def _moment(now: datetime | str) -> datetime:
    if isinstance(now, datetime) and now == now:
        now = now.replace(second=0, microsecond=0)
    try:
        return cells.moment(cells.tidy(now))
    except cells.CellError as error:
        raise InputError(Fault(str(error), "now", value=str(now))) from None


# Events that cannot be true, given one another and what else has happened.


def contradictions(plan: Plan, yard: Yard, past: Past, events: Sequence[Event]) -> list[Fault]:
    """``yard`` is the plan's after the events."""
    witness = _Witness(plan, yard, past)
    faults = [
        located(event, index, *problem)
        for index, event in enumerate(events)
        for problem in witness.objects_to(event)
    ]
    return faults or [_blame(found, events) for found in dict.fromkeys(past.contradictions)]


def _blame(found: Contradiction, events: Sequence[Event]) -> Fault:
    """It is put at the last event that names its train or its site, or else at the last of all."""
    for index, event in reversed(list(enumerate(events))):
        place = getattr(event, "site", None) or getattr(event, "resource", "")
        is_of_site = found.site and f"{place}/".startswith(f"{found.site}/")
        if is_of_site or (found.train and getattr(event, "train", None) == found.train):
            field = next(name for name in ("start", "time", "train") if hasattr(event, name))
            return located(event, index, field, found.message)
    return Fault(found.message, "events")


class _Witness:
    def __init__(self, plan: Plan, yard: Yard, past: Past) -> None:
        self.plan = plan
        self.yard = yard
        self.past = past
        self.now = past.now

    def objects_to(self, event: Event) -> Problems:
        match event:
            case kinds.MovedDeparture() if event.train.direction == PASS:
                yield from self._through_train_moved(event)
            case kinds.MovedDeparture():
                yield from self._moved(event)
            case kinds.ExtraWagon():
                yield from self._extra_wagon(event)
            case kinds.RebookedWagon() | kinds.DefectiveWagon():
                yield from self._gone_wagon(event)
            case kinds.AgentAbsent(person=None) if Rules.of(self.plan).has_crews:
                yield from self._absence(event)
            case kinds.TaskDone():
                yield from self._report(event)

    def _moved(self, event: kinds.MovedDeparture) -> Problems:
        """A train that is said to have left early must have been ready."""
        new, train = to_minute(event.time), event.train
        is_early = new == self.yard.times.get(train) and new < self.plan.yard.times.get(train, new)
        if is_early and train in self.past.overdue:
            yield "time", f"the train's work was not over by then; it is now {show(self.now)}"

    def _through_train_moved(self, event: kinds.MovedDeparture) -> Problems:
        train = self.yard.by_id.get(event.train)
        if train is None or train.leaves != event.time:
            return
        for activity in self.past.started.values():
            if activity.train == train.id and activity.end > train.last_minute:
                yield "time", f"{describe_start(activity)}, and is not over by then"

    def _extra_wagon(self, event: kinds.ExtraWagon) -> Problems:
        arrival = event.wagon.arrival
        for (train, task), activity in self.past.started.items():
            counts_wagons = task.machine or task.minutes_per_wagon
            if train == arrival and counts_wagons and train in self.plan.yard.times:
                yield "wagon", f"{describe_start(activity)}, without this wagon"
                return

    def _gone_wagon(self, event: kinds.RebookedWagon | kinds.DefectiveWagon) -> Problems:
        for wagon in self.plan.served_yard.wagons:
            is_meant = wagon.id == event.wagon and event.arrival in (None, wagon.arrival)
            if is_meant and wagon.departure and wagon.departure not in self.past.overdue:
                time = self.yard.times.get(wagon.departure, self.now)
                if time < self.now:
                    yield "wagon", f"it has already left on {wagon.departure}, at {show(time)}"

    def _absence(self, event: kinds.AgentAbsent) -> Problems:
        day, yard = (event.day, event.roster), self.yard
        if event.shift and Shift(*day, event.shift) not in self.plan.by_shift:
            known = [named.label for named in self.plan.by_shift if named[:2] == day] or ["none"]
            yield "shift", f"the plan has no such shift; on that day it has {', '.join(known)}"
            return
        at_work = {shift for activity in self.past.started.values() for shift in activity.shifts}
        begun = sorted(shift for shift in at_work - yard.leavers.keys() if shift[:2] == day)
        if not event.shift and len(begun) > yard.agents_on(yard.roster(event.roster), event.day):
            labels = ", ".join(shift.label for shift in begun)
            yield "roster", f"all its agents have come to work; name the shift, one of {labels}"

    def _report(self, event: kinds.TaskDone) -> Problems:
        task = task_named(self.yard, event.train.direction, event.task)
        if to_minute(event.start) > self.now:
            yield "start", f"it is only {show(self.now)}, so the task cannot have started then"
        elif task in unlisted_tasks(self.plan.yard, self.plan.activities):
            yield "task", "the plan does not list such tasks, so it cannot record this one"
