"""The fewest wagons re-humped, on the real week with too few formation tracks or with blocks.

python benchmarks/mixing.py [weeks] [parts] [enough] [crews] [ten_weeks] [standard]
"""

import sys
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import humpyard as hy
from any_yard import beyond
from humpyard.planning.mixing.search import MixingSearch, MixingTuning
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.cpsat.solver import run_cpsat
from humpyard.solvers.local.mixing.annealing import CODE
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from runs import SEEDS, header, ours, repeated, row, with_tracks

MINUTE = 60
YARDS = ("mixing_12", "mixing_10", "mixing_8", "blocks")


def each(figures):
    return " ".join(f"{figure:.3g}" for figure in figures)


def measure(name, path, seeds, milestone=2, limit=MINUTE):
    runs = [ours(path, milestone, seed, time_limit=limit, buffer=15) for seed in seeds]
    row(
        name,
        each(run.best() for run in runs),
        each(run.bound for run in runs),
        each(run.best(by=10) for run in runs),
        each(run.time_to(float("inf")) for run in runs),
        each(run.seconds for run in runs),
    )
    return runs


def columns(objective):
    header("yard", f"{objective} by seed", "bound", "at 10 s", "first plan s", "in all s")


def weeks(_):
    columns("re-humped")
    for name in YARDS:
        measure(name, beyond(name), range(3))


def parts(_):
    """The baseline is the same model of the whole week, with CP-SAT's default settings."""
    header("yard", "search", "re-humped", "bound", "s")
    for name in YARDS:
        problem, budget = translate(hy.read_yard(beyond(name)), Rules(2)), Budget(MINUTE)
        model = Model(whole(problem), budget)
        model._model.minimize(model.objectives.rehumped())
        run = run_cpsat(model._model, budget)
        best = round(run.solver.objective_value) if run.found else "no plan"
        row(name, "baseline", best, round(run.solver.best_objective_bound), f"{budget.elapsed:.1f}")
    problem = translate(hy.read_yard(beyond("mixing_8")), Rules(2))
    budget = Budget(MINUTE, tuning=[MixingTuning(anneal_from=(99, 99))])
    found = budget.run(MixingSearch(problem, budget).run)
    figures = found.schedule.rehumped, found.rehumped_bound, f"{budget.elapsed:.1f}"
    row("mixing_8", "no annealing", *figures)


def enough(folder):
    yard = hy.read_yard(beyond("mixing_10"))
    yard = with_tracks(yard, {yard.formation.name: 13})
    paths = folder / "with.xlsx", folder / "without.xlsx"
    hy.write_yard(yard, paths[0])
    hy.write_yard(replace(yard, pull_back_windows=()), paths[1])
    header("buffer", "re-humped", "all proved", "s", "without windows s", "ratio")
    for buffer in (0, 15):
        runs = [[ours(path, 2, seed, buffer=buffer) for path in paths] for seed in SEEDS]
        mixing, plain = zip(*runs, strict=True)
        times = [median(run.seconds for run in side) for side in (mixing, plain)]
        figures = max(run.best() for run in mixing), all(run.proved for run in mixing)
        row(buffer, *figures, *(f"{figure:.2f}" for figure in (*times, times[0] / times[1])))


def crews(_):
    columns("shifts")
    runs = measure("mixing_10", beyond("mixing_10"), range(2), milestone=3)
    row("its wagons re-humped", each(run.rehumped for run in runs))


def ten_weeks(folder):
    hy.write_yard(repeated(hy.read_yard(beyond("mixing_10")), 10), folder / "ten.xlsx")
    columns("re-humped")
    (one,) = measure("mixing_10", beyond("mixing_10"), range(1))
    (ten,) = measure("ten weeks of it", folder / "ten.xlsx", range(1), limit=10 * MINUTE)
    row("ratio", f"{ten.seconds / one.seconds:.1f}")


def standard(folder):
    hy.write_yard(hy.fold(hy.read_yard(beyond("mixing_10"))).yard, folder / "standard.xlsx")
    columns("re-humped")
    measure("mixing_10, folded", folder / "standard.xlsx", range(1))


def main():
    known = {part.__name__: part for part in (weeks, parts, enough, crews, ten_weeks, standard)}
    # The runs that are timed must not include the compiling.
    CODE.load()
    hy.solve(hy.read_yard(hy.sample("week")), 3, effort=0.1, buffer=0)
    with TemporaryDirectory() as folder:
        for name in sys.argv[1:] or known:
            known[name](Path(folder))


if __name__ == "__main__":
    main()
