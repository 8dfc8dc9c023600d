"""Name the shifts of a repair so that as many tasks as can be stay with their agent."""

from collections import defaultdict
from collections.abc import Iterable

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExpr

from humpyard.model.cpsat.replan.situation import Repair, Situation
from humpyard.model.staffing import RosterDay, Staffing
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Search
from humpyard.yard.activity import Shift


def keep_shifts(situation: Situation, repair: Repair) -> dict[int, Shift]:
    """Each job's shift. An added shift takes the next number of its roster and day."""
    staffing = Staffing(situation.problem, repair.starts, repair.pool_of)
    days: dict[RosterDay, list[int]] = defaultdict(list)
    for job, pool in sorted(repair.pool_of.items()):
        days[situation.problem.pools[pool].roster_day].append(job)
    shifts: dict[int, Shift] = {}
    for day, jobs in days.items():
        old = {job: shift for job in jobs if (shift := situation.old[job].shift)}
        same = all(
            (repair.starts[j], repair.pool_of[j]) == (situation.starts[j], situation.pool_of.get(j))
            for j in jobs
        )
        limit = situation.problem.pools[repair.pool_of[jobs[0]]].agents
        names = set(old.values())
        if same and len(names) <= limit and names.isdisjoint(situation.absent):
            shifts |= old
        else:
            lanes = _lanes(situation, staffing, day, {repair.pool_of[job] for job in jobs})
            shifts |= _assign(situation, staffing, lanes, limit)
    return shifts


def _lanes(
    situation: Situation, staffing: Staffing, roster_day: RosterDay, pools: Iterable[int]
) -> dict[Shift, int]:
    """The shifts that the day's jobs may be given, each with its pool."""
    roster, day = roster_day
    number = max(
        (one.number for one in situation.plan.by_shift if one[:2] == (day, roster)), default=0
    )
    lanes = {}
    for pool in sorted(pools):
        for shift, its_pool in situation.shift_pools.items():
            if its_pool == pool and shift not in situation.absent:
                lanes[shift] = pool
        for _ in range(staffing.agents[pool] - situation.rostered[pool]):
            number += 1
            lanes[Shift(day, roster, number)] = pool
    return lanes


def _assign(
    situation: Situation, staffing: Staffing, lanes: dict[Shift, int], limit: int
) -> dict[int, Shift]:
    model = cp_model.CpModel()
    takes: dict[int, dict[Shift, cp_model.IntVar]] = defaultdict(dict)
    works = {shift: model.new_bool_var("") for shift in lanes}
    for shift, pool in lanes.items():
        busy = []
        for job in sorted(staffing.members[pool]):
            if job not in situation.past or situation.old[job].shift == shift:
                taken = takes[job][shift] = model.new_bool_var("")
                start, duration = staffing.starts[job], situation.old[job].task.duration
                busy.append(model.new_optional_fixed_size_interval_var(start, duration, taken, ""))
                model.add_implication(taken, works[shift])
        model.add_no_overlap(busy)
    for options in takes.values():
        model.add_exactly_one(options.values())
    model.add(LinearExpr.sum(list(works.values())) <= limit)
    kept = [
        one for j in takes for shift, one in takes[j].items() if shift == situation.old[j].shift
    ]
    model.maximize(LinearExpr.sum(kept))
    # A search of its own: a repair found just before the time limit still needs its names.
    outcome = run_cpsat(model, Search(), workers=1, work=2, linearization_level=2)
    if not outcome.found:
        outcome = run_cpsat(model, Search(), workers=1, stop_after_first_solution=True)
    value = outcome.solver.value
    return {job: shift for job in takes for shift, taken in takes[job].items() if value(taken)}
