"""What the mixing track holds over time, and what each pull-back takes, whatever shows them."""

from collections.abc import Sequence
from typing import NamedTuple

from humpyard.clock import WEEK
from humpyard.presentation.language import metres, tr, wagon_count
from humpyard.yard.figures import MixingLevel, mixing_levels
from humpyard.yard.parts import TrainId, Wagon, centimetres
from humpyard.yard.plan import Plan
from humpyard.yard.trains import in_its_week


class Gauge(NamedTuple):
    """The mixing track's load, in centimetres or, if no wagon has a length, in wagons.

    It has a ``limit`` only in centimetres.
    """

    levels: list[MixingLevel]
    is_length: bool
    limit: int | None

    @property
    def peak(self) -> int:
        return max(map(self.amount, self.levels), default=0)

    def amount(self, level: MixingLevel) -> int:
        return level.length if self.is_length else level.wagons

    def words(self, amount: int) -> str:
        return metres(amount) if self.is_length else wagon_count(amount)

    def peak_words(self, peak: int) -> str:
        if self.limit is None:
            return tr("Mixing track: peak {peak}", peak=self.words(peak))
        sizes = {"peak": self.words(peak), "length": metres(self.limit)}
        return tr("Mixing track: peak {peak} on {length}", **sizes)


def mixing_gauge(plan: Plan) -> Gauge | None:
    """It is None for a yard that has no pull-backs."""
    if not plan.yard.pull_back_windows:
        return None
    is_length = any(wagon.length for wagon in plan.yard.wagons)
    length = plan.yard.formation.mixing_length
    limit = centimetres(length) if is_length and length is not None else None
    return Gauge(mixing_levels(plan), is_length, limit)


class Rider(NamedTuple):
    """A row on a pull-back. It goes back to the mixing track unless it ``is_delivered``.

    ``last`` is the pull-back that delivers it, and starts ``wait`` minutes after this one.
    ``delivered`` is that start, in the minutes that the row's departure sees.
    """

    wagon: Wagon
    is_delivered: bool
    last: TrainId
    wait: int
    delivered: int


def riders(plan: Plan) -> dict[TrainId, list[Rider]]:
    """By pull-back of the plan, its rows, in the order in which they came to the mixing track."""
    found: dict[TrainId, list[tuple[int, Rider]]] = {train: [] for train in plan.pull_backs}
    for stay in plan.mixing_stays:
        last, last_start = in_its_week(stay.rides[-1])[0], run_start(plan, stay.rides[-1])
        delivered = last_start - stay.wagon.weeks_later * WEEK
        for rank, run in enumerate(stay.rides, 1):
            start = run_start(plan, run)
            rider = Rider(stay.wagon, rank == len(stay.rides), last, last_start - start, delivered)
            found[in_its_week(run)[0]].append((stay.start - start, rider))
    return {
        train: [rider for _, rider in sorted(rows, key=lambda row: row[0])]
        for train, rows in found.items()
    }


def run_start(plan: Plan, run: TrainId) -> int:
    """When a pull-back takes the hump. In a standard week it may be another week's run."""
    train, weeks = in_its_week(run)
    return plan.humps[train].start + weeks * WEEK


def size_words(wagons: Sequence[Wagon]) -> str:
    """How many wagons these rows have, and how long they are if that is known."""
    count = wagon_count(sum(wagon.count for wagon in wagons))
    length = sum(centimetres(wagon.length) for wagon in wagons)
    return f"{count}, {metres(length)}" if length else count


def pull_back_words(rows: Sequence[Rider]) -> str:
    """What a pull-back takes, and how much of that goes back."""
    taken = size_words([row.wagon for row in rows])
    if back := sum(row.wagon.count for row in rows if not row.is_delivered):
        return tr("{taken}; back to the mixing track: {n}", taken=taken, n=back)
    return taken
