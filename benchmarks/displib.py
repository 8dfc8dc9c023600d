"""Dispatch DISPLIB's problems, beside a plain CP-SAT model. Prints Markdown, a row at a time.

HUMPYARD_DISPLIB_DATA names a folder with ``problems/`` and ``best_known.csv``. Each run has a
process of its own, and its clock starts before the file is read. Twenty problems take up to twenty
minutes a side. Peak memory is measured on Linux and macOS.
"""

import argparse
import csv
import math
import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from humpyard import line
from humpyard.line.dispatching.dispatch import train_costs, violations
from humpyard.solvers.budget import Budget

SIDES = ("humpyard", "cpsat")


class Run(NamedTuple):
    cost: int | None = None
    bound: int | None = None
    first_seconds: float | None = None
    seconds: float | None = None
    megabytes: float | None = None


def run(side, path, options):
    budget, bound = Budget(options.seconds, options.seed, options.workers), None
    if side == "humpyard":
        result = line.dispatch(
            path, time_limit=options.seconds, seed=options.seed, workers=options.workers
        )
        problem, events, bound = result.problem, result.events, result.bound
        first_seconds = result.first_seconds
        if options.output and result.found:
            line.write_result(result, options.output / path.name)
    else:
        import displib_baseline

        problem = line.read_problem(path)
        events, first_seconds = displib_baseline.solve(problem, budget)
    if events and (broken := violations(problem, events)):
        raise RuntimeError(f"{side} gave a wrong solution to {path.name}: {broken[0]}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    cost = sum(train_costs(problem, events)) if events else None
    return Run(cost, bound, first_seconds, budget.elapsed, megabytes)


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            return pool.submit(function, *arguments).result()
        except BrokenProcessPool:
            print("a run crashed, or ran out of memory", file=sys.stderr)
            return Run()


def warm_up():
    from humpyard.line.dispatching.core.compiled import MACHINE_CODE

    MACHINE_CODE.load()


def gap(cost, best):
    """How far the cost is above the best known; infinite with no solution."""
    if cost is None or (cost and not best):
        return math.inf
    return cost / best - 1 if best else 0.0


def cells(side, measured, best):
    def shown(value, form):
        return "-" if value is None or value == math.inf else format(value, form)

    yield shown(measured.cost, ",")
    yield shown(None if best is None else gap(measured.cost, best), "+.1%")
    if side == "humpyard":
        proved = measured.cost is not None and measured.cost == measured.bound
        yield "proved" if proved else shown(measured.bound, ",")
    yield shown(measured.first_seconds, ".1f")
    yield shown(measured.seconds, ".1f")
    yield shown(measured.megabytes, ",.0f")


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=["*"], help="names or patterns: 'smi_*'")
    parser.add_argument("--seconds", type=float, default=60, help="the limit of each run")
    parser.add_argument("--side", choices=(*SIDES, "both"), default="both")
    parser.add_argument("--workers", type=int, help="by default, all cores")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cold", action="store_true", help="give each run an empty numba cache")
    parser.add_argument("--output", type=Path, help="a folder for humpyard's solutions")
    options = parser.parse_args()
    options.folder = Path(os.environ.get("HUMPYARD_DISPLIB_DATA", ""))
    options.paths = [
        path
        for path in sorted(options.folder.glob("problems/*.json"))
        if any(fnmatch(path.stem, pattern) for pattern in options.problems)
    ]
    if not options.paths:
        parser.error("no such problem is in problems/ of the folder HUMPYARD_DISPLIB_DATA names")
    return options


def print_row(row):
    print("|", " | ".join(row), "|", flush=True)


def main():
    options = parse_options()
    sides = SIDES if options.side == "both" else (options.side,)
    with (options.folder / "best_known.csv").open(encoding="utf-8") as file:
        best_known = {row["name"]: int(row["best"]) for row in csv.DictReader(file)}
    if options.output:
        options.output.mkdir(parents=True, exist_ok=True)
    if "humpyard" in sides and not options.cold:
        in_own_process(warm_up)
    header = ["problem", "best known"]
    for side in sides:
        header += [side, "gap", *["bound"] * (side == "humpyard"), "first s", "s", "MB"]
    print_row(header)
    print_row(["---"] * len(header))
    gaps = {side: [] for side in sides}
    for path in options.paths:
        best = best_known.get(path.stem)
        row = [path.stem, "-" if best is None else f"{best:,}"]
        for side in sides:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
                if options.cold:
                    os.environ["NUMBA_CACHE_DIR"] = cache
                measured = in_own_process(run, side, path, options)
            row += cells(side, measured, best)
            gaps[side] += [] if best is None else [gap(measured.cost, best)]
        print_row(row)
    for side, own in gaps.items():
        if own:
            print(
                f"\n{side}: the best known value or better on {sum(share <= 0 for share in own)} "
                f"of {len(own)}; median gap {statistics.median(own):+.1%}"
            )


if __name__ == "__main__":
    main()
