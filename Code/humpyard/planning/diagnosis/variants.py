"""Variants of a yard: fewer trains, fewer wagons, later departures."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import NamedTuple

from humpyard.clock import DAY, day_of, to_datetime
from humpyard.planning.diagnosis.findings import Edit, Repair
from humpyard.planning.diagnosis.words import clock, count, named, sentence, timed
from humpyard.scheduling.parts import least_walks
from humpyard.yard.changes import with_track_count
from humpyard.yard.checker import checked
from humpyard.yard.parts import TrainId, Wagon, Walk
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


@dataclass(frozen=True, repr=False)
class Excerpt(Yard):
    """Some of a yard's trains. If they have no plan, the whole yard has none."""

    until: int = field(kw_only=True)
    since: int = field(kw_only=True)
    with_wagons_removed: frozenset[TrainId] = field(kw_only=True)
    """The departures that have lost wagons with the trains left out."""

    def __post_init__(self) -> None:
        """The parts come from a yard, so they are in order and need no checking."""

    @property
    def opening(self) -> int:
        return self.since

    @property
    def last_minute(self) -> int:
        # Taking the last trains out must not leave less time to hump the others.
        return max(self.until, self.trains[-1].minute + DAY)


def excerpt(yard: Yard, trains: Container[TrainId]) -> Excerpt:
    """These trains, with their stock and the wagons that go from one of them to another."""
    present = [w for w in yard.wagons if (w.arrival or w.departure) in trains]
    leaving = {wagon for wagon in present if wagon.departure in trains}
    lost = {w.departure for w in yard.wagons if w.departure in trains and w not in leaving}
    kept = tuple(train for train in yard.trains if train.id in trains)
    return Excerpt(
        yard.sites,
        yard.machines,
        yard.tasks,
        kept,
        _leaving_only(yard, present, leaving.__contains__),
        yard.rosters,
        walks=yard.walks if len(kept) == len(yard.trains) else _least_walks(yard),
        disruptions=yard.disruptions,
        until=yard.last_minute,
        since=yard.opening,
        with_wagons_removed=departures_with_wagons_removed(yard).union(filter(None, lost)),
    )


def _least_walks(yard: Yard) -> tuple[Walk, ...]:
    """A task on a train that is left out may have been an agent's short cut between two sites."""
    by_length = sorted(yard.tasks, key=lambda task: -task.duration)
    shortest = {task.site: task.duration for task in by_length if task.agents}
    least = least_walks(yard.walk_minutes, shortest) if yard.walks else {}
    return tuple(Walk(*pair, minutes) for pair, minutes in least.items() if pair[0] < pair[1])


def ample_agents(yard: Yard) -> int:
    """So many that no agent need do two tasks."""
    return len(yard.trains) * sum(task.agents for task in yard.tasks)


def departures_with_wagons_removed(yard: Yard) -> frozenset[TrainId]:
    return yard.with_wagons_removed if isinstance(yard, Excerpt) else frozenset()


def without_wagons(yard: Yard, wagons: Container[Wagon]) -> Yard:
    """The yard in which these wagons miss their trains."""
    return replace(yard, wagons=_leaving_only(yard, yard.wagons, lambda w: w not in wagons))


def _leaving_only(
    yard: Yard, wagons: Iterable[Wagon], leaves: Callable[[Wagon], bool]
) -> tuple[Wagon, ...]:
    """The others stay in the yard, or are dropped if their arrival is no different without them."""
    counted = any(task.minutes_per_wagon for task in yard.tasks)
    return tuple(
        wagon if leaves(wagon) else replace(wagon, departure=None)
        for wagon in wagons
        if leaves(wagon) or (wagon.arrival and (counted or wagon.length))
    )


def delayed(yard: Yard, minutes: Mapping[TrainId, int]) -> Yard:
    trains = [
        replace(train, time=train.time + timedelta(minutes=minutes.get(train.id, 0)))
        for train in yard.trains
    ]
    return replace(yard, trains=tuple(sorted(trains, key=lambda train: (train.time, train.id))))


def with_tracks(yard: Yard, tracks: Mapping[str, int]) -> Yard:
    sites = [with_track_count(site, tracks.get(site.name, site.tracks)) for site in yard.sites]
    return replace(yard, sites=tuple(sites))


def with_agents(yard: Yard, agents: Mapping[str, int]) -> Yard:
    rosters = [replace(r, agents=agents.get(r.name, r.agents)) for r in yard.rosters]
    return replace(yard, rosters=tuple(rosters))


# Changes to a yard, as data and in words.


class Worded(NamedTuple):
    edit: Edit
    words: str


def repair(changes: list[Worded], smallest: bool, plan: Plan, max_peak: int | None) -> Repair:
    message = sentence(changes[0].words)
    if len(changes) > 1:
        lines = (sentence(change.words) for change in changes)
        message = "\n".join([f"Make these {len(changes)} changes together:", *lines])
    return Repair(message, tuple(edit for edit, _ in changes), smallest, checked(plan), max_peak)


def delays(yard: Yard, minutes: Mapping[TrainId, int]) -> list[Worded]:
    changes = []
    for train, booked in yard.times.items():
        if late := minutes.get(train):
            times = (to_datetime(minute).isoformat() for minute in (booked, booked + late))
            then = clock(booked + late, day_of(booked))
            words = f"let {timed(yard, train)} leave {count(late, 'minute')} later, at {then}"
            changes.append(Worded(Edit("delay", train.label, *times), words))
    return changes


def misses(yard: Yard, wagons: Iterable[Wagon]) -> list[Worded]:
    booked = [(yard.times[w.departure], w.id, w.departure, w) for w in wagons if w.departure]
    return [
        Worded(
            Edit("wagons", wagon.id, departure.label, None),
            f"let {named(yard, wagon)} miss {timed(yard, departure)}",
        )
        for _, _, departure, wagon in sorted(booked, key=lambda row: row[:2])
    ]


def increase(kind: str, name: str, before: int, after: int) -> Worded:
    """``kind`` is tracks, agents, units or max_peak."""
    words = {
        "tracks": f"give {name} {count(after, 'track')} instead of {before}",
        "agents": f"give roster {name} {count(after, 'agent')} a day instead of {before}",
        "units": f"give machine {name} {count(after, 'unit')} instead of {before}",
        "max_peak": f"allow a peak of {after} instead of {before}",
    }
    return Worded(Edit(kind, name, before, after), words[kind])


def longer_track(site: str, track: str, before: float, after: int) -> Worded:
    words = f"lengthen track {track} of {site} from {before:g} to {after} m"
    return Worded(Edit("length", f"{site}/{track}", before, after), words)


def longer_train(label: str, before: float, after: int) -> Worded:
    words = f"let {label} take {after} m instead of {before:g}"
    return Worded(Edit("max_length", label, before, after), words)


def training(roster: str, site: str) -> Worded:
    return Worded(Edit("training", roster, None, site), f"let roster {roster} work on {site}")
