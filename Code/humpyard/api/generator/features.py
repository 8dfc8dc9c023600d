"""Groups of further rules. Each is fitted round the witness plan, which so stays valid."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from math import floor
from random import Random

from humpyard.api.generator.layout import DEPARTURE, FORMATION, RECEPTION
from humpyard.errors import InputError, suggestion
from humpyard.yard.parts import FORM, HUMP, PULL, Machine, Task, TrainId, Walk
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

FEATURES = ("machines", "lengths", "calendar", "destinations", "crews")
_LOCOMOTIVE = "LOCO"
_HUMPS = 2
# Slots divide the witness's quarter hours.
_HUMP_SLOT = 5
_RETURN_MINUTES = {HUMP: 10, _LOCOMOTIVE: 5}
_MINUTES_PER_WAGON = {"uncoupling": 0.5, "coupling": 1.5}
_PLACES = ("North", "South", "East", "West", "Harbour", "Border", "Steelworks", "Quarry")
_NUMBERS_PER_PLACE = 2
_UNBOOKED_SHARE = 0.3
_AGENTS = {"inspection": 0, "closing up": 2}
# Every task, on any quarter hour of a shift, leaves room for this break before or after it.
_BREAK_MINUTES, _BREAK_WINDOW = 30, (150, 330)
_WALKS = (
    Walk(RECEPTION, FORMATION, 10),
    Walk(FORMATION, DEPARTURE, 10),
    Walk(RECEPTION, DEPARTURE, 20),
)


def chosen_features(features: str | Iterable[str]) -> frozenset[str]:
    """The groups that are named, in a list or in text with commas."""
    is_list = isinstance(features, Iterable) and not isinstance(features, str)
    names = [
        name.strip()
        for item in (features if is_list else [features])
        for name in str(item).split(",")
    ]
    known = (*FEATURES, "all")
    for name in filter(None, names):
        if name not in known:
            raise InputError(
                f"the features must be among {', '.join(known)}, not {name!r}"
                + suggestion(name, known)
            )
    return frozenset(FEATURES if "all" in names else filter(None, names))


def with_crew_rules(yard: Yard) -> Yard:
    """An automatic inspection, a task for two, breaks and walks. The witness is made after this."""
    tasks = [replace(task, agents=_AGENTS.get(task.name, 1)) for task in yard.tasks]
    rosters = [
        replace(roster, break_minutes=_BREAK_MINUTES, break_window=_BREAK_WINDOW)
        for roster in yard.rosters
    ]
    return replace(yard, tasks=tuple(tasks), rosters=tuple(rosters), walks=_WALKS)


def with_machines(plan: Plan) -> Plan:
    """Two humps, a locomotive, return times and minutes per wagon, with the units that it takes."""
    tasks = {task: _by_wagons(plan.yard, task) for task in plan.yard.tasks}
    for task in map(plan.yard.machine_task, (FORM, PULL)):
        tasks[task] = replace(task, equipment=(_LOCOMOTIVE,))
    machines = [
        replace(
            machine,
            recovery=_RETURN_MINUTES.get(machine.name, 0),
            step=_HUMP_SLOT if machine.name == HUMP else None,
        )
        for machine in (*plan.yard.machines, Machine(_LOCOMOTIVE, None, description="shunting"))
    ]
    plan = with_tasks(plan, replace(plan.yard, machines=tuple(machines)), tasks)
    needed = Counter({HUMP: _HUMPS})
    for units in plan.units.values():
        needed |= Counter(units)
    machines = [replace(machine, units=needed[machine.name]) for machine in machines]
    return replace(plan, yard=replace(plan.yard, machines=tuple(machines)))


def with_tasks(plan: Plan, yard: Yard, changed: dict[Task, Task]) -> Plan:
    """The plan on a yard in which some tasks are replaced."""
    tasks = tuple(changed.get(task, task) for task in yard.tasks)
    work = tuple(replace(done, task=changed.get(done.task, done.task)) for done in plan.activities)
    return replace(plan, yard=replace(yard, tasks=tasks), activities=work)


def _by_wagons(yard: Yard, task: Task) -> Task:
    """The task with minutes per wagon. On the longest train it lasts as long as it did."""
    if task.name not in _MINUTES_PER_WAGON:
        return task
    most = max(
        sum(wagon.count for wagon in wagons)
        for train, wagons in yard.carried.items()
        if train.direction == task.direction
    )
    # At least half of the duration stays fixed. Rates are in tenths of a minute.
    rate = min(_MINUTES_PER_WAGON[task.name], floor(10 * (task.duration // 2) / most) / 10)
    varying = replace(task, minutes_per_wagon=rate)
    return replace(varying, duration=2 * task.duration - varying.minutes_for(most))


def with_destinations(plan: Plan, random: Random) -> Plan:
    """Give wagons their train's destination, and leave some to book.

    Without them a train is shorter and holds its track no longer. Booking can put them all back.
    """
    yard = plan.yard
    numbers = sorted({train.id.number for train in yard.departures})
    places = _PLACES[: -(-len(numbers) // _NUMBERS_PER_PLACE)]
    served = {number: places[rank % len(places)] for rank, number in enumerate(numbers)}
    trains = [
        replace(train, destinations=(served[train.id.number],))
        if train.id in yard.feeders
        else train
        for train in yard.trains
    ]
    # Each departure keeps its first row, so that none is empty.
    spare = [wagon for train in yard.departures for wagon in yard.carried[train.id][1:]]
    unbooked = set(random.sample(spare, min(len(spare), 1 + int(_UNBOOKED_SHARE * len(spare)))))

    def going(train: TrainId | None) -> str | None:
        return served[train.number] if train else None

    wagons = [
        replace(
            wagon,
            destination=going(wagon.departure),
            departure=None if wagon in unbooked else wagon.departure,
        )
        for wagon in yard.wagons
    ]
    return replace(plan, yard=replace(yard, trains=tuple(trains), wagons=tuple(wagons)))
