"""Some trains of a dispatching problem on CP-SAT, as if they had the line to themselves."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python import cp_model

from humpyard.line.dispatching.core.tables import NEVER, DispatchArrays
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.solver import run_cpsat

CostFloors = Mapping[tuple[int, ...], int]
"""The trains in parts, each with a cost that it is known not to get below."""


class _Hold(NamedTuple):
    """An operation's use of a resource, which is free again by ``until`` at the latest."""

    operation: int
    release: int
    until: int


class TrainGroup:
    """Some trains' time windows and conflicts, in plans that cost no more than ``ceiling``.

    With no ``ceiling``, any cost is allowed. ``tables`` must hold Python's own integers.
    """

    def __init__(
        self, tables: DispatchArrays, horizon: int, floors: CostFloors, ceiling: int | None
    ) -> None:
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
            other_parts = sum(floors.values()) - floor
            slack = ceiling - other_parts - sum(tables.least_cost[train] for train in part)
            for train in part:
                self._link_operations(train)
                self._set_latest(train, horizon, tables.least_cost[train] + slack)

    def operations(self, train: int) -> range:
        return range(self.tables.operations_at[train], self.tables.operations_at[train + 1])

    def latest_end(self, operation: int) -> int:
        return max((self.latest[after] for after in self.successors[operation]), default=NEVER)

    def unavoidable(self, train: int) -> dict[int, int]:
        """The operations on every route, each with the least running time from the entry."""
        operations = self.operations(train)
        running = {operations[0]: 0}
        unavoidable = {}
        farthest = 0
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
        holders: dict[int, list[_Hold]] = defaultdict(list)
        for operation in sorted(self.latest, key=tables.earliest.__getitem__):
            start, end = tables.earliest[operation], self.latest_end(operation)
            if start > self.latest[operation]:
                continue
            for use in range(tables.uses_at[operation], tables.uses_at[operation + 1]):
                resource, release = tables.resource[use], tables.release[use]
                hold = _Hold(operation, release, until=end + release)
                holders[resource] = [rival for rival in holders[resource] if rival.until >= start]
                for rival in holders[resource]:
                    if tables.train[rival.operation] != tables.train[operation]:
                        self._add_conflict(hold, rival)
                holders[resource].append(hold)
            if len(self.conflicts) > most:
                return False
        return True

    def _add_conflict(self, hold: _Hold, rival: _Hold) -> None:
        """Two operations that share several resources wait for the longest release times."""
        first, second = sorted((hold, rival))
        pair = first.operation, second.operation
        known = self.conflicts.get(pair, (0, 0))
        self.conflicts[pair] = max(known[0], first.release), max(known[1], second.release)

    def _link_operations(self, train: int) -> None:
        tables = self.tables
        for operation in self.operations(train):
            arcs = slice(tables.successors_at[operation], tables.successors_at[operation + 1])
            self.successors[operation] = list(tables.successors[arcs])
            for successor in self.successors[operation]:
                self.predecessors[successor].append(operation)

    def _set_latest(self, train: int, horizon: int, max_cost: int) -> None:
        """No operation starts so late that the train would cost more than ``max_cost``."""
        tables = self.tables
        for operation in reversed(self.operations(train)):
            leave = self.latest_end(operation) - tables.duration[operation]
            limits = [horizon, tables.latest[operation], leave]
            if tables.slope[operation]:
                limits.append(tables.due[operation] + max_cost // tables.slope[operation])
            spare = max_cost - tables.floor[operation]
            for term in range(tables.terms_at[operation], tables.terms_at[operation + 1]):
                if tables.increment[term] > spare:
                    limits.append(tables.threshold[term] - 1)
                elif tables.coeff[term]:
                    delay = (spare - tables.increment[term]) // tables.coeff[term]
                    limits.append(tables.threshold[term] + delay)
            self.latest[operation] = min(limits)


Conditions = list[cp_model.LiteralT]


class GroupVerdict(NamedTuple):
    """``infeasible`` means that no plan is within the subproblem's ceiling."""

    status: Status
    bound: int = 0
    starts: Mapping[int, int] | None = None
    """The time of each operation that is run, in an order in which they can start."""
    work: float = 0.0
    """Deterministic seconds spent."""


def solve(subproblem: TrainGroup, budget: Budget, work: float, *, any_plan: bool) -> GroupVerdict:
    """Look for the cheapest plan, or for any plan, on one worker."""
    model = DispatchModel(subproblem)
    for _ in model.build():
        if budget.over:
            return GroupVerdict(Status.UNKNOWN)
    if not any_plan:
        model.model.minimize(model.cost)
    spent, bound = 0.0, 0
    while spent < work and not budget.over:
        # Linear relaxations of these disjunctions, and probing, cost more than they prune.
        outcome = run_cpsat(
            model.model, budget, workers=1, work=work - spent, seconds=budget.remaining / 2,
            linearization_level=0, cp_model_probing_level=0, use_sat_inprocessing=False,
        )  # fmt: skip
        spent += outcome.solver.deterministic_time
        if not any_plan and outcome.status != Status.INFEASIBLE:
            bound = max(bound, round(outcome.solver.best_objective_bound))
        if not outcome.found:
            return GroupVerdict(outcome.status, bound, None, spent)
        starts, ring = model.read(outcome.solver)
        if starts:
            return GroupVerdict(outcome.status, bound, starts, spent)
        model.forbid(ring)
    return GroupVerdict(Status.UNKNOWN, bound, None, spent)


class DispatchModel:
    """The model lets a ring of trains each take the next one's place in one instant.

    That is a deadlock, but a rare one, so ``solve`` forbids a ring only once a solution has it.
    """

    def __init__(self, subproblem: TrainGroup) -> None:
        self.model, self.problem = cp_model.CpModel(), subproblem
        self.tables = subproblem.tables
        self.start: dict[int, cp_model.IntVar] = {}
        self.end: dict[int, cp_model.IntVar] = {}
        self.if_run: dict[int, Conditions] = {}
        """For each operation, its literal, or nothing if it is on every route."""
        self.if_taken: dict[tuple[int, int], Conditions] = {}
        """For an operation and a successor: the train goes from the one to the other."""
        self.leads: dict[tuple[int, int], cp_model.LiteralT] = {}
        """For two operations that conflict: the former ends before the latter starts."""
        self.cost = self.model.new_int_var(0, subproblem.ceiling, "")

    def build(self) -> Iterator[None]:
        """Yields often, so that the caller can watch the clock."""
        for train in self.problem.trains:
            self._one_route(train)
            self._running_times(train)
            yield
        for (first, second), releases in self.problem.conflicts.items():
            self._take_turns(first, second, releases)
            yield
        for first, second in self.problem.conflicts:
            self._no_passing(first, second)
            yield
        self._delay_costs()

    def _one_route(self, train: int) -> None:
        problem, unavoidable = self.problem, self.problem.unavoidable(train)
        for operation in problem.operations(train):
            is_certain = operation in unavoidable
            self.if_run[operation] = [] if is_certain else [self.model.new_bool_var("")]
        for operation in problem.operations(train):
            onward = problem.successors[operation]
            for successor in onward:
                if len(onward) == 1:
                    taken = self.if_run[operation]
                elif len(problem.predecessors[successor]) == 1:
                    taken = self.if_run[successor]
                else:
                    taken = [self.model.new_bool_var("")]
                self.if_taken[operation, successor] = taken
            for arcs in (
                [(operation, successor) for successor in onward],
                [(before, operation) for before in problem.predecessors[operation]],
            ):
                if arcs:
                    self._one_if_run(operation, [self.if_taken[arc] for arc in arcs])

    def _one_if_run(self, operation: int, arcs: list[Conditions]) -> None:
        if len(arcs) > 1 or arcs[0] is not self.if_run[operation]:
            skipped = [~literal for literal in self.if_run[operation]]
            self.model.add_exactly_one(*skipped, *(arc[0] if arc else True for arc in arcs))

    def _running_times(self, train: int) -> None:
        """Where a train has no choice, one variable is both an end and the next start."""
        problem = self.problem
        earliest = self.tables.earliest
        latest = problem.latest
        for operation in problem.operations(train):
            if len(problem.predecessors[operation]) != 1:
                self.start[operation] = self._time(earliest[operation], latest[operation])
        for operation in problem.operations(train):
            start = self.start[operation]
            onward = problem.successors[operation]
            self.model.add(start >= earliest[operation]).only_enforce_if(self.if_run[operation])
            self.model.add(start <= latest[operation]).only_enforce_if(self.if_run[operation])
            if not onward:
                continue
            if len(onward) == 1 and onward[0] in self.start:
                end = self.start[onward[0]]
            else:
                end = self._time(min(earliest[at] for at in onward), problem.latest_end(operation))
            self.end[operation] = end
            enough = end >= start + self.tables.duration[operation]
            self.model.add(enough).only_enforce_if(self.if_run[operation])
            for successor in onward:
                if successor not in self.start:
                    self.start[successor] = end
                elif self.start[successor] is not end:
                    taken = self.if_taken[operation, successor]
                    self.model.add(self.start[successor] == end).only_enforce_if(taken)
        # Implied, but without them a delay would vanish at each choice until it is made.
        for (before, since), (after, until) in pairwise(problem.unavoidable(train).items()):
            if len(problem.successors[before]) > 1:
                self.model.add(self.start[after] >= self.start[before] + until - since)

    def _time(self, earliest: int, latest: int) -> cp_model.IntVar:
        return self.model.new_int_var(earliest, max(earliest, latest), "")

    def _take_turns(self, first: int, second: int, releases: tuple[int, int]) -> None:
        order = self.model.new_bool_var("")
        both = [*self.if_run[first], *self.if_run[second]]
        for leader, follower, release, leads in (
            (first, second, releases[0], order),
            (second, first, releases[1], ~order),
        ):
            self.leads[leader, follower] = leads
            if leader in self.end:
                clear = self.end[leader] + release <= self.start[follower]
                self.model.add(clear).only_enforce_if(leads, *both)
            else:
                self.forbid([leads, *both])

    def _no_passing(self, mine: int, theirs: int) -> None:
        """Two trains that conflict on both sides of a boundary are in one order on both."""
        problem = self.problem
        beside = [(after, (theirs, after)) for after in problem.successors[theirs]]
        beside += [(before, (before, theirs)) for before in problem.predecessors[theirs]]
        for onward in problem.successors[mine]:
            for neighbour, arc in beside:
                if (onward, neighbour) in self.leads:
                    here = self.leads[mine, theirs]
                    there = self.leads[onward, neighbour]
                    unless = [~taken for taken in self.if_taken[mine, onward] + self.if_taken[arc]]
                    self.model.add_bool_or(~here, there, *unless)
                    self.model.add_bool_or(here, ~there, *unless)

    def _delay_costs(self) -> None:
        part_costs = []
        for trains, floor in self.problem.floors.items():
            operations = (at for train in trains for at in self.problem.operations(train))
            part_cost = self.model.new_int_var(floor, max(floor, self.problem.ceiling), "")
            self.model.add(part_cost == sum(cost for at in operations for cost in self._costs(at)))
            part_costs.append(part_cost)
        self.model.add(self.cost == sum(part_costs))

    def _costs(self, operation: int) -> Iterator[cp_model.LinearExprT]:
        tables = self.tables
        start = self.start[operation]
        if_run = self.if_run[operation]
        for term in range(tables.terms_at[operation], tables.terms_at[operation + 1]):
            threshold = tables.threshold[term]
            if tables.coeff[term]:
                delay = self._time(0, self.problem.latest[operation] - threshold)
                self.model.add(delay >= start - threshold).only_enforce_if(if_run)
                yield tables.coeff[term] * delay
            if tables.increment[term]:
                is_late = self.model.new_bool_var("")
                self.model.add(start < threshold).only_enforce_if(~is_late, *if_run)
                yield tables.increment[term] * is_late

    def forbid(self, decisions: Conditions) -> None:
        self.model.add_bool_or(~literal for literal in decisions)

    def read(
        self, solver: cp_model.CpSolver | cp_model.CpSolverSolutionCallback
    ) -> tuple[dict[int, int], Conditions]:
        """The solution's starts in order or, if no order works, the decisions that make a ring."""
        following = {
            before: after
            for (before, after), taken in self.if_taken.items()
            if all(map(solver.boolean_value, taken))
        }
        times = {
            operation: solver.value(self.start[operation])
            for operation, if_run in self.if_run.items()
            if all(map(solver.boolean_value, if_run))
        }
        # reasons[after][before] are the decisions that make ``after`` wait for ``before``.
        reasons: dict[int, dict[int, Conditions]] = {at: {} for at in times}
        for before, after in following.items():
            reasons[after][before] = self.if_taken[before, after]
        for (leader, follower), leads in self.leads.items():
            if leader in times and follower in times and solver.boolean_value(leads):
                left = self.if_taken[leader, following[leader]]
                reasons[follower][following[leader]] = [leads, *left, *self.if_run[follower]]
        try:
            order = list(TopologicalSorter(reasons).static_order())
        except CycleError as error:
            ring = (reasons[after][before] for before, after in pairwise(error.args[1]))
            return {}, [literal for reason in ring for literal in reason]
        return {at: times[at] for at in sorted(order, key=times.__getitem__)}, []
