"""Variants of a yard: fewer trains, fewer wagons, later departures."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta

from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.yard import Yard


@dataclass(frozen=True, repr=False)
class Excerpt(Yard):
    """Some of a yard's trains. If they have no plan, the whole yard has none."""

    until: int = field(kw_only=True)

    def __post_init__(self) -> None:
        """The parts come from a yard, so they are in order and need no checking."""

    @property
    def last_minute(self) -> int:
        # Taking the last trains out must not leave less time to hump the others.
        return max(self.until, super().last_minute)


def excerpt(yard: Yard, trains: Container[TrainId]) -> Excerpt:
    """These trains, and the wagons that go from one of them to another."""
    return Excerpt(
        yard.sites,
        yard.machines,
        yard.tasks,
        tuple(train for train in yard.trains if train.id in trains),
        tuple(w for w in yard.wagons if w.arrival in trains and w.departure in trains),
        yard.rosters,
        disruptions=yard.disruptions,
        until=yard.last_minute,
    )


def without_wagons(yard: Yard, wagons: Container[Wagon]) -> Yard:
    return replace(yard, wagons=tuple(wagon for wagon in yard.wagons if wagon not in wagons))


def delayed(yard: Yard, minutes: Mapping[TrainId, int]) -> Yard:
    trains = [
        replace(train, time=train.time + timedelta(minutes=minutes.get(train.id, 0)))
        for train in yard.trains
    ]
    return replace(yard, trains=tuple(sorted(trains, key=lambda train: (train.time, train.id))))


def with_tracks(yard: Yard, tracks: Mapping[str, int]) -> Yard:
    sites = [replace(site, tracks=tracks.get(site.name, site.tracks)) for site in yard.sites]
    return replace(yard, sites=tuple(sites))


def with_agents(yard: Yard, agents: Mapping[str, int]) -> Yard:
    rosters = [replace(r, agents=agents.get(r.name, r.agents)) for r in yard.rosters]
    return replace(yard, rosters=tuple(rosters))
