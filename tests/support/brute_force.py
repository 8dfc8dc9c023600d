"""The best values of a tiny yard, by enumeration. It knows the yard only by its ``Facts``.

Work on a departure without wagons is tried up to ``LOOK_BACK`` minutes before it leaves, or
before the first time by which an instruction wants some of it done.

A standard week is judged by laying its weeks side by side. It has no first or last minute, but a
task that moves by a whole week meets the same slots, closures, shifts and rivals. So where only
its neighbours hold a task back, it is enough to try it for a week beyond each of them.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from functools import cache
from itertools import combinations, count, pairwise
from math import inf

from support.facts import DAY, WEEK, Facts, day_of, hours_on

LOOK_BACK = DAY


class TooManyWaysError(Exception):
    """The enumeration has taken more steps than its ``patience`` allows."""


def has_plan(yard, grid=1, patience=inf):
    """Whether rules 1 to 5 can be kept."""
    return Timings(yard, grid, patience).exists(None)


def least_peak(yard, grid=1, patience=inf):
    """The least formation peak under rules 1 to 6, or None if there is no plan."""
    timings = Timings(yard, grid, patience)
    tracks = timings.yard.tracks[timings.yard.formation]
    if not (timings.exists(None) and timings.exists(tracks)):
        return None
    # Any departure takes a formation track for a while.
    lower_caps = range(min(1, len(timings.yard.feeders)), tracks)
    return next((cap for cap in lower_caps if timings.exists(cap)), tracks)


def fewest_shifts(yard, grid, patience=inf):
    """``(shifts, peak)`` under rules 1 to 7, or None. It tries every start of every task."""
    best = best_staffing(yard, grid, may_lack=False, patience=patience)
    return best and best[1:]


def best_staffing(yard, grid, may_lack=True, patience=inf):
    """``(unstaffed minutes, shifts, peak)``, or None."""
    if (lowest := least_peak(yard, grid, patience)) is None:
        return None
    yard = Facts(yard)
    work = [(train, task) for train in yard.times for task in yard.tasks_of(train.direction)]
    work.sort(key=lambda one: one[0].direction)
    allowed = allowed_starts(yard, grid, patience)
    duties = duties_for(yard, {start for one in work for start in allowed(*one)})
    if not may_lack and not all(_can_be_staffed(yard, duties, *one, allowed(*one)) for one in work):
        return None
    starts, best = {}, (inf, inf, inf)

    def extend(agents, unstaffed):
        nonlocal best
        if (unstaffed, len(agents), lowest) >= best:
            return
        if len(starts) == len(work):
            stays = stays_of(yard, starts)
            found = unstaffed, len(agents), peak_of(yard, stays[yard.formation])
            is_workable = found < best and all(can_work(yard, *agent) for agent in agents)
            if is_workable and tracks_suffice(yard, stays):
                best = found
            return
        train, task = work[len(starts)]
        ready = _ready(yard, starts, train, task)
        for start in worth_trying(yard, train, task, allowed(train, task), ready):
            end = start + yard.minutes[train, task]
            if machine_busy(yard, starts, train, task, start):
                continue
            starts[train, task] = start
            for lacking in range(task.agents + 1 if may_lack else 1):
                job = start, end, task
                for staffed in crews_for(yard, duties, agents, job, task.agents - lacking):
                    rosters = {duty[0].name for duty, _ in _changed(agents, staffed)}
                    if all(rosters <= {name} for name in yard.rosters_asked(train, task)):
                        extend(staffed, unstaffed + lacking * (end - start))
            del starts[train, task]

    extend([], 0)
    return None if best[0] == inf else best


def duties_for(yard, starts):
    """Each roster's cycles in which some task could start. A standard week has seven days."""
    if not starts:
        return []
    first, last = min(starts) - DAY, max(starts) + DAY
    if yard.repeats:
        first = yard.opening // WEEK * WEEK
        last = first + WEEK
    duties = [
        (roster, day, *hours_on(day, cycle.start, cycle.end))
        for day in map(day_of, range(first, last, DAY))
        for roster in yard.rosters
        for cycle in roster.cycles
    ]
    return [
        (roster, day, opens, closes)
        for roster, day, opens, closes in duties
        if any(opens <= _run_from(yard, start, opens) < closes for start in starts)
    ]


def _run_from(yard, start, opens):
    """The start that a shift sees: in a standard week, that of the first run once it opens."""
    return opens + (start - opens) % WEEK if yard.repeats else start


def _changed(before, after):
    """The agents who have been given one more job."""
    return [agent for rank, agent in enumerate(after) if before[rank : rank + 1] != [agent]]


def crews_for(yard, duties, agents, job, needed, first=0):
    """Every way to give a job so many more agents. An agent is a duty and the jobs done in it."""
    if not needed:
        yield agents
        return
    called = Counter(duty[:2] for duty, _ in agents)
    for rank, (duty, busy) in enumerate(agents + [(duty, ()) for duty in duties]):
        if rank < first or not (busier := _with_job(yard, duty, busy, job)):
            continue
        if busy or called[duty[:2]] < yard.agents_on(*duty[:2]):
            more = [*agents[:rank], (duty, busier), *agents[rank + 1 :]]
            yield from crews_for(yard, duties, more, job, needed - 1, min(rank, len(agents)) + 1)


def _with_job(yard, duty, busy, job):
    """An agent's jobs with one more, at the times that the shift sees. None if it cannot be."""
    (roster, _, opens, closes), task = duty, job[2]
    start = _run_from(yard, job[0], opens)
    end = start + job[1] - job[0]
    if (
        opens <= start
        and end <= closes
        and task.site in roster.sites
        and task.name in (roster.tasks or [task.name])
        and sum(until - since for since, until, _ in (*busy, job)) <= (roster.max_work or inf)
        and all(end <= since or until <= start for since, until, _ in busy)
    ):
        return (*busy, (start, end, task))
    return None


def can_work(yard, duty, busy):
    """Whether the agent has time to walk and, at some minute, to rest."""
    roster, _, opens, closes = duty
    visits = sorted((since, until, task.site) for since, until, task in busy)
    gaps = [
        (until, since, yard.walks.get((here, there), yard.walks.get((there, here), 0)))
        for (_, until, here), (since, _, there) in pairwise(
            [(opens, opens, None), *visits, (closes, closes, None)]
        )
    ]
    rest, (first, last) = roster.break_minutes, roster.break_window or (0, closes - opens)
    return all(end - start >= walk for start, end, walk in gaps) and (
        not rest
        or any(
            max(start, opens + first) + rest <= min(end, opens + last)
            for start, end, walk in gaps
            if end - start >= walk + rest
        )
    )


def _can_be_staffed(yard, duties, train, task, starts):
    minutes = yard.minutes[train, task]
    return any(
        True
        for start in starts
        for _ in crews_for(yard, duties, [], (start, start + minutes, task), task.agents)
    )


def rules_broken(plan):
    """The numbers of the rules that a plan breaks. It must list each task once, and no break.

    Of its tracks, this asks only whether some could be found.
    """
    yard = Facts(plan.yard)
    starts = {(activity.train, activity.task): activity.start for activity in plan.activities}
    broken = {rule for work in starts for rule in _rules_of_task(yard, starts, *work, plan.grid)}
    if plan.milestone >= 2 and not tracks_suffice(yard, stays_of(yard, starts)):
        broken.add(6)
    if plan.milestone == 3:
        broken.update(_rules_of_crews(yard, plan.activities))
    return broken | ({2} if yard.overloaded else set())


def _rules_of_task(yard, starts, train, task, grid):
    start, tasks = starts[train, task], yard.tasks_of(train.direction)
    end, rank = start + yard.minutes[train, task], tasks.index(task)
    comes = -inf if train.direction == "DEP" else yard.times[train]
    leaves = yard.leaves[train]
    if train.direction == "ARR":
        leaves = inf if yard.repeats else yard.last_minute
    if (
        start < comes
        or end > leaves
        or (task.validity is not None and end < leaves - task.validity)
    ):
        yield 1
    if rank and start < starts[train, tasks[rank - 1]] + yard.minutes[train, tasks[rank - 1]]:
        yield 1
    if not rank and start < max([_ready(yard, starts, train, task), *yard.stock.get(train, ())]):
        yield 2
    others = {work: minute for work, minute in starts.items() if work != (train, task)}
    if machine_busy(yard, others, train, task, start):
        yield 3
    if any(start % DAY % step for step in _steps(yard, task, grid)):
        yield 3 if yard.holds[task] else 4
    if any(first < end and start < last for first, last in yard.closed(task, start, end)):
        yield 5
    if not yard.obeys(train, task, start):
        yield 8


def _rules_of_crews(yard, activities):
    rosters, jobs = {roster.name: roster for roster in yard.rosters}, defaultdict(list)
    for activity in activities:
        train, task, start = activity.train, activity.task, activity.start
        if not len(activity.shifts) == len(set(activity.shifts)) == task.agents:
            yield 7
        for shift in set(activity.shifts):
            jobs[shift].append((start, start + yard.minutes[train, task], task))
            if not yard.rosters_asked(train, task) <= {shift.roster}:
                yield 8
    for shift, its_jobs in jobs.items():
        roster, day = rosters[shift.roster], shift.day
        called = sum((other.roster, other.day) == (roster.name, day) for other in jobs)
        duties = [(roster, day, *hours_on(day, one.start, one.end)) for one in roster.cycles]
        can_do = any(_one_agent_can_do(yard, duty, its_jobs) for duty in duties)
        if called > yard.agents_on(roster, day) or not can_do:
            yield 7


def _one_agent_can_do(yard, duty, jobs):
    busy = ()
    for job in jobs:
        if not (busy := _with_job(yard, duty, busy, job)):
            return False
    return can_work(yard, duty, busy)


class Timings:
    """Tries every start of the tasks that matter to other trains; the rest only have to fit."""

    def __init__(self, yard, grid, patience=inf):
        self.yard = yard = Facts(yard)
        self.allowed = allowed_starts(yard, grid, patience)
        # Trains that constrain nothing else come last, where a dead end costs least.
        order = {}
        for departure, feeders in sorted(yard.feeders.items(), key=lambda item: not item[1]):
            order |= dict.fromkeys((*feeders, departure))
        self.trains = [*order, *(train for train in yard.times if train not in order)]

    def exists(self, cap):
        """Whether there is a plan within the tracks and ``cap``; None lifts both limits."""
        # Small groups first: one that has no plan settles the matter far sooner than the whole.
        feeders = self.yard.feeders
        return not self.yard.overloaded and all(
            self._extend({}, group, cap)
            for size in range(1, len(self.trains) + 1)
            for group in combinations(self.trains, size)
            if all(feeder in group for train in group for feeder in feeders.get(train, ()))
        )

    def _extend(self, starts, trains, cap):
        if cap is not None:
            stays = stays_of(self.yard, starts)
            peak = peak_of(self.yard, stays[self.yard.formation])
            if peak > cap or not tracks_suffice(self.yard, stays):
                return False
        if not trains:
            return True
        train = trains[0]
        tasks = self.yard.tasks_of(train.direction)
        ready = _ready(self.yard, starts, train, tasks[0]) if tasks else -inf
        ways = self._ways(train, starts, 0, ready, cap)
        return any(self._extend(starts | way, trains[1:], cap) for way in ways)

    def _ways(self, train, starts, rank, ready, cap):
        tasks = self.yard.tasks_of(train.direction)
        if rank == len(tasks):
            yield {}
            return
        task = tasks[rank]
        options = worth_trying(self.yard, train, task, self.allowed(train, task), ready)
        minutes, holds = self.yard.minutes[train, task], self.yard.holds[task]
        if rank == 0 and not holds and self.yard.feeders.get(train) == ():
            # This task takes the formation track, so it is best done just before the next one.
            for way in self._ways(train, starts, 1, ready, cap):
                due = way[train, tasks[1]] - minutes
                if (start := next((one for one in options[::-1] if one <= due), None)) is not None:
                    yield {(train, task): start} | way
            return
        if holds and self.yard.feeders.get(train) == ():
            # The order changes no answer, but such a train is least in the way when it is late.
            options.reverse()
        for start in options if holds else options[:1]:
            if holds and self._is_too_late(starts, train, task, start, cap):
                break
            if not machine_busy(self.yard, starts, train, task, start):
                begun = {(train, task): start}
                for way in self._ways(train, starts | begun, rank + 1, start + minutes, cap):
                    yield begun | way

    def _is_too_late(self, starts, train, task, start, cap):
        """Whether a departure's wagons break the cap by then, even if it is pulled out at once."""
        yard = self.yard
        if cap is None or not yard.feeders.get(train) or task.order > yard.pull.order:
            return False
        stays = stays_of(yard, starts | {(train, yard.pull): start})
        return peak_of(yard, stays[yard.formation]) > cap


def allowed_starts(yard, grid, patience=inf):
    """A function that lists a task's starts under rules 3 to 5, within its train's time."""
    steps_taken = count()

    @cache
    def starts_of(train, task):
        since, until = _time_for(yard, train, task)
        minutes = yard.minutes[train, task]
        starts = range(since, until - minutes + 1)
        for step in _steps(yard, task, grid):
            starts = [start for start in starts if start % DAY % step == 0]
        for first, last in yard.closed(task, since, until):
            del starts[bisect_right(starts, first - minutes) : bisect_left(starts, last)]
        return [start for start in starts if yard.obeys(train, task, start)]

    def allowed(train, task):
        if next(steps_taken) > patience:
            raise TooManyWaysError
        return starts_of(train, task)

    return allowed


def _steps(yard, task, grid):
    return [machine.step or machine.duration or 1 for machine in yard.holds[task]] or [grid]


def _time_for(yard, train, task):
    """The minutes between which a task is tried."""
    tasks, hump = yard.tasks_of(train.direction), yard.hump
    since, until = yard.times[train], yard.leaves[train]
    if train.direction == "DEP":
        comes = [yard.times[feeder] + lag for feeder, lag in yard.feeder_runs[train]]
        since = max(comes + yard.stock[train], default=None)
        if since is None:
            ends = [one.latest_end for t in tasks for one in yard.instructions[train, t]]
            asked = [yard.minute_meant(train, end) for end in ends if end is not None]
            onward = [one for one in tasks if one.order >= task.order]
            back = _weeks_for(yard, train, onward) if yard.repeats else LOOK_BACK
            since = min([until, *asked]) - back
        if task.validity is not None:
            since = max(since, until - task.validity - yard.minutes[train, task])
    elif train.direction == "ARR":
        wagons = [wagon for wagon in yard.wagons if wagon.arrival == train and wagon.departure]
        leave = [yard.times[wagon.departure] + wagon.weeks_later * WEEK for wagon in wagons]
        until = yard.last_minute
        if leave and task.order <= hump.order:
            until, tasks = min(leave), [one for one in tasks if one.order <= hump.order]
            until -= sum(one.duration for one in yard.tasks_of("DEP"))
        elif yard.repeats:
            # An instruction may hold a task back for up to a day.
            so_far = [one for one in tasks if one.order <= task.order]
            return since, min(leave, default=since) + DAY + _weeks_for(yard, train, so_far)
    return since, until - sum(one.duration for one in tasks if one.order > task.order)


def _weeks_for(yard, train, tasks):
    """Time to do these tasks, with a week's wait for each."""
    return sum(WEEK + yard.minutes[train, task] for task in tasks)


def worth_trying(yard, train, task, starts, ready):
    """The starts from ``ready`` on. Only a task that takes a track can gain by a week's wait."""
    starts = starts[bisect_left(starts, ready) :]
    if not (yard.repeats and starts):
        return starts
    if task is yard.hump:
        takes_a_track = any(train in feeders for feeders in yard.feeders.values())
    else:
        # A departure without wagons takes its track with its first task, which the rest follow.
        is_empty = yard.feeders.get(train) == ()
        takes_a_track = task is yard.pull or (is_empty and task.order < yard.pull.order)
    return starts if takes_a_track else starts[: bisect_left(starts, starts[0] + WEEK)]


def _ready(yard, starts, train, task):
    earlier = [(train, one) for one in yard.tasks_of(train.direction) if one.order < task.order]
    ends = [starts[one] + yard.minutes[one] for one in earlier]
    for feeder, lag in yard.feeder_runs.get(train, ()):
        ends.append(starts[feeder, yard.hump] + yard.minutes[feeder, yard.hump] + lag)
    return max(ends, default=-inf)


def machine_busy(yard, starts, train, task, start):
    for machine in yard.holds[task]:
        turns = [
            (begun, begun + yard.minutes[work] + machine.recovery)
            for work, begun in (*starts.items(), ((train, task), start))
            if work[1].machine == machine.name or machine.name in work[1].equipment
        ]
        if peak_of(yard, turns) > machine.units:
            return True
    return False


def stays_of(yard, starts):
    """By site, each stay's start, end and train."""
    hump, pull = yard.hump, yard.pull
    stays = {site.name: [] for site in yard.sites}
    for train in yard.through:
        stays[train.site].append((yard.times[train.id], yard.leaves[train.id], train.id))
    for (train, task), start in starts.items():
        if task is hump:
            end = start + yard.minutes[train, task]
            stays[yard.reception].append((yard.times[train], end, train))
        elif task is pull:
            humps = [starts[feeder, hump] + lag for feeder, lag in yard.feeder_runs[train]]
            humps += yard.stock[train]
            opened = min(humps) if humps else starts[train, yard.tasks_of("DEP")[0]]
            stays[yard.formation].append((opened, start + yard.minutes[train, task], train))
            stays[yard.departure].append((start, yard.times[train], train))
    return stays


def _present(stays, minute):
    return sum(stay[0] <= minute < stay[1] for stay in stays)


def peak_of(yard, stays):
    every_run = yard.side_by_side(stays)
    return max((_present(every_run, stay[0]) for stay in stays), default=0)


def tracks_suffice(yard, stays):
    if yard.repeats:
        return all(kinds_taken(yard, site, stays[site.name]) is not None for site in yard.sites)
    for site in yard.sites:
        losses = yard.lost_tracks(site.name)
        for minute, *_ in stays[site.name] + losses:
            lost = sum(tracks for start, end, tracks in losses if start <= minute < end)
            if _present(stays[site.name], minute) > max(0, site.tracks - lost):
                return False
        is_pinned = any(yard.tracks_asked(site.name, train) for *_, train in stays[site.name])
        if (site.named_tracks or is_pinned) and not _fit(yard, site, sorted(stays[site.name]), {}):
            return False
    return True


def _fit(yard, site, stays, free_from):
    """Try each stay, in order of start, on every track."""
    if not stays:
        return True
    start, end, train = stays[0]
    return any(
        _fit(yard, site, stays[1:], free_from | {name: end})
        for name in yard.tracks_for(site, train)
        if free_from.get(name, start) <= start
    )


def kinds_taken(yard, site, stays, taken=()):
    """For each stay of a standard week, the kind of track that all its runs take, or None.

    A kind is the names of the tracks that are alike, among which the runs may rotate.
    """
    if len(taken) == len(stays):
        return taken
    *_, train = stays[len(taken)]
    for kind in yard.kinds_for(site, train):
        pairs = zip(stays, (*taken, kind), strict=False)
        fits = peak_of(yard, [stay for stay, its_kind in pairs if its_kind == kind]) <= len(kind)
        if fits and (found := kinds_taken(yard, site, stays, (*taken, kind))):
            return found
    return None
