"""Free the trains near the affected jobs, and widen until the best repair is proved or work ends.

A round solves two models of the same trains. With all other jobs held in place it finds repairs,
one objective after the other. With them left out it is a relaxation: if that has nothing better,
the whole problem has not.
"""

from itertools import count

from humpyard.engines.budget import Budget
from humpyard.problem.problem import Problem
from humpyard.results import Status, status_of
from humpyard.search.replan.affected import AffectedJobs
from humpyard.search.replan.costs import RepairModel
from humpyard.search.replan.descent import Descent
from humpyard.search.replan.state import ADDED, MOVED, Repair, ReplanState, Score
from humpyard.yard.parts import TrainId

_RANKS = len(Score._fields)


class RepairSearch:
    """Call ``run``; then ``best`` is the repair, and its first ``proved`` objectives are least."""

    def __init__(self, state: ReplanState, budget: Budget) -> None:
        self.state, self.budget, self.tuning = state, budget, budget.tuning.replan
        self.affected = AffectedJobs(state)
        self.best: Repair | None = None
        self.proved = 0
        self._trains: set[TrainId] = set()
        self._hopeful = True
        """Whether every wagon might still make the first run that it could."""
        self._descent = Descent(self.affected, budget)
        self._round = 0
        self._unfinished: RepairModel | None = None
        """The model in which the best repair was found, if only its wagons were looked at."""

    def run(self, keep: bool = False) -> Status:
        """With ``keep``, the old plan is known to work, and is not to be bettered."""
        if keep or not self.affected.spans:
            self._keep(self.state.scored(self.state.old))
        for self._round in () if keep else count():
            if self.proved == _RANKS or self._is_over():
                break
            reach = self.tuning.first_reach * 2 ** min(self._round, 16)
            self._trains = self.affected.trains_within(reach)
            self._find(reach)
            if self.best:
                self._prove()
            elif not self._hopeful and self._has_no_plan():
                return Status.INFEASIBLE
            if self._unfinished and (self.proved >= ADDED or self._is_over()):
                self._descent.renew()
                self._descend(self._unfinished, self.best, range(ADDED, _RANKS))
                self._prove()
            self._descent.try_harder()
        if self.best and self._trains:
            self._keep_crews_and_tracks(self.best)
        return status_of(self.best is not None, self.proved == _RANKS)

    def refutes(self, problem: Problem) -> bool:
        """Whether the freed trains alone are proved to have no plan in this problem."""
        return self._descent.solve(self._relaxed(problem)).status == Status.INFEASIBLE

    def _has_no_plan(self) -> bool:
        """Where wagons decide whether a task lapses, the proof has to choose their trains."""
        if self.refutes(self.state.problem):
            return True
        tasks = self.state.yard.tasks
        may_lapse = any(task.minutes_per_wagon and task.validity is not None for task in tasks)
        return may_lapse and self.refutes(self._with_choices())

    def _with_choices(self) -> Problem:
        """The relaxation in which wagons choose between the freed trains."""
        offers = {
            wagon: [run for run in runs if run in self._trains]
            for wagon, runs in self.state.choices.items()
            if wagon.arrival in self._trains
        }
        return self.state.problem_with({}, offers, relaxed=True)

    def _relaxed(self, problem: Problem) -> RepairModel:
        subproblem = self.affected.relaxed(problem, self._trains)
        return RepairModel(self.state, subproblem, self.budget, relaxed=True)

    def _restricted(self, problem: Problem, reach: int) -> RepairModel:
        subproblem = self.affected.restricted(problem, self._trains, reach)
        return RepairModel(self.state, subproblem, self.budget)

    def _find(self, reach: int) -> None:
        state, hopeful = self.state, self.affected.hopeful
        if self._hopeful:
            best = self.best if self._has_best_rides() else None
            self._descend(self._restricted(hopeful, reach), best, range(self.proved, _RANKS))
            if self._has_best_rides():
                return
            self._hopeful = not self.refutes(hopeful)
        if not self._hopeful or self._round >= 2:
            offers = {
                wagon: runs[: self._round + 2]
                for wagon, runs in state.choices.items()
                if not self._trains.isdisjoint((wagon.arrival, *runs[:1]))
            }
            # Tidy later, unless time may run out: a wider round may replace this repair.
            wagons_only = self.proved < ADDED and not self._descent.is_timed
            model = self._restricted(state.problem_with(state.best_rides, offers), reach)
            self._descend(model, self.best, range(self.proved, ADDED if wagons_only else _RANKS))

    def _descend(self, model: RepairModel, start: Repair | None, ranks: range) -> None:
        if ranks.stop == _RANKS and start:
            self._unfinished = None
        for repair in self._descent.repairs(model, start, ranks):
            self._keep(repair)
            self._unfinished = model if ranks.stop < _RANKS else None

    def _prove(self) -> None:
        assert self.best
        if self.proved == _RANKS or self._is_over():
            return
        problem = self.affected.hopeful if self._has_best_rides() else self._with_choices()
        model = self._relaxed(problem)
        for rank, cost in enumerate(model.costs[: ADDED if self._unfinished else _RANKS]):
            if rank == self.proved:
                options = {"under": self.best.score[rank], "by_cores": rank == MOVED}
                better = self._descent.solve(model, cost, 1, first_only=True, **options)
                if better.status != Status.INFEASIBLE:
                    return
                self.proved += 1
                self._keep(self.best)
            model.model.require(cost <= self.best.score[rank])

    def _keep_crews_and_tracks(self, best: Repair) -> None:
        """With every start fixed and no more shifts, change the fewest crews and tracks."""
        state, (schedule, score), old = self.state, best, self.state.old
        limits = {job: (schedule.starts[job],) * 2 for job in self.affected.jobs_of(self._trains)}
        changes = sum(schedule.pool_of.get(job) != old.pool_of.get(job) for job in limits)
        changes += sum(stand.size != old.stands[key].size for key, stand in schedule.stands.items())
        if not changes:
            return
        problem = (
            state.problem_with(schedule.rides, {}) if old.durations or old.stands else state.problem
        )
        subproblem = self.affected.free(problem, self._trains, limits, schedule)
        model = RepairModel(state, subproblem, self.budget)
        model.model.require(model.costs[ADDED] <= score.added)
        objectives = model.model.objectives
        cost = objectives.handovers(old.pool_of) + objectives.track_changes(old.stands)
        if found := self._descent.solve(model, cost, under=changes).schedule:
            self.best = state.scored(schedule.updated(found))

    def _keep(self, repair: Repair) -> None:
        if self.best is None or repair.score < self.best.score:
            self.best = repair
        score, floor = self.best.score, self.affected.floor_under(self.best.score)
        while self.proved < _RANKS and score[self.proved] <= floor[self.proved]:
            self.proved += 1
        rank = min(self.proved, _RANKS - 1)
        bound = score[rank] if self.proved == _RANKS else floor[rank]
        self.budget.record(Score._fields[rank], score[rank], bound)

    def _has_best_rides(self) -> bool:
        return self.best is not None and self.best.score[:2] == self.affected.floor[:2]

    def _is_over(self) -> bool:
        if self.best is None:
            return self._descent.is_spent(self.tuning.any_plan_effort)
        return self._descent.is_spent(self.tuning.wagon_effort if self.proved < ADDED else None)
