"""Groups of wagons, limits on trains and named tracks, fitted round the witness plan."""

from collections import Counter
from dataclasses import replace
from itertools import cycle, islice
from math import ceil
from random import Random

from humpyard.yard.activity import Berth
from humpyard.yard.parts import PASS, Site, Track, Train
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

# With these a full train stays under 750 m, the usual limit in Europe.
_MOST_WAGONS_A_TRAIN = 36
_WAGON_METRES = (14, 15.5, 18, 20)
_THROUGH_METRES = (300, 700)
_LARGEST_GROUP = 12
_LIMIT_STEP_METRES = 50
_TRACK_METRES = (350, 550, 750)


def with_lengths(yard: Yard, random: Random) -> Yard:
    """Each row becomes a group. Each departure may take a little more than its longest run."""
    wagons = []
    for wagon in yard.wagons:
        rows = max(len(yard.carried[train]) for train in (wagon.arrival, wagon.departure) if train)
        count = random.randint(1, max(1, min(_LARGEST_GROUP, _MOST_WAGONS_A_TRAIN // rows)))
        wagons.append(replace(wagon, count=count, length=count * random.choice(_WAGON_METRES)))
    yard = replace(yard, wagons=tuple(wagons))
    limits: Counter[str] = Counter()
    for train in yard.departures:
        steps = yard.lengths[train.id] // (100 * _LIMIT_STEP_METRES) + 1
        limits[train.id.number] = max(limits[train.id.number], steps * _LIMIT_STEP_METRES)

    def measured(train: Train) -> Train:
        if train.id.direction == PASS:
            return replace(train, length=random.randrange(*_THROUGH_METRES, 10))
        return replace(train, max_length=limits.get(train.id.number))

    return replace(yard, trains=tuple(map(measured, yard.trains)))


def with_named_tracks(plan: Plan) -> Plan:
    """Name every track, and make each as long as the trains that the plan puts on it."""
    fitted = [_fit_site(plan, site) for site in plan.yard.sites]
    yard = replace(plan.yard, sites=tuple(site for site, _ in fitted))
    return replace(plan, yard=yard, berths=tuple(berth for _, found in fitted for berth in found))


def _fit_site(plan: Plan, site: Site) -> tuple[Site, list[Berth]]:
    """A train takes the shortest free track that fits, or else lengthens the longest free one."""
    metres = sorted(islice(cycle(_TRACK_METRES[::-1]), site.tracks), reverse=True)
    names = [f"{site.name[0]}{number}" for number in range(1, site.tracks + 1)]
    busy_until: dict[int, int] = {}
    berths = []
    for stay in (stay for stay in plan.stays if stay.site == site.name):
        need = ceil(plan.yard.lengths[stay.train] / 100 / _LIMIT_STEP_METRES) * _LIMIT_STEP_METRES
        free = [track for track in range(site.tracks) if busy_until.get(track, 0) <= stay.start]
        if fitting := [track for track in free if metres[track] >= need]:
            track = min(fitting, key=metres.__getitem__)
        else:
            track = max(free, key=metres.__getitem__)
            metres[track] = next((usual for usual in _TRACK_METRES if usual >= need), need)
        busy_until[track] = stay.end
        berths.append(Berth(site.name, stay.train, names[track]))
    return replace(site, named_tracks=tuple(map(Track, names, metres))), berths
