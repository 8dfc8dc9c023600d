"""The peak and re-planning benchmarks on this checkout and on another, turn by turn.

python benchmarks/against_release.py OTHER_CHECKOUT

Only public names are used, so the other may be any release. Both re-plan the same plans.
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

import humpyard as hy
from replan_week import delays, outages

SEEDS = range(5)
SECONDS_TO_REPEAT = 1.5
"""A short run is noisy, so it is repeated for so long, and the quickest counts."""
PLANS = {"no crews": "week_13_tracks.xlsx", "69 shifts": "week_69_shifts.xlsx"}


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
    return [[min(times), result.status == "optimal", result.peak]]


def measure_replans(week, plan_name, kind):
    plan = hy.read_plan(Path(week).parent / "plans" / plan_name, hy.read_yard(week))
    replan, rows = hy.replan, []
    for now, event in {"delays": delays, "outages": outages}[kind](plan, Random(0)):
        began = perf_counter()
        result = replan(plan, now, [event])
        rows.append([perf_counter() - began, result.status == "optimal", result.moved or 0])
    return rows


def in_checkout(checkout, *arguments):
    command = [sys.executable, __file__, "--measure", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(Path(checkout) / "Code")}
    return json.loads(subprocess.check_output(command, env=environment))


def main(other):
    from peak import cases
    from runs import header, real_week, row

    def compare(name, runs):
        sides = [], []
        for arguments in runs:
            for side, checkout in zip(sides, (Path(__file__).parents[1], other), strict=True):
                side += in_checkout(checkout, *arguments)
        seconds, proved, figures = zip(*(zip(*side, strict=True) for side in sides), strict=True)
        here, there = map(median, seconds)
        pairs = (
            " / ".join(f"{summary(side):g}" for side in sides)
            for summary, sides in ((sum, proved), (median, figures))
        )
        row(name, f"{here:.3f}", f"{there:.3f}", f"{here / there:.2f}", *pairs)

    header("case", "here s", "there s", "ratio", "proved", "peak or tasks moved")
    with TemporaryDirectory() as folder:
        for name, path, _, workers in cases(Path(folder)):
            if not workers:
                compare(name, [("peak", path, seed) for seed in SEEDS])
    for name, plan in PLANS.items():
        for kind in ("delays", "outages"):
            compare(f"re-plan, {name}, {kind}", [("replans", real_week(), plan, kind)])


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        print(
            json.dumps(
                {"peak": measure_peak, "replans": measure_replans}[sys.argv[2]](*sys.argv[3:])
            )
        )
    else:
        main(sys.argv[1])
