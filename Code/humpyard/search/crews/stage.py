"""One stage of a crew plan: staff the shifts that start in a few hours, and fill them."""

from collections.abc import Mapping
from dataclasses import dataclass
from random import Random

from humpyard.engines.budget import LARGEST_SEED, Budget
from humpyard.engines.cpsat.model import Model, Solution
from humpyard.engines.cpsat.objectives import Sum
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import Subproblem
from humpyard.results import Status
from humpyard.yard.clock import DAY


@dataclass(frozen=True)
class Stage:
    """The jobs to place after a partial plan, and the pools that may take them.

    A job may be put off to ``until``. It still needs machines and tracks, so a way on remains.
    """

    subproblem: Subproblem
    pools: list[int]
    until: int
    resumes: int
    """When the next stage begins. No job can run between ``until`` and then."""
    budget: Budget
    work_per_job: float
    random: Random

    def fill(self, agents: Mapping[int, int], due: Mapping[int, float]) -> Schedule | None:
        """The most useful work that these agents can do; None if they cannot do what must be."""
        model = self._model([pool for pool in self.pools if agents.get(pool)])
        for pool in model.pools:
            model.call_in(pool, agents[pool], exactly=True)
        model.hint_done({job for job, share in due.items() if share >= 0.5})
        return self._extend(self._solve(model, self._worth_put_off(model, due)))

    def top_up(self, agents: Mapping[int, int], due: Mapping[int, float]) -> Schedule | None:
        """Add as few agents as it takes, then fill their shifts."""
        model = self._model(self.pools)
        for pool in model.pools:
            if self.subproblem.placed.spare(pool) > 0:
                model.call_in(pool, agents.get(pool, 0))
        solution = self._solve(model, model.objectives.shifts())
        return solution.schedule and (self.fill(solution.agents, due) or self._extend(solution))

    def improvise(self) -> Schedule | None:
        """Choose agents and work together, looking no further."""
        model = self._model(self.pools)
        price = round(self.budget.tuning.beam.shift_price * model.problem.longest_shift)
        cost = price * model.objectives.shifts() + self._worth_put_off(model, {})
        if (solution := self._solve(model, cost)).status == Status.UNKNOWN:
            solution = self._solve(model, cost, desperate=True)
        return self._extend(solution)

    def _model(self, pools: list[int]) -> Model:
        return Model(self.subproblem, self.budget, usable=set(pools), put_off_to=self.until)

    def _worth_put_off(self, model: Model, due: Mapping[int, float]) -> Sum:
        jobs, free, tuning = model.problem.jobs, self.subproblem.free, self.budget.tuning.beam
        tasks = dict.fromkeys(jobs[job].task for job in free)
        tastes = {task: self.random.uniform(1 - tuning.noise, 1 + tuning.noise) for task in tasks}
        always, urgent, expected = tuning.worths

        def worth(job: int) -> int:
            urgency = max(0.0, 1 - (free[job][1] - self.until) / DAY)
            rate = always + urgent * urgency + expected * due.get(job, 0)
            return round(rate * tastes[jobs[job].task] * jobs[job].duration)

        return model.objectives.put_off(worth)

    def _solve(self, model: Model, cost: Sum, desperate: bool = False) -> Solution:
        factor = self.budget.tuning.beam.last_resort if desperate else 1
        work, seed = factor * model.work_for(self.work_per_job), self.random.randrange(LARGEST_SEED)
        return model.solve(work, cost, first_only=desperate, seed=seed)

    def _extend(self, solution: Solution) -> Schedule | None:
        # What starts later in a shift that goes on is decided again at the next stage.
        return solution.schedule and self.subproblem.placed.updated(solution.schedule, self.resumes)
