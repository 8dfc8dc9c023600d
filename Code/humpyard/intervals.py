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
    """Finds the spans that overlap a period, at a cost that does not grow with the horizon.

    With a ``week``, it finds those of which a repeat does.
    """

    def __init__(self, spans: Iterable[Span], week: Span | None = None) -> None:
        self._spans, self._week = list(spans), week
        self._by_day: dict[int, list[int]] = defaultdict(list)
        if week is None:
            for rank, (start, end) in enumerate(self._spans):
                for day in range(start // DAY, end // DAY + 1):
                    self._by_day[day].append(rank)

    def overlapping(self, start: int, end: int) -> list[int]:
        """Their ranks, in order."""
        if self._week:
            ranked = enumerate(self._spans)
            return [rank for rank, span in ranked if repeats(span, (start, end), self._week)]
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


# Spans that come again every week.


def into(minute: int, week: Span) -> int:
    """The same time of the week, within this one."""
    return week[0] + (minute - week[0]) % (week[1] - week[0])


def repeats(span: Span, period: Span, week: Span | None) -> Sequence[int]:
    """The minutes, in whole weeks, by which a span can be moved so that it overlaps a period."""
    if week is None:
        return [0] if span[0] < period[1] and period[0] < span[1] else []
    if span[0] > span[1]:
        return []
    length = week[1] - week[0]
    return range((period[0] - span[1]) // length * length + length, period[1] - span[0], length)


def pieces(span: Span, week: Span | None) -> list[Span]:
    """What one week sees of a span and its repeats. The span's own beginning comes first.

    With no ``week``, nothing repeats.
    """
    if week is None:
        return [span]
    start, left = into(span[0], week), span[1] - span[0]
    found = []
    while left > 0:
        end = min(start + left, week[1])
        found.append((start, end))
        start, left = week[0], left - (end - start)
    return found


def folded(spans: Iterable[Span], week: Span | None) -> list[Span]:
    """The ``pieces`` of all these spans."""
    if week is None:
        return list(spans)
    return [piece for span in spans for piece in pieces(span, week)]


def weekly_lanes(spans: Sequence[Span], week: Span, most: int) -> list[int]:
    """The lane in which each span begins, counted from 0, with ``most`` lanes if they suffice.

    Each keeps to one lane, every week, if a way is found. That cannot always be, as with a span of
    over a week: lanes then swap their numbers at the end of the week.
    """
    starts = sorted({into(start, week) for start, _ in spans})
    crowds = dict(profile((start, end, 1) for start, end in folded(spans, week)))
    for cut in sorted(starts, key=lambda start: crowds.get(start, 0))[:_CUTS_TRIED]:
        lanes = _lanes_for_good(spans, (cut, cut + week[1] - week[0]), most)
        if lanes is not None:
            return lanes
    parts = sorted(
        (piece, rank, order)
        for rank, span in enumerate(spans)
        for order, piece in enumerate(pieces(span, week))
    )
    lanes = [0] * len(spans)
    for (_, rank, order), lane in zip(parts, _rejoined(parts), strict=True):
        if order == 0:
            lanes[rank] = lane
    return lanes


def _rejoined(parts: Sequence[tuple[Span, int, int]]) -> list[int]:
    """Lanes for pieces in order, each given with its span's rank and its own rank in that span.

    Two lanes that are both free at some time can swap all their later pieces. That is done wherever
    it brings a span's first piece into the lane of its second, and parts no other.
    """
    lanes = colour([piece for piece, _, _ in parts])
    places = {(rank, order): place for place, (_, rank, order) in enumerate(parts)}
    pairs = [(places[rank, 0], place) for (rank, order), place in places.items() if order == 1]

    def swapped(first: int, second: int) -> list[int] | None:
        both = {lanes[first]: lanes[second], lanes[second]: lanes[first]}
        busy_until = None
        for place, ((start, end), _, _) in enumerate(parts[: first + 1]):
            if lanes[place] in both:
                if busy_until is not None and busy_until <= start and place > second:
                    return lanes[:place] + [both.get(lane, lane) for lane in lanes[place:]]
                busy_until = end if busy_until is None else max(busy_until, end)
        return None

    for _ in pairs:
        for first, second in pairs:
            if lanes[first] != lanes[second]:
                lanes = swapped(first, second) or lanes
    return lanes


_CUTS_TRIED = 20


def _lanes_for_good(spans: Sequence[Span], week: Span, most: int) -> list[int] | None:
    """Those that cross the week's ends take a lane each, and the others fit in between."""
    lanes = [0] * len(spans)
    free: list[Span] = []
    inside = []
    for rank, span in enumerate(spans):
        start = into(span[0], week)
        end = start + span[1] - span[0]
        if end - start > week[1] - week[0]:
            return None
        if end > week[1]:
            lanes[rank] = len(free)
            free.append((into(end, week), start))
        else:
            inside.append((start, end, rank))
    if len(free) > most:
        return None
    free += [week] * (min(most, len(spans)) - len(free))
    for start, end, rank in sorted(inside):
        fitting = [lane for lane, gap in enumerate(free) if gap[0] <= start and end <= gap[1]]
        if not fitting:
            return None
        # The lane that is needed again soonest is of the least use to later spans.
        lane = min(fitting, key=lambda lane: free[lane][1])
        lanes[rank], free[lane] = lane, (end, free[lane][1])
    return lanes
