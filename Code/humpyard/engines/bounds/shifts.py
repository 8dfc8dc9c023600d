"""Lower bounds on the shifts.

Shifts hold the work and some idle time. The relaxation proves idle time that no plan avoids, in
the shifts that start within a period; periods that do not overlap add up. Both bounds assume that
a job lies within a shift, and that an agent does one job at a time.
"""

import math
from itertools import pairwise

from humpyard.engines.budget import Budget
from humpyard.engines.scip.program import Program, TooLargeError
from humpyard.engines.scip.relaxation import Relaxation
from humpyard.problem.problem import Problem
from humpyard.problem.subproblem import free_jobs
from humpyard.yard.clock import DAY, Span

_TOLERANCE = 1e-3


def bound_from_work(problem: Problem, idle: float = 0.0) -> int:
    """The minutes of work divided by the most that a shift holds, plus ``idle`` shifts."""
    work = sum(job.duration * job.agents for job in problem.jobs) / _fullest_shift(problem)
    return math.ceil(work + idle - _TOLERANCE)


def _fullest_shift(problem: Problem) -> int:
    return max([1, *(pool.working_minutes for pool in problem.pools)])


def bound_from_idle(problem: Problem, budget: Budget, depth: int, allowance: float) -> int | None:
    """None if there is no plan. Each ``depth`` takes longer periods and searches them further.

    The relaxation gives each job to one agent, so it stands aside where a job needs several.
    """
    if any(job.agents > 1 for job in problem.jobs):
        return bound_from_work(problem)
    tuning, deadline, idle = budget.tuning.crews, budget.spent + allowance, 0.0
    periods = _periods(problem, tuning.idle_jobs * 2**depth)
    # On a large yard, branching takes many times as long as the root, and has never proved more.
    is_small = len(problem.jobs) <= tuning.small
    nodes = min(tuning.idle_nodes[0] * 4**depth, tuning.idle_nodes[1]) if is_small else 1
    for rank, period in enumerate(periods):
        if (left := deadline - budget.spent) <= 0 or budget.over:
            break
        idle += _least_idle(problem, period, budget, nodes, 2 * left / (len(periods) - rank + 1))
    return None if math.isinf(idle) else bound_from_work(problem, idle)


def _periods(problem: Problem, jobs: int) -> list[Span]:
    """Whole days, from the start of a shift, in which about so many jobs fall due."""
    first, end = problem.pools[0].start, problem.horizon[1]
    due = sorted(latest for _, latest in problem.windows)
    cuts = {minute - (minute - first) % DAY for minute in due[jobs : -jobs // 2 : jobs]}
    return list(pairwise(sorted({first, *cuts, end})))


def _least_idle(
    problem: Problem, period: Span, budget: Budget, nodes: int, allowance: float
) -> float:
    """In shifts, for the pools that start within the period. Infinite if there is no plan."""
    pools = [p for p in problem.pools_during(*period) if problem.pools[p].start >= period[0]]
    if not pools or len(pools) > budget.tuning.crews.idle_pools:
        return 0.0
    span = (period[0], max(problem.pools[pool].end for pool in pools))
    program = Program(budget, allowance)
    agents = {pool: program.variable(0, problem.pools[pool].agents, 1, True) for pool in pools}
    subproblem = free_jobs(problem, problem.jobs_during(*span), span)
    try:
        Relaxation(program, subproblem, agents, 1 / _fullest_shift(problem)).add_rules()
    except TooLargeError:
        return 0.0
    return max(0.0, program.least_value(nodes, _TOLERANCE))
