"""A lower bound on the shifts.

Shifts hold the work and some idle time. The relaxation proves idle time that no plan avoids, in
the shifts that start within a period; periods that do not overlap add up.
"""

import math
from itertools import pairwise

from humpyard.model.cpsat.crews.budget import Budget
from humpyard.model.cpsat.crews.relaxation import Relaxation
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.solving.milp import Program
from humpyard.solving.search import Status
from humpyard.yard.clock import DAY, Span

_TOLERANCE = 1e-3
_JOBS_PER_PERIOD = 200
_NODES, _MOST_NODES = 100, 10_000
_BUCKET = 160


def bound_from_work(slicer: Slicer, idle: float = 0.0) -> int:
    """The minutes of work divided by the longest shift, plus ``idle`` shifts."""
    problem = slicer.problem
    work = sum(job.duration for job in problem.jobs) / problem.longest_shift
    return math.ceil(work + idle - _TOLERANCE)


def bound_from_idle(
    slicer: Slicer, peak: int, budget: Budget, depth: int, allowance: float
) -> int | None:
    """None if there is no plan. Each ``depth`` takes longer periods and searches them further."""
    deadline, idle = budget.spent + allowance, 0.0
    periods = _periods(slicer, _JOBS_PER_PERIOD * 2**depth)
    nodes = min(_NODES * 4**depth, _MOST_NODES)
    for rank, period in enumerate(periods):
        if (left := deadline - budget.spent) <= 0:
            break
        seconds = 2 * left / (len(periods) - rank + 1)
        idle += _least_idle(slicer, period, peak, budget, nodes, seconds)
    return None if math.isinf(idle) else bound_from_work(slicer, idle)


def _periods(slicer: Slicer, jobs: int) -> list[Span]:
    """Whole days, from the start of a shift, in which about so many jobs fall due."""
    first, end = slicer.problem.pools[0].start, slicer.problem.horizon[1]
    due = sorted(slicer.windows.latest)
    cuts = {minute - (minute - first) % DAY for minute in due[jobs : -jobs // 2 : jobs]}
    return list(pairwise(sorted({first, *cuts, end})))


def _least_idle(
    slicer: Slicer, period: Span, peak: int, budget: Budget, nodes: int, seconds: float
) -> float:
    """In shifts, for the pools that start within the period. Infinite if there is no plan."""
    problem, program = slicer.problem, Program()
    pools = [
        pool for pool in problem.pools_during(*period) if problem.pools[pool].start >= period[0]
    ]
    if not pools:
        return 0.0
    span = (period[0], max(problem.pools[pool].end for pool in pools))
    part = slicer.part(slicer.jobs_near(*span), {}, span)
    assert part is not None
    agents = {pool: program.variable(0, problem.pools[pool].agents, 1, True) for pool in pools}

    def cost_of(job: int, start: int, counted: bool) -> float:
        return -problem.jobs[job].duration / problem.longest_shift if counted else 0.0

    relaxation = Relaxation(program, part, Staffing(problem, {}, {}), agents, _BUCKET, span[1])
    relaxation.each_job_somewhere(cost_of)
    relaxation.jobs_in_order()
    relaxation.rosters_within_limits()
    relaxation.work_fits()
    relaxation.tracks_suffice(peak)
    solution = budget.solve_milp(program, nodes, _TOLERANCE, seconds)
    return math.inf if solution.status == Status.INFEASIBLE else max(0.0, solution.bound)
