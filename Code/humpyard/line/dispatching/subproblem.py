"""Some trains by themselves, with the time windows and conflicts of plans within a cost."""

from collections import defaultdict
from collections.abc import Mapping

from humpyard.line.dispatching.core.tables import NEVER, Tables

Floors = Mapping[tuple[int, ...], int]
"""The trains in parts, each with a cost that it is known not to get below."""


class Subproblem:
    """``tables`` hold Python's own integers. With no ``ceiling``, any cost is allowed."""

    def __init__(self, tables: Tables, horizon: int, floors: Floors, ceiling: int | None) -> None:
        self.tables, self.floors = tables, floors
        self.trains = sorted(train for part in floors for train in part)
        self.successors: dict[int, list[int]] = {}
        self.predecessors: dict[int, list[int]] = defaultdict(list)
        self.latest: dict[int, int] = {}
        self.conflicts: dict[tuple[int, int], tuple[int, int]] = {}
        """For two trains' operations that may want a resource at once, their release times."""
        if ceiling is None:
            terms = zip(tables.coeff, tables.increment, strict=True)
            ceiling = sum(coeff * horizon + increment for coeff, increment in terms)
        self.ceiling = ceiling
        for part, floor in floors.items():
            certain = sum(floors.values()) - floor + sum(tables.least_cost[at] for at in part)
            for train in part:
                self._limit(train, horizon, ceiling - certain + tables.least_cost[train])

    def operations(self, train: int) -> range:
        return range(self.tables.operations_at[train], self.tables.operations_at[train + 1])

    def latest_end(self, operation: int) -> int:
        return max((self.latest[after] for after in self.successors[operation]), default=NEVER)

    def unavoidable(self, train: int) -> dict[int, int]:
        """The operations on every route, each with the least running time from the entry."""
        operations = self.operations(train)
        running, unavoidable, farthest = {operations[0]: 0}, {}, 0
        for operation in operations:
            if farthest <= operation:
                unavoidable[operation] = running[operation]
            for successor in self.successors[operation]:
                arrival = running[operation] + self.tables.duration[operation]
                running[successor] = min(arrival, running.get(successor, arrival))
                farthest = max(farthest, successor)
        return unavoidable

    def find_conflicts(self, most: int) -> bool:
        """Fill ``conflicts``; False if there are more than ``most``."""
        tables = self.tables
        holders: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for operation in sorted(self.latest, key=tables.earliest.__getitem__):
            start, end = tables.earliest[operation], self.latest_end(operation)
            if start > self.latest[operation]:
                continue
            for use in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
                resource, release = tables.resource[use], tables.release[use]
                holders[resource] = [held for held in holders[resource] if held[0] >= start]
                for _, rival, rival_release in holders[resource]:
                    if tables.train[rival] != tables.train[operation]:
                        self._add_conflict((operation, release), (rival, rival_release))
                holders[resource].append((end + release, operation, release))
            if len(self.conflicts) > most:
                return False
        return True

    def _add_conflict(self, *uses: tuple[int, int]) -> None:
        (first, first_release), (second, second_release) = sorted(uses)
        known = self.conflicts.get((first, second), (0, 0))
        self.conflicts[first, second] = max(known[0], first_release), max(known[1], second_release)

    def _limit(self, train: int, horizon: int, budget: int) -> None:
        """No operation starts so late that the train would cost more than its budget."""
        tables = self.tables
        for operation in self.operations(train):
            arcs = slice(tables.successors_at[operation], tables.successors_at[operation + 1])
            self.successors[operation] = list(tables.successors[arcs])
            for successor in self.successors[operation]:
                self.predecessors[successor].append(operation)
        for operation in reversed(self.operations(train)):
            leave = self.latest_end(operation) - tables.duration[operation]
            limits = [horizon, tables.latest[operation], leave]
            if tables.slope[operation]:
                limits.append(tables.due[operation] + budget // tables.slope[operation])
            spare = budget - tables.floor[operation]
            for term in range(tables.terms_at[operation], tables.terms_at[operation + 1]):
                if tables.increment[term] > spare:
                    limits.append(tables.threshold[term] - 1)
                elif tables.coeff[term]:
                    delay = (spare - tables.increment[term]) // tables.coeff[term]
                    limits.append(tables.threshold[term] + delay)
            self.latest[operation] = min(limits)
