"""Which train stands where and when, and how full each site is."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from humpyard.yard.activity import Activity
from humpyard.yard.clock import Span
from humpyard.yard.parts import DEP, HUMP, PULL, TrainId
from humpyard.yard.yard import Yard


class Stay(NamedTuple):
    site: str
    start: int
    train: TrainId
    end: int
    track: int = 0

    @property
    def track_name(self) -> str:
        return f"{self.site}_{self.track}"


def find_stays(yard: Yard, activities: Iterable[Activity]) -> tuple[Stay, ...]:
    """Every stay, each on the lowest track that is free when it begins."""
    stays = sorted(stay for stay in _stays(yard, activities) if stay.start < stay.end)
    named: list[Stay] = []
    for site in yard.sites:
        here = [stay for stay in stays if stay.site == site.name]
        tracks = colour([(stay.start, stay.end) for stay in here])
        named += [stay._replace(track=track + 1) for stay, track in zip(here, tracks, strict=True)]
    return tuple(named)


def colour(spans: Sequence[Span]) -> list[int]:
    """Give spans, sorted by start, the fewest lanes in which none overlap, counted from 0."""
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    lanes = []
    for start, end in spans:
        while busy and busy[0][0] <= start:
            heappush(free, heappop(busy)[1])
        lanes.append(heappop(free) if free else len(busy))
        heappush(busy, (end, lanes[-1]))
    return lanes


def profile(loads: Iterable[tuple[int, int, int]]) -> list[tuple[int, int]]:
    """From ``(start, end, amount)`` loads, the total from each minute at which it may change."""
    changes: Counter[int] = Counter()
    for start, end, amount in loads:
        changes[start] += amount
        changes[end] -= amount
    minutes = sorted(changes)
    return list(zip(minutes, accumulate(changes[minute] for minute in minutes), strict=True))


def _stays(yard: Yard, activities: Iterable[Activity]) -> Iterator[Stay]:
    first_task = yard.tasks_of(DEP)[0]
    humped, begun, pulled = {}, {}, {}
    for activity in activities:
        if activity.task.machine == HUMP:
            humped[activity.train] = activity
        elif activity.task.machine == PULL:
            pulled[activity.train] = activity
        elif activity.task == first_task:
            begun[activity.train] = activity
    for train, hump in humped.items():
        if train in yard.times:
            yield Stay(yard.reception.name, yard.times[train], train, hump.end)
    for train, pull in pulled.items():
        if train in yard.times:
            openers = [humped[feeder] for feeder in yard.feeders[train] if feeder in humped]
            start = min(opener.start for opener in openers or [begun.get(train, pull)])
            yield Stay(yard.formation.name, start, train, pull.end)
            yield Stay(yard.departure.name, pull.start, train, yard.times[train])
