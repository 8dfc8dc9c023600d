"""A mixing track and blocks, fitted round the witness plan, which so stays valid."""

from bisect import bisect_right
from dataclasses import replace
from datetime import time
from operator import attrgetter
from random import Random
from typing import NamedTuple

from humpyard.clock import WEEK
from humpyard.intervals import into
from humpyard.studies.generator.layout import FORMATION, RECEPTION, Timed
from humpyard.yard.activity import Mixed
from humpyard.yard.parts import DEP, HUMP, REP, Cycle, PullBackWindows, Task, TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.trains import in_its_week, weeks_on
from humpyard.yard.yard import Yard

# Each task takes one of the witness's quarter hours, and so lies within one shift.
_QUARTER = 15
_DRAWING_OUT = Task(REP, 1, "drawing out", _QUARTER, FORMATION)
_HUMPING_AGAIN = Task(REP, 2, "humping again", _QUARTER, RECEPTION, HUMP)
_WINDOWS = PullBackWindows(
    (1, 2, 3, 4, 5, 6, 7), tuple(Cycle(time(hour), time(hour + 1, 30)) for hour in range(2, 24, 4))
)
_LENGTH_STEP_METRES = 50
_NEAR, _FAR = "Junction", "Terminus"


class _Run(NamedTuple):
    """A pull-back, and when it takes the hump. In a standard week it may be another week's."""

    start: int
    pull_back: TrainId


def with_pull_backs(yard: Yard, timed: list[Timed]) -> tuple[Yard, list[Timed], list[Mixed]]:
    """Six windows a day. A row waits for the last pull-back before its train is made up."""
    tasks = (*yard.tasks, _DRAWING_OUT, _HUMPING_AGAIN)
    yard = replace(yard, tasks=tasks, pull_back_windows=(_WINDOWS,))
    first_task = yard.tasks_of(DEP)[0]
    humps = {train: start for start, train, task in timed if task.machine == HUMP}
    begun = {train: start for start, train, task in timed if task == first_task}
    free = _free_slots(yard, list(humps.values()))
    runs = sorted(
        _Run(start + weeks * WEEK, weeks_on(train, weeks))
        for train, start in free.items()
        for weeks in (range(3) if yard.repeats else [0])
    )
    mixed = []
    for wagon in yard.wagons:
        if wagon.arrival and wagon.departure:
            latest = begun[wagon.departure] + wagon.weeks_later * WEEK - _QUARTER
            rank = bisect_right(runs, latest, key=attrgetter("start"))
            if rank and runs[rank - 1].start > humps[wagon.arrival]:
                mixed.append(Mixed(wagon.id, wagon.arrival, runs[rank - 1].pull_back))
    work = []
    for train in sorted({in_its_week(row.pull_back)[0] for row in mixed}):
        work.append((free[train] - _QUARTER, train, _DRAWING_OUT))
        work.append((free[train], train, _HUMPING_AGAIN))
    return yard, timed + work, mixed


def _free_slots(yard: Yard, humps: list[int]) -> dict[TrainId, int]:
    """By pull-back that has one, the first start on the hump at which nothing is in its way."""
    busy = {into(start, yard.week) if yard.week else start for start in humps}

    def is_free(start: int) -> bool:
        return not (
            start in busy
            or yard.site_closed(FORMATION, start - _QUARTER, start)
            or yard.site_closed(RECEPTION, start, start + _QUARTER)
            or yard.machine_closed(HUMP, start, start + _QUARTER)
        )

    found = {}
    for train, window in yard.pull_backs.items():
        if free := list(filter(is_free, range(window.minute, window.last_minute, _QUARTER)[1:])):
            found[train] = free[0]
    return found


def with_mixing_length(plan: Plan) -> Plan:
    """The mixing track is a little longer than the plan needs."""
    yard = plan.yard
    most = max((centimetres for _, centimetres in plan.mixing_load), default=0)
    metres = (most // (100 * _LENGTH_STEP_METRES) + 1) * _LENGTH_STEP_METRES
    bowl = replace(yard.formation, mixing_length=metres)
    sites = tuple(bowl if site.name == bowl.name else site for site in yard.sites)
    return replace(plan, yard=replace(yard, sites=sites))


def with_blocks(plan: Plan, random: Random) -> Plan:
    """A departure whose rows come at several times gets two blocks: the earlier rows, and the rest.

    The later block keeps the train's own destination, if it has one.
    """
    yard, trains = plan.yard, []
    bound_for: dict[Wagon, str] = {}
    for train in yard.trains:
        deliveries = plan.deliveries.get(train.id, [])
        if later_starts := sorted({delivery.start for delivery in deliveries})[1:]:
            split = random.choice(later_starts)
            far = train.destinations[0] if train.destinations else _FAR
            bound_for |= {one.wagon: _NEAR if one.start < split else far for one in deliveries}
            served = (_NEAR, far) if train.destinations else ()
            train = replace(train, block_order=(_NEAR, far), destinations=served)
        trains.append(train)
    wagons = [replace(w, destination=bound_for.get(w, w.destination)) for w in yard.wagons]
    return replace(plan, yard=replace(yard, trains=tuple(trains), wagons=tuple(wagons)))
