"""The least change to the traffic that gives a yard a plan, found where the trouble is.

A region is a set of trains that has no plan alone. Each gets its own least change. Regions share
no departure, so their costs add up to a lower bound; if the whole yard then has a plan, the change
is the least. If not, the trains still at fault make a new region, or enlarge those they touch.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.minimal_conflict import first_bad_period
from humpyard.diagnosis.variants import excerpt
from humpyard.results import Status
from humpyard.yard.parts import TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

K = TypeVar("K")


@dataclass(frozen=True)
class Change(Generic[K]):
    """``costs`` has what changes: a row's wagons, or a train's minutes. None if nothing was found.

    No change costs less than ``bound``; ``hopeless`` means that none within the limit will do.
    """

    costs: Mapping[K, int] | None
    bound: int = 0
    hopeless: bool = False
    plan: Plan | None = None

    @property
    def cost(self) -> int:
        return sum((self.costs or {}).values())


class Remedy(NamedTuple, Generic[K]):
    solve: Callable[[Yard, int, int], Change[K]]
    """The least change to an excerpt that costs from one figure to another."""
    apply: Callable[[Yard, Mapping[K, int]], Yard]


def least_change(feasibility: Feasibility, yard: Yard, remedy: Remedy[K], most: int) -> Change[K]:
    """The change comes with a plan for the whole changed yard, and costs at most ``most``."""
    regions: dict[frozenset[TrainId], Change[K]] = {}
    while True:
        costs = {key: cost for made in regions.values() for key, cost in (made.costs or {}).items()}
        bound = sum(made.bound for made in regions.values())
        changed = remedy.apply(yard, costs)
        answer = feasibility.ask(changed)
        if answer.plan is not None and sum(costs.values()) <= most:
            return Change(costs, bound, plan=answer.plan)
        if answer.status != Status.INFEASIBLE:
            return Change(None, bound)
        trains = set(first_bad_period(feasibility, changed))
        departures = {train for train in trains if train in yard.feeders}
        trains.update(*(yard.feeders[train] for train in departures))
        touched = [region for region in regions if not region.isdisjoint(departures)]
        region = frozenset(trains.union(*touched))
        if region in regions or feasibility.budget.over:
            return Change(None, bound)
        floor = sum(regions.pop(old).bound for old in touched)
        others = bound - floor
        change = remedy.solve(excerpt(yard, region), max(1, floor), most - others)
        if change.costs is None:
            return Change(None, others + max(1, floor), change.hopeless)
        regions[region] = change
