"""A plan with crews, made without a solver, that proves a generated yard feasible."""

from collections import Counter, defaultdict
from datetime import date
from heapq import heapreplace
from math import ceil
from operator import itemgetter

from humpyard.problem.calendar import NEVER
from humpyard.problem.hours import find_pools, task_calendar
from humpyard.problem.parts import Pool
from humpyard.yard.activity import Activity, Shift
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
    """Give each task to an idle agent on duty, or else call one in from the least used roster."""
    by_day: defaultdict[tuple[str, int], list[Pool]] = defaultdict(list)
    for pool in find_pools(yard, _horizon(yard)):
        for site in pool.sites:
            for day in range(pool.start // DAY, pool.end // DAY + 1):
                by_day[site, day].append(pool)
    free_from: defaultdict[Pool, dict[Shift, int]] = defaultdict(dict)
    called: Counter[tuple[date, str]] = Counter()
    activities = []
    for start, train, task in sorted(timed, key=itemgetter(0)):
        end = start + task.duration
        able = [
            pool
            for pool in by_day[task.site, start // DAY]
            if pool.start <= start <= end <= pool.end
        ]
        idle = (
            (pool, shift)
            for pool in able
            for shift, free in free_from[pool].items()
            if free <= start
        )
        if found := next(idle, None):
            pool, shift = found
        else:
            pool = min(able, key=lambda pool: (called[pool.day, pool.roster], -pool.end))
            called[pool.day, pool.roster] += 1
            shift = Shift(pool.day, pool.roster, called[pool.day, pool.roster])
        free_from[pool][shift] = end
        activities.append(Activity(train, task, start, shift))
    return activities


def _horizon(yard: Yard) -> Span:
    return yard.trains[0].minute - WEEK, yard.last_minute + WEEK
