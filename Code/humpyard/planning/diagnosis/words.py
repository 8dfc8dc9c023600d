"""Turns of phrase that the explanations share."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from humpyard.clock import Span, day_of, show, show_span, to_datetime
from humpyard.intervals import Load, overloads
from humpyard.scheduling.parts import Resource
from humpyard.scheduling.problem import Problem
from humpyard.yard.parts import ARR, PASS, TrainId, Wagon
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
    if train.direction == PASS:
        stay = show_span(yard.times[train], yard.by_id[train].last_minute)
        return f"{train.number} (through from {stay})"
    way = "in" if train.direction == ARR else "out"
    return f"{train.number} ({way} at {clock(yard.times[train], today)})"


def named(yard: Yard, wagon: Wagon) -> str:
    group = f"wagon {wagon.id}" if wagon.count == 1 else f"group {wagon.id} ({wagon.count} wagons)"
    return f"{group} of {timed(yard, wagon.arrival) if wagon.arrival else 'the stock'}"


def traffic(yard: Yard) -> Iterator[str]:
    """A line for each departure, with its feeders, and for each arrival that feeds none."""
    feeding = {wagon.arrival for wagon in yard.wagons if wagon.departure}
    for train in yard.times:
        feeders = sorted(yard.feeders.get(train, ()), key=yard.times.__getitem__)
        sources = [timed(yard, feeder) for feeder in feeders]
        sources += ["the stock"] * any(wagon.arrival is None for wagon in yard.carried[train])
        length = f", {yard.lengths[train] / 100:g} m," if yard.lengths[train] else ""
        if sources:
            yield f"{timed(yard, train)}{length} takes wagons from {listed(sources)}"
        elif train not in feeding:
            yield f"{timed(yard, train)}{length.rstrip(',')}"


# When a conflict happens.


def place_in(problem: Problem, wider: Problem) -> Problem | None:
    """An excerpt's problem, in the windows that the whole yard leaves it if it leaves any."""
    limits = {
        job: wider.windows[same]
        for train, chain in problem.chain.items()
        for job, same in zip(chain, wider.chain[train], strict=True)
    }
    return next((p for p in (problem.narrowed(limits), problem) if not p.impossible), None)


def extent(problem: Problem, jobs: list[int]) -> Span:
    """The period in which these jobs must be done."""
    ends = [problem.windows[job][1] + problem.jobs[job].duration for job in jobs]
    return min(problem.windows[job][0] for job in jobs), max(ends)


def surely_crowded(
    problem: Problem, site: Resource, room: int, lost: Sequence[Load]
) -> Span | None:
    """The first period all through which the site is over its room, however the work is timed."""
    over = overloads([use.surely(problem.window) for use in site.uses], room, lost)
    return over[0] if over else None


def maybe_crowded(problem: Problem, site: Resource, room: int, lost: Sequence[Load]) -> Span | None:
    """The period outside which the site cannot come to be over its room."""
    if not (over := overloads([use.possibly(problem.window) for use in site.uses], room, lost)):
        return None
    # A site only overflows when a train comes or a track goes.
    rises = [use.begins(problem.window)[1] for use in site.uses] + [start for start, _, _ in lost]
    return over[0][0], max(over[0][0] + 1, min(over[-1][1], max(rises)))
