"""What the relaxation expects of the next days, given a partial plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from humpyard.engines.budget import Budget
from humpyard.engines.scip.program import Program
from humpyard.engines.scip.relaxation import Relaxation
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import Subproblem, free_jobs
from humpyard.yard.clock import DAY, Span

Agents = dict[int, int]
"""By pool."""


class Tried(NamedTuple):
    """Agents not to choose again; if they were ``too_few``, nor any fewer."""

    agents: Agents
    too_few: bool


@dataclass(frozen=True)
class Lookahead:
    shifts: float
    """Those begun and those expected. It compares partial plans that end at the same minute."""
    agents: Agents
    """For the coming stage."""
    due: dict[int, float]
    """By job, the share of it that falls in the coming stage."""


def pending_jobs(placed: Schedule, span: Span) -> Subproblem:
    """Free the jobs that a partial plan has left for a period, to start from then on."""
    problem = placed.problem
    pending = [job for job in problem.jobs_during(*span) if job not in placed.starts]
    return free_jobs(problem, pending, span, placed, within=(span[0], problem.horizon[1]))


def look_ahead(
    placed: Schedule, stage: Span, budget: Budget, tried: Sequence[Tried] = ()
) -> Lookahead | None:
    """None if the days ahead look impossible."""
    problem, tuning, (now, soon) = placed.problem, budget.tuning.beam, stage
    windows = (problem.windows[job] for job in problem.jobs_during(now, now + tuning.furthest))
    releases = sorted(earliest for earliest, _ in windows if earliest >= now)

    def after(jobs: int, minutes: int) -> int:
        """When so many more jobs will have come up, and at least so many minutes gone by."""
        return max(now + minutes, releases[jobs] if jobs < len(releases) else now + tuning.furthest)

    span, whole_until = (now, after(*tuning.reach)), max(soon, after(*tuning.whole_agents))
    if (subproblem := pending_jobs(placed, span)).impossible:
        return None
    program, agents = Program(budget), {}
    for index in problem.pools_during(*span):
        pool = problem.pools[index]
        cost, whole = 1 - tuning.versatility * len(pool.sites), pool.start < whole_until
        agents[index] = program.variable(placed.agents[index], pool.agents, cost, whole)
    coming = {pool: count for pool, count in agents.items() if problem.pools[pool].start < soon}
    for earlier in tried:
        _exclude(program, problem, coming, earlier)

    def cost_of(job: int, start: int, counted: bool) -> float:
        urgency = 1 + 2 * max(0.0, 1 - (subproblem.free[job][1] - now) / tuning.reach[1])
        delay = tuning.delay_cost * urgency * (min(start, span[1]) - now)
        work = problem.jobs[job].duration / problem.longest_shift
        return work * (delay if counted else delay + tuning.out_of_sight_cost)

    relaxation = Relaxation(program, subproblem, agents, tuning.bucket, fine_until=now + DAY)
    relaxation.add_rules(cost_of, soon, tuning.overflow_price)
    solution = program.solve(tuning.nodes, tuning.gap)
    if not (values := solution.values):
        return None
    return Lookahead(
        solution.objective + placed.shifts - sum(placed.agents[pool] for pool in agents),
        {pool: round(values[count]) for pool, count in coming.items()},
        {
            job: sum(values[option.variable] for option in options if option.earliest < soon)
            for job, options in relaxation.options.items()
        },
    )


def _exclude(program: Program, problem: Problem, coming: dict[int, int], tried: Tried) -> None:
    """Some hours must get another number of agents, in all or for one of the first two sites."""
    pools = problem.pools
    crews = {
        tuple(p for p in coming if pools[p].hours == hours and site in (None, *pools[p].sites))
        for hours in {pools[pool].hours for pool in coming}
        for site in (None, *problem.staffed_sites[:2])
    }
    changes = []
    for crew in sorted(crews - {()}):
        had, most = sum(tried.agents[pool] for pool in crew), sum(pools[p].agents for p in crew)
        changes.append(more := program.variable(0, 1, whole=True))
        program.at_most([(more, had + 1), *((coming[pool], -1) for pool in crew)], 0)
        if had and not tried.too_few:
            changes.append(fewer := program.variable(0, 1, whole=True))
            program.at_most([(fewer, most - had + 1), *((coming[pool], 1) for pool in crew)], most)
    program.at_most([(change, -1) for change in changes], -1)
