"""Lower the peak of a crew plan, by freeing the jobs round each time that it is reached."""

from concurrent.futures import Executor
from functools import partial

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model
from humpyard.problem.loads import overloads
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import free_jobs
from humpyard.yard.clock import Span


def one_track_fewer(
    schedule: Schedule, budget: Budget, threads: Executor, patience: int
) -> Schedule | None:
    """A plan with a lower peak and no more shifts; None if one of the peaks does not give way."""
    resource, peak, radii = schedule.problem.peak_resource, schedule.peak, budget.tuning.crews.radii
    assert resource
    while crowded := overloads(schedule.held(resource), peak - 1):
        attempt = partial(_relieve, schedule, crowded, peak, budget, patience)
        for first in range(0, len(radii), budget.batch):
            if not budget.left:
                return None
            if found := [*filter(None, threads.map(attempt, radii[first : first + budget.batch]))]:
                schedule = found[0]
                break
        else:
            return None
    return schedule


def _relieve(
    schedule: Schedule, crowded: list[Span], peak: int, budget: Budget, patience: int, radius: int
) -> Schedule | None:
    """Take a train out of the first crowded period, with the same agents."""
    problem = schedule.problem
    start, end = span = (crowded[0][0] - radius, crowded[0][1] + radius)
    near = problem.jobs_during(*span)
    inside = [job for job in near if start <= schedule.starts[job] and schedule.span(job)[1] <= end]
    placed = schedule.updated(Schedule(problem))
    for site in problem.tracks:
        for use in problem.uses_during(site, *span) if site.sizes else ():
            if start <= (stay := use.lasts(schedule.starts))[0] and stay[1] <= end:
                del placed.stands[site.name, use.train]
    subproblem = free_jobs(problem, inside, span, placed, within=span)
    model = Model(subproblem, budget, usable=+schedule.agents)
    for pool in model.pools:
        model.call_in(pool, schedule.agents[pool], exactly=True)
    model.hint(schedule)
    # One track is taken away for the whole span, but for the periods whose turn comes later.
    later = [minute for period in crowded[1:] if period[0] < end for minute in period]
    edges = [start, *later, end]
    model.cap_peak(peak, [(*gap, 1) for gap in zip(edges[::2], edges[1::2], strict=True)])
    work = patience * model.work_for(budget.tuning.crews.relief_work_per_job)
    found = model.solve(work, seed=budget.seed + patience).schedule
    return found and schedule.updated(found)
