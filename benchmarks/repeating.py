"""The standard week against the dated one, and the search for the fewest people.

python benchmarks/repeating.py [peak] [shifts] [people] [others] [ten_weeks]
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import humpyard as hy
from any_yard import beyond
from crews import COLUMNS, MINUTE, measure
from runs import SEEDS, header, ours, real_week, repeated, row


def folded_may(folder):
    path = folder / "may_standard.xlsx"
    hy.write_yard(hy.fold(hy.read_yard(real_week().with_name("may.xlsx"))).yard, path)
    return path


def peak(folder):
    pairs = {
        "real week": (real_week(), beyond("standard")),
        "May": (real_week().with_name("may.xlsx"), folded_may(folder)),
    }
    header("yard", "buffer", "dated peak", "s", "standard peak", "s", "ratio", "all proved")
    for name, paths in pairs.items():
        for buffer in (0, 15):
            runs = [[ours(path, 2, seed, buffer=buffer) for path in paths] for seed in SEEDS]
            dated, standard = zip(*runs, strict=True)
            times = [median(run.seconds for run in side) for side in (dated, standard)]
            figures = dated[0].peak, f"{times[0]:.2f}", standard[0].peak, f"{times[1]:.2f}"
            is_proved = all(run.proved for run in (*dated, *standard))
            row(name, buffer, *figures, f"{times[1] / times[0]:.2f}", is_proved)


def shifts(folder):
    header(*COLUMNS)
    measure("standard week", beyond("standard"), MINUTE, buffer=15)
    measure("May, folded", folded_may(folder), MINUTE, range(1), buffer=15)


def count_people(name, path, seeds, limit=MINUTE):
    runs = measure(name, path, limit, seeds, objective="people", buffer=15)
    row("its shifts", "", " ".join(str(run.shifts) for run in runs))
    return runs


def people(_):
    header(*COLUMNS)
    count_people("real week", real_week(), range(3))


def others(_):
    header(*COLUMNS)
    count_people("a week of May", real_week().with_name("may.xlsx"), range(1))
    count_people("standard week", beyond("standard"), range(1))
    count_people("three times the traffic", beyond("threefold"), range(1))


def ten_weeks(folder):
    hy.write_yard(repeated(hy.read_yard(real_week()), 10), folder / "ten.xlsx")
    header(*COLUMNS)
    (one,) = count_people("real week", real_week(), range(1), 15)
    (ten,) = count_people("ten real weeks", folder / "ten.xlsx", range(1), 2 * MINUTE)
    header("people", "one week s", "ten weeks s", "ratio")
    for number in range(ten.best() + 2, ten.best() - 1, -1):
        times = one.time_to(number), ten.time_to(number)
        row(number, *(f"{figure:.1f}" for figure in (*times, times[1] / times[0])))


def main():
    parts = {part.__name__: part for part in (peak, shifts, people, others, ten_weeks)}
    # The runs that are timed must not include the compiling.
    hy.solve(hy.read_yard(real_week()), 3, effort=0.1, buffer=0)
    with TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
