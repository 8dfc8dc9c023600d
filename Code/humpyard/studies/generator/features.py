"""Groups of further rules. Each is fitted round the witness plan, which so stays valid."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import cycle, islice, pairwise
from math import ceil, floor
from random import Random

from humpyard.clock import DAY, HOUR, to_datetime
from humpyard.errors import InputError, suggestion
from humpyard.studies.generator.layout import DEPARTURE, FORMATION, RECEPTION, Timed
from humpyard.yard.activity import Berth
from humpyard.yard.events import Event, Outage, TracksLost, apply_events
from humpyard.yard.parts import (
    DEP,
    FORM,
    HUMP,
    PASS,
    PULL,
    Machine,
    Site,
    Task,
    Track,
    Train,
    TrainId,
    Wagon,
    Walk,
)
from humpyard.yard.plan import Plan
from humpyard.yard.stays import swapped_tracks
from humpyard.yard.yard import Yard

FEATURES = ("machines", "lengths", "calendar", "destinations", "crews")
"""Those that ``all`` stands for."""
_BY_NAME_ONLY = ("mixing", "blocks")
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
    items = features if is_list else [features]
    names = [name.strip() for item in items for name in str(item).split(",")]
    known = (*FEATURES, "all", *_BY_NAME_ONLY)
    for name in filter(None, names):
        if name not in known:
            raise InputError(
                f"the features must be among {', '.join(known)}, not {name!r}"
                + suggestion(name, known)
            )
    return frozenset(filter(None, names)).union(FEATURES if "all" in names else ()) - {"all"}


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
    work = tuple(
        replace(activity, task=changed.get(activity.task, activity.task))
        for activity in plan.activities
    )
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
    left_out = {(wagon.id, wagon.arrival) for wagon in unbooked}
    mixed = tuple(row for row in plan.mixed if (row.wagon, row.arrival) not in left_out)
    yard = replace(yard, trains=tuple(trains), wagons=tuple(wagons))
    return replace(plan, yard=yard, mixed=mixed)


# Stock, wagons that stay, through trains, dated works and a brake test that lapses.


_QUARTER = 15
# A quarter hour lies within one shift, and the departure site never closes.
_CREW_CHANGE = Task(PASS, 1, "crew change", _QUARTER, DEPARTURE)
_STOP_MINUTES = (45, 120)
_TRAINS_PER_THROUGH_TRAIN = 6
_STOCK_SHARE, _STAYING_SHARE = 0.4, 0.1
_WORKS_MINUTES = 3 * HOUR
_LEAST_VALIDITY = 2 * HOUR


def with_stock(yard: Yard, timed: list[Timed], random: Random) -> Yard:
    """Stock for some of the first departures."""
    first_task = yard.tasks_of(DEP)[0]
    begun = sorted(
        (start, train)
        for start, train, task in timed
        if task == first_task and start >= yard.opening
    )
    early = [train for start, train in begun if start < begun[0][0] + DAY]
    stocked = random.sample(early, min(len(early), 1 + int(_STOCK_SHARE * len(early))))
    stock = [Wagon(f"S{rank:05}", None, train) for rank, train in enumerate(sorted(stocked), 1)]
    return replace(yard, wagons=(*stock, *yard.wagons))


def with_staying(yard: Yard, random: Random) -> Yard:
    """Wagons that some arrivals leave for good."""
    arrivals = [train.id for train in yard.arrivals]
    bringing = random.sample(arrivals, 1 + int(_STAYING_SHARE * len(arrivals)))
    staying = [Wagon(f"R{rank:05}", train, None) for rank, train in enumerate(sorted(bringing), 1)]
    return replace(yard, wagons=(*yard.wagons, *staying))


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
    validity = max(_LEAST_VALIDITY, -(-wait // HOUR) * HOUR)
    return with_tasks(plan, plan.yard, {test: replace(test, validity=validity)})


def with_works(plan: Plan) -> Plan:
    """The hump stops in its longest pause, and a spare formation track is lost for a while."""
    yard = plan.yard
    humps = [activity for activity in plan.activities if activity.task.machine == HUMP]
    pauses = [(before.end, after.start) for before, after in pairwise(humps)]
    pauses = [(start, end) for start, end in pauses if start < end]
    open_pauses = [pause for pause in pauses if not yard.machine_closed(HUMP, *pause)]
    afterwards = (humps[-1].end, humps[-1].end + _WORKS_MINUTES)
    start, end = max(open_pauses, key=lambda pause: pause[1] - pause[0], default=afterwards)
    hours = to_datetime(start), to_datetime(min(end, start + _WORKS_MINUTES))
    middle = humps[len(humps) // 2].start // HOUR * HOUR
    works: list[Event] = [
        Outage(HUMP, *hours),
        TracksLost(yard.formation.name, 1, to_datetime(middle), to_datetime(middle + DAY // 2)),
    ]
    return replace(plan, yard=apply_events(yard, works))


# Groups of wagons, limits on trains and named tracks, fitted round the witness plan.


# With these a full train stays under 750 m, the usual limit in Europe.
_MOST_WAGONS_A_TRAIN = 36
_WAGON_METRES = (14, 15.5, 18, 20)
_THROUGH_METRES = (300, 700)
_LARGEST_GROUP = 12
_LIMIT_STEP_METRES = 50
_TRACK_METRES = (350, 550, 750)


def with_lengths(yard: Yard, random: Random) -> Yard:
    """Each row becomes a group. Each departure may take a little more than its longest run."""
    wagons = []
    for wagon in yard.wagons:
        rows = max(len(yard.carried[train]) for train in (wagon.arrival, wagon.departure) if train)
        count = random.randint(1, max(1, min(_LARGEST_GROUP, _MOST_WAGONS_A_TRAIN // rows)))
        wagons.append(replace(wagon, count=count, length=count * random.choice(_WAGON_METRES)))
    yard = replace(yard, wagons=tuple(wagons))
    limits: Counter[str] = Counter()
    for train in yard.departures:
        steps = yard.lengths[train.id] // (100 * _LIMIT_STEP_METRES) + 1
        limits[train.id.number] = max(limits[train.id.number], steps * _LIMIT_STEP_METRES)

    def measured(train: Train) -> Train:
        if train.id.direction == PASS:
            return replace(train, length=random.randrange(*_THROUGH_METRES, 10))
        return replace(train, max_length=limits.get(train.id.number))

    return replace(yard, trains=tuple(map(measured, yard.trains)))


def with_named_tracks(plan: Plan) -> Plan:
    """Name every track, and make each as long as the trains that the plan puts on it."""
    fit = _fit_weekly_site if plan.yard.repeats else _fit_site
    fitted = [fit(plan, site) for site in plan.yard.sites]
    yard = replace(plan.yard, sites=tuple(site for site, _ in fitted))
    return replace(plan, yard=yard, berths=tuple(berth for _, found in fitted for berth in found))


def _fit_site(plan: Plan, site: Site) -> tuple[Site, list[Berth]]:
    """A train takes the shortest free track that fits, or else lengthens the longest free one."""
    names, metres = _usual_tracks(site)
    busy_until: dict[int, int] = {}
    berths = []
    for stay in (stay for stay in plan.stays if stay.site == site.name):
        need = _metres_for(plan.yard, stay.train)
        free = [track for track in range(site.tracks) if busy_until.get(track, 0) <= stay.start]
        if fitting := [track for track in free if metres[track] >= need]:
            track = min(fitting, key=metres.__getitem__)
        else:
            track = max(free, key=metres.__getitem__)
            metres[track] = _usual_length(need)
        busy_until[track] = stay.end
        berths.append(Berth(site.name, stay.train, names[track]))
    return replace(site, named_tracks=tuple(map(Track, names, metres, strict=False))), berths


def _fit_weekly_site(plan: Plan, site: Site) -> tuple[Site, list[Berth]]:
    """Trains keep the tracks that the plan found. Those that swap names must be of one length."""
    names, metres = _usual_tracks(site)
    stays = [stay for stay in plan.stays if stay.site == site.name]
    swaps = swapped_tracks(stays, plan.folded_stays)
    needs: Counter[str] = Counter()
    for stay in stays:
        for name in swaps.get((site.name, stay.track_name), [stay.track_name]):
            needs[name] = max(needs[name], _metres_for(plan.yard, stay.train))
    for track, name in enumerate(site.track_names):
        if name in needs:
            metres[track] = _usual_length(needs[name])
    berths = [Berth(site.name, stay.train, names[stay.track - 1]) for stay in stays]
    return replace(site, named_tracks=tuple(map(Track, names, metres, strict=True))), berths


def _usual_tracks(site: Site) -> tuple[list[str], list[int]]:
    """Their names and their metres, the longest first."""
    names = [f"{site.name[0]}{number}" for number in range(1, site.tracks + 1)]
    return names, sorted(islice(cycle(_TRACK_METRES[::-1]), site.tracks), reverse=True)


def _metres_for(yard: Yard, train: TrainId) -> int:
    return ceil(yard.lengths[train] / 100 / _LIMIT_STEP_METRES) * _LIMIT_STEP_METRES


def _usual_length(need: int) -> int:
    return next((usual for usual in _TRACK_METRES if usual >= need), need)
