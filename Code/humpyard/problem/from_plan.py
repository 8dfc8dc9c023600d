"""Turn a whole, valid plan into a schedule, so that a search can go on from any engine's plan."""

from humpyard.problem.parts import Duty, Stand
from humpyard.problem.rules import Rules
from humpyard.problem.schedule import Schedule
from humpyard.problem.sizes import track_sizes
from humpyard.problem.translate import translate
from humpyard.yard.plan import Plan


def from_plan(plan: Plan) -> Schedule:
    """Its problem has the connections that the plan makes, and no cap on the peak."""
    yard, rules, begins = plan.served_yard, Rules.of(plan), plan.activities[0].start
    problem = translate(yard, rules)
    if begins < problem.horizon[0]:
        problem = translate(yard, rules, horizon=(begins, problem.horizon[1]))
    numbers = {(job.train, job.task): index for index, job in enumerate(problem.jobs)}
    starts = {numbers[done.train, done.task]: done.start for done in plan.activities}
    pools = {(pool.hours, pool.roster_day): index for index, pool in enumerate(problem.pools)}
    breaks = {rest.shift: rest.start for rest in plan.all_breaks}
    duties = []
    for shift, work in plan.by_shift.items():
        hours = plan.shift_hours(shift)
        assert hours
        jobs = tuple(numbers[done.train, done.task] for done in work)
        duties.append(Duty(pools[hours, (shift.roster, shift.day)], jobs, breaks.get(shift)))
    schedule = Schedule.of_duties(problem, starts, duties)
    sizes = {site.name: track_sizes(yard, yard.site(site.name)) for site in problem.tracks}
    for stay in plan.stays if any(sizes.values()) else ():
        if named := sizes[stay.site]:
            schedule.stands[stay.site, stay.train] = Stand(named[stay.track_name], stay.start)
    return schedule
