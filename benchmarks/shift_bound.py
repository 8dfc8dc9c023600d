"""Is it the plan or the bound that is weak? The relaxation, solved with whole agents by HiGHS.

python benchmarks/shift_bound.py [SECONDS]

`solve` stops at the relaxation's LP on a large yard. Here it has the whole horizon at once, and
branches. Where it has a solution, no bound that counts work by window and skill can be higher.
"""

import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import highspy

import humpyard as hy
from crews import UNSEEN_SEED
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.relaxation import Program, Relaxation
from humpyard.solvers.budget import Budget, EffortTuning
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from runs import header, real_week, row

SEARCH_SECONDS = 15


def relaxed(yard, bucket, seconds):
    """The relaxation's bound and its best solution, with starts told apart by the bucket."""
    problem = translate(yard, Rules(3))
    program = Program(Budget(tuning=[EffortTuning(longest_scip_call=math.inf)]), math.inf)
    agents = {
        number: program.variable(0, pool.agents, cost=1, whole=True)
        for number, pool in enumerate(problem.pools)
    }
    Relaxation(program, whole(problem), agents, 0, bucket).add_rules()
    highs = highspy.Highs()
    highs.silent()
    with TemporaryDirectory() as folder:
        path = Path(folder) / "relaxation.mps"
        path.write_text(program.as_mps())
        highs.readModel(str(path))
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    info = highs.getInfo()
    return math.ceil(info.mip_dual_bound - 1e-6), info.objective_function_value


def main(seconds="60"):
    cases = {
        "real week": (hy.read_yard(real_week()), [160]),
        "generated, 10 a day": (hy.generate_yard(trains_per_day=10, seed=UNSEEN_SEED), [160]),
        "two days of that kind": (
            hy.generate_yard(days=2, trains_per_day=10, seed=UNSEEN_SEED),
            [160, 60, 20],
        ),
    }
    header("yard", "plan", "its bound", "bucket", "relaxation's bound", "its best solution", "s")
    for name, (yard, buckets) in cases.items():
        result = hy.solve(yard, 3, time_limit=SEARCH_SECONDS, buffer=0)
        for bucket in buckets:
            began = perf_counter()
            bound, best = relaxed(yard, bucket, float(seconds))
            took = f"{perf_counter() - began:.0f}"
            row(name, result.shifts, result.shifts_bound, bucket, bound, f"{best:.0f}", took)


if __name__ == "__main__":
    main(*sys.argv[1:])
