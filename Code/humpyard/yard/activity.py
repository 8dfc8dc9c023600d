"""What a plan is made of."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from humpyard.yard.parts import Task, TrainId, Wagon


class Shift(NamedTuple):
    """One agent's shift: the roster's ``number``-th that starts on ``day``."""

    day: date
    roster: str
    number: int

    @property
    def label(self) -> str:
        return f"{self.roster}_{self.number}_{self.day:%d/%m/%Y}"


@dataclass(frozen=True)
class Activity:
    """One task of one train, placed in time."""

    train: TrainId
    task: Task
    start: int
    shift: Shift | None = None
    implied: bool = field(default=False, compare=False)
    """True if the plan gave machine tasks only, and this one was fitted between them."""

    @property
    def end(self) -> int:
        return self.start + self.task.duration


@dataclass(frozen=True)
class Missed:
    """A wagon that misses its connection: it leaves on ``onward``, or is left behind."""

    wagon: Wagon
    onward: TrainId | None = None


@dataclass(frozen=True)
class Violation:
    """A broken rule. Rule 0 is the plan's own consistency: unknown, missing or repeated tasks."""

    rule: int
    message: str
    train: str | None = None
    time: datetime | None = None

    def __str__(self) -> str:
        when = f"{self.time:%d/%m/%Y %H:%M}" if self.time else None
        place = ", ".join(part for part in (f"rule {self.rule}", self.train, when) if part)
        return f"{place}: {self.message}"
