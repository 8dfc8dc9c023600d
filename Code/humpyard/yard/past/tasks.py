"""The tasks that have started, as the trains, the wagons and the machines allow."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import takewhile
from math import inf
from typing import NamedTuple

from humpyard.yard.activity import Activity
from humpyard.yard.clock import show, show_span
from humpyard.yard.completion import nearest_open, unlisted_tasks
from humpyard.yard.outages import lost_units
from humpyard.yard.parts import ARR, DEP, HUMP, Task, TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.stays import profile
from humpyard.yard.yard import Yard

Work = tuple[TrainId, Task]


class Contradiction(NamedTuple):
    """It is about a train, or else about a site."""

    message: str
    train: TrainId | None = None
    site: str | None = None


def started(done: Activity) -> str:
    return f"{done.task.machine or done.task.name} of {done.train} started at {show(done.start)}"


class PastTasks:
    """``done`` begins as the plan's past. What is reported is never released from it."""

    def __init__(self, plan: Plan, yard: Yard, now: int) -> None:
        self.plan, self.yard, self.now = plan, yard, now
        self.hump = yard.machine_task(HUMP)
        self.done: dict[Work, Activity] = {
            (done.train, done.task): done
            for done in plan.activities
            if (done.start < now or (yard.reported and self.is_reported(done)))
            and done.train in yard.times
        }
        self.unlisted = unlisted_tasks(plan.yard, plan.activities)
        self.contradictions: list[Contradiction] = []
        self.rides: dict[Wagon, TrainId | None] = {}
        self._unplaced: set[Wagon] = set()
        """The wagons that the plan gives no train that they can still take."""
        self._read_rides()

    def is_reported(self, done: Activity) -> bool:
        return (done.train, done.task.name) in self.yard.reported

    def release(self, done: Activity, reason: str) -> None:
        if self.is_reported(done):
            self.contradictions.append(Contradiction(f"{started(done)}, but {reason}", done.train))
        else:
            self.done.pop((done.train, done.task), None)

    def take_reports(self) -> None:
        """Give the reported tasks their true times, and the others those for their wagons."""
        yard = self.yard
        planned = {(a.train, a.task): a for a in self.plan.activities} if yard.reported else {}
        for (train, name), (start, end) in yard.reported.items():
            task = next(task for task in yard.tasks_of(train.direction) if task.name == name)
            done = planned.get((train, task), Activity(train, task, start))
            self.done[train, task] = replace(done, start=start, extra=end - start - task.duration)
        leaving: Counter[TrainId | None] = Counter()
        for wagon, ride in self.rides.items():
            leaving[ride] += wagon.count
        for (train, task), done in self.done.items():
            if task.minutes_per_wagon and not self.is_reported(done):
                own = yard.minutes_of(train, task)
                minutes = task.minutes_for(leaving[train]) if train.direction == DEP else own
                self.done[train, task] = replace(done, extra=minutes - task.duration)

    def release_the_interrupted(self) -> None:
        """Those that an outage meets, and those that lapse before their train now leaves."""
        losses, known = self.yard.disruptions, self.plan.yard.disruptions
        outages = {*losses.site_outages, *losses.machine_outages}
        outages -= {*known.site_outages, *known.machine_outages}
        units = set(losses.unit_outages) - set(known.unit_outages)
        for (train, task), done in list(self.done.items()):
            if self.is_reported(done):
                continue
            spans = [span for name, span in outages if name in (task.site, *task.machines)]
            if units and task.machines:
                held = self.plan.units[train, task]
                spans += [span for name, span, unit in units if held.get(name) == unit]
            lapses = task.validity is not None and done.end + task.validity < self.yard.times[train]
            if lapses or any(done.start < end and start < done.end for start, end in spans):
                del self.done[train, task]

    def release_the_dependent(self) -> None:
        """Those whose train had not come, or that wait for a task that had not ended."""
        yard = self.yard
        for train in (*yard.arrivals, *yard.through_trains):
            self._follow(train.id, train.minute)
        riders: dict[TrainId | None, list[Wagon]] = defaultdict(list)
        for wagon, ride in self.rides.items():
            riders[ride].append(wagon)
        witnessed = {train for train, _ in yard.reported}
        for departure in (train.id for train in yard.departures):
            ready = {wagon: self._sorted_at(wagon) for wagon in riders[departure]}
            if departure in witnessed:
                # Work on it is known to have begun, so it began without the wagons that came later.
                begun = min(done.start for key, done in self.done.items() if key[0] == departure)
                unlisted = takewhile(self.unlisted.__contains__, yard.tasks_of(DEP))
                begun -= sum(yard.minutes_of(departure, task) for task in unlisted)
                for wagon in [wagon for wagon, minute in ready.items() if minute > begun]:
                    self._unplace(wagon)
                    del ready[wagon]
            self._follow(departure, max(ready.values(), default=-inf))

    def release_from_machines(self) -> bool:
        """Release one task for which reported tasks and outages left no unit, if there is one."""
        yard = self.yard
        for machine in yard.machines if yard.reported or yard.disruptions.unit_outages else ():
            work = [done for done in self.done.values() if machine.name in done.task.machines]
            turns = {done: (done.start, done.end + machine.recovery) for done in work}
            loads = [(*span, 1) for span in turns.values()]
            for minute, load in profile([*loads, *lost_units(yard.disruptions, machine)]):
                if load > machine.units:
                    busy = [done for done, (start, end) in turns.items() if start <= minute < end]
                    last = max(busy, key=lambda done: (not self.is_reported(done), done.start))
                    others = "".join(f"; {started(done)}" for done in busy if done is not last)
                    self.release(last, f"no unit of {machine.name} was free{others}")
                    return True
        return False

    def settled_wagons(self) -> set[Wagon]:
        humped = {None, *(train for train, task in self.done if task == self.hump)}
        return {wagon for wagon in self.rides if wagon.arrival in humped} - self._unplaced

    def overdue_departures(self) -> set[TrainId]:
        """Those that were due by now, but whose work cannot have ended in time."""
        *_, last = (task for task in self.yard.tasks_of(DEP) if task not in self.unlisted)
        return {
            train.id
            for train in self.yard.departures
            if (time := self.yard.times[train.id]) < self.now
            and (not (done := self.done.get((train.id, last))) or done.end > time)
        }

    def _follow(self, train: TrainId, ready: float) -> None:
        """Go down a train's tasks, of which the first could start at ``ready``."""
        yard, before = self.yard, None
        for task in yard.tasks_of(train.direction):
            if done := self.done.get((train, task)):
                if done.start < ready:
                    self.release(done, self._not_ready(train, before))
                ready = done.end if (train, task) in self.done else inf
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
        if done := self.done.get((train, before)):
            return f"{before.name} runs {show_span(done.start, done.end)}; report that task too"
        return f"{before.name} cannot have ended by then; report that task too"

    def _sorted_at(self, wagon: Wagon) -> float:
        if wagon.arrival is None:
            return self.yard.opening
        hump = self.done.get((wagon.arrival, self.hump))
        return hump.end if hump else inf

    def _read_rides(self) -> None:
        yard = self.yard
        onward = {missed.wagon: missed.onward for missed in self.plan.missed}
        planned = {(wagon.id, wagon.arrival): wagon for wagon in self.plan.yard.wagons}
        for wagon in (wagon for wagon in yard.wagons if wagon.booked):
            if (old := planned.get((wagon.id, wagon.arrival))) is None:
                self._unplace(wagon)
                continue
            ride = onward.get(old, old.departure) if onward else old.departure
            if (ride and ride == wagon.departure) or (
                old.booked == wagon.booked and ride in (None, *yard.later_trains(wagon))
            ):
                self.rides[wagon] = ride
            else:
                self._unplace(wagon)

    def _unplace(self, wagon: Wagon) -> None:
        self.rides[wagon] = None
        self._unplaced.add(wagon)
