"""Turn a whole schedule into a plan and back, and state what makes it a good one."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from humpyard.clock import WEEK
from humpyard.intervals import weekly_lanes
from humpyard.results import Status
from humpyard.scheduling.mixing import PullBack
from humpyard.scheduling.parts import Duty, Key, RosterDay, SoftConstraint, TimeLag, TrackAssignment
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Lineup, Schedule, SearchResult
from humpyard.translate.features import Rules
from humpyard.translate.sizes import track_sizes
from humpyard.translate.to_problem import translate, unloading_job, work_of
from humpyard.yard.activity import Activity, Berth, Break, Missed, Mixed, Posting, Shift
from humpyard.yard.figures import STALE_AFTER
from humpyard.yard.mixing import row_key
from humpyard.yard.parts import DEP
from humpyard.yard.people import listed_people, name_of_line, tallies
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay, unplaced_stays
from humpyard.yard.trains import in_its_week, weeks_on
from humpyard.yard.yard import Yard

# Turn a whole schedule back into a plan: name its shifts and its tracks.


@dataclass(frozen=True)
class Answer:
    """What a search found for a yard. The plan is not checked yet.

    The bounds hold for the whole problem."""

    status: Status
    plan: Plan | None = None
    peak_bound: int | None = None
    shifts_bound: int | None = None
    none_as_booked: bool = False
    """Whether it is proved that there is no plan unless wagons miss their trains."""
    unstaffed_bound: int | None = None
    people_bound: int | None = None
    rehumped_bound: int | None = None
    too_few_people: tuple[str, ...] = ()
    """Where the listed people are why there is no plan: which roster is short, and when."""


def answer_of(found: SearchResult, yard: Yard, rules: Rules) -> Answer:
    plan = found.schedule and to_plan(found.schedule, yard, rules)
    bounds = found.peak_bound, found.shifts_bound
    return Answer(
        found.status,
        plan,
        *bounds,
        unstaffed_bound=found.unstaffed_bound,
        rehumped_bound=found.rehumped_bound,
    )


def to_plan(schedule: Schedule, yard: Yard, rules: Rules, lineup: Lineup | None = None) -> Plan:
    """The schedule is a whole one, of this yard's problem. The plan is not checked yet.

    With a ``lineup`` that has all the schedule's shifts, the plan has a rota.
    """
    problem, (shifts, breaks, by_pool) = schedule.problem, _named_shifts(schedule)
    activities = []
    for chain in problem.chain.values():
        if schedule.skipped.issuperset(chain):
            continue
        for job in chain:
            train, task = work_of(problem.jobs[job])
            activity = Activity(train, task, schedule.starts[job])
            activities.append(activity.done_by(shifts[job]) if shifts else activity)
    plan = plan_with(schedule, yard, rules, activities, breaks=breaks)
    if lineup:
        plan = replace(plan, rota=tuple(_postings(lineup.cut_to(schedule), yard, by_pool)))
    return plan


def _postings(lineup: Lineup, yard: Yard, by_pool: Mapping[int, list[Shift]]) -> Iterator[Posting]:
    shifts = {pool: iter(theirs) for pool, theirs in by_pool.items()}
    for roster, lines in lineup.lines.items():
        people = list(lines)
        # A grid's length is that of its last line with a shift, so it is turned to end with one.
        while yard.repeats and any(lines.values()) and not lines[people[-1]]:
            people.insert(0, people.pop())
        keeps_numbers = bool(listed_people(yard, roster)) and not yard.repeats
        for rank, person in enumerate(people):
            name = name_of_line(yard, roster, 1 + (person if keeps_numbers else rank))
            for pool in lines[person]:
                yield Posting(name, next(shifts[pool]), *lineup.problem.pools[pool].hours)


def lineup_of(plan: Plan, problem: Problem) -> Lineup | None:
    """That of a valid plan's rota, if it has one."""
    if not (people := tallies(plan)):
        return None
    pools = {(pool.roster, pool.hours): number for number, pool in enumerate(problem.pools)}
    lineup = Lineup(problem)
    for one in people:
        assert one.line
        worked = [pools[one.roster, (posting.start, posting.end)] for posting in one.postings]
        lineup.lines[one.roster][one.line - 1] = tuple(sorted(worked))
    return lineup


def plan_with(
    schedule: Schedule,
    yard: Yard,
    rules: Rules,
    activities: Iterable[Activity],
    old: Iterable[Stay] = (),
    breaks: Iterable[Break] = (),
) -> Plan:
    """These activities, with the schedule's wagons and tracks. Trains keep free ``old`` tracks."""
    missed = missed_wagons(schedule, yard)
    plan = Plan(
        yard,
        tuple(activities),
        rules.milestone,
        rules.grid,
        missed,
        breaks=tuple(breaks),
        mixed=mixed_rows(schedule),
        allows_unstaffed=rules.allow_unstaffed,
    )
    if not schedule.track_assignments:
        return plan
    if yard.repeats:
        return replace(plan, berths=tuple(_weekly_tracks(schedule, plan)))
    # Any berth stops the plan from searching for tracks, when only its stays are wanted.
    anywhere = tuple(Berth(site, train, "") for site, train in schedule.track_assignments)
    stays = replace(plan, berths=anywhere).stays
    return replace(plan, berths=tuple(_named_tracks(schedule, yard, stays, old)))


def mixed_rows(schedule: Schedule) -> tuple[Mixed, ...]:
    rows = []
    for (wagon, arrival), pull_back in schedule.delivered_by.items():
        if pull_back:
            train = schedule.problem.jobs[pull_back.job].owner
            rows.append(Mixed(wagon, arrival, weeks_on(train, pull_back.moved // WEEK)))
    return tuple(rows)


def missed_wagons(schedule: Schedule, yard: Yard) -> tuple[Missed, ...]:
    return tuple(
        Missed(wagon, schedule.assignment[wagon])
        for wagon in yard.wagons
        if schedule.assignment.get(wagon, wagon.booked) != wagon.booked
    )


def _named_shifts(
    schedule: Schedule,
) -> tuple[dict[int, list[Shift]], list[Break], dict[int, list[Shift]]]:
    """By job, its shifts; their breaks; and by pool, its shifts."""
    by_pool: dict[int, list[Shift]] = defaultdict(list)
    named: Counter[RosterDay] = Counter()
    shifts: dict[int, list[Shift]] = defaultdict(list)
    breaks = []
    for duty in schedule.duties():
        pool = schedule.problem.pools[duty.pool]
        named[pool.roster_day] += 1
        shift = Shift(pool.day, pool.roster, named[pool.roster_day])
        by_pool[duty.pool].append(shift)
        for job in duty.jobs:
            shifts[job].append(shift)
        if pool.break_minutes and duty.break_start is not None:
            breaks.append(Break(shift, duty.break_start, duty.break_start + pool.break_minutes))
    return shifts, breaks, by_pool


def _named_tracks(
    schedule: Schedule, yard: Yard, stays: Sequence[Stay], old: Iterable[Stay]
) -> list[Berth]:
    """In order of time, each stay takes a free track of the size that was chosen for it.

    That is its old one if it can be, and else one that no train is to come back to meanwhile.
    """
    preferred = {(stay.site, stay.train): stay.track_name for stay in old}
    free_from: dict[tuple[str, str], int] = {}
    berths = []
    sizes = {site.name: track_sizes(yard, site) for site in yard.sites}
    for site, start, train, end, *_ in stays:
        if assigned := schedule.track_assignments.get((site, train)):
            alike = [name for name, size in sizes[site].items() if size == assigned.size]
            free = [name for name in alike if free_from.get((site, name), start) <= start]
            # None is free only if a user has taken the rule out of a MILP. The checker says so.
            wanted = preferred.get((site, train), "")
            name = wanted if wanted in free else (free or alike)[0]
            if preferred and name != wanted:
                coming = (stay for stay in stays if stay.site == site and start <= stay.start < end)
                reserved = {preferred.get((site, stay.train)) for stay in coming}
                name = next((other for other in free if other not in reserved), name)
            free_from[site, name] = end
            berths.append(Berth(site, train, name))
    return berths


def _weekly_tracks(schedule: Schedule, plan: Plan) -> list[Berth]:
    """The stays that have one size of track share out the tracks of that size."""
    yard, berths = plan.served_yard, []
    assert yard.week
    alike: dict[tuple[str, int], list[Stay]] = defaultdict(list)
    for stay in unplaced_stays(yard, plan.activities, plan.mixed):
        if assigned := schedule.track_assignments.get((stay.site, stay.train)):
            alike[stay.site, assigned.size].append(stay)
    for (site, size), stays in alike.items():
        sizes = track_sizes(yard, yard.site(site))
        names = [name for name in sizes if sizes[name] == size]
        lanes = weekly_lanes([(stay.start, stay.end) for stay in stays], yard.week, len(names))
        for stay, lane in zip(stays, lanes, strict=True):
            berths.append(Berth(site, stay.train, names[lane % len(names)]))
    return berths


# Turn a whole, valid plan into a schedule, so that a search can go on from any engine's plan.


def from_plan(plan: Plan) -> Schedule:
    """Its problem has the connections that the plan makes, and no cap on the peak."""
    yard = plan.served_yard
    rules = Rules.of(plan)
    begins = plan.activities[0].start
    problem = translate(yard, rules)
    if begins < problem.horizon[0]:
        problem = translate(yard, rules, horizon=(begins, problem.horizon[1]))
    numbers = {job.key: index for index, job in enumerate(problem.jobs)}
    starts = {
        numbers[activity.train, activity.task]: activity.start for activity in plan.activities
    }
    pools = {(pool.hours, pool.roster_day): index for index, pool in enumerate(problem.pools)}
    breaks = {break_.shift: break_.start for break_ in plan.all_breaks}
    duties = []
    for shift, work in plan.by_shift.items():
        hours = plan.shift_hours(shift)
        assert hours
        jobs = tuple(numbers[activity.train, activity.task] for activity in work)
        duties.append(Duty(pools[hours, (shift.roster, shift.day)], jobs, breaks.get(shift)))
    schedule = Schedule.of_duties(problem, starts, duties)
    if problem.mixing:
        schedule = schedule.updated(mixing_of(plan, problem))
    sizes = {site.name: track_sizes(yard, yard.site(site.name)) for site in problem.tracks}
    if any(sizes.values()):
        for stay in plan.stays:
            if named := sizes[stay.site]:
                schedule.track_assignments[stay.site, stay.train] = TrackAssignment(
                    named[stay.track_name], stay.start
                )
    return schedule


def mixing_of(plan: Plan, problem: Problem) -> Schedule:
    """The pull-backs that a plan does without, the way of each row, and when tracks are taken.

    The problem has mixing. Its yard may differ from the plan's: what it lacks is left out.
    """
    mixing, jobs = problem.mixing, problem.jobs
    assert mixing
    on_hump = {jobs[job].owner: job for job in mixing.pull_backs}
    unmade = [owner for owner in on_hump if owner not in plan.humps]
    known = {row_key(wagon) for wagon in plan.yard.wagons}
    delivered_by: dict[Key, PullBack | None] = {r.key: None for r in mixing.rows if r.key in known}
    for wagon, arrival, run in plan.mixed:
        train, weeks = in_its_week(run)
        if (wagon, arrival) in delivered_by and train in on_hump:
            delivered_by[wagon, arrival] = PullBack(on_hump[train], weeks * WEEK)
    starts = {}
    for target, opener in mixing.openers.items():
        deliveries = plan.deliveries.get(jobs[target].owner, ())
        if minutes := [delivery.start for delivery in deliveries if delivery.by]:
            starts[opener] = jobs[opener].calendar.at_or_before(min(minutes))
    skipped = [job for owner in unmade for job in problem.chain[owner]]
    return Schedule(problem, starts, skipped=skipped, delivered_by=delivered_by)


# What makes a valid schedule a good one. This is the one place that states margins to a search.


def margin_constraints(
    problem: Problem, yard: Yard, buffer: int, last_pull_back: Mapping[int, int] | None = None
) -> Iterator[SoftConstraint]:
    """That no departure be stale and, after that, that no margin be tight.

    ``last_pull_back`` is that of ``Settled``, where wagons are mixed.
    """
    jobs = problem.jobs
    for train in yard.arrivals:
        hump = unloading_job(problem, yard, train.id)
        ready = train.minute + sum(job.duration for job in jobs[problem.chain[train.id][0] : hump])
        yield SoftConstraint((TimeLag(None, hump, ready + buffer),))
    for train in yard.departures:
        first, last = problem.chain[train.id][0], problem.chain[train.id][-1]
        if humps := problem.before[first]:
            lags = [TimeLag(hump, first, problem.start_gap(hump, first) + buffer) for hump in humps]
            if last_pull_back and first in last_pull_back:
                lags.append(TimeLag(None, first, last_pull_back[first] + buffer))
            yield SoftConstraint(tuple(lags))
        latest = train.minute - jobs[last].duration
        yield SoftConstraint((TimeLag(last, None, buffer - latest),))
        yield SoftConstraint((TimeLag(None, last, latest - STALE_AFTER),), comes_first=True)


def ideal_starts(problem: Problem, yard: Yard, buffer: int) -> dict[int, int]:
    """By job, the start at which its train would not stand for longer than the buffer asks.

    An arrival's jobs follow one another from a buffer after it comes, so that a delay within the
    buffer moves none of them. A departure's do so until a buffer before it leaves. A through
    train stands for its timetable alone, and its jobs have no ideal.
    """
    starts = {}
    for train in (*yard.arrivals, *yard.departures):
        durations = {job: problem.jobs[job].duration for job in problem.chain[train.id]}
        minute = train.minute + buffer
        if train.id.direction == DEP:
            minute = train.minute - buffer - sum(durations.values())
        for job, duration in durations.items():
            starts[job] = minute
            minute += duration
    return starts
