"""Milestone 3 against the plain model on eight workers. All the parts take half an hour.

python benchmarks/crews.py [week] [threefold] [workable] [generated] [linear] [long]
"""

import math
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import humpyard as hy
from any_yard import PLAIN_WORKERS, beyond
from runs import header, ours, plain, real_week, repeated, row

MINUTE = 60
SEEDS = range(3)
UNSEEN_SEED = 2612
"""For the generator. No yard of this seed played a part in tuning."""
GAPS = (0.12, 0.10, 0.08)
COLUMNS = ("yard", "limit s", "shifts by seed", "bound", "worst gap", "peak", "first plan s", "MB")


def shown(value, digits=0):
    return "none" if math.isinf(value) else f"{value:.{digits}f}"


def show(name, limit, runs):
    worst, bound = max(run.best() for run in runs), min(run.bound for run in runs)
    row(
        name,
        limit,
        " ".join(shown(run.best()) for run in runs),
        bound,
        "" if math.isinf(worst) or not bound else f"{worst / bound - 1:.1%}",
        " ".join(str(run.peak) for run in runs if run.peak),
        shown(max(run.time_to(sys.maxsize) for run in runs), 1),
        shown(max(run.megabytes for run in runs)),
    )
    return runs


def measure(name, path, limit, seeds=SEEDS, **options):
    runs = [ours(path, 3, seed, time_limit=limit, **options) for seed in seeds]
    return show(name, limit, runs)


def measure_plain(path, limit=MINUTE):
    show("the plain model", limit, [plain(path, 3, 0, limit, PLAIN_WORKERS)])


def week(_):
    measure("real week", real_week(), 5)
    measure("real week", real_week(), 15)
    measure("real week", real_week(), MINUTE)
    measure_plain(real_week())
    measure("real week, peak 13", real_week(), 15, max_peak=13)


def threefold(_):
    for limit in (10, MINUTE):
        measure("three times its traffic", beyond("threefold"), limit)
    measure_plain(beyond("threefold"))


def workable(_):
    measure("with breaks and walks", beyond("workable"), MINUTE)
    measure_plain(beyond("workable"))


def generated(folder):
    for trains in (10, 40, 80):
        path = folder / f"{trains}.xlsx"
        hy.write_yard(hy.generate_yard(trains_per_day=trains, seed=UNSEEN_SEED), path)
        measure(f"generated, {trains} a day", path, 20)
        measure_plain(path, 20)


def linear(folder):
    hy.write_yard(repeated(hy.read_yard(real_week()), 10), folder / "ten.xlsx")
    one = measure("real week", real_week(), 10)
    ten = measure("ten real weeks", folder / "ten.xlsx", 45)
    header("gap", "one week s", "ten weeks s", "ratio of the worst", "of the medians")
    for gap in GAPS:
        times = [[run.time_to((1 + gap) * run.bound) for run in runs] for runs in (one, ten)]
        ratios = (summary(times[1]) / summary(times[0]) for summary in (max, median))
        listed = (" ".join(shown(seconds, 1) for seconds in side) for side in times)
        row(f"{gap:.0%}", *listed, *(shown(ratio, 1) for ratio in ratios))
    header(*COLUMNS)


def long(_):
    measure("real week", real_week(), 10 * MINUTE, range(1))


def main():
    parts = {part.__name__: part for part in (week, threefold, workable, generated, linear, long)}
    # The runs that are timed must not include the compiling.
    hy.solve(hy.read_yard(real_week()), 3, effort=0.1, buffer=0)
    header(*COLUMNS)
    with TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
