"""Edits that lift or ease the planner's instructions, each of which is known by its place."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time

from humpyard.clock import DAY, WEEK, show_time, to_datetime
from humpyard.scheduling.parts import NEVER
from humpyard.yard.edits import Change, Draft, Edit, Remedy, edited
from humpyard.yard.instructions import (
    TERMS,
    Instruction,
    Ruling,
    Term,
    max_wait_place,
    task_words,
)
from humpyard.yard.parts import ARR, DEP, Task, Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.rules import minutes_waited
from humpyard.yard.validation.traffic import LONGEST_LULL_DAYS
from humpyard.yard.words import count, listed, stamp
from humpyard.yard.yard import Yard


def places_of(yard: Yard) -> list[str]:
    """Those of the instructions and the greatest waits that bear on some train."""
    places = [i.place for i in yard.instructions if yard.runs.work_of(i)]
    directions = {train.direction for train in yard.times}
    for task in yard.tasks:
        if task.max_wait is not None and task.direction in directions:
            places.append(max_wait_place(task, yard.lang))
    return list(dict.fromkeys(places))


def rulings_at(yard: Yard, place: str) -> list[Ruling]:
    instructions = (i for i in yard.instructions if i.place == place)
    return [ruling for i in instructions for ruling in yard.runs.rulings_of(i)]


def _run(yard: Yard, train: TrainId) -> Train:
    """A train, or the window of a pull-back."""
    return yard.pull_backs.get(train) or yard.by_id[train]


def _limited_at(yard: Yard, place: str) -> list[Task]:
    """An arrival's task may be named like a through train's."""
    limited = (task for task in yard.tasks if task.max_wait is not None)
    return [task for task in limited if max_wait_place(task, yard.lang) == place]


@dataclass(frozen=True)
class Instructed(Edit):
    """As for any limit, applying it lifts it, and describing it states it."""

    place: str

    def apply(self, draft: Draft) -> None:
        draft.instructions = [i for i in draft.instructions if i.place != self.place]
        for rank, task in enumerate(draft.tasks):
            if max_wait_place(task, draft.before.lang) == self.place:
                draft.tasks[rank] = replace(task, max_wait=None)

    def describe(self, yard: Yard) -> str:
        stated = [ruling.describe() for ruling in rulings_at(yard, self.place)]
        for task in _limited_at(yard, self.place):
            stated.append(f"the {self.place} is {count(task.max_wait or 0, 'minute')}")
        return listed(stated)


def with_only(yard: Yard, places: Container[str]) -> Yard:
    """The yard with no instruction, and no greatest wait, but these."""
    lifted = [Instructed(place) for place in places_of(yard) if place not in places]
    return edited(yard, lifted) if lifted else yard


def moved_to(plan: Plan, yard: Yard) -> Plan:
    """The same plan for a variant of its yard, whose tasks may allow other waits."""
    if plan.yard.tasks == yard.tasks:
        return replace(plan, yard=yard)
    same = dict(zip(plan.yard.tasks, yard.tasks, strict=True))
    activities = (replace(activity, task=same[activity.task]) for activity in plan.activities)
    marks = (replace(mark, task=same[mark.task]) for mark in plan.marks)
    return replace(plan, yard=yard, activities=tuple(activities), marks=tuple(marks))


@dataclass(frozen=True)
class Easing:
    """One way in which an instruction may give: by so many minutes or, with 1, altogether.

    The ``term`` is None for a task's greatest wait.
    """

    yard: Yard
    place: str
    term: Term | None

    @property
    def most(self) -> int:
        """Beyond this, the instruction no longer binds."""
        yard = self.yard
        if self.term is None:
            return yard.last_minute - yard.trains[0].minute
        if self._is_daily:
            return self._until_the_day_turns() + 1
        amounts = [1]
        for _, train, _, start, end in rulings_at(yard, self.place):
            if self.term == "earliest_start" and start is not None:
                long_before = min(yard.opening, yard.first_minute) - WEEK
                first = long_before if train.direction == DEP else _run(yard, train).minute
                amounts.append(start - first)
            elif self.term == "latest_end" and end is not None:
                last = yard.last_minute if train.direction == ARR else _run(yard, train).last_minute
                amounts.append(last - end)
        return max(amounts)

    def edit(self, amount: int) -> Remedy:
        if self.term is None:
            return LengthenWait(self.place, amount)
        if self.term in ("track", "roster"):
            return DropTerm(self.place, self.term)
        if not self._is_daily:
            return MoveTime(self.place, self.term, amount)
        if amount >= self.most:
            return SetTimeOfDay(self.place, self.term, None)
        minute = getattr(rulings_at(self.yard, self.place)[0], self.term)
        minute += amount if self.term == "latest_end" else -amount
        return SetTimeOfDay(self.place, self.term, to_datetime(minute).time())

    @property
    def _is_daily(self) -> bool:
        """Whether it is a time of day in a standard week, which cannot be given a date instead."""
        if not self.yard.repeats or self.term is None:
            return False
        instruction = rulings_at(self.yard, self.place)[0].instruction
        return isinstance(getattr(instruction, self.term), time)

    def _until_the_day_turns(self) -> int:
        """The most minutes by which a time of day can give before it means another day's."""
        amounts = []
        for _, train, _, start, end in rulings_at(self.yard, self.place):
            first = _run(self.yard, train).minute - (DAY - 1 if train.direction == DEP else 0)
            if self.term == "earliest_start" and start is not None:
                amounts.append(start - first)
            elif self.term == "latest_end" and end is not None:
                amounts.append(first + DAY - 1 - end)
        return min(amounts)

    def needed_by(self, plan: Plan) -> int:
        """An amount that is enough for a plan."""
        if self.term in ("track", "roster"):
            return 1
        work = {(a.train, a.task.name): a for a in plan.all_activities}
        amounts = [0]
        for task in _limited_at(self.yard, self.place):
            for (train, name), activity in work.items():
                if (train.direction, name) == (task.direction, task.name):
                    amounts.append(minutes_waited(plan.yard, activity) - (task.max_wait or 0))
        for _, train, task, start, end in rulings_at(self.yard, self.place):
            # A pull-back need not be made.
            if (train, task.name) not in work:
                continue
            if self.term == "earliest_start" and start is not None:
                amounts.append(start - work[train, task.name].start)
            elif self.term == "latest_end" and end is not None:
                amounts.append(work[train, task.name].end - end)
        return max(amounts)


def easings_of(yard: Yard, place: str) -> Iterator[Easing]:
    if _limited_at(yard, place):
        yield Easing(yard, place, None)
    instructions = [ruling.instruction for ruling in rulings_at(yard, place)]
    for term in TERMS:
        if any(getattr(instruction, term) is not None for instruction in instructions):
            yield Easing(yard, place, term)


@dataclass(frozen=True)
class MoveTime(Remedy):
    """An earliest start comes so many minutes sooner, or a latest end later, for every run."""

    place: str
    term: Term
    minutes: int

    def apply(self, draft: Draft) -> None:
        instructions: list[Instruction] = []
        for instruction in draft.instructions:
            if instruction.place == self.place:
                rulings = draft.before.runs.rulings_of(instruction)
                instructions += [self._moved(ruling, draft.before).dated() for ruling in rulings]
            else:
                instructions.append(instruction)
        draft.instructions = instructions

    def describe(self, yard: Yard) -> str:
        before, after = self._times(yard)
        verb = "start from" if self.term == "earliest_start" else "end by"
        times = f"{show_time(after)} instead of {show_time(before)}"
        first, *others = rulings_at(yard, self.place)
        if others and not isinstance(getattr(first.instruction, self.term), datetime):
            way = "sooner" if self.term == "earliest_start" else "later"
            times = (
                f"{after:%H:%M} instead of {before:%H:%M}, {count(self.minutes, 'minute')} {way}"
            )
        return f"in {self.place}, let {_work_at(yard, self.place)} {verb} {times}"

    def change(self, yard: Yard) -> Change:
        before, after = self._times(yard)
        return Change(self.term, self.place, stamp(before), stamp(after))

    def _times(self, yard: Yard) -> tuple[datetime, datetime]:
        """Those of the first run, before and after."""
        ruling = rulings_at(yard, self.place)[0]
        moved = self._moved(ruling, yard)
        return to_datetime(getattr(ruling, self.term)), to_datetime(getattr(moved, self.term))

    def _moved(self, ruling: Ruling, yard: Yard) -> Ruling:
        # A yard takes a time that is any further from its train for a mistyped year.
        due, reach = _run(yard, ruling.train).minute, LONGEST_LULL_DAYS * DAY
        if self.term == "earliest_start" and ruling.earliest_start is not None:
            start = max(ruling.earliest_start - self.minutes, due - reach)
            return ruling._replace(earliest_start=start)
        if self.term == "latest_end" and ruling.latest_end is not None:
            return ruling._replace(latest_end=min(ruling.latest_end + self.minutes, due + reach))
        return ruling


@dataclass(frozen=True)
class SetTimeOfDay(Remedy):
    """An earliest start or a latest end that is a time of day gets another, or with None goes."""

    place: str
    term: Term
    when: time | None

    def apply(self, draft: Draft) -> None:
        for rank, instruction in enumerate(draft.instructions):
            if instruction.place == self.place and self.term == "earliest_start":
                draft.instructions[rank] = replace(instruction, earliest_start=self.when)
            elif instruction.place == self.place:
                draft.instructions[rank] = replace(instruction, latest_end=self.when)

    def describe(self, yard: Yard) -> str:
        _, _, before, after = self.change(yard)
        verb = "start from" if self.term == "earliest_start" else "end by"
        if after is None:
            return (
                f"in {self.place}, no longer ask that {_work_at(yard, self.place)} {verb} {before}"
            )
        return (
            f"in {self.place}, let {_work_at(yard, self.place)} {verb} {after} instead of {before}"
        )

    def change(self, yard: Yard) -> Change:
        before = getattr(rulings_at(yard, self.place)[0].instruction, self.term)
        after = None if self.when is None else f"{self.when:%H:%M}"
        return Change(self.term, self.place, f"{before:%H:%M}", after)


def until_an_end_slips(yard: Yard) -> int:
    """The least delay at which a standard week's latest end comes to mean a day later."""
    if not yard.repeats:
        return NEVER
    delays = [NEVER]
    for rulings in yard.rulings.values():
        for instruction, train, _, _, end in rulings:
            if train.direction == DEP and end and isinstance(instruction.latest_end, time):
                delays.append(end + DAY - yard.times[train])
    return min(delays)


@dataclass(frozen=True)
class DropTerm(Remedy):
    """For a track or a roster."""

    place: str
    term: Term

    def apply(self, draft: Draft) -> None:
        for rank, instruction in enumerate(draft.instructions):
            if instruction.place == self.place and self.term == "track":
                draft.instructions[rank] = replace(instruction, track=None)
            elif instruction.place == self.place:
                draft.instructions[rank] = replace(instruction, roster=None)

    def describe(self, yard: Yard) -> str:
        work, name = _work_at(yard, self.place), self.change(yard).before
        return f"in {self.place}, let {work} have another {self.term} than {name}"

    def change(self, yard: Yard) -> Change:
        instruction = rulings_at(yard, self.place)[0].instruction
        return Change(self.term, self.place, getattr(instruction, self.term), None)


@dataclass(frozen=True)
class LengthenWait(Remedy):
    place: str
    minutes: int

    def apply(self, draft: Draft) -> None:
        limited = _limited_at(draft.before, self.place)
        for rank, task in enumerate(draft.tasks):
            if task in limited:
                draft.tasks[rank] = replace(task, max_wait=(task.max_wait or 0) + self.minutes)

    def describe(self, yard: Yard) -> str:
        _, _, before, after = self.change(yard)
        return f"make the {self.place} {after} minutes instead of {before}"

    def change(self, yard: Yard) -> Change:
        before = _limited_at(yard, self.place)[0].max_wait or 0
        return Change("max_wait", self.place, before, before + self.minutes)


def _work_at(yard: Yard, place: str) -> str:
    first, *others = rulings_at(yard, place)
    train = f"every run of {first.train.number}" if others else first.train.label
    return f"{task_words(first.task)} of {train}"
