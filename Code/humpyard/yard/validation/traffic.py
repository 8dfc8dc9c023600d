"""Faults in a yard's trains and wagons, and in the instructions for them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import NamedTuple

from humpyard.clock import STANDARD_MONDAY, is_standard, show_day, show_time
from humpyard.errors import nearest, suggestion
from humpyard.yard.instructions import TERMS, Instruction, Runs
from humpyard.yard.parts import (
    ARR,
    DEP,
    PASS,
    REP,
    Direction,
    Roster,
    Site,
    Task,
    Train,
    TrainId,
    Wagon,
    centimetres,
    in_metres,
)
from humpyard.yard.validation.faults import (
    EXPECTED_METRES,
    EXPECTED_NAME,
    LARGEST_COUNT,
    PartFault,
    PartFaults,
    first_few,
    is_amount,
    is_name,
    is_wall_clock,
    is_whole,
    no_dates,
    one_warning,
    repeats,
    unknown,
)

FIRST_YEAR, LAST_YEAR = 1970, 2199
LONGEST_HORIZON_DAYS = 1100
LONGEST_LULL_DAYS = 180
LONGEST_STAY_WEEKS = 8
WORDS = {ARR: "arrival", DEP: "departure", PASS: "through train"}
_DETAILS = {
    "max_length": DEP,
    "destinations": DEP,
    "block_order": DEP,
    "leaves": PASS,
    "site": PASS,
    "length": PASS,
}
_MOST_NUMBERS_SUGGESTED = 100
_EXPECTED_TIME = "expected a datetime on a whole minute, with no time zone"


class TrainDays:
    """Says why a train is not among those listed, and which of them is nearest."""

    def __init__(self, trains: Iterable[TrainId]) -> None:
        self.days: dict[str, dict[str, list[date]]] = {direction: {} for direction in WORDS}
        for train in sorted(trains):
            self.days[train.direction].setdefault(train.number, []).append(train.day)
        self._suggestion = cache(lambda number, way: suggestion(number, self.days[way]))

    def lists(self, number: str, direction: Direction) -> bool:
        return number in self.days.get(direction, ())

    def why_not(self, train: TrainId, verbs: tuple[str, str] = ("run", "runs")) -> str:
        number, day, direction = train
        if days := self.days[direction].get(number):
            after = bisect_left(days, day)
            near = " and ".join(map(show_day, days[max(after - 1, 0) : after + 1]))
            if is_standard(days[0]):
                near = ", ".join(map(show_day, days))
            return f"train {number} does not {verbs[0]} on {show_day(day)}; it {verbs[1]} on {near}"
        others = [way for way, numbers in self.days.items() if number in numbers]
        ending = ""
        if others:
            ending = f"; it is among the {WORDS[others[0]]}s"
        elif self._suggestion.cache_info().currsize < _MOST_NUMBERS_SUGGESTED:
            ending = self._suggestion(number, direction)
        return f"train {number} is not among the {WORDS[direction]}s{ending}"


def trains_are_sound(trains: Sequence[Train]) -> PartFaults:
    if not trains:
        yield PartFault("trains", None, "", "there is no train; expected at least one", "trains")
    ids = [train.id if is_train_id(train.id) else None for train in trains]
    for row, train in enumerate(trains):
        if not isinstance(train.id, TrainId) or train.id.direction not in WORDS:
            yield PartFault(
                "trains", row, "id", "make trains with Train.arrival, .departure or .through"
            )
        elif ids[row] is None and is_name(train.id.number):
            yield PartFault("trains", row, "id.day", "expected a date")
        elif ids[row] is None:
            yield PartFault("trains", row, "id.number", EXPECTED_NAME)
        if not _is_time(train.time):
            expected = f"a datetime from {FIRST_YEAR} to {LAST_YEAR}, on a whole minute"
            yield PartFault("trains", row, "time", f"expected {expected} and with no time zone")
    for row in repeats(ids):
        number, day, direction = trains[row].id
        message = f"train {number} is listed twice among the {WORDS[direction]}s of {show_day(day)}"
        yield PartFault("trains", row, "id.number", message)


def trains_have_their_details(trains: Sequence[Train], sites: Sequence[Site]) -> PartFaults:
    """A departure's room and destinations, and a through train's stay."""
    known = [str(site.name) for site in sites]
    for row, train in enumerate(trains):
        if isinstance(train.id, TrainId):
            for field, message in _detail_faults(train, known):
                yield PartFault("trains", row, field, message, "sites" if field == "site" else None)


def _detail_faults(train: Train, sites: list[str]) -> Iterator[tuple[str, str]]:
    for field, owner in _DETAILS.items():
        if train.id.direction != owner and getattr(train, field):
            yield field, f"only a {WORDS[owner]} has this"
    if train.max_length is not None and not is_amount(train.max_length, zero=False):
        yield "max_length", f"{EXPECTED_METRES}, more than 0"
    for field, names in (("destinations", train.destinations), ("block_order", train.block_order)):
        if not (isinstance(names, tuple) and all(map(_is_destination, names))):
            yield field, "expected a tuple of names, with no ; in them"
        elif names and field == "block_order":
            for rank in repeats(names):
                yield field, f"block {names[rank]!r} is listed twice"
    if train.id.direction != PASS:
        return
    if not is_amount(train.length):
        yield "length", EXPECTED_METRES
    if train.site not in sites:
        yield "site", unknown("site", train.site, sites)
    if train.leaves is None or not _is_time(train.leaves):
        yield "leaves", _EXPECTED_TIME
    elif _is_time(train.time) and train.leaves <= train.time:
        yield "leaves", f"the train must leave after it arrives, at {show_time(train.time)}"
    elif _is_time(train.time) and (train.leaves - train.time).days > LONGEST_LULL_DAYS:
        yield "leaves", f"this is over {LONGEST_LULL_DAYS} days after the train arrives"


def is_timetable(trains: Sequence[Train]) -> bool:
    """Whether any has a time of the standard week."""
    return any(isinstance(train.time, datetime) and is_standard(train.time) for train in trains)


def horizon_is_plausible(trains: Sequence[Train]) -> PartFaults:
    """A mistyped year shows as a long lull between a few trains and the rest."""
    timed = sorted((train.time, row) for row, train in enumerate(trains) if _is_time(train.time))
    if is_timetable(trains):
        for when, row in timed:
            if not 0 <= (when.date() - STANDARD_MONDAY).days < 7:
                message = "other trains run weekly, so expected a weekly time from Monday to Sunday"
                yield PartFault("trains", row, "time", message)
        return
    periods: list[list[tuple[datetime, int]]] = []
    for when, row in timed:
        if not periods or (when - periods[-1][-1][0]).days > LONGEST_LULL_DAYS:
            periods.append([])
        periods[-1].append((when, row))
    if not periods:
        return
    main = max(periods, key=len)
    (first, _), (last, last_row) = main[0], main[-1]
    span = f"from {first:%d/%m/%Y} to {last:%d/%m/%Y}"
    for period in periods:
        if period is not main:
            for _, row in period:
                far = f"over {LONGEST_LULL_DAYS} days from the other trains, which run {span}"
                yield PartFault(
                    "trains", row, "time", f"this date is {far}; is the year mistyped?", "dates"
                )
    if (last - first).days > LONGEST_HORIZON_DAYS:
        message = f"the trains run {span}; the limit is {LONGEST_HORIZON_DAYS:,} days"
        yield PartFault("trains", last_row, "time", message)


def wagons_name_trains(wagons: Sequence[Wagon], trains: Sequence[Train]) -> PartFaults:
    listed = {train.id for train in trains if is_train_id(train.id)}
    timetable = None
    for row, wagon in enumerate(wagons):
        if not is_name(wagon.id):
            yield PartFault("wagons", row, "id", EXPECTED_NAME)
        if not is_whole(wagon.count, 1, LARGEST_COUNT):
            message = f"expected a whole number from 1 to {LARGEST_COUNT:,}"
            yield PartFault("wagons", row, "count", message)
        if not is_amount(wagon.length):
            yield PartFault("wagons", row, "length", EXPECTED_METRES)
        if wagon.destination is not None and not _is_destination(wagon.destination):
            yield PartFault("wagons", row, "destination", "expected one name, with no ; in it")
        for direction, train in ((ARR, wagon.arrival), (DEP, wagon.departure)):
            if train is None:
                continue
            if isinstance(train, TrainId) and train in listed and train.direction == direction:
                continue
            field = WORDS[direction]
            if not is_train_id(train) or train.direction != direction:
                yield PartFault("wagons", row, field, f"expected the id of one of the {field}s")
                continue
            timetable = timetable or TrainDays(listed)
            part = "day" if timetable.lists(train.number, train.direction) else "number"
            yield PartFault("wagons", row, f"{field}.{part}", timetable.why_not(train), "trains")
    for row in repeats(map(_visit, wagons)):
        where = f"on train {wagons[row].arrival}" if wagons[row].arrival else "in the stock"
        message = f"this wagon is listed twice {where}"
        yield PartFault("wagons", row, "id", message)


def wagons_suit_the_calendar(wagons: Sequence[Wagon], trains: Sequence[Train]) -> PartFaults:
    """Only a standard week counts in weeks, and only a dated yard has stock."""
    repeats_weekly = is_timetable(trains)
    first = min((train.time for train in trains if _is_time(train.time)), default=None)
    for row, wagon in enumerate(wagons):
        if not is_whole(wagon.weeks_later, 0, LONGEST_STAY_WEEKS):
            message = f"a wagon leaves from 0 to {LONGEST_STAY_WEEKS} weeks after its own"
            yield PartFault("wagons", row, "weeks_later", message)
        elif wagon.weeks_later and not repeats_weekly:
            yield PartFault("wagons", row, "weeks_later", "this is only for a standard week")
        if repeats_weekly and wagon.arrival is None:
            yield PartFault("wagons", row, "arrival", no_dates("stock"))
        elif wagon.since is None:
            continue
        elif wagon.arrival is not None:
            yield PartFault("wagons", row, "since", "only stock, which has no arrival, has this")
        elif not _is_time(wagon.since):
            yield PartFault("wagons", row, "since", _EXPECTED_TIME)
        elif first and abs(wagon.since - first).days > LONGEST_LULL_DAYS:
            far = f"over {LONGEST_LULL_DAYS} days from the first train"
            yield PartFault("wagons", row, "since", f"this date is {far}; is the year mistyped?")


def work_until_faults(until: datetime, trains: Sequence[Train]) -> Iterator[str]:
    """The trains are sound, and in order."""
    if is_timetable(trains):
        yield no_dates("end of the work")
    elif not _is_time(until):
        yield _EXPECTED_TIME
    elif abs(until - trains[-1].time).days > LONGEST_LULL_DAYS:
        far = f"over {LONGEST_LULL_DAYS} days from the last train"
        yield f"this date is {far}; is the year mistyped?"


def _unbooked_warning(wagons: Sequence[Wagon]) -> str | None:
    if not (count := sum(w.count for w in wagons if w.destination and not w.booked)):
        return None
    have, stay, them = (
        ("wagons have", "stay", "them") if count > 1 else ("wagon has", "stays", "it")
    )
    return f"{count:,} {have} a destination but no departure, and {stay}; book would place {them}"


def traffic_warnings(trains: Sequence[Train], wagons: Sequence[Wagon]) -> Iterator[str]:
    """What is legal, but often an oversight. Each cause has one warning."""
    yield from booking_warnings(trains, wagons)
    yield from _destination_warnings(trains, wagons)
    yield from one_warning(
        [wagon.id for wagon in wagons if not (wagon.arrival or wagon.booked or wagon.destination)],
        "wagon {} has no arrival, departure or destination, and plays no part",
        "wagons have no arrival, departure or destination, and play no part",
    )
    yield from one_warning(
        _empty_trains(trains, wagons, ARR),
        "arrival {} has no onward wagons",
        "arrivals have no onward wagons",
    )
    yield from _length_warnings(trains, wagons)
    yield from _clock_warnings(trains)


def booking_warnings(trains: Sequence[Train], wagons: Sequence[Wagon]) -> Iterator[str]:
    """Those that are a matter of course in a yard that is still to be booked."""
    if unbooked := _unbooked_warning(wagons):
        yield unbooked
    yield from one_warning(
        _empty_trains(trains, wagons, DEP),
        "departure {} has no wagons",
        "departures have no wagons",
    )


def _empty_trains(
    trains: Sequence[Train], wagons: Sequence[Wagon], direction: Direction
) -> list[TrainId]:
    used = {wagon.arrival for wagon in wagons} | {wagon.departure for wagon in wagons}
    return [
        train.id for train in trains if train.id.direction == direction and train.id not in used
    ]


def _destination_warnings(trains: Sequence[Train], wagons: Sequence[Wagon]) -> Iterator[str]:
    served = {destination for train in trains for destination in train.destinations}
    wanted = dict.fromkeys(w.destination for w in wagons if w.destination and not w.booked)
    unserved = [name for name in wanted if name not in served]
    if len(unserved) == 1:
        yield f"no departure serves destination {unserved[0]!r}{suggestion(unserved[0], served)}"
    elif unserved:
        named = []
        for rank, name in enumerate(unserved):
            near = nearest(name, served) if rank < _MOST_NUMBERS_SUGGESTED else None
            named.append(f"{name!r} (nearest known: {near!r})" if near else repr(name))
        yield f"no departure serves {len(named):,} destinations: {first_few(named)}"
    stops = {train.id: train.destinations for train in trains if train.destinations}
    astray = [
        wagon
        for wagon in wagons
        if wagon.destination
        and wagon.departure in stops
        and wagon.destination not in stops[wagon.departure]
    ]
    if len(astray) == 1:
        going = f"wagon {astray[0].id} is going to {astray[0].destination}"
        yield f"{going}, which its departure {astray[0].departure} does not serve"
    elif astray:
        listed = first_few([f"{w.id} (to {w.destination} on {w.departure})" for w in astray])
        yield f"{len(astray):,} wagons are going where their departure does not: {listed}"


def _length_warnings(trains: Sequence[Train], wagons: Sequence[Wagon]) -> Iterator[str]:
    lengths = Counter[TrainId | None]()
    for wagon in wagons:
        lengths[wagon.departure] += centimetres(wagon.length)
    too_long = [
        (train.id, in_metres(lengths[train.id]), in_metres(centimetres(train.max_length)))
        for train in trains
        if train.max_length and lengths[train.id] > centimetres(train.max_length)
    ]
    if len(too_long) == 1:
        train, booked, most = too_long[0]
        yield f"departure {train} is booked {booked}, but may take only {most}"
    elif too_long:
        listed = first_few([f"{train} ({booked} for {most})" for train, booked, most in too_long])
        yield f"{len(too_long):,} departures are booked more than they may take: {listed}"


def _clock_warnings(trains: Sequence[Train]) -> Iterator[str]:
    """A yard has no time zone, so the dates are Europe's: the last Sundays of March and October."""
    first = min(train.time for train in trains).date()
    last = max(train.leaves or train.time for train in trains).date()
    changes = []
    for year in range(first.year, last.year + 1):
        for month_end in (date(year, 3, 31), date(year, 10, 31)):
            sunday = month_end - timedelta(days=month_end.isoweekday() % 7)
            if first <= sunday <= last:
                changes.append(f"{sunday:%d/%m/%Y}")
    if changes:
        yield (
            f"clocks in Europe change on {first_few(changes)}, but a plan's days all have 24 "
            "hours; if yours change, write every time as if they did not"
        )


def _visit(wagon: Wagon) -> tuple[str, TrainId | None] | None:
    """A wagon may come through the yard again, but not twice on one train."""
    known = isinstance(wagon.id, str) and (
        wagon.arrival is None or isinstance(wagon.arrival, TrainId)
    )
    return (wagon.id, wagon.arrival) if known else None


def _is_destination(name: object) -> bool:
    return is_name(name) and ";" not in str(name)


def is_train_id(train: object) -> bool:
    if not isinstance(train, TrainId):
        return False
    return is_name(train.number) and type(train.day) is date and train.direction in WORDS


def _is_pull_back_id(train: object) -> bool:
    if not isinstance(train, TrainId) or train.direction != REP:
        return False
    return is_train_id(train._replace(direction=ARR))


def _is_time(when: datetime) -> bool:
    if not is_wall_clock(when, datetime):
        return False
    return FIRST_YEAR <= when.year <= LAST_YEAR or is_standard(when)


# Faults in a planner's instructions. They are sought once the rest of the yard is sound.


FieldFaults = Iterator[tuple[str, str]]
"""Each field at fault, with a message."""


class Referents(NamedTuple):
    """What a yard has that an instruction may name."""

    runs: Runs
    trains: Sequence[Train]
    tasks: Sequence[Task]
    rosters: Sequence[Roster]
    sites: Mapping[str, Site]
    stood_on: Mapping[str, Sequence[Site]]
    """For arrivals and for departures, the sites on which they hold a track."""


def instruction_faults(instruction: Instruction, yard: Referents) -> FieldFaults:
    """Whether it can hold is not asked: an explanation says that, with a time that would work."""
    named = instruction.train
    if not (is_name(named) or is_train_id(named) or _is_pull_back_id(named)):
        yield "train", "expected the id of a train, or a train's number as text"
    elif not (trains := yard.runs.trains_of(instruction)):
        yield "train", _no_such_train(instruction.train, yard)
    elif not (work := yard.runs.work_of(instruction)):
        yield "task", _no_such_task(instruction.task, trains, yard)
    else:
        # The runs of one train mostly share their faults.
        faults = (fault for run in work for fault in _term_faults(instruction, *run, yard))
        yield from dict(faults).items()


def instruction_warnings(instructions: tuple[Instruction, ...]) -> Iterator[str]:
    idle = [
        instruction.place
        for instruction in instructions
        if all(getattr(instruction, term) is None for term in TERMS)
    ]
    yield from one_warning(
        idle,
        "{} gives no time, track or roster, and plays no part",
        "instructions give no time, track or roster, and play no part",
    )


def no_such_pull_back(pull_back: TrainId, windows: Iterable[TrainId]) -> str:
    ranks = [known.number for known in windows if known.day == pull_back.day]
    if not ranks:
        return f"there is no pull-back {pull_back}: the yard has no window on that day"
    return f"there is no pull-back {pull_back}; that day's windows are numbered {', '.join(ranks)}"


def _no_such_train(train: TrainId | str, yard: Referents) -> str:
    if isinstance(train, TrainId) and is_timetable(yard.trains) and not is_standard(train.day):
        return no_dates("dated instructions")
    if isinstance(train, TrainId) and train.direction == REP:
        return no_such_pull_back(train, yard.runs.pull_backs)
    if isinstance(train, TrainId):
        return TrainDays(known.id for known in yard.trains).why_not(train)
    near = suggestion(train, {known.id.number for known in yard.trains})
    example = f"; expected a train's number, or a label such as {yard.trains[0].id}"
    return f"there is no train {train}{near or example}"


def _no_such_task(name: object, trains: list[Train], yard: Referents) -> str:
    directions = {train.id.direction for train in trains}
    tasks = [task for task in yard.tasks if task.direction in directions]
    known = [task.name for task in tasks] + [task.machine for task in tasks if task.machine]
    if any(name in (task.name, task.machine) for task in yard.tasks):
        return f"that task is for another kind of train; this one has: {', '.join(known) or 'none'}"
    return unknown("task", name, known)


def _term_faults(
    instruction: Instruction, train: Train, task: Task, yard: Referents
) -> FieldFaults:
    for field in ("earliest_start", "latest_end"):
        when = getattr(instruction, field)
        if when is None or is_wall_clock(when, time):
            continue
        if not is_wall_clock(when, datetime):
            yield field, "expected a datetime or a time, on a whole minute and with no time zone"
        elif is_standard(train.time) and not is_standard(when):
            yield field, no_dates("dated instructions")
        elif abs(when - train.time).days > LONGEST_LULL_DAYS:
            far = f"over {LONGEST_LULL_DAYS} days from train {train.id}"
            yield field, f"this date is {far}; is the year mistyped?"
    if instruction.track is not None:
        site = yard.sites[task.site]
        if site.name != train.site and site not in yard.stood_on.get(train.id.direction, ()):
            yield "track", f"the train holds no track on {site.name}, the site of this task"
        elif instruction.track not in site.track_names:
            yield "track", _no_such_track(instruction.track, site)
    if instruction.roster is not None:
        rosters = [roster.name for roster in yard.rosters]
        if instruction.roster not in rosters:
            yield "roster", unknown("roster", instruction.roster, rosters)
        elif not task.agents:
            yield "roster", "this task needs no agent"


def _no_such_track(name: object, site: Site) -> str:
    known = site.track_names
    if len(known) > 1 and not site.named_tracks:
        known = [f"{known[0]} to {known[-1]}"]
    return f"{site.name} has no track {name!r}; it has: {', '.join(known) or 'none'}"
