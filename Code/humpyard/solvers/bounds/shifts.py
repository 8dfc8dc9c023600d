"""Lower bounds on the shifts, on the people, and on the work that nobody does.

Shifts hold the work and some idle time. The relaxation proves idle time that no plan avoids, in
the shifts that start within a period; periods that do not overlap add up. Both bounds assume that
a job lies within a shift, and that an agent does one job at a time.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from humpyard.clock import DAY, WEEK, Span
from humpyard.intervals import into
from humpyard.scheduling.features import ANY_YARD, CREW_RULES, INSTRUCTIONS, Feature
from humpyard.scheduling.parts import RosterDay, WorkGroup
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.subproblem import free_jobs, side_by_side
from humpyard.solvers.bounds import relaxation
from humpyard.solvers.bounds.relaxation import Program, Relaxation, ShiftBoundTuning, TooLargeError
from humpyard.solvers.budget import Budget

SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | {Feature.PRECEDENCE_LAGS, Feature.WAGON_CHOICES}
    | {Feature.STANDARD_WEEK}
)
"""For the bound from the minutes of work, and for shortages."""


_TOLERANCE = 1e-3


def bound_from_work(problem: Problem, idle: float = 0.0) -> int:
    """The minutes of work divided by the most that a shift holds, plus ``idle`` shifts."""
    if not problem.features <= SUPPORTS:
        return 0
    work = _minutes_of_work(problem) / _fullest_shift(problem)
    return math.ceil(work + idle - _TOLERANCE)


def _minutes_of_work(problem: Problem) -> int:
    return sum(job.duration * job.agents for job in problem.jobs)


def _fullest_shift(problem: Problem) -> int:
    return max([1, *(rules.capacity for rules in problem.shift_rules)])


def _can_relax(problem: Problem) -> bool:
    """The relaxation knows nothing of weeks that repeat, so it is given them side by side."""
    return problem.features - {Feature.STANDARD_WEEK} <= relaxation.SUPPORTS


def _dated(problem: Problem) -> Problem:
    """It has all the work that the problem's own pools could do."""
    if problem.week is None:
        return problem
    return side_by_side(problem, (problem.week[0], problem.week[1] + DAY))[0]


def bound_from_idle(problem: Problem, budget: Budget, depth: int, allowance: float) -> int | None:
    """None if there is no plan. Each ``depth`` takes longer periods and searches them further."""
    if problem.allows_unstaffed or not _can_relax(problem):
        return bound_from_work(problem)
    tuning = budget.tuning(ShiftBoundTuning)
    deadline = budget.spent + allowance
    idle = 0.0
    periods = _periods(problem, tuning.idle_jobs * 2**depth)
    is_small = len(problem.jobs) <= tuning.branching_jobs
    nodes = min(tuning.idle_nodes[0] * 4**depth, tuning.idle_nodes[1]) if is_small else 1
    dated = _dated(problem)
    for rank, period in enumerate(periods):
        if (left := deadline - budget.spent) <= 0 or budget.over:
            break
        idle += _least_idle(dated, period, budget, nodes, 2 * left / (len(periods) - rank + 1))
    return None if math.isinf(idle) else bound_from_work(problem, idle)


def _periods(problem: Problem, jobs: int) -> list[Span]:
    """Whole days, from the start of a shift, in which about so many jobs fall due."""
    first, end = problem.pools[0].start, problem.horizon[1]
    due = sorted(latest for _, latest in problem.windows)
    if problem.week:
        # Each pool counts once, and none starts between the week's end and its first pool's repeat.
        end = problem.week[1]
        due = sorted(max(first, into(minute, problem.week)) for minute in due)
    cuts = {minute - (minute - first) % DAY for minute in due[jobs : -jobs // 2 : jobs]}
    return list(pairwise(sorted({first, *cuts, end})))


def _least_idle(
    problem: Problem, period: Span, budget: Budget, nodes: int, allowance: float
) -> float:
    """In shifts, for the pools that start within the period. Infinite if there is no plan."""
    tuning, pools = budget.tuning(ShiftBoundTuning), _pools_from(problem, period)
    if not pools or len(pools) > tuning.idle_pools:
        return 0.0
    program = Program(budget, allowance)
    try:
        _state(program, problem, pools, 1, 1 / _fullest_shift(problem), tuning.idle_bucket)
    except TooLargeError:
        return 0.0
    return max(0.0, program.least_value(nodes, _TOLERANCE))


def _pools_from(problem: Problem, period: Span) -> list[int]:
    """Those that start within a period."""
    return [
        pool for pool in problem.pools_during(*period) if problem.pools[pool].start >= period[0]
    ]


def _state(
    program: Program, problem: Problem, pools: list[int], cost: int, reward: float, bucket: int
) -> None:
    """The relaxation in which a shift of these pools has a cost, and a minute's work a reward."""
    span = problem.pools[pools[0]].start, max(problem.pools[pool].end for pool in pools)
    agents = {pool: program.variable(0, problem.pools[pool].agents, cost, True) for pool in pools}
    subproblem = free_jobs(problem, problem.jobs_during(*span), span)
    Relaxation(program, subproblem, agents, reward, bucket).add_rules()


# People: each works so many shifts in a week, and none that are too close together.


def people_by_counting(problem: Problem) -> int:
    """The work that the shifts of some weeks must do, over what one person can do in them."""
    if not problem.pools or not problem.features <= SUPPORTS:
        return 0
    longest = max(pool.end - pool.start for pool in problem.pools)
    mondays = [pool.start // WEEK for pool in problem.pools]
    work = Counter[tuple[int, int]]()
    for job, (earliest, latest) in zip(problem.jobs, problem.windows, strict=True):
        # These are the first and the last week in which a shift that does the job could start.
        first = max(mondays[0], (earliest + job.duration - longest) // WEEK)
        weeks = (0, 0) if problem.week else (first, min(mondays[-1], latest // WEEK))
        work[weeks] += job.duration * job.agents
    in_a_week = max(
        rules.capacity * problem.workforces[rules.pool.roster].rules.shifts_per_week
        for rules in problem.shift_rules
    )
    bound = 0
    for since, until in product({first for first, _ in work}, {last for _, last in work}):
        if since <= until:
            minutes = sum(
                n for (first, last), n in work.items() if since <= first and last <= until
            )
            bound = max(bound, math.ceil(minutes / max(1, in_a_week * (until - since + 1))))
    return bound


def bound_on_people(problem: Problem, budget: Budget, allowance: float) -> float:
    """No plan has fewer. It is infinite if the people who are listed cannot do the work.

    Each period is a relaxation of its own, so the highest of their bounds holds.
    """
    if not problem.pools or not _can_relax(problem):
        return 0
    tuning, deadline = budget.tuning(ShiftBoundTuning), budget.spent + allowance
    mondays = sorted({pool.start // WEEK * WEEK for pool in problem.pools})
    periods = [(monday, monday + WEEK) for monday in mondays]
    if len(problem.jobs) <= tuning.unstaffed_jobs and not problem.week:
        periods = [(mondays[0], mondays[-1] + WEEK)]
    periods.sort(key=lambda period: -len(problem.jobs_during(*period)))
    dated, bound = _dated(problem), 0.0
    for period in periods:
        if (left := deadline - budget.spent) > 0:
            with suppress(TooLargeError):
                bound = max(bound, _least_people(dated, period, Program(budget, left)))
    return bound if math.isinf(bound) else math.ceil(bound - _TOLERANCE)


def _least_people(problem: Problem, period: Span, program: Program) -> float:
    """For the pools that start within the period. Only the people are whole numbers."""
    tuning, pools = program.budget.tuning(ShiftBoundTuning), _pools_from(problem, period)
    agents = {pool: program.variable(0, problem.pools[pool].agents) for pool in pools}
    span = problem.pools[pools[0]].start, max(problem.pools[pool].end for pool in pools)
    subproblem = free_jobs(problem, problem.jobs_during(*span), span)
    Relaxation(program, subproblem, agents, 0, tuning.unstaffed_bucket).add_rules()
    for roster, (rules, listed, _) in problem.workforces.items():
        people = program.variable(0, math.inf if listed is None else len(listed), 1, True)
        theirs = {
            agents[pool]: problem.pools[pool]
            for pool in pools
            if problem.pools[pool].roster == roster
        }
        for monday in {pool.start // WEEK for pool in theirs.values()}:
            # The shifts that start in a week <= shifts_per_week * people
            week = [(count, 1) for count, pool in theirs.items() if pool.start // WEEK == monday]
            program.at_most([*week, (people, -rules.shifts_per_week)], 0)
        for minute in sorted({pool.start for pool in theirs.values()}):
            # The shifts under way at a minute, or still being rested from <= people
            busy = [
                (count, 1)
                for count, pool in theirs.items()
                if pool.start <= minute < pool.end + rules.daily_rest
            ]
            program.at_most([*busy, (people, -1)], 0)
    return program.least_value(tuning.people_nodes, 1 - _TOLERANCE)


# Where jobs may lack agents: all the work, less the most that the shifts of each period can hold.


def unstaffed_by_counting(problem: Problem) -> int:
    """The most by which some work exceeds all that the agents who may do it can give."""
    if not _can_relax(problem):
        return 0
    work = Counter[WorkGroup]()
    for job in problem.jobs:
        work[job.work_group] += job.duration * job.agents
    excess = [0]
    for groups in problem.work_sets:
        pools = {pool for group in groups for pool in group.eligible_pools}
        excess.append(sum(work[group] for group in groups) - _supply(problem, pools))
    return max(excess)


def _supply(problem: Problem, pools: Iterable[int]) -> int:
    """The most minutes of work in these pools, if each roster takes its longest cycle."""
    supply = Counter[RosterDay]()
    for number in pools:
        pool, minutes = problem.pools[number], problem.shift_rules[number].capacity
        supply[pool.roster_day] = max(supply[pool.roster_day], pool.agents * minutes)
    return supply.total()


def bound_on_unstaffed(problem: Problem, budget: Budget, allowance: float) -> int:
    """No plan leaves fewer minutes of work with nobody."""
    if not _can_relax(problem):
        return 0
    work, deadline = _minutes_of_work(problem), budget.spent + allowance
    periods = (
        _periods(problem, budget.tuning(ShiftBoundTuning).unstaffed_jobs) if problem.pools else []
    )
    dated = _dated(problem)
    staffed = sum(_most_staffed(dated, period, budget, deadline) for period in periods)
    # Only jobs go unstaffed, so the minutes are a multiple of what divides their durations.
    step = math.gcd(*(job.duration for job in problem.jobs if job.agents)) or 1
    return step * max(0, math.ceil((work - staffed) / step - _TOLERANCE))


def shifts_for_the_rest(problem: Problem, unstaffed: int) -> int:
    """No plan that leaves at most so many minutes with nobody has fewer shifts."""
    if not _can_relax(problem):
        return 0
    return math.ceil((_minutes_of_work(problem) - unstaffed) / _fullest_shift(problem))


def _most_staffed(problem: Problem, period: Span, budget: Budget, deadline: float) -> float:
    """The most minutes of work in the shifts that start within a period."""
    pools = _pools_from(problem, period)
    supply = _supply(problem, pools)
    if not pools or deadline <= budget.spent:
        return supply
    program = Program(budget, deadline - budget.spent)
    try:
        _state(program, problem, pools, 0, 1, budget.tuning(ShiftBoundTuning).unstaffed_bucket)
    except TooLargeError:
        return supply
    return max(0, min(supply, -program.least_value(1, _TOLERANCE)))


# Too few agents, by counting: more work must be done in a period than the rosters can give.
#
# It assumes only that an agent does one job at a time, of those for which the pool is eligible,
# within a shift and outside its break. Walks take more time still, and are left out.


Minutes = NDArray[np.int64]


class Shortage(NamedTuple):
    """``work`` and ``supply`` are minutes; ``jobs`` make up that work."""

    span: Span
    locations: tuple[str, ...]
    rosters: tuple[str, ...]
    work: int
    supply: int
    jobs: tuple[int, ...]


def find_shortages(problem: Problem, budget: Budget) -> Iterator[Shortage]:
    """Periods that are short, each as brief as can be, and no two at one location at one time."""
    if not problem.work_groups or not problem.features <= SUPPORTS:
        return
    if problem.week:
        yield from _weekly_shortages(problem, budget)
        return
    minutes = {minute for pool in problem.pools for minute in pool.hours}
    budget.charge(budget.prices.per_count * len(minutes) * len(problem.work_sets))
    found: list[Shortage] = []
    for groups in problem.work_sets:
        locations = {group.location for group in groups}
        taken = [known.span for known in found if locations.intersection(known.locations)]
        for shortage in _short_periods(problem, budget, groups, taken):
            found.append(shortage)
            yield shortage


def _weekly_shortages(problem: Problem, budget: Budget) -> Iterator[Shortage]:
    """Those of two weeks side by side, once each. If there is none, the whole week may be short."""
    assert problem.week
    dated, copied = side_by_side(problem, (problem.week[0], problem.week[1] + WEEK))
    seen = set()
    for shortage in find_shortages(dated, budget):
        key = into(shortage.span[1], problem.week), shortage.locations
        if key not in seen:
            seen.add(key)
            yield shortage._replace(jobs=tuple(sorted({copied[job] for job in shortage.jobs})))
    if seen:
        return
    for groups in problem.work_sets:
        jobs = {n: job for n, job in enumerate(problem.jobs) if job.work_group in groups}
        pools = {pool for group in groups for pool in group.eligible_pools}
        work = sum(job.duration * job.agents for job in jobs.values())
        if pools and work > (supply := _supply(problem, pools)):
            locations = tuple(dict.fromkeys(group.location for group in groups))
            rosters = tuple(sorted({problem.pools[pool].roster for pool in pools}))
            yield Shortage(problem.week, locations, rosters, work, supply, tuple(jobs))
            return


def _short_periods(
    problem: Problem, budget: Budget, groups: tuple[WorkGroup, ...], taken: list[Span]
) -> Iterator[Shortage]:
    jobs = np.flatnonzero([job.agents and job.work_group in groups for job in problem.jobs])
    eligible = {number for group in groups for number in group.eligible_pools}
    pools = [problem.pools[number] for number in sorted(eligible)]
    tuning = budget.tuning(ShiftBoundTuning)
    if not len(jobs) or not pools:
        return
    earliest, latest = np.array(problem.windows)[jobs].T
    durations = np.array([problem.jobs[job].duration for job in jobs])
    needed = np.array([problem.jobs[job].agents for job in jobs])
    pools.sort(key=lambda pool: pool.roster_day)
    _, days = np.unique([str(pool.roster_day) for pool in pools], return_inverse=True)
    opens, closes, agents = np.array([(pool.start, pool.end, pool.agents) for pool in pools]).T
    break_minutes = np.array([pool.break_minutes for pool in pools])
    break_starts = np.array([pool.break_starts for pool in pools]).T
    max_work = np.array([pool.max_work for pool in pools])
    edges = np.unique([opens, closes])
    if len(jobs) <= tuning.shortage_jobs:
        edges = np.unique([*edges, *earliest, *(latest + durations)])
    since = int(edges[0])
    for end in edges.tolist():
        if budget.overdue:
            return
        spoken_for = [last for first, last in taken if first < end]
        floor = max([since, end - tuning.shortage_period, *spoken_for])
        starts = edges[(edges >= floor) & (edges < end)][:, None]
        near = (earliest + durations > floor) & (latest < end)
        if not len(starts) or not near.any():
            continue
        # The least overlap of a job with a period is at one end of its window.
        inside = np.minimum(earliest[near] + durations[near] - starts, end - latest[near])
        work = np.clip(inside, 0, np.minimum(durations[near], end - starts)) * needed[near]
        on = np.flatnonzero((closes > floor) & (opens < end))
        given = _overlap(opens[on], closes[on], starts, end)
        if break_minutes.any():
            soonest, last = (
                _overlap(at[on], at[on] + break_minutes[on], starts, end) for at in break_starts
            )
            given -= np.minimum(soonest, last)
        given = np.minimum(given, max_work[on])
        # A roster's agents for a day are shared between its cycles: at best, all take the longest.
        firsts = np.flatnonzero(np.diff(days[on], prepend=-1))
        supply = np.maximum.reduceat(given * agents[on], firsts, axis=1).sum(axis=1)
        if len(short := np.flatnonzero(work.sum(axis=1) > supply)):
            row, since = short[-1], end
            yield Shortage(
                (int(starts[row, 0]), end),
                tuple(dict.fromkeys(group.location for group in groups)),
                tuple(sorted({pools[pool].roster for pool in on[given[row] > 0]})),
                int(work[row].sum()),
                int(supply[row]),
                tuple(jobs[near][work[row] > 0].tolist()),
            )


def _overlap(opens: Minutes, closes: Minutes, starts: Minutes, end: int) -> Minutes:
    """The minutes that each span shares with each period, a row for each period."""
    shared: Minutes = np.maximum(np.minimum(closes, end) - np.maximum(opens, starts), 0)
    return shared
