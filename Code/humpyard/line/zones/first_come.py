"""First come, first served: the plan to beat, and a way to mend a plan that has clashes."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from humpyard.line.precedences import Lag, Precedences
from humpyard.line.results import watch_clock
from humpyard.line.zones.checker import violations
from humpyard.line.zones.steps import Times, Traffic, ZoneRules
from humpyard.solvers.budget import Budget


def first_come_first_served(
    traffic: Traffic, rules: ZoneRules, budget: Budget, wishes: Times | None = None
) -> Times | None:
    """The first train to reach a shared stretch takes it, unless that would deadlock.

    Trains ask for their first itinerary at the earliest times, or else for ``wishes``.
    None if the rule gets stuck, or if time runs out.
    """
    times = _Queueing(traffic, rules, wishes).run(budget)
    # Steps that take no time can tie in ways that no order of trains settles.
    return None if times is None or violations(traffic, rules, times) else times


def clashes(
    traffic: Traffic, rules: ZoneRules, wishes: Times, budget: Budget
) -> Iterator[tuple[str, str]]:
    """Pairs of trains that may be in each other's way if all have their wishes."""
    queueing = _Queueing(traffic, rules, wishes)
    for index in queueing.used:
        watch_clock(budget)
        for rival in queueing.rivals(index):
            yield traffic.steps[index].train, traffic.steps[rival].train


class _Queueing:
    """Step ``i`` arrives at event ``2 * i`` and departs at event ``2 * i + 1``."""

    def __init__(self, traffic: Traffic, rules: ZoneRules, wishes: Times | None) -> None:
        self.steps, self.rules = traffic.steps, rules
        runs = [
            [i for leg in legs for i in next(way for way in leg if not wishes or way[0] in wishes)]
            for legs in traffic.routes.values()
        ]
        self.used = [index for run in runs for index in run]
        self.next = {before: after for run in runs for before, after in pairwise(run)}
        self.previous = {after: before for before, after in self.next.items()}
        self.in_zone: dict[str, list[int]] = defaultdict(list)
        for index in self.used:
            self.in_zone[self.steps[index].zone].append(index)
        releases = [
            time
            for index, step in enumerate(self.steps)
            for time in (wishes or {}).get(index, (step.min_arrival, step.min_departure))
        ]
        self.clock = Precedences(releases, () if rules.free_start else (2 * r[0] for r in runs))
        self.settled: set[frozenset[int]] = set()

    def run(self, budget: Budget) -> Times | None:
        if self.clock.add(self._running()) is None:
            return None
        times = self.clock.times
        queue = sorted((times[2 * index], index) for index in self.used)
        while queue:
            arrival, index = heapq.heappop(queue)
            if budget.over:
                return None
            if arrival != times[2 * index] or not (rivals := self.rivals(index)):
                continue
            if (moved := self._settle(index, min(rivals, key=self._ready))) is None:
                return None
            for step in {index, *(event // 2 for event in moved)}:
                heapq.heappush(queue, (times[2 * step], step))
        return {index: (times[2 * index], times[2 * index + 1]) for index in self.used}

    def _running(self) -> Iterator[Lag]:
        for index in self.used:
            step = self.steps[index]
            arrival = 2 * index
            departure = 2 * index + 1
            if index in self.previous:
                yield Lag(2 * self.previous[index] + 1, arrival, -step.overlap)
                yield Lag(arrival, 2 * self.previous[index] + 1, step.overlap)
            yield Lag(arrival, departure, step.min_duration)
            if step.fixed:
                yield Lag(departure, arrival, -step.min_duration)

    def rivals(self, index: int) -> list[int]:
        """The steps of other trains that are in this one's way."""
        step = self.steps[index]
        times = self.clock.times
        anywhere = self.rules.keep_order
        since = times[2 * index] - self.rules.setup
        until = times[2 * index + 1] + self.rules.setup
        return [
            rival
            for rival in self.in_zone[step.zone]
            if (anywhere or (times[2 * rival] <= until and since <= times[2 * rival + 1]))
            and self.steps[rival].train != step.train
            and frozenset((index, rival)) not in self.settled
            and not self._compatible(index, rival)
        ]

    def _compatible(self, index: int, rival: int) -> bool:
        times, clear = self.clock.times, False
        for first, second in ((index, rival), (rival, index)):
            pause = times[2 * second] - times[2 * first + 1]
            if pause == 0 and self._same_zone(self.next.get(first), self.previous.get(second)):
                return False
            ahead = not self.rules.keep_order or times[2 * first] < times[2 * second]
            clear |= ahead and pause >= self._setup(first, second) and self._may_lead(first, second)
        return clear

    def _may_lead(self, first: int, second: int) -> bool:
        due_later = self.steps[first].min_arrival > self.steps[second].min_arrival
        return not (self.rules.keep_order and due_later)

    def _setup(self, first: int, second: int) -> int:
        onward = self.next.get(first), self.next.get(second)
        return 0 if None in onward or self._same_zone(*onward) else self.rules.setup

    def _same_zone(self, index: int | None, rival: int | None) -> bool:
        if index is None or rival is None:
            return False
        return self.steps[index].zone == self.steps[rival].zone

    def _settle(self, index: int, rival: int) -> list[int] | None:
        """Order two trains on the whole stretch where neither can pass the other."""
        stretch = [(index, rival)]
        for mine in (self.next, self.previous):
            for theirs in (self.next, self.previous):
                here, there = index, rival
                while self._same_zone(mine.get(here), theirs.get(there)):
                    here, there = mine[here], theirs[there]
                    stretch.append((here, there))
        self.settled.update(map(frozenset, stretch))
        orders = [stretch, [(second, first) for first, second in stretch]]
        orders.sort(key=lambda order: min((self._ready(first), first) for first, _ in order))
        for order in orders:
            if all(self._may_lead(*pair) for pair in order):
                lags = (Lag(2 * a + 1, 2 * b, self._setup(a, b)) for a, b in sorted(order))
                if (moved := self.clock.add(lags)) is not None:
                    return moved
        return None

    def _ready(self, index: int) -> int:
        return self.clock.times[2 * index]
