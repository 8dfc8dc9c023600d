"""HiGHS on the real week with a constraint of the user's, against HiGHS on the bare export.

python benchmarks/highs_week.py

One train's humping is held back an hour beyond its time in the default engine's plan. Each side
runs alone in a process, and is timed from reading the workbook to the proof. The export is solved
with that constraint and without, and is stopped at a little over three times our time.
"""

import json
import math
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy

import humpyard as hy
from runs import header, real_week, row

HELD = timedelta(hours=1)
PATIENCE = 3.2
"""The baseline is stopped at so many times our seconds, which shows a ratio under a third."""


def held_train(yard):
    """From midweek on, the first train that the timetable lets wait so long, and its new time."""
    tasks = hy.solve(yard, buffer=0).plan.tasks
    planned = tasks[tasks.machine == "DEB"].set_index("train").start
    with hy.build_milp(yard) as milp:
        for train in yard.arrivals[len(yard.arrivals) // 2 :]:
            until = planned[train.id.label].to_pydatetime() + HELD
            if milp.time(until) <= milp.start(train, "DEB").UB:
                return train.id.label, until.isoformat()
    sys.exit("No train can be held back.")


def timed(path, limit, label=None, until=None):
    """With no limit, this is ``milp.solve``; with one, HiGHS on the file."""
    began = time.perf_counter()
    with hy.build_milp(hy.read_yard(path)) as milp, TemporaryDirectory() as scratch:
        if label:
            held = milp.start(label, "DEB") >= milp.time(datetime.fromisoformat(until))
            milp.model.addConstr(held, "held")
        if limit is None:
            result = milp.solve(solver="highs")
            if not (result.plan and hy.check(result.plan).valid):
                sys.exit(f"No valid plan: {result}")
            peak, bound = result.peak, result.peak_bound
        else:
            milp.write(Path(scratch, "week.mps"))
            highs = highspy.Highs()
            highs.silent()
            highs.readModel(str(Path(scratch, "week.mps")))
            highs.setOptionValue("time_limit", max(limit - (time.perf_counter() - began), 0.0))
            highs.run()
            found = highs.getObjectiveValue(), highs.getInfo().mip_dual_bound
            peak, bound = (math.ceil(x - 1e-4) if math.isfinite(x) else None for x in found)
    return time.perf_counter() - began, peak, bound


def alone(*arguments):
    command = [sys.executable, __file__, "--alone", json.dumps(arguments)]
    ran = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(ran.stdout)


def main():
    if sys.argv[1:2] == ["--alone"]:
        print(json.dumps(timed(*json.loads(sys.argv[2]))))
        return
    path = str(real_week())
    held = held_train(hy.read_yard(path))
    print(f"The humping of {held[0]} is held back until {held[1]}.")
    header("run", "peak", "bound", "seconds", "ours / it")
    ours, peak, bound = alone(path, None, *held)
    row('`milp.solve(solver="highs")`, held back', peak, bound, f"{ours:.1f}", "")
    passed = peak == bound
    for name, constraint in (("held back", held), ("as it is", ())):
        seconds, peak, bound = alone(path, PATIENCE * ours, *constraint)
        above, below = ("", "") if peak is not None and peak == bound else ("> ", "< ")
        figures = f"{above}{seconds:.1f}", f"{below}{ours / seconds:.2f}"
        row(f"the bare export, {name}", peak or "none", bound or "none", *figures)
        passed &= ours / seconds < 1 / 3
    sys.exit(0 if passed else "Not proved in under a third of the export's time.")


if __name__ == "__main__":
    main()
