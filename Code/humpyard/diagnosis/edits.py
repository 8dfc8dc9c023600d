"""Changes to a yard, as data and in words."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from humpyard.diagnosis.findings import Edit, Repair
from humpyard.diagnosis.words import clock, count, named, sentence, timed
from humpyard.yard.checker import checked
from humpyard.yard.clock import day_of, to_datetime
from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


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
