"""Build a crew plan from the first shift to the last: a beam search, as wide as is paid for."""

import math
from concurrent.futures import Executor
from itertools import pairwise
from random import Random
from statistics import fmean

from humpyard.model.cpsat.crews.beam import Beginning, Step
from humpyard.model.cpsat.crews.budget import Budget
from humpyard.model.first_plan import releases
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.model.windows import find_windows
from humpyard.yard.clock import DAY, Span

_SHORTEST_STAGE = 6 * 60
_LOOKAHEAD = 16 * 60
_RATIO = 2.5
"""What a guided try is first taken to cost, in hasty ones."""
_MOST_RETREATS = 4
_BEAMS_KEPT = 2**_MOST_RETREATS
_MOST_BEGINNINGS = 40


class Sweeper:
    def __init__(self, slicer: Slicer, peak: int, budget: Budget, threads: Executor) -> None:
        problem, windows = slicer.problem, slicer.windows
        # A train without wagons would otherwise fill idle time weeks early, and block a track.
        limits = dict(enumerate(zip(releases(problem, windows, DAY), windows.latest, strict=True)))
        self.slicer = Slicer(problem, find_windows(problem, limits))
        self.peak, self.budget, self.threads = peak, budget, threads
        self.stages = self._find_stages()
        self._random = Random(budget.search.seed)
        # What a hasty try and a guided one last cost, at each stage.
        self._costs = {guided: [0.0] * len(self.stages) for guided in (False, True)}

    def cost(self, width: int, first: int = 0) -> float:
        """What the stages from ``first`` on are expected to cost; width 0 is a hasty sweep."""
        usual = fmean([cost for cost in self._costs[False] if cost] or [0])
        hasty, guided = [cost or usual for cost in self._costs[False]], self._costs[True]
        if not width:
            return sum(hasty[first:])
        compared = sum(quick for quick, slow in zip(hasty, guided, strict=True) if slow)
        # A stage with no guided try yet is judged by its hasty one.
        ratio = (sum(guided) + _RATIO * max(hasty)) / (compared + max(hasty)) if any(hasty) else 0
        pairs = zip(hasty[first:], guided[first:], strict=True)
        return width * sum(slow or ratio * quick for quick, slow in pairs)

    def run(self, allowance: float | None) -> Staffing | None:
        """One sweep, guided if it has an allowance and hasty if not. None if it gets stuck."""
        deadline = None if allowance is None else self.budget.spent + allowance
        # What is left over at the last, light stages is better handed back than spent on them.
        widest = 2 * self._width(0, deadline)
        beams = {0: [Beginning(Staffing(self.slicer.problem, {}, {}))]}
        index = furthest = retreats = 0
        while index < len(self.stages):
            if self.budget.search.over:
                return None
            width = min(widest, self._width(index, deadline))
            if beam := self._advance(beams[index], index, max(width, 2 * retreats), retreats):
                index += 1
                beams[index] = beam[:_MOST_BEGINNINGS]
                if index > furthest:
                    furthest, retreats = index, 0
                    beams.pop(index - _BEAMS_KEPT, None)
            elif retreats < (_MOST_RETREATS if deadline else 2) and self.budget.left:
                index, retreats = max(0, furthest - 2**retreats), retreats + 1
            else:
                return None
        return min((last.staffing for last in beams[index]), key=lambda staffing: staffing.shifts)

    def _width(self, index: int, deadline: float | None) -> int:
        budget = self.budget
        if deadline is None or budget.left <= 1.3 * self.cost(0, index):
            return 0
        each = self.cost(budget.batch, index)
        batches = (deadline - budget.spent) / each if each else 1
        # The fraction decides by lot, so that the budget is spent evenly over the stages.
        return budget.batch * max(1, math.floor(batches + self._random.random() / 2))

    def _advance(self, beam: list[Beginning], index: int, width: int, care: int) -> list[Beginning]:
        """After dead ends, ``care`` makes it look further ahead."""
        following = self.stages[index + 1] if index + 1 < len(self.stages) else None
        lookahead = _LOOKAHEAD + care * DAY // 2
        step = Step(self.slicer, self.peak, self.budget, self.stages[index], following, lookahead)
        began = self.budget.spent
        if width:
            longer = step.guided(beam, width, self.threads, self._random)
        else:
            longer = step.hasty(beam, self._random)
        self._costs[width > 0][index] = (self.budget.spent - began) / max(1, width)
        return longer

    def _find_stages(self) -> list[Span]:
        problem, edges = self.slicer.problem, [self.slicer.problem.pools[0].start]
        for pool in problem.pools:
            if pool.start >= edges[-1] + _SHORTEST_STAGE:
                edges.append(pool.start)
        edges.append(problem.horizon[1])
        return [stage for stage in pairwise(edges) if self.slicer.jobs_near(*stage)]
