"""The translation of when work may be done: the shifts, the calendars and the horizon."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from math import lcm

from humpyard.clock import DAY, WEEK, Span, day_of, midnight
from humpyard.intervals import Load, totals
from humpyard.scheduling.features import (
    ANY_YARD,
    CREW_RULES,
    INSTRUCTIONS,
    REPORTS,
    Feature,
    require_support,
)
from humpyard.scheduling.parts import NEVER, Calendar, Pool, RosterDay
from humpyard.scheduling.problem import Workforce
from humpyard.scheduling.shift_rules import RestRules, ShiftRules, Visit
from humpyard.translate.features import Rules, features_of
from humpyard.yard.activity import Activity, Shift, break_period
from humpyard.yard.parts import ARR, DEP, HUMP, Roster, Task, TrainId, Wagon
from humpyard.yard.people import days_absent, listed_people
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

HORIZON_SUPPORTS = ANY_YARD | CREW_RULES | INSTRUCTIONS | REPORTS | {Feature.MIXING, Feature.BLOCKS}
"""The rules for which ``first_minute`` and ``weekly_limits`` leave time.

Too short a horizon is a false "no plan".
"""


def find_pools(yard: Yard, horizon: Span, more: Iterable[Pool] = ()) -> list[Pool]:
    """Rule 7: every pool that overlaps the horizon, these too, in order of start."""
    pools = {
        pool_of_roster(roster, day, cycle.span(day), agents)
        for day in map(day_of, range(horizon[0] - DAY, horizon[1] + DAY, DAY))
        for roster in yard.rosters
        if (agents := yard.agents_on(roster, day))
        for cycle in roster.cycles
    }
    overlapping = [
        pool for pool in (*pools, *more) if pool.end > horizon[0] and pool.start < horizon[1]
    ]
    return sorted(overlapping, key=lambda pool: (pool.hours, pool.roster_day))


def pool_of_roster(roster: Roster, day: date, hours: Span, agents: int) -> Pool:
    (opens, closes) = break_period(roster, hours)
    minutes = roster.break_minutes
    break_starts = opens, closes - minutes
    max_work = roster.max_work or NEVER
    return Pool(*hours, roster.name, day, roster.name, agents, minutes, break_starts, max_work)


def pool_of_leaver(yard: Yard, shift: Shift, hours: Span, has_rested: bool) -> Pool:
    """One agent, who goes home early, and needs no break if the time for it is not over by then."""
    pool = pool_of_roster(yard.roster(shift.roster), shift.day, hours, 1)
    leaves = yard.leavers[shift]
    has_break = has_rested or pool.break_starts[1] + pool.break_minutes <= leaves
    minutes = pool.break_minutes if has_break else 0
    starts = pool.break_starts[0], min(pool.break_starts[1], leaves - minutes)
    alone = pool._replace(roster=shift.label, end=min(pool.end, leaves))
    return alone._replace(break_minutes=minutes, break_starts=starts)


def rest_rules(roster: Roster) -> RestRules:
    return RestRules(
        daily_rest=roster.daily_rest,
        weekly_rest=roster.weekly_rest,
        shifts_per_week=roster.shifts_per_week,
        days_in_a_row=roster.days_in_a_row,
    )


def workforce_of(yard: Yard, roster: Roster) -> Workforce:
    """Rule 9: the rest that a roster's people need, and the days on which each is away."""
    names = listed_people(yard, roster.name)
    absences = [{midnight(day) // DAY for day in days_absent(yard, name)} for name in names]
    return Workforce(rest_rules(roster), absences or None)


def is_eligible(roster: Roster, task: Task) -> bool:
    """Rule 7: whether a roster's agents may do a task. Only this tells a solver so."""
    knows_task = not roster.tasks or task.name in roster.tasks
    return knows_task and task.site in roster.sites


def unknown_sites(yard: Yard) -> set[str]:
    """Those that have work for agents, and that no roster knows."""
    known = {site for roster in yard.rosters for site in roster.sites}
    return {task.site for task in yard.tasks if task.agents} - known


def lacks_only_the_skill(roster: Roster, task: Task) -> bool:
    """Whether a roster's agents work on a task's site, but do not know the task."""
    return bool(task.agents) and task.site in roster.sites and not is_eligible(roster, task)


def needs_a_skill(yard: Yard, task: Task) -> bool:
    """Whether knowing a task's site is not enough, for some roster."""
    return any(lacks_only_the_skill(roster, task) for roster in yard.rosters)


def eligible_pools(yard: Yard, task: Task, pools: Sequence[Pool]) -> frozenset[int]:
    """The numbers of the pools whose agents may do a task."""
    rosters = {roster.name for roster in yard.rosters if is_eligible(roster, task)}
    return frozenset(number for number, pool in enumerate(pools) if pool.key in rosters)


def is_allowed(pool: Pool, rosters: Iterable[str]) -> bool:
    """Rule 8: whether a pool may do a task that instructions give to each of these rosters."""
    return all(pool.key == roster for roster in rosters)


def shift_rules(plan: Plan, shift: Shift) -> ShiftRules:
    """The rules of one of a valid plan's shifts."""
    hours, yard = plan.shift_hours(shift), plan.yard
    assert hours
    return ShiftRules(
        pool_of_roster(yard.roster(shift.roster), shift.day, hours, 1), yard.walk_minutes
    )


def visits_of(work: Iterable[Activity]) -> list[Visit]:
    """An agent's activities, for ``ShiftRules``."""
    return [Visit(activity.start, activity.end, activity.task.site) for activity in work]


def task_calendar(
    yard: Yard,
    task: Task,
    grid: int,
    horizon: Span,
    pools: Sequence[Pool] | None,
    minutes: int | None = None,
) -> Calendar:
    """Rules 3 to 5: a task starts on its slots, outside closures and, with crews, in a shift."""
    closed = yard.site_closed(task.site, *horizon)
    for name in task.machines:
        closed += yard.machine_closed(name, *horizon)
    staffed = None
    if pools is not None and task.agents:
        eligible = [pools[number] for number in sorted(eligible_pools(yard, task, pools))]
        staffed = staffed_periods(eligible, task.agents, minutes or task.duration)
    step = lcm(*(yard.machine(name).slot for name in task.machines)) if task.machines else grid
    return Calendar(horizon, minutes or task.duration, step, closed, staffed)


def staffed_periods(pools: Sequence[Pool], agents: int, minutes: int) -> list[Span]:
    """The periods within which so many agents could all work for so many minutes on end."""
    pools = [pool for pool in pools if minutes <= pool.max_work]
    if agents == 1:
        return [stretch for pool in pools for stretch in pool.stretches]
    # A roster's cycles of one day share its agents, so each such day counts once at any minute.
    starts: dict[tuple[RosterDay, int], list[Load]] = defaultdict(list)
    for pool in pools:
        starts[pool.roster_day, pool.agents] += [(a, b - minutes + 1, 1) for a, b in pool.stretches]
    on_hand = [(a, b, count) for (_, count), day in starts.items() for a, b, _ in totals(day)]
    return [(a, b - 1 + minutes) for a, b, count in totals(on_hand) if count >= agents]


def first_minute(yard: Yard, rules: Rules, empty_trains: int) -> int:
    """When work may begin in a dated yard.

    Nothing holds back a departure without wagons, so the horizon leaves room to make up all such
    trains, one after the other, a day before the first train of the file and before any time that
    an instruction gives a departure.
    """
    first = yard.first_minute
    if not empty_trains:
        return first
    if rules.allow_unstaffed:
        ways = rules.fully_staffed(), rules.without_crews()
        return min(first_minute(yard, way, empty_trains) for way in ways)
    features = features_of(yard, rules.milestone)
    require_support(features, HORIZON_SUPPORTS, "a departure without wagons")
    tasks = yard.tasks_of(DEP)
    rulings = [ruling for on_task in yard.rulings.values() for ruling in on_task]
    for ruling in rulings:
        if ruling.train.direction == DEP:
            times = first, ruling.earliest_start, ruling.latest_end
            first = min(minute for minute in times if minute is not None)
    reach = (first - (len(tasks) + 1) * WEEK, first)
    pools = find_pools(yard, reach) if rules.has_crews else None
    steps = []
    for task in tasks:
        calendars = [task_calendar(yard, task, rules.grid, reach, pools)]
        # A task that is given to one roster may have to wait for that roster's next shift.
        rosters = {ruling.instruction.roster for ruling in rulings if ruling.task == task}
        for roster in filter(None, rosters):
            theirs = pools and [pool for pool in pools if is_allowed(pool, [roster])]
            calendars.append(task_calendar(yard, task, rules.grid, reach, theirs))
        recovery = max((yard.machine(name).recovery for name in task.machines), default=0)
        steps.append((calendars, task.duration + recovery))
    minute = first - DAY
    for calendars, minutes in steps[::-1] * empty_trains:
        starts = [calendar.at_or_before(minute - minutes) for calendar in calendars]
        minute = min((start for start in starts if start >= reach[0]), default=minute)
    return minute


# A standard week has no first or last minute, so each train gets limits that lose no plan.
#
# Take a task that waits for over a week, and that no wagon ties to another train. It can move a
# week nearer to its train's time, with all those beyond it. Every machine, closure and shift sees
# the same times of the week, and its train holds a track for no longer.


def weekly_limits(
    yard: Yard, rules: Rules, booked: Iterable[Wagon], possible: Iterable[Wagon]
) -> dict[TrainId, Span]:
    """By arrival or departure, a release and a deadline for all its tasks.

    The ``booked`` wagons surely take their departures, and the ``possible`` ones may.
    """
    features = features_of(yard, rules.milestone) - {Feature.STANDARD_WEEK}
    require_support(features, HORIZON_SUPPORTS, "a standard week")
    humped_by: dict[TrainId | None, int] = {}
    loaded = set()
    for wagon in booked:
        leaves = _leaves(yard, wagon)
        humped_by[wagon.arrival] = min(leaves, humped_by.get(wagon.arrival, NEVER))
        loaded.add(wagon.departure)
    may_wait: dict[TrainId | None, int] = defaultdict(lambda: -NEVER)
    may_begin: dict[TrainId | None, int] = defaultdict(lambda: NEVER)
    for wagon in possible:
        comes = yard.comes(wagon) - wagon.weeks_later * WEEK
        may_wait[wagon.arrival] = max(may_wait[wagon.arrival], _leaves(yard, wagon))
        may_begin[wagon.departure] = min(may_begin[wagon.departure], comes)
    limits = {}
    hump = yard.machine_task(HUMP)
    for train in (train.id for train in yard.arrivals):
        tasks = yard.tasks_of(ARR)
        since = max([yard.times[train], may_wait[train], *_instructed_times(yard, train)])
        if train in humped_by:
            since = max([humped_by[train], *_instructed_times(yard, train)])
            tasks = tasks[tasks.index(hump) + 1 :]
        limits[train] = -NEVER, since + _a_week_each(yard, train, tasks)
    for train in (train.id for train in yard.departures if train.id not in loaded):
        until = min([yard.times[train], may_begin[train], *_instructed_times(yard, train)])
        limits[train] = until - _a_week_each(yard, train, yard.tasks_of(DEP)), NEVER
    return limits


def weekly_horizon(yard: Yard, limits: Iterable[Span], longest_stay: int) -> Span:
    """It holds those limits, the week, and wagons that stay for so many Sunday midnights."""
    assert yard.week
    minutes = [minute for span in limits for minute in span if abs(minute) != NEVER]
    minutes += [train.last_minute for train in yard.through_trains]
    minutes += [yard.week[0] - longest_stay * WEEK, yard.week[1]]
    return min(minutes), max(minutes)


def _leaves(yard: Yard, wagon: Wagon) -> int:
    assert wagon.departure
    return yard.times[wagon.departure] + wagon.weeks_later * WEEK


def _instructed_times(yard: Yard, train: TrainId) -> list[int]:
    """Those that keep its tasks away from its own time."""
    minutes = []
    for task in yard.tasks_of(train.direction):
        for ruling in yard.rulings.get((train, task), ()):
            minutes.append(ruling.latest_end if train.direction == DEP else ruling.earliest_start)
    return [minute for minute in minutes if minute is not None]


def _a_week_each(yard: Yard, train: TrainId, tasks: Iterable[Task]) -> int:
    return sum(WEEK + yard.minutes_of(train, task) for task in tasks)
