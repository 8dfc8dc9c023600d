"""Check a timetable against the rules of the service."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from humpyard.line.sat.network import Network, Place, Run, Segment, Service, Station


def violations(network: Network, service: Service, runs: Sequence[Run]) -> list[str]:
    if found := list(_fleet(network, service, runs)):
        return found
    for run in runs:
        found += [*_moves(network, run), *_stays(service, run)]
    return [*found, *_capacities(runs), *_journeys(network, service, runs)]


def label(place: Place) -> str:
    return place.name if isinstance(place, Station) else f"{place.start} > {place.end}"


def _fleet(network: Network, service: Service, runs: Sequence[Run]) -> Iterator[str]:
    fast = sum(run.fast for run in runs)
    if (len(runs) - fast, fast) != (service.slow, service.fast):
        yield f"fleet: there are {len(runs) - fast} slow and {fast} fast trains"
    for run in runs:
        if len(run.places) != service.slots or not set(run.places) <= set(network.places):
            yield f"place: {run.train} is not somewhere on the map in every slot"


def _moves(network: Network, run: Run) -> Iterator[str]:
    small = {station.name for station in network.stations if not station.big}
    for slot, (here, there) in enumerate(pairwise(run.places), 1):
        leaves = here.name if isinstance(here, Station) else here.end
        enters = there.name if isinstance(there, Station) else there.start
        if here != there and leaves != enters:
            yield f"move: {run.train} jumps from {label(here)} to {label(there)} in slot {slot}"
        elif here != there and type(here) is type(there) and not (run.fast and leaves in small):
            yield f"stop: {run.train} passes {leaves} in slot {slot}"


def _stays(service: Service, run: Run) -> Iterator[str]:
    start = 0
    for place, slots in groupby(run.places):
        length = len(list(slots))
        least = place.time if isinstance(place, Segment) else service.dwell
        where = f"{run.train} is at {label(place)} for {length} slots from slot {start}"
        if length < least and start > 0 and start + length < service.slots:
            yield f"minimum: {where}"
        if service.max_delay and isinstance(place, Segment) and length > 2 * least:
            yield f"delay: {where}"
        start += length


def _capacities(runs: Sequence[Run]) -> Iterator[str]:
    held = Counter(spot for run in runs for spot in enumerate(run.places))
    for (slot, place), trains in held.items():
        if trains > (place.capacity if isinstance(place, Station) else 1):
            yield f"capacity: {trains} trains are at {label(place)} in slot {slot}"


def _journeys(network: Network, service: Service, runs: Sequence[Run]) -> Iterator[str]:
    for origin in network.stations:
        reached = [_reached(service, runs, origin, slot) for slot in range(service.slots)]
        for window in service.windows:
            for goal in network.stations:
                if goal != origin and not any(goal in reached[slot] for slot in window):
                    slots = f"slots {window[0]} to {window[-1]}"
                    yield f"service: no journey from {origin.name} to {goal.name} starts in {slots}"


def _reached(service: Service, runs: Sequence[Run], origin: Station, start: int) -> set[Place]:
    """Where a passenger who boards at the origin in this slot can get to in time."""
    end = min(service.slots, start + service.journey + 1)
    soonest: dict[Place, int] = {}
    boardings = [(run, start) for run in runs if run.places[start] == origin]
    for _ in range(min(service.changes + 1, service.journey)):
        for run, boarded in boardings:
            for slot in range(boarded + 1, end):
                place = run.places[slot]
                if isinstance(place, Station) and place != run.places[boarded]:
                    soonest[place] = min(slot, soonest.get(place, end))
        boardings = [
            (run, slot)
            for run in runs
            for slot in range(start, end)
            if soonest.get(run.places[slot], end) < slot
        ]
    return set(soonest)
