"""The zone model on CP-SAT: each train's run and its cost. ``zone_conflicts`` adds the rest."""

from collections.abc import Iterator

from ortools.sat.python import cp_model

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.solver import run_cpsat
from humpyard.line.zones.steps import Leg, Rules, Times, Traffic
from humpyard.line.zones.windows import Floors, Windows

Literal = cp_model.LiteralT


class ZoneModel:
    def __init__(self, traffic: Traffic, rules: Rules, floors: Floors, ceiling: int | None) -> None:
        self.model = cp_model.CpModel()
        self.traffic, self.steps = traffic, traffic.steps
        self.rules, self.windows = rules, Windows(traffic, rules, floors, ceiling)
        self.arrival, self.departure = (
            [self._time(index, event) for index in range(len(self.steps))] for event in (0, 1)
        )
        self.if_run: dict[int, list[cp_model.IntVar]] = {}
        """For each step, its itinerary's literal, or nothing if it is always run."""
        self._one_itinerary_an_option()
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
            for first, *_ in (itinerary for leg in legs if len(leg) > 1 for itinerary in leg):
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

    def _time(self, index: int, event: int) -> cp_model.IntVar:
        earliest, latest = self.windows.earliest[index][event], self.windows.latest[index][event]
        return self.model.new_int_var(earliest, max(earliest, latest), "")

    def _one_itinerary_an_option(self) -> None:
        for legs in self.traffic.routes.values():
            for leg in legs:
                chosen = [self.model.new_bool_var("") for _ in leg] if len(leg) > 1 else []
                if chosen:
                    self.model.add_exactly_one(chosen)
                for rank, itinerary in enumerate(leg):
                    self.if_run.update(dict.fromkeys(itinerary, chosen[rank : rank + 1]))

    def _trains_run_their_steps(self) -> None:
        for index, step in enumerate(self.steps):
            spent = self.departure[index] - self.arrival[index]
            enough = spent == step.min_duration if step.fixed else spent >= step.min_duration
            self.require(enough, index)
            # Lingering in the last zone gains nothing, unless it breaks a tie for a setup.
            if not self.windows.onward[index] and (step.min_duration or not self.rules.setup):
                done = self.arrival[index] + step.min_duration
                self.model.add_max_equality(self.departure[index], step.min_departure, done)
            for onward in self.windows.onward[index]:
                entry = self.departure[index] - self.steps[onward].overlap
                self.require(self.arrival[onward] == entry, index, onward)
        for legs in () if self.rules.free_start else self.traffic.routes.values():
            for first, *_ in legs[0]:
                self.require(self.arrival[first] == self.steps[first].min_arrival, first)

    def _least_delay(self, floors: Floors) -> None:
        parts = []
        for trains, floor in floors.items():
            parts.append(self.model.new_int_var(floor, self.windows.dearest, ""))
            self.model.add(
                parts[-1] == sum(cost for train in trains for cost in self._costs(train))
            )
        self.model.minimize(sum(parts))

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
        cost = self.model.new_int_var(0, self.windows.dearest, "")
        ends = [itinerary[-1] for itinerary in leg]
        cleared = self.model.new_int_var(
            min(self.windows.earliest[end][1] for end in ends),
            max(self.windows.latest[end][1] for end in ends),
            "",
        )
        for itinerary in leg:
            self.require(cost == self._cost(itinerary), itinerary[0])
            self.require(cleared == self.departure[itinerary[-1]], itinerary[0])
        if entry is not None:
            # Implied, but without them a delay would vanish here until an itinerary is chosen.
            soonest = min(self.windows.earliest[end][1] for end in self.windows.before[leg[0][0]])
            chosen = [self.if_run[itinerary[0]][0] for itinerary in leg]
            runs = [self.windows.flat_out(itinerary, soonest) for itinerary in leg]
            lengths, costs = zip(*runs, strict=True)
            self.model.add(cleared >= entry + cp_model.LinearExpr.weighted_sum(chosen, lengths))
            at_once = cp_model.LinearExpr.weighted_sum(chosen, costs)
            self.model.add(cost >= min(weights) * (entry - soonest) + at_once)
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
