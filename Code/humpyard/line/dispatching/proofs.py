"""Bounds, from groups of trains that are solved exactly as if each had the line to itself.

Leaving trains out can only lower a group's cost, so the groups' bounds add up to a bound for the
whole problem. A group that is cheaper alone than in the best plan is merged with one that is in its
way. When none is, that plan is optimal.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from humpyard.engines.budget import Budget
from humpyard.engines.kernels import by_reference
from humpyard.line.dispatching.core.schedule import NONE, TICK_BITS, Schedule
from humpyard.line.dispatching.core.tables import Tables
from humpyard.line.dispatching.subproblem import Floors, Subproblem
from humpyard.line.engines import dispatch_cpsat
from humpyard.line.engines.dispatch_cpsat import Verdict
from humpyard.results import Status

_MOST_CONFLICTS = 60_000
"""A larger model takes hundreds of megabytes, and proves nothing."""
_WORK_AN_ENTRY = 2e-5
"""Deterministic seconds that building and loading a model cost, for each operation or conflict."""
_FIRST_WORK = 0.05
"""Deterministic seconds for a group's first attempt. Each failure multiplies them."""
_WORK_GROWTH = 4
_HEAD_START = 0.15
"""Deterministic seconds granted at the outset, within which a small problem is proved."""


@dataclass(eq=False)
class _Group:
    floors: Floors
    """The groups that it was merged from."""
    bound: int
    is_solved: bool = False
    work: float = _FIRST_WORK

    @property
    def trains(self) -> list[int]:
        return [train for part in self.floors for train in part]


class Prover:
    def __init__(self, tables: Tables, horizon: int, budget: Budget) -> None:
        self._arrays, self._tables = tables, by_reference(tables)
        self._horizon, self._budget = horizon, budget
        self._groups = [
            _Group({(train,): cost}, cost) for train, cost in enumerate(self._tables.least_cost)
        ]
        self.bound = sum(self._tables.least_cost)
        self._work = _HEAD_START

    def any_plan(self, trains: list[int], work: float) -> Verdict:
        """A plan for these trains alone, or a proof that there is none."""
        return self._solve({tuple(trains): 0}, None, work)

    def tighten(self, best: Schedule, work: float) -> Mapping[int, int] | None:
        """Raise the bound. Return the starts of a plan that beats the best, if one turns up."""
        self._work += work
        while self._work > 0 and not self._budget.over:
            costs = {group: int(best.cost[group.trains].sum()) for group in self._groups}
            unproved = [group for group in self._groups if group.bound < costs[group]]
            if not unproved:
                break
            group = min(unproved, key=lambda group: (group.work, len(group.trains)))
            if group.is_solved and len(self._groups) > 1:
                self._merge(group, self._obstacle(group, best))
                continue
            if group.work > max(_FIRST_WORK, self._work):
                break
            verdict = self._solve(group.floors, costs[group] - 1, group.work)
            group.is_solved = verdict.status in (Status.OPTIMAL, Status.INFEASIBLE)
            group.work *= 1 if group.is_solved else _WORK_GROWTH
            proved = costs[group] if verdict.status == Status.INFEASIBLE else verdict.bound
            group.bound = max(group.bound, min(proved, costs[group]))
            self.bound = sum(group.bound for group in self._groups)
            if verdict.starts and len(self._groups) == 1:
                return verdict.starts
        return None

    def _solve(self, floors: Floors, ceiling: int | None, work: float) -> Verdict:
        subproblem = Subproblem(self._tables, self._horizon, floors, ceiling)
        verdict = Verdict(Status.UNKNOWN)
        if subproblem.find_conflicts(min(_MOST_CONFLICTS, round(4 * work / _WORK_AN_ENTRY))):
            verdict = dispatch_cpsat.solve(subproblem, self._budget, work, any_plan=ceiling is None)
        if ceiling is not None:
            entries = len(subproblem.latest) + len(subproblem.conflicts)
            self._work -= verdict.work + _WORK_AN_ENTRY * entries
        return verdict

    def _merge(self, *parts: _Group) -> None:
        floors = {tuple(part.trains): part.bound for part in parts}
        self._groups = [group for group in self._groups if group not in parts]
        work = max(part.work for part in parts)
        self._groups.append(_Group(floors, sum(floors.values()), work=work))

    def _obstacle(self, group: _Group, best: Schedule) -> _Group:
        """The group that this one waits for longest, or else the one that runs closest to it."""
        tables = self._arrays
        users = tables.user[: len(tables.resource)]
        followers = np.flatnonzero(best.next[users] != NONE)
        followers = followers[tables.train[tables.user[best.ahead[followers]]] >= 0]
        leaders = best.ahead[followers]
        time, behind, ahead = best.stamp >> TICK_BITS, users[followers], users[leaders]
        headway = time[behind] - time[best.next[ahead]] - tables.release[leaders]
        before = best.previous[behind]
        ready = np.where(before == NONE, 0, time[before] + tables.duration[before])
        wait = time[behind] - np.maximum(ready, tables.earliest[behind])
        follows, leads = (np.isin(tables.train[side], group.trains) for side in (behind, ahead))
        distance = np.where(follows & (headway == 0), -wait, headway)
        meetings = np.flatnonzero(follows != leads)
        others = [other for other in self._groups if other is not group]
        if not len(meetings):
            return others[0]
        closest = meetings[distance[meetings].argmin()]
        rival = tables.train[ahead[closest] if follows[closest] else behind[closest]]
        return next(other for other in others if rival in other.trains)
