"""A map of stations and segments, and the service asked of it. Times are slots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from humpyard.display import html_table
from humpyard.errors import Fault, InputError
from humpyard.line.inputs import tuple_of


@dataclass(frozen=True)
class Station:
    """A place at which trains stop.

    Parameters
    ----------
    name : str
        Unique within the network.
    big : bool, default True
        Fast trains may pass a station that is not big.
    capacity : int, default 1
        How many trains it holds, 0 or more.
    """

    name: str
    big: bool = field(default=True, kw_only=True)
    capacity: int = field(default=1, kw_only=True)


class Segment(NamedTuple):
    """A one-way track between two stations, which holds one train.

    Parameters
    ----------
    start, end : str
        The names of two different stations.
    time : int
        The fewest slots that it takes, 1 or more.
    """

    start: str
    end: str
    time: int


Place = Station | Segment


class Run(NamedTuple):
    """A train, and where it is in each slot."""

    train: str
    fast: bool
    places: Sequence[Place]


@dataclass(frozen=True, repr=False)
class Network:
    """A map of stations and segments, for ``timetable``.

    Parameters
    ----------
    stations : sequence of Station
        One or more.
    segments : sequence of Segment
        At most one from each station to each other.
    source : pathlib.Path, optional
        The file that was read, which no output may replace.

    Raises
    ------
    InputError
        With every fault found.

    Examples
    --------
    >>> from humpyard import line
    >>> line.Network([line.Station("A"), line.Station("B")], [line.Segment("A", "B", 2)])
    <Network: 2 stations, 1 segments>
    """

    stations: Sequence[Station]
    segments: Sequence[Segment]
    source: Path | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stations", tuple_of(self.stations, Station, "read_map"))
        object.__setattr__(self, "segments", tuple_of(self.segments, Segment, "read_map"))
        if not self.stations:
            raise InputError("there are no stations")
        if faults := [Fault(why) for _, why in map_faults(self.stations, self.segments)]:
            raise InputError(faults)

    @property
    def places(self) -> tuple[Place, ...]:
        """The stations, then the segments."""
        return (*self.stations, *self.segments)

    def _headline(self) -> str:
        return f"{len(self.stations)} stations, {len(self.segments)} segments"

    def __repr__(self) -> str:
        return f"<Network: {self._headline()}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        rows = []
        for station in self.stations:
            ways = [f"{way.end} ({way.time})" for way in self.segments if way.start == station.name]
            size = "big" if station.big else "small"
            rows.append((station.name, size, station.capacity, ", ".join(ways)))
        frame = pd.DataFrame(rows, columns=["station", "size", "capacity", "segments to"])
        return html_table(frame, self._headline())


@dataclass(frozen=True, kw_only=True)
class Service:
    """The fleet and the rules, as ``timetable`` describes them."""

    slow: int
    fast: int
    slots: int
    window: int
    journey: int
    dwell: int
    changes: int = 0
    sliding: bool = False
    max_delay: bool = False

    def __post_init__(self) -> None:
        least = {
            "slow": 0,
            "fast": 0,
            "slots": 1,
            "window": 1,
            "journey": 1,
            "dwell": 0,
            "changes": 0,
        }
        faults = [
            Fault(f"{name} must be a whole number, {bound} or more, not {getattr(self, name)}")
            for name, bound in least.items()
            if not _at_least(getattr(self, name), bound)
        ]
        if faults:
            raise InputError(faults)

    @property
    def windows(self) -> list[range]:
        starts = range(0, self.slots - self.window, 1 if self.sliding else self.window)
        return [range(start, start + self.window) for start in starts]


def map_faults(
    stations: Sequence[Station], segments: Sequence[Segment]
) -> Iterator[tuple[Place, str]]:
    names, ways = set(), set()
    for station in stations:
        if station.name in names:
            yield station, f"two stations are named {station.name!r}"
        if not _at_least(station.capacity, 0):
            yield station, f"the capacity of {station.name!r} must be a whole number, 0 or more"
        names.add(station.name)
    for segment in segments:
        what = f"the segment from {segment.start!r} to {segment.end!r}"
        if segment.start == segment.end or not names.issuperset(segment[:2]):
            yield segment, f"{what} must join two stations of the map"
        if segment[:2] in ways:
            yield segment, f"{what} is there twice"
        if not _at_least(segment.time, 1):
            yield segment, f"{what} must take a whole number of slots, 1 or more"
        ways.add(segment[:2])


def _at_least(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least
