"""Small random yards, feasible or not, that stray as far from the usual one as the rules allow."""

import os
from datetime import datetime, time, timedelta
from random import Random

from humpyard import Closure, Cycle, Machine, Roster, Site, Task, Train, Wagon, Yard
from humpyard.clock import DAY, day_of, to_minute
from humpyard.yard.parts import Disruptions

SITE_NAMES = (("IN", "BOWL", "OUT"), ("Réception", "Faisceau 2", "Départ"), ("c", "b", "a"))
TRAIN_NAMES = ("{}", "sillon {}", "é:{}", "0{}+")
MACHINE_MINUTES = (10, 15, 15, 20, 25, 30, 35)
CYCLES = (
    ("05:00-13:00", "13:00-21:00", "21:00-05:00"),
    ("08:47-16:30", "16:30-00:10", "00:10-08:47"),
    ("00:00-06:00", "04:00-12:00", "11:20-18:05", "18:00-00:00"),
    ("06:00-18:00", "18:00-06:00"),
    ("08:47-16:30", "19:00-04:00"),
)


def seeds(count):
    """So many seeds, times HUMPYARD_SEEDS."""
    return range(count * int(os.environ.get("HUMPYARD_SEEDS", "1")))


def random_yard(seed, *, trains=3, slack=120, rosters=False, disruptions=False, empty_trains=True):
    """Up to ``trains`` each way; departures leave up to about ``slack`` minutes later than needed.

    With ``empty_trains``, some trains may have no wagons.
    """
    random = Random(seed)
    names = random.choice(SITE_NAMES)
    minutes = {name: random.choice(MACHINE_MINUTES) for name in ("DEB", "FOR", "DEG")}
    tasks = _tasks(random, names, minutes)
    # Often a Sunday evening, so that the work runs over midnight and into the next week.
    begin = datetime(2027, 3, random.choice((3, 6, 7, 7)), random.choice((0, 7, 12, 20, 21, 22)))
    needed = sum(task.duration for task in tasks) + sum(minutes.values()) // 2
    every_train, wagons = _traffic(random, begin, trains, needed, slack, empty_trains)
    length = needed + 2 * slack

    def closures():
        count = random.choice((0, 0, 0, 1, 1, 2))
        spans = [_span(random, begin, length) for _ in range(count)]
        return tuple(Closure(start.isoweekday(), start.time(), end.time()) for start, end in spans)

    def dated():
        return tuple(map(to_minute, _span(random, begin, length)))

    sites = [Site(name, random.choice((1, 2, 2, 3, trains, 9)), closures()) for name in names]
    random.shuffle(sites)
    machines = [Machine(name, duration, closures()) for name, duration in minutes.items()]
    crews = _rosters(random, names) if rosters else []
    losses = Disruptions()
    if disruptions:
        losses = Disruptions(
            site_outages=((random.choice(names), dated()),) * random.randint(0, 1),
            machine_outages=((random.choice(list(minutes)), dated()),) * random.randint(0, 1),
            lost_tracks=tuple(
                (random.choice(names), dated(), random.randint(1, 2)) for _ in range(2)
            ),
            absences=tuple((one.name, day_of(dated()[0])) for one in crews[:1]),
        )
    return Yard(sites, machines, tasks, every_train, wagons, crews, disruptions=losses)


def _tasks(random, sites, minutes):
    reception, formation, departure = sites

    def manual(site, *counts):
        return [(site, None)] * random.choice(counts)

    steps = {
        "ARR": [*manual(reception, 0, 1, 1, 2), (reception, "DEB"), *manual(reception, 0, 0, 0, 1)],
        "DEP": [
            *manual(formation, 0, 0, 1),
            (formation, "FOR"),
            *manual(formation, 0, 1, 1),
            (formation, "DEG"),
            *manual(departure, 0, 1, 1, 1),
        ],
    }
    return [
        Task(
            direction,
            order,
            f"{direction.lower()} step {order}",
            minutes[machine] if machine else random.choice((5, 7, 15, 20, 33, 45, 60)),
            site,
            machine,
        )
        for direction, listed in steps.items()
        for order, (site, machine) in enumerate(listed, 1)
    ]


def _traffic(random, begin, most, needed, slack, empty_trains):
    name = random.choice(TRAIN_NAMES).format
    counts = [max(random.randint(1, most), random.randint(1, most)) for _ in range(2)]
    arrivals = [
        Train.arrival(name(rank), begin + timedelta(minutes=random.randint(0, most * slack)))
        for rank in range(1, counts[0] + 1)
    ]
    departures, pairs = [], []
    for rank in range(1, counts[1] + 1):
        count = random.choice((0, 1, 1, 1, 1, 1, 2, 2) if empty_trains and pairs else (1, 1, 2))
        feeders = random.sample(arrivals, min(count, len(arrivals)))
        ready = max(train.time for train in feeders or arrivals)
        dwell = timedelta(minutes=needed + random.randint(slack // 4, slack * 3 // 2))
        departures.append(Train.departure(name(rank), ready + dwell))
        pairs += [(feeder.id, departures[-1].id) for feeder in feeders]
    if not empty_trains:
        arrivals = [train for train in arrivals if train.id in dict(pairs)]
    return arrivals + departures, [Wagon(f"w{rank}", *pair) for rank, pair in enumerate(pairs, 1)]


def _span(random, begin, length):
    start = begin + timedelta(minutes=random.randint(-30, min(length, DAY)))
    return start, start + timedelta(minutes=random.choice((1, 10, 25, 47, 70)))


def _rosters(random, sites):
    split = random.randint(1, 2)
    known = random.choice(([sites], [sites[:split], sites[split:]], [sites, (sites[split],)]))
    return [
        Roster(
            f"team {rank}",
            tuple(sorted(random.sample(range(1, 8), random.choice((5, 6, 7, 7, 7))))),
            random.choice((1, 2, 3, 4, 6)),
            tuple(
                Cycle(*map(time.fromisoformat, hours.split("-"))) for hours in random.choice(CYCLES)
            ),
            names,
        )
        for rank, names in enumerate(known, 1)
    ]
