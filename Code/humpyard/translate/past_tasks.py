"""The tasks that have started, as the trains, the wagons, the machines and the agents allow."""

from collections import Counter, defaultdict
from collections.abc import Container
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
    REP,
    Task,
    TrainId,
    Wagon,
    lost_units,
)
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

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

    def __init__(self, plan: Plan, yard: Yard, now: int, abandoned: Container[TrainId]) -> None:
        self.plan, self.yard, self.now = plan, yard, now
        self.hump = yard.machine_task(HUMP)
        self._hump_again = next((t for t in yard.tasks_of(REP) if t.machine == HUMP), self.hump)
        self._pull_back_of = {(row.wagon, row.arrival): row.pull_back for row in plan.mixed}
        self.started: dict[TrainTask, Activity] = {
            (activity.train, activity.task): activity
            for activity in plan.activities
            if (activity.start < now or (yard.reported and self.is_reported(activity)))
            and (activity.train in yard.times or activity.train in yard.pull_backs)
            and activity.train not in abandoned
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
        for train in (*yard.arrivals, *yard.through_trains, *yard.pull_backs.values()):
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
                    self.unplace(wagon)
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
        wagons = {wagon for wagon in self.assignment if wagon.arrival in humped} - self._unplaced
        if self._pull_back_of:
            return {wagon for wagon in wagons if not wagon.arrival or self.delivery(wagon)}
        return wagons

    def mixed_by(self, wagon: Wagon) -> Activity | None:
        """The task that has sent a row to the mixing track, if one has."""
        if wagon.arrival is None or (wagon.id, wagon.arrival) not in self._pull_back_of:
            return None
        return self.started.get((wagon.arrival, self.hump))

    def delivery(self, wagon: Wagon) -> Activity | None:
        """The task on the hump that has sent a row to its train, if one has."""
        if wagon.arrival is None or not (hump := self.started.get((wagon.arrival, self.hump))):
            return None
        if (pull_back := self._pull_back_of.get((wagon.id, wagon.arrival))) is None:
            return hump
        again = self.started.get((pull_back, self._hump_again))
        return again if again and again.start >= hump.end else None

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
        if before is None and train.direction == REP:
            return "its window had not opened"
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
        delivery = self.delivery(wagon)
        return delivery.end if delivery else inf

    def _read_assignment(self) -> None:
        yard = self.yard
        onward = {missed.wagon: missed.onward for missed in self.plan.missed}
        planned = {(wagon.id, wagon.arrival): wagon for wagon in self.plan.yard.wagons}
        for wagon in (wagon for wagon in yard.wagons if wagon.booked):
            if (old := planned.get((wagon.id, wagon.arrival))) is None:
                self.unplace(wagon)
                continue
            train_taken = onward.get(old, old.departure) if onward else old.departure
            if (train_taken and train_taken == wagon.departure) or (
                old.booked == wagon.booked and train_taken in (None, *yard.later_trains(wagon))
            ):
                self.assignment[wagon] = train_taken
            else:
                self.unplace(wagon)

    def unplace(self, wagon: Wagon) -> None:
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
