"""What the relaxation expects of the next days, given a plan's beginning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from humpyard.model.cpsat.crews.budget import Budget
from humpyard.model.cpsat.crews.relaxation import Relaxation
from humpyard.model.problem import Problem
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.solving.milp import Program
from humpyard.yard.clock import DAY, Span

# How far it looks, and how far it counts whole agents: so many jobs, but at least so many minutes.
_REACH = (150, 2 * DAY)
_WHOLE = (40, 16 * 60)
_FURTHEST = 5 * DAY
_BUCKET = 240
"""Within a day, starts that are so many minutes apart are told apart."""
_USABLE_SHARE = 0.98
"""The share of a later shift that a real schedule can be expected to fill."""
_DELAY_COST = 0.06 / DAY
"""Of a minute's work, for each minute by which it is put off: early work keeps options open."""
_OUT_OF_SIGHT_COST = 1.04
_VERSATILITY = 0.002
_OVERFLOW_PRICE = 2.0
_NODES, _GAP = 30, 0.15

Agents = dict[int, int]
"""By pool."""


class Tried(NamedTuple):
    """Agents not to choose again; if they were ``too_few``, nor any fewer."""

    agents: Agents
    too_few: bool


@dataclass(frozen=True)
class Outlook:
    shifts: float
    """Those begun and those expected. It compares beginnings that end at the same minute."""
    agents: Agents
    """For the coming stage."""
    due: dict[int, float]
    """By job, the share of it that falls in the coming stage."""


def look_ahead(
    slicer: Slicer,
    staffing: Staffing,
    stage: Span,
    peak: int,
    budget: Budget,
    tried: Sequence[Tried] = (),
) -> Outlook | None:
    """None if the days ahead look impossible."""
    problem, (now, soon) = slicer.problem, stage
    span = (now, _after(slicer, now, *_REACH))
    pending = [job for job in slicer.jobs_near(*span) if job not in staffing.starts]
    part = slicer.part(pending, staffing.starts, span, within=(now, problem.horizon[1]))
    if part is None:
        return None
    program, agents, whole_until = Program(), {}, max(soon, _after(slicer, now, *_WHOLE))
    for pool in problem.pools_during(*span):
        start, _, _, _, sites, most = problem.pools[pool]
        cost = 1 - _VERSATILITY * len(sites)
        agents[pool] = program.variable(staffing.agents[pool], most, cost, start < whole_until)
    coming = {pool: count for pool, count in agents.items() if problem.pools[pool].start < soon}
    for earlier in tried:
        _exclude(program, problem, coming, earlier)

    def cost_of(job: int, start: int, counted: bool) -> float:
        urgency = 1 + 2 * max(0.0, 1 - (part.free[job][1] - now) / _REACH[1])
        delay = _DELAY_COST * urgency * (min(start, span[1]) - now)
        work = problem.jobs[job].duration / problem.longest_shift
        return work * (delay if counted else delay + _OUT_OF_SIGHT_COST)

    relaxation = Relaxation(program, part, staffing, agents, _BUCKET, fine_until=now + DAY)
    relaxation.each_job_somewhere(cost_of)
    relaxation.jobs_in_order()
    relaxation.rosters_within_limits()
    relaxation.work_fits(lambda hours: 1.0 if hours[0] < soon else _USABLE_SHARE)
    relaxation.tracks_suffice(peak, _OVERFLOW_PRICE)
    solution = budget.solve_milp(program, _NODES, _GAP, math.inf)
    if not (values := solution.values):
        return None
    return Outlook(
        solution.objective + staffing.shifts - sum(staffing.agents[pool] for pool in agents),
        {pool: round(values[count]) for pool, count in coming.items()},
        {
            job: sum(values[option.variable] for option in options if option.earliest < soon)
            for job, options in relaxation.options.items()
        },
    )


def _after(slicer: Slicer, now: int, jobs: int, at_least: int) -> int:
    """When so many more jobs will have come up: thin traffic needs a longer view."""
    earliest, end = slicer.windows.earliest, now + _FURTHEST
    coming = sorted(earliest[job] for job in slicer.jobs_near(now, end) if earliest[job] >= now)
    return max(now + at_least, coming[jobs] if jobs < len(coming) else end)


def _exclude(program: Program, problem: Problem, coming: dict[int, int], tried: Tried) -> None:
    """Some hours must get another number of agents, in all or for reception or formation."""
    pools, yard = problem.pools, problem.yard
    crews = {
        tuple(p for p in coming if pools[p][:2] == hours and site in (None, *pools[p].sites))
        for hours in {pools[pool][:2] for pool in coming}
        for site in (None, yard.reception.name, yard.formation.name)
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
