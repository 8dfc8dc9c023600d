"""The fewest stale departures, then the fewest tight margins, then little needless standing.

Single jobs slide first, which is quick and meets most of the weightiest wishes. CP-SAT then frees
the jobs round the wishes that are left, and last the jobs slide towards their ideal starts. Every
step keeps the peak and the agents, and is counted in work, so the polish repeats unless the clock
cuts it short.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from math import inf

from humpyard.engines.budget import Budget
from humpyard.problem.from_plan import from_plan
from humpyard.problem.margins import Wish, ideal_starts, margin_wishes
from humpyard.problem.schedule import Schedule
from humpyard.problem.to_plan import to_plan
from humpyard.search.polish.slides import Slides
from humpyard.search.polish.windows import Windows
from humpyard.yard.plan import Plan


def polish(plan: Plan, buffer: int, budget: Budget) -> Plan:
    """A plan with the same connections, no higher peak and no more shifts. It is not checked yet.

    With no time left, as after Ctrl-C, jobs still slide if that takes only a moment.
    """
    tuning, tasks = budget.tuning.polish, len(plan.activities)
    grace = tuning.grace_after_ctrl_c if budget.interrupted else tuning.grace
    if not tasks or tuning.slide_seconds * tasks > budget.remaining + grace:
        return plan
    schedule = from_plan(plan)
    problem, cap = schedule.problem, schedule.peak
    wishes: dict[int, list[Wish]] = defaultdict(list)
    for wish in margin_wishes(problem, buffer):
        for job in sorted(wish.jobs) if wish.is_possible(problem.window) else ():
            wishes[job].append(wish)

    def slid(schedule: Schedule, ideal: Mapping[int, int]) -> Schedule:
        allowed = budget if budget.remaining > grace else Budget(grace)
        return Slides(schedule, cap, wishes, ideal, allowed).run()

    windows = Windows(slid(schedule, {}), cap, wishes)
    sweeping = budget.part(effort=None if budget.effort is None else budget.left)
    sweeping.time_limit -= tasks * (
        tuning.crew_slide_seconds if problem.pools else tuning.slide_seconds
    )
    fewest = inf
    for cycle in range(tuning.cycles):
        if (unmet := len(windows.unmet(wishes))) in (0, fewest) or not sweeping.left:
            break
        fewest = unmet
        for sweep in tuning.crew_sweeps if problem.pools else tuning.sweeps:
            windows.sweep(sweep, budget.seed + cycle, sweeping)
    budget.charge(sweeping.charged)
    schedule = slid(windows.schedule, ideal_starts(problem, buffer))
    return replace(to_plan(schedule), yard=plan.yard, missed=plan.missed)
