"""Make up a realistic yard. A plan is built first and the yard fitted round it, so it has one."""

from collections import Counter
from dataclasses import replace
from datetime import date
from random import Random

from humpyard.api.generator.layout import MOST_TRAINS_PER_DAY, lay_out
from humpyard.api.generator.seed_plan import crew_tasks, time_tasks
from humpyard.api.generator.traffic import connect, timetable
from humpyard.errors import Fault, InputError
from humpyard.yard.activity import Activity
from humpyard.yard.parts import DEP, HUMP
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

_FIRST_DAY = date(2027, 3, 1)
_MOST_DAYS = 36_500


def generate_yard(*, days: int = 7, trains_per_day: int = 16, seed: int = 0) -> Yard:
    """Make up a yard that has a plan at every milestone, on a grid of 1 or 15 minutes.

    Parameters
    ----------
    days : int, optional
        For how many days trains arrive, from Monday 1 March 2027: 1 to 36,500.
    trains_per_day : int, optional
        Arrivals on an average day, from 1 to 90. About as many trains leave.
    seed : int, optional
        From 0. On one platform, the same arguments give the same yard.

    Returns
    -------
    Yard

    Raises
    ------
    InputError
        If an argument is out of its range.

    Examples
    --------
    >>> import humpyard as hy
    >>> len(hy.generate_yard(days=1, trains_per_day=3).arrivals)
    3
    """
    return generate_plan(days, trains_per_day, seed).yard


def generate_plan(days: int, trains_per_day: int, seed: int) -> Plan:
    """The generated yard's witness: a valid plan with crews, far from the best."""
    _require_bearable(days, trains_per_day, seed)
    random = Random(seed)
    yard = lay_out(timetable(_FIRST_DAY, days, trains_per_day, random), random)
    timed = time_tasks(yard, trains_per_day)
    first_task = yard.tasks_of(DEP)[0]
    humped = {train: start + task.duration for start, train, task in timed if task.machine == HUMP}
    begun = {train: start for start, train, task in timed if task is first_task}
    wagons = connect(
        yard.times,
        {train.id: humped[train.id] for train in yard.arrivals},
        {train.id: begun[train.id] for train in yard.departures},
        random,
    )
    if not wagons:
        # A closure can part the only trains of a very small yard.
        return generate_plan(days, trains_per_day, random.getrandbits(32))
    loaded = {train for wagon in wagons for train in (wagon.arrival, wagon.departure)}
    trains = tuple(train for train in yard.trains if train.id in loaded)
    yard = replace(yard, trains=trains, wagons=tuple(wagons))
    activities = tuple(crew_tasks(yard, [one for one in timed if one[1] in loaded]))
    return Plan(_sized(yard, activities, trains_per_day), activities, milestone=3, grid=15)


def _sized(yard: Yard, activities: tuple[Activity, ...], trains_per_day: int) -> Yard:
    """The yard with the tracks and agents that the plan needs, and some to spare."""
    peaks = Plan(yard, activities).peaks
    # The witness clears reception and departure at once; a good plan lets trains wait there.
    waiting_room = 3 * trains_per_day // 4
    sites = [
        replace(site, tracks=max(_with_slack(peaks[site.name]), waiting_room))
        for site in yard.sites
    ]
    busiest: Counter[str] = Counter()
    for shift in {one.shift for one in activities if one.shift}:
        busiest[shift.roster] = max(busiest[shift.roster], shift.number)
    rosters = [replace(one, agents=_with_slack(busiest[one.name])) for one in yard.rosters]
    return replace(yard, sites=tuple(sites), rosters=tuple(rosters))


def _with_slack(needed: int) -> int:
    return needed + 1 + needed // 8


def _require_bearable(days: int, trains_per_day: int, seed: int) -> None:
    faults = []
    if not isinstance(days, int) or not 1 <= days <= _MOST_DAYS:
        faults.append(f"the number of days must be from 1 to {_MOST_DAYS:,}, not {days!r}")
    if not isinstance(trains_per_day, int) or not 1 <= trains_per_day <= MOST_TRAINS_PER_DAY:
        faults.append(
            f"the trains a day must be from 1 to {MOST_TRAINS_PER_DAY}, which is all that a "
            f"machine can handle between its closures, not {trains_per_day!r}"
        )
    if not isinstance(seed, int) or seed < 0:
        faults.append(f"the seed must be a whole number from 0, not {seed!r}")
    if faults:
        raise InputError(map(Fault, faults))
