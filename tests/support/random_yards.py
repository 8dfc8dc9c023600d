"""Small random yards, feasible or not, that stray as far from the usual one as the rules allow."""

import os
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import combinations, permutations
from random import Random

from humpyard import Closure, Cycle, Machine, Roster, Site, Task, Track, Train, Wagon, Walk, Yard
from humpyard.clock import DAY, STANDARD_MONDAY, day_of, to_minute
from humpyard.solvers.list_scheduler import list_schedule
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from humpyard.yard.instructions import Instruction
from humpyard.yard.parts import Disruptions
from support import random_mixing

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
CREW_WORDS = {"crews", "breaks", "walks", "skills", "caps", "directed", "short"}
MONDAY = datetime.combine(STANDARD_MONDAY, time())
ONE_WEEK = timedelta(weeks=1)


def seeds(count):
    """So many seeds, times HUMPYARD_SEEDS."""
    return range(count * int(os.environ.get("HUMPYARD_SEEDS", "1")))


def random_yard(
    seed,
    features="",
    *,
    trains=3,
    slack=120,
    rosters=False,
    disruptions=False,
    empty_trains=True,
    days=1,
    tiny=False,
):
    """Up to ``trains`` each way; departures leave up to about ``slack`` minutes later than needed.

    With ``empty_trains``, some trains may have no wagons. ``features`` is some of these words:

    - ``mixed``: some of units, equipment, lengths, stock, through trains and slow tasks. The trains
      run on so many ``days``. In a ``tiny`` yard, tasks with equipment have few starts to try.
    - ``crews``: some of pairs and waits, breaks, and walks.
    - ``breaks``, ``walks``: the same, and that one for certain.
    - ``skills``, ``caps``, ``directed``: rosters that know only some tasks, caps on a shift's work,
      and walks that differ by direction.
    - ``short``: fewer agents and cycles, so that the rosters seldom cover the work.
    - ``instructed``: some of times, tracks and rosters for single tasks, and greatest waits.
    - ``ends``: as in an unrolled week, stock with times of its own, and often a later end of work.
    - ``mixing``: windows for pull-backs, and too few formation tracks. Now and then there is also
      a second hump, stock or an instruction on a pull-back, unless the word ``basic`` is there too.
      With ``coarse``, the machines have slots of half an hour.
    - ``blocks``: most departures have an order of blocks. Only ``mixing`` brings windows.
    """
    wanted = features.split()
    yard = _basic_yard(seed, trains, slack, rosters, disruptions, empty_trains)
    if "mixing" in wanted or "blocks" in wanted:
        yard = random_mixing.with_shared_feeders(Random(f"feeders {seed}"), yard)
    if "mixed" in wanted:
        yard = _with_optional_rules(yard, seed, days, tiny)
    if "ends" in wanted:
        yard = _with_ends(Random(f"ends {seed}"), yard)
    random = Random(f"mixing {seed}")
    if "mixing" in wanted:
        yard = random_mixing.with_pull_backs(random, yard, wanted, days)
    if "blocks" in wanted:
        yard = random_mixing.with_blocks(Random(f"blocks {seed}"), yard)
    yard = _with_rules_for_crews(yard, seed, wanted)
    if "basic" not in wanted and random.random() < (0.6 if "instructed" in wanted else 0.15):
        yard = random_mixing.with_instructed_pull_back(random, yard)
    return yard


def standard_yard(seed, features="", **options):
    """A ``random_yard`` as a standard week, with Sunday midnight in the thick of its traffic.

    The options and the words are those of ``random_yard`` and of ``as_standard_week``. A word about
    crews brings rosters. With ``mixed`` and ``days=7``, the trains run every day.
    """
    options.setdefault("rosters", bool(CREW_WORDS.intersection(features.split())))
    return as_standard_week(random_yard(seed, features, **options), seed, features)


def as_standard_week(yard, seed, features=""):
    """Move a dated yard of at most a week, such as a ``crewed_yard``, onto Sunday midnight.

    Now and then some wagons stay for over a week. ``features`` is some of these words:

    - ``long``: some do for certain.
    - ``prompt``: none does.
    - ``nightly``: the sites are closed but for the hours of the traffic, which leaves few starts.
    - ``coarse``: the machines have slots of half an hour, which leaves fewer still.
    """
    random, wanted = Random(f"standard {seed}"), features.split()
    first, last = yard.trains[0].time, yard.trains[-1].time
    joins = [first + (last - first) * random.random() for _ in range(3)]
    joins += [train.time + timedelta(minutes=20) for train in yard.through_trains]
    join = random.choice(joins)
    join = _on_minute(join) - timedelta(minutes=join.minute % 5)
    if "nightly" in wanted:
        yard = _closed_but_for(yard, first, last)
    if "coarse" in wanted:
        yard = replace(yard, machines=[replace(machine, step=30) for machine in yard.machines])
    yard = _folded(random, yard, MONDAY - join)
    is_long = "long" in wanted or ("prompt" not in wanted and random.random() < 0.3)
    return _with_long_stays(random, yard) if is_long else yard


def _closed_but_for(yard, first, last):
    """A closure lasts a day at most, so it takes several."""
    closures = []
    while last < first + ONE_WEEK:
        until = min(last + timedelta(days=1), first + ONE_WEEK)
        closures.append(Closure(last.isoweekday(), last.time(), until.time()))
        last = until
    sites = [replace(site, closures=(*site.closures, *closures)) for site in yard.sites]
    return replace(yard, sites=sites)


def _folded(random, yard, shift):
    """Trains, closures, windows and instructions move by ``shift``. Slots and shifts stay put."""
    trains, weeks = {}, {}
    for train in yard.trains:
        weeks[train.id], since_monday = divmod(train.time + shift - MONDAY, ONE_WEEK)
        when = MONDAY + since_monday
        leaves = train.leaves and when + (train.leaves - train.time)
        moved_id = train.id._replace(day=when.date())
        trains[train.id] = replace(train, id=moved_id, time=when, leaves=leaves)

    def wagon_of(wagon):
        # Stock has no meaning in a standard week, so a train brings it.
        arrival = wagon.arrival or random.choice(yard.arrivals).id
        if wagon.departure is None:
            return replace(wagon, arrival=trains[arrival].id)
        later = weeks[wagon.departure] - weeks[arrival]
        if wagon.arrival is None and yard.times[wagon.departure] < yard.times[arrival] + 240:
            later += 1
        ids = {"arrival": trains[arrival].id, "departure": trains[wagon.departure].id}
        return replace(wagon, **ids, weeks_later=max(later, 0), since=None)

    def time_of_day(when):
        if isinstance(when, time):
            when = datetime.combine(MONDAY, when)
        return when and (when + shift).time()

    def closure_of(closure):
        start = datetime.combine(MONDAY + timedelta(days=closure.weekday - 1), closure.start)
        return Closure((start + shift).isoweekday(), *map(time_of_day, (start, closure.end)))

    def with_closures(part):
        return replace(part, closures=tuple(map(closure_of, part.closures)))

    windows, new_ids = random_mixing.moved_windows(yard, shift, STANDARD_MONDAY)
    new_ids |= {old: train.id for old, train in trains.items()}
    instructions = [
        replace(
            instruction,
            train=new_ids.get(instruction.train, instruction.train),
            earliest_start=time_of_day(instruction.earliest_start),
            latest_end=time_of_day(instruction.latest_end),
        )
        for instruction in yard.instructions
    ]
    return replace(
        yard,
        sites=[with_closures(site) for site in yard.sites],
        machines=[with_closures(machine) for machine in yard.machines],
        trains=list(trains.values()),
        wagons=[wagon_of(wagon) for wagon in yard.wagons],
        instructions=instructions,
        pull_back_windows=windows,
        disruptions=Disruptions(),
        work_until=None,
    )


def _with_long_stays(random, yard):
    """Some wagons leave a week or two later, or a train brings some for each of two weeks."""
    wagons = list(yard.wagons)
    booked = [wagon for wagon in wagons if wagon.departure]
    for wagon in random.sample(booked, min(len(booked), random.randint(1, 2))):
        later = replace(wagon, weeks_later=wagon.weeks_later + random.choice((1, 1, 1, 2)))
        if random.random() < 0.4:
            wagons.append(replace(later, id=f"{wagon.id} later", length=0))
        else:
            wagons[wagons.index(wagon)] = later
    sites = list(yard.sites)
    if random.random() < 0.8:
        bowl = yard.formation
        more = [Track(f"W{rank}") for rank in range(random.randint(1, 3))]
        named = bowl.named_tracks and (*bowl.named_tracks, *more)
        sites[sites.index(bowl)] = replace(bowl, tracks=bowl.tracks + len(more), named_tracks=named)
    return replace(yard, sites=sites, wagons=wagons)


def _with_ends(random, yard):
    """Stock comes days before the first train, or so near its own that the time binds."""
    wagons = list(yard.wagons)
    work = sum(task.duration for task in yard.tasks_of("DEP"))
    for rank in range(random.randint(1, 2)):
        leaves = random.choice(yard.departures)
        before = work + random.choice((0, 20, 45, 90, 200, DAY + 200, 2 * DAY))
        since = leaves.time - timedelta(minutes=before)
        wagons.append(Wagon(f"under way {rank}", None, leaves.id, since=since))
    last = yard.trains[-1].time
    until = random.choice((None, *(last + timedelta(hours=hours) for hours in (2, 25, 27, 30))))
    if random.random() < 0.4:
        # This train can be worked only once the day after the last train is over.
        late = Train.arrival("late", last)
        closed = (Closure(last.isoweekday(), last.time(), last.time()),)
        reception = replace(yard.reception, closures=yard.reception.closures + closed)
        sites = [reception if site == yard.reception else site for site in yard.sites]
        yard = replace(yard, sites=sites, trains=[*yard.trains, late])
    return replace(yard, wagons=wagons, work_until=until)


def crewed_yard(seed, trains, slack=120, features="crews"):
    """The first yard from this seed on whose trains all fit, so that the crews decide."""
    for attempt in range(1000 * seed, 1000 * seed + 1000):
        yard = random_yard(attempt, trains=trains, slack=slack, rosters=True, empty_trains=False)
        is_full = len(yard.arrivals) == len(yard.departures) == trains
        # Work after the hump may wait a day, which gives brute force too many starts.
        ends_at_hump = yard.tasks_of("ARR")[-1].machine
        if is_full and ends_at_hump and list_schedule(translate(yard, Rules(3, 15))):
            return _with_rules_for_crews(yard, seed, features.split())
    raise AssertionError("no such yard")


def _with_rules_for_crews(yard, seed, wanted):
    if crew_rules := [word for word in wanted if word in ("crews", "breaks", "walks")]:
        yard = with_crew_rules(yard, seed, always=crew_rules)
    for word, add in (
        ("skills", _with_skills),
        ("caps", _with_caps),
        ("directed", _with_ways_back),
        ("short", _with_few_agents),
        ("instructed", _with_instructions),
    ):
        if word in wanted:
            yard = add(Random(f"{word} {seed}"), yard)
    return yard


def _with_instructions(random, yard):
    """Times are near those at which a task could be done, so that they often bind."""
    instructions = []
    for _ in range(random.randint(1, 3)):
        train = random.choice([train for train in yard.trains if yard.tasks_of(train.id.direction)])
        tasks = yard.tasks_of(train.id.direction)
        task = random.choice(tasks)
        spare = random.randint(0, 60)
        offset = spare + sum(other.duration for other in tasks if other.order < task.order)
        if train.id.direction == "DEP":
            offset -= 2 * spare + sum(other.duration for other in tasks)
        start = train.time + timedelta(minutes=offset)
        end = start + timedelta(minutes=task.duration + random.choice((0, 20, 45)))
        if random.random() < 0.5:
            start, end = start.time(), end.time()
        choices = [{"earliest_start": start}, {"latest_end": end}]
        choices.append(choices[0] | choices[1])
        if task.agents and yard.rosters:
            choices += [{"roster": random.choice(yard.rosters).name}] * 3
        named = train.id if random.random() < 0.7 else train.id.number
        instructions.append(Instruction(named, task.machine or task.name, **random.choice(choices)))
    for train in (*yard.arrivals, *yard.departures):
        if random.random() < 0.4:
            task = random.choice(yard.tasks_of(train.id.direction))
            site = yard.site(task.site)
            names = [track.name for track in site.named_tracks]
            names = names or [f"{site.name}_{rank}" for rank in range(1, site.tracks + 1)]
            instructions.append(Instruction(train.id, task.name, track=random.choice(names[:2])))
    tasks = list(yard.tasks)
    if random.random() < 0.5:
        task = random.choice([task for task in tasks if task.direction in ("ARR", "PASS")])
        before = sum(t.duration for t in yard.tasks_of(task.direction) if t.order < task.order)
        tasks[tasks.index(task)] = replace(task, max_wait=before + random.choice((0, 15, 40, 90)))
    return replace(yard, tasks=tasks, instructions=instructions)


def _with_skills(random, yard):
    """Each roster is split in two, and now and then neither half knows a task."""
    rosters = []
    for roster in yard.rosters:
        names = [task.name for task in yard.tasks if task.site in roster.sites]
        halves = {name: random.choice(("a", "b", "ab") * 8 + ("",)) for name in names}
        for half in "ab":
            known = tuple(name for name in names if half in halves[name])
            rosters.append(replace(roster, name=roster.name + half, tasks=known))
    return replace(yard, rosters=rosters)


def _with_caps(random, yard):
    longest = max(task.duration for task in yard.tasks)
    caps = (None, longest - 1, longest, longest + 15, longest + 33, 2 * longest, 3 * longest)
    rosters = [
        replace(roster, agents=roster.agents + 2, max_work=random.choice(caps))
        for roster in yard.rosters
    ]
    return replace(yard, rosters=rosters)


def _with_few_agents(random, yard):
    rosters = [
        replace(
            roster,
            agents=random.choice((0, 1, 1)),
            cycles=roster.cycles[random.randint(0, 1) :] or roster.cycles,
        )
        for roster in yard.rosters
    ]
    return replace(yard, rosters=rosters)


def _with_ways_back(random, yard):
    pairs = permutations((site.name for site in yard.sites), 2)
    walks = [Walk(*pair, random.choice((0, 0, 5, 25, 60, 150))) for pair in pairs]
    return replace(yard, walks=random.sample(walks, len(walks) - 1))


def _basic_yard(seed, trains, slack, rosters, disruptions, empty_trains):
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


def _with_optional_rules(yard, seed, days, tiny):
    random = Random(f"mixed {seed}")
    yard = _bunch_trains(random, yard)
    if not tiny and random.random() < 0.7:
        yard = _with_room_to_spare(yard)
    yard = _with_groups(random, _run_daily(random, yard, days))
    for add in (_with_stock, _with_through_trains, _with_slow_tasks, _with_units, _with_lengths):
        if random.random() < 0.6:
            yard = add(random, yard)
    return _with_equipment(random, yard, tiny) if random.random() < 0.5 else yard


def with_crew_rules(yard, seed, always=()):
    """The yard with some of: pairs and waits, breaks, and walks, to which there are short cuts."""
    random = Random(f"crews {seed}")
    rules = random.sample(("agents", "breaks", "walks"), random.choice((1, 2, 2, 3, 3)))
    rules += always
    tasks, rosters, walks = yard.tasks, yard.rosters, []
    if "agents" in rules:
        tasks = [replace(task, agents=random.choice((0, 1, 1, 1, 1, 2))) for task in tasks]
        rosters = [replace(roster, agents=roster.agents + 1) for roster in rosters]
    if "breaks" in rules:
        rosters = [
            replace(roster, break_minutes=minutes, break_window=window)
            for roster in rosters
            for minutes, opens in [(random.choice((20, 45, 90)), random.randint(0, 240))]
            for closes in [opens + minutes + random.choice((0, 10, 40, 200))]
            for window in [random.choice((None, *[(opens, closes)] * 4))]
        ]
    if "walks" in rules:
        pairs = combinations((site.name for site in yard.sites), 2)
        walks = [Walk(*pair, random.choice((0, 5, 12, 25, 60, 150))) for pair in pairs]
    return replace(yard, tasks=tasks, rosters=rosters, walks=walks)


def unbooked(yard, seed, most):
    """The yard with up to ``most`` of its groups left for ``book`` to place."""
    waiting = [wagon for wagon in yard.wagons if wagon.destination and not wagon.departure]
    booked = [wagon for wagon in yard.wagons if wagon.destination and wagon.departure]
    freed = Random(seed).sample(booked, max(0, min(len(booked), most - len(waiting))))
    return replace(
        yard, wagons=[replace(w, departure=None) if w in freed else w for w in yard.wagons]
    )


def _bunch_trains(random, yard):
    """Trains that come, or leave, together are those for which a second unit matters."""
    times = {}
    if random.random() < 0.4:
        first = yard.arrivals[0].time
        times |= {train.id: first + (train.time - first) // 8 for train in yard.arrivals}
        sooner = yard.arrivals[-1].time - times[yard.arrivals[-1].id]
        last = yard.departures[-1].time - sooner * random.randint(0, 1)
        times |= {t.id: last - timedelta(minutes=random.randint(0, 20)) for t in yard.departures}
    return _retimed(yard, times) if times else yard


def _with_room_to_spare(yard):
    """Each rule takes time or tracks, so that without this few yards would have a plan."""
    times = {train.id: train.time for train in yard.arrivals}
    times |= {train.id: train.time + timedelta(minutes=100) for train in yard.departures}
    sites = [replace(site, tracks=site.tracks + 2) for site in yard.sites]
    return replace(_retimed(yard, times), sites=sites)


def _retimed(yard, times):
    moved = {
        old: replace(yard.by_id[old], id=old._replace(day=when.date()), time=_on_minute(when))
        for old, when in times.items()
    }
    wagons = [Wagon(w.id, moved[w.arrival].id, moved[w.departure].id) for w in yard.wagons]
    return replace(yard, trains=list(moved.values()), wagons=wagons)


def _on_minute(moment):
    return moment.replace(second=0, microsecond=0)


def _run_daily(random, yard, days):
    def on(train, day):
        return train._replace(day=train.day + timedelta(days=day))

    trains = [
        Train(on(train.id, day), train.time + timedelta(days=day))
        for day in range(days)
        for train in yard.trains
    ]
    wagons = [
        Wagon(f"{w.id}/{day}", on(w.arrival, day), on(w.departure, min(day + wait, days - 1)))
        for day in range(days)
        for w in yard.wagons
        for wait in [random.random() < 0.2]
    ]
    return replace(yard, trains=trains, wagons=wagons)


def _with_groups(random, yard):
    """Counts, lengths and destinations, which bind only under other rules."""
    served = {
        train.id: random.choice((("north",), ("north",), ("south",), ("north", "south")))
        for train in yard.departures
    }
    wagons = [
        replace(
            wagon,
            count=random.choice((1, 1, 2, 5)),
            length=random.choice((0, 100, 100, 150.5, 250)),
            destination=random.choice((None, *served[wagon.departure] * 3)),
        )
        for wagon in yard.wagons
    ]
    trains = [replace(train, destinations=served.get(train.id, ())) for train in yard.trains]
    return replace(yard, trains=trains, wagons=wagons)


def _with_stock(random, yard):
    """Wagons that are there from the start, and wagons that stay."""
    leaves, comes = random.choice(yard.departures), random.choice(yard.arrivals)
    extra = [
        Wagon("stock", None, leaves.id, count=3, length=60, destination=leaves.destinations[0]),
        Wagon("stays", comes.id, None, count=4, length=90),
    ]
    return replace(yard, wagons=[*yard.wagons, *random.sample(extra, random.randint(1, 2))])


def _with_through_trains(random, yard):
    sites, trains = list(yard.sites), []
    if yard.tasks_of("DEP")[-1].site == yard.departure.name and random.random() < 0.3:
        sites.append(Site("loop", 1))
    for rank in range(random.randint(1, 2)):
        site = random.choice([site for site in sites if site.tracks > 1] * 3 + sites).name
        comes = random.choice(yard.trains).time + timedelta(minutes=random.randint(-120, 60))
        leaves = comes + timedelta(minutes=random.choice((40, 55, 90, 130)))
        length = random.choice((0, 200, 400))
        trains.append(Train.through(f"P{rank}", comes, leaves, site, length=length))
    tasks = [
        Task("PASS", order, f"pass step {order}", random.choice((5, 12)), site)
        for order in range(random.choice((0, 1, 1, 2)))
    ]
    return replace(yard, sites=sites, tasks=[*yard.tasks, *tasks], trains=[*yard.trains, *trains])


def _with_slow_tasks(random, yard):
    """Minutes for each wagon, and tasks that lapse."""
    tasks = []
    for task in yard.tasks:
        if task.direction != "PASS" and random.random() < 0.3:
            task = replace(task, minutes_per_wagon=random.choice((0.1, 0.4, 1, 2.5)))
        if task.direction == "DEP" and random.random() < 0.3:
            rest = sum(t.duration for t in yard.tasks_of("DEP") if t.order > task.order)
            task = replace(task, validity=rest + random.choice((10, 30, 60, 120)))
        tasks.append(task)
    return replace(yard, tasks=tasks)


def _with_units(random, yard):
    machines = [
        replace(
            machine,
            units=random.choice((1, 2, 2, 2, 3)),
            step=random.choice((None, None, 10, 15, 25)),
            recovery=random.choice((0, 0, 4, 15, 40)),
        )
        for machine in yard.machines
    ]
    return replace(yard, machines=machines)


def _with_lengths(random, yard):
    """Limits and tracks that are about as long as the trains, and now and then too short."""
    metres = {
        train.id: train.length + sum(w.length for w in yard.wagons if train.id in _trains_of(w))
        for train in yard.trains
    }
    lengths = sorted({max(length, 50) for length in metres.values()})
    sites = []
    for site in yard.sites:
        if random.random() < 0.7:
            longest = random.choice((None, *[lengths[-1]] * 12, lengths[-1] - 0.01))
            listed = [
                longest,
                *random.choices(lengths, k=min(site.tracks - random.randint(0, 1), 3)),
            ]
            named = tuple(Track(f"V{rank}", length) for rank, length in enumerate(listed))
            site = replace(site, tracks=len(named), named_tracks=named)
        sites.append(site)
    trains = [
        replace(train, max_length=max(metres[train.id], 50) + spare)
        if train.id.direction == "DEP" and random.random() < 0.6
        else train
        for train in yard.trains
        for spare in [random.choice((*[0, 0, 100, 200] * 8, -0.01))]
    ]
    return replace(yard, sites=sites, trains=trains)


def _trains_of(wagon):
    return wagon.arrival, wagon.departure


def _with_equipment(random, yard, tiny):
    machines = [
        Machine(
            name,
            None,
            closures=random.choice(yard.sites).closures,
            units=random.choice((1, 1, 2)),
            step=random.choice((10, 15) if tiny else (None, None, 5, 15)),
            recovery=random.choice((0, 0, 6)),
        )
        for name in ("loco", "air line")[: random.randint(1, 2)]
    ]
    hump = yard.machine_task("DEB")
    able = [t for t in yard.tasks if not (tiny and t.direction == "ARR" and t.order > hump.order)]
    holders = {machine.name: random.sample(able, random.randint(1, 3)) for machine in machines}
    tasks = [
        replace(task, equipment=tuple(name for name in holders if task in holders[name]))
        for task in yard.tasks
    ]
    return replace(yard, machines=[*yard.machines, *machines], tasks=tasks)
