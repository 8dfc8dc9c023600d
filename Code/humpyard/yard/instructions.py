"""What a planner lays down for a task or a train, and what that means for each run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import datetime, time
from typing import Literal, NamedTuple

from humpyard.clock import DAY, Span, minute_of_day, show, to_datetime, to_minute
from humpyard.yard.parts import DEP, Language, Task, Train, TrainId

MAX_WAIT_COLUMN: dict[Language, str] = {"fr": "Delai max", "en": "Max wait"}

Term = Literal["earliest_start", "latest_end", "track", "roster"]
TERMS: tuple[Term, ...] = ("earliest_start", "latest_end", "track", "roster")


@dataclass(frozen=True)
class Instruction:
    """What a planner lays down for one task of a train. Every plan must obey it.

    Parameters
    ----------
    train : TrainId or str
        The ``id`` of a train, or a number for every run of that train. With the id of a
        pull-back, it holds if the plan makes that pull-back.
    task : str
        The task's name. ``"DEB"``, ``"FOR"`` or ``"DEG"`` stands for the task linked to it.
    earliest_start, latest_end : datetime.datetime or datetime.time, optional
        The task starts no sooner, and ends no later. A time of day is the first such at or after
        the train arrives or, for a departure, the last at or before it leaves. It stays where it
        is when an event moves the train.
    track : str, optional
        The train's track on the site of that task, from milestone 2. A site that does not name its
        tracks has those of the deliverable, such as ``"WPY_REC_3"``.
    roster : str, optional
        The only roster that does the task, at milestone 3.
    place : str, optional
        How messages name it. By default that is its row, or its position in the yard's list.

    Examples
    --------
    >>> import humpyard as hy
    >>> from dataclasses import replace
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> train = yard.arrivals[0]
    >>> too_soon = Instruction(train.id, "DEB", latest_end=train.time)
    >>> why = hy.solve(replace(yard, instructions=[too_soon])).explanation
    >>> why.conflicts[0].instructions
    ('instructions[0]',)
    """

    train: TrainId | str
    task: str
    _: KW_ONLY
    earliest_start: datetime | time | None = None
    latest_end: datetime | time | None = None
    track: str | None = None
    roster: str | None = None
    place: str = field(default="", compare=False, repr=False)


class Ruling(NamedTuple):
    """An instruction as it applies to one run of its train, with its times in minutes."""

    instruction: Instruction
    train: TrainId
    task: Task
    earliest_start: int | None
    latest_end: int | None

    def dated(self) -> Instruction:
        """The instruction for this run alone, with a date for each time."""
        start, end = self.earliest_start, self.latest_end
        return replace(
            self.instruction,
            train=self.train,
            earliest_start=None if start is None else to_datetime(start),
            latest_end=None if end is None else to_datetime(end),
        )

    def describe(self) -> str:
        """Its place, and what it asks."""
        instruction = self.instruction
        terms = []
        if self.earliest_start is not None:
            terms.append(f"to start no sooner than {show(self.earliest_start)}")
        if self.latest_end is not None:
            terms.append(f"to end by {show(self.latest_end)}")
        if instruction.track:
            terms.append(f"on track {instruction.track}")
        if instruction.roster:
            terms.append(f"done by roster {instruction.roster}")
        work = f"{task_words(self.task)} of {self.train}"
        return f"{instruction.place} wants {work} {', '.join(terms)}"


def task_words(task: Task) -> str:
    return task.machine or repr(task.name)


def max_wait_place(task: Task, lang: Language) -> str:
    """How messages name a task's greatest wait."""
    return f"{MAX_WAIT_COLUMN[lang]} of {task.name!r}"


def with_places(instructions: Sequence[Instruction]) -> tuple[Instruction, ...]:
    """Once one is added, those that are known by their position are numbered afresh."""
    if all(instruction.place for instruction in instructions):
        return tuple(instructions)
    placed = []
    for rank, instruction in enumerate(instructions):
        if not instruction.place or instruction.place.startswith("instructions["):
            instruction = replace(instruction, place=f"instructions[{rank}]")
        placed.append(instruction)
    return tuple(placed)


def task_called(tasks: Iterable[Task], written: object) -> Task | None:
    """Among the tasks of one kind of train: that of this name, or else that of this machine."""
    tasks = list(tasks)
    by_name = {task.machine: task for task in tasks if task.machine} | {t.name: t for t in tasks}
    return by_name.get(written) if isinstance(written, str) else None


class Runs:
    """Finds the trains and the tasks that instructions name."""

    def __init__(
        self, trains: Iterable[Train], tasks: Sequence[Task], pull_backs: Mapping[TrainId, Train]
    ) -> None:
        self._tasks = tasks
        self.pull_backs = pull_backs
        # A pull-back has only its label, since its number could be a train's.
        self._named: dict[TrainId | str, list[Train]] = {
            name: [window] for name, window in pull_backs.items()
        }
        for train in trains:
            self._named[train.id] = [train]
            self._named.setdefault(train.id.number, []).append(train)

    def trains_of(self, instruction: Instruction) -> list[Train]:
        return self._named.get(instruction.train, [])

    def work_of(self, instruction: Instruction) -> list[tuple[Train, Task]]:
        """An arrival and a departure may share a number, and then the task tells which is meant."""
        work = []
        for train in self.trains_of(instruction):
            tasks = (task for task in self._tasks if task.direction == train.id.direction)
            if task := task_called(tasks, instruction.task):
                work.append((train, task))
        return work

    def rulings_of(self, instruction: Instruction) -> list[Ruling]:
        rulings = []
        for train, task in self.work_of(instruction):
            start = _minute_for(train, instruction.earliest_start)
            end = _minute_for(train, instruction.latest_end)
            rulings.append(Ruling(instruction, train.id, task, start, end))
        return rulings


def _minute_for(train: Train, when: datetime | time | None) -> int | None:
    if when is None:
        return None
    if isinstance(when, datetime):
        return to_minute(when)
    if train.id.direction == DEP:
        return train.minute - (train.minute - minute_of_day(when)) % DAY
    return train.minute + (minute_of_day(when) - train.minute) % DAY


def open_minutes(closed: Iterable[Span], since: int, until: int) -> int:
    """Those of a period that are in none of the closures, which are in order and may overlap."""
    minutes = 0
    for start, end in closed:
        minutes += max(0, min(start, until) - since)
        since = max(since, end)
    return minutes + max(0, until - since)


def soonest_start(tasks: Iterable[Task], task: Task, now: int, begun: Mapping[Task, int]) -> int:
    """When one of a train's tasks could start, given the ends of those that have ``begun``.

    A re-plan is not held to a latest time that is sooner than this: the past has broken it.
    """
    ready = now
    for earlier in tasks:
        if earlier.order < task.order:
            ready = max(now, begun[earlier]) if earlier in begun else ready + earlier.duration
    return ready
