"""Name the shifts of a repair so that as many tasks as can be stay with their agent."""

from collections import defaultdict

from humpyard.engines.cpsat.lanes import assign_lanes
from humpyard.problem.parts import RosterDay
from humpyard.problem.schedule import Schedule
from humpyard.search.replan.state import ReplanState
from humpyard.yard.activity import Shift


def keep_shifts(state: ReplanState, new: Schedule, work: float) -> dict[int, Shift]:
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
        if same and len(names) <= limit and names.isdisjoint(state.absent):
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
    number = max((s.number for s in state.plan.by_shift if s[:2] == (day, roster)), default=0)
    lanes = {}
    for pool in pools:
        kept = [s for s, its in state.shift_pools.items() if its == pool and s not in state.absent]
        added = max(0, new.agents[pool] - state.rostered[pool])
        lanes[pool] = kept + [Shift(day, roster, number + rank + 1) for rank in range(added)]
        number += added
    return lanes
