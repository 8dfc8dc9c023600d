"""Free the trains near the affected jobs, and widen until the best repair is proved or work ends.

A round solves two models of the same trains. With all other jobs held in place it finds repairs,
one objective after the other. With them left out it is a relaxation: if that has nothing better,
the whole problem has not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import Any

from humpyard.planning.replan.affected import AffectedJobs
from humpyard.planning.replan.mixing import with_openers
from humpyard.planning.replan.objectives import (
    ADDED,
    CHANGED,
    DELAY,
    MINUTES,
    MISSED,
    MOVED,
    MOVES,
    ONWARD,
    REHUMPED,
    REROUTED,
    UNSTAFFED,
    ScoredSchedule,
)
from humpyard.planning.replan.state import ReplanState
from humpyard.results import Status, status_of
from humpyard.scheduling.parts import NEVER
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import Subproblem
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model, Solution
from humpyard.solvers.cpsat.objectives import Sum
from humpyard.yard.parts import TrainId, Wagon


@dataclass(frozen=True)
class ReplanTuning:
    """The search that repairs a plan, tuned to answer a dispatcher in seconds."""

    first_reach: int = 120
    """Minutes round the affected jobs that the first round frees. Each round doubles them."""
    effort: float = 0.5
    """Effort without a time limit. Most repairs are proved with less."""
    crew_effort: float = 3.6
    """The same with crews, whose models are far harder."""
    mending_effort: float = 1.8
    """The same where ``changed`` counts, once the shifts are settled. More seldom gains a task."""
    wagon_effort: float = 10.0
    """Effort while the fewest missed wagons are not proved, since they matter most."""
    any_plan_effort: float = 45.0
    """Effort while there is no plan at all."""
    first_share: float = 1 / 9
    """The share of the effort that one call of the first round may take."""
    growth: float = 1.4
    """The factor on that from round to round, as the models grow."""
    moves_share: float = 0.6
    """The share of a call's work for the moves, which slices then improve more cheaply."""
    slice_jobs: tuple[int, int] = (28, 48)
    """Jobs in a slice for the fewest moves, and for the fewest minutes, which are easier."""
    slice_share: float = 0.08
    """The share of a call's work for one slice, so that all slices get their turn."""
    delay_share: float = 0.4
    """The share of a time limit for the least delay, whose plan has yet to get its wagons back."""
    clash_reach: int = 480
    """Minutes round the marks that have moved, within which trains count towards a clash."""
    clash_work: float = 0.1
    """Work for judging one set of marks. Most take a hundredth of it."""
    clash_effort: float = 10.0
    """Effort for finding the fewest marks that clash, after which all are named."""
    naming_work: float = 2.0
    """Work for keeping a day's tasks with their agents, which is nearly always proved sooner."""


def renewed(budget: Budget, share: float = 1, effort: float | None = None) -> Budget:
    """A share of the time, with the effort counted afresh."""
    part = budget.part(share, effort)
    part.history = budget.history
    return part


class RepairModel:
    """``costs`` follows ``Score``. Wagons that have no choice take the first run that they could.

    A ``relaxed`` model charges a wagon that takes none of its offers for the best run that it was
    not offered, so that its costs bound those of the whole. Where agents are told apart, it is
    far smaller if it is only for the repairs with at most ``most_added`` added shifts.
    """

    def __init__(
        self,
        state: ReplanState,
        subproblem: Subproblem,
        budget: Budget,
        relaxed: bool = False,
        most_added: int = NEVER,
    ) -> None:
        self.state, self.subproblem, self._relaxed = state, subproblem, relaxed
        shifts, apart = state.shifts, subproblem.problem.tells_agents_apart
        usable = shifts.rostered if apart and not most_added else None
        self.model = Model(
            subproblem, budget, usable=usable, named=shifts.named, most_newcomers=most_added
        )
        # An agent who is called in late has had the break before coming.
        self.model.keep_breaks(shifts.breaks_taken, state.now, named_only=True)
        self._candidates = {w: c.after for c in subproblem.problem.choices for w in c.wagons}
        for pool in self.model.pools:
            self.model.call_in(pool, shifts.begun[pool])
        objectives = self.model.objectives
        if state.caps:
            pools = enumerate(subproblem.problem.pools)
            most = {rank: state.caps.get((pool.roster, pool.hours), NEVER) for rank, pool in pools}
            self.model.require(objectives.added_shifts(most) <= 0)
        settled = [
            pair for pair in state.best_assignment.items() if pair[0] not in self._candidates
        ]
        delay = objectives.delay()
        if state.most_delay:
            self.model.require(delay <= state.most_delay)
        mixing = state.mixing
        costs = (
            delay,
            objectives.assignment(self._missed) + sum(self._missed(*pair) for pair in settled),
            objectives.assignment(self._skipped) + sum(self._skipped(*pair) for pair in settled),
            objectives.unstaffed(state.known_gaps),
            objectives.newcomers(shifts.named)
            if apart
            else objectives.added_shifts(shifts.rostered),
            objectives.rerouted(mixing.ways, mixing.made),
            objectives.changes(state.listed if CHANGED in state.order else {}, state.old.crew_of),
        )
        moved, minutes = objectives.moves(state.listed if MOVED in state.order else {})
        rehumped = objectives.added_rehumped(mixing.rides)
        self.costs: tuple[Sum, ...] = (*costs, moved, rehumped, minutes)

    def hint(self, schedule: Schedule) -> None:
        self.model.hint(with_openers(schedule, self.subproblem.problem))

    def can_vary(self, objective: int) -> bool:
        """False for an objective that this model has no say in."""
        if objective in (MISSED, ONWARD):
            return bool(self._candidates)
        if objective in (REROUTED, REHUMPED):
            return self.subproblem.problem.can_mix
        if objective == UNSTAFFED:
            return self.state.rules.allow_unstaffed
        return objective != ADDED or self.state.rules.has_crews

    def read(self, solution: Solution) -> ScoredSchedule | None:
        if solution.schedule is None:
            return None
        first_choices = Schedule(self.state.problem, assignment=self.state.best_assignment)
        found = self.state.taken_from(solution.schedule)
        return self.state.scored(self.state.old.updated(first_choices).updated(found))

    def _missed(self, wagon: Wagon, train_taken: TrainId | None) -> int:
        return min(self._skipped(wagon, train_taken), wagon.count)

    def _skipped(self, wagon: Wagon, train_taken: TrainId | None) -> int:
        if train_taken is None and self._relaxed and wagon in self._candidates:
            others = (
                run for run in self.state.choices[wagon] if run not in self._candidates[wagon]
            )
            train_taken = next(others, None)
        return wagon.count * self.state.skipped(wagon, train_taken)


class RepairSearch:
    """Call ``run``; then ``best`` is the repair, and its first ``proved`` objectives are least."""

    def __init__(self, state: ReplanState, budget: Budget) -> None:
        self.state = state
        self.budget = budget
        self.tuning = budget.tuning(ReplanTuning)
        self.affected = AffectedJobs(state)
        self.best: ScoredSchedule | None = None
        self.proved = 0
        self.trains: set[TrainId] = set()
        """Those that the last round freed."""
        self._ranks, self._primary = len(state.order), state.order.primary
        self._leading = self._primary
        """The ranks that are settled before any effort goes on the others."""
        if state.order[0] == ADDED and state.order == state.order.with_shifts_first():
            self._leading = 1 + state.order.index(ONWARD)
        self._may_keep_all_connections = state.order.has_wagons_first
        """Whether every wagon might still make the first run that it could."""
        self._descent = Descent(self.affected, budget)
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
        if not keep and self._widen() == Status.INFEASIBLE:
            return Status.INFEASIBLE
        return self.status

    @property
    def status(self) -> Status:
        """It does not tell a proof that there is no plan, which only ``run`` does."""
        return status_of(self.best is not None, self.proved == self._ranks)

    def _widen(self) -> Status | None:
        """Search in ever wider rounds. A status is returned only if there is no plan."""
        for round_number in count():
            if self.proved == self._ranks or self._is_over():
                break
            reach = self.tuning.first_reach * 2 ** min(round_number, 16)
            self.trains = self.affected.trains_within(reach)
            self._find(round_number, reach)
            if self.best:
                self._prove()
            elif not self._may_keep_all_connections and self._has_no_plan():
                return Status.INFEASIBLE
            if self._unfinished and (self.proved >= self._leading or self._is_over()):
                self._descent.renew()
                self._descend(self._unfinished, self.best, range(self._leading, self._ranks))
                self._prove()
            self._descent.try_harder()
        return None

    def refutes(self, problem: Problem) -> bool:
        """Whether the freed trains alone are proved to have no plan in this problem."""
        if MISSED not in self.state.order:
            # Trains may then wait for days, which with agents makes too large a model.
            problem = problem.without_agents()
        return self._descent.solve(self._relaxed(problem)).status == Status.INFEASIBLE

    def _has_no_plan(self) -> bool:
        """Where wagons decide whether a task lapses, the proof has to choose their trains."""
        if self.refutes(self.state.problem):
            return True
        return self.state.may_lapse and self.refutes(self._with_choices())

    def _with_choices(self) -> Problem:
        """The relaxation in which wagons choose between the freed trains."""
        candidates = {
            wagon: [run for run in runs if run in self.trains]
            for wagon, runs in self.state.choices.items()
            if wagon.arrival is None
            or wagon.arrival in self.trains
            or wagon in self.state.facts.ways
        }
        return self.state.problem_with({}, candidates, relaxed=True)

    def _relaxed(self, problem: Problem) -> RepairModel:
        subproblem = self.state.relaxed(problem, self.trains)
        return RepairModel(
            self.state, subproblem, self.budget, relaxed=True, most_added=self._most_added
        )

    def _restricted(self, problem: Problem, reach: int) -> RepairModel:
        subproblem = self.affected.restricted(problem, self.trains, reach)
        return RepairModel(self.state, subproblem, self.budget, most_added=self._most_added)

    @property
    def _most_added(self) -> int:
        """Once the objectives before the shifts are proved, no better repair has more shifts."""
        order = self.state.order
        if self.best and ADDED in order and self.proved >= order.index(ADDED):
            return self.best.score.added_shifts
        return NEVER

    def _find(self, round_number: int, reach: int) -> None:
        state, all_connections_kept = self.state, self.affected.all_connections_kept
        if self._may_keep_all_connections:
            best = self.best if self._has_best_assignment() else None
            self._descend(
                self._restricted(all_connections_kept, reach), best, range(self.proved, self._ranks)
            )
            if self._has_best_assignment():
                return
            self._may_keep_all_connections = not self.refutes(all_connections_kept)
        if MISSED in state.order and (not self._may_keep_all_connections or round_number >= 2):
            candidates = {
                wagon: runs[: round_number + 2]
                for wagon, runs in state.choices.items()
                if not self.trains.isdisjoint((wagon.arrival, *runs[:1]))
            }
            # Tidy later, unless time may run out: a wider round may replace this repair.
            wagons_only = candidates and self.proved < self._leading and not self._descent.is_timed
            model = self._restricted(state.problem_with(state.best_assignment, candidates), reach)
            self._descend(
                model, self.best, range(self.proved, self._leading if wagons_only else self._ranks)
            )

    def _descend(self, model: RepairModel, start: ScoredSchedule | None, ranks: range) -> None:
        if ranks.stop == self._ranks and start:
            self._unfinished = None
        for repair in self._descent.repairs(model, start, ranks):
            self._keep(repair)
            self._unfinished = model if ranks.stop < self._ranks else None

    def _prove(self) -> None:
        assert self.best
        if self.proved == self._ranks or self._is_over():
            return
        problem = (
            self.affected.all_connections_kept
            if self._has_best_assignment()
            else self._with_choices()
        )
        order = self.state.order
        if DELAY in order:
            problem = self.state.late_by_at_most(problem, self.best.score.delay)
        model = self._relaxed(problem)
        for rank, objective in enumerate(order[: self._leading if self._unfinished else None]):
            cost = model.costs[objective]
            if rank == self.proved:
                is_count = objective in (REROUTED, CHANGED, MOVED)
                options = {"under": self.best.score[objective], "by_cores": is_count}
                better = self._descent.solve(model, cost, 1, first_only=True, **options)
                if better.status != Status.INFEASIBLE:
                    return
                self.proved += 1
                self._keep(self.best)
            model.model.require(cost <= self.best.score[objective])

    def offer(self, rival: "RepairSearch") -> None:
        """Take the repair that a search in another order has found, if it is the better."""
        if rival.best and (self.best is None or self._is_better(rival.best)):
            self.trains = self.trains | rival.trains
            self._keep(rival.best)

    def _is_better(self, repair: ScoredSchedule) -> bool:
        assert self.best
        return self.state.order.ranked(repair.score) < self.state.order.ranked(self.best.score)

    def _keep(self, repair: ScoredSchedule) -> None:
        order = self.state.order
        if self.best is None:
            self._first_found_at = self.budget.charged
        if self.best is None or self._is_better(repair):
            self.best = repair
        score, floor = map(
            order.ranked, (self.best.score, self.affected.floor_under(self.best.score))
        )
        while self.proved < self._ranks and score[self.proved] <= floor[self.proved]:
            self.proved += 1
        rank = min(self.proved, self._ranks - 1)
        bound = score[rank] if self.proved == self._ranks else floor[rank]
        self.budget.record(order.names[rank], score[rank], bound)

    def _has_best_assignment(self) -> bool:
        return self.best is not None and self.affected.keeps_all_connections(self.best.score)

    def _is_over(self) -> bool:
        if self.best is None:
            return self._descent.is_spent(self.tuning.any_plan_effort)
        order = self.state.order
        if CHANGED in order and self.proved == order.index(ADDED):
            return self._descent.is_spent() and self._descent.is_spent(self.tuning.crew_effort)
        for_wagons = self._first_found_at + self.tuning.wagon_effort
        return self._descent.is_spent(for_wagons if self.proved < self._primary else None)


def search_in_order(
    state: ReplanState, budget: Budget, keep: bool = False, start: Schedule | None = None
) -> tuple[Status, RepairSearch]:
    """Search so that the state's order does at least as well, by its own measure, as the usual.

    A search that ends with no proof may miss what one in another order comes upon, so each takes
    the other's repair into account. The arguments are those of ``RepairSearch.run``.
    """
    order = state.order
    if keep or start or MOVED not in order:
        search = RepairSearch(state, budget)
        return search.run(keep, start), search
    if order == order.as_usual():
        return _search_as_usual(state, budget)
    usual_state = state.in_order(order.as_usual())
    # Any effort keeps the other search from going on to the time limit.
    aside = renewed(budget, effort=budget.tuning(ReplanTuning).effort)
    search = RepairSearch(state, budget)
    if order == order.with_shifts_first():
        usual = RepairSearch(usual_state, aside)
        if usual.run() == Status.INFEASIBLE:
            return Status.INFEASIBLE, usual
        if usual.best and not usual.best.score.added_shifts and budget.time_limit == inf:
            # With no shift added, the two orders ask for the same.
            search.offer(usual)
            search.proved = usual.proved + (usual.proved <= usual_state.order.index(ADDED))
            return search.status, search
        return search.run(start=usual.best and usual.best.schedule), search
    if (status := search.run()) in (Status.OPTIMAL, Status.INFEASIBLE) or budget.over:
        return status, search
    search.offer(_search_as_usual(usual_state, aside)[1])
    return search.status, search


def _search_as_usual(state: ReplanState, budget: Budget) -> tuple[Status, RepairSearch]:
    """Letting wagons go, and then winning them back, may show the way to do without a shift."""
    search = RepairSearch(state, budget)
    status = search.run()
    if not search.best or search.proved > state.order.index(ADDED) or budget.over:
        return status, search
    if search.best.score.added_shifts and state.choices:
        shifts_first = state.in_order(state.order.with_shifts_first())
        rival = RepairSearch(shifts_first, renewed(budget, effort=budget.effort))
        rival.run(start=search.best.schedule)
        search.offer(rival)
    return search.status, search


# Find repairs in one model: lower each objective in turn, and hold it there for the next.


class Descent:
    """Without a time limit, it stops at an effort, so that it repeats.

    With one, it goes on past that effort, and then on all its workers.
    """

    def __init__(self, affected: AffectedJobs, budget: Budget) -> None:
        self.affected = affected
        self.budget = budget
        self.tuning = budget.tuning(ReplanTuning)
        self._order = affected.state.order
        crews = affected.state.rules.has_crews
        self._effort = self._until = self.tuning.crew_effort if crews else self.tuning.effort
        self._work = self._effort * self.tuning.first_share / budget.prices.per_work
        if CHANGED in self._order:
            self._effort = self._until = min(self._effort, self.tuning.mending_effort)
        self.is_timed = budget.time_limit < inf and budget.effort is None
        self._found: ScoredSchedule | None = None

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
        work = self._work * share / max(1, model.size / budget.prices.large_model)
        return model.solve(work, cost, workers=budget.workers if in_overtime else 1, **options)

    def repairs(
        self, model: RepairModel, start: ScoredSchedule | None, ranks: range
    ) -> Iterator[ScoredSchedule]:
        """Each is better than the last, and than ``start``, which the model must allow.

        Objectives before these ranks are only held.
        """
        self._found, floor_under = start, self.affected.floor_under
        model.hint(start.schedule if start else model.state.old)
        for rank, objective in enumerate(self._order[: ranks.stop]):
            if not model.can_vary(objective):
                continue
            score = self._found.score if self._found else None
            cost = model.costs[objective]
            if not score:
                yield from self._lower(model, objective, None)
            elif rank in ranks and score[objective] > floor_under(score)[objective]:
                is_affordable = objective not in (*MOVES, REHUMPED) or not self.is_spent()
                if is_affordable:
                    yield from self._lower(model, objective, score[objective])
            if self._found is None:
                return
            model.model.require(cost <= self._found.score[objective])

    def _lower(
        self, model: RepairModel, objective: int, under: int | None
    ) -> Iterator[ScoredSchedule]:
        share = self.tuning.moves_share if under is not None and objective in MOVES else 1
        solution = self.solve(model, model.costs[objective], share, under=under)
        yield from self._take(model, solution)
        if objective in MOVES and solution.status in (Status.FEASIBLE, Status.UNKNOWN):
            yield from self._by_slices(model, objective)

    def _by_slices(self, model: RepairModel, objective: int) -> Iterator[ScoredSchedule]:
        """When the whole is too hard, free a slice of it at a time, until none gains."""
        old = model.state.old.starts
        free = {job: window for job, window in model.subproblem.free.items() if job in old}
        size = self.tuning.slice_jobs[objective == MINUTES]
        moves = [counted for counted in self._order if counted in MOVES]
        first, second = moves[:2] if objective == moves[0] else moves[-2:]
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
                kept = {
                    job: schedule.starts[job]
                    for job in free
                    if job not in jobs and job not in schedule.skipped
                }
                under = weight * score[first] + score[second]
                share = self.tuning.slice_share
                solution = self.solve(model, cost, share, under=under, keeping=kept)
                yield from self._take(model, solution)
            gained = self._found.score[first] < before

    def _take(self, model: RepairModel, solution: Solution) -> Iterator[ScoredSchedule]:
        if not (found := model.read(solution)):
            return
        if self._found:
            new, old = (self._order.ranked(repair.score) for repair in (found, self._found))
            if new >= old:
                return
            gain = next(o for o in self._order if found.score[o] != self._found.score[o])
        if self._found is None or gain not in (*MOVES, REHUMPED):
            self.renew()
        self._found = found
        model.hint(found.schedule)
        yield found


def _slices(model: RepairModel, found: ScoredSchedule, size: int) -> Iterator[set[int]]:
    """Overlapping runs of jobs in time, each with the moved jobs of the same trains."""
    old, starts = model.state.activities, model.state.old.starts
    free = [j for j in model.subproblem.free if j in starts and j not in found.schedule.skipped]
    moved = [job for job in free if found.schedule.starts[job] != old[job].start]
    ordered = sorted(free, key=lambda job: old[job].start)
    for first in range(0, max(1, len(ordered) - size // 2), size // 2):
        jobs = ordered[first : first + size]
        trains = {old[job].train for job in jobs}
        if theirs := [job for job in moved if old[job].train in trains]:
            yield {*jobs, *theirs}
