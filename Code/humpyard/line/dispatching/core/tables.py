"""A problem as flat arrays, in which all the trains' operations are numbered in one sequence."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from humpyard.line.dispatching.problem import DelayCost, DispatchProblem, Operation

Int64s = Any
"""A flat array of int64: numpy's for compiled code, and a memoryview of it for Python."""


NEVER = 2**41
"""Later than any time."""
UNLIMITED = 2**61
"""More than any cost."""


class DispatchArrays(NamedTuple):
    """The entries of item ``i`` are those from ``x_at[i]`` up to ``x_at[i + 1]``.

    After the real operations come two that close each resource's queue: one at the end of time,
    and one before its start. After the real uses come, for each resource, a use by each of them.
    """

    train_count: Int64s
    """One number: a kernel cannot ask an array for its length."""
    operations_at: Int64s
    train: Int64s
    duration: Int64s
    earliest: Int64s
    """No start can be sooner, even with the line empty."""
    latest: Int64s
    """No later start leaves a way to the exit."""
    successors_at: Int64s
    successors: Int64s
    uses_at: Int64s
    user: Int64s
    """The operation of each use."""
    resource: Int64s
    release: Int64s
    terms_at: Int64s
    threshold: Int64s
    coeff: Int64s
    increment: Int64s
    floor: Int64s
    slope: Int64s
    due: Int64s
    """After a start at ``t``, later operations cost ``max(floor, slope * (t - due))`` or more."""
    depth: Int64s
    """The most operations between this one and the exit."""
    least_cost: Int64s
    """For each train, a bound on its cost with the line to itself."""


def tabulate(problem: DispatchProblem) -> DispatchArrays:
    operations = [operation for train in problem.trains for operation in train]
    operations_at = _offsets(problem.trains)
    trains = [number for number, train in enumerate(problem.trains) for _ in train]
    successors = [
        [operations_at[train] + index for index in dict.fromkeys(operation.successors)]
        for train, operation in zip(trains, operations, strict=True)
    ]
    terms: list[list[DelayCost]] = [[] for _ in operations]
    for term in problem.objective:
        terms[operations_at[term.train] + term.operation].append(term)
    all_terms = [term for own in terms for term in own]
    resources = _contested(operations, trains)
    uses: list[list[tuple[int, int]]] = [[] for _ in operations]
    for resource, releases in enumerate(resources):
        for index, release in releases.items():
            uses[index].append((resource, release))
    ends = [len(operations), len(operations) + 1]
    earliest, latest = _windows(operations, successors, operations_at)
    floor, slope, due, depth = _costs_ahead(operations, successors, terms, earliest)
    columns = DispatchArrays(
        train_count=[len(problem.trains)],
        operations_at=operations_at,
        train=[*trains, -1, -2],
        duration=[operation.min_duration for operation in operations],
        earliest=earliest,
        latest=latest,
        successors_at=_offsets(successors),
        successors=[successor for own in successors for successor in own],
        uses_at=_offsets(uses),
        user=[index for index, own in enumerate(uses) for _ in own] + ends * len(resources),
        resource=[resource for own in uses for resource, _ in own],
        release=[release for own in uses for _, release in own] + [0, 0] * len(resources),
        terms_at=_offsets(terms),
        threshold=[term.threshold for term in all_terms],
        coeff=[term.coeff for term in all_terms],
        increment=[term.increment for term in all_terms],
        floor=floor,
        slope=slope,
        due=due,
        depth=depth,
        least_cost=[floor[at] + _cost(terms[at], earliest[at]) for at in operations_at[:-1]],
    )
    return DispatchArrays(*(np.array(column, np.int64) for column in columns))


def _offsets(groups: Iterable[Sequence[object]]) -> list[int]:
    return [0, *accumulate(map(len, groups))]


def _contested(operations: list[Operation], trains: list[int]) -> list[dict[int, int]]:
    """For each resource that can matter, the release time of each operation that uses it.

    A resource does not matter if only one train uses it, or if whoever holds it always holds a
    certain other one for at least as long.
    """
    users: dict[str, dict[int, int]] = defaultdict(dict)
    for index, operation in enumerate(operations):
        for name, release in operation.resources:
            users[name][index] = max(release, users[name].get(index, 0))
    for name, own in list(users.items()):
        first, last = min(own), max(own)
        companions = (
            users[other]
            for other, _ in operations[first].resources[:_MOST_COMPANIONS]
            if other != name and other in users
        )
        if trains[first] == trains[last] or any(
            all(companion.get(index, -1) >= release for index, release in own.items())
            for companion in companions
        ):
            del users[name]
    return list(users.values())


_MOST_COMPANIONS = 32
"""Resources compared with each; it keeps the work linear if an operation holds thousands."""


def _windows(
    operations: list[Operation], successors: list[list[int]], operations_at: list[int]
) -> tuple[list[int], list[int]]:
    earliest = [NEVER] * len(operations)
    for entry, _ in pairwise(operations_at):
        earliest[entry] = 0
    for index, operation in enumerate(operations):
        earliest[index] = max(earliest[index], operation.start_lb)
        for successor in successors[index]:
            earliest[successor] = min(earliest[successor], earliest[index] + operation.min_duration)
    latest = [NEVER if item.start_ub is None else item.start_ub for item in operations]
    for index in reversed(range(len(operations))):
        if successors[index]:
            leave = max(latest[successor] for successor in successors[index])
            latest[index] = min(latest[index], leave - operations[index].min_duration)
    return earliest, latest


def _costs_ahead(
    operations: list[Operation],
    successors: list[list[int]],
    terms: list[list[DelayCost]],
    earliest: list[int],
) -> tuple[list[int], ...]:
    floor, slope, due, depth = ([0] * len(operations) for _ in range(4))
    # The same bounds, but with the operation's own terms counted.
    own_floor, own_slope, own_due = ([0] * len(operations) for _ in range(3))
    for index in reversed(range(len(operations))):
        if onward := successors[index]:
            floor[index] = min([own_floor[successor] for successor in onward])
            slope[index] = min([own_slope[successor] for successor in onward])
            due[index] = max([own_due[successor] for successor in onward])
            due[index] -= operations[index].min_duration
            depth[index] = 1 + max([depth[successor] for successor in onward])
        own_floor[index] = floor[index]
        own_slope[index] = slope[index]
        own_due[index] = due[index]
        for term in terms[index]:
            own_floor[index] += _cost([term], earliest[index])
            if term.coeff:
                # Two ramps add up to no less than one that starts at their weighted mean.
                moment = own_slope[index] * own_due[index] + term.coeff * term.threshold
                own_slope[index] += term.coeff
                own_due[index] = -(-moment // own_slope[index])
    return floor, slope, due, depth


def _cost(terms: list[DelayCost], start: int) -> int:
    return sum(
        term.coeff * (start - term.threshold) + term.increment
        for term in terms
        if start >= term.threshold
    )
