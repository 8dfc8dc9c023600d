"""Which train stands where and when, and how full each site is."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate
from math import inf
from typing import NamedTuple

from humpyard.yard.activity import Activity, Berth
from humpyard.yard.clock import Span
from humpyard.yard.parts import DEP, HUMP, PULL, Site, TrainId, centimetres
from humpyard.yard.track_names import fit_on_tracks
from humpyard.yard.yard import Yard


class Stay(NamedTuple):
    """``track`` counts from 1, in the order of the site's named tracks if it has them.

    It is 0 for a train that has no track among those.
    """

    site: str
    start: int
    train: TrainId
    end: int
    track: int = 0
    track_name: str = ""


def find_stays(
    yard: Yard, activities: Iterable[Activity], berths: Sequence[Berth] = ()
) -> tuple[Stay, ...]:
    """Every stay, on the track that ``berths`` gives it, or else on one that is free and fits."""
    stays = unplaced_stays(yard, activities)
    placed: list[Stay] = []
    for site in yard.sites:
        here = [stay for stay in stays if stay.site == site.name]
        spans = [(stay.start, stay.end) for stay in here]
        names = [track.name for track in site.named_tracks]
        if not names:
            tracks = colour(spans)
            names = [f"{site.name}_{rank + 1}" for rank in range(max(tracks, default=-1) + 1)]
        elif given := tracks_given(berths, site):
            ranks = {name: rank for rank, name in enumerate(names)}
            tracks = [ranks.get(given.get(stay.train, ""), -1) for stay in here]
        else:
            needs = [yard.lengths[stay.train] for stay in here]
            tracks = fit_on_tracks(spans, needs, track_lengths(site)) or [-1] * len(here)
        placed += [
            Stay(*stay[:4], track + 1, names[track] if track >= 0 else "")
            for stay, track in zip(here, tracks, strict=True)
        ]
    return tuple(placed)


def unplaced_stays(yard: Yard, activities: Iterable[Activity]) -> list[Stay]:
    """Every stay, by site and start, with no track yet."""
    return sorted(stay for stay in _stays(yard, activities) if stay.start < stay.end)


def tracks_given(berths: Iterable[Berth], site: Site) -> dict[TrainId, str]:
    return {berth.train: berth.track for berth in berths if berth.site == site.name}


def track_lengths(site: Site) -> list[float]:
    """The centimetres of each named track."""
    return [inf if t.length is None else centimetres(t.length) for t in site.named_tracks]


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
    changes: dict[int, int] = defaultdict(int)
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
        elif activity.task.name == first_task.name and activity.task == first_task:
            begun[activity.train] = activity
    for train, hump in humped.items():
        if train in yard.times:
            yield Stay(yard.reception.name, yard.times[train], train, hump.end)
    for train, pull in pulled.items():
        if train in yard.times:
            openers = [humped[feeder] for feeder in yard.feeders[train] if feeder in humped]
            start = min(opener.start for opener in openers or [begun.get(train, pull)])
            if any(wagon.arrival is None for wagon in yard.carried[train]):
                start = min(start, yard.opening)
            yield Stay(yard.formation.name, start, train, pull.end)
            yield Stay(yard.departure.name, pull.start, train, yard.times[train])
    for through in yard.through_trains:
        yield Stay(through.site or "", through.minute, through.id, through.last_minute)
