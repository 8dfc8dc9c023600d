"""First come, first served: the plan to beat, and a way to mend a plan that has clashes."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from humpyard.line.precedences import Lag, Precedences
from humpyard.line.results import watch_clock
from humpyard.line.zones.checker import violations
from humpyard.line.zones.steps import Leg, Times, Traffic, ZoneRules
from humpyard.solvers.budget import Budget


def first_come_first_served(
    traffic: Traffic, rules: ZoneRules, budget: Budget, wanted: Times | None = None
) -> Times | None:
    """The first train to reach a shared stretch takes it, unless that would deadlock.

    Trains ask for their first itinerary at the earliest times, or else for the ``wanted`` ones.
    None if the rule gets stuck, or if time runs out.
    """
    times = _Queueing(traffic, rules, wanted).run(budget)
    # Steps that take no time can tie in ways that no order of trains settles.
    return None if times is None or violations(traffic, rules, times) else times


def clashes(
    traffic: Traffic, rules: ZoneRules, wanted: Times, budget: Budget
) -> Iterator[tuple[str, str]]:
    """Pairs of trains that may be in each other's way if all run at their ``wanted`` times."""
    queueing = _Queueing(traffic, rules, wanted)
    for index in queueing.used:
        watch_clock(budget)
        for rival in queueing.rivals(index):
            yield traffic.steps[index].train, traffic.steps[rival].train


def _arrival(step: int) -> int:
    """The number of this event in ``Precedences``, where each step has two."""
    return 2 * step


def _departure(step: int) -> int:
    return 2 * step + 1


def _steps_run(legs: list[Leg], wanted: Times | None) -> list[int]:
    """A train's steps: on each leg, those of the wanted itinerary, or else of the first."""
    run: list[int] = []
    for leg in legs:
        run += next(itinerary for itinerary in leg if not wanted or itinerary[0] in wanted)
    return run


class _Queueing:
    """Settles clashes in order of time, each by making one train wait for the other."""

    def __init__(self, traffic: Traffic, rules: ZoneRules, wanted: Times | None) -> None:
        self.steps, self.rules = traffic.steps, rules
        runs = [_steps_run(legs, wanted) for legs in traffic.routes.values()]
        self.used = [index for run in runs for index in run]
        self.next = {before: after for run in runs for before, after in pairwise(run)}
        self.previous = {after: before for before, after in self.next.items()}
        self.in_zone: dict[str, list[int]] = defaultdict(list)
        for index in self.used:
            self.in_zone[self.steps[index].zone].append(index)
        releases = [
            time
            for index, step in enumerate(self.steps)
            for time in (wanted or {}).get(index, (step.min_arrival, step.min_departure))
        ]
        pinned = [] if rules.free_start else [_arrival(run[0]) for run in runs]
        self.clock = Precedences(releases, pinned)
        self.settled: set[frozenset[int]] = set()

    def run(self, budget: Budget) -> Times | None:
        if self.clock.add(self._running()) is None:
            return None
        times = self.clock.times
        queue = sorted((times[_arrival(index)], index) for index in self.used)
        while queue:
            arrival, index = heapq.heappop(queue)
            if budget.over:
                return None
            is_stale = arrival != times[_arrival(index)]
            if is_stale or not (rivals := self.rivals(index)):
                continue
            if (moved := self._settle(index, min(rivals, key=self._ready))) is None:
                return None
            for step in {index, *(event // 2 for event in moved)}:
                heapq.heappush(queue, (times[_arrival(step)], step))
        return {index: (times[_arrival(index)], times[_departure(index)]) for index in self.used}

    def _running(self) -> Iterator[Lag]:
        for index in self.used:
            step = self.steps[index]
            arrival, departure = _arrival(index), _departure(index)
            if index in self.previous:
                # The train enters this zone exactly ``overlap`` before it clears the last.
                cleared = _departure(self.previous[index])
                yield Lag(cleared, arrival, -step.overlap)
                yield Lag(arrival, cleared, step.overlap)
            yield Lag(arrival, departure, step.min_duration)
            if step.fixed:
                yield Lag(departure, arrival, -step.min_duration)

    def rivals(self, index: int) -> list[int]:
        """The steps of other trains that are in this one's way."""
        step = self.steps[index]
        times = self.clock.times
        # With keep_order, two trains can be in the wrong order however far apart they are.
        any_time = self.rules.keep_order
        since = times[_arrival(index)] - self.rules.setup
        until = times[_departure(index)] + self.rules.setup
        # This is the search's inner loop, so it spells out _arrival and _departure.
        return [
            rival
            for rival in self.in_zone[step.zone]
            if (any_time or (times[2 * rival] <= until and since <= times[2 * rival + 1]))
            and self.steps[rival].train != step.train
            and frozenset((index, rival)) not in self.settled
            and not self._compatible(index, rival)
        ]

    def _compatible(self, index: int, rival: int) -> bool:
        times, clear = self.clock.times, False
        for first, second in ((index, rival), (rival, index)):
            pause = times[_arrival(second)] - times[_departure(first)]
            # Two trains cannot swap zones in one instant.
            if pause == 0 and self._same_zone(self.next.get(first), self.previous.get(second)):
                return False
            ahead = not self.rules.keep_order or times[_arrival(first)] < times[_arrival(second)]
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
                lags = (
                    Lag(_departure(first), _arrival(second), self._setup(first, second))
                    for first, second in sorted(order)
                )
                if (moved := self.clock.add(lags)) is not None:
                    return moved
        return None

    def _ready(self, index: int) -> int:
        return self.clock.times[_arrival(index)]
