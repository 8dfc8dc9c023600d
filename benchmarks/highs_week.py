"""Show that the exported MILP of the real week is right, with no Gurobi licence.

Exports it, solves the file with HiGHS, maps the solution back to a plan and checks that plan.
HUMPYARD_REFERENCE_DATA names the folder that holds week.xlsx.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy

import humpyard as hy


def main() -> None:
    folder = os.environ.get("HUMPYARD_REFERENCE_DATA")
    if not folder:
        sys.exit("Set HUMPYARD_REFERENCE_DATA to the folder that holds the real week.xlsx.")
    yard = hy.read_yard(Path(folder) / "week.xlsx")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with hy.build_milp(yard, formulation="indexed") as milp, TemporaryDirectory() as scratch:
        path = Path(scratch) / "week.mps"
        milp.write(path)
        highs.readModel(str(path))
        print(f"{highs.getNumCol():,} variables, {highs.getNumRow():,} constraints", flush=True)
        highs.run()
        status = highs.modelStatusToString(highs.getModelStatus())
        if status != "Optimal":
            sys.exit(f"HiGHS ended with: {status}")
        values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
        verdict = hy.check(milp.plan_from(dict(values)))
    bound = round(highs.getInfo().mip_dual_bound)
    print(f"HiGHS proved a peak of {bound} in {highs.getRunTime():.0f} s")
    print(verdict)
    if not verdict.valid or verdict.peak != bound:
        sys.exit(1)


if __name__ == "__main__":
    main()
