"""Solve groups of trains as if each had the line to itself, and merge those that clash.

Leaving trains out can only lower a group's cost, so the groups' bounds add up to a bound for the
whole line. Once no two groups clash, their optimal plans make an optimal plan.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from humpyard.errors import InputError
from humpyard.line.dispatching.problem import DelayCost, DispatchProblem, Operation
from humpyard.line.precedences import Lag, Precedences
from humpyard.line.results import OVERTIME, OutOfTimeError, watch_clock
from humpyard.line.zones.checker import total_delay, violations
from humpyard.line.zones.model import Floors, StepWindows, improve, inseparable
from humpyard.line.zones.steps import Leg, Times, Traffic, ZoneRules
from humpyard.results import Status
from humpyard.solvers.budget import Budget

# First come, first served: the plan to beat, and a way to mend a plan that has clashes.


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


# Solve groups of trains as if each had the line to itself, and merge those that clash.
#
# Leaving trains out can only lower a group's cost, so the groups' bounds add up to a bound for the
# whole line. Once no two groups clash, their optimal plans make an optimal plan.


_PATIENCE = 0.15
"""The share of the time limit after which a search with no proof yet turns to annealing."""
_MOST_TRAINS_SOON_PROVED = 24
"""It does so at once for a larger group, on which CP-SAT would spend all the time that is left."""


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

    def __init__(self, traffic: Traffic, rules: ZoneRules, budget: Budget) -> None:
        self._traffic, self._rules, self._budget = traffic, rules, budget
        self._cost = partial(total_delay, traffic, rules)
        self.baseline: Times | None = None
        self.best: Times | None = None
        self.has_annealed = False
        self.windows = windows = StepWindows(traffic, rules, {}, None)
        self._group_of = {
            train: _Group({(train,): floor}, floor) for train, floor in windows.alone.items()
        }
        if rules.setup:
            for left, right in inseparable(traffic.steps, windows):
                if self._group_of[left] is not self._group_of[right]:
                    self._merge(self._group_of[left], self._group_of[right])

    @property
    def bound(self) -> int:
        return sum(group.bound for group in self._groups())

    def run(self) -> Status:
        self.best = self.baseline = first_come_first_served(
            self._traffic, self._rules, self._budget
        )
        waiting, merging = self._groups(), True
        while not self._budget.over and not self._is_proved():
            waiting.sort(key=lambda group: len(group.trains))
            # The dispatching search knows nothing of the timetable's order.
            if not (self.has_annealed or self._rules.keep_order) and self._is_hard(waiting):
                self.has_annealed = True
                self._offer(annealed_plan(self._traffic, self._rules, self.windows, self._budget))
            for rank, group in enumerate(waiting):
                shares = len(waiting) - rank
                # While groups are still merging, a share of the time is kept for later rounds.
                if merging and len(self._groups()) > 1:
                    shares += 1
                if self._solve(group, self._budget.remaining / shares) == Status.INFEASIBLE:
                    return Status.INFEASIBLE
            merged = self._combine()
            merging = bool(merged)
            waiting = merged or [group for group in self._groups() if not group.proved]
            self._budget.record(
                "delay", None if self.best is None else self._cost(self.best), self.bound
            )
        if self.best is None:
            return Status.UNKNOWN
        return Status.OPTIMAL if self._is_proved() else Status.FEASIBLE

    def _is_hard(self, waiting: list[_Group]) -> bool:
        is_slow = self._budget.elapsed > _PATIENCE * self._budget.time_limit
        return is_slow or any(len(group.trains) > _MOST_TRAINS_SOON_PROVED for group in waiting)

    def _offer(self, times: Times | None) -> None:
        self.best = min(filter(None, (self.best, times)), key=self._cost, default=None)

    def _is_proved(self) -> bool:
        return self.best is not None and self._cost(self.best) == self.bound

    def _groups(self) -> list[_Group]:
        return list(dict.fromkeys(self._group_of.values()))

    def _merge(self, left: _Group, right: _Group) -> _Group:
        merged = _Group(
            {left.trains: left.bound, right.trains: right.bound}, left.bound + right.bound
        )
        if left.times and right.times:
            merged.times = {**left.times, **right.times}
        self._group_of.update(dict.fromkeys(merged.trains, merged))
        return merged

    def _combine(self) -> list[_Group]:
        """Make one plan of the groups' plans. Merge clashing groups in pairs; return those."""
        groups = self._groups()
        if not all(group.times for group in groups):
            return []
        wanted_times = {
            index: stay for group in groups for index, stay in (group.times or {}).items()
        }
        overtime = Budget(self._budget.remaining + OVERTIME)
        try:
            # Overtime must also end soon after Ctrl-C.
            with self._budget.stoppable(partial(_cut_short, overtime)):
                return self._mend_and_merge(wanted_times, overtime)
        except OutOfTimeError:
            return []

    def _mend_and_merge(self, wanted_times: Times, overtime: Budget) -> list[_Group]:
        pairs = dict.fromkeys(
            (self._group_of[train], self._group_of[rival])
            for train, rival in clashes(self._traffic, self._rules, wanted_times, overtime)
            if self._group_of[train] is not self._group_of[rival]
        )
        if pairs:
            self._offer(first_come_first_served(self._traffic, self._rules, overtime, wanted_times))
        else:
            self._offer(wanted_times)
        merged = []
        taken: set[_Group] = set()
        for pair in sorted(pairs, key=lambda pair: len(pair[0].trains) + len(pair[1].trains)):
            if taken.isdisjoint(pair):
                taken.update(pair)
                merged.append(self._merge(*pair))
        return merged

    def _solve(self, group: _Group, seconds: float) -> Status:
        rules, budget = self._rules, self._budget
        indices = sorted(_steps_of(self._traffic, group.trains))
        traffic = Traffic([self._traffic.steps[index] for index in indices])
        cost = partial(total_delay, traffic, rules)

        def own(times: Times | None) -> Times:
            """The group's part of a plan, by the steps' indices in its own traffic."""
            if not times:
                return {}
            return {at: times[index] for at, index in enumerate(indices) if index in times}

        known = [first_come_first_served(traffic, rules, budget, own(group.times)), own(self.best)]
        # A group's own plan is free of clashes only if it is not fresh from a merger.
        if len(group.floors) == 1:
            known.append(own(group.times))
        best = min(filter(None, known), key=cost, default=None)
        status = Status.UNKNOWN
        if not budget.over and (best is None or cost(best) > group.bound):
            status, best, group.bound = improve(traffic, rules, group.floors, best, budget, seconds)
        group.floors = {group.trains: group.bound}
        group.times = {indices[at]: stay for at, stay in best.items()} if best else None
        group.proved = best is not None and cost(best) == group.bound
        return status


def _cut_short(overtime: Budget) -> None:
    overtime.time_limit = min(overtime.time_limit, overtime.elapsed + OVERTIME)


def _steps_of(traffic: Traffic, trains: Iterable[str]) -> Iterable[int]:
    legs = (leg for train in trains for leg in traffic.routes[train])
    return (index for leg in legs for itinerary in leg for index in itinerary)


# A plan for a large rescheduling, from the dispatching search.
#
# A dispatching problem has no ``fixed`` steps and no setup times. Its plan is therefore taken as
# the trains' wanted times, which first come, first served then makes obey every rule.


_SHARE_OF_TIME = 0.3
"""Annealing's largest share of the limit. The rest goes to the bound, which a good plan helps."""
_ROUNDS = 4
"""Further rounds of annealing gain little on a corridor."""


def annealed_plan(
    traffic: Traffic, rules: ZoneRules, windows: StepWindows, budget: Budget
) -> Times | None:
    """None if no plan is found in time, or the line is beyond a dispatching problem's limits."""
    # A small rescheduling never gets here, and should not wait for numba to load.
    from humpyard.line.dispatching.search import anneal_only

    routes = [list(_steps_of(traffic, [train])) for train in traffic.routes]
    try:
        problem = _dispatch_problem(traffic, rules, windows, routes)
    except InputError:
        return None
    events = anneal_only(problem, budget.part(_SHARE_OF_TIME), _ROUNDS)
    events.sort(key=lambda event: event.train)
    wanted_times = {}
    for event, following in pairwise(events):
        route = routes[event.train]
        # Operation 0 is the train's entry, and the one after its route is its exit.
        if 0 < event.operation <= len(route):
            index = route[event.operation - 1]
            departure = following.time
            if following.operation <= len(route):
                departure += traffic.steps[route[following.operation - 1]].overlap
            wanted_times[index] = event.time, max(departure, traffic.steps[index].min_departure)
    if not wanted_times:
        return None
    return first_come_first_served(traffic, rules, budget, wanted_times)


def _dispatch_problem(
    traffic: Traffic, rules: ZoneRules, windows: StepWindows, routes: list[list[int]]
) -> DispatchProblem:
    """Each train has an entry, an operation for each of its steps in ``routes``, and an exit.

    An operation ends as the train enters the next zone, so the overlap is a release time, and a
    departure is priced at the next step. Where itineraries differ in those, one stands for all.
    """
    trains, objective = [], []
    for train, route in enumerate(routes):
        number = {index: rank for rank, index in enumerate(route, 1)}
        operations = [Operation([number[index] for index in route if not windows.before[index]])]
        for index in route:
            step, onward = traffic.steps[index], windows.onward[index]
            overlap = max((traffic.steps[after].overlap for after in onward), default=0)
            successors = [number[after] for after in onward] or [len(route) + 1]
            is_pinned = not (rules.free_start or windows.before[index])
            operations.append(
                Operation(
                    successors,
                    min_duration=max(0, step.min_duration - overlap),
                    resources=[(step.zone, overlap)],
                    start_lb=windows.earliest[index].arrival,
                    start_ub=step.min_arrival if is_pinned else None,
                )
            )
            if rules.objective == "arrival":
                objective.append(DelayCost(train, number[index], step.min_arrival, step.weight))
            elif windows.before[index]:
                left = traffic.steps[windows.before[index][0]]
                due = max(0, left.min_departure - step.overlap)
                objective.append(DelayCost(train, number[index], due, left.weight))
        last = traffic.steps[route[-1]]
        if rules.objective == "departure":
            objective.append(DelayCost(train, len(route) + 1, last.min_departure, last.weight))
        ends = (traffic.steps[index].min_departure for index in route if not windows.onward[index])
        trains.append([*operations, Operation([], start_lb=min(ends))])
    return DispatchProblem(trains, objective)
