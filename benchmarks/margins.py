"""What margins cost and what they buy, on the real week.

python benchmarks/margins.py [command] [weeks] [days] [crews]

``command`` and ``weeks`` are timed. ``days`` and ``crews`` are counted in work, and repeat.
"""

import subprocess
import sys
from argparse import ArgumentParser
from datetime import timedelta
from math import ceil
from pathlib import Path
from random import Random
from statistics import mean, median
from tempfile import TemporaryDirectory
from time import perf_counter

import humpyard as hy
from runs import header, real_week, repeated, row

TURNS = 7
LATE_SHARE = 0.3
MEAN_DELAYS = (20, 180)
"""Minutes: an ordinary day, and a bad one."""


def counts(plan):
    figures = hy.robustness(plan, buffer=15).figures
    return figures.stale_departures, figures.tight_margins


def command(arguments):
    """From the start of Python to the written deliverable, each side in turn."""
    sides = {"solve": [], "solve --buffer 0": ["--buffer", "0"]}
    seconds, plans, yard = {name: [] for name in sides}, {}, hy.read_yard(real_week())
    for _ in range(TURNS):
        for name, options in sides.items():
            with TemporaryDirectory() as folder:
                output = Path(folder) / "plan.xlsx"
                line = [sys.executable, "-m", "humpyard", "solve", real_week(), "-o", output]
                began = perf_counter()
                subprocess.run([*line, *options], check=True, capture_output=True)
                seconds[name].append(perf_counter() - began)
                plans[name] = hy.read_plan(output, yard)
    header("command", "s", "solve / this", "status", "peak", "stale", "tight")
    for name, plan in plans.items():
        took, status = median(seconds[name]), plan.proof.status if plan.proof else "-"
        ratio = median(seconds["solve"]) / took
        row(name, f"{took:.2f}", f"{ratio:.2f}", status, plan.peak, *counts(plan))


def weeks(arguments):
    week, first = hy.read_yard(real_week()), None
    header("weeks", "s", "s with buffer 0", "s a week / one week's", "peak", "stale", "tight")
    for count in (1, 2, 5, 10):
        yard = repeated(week, count)
        runs = {size: [hy.solve(yard, buffer=size) for _ in range(3)] for size in (15, 0)}
        took, bare = (median(run.seconds for run in runs[size]) for size in (15, 0))
        first, result = first or took, runs[15][0]
        figures = f"{took:.2f}", f"{bare:.2f}", f"{took / count / first:.2f}"
        row(count, *figures, f"{result.peak} {result.status}", *counts(result.plan))


def late_day(yard, seed, mean_delay):
    """One day's late arrivals, at least one, which are all learnt when the first of them is due."""
    random, late = Random(seed), []
    while not late:
        day = random.choice(sorted({train.id.day for train in yard.arrivals}))
        late = [t for t in yard.arrivals if t.id.day == day and random.random() < LATE_SHARE]
    delays = [timedelta(minutes=ceil(random.expovariate(1 / mean_delay))) for _ in late]
    events = [hy.LateArrival(t.id, t.time + delay) for t, delay in zip(late, delays, strict=True)]
    return late[0].time, events


def days(arguments):
    yard = hy.read_yard(real_week())
    plans = {buffer: hy.solve(yard, buffer=buffer).plan for buffer in (0, 15)}
    names = "tasks moved a day", "days with none moved", "wagons missed", "proved", "no plan"
    header("mean delay", "buffer", *names)
    for mean_delay in MEAN_DELAYS:
        cases = [late_day(yard, seed, mean_delay) for seed in range(arguments.days)]
        for buffer, plan in plans.items():
            results = [hy.replan(plan, now, events, workers=1) for now, events in cases]
            planned = [result for result in results if result.plan]
            row(
                mean_delay,
                buffer,
                f"{mean(result.moved for result in planned):.2f}",
                sum(not result.moved for result in planned),
                sum(result.missed for result in planned),
                sum(result.status == "optimal" for result in planned),
                len(results) - len(planned),
            )


def crews(arguments):
    yard = hy.read_yard(real_week())
    header("seed", "buffer", "shifts", "peak", "stale", "tight", "changes of site")
    for seed in range(2):
        for buffer in (0, 15):
            result = hy.solve(yard, 3, buffer=buffer, effort=arguments.effort, seed=seed)
            changes = result.figures.site_changes
            row(seed, buffer, result.shifts, result.peak, *counts(result.plan), changes)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (command, weeks, days, crews)}
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--effort", type=float, default=40, help="for each run with crews")
    given = parser.parse_args()
    for name in given.parts:
        parts[name](given)
