"""One worker's search: a first plan, then rounds of annealing that feed the best plan of all."""

import math
import random
import threading
from collections.abc import Mapping

import numpy as np

from humpyard.line.dispatching.core import compiled, parameters
from humpyard.line.dispatching.core.annealing import new_merger, new_move
from humpyard.line.dispatching.core.compiled import copy_of, no_changes, schedule_of
from humpyard.line.dispatching.core.routing import Style, mark_entry, new_router
from humpyard.line.dispatching.core.schedule import RANDOM_MODULUS, Queues
from humpyard.line.dispatching.core.tables import NEVER, DispatchArrays
from humpyard.solvers.budget import Budget


class Incumbent:
    """The best plan so far and the bound, which all the workers share."""

    def __init__(self, tables: DispatchArrays, budget: Budget) -> None:
        self.tables = tables
        self.budget = budget
        self.kernels = compiled.Kernels(budget)
        self.plan: Queues | None = None
        """Replaced and never changed, so that it can be read without the lock."""
        self.bound = int(tables.least_cost.sum())
        self.is_abandoned = False
        self._lock = threading.Lock()
        self._changes, self._merger = no_changes(tables), new_merger(tables)

    @property
    def cost(self) -> int | None:
        return None if self.plan is None else int(self.plan.total[0])

    @property
    def is_final(self) -> bool:
        return self.budget.over or self.is_abandoned or self.cost == self.bound

    def offer(self, plan: Queues) -> None:
        """Keep the better plan, with whatever parts of the other improve it."""
        with self._lock:
            better, worse = self.plan or plan, plan
            if plan.total[0] < better.total[0]:
                better, worse = plan, better
            best = copy_of(better)
            if (worse.cost < best.cost).any() and not self.budget.over:
                merge = self.kernels.fastest(compiled.merge)
                merge(self.tables, best, worse, self._changes, self._merger)
            self.plan = best
            self.budget.record("cost", self.cost, self.bound)


class Annealer:
    def __init__(self, incumbent: Incumbent, worker: int) -> None:
        self._incumbent, self._budget = incumbent, incumbent.budget
        self._tables = tables = incumbent.tables
        self._chance = random.Random(f"{self._budget.seed} {worker}")
        self._router = new_router(tables, self._chance.randrange(1, RANDOM_MODULUS))
        self._changes, self._move = no_changes(tables), new_move(tables)
        self._time_scale = _time_scale(tables)
        self._order = _order_of_entry(tables)
        self._attempts = 0
        self._moves = parameters.FIRST_MOVES_A_TRAIN * len(self._order)
        self._seconds_a_move = 0.0
        self._moves_a_call = 1

    def try_first_plan(self, given: Mapping[int, int] | None = None) -> bool:
        """Route the trains one at a time, round those whose starts are ``given``.

        A train that finds no way goes sooner in the next attempt.
        """
        tables = self._tables
        scale = self._time_scale
        plan = schedule_of(self._tables, given or {})
        waiting = [at for at in self._order if tables.operations_at[at] not in (given or ())]
        self._attempts += 1
        for train in waiting:
            mark_entry(tables, self._router, train, NEVER)
        for rank, train in enumerate(waiting):
            mark_entry(tables, self._router, train, 0)
            # A train with a deadline, or on the line, must get out of the way whatever that costs.
            reach = NEVER if is_constrained(tables, train) else scale
            noise = scale if self._attempts > 1 else 0
            style = Style(
                reach=reach,
                push_cost_pct=100,
                knock_on_pct=50,
                noise=noise,
                occupancy_penalty=scale * parameters.FIRST_OCCUPANCY_PENALTY,
            )
            place = self._incumbent.kernels.fastest(compiled.place)
            if self._budget.over:
                return False
            if not place(tables, plan, self._changes, self._router, train, style):
                self._order.remove(train)
                self._order.insert(self._chance.randint(0, rank // 2), train)
                return False
        self._incumbent.offer(plan)
        return True

    def run_round(self) -> int:
        """Heat the best plan and cool it, more slowly than last time; return the moves tried.

        Cooling follows the count of moves, so that it repeats, unless time would run out first.
        """
        incumbent, budget, tables = self._incumbent, self._budget, self._tables
        assert incumbent.plan is not None
        plan = copy_of(incumbent.plan)
        began = budget.elapsed
        seconds = budget.remaining
        expected = self._moves * self._seconds_a_move
        is_last = expected * (1 + parameters.ROUND_GROWTH) > seconds
        tried, batch = 0, max(parameters.LEAST_BATCH, len(self._order))
        was_compiled = incumbent.kernels.are_compiled
        while not incumbent.is_final:
            progress = 0.0 if is_last else tried / self._moves
            if budget.elapsed - began > seconds * parameters.CLOCK_TAKES_OVER or is_last:
                progress = max(progress, (budget.elapsed - began) / seconds)
            if progress >= 1:
                break
            excess = incumbent.plan.cost - tables.least_cost
            heat = parameters.HOT * (parameters.COLD / parameters.HOT) ** progress
            self._anneal(plan, batch, heat * float(excess.sum() / max(1, np.count_nonzero(excess))))
            incumbent.offer(plan)
            tried += batch
        self._seconds_a_move = (budget.elapsed - began) / max(1, tried) if was_compiled else 0.0
        self._moves = math.ceil(self._moves * parameters.ROUND_GROWTH)
        return tried

    def _anneal(self, plan: Queues, moves: int, temperature: float) -> None:
        """In calls short enough for the clock to be heard. Their lengths change no result."""
        while moves and not self._incumbent.is_final:
            anneal = self._incumbent.kernels.fastest(compiled.anneal)
            count, began = min(moves, self._moves_a_call), self._budget.elapsed
            arrays = self._tables, plan, self._changes, self._router, self._move
            anneal(*arrays, count, temperature, self._time_scale)
            moves -= count
            if self._budget.elapsed - began > parameters.SECONDS_A_CALL:
                self._moves_a_call = max(1, count // 2)
            else:
                self._moves_a_call = max(self._moves_a_call, 2 * count)


def is_constrained(tables: DispatchArrays, train: int) -> bool:
    """Whether the train cannot simply wait off the line until all the others have gone."""
    entry, end = tables.operations_at[train : train + 2]
    holds = tables.uses_at[entry + 1 : end + 1] > tables.uses_at[entry:end]
    return bool(holds[-1] or (holds & (tables.latest[entry:end] < NEVER // 2)).any())


def _order_of_entry(tables: DispatchArrays) -> list[int]:
    """Constrained trains first, and otherwise by when they first want a resource."""

    def urgency(train: int) -> tuple[bool, int]:
        uses = slice(*tables.uses_at[tables.operations_at[train : train + 2]])
        wanted = tables.earliest[tables.user[uses]].min(initial=NEVER)
        return not is_constrained(tables, train), wanted

    return sorted(range(len(tables.least_cost)), key=urgency)


def _time_scale(tables: DispatchArrays) -> int:
    """How long an operation typically keeps a resource from other trains."""
    durations = tables.duration[tables.duration > 0]
    releases = tables.release[: len(tables.resource)]
    return max(1, sum(int(times.mean()) for times in (durations, releases) if len(times)))
