"""Stock, wagons that stay, through trains, dated works and a brake test that lapses."""

from dataclasses import replace
from itertools import pairwise
from random import Random

from humpyard.api.generator.features import with_tasks
from humpyard.api.generator.layout import DEPARTURE
from humpyard.api.generator.seed_plan import Timed
from humpyard.yard.clock import DAY, to_datetime
from humpyard.yard.events import Event, Outage, TracksLost, apply_events
from humpyard.yard.parts import DEP, HUMP, PASS, Task, Train, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

_HOUR = 60
_QUARTER = 15
# A quarter hour lies within one shift, and the departure site never closes.
_CREW_CHANGE = Task(PASS, 1, "crew change", _QUARTER, DEPARTURE)
_STOP_MINUTES = (45, 120)
_TRAINS_PER_THROUGH_TRAIN = 6
_STOCK_SHARE, _STAYING_SHARE = 0.4, 0.1
_WORKS_MINUTES = 3 * _HOUR
_LEAST_VALIDITY = 2 * _HOUR


def with_stock_and_staying(yard: Yard, timed: list[Timed], random: Random) -> Yard:
    """Stock for some of the first departures, and wagons that some arrivals leave for good."""
    first_task = yard.tasks_of(DEP)[0]
    begun = sorted(
        (start, train)
        for start, train, task in timed
        if task == first_task and start >= yard.opening
    )
    early = [train for start, train in begun if start < begun[0][0] + DAY]
    stocked = random.sample(early, min(len(early), 1 + int(_STOCK_SHARE * len(early))))
    arrivals = [train.id for train in yard.arrivals]
    bringing = random.sample(arrivals, 1 + int(_STAYING_SHARE * len(arrivals)))
    stock = [Wagon(f"S{rank:05}", None, train) for rank, train in enumerate(sorted(stocked), 1)]
    staying = [Wagon(f"R{rank:05}", train, None) for rank, train in enumerate(sorted(bringing), 1)]
    return replace(yard, wagons=(*stock, *yard.wagons, *staying))


def with_through_trains(
    yard: Yard, timed: list[Timed], trains_per_day: int, random: Random
) -> tuple[Yard, list[Timed]]:
    """Daily trains that stop on the departure site to change crews."""
    trains, changes = [], []
    for service in range(1 + trains_per_day // _TRAINS_PER_THROUGH_TRAIN):
        minute, stop = random.randrange(DAY), random.randint(*_STOP_MINUTES)
        for comes in range(yard.opening + minute, yard.arrivals[-1].minute // DAY * DAY + DAY, DAY):
            train = Train.through(
                90001 + 2 * service, to_datetime(comes), to_datetime(comes + stop), DEPARTURE
            )
            trains.append(train)
            changes.append((-(-comes // _QUARTER) * _QUARTER, train.id, _CREW_CHANGE))
    yard = replace(yard, trains=(*yard.trains, *trains), tasks=(*yard.tasks, _CREW_CHANGE))
    return yard, timed + changes


def with_validity(plan: Plan) -> Plan:
    """The brake test holds for the fewest whole hours that the plan allows."""
    test = plan.yard.tasks_of(DEP)[-1]
    wait = max(plan.yard.times[a.train] - a.end for a in plan.activities if a.task == test)
    validity = max(_LEAST_VALIDITY, -(-wait // _HOUR) * _HOUR)
    return with_tasks(plan, plan.yard, {test: replace(test, validity=validity)})


def with_works(plan: Plan) -> Plan:
    """The hump stops in its longest pause, and a spare formation track is lost for a while."""
    yard = plan.yard
    humps = [done for done in plan.activities if done.task.machine == HUMP]
    pauses = [(before.end, after.start) for before, after in pairwise(humps)]
    pauses = [(start, end) for start, end in pauses if start < end]
    open_pauses = [pause for pause in pauses if not yard.machine_closed(HUMP, *pause)]
    afterwards = (humps[-1].end, humps[-1].end + _WORKS_MINUTES)
    start, end = max(open_pauses, key=lambda pause: pause[1] - pause[0], default=afterwards)
    hours = to_datetime(start), to_datetime(min(end, start + _WORKS_MINUTES))
    middle = humps[len(humps) // 2].start // _HOUR * _HOUR
    works: list[Event] = [
        Outage(HUMP, *hours),
        TracksLost(yard.formation.name, 1, to_datetime(middle), to_datetime(middle + DAY // 2)),
    ]
    return replace(plan, yard=apply_events(yard, works))
