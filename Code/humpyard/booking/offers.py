"""The trains that each unbooked wagon could take, what a booking costs, and why one is left."""

from dataclasses import replace
from typing import NamedTuple

from humpyard.diagnosis.words import count, listed, named, sentence, timed
from humpyard.problem.calendar import NEVER
from humpyard.problem.rules import Rules
from humpyard.problem.translate import Rides, translate
from humpyard.yard.parts import TrainId, Wagon, centimetres
from humpyard.yard.stays import track_lengths
from humpyard.yard.yard import Yard


class Cost(NamedTuple):
    """The objectives, in rank."""

    left_behind: int
    dwell: int


class Offers:
    """``trains`` gives each unbooked wagon the departures that it could take if it were alone."""

    def __init__(self, yard: Yard, rules: Rules) -> None:
        self.yard = yard
        self._serving = {
            wagon: yard.serving.get(wagon.destination or "", []) for wagon in yard.unbooked
        }
        problem = translate(yard, rules, offers=self._serving)
        self.horizon = problem.horizon
        self._in_time: dict[Wagon, list[TrainId]] = {}
        for wagon, trains in self._serving.items():
            job = problem.unloading[wagon.arrival]
            ready = problem.windows[job][0] + problem.jobs[job].duration
            self._in_time[wagon] = [
                t for t in trains if ready <= problem.windows[problem.chain[t][0]][1]
            ]
        self.trains = {
            wagon: [train for train in trains if self._has_room(yard, train, wagon)]
            for wagon, trains in self._in_time.items()
        }
        self.booked_dwell = sum(self.dwell(wagon, wagon.departure) for wagon in yard.wagons)
        """That of the wagons that already have a train."""

    def comes(self, wagon: Wagon) -> int:
        return self.yard.times[wagon.arrival] if wagon.arrival else self.yard.opening

    def dwell(self, wagon: Wagon, train: TrainId | None) -> int:
        return wagon.count * (self.yard.times[train] - self.comes(wagon)) if train else 0

    def cost(self, rides: Rides) -> Cost:
        """``rides`` has every unbooked wagon."""
        left = sum(wagon.count for wagon, train in rides.items() if train is None)
        return Cost(left, self.booked_dwell + sum(self.dwell(*ride) for ride in rides.items()))

    def least_dwell(self, left_behind: int) -> int:
        """A bound: each wagon takes its first train, but for so many of the longest waits."""
        spared = left_behind - sum(
            wagon.count for wagon, trains in self.trains.items() if not trains
        )
        waits = [
            (self.dwell(w, trains[0]) // w.count, w.count)
            for w, trains in self.trains.items()
            if trains
        ]
        total = self.booked_dwell
        for minutes, wagons in sorted(waits, reverse=True):
            total += minutes * max(0, wagons - spared)
            spared = max(0, spared - wagons)
        return total

    def booked(self, rides: Rides) -> Yard:
        wagons = [replace(w, departure=rides[w]) if w in rides else w for w in self.yard.wagons]
        return replace(self.yard, wagons=tuple(wagons))

    def why_left(self, wagon: Wagon, booked: Yard, is_proved: bool) -> str:
        yard, serving, in_time = self.yard, self._serving[wagon], self._in_time[wagon]
        roomy = [train for train in in_time if self._has_room(booked, train, wagon)]
        if not serving:
            why = f"no departure serves {wagon.destination}"
        elif not in_time:
            last = timed(yard, serving[-1])
            why = f"the last departure for {wagon.destination}, {last}, leaves too soon"
        elif not roomy:
            trains = listed(
                f"{timed(yard, t)} has {self._room(booked, t) / 100:g} m left" for t in in_time
            )
            why = (
                f"it is {wagon.length:g} m long, and no train that it could make has room: {trains}"
            )
        elif is_proved:
            trains = (
                f"{count(len(roomy), 'train')} would have room, the first {timed(yard, roomy[0])}"
            )
            why = f"{trains}, but tracks and machines could take it only in place of others"
        else:
            why = "the search stopped before finding it a place; a longer one might"
        return sentence(f"{named(yard, wagon)} is left behind: {why}")

    def _has_room(self, yard: Yard, train: TrainId, wagon: Wagon) -> bool:
        return centimetres(wagon.length) <= self._room(yard, train)

    def _room(self, yard: Yard, train: TrainId) -> float:
        """The centimetres that a departure can still take, by its limit and the longest tracks."""
        most = yard.by_id[train].max_length
        limits = [
            max(track_lengths(site), default=NEVER) for site in (yard.formation, yard.departure)
        ]
        return min(centimetres(most) if most else NEVER, *limits) - yard.lengths[train]
