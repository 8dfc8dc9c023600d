"""What has really happened by now: the plan's past, less whatever the events rule out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from math import inf
from typing import NamedTuple

from humpyard.clock import show, show_span
from humpyard.intervals import profile
from humpyard.translate.hours import shift_rules, visits_of
from humpyard.yard.activity import Activity, Break, Shift
from humpyard.yard.completion import nearest_open, unlisted_tasks
from humpyard.yard.parts import (
    ARR,
    DEP,
    HUMP,
    PULL,
    Site,
    Task,
    Track,
    TrainId,
    Wagon,
    centimetres,
    lost_units,
)
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay, track_lengths
from humpyard.yard.yard import Yard

# The tasks that have started, as the trains, the wagons and the machines allow.


TrainTask = tuple[TrainId, Task]


class Contradiction(NamedTuple):
    """It is about a train, or else about a site."""

    message: str
    train: TrainId | None = None
    site: str | None = None


def describe_start(activity: Activity) -> str:
    task = activity.task
    return f"{task.machine or task.name} of {activity.train} started at {show(activity.start)}"


class PastTasks:
    """``started`` begins as the plan's past. What is reported is never released from it."""

    def __init__(self, plan: Plan, yard: Yard, now: int) -> None:
        self.plan, self.yard, self.now = plan, yard, now
        self.hump = yard.machine_task(HUMP)
        self.started: dict[TrainTask, Activity] = {
            (activity.train, activity.task): activity
            for activity in plan.activities
            if (activity.start < now or (yard.reported and self.is_reported(activity)))
            and activity.train in yard.times
        }
        self.unlisted = unlisted_tasks(plan.yard, plan.activities)
        self.contradictions: list[Contradiction] = []
        self.assignment: dict[Wagon, TrainId | None] = {}
        self._unplaced: set[Wagon] = set()
        """The wagons that the plan gives no train that they can still take."""
        self._read_assignment()

    def is_reported(self, activity: Activity) -> bool:
        return (activity.train, activity.task.name) in self.yard.reported

    def release(self, activity: Activity, reason: str) -> None:
        if self.is_reported(activity):
            self.contradictions.append(
                Contradiction(f"{describe_start(activity)}, but {reason}", activity.train)
            )
        else:
            self.started.pop((activity.train, activity.task), None)

    def take_reports(self) -> None:
        """Give the reported tasks their true times, and the others those for their wagons."""
        yard = self.yard
        planned = {(a.train, a.task): a for a in self.plan.activities} if yard.reported else {}
        for (train, name), (start, end) in yard.reported.items():
            task = next(task for task in yard.tasks_of(train.direction) if task.name == name)
            activity = planned.get((train, task), Activity(train, task, start))
            self.started[train, task] = replace(
                activity, start=start, extra=end - start - task.duration
            )
        leaving: Counter[TrainId | None] = Counter()
        for wagon, train_taken in self.assignment.items():
            leaving[train_taken] += wagon.count
        for (train, task), activity in self.started.items():
            if task.minutes_per_wagon and not self.is_reported(activity):
                own = yard.minutes_of(train, task)
                minutes = task.minutes_for(leaving[train]) if train.direction == DEP else own
                self.started[train, task] = replace(activity, extra=minutes - task.duration)

    def release_the_interrupted(self) -> None:
        """Those that an outage meets, and those that lapse before their train now leaves."""
        losses, known = self.yard.disruptions, self.plan.yard.disruptions
        outages = {*losses.site_outages, *losses.machine_outages}
        outages -= {*known.site_outages, *known.machine_outages}
        units = set(losses.unit_outages) - set(known.unit_outages)
        for (train, task), activity in list(self.started.items()):
            if self.is_reported(activity):
                continue
            spans = [span for name, span in outages if name in (task.site, *task.machines)]
            if units and task.machines:
                held = self.plan.units[train, task]
                spans += [span for name, span, unit in units if held.get(name) == unit]
            lapses = (
                task.validity is not None and activity.end + task.validity < self.yard.times[train]
            )
            if lapses or any(activity.start < end and start < activity.end for start, end in spans):
                del self.started[train, task]

    def release_the_dependent(self) -> None:
        """Those whose train had not come, or that wait for a task that had not ended."""
        yard = self.yard
        for train in (*yard.arrivals, *yard.through_trains):
            self._follow(train.id, train.minute)
        taken_by: dict[TrainId | None, list[Wagon]] = defaultdict(list)
        for wagon, train_taken in self.assignment.items():
            taken_by[train_taken].append(wagon)
        witnessed = {train for train, _ in yard.reported}
        for departure in (train.id for train in yard.departures):
            ready = {wagon: self._sorted_at(wagon) for wagon in taken_by[departure]}
            if departure in witnessed:
                # Work on it is known to have begun, so it began without the wagons that came later.
                begun = min(
                    activity.start for key, activity in self.started.items() if key[0] == departure
                )
                unlisted = takewhile(self.unlisted.__contains__, yard.tasks_of(DEP))
                begun -= sum(yard.minutes_of(departure, task) for task in unlisted)
                for wagon in [wagon for wagon, minute in ready.items() if minute > begun]:
                    self._unplace(wagon)
                    del ready[wagon]
            self._follow(departure, max(ready.values(), default=-inf))

    def release_from_machines(self) -> bool:
        """Release one task for which reported tasks and outages left no unit, if there is one."""
        yard = self.yard
        if yard.reported or yard.disruptions.unit_outages:
            for machine in yard.machines:
                work = [
                    activity
                    for activity in self.started.values()
                    if machine.name in activity.task.machines
                ]
                turns = {
                    activity: (activity.start, activity.end + machine.recovery) for activity in work
                }
                loads = [(*span, 1) for span in turns.values()]
                for minute, load in profile([*loads, *lost_units(yard.disruptions, machine)]):
                    if load > machine.units:
                        busy = [
                            activity
                            for activity, (start, end) in turns.items()
                            if start <= minute < end
                        ]
                        last = max(
                            busy,
                            key=lambda activity: (not self.is_reported(activity), activity.start),
                        )
                        others = "".join(
                            f"; {describe_start(activity)}"
                            for activity in busy
                            if activity is not last
                        )
                        self.release(last, f"no unit of {machine.name} was free{others}")
                        return True
        return False

    def settled_wagons(self) -> set[Wagon]:
        humped = {None, *(train for train, task in self.started if task == self.hump)}
        return {wagon for wagon in self.assignment if wagon.arrival in humped} - self._unplaced

    def overdue_departures(self) -> set[TrainId]:
        """Those that were due by now, but whose work cannot have ended in time."""
        *_, last = (task for task in self.yard.tasks_of(DEP) if task not in self.unlisted)
        return {
            train.id
            for train in self.yard.departures
            if (time := self.yard.times[train.id]) < self.now
            and (not (activity := self.started.get((train.id, last))) or activity.end > time)
        }

    def _follow(self, train: TrainId, ready: float) -> None:
        """Go down a train's tasks, of which the first could start at ``ready``."""
        yard, before = self.yard, None
        for task in yard.tasks_of(train.direction):
            if activity := self.started.get((train, task)):
                if activity.start < ready:
                    self.release(activity, self._not_ready(train, before))
                ready = activity.end if (train, task) in self.started else inf
            elif task not in self.unlisted:
                ready = inf
            elif abs(ready) < inf:
                minutes = yard.minutes_of(train, task)
                if task.validity is not None:
                    ready = max(ready, yard.times[train] - task.validity - minutes)
                start, _ = nearest_open(yard, task, minutes, int(ready), self.plan.grid, step=1)
                ready = start + minutes
            before = task

    def _not_ready(self, train: TrainId, before: Task | None) -> str:
        if before is None:
            wanted = "its arrival" if train.direction == ARR else "its wagons' humping"
            return f"the train was not there by then; report {wanted} too"
        if activity := self.started.get((train, before)):
            span = show_span(activity.start, activity.end)
            return f"{before.name} runs {span}; report that task too"
        return f"{before.name} cannot have ended by then; report that task too"

    def _sorted_at(self, wagon: Wagon) -> float:
        if wagon.arrival is None:
            return self.yard.comes(wagon)
        hump = self.started.get((wagon.arrival, self.hump))
        return hump.end if hump else inf

    def _read_assignment(self) -> None:
        yard = self.yard
        onward = {missed.wagon: missed.onward for missed in self.plan.missed}
        planned = {(wagon.id, wagon.arrival): wagon for wagon in self.plan.yard.wagons}
        for wagon in (wagon for wagon in yard.wagons if wagon.booked):
            if (old := planned.get((wagon.id, wagon.arrival))) is None:
                self._unplace(wagon)
                continue
            train_taken = onward.get(old, old.departure) if onward else old.departure
            if (train_taken and train_taken == wagon.departure) or (
                old.booked == wagon.booked and train_taken in (None, *yard.later_trains(wagon))
            ):
                self.assignment[wagon] = train_taken
            else:
                self._unplace(wagon)

    def _unplace(self, wagon: Wagon) -> None:
        self.assignment[wagon] = None
        self._unplaced.add(wagon)


# The tasks and breaks that have started, as the agents allow.


class PastShifts:
    """A reported task that its planned agents cannot have done is kept, in no shift."""

    def __init__(self, tasks: PastTasks, absent: frozenset[Shift]) -> None:
        self.tasks = tasks
        self.plan = tasks.plan
        self.yard = tasks.yard
        self.absent = absent
        self._breaks = {break_.shift: break_ for break_ in self.plan.all_breaks}

    def release_the_absent(self) -> None:
        leavers = self.yard.leavers
        for activity in list(self.tasks.started.values()):
            for shift in activity.shifts:
                is_gone = shift in self.absent or activity.end > leavers.get(shift, activity.end)
                if is_gone or (
                    self.tasks.is_reported(activity) and not self._fits(activity, shift)
                ):
                    self._take_from_agents(activity)

    def release_from_agents(self) -> bool:
        """Release one task that its agent was too busy for, or too far from, if there is one."""
        has_caps = any(roster.max_work for roster in self.yard.rosters)
        if not (self.yard.reported or self.yard.walk_minutes or has_caps):
            return False
        work = defaultdict(list)
        for activity in self.tasks.started.values():
            for shift in activity.shifts:
                work[shift].append(activity)
        for shift, activities in work.items():
            activities.sort(key=lambda activity: activity.start)
            break_ = self._breaks.get(shift)
            rules = shift_rules(self.plan, shift)
            visits = visits_of(activities)
            for rank in (*rules.too_soon(visits, break_ and break_.start), *rules.too_much(visits)):
                self._take_from_agents(activities[rank])
                return True
        return False

    def breaks_taken(self) -> dict[Shift, Break]:
        return {
            shift: break_
            for shift, break_ in self._breaks.items()
            if break_.start < self.tasks.now
            and shift not in self.absent
            and break_.end <= self.yard.leavers.get(shift, break_.end)
        }

    def _fits(self, activity: Activity, shift: Shift) -> bool:
        """Whether it lies within the shift's hours, and leaves room for the break."""
        rules, visits = shift_rules(self.plan, shift), visits_of([activity])
        if any(violation.rule == "hours" for violation in rules.violations(visits)):
            return False
        break_ = self._breaks.get(shift)
        if break_ is None or activity.end <= break_.start:
            return True
        if break_.start < self.tasks.now:
            return break_.end <= activity.start
        # A break that has not begun may wait for the task that runs into it.
        return activity.start < break_.end and rules.allow(visits, break_start=activity.end)

    def _take_from_agents(self, activity: Activity) -> None:
        if self.tasks.is_reported(activity):
            self.tasks.started[activity.train, activity.task] = activity.done_by(())
        else:
            self.tasks.started.pop((activity.train, activity.task), None)


# The tasks that have started, as the tracks allow.
#
# A train that is held, or whose work is released, keeps its track for longer than was planned. A
# train that was to take that track then cannot have done so.


_STILL_THERE = 10**12


class _Held(NamedTuple):
    """``opener`` is the task that takes the track, unless the train's coming or its stock does."""

    start: int
    train: TrainId
    end: int
    opener: Activity | None = None


class PastTracks:
    def __init__(self, tasks: PastTasks) -> None:
        self.tasks = tasks
        self.plan = tasks.plan
        self.yard = tasks.yard
        self.now = tasks.now
        self.outside: set[TrainId] = set()
        """The arrivals that found no track."""
        self.named: dict[tuple[str, TrainId], Stay] = {}
        """The stays on named tracks, once nothing more is turned away."""
        # Where an instruction names a track, it matters which one each train stands on.
        pinned = {site for site, _ in self.yard.pinned_tracks}
        self._sites = [
            replace(site, named_tracks=tuple(map(Track, site.track_names)))
            if site.name in pinned and not site.named_tracks
            else site
            for site in self.yard.sites
        ]
        sites = {site.name for site in self._sites if site.named_tracks}
        stays = self.plan.stays if sites else ()
        self._planned = {(stay.site, stay.train): stay for stay in stays if stay.site in sites}

    def as_planned(self) -> dict[tuple[str, TrainId], Stay]:
        return {key: stay for key, stay in self._planned.items() if stay.start < self.now}

    def turn_one_away(self) -> bool:
        """Undo the first entry for which a site had no track, if there is one."""
        if self.plan.milestone < 2:
            return False
        self.named, by_site = {}, defaultdict(list)
        for name, held in self._stays():
            by_site[name].append(held)
        for site in self._sites:
            # Of trains that come at one minute, those that nothing can undo go first.
            stays = sorted(by_site[site.name], key=lambda h: (h.start, bool(h.opener), h.train))
            if blocked := self._first_blocked(site, stays):
                self._turn_away(site, blocked)
                return True
        return False

    def _stays(self) -> Iterator[tuple[str, _Held]]:
        yard = self.yard
        started = self.tasks.started
        hump = self.tasks.hump
        for train in (train.id for train in yard.arrivals if train.id not in self.outside):
            humped = started.get((train, hump))
            if (time := yard.times[train]) < self.now or humped:
                yield yard.reception.name, _Held(time, train, _end_of(humped))
        for through in (train for train in yard.through_trains if train.minute < self.now):
            yield through.site or "", _Held(through.minute, through.id, through.last_minute)
        feeders: dict[TrainId | None, set[TrainId | None]] = defaultdict(set)
        stocked: dict[TrainId | None, int] = {}
        for wagon in self.tasks.settled_wagons():
            taken = self.tasks.assignment[wagon]
            feeders[taken].add(wagon.arrival)
            if wagon.arrival is None:
                stocked[taken] = min(yard.comes(wagon), stocked.get(taken, self.now))
        pull = yard.machine_task(PULL)
        overdue = self.tasks.overdue_departures()
        for train in (train.id for train in yard.departures):
            pulled = started.get((train, pull))
            humps = [started[feeder, hump] for feeder in feeders[train] if feeder]
            own = (started[train, task] for task in yard.tasks_of(DEP) if (train, task) in started)
            opener = min(humps or own, key=lambda first: (first.start, first.train), default=None)
            stock = stocked.get(train, self.now)
            if stock < self.now and (opener is None or stock <= opener.start):
                yield yard.formation.name, _Held(stock, train, _end_of(pulled))
            elif opener:
                yield yard.formation.name, _Held(opener.start, train, _end_of(pulled), opener)
            if pulled:
                leaves = _STILL_THERE if train in overdue else yard.times[train]
                yield yard.departure.name, _Held(pulled.start, train, leaves, pulled)

    def _first_blocked(self, site: Site, stays: list[_Held]) -> _Held | None:
        losses = self.yard.lost_tracks(site.name)
        present: list[_Held] = []
        entries = [(held.start, held) for held in stays]
        starts = [(start, None) for start, _, _ in losses if start < self.now]
        for minute, held in sorted([*starts, *entries], key=lambda point: point[0]):
            present = [other for other in present if other.end > minute]
            lost = sum(tracks for start, end, tracks in losses if start <= minute < end)
            is_full = len(present) + bool(held) > max(0, site.tracks - lost)
            if held and (is_full or not self._take_track(site, held, present)):
                return held
            if held:
                present.append(held)
                continue
            standing = present if is_full else self._on_tracks_out(site, present, minute)
            if standing:
                trains = ", ".join(other.train.label for other in standing)
                message = f"trains stood on those tracks: {site.name} held {trains}"
                where = Contradiction(f"{message} at {show(minute)}", site=site.name)
                self.tasks.contradictions.append(where)
                break
        return None

    def _take_track(self, site: Site, held: _Held, present: list[_Held]) -> bool:
        """A train takes its planned track, or any other if its coming was not as planned."""
        if not site.named_tracks:
            return True
        taken = {self.named[site.name, other.train].track_name for other in present}
        taken |= self._out_at(site, held.start)
        wagons = self.yard.carried[held.train]
        if held.train.direction == DEP:
            wagons = [
                w for w, train_taken in self.tasks.assignment.items() if train_taken == held.train
            ]
        need = sum(centimetres(wagon.length) for wagon in wagons)
        need += centimetres(self.yard.by_id[held.train].length)
        free = {
            track.name: (length, rank)
            for rank, (track, length) in enumerate(
                zip(site.named_tracks, track_lengths(site), strict=True), 1
            )
            if track.name not in taken and length >= need
        }
        planned = self._planned.get((site.name, held.train))
        is_planned = held.opener and not self.tasks.is_reported(held.opener)
        if planned and planned.track_name in free:
            name = planned.track_name
        elif free and not (planned and is_planned and planned.start == held.start):
            name = min(free, key=free.__getitem__)
        else:
            return False
        stay = Stay(site.name, held.start, held.train, held.end, free[name][1], name)
        self.named[site.name, held.train] = stay
        return True

    def _out_at(self, site: Site, minute: int) -> set[str]:
        outages = self.yard.disruptions.track_outages
        return {
            track for name, (start, end), track in outages
            if name == site.name and start <= minute < end
        }  # fmt: skip

    def _on_tracks_out(self, site: Site, present: list[_Held], minute: int) -> list[_Held]:
        out = self._out_at(site, minute)
        return [h for h in present if out and self.named[site.name, h.train].track_name in out]

    def _turn_away(self, site: Site, held: _Held) -> None:
        reason = f"no track of {site.name} was free for {held.train} at {show(held.start)}"
        if held.opener:
            self.tasks.release(held.opener, reason)
        elif held.train.direction == ARR:
            self.outside.add(held.train)
            for activity in [
                activity for activity in self.tasks.started.values() if activity.train == held.train
            ]:
                self.tasks.release(activity, reason)
        else:
            self.tasks.contradictions.append(Contradiction(reason, held.train, site.name))


def _end_of(closer: Activity | None) -> int:
    return closer.end if closer else _STILL_THERE


# What has really happened by now: the plan's past, less whatever the events contradict.


class Past(NamedTuple):
    """It is of no use if there are ``contradictions``, which are between the reports themselves."""

    now: int
    started: dict[TrainTask, Activity]
    """The tasks that have started. Any other that the plan has before now is released."""
    assignment: dict[Wagon, TrainId | None]
    """By booked wagon, the train on which the plan sends it, if that still holds."""
    settled: set[Wagon]
    """The wagons that are sorted for that train, or left behind, for good."""
    stays: dict[tuple[str, TrainId], Stay]
    """By site and train, the stays on named tracks that have begun."""
    overdue: set[TrainId]
    """The trains that were due by now, but have found no track or cannot have been ready."""
    absent: frozenset[Shift]
    breaks: dict[Shift, Break]
    """Those that have begun."""
    contradictions: list[Contradiction]
    held: frozenset[Wagon] = frozenset()
    """Those of the ``settled`` wagons that are not sorted yet, but may not change trains."""

    def with_wagons_held(self) -> "Past":
        """For a re-plan in which every wagon keeps the train that the plan gives it."""
        held = frozenset(self.assignment.keys() - self.settled)
        return self._replace(settled=self.settled | held, held=held)


def find_past(plan: Plan, yard: Yard, now: int, absent: frozenset[Shift] = frozenset()) -> Past:
    """``yard`` is the plan's after some events, by which the ``absent`` shifts are not worked."""
    tasks = PastTasks(plan, yard, now)
    shifts, tracks = PastShifts(tasks, absent), PastTracks(tasks)
    if absent or not _only_later_arrivals_differ(plan.yard, yard, now):
        tasks.take_reports()
        shifts.release_the_absent()
        tasks.release_the_interrupted()
        tasks.release_the_dependent()
        # What one rule releases may hold a track for longer, or be what another task waited for.
        while not tasks.contradictions and (
            tasks.release_from_machines() or shifts.release_from_agents() or tracks.turn_one_away()
        ):
            tasks.release_the_dependent()
        stays = tracks.named
        overdue = tracks.outside | tasks.overdue_departures()
    else:
        stays, overdue = tracks.as_planned(), set()
    assignment, settled = tasks.assignment, tasks.settled_wagons()
    breaks = shifts.breaks_taken()
    faults = tasks.contradictions
    return Past(now, tasks.started, assignment, settled, stays, overdue, absent, breaks, faults)


def _only_later_arrivals_differ(before: Yard, after: Yard, now: int) -> bool:
    """The commonest events, which contradict nothing."""
    if (before.disruptions, before.wagons) != (after.disruptions, after.wagons):
        return False
    return before.times.keys() == after.times.keys() and all(
        time == after.times[train]
        or (train.direction == ARR and min(time, after.times[train]) >= now)
        for train, time in before.times.items()
    )
