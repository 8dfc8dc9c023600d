"""Solve groups of trains as if each had the line to itself, and merge those that clash.

Leaving trains out can only lower a group's cost, so the groups' bounds add up to a bound for the
whole line. Once no two groups clash, their optimal plans make an optimal plan.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from humpyard.engines.budget import Budget
from humpyard.line.engines.zone_conflicts import inseparable
from humpyard.line.engines.zones_cpsat import improve
from humpyard.line.zones.checker import total_delay
from humpyard.line.zones.first_come import clashes, first_come_first_served
from humpyard.line.zones.steps import Rules, Times, Traffic
from humpyard.line.zones.windows import Floors, Windows
from humpyard.results import Status

_SECONDS_TO_MEND = 1.0


@dataclass(eq=False)
class _Group:
    floors: Floors
    """The groups that it was merged from."""
    bound: int
    times: Times | None = None
    proved: bool = False

    @property
    def trains(self) -> tuple[str, ...]:
        return tuple(train for part in self.floors for train in part)


class GroupSearch:
    """``best`` is the best plan so far for all the trains, and ``baseline`` the first."""

    def __init__(self, traffic: Traffic, rules: Rules, search: Budget) -> None:
        self._traffic, self._rules, self._search = traffic, rules, search
        self._cost = partial(total_delay, traffic, rules)
        self.baseline: Times | None = None
        self.best: Times | None = None
        self.windows = windows = Windows(traffic, rules, {}, None)
        self._group = {
            train: _Group({(train,): floor}, floor) for train, floor in windows.alone.items()
        }
        for one, other in inseparable(traffic.steps, windows) if rules.setup else ():
            if self._group[one] is not self._group[other]:
                self._merge(self._group[one], self._group[other])

    @property
    def bound(self) -> int:
        return sum(group.bound for group in self._groups())

    def run(self) -> Status:
        self.best = self.baseline = first_come_first_served(
            self._traffic, self._rules, self._search
        )
        waiting, merging = self._groups(), True
        while not self._search.over and not self._closed():
            waiting.sort(key=lambda group: len(group.trains))
            for rank, group in enumerate(waiting):
                # While groups are still merging, a share of the time is kept for later rounds.
                shares = len(waiting) - rank + (merging and len(self._groups()) > 1)
                if self._solve(group, self._search.remaining / shares) == Status.INFEASIBLE:
                    return Status.INFEASIBLE
            waiting = self._combine()
            merging = bool(waiting)
            waiting = waiting or [group for group in self._groups() if not group.proved]
            self._search.record(
                "delay", None if self.best is None else self._cost(self.best), self.bound
            )
        if self.best is None:
            return Status.UNKNOWN
        return Status.OPTIMAL if self._closed() else Status.FEASIBLE

    def _closed(self) -> bool:
        return self.best is not None and self._cost(self.best) == self.bound

    def _groups(self) -> list[_Group]:
        return list(dict.fromkeys(self._group.values()))

    def _merge(self, one: _Group, other: _Group) -> _Group:
        merged = _Group({one.trains: one.bound, other.trains: other.bound}, one.bound + other.bound)
        if one.times and other.times:
            merged.times = {**one.times, **other.times}
        self._group.update(dict.fromkeys(merged.trains, merged))
        return merged

    def _combine(self) -> list[_Group]:
        """Make one plan of the groups' plans. Merge clashing groups in pairs; return those."""
        groups = self._groups()
        if not all(group.times for group in groups):
            return []
        wishes = {index: stay for group in groups for index, stay in (group.times or {}).items()}
        pairs = dict.fromkeys(
            (self._group[one], self._group[other])
            for one, other in clashes(self._traffic, self._rules, wishes)
            if self._group[one] is not self._group[other]
        )
        overtime = Budget(self._search.remaining + _SECONDS_TO_MEND)
        mend = partial(first_come_first_served, self._traffic, self._rules, overtime)
        self.best = min(
            filter(None, (self.best, mend(wishes) if pairs else wishes)),
            key=self._cost,
            default=None,
        )
        merged = []
        taken: set[_Group] = set()
        for pair in sorted(pairs, key=lambda pair: len(pair[0].trains) + len(pair[1].trains)):
            if taken.isdisjoint(pair):
                taken.update(pair)
                merged.append(self._merge(*pair))
        return merged

    def _solve(self, group: _Group, seconds: float) -> Status:
        rules, search = self._rules, self._search
        indices = sorted(_steps_of(self._traffic, group.trains))
        traffic = Traffic([self._traffic.steps[index] for index in indices])
        cost = partial(total_delay, traffic, rules)

        def own(times: Times | None) -> Times:
            return {
                at: times[index] for at, index in enumerate(indices) if times and index in times
            }

        mended = first_come_first_served(traffic, rules, search, own(group.times))
        # A group's own plan is free of clashes only if it is not fresh from a merger.
        known = [mended, own(self.best), own(group.times) if len(group.floors) == 1 else None]
        best = min(filter(None, known), key=cost, default=None)
        status = Status.UNKNOWN
        if not search.over and (best is None or cost(best) > group.bound):
            status, best, group.bound = improve(traffic, rules, group.floors, best, search, seconds)
        group.floors = {group.trains: group.bound}
        group.times = best and {indices[at]: stay for at, stay in best.items()}
        group.proved = best is not None and cost(best) == group.bound
        return status


def _steps_of(traffic: Traffic, trains: Iterable[str]) -> Iterable[int]:
    legs = (leg for train in trains for leg in traffic.routes[train])
    return (index for leg in legs for itinerary in leg for index in itinerary)
