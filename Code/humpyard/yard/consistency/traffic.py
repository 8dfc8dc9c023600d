"""Faults in a yard's trains and wagons."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cache

from humpyard.errors import suggestion
from humpyard.yard.consistency.faults import (
    EXPECTED_NAME,
    PartFault,
    PartFaults,
    is_name,
    is_wall_clock,
    repeats,
)
from humpyard.yard.parts import ARR, DEP, Direction, Train, TrainId, Wagon

FIRST_YEAR, LAST_YEAR = 1970, 2199
LONGEST_HORIZON_DAYS = 1100
LONGEST_LULL_DAYS = 180
WORDS = {ARR: "arrival", DEP: "departure"}
_MOST_NUMBERS_SUGGESTED = 100


class Timetable:
    """Says why a train is not among those listed, and which of them is nearest."""

    def __init__(self, trains: Iterable[TrainId]) -> None:
        self.days: dict[str, dict[str, list[date]]] = {ARR: {}, DEP: {}}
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
                "trains", row, "id", "make trains with Train.arrival or Train.departure"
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
        for direction, train in ((ARR, wagon.arrival), (DEP, wagon.departure)):
            field = WORDS[direction]
            if isinstance(train, TrainId) and train in listed and train.direction == direction:
                continue
            if not _is_id(train) or train.direction != direction:
                yield PartFault("wagons", row, field, f"expected the id of one of the {field}s")
                continue
            timetable = timetable or Timetable(listed)
            part = "day" if timetable.lists(train.number, train.direction) else "number"
            yield PartFault("wagons", row, f"{field}.{part}", timetable.why_not(train), "trains")
    for row in repeats(map(_visit, wagons)):
        message = f"this wagon is listed twice on train {wagons[row].arrival}"
        yield PartFault("wagons", row, "id", message)


def idle_trains(trains: Sequence[Train], wagons: Sequence[Wagon]) -> tuple[str, ...]:
    """A warning for each train that has no wagon: legal, but often an oversight."""
    used = {wagon.arrival for wagon in wagons} | {wagon.departure for wagon in wagons}
    lacks: Mapping[str, str] = {ARR: "no onward wagons", DEP: "no wagons"}
    idle = [train.id for train in trains if train.id not in used]
    return tuple(f"{WORDS[train.direction]} {train} has {lacks[train.direction]}" for train in idle)


def _visit(wagon: Wagon) -> tuple[str, TrainId] | None:
    """A wagon may come through the yard again, but not twice on one train."""
    known = isinstance(wagon.id, str) and isinstance(wagon.arrival, TrainId)
    return (wagon.id, wagon.arrival) if known else None


def _is_id(train: object) -> bool:
    if not isinstance(train, TrainId):
        return False
    return is_name(train.number) and type(train.day) is date and train.direction in WORDS


def _is_time(when: datetime) -> bool:
    return is_wall_clock(when, datetime) and FIRST_YEAR <= when.year <= LAST_YEAR
