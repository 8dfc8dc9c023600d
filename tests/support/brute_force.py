"""The best values of a tiny yard, by enumeration. It knows the yard only by its ``Facts``.

Work on a departure without wagons is tried up to ``LOOK_BACK`` minutes before it leaves, or
before the first time by which an instruction wants some of it done.
"""

from collections import Counter
from functools import cache
from itertools import combinations, pairwise, product
from math import inf

from support.facts import DAY, Facts, day_of, exact, hours_on

LOOK_BACK = DAY


def has_plan(yard, grid=1):
    """Whether rules 1 to 5 can be kept."""
    return Timings(yard, grid).exists(None)


def least_peak(yard, grid=1):
    """The least formation peak under rules 1 to 6, or None if there is no plan."""
    timings = Timings(yard, grid)
    if not timings.exists(None):
        return None
    caps = range(min(timings.yard.tracks[timings.yard.formation], len(timings.trains)) + 1)
    return next((cap for cap in caps if timings.exists(cap)), None)


def fewest_shifts(yard, grid):
    """``(shifts, peak)`` under rules 1 to 7, or None. It tries every start of every task."""
    best = best_staffing(yard, grid, may_lack=False)
    return best and best[1:]


def best_staffing(yard, grid, may_lack=True):
    """``(unstaffed minutes, shifts, peak)``, or None."""
    if least_peak(yard, grid) is None:
        return None
    yard = Facts(yard)
    work = [(train, task) for train in yard.times for task in yard.tasks_of(train.direction)]
    work.sort(key=lambda one: one[0].direction)
    days = range(min(yard.times.values()) - LOOK_BACK - DAY, yard.last_minute + DAY, DAY)
    duties = [
        (roster, day, *hours_on(day, cycle.start, cycle.end))
        for day in map(day_of, days)
        for roster in yard.rosters
        for cycle in roster.cycles
    ]
    allowed = _allowed_starts(yard, grid)
    moments = {start for one in work for start in allowed(*one)}
    duties = [duty for duty in duties if any(duty[2] <= start < duty[3] for start in moments)]
    if not may_lack and not all(_can_be_staffed(yard, duties, *one, allowed(*one)) for one in work):
        return None
    starts, best = {}, (inf, inf, inf)

    def extend(agents, unstaffed):
        nonlocal best
        if (unstaffed, len(agents), min(1, len(yard.feeders))) >= best:
            return
        if len(starts) == len(work):
            stays = _stays(yard, starts)
            if _tracks_suffice(yard, stays) and all(_is_workable(yard, *agent) for agent in agents):
                best = min(best, (unstaffed, len(agents), _peak(stays[yard.formation])))
            return
        train, task = work[len(starts)]
        ready = _ready(yard, starts, train, task)
        for start in allowed(train, task):
            end = start + yard.minutes[train, task]
            if start < ready or _machine_busy(yard, starts, train, task, start):
                continue
            starts[train, task] = start
            for lacking in range(task.agents + 1 if may_lack else 1):
                job = start, end, task
                for staffed in _crews(yard, duties, agents, job, task.agents - lacking):
                    rosters = {duty[0].name for duty, _ in _changed(agents, staffed)}
                    if all(rosters <= {name} for name in yard.rosters_asked(train, task)):
                        extend(staffed, unstaffed + lacking * (end - start))
            del starts[train, task]

    extend([], 0)
    return None if best[0] == inf else best


def _changed(before, after):
    """The agents who have been given one more job."""
    return [agent for rank, agent in enumerate(after) if before[rank : rank + 1] != [agent]]


def _crews(yard, duties, agents, job, needed, first=0):
    """Every way to give a job so many more agents. An agent is a duty and the jobs done in it."""
    if not needed:
        yield agents
        return
    start, end, task = job
    called = Counter(duty[:2] for duty, _ in agents)
    for rank, (duty, busy) in enumerate(agents + [(duty, ()) for duty in duties]):
        roster, day, opens, closes = duty
        if (
            rank >= first
            and opens <= start
            and end <= closes
            and task.site in roster.sites
            and task.name in (roster.tasks or [task.name])
            and sum(until - since for since, until, _ in (*busy, job)) <= (roster.max_work or inf)
            and all(end <= since or until <= start for since, until, _ in busy)
            and (busy or called[roster, day] < yard.agents_on(roster, day))
        ):
            more = [*agents[:rank], (duty, (*busy, job)), *agents[rank + 1 :]]
            yield from _crews(yard, duties, more, job, needed - 1, min(rank, len(agents)) + 1)


def _is_workable(yard, duty, busy):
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
            opens + first <= minute <= opens + last - rest
            for start, end, walk in gaps
            if end - start >= walk + rest
            for minute in range(start, end - rest + 1)
        )
    )


def _can_be_staffed(yard, duties, train, task, starts):
    minutes = yard.minutes[train, task]
    return any(
        True
        for start in starts
        for _ in _crews(yard, duties, [], (start, start + minutes, task), task.agents)
    )


class Timings:
    """Tries every start of the tasks that matter to other trains; the rest only have to fit."""

    def __init__(self, yard, grid):
        self.yard = yard = Facts(yard)
        self.allowed = _allowed_starts(yard, grid)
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
            stays = _stays(self.yard, starts)
            if _peak(stays[self.yard.formation]) > cap or not _tracks_suffice(self.yard, stays):
                return False
        if not trains:
            return True
        train = trains[0]
        tasks = self.yard.tasks_of(train.direction)
        ready = _ready(self.yard, starts, train, tasks[0]) if tasks else -inf
        ways = self._ways(train, starts, 0, ready)
        return any(self._extend(starts | way, trains[1:], cap) for way in ways)

    def _ways(self, train, starts, rank, ready):
        tasks = self.yard.tasks_of(train.direction)
        if rank == len(tasks):
            yield {}
            return
        task = tasks[rank]
        options = [start for start in self.allowed(train, task) if start >= ready]
        minutes, holds = self.yard.minutes[train, task], self.yard.holds[task]
        if rank == 0 and not holds and self.yard.feeders.get(train) == ():
            # This task takes the formation track, so it is best done just before the next one.
            for way in self._ways(train, starts, 1, ready):
                due = way[train, tasks[1]] - minutes
                if (start := next((one for one in options[::-1] if one <= due), None)) is not None:
                    yield {(train, task): start} | way
            return
        if holds and self.yard.feeders.get(train) == ():
            # The order changes no answer, but such a train is least in the way when it is late.
            options.reverse()
        for start in options if holds else options[:1]:
            if not _machine_busy(self.yard, starts, train, task, start):
                begun = {(train, task): start}
                for way in self._ways(train, starts | begun, rank + 1, start + minutes):
                    yield begun | way


def _allowed_starts(yard, grid):
    """A function that lists a task's starts under rules 3 to 5, within its train's time."""

    @cache
    def allowed(train, task):
        tasks, hump = yard.tasks_of(train.direction), yard.hump
        onward = [
            yard.times[w.departure] for w in yard.wagons if w.arrival == train and w.departure
        ]
        since, until, minutes = yard.times[train], yard.last_minute, yard.minutes[train, task]
        if train.direction == "DEP":
            until = yard.times[train]
            since = max((yard.times[one] for one in yard.feeders[train]), default=until - LOOK_BACK)
            if not yard.feeders[train]:
                ends = [one.latest_end for t in tasks for one in yard.instructions[train, t]]
                asked = [yard.minute_meant(train, end) for end in ends if end is not None]
                since = min([until, *asked]) - LOOK_BACK
            if train in yard.stocked:
                since = max([yard.opening, *(yard.times[one] for one in yard.feeders[train])])
            if task.validity is not None:
                since = max(since, until - task.validity - minutes)
        elif train.direction == "PASS":
            until = yard.leaves[train]
        elif onward and task.order <= hump.order:
            until, tasks = min(onward), [one for one in tasks if one.order <= hump.order]
            until -= sum(one.duration for one in yard.tasks_of("DEP"))
        until -= sum(one.duration for one in tasks if one.order > task.order)
        closed = yard.closed(task, since, until)
        steps = [one.step or one.duration or 1 for one in yard.holds[task]] or [grid]
        return [
            start
            for start in range(since, until - minutes + 1)
            if all(start % DAY % step == 0 for step in steps)
            and all(start + minutes <= first or last <= start for first, last in closed)
            and yard.obeys(train, task, start)
        ]

    return allowed


def _ready(yard, starts, train, task):
    earlier = [(train, one) for one in yard.tasks_of(train.direction) if one.order < task.order]
    earlier += product(yard.feeders.get(train, ()), [yard.hump])
    return max((starts[one] + yard.minutes[one] for one in earlier), default=-inf)


def _machine_busy(yard, starts, train, task, start):
    for machine in yard.holds[task]:
        turns = [
            (begun, begun + yard.minutes[work] + machine.recovery)
            for work, begun in (*starts.items(), ((train, task), start))
            if work[1].machine == machine.name or machine.name in work[1].equipment
        ]
        if _peak(turns) > machine.units:
            return True
    return False


def _stays(yard, starts):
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
            humps = [starts[feeder, hump] for feeder in yard.feeders[train]]
            humps += [yard.opening] * (train in yard.stocked)
            opened = min(humps) if humps else starts[train, yard.tasks_of("DEP")[0]]
            stays[yard.formation].append((opened, start + yard.minutes[train, task], train))
            stays[yard.departure].append((start, yard.times[train], train))
    return stays


def _present(stays, minute):
    return sum(stay[0] <= minute < stay[1] for stay in stays)


def _peak(stays):
    return max((_present(stays, stay[0]) for stay in stays), default=0)


def _tracks_suffice(yard, stays):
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
    lengths = {track.name: track.length for track in site.named_tracks}
    lengths = lengths or {f"{site.name}_{rank}": None for rank in range(1, site.tracks + 1)}
    return any(
        _fit(yard, site, stays[1:], free_from | {name: end})
        for name, length in lengths.items()
        if free_from.get(name, start) <= start
        and (length is None or yard.metres[train] <= exact(length))
        and yard.kept_tracks.get((site.name, train), name) == name
        and yard.tracks_asked(site.name, train) <= {name}
    )
