"""Yards beyond Woippy's rules, and busy ones, against the plain model on eight workers.

python benchmarks/any_yard.py [rules] [busy]
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import humpyard as hy
from runs import booked, header, ours, plain, plainly_booked, real_week, row

SEEDS = range(3)
PLAIN_WORKERS = 8
BUSY_SECONDS = 25
PLAIN_TIMES_OURS = 10
"""The plain model is stopped once it has had so many times our median."""


def beyond(name):
    return real_week().parent / "beyond" / f"{name}.xlsx"


def rules():
    header("yard", "answer", "proved", "humpyard s", "plain s", "its best", "ratio")
    for name in ("machines", "lengths", "calendar", "destinations"):
        path, books = beyond(name), name == "destinations"
        runs = [
            booked(path, seed) if books else ours(path, 2, seed, time_limit=120) for seed in SEEDS
        ]
        took = median(run.seconds for run in runs)
        limit = PLAIN_TIMES_OURS * took
        theirs = [
            plainly_booked(path, seed, limit, PLAIN_WORKERS)
            if books
            else plain(path, 2, seed, limit, PLAIN_WORKERS)
            for seed in SEEDS
        ]
        if any(not run.bound <= runs[0].best() <= run.best() for run in theirs):
            sys.exit(f"The two models disagree on {name}")
        middle = sorted(theirs, key=lambda run: run.seconds)[len(theirs) // 2]
        over, under = ("", "") if middle.proved else ("> ", "< ")
        row(
            name,
            f"{runs[0].best():,}",
            f"{sum(run.proved for run in runs)}/{len(runs)}",
            f"{took:.2f}",
            f"{over}{middle.seconds:.1f}",
            " ".join(f"{run.best():,}" for run in theirs),
            f"{under}{took / middle.seconds:.2f}",
        )


def busy():
    header("yard", "peak by seed", "bound", "at 5 s", "first plan s", "plain", "its bound")
    with TemporaryDirectory() as folder:
        generated = Path(folder) / "eighty a day.xlsx"
        hy.write_yard(hy.generate_yard(trains_per_day=80, seed=101), generated)
        for path in (beyond("threefold"), beyond("fourfold"), generated):
            runs = [ours(path, 2, seed, time_limit=BUSY_SECONDS) for seed in SEEDS]
            theirs = plain(path, 2, 0, BUSY_SECONDS, PLAIN_WORKERS)
            row(
                path.stem,
                *(
                    " ".join(map(str, cells))
                    for cells in zip(*[(r.best(), r.bound, r.best(5)) for r in runs], strict=True)
                ),
                f"{max(run.steps[0][0] for run in runs):.1f}",
                theirs.best(),
                theirs.bound,
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("rules", "busy"):
        {"rules": rules, "busy": busy}[part]()
