"""Share the time between annealing, which finds plans, and CP-SAT, which proves them."""

import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from humpyard.line.dispatching import model
from humpyard.line.dispatching.core import parameters
from humpyard.line.dispatching.core.annealer import Annealer, Incumbent, is_constrained
from humpyard.line.dispatching.core.compiled import events_of, schedule_of
from humpyard.line.dispatching.core.schedule import NONE, TICK_BITS, Queues
from humpyard.line.dispatching.core.tables import DispatchArrays, tabulate
from humpyard.line.dispatching.model import CostFloors, GroupVerdict, TrainGroup
from humpyard.line.dispatching.problem import DispatchProblem, Event
from humpyard.results import Status
from humpyard.solvers.budget import Budget, usable_cores
from humpyard.solvers.kernels import by_reference

_POLL_SECONDS = 0.05


# Bounds, from groups of trains that are solved exactly as if each had the line to itself.
#
# Leaving trains out can only lower a group's cost, so the groups' bounds add up to a bound for the
# whole problem. A group that is cheaper alone than in the best plan is merged with one that is in
# its way. When none is, that plan is optimal.


_MOST_CONFLICTS = 60_000
"""A larger model takes hundreds of megabytes, and proves nothing."""
_WORK_PER_ENTRY = 2e-5
"""Deterministic seconds that building and loading a model cost, for each operation or conflict."""
_FIRST_WORK = 0.05
"""Deterministic seconds for a group's first attempt. Each failure multiplies them."""
_WORK_GROWTH = 4
_HEAD_START = 0.15
"""Deterministic seconds granted at the outset, within which a small problem is proved."""


@dataclass(eq=False)
class _Group:
    floors: CostFloors
    """The groups that it was merged from."""
    bound: int
    is_solved: bool = False
    work: float = _FIRST_WORK

    @property
    def trains(self) -> list[int]:
        return [train for part in self.floors for train in part]


class Prover:
    """Raises ``bound`` with as much work as the search grants it."""

    def __init__(self, tables: DispatchArrays, horizon: int, budget: Budget) -> None:
        self._arrays, self._tables = tables, by_reference(tables)
        self._horizon, self._budget = horizon, budget
        self._groups = [
            _Group({(train,): cost}, cost) for train, cost in enumerate(self._tables.least_cost)
        ]
        self.bound = sum(self._tables.least_cost)
        self._work_left = _HEAD_START

    def any_plan(self, trains: list[int], work: float) -> GroupVerdict:
        """A plan for these trains alone, or a proof that there is none."""
        return self._solve({tuple(trains): 0}, None, work)

    def tighten(self, best: Queues, work: float) -> Mapping[int, int] | None:
        """Raise the bound. Return the starts of a plan that beats the best, if one turns up."""
        self._work_left += work
        while self._work_left > 0 and not self._budget.over:
            costs = {group: int(best.cost[group.trains].sum()) for group in self._groups}
            unproved = [group for group in self._groups if group.bound < costs[group]]
            if not unproved:
                break
            group = min(unproved, key=lambda group: (group.work, len(group.trains)))
            if group.is_solved and len(self._groups) > 1:
                self._merge(group, self._obstacle(group, best))
                continue
            if group.work > max(_FIRST_WORK, self._work_left):
                break
            verdict = self._solve(group.floors, costs[group] - 1, group.work)
            group.is_solved = verdict.status in (Status.OPTIMAL, Status.INFEASIBLE)
            if not group.is_solved:
                group.work *= _WORK_GROWTH
            proved = costs[group] if verdict.status == Status.INFEASIBLE else verdict.bound
            group.bound = max(group.bound, min(proved, costs[group]))
            self.bound = sum(group.bound for group in self._groups)
            if verdict.starts and len(self._groups) == 1:
                return verdict.starts
        return None

    def _solve(self, floors: CostFloors, ceiling: int | None, work: float) -> GroupVerdict:
        subproblem = TrainGroup(self._tables, self._horizon, floors, ceiling)
        verdict = GroupVerdict(Status.UNKNOWN)
        if subproblem.find_conflicts(min(_MOST_CONFLICTS, round(4 * work / _WORK_PER_ENTRY))):
            verdict = model.solve(subproblem, self._budget, work, any_plan=ceiling is None)
        if ceiling is not None:
            entries = len(subproblem.latest) + len(subproblem.conflicts)
            self._work_left -= verdict.work + _WORK_PER_ENTRY * entries
        return verdict

    def _merge(self, *parts: _Group) -> None:
        floors = {tuple(part.trains): part.bound for part in parts}
        self._groups = [group for group in self._groups if group not in parts]
        work = max(part.work for part in parts)
        self._groups.append(_Group(floors, sum(floors.values()), work=work))

    def _obstacle(self, group: _Group, best: Queues) -> _Group:
        """The group that this one waits for longest, or else the one that runs closest to it."""
        tables = self._arrays
        users = tables.user[: len(tables.resource)]
        # Pair each use that is run with the use ahead of it, unless it is first in its queue.
        followers = np.flatnonzero(best.next[users] != NONE)
        followers = followers[tables.train[tables.user[best.ahead[followers]]] >= 0]
        leaders = best.ahead[followers]
        time = best.stamp >> TICK_BITS
        behind = users[followers]
        ahead = users[leaders]
        headway = time[behind] - time[best.next[ahead]] - tables.release[leaders]
        before = best.previous[behind]
        ready = np.where(before == NONE, 0, time[before] + tables.duration[before])
        wait = time[behind] - np.maximum(ready, tables.earliest[behind])
        follows = np.isin(tables.train[behind], group.trains)
        leads = np.isin(tables.train[ahead], group.trains)
        # A wait counts as a negative distance, so that the longest wait is the closest meeting.
        distance = np.where(follows & (headway == 0), -wait, headway)
        meetings = np.flatnonzero(follows != leads)
        others = [other for other in self._groups if other is not group]
        if not len(meetings):
            return others[0]
        closest = meetings[distance[meetings].argmin()]
        rival = tables.train[ahead[closest] if follows[closest] else behind[closest]]
        return next(other for other in others if rival in other.trains)


# Find a first plan, then anneal and prove in turns.


class DispatchOutcome(NamedTuple):
    status: Status
    events: tuple[Event, ...] = ()
    bound: int | None = None


def solve(problem: DispatchProblem, budget: Budget) -> DispatchOutcome:
    incumbent = Incumbent(tabulate(problem), budget)
    annealer = Annealer(incumbent, 0)
    prover = Prover(incumbent.tables, problem.horizon, budget)
    if not _find_first_plan(incumbent, annealer, prover):
        return DispatchOutcome(Status.INFEASIBLE)
    if incumbent.plan is None:
        return DispatchOutcome(Status.UNKNOWN, bound=incumbent.bound)
    # More annealers than cores would only make each cool faster.
    workers = min(budget.workers, usable_cores())
    with ThreadPoolExecutor(workers) as pool:
        helpers = [pool.submit(_only_anneal, incumbent, worker) for worker in range(1, workers)]
        try:
            _anneal_and_prove(incumbent, annealer, prover)
        finally:
            incumbent.is_abandoned = True
        for helper in helpers:
            helper.result()
    status = Status.OPTIMAL if incumbent.cost == incumbent.bound else Status.FEASIBLE
    return DispatchOutcome(
        status, tuple(events_of(incumbent.tables, incumbent.plan)), incumbent.bound
    )


def anneal_only(problem: DispatchProblem, budget: Budget, rounds: int) -> list[Event]:
    """The events of a good plan, or none, from one worker and with no attempt at a proof."""
    incumbent = Incumbent(tabulate(problem), budget)
    annealer = Annealer(incumbent, 0)
    for _ in range(parameters.FIRST_ATTEMPTS):
        if budget.over or annealer.try_first_plan():
            break
    for _ in range(rounds):
        if not (incumbent.plan is None or incumbent.is_final):
            annealer.run_round()
    return [] if incumbent.plan is None else events_of(incumbent.tables, incumbent.plan)


def _find_first_plan(incumbent: Incumbent, annealer: Annealer, prover: Prover) -> bool:
    """False if there is proved to be none. CP-SAT untangles the trains that insertion cannot."""
    everyone = list(range(len(incumbent.tables.least_cost)))
    constrained = [train for train in everyone if is_constrained(incumbent.tables, train)]
    subsets = [constrained, everyone] if 0 < len(constrained) < len(everyone) else [everyone]
    attempts = min(parameters.FIRST_ATTEMPTS, 2 * len(everyone))
    work = parameters.FIRST_PLAN_WORK
    while not incumbent.budget.over:
        for _ in range(attempts):
            if incumbent.budget.over or annealer.try_first_plan():
                return True
        for trains in subsets:
            verdict = prover.any_plan(trains, work)
            if verdict.status == Status.INFEASIBLE:
                return False
            if not verdict.starts:
                break
            if annealer.try_first_plan(verdict.starts):
                return True
        attempts, work = 2 * attempts, 2 * work
    return True


def _anneal_and_prove(incumbent: Incumbent, annealer: Annealer, prover: Prover) -> None:
    while not incumbent.is_final:
        cost_before = incumbent.cost
        moves = annealer.run_round()
        has_stalled = incumbent.cost == cost_before
        work = moves * (parameters.WORK_WHEN_STALLED if has_stalled else parameters.WORK_A_MOVE)
        assert incumbent.plan is not None
        if starts := prover.tighten(incumbent.plan, work):
            incumbent.offer(schedule_of(incumbent.tables, starts))
        incumbent.bound = prover.bound
        incumbent.budget.record("cost", incumbent.cost, incumbent.bound)


def _only_anneal(incumbent: Incumbent, worker: int) -> None:
    # While the kernels run as Python, a second thread would only contend for Python's lock.
    while not (incumbent.kernels.are_compiled or incumbent.is_final):
        time.sleep(_POLL_SECONDS)
    if not incumbent.is_final:
        annealer = Annealer(incumbent, worker)
        while not incumbent.is_final:
            annealer.run_round()
