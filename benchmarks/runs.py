"""The yards of the benchmarks, and one measured run in a process of its own."""

import math
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import timedelta
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import humpyard as hy
from baseline import book_plainly, solve_plainly
from humpyard.solvers.budget import usable_cores
from humpyard.yard.edits import SetAgents, SetTracks, edited

SEEDS = range(5)


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    proved: bool
    bound: int
    steps: list[tuple[float, int]]
    """When each better value of the objective was found."""
    peak: int | None = None
    shifts: int | None = None
    rehumped: int | None = None

    def best(self, by=math.inf):
        return min((value for seconds, value in self.steps if seconds <= by), default=math.inf)

    def time_to(self, target):
        return min((seconds for seconds, value in self.steps if value <= target), default=math.inf)


def real_week():
    folder = os.environ.get("HUMPYARD_REFERENCE_DATA")
    if not folder:
        sys.exit("Set HUMPYARD_REFERENCE_DATA to the folder that holds the real week.xlsx.")
    return Path(folder) / "week.xlsx"


def repeated(yard, weeks):
    """The traffic again each week. Numbers get the week, since its last days overlap the next."""

    def later(train, week):
        return train._replace(
            number=f"{train.number}-{week}", day=train.day + timedelta(weeks=week)
        )

    trains = [
        replace(train, id=later(train.id, week), time=train.time + timedelta(weeks=week))
        for week in range(weeks)
        for train in yard.trains
    ]
    wagons = [
        replace(
            wagon,
            id=f"{wagon.id}-{week}",
            arrival=later(wagon.arrival, week),
            departure=later(wagon.departure, week),
        )
        for week in range(weeks)
        for wagon in yard.wagons
    ]
    return replace(yard, trains=trains, wagons=wagons)


def ours(path, milestone, seed, **options):
    return _alone(_ours, path, milestone, seed, options)


def plain(path, milestone, seed, time_limit, workers=None):
    return _alone(_plain, path, milestone, seed, time_limit, workers or usable_cores())


def booked(path, seed):
    return _alone(_booked, path, seed)


def plainly_booked(path, seed, time_limit, workers):
    return _alone(_plainly_booked, path, seed, time_limit, workers)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def _alone(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn"), initializer=_import_all) as process:
        return process.submit(function, *arguments).result()


def _import_all():
    return hy.read_yard, hy.solve, hy.book, hy.check


def _ours(path, milestone, seed, options):
    """The plain model seeks no margins, so neither does this run unless it is asked to."""
    began = time.perf_counter()
    yard = hy.read_yard(path)
    reading = time.perf_counter() - began
    result = hy.solve(yard, milestone, seed=seed, **({"buffer": 0} | options))
    seconds = time.perf_counter() - began
    megabytes = _megabytes()
    _require_valid(result, path)
    objective = options.get("objective", "shifts" if milestone == 3 else "peak")
    if milestone == 2 and yard.pull_back_windows:
        objective = "rehumped"
    best, bound = result.objective, result.bound
    if result.unstaffed_minutes:
        objective, best, bound = "unstaffed", result.unstaffed_minutes, result.unstaffed_bound
    found = result.history[result.history["objective"] == objective].dropna()
    steps = [(reading + step.seconds, int(step.best)) for step in found.itertuples()]
    proved = result.status == "optimal"
    figures = result.peak, result.shifts, result.rehumped
    return Run(seconds, megabytes, proved, bound, [*steps, (seconds, best)], *figures)


def _plain(path, milestone, seed, time_limit, workers):
    began = time.perf_counter()
    proved, bound, steps = solve_plainly(hy.read_yard(path), milestone, seed, time_limit, workers)
    return Run(time.perf_counter() - began, _megabytes(), proved, bound, steps)


def _booked(path, seed):
    began = time.perf_counter()
    booking = hy.book(hy.read_yard(path), seed=seed)
    seconds = time.perf_counter() - began
    _require_valid(booking, path)
    proved = booking.status == "optimal" and not booking.left_behind
    return Run(seconds, _megabytes(), proved, booking.dwell_bound, [(seconds, booking.dwell)])


def _plainly_booked(path, seed, time_limit, workers):
    began = time.perf_counter()
    proved, bound, steps = book_plainly(hy.read_yard(path), seed, time_limit, workers)
    return Run(time.perf_counter() - began, _megabytes(), proved, bound, steps)


def _require_valid(result, path):
    """The plan must pass the checker after a round trip through Excel."""
    if result.plan is None:
        sys.exit(f"No plan for {path}: {result}")
    with TemporaryDirectory() as folder:
        hy.write_plan(result.plan, Path(folder) / "plan.xlsx")
        read = hy.read_plan(Path(folder) / "plan.xlsx", result.plan.yard)
    verdict = hy.check(read, allow_unstaffed=result.plan.allows_unstaffed)
    if not verdict.valid:
        sys.exit(f"The plan for {path} is not valid: {verdict}")


def _megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def with_tracks(yard, tracks):
    return edited(yard, [SetTracks(site, count) for site, count in tracks.items()])


def with_agents(yard, agents):
    return edited(yard, [SetAgents(roster, count) for roster, count in agents.items()])
