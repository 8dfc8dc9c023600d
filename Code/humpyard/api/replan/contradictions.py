"""Events that cannot be true, given one another and what else has happened."""

from collections.abc import Sequence

from humpyard.errors import Fault
from humpyard.problem.rules import Rules
from humpyard.yard import events as kinds
from humpyard.yard.activity import Shift
from humpyard.yard.clock import show, to_minute
from humpyard.yard.completion import unlisted_tasks
from humpyard.yard.events import Event
from humpyard.yard.events.base import Problems, located
from humpyard.yard.events.changing import task_named
from humpyard.yard.parts import PASS
from humpyard.yard.past import Past
from humpyard.yard.past.tasks import Contradiction, started
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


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
        self.plan, self.yard, self.past, self.now = plan, yard, past, past.now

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
            case kinds.AgentAbsent() if Rules.of(self.plan).has_crews:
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
        for done in self.past.done.values():
            if done.train == train.id and done.end > train.last_minute:
                yield "time", f"{started(done)}, and is not over by then"

    def _extra_wagon(self, event: kinds.ExtraWagon) -> Problems:
        arrival = event.wagon.arrival
        for (train, task), done in self.past.done.items():
            counts_wagons = task.machine or task.minutes_per_wagon
            if train == arrival and counts_wagons and train in self.plan.yard.times:
                yield "wagon", f"{started(done)}, without this wagon"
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
        at_work = {shift for done in self.past.done.values() for shift in done.shifts}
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
