"""A model of some jobs of the plan, with a sum for each of the ranked objectives."""

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model, Solution
from humpyard.engines.cpsat.objectives import Sum
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import Subproblem
from humpyard.search.replan.state import Repair, ReplanState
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
        self.model = Model(subproblem, budget)
        self._offers = {w: c.after for c in subproblem.problem.choices for w in c.wagons}
        for pool in self.model.pools:
            self.model.call_in(pool, state.begun[pool])
        objectives = self.model.objectives
        settled = [pair for pair in state.best_rides.items() if pair[0] not in self._offers]
        self.costs: tuple[Sum, ...] = (
            objectives.rides(self._missed) + sum(self._missed(*pair) for pair in settled),
            objectives.rides(self._skipped) + sum(self._skipped(*pair) for pair in settled),
            objectives.added_shifts(state.rostered),
            *objectives.moves(state.listed),
        )

    def can_vary(self, rank: int) -> bool:
        """False for an objective that this model has no say in."""
        wagons = bool(self._offers)
        return (wagons, wagons, self.state.rules.has_crews, True, True)[rank]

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
