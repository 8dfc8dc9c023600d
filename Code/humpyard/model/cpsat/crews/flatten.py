"""Lower the peak of a crew plan, by large-neighbourhood search around each time it is reached."""

from concurrent.futures import Executor
from itertools import pairwise

from humpyard.model.cpsat.crews.budget import Budget
from humpyard.model.cpsat.crews.model import CrewModel
from humpyard.model.cpsat.schedule import LEAN
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.yard.clock import Span

_RADII = (4 * 60, 8 * 60, 14 * 60, 22 * 60)
_WORK_PER_JOB = 2e-4


def one_track_fewer(
    slicer: Slicer, staffing: Staffing, budget: Budget, threads: Executor, patience: int
) -> Staffing | None:
    """A plan with a lower peak and no more shifts; None if one of the peaks does not give way."""
    site = slicer.problem.yard.formation.name
    peak = slicer.peak(site, staffing.starts)
    while True:
        steps = pairwise(slicer.occupancy(site, staffing.starts))
        crowded = [(start, end) for (start, trains), (end, _) in steps if trains >= peak]
        if not crowded:
            return staffing
        relief = _Relief(slicer, staffing, crowded, peak, budget, patience)
        for first in range(0, len(_RADII), budget.batch):
            if not budget.left:
                return None
            tries = threads.map(relief.attempt, _RADII[first : first + budget.batch])
            if found := [relieved for relieved in tries if relieved]:
                staffing = found[0]
                break
        else:
            return None


class _Relief:
    """Takes a train out of the first crowded period."""

    def __init__(
        self,
        slicer: Slicer,
        staffing: Staffing,
        crowded: list[Span],
        peak: int,
        budget: Budget,
        patience: int,
    ) -> None:
        self.slicer, self.staffing, self.crowded = slicer, staffing, crowded
        self.peak, self.budget, self.patience = peak, budget, patience

    def attempt(self, radius: int) -> Staffing | None:
        slicer, staffing, problem = self.slicer, self.staffing, self.slicer.problem
        start, end = span = (self.crowded[0][0] - radius, self.crowded[0][1] + radius)
        free = [
            job
            for job in slicer.jobs_near(*span)
            if start <= staffing.starts[job] <= end - problem.jobs[job].duration
        ]
        part = slicer.part(free, staffing.starts, span, within=span)
        assert part is not None
        model = CrewModel(part, staffing, +staffing.agents)
        model.add_rules()
        for pool, agents in model.agents.items():
            model.model.add(agents == staffing.agents[pool])
        model.hint_staffing()

        # One track is taken away for the whole span, but for the periods whose turn comes later.
        later = [minute for period in self.crowded[1:] if period[0] < end for minute in period]
        edges = [start, *later, end]
        taken = [
            model.period(*gap)
            for gap in zip(edges[::2], edges[1::2], strict=True)
            if gap[0] < gap[1]
        ]
        intervals = model.stays(problem.yard.formation.name) + taken
        model.model.add_cumulative(intervals, [1] * len(intervals), self.peak)

        work = _WORK_PER_JOB * self.patience * (len(free) + 20)
        seed = self.budget.search.seed + self.patience
        outcome = self.budget.solve_cpsat(model.model, work, random_seed=seed, **LEAN)
        if not outcome.found:
            return None
        relieved = staffing.copy()
        relieved.move(model.read(outcome.solver), model.read_pools(outcome.solver))
        return relieved
