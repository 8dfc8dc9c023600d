"""Count what overlaps in time."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from itertools import accumulate, pairwise

from humpyard.clock import DAY, Span

Load = tuple[int, int, int]
"""So many units, from a start to an end."""


def most_at_once(spans: Iterable[Span]) -> int:
    lasting = [span for span in spans if span[0] < span[1]]
    starts = sorted(start for start, _ in lasting)
    ends = sorted(end for _, end in lasting)
    return max((rank - bisect_right(ends, at) for rank, at in enumerate(starts, 1)), default=0)


def fits(spans: Iterable[Span], units: int, losses: Sequence[Load]) -> bool:
    return not overloads(spans, units, losses) if losses else most_at_once(spans) <= units


def totals(loads: Iterable[Load]) -> list[Load]:
    """The sum of the loads, as loads that do not overlap."""
    steps = pairwise(profile(load for load in loads if load[0] < load[1]))
    return [(start, end, total) for (start, total), (end, _) in steps if total]


def overloads(spans: Iterable[Span], units: int, losses: Iterable[Load] = ()) -> list[Span]:
    """The periods in which the spans and the losses take more than so many units."""
    periods: list[Span] = []
    for start, end, total in totals([*((start, end, 1) for start, end in spans), *losses]):
        if total > units:
            continues = periods and periods[-1][1] == start
            periods.append((periods.pop()[0] if continues else start, end))
    return periods


class DayIndex:
    """Finds the spans that overlap a period, at a cost that does not grow with the horizon."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self._spans = list(spans)
        self._by_day: dict[int, list[int]] = defaultdict(list)
        for rank, (start, end) in enumerate(self._spans):
            for day in range(start // DAY, end // DAY + 1):
                self._by_day[day].append(rank)

    def overlapping(self, start: int, end: int) -> list[int]:
        """Their ranks, in order."""
        days, spans = range(start // DAY, end // DAY + 1), self._spans
        near = {rank for day in days for rank in self._by_day.get(day, ())}
        return [rank for rank in sorted(near) if spans[rank][0] < end and spans[rank][1] > start]


def profile(loads: Iterable[tuple[int, int, int]]) -> list[tuple[int, int]]:
    """From ``(start, end, amount)`` loads, the total from each minute at which it may change."""
    changes: dict[int, int] = defaultdict(int)
    for start, end, amount in loads:
        changes[start] += amount
        changes[end] -= amount
    minutes = sorted(changes)
    return list(zip(minutes, accumulate(changes[minute] for minute in minutes), strict=True))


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
