"""A first crew plan from CP-SAT alone, for while the local search is being compiled.

It staffs a few hours at a time, and looks no further, so it takes up to half as many shifts again.
"""

from itertools import pairwise

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import free_jobs
from humpyard.results import Status
from humpyard.yard.clock import DAY, Span


def construct(problem: Problem, budget: Budget) -> Schedule | None:
    """After a dead end it goes back, and looks further ahead. None if that does not help."""
    starts = enumerate(problem.worthwhile_starts(DAY))
    problem = problem.narrowed({job: (start, problem.horizon[1]) for job, start in starts})
    stages, tuning = _find_stages(problem, budget), budget.tuning.construction
    before = {0: Schedule(problem)}
    index = furthest = retreats = 0
    while index < len(stages):
        resumes = stages[index + 1][0] if index + 1 < len(stages) else problem.horizon[1]
        if longer := _staff(before[index], stages[index], resumes, budget, retreats):
            index += 1
            before[index] = longer
            if index > furthest:
                furthest, retreats = index, 0
                before.pop(index - 2**tuning.most_retreats, None)
        elif retreats < tuning.most_retreats and not budget.over:
            index, retreats = max(0, furthest - 2**retreats), retreats + 1
        else:
            return None
    return before[index]


def _find_stages(problem: Problem, budget: Budget) -> list[Span]:
    edges = [problem.pools[0].start]
    for pool in problem.pools:
        if pool.start >= edges[-1] + budget.tuning.construction.shortest_stage:
            edges.append(pool.start)
    stages = pairwise([*edges, problem.horizon[1]])
    return [stage for stage in stages if problem.jobs_during(*stage)]


def _staff(
    placed: Schedule, stage: Span, resumes: int, budget: Budget, retreats: int
) -> Schedule | None:
    """Choose a stage's agents and their work. No job can run between its end and ``resumes``.

    A job that is put off still needs its machines and tracks, so a way on remains.
    """
    problem, tuning, (now, until) = placed.problem, budget.tuning.construction, stage
    # The first stage also gives tracks to the trains that come before any job can run.
    since = now if placed.starts else min(now, problem.horizon[0])
    span = since, max(until + tuning.lookahead + retreats * DAY // 2, resumes)
    pending = [job for job in problem.jobs_during(*span) if job not in placed.starts]
    subproblem = free_jobs(problem, pending, span, placed, within=(since, problem.horizon[1]))
    model = Model(subproblem, budget, usable=set(problem.pools_during(*stage)), put_off_to=until)

    def worth(job: int) -> int:
        urgency = max(0.0, 1 - (subproblem.free[job][1] - until) / DAY)
        return round((tuning.worth + tuning.urgent_worth * urgency) * problem.jobs[job].duration)

    cost = problem.longest_shift * model.objectives.shifts() + model.objectives.put_off(worth)
    work, seed = model.work_for(tuning.work_per_job), budget.seed + retreats
    solution = model.solve(work, cost, seed=seed)
    if solution.status == Status.UNKNOWN:
        solution = model.solve(tuning.last_resort * work, cost, first_only=True, seed=seed)
    # What starts later in a shift that goes on is decided again at the next stage.
    return solution.schedule and placed.updated(solution.schedule, resumes)
