"""A map of stations and segments, and the service asked of it. Times are slots."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from humpyard.errors import Fault, InputError
from humpyard.io.book import Faults
from humpyard.io.cells import tidy
from humpyard.io.files import FilePath
from humpyard.io.text import as_path, read_text
from humpyard.line.results import tuple_of
from humpyard.results import html_table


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


Location = Station | Segment


class TimetabledRun(NamedTuple):
    """A train, and where it is in each slot."""

    train: str
    fast: bool
    places: Sequence[Location]


def label(place: Location) -> str:
    return place.name if isinstance(place, Station) else f"{place.start} > {place.end}"


def stays_of(run: TimetabledRun) -> Iterator[tuple[Location, range]]:
    """Each place that the train comes to, with the slots for which it stays there."""
    start = 0
    for place, stay in groupby(run.places):
        slots = range(start, start + len(list(stay)))
        yield place, slots
        start = slots.stop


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
    def places(self) -> tuple[Location, ...]:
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
) -> Iterator[tuple[Location, str]]:
    names, ways = set(), set()
    for station in stations:
        if station.name in names:
            yield station, f"two stations are named {station.name!r}"
        if not _at_least(station.capacity, 0):
            yield station, f"the capacity of {station.name!r} must be a whole number, 0 or more"
        names.add(station.name)
    for segment in segments:
        what = f"the segment from {segment.start!r} to {segment.end!r}"
        way = segment.start, segment.end
        if segment.start == segment.end or not names.issuperset(way):
            yield segment, f"{what} must join two stations of the map"
        if way in ways:
            yield segment, f"{what} is there twice"
        if not _at_least(segment.time, 1):
            yield segment, f"{what} must take a whole number of slots, 1 or more"
        ways.add(way)


def _at_least(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least


# Read a map: one line a station.


_TOKEN = re.compile(
    r"(?P<to>\d{1,9}):(?P<time>\d{1,9})|(?P<size>[BS])|#(?P<capacity>\d{1,9})|@(?P<name>.+)",
    re.IGNORECASE | re.ASCII,
)
_EXPECTED = "expected station:slots, B, S, #capacity or @name (with no space in it)"


def read_map(path: FilePath) -> Network:
    """Read a map of stations.

    Parameters
    ----------
    path : str or os.PathLike
        A text file with a line for each station, made of ``station:slots``, ``B`` or ``S``,
        ``#capacity`` and ``@name``. Stations are numbered from 1 in the order of their lines; blank
        lines do not count.

    Returns
    -------
    Network
        The stations and the segments between them.

    Raises
    ------
    InputError
        With the faults found, each by its line.
    """
    file, faults = as_path(path), Faults()
    stations: list[Station] = []
    ways: list[tuple[int, str, re.Match[str]]] = []
    # Lines are kept by a place's identity, since two lines may describe equal places.
    lines: dict[int, str] = {}
    for number, text in enumerate(read_text(file).split("\n"), 1):
        line, tokens = f"line {number}", str(tidy(text)).split()
        given: dict[str | None, str] = {}
        for token in tokens:
            if not (match := _TOKEN.fullmatch(token)):
                faults.append(Fault(_EXPECTED, file.name, line, token))
            elif match["to"]:
                ways.append((len(stations), line, match))
            elif (kind := match.lastgroup or "") in given:
                faults.append(Fault(f"the {kind} is given twice", file.name, line, token))
            else:
                given[kind] = match[kind]
        if tokens:
            big = given.get("size", "B").upper() == "B"
            capacity = int(given.get("capacity", 1))
            name = given.get("name", str(len(stations) + 1))
            stations.append(Station(name, big=big, capacity=capacity))
            lines[id(stations[-1])] = line
    segments = []
    for start, line, way in ways:
        if 1 <= int(way["to"]) <= len(stations):
            end = stations[int(way["to"]) - 1]
            segments.append(Segment(stations[start].name, end.name, int(way["time"])))
            lines[id(segments[-1])] = line
        else:
            why = f"there is no such station; they are numbered from 1 to {len(stations)}"
            faults.append(Fault(why, file.name, line, way[0]))
    faults.extend(
        Fault(why, file.name, lines[id(at)]) for at, why in map_faults(stations, segments)
    )
    faults.raise_any()
    if not stations:
        raise InputError(Fault("there are no stations", file.name))
    return Network(stations, segments, source=file.resolve())


# Check a timetable against the rules of the service.


def violations(network: Network, service: Service, runs: Sequence[TimetabledRun]) -> list[str]:
    if found := list(_fleet(network, service, runs)):
        return found
    for run in runs:
        found += [*_moves(network, run), *_stays(service, run)]
    return [*found, *_capacities(runs), *_journeys(network, service, runs)]


def _fleet(network: Network, service: Service, runs: Sequence[TimetabledRun]) -> Iterator[str]:
    fast = sum(run.fast for run in runs)
    if (len(runs) - fast, fast) != (service.slow, service.fast):
        yield f"fleet: there are {len(runs) - fast} slow and {fast} fast trains"
    for run in runs:
        if len(run.places) != service.slots or not set(run.places) <= set(network.places):
            yield f"place: {run.train} is not somewhere on the map in every slot"


def _moves(network: Network, run: TimetabledRun) -> Iterator[str]:
    small = {station.name for station in network.stations if not station.big}
    for slot, (here, there) in enumerate(pairwise(run.places), 1):
        leaves = here.name if isinstance(here, Station) else here.end
        enters = there.name if isinstance(there, Station) else there.start
        if here != there and leaves != enters:
            yield f"move: {run.train} jumps from {label(here)} to {label(there)} in slot {slot}"
        elif here != there and type(here) is type(there) and not (run.fast and leaves in small):
            yield f"stop: {run.train} passes {leaves} in slot {slot}"


def _stays(service: Service, run: TimetabledRun) -> Iterator[str]:
    for place, slots in stays_of(run):
        least = place.time if isinstance(place, Segment) else service.dwell
        where = f"{run.train} is at {label(place)} for {len(slots)} slots from slot {slots.start}"
        if len(slots) < least and slots.start > 0 and slots.stop < service.slots:
            yield f"minimum: {where}"
        if service.max_delay and isinstance(place, Segment) and len(slots) > 2 * least:
            yield f"delay: {where}"


def _capacities(runs: Sequence[TimetabledRun]) -> Iterator[str]:
    held = Counter(spot for run in runs for spot in enumerate(run.places))
    for (slot, place), trains in held.items():
        if trains > (place.capacity if isinstance(place, Station) else 1):
            yield f"capacity: {trains} trains are at {label(place)} in slot {slot}"


def _journeys(network: Network, service: Service, runs: Sequence[TimetabledRun]) -> Iterator[str]:
    for origin in network.stations:
        reached = [_reached(service, runs, origin, slot) for slot in range(service.slots)]
        for window in service.windows:
            for goal in network.stations:
                if goal != origin and not any(goal in reached[slot] for slot in window):
                    slots = f"slots {window[0]} to {window[-1]}"
                    yield f"service: no journey from {origin.name} to {goal.name} starts in {slots}"


def _reached(
    service: Service, runs: Sequence[TimetabledRun], origin: Station, start: int
) -> set[Location]:
    """Where a passenger who boards at the origin in this slot can get to in time."""
    end = min(service.slots, start + service.journey + 1)
    soonest: dict[Location, int] = {}
    boardings = [(run, start) for run in runs if run.places[start] == origin]
    for _ in range(min(service.changes + 1, service.journey)):
        for run, boarded in boardings:
            for slot in range(boarded + 1, end):
                place = run.places[slot]
                if isinstance(place, Station) and place != run.places[boarded]:
                    soonest[place] = min(slot, soonest.get(place, end))
        boardings = [
            (run, slot)
            for run in runs
            for slot in range(start, end)
            if soonest.get(run.places[slot], end) < slot
        ]
    return set(soonest)
