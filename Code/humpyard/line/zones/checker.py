"""Check a rescheduled timetable, and count its cost."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from humpyard.line.zones.steps import Step, Times, Traffic, ZoneRules


class _Stay(NamedTuple):
    step: Step
    arrival: int
    departure: int
    next_zone: str | None


def total_delay(traffic: Traffic, rules: ZoneRules, times: Times) -> int:
    total = 0
    for index, (arrival, departure) in times.items():
        step = traffic.steps[index]
        by_arrival = rules.objective == "arrival"
        late = arrival - step.min_arrival if by_arrival else departure - step.min_departure
        total += step.weight * late
    return total


def violations(traffic: Traffic, rules: ZoneRules, times: Times) -> list[str]:
    found = list(_one_itinerary(traffic, times))
    runs: dict[str, list[_Stay]] = defaultdict(list)
    zones: dict[str, list[_Stay]] = defaultdict(list)
    for index in sorted(times, reverse=True):
        step = traffic.steps[index]
        run = runs[step.train]
        run.insert(0, _Stay(step, *times[index], run[0].step.zone if run else None))
        zones[step.zone].insert(0, run[0])
    for run in runs.values():
        found += [*_own_times(run), *_continuous(run, rules)]
    for stays in zones.values():
        found += [*_no_collision(stays), *_setup_time(stays, rules.setup)]
        found += _no_overtaking(stays) if rules.keep_order else ()
    return [*found, *_no_swap(list(runs.values()))]


def _one_itinerary(traffic: Traffic, times: Times) -> Iterator[str]:
    for train, legs in traffic.routes.items():
        for leg in legs:
            run = [index for itinerary in leg for index in itinerary if index in times]
            if run not in leg:
                zone = traffic.steps[leg[0][0]].zone
                yield f"route: {train} does not run exactly one whole itinerary from {zone}"


def _own_times(run: list[_Stay]) -> Iterator[str]:
    for step, arrival, departure, _ in run:
        if arrival < step.min_arrival or departure < step.min_departure:
            yield f"early: {step.train} is ahead of its timetable in {step.zone}"
        spent = departure - arrival
        if spent < step.min_duration or (step.fixed and spent > step.min_duration):
            yield f"duration: {step.train} spends {spent} s in {step.zone}, not {step.min_duration}"


def _continuous(run: list[_Stay], rules: ZoneRules) -> Iterator[str]:
    train = run[0].step.train
    if not rules.free_start and run[0].arrival != run[0].step.min_arrival:
        yield f"start: {train} starts at {run[0].arrival}, not {run[0].step.min_arrival}"
    for left, entered in pairwise(run):
        if entered.arrival != left.departure - entered.step.overlap:
            yield f"continuity: {train} is out of step from {left.step.zone} to {entered.step.zone}"


def _no_collision(stays: list[_Stay]) -> Iterator[str]:
    present: list[_Stay] = []
    for stay in sorted(stays, key=lambda stay: stay.arrival):
        train, zone = stay.step.train, stay.step.zone
        present = [earlier for earlier in present if stay.arrival < earlier.departure]
        for earlier in present:
            if earlier.arrival < stay.departure and earlier.step.train != train:
                yield f"collision: {earlier.step.train} and {train} are both in {zone}"
        present.append(stay)


def _setup_time(stays: list[_Stay], setup: int) -> Iterator[str]:
    in_order = sorted(stays, key=lambda stay: stay.arrival + stay.departure)
    for ahead, behind in pairwise(in_order):
        diverge = ahead.next_zone and behind.next_zone and ahead.next_zone != behind.next_zone
        leader, follower = ahead.step.train, behind.step.train
        pause = behind.arrival - ahead.departure
        if diverge and leader != follower and 0 <= pause < setup:
            yield f"setup: {follower} enters {ahead.step.zone} only {pause} s after {leader}"


def _no_overtaking(stays: list[_Stay]) -> Iterator[str]:
    arrived: list[Step] = []
    # Of trains that arrive at once, one that is due later has overtaken.
    for step, *_ in sorted(stays, key=lambda stay: (stay.arrival, -stay.step.min_arrival)):
        due_later = bisect_right(arrived, step.min_arrival, key=lambda step: step.min_arrival)
        for overtaker in arrived[due_later:]:
            if overtaker.train != step.train:
                yield f"order: {overtaker.train} overtakes {step.train} in {step.zone}"
        arrived.insert(due_later, step)


def _no_swap(runs: list[list[_Stay]]) -> Iterator[str]:
    crossed: dict[tuple[str, str, int], set[str]] = defaultdict(set)
    for run in runs:
        for left, entered in pairwise(run):
            train, here, there = left.step.train, left.step.zone, entered.step.zone
            if left.departure == entered.arrival and here != there:
                for other in sorted(crossed[there, here, left.departure] - {train}):
                    yield f"swap: {train} and {other} pass through each other at {here}, {there}"
                crossed[here, there, left.departure].add(train)
