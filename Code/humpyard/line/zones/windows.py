"""When each step can happen in a plan that is no worse than a known one."""

from collections import defaultdict
from collections.abc import Mapping

from humpyard.errors import InputError
from humpyard.line.zones.steps import Leg, Rules, Traffic

Floors = Mapping[tuple[str, ...], int]
"""The trains in groups, each with a cost that it is known not to get below."""

_LARGEST_SUM = 2**60


class Windows:
    """``earliest`` and ``latest`` hold each step's (arrival, departure), if it is run."""

    def __init__(self, traffic: Traffic, rules: Rules, floors: Floors, ceiling: int | None) -> None:
        self._steps, self._rules = traffic.steps, rules
        self.onward: dict[int, list[int]] = defaultdict(list)
        """The steps that may come right after each."""
        self.before: dict[int, list[int]] = {}
        self.earliest: dict[int, tuple[int, int]] = {}
        self.latest: dict[int, tuple[int, int]] = {}
        self.alone = {train: self._run_alone(legs) for train, legs in traffic.routes.items()}
        """A bound on each train's cost with the line to itself."""
        # No chain of precedences is longer than this, so no train need wait until later.
        self.horizon = max(max(step.min_arrival, step.min_departure) for step in self._steps) + sum(
            step.min_duration + step.overlap + rules.setup + 2 for step in self._steps
        )
        self.dearest = sum(step.weight * (self.horizon - rules.due(step)) for step in self._steps)
        if (
            self.horizon * sum(step.weight for step in self._steps) * len(self._steps)
            > _LARGEST_SUM
        ):
            raise InputError("the times and weights are too large to add up; use smaller ones")
        for trains, floor in floors.items():
            certain = sum(floors.values()) - floor + sum(self.alone[train] for train in trains)
            for train in trains:
                self._limit(traffic.routes[train], None if ceiling is None else ceiling - certain)

    def junctions(self) -> set[str]:
        """The zones that trains leave in more than one way."""
        ways: dict[str, set[str]] = defaultdict(set)
        for index, step in enumerate(self._steps):
            ways[step.zone].update(self._steps[after].zone for after in self.onward[index])
        return {zone for zone, onward in ways.items() if len(onward) > 1}

    def flat_out(self, itinerary: list[int], entry: int) -> tuple[int, int]:
        """Its least length and cost for a train that clears the zone before it at ``entry``."""
        clock, cost = entry, 0
        for step in (self._steps[index] for index in itinerary):
            arrival = clock - step.overlap
            clock = arrival + step.min_duration
            counted = arrival if self._rules.objective == "arrival" else clock
            cost += step.weight * (counted - self._rules.due(step))
        return clock - entry, cost

    def _run_alone(self, legs: list[Leg]) -> int:
        cost = 0
        ends: list[int] = []
        for leg in legs:
            for itinerary in leg:
                for befores, index in zip(
                    [ends, *([i] for i in itinerary)], itinerary, strict=False
                ):
                    step = self._steps[index]
                    ready = min((self.earliest[before][1] for before in befores), default=0)
                    arrival = max(step.min_arrival, ready - step.overlap)
                    departure = max(step.min_departure, arrival + step.min_duration)
                    self.earliest[index] = arrival, departure
                    self.before[index] = befores
                    for before in befores:
                        self.onward[before].append(index)
            cost += min(sum(map(self._least_cost, itinerary)) for itinerary in leg)
            ends = [itinerary[-1] for itinerary in leg]
        return cost

    def _least_cost(self, index: int) -> int:
        step, (arrival, departure) = self._steps[index], self.earliest[index]
        if self._rules.objective == "arrival":
            return step.weight * (arrival - step.min_arrival)
        return step.weight * (departure - step.min_departure)

    def _limit(self, legs: list[Leg], slack: int | None) -> None:
        """Going backwards: being here at ``t`` costs ``weight * t - credit`` more than alone."""

        def latest(weight: int, credit: int) -> int:
            if slack is None or not weight:
                return self.horizon
            return min(self.horizon, (slack + credit) // weight)

        weight = credit = 0
        for leg in reversed(legs):
            credits = []
            for itinerary in leg:
                own = credit
                for index in reversed(itinerary):
                    step = self._steps[index]
                    limits = []
                    for event, name, lead in (
                        (1, "departure", step.min_duration),
                        (0, "arrival", -step.overlap),
                    ):
                        if len(leg) == 1 and self._rules.objective == name:
                            weight += step.weight
                            own += step.weight * self.earliest[index][event]
                        limits.append(latest(weight, own))
                        own -= weight * lead
                    departure, arrival = limits
                    if not self.onward[index]:
                        # At most a second is spent lingering in the last zone, to break a tie.
                        done = max(step.min_departure, arrival + step.min_duration) + 1
                        departure = min(departure, done)
                    self.latest[index] = arrival, departure
                credits.append(own)
            credit = max(credits)
