"""Random events for a planned yard, and the fewest missed wagons after them, by enumeration."""

from dataclasses import replace
from datetime import timedelta
from itertools import product
from random import Random

import humpyard as hy
from humpyard.clock import to_datetime, to_minute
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
        choices += [
            hy.Outage(one.name, start, start + timedelta(hours=1)) for one in yard.machines[3:]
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
    tracks = {
        (stay.site, stay.train): stay.track_name
        for stay in plan.stays
        if stay.start < now
        and (stay.train.direction == "DEP" or yard.times.get(stay.train, now) < now)
    }

    def ways(wagon):
        """Its own train, then the later ones that it may take, or none."""
        is_sorted = not wagon.arrival or (wagon.arrival, yard.machine_task("DEB")) in past
        if is_sorted or not wagon.departure:
            return [wagon]
        later = [
            train.id
            for train in yard.departures
            if train.minute > yard.times[wagon.departure]
            and (
                train.id.number == wagon.departure.number or wagon.destination in train.destinations
            )
        ]
        return [wagon, *(replace(wagon, departure=train) for train in (None, *later))]

    def missed(wagons):
        return sum(wagon.count for wagon in wagons if wagon not in yard.wagons)

    for wagons in sorted(product(*map(ways, yard.wagons)), key=missed):
        if _has_plan(replace(yard, wagons=wagons), plan.grid, past, tracks, now):
            return missed(wagons)
    return None


def _has_plan(yard, grid, past, tracks, now):
    timings = Timings(yard, grid)
    allowed, timings.yard.kept_tracks = timings.allowed, tracks

    def from_now(train, task):
        if (train, task) in past:
            # It lapses if its train now leaves too much later.
            start = past[train, task]
            wait = timings.yard.times[train] - start - timings.yard.minutes[train, task]
            return [start] if task.validity is None or wait <= task.validity else []
        return [start for start in allowed(train, task) if start >= now]

    timings.allowed = from_now
    return timings.exists(yard.formation.tracks)
