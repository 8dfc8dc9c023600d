"""Milestone 2 against the plain model: seconds to read a workbook and prove its least peak.

The baseline is stopped at a limit, and a time with ">" is then a lower bound.
"""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import humpyard as hy
from runs import SEEDS, header, ours, plain, real_week, repeated, row, with_tracks


def cases(folder):
    """(name, workbook, the baseline's limit in seconds, its workers)"""
    week = hy.read_yard(real_week())
    yield "real week", real_week(), 20, None
    yield "real week, baseline on 8 workers", real_week(), 20, 8
    yards = {
        f"real week, {inbound} reception and {outbound} departure tracks": (
            with_tracks(week, {week.reception.name: inbound, week.departure.name: outbound}),
            12,
        )
        for inbound, outbound in ((6, 8), (5, 6))
    }
    yards["real traffic for ten weeks"] = repeated(week, 10), 30
    yards["generated year"] = hy.generate_yard(days=365, seed=1), None
    for rank, (name, (yard, limit)) in enumerate(yards.items()):
        hy.write_yard(yard, folder / f"{rank}.xlsx")
        yield name, folder / f"{rank}.xlsx", limit, None


def seconds(runs):
    middle = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    return middle.seconds, "" if middle.proved else "> "


def main():
    header("yard", "peak", "proved", "humpyard s", "MB", "baseline s", "ratio")
    with TemporaryDirectory() as folder:
        for name, path, limit, workers in cases(Path(folder)):
            runs = [ours(path, 2, seed, time_limit=120) for seed in SEEDS]
            took, _ = seconds(runs)
            against = ["not run", ""]
            if limit:
                theirs = [plain(path, 2, seed, limit, workers) for seed in SEEDS]
                if any(not one.bound <= runs[0].best() <= one.best() for one in theirs):
                    raise SystemExit(f"The two models disagree on {name}")
                baseline, over = seconds(theirs)
                against = [f"{over}{baseline:.2f}", f"{'< ' if over else ''}{took / baseline:.3f}"]
            proved = f"{sum(run.proved for run in runs)}/{len(runs)}"
            memory = f"{max(run.megabytes for run in runs):.0f}"
            row(name, median(run.best() for run in runs), proved, f"{took:.2f}", memory, *against)


if __name__ == "__main__":
    main()
