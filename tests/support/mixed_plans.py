"""Valid plans with pull-backs: one with crews, and one of a week that repeats."""

from dataclasses import replace
from datetime import time

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Mixed, Shift
from humpyard.yard.trains import weeks_on
from support.mixing import PULL_BACK, one_track_plan, one_track_yard, pull_back, with_mixing
from support.yards import MONDAY, make_yard, roster


def staffed_plan():
    """A pull-back has two tasks, and the arrival has the number of its window."""
    yard = one_track_yard(rosters=[roster()])
    fetch = hy.Task("REP", 0, "fetch", 20, "BOWL")
    plan = one_track_plan(yard)
    (hump,) = (a for a in plan.activities if a.train == pull_back(1))
    work = [a for a in plan.activities if a != hump]
    work += [Activity(hump.train, fetch, hump.start), replace(hump, start=hump.start + 30)]
    old = yard.arrivals[0].id
    new = old._replace(number="1")
    yard = replace(
        yard,
        tasks=[*yard.tasks, fetch],
        trains=[replace(yard.arrivals[0], id=new), *yard.departures],
        wagons=[replace(wagon, arrival=new) for wagon in yard.wagons],
    )
    activities = [
        replace(a, train=new if a.train == old else a.train).done_by(
            [Shift(MONDAY.date(), "crew", 1 if a.start < hump.start + 240 else 2)]
        )
        for a in work
    ]
    return hy.Plan(yard, tuple(activities), 3, mixed=(Mixed("w2", new, pull_back(1)),))


def weekly_at(weekday, clock):
    return hy.weekly(weekday, time.fromisoformat(clock))


def weekly_plan(weeks_more=0):
    """Sunday's train brings two blocks of Wednesday's.

    The far block rides a pull-back on Sunday night, and is delivered by Tuesday's, or by that of
    so many weeks later.
    """
    yard = make_yard(
        {"A1": weekly_at(7, "06:00")}, {"D1": weekly_at(3, "20:00")}, [("A1", "D1")] * 2
    )
    (arrival,), (departure,) = yard.arrivals, yard.departures
    near, far = (replace(wagon, weeks_later=1 + weeks_more, length=20) for wagon in yard.wagons)
    yard = replace(
        yard,
        trains=[arrival, replace(departure, block_order=("near", "far"))],
        wagons=[replace(near, destination="near"), replace(far, destination="far", count=2)],
    )
    yard = with_mixing(yard, ("10:00-12:00", "23:00-01:00"))
    sunday, tuesday = pull_back(2, arrival.time), pull_back(1, weekly_at(2, "10:00"))
    starts = {
        arrival.id: [weekly_at(7, "06:00"), weekly_at(7, "06:30")],
        departure.id: [weekly_at(3, clock) for clock in ("17:00", "17:15", "18:15", "18:30")],
    }
    activities = [
        Activity(train, task, to_minute(start))
        for train in starts
        for task, start in zip(yard.tasks_of(train.direction), starts[train], strict=True)
    ]
    activities.append(Activity(sunday, PULL_BACK, to_minute(weekly_at(8, "00:15"))))
    activities.append(Activity(tuesday, PULL_BACK, to_minute(weekly_at(2, "10:00"))))
    mixed = Mixed("w2", arrival.id, weeks_on(tuesday, 1 + weeks_more))
    return hy.Plan(yard, tuple(activities), mixed=(mixed,))
