"""Small yards that must mix wagons, and a valid plan for one of them."""

from dataclasses import replace
from datetime import time

from humpyard import Cycle, Plan, PullBackWindows, Task
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Mixed
from humpyard.yard.parts import TrainId
from support.yards import MONDAY, at, make_yard

PULL_BACK = Task("REP", 1, "pull back", 30, "BOWL", "DEB")


def with_mixing(yard, windows=("10:00-12:00", "14:00-16:00"), length=None, tasks=(PULL_BACK,)):
    hours = tuple(Cycle(*map(time.fromisoformat, window.split("-"))) for window in windows)
    sites = [
        replace(site, mixing_length=length) if site == yard.formation else site
        for site in yard.sites
    ]
    every_day = PullBackWindows((1, 2, 3, 4, 5, 6, 7), hours)
    return replace(yard, sites=sites, tasks=[*yard.tasks, *tasks], pull_back_windows=[every_day])


def pull_back(rank, day=MONDAY):
    return TrainId(str(rank), day.date(), "REP")


def one_track_yard(**options):
    """One train feeds two on one formation track, so the 3 wagons of w2 must be mixed."""
    yard = make_yard(
        {"A1": at("06:00")},
        {"D1": at("09:30"), "D2": at("20:00")},
        [("A1", "D1"), ("A1", "D2")],
        tracks=(3, 1, 3),
        **options,
    )
    first, second = yard.wagons
    wagons = [replace(first, count=2, length=34), replace(second, count=3, length=51)]
    return with_mixing(replace(yard, wagons=wagons), length=100)


def one_track_plan(yard=None):
    """It re-humps 3 wagons, by the first pull-back of Monday."""
    yard = yard or one_track_yard()
    (arrival,), (early, late) = yard.arrivals, yard.departures
    starts = {
        arrival.id: ["06:00", "06:30"],
        early.id: ["07:00", "07:15", "08:15", "08:30"],
        pull_back(1): ["10:00"],
        late.id: ["17:00", "17:15", "18:15", "18:30"],
    }
    activities = [
        Activity(train, task, to_minute(at(clock)))
        for train, clocks in starts.items()
        for task, clock in zip(yard.tasks_of(train.direction), clocks, strict=True)
    ]
    return Plan(yard, tuple(activities), mixed=(Mixed("w2", arrival.id, pull_back(1)),))


def blocked_yard(**options):
    """Two blocks of one train arrive together, so the 2 wagons of the far one must be mixed."""
    yard = make_yard({"A1": at("06:00")}, {"D1": at("20:00")}, [("A1", "D1")] * 2, **options)
    near, far = yard.wagons
    wagons = [replace(near, destination="near"), replace(far, destination="far", count=2)]
    trains = [*yard.arrivals, replace(yard.departures[0], block_order=("near", "far"))]
    return with_mixing(replace(yard, wagons=wagons, trains=trains))
