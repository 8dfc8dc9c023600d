"""Milestone 3 against the plain model on eight workers. All the parts take half an hour.

python benchmarks/crews.py [week] [capped] [may] [short] [plain_models] [threefold]
    [workable] [generated] [linear] [long]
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
COLUMNS = (
    "yard",
    "limit s",
    "by seed",
    "at 10 s",
    "bound",
    "worst gap",
    "peak",
    "first plan s",
    "MB",
)


def shown(value, digits=0):
    return "none" if math.isinf(value) else f"{value:.{digits}f}"


def show(name, limit, runs):
    worst, bound = max(run.best() for run in runs), min(run.bound for run in runs)
    row(
        name,
        limit,
        " ".join(shown(run.best()) for run in runs),
        " ".join(shown(run.best(10)) for run in runs),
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
    show(f"the plain model of {path.stem}", limit, [plain(path, 3, 0, limit, PLAIN_WORKERS)])


def week(_):
    measure("real week", real_week(), MINUTE)


def capped(_):
    measure("real week, peak 13", real_week(), MINUTE, max_peak=13)


def may(_):
    measure("a week of May, with skills", real_week().with_name("may.xlsx"), MINUTE)


def short(_):
    """Its objective is the minutes of work with nobody."""
    path = real_week().parent / "faulty" / "week_two_agents.xlsx"
    runs = measure("two agents a roster", path, MINUTE, allow_unstaffed=True)
    row("its shifts", "", " ".join(str(run.shifts) for run in runs))


def plain_models(_):
    for path in (real_week(), beyond("threefold"), beyond("workable")):
        measure_plain(path)


def threefold(_):
    measure("three times its traffic", beyond("threefold"), 10)


def workable(_):
    measure("with breaks and walks", beyond("workable"), MINUTE)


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
    every = (week, capped, may, short, plain_models, threefold, workable, generated, linear, long)
    parts = {part.__name__: part for part in every}
    # The runs that are timed must not include the compiling.
    hy.solve(hy.read_yard(real_week()), 3, effort=0.1, buffer=0)
    header(*COLUMNS)
    with TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
