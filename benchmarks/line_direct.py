"""The timetable's direct encoding, as first published: the baseline for the package's own.

It has a clause for every pair of places, a clause for every set of trains that would overfill a
station, and a variable for every train, pair of stations and pair of slots.
"""

from itertools import combinations, count, permutations, product

from humpyard.line.timetabling.network import Segment, Station, TimetabledRun


class DirectEncoding:
    def __init__(self, network, service):
        self.network, self.service = network, service
        self.trains, self.slots = range(service.slow + service.fast), range(service.slots)
        self.numbers = count(1)
        keys = product(self.trains, self.slots, network.places)
        self.at = dict(zip(keys, self.numbers, strict=False))
        self.clauses = [*self.running(), *self.capacities(), *self.journeys()]
        self.variables = next(self.numbers) - 1

    def runs(self, true):
        places = self.network.places
        return [
            TimetabledRun(
                str(train),
                train >= self.service.slow,
                [
                    place
                    for slot in self.slots
                    for place in places
                    if self.at[train, slot, place] in true
                ],
            )
            for train in self.trains
        ]

    def running(self):
        at, network, service = self.at, self.network, self.service
        stations = {station.name: station for station in network.stations}
        for train, slot in product(self.trains, self.slots):
            now = [at[train, slot, place] for place in network.places]
            yield now
            yield from ([-one, -other] for one, other in combinations(now, 2))
            for place in network.places if slot else ():
                was, still = at[train, slot - 1, place], at[train, slot, place]
                station = place if isinstance(place, Station) else stations[place.end]
                exits = [
                    at[train, slot, way] for way in network.segments if way.start == station.name
                ]
                yield [-was, *dict.fromkeys([still, at[train, slot, station], *exits])]
                if isinstance(place, Segment) and (station.big or train < service.slow):
                    yield from ([-was, -onward] for onward in exits)
                least = place.time if isinstance(place, Segment) else service.dwell
                for later in self.slots[slot + 1 : slot + least]:
                    yield [was, -still, at[train, later, place]]

    def capacities(self):
        for place, slot in product(self.network.places, self.slots):
            for crowd in combinations(self.trains, getattr(place, "capacity", 1) + 1):
                yield [-self.at[train, slot, place] for train in crowd]

    def journeys(self):
        for origin, goal in permutations(self.network.stations, 2):
            trips = {}
            for train, (start, end) in product(self.trains, combinations(self.slots, 2)):
                trips[train, start, end] = trip = next(self.numbers)
                leaves, arrives = self.at[train, start, origin], self.at[train, end, goal]
                yield from ([-trip, leaves], [-trip, arrives], [-leaves, -arrives, trip])
            for window in self.service.windows:
                yield [
                    trips[train, start, end]
                    for train, start in product(self.trains, window)
                    for end in self.slots[start + 1 : start + self.service.journey + 1]
                ]
