"""Events that cannot be true, given what the plan says was done before now."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from humpyard.errors import Fault
from humpyard.problem.loads import overloads
from humpyard.problem.rules import Rules
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.clock import show, show_span, to_minute
from humpyard.yard.events import (
    AgentAbsent,
    CancelledArrival,
    Event,
    LateArrival,
    MovedDeparture,
    Outage,
    TracksLost,
    apply_events,
)
from humpyard.yard.events.base import Problems, located
from humpyard.yard.events.works import period
from humpyard.yard.plan import Plan


def contradictions(plan: Plan, now: int, events: Sequence[Event]) -> Iterator[Fault]:
    past = _Past(plan, now, events)
    for index, event in enumerate(events):
        for problem in past.objects_to(event):
            yield located(event, index, *problem)


class _Past:
    def __init__(self, plan: Plan, now: int, events: Sequence[Event]) -> None:
        self.plan, self.yard, self.now, self.events = plan, plan.yard, now, events
        self.rules = Rules.of(plan)
        self.past = [done for done in plan.activities if done.start < now]
        self.last_word = {e.train: e for e in events if isinstance(e, LateArrival | MovedDeparture)}
        self.absent: Counter[object] = Counter()

    def objects_to(self, event: Event) -> Problems:
        match event:
            case LateArrival() if self.last_word[event.train] is event:
                yield from self._late(event)
            case MovedDeparture() if self.last_word[event.train] is event:
                yield from self._moved(event)
            case CancelledArrival():
                if work := [done for done in self.past if done.train == event.train]:
                    yield "train", f"the train has already come: {_started(work[0])}"
            case Outage():
                yield from self._outage(event)
            case TracksLost():
                if crowd := self._crowding(event.site, *period(event)):
                    yield "start", f"trains stood on those tracks: {crowd}"
            case AgentAbsent():
                yield from self._absence(event)

    def _late(self, event: LateArrival) -> Problems:
        if work := [done for done in self.past if done.train == event.train]:
            tasks = self.yard.tasks_of(event.train.direction)
            unlisted = sum(
                self.yard.minutes_of(event.train, task)
                for task in tasks
                if task.order < work[0].task.order
            )
            if to_minute(event.time) + unlisted > work[0].start:
                yield "time", f"the train has already come: {_started(work[0])}"
        new, old = to_minute(event.time), self.yard.times[event.train]
        if new < old and (crowd := self._crowding(self.yard.reception.name, new, old)):
            yield "time", f"no track was free for the train then: {crowd}"

    def _moved(self, event: MovedDeparture) -> Problems:
        old, new = self.yard.times[event.train], to_minute(event.time)
        busy = [done for done in self.past if done.train == event.train and done.end > new]
        if old != new and old < self.now:
            yield "train", f"the train has already left, at {show(old)}"
        elif old != new and new < self.now:
            yield "time", f"the train is still in the yard at {show(self.now)}, which is later"
        elif busy:
            yield "time", f"{_started(busy[-1])} and lasts until {show(busy[-1].end)}"

    def _outage(self, event: Outage) -> Problems:
        start, end = period(event)
        work = [
            done for done in self.past if event.resource in (*done.task.machines, done.task.site)
        ]
        if clashes := [done for done in work if done.start < end and start < done.end]:
            last = max(clashes, key=lambda done: done.end)
            advice = f"start the outage at {show(last.end)} or later"
            yield "start", f"{_started(last)}; a task is never interrupted, so {advice}"

    def _crowding(self, site: str, start: int, end: int) -> str | None:
        """The trains on a site, if it had more of them than tracks then, and before now."""
        if start >= self.now or not self.rules.counts_tracks:
            return None
        after = replace(self.plan, yard=apply_events(self.yard, self.events))
        stays = [stay for stay in after.stays if stay.site == site]
        spans, lost = [(stay.start, stay.end) for stay in stays], after.yard.lost_tracks(site)
        for first, last in overloads(spans, after.yard.site(site).tracks, lost):
            first, last = max(first, start), min(last, end, self.now)
            trains = [s.train.label for s in stays if max(s.start, first) < min(s.end, last)]
            if trains:
                return f"{site} held {', '.join(trains)} from {show_span(first, last)}"
        return None

    def _absence(self, event: AgentAbsent) -> Problems:
        if not self.rules.has_crews:
            return
        day = event.day, event.roster
        self.absent[day] += 1
        begun = {done.shift for done in self.past if done.shift and done.shift[:2] == day}
        agents = self.yard.agents_on(self.yard.roster(event.roster), event.day)
        shift = Shift(*day, event.shift) if event.shift else None
        if shift and shift not in self.plan.by_shift:
            known = [named.label for named in self.plan.by_shift if named[:2] == day] or ["none"]
            yield "shift", f"the plan has no such shift; on that day it has {', '.join(known)}"
        elif shift and shift in begun:
            yield "shift", f"this agent has come to work: {_started(self.plan.by_shift[shift][0])}"
        elif begun and len(begun) > agents - self.absent[day]:
            yield "roster", f"{len(begun)} of its {agents} agents have come to work on that day"


def _started(done: Activity) -> str:
    return f"{done.task.machine or done.task.name} of {done.train} started at {show(done.start)}"
