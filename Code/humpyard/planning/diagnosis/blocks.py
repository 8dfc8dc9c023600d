"""Blocks that cannot be put in order, where that needs no solver."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

from humpyard.clock import WEEK, to_datetime
from humpyard.planning.diagnosis.findings import Conflict
from humpyard.planning.diagnosis.plain_conflicts import with_its_wagons
from humpyard.scheduling.mixing import Row
from humpyard.scheduling.problem import Problem
from humpyard.yard.mixing import row_key
from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.words import clock, listed, sentence, timed
from humpyard.yard.yard import Yard


class _Order(NamedTuple):
    """A departure wants one row ahead of another, which no pull-back could deliver in time."""

    departure: TrainId
    ahead: Wagon
    behind: Wagon

    def words(self, yard: Yard) -> str:
        blocks = f"block {self.ahead.destination} ahead of block {self.behind.destination}"
        return f"train {timed(yard, self.departure)} wants {blocks}"


Humped = dict[TrainId, dict[TrainId, _Order]]
"""By arrival, those that must be humped after it, and why."""


def blocks_out_of_order(problem: Problem, yard: Yard) -> Iterator[tuple[Conflict, list[TrainId]]]:
    """Each conflict, with the departures whose orders it rests on. No two share one."""
    if not yard.has_blocks or problem.impossible:
        return
    assert problem.mixing
    wagons = {row_key(wagon): wagon for wagon in yard.wagons}
    orders: list[_Order] = []
    for target, numbers in problem.mixing.rows_for.items():
        faults, between_trains = [], []
        for ahead, behind in _pairs_that_cannot_wait(problem, numbers):
            order = _Order(problem.jobs[target].owner, wagons[ahead.key], wagons[behind.key])
            if behind.source is None:
                if (ready := _soonest_delivery(problem, ahead)) > behind.lag:
                    faults.append((order, _stock_behind(yard, order, ready)))
            elif ahead.source == behind.source and ahead.lag == behind.lag:
                faults.append((order, _together(yard, order)))
            elif ahead.source is not None and ahead.lag == behind.lag:
                between_trains.append(order)
        if faults:
            order, text = faults[0]
            yield _conflict(yard, [order], text), [order.departure]
        else:
            orders += between_trains
    while cycle := _shortest_cycle(orders):
        departures = list(dict.fromkeys(order.departure for order in cycle))
        yield _conflict(yard, cycle, _in_a_circle(yard, cycle)), departures
        orders = [order for order in orders if order.departure not in departures]


def _pairs_that_cannot_wait(problem: Problem, numbers: Sequence[int]) -> Iterator[tuple[Row, Row]]:
    """Two rows of one train, of which the second stands behind the first, and cannot be mixed."""
    assert problem.mixing
    rows = problem.mixing.rows
    straight = {number for number in numbers if not _can_be_pulled_back(problem, number)}
    for first, second in permutations(numbers, 2):
        ahead, behind = rows[first].block, rows[second].block
        if second in straight and ahead is not None and behind is not None and ahead < behind:
            yield rows[first], rows[second]


def _can_be_pulled_back(problem: Problem, number: int) -> bool:
    """Only its own two trains count, so that those alone have no plan either."""
    assert problem.mixing
    row = problem.mixing.rows[number]
    mixed_by, needed_by = _soonest_delivery(problem, row), problem.windows[row.target][1]
    for job, moved in problem.pull_backs_for[number]:
        earliest, latest = (minute + moved + row.lag for minute in problem.windows[job])
        start = max(earliest, mixed_by)
        if start <= latest and start + problem.jobs[job].duration <= needed_by:
            return True
    return False


def _soonest_delivery(problem: Problem, row: Row) -> int:
    """When it could end, as the row's departure sees it."""
    if row.source is None:
        return row.lag
    return problem.windows[row.source][0] + problem.jobs[row.source].duration + row.lag


def _shortest_cycle(orders: Sequence[_Order]) -> list[_Order]:
    """Orders by which an arrival would have to be humped before itself, if there are any."""
    humped: Humped = defaultdict(dict)
    for order in orders:
        assert order.ahead.arrival and order.behind.arrival
        humped[order.ahead.arrival].setdefault(order.behind.arrival, order)
    cycles = filter(None, (_way_back(humped, arrival) for arrival in humped))
    return min(cycles, key=len, default=[])


def _way_back(humped: Mapping[TrainId, Mapping[TrainId, _Order]], start: TrainId) -> list[_Order]:
    ways: dict[TrainId, list[_Order]] = {start: []}
    reached = [start]
    for arrival in reached:
        for later, order in humped.get(arrival, {}).items():
            if later == start:
                return [*ways[arrival], order]
            if later not in ways:
                ways[later] = [*ways[arrival], order]
                reached.append(later)
    return []


def _together(yard: Yard, order: _Order) -> str:
    assert order.behind.arrival
    wagons = f"wagons {order.ahead.id} and {order.behind.id}"
    text = (
        f"{order.words(yard)}, but {wagons} arrive together on {timed(yard, order.behind.arrival)}"
    )
    if yard.pull_back_windows:
        return f"{text}, and no window has room for a pull-back between its hump and that departure"
    return text


def _stock_behind(yard: Yard, order: _Order, ready: int) -> str:
    return (
        f"{order.words(yard)}, but wagon {order.behind.id} is stock, which cannot be mixed: it "
        f"stands on the track from {clock(yard.comes(order.behind))}, and wagon {order.ahead.id} "
        f"cannot be there before {clock(ready)}"
    )


def _in_a_circle(yard: Yard, cycle: Sequence[_Order]) -> str:
    reasons = []
    for order in cycle:
        assert order.ahead.arrival and order.behind.arrival
        first, second = timed(yard, order.ahead.arrival), timed(yard, order.behind.arrival)
        reasons.append(f"{first} must come before {second}, since {order.words(yard)}")
    text = f"no order of humping suits the blocks: {'; '.join(reasons)}"
    if yard.pull_back_windows:
        wagons = listed(order.behind.id for order in cycle)
        return f"{text}. No window has room to pull back any of wagons {wagons} in time"
    return text


def _conflict(yard: Yard, orders: Sequence[_Order], text: str) -> Conflict:
    wagons = [wagon for order in orders for wagon in (order.ahead, order.behind)]
    trains = {train for wagon in wagons for train in (wagon.arrival, wagon.departure) if train}
    first = min(yard.comes(wagon) - wagon.weeks_later * WEEK for wagon in wagons)
    last = max(yard.times[order.departure] for order in orders)
    alone = with_its_wagons(yard, trains)
    return Conflict(
        "blocks", sentence(text), alone, to_datetime(first), to_datetime(last), _is_plain=True
    )
