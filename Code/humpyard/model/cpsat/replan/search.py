"""Free the trains near the trouble, and widen until the best repair is proved or work runs out.

A round solves two models of the same trains. With all other jobs held in place it finds repairs,
one objective after the other. With them left out it is a relaxation: if that has nothing better,
the whole problem has not.
"""

from itertools import count
from math import inf

from humpyard.model.cpsat.replan.budget import FOR_ANY_PLAN, FOR_WAGONS, Budget
from humpyard.model.cpsat.replan.descent import Descent
from humpyard.model.cpsat.replan.model import Offers, RepairModel
from humpyard.model.cpsat.replan.situation import ADDED, MOVED, Repair, Score, Situation
from humpyard.model.cpsat.replan.trouble import Trouble, cut_part
from humpyard.solving.search import Search, Status
from humpyard.yard.parts import TrainId

_RANKS = len(Score._fields)
_FIRST_REACH = 120


class RepairSearch:
    """Call ``run``; then ``best`` is the repair, and its first ``proved`` objectives are least."""

    def __init__(self, situation: Situation, search: Search) -> None:
        self.situation, self.search = situation, search
        self.trouble = Trouble(situation)
        self.best: Repair | None = None
        self.proved = 0
        self.trains: set[TrainId] = set()
        self._hopeful = True
        """Whether every wagon might still make the first run that it could."""
        self._budget = Budget(search, crews=situation.plan.milestone == 3)
        self._round = 0
        self._unfinished: RepairModel | None = None
        """The model in which the best repair was found, if only its wagons were looked at."""

    def run(self, keep: bool = False) -> Status:
        """With ``keep``, the old plan is known to work, and is not to be bettered."""
        if keep or not self.trouble:
            self._keep(self.situation.repair({}, {}, {}))
        for self._round in () if keep else count():
            if self.proved == _RANKS or self._is_over():
                break
            reach = _FIRST_REACH * 2 ** min(self._round, 16)
            self.trains = self.trouble.trains_within(reach)
            self._find(reach)
            if self.best:
                self._prove()
            elif not self._hopeful and self.is_impossible(self.situation):
                return Status.INFEASIBLE
            if self._unfinished and (self.proved >= ADDED or self._is_over()):
                self._budget.renew()
                self._descend(self._unfinished, self.best, range(ADDED, _RANKS))
                self._prove()
            self._budget.try_harder()
        if self.best is None:
            return Status.UNKNOWN
        if self.trains and self.situation.plan.milestone == 3:
            self._keep_pools(self.best)
        return Status.OPTIMAL if self.proved == _RANKS else Status.FEASIBLE

    def is_impossible(self, situation: Situation) -> bool:
        """Whether the freed trains are proved to have no plan, even with no wagon waited for."""
        part = self.trouble.relaxed(situation.problem, self.trains)
        return self._has_no_plan(RepairModel(situation, part, {}, relaxed=True) if part else None)

    def _has_no_plan(self, relaxed: RepairModel | None) -> bool:
        return relaxed is None or self._budget.solve(relaxed.model).status == Status.INFEASIBLE

    def _find(self, reach: int) -> None:
        situation, trouble = self.situation, self.trouble
        if self._hopeful:
            if part := trouble.restricted(trouble.hopeful, self.trains, reach):
                best = self.best if self._has_best_rides() else None
                self._descend(RepairModel(situation, part, {}), best, range(self.proved, _RANKS))
            if self._has_best_rides():
                return
            self._hopeful = not self._has_no_plan(self._relaxed(hopeful=True))
        if not self._hopeful or self._round >= 2:
            offers = {
                wagon: runs[: self._round + 2]
                for wagon, runs in situation.choices.items()
                if not self.trains.isdisjoint((wagon.arrival, *runs[:1]))
            }
            others = {one: run for one, run in situation.best_rides.items() if one not in offers}
            if part := trouble.restricted(situation.problem_with(others), self.trains, reach):
                # Tidy later, unless time may run out: a wider round may replace this repair.
                wagons_only = self.proved < ADDED and self.search.time_limit == inf
                ranks = range(self.proved, ADDED if wagons_only else _RANKS)
                self._descend(RepairModel(situation, part, offers), self.best, ranks)

    def _descend(self, model: RepairModel, start: Repair | None, ranks: range) -> None:
        if ranks.stop == _RANKS and start:
            self._unfinished = None
        for repair in Descent(model, self._budget, start).repairs(self.trouble, ranks):
            self._keep(repair)
            self._unfinished = model if ranks.stop < _RANKS else None

    def _prove(self) -> None:
        assert self.best
        if self.proved == _RANKS or self._is_over():
            return
        model = self._relaxed(self._has_best_rides())
        assert model
        for rank, cost in enumerate(model.costs[: ADDED if self._unfinished else _RANKS]):
            if rank == self.proved:
                outcome = self._budget.lower(
                    model.model,
                    cost,
                    self.best.score[rank],
                    stop_after_first_solution=True,
                    optimize_with_core=rank == MOVED,
                )
                if outcome.status != Status.INFEASIBLE:
                    return
                self.proved += 1
                self._keep(self.best)
            model.model.add(cost <= self.best.score[rank])

    def _relaxed(self, hopeful: bool) -> RepairModel | None:
        situation, trains = self.situation, self.trains
        offers: Offers = {
            wagon: [run for run in runs if run in trains]
            for wagon, runs in situation.choices.items()
            if not hopeful and wagon.arrival in trains
        }
        part = self.trouble.relaxed(self.trouble.hopeful if hopeful else situation.problem, trains)
        return RepairModel(situation, part, offers, relaxed=True) if part else None

    def _keep_pools(self, best: Repair) -> None:
        """With every start fixed and no more shifts, leave the most jobs with their old crew."""
        situation = self.situation
        free = {j for j, one in enumerate(situation.old) if one.train in self.trains}
        free.difference_update(situation.past)
        placed = {job: start for job, start in best.starts.items() if job not in free}
        limits = {job: (start, start) for job, start in best.starts.items()}
        part = cut_part(situation.problem, limits, free, placed, situation.now)
        assert part
        model = RepairModel(situation, part, {})
        model.model.add(model.costs[ADDED] <= best.score.added)
        handed = sum(best.pool_of[job] != situation.pool_of.get(job) for job in free)
        if (outcome := self._budget.lower(model.model, model.handovers(), handed)).found:
            self.best = situation.repair(
                best.starts, model.read(outcome.solver).pool_of, best.rides
            )

    def _keep(self, repair: Repair) -> None:
        if self.best is None or repair.score < self.best.score:
            self.best = repair
        score, floor = self.best.score, self.trouble.floor_under(self.best.score)
        while self.proved < _RANKS and score[self.proved] <= floor[self.proved]:
            self.proved += 1
        rank = min(self.proved, _RANKS - 1)
        bound = score[rank] if self.proved == _RANKS else floor[rank]
        self.search.record(Score._fields[rank], score[rank], bound)

    def _has_best_rides(self) -> bool:
        return self.best is not None and self.best.score[:2] == self.trouble.floor[:2]

    def _is_over(self) -> bool:
        if self.best is None:
            return self._budget.is_spent(FOR_ANY_PLAN)
        return self._budget.is_spent(FOR_WAGONS if self.proved < ADDED else None)
