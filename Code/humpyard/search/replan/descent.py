"""Find repairs in one model: lower each objective in turn, and hold it there for the next."""

from collections.abc import Iterator
from math import inf
from typing import Any

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Solution
from humpyard.engines.cpsat.objectives import Sum
from humpyard.results import Status
from humpyard.search.replan.affected import AffectedJobs
from humpyard.search.replan.costs import RepairModel
from humpyard.search.replan.score import MINUTES, MOVED, Repair

_MOVES = (MOVED, MINUTES)


class Descent:
    """Without a time limit, it stops at an effort, so that it repeats.

    With one, it goes on past that effort, and then on all its workers.
    """

    def __init__(self, affected: AffectedJobs, budget: Budget) -> None:
        self.affected, self.budget, self.tuning = affected, budget, budget.tuning.replan
        self._order = affected.state.order
        crews = affected.state.rules.has_crews
        self._effort = self._until = self.tuning.crew_effort if crews else self.tuning.effort
        self._work = self._effort * self.tuning.first_share / budget.tuning.effort.per_work
        self.is_timed = budget.time_limit < inf and budget.effort is None
        self._found: Repair | None = None

    def try_harder(self) -> None:
        self._work = min(self._work * self.tuning.growth, 1e6)

    def renew(self) -> None:
        """A repair that gains in a high rank is untidy in the lower ones, and needs more effort."""
        self._until = max(self._until, self.budget.charged + self._effort / 2)

    def is_spent(self, effort: float | None = None) -> bool:
        if self.budget.over or self.is_timed:
            return self.budget.over
        return self.budget.charged > (effort or self._until)

    def solve(
        self, repairing: RepairModel, cost: Sum | None = None, share: float = 1, **options: Any
    ) -> Solution:
        budget, model = self.budget, repairing.model
        in_overtime = self.is_timed and budget.charged > self._effort
        work = self._work * share / max(1, model.size / budget.tuning.effort.large_model)
        return model.solve(work, cost, workers=budget.workers if in_overtime else 1, **options)

    def repairs(self, model: RepairModel, start: Repair | None, ranks: range) -> Iterator[Repair]:
        """Each is better than the last, and than ``start``, which the model must allow.

        Objectives before these ranks are only held.
        """
        self._found, floor_under = start, self.affected.floor_under
        model.model.hint(start.schedule if start else model.state.old)
        for rank, objective in enumerate(self._order[: ranks.stop]):
            if not model.can_vary(objective):
                continue
            score, cost = self._found.score if self._found else None, model.costs[objective]
            if not score:
                yield from self._lower(model, objective, None)
            elif rank in ranks and score[objective] > floor_under(score)[objective]:
                is_affordable = objective not in _MOVES or not self.is_spent()
                yield from self._lower(model, objective, score[objective]) if is_affordable else ()
            if self._found is None:
                return
            model.model.require(cost <= self._found.score[objective])

    def _lower(self, model: RepairModel, objective: int, under: int | None) -> Iterator[Repair]:
        share = self.tuning.moves_share if under is not None and objective in _MOVES else 1
        solution = self.solve(model, model.costs[objective], share, under=under)
        yield from self._take(model, solution)
        if objective in _MOVES and solution.status in (Status.FEASIBLE, Status.UNKNOWN):
            yield from self._by_slices(model, self.tuning.slice_jobs[_MOVES.index(objective)])

    def _by_slices(self, model: RepairModel, size: int) -> Iterator[Repair]:
        """When the whole is too hard, free a slice of it at a time, until none gains."""
        free, old = model.subproblem.free, model.state.old.starts
        first, second = sorted(_MOVES, key=self._order.index)
        # One of the first outweighs all of the second, be they tasks or minutes.
        farthest = sum(max(last - old[j], old[j] - soonest) for j, (soonest, last) in free.items())
        weight = 1 + (farthest if second == MINUTES else len(free))
        cost, gained = weight * model.costs[first] + model.costs[second], True
        while gained and self._found:
            before = self._found.score[first]
            for jobs in _slices(model, self._found, size):
                if self.is_spent():
                    return
                schedule, score = self._found
                kept = {job: schedule.starts[job] for job in free if job not in jobs}
                under, share = weight * score[first] + score[second], self.tuning.slice_share
                solution = self.solve(model, cost, share, under=under, keeping=kept)
                yield from self._take(model, solution)
            gained = self._found.score[first] < before

    def _take(self, model: RepairModel, solution: Solution) -> Iterator[Repair]:
        if not (found := model.read(solution)):
            return
        if self._found:
            new, old = (self._order.ranked(repair.score) for repair in (found, self._found))
            if new >= old:
                return
            gain = next(o for o in self._order if found.score[o] != self._found.score[o])
        if self._found is None or gain not in _MOVES:
            self.renew()
        self._found = found
        model.model.hint(found.schedule)
        yield found


def _slices(model: RepairModel, found: Repair, size: int) -> Iterator[set[int]]:
    """Overlapping runs of jobs in time, each with the moved jobs of the same trains."""
    old, free = model.state.activities, model.subproblem.free
    moved = [job for job in free if found.schedule.starts[job] != old[job].start]
    ordered = sorted(free, key=lambda job: old[job].start)
    for first in range(0, max(1, len(ordered) - size // 2), size // 2):
        jobs = ordered[first : first + size]
        trains = {old[job].train for job in jobs}
        if theirs := [job for job in moved if old[job].train in trains]:
            yield {*jobs, *theirs}
