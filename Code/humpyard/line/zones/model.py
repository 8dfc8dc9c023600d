"""The zone model on CP-SAT, within the windows that a known plan leaves."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations, permutations, product
from typing import NamedTuple

from ortools.sat.python import cp_model

from humpyard.errors import InputError
from humpyard.line.results import OutOfTimeError, watch_clock
from humpyard.line.zones.checker import total_delay
from humpyard.line.zones.steps import Leg, Step, Times, Traffic, ZoneRules
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.solver import run_cpsat

Floors = Mapping[tuple[str, ...], int]
"""The trains in groups, each with a cost that it is known not to get below."""

_LARGEST_SUM = 2**60


class StepTimes(NamedTuple):
    arrival: int
    departure: int


class StepWindows:
    """When each step can happen, if it is run, in a plan that costs no more than ``ceiling``."""

    def __init__(
        self, traffic: Traffic, rules: ZoneRules, floors: Floors, ceiling: int | None
    ) -> None:
        self._steps, self._rules = traffic.steps, rules
        self.onward: dict[int, list[int]] = defaultdict(list)
        """The steps that may come right after each."""
        self.before: dict[int, list[int]] = {}
        """The steps that may come right before each."""
        self.earliest: dict[int, StepTimes] = {}
        self.latest: dict[int, StepTimes] = {}
        self.alone = {train: self._run_alone(legs) for train, legs in traffic.routes.items()}
        """A bound on each train's cost with the line to itself."""
        # No chain of precedences is longer than this, so no train need wait until later.
        last_due = max(max(step.min_arrival, step.min_departure) for step in self._steps)
        self.horizon = last_due + sum(
            step.min_duration + step.overlap + rules.setup + 2 for step in self._steps
        )
        self.max_cost = sum(step.weight * (self.horizon - rules.due(step)) for step in self._steps)
        total_weight = sum(step.weight for step in self._steps)
        if self.horizon * total_weight * len(self._steps) > _LARGEST_SUM:
            raise InputError("the times and weights are too large to add up; use smaller ones")
        for trains, floor in floors.items():
            other_groups = sum(floors.values()) - floor
            unavoidable = other_groups + sum(self.alone[train] for train in trains)
            slack = None if ceiling is None else ceiling - unavoidable
            for train in trains:
                self._set_latest(traffic.routes[train], slack)

    def junctions(self) -> set[str]:
        """The zones that trains leave in more than one way."""
        ways: dict[str, set[str]] = defaultdict(set)
        for index, step in enumerate(self._steps):
            ways[step.zone].update(self._steps[after].zone for after in self.onward[index])
        return {zone for zone, onward in ways.items() if len(onward) > 1}

    def fastest_run(self, itinerary: list[int], entry: int) -> tuple[int, int]:
        """Its least length and cost for a train that clears the zone before it at ``entry``."""
        clock, cost = entry, 0
        for step in (self._steps[index] for index in itinerary):
            arrival = clock - step.overlap
            clock = arrival + step.min_duration
            counted = arrival if self._rules.objective == "arrival" else clock
            cost += step.weight * (counted - self._rules.due(step))
        return clock - entry, cost

    def _run_alone(self, legs: list[Leg]) -> int:
        """Link a train's steps, fill ``earliest``, and return the train's least cost."""
        cost = 0
        ends: list[int] = []
        for leg in legs:
            for itinerary in leg:
                previous = ends
                for index in itinerary:
                    step = self._steps[index]
                    ready = min((self.earliest[before].departure for before in previous), default=0)
                    arrival = max(step.min_arrival, ready - step.overlap)
                    departure = max(step.min_departure, arrival + step.min_duration)
                    self.earliest[index] = StepTimes(arrival, departure)
                    self.before[index] = previous
                    for before in previous:
                        self.onward[before].append(index)
                    previous = [index]
            cost += min(sum(map(self._least_cost, itinerary)) for itinerary in leg)
            ends = [itinerary[-1] for itinerary in leg]
        return cost

    def _least_cost(self, index: int) -> int:
        step, earliest = self._steps[index], self.earliest[index]
        if self._rules.objective == "arrival":
            return step.weight * (earliest.arrival - step.min_arrival)
        return step.weight * (earliest.departure - step.min_departure)

    def _set_latest(self, legs: list[Leg], slack: int | None) -> None:
        """Fill ``latest``, from the train's last step back to its first.

        To arrive or leave at ``t`` costs at least ``weight * t - credit`` more than running alone,
        and that may not exceed ``slack``.
        """

        def latest(weight: int, credit: int) -> int:
            if slack is None or not weight:
                return self.horizon
            return min(self.horizon, (slack + credit) // weight)

        weight = credit_after_leg = 0
        for leg in reversed(legs):
            # Only a step that is sure to be run is sure to cost.
            departures_cost = len(leg) == 1 and self._rules.objective == "departure"
            arrivals_cost = len(leg) == 1 and self._rules.objective == "arrival"
            credits = []
            for itinerary in leg:
                credit = credit_after_leg
                for index in reversed(itinerary):
                    step = self._steps[index]
                    if departures_cost:
                        weight += step.weight
                        credit += step.weight * self.earliest[index].departure
                    departure = latest(weight, credit)
                    credit -= weight * step.min_duration
                    if arrivals_cost:
                        weight += step.weight
                        credit += step.weight * self.earliest[index].arrival
                    arrival = latest(weight, credit)
                    credit += weight * step.overlap
                    if not self.onward[index]:
                        # At most a second is spent lingering in the last zone, to break a tie.
                        ready = max(step.min_departure, arrival + step.min_duration) + 1
                        departure = min(departure, ready)
                    self.latest[index] = StepTimes(arrival, departure)
                credits.append(credit)
            credit_after_leg = max(credits)


Literal = cp_model.LiteralT


class ZoneModel:
    """Each train's run and its cost. ``add_conflicts`` adds the rules between trains."""

    def __init__(
        self, traffic: Traffic, rules: ZoneRules, floors: Floors, ceiling: int | None
    ) -> None:
        self.model = cp_model.CpModel()
        self.traffic, self.steps = traffic, traffic.steps
        self.rules = rules
        self.windows = StepWindows(traffic, rules, floors, ceiling)
        earliest, latest = self.windows.earliest, self.windows.latest
        indices = range(len(self.steps))
        self.arrival = [self._time(earliest[i].arrival, latest[i].arrival) for i in indices]
        self.departure = [self._time(earliest[i].departure, latest[i].departure) for i in indices]
        self.if_run: dict[int, list[cp_model.IntVar]] = {}
        """For each step, its itinerary's literal, or nothing if it is always run."""
        self._one_itinerary_per_leg()
        self._trains_run_their_steps()
        self._least_delay(floors)

    def times(self, solver: cp_model.CpSolver) -> Times:
        return {
            index: (solver.value(self.arrival[index]), solver.value(self.departure[index]))
            for index in range(len(self.steps))
            if all(map(solver.boolean_value, self.if_run[index]))
        }

    def hint(self, times: Times, budget: Budget) -> None:
        """Start from this plan. CP-SAT works out the other variables: it drops a partial hint."""
        for index, (arrival, departure) in times.items():
            self.model.add_hint(self.arrival[index], arrival)
            self.model.add_hint(self.departure[index], departure)
        for legs in self.traffic.routes.values():
            for leg in legs:
                if len(leg) > 1:
                    for first, *_ in leg:
                        self.model.add_hint(self.if_run[first][0], first in times)
        outcome = run_cpsat(
            self.model,
            budget,
            workers=1,
            fix_variables_to_their_hinted_value=True,
            stop_after_first_solution=True,
        )
        if outcome.found:
            self.model.proto.clear_solution_hint()
            values = outcome.solver.response_proto.solution
            self.model.proto.solution_hint.vars.extend(range(len(values)))
            self.model.proto.solution_hint.values.extend(values)

    def _time(self, earliest: int, latest: int) -> cp_model.IntVar:
        return self.model.new_int_var(earliest, max(earliest, latest), "")

    def _one_itinerary_per_leg(self) -> None:
        for legs in self.traffic.routes.values():
            for leg in legs:
                if len(leg) == 1:
                    self.if_run.update({index: [] for index in leg[0]})
                    continue
                chosen = [self.model.new_bool_var("") for _ in leg]
                self.model.add_exactly_one(chosen)
                for itinerary, is_chosen in zip(leg, chosen, strict=True):
                    self.if_run.update({index: [is_chosen] for index in itinerary})

    def _trains_run_their_steps(self) -> None:
        for index, step in enumerate(self.steps):
            spent = self.departure[index] - self.arrival[index]
            enough = spent == step.min_duration if step.fixed else spent >= step.min_duration
            self.require(enough, index)
            # Lingering in the last zone gains nothing, unless it breaks a tie for a setup.
            if not self.windows.onward[index] and (step.min_duration or not self.rules.setup):
                ready = self.arrival[index] + step.min_duration
                self.model.add_max_equality(self.departure[index], step.min_departure, ready)
            for onward in self.windows.onward[index]:
                entry = self.departure[index] - self.steps[onward].overlap
                self.require(self.arrival[onward] == entry, index, onward)
        if not self.rules.free_start:
            for legs in self.traffic.routes.values():
                for first, *_ in legs[0]:
                    self.require(self.arrival[first] == self.steps[first].min_arrival, first)

    def _least_delay(self, floors: Floors) -> None:
        group_costs = []
        for trains, floor in floors.items():
            group_cost = self.model.new_int_var(floor, self.windows.max_cost, "")
            costs = [cost for train in trains for cost in self._costs(train)]
            self.model.add(group_cost == sum(costs))
            group_costs.append(group_cost)
        self.model.minimize(sum(group_costs))

    def _costs(self, train: str) -> Iterator[cp_model.LinearExprT]:
        entry = None
        for leg in self.traffic.routes[train]:
            if len(leg) == 1:
                yield self._cost(leg[0])
                entry = self.departure[leg[0][-1]]
            else:
                cost, entry = self._option(leg, entry)
                yield cost

    def _cost(self, itinerary: list[int]) -> cp_model.LinearExprT:
        times = self.arrival if self.rules.objective == "arrival" else self.departure
        return sum(
            self.steps[i].weight * (times[i] - self.rules.due(self.steps[i])) for i in itinerary
        )

    def _option(
        self, leg: Leg, entry: cp_model.IntVar | None
    ) -> tuple[cp_model.IntVar, cp_model.IntVar]:
        """The cost of whichever itinerary is run, and when the train clears it."""
        weights = [sum(self.steps[index].weight for index in itinerary) for itinerary in leg]
        cost = self.model.new_int_var(0, self.windows.max_cost, "")
        ends = [itinerary[-1] for itinerary in leg]
        cleared = self.model.new_int_var(
            min(self.windows.earliest[end].departure for end in ends),
            max(self.windows.latest[end].departure for end in ends),
            "",
        )
        for itinerary in leg:
            self.require(cost == self._cost(itinerary), itinerary[0])
            self.require(cleared == self.departure[itinerary[-1]], itinerary[0])
        if entry is not None:
            # Implied, but without them a delay would vanish here until an itinerary is chosen.
            previous = self.windows.before[leg[0][0]]
            soonest = min(self.windows.earliest[end].departure for end in previous)
            chosen = [self.if_run[itinerary[0]][0] for itinerary in leg]
            runs = [self.windows.fastest_run(itinerary, soonest) for itinerary in leg]
            lengths, costs = zip(*runs, strict=True)
            self.model.add(cleared >= entry + cp_model.LinearExpr.weighted_sum(chosen, lengths))
            cost_if_soonest = cp_model.LinearExpr.weighted_sum(chosen, costs)
            self.model.add(cost >= min(weights) * (entry - soonest) + cost_if_soonest)
        return cost, cleared

    def require(
        self,
        rule: cp_model.BoundedLinearExpression | bool,
        *steps: int,
        given: Literal | None = None,
    ) -> None:
        """The rule holds if all these steps are run."""
        conditions: list[Literal] = [run for index in steps for run in self.if_run[index]]
        self.model.add(rule).only_enforce_if(conditions if given is None else [given, *conditions])


# The rules between trains.


def add_conflicts(runs: ZoneModel, budget: Budget) -> bool:
    """Keep the trains apart; False if the search was over before every rule was added."""
    conflicts = _Conflicts(runs, budget)
    try:
        for rule in (conflicts.take_turns, conflicts.no_passing, conflicts.setup_times):
            for visits in _by_zone(runs.steps):
                rule(visits)
    except OutOfTimeError:
        return False
    return not budget.over


def inseparable(steps: Sequence[Step], windows: StepWindows) -> Iterator[tuple[str, str]]:
    """Pairs of trains at a junction where one train, by coming between two, can spare a setup."""
    for visits in _by_zone(steps):
        if _is_junction(visits, steps, windows) and not _all_pass_once(visits, steps, windows):
            yield from ((steps[visits[0]].train, steps[index].train) for index in visits)


def _by_zone(steps: Sequence[Step]) -> list[list[int]]:
    visits: dict[str, list[int]] = defaultdict(list)
    for index, step in enumerate(steps):
        visits[step.zone].append(index)
    return list(visits.values())


def _is_junction(visits: list[int], steps: Sequence[Step], windows: StepWindows) -> bool:
    return len({steps[after].zone for index in visits for after in windows.onward[index]}) > 1


def _all_pass_once(visits: list[int], steps: Sequence[Step], windows: StepWindows) -> bool:
    trains = {steps[index].train for index in visits}
    return len(trains) == len(visits) and all(windows.onward[index] for index in visits)


class _Conflicts:
    """Each rule takes the visits to one zone, as indices of steps."""

    def __init__(self, runs: ZoneModel, budget: Budget) -> None:
        self.budget = budget
        self.runs, self.model, self.require = runs, runs.model, runs.require
        self.steps, self.rules, self.windows = runs.steps, runs.rules, runs.windows
        self.arrival, self.departure = runs.arrival, runs.departure
        self.leads: dict[tuple[int, int], Literal] = {}
        """For two trains' steps in a zone: the former clears it before the latter arrives."""

    def take_turns(self, visits: list[int]) -> None:
        for mine, theirs in combinations(visits, 2):
            watch_clock(self.budget)
            if self.steps[mine].train == self.steps[theirs].train:
                continue
            order = self.model.new_bool_var("")
            for first, second, leads in ((mine, theirs, order), (theirs, mine, ~order)):
                self.leads[first, second] = leads
                clear = self.departure[first] <= self.arrival[second]
                self.require(clear, first, second, given=leads)
                due_first = self.steps[first].min_arrival < self.steps[second].min_arrival
                if self.rules.keep_order and due_first:
                    self.require(leads == 1, first, second)
                    self.require(self.arrival[first] < self.arrival[second], first, second)

    def no_passing(self, visits: list[int]) -> None:
        """Two trains that cross the same boundary are in the same order on both sides of it.

        That rules out a swap, and lets the solver decide once for a whole stretch of line.
        """
        steps, windows = self.steps, self.windows
        for mine, theirs in permutations(visits, 2):
            watch_clock(self.budget)
            if steps[mine].train >= steps[theirs].train:
                continue
            beside = windows.onward[theirs] + windows.before[theirs]
            for onward, neighbour in product(windows.onward[mine], beside):
                next_zone = steps[onward].zone
                if next_zone != steps[neighbour].zone or next_zone == steps[mine].zone:
                    continue
                involved = mine, onward, theirs, neighbour
                they_leave, they_enter = sorted((theirs, neighbour))
                if self._takes_time(mine, onward) and self._takes_time(they_leave, they_enter):
                    same_order = self.leads[mine, theirs] == self.leads[onward, neighbour]
                    self.require(same_order, *involved)
                elif neighbour < theirs and steps[onward].overlap == steps[theirs].overlap == 0:
                    self.require(self.arrival[onward] != self.arrival[theirs], *involved)

    def _takes_time(self, left: int, entered: int) -> bool:
        durations = self.steps[left].min_duration, self.steps[entered].min_duration
        return min(durations) > 0 and sum(durations) > self.steps[entered].overlap

    def setup_times(self, visits: list[int]) -> None:
        steps, onward = self.steps, self.windows.onward
        if not (self.rules.setup and _is_junction(visits, steps, self.windows)):
            return
        # If each train passes once, two that diverge have two neighbours between them that do,
        # so it is enough to know which leads.
        simple = _all_pass_once(visits, steps, self.windows)
        follows = self.leads if simple else self._succession(visits)
        for first, second in permutations(visits, 2):
            watch_clock(self.budget)
            for ways in product(onward[first], onward[second]):
                if (first, second) in self.leads and steps[ways[0]].zone != steps[ways[1]].zone:
                    ready = self.departure[first] + self.rules.setup <= self.arrival[second]
                    self.require(ready, first, second, *ways, given=follows[first, second])

    def _succession(self, visits: list[int]) -> dict[tuple[int, int], Literal]:
        """For two steps in a zone: the latter comes directly after the former."""
        follows: dict[tuple[int, int], Literal] = {}
        # Step i is node i + 1 of a circuit, which begins and ends at node 0.
        arcs: list[tuple[int, int, Literal]] = [(0, 0, self.model.new_bool_var(""))]
        for first, second in permutations(visits, 2):
            watch_clock(self.budget)
            follows[first, second] = literal = self.model.new_bool_var("")
            arcs.append((first + 1, second + 1, literal))
            # Steps at the same instant are taken in the order of the table.
            middles = [self.arrival[index] + self.departure[index] for index in (first, second)]
            self.model.add(middles[0] + int(first > second) <= middles[1]).only_enforce_if(literal)
        for index in visits:
            arcs.append((0, index + 1, self.model.new_bool_var("")))
            arcs.append((index + 1, 0, self.model.new_bool_var("")))
            arcs += [(index + 1, index + 1, ~run) for run in self.runs.if_run[index]]
        self.model.add_circuit(arcs)
        return follows


# Solve one group of trains.


_MOST_TRAINS_ON_ONE_WORKER = 8
_SEARCHES = ["no_lp", "objective_lb_search_no_lp", "quick_restart_no_lp", "max_lp"]


def improve(
    traffic: Traffic,
    rules: ZoneRules,
    floors: Floors,
    best: Times | None,
    budget: Budget,
    seconds: float,
) -> tuple[Status, Times | None, int]:
    """One call of CP-SAT: its status, the better of its plan and ``best``, and a bound."""
    cost, floor = partial(total_delay, traffic, rules), sum(floors.values())
    runs = ZoneModel(traffic, rules, floors, cost(best) if best else None)
    if not add_conflicts(runs, budget):
        return Status.UNKNOWN, best, floor
    if best:
        runs.hint(best, budget)
    outcome = run_cpsat(
        runs.model,
        budget,
        workers=1 if len(traffic.routes) <= _MOST_TRAINS_ON_ONE_WORKER else None,
        seconds=seconds,
        # Linear relaxations of these disjunctions, and probing, cost more than they prune.
        linearization_level=0,
        cp_model_probing_level=0,
        use_sat_inprocessing=False,
        # A group's proof matters more than local search, so every worker may run a full search.
        subsolvers=_SEARCHES,
        num_full_subsolvers=min(budget.workers, len(_SEARCHES)),
    )
    if outcome.status == Status.INFEASIBLE and best:
        raise RuntimeError("the model rejects a valid plan, which is a bug")
    if not outcome.found:
        return outcome.status, best, floor
    found = runs.times(outcome.solver)
    if not best or cost(found) <= cost(best):
        best = found
    return outcome.status, best, max(floor, round(outcome.solver.best_objective_bound))
