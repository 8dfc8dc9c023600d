"""Milestone 3 against the plain model. Name some parts to run only those; all take 45 minutes."""

import math
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import humpyard as hy
from runs import SEEDS, header, ours, plain, real_week, repeated, row

TARGET = 72
MINUTE = 60
UNSEEN_YARDS = ({"seed": 101}, {"seed": 102, "trains_per_day": 10})
COLUMNS = ("run", "shifts", "by seed", "bound", "peak", "first plan s", f"{TARGET} shifts s", "MB")


def show(name, runs):
    def middle(figure, digits=0):
        value = median(map(figure, runs))
        return "none" if math.isinf(value) else f"{value:.{digits}f}"

    row(
        name,
        middle(lambda run: run.best()),
        " ".join("-" if math.isinf(run.best()) else str(run.best()) for run in runs),
        middle(lambda run: run.bound),
        middle(lambda run: run.peak) if runs[0].peak else "",
        middle(lambda run: run.time_to(sys.maxsize), 1),
        middle(lambda run: run.time_to(TARGET), 1),
        middle(lambda run: run.megabytes),
    )


def week(_):
    runs = [ours(real_week(), 3, seed) for seed in SEEDS]
    show("real week, 60 s", runs)
    limit = math.ceil(10 * min(MINUTE, median(run.time_to(TARGET) for run in runs)))
    show(f"baseline, {limit} s", [plain(real_week(), 3, seed, limit) for seed in SEEDS])


def capped(_):
    show("real week, peak 13, 60 s", [ours(real_week(), 3, seed, max_peak=13) for seed in SEEDS])


def generated(folder):
    for options in UNSEEN_YARDS:
        hy.write_yard(hy.generate_yard(**options), folder / "generated.xlsx")
        run = ours(folder / "generated.xlsx", 3, 0)
        show(f"generated {options}, 60 s", [run])
        # As for the real week: within a tenth of the minute's result, and ten times as long.
        target = math.floor(1.1 * run.best())
        limit = math.ceil(10 * run.time_to(target))
        theirs = plain(folder / "generated.xlsx", 3, 0, limit)
        show(
            f"baseline, {limit} s; {target} shifts took humpyard {run.time_to(target):.1f} s",
            [theirs],
        )


def month(folder):
    hy.write_yard(repeated(hy.read_yard(real_week()), 4), folder / "month.xlsx")
    show("four real weeks, 240 s", [ours(folder / "month.xlsx", 3, 0, time_limit=4 * MINUTE)])


def long(_):
    show("real week, 600 s", [ours(real_week(), 3, 0, time_limit=10 * MINUTE)])


def main():
    parts = {part.__name__: part for part in (week, capped, generated, month, long)}
    header(*COLUMNS)
    with TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
