"""Turns of phrase that the explanations share."""

from collections.abc import Iterable, Iterator
from datetime import date

from humpyard.yard.clock import day_of, show, to_datetime
from humpyard.yard.parts import ARR, TrainId
from humpyard.yard.yard import Yard

_MOST_LISTED = 12


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: Iterable[str]) -> str:
    words = list(items)
    if len(words) > _MOST_LISTED:
        words[_MOST_LISTED - 1 :] = [f"{len(words) - _MOST_LISTED + 1} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def sentence(text: str) -> str:
    """``text`` must begin with a word of ours, not with a user's name for something."""
    return f"{text[0].upper()}{text[1:]}."


def clock(minute: int, today: date | None = None) -> str:
    """The date is left out if it is ``today``."""
    return f"{to_datetime(minute):%H:%M}" if day_of(minute) == today else show(minute)


def timed(yard: Yard, train: TrainId, today: date | None = None) -> str:
    way = "in" if train.direction == ARR else "out"
    return f"{train.number} ({way} at {clock(yard.times[train], today)})"


def traffic(yard: Yard) -> Iterator[str]:
    """A line for each departure, with its feeders, and for each arrival that feeds none."""
    feeding = {wagon.arrival for wagon in yard.wagons}
    for train in yard.times:
        if feeders := sorted(yard.feeders.get(train, ()), key=yard.times.__getitem__):
            sources = listed(timed(yard, feeder) for feeder in feeders)
            yield f"{timed(yard, train)} takes wagons from {sources}"
        elif train not in feeding:
            yield timed(yard, train)
