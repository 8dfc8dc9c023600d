"""Random events for a planned yard, and the fewest missed wagons after them, by enumeration."""

from dataclasses import replace
from datetime import timedelta
from itertools import combinations
from random import Random

import humpyard as hy
from humpyard.yard.clock import to_datetime, to_minute
from support.brute_force import Timings


def random_events(plan, seed):
    """A time early in the plan, and one to three events after it. They may contradict the past."""
    random, yard = Random(seed), plan.yard
    starts = [one.start for one in plan.activities if one.start >= yard.trains[0].minute]
    now = to_datetime(random.choice(starts[: len(starts) // 2 + 1]) - random.choice((0, 0, 20, 90)))

    def later(moment, least, most):
        return moment + timedelta(minutes=random.randint(least, most))

    def event():
        arrival = random.choice([one for one in yard.arrivals if one.time >= now] or yard.arrivals)
        departure, site, start = (
            random.choice(yard.departures),
            random.choice(yard.sites),
            later(now, 0, 90),
        )
        choices = [
            hy.LateArrival(arrival.id, later(arrival.time, 5, 90)),
            hy.LateArrival(arrival.id, later(arrival.time, 30, 240)),
            hy.CancelledArrival(arrival.id),
            hy.MovedDeparture(departure.id, later(departure.time, -70, 60)),
            hy.Outage(
                random.choice(("DEB", "DEB", "FOR", "DEG", site.name)), start, later(start, 15, 150)
            ),
            hy.TracksLost(site.name, random.randint(1, site.tracks), start, later(start, 30, 200)),
        ]
        if plan.milestone == 3:
            shift = random.choice(list(plan.by_shift))
            choices += [
                hy.AgentAbsent(shift.roster, shift.day, one) for one in (None, shift.number)
            ]
        return random.choice(choices)

    return now, [event() for _ in range(random.randint(1, 3))]


def fewest_missed(plan, now, events):
    """Without crews. None if no plan survives. A wagon that is humped stays with its train."""
    yard, now = hy.apply_events(plan.yard, events), to_minute(now)
    past = {(one.train, one.task): one.start for one in plan.activities if one.start < now}
    waiting = [one for one in yard.wagons if (one.arrival, yard.machine_task("DEB")) not in past]
    for count in range(len(waiting) + 1):
        for missed in combinations(waiting, count):
            served = replace(yard, wagons=[one for one in yard.wagons if one not in missed])
            if _has_plan(served, plan.grid, past, now):
                return count
    return None


def _has_plan(yard, grid, past, now):
    timings = Timings(yard, grid)
    allowed = timings.allowed

    def from_now(train, task):
        if (train, task) in past:
            return [past[train, task]]
        return [start for start in allowed(train, task) if start >= now]

    timings.allowed = from_now
    return timings.exists(yard.formation.tracks)
