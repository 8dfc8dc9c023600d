"""On random yards, ``book`` finds the best of all bookings, each of which is judged separately."""

from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import product
from math import inf

import pytest

import humpyard as hy
from support import brute_force
from support.mixed_yards import mixed_yard, unbooked
from support.random_yards import seeds
from support.solvers import proved


def every_booking(yard):
    def ways(wagon):
        is_open = wagon.destination and not wagon.departure
        serving = [t.id for t in yard.departures if is_open and wagon.destination in t.destinations]
        return [wagon, *(replace(wagon, departure=train) for train in serving)]

    return product(*map(ways, yard.wagons))


def figures(yard, wagons):
    """The wagons left behind, and the dwell."""
    times = {train.id: train.time for train in yard.trains}
    times[None] = datetime.combine(min(times.values()), time())
    waits = (w.count * (times[w.departure] - times[w.arrival]) for w in wagons if w.departure)
    left = sum(wagon.count for wagon in wagons if wagon.destination and not wagon.departure)
    return left, sum(waits, timedelta()) // timedelta(minutes=1)


def compare(yard, has_plan, **options):
    ranked = sorted(every_booking(yard), key=lambda wagons: figures(yard, wagons))
    best = next((wagons for wagons in ranked if has_plan(replace(yard, wagons=wagons))), None)
    booking = hy.book(yard, workers=1, **options)
    if best is None:
        assert booking.status == "infeasible"
        return
    assert (booking.status, booking.dwell_bound) == ("optimal", booking.dwell)
    assert (booking.left_behind, booking.dwell) == figures(yard, best)
    assert figures(yard, booking.yard.wagons) == figures(yard, best)
    assert booking.yard.wagons in ranked
    assert booking.plan.yard == booking.yard
    assert hy.check(booking.plan).valid
    assert booking.plan.peak <= (options.get("max_peak") or booking.plan.peak)


@pytest.mark.parametrize("seed", seeds(12))
def test_the_booking_matches_brute_force(seed):
    yard = mixed_yard(seed, tiny=True, trains=2, slack=70, empty_trains=False)
    # A departure with no feeder could be made up at any hour, which is too much to enumerate.
    fixed = [hy.Wagon(t.id.label, yard.feeders[t.id][0], t.id) for t in yard.departures]
    yard = unbooked(replace(yard, wagons=[*yard.wagons, *fixed]), seed, 2)
    compare(yard, lambda booked: brute_force.Timings(booked, 1).exists(inf))


@pytest.mark.parametrize("seed", seeds(6))
def test_the_booking_matches_gurobi_on_every_booking(seed):
    days, cap = 1 + seed % 2, (None, None, 2)[seed % 3]
    yard = mixed_yard(seed, days=days, trains=5 - days * 3 // 2, disruptions=seed % 4 == 0)

    def has_plan(booked):
        return proved(booked, 2, "bigm", max_peak=cap) is not None

    compare(unbooked(yard, seed, 3), has_plan, max_peak=cap)
