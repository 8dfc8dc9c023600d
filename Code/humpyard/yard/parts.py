"""The parts of a yard, as its workbook lists them. Durations are minutes; Monday is weekday 1."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Final, Literal, NamedTuple, Self

from humpyard.yard.clock import DAY, WEEK, Span, daily_span, midnight, to_minute

Direction = Literal["ARR", "DEP"]
ARR: Final = "ARR"
DEP: Final = "DEP"

HUMP: Final = "DEB"
FORM: Final = "FOR"
PULL: Final = "DEG"
MACHINES: Final = (HUMP, FORM, PULL)


@dataclass(frozen=True)
class Closure:
    """A closure that recurs every week. An end at or before the start is on the next day."""

    weekday: int
    start: time
    end: time

    def spans(self, since: int, until: int) -> list[Span]:
        """Its occurrences that overlap ``[since, until)``."""
        start, end = daily_span(self.start, self.end)
        first_day = since // WEEK * WEEK - WEEK + (self.weekday - 1) * DAY
        days = range(first_day, until - start, WEEK)
        return [(day + start, day + end) for day in days if day + end > since]

    def __str__(self) -> str:
        return f"({self.weekday},{self.start:%H:%M}-{self.end:%H:%M})"


@dataclass(frozen=True)
class Site:
    name: str
    tracks: int
    closures: tuple[Closure, ...] = ()


@dataclass(frozen=True)
class Machine:
    """``name`` is DEB, FOR or DEG."""

    name: str
    duration: int
    closures: tuple[Closure, ...] = ()
    description: str = ""


@dataclass(frozen=True)
class Task:
    """A task that every arrival, or every departure, goes through."""

    direction: Direction
    order: int
    name: str
    duration: int
    site: str
    machine: str | None = None


@dataclass(frozen=True)
class Cycle:
    """A shift's hours. An end at or before the start is on the next day."""

    start: time
    end: time

    def span(self, day: date) -> Span:
        start, end = daily_span(self.start, self.end)
        return midnight(day) + start, midnight(day) + end

    def __str__(self) -> str:
        return f"{self.start:%H:%M}-{self.end:%H:%M}"


@dataclass(frozen=True)
class Roster:
    """At most ``agents`` shifts a day over all its cycles, on the sites that it knows."""

    name: str
    weekdays: tuple[int, ...]
    agents: int
    cycles: tuple[Cycle, ...]
    sites: tuple[str, ...]


class TrainId(NamedTuple):
    """What names a train. It stays the same when the train runs late."""

    number: str
    day: date
    direction: Direction

    @property
    def label(self) -> str:
        return f"{self.number}#{self.day:%d/%m/%Y}#{self.direction[0]}"

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Train:
    """A train and when it arrives or leaves."""

    id: TrainId
    time: datetime

    @classmethod
    def arrival(cls, number: str | int, time: datetime) -> Self:
        return cls(TrainId(str(number), time.date(), ARR), time)

    @classmethod
    def departure(cls, number: str | int, time: datetime) -> Self:
        return cls(TrainId(str(number), time.date(), DEP), time)

    @property
    def minute(self) -> int:
        return to_minute(self.time)


@dataclass(frozen=True)
class Wagon:
    """A wagon's connection from one train to another, each given by its ``id``."""

    id: str
    arrival: TrainId
    departure: TrainId


@dataclass(frozen=True)
class Disruptions:
    """Dated losses. They come from events, not from the workbook."""

    site_outages: tuple[tuple[str, Span], ...] = ()
    machine_outages: tuple[tuple[str, Span], ...] = ()
    lost_tracks: tuple[tuple[str, Span, int], ...] = ()
    absences: tuple[tuple[str, date], ...] = ()
    """One entry for each agent of a roster who is absent on a day."""
