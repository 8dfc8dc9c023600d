"""Narrow a yard that has no plan down to the trains at fault."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from humpyard.model.cpsat.schedule import LEAN
from humpyard.planning.diagnosis.excerpt import excerpt
from humpyard.planning.diagnosis.models import optional_wagons
from humpyard.planning.diagnosis.oracle import Oracle
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Status
from humpyard.yard.parts import TrainId
from humpyard.yard.yard import Yard

T = TypeVar("T")
_FIRST_GUESS = 16
_CORE_WORK = 0.3


def first_bad_period(oracle: Oracle, yard: Yard) -> list[TrainId]:
    """Consecutive trains that have no plan: a short run, and about the first such to end.

    The yard must be known to have no plan.
    """
    trains = list(yard.times)

    def refuted(some: Sequence[TrainId]) -> bool:
        return oracle.refutes(excerpt(yard, set(some)))

    head = trains[: _fewest(len(trains), lambda count: refuted(trains[:count]))]
    return head[-_fewest(len(head), lambda count: refuted(head[-count:])) :]


def trains_at_fault(oracle: Oracle, yard: Yard) -> list[TrainId]:
    """Trains that have no plan, none of which was proved to be spare."""

    def refuted(some: Sequence[TrainId]) -> bool:
        return oracle.refutes(excerpt(yard, set(some)))

    trains = first_bad_period(oracle, yard)
    while len(trains) > _FIRST_GUESS and not oracle.search.over:
        blamed = _blamed(oracle, excerpt(yard, set(trains)))
        if len(blamed) == len(trains) or not refuted(blamed):
            break
        trains = blamed
    return needed(trains, refuted)


def _blamed(oracle: Oracle, yard: Yard) -> list[TrainId]:
    """The trains whose connections the solver's own proof uses: a short cut, to be verified."""
    if (model := optional_wagons(oracle, yard)) is None:
        return []
    rides = {ride.index: (one, ride) for one, by in model.rides.items() for ride in by.values()}
    model.model.add_assumptions([ride for _, ride in rides.values()])
    outcome = run_cpsat(model.model, oracle.search, workers=1, work=_CORE_WORK, **LEAN)
    if outcome.status != Status.INFEASIBLE:
        return []
    wagons = [
        rides[index][0] for index in outcome.solver.sufficient_assumptions_for_infeasibility()
    ]
    blamed = {train for wagon in wagons for train in (wagon.arrival, wagon.departure)}
    return [train for train in yard.times if train in blamed]


def needed(items: Sequence[T], refuted: Callable[[list[T]], bool]) -> list[T]:
    """Drop items, many at a time and then one by one, for as long as the rest are still refuted."""
    kept, size = list(items), max(1, len(items) // 8)
    while True:
        rank = 0
        while rank < len(kept):
            if refuted(rest := kept[:rank] + kept[rank + size :]):
                kept = rest
            else:
                rank += size
        if size == 1:
            return kept
        size = size // 4 or 1


def _fewest(most: int, enough: Callable[[int], bool]) -> int:
    """A count that is enough, given that ``most`` is, and at most a third more than the least."""
    low, high = 0, _FIRST_GUESS
    while high < most and not enough(high):
        low, high = high, 4 * high
    high = min(high, most)
    while high - low > max(1, high // 4):
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
