"""Narrow a yard that has no plan down to the trains at fault."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.variants import excerpt
from humpyard.yard.parts import TrainId
from humpyard.yard.yard import Yard

T = TypeVar("T")


def first_bad_period(feasibility: Feasibility, yard: Yard) -> list[TrainId]:
    """Consecutive trains that have no plan: a short run, and about the first such to end.

    The yard must be known to have no plan.
    """
    trains, guess = list(yard.times), feasibility.tuning.first_guess

    def refuted(some: Sequence[TrainId]) -> bool:
        return feasibility.refutes(excerpt(yard, set(some)))

    head = trains[: _fewest(guess, len(trains), lambda count: refuted(trains[:count]))]
    return head[-_fewest(guess, len(head), lambda count: refuted(head[-count:])) :]


def trains_at_fault(feasibility: Feasibility, yard: Yard) -> list[TrainId]:
    """Trains that have no plan, none of which was proved to be spare."""

    def refuted(some: Sequence[TrainId]) -> bool:
        return feasibility.refutes(excerpt(yard, set(some)))

    trains = first_bad_period(feasibility, yard)
    while len(trains) > feasibility.tuning.first_guess and not feasibility.budget.over:
        blamed = _blamed(feasibility, excerpt(yard, set(trains)))
        if len(blamed) == len(trains) or not refuted(blamed):
            break
        trains = blamed
    return needed(trains, refuted)


def _blamed(feasibility: Feasibility, yard: Yard) -> list[TrainId]:
    """The trains whose connections the solver's own proof uses: a short cut, to be verified."""
    wagons = feasibility.with_optional_wagons(yard).wagons_at_fault(feasibility.tuning.core_work)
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


def _fewest(guess: int, most: int, enough: Callable[[int], bool]) -> int:
    """A count that is enough, given that ``most`` is, and at most a third more than the least."""
    low, high = 0, guess
    while high < most and not enough(high):
        low, high = high, 4 * high
    high = min(high, most)
    while high - low > max(1, high // 4):
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
