"""Name the shifts of a repair so that as many tasks as can be stay with their agent."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from humpyard.engines.cpsat.lanes import assign_lanes
from humpyard.problem.parts import RosterDay
from humpyard.problem.schedule import Schedule
from humpyard.search.replan.state import ReplanState
from humpyard.yard.activity import Break, Shift
from humpyard.yard.past.shifts import is_too_soon
from humpyard.yard.plan import Plan


def name_shifts(
    state: ReplanState, new: Schedule, work: float
) -> tuple[dict[int, tuple[Shift, ...]], dict[Shift, Break]]:
    """By job, its shifts; and the breaks that the search gave them."""
    if not state.problem.tells_agents_apart:
        return {job: (shift,) for job, shift in _keep_shifts(state, new, work).items()}, {}
    pools, names, breaks = state.problem.pools, dict(state.shifts.named), {}
    for agent in sorted({agent for crew in new.crew_of.values() for agent in crew}):
        roster, day = (pool := pools[agent.pool]).roster_day
        if agent not in names:
            names[agent] = Shift(
                day, roster, 1 + _last_number(state, pool.roster_day, names.values())
            )
        if pool.break_minutes:
            start = new.breaks[agent]
            breaks[names[agent]] = Break(names[agent], start, start + pool.break_minutes)
    return {j: tuple(sorted(names[a] for a in crew)) for j, crew in new.crew_of.items()}, breaks


def keep_breaks(old: Iterable[Break], new: Plan) -> tuple[Break, ...]:
    """The new plan's breaks, but the old ones wherever they still fit."""
    breaks = {rest.shift: rest for rest in new.breaks}
    for rest in old:
        if _still_fits(rest, new):
            breaks[rest.shift] = rest
    return tuple(breaks.values())


def _still_fits(rest: Break, plan: Plan) -> bool:
    work, yard = plan.by_shift.get(rest.shift), plan.yard
    if not work or rest.end > yard.leavers.get(rest.shift, rest.end):
        return False
    if any(done.start < rest.end and rest.start < done.end for done in work):
        return False
    return not any(is_too_soon(*pair, rest, yard.walk_minutes) for pair in pairwise(work))


def _last_number(state: ReplanState, roster_day: RosterDay, more: Iterable[Shift] = ()) -> int:
    known = (*state.plan.by_shift, *state.yard.leavers, *more)
    return max((s.number for s in known if (s.roster, s.day) == roster_day), default=0)


def _keep_shifts(state: ReplanState, new: Schedule, work: float) -> dict[int, Shift]:
    """Each job's shift. An added shift takes the next number of its roster and day."""
    pools, old = state.problem.pools, state.old
    days: dict[RosterDay, list[int]] = defaultdict(list)
    for job, pool in sorted(new.pool_of.items()):
        days[pools[pool].roster_day].append(job)
    shifts: dict[int, Shift] = {}
    for day, jobs in days.items():
        named = {job: shift for job in jobs if (shift := state.activities[job].shift)}
        same = all(
            (new.starts[job], new.pool_of[job]) == (old.starts[job], old.pool_of.get(job))
            for job in jobs
        )
        names, limit = set(named.values()), pools[new.pool_of[jobs[0]]].agents
        if same and len(names) <= limit and state.shifts.unstaffed.isdisjoint(jobs):
            shifts |= named
        else:
            lanes = _shifts_by_pool(state, new, day, sorted({new.pool_of[job] for job in jobs}))
            allowed = {j: [named[j]] if j in state.past else lanes[new.pool_of[j]] for j in jobs}
            spans = {job: new.span(job) for job in jobs}
            shifts |= assign_lanes(spans, allowed, named, limit, work)
    return shifts


def _shifts_by_pool(
    state: ReplanState, new: Schedule, roster_day: RosterDay, pools: list[int]
) -> dict[int, list[Shift]]:
    """The shifts that the jobs of these pools may be given."""
    roster, day = roster_day
    number = _last_number(state, roster_day)
    lanes = {}
    for pool in pools:
        kept = [shift for shift, its in state.shifts.pools.items() if its == pool]
        added = max(0, new.agents[pool] - state.shifts.rostered[pool])
        lanes[pool] = kept + [Shift(day, roster, number + rank + 1) for rank in range(added)]
        number += added
    return lanes
