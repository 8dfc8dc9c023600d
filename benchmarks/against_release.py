"""Speed and plan quality on this checkout and on another, turn by turn.

python benchmarks/against_release.py OTHER_CHECKOUT [peak] [busy] [crews] [replan] [dispatch]

Only public names are used, so the other may be any release. Each run has a process of its own.
A release that compiles in the background needs a first run, which is thrown away.
"""

import json
import os
import subprocess
import sys
from inspect import signature
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import humpyard as hy
from replan_week import delays, outages

SEEDS = range(3)
SECONDS_TO_REPEAT = 1.5
"""A short run is noisy, so it is repeated for so long, and the quickest counts."""
SECONDS_A_SEARCH = 10
PLANS = {"no crews": "week_13_tracks.xlsx", "69 shifts": "week_69_shifts.xlsx"}
DISPLIB_PROBLEMS = ("nor1_critical_3", "nor4_small_1", "nor5_small_2", "wab_small_1")


class Measure(NamedTuple):
    seconds: float
    proved: bool
    figure: int
    """The peak, the shifts, the tasks moved or the cost of delays: less is better."""


def measure_peak(path, seed):
    # Releases differ in what they import late, so a first run takes that out of the timing.
    hy.solve(hy.read_yard(hy.sample("tiny")))
    # The peak search alone is compared, and not every release has a polish to turn off.
    options = {"buffer": 0} if "buffer" in signature(hy.solve).parameters else {}
    times = []
    while sum(times) < SECONDS_TO_REPEAT:
        began = perf_counter()
        result = hy.solve(hy.read_yard(path), seed=int(seed), **options)
        times.append(perf_counter() - began)
    return [Measure(min(times), result.status == "optimal", result.peak)]


def measure_search(path, milestone, seed):
    yard = hy.read_yard(path)
    began = perf_counter()
    result = hy.solve(yard, milestone=int(milestone), seed=int(seed), time_limit=SECONDS_A_SEARCH)
    figure = result.shifts or result.peak
    return [Measure(perf_counter() - began, result.status == "optimal", figure)]


def measure_replans(week, plan_name, kind):
    plan = hy.read_plan(Path(week).parent / "plans" / plan_name, hy.read_yard(week))
    # The name loads on first use, which must not be timed.
    replan = hy.replan
    measures = []
    for now, event in {"delays": delays, "outages": outages}[kind](plan, Random(0)):
        began = perf_counter()
        result = replan(plan, now, [event])
        seconds = perf_counter() - began
        measures.append(Measure(seconds, result.status == "optimal", result.moved or 0))
    return measures


def measure_dispatch(path, seed):
    dispatch = hy.line.dispatch
    began = perf_counter()
    result = dispatch(path, time_limit=SECONDS_A_SEARCH, seed=int(seed))
    return [Measure(perf_counter() - began, result.status == "optimal", result.objective)]


MEASURES = {
    "peak": measure_peak,
    "search": measure_search,
    "replans": measure_replans,
    "dispatch": measure_dispatch,
}


def in_checkout(checkout, arguments):
    command = [sys.executable, __file__, "--measure", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(Path(checkout) / "Code")}
    return [Measure(*row) for row in json.loads(subprocess.check_output(command, env=environment))]


def comparisons(folder):
    """Each case's group and name, and the arguments of its runs."""
    from peak import cases
    from runs import real_week

    week = real_week()
    for name, path, _, workers in cases(folder):
        if not workers:
            yield "peak", name, [("peak", path, seed) for seed in SEEDS]
    threefold = week.parent / "beyond" / "threefold.xlsx"
    yield "busy", "threefold, tracks", [("search", threefold, 2, seed) for seed in SEEDS]
    for path in (week, week.parent / "beyond" / "workable.xlsx", threefold):
        yield "crews", f"{path.stem}, shifts", [("search", path, 3, seed) for seed in SEEDS]
    for name, plan in PLANS.items():
        for kind in ("delays", "outages"):
            yield "replan", f"re-plan, {name}, {kind}", [("replans", week, plan, kind)]
    if displib := os.environ.get("HUMPYARD_DISPLIB_DATA"):
        for name in DISPLIB_PROBLEMS:
            path = Path(displib) / "problems" / f"{name}.json"
            yield "dispatch", name, [("dispatch", path, seed) for seed in SEEDS]


def summary(measures):
    seconds = median(measure.seconds for measure in measures)
    proved = sum(measure.proved for measure in measures)
    figures = [measure.figure for measure in measures]
    if len(figures) > len(SEEDS):
        figures = [median(figures)]
    return seconds, f"{proved} of {len(measures)}", " ".join(f"{figure:g}" for figure in figures)


def main(other, *groups):
    from runs import header, row

    header("case", "here s", "there s", "ratio", "proved here", "there", "figures here", "there")
    with TemporaryDirectory() as folder:
        for group, name, runs in comparisons(Path(folder)):
            if groups and group not in groups:
                continue
            here, there = [], []
            for arguments in runs:
                here += in_checkout(Path(__file__).parents[1], arguments)
                there += in_checkout(other, arguments)
            seconds, proved, figures = zip(summary(here), summary(there), strict=True)
            times = (f"{value:.3f}" for value in seconds)
            row(name, *times, f"{seconds[0] / seconds[1]:.2f}", *proved, *figures)


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        print(json.dumps(MEASURES[sys.argv[2]](*sys.argv[3:])))
    else:
        main(*sys.argv[1:])
