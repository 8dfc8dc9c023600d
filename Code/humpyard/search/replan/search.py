"""Free the trains near the affected jobs, and widen until the best repair is proved or work ends.

A round solves two models of the same trains. With all other jobs held in place it finds repairs,
one objective after the other. With them left out it is a relaxation: if that has nothing better,
the whole problem has not.
"""

from itertools import count

from humpyard.engines.budget import Budget
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.results import Status, status_of
from humpyard.search.replan.affected import AffectedJobs
from humpyard.search.replan.costs import RepairModel
from humpyard.search.replan.descent import Descent
from humpyard.search.replan.score import ADDED, DELAY, MISSED, MOVED, Repair
from humpyard.search.replan.state import ReplanState
from humpyard.yard.parts import TrainId


class RepairSearch:
    """Call ``run``; then ``best`` is the repair, and its first ``proved`` objectives are least."""

    def __init__(self, state: ReplanState, budget: Budget) -> None:
        self.state, self.budget, self.tuning = state, budget, budget.tuning.replan
        self.affected = AffectedJobs(state)
        self.best: Repair | None = None
        self.proved = 0
        self._trains: set[TrainId] = set()
        self._ranks, self._weighty = len(state.order), state.order.weighty
        self._hopeful = state.order.has_wagons_first
        """Whether every wagon might still make the first run that it could."""
        self._descent = Descent(self.affected, budget)
        self._round = 0
        self._first_found_at = 0.0
        """The effort that the first repair took, which is not taken from that for the wagons."""
        self._unfinished: RepairModel | None = None
        """The model in which the best repair was found, if only its wagons were looked at."""

    def run(self, keep: bool = False, start: Schedule | None = None) -> Status:
        """With ``keep``, the old plan is known to work, and is not to be bettered.

        ``start`` is a repair that is already known.
        """
        if start:
            self.affected.allow_for(start)
            self._keep(self.state.scored(start))
        elif keep or not self.affected.spans:
            self._keep(self.state.scored(self.state.old))
        for self._round in () if keep else count():
            if self.proved == self._ranks or self._is_over():
                break
            reach = self.tuning.first_reach * 2 ** min(self._round, 16)
            self._trains = self.affected.trains_within(reach)
            self._find(reach)
            if self.best:
                self._prove()
            elif not self._hopeful and self._has_no_plan():
                return Status.INFEASIBLE
            if self._unfinished and (self.proved >= self._weighty or self._is_over()):
                self._descent.renew()
                self._descend(self._unfinished, self.best, range(self._weighty, self._ranks))
                self._prove()
            self._descent.try_harder()
        if self.best and self._trains and MOVED in self.state.order:
            self._keep_crews_and_tracks(self.best)
        return status_of(self.best is not None, self.proved == self._ranks)

    def refutes(self, problem: Problem) -> bool:
        """Whether the freed trains alone are proved to have no plan in this problem."""
        if MISSED not in self.state.order:
            # Trains may then wait for days, which with agents makes too large a model.
            problem = problem.unstaffed()
        return self._descent.solve(self._relaxed(problem)).status == Status.INFEASIBLE

    def _has_no_plan(self) -> bool:
        """Where wagons decide whether a task lapses, the proof has to choose their trains."""
        if self.refutes(self.state.problem):
            return True
        return self.state.may_lapse and self.refutes(self._with_choices())

    def _with_choices(self) -> Problem:
        """The relaxation in which wagons choose between the freed trains."""
        offers = {
            wagon: [run for run in runs if run in self._trains]
            for wagon, runs in self.state.choices.items()
            if wagon.arrival is None or wagon.arrival in self._trains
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
            self._descend(self._restricted(hopeful, reach), best, range(self.proved, self._ranks))
            if self._has_best_rides():
                return
            self._hopeful = not self.refutes(hopeful)
        if MISSED in state.order and (not self._hopeful or self._round >= 2):
            offers = {
                wagon: runs[: self._round + 2]
                for wagon, runs in state.choices.items()
                if not self._trains.isdisjoint((wagon.arrival, *runs[:1]))
            }
            # Tidy later, unless time may run out: a wider round may replace this repair.
            wagons_only = offers and self.proved < self._weighty and not self._descent.is_timed
            model = self._restricted(state.problem_with(state.best_rides, offers), reach)
            self._descend(
                model, self.best, range(self.proved, self._weighty if wagons_only else self._ranks)
            )

    def _descend(self, model: RepairModel, start: Repair | None, ranks: range) -> None:
        if ranks.stop == self._ranks and start:
            self._unfinished = None
        for repair in self._descent.repairs(model, start, ranks):
            self._keep(repair)
            self._unfinished = model if ranks.stop < self._ranks else None

    def _prove(self) -> None:
        assert self.best
        if self.proved == self._ranks or self._is_over():
            return
        problem = self.affected.hopeful if self._has_best_rides() else self._with_choices()
        order = self.state.order
        if DELAY in order:
            problem = self.state.late_by_at_most(problem, self.best.score.delay)
        model = self._relaxed(problem)
        for rank, objective in enumerate(order[: self._weighty if self._unfinished else None]):
            cost = model.costs[objective]
            if rank == self.proved:
                options = {"under": self.best.score[objective], "by_cores": objective == MOVED}
                better = self._descent.solve(model, cost, 1, first_only=True, **options)
                if better.status != Status.INFEASIBLE:
                    return
                self.proved += 1
                self._keep(self.best)
            model.model.require(cost <= self.best.score[objective])

    def _keep_crews_and_tracks(self, best: Repair) -> None:
        """With every start fixed and no more shifts, change the fewest crews and tracks."""
        state, (schedule, score), old = self.state, best, self.state.old
        limits = {job: (schedule.starts[job],) * 2 for job in self.affected.jobs_of(self._trains)}
        if apart := state.problem.tells_agents_apart:
            seats = ((agent, job) for job in limits for agent in old.crew_of.get(job, ()))
            changes = sum(agent not in schedule.crew_of[job] for agent, job in seats)
        else:
            changes = sum(schedule.pool_of.get(job) != old.pool_of.get(job) for job in limits)
        changes += sum(stand.size != schedule.stands[key].size for key, stand in old.stands.items())
        if not changes:
            return
        problem = (
            state.problem_with(schedule.rides, {}) if old.durations or old.stands else state.problem
        )
        subproblem = self.affected.free(problem, self._trains, limits, schedule)
        model = RepairModel(state, subproblem, self.budget)
        model.model.require(model.costs[ADDED] <= score.added_shifts)
        objectives = model.model.objectives
        crews = (
            objectives.reassignments(old.crew_of) if apart else objectives.handovers(old.pool_of)
        )
        cost = crews + objectives.track_changes(old.stands)
        if found := self._descent.solve(model, cost, under=changes).schedule:
            self.best = state.scored(schedule.updated(found))

    def _keep(self, repair: Repair) -> None:
        order = self.state.order
        if self.best is None:
            self._first_found_at = self.budget.charged
        if self.best is None or order.ranked(repair.score) < order.ranked(self.best.score):
            self.best = repair
        score, floor = map(
            order.ranked, (self.best.score, self.affected.floor_under(self.best.score))
        )
        while self.proved < self._ranks and score[self.proved] <= floor[self.proved]:
            self.proved += 1
        rank = min(self.proved, self._ranks - 1)
        bound = score[rank] if self.proved == self._ranks else floor[rank]
        self.budget.record(order.names[rank], score[rank], bound)

    def _has_best_rides(self) -> bool:
        return self.best is not None and self.affected.is_as_hoped(self.best.score)

    def _is_over(self) -> bool:
        if self.best is None:
            return self._descent.is_spent(self.tuning.any_plan_effort)
        for_wagons = self._first_found_at + self.tuning.wagon_effort
        return self._descent.is_spent(for_wagons if self.proved < self._weighty else None)
