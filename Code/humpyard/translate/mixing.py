"""Rule 10 as the part of a problem that says how each row of wagons reaches its train."""

from collections.abc import Iterator, Mapping, Sequence
from math import gcd

from humpyard.clock import WEEK
from humpyard.scheduling.mixing import Row
from humpyard.scheduling.parts import Choice, Job
from humpyard.yard.mixing import row_key
from humpyard.yard.parts import TrainId, Wagon, centimetres
from humpyard.yard.yard import Yard


def booked_rows(
    yard: Yard, train: TrainId, wagons: Sequence[Wagon], target: int, humps: Mapping[TrainId, int]
) -> Iterator[Row]:
    """Those that a departure surely takes. ``target`` is its first job."""
    for wagon in wagons:
        if wagon.arrival:
            yield _row(yard, wagon, train, humps[wagon.arrival], -wagon.weeks_later * WEEK, target)
        else:
            yield _row(yard, wagon, train, None, yard.comes(wagon), target)


def chosen_rows(yard: Yard, choices: Sequence[Choice], jobs: Sequence[Job]) -> Iterator[Row]:
    """A row for each train that each wagon may choose."""
    for number, choice in enumerate(choices):
        for option, target in choice.after.items():
            train, lag = jobs[target].owner, choice.lags[option]
            for wagon in choice.wagons:
                row = _row(yard, wagon, train, choice.before, lag, target)
                yield row._replace(choice=(number, option))


def _row(
    yard: Yard, wagon: Wagon, train: TrainId, source: int | None, lag: int, target: int
) -> Row:
    order = yard.by_id[train].block_order
    return Row(
        key=row_key(wagon),
        source=source,
        lag=lag,
        target=target,
        wagon_count=wagon.count,
        size=centimetres(wagon.length),
        may_be_mixed=bool(wagon.arrival and yard.pull_back_windows),
        block=order.index(wagon.destination) if wagon.destination in order else None,
    )


def opener_unit(rows: Sequence[Row], jobs: Sequence[Job], pull_back_unit: int) -> int:
    """The minutes on whose multiples a train may take its track. The coarser, the quicker."""
    openers = [row.source for row in rows if row.source is not None]
    if all(row.choice or row.source is None for row in rows):
        # No wagon may come at all, and the train's own first job then takes the track.
        openers.append(rows[0].target)
    return gcd(pull_back_unit, *(jobs[job].calendar.unit for job in openers))
