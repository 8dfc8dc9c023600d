"""How each row of wagons reaches its train: straight from the hump, or by the mixing track."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from humpyard.clock import WEEK
from humpyard.intervals import repeats
from humpyard.yard.activity import Activity, Mixed
from humpyard.yard.parts import HUMP, REP, TrainId, Wagon
from humpyard.yard.trains import in_its_week, weeks_on
from humpyard.yard.yard import Yard


class Delivery(NamedTuple):
    """A row rolls onto its formation track, during the hump task of the train ``by``.

    That is its arrival or a pull-back, or None for stock, which takes no time. In a standard week
    the minutes are those that the row's departure sees.
    """

    wagon: Wagon
    by: TrainId | None
    start: int
    end: int


class MixingStay(NamedTuple):
    """A row's time on the mixing track, and the pull-backs that it rides. The last delivers it.

    In a standard week the minutes are those that the row's arrival sees, and a pull-back may be a
    later week's run.
    """

    wagon: Wagon
    start: int
    end: int
    rides: tuple[TrainId, ...]


Humps = Mapping[TrainId, Activity]
"""By arrival or pull-back, its task on the hump."""


def row_key(wagon: Wagon) -> tuple[str, TrainId | None]:
    """What names a row of wagons, whichever train it leaves on."""
    return wagon.id, wagon.arrival


def humps_of(activities: Iterable[Activity]) -> Humps:
    return {activity.train: activity for activity in activities if activity.task.machine == HUMP}


def find_mixing_stays(yard: Yard, humps: Humps, mixed: Iterable[Mixed]) -> list[MixingStay]:
    """In order of time. A row is left out if it, its hump task or its pull-back is unknown."""
    pull_back_of = {(row.wagon, row.arrival): row.pull_back for row in mixed}
    if not pull_back_of:
        return []
    pull_backs = [hump for train, hump in humps.items() if train.direction == REP]
    stays = []
    for wagon in yard.wagons:
        if wagon.arrival is None or wagon.arrival not in humps:
            continue
        if (run := pull_back_of.get((wagon.id, wagon.arrival))) is None:
            continue
        train, weeks = in_its_week(run)
        if train.direction != REP or train not in humps:
            continue
        hump, last = humps[wagon.arrival], humps[train]
        waits = hump.end, last.start + weeks * WEEK
        earlier = sorted(
            (other.start + moved, weeks_on(other.train, moved // WEEK))
            for other in pull_backs
            for moved in repeats((other.start, other.start + 1), waits, yard.week)
        )
        rides = (*(ridden for _, ridden in earlier), run)
        stays.append(MixingStay(wagon, hump.start, last.end + weeks * WEEK, rides))
    return sorted(stays, key=lambda stay: (stay.start, stay.end))


def find_deliveries(
    yard: Yard, humps: Humps, stays: Iterable[MixingStay]
) -> dict[TrainId, list[Delivery]]:
    """By departure, a delivery for each of its rows whose hump task is planned."""
    mixed = {stay.wagon: stay for stay in stays}
    found: dict[TrainId, list[Delivery]] = {train.id: [] for train in yard.departures}
    for wagon in yard.wagons:
        if wagon.departure is None:
            continue
        if wagon.arrival is None:
            comes = yard.comes(wagon)
            found[wagon.departure].append(Delivery(wagon, None, comes, comes))
        elif wagon.arrival in humps:
            by, weeks = wagon.arrival, 0
            if mixed and wagon in mixed:
                by, weeks = in_its_week(mixed[wagon].rides[-1])
            lag = (weeks - wagon.weeks_later) * WEEK
            delivery = Delivery(wagon, by, humps[by].start + lag, humps[by].end + lag)
            found[wagon.departure].append(delivery)
    return found
