"""What the words ``mixing`` and ``blocks`` add to a random yard."""

from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import cycle

from humpyard import Cycle, PullBackWindows, Task, Track, Train, Wagon
from humpyard.yard.instructions import Instruction

BLOCKS = ("north", "south", "east")
EVERY_DAY = (1, 2, 3, 4, 5, 6, 7)
MINUTE = timedelta(minutes=1)


def with_shared_feeders(random, yard):
    """Arrivals feed several departures, which leave far enough apart to take turns on a track."""
    turn = _making_up(yard) + 90
    leaves, moved = yard.departures[0].time - (turn - 30) * MINUTE, {}
    for train in yard.departures:
        leaves = max(train.time, leaves + turn * MINUTE) + random.choice((0, 30, 60, 90)) * MINUTE
        moved[train.id] = Train.departure(train.id.number, leaves)
    pairs = [(wagon.arrival, moved[wagon.departure].id) for wagon in yard.wagons]
    for departure in moved.values():
        if random.random() < 0.85:
            pairs.append((random.choice((yard.arrivals[0], *yard.arrivals[:2])).id, departure.id))
    wagons = [
        Wagon(f"w{rank}", *pair, count=count, length=17.5 * count)
        for rank, pair in enumerate(pairs, 1)
        for count in [random.choice((1, 1, 2, 3, 5))]
    ]
    return replace(yard, trains=[*yard.arrivals, *moved.values()], wagons=wagons)


def with_pull_backs(random, yard, wanted, days):
    """Windows, their tasks, a mixing track, and too few formation tracks."""
    if "coarse" in wanted:
        yard = replace(yard, machines=[replace(machine, step=30) for machine in yard.machines])
    if "basic" not in wanted:
        yard = _with_second_hump(random, yard) if random.random() < 0.15 else yard
        yard = _with_stock(random, yard) if random.random() < 0.15 else yard
    tasks = _pull_back_tasks(random, yard)
    windows = _windows(random, yard, sum(task.duration for task in tasks), wanted, days)
    bowl = yard.formation
    tracks = random.choice((1, 1, 1, 2)) if len(yard.departures) > 2 else 1
    if "blocks" in wanted or "mixed" in wanted:
        tracks += random.choice((0, 0, 1))
    if bowl.named_tracks:
        tracks = min(tracks, bowl.tracks)
    scarce = replace(
        bowl,
        tracks=tracks,
        named_tracks=bowl.named_tracks[:tracks],
        mixing_length=_mixing_length(random, yard),
    )
    sites = [scarce if site == bowl else site for site in yard.sites]
    return replace(yard, sites=sites, tasks=[*yard.tasks, *tasks], pull_back_windows=windows)


def with_blocks(random, yard):
    """Rows that come together are mostly of one block, unless they can be mixed."""
    together = 0.15 if yard.pull_back_windows else 0.9
    trains, bound_for = [], {}
    for train in yard.trains:
        if train.id.direction == "DEP" and random.random() < 0.85:
            order = tuple(random.sample(BLOCKS, random.choice((2, 2, 3))))
            usual = {arrival.id: random.choice(order) for arrival in yard.arrivals}
            dealt = cycle(random.sample(order, len(order)))
            for wagon in yard.carried[train.id]:
                bound_for[wagon] = next(dealt) if random.random() < 0.92 else None
                if random.random() < together:
                    bound_for[wagon] = usual.get(wagon.arrival, order[0])
            train = replace(train, block_order=order, destinations=train.destinations and order)
        trains.append(train)
    wagons = [replace(w, destination=bound_for.get(w, w.destination)) for w in yard.wagons]
    return replace(yard, trains=trains, wagons=wagons)


def with_instructed_pull_back(random, yard):
    """One of the windows that lie among the traffic gets an instruction."""
    first, last = yard.trains[0].time, yard.trains[-1].time
    windows = [window for window in yard.pull_backs.values() if first <= window.time <= last]
    if not windows:
        return yard
    window, task = random.choice(windows), random.choice(yard.tasks_of("REP"))
    start = window.time + random.choice((10, 20, 40)) * MINUTE
    end = max(window.leaves - random.choice((10, 20, 40)) * MINUTE, window.time + MINUTE)
    if random.random() < 0.5:
        start, end = start.time(), end.time()
    choices = [{"earliest_start": start}, {"latest_end": end}]
    if task.agents and yard.rosters:
        choices.append({"roster": random.choice(yard.rosters).name})
    instruction = Instruction(window.id, task.machine or task.name, **random.choice(choices))
    return replace(yard, instructions=[*yard.instructions, instruction])


def moved_windows(yard, shift, monday):
    """The windows, later by ``shift``, and the id that each pull-back then has in that week."""
    rows, openings = [], []
    for row in yard.pull_back_windows:
        for window in row.windows:
            start = datetime.combine(monday, window.start) + shift
            end = datetime.combine(monday, window.end) + shift
            weekdays = sorted((start.weekday() + day - 1) % 7 + 1 for day in row.weekdays)
            rows.append(PullBackWindows(tuple(weekdays), (Cycle(start.time(), end.time()),)))
            openings += [(weekday, start.time()) for weekday in weekdays]
    ids = {}
    for old, window in yard.pull_backs.items():
        opens = window.time + shift
        rank = sum(day == opens.isoweekday() and hour <= opens.time() for day, hour in openings)
        ids[old] = old._replace(number=str(rank), day=monday + timedelta(days=opens.weekday()))
    return rows, ids


def _making_up(yard):
    """The minutes for which a departure needs its formation track, at the least."""
    pull = yard.machine_task("DEG")
    return sum(task.duration for task in yard.tasks_of("DEP") if task.order <= pull.order)


def _with_second_hump(random, yard):
    hump = replace(yard.machine("DEB"), units=2, step=random.choice((None, 15)))
    return replace(yard, machines=[hump if one.name == "DEB" else one for one in yard.machines])


def _with_stock(random, yard):
    leaves = random.choice((yard.departures[0], *yard.departures))
    since = random.choice((None, leaves.time - (_making_up(yard) + 120) * MINUTE))
    return replace(yard, wagons=[*yard.wagons, Wagon("waiting", None, leaves.id, since=since)])


def _pull_back_tasks(random, yard):
    sites = yard.formation.name, yard.reception.name
    equipment = [machine.name for machine in yard.machines if machine.duration is None]
    steps = random.choice((["DEB"], ["DEB"], [None, "DEB"], ["DEB", None], [None, "DEB", None]))
    return [
        Task(
            "REP",
            order,
            f"rep step {order}",
            random.choice((10, 15, 20, 30) if machine else (5, 7, 15, 20)),
            random.choice(sites),
            machine,
            equipment=tuple(name for name in equipment if random.random() < 0.2),
        )
        for order, machine in enumerate(steps, 1)
    ]


def _windows(random, yard, minutes, wanted, days):
    """About one in time for each departure of the first day. A few are too short, or touch."""
    work = sum(task.duration for task in yard.tasks_of("DEP"))
    departures = yard.departures[: max(1, len(yard.departures) // days)]
    due = [train.time - work * MINUTE for train in departures]
    ends = [moment - random.choice((15, 40, 50, 60, 75)) * MINUTE for moment in due]
    if len(ends) > 1 and random.random() < 0.5 and "blocks" not in wanted:
        del ends[0]
    if random.random() < 0.5:
        ends.append(random.choice(ends) - random.randint(60, 150) * MINUTE)
    spans = []
    for end in sorted(ends):
        width = (minutes + random.choice((-1, 0, *(30, 45, 60, 90) * 5))) * MINUTE
        start = max(end - width, spans[-1][1]) if spans else end - width
        if not spans or start + width <= spans[0][0] + timedelta(days=1):
            spans.append((start, start + width))
    if days > 1 or random.random() < 0.1:
        return [PullBackWindows(EVERY_DAY, tuple(_hours(*span) for span in spans))]
    return [PullBackWindows((span[0].isoweekday(),), (_hours(*span),)) for span in spans]


def _hours(start, end):
    return Cycle(time(start.hour, start.minute), time(end.hour, end.minute))


def _mixing_length(random, yard):
    """No limit, or just about that of some of the rows."""
    lengths = [wagon.length for wagon in yard.wagons if wagon.length]
    if not lengths or random.random() < 0.5:
        return None
    some = random.sample(lengths, random.randint(min(2, len(lengths)), min(4, len(lengths))))
    return sum(some) - random.choice((0, 0, 0, 0.01))


def on_formation_tracks(yard, count):
    """The yard with so many formation tracks. Those that it gains take any length."""
    bowl = yard.formation
    added = [Track(f"added {rank}") for rank in range(len(bowl.named_tracks), count)]
    named = (*bowl.named_tracks[:count], *added)
    changed = replace(bowl, tracks=count, named_tracks=bowl.named_tracks and named)
    return replace(yard, sites=[changed if site == bowl else site for site in yard.sites])
