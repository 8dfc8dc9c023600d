"""What a Gantt chart is made of, whichever library draws it."""

from collections.abc import Iterable
from typing import NamedTuple

from humpyard.yard.activity import Shift
from humpyard.yard.clock import Span
from humpyard.yard.parts import TrainId
from humpyard.yard.stays import colour

RETURN, TEAM = "return time", "several agents"


class Bar(NamedTuple):
    """``kind`` is its entry in the legend. It takes the ``level``-th of ``levels`` of its lane.

    A walk or a break has no train.
    """

    start: int
    end: int
    train: TrainId | None
    kind: str
    detail: str
    fault: bool = False
    level: int = 0
    levels: int = 1
    shifts: tuple[Shift, ...] = ()

    @property
    def team(self) -> bool:
        return len(self.shifts) > 1

    @property
    def text(self) -> str:
        """What is written on it, where there is room."""
        if self.train is None:
            return self.kind
        return "" if self.kind == RETURN else self.train.number


class Lane(NamedTuple):
    """One unit of a machine, one track or shift. ``hours`` are a shift's."""

    label: str
    group: str
    bars: list[Bar]
    closed: list[Span]
    hours: Span | None = None


class Gantt(NamedTuple):
    """``colours`` go by kind of bar; ``closed`` and ``fault`` say what those marks mean here."""

    title: str
    lanes: list[Lane]
    colours: dict[str, str]
    closed: str
    fault: str


def stacked(bars: Iterable[Bar], since: int, until: int) -> list[Bar]:
    """The bars in view. Those that overlap share their lane's height, so that none is hidden."""
    runs: list[list[Bar]] = []
    busy_until = 0
    for bar in sorted(bars, key=lambda bar: bar.start):
        if bar.start < until and bar.end > since:
            if not runs or bar.start >= busy_until:
                runs.append([])
                busy_until = bar.end
            runs[-1].append(bar)
            busy_until = max(busy_until, bar.end)
    placed = []
    for run in runs:
        levels = colour([(bar.start, bar.end) for bar in run])
        count = max(levels) + 1
        placed += [
            bar._replace(fault=bar.fault or count > 1, level=level, levels=count)
            for bar, level in zip(run, levels, strict=True)
        ]
    return placed


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
