"""Connections that are too short even with the yard to themselves."""

from functools import cache
from typing import NamedTuple

from humpyard.problem.problem import Problem
from humpyard.yard.clock import Span
from humpyard.yard.parts import TrainId, Wagon


class Tight(NamedTuple):
    """``path`` is each job at its earliest, as (job, waits from, starts); it may stop short."""

    arrival: TrainId
    departure: TrainId
    wagons: tuple[Wagon, ...]
    path: tuple[tuple[int, Span], ...]
    ready: int | None
    """When the departure could leave at the earliest; None if not within the horizon."""


def tight_connections(problem: Problem) -> list[Tight]:
    """In order of departure."""
    yard = problem.yard

    @cache
    def earliest(arrival: TrainId, departure: TrainId) -> Tight:
        inbound = range(problem.chain[arrival].start, problem.unloading[arrival] + 1)
        minute, path = yard.times[arrival], []
        for job in (*inbound, *problem.chain[departure]):
            start = problem.jobs[job].calendar.at_or_after(minute)
            if start > problem.horizon[1]:
                path.append((job, (minute, problem.horizon[1])))
                return Tight(arrival, departure, (), tuple(path), None)
            path.append((job, (minute, start)))
            minute = start + problem.jobs[job].duration
        return Tight(arrival, departure, (), tuple(path), minute)

    late: dict[Tight, list[Wagon]] = {}
    for wagon in yard.wagons:
        if wagon.arrival is None or wagon.departure is None:
            continue
        way = earliest(wagon.arrival, wagon.departure)
        if way.ready is None or way.ready > yard.times[wagon.departure]:
            late.setdefault(way, []).append(wagon)
    found = [way._replace(wagons=tuple(wagons)) for way, wagons in late.items()]
    return sorted(found, key=lambda tight: yard.times[tight.departure])
