"""Find repairs in one model: lower each objective in turn, and hold it there for the next."""

from collections.abc import Iterator

from ortools.sat.python.cp_model import LinearExpr

from humpyard.model.cpsat.replan.budget import Budget
from humpyard.model.cpsat.replan.model import RepairModel
from humpyard.model.cpsat.replan.situation import MINUTES, MOVED, Repair
from humpyard.model.cpsat.replan.trouble import Trouble
from humpyard.solving.cpsat import Outcome
from humpyard.solving.search import Status

_SLICES = {MOVED: 28, MINUTES: 48}
_SHARE_OF_A_SLICE = 0.08
_SHARE_OF_MOVES = 0.6


class Descent:
    """``found`` may start as a repair that the model allows."""

    def __init__(self, model: RepairModel, budget: Budget, found: Repair | None) -> None:
        self.model, self.budget, self.found = model, budget, found
        start = found or model.situation
        model.hint(start.starts, start.pool_of)

    def repairs(self, trouble: Trouble, ranks: range) -> Iterator[Repair]:
        """Each is better than the last. Objectives before these ranks are only held."""
        for rank, cost in enumerate(self.model.costs[: ranks.stop]):
            if not self.model.can_vary(rank):
                continue
            score = self.found.score if self.found else None
            if score is None or (rank in ranks and score[rank] > trouble.floor_under(score)[rank]):
                if score and rank >= MOVED and self.budget.is_spent():
                    return
                share = _SHARE_OF_MOVES if score and rank >= MOVED else 1
                under = score[rank] if score else None
                outcome = self.budget.lower(self.model.model, cost, under, share)
                yield from self._take(outcome)
                if rank >= MOVED and outcome.status in (Status.FEASIBLE, Status.UNKNOWN):
                    yield from self._by_slices(_SLICES[rank])
            if self.found is None:
                return
            self.model.model.add(cost <= self.found.score[rank])

    def _by_slices(self, size: int) -> Iterator[Repair]:
        """When the whole is too hard, free a slice of it at a time, until none gains."""
        model, free = self.model, self.model.part.free
        old = model.situation.starts
        # A move outweighs all the minutes.
        weight = 1 + sum(max(last - old[j], old[j] - first) for j, (first, last) in free.items())
        cost = LinearExpr.weighted_sum(model.costs[MOVED:], [weight, 1])
        gained = True
        while gained and self.found:
            before = self.found.score.moved
            for jobs in self._slices(self.found, size):
                if self.budget.is_spent():
                    return
                trial = model.model.clone()
                for job in free:
                    if job not in jobs:
                        trial.add(model.rules.starts[job] == self.found.starts[job])
                under = weight * self.found.score.moved + self.found.score.minutes
                yield from self._take(self.budget.lower(trial, cost, under, _SHARE_OF_A_SLICE))
            gained = self.found.score.moved < before

    def _slices(self, found: Repair, size: int) -> Iterator[set[int]]:
        """Overlapping runs of jobs in time, each with the moved jobs of the same trains."""
        old, free = self.model.situation.old, self.model.part.free
        moved = [job for job in free if found.starts[job] != old[job].start]
        ordered = sorted(free, key=lambda job: old[job].start)
        for first in range(0, max(1, len(ordered) - size // 2), size // 2):
            jobs = ordered[first : first + size]
            trains = {old[job].train for job in jobs}
            if theirs := [job for job in moved if old[job].train in trains]:
                yield {*jobs, *theirs}

    def _take(self, outcome: Outcome) -> Iterator[Repair]:
        if outcome.found:
            last, self.found = self.found, self.model.read(outcome.solver)
            if last is None or self.found.score[:MOVED] < last.score[:MOVED]:
                self.budget.renew()
            self.model.hint(self.found.starts, self.found.pool_of)
            yield self.found
