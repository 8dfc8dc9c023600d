"""A plan with crews, made without a solver, that proves a generated yard feasible."""

from collections import Counter, defaultdict
from datetime import date
from heapq import heapreplace
from itertools import islice
from math import ceil
from operator import itemgetter

from humpyard.problem.calendar import NEVER
from humpyard.problem.hours import find_pools, task_calendar
from humpyard.problem.parts import Pool
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.breaks import fit_break
from humpyard.yard.clock import DAY, WEEK, Span
from humpyard.yard.parts import ARR, DEP, Task, TrainId
from humpyard.yard.yard import Yard

Timed = tuple[int, TrainId, Task]
# Quarter hours, so that the yard is feasible on that grid as well.
_GRID = 15
_USUAL_LOAD = 0.7


def time_tasks(yard: Yard, trains_per_day: int) -> list[Timed]:
    """Work on arrivals as soon as possible and on departures as late, whatever their wagons.

    Trains queue for each task, which spreads the rush hours and keeps the crews small.
    """
    horizon = _horizon(yard)
    pools = find_pools(yard, horizon)
    timed = []
    # Departures are worked backwards from when they leave, on a clock of negated minutes.
    for trains, tasks, sign in (
        (yard.arrivals, yard.tasks_of(ARR), 1),
        (yard.departures, yard.tasks_of(DEP), -1),
    ):
        ready = [sign * yard.times[train.id] for train in trains]
        for task in tasks[::sign]:
            calendar = task_calendar(yard, task, _GRID, horizon, pools)
            load = trains_per_day * max(task.duration, 2 * _GRID) / DAY
            free_from = [-NEVER] * (1 if task.machine else ceil(load / _USUAL_LOAD))
            for rank in sorted(range(len(trains)), key=ready.__getitem__):
                turn = max(ready[rank], free_from[0])
                if task.direction == ARR:
                    start = calendar.at_or_after(turn)
                    ready[rank] = start + task.duration
                else:
                    start = calendar.at_or_before(-turn - task.duration)
                    ready[rank] = -start
                heapreplace(free_from, ready[rank])
                timed.append((start, trains[rank].id, task))
    return timed


def crew_tasks(yard: Yard, timed: list[Timed]) -> list[Activity]:
    """Give each task to idle agents on duty, or else call some in from the least used roster."""
    by_day: defaultdict[tuple[str, int], list[Pool]] = defaultdict(list)
    for pool in find_pools(yard, _horizon(yard)):
        for site in pool.sites:
            for day in range(pool.start // DAY, pool.end // DAY + 1):
                by_day[site, day].append(pool)
    on_duty: defaultdict[Pool, dict[Shift, list[Activity]]] = defaultdict(dict)
    called: Counter[tuple[date, str]] = Counter()
    activities = []
    for start, train, task in sorted(timed, key=itemgetter(0)):
        activity = Activity(train, task, start)
        able = [
            pool
            for pool in by_day[task.site, start // DAY]
            if any(opens <= start and activity.end <= closes for opens, closes in pool.stretches)
        ]
        idle = (
            (pool, shift)
            for pool in able
            for shift, work in on_duty[pool].items()
            if _can_add(yard, pool, work, activity)
        )
        crew = list(islice(idle, task.agents))
        while len(crew) < task.agents:
            pool = min(able, key=lambda pool: (called[pool.day, pool.roster], -pool.end))
            called[pool.day, pool.roster] += 1
            crew.append((pool, Shift(pool.day, pool.roster, called[pool.day, pool.roster])))
        for pool, shift in crew:
            on_duty[pool].setdefault(shift, []).append(activity)
        activities.append(activity.done_by(shift for _, shift in crew))
    return activities


def _can_add(yard: Yard, pool: Pool, work: list[Activity], activity: Activity) -> bool:
    """Whether an agent can be there in time, and still have the break."""
    walks = yard.walk_minutes
    if work[-1].end + walks.get((work[-1].task.site, activity.task.site), 0) > activity.start:
        return False
    return not pool.break_minutes or (
        fit_break(yard.roster(pool.roster), pool.hours, [*work, activity], walks) is not None
    )


def _horizon(yard: Yard) -> Span:
    return yard.trains[0].minute - WEEK, yard.last_minute + WEEK
