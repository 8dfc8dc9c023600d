"""Build a crew plan from the first shift to the last: a beam search, as wide as is paid for."""

import math
from concurrent.futures import Executor
from itertools import pairwise
from random import Random
from statistics import fmean

from humpyard.engines.budget import Budget
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.search.crews.beam import Extension, PartialPlan
from humpyard.yard.clock import DAY, Span


class Construction:
    def __init__(self, problem: Problem, budget: Budget, threads: Executor) -> None:
        starts = enumerate(problem.worthwhile_starts(DAY))
        self.problem = problem.narrowed({job: (start, problem.horizon[1]) for job, start in starts})
        self.budget, self.tuning, self.threads = budget, budget.tuning.beam, threads
        self.stages = self._find_stages()
        self._random = Random(budget.seed)
        # What a hasty try and a guided one last cost, at each stage.
        self._costs = {guided: [0.0] * len(self.stages) for guided in (False, True)}

    def cost(self, width: int, first: int = 0) -> float:
        """What the stages from ``first`` on are expected to cost; width 0 means in haste."""
        usual = fmean([cost for cost in self._costs[False] if cost] or [0])
        hasty, guided = [cost or usual for cost in self._costs[False]], self._costs[True]
        if not width:
            return sum(hasty[first:])
        compared = sum(quick for quick, slow in zip(hasty, guided, strict=True) if slow)
        # A stage with no guided try yet is judged by its hasty one.
        usual_ratio, most = self.tuning.guided_cost, max(hasty)
        ratio = (sum(guided) + usual_ratio * most) / (compared + most) if most else 0
        pairs = zip(hasty[first:], guided[first:], strict=True)
        return width * sum(slow or ratio * quick for quick, slow in pairs)

    def run(self, allowance: float | None) -> Schedule | None:
        """One construction, guided if it has an allowance, else hasty. None if it gets stuck."""
        deadline = None if allowance is None else self.budget.spent + allowance
        # What is left over at the last, light stages is better handed back than spent on them.
        widest = 2 * self._width(0, deadline)
        beams = {0: [PartialPlan(Schedule(self.problem))]}
        index = furthest = retreats = 0
        while index < len(self.stages):
            if self.budget.over:
                return None
            width = min(widest, self._width(index, deadline))
            if beam := self._advance(beams[index], index, max(width, 2 * retreats), retreats):
                index += 1
                beams[index] = beam[: self.tuning.widest]
                if index > furthest:
                    furthest, retreats = index, 0
                    beams.pop(index - 2**self.tuning.most_retreats, None)
            elif retreats < (self.tuning.most_retreats if deadline else 2) and self.budget.left:
                index, retreats = max(0, furthest - 2**retreats), retreats + 1
            else:
                return None
        return min((last.schedule for last in beams[index]), key=lambda schedule: schedule.shifts)

    def _width(self, index: int, deadline: float | None) -> int:
        budget = self.budget
        if deadline is None or budget.left <= 1.3 * self.cost(0, index):
            return 0
        each = self.cost(budget.batch, index)
        batches = (deadline - budget.spent) / each if each else 1
        # The fraction decides by lot, so that the budget is spent evenly over the stages.
        return budget.batch * max(1, math.floor(batches + self._random.random() / 2))

    def _advance(
        self, beam: list[PartialPlan], index: int, width: int, care: int
    ) -> list[PartialPlan]:
        """After dead ends, ``care`` makes it look further ahead."""
        following = self.stages[index + 1] if index + 1 < len(self.stages) else None
        beyond = self.tuning.lookahead + care * DAY // 2
        step = Extension(self.problem, self.budget, self.stages[index], following, beyond)
        began = self.budget.spent
        if width:
            longer = step.guided(beam, width, self.threads, self._random)
        else:
            longer = step.hasty(beam, self._random)
        self._costs[width > 0][index] = (self.budget.spent - began) / max(1, width)
        return longer

    def _find_stages(self) -> list[Span]:
        problem, edges = self.problem, [self.problem.pools[0].start]
        for pool in problem.pools:
            if pool.start >= edges[-1] + self.tuning.shortest_stage:
                edges.append(pool.start)
        edges.append(problem.horizon[1])
        return [stage for stage in pairwise(edges) if problem.jobs_during(*stage)]
