"""Trains' operations and the conflicts between them. Times are in any one unit."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from humpyard.errors import Fault, InputError, bounded, suggestion
from humpyard.io.files import FilePath
from humpyard.io.text import as_path, read_text
from humpyard.results import html_table

LARGEST = 10**10

Arc = tuple[str, str, float]
"""``(from, to, lag)``: operation ``to`` starts at least ``lag`` after ``from`` starts."""


@dataclass(frozen=True)
class Run:
    """A train's way through a graph. Times are in any one unit, from 0 to 10,000,000,000.

    Parameters
    ----------
    operations : sequence of (str, float)
        One or more ``(segment, running time)``, in order. The train holds a segment until it starts
        the next.
    release : float, default 0
        The train's earliest start.
    """

    operations: Sequence[tuple[str, float]]
    release: float = 0


class Node(NamedTuple):
    """The start of an operation, or with no segment the end of a train's run."""

    train: str
    segment: str | None
    running: float

    @property
    def name(self) -> str:
        return f"{self.train}.{self.segment}"


class Pair(NamedTuple):
    """Two arcs between nodes, of which one must hold. A derived pair names its segment."""

    arcs: tuple[tuple[int, int, float], ...]
    segment: str | None = None


@dataclass(frozen=True, repr=False)
class Graph:
    """Trains and their conflicts, for ``resolve``.

    Parameters
    ----------
    trains : mapping of str to Run
        One or more, by name.
    setup : float, default 0
        The least time, 0 or more, from one train's leaving a segment to the next one's starting it.
    pairs : sequence of pairs of (str, str, float), optional
        Replaces the conflicts on shared segments. One arc of each pair must hold. The arc
        ``("A.x", "B.y", 2)`` has train B start segment y at least 2 after A starts x. A lag may be
        negative.
    source : pathlib.Path, optional
        The file that was read, which no output may replace.

    Raises
    ------
    InputError
        With every fault found.

    Examples
    --------
    >>> from humpyard import line
    >>> line.Graph({"A": line.Run([("bridge", 2)]), "B": line.Run([("bridge", 6)], release=1)})
    <Graph: 2 trains, 1 conflicts>
    """

    trains: Mapping[str, Run]
    setup: float = field(default=0, kw_only=True)
    pairs: Sequence[tuple[Arc, Arc]] | None = field(default=None, kw_only=True)
    source: Path | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.trains, Mapping):
            raise InputError("expected a dictionary of Run by train; read_graph reads a file")
        # The pairs can only be looked up among sound trains.
        if faults := list(self._train_faults()) or list(self._pair_faults()):
            raise InputError(faults)

    @cached_property
    def nodes(self) -> list[Node]:
        """Train by train, so that the next operation is the next node."""
        return [
            Node(train, segment, running)
            for train, run in self.trains.items()
            for segment, running in (*run.operations, (None, 0))
        ]

    @cached_property
    def named(self) -> dict[str, list[int]]:
        """The operations that each ``train.segment`` can mean."""
        named = defaultdict(list)
        for index, node in enumerate(self.nodes):
            if node.segment is not None:
                named[node.name].append(index)
        return dict(named)

    @cached_property
    def users(self) -> dict[str, list[int]]:
        """The operations on each segment."""
        users = defaultdict(list)
        for index, node in enumerate(self.nodes):
            if node.segment is not None:
                users[node.segment].append(index)
        return dict(users)

    @cached_property
    def alternatives(self) -> list[Pair]:
        """The conflicts: those listed, or else one for every two trains on a segment."""
        return list(self.each_alternative())

    def each_alternative(self) -> Iterator[Pair]:
        """The conflicts one at a time, since their number grows as the square of the trains'."""
        if self.pairs is not None:
            named = self.named
            for pair in self.pairs:
                yield Pair(tuple((named[start][0], named[to][0], lag) for start, to, lag in pair))
            return
        for segment, users in self.users.items():
            for first, second in combinations(users, 2):
                if self.nodes[first].train != self.nodes[second].train:
                    # A train leaves a segment at its next node.
                    arcs = (first + 1, second, self.setup), (second + 1, first, self.setup)
                    yield Pair(arcs, segment)

    def _train_faults(self) -> Iterator[Fault]:
        yield from self._time_faults("setup", self.setup)
        if not self.trains:
            yield self._fault("trains", "there are no trains")
        for train, run in self.trains.items():
            if not isinstance(run, Run):
                yield self._fault(f"trains.{train}", "expected a Run", run)
                continue
            yield from self._time_faults(f"trains.{train}.release", run.release)
            if not _is_list(run.operations) or not run.operations:
                expected = "expected a list of one or more [segment, running time]"
                yield self._fault(f"trains.{train}.operations", expected, run.operations)
                continue
            for rank, operation in enumerate(run.operations):
                place = f"trains.{train}.operations[{rank}]"
                if _is_list(operation, 2) and isinstance(operation[0], str) and operation[0]:
                    yield from self._time_faults(place, operation[1])
                else:
                    yield self._fault(place, 'expected ["segment", running time]', operation)

    def _pair_faults(self) -> Iterator[Fault]:
        if self.pairs is not None and not _is_list(self.pairs):
            yield self._fault("pairs", "expected a list of pairs of arcs", self.pairs)
            return
        for rank, pair in enumerate(self.pairs or ()):
            if not (_is_list(pair, 2) and all(_is_list(arc, 3) for arc in pair)):
                yield self._fault(f"pairs[{rank}]", "expected two arcs, each [from, to, lag]", pair)
                continue
            for side, (*ends, lag) in enumerate(pair):
                place = f"pairs[{rank}][{side}]"
                yield from self._time_faults(place, lag, -LARGEST)
                for name in map(str, ends):
                    if name not in self.named:
                        hint = suggestion(name, self.named)
                        yield self._fault(place, f"expected a train.segment{hint}", name)
                    elif len(self.named[name]) > 1:
                        yield self._fault(place, "several operations have this name", name)

    def _time_faults(self, place: str, time: Any, least: int = 0) -> Iterator[Fault]:
        is_number = isinstance(time, Real) and not isinstance(time, bool)
        if not (is_number and least <= time <= LARGEST):
            quoted = ", with no quotation marks" if isinstance(time, str) else ""
            yield self._fault(
                place, f"expected a number from {least:,} to {LARGEST:,}{quoted}", time
            )

    def _fault(self, place: str, why: str, found: object = None) -> Fault:
        value = None if found is None else str(found)[:80]
        return Fault(why, self.source.name if self.source else None, place, value)

    def _headline(self) -> str:
        return f"{len(self.trains)} trains, {len(self.alternatives)} conflicts"

    def __repr__(self) -> str:
        return f"<Graph: {self._headline()}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        rows = [
            (train, run.release, ", ".join(f"{where} ({time})" for where, time in run.operations))
            for train, run in self.trains.items()
        ]
        frame = pd.DataFrame(rows, columns=["train", "release", "operations"])
        return html_table(frame, self._headline())


def _is_list(value: object, length: int | None = None) -> bool:
    return isinstance(value, list | tuple) and length in (None, len(value))


# Read an alternative graph from JSON.


def read_graph(path: FilePath) -> Graph:
    """Read an alternative graph.

    Parameters
    ----------
    path : str or os.PathLike
        A JSON file: an object with ``trains`` and, optionally, ``setup`` and ``pairs``. Each train
        has ``operations`` and, optionally, ``release``.

    Returns
    -------
    Graph
        The trains and their conflicts.

    Raises
    ------
    InputError
        With the faults found, each by its place. An unknown key is a fault.
    """
    file = as_path(path)
    content = _parse(read_text(file), file.name)
    if faults := bounded(Fault(why, file.name, place) for place, why in _problems(content)):
        raise InputError(faults)
    runs = {train: Run(**run) for train, run in content.pop("trains").items()}
    return Graph(runs, **content, source=file.resolve())


def _problems(content: object) -> Iterator[tuple[str | None, str]]:
    yield from _key_problems(content, None, "trains", "setup", "pairs")
    trains = content.get("trains", {}) if isinstance(content, dict) else {}
    if isinstance(trains, dict):
        for train, run in trains.items():
            yield from _key_problems(run, f"trains.{train}", "operations", "release")
    else:
        yield "trains", "expected an object with an entry for each train"


def _parse(text: str, name: str) -> Any:
    def without_repeats(entries: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in entries).items():
            if count > 1:
                raise InputError(Fault(f"the key {key!r} is there twice", name))
        return dict(entries)

    try:
        # As floats, absurdly long numbers are out of range instead of an error with no place.
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=_number)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(Fault(f"this is not JSON: {error.msg}", name, place)) from error
    except RecursionError as error:
        raise InputError(Fault("the brackets are nested too deeply", name)) from error


def _number(digits: str) -> float:
    return int(digits) if len(digits) < 20 else float(digits)


def _key_problems(
    entry: object, place: str | None, required: str, *optional: str
) -> Iterator[tuple[str | None, str]]:
    if not isinstance(entry, dict):
        yield place, f"expected an object with the key {required!r}"
        return
    known = (required, *optional)
    if required not in entry:
        yield place, f"the key {required!r} is missing"
    for key in entry:
        if key not in known:
            yield place, f"unknown key {key!r}{suggestion(key, known)}"


# Check a schedule of an alternative graph.


def violations(graph: Graph, starts: Sequence[float]) -> list[str]:
    """``starts`` has a time for each of the graph's nodes."""
    between = _segments if graph.pairs is None else _listed_pairs
    return [*_runs(graph, starts), *between(graph, starts)]


def _too_soon(time: float, least: float) -> bool:
    """Times are solved to a millionth, and floats are coarser than that when large."""
    return time < least - 1e-6 - 1e-15 * abs(least)


def _runs(graph: Graph, starts: Sequence[float]) -> Iterator[str]:
    for index, node in enumerate(graph.nodes):
        if _too_soon(starts[index], graph.trains[node.train].release):
            yield f"release: {node.train} runs before it is released"
        if node.segment and _too_soon(starts[index + 1], starts[index] + node.running):
            yield f"running: {node.train} is too quick on {node.segment}"


def _segments(graph: Graph, starts: Sequence[float]) -> Iterator[str]:
    for segment, users in graph.users.items():
        present: list[int] = []
        for index in sorted(users, key=starts.__getitem__):
            present = [
                at for at in present if _too_soon(starts[index], starts[at + 1] + graph.setup)
            ]
            for earlier in present:
                trains = [graph.nodes[at].train for at in sorted((earlier, index))]
                clear = starts[index + 1] + graph.setup
                if trains[0] != trains[1] and _too_soon(starts[earlier], clear):
                    yield f"conflict: {trains[0]} and {trains[1]} are too close on {segment}"
            present.append(index)


def _listed_pairs(graph: Graph, starts: Sequence[float]) -> Iterator[str]:
    start = {
        node.name: time for node, time in zip(graph.nodes, starts, strict=True) if node.segment
    }
    for rank, pair in enumerate(graph.pairs or ()):
        if all(_too_soon(start[to], start[since] + lag) for since, to, lag in pair):
            yield f"conflict: neither arc of pairs[{rank}] holds"
