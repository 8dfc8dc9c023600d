"""A model of some jobs of the plan, with a sum for each of the ranked objectives."""

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model, Solution
from humpyard.engines.cpsat.objectives import Sum
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import Subproblem
from humpyard.search.replan.score import ADDED, MISSED, MOVED, ONWARD, Repair
from humpyard.search.replan.state import ReplanState
from humpyard.yard.parts import TrainId, Wagon


class RepairModel:
    """``costs`` follows ``Score``. Wagons that have no choice take the first run that they could.

    A ``relaxed`` model charges a wagon that takes none of its offers for the best run that it was
    not offered, so that its costs bound those of the whole.
    """

    def __init__(
        self, state: ReplanState, subproblem: Subproblem, budget: Budget, relaxed: bool = False
    ) -> None:
        self.state, self.subproblem, self._relaxed = state, subproblem, relaxed
        shifts, apart = state.shifts, subproblem.problem.tells_agents_apart
        self.model = Model(subproblem, budget, named=shifts.named)
        # An agent who is called in late has had the break before coming.
        self.model.keep_breaks(shifts.breaks_taken, state.now, named_only=True)
        self._offers = {w: c.after for c in subproblem.problem.choices for w in c.wagons}
        for pool in self.model.pools:
            self.model.call_in(pool, shifts.begun[pool])
        objectives = self.model.objectives
        settled = [pair for pair in state.best_rides.items() if pair[0] not in self._offers]
        delay = objectives.delay()
        if state.most_delay:
            self.model.require(delay <= state.most_delay)
        self.costs: tuple[Sum, ...] = (
            delay,
            objectives.rides(self._missed) + sum(self._missed(*pair) for pair in settled),
            objectives.rides(self._skipped) + sum(self._skipped(*pair) for pair in settled),
            objectives.newcomers(shifts.named)
            if apart
            else objectives.added_shifts(shifts.rostered),
            *objectives.moves(state.listed if MOVED in state.order else {}),
        )

    def can_vary(self, objective: int) -> bool:
        """False for an objective that this model has no say in."""
        if objective in (MISSED, ONWARD):
            return bool(self._offers)
        return objective != ADDED or self.state.rules.has_crews

    def read(self, solution: Solution) -> Repair | None:
        if solution.schedule is None:
            return None
        hopes = Schedule(self.state.problem, rides=self.state.best_rides)
        return self.state.scored(self.state.old.updated(hopes).updated(solution.schedule))

    def _missed(self, wagon: Wagon, ride: TrainId | None) -> int:
        return min(self._skipped(wagon, ride), wagon.count)

    def _skipped(self, wagon: Wagon, ride: TrainId | None) -> int:
        if ride is None and self._relaxed and wagon in self._offers:
            others = (run for run in self.state.choices[wagon] if run not in self._offers[wagon])
            ride = next(others, None)
        return wagon.count * self.state.skipped(wagon, ride)
