"""One stage of a sweep: staff the shifts that start in a few hours, and fill them."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from random import Random

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExpr

from humpyard.model.cpsat.crews.budget import Budget
from humpyard.model.cpsat.crews.model import CrewModel
from humpyard.model.cpsat.schedule import LEAN
from humpyard.model.slicing import Part
from humpyard.model.staffing import Staffing
from humpyard.solving.cpsat import Outcome
from humpyard.solving.search import LARGEST_SEED, Status
from humpyard.yard.clock import DAY

# What a minute of work done now is worth: always, at most for urgency, and if it was expected.
_WORTH, _URGENT, _EXPECTED = 2.0, 1.2, 1.2
_NOISE = 0.1
"""Each try values the tasks a little differently, so that tries differ."""
_SHIFT_PRICE = 1.5
"""Of a minute of a shift, where no outlook has chosen the agents."""


class StageModel(CrewModel):
    """A job may be put off to ``until`` or later, with no agent yet.

    It still needs its machine and its tracks, so the stage leaves the next ones a way on.
    """

    def __init__(self, part: Part, staffing: Staffing, usable: Container[int], until: int) -> None:
        self.until = until
        self.put_off: dict[int, cp_model.IntVar] = {}
        super().__init__(part, staffing, usable)

    def _other_ways(self, job: int) -> list[cp_model.IntVar]:
        earliest, latest = self.part.free[job]
        if latest < self.until:
            return []
        put_off = self.put_off[job] = self.model.new_bool_var("")
        if earliest < self.until:
            self.model.add(self.starts[job] >= self.until).only_enforce_if(put_off)
        return [put_off]


@dataclass(frozen=True)
class Stage:
    """The jobs to place after a plan's beginning, and the pools that may take them."""

    part: Part
    staffing: Staffing
    pools: list[int]
    until: int
    peak: int
    budget: Budget
    work: float
    random: Random

    def fill(self, agents: Mapping[int, int], due: Mapping[int, float]) -> Staffing | None:
        """The most useful work that these agents can do; None if they cannot do what must be."""
        model = self._model([pool for pool in self.pools if agents.get(pool)])
        for pool, count in model.agents.items():
            model.model.add(count == min(agents[pool], count.domain.max()))
        for job, put_off in model.put_off.items():
            model.model.add_hint(put_off, due.get(job, 0) < 0.5)
        model.model.minimize(self._worth_put_off(model, due))
        return self._extend(model, self._solve(model))

    def top_up(self, agents: Mapping[int, int], due: Mapping[int, float]) -> Staffing | None:
        """Add as few agents as it takes, then fill their shifts."""
        model = self._model(self.pools)
        for pool, count in model.agents.items():
            if self.staffing.spare(pool) > 0:
                model.model.add(count >= min(agents.get(pool, 0), count.domain.max()))
        model.model.minimize(model.shifts)
        outcome = self._solve(model)
        if not outcome.found:
            return None
        enough = {pool: outcome.solver.value(count) for pool, count in model.agents.items()}
        return self.fill(enough, due) or self._extend(model, outcome)

    def improvise(self) -> Staffing | None:
        """Choose agents and work together, looking no further."""
        model = self._model(self.pools)
        price = round(_SHIFT_PRICE * self.part.problem.longest_shift)
        model.model.minimize(price * model.shifts + self._worth_put_off(model, {}))
        outcome = self._solve(model)
        if outcome.status == Status.UNKNOWN:
            outcome = self._solve(model, 20, stop_after_first_solution=True)
        return self._extend(model, outcome)

    def _model(self, pools: list[int]) -> StageModel:
        model = StageModel(self.part, self.staffing, set(pools), self.until)
        model.add_rules(self.peak)
        model.rosters_within_limits()
        return model

    def _worth_put_off(self, model: StageModel, due: Mapping[int, float]) -> LinearExpr:
        worths = []
        tastes = {
            task: self.random.uniform(1 - _NOISE, 1 + _NOISE)
            for task in self.part.problem.yard.tasks
        }
        for job in model.put_off:
            urgency = max(0.0, 1 - (self.part.free[job][1] - self.until) / DAY)
            rate = _WORTH + _URGENT * urgency + _EXPECTED * due.get(job, 0)
            rate *= tastes[self.part.problem.jobs[job].task]
            worths.append(round(rate * self.part.problem.jobs[job].duration))
        return LinearExpr.weighted_sum(list(model.put_off.values()), worths)

    def _solve(self, model: StageModel, patience: int = 1, **parameters: object) -> Outcome:
        seed = self.random.randrange(LARGEST_SEED)
        work = self.work * patience * (len(self.part.free) + 20)
        return self.budget.solve_cpsat(model.model, work, random_seed=seed, **LEAN, **parameters)

    def _extend(self, model: StageModel, outcome: Outcome) -> Staffing | None:
        if not outcome.found:
            return None
        starts, pool_of = model.read(outcome.solver), model.read_pools(outcome.solver)
        extended = self.staffing.copy()
        # What starts later in a shift that goes on is decided again at the next stage.
        extended.move(
            starts, {job: pool for job, pool in pool_of.items() if starts[job] < self.until}
        )
        return extended
