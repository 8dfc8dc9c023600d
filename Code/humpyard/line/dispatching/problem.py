"""A dispatching problem, as DISPLIB states it. Times are whole numbers, and indices start at 0."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from humpyard.errors import Fault, InputError
from humpyard.results import html_table

MOST_TRAINS = 2_000
MOST_OPERATIONS = 250_000
MOST_ENTRIES = 2_000_000
"""The limit on each of the successors, the uses of resources and the terms of the objective."""
LARGEST = 4_000_000_000
MOST_FAULTS = 50
"""A file that is wrong throughout is not worth describing further."""
_LONGEST_HORIZON = 2**40
_LARGEST_COST = 2**53
"""A solver reports its bound as a float, which is exact up to here."""


class Operation(NamedTuple):
    """A part of a train's run, which ends when the train's next operation starts.

    Parameters
    ----------
    successors : sequence of int
        The later operations of the train that may come next. Only its last operation has none.
    min_duration : int, default 0
        The least time until the next operation starts.
    resources : sequence of (str, int), default none
        Each resource's name and release time. The train has the resource to itself until the
        operation ends, and for the release time after. A train's last operation never ends.
    start_lb : int, default 0
        The earliest start.
    start_ub : int, optional
        The latest start. By default there is none.
    """

    successors: Sequence[int]
    min_duration: int = 0
    resources: Sequence[tuple[str, int]] = ()
    start_lb: int = 0
    start_ub: int | None = None


class DelayCost(NamedTuple):
    """A term of the objective, which counts if the operation starts at or after the threshold.

    Parameters
    ----------
    train, operation : int
        The indices of the train, and of the operation within it.
    threshold : int, default 0
        The time from which a start costs.
    coeff : int, default 0
        The cost of each unit of time after the threshold, 0 or more.
    increment : int, default 0
        The cost of reaching the threshold at all, 0 or more.
    """

    train: int
    operation: int
    threshold: int = 0
    coeff: int = 0
    increment: int = 0


class Event(NamedTuple):
    """The start of an operation, as DISPLIB calls it. It is unrelated to a yard's events."""

    time: int
    train: int
    operation: int


@dataclass(frozen=True, repr=False)
class DispatchProblem:
    """Trains that each choose a route through their operations, and compete for resources.

    Parameters
    ----------
    trains : sequence of sequences of Operation
        Each train's operations, from its entry (the first) to its exit (the last). There may be
        2,000 trains and 250,000 operations, and numbers run from 0 to 4,000,000,000.
    objective : sequence of DelayCost, default none
        The terms whose sum is minimised.
    source : pathlib.Path, optional
        The file that was read. Errors name it, and no output may replace it.

    Raises
    ------
    InputError
        With the place of each fault.

    Examples
    --------
    >>> from humpyard import line
    >>> crossing = [line.Operation([1], 60, [("bridge", 10)]), line.Operation([])]
    >>> line.DispatchProblem([crossing, crossing], [line.DelayCost(1, 1, threshold=60, coeff=1)])
    <DispatchProblem: 2 trains, 4 operations, 1 resources>
    """

    trains: Sequence[Sequence[Operation]]
    objective: Sequence[DelayCost] = ()
    source: Path | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        name = self.source.name if self.source else None
        for find in (self._shape_faults, self._content_faults, self._size_faults):
            if found := list(islice(find(), MOST_FAULTS)):
                raise InputError(Fault(why, name, place) for place, why in found)

    @property
    def horizon(self) -> int:
        """A time by which every operation has started, if no train waits without cause."""
        operations = [operation for train in self.trains for operation in train]
        return max((operation.start_lb for operation in operations), default=0) + sum(
            operation.min_duration + max((release for _, release in operation.resources), default=0)
            for operation in operations
        )

    def _shape_faults(self) -> Iterator[tuple[str, str]]:
        if not _is_list_of(self.objective, DelayCost):
            yield "objective", "expected a list of DelayCost"
        if not _is_list_of(self.trains, Sequence) or not self.trains:
            yield "trains", "expected a list of one or more trains"
            return
        for number, train in enumerate(self.trains):
            if not _is_list_of(train, Operation) or not train:
                yield f"trains[{number}]", "expected a list of one or more operations"
        yield from _too_many("trains", len(self.trains), MOST_TRAINS)
        yield from _too_many("operations", sum(map(len, self.trains)), MOST_OPERATIONS)

    def _content_faults(self) -> Iterator[tuple[str, str]]:
        for number, train in enumerate(self.trains):
            for place, why in _train_faults(train):
                yield f"trains[{number}]{place}", why
        for rank, term in enumerate(self.objective):
            place = f"objective[{rank}]"
            for key in ("threshold", "coeff", "increment"):
                yield from _range_faults(f"{place}.{key}", getattr(term, key))
            if not _is_within(term.train, 0, len(self.trains) - 1):
                yield from _range_faults(f"{place}.train", term.train, len(self.trains) - 1)
            else:
                last = len(self.trains[term.train]) - 1
                yield from _range_faults(f"{place}.operation", term.operation, last)

    def _size_faults(self) -> Iterator[tuple[str, str]]:
        operations = [operation for train in self.trains for operation in train]
        for what, count in (
            ("successors", sum(len(operation.successors) for operation in operations)),
            ("uses of resources", sum(len(operation.resources) for operation in operations)),
            ("terms in the objective", len(self.objective)),
        ):
            yield from _too_many(what, count, MOST_ENTRIES)
        horizon = self.horizon
        max_cost = sum(
            int(term.coeff) * int(max(horizon, term.threshold)) + int(term.increment)
            for term in self.objective
        )
        if horizon > _LONGEST_HORIZON or max_cost > _LARGEST_COST:
            yield "", "the times and costs are too large to add up; use a coarser unit"

    def _headline(self) -> str:
        operations = [operation for train in self.trains for operation in train]
        resources = {name for operation in operations for name, _ in operation.resources}
        return (
            f"{len(self.trains)} trains, {len(operations)} operations, {len(resources)} resources"
        )

    def __repr__(self) -> str:
        return f"<DispatchProblem: {self._headline()}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        rows = [
            (number, len(train), sum(len(operation.successors) > 1 for operation in train))
            for number, train in enumerate(self.trains)
        ]
        frame = pd.DataFrame(rows, columns=["train", "operations", "choices of route"])
        return html_table(frame, self._headline())


def _train_faults(train: Sequence[Operation]) -> Iterator[tuple[str, str]]:
    last, reached = len(train) - 1, {0}
    for index, operation in enumerate(train):
        yield from _range_faults(f"[{index}].min_duration", operation.min_duration)
        yield from _range_faults(f"[{index}].start_lb", operation.start_lb)
        if operation.start_ub is not None:
            yield from _range_faults(f"[{index}].start_ub", operation.start_ub)
        yield from _resource_faults(f"[{index}].resources", operation.resources)
        if index not in reached:
            yield f"[{index}]", "no operation leads here, and only the first may be an entry"
        place, successors = f"[{index}].successors", operation.successors
        if not isinstance(successors, list | tuple | range):
            yield place, f"expected a list of operations' indices, not {_shown(successors)}"
        elif index == last and successors:
            yield place, "the last operation is the exit, and can have no successors"
        elif index < last and not successors:
            yield place, "there are none, and only the last operation may be an exit"
        else:
            for successor in successors:
                if _is_within(successor, index + 1, last):
                    reached.add(successor)
                else:
                    expected = f"expected a later operation, from {index + 1} to {last}"
                    yield place, f"{expected}, not {_shown(successor)}"


def _resource_faults(place: str, uses: Sequence[tuple[str, int]]) -> Iterator[tuple[str, str]]:
    if not isinstance(uses, list | tuple):
        yield place, "expected a list of (name, release time)"
        return
    for rank, use in enumerate(uses):
        if not (isinstance(use, list | tuple) and len(use) == 2):
            yield f"{place}[{rank}]", f"expected (name, release time), not {_shown(use)}"
        elif not isinstance(use[0], str):
            yield f"{place}[{rank}].resource", f"expected a name in quotes, not {_shown(use[0])}"
        elif not _is_within(use[1], 0, LARGEST):
            yield from _range_faults(f"{place}[{rank}].release_time", use[1])


def _range_faults(place: str, value: object, most: int = LARGEST) -> Iterator[tuple[str, str]]:
    if not _is_within(value, 0, most):
        yield place, f"expected a whole number from 0 to {most:,}, not {_shown(value)}"


def _too_many(what: str, count: int, most: int) -> Iterator[tuple[str, str]]:
    if count > most:
        yield "", f"there are {count:,} {what}, and the limit is {most:,}"


def _is_within(value: object, least: int, most: int) -> bool:
    if type(value) is int:
        return least <= value <= most
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    return is_whole and least <= int(value) <= most  # type: ignore[call-overload]


def _is_list_of(items: object, kind: type) -> bool:
    return isinstance(items, list | tuple) and all(isinstance(item, kind) for item in items)


def _shown(value: object) -> str:
    return repr(value)[:60]
