"""Check a solution to a dispatching problem, and count its cost. The solver uses none of this."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from humpyard.line.dispatching.problem import DispatchProblem, Event


def train_costs(problem: DispatchProblem, events: Sequence[Event]) -> list[int]:
    """What each train adds to the objective."""
    starts = {(event.train, event.operation): event.time for event in events}
    costs = [0] * len(problem.trains)
    for term in problem.objective:
        start = starts.get((term.train, term.operation))
        if start is not None and start >= term.threshold:
            costs[term.train] += term.coeff * (start - term.threshold) + term.increment
    return costs


def violations(problem: DispatchProblem, events: Sequence[Event]) -> list[str]:
    """Every rule that the events break, each as ``rule: what happened``."""
    if unknown := list(_known_operations(problem, events)):
        return unknown
    return [
        *_in_order_of_time(events),
        *_within_bounds(problem, events),
        *_whole_routes(problem, events),
        *_exclusive_resources(problem, events),
    ]


def _known_operations(problem: DispatchProblem, events: Sequence[Event]) -> Iterator[str]:
    for rank, (_, train, operation) in enumerate(events):
        if not 0 <= train < len(problem.trains):
            yield f"unknown: events[{rank}] names train {train}, which the problem lacks"
        elif not 0 <= operation < len(problem.trains[train]):
            yield f"unknown: events[{rank}] names operation {operation}, which train {train} lacks"


def _in_order_of_time(events: Sequence[Event]) -> Iterator[str]:
    for rank, (earlier, later) in enumerate(pairwise(events), 1):
        if later.time < earlier.time:
            yield f"order: events[{rank}] is at {later.time}, but follows one at {earlier.time}"


def _within_bounds(problem: DispatchProblem, events: Sequence[Event]) -> Iterator[str]:
    for time, train, index in events:
        operation = problem.trains[train][index]
        what = f"train {train} starts operation {index} at {time}"
        if time < operation.start_lb:
            yield f"early: {what}, before {operation.start_lb}"
        if operation.start_ub is not None and time > operation.start_ub:
            yield f"late: {what}, after {operation.start_ub}"


def _whole_routes(problem: DispatchProblem, events: Sequence[Event]) -> Iterator[str]:
    runs: dict[int, list[Event]] = defaultdict(list)
    for event in events:
        runs[event.train].append(event)
    for train, operations in enumerate(problem.trains):
        if not (run := runs[train]):
            yield f"route: train {train} has no events"
            continue
        if run[0].operation != 0:
            yield f"route: train {train} begins with operation {run[0].operation}, not its entry"
        if run[-1].operation != len(operations) - 1:
            yield f"route: train {train} ends with operation {run[-1].operation}, not its exit"
        for left, entered in pairwise(run):
            operation, spent = operations[left.operation], entered.time - left.time
            if entered.operation not in operation.successors:
                yield (
                    f"route: train {train} cannot go from operation {left.operation} "
                    f"to {entered.operation}"
                )
            if spent < operation.min_duration:
                yield (
                    f"duration: train {train} spends {spent} in operation {left.operation}, "
                    f"which takes {operation.min_duration}"
                )


def _exclusive_resources(problem: DispatchProblem, events: Sequence[Event]) -> Iterator[str]:
    """Replay the events in the order given, which also decides within one instant."""
    held: dict[int, Sequence[tuple[str, int]]] = {}
    holders: dict[str, set[int]] = defaultdict(set)
    releases: dict[str, dict[int, int]] = defaultdict(dict)
    for time, train, index in events:
        for resource, release_time in held.get(train, ()):
            holders[resource].discard(train)
            releases[resource][train] = max(time + release_time, releases[resource].get(train, 0))
        held[train] = problem.trains[train][index].resources
        for resource, _ in held[train]:
            what = f"train {train} takes {resource} at {time} (operation {index})"
            if rivals := holders[resource] - {train}:
                yield f"conflict: {what}, while train {min(rivals)} holds it"
            for rival, released in list(releases[resource].items()):
                if released <= time:
                    del releases[resource][rival]
                elif rival != train and rival not in rivals:
                    yield f"release: {what}, but train {rival} releases it at {released}"
            holders[resource].add(train)
