"""The generated yard without its traffic: sites, machines, tasks, closures and rosters."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, time
from heapq import heapreplace
from itertools import islice
from math import ceil
from operator import itemgetter
from random import Random

from humpyard.clock import DAY, HOUR, STANDARD_WEEK, WEEK, Span, midnight, standard_day, to_datetime
from humpyard.intervals import into
from humpyard.scheduling.parts import NEVER, Pool
from humpyard.scheduling.shift_rules import ShiftRules
from humpyard.translate.hours import find_pools, is_eligible, task_calendar, visits_of
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.parts import (
    ARR,
    DEP,
    FORM,
    HUMP,
    PULL,
    Closure,
    Cycle,
    Machine,
    Roster,
    Site,
    Task,
    Train,
    TrainId,
    Wagon,
)
from humpyard.yard.trains import moved_train
from humpyard.yard.yard import Yard

RECEPTION, FORMATION, DEPARTURE = "Reception", "Formation", "Departure"
_MACHINE_MINUTES = 15
_SITE_CLOSED_HOURS = 6
_MACHINE_CLOSED_HOURS = 3
_OPEN_MINUTES = WEEK - 60 * (_SITE_CLOSED_HOURS + _MACHINE_CLOSED_HOURS)
MOST_TRAINS_PER_DAY = _OPEN_MINUTES // _MACHINE_MINUTES // 7

_TASKS = (
    Task(ARR, 1, "inspection", 20, RECEPTION),
    Task(ARR, 2, "uncoupling", 40, RECEPTION),
    Task(ARR, 3, "humping", _MACHINE_MINUTES, RECEPTION, HUMP),
    Task(DEP, 1, "closing up", _MACHINE_MINUTES, FORMATION, FORM),
    Task(DEP, 2, "coupling", 135, FORMATION),
    Task(DEP, 3, "pulling out", _MACHINE_MINUTES, FORMATION, PULL),
    Task(DEP, 4, "brake test", 25, DEPARTURE),
)
_MACHINES = {HUMP: "humping", FORM: "closing up", PULL: "pulling out"}


def lay_out(trains: list[Train], random: Random) -> Yard:
    """A yard with one track a site and one agent a roster, to be sized once a plan is known."""
    # Track works fall at the weekend and machine servicing in the week, so they never overlap.
    sites = [
        Site(RECEPTION, 1, (_closure(7, random.randint(6, 12), _SITE_CLOSED_HOURS),)),
        Site(FORMATION, 1, (_closure(random.choice((6, 7)), 20, _SITE_CLOSED_HOURS),)),
        Site(DEPARTURE, 1),
    ]
    weekdays = random.sample(range(2, 6), len(_MACHINES))
    machines = [
        Machine(
            name,
            _MACHINE_MINUTES,
            (_closure(weekday, random.randint(9, 14), _MACHINE_CLOSED_HOURS),),
            description,
        )
        for (name, description), weekday in zip(_MACHINES.items(), weekdays, strict=True)
    ]
    return Yard(tuple(sites), tuple(machines), _TASKS, tuple(trains), (), _rosters(random))


def _rosters(random: Random) -> tuple[Roster, ...]:
    """The first three keep every site staffed round the clock; the others relieve them."""
    dawn = random.randint(4, 6)
    round_the_clock = _cycles(dawn, dawn + 8, dawn + 16)
    every_day = (1, 2, 3, 4, 5, 6, 7)
    return (
        Roster("hump", every_day, 1, round_the_clock, (RECEPTION,)),
        Roster("bowl", every_day, 1, round_the_clock, (FORMATION,)),
        Roster("dispatch", every_day, 1, round_the_clock, (FORMATION, DEPARTURE)),
        Roster(
            "inspectors", every_day[:6], 1, _cycles(dawn + 2, dawn + 10), (RECEPTION, DEPARTURE)
        ),
        Roster("relief", every_day[:5], 1, _cycles(dawn + 4), (RECEPTION, FORMATION, DEPARTURE)),
    )


def _cycles(*hours: int) -> tuple[Cycle, ...]:
    return tuple(Cycle(time(hour % 24), time((hour + 8) % 24)) for hour in hours)


def _closure(weekday: int, hour: int, hours: int) -> Closure:
    return Closure(weekday, time(hour), time((hour + hours) % 24))


# A weekly timetable, and wagons that connect its trains.


_RUSH_HOURS = (5 * HOUR, 18 * HOUR)
_WEEKEND_SHARES = (0.85, 0.7)
_LEAST_DWELL = 6 * HOUR
_USUAL_DWELL = 30 * HOUR
_LONGEST_DWELL = 54 * HOUR
_LONG_DWELL_SHARE = 0.05
_FEEDER_WEIGHTS = (22, 24, 19, 13, 8, 5, 4, 2, 2, 1)
_MOST_FEEDERS = len(_FEEDER_WEIGHTS)


def timetable(start: date, days: int, trains_per_day: int, random: Random) -> list[Train]:
    """Each number keeps its time and its weekdays. An engine that arrives leaves hours later."""
    weekend = [round(trains_per_day * share) or 1 for share in _WEEKEND_SHARES]
    spare = 7 * trains_per_day - sum(weekend)
    runs = [(spare + weekday) // 5 for weekday in range(5)] + weekend
    services = range(max(runs) + 1 + trains_per_day // 10)
    arrive = sorted(_time_of_day(random) for _ in services)
    leave = [minute + random.randint(_LEAST_DWELL + HOUR, 13 * HOUR) for minute in arrive]
    running = [random.sample(services, count) for count in runs]
    trains = []
    for day in range(days):
        dawn = midnight(start) + day * DAY
        for service in running[(start.weekday() + day) % 7]:
            trains.append(Train.arrival(50001 + 2 * service, to_datetime(dawn + arrive[service])))
            trains.append(Train.departure(70002 + 2 * service, to_datetime(dawn + leave[service])))
    return trains


def connect(
    times: Mapping[TrainId, int],
    humped: Mapping[TrainId, int],
    begun: Mapping[TrainId, int],
    random: Random,
) -> list[Wagon]:
    """Wagons only from arrivals ``humped`` by the time that work on the departure has ``begun``.

    All three are in timetable order.
    """

    def between(trains: list[TrainId], first: int, last: int) -> list[TrainId]:
        low = bisect_left(trains, first, key=times.__getitem__)
        return trains[low : bisect_right(trains, last, key=times.__getitem__)]

    arrivals, departures = list(humped), list(begun)
    feeders: dict[TrainId, list[TrainId]] = {}
    for departure, ready in begun.items():
        leaves = times[departure]
        near = between(arrivals, leaves - _LONGEST_DWELL, leaves - _LEAST_DWELL)
        in_time = [arrival for arrival in near if humped[arrival] <= ready]
        usual = between(in_time, leaves - _USUAL_DWELL, leaves)
        early = in_time[: len(in_time) - len(usual)]
        (count,) = random.choices(range(1, _MOST_FEEDERS + 1), _FEEDER_WEIGHTS)
        chosen = random.sample(usual, min(count, len(usual)))
        if early and (not chosen or random.random() < _LONG_DWELL_SHARE * len(chosen)):
            chosen[-1:] = [random.choice(early)]
        feeders[departure] = chosen

    feeding = {arrival for chosen in feeders.values() for arrival in chosen}
    for arrival in (arrival for arrival in arrivals if arrival not in feeding):
        arrives = times[arrival]
        for departure in between(departures, arrives + _LEAST_DWELL, arrives + _LONGEST_DWELL):
            if humped[arrival] <= begun[departure] and len(feeders[departure]) < _MOST_FEEDERS:
                feeders[departure].append(arrival)
                break

    pairs = [(arrival, departure) for departure in feeders for arrival in feeders[departure]]
    pairs.sort(key=lambda pair: times[pair[0]])
    return [Wagon(f"W{rank:05}", *pair) for rank, pair in enumerate(pairs, 1)]


def _time_of_day(random: Random) -> int:
    if random.random() < 0.5:
        return random.randrange(DAY)
    return round(random.gauss(random.choice(_RUSH_HOURS), 1.5 * HOUR)) % DAY


# A plan with crews, made without a solver, that proves a generated yard feasible.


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
    by_day: defaultdict[int, list[Pool]] = defaultdict(list)
    for pool in find_pools(yard, _horizon(yard)):
        for day in range(pool.start // DAY, pool.end // DAY + 1):
            by_day[day].append(pool)
    on_duty: defaultdict[Pool, dict[Shift, list[Activity]]] = defaultdict(dict)
    called: Counter[tuple[date, str]] = Counter()
    activities = []
    for start, train, task in sorted(timed, key=itemgetter(0)):
        activity = Activity(train, task, start)
        able = [
            pool
            for pool in by_day[start // DAY]
            if pool.start <= start < pool.end
            if is_eligible(yard.roster(pool.roster), task) and _can_do(yard, pool, [activity])
        ]
        idle = (
            (pool, shift)
            for pool in able
            for shift, work in on_duty[pool].items()
            if _can_do(yard, pool, [*work, activity])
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


def middle_week(yard: Yard, timed: list[Timed]) -> tuple[Yard, list[Timed]]:
    """The runs of one week, far from both ends, as a standard week."""
    lag = (yard.trains[len(yard.trains) // 2].minute - STANDARD_WEEK[0]) // WEEK * WEEK
    trains = [train for train in yard.trains if 0 <= train.minute - lag - STANDARD_WEEK[0] < WEEK]
    weekly = {train.id: moved_train(train, -lag) for train in trains}
    return (
        replace(yard, trains=tuple(weekly.values())),
        [(start - lag, weekly[run].id, task) for start, run, task in timed if run in weekly],
    )


def crew_week(yard: Yard, timed: list[Timed]) -> list[Activity]:
    """The same for a standard week, which is staffed from Monday to Sunday as if it had dates.

    The shifts that start on the Sunday before then join those of the week's own Sunday.
    """
    lag = -STANDARD_WEEK[0]
    trains = tuple(moved_train(train, lag) for train in yard.trains)
    in_week = [(into(start, STANDARD_WEEK) + lag, train, task) for start, train, task in timed]
    staffed = crew_tasks(replace(yard, trains=trains, wagons=()), in_week)
    called: Counter[tuple[date, str]] = Counter()
    weekly = {}
    for shift in sorted({shift for activity in staffed for shift in activity.shifts}):
        day = standard_day(shift.day.isoweekday())
        called[day, shift.roster] += 1
        weekly[shift] = Shift(day, shift.roster, called[day, shift.roster])
    starts = {(train, task): start for start, train, task in timed}
    return [
        replace(activity, start=starts[activity.train, activity.task]).done_by(
            weekly[shift] for shift in activity.shifts
        )
        for activity in staffed
    ]


def _can_do(yard: Yard, pool: Pool, work: list[Activity]) -> bool:
    return ShiftRules(pool, yard.walk_minutes).allow(visits_of(work))


def _horizon(yard: Yard) -> Span:
    return yard.trains[0].minute - WEEK, yard.last_minute + WEEK
