"""Faults in a yard's trains and wagons."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cache

from humpyard.errors import suggestion
from humpyard.yard.consistency.faults import (
    EXPECTED_METRES,
    EXPECTED_NAME,
    LARGEST_COUNT,
    PartFault,
    PartFaults,
    is_amount,
    is_name,
    is_wall_clock,
    is_whole,
    repeats,
    unknown,
)
from humpyard.yard.parts import (
    ARR,
    DEP,
    PASS,
    Direction,
    Site,
    Train,
    TrainId,
    Wagon,
    centimetres,
    in_metres,
)

FIRST_YEAR, LAST_YEAR = 1970, 2199
LONGEST_HORIZON_DAYS = 1100
LONGEST_LULL_DAYS = 180
WORDS = {ARR: "arrival", DEP: "departure", PASS: "through train"}
_DETAILS = {"max_length": DEP, "destinations": DEP, "leaves": PASS, "site": PASS, "length": PASS}
_MOST_NUMBERS_SUGGESTED = 100


class Timetable:
    """Says why a train is not among those listed, and which of them is nearest."""

    def __init__(self, trains: Iterable[TrainId]) -> None:
        self.days: dict[str, dict[str, list[date]]] = {direction: {} for direction in WORDS}
        for train in sorted(trains):
            self.days[train.direction].setdefault(train.number, []).append(train.day)
        self._suggestion = cache(lambda number, way: suggestion(number, self.days[way]))

    def lists(self, number: str, direction: Direction) -> bool:
        return number in self.days[direction]

    def why_not(self, train: TrainId, verbs: tuple[str, str] = ("run", "runs")) -> str:
        number, day, direction = train
        if days := self.days[direction].get(number):
            after = bisect_left(days, day)
            near = " and ".join(f"{run:%d/%m/%Y}" for run in days[max(after - 1, 0) : after + 1])
            return f"train {number} does not {verbs[0]} on {day:%d/%m/%Y}; it {verbs[1]} on {near}"
        other: Direction = DEP if direction == ARR else ARR
        ending = ""
        if self.lists(number, other):
            ending = f"; it is among the {WORDS[other]}s"
        elif self._suggestion.cache_info().currsize < _MOST_NUMBERS_SUGGESTED:
            ending = self._suggestion(number, direction)
        return f"train {number} is not among the {WORDS[direction]}s{ending}"


def trains_are_sound(trains: Sequence[Train]) -> PartFaults:
    if not trains:
        yield PartFault("trains", None, "", "there is no train; expected at least one", "trains")
    ids = [train.id if _is_id(train.id) else None for train in trains]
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
        message = f"train {number} is listed twice among the {WORDS[direction]}s of {day:%d/%m/%Y}"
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
    if train.destinations != () and not (
        isinstance(train.destinations, tuple) and all(map(_is_destination, train.destinations))
    ):
        yield "destinations", "expected a tuple of names, with no ; in them"
    if train.id.direction != PASS:
        return
    if not is_amount(train.length):
        yield "length", EXPECTED_METRES
    if train.site not in sites:
        yield "site", unknown("site", train.site, sites)
    if train.leaves is None or not _is_time(train.leaves):
        yield "leaves", "expected a datetime on a whole minute, with no time zone"
    elif _is_time(train.time) and train.leaves <= train.time:
        yield "leaves", f"the train must leave after it arrives, at {train.time:%d/%m/%Y %H:%M}"
    elif _is_time(train.time) and (train.leaves - train.time).days > LONGEST_LULL_DAYS:
        yield "leaves", f"this is over {LONGEST_LULL_DAYS} days after the train arrives"


def horizon_is_plausible(trains: Sequence[Train]) -> PartFaults:
    """A mistyped year shows as a long lull between a few trains and the rest."""
    timed = sorted((train.time, row) for row, train in enumerate(trains) if _is_time(train.time))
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
        for _, row in period if period is not main else ():
            far = f"over {LONGEST_LULL_DAYS} days from the other trains, which run {span}"
            yield PartFault(
                "trains", row, "time", f"this date is {far}; is the year mistyped?", "dates"
            )
    if (last - first).days > LONGEST_HORIZON_DAYS:
        message = f"the trains run {span}; the limit is {LONGEST_HORIZON_DAYS:,} days"
        yield PartFault("trains", last_row, "time", message)


def wagons_name_trains(wagons: Sequence[Wagon], trains: Sequence[Train]) -> PartFaults:
    listed = {train.id for train in trains if _is_id(train.id)}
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
            if not _is_id(train) or train.direction != direction:
                yield PartFault("wagons", row, field, f"expected the id of one of the {field}s")
                continue
            timetable = timetable or Timetable(listed)
            part = "day" if timetable.lists(train.number, train.direction) else "number"
            yield PartFault("wagons", row, f"{field}.{part}", timetable.why_not(train), "trains")
    for row in repeats(map(_visit, wagons)):
        where = f"on train {wagons[row].arrival}" if wagons[row].arrival else "in the stock"
        message = f"this wagon is listed twice {where}"
        yield PartFault("wagons", row, "id", message)


def unbooked_warning(wagons: Sequence[Wagon]) -> str | None:
    if not (count := sum(w.count for w in wagons if w.destination and not w.booked)):
        return None
    have, stay, them = (
        ("wagons have", "stay", "them") if count > 1 else ("wagon has", "stays", "it")
    )
    return f"{count:,} {have} a destination but no departure, and {stay}; book would place {them}"


def traffic_warnings(trains: Sequence[Train], wagons: Sequence[Wagon]) -> Iterator[str]:
    """What is legal, but often an oversight."""
    if unbooked := unbooked_warning(wagons):
        yield unbooked
    served = {destination for train in trains for destination in train.destinations}
    wanted = dict.fromkeys(w.destination for w in wagons if w.destination and not w.booked)
    for rank, destination in enumerate(name for name in wanted if name not in served):
        near = suggestion(destination, served) if rank < _MOST_NUMBERS_SUGGESTED else ""
        yield f"no departure serves destination {destination!r}{near}"
    by_id, lengths = {train.id: train for train in trains}, Counter[TrainId | None]()
    for wagon in wagons:
        lengths[wagon.departure] += centimetres(wagon.length)
        stops = by_id[wagon.departure].destinations if wagon.departure else ()
        if wagon.destination and stops and wagon.destination not in stops:
            going = f"wagon {wagon.id} is going to {wagon.destination}"
            yield f"{going}, which its departure {wagon.departure} does not serve"
        if not (wagon.arrival or wagon.departure or wagon.destination):
            yield f"wagon {wagon.id} has no arrival, departure or destination, and plays no part"
    used = {wagon.arrival for wagon in wagons} | {wagon.departure for wagon in wagons}
    lacks: Mapping[str, str] = {ARR: "no onward wagons", DEP: "no wagons"}
    for train in trains:
        if train.id not in used and train.id.direction in lacks:
            yield f"{WORDS[train.id.direction]} {train.id} has {lacks[train.id.direction]}"
        if train.max_length and lengths[train.id] > centimetres(train.max_length):
            booked = f"departure {train.id} is booked {in_metres(lengths[train.id])}"
            yield f"{booked}, but may take only {in_metres(centimetres(train.max_length))}"


def _visit(wagon: Wagon) -> tuple[str, TrainId | None] | None:
    """A wagon may come through the yard again, but not twice on one train."""
    known = isinstance(wagon.id, str) and (
        wagon.arrival is None or isinstance(wagon.arrival, TrainId)
    )
    return (wagon.id, wagon.arrival) if known else None


def _is_destination(name: object) -> bool:
    return is_name(name) and ";" not in str(name)


def _is_id(train: object) -> bool:
    if not isinstance(train, TrainId):
        return False
    return is_name(train.number) and type(train.day) is date and train.direction in WORDS


def _is_time(when: datetime) -> bool:
    return is_wall_clock(when, datetime) and FIRST_YEAR <= when.year <= LAST_YEAR
