"""How long does a rota take, and does that grow only with the number of weeks?

python benchmarks/rota.py

The plan is the real week's with 69 shifts. Its shifts are laid end to end for ten weeks, with rest
kept across the Sundays, and three times side by side for a yard of threefold size.
"""

import subprocess
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import humpyard as hy
from humpyard.clock import WEEK
from runs import header, real_week, row

PLAN = "plans/week_69_shifts.xlsx"
SEEDS = range(3)


def copied(plan, weeks, side_by_side):
    """The plan again each week, and several times at once, in a yard with room for them all."""
    yard, trains, wagons, activities = plan.yard, [], [], []
    most = max(shift.number for shift in plan.by_shift)
    for copy in range(weeks * side_by_side):
        week = copy % weeks
        later = timedelta(weeks=week)
        ids = {
            old: old._replace(number=f"{old.number}/{copy}", day=old.day + later)
            for old in yard.times
        }
        trains += [replace(one, id=ids[one.id], time=one.time + later) for one in yard.trains]
        wagons += [
            replace(one, arrival=ids[one.arrival], departure=ids[one.departure])
            for one in yard.wagons
        ]
        for one in plan.activities:
            shift = one.shift._replace(
                day=one.shift.day + later, number=one.shift.number + copy * most
            )
            start = one.start + week * WEEK
            activities.append(replace(one, train=ids[one.train], start=start, shift=shift))
    # A week's last days overlap the next week's first.
    room = 2 * side_by_side
    larger = replace(
        yard,
        trains=trains,
        wagons=wagons,
        sites=[replace(site, tracks=site.tracks * room) for site in yard.sites],
        machines=[replace(machine, units=machine.units * room) for machine in yard.machines],
        rosters=[replace(roster, agents=roster.agents * room) for roster in yard.rosters],
    )
    return hy.Plan(larger, tuple(activities), 3)


def whole_command(yard_path, plan_path):
    with TemporaryDirectory() as folder:
        arguments = ["rota", yard_path, plan_path, "-o", Path(folder) / "rota.xlsx"]
        began = perf_counter()
        subprocess.run([sys.executable, "-m", "humpyard", *arguments], check=True)
        return perf_counter() - began


def widest_spread(result, column):
    counts = result.table.groupby("roster")[column]
    return (counts.max() - counts.min()).max()


def main():
    yard_path = Path(real_week())
    plan_path = yard_path.parent / PLAN
    print(f"The whole command: {whole_command(yard_path, plan_path):.1f} s")
    plan = hy.read_plan(plan_path, hy.read_yard(yard_path))
    cases = {"one week": (1, 1), "ten weeks": (10, 1), "threefold": (1, 3)}
    header("plan", "shifts", "people", "bound", "spread of nights", "of weekends", "s", "ratio")
    one_week = None
    for name, copies in cases.items():
        seconds = []
        for seed in SEEDS:
            case = copied(plan, *copies)
            began = perf_counter()
            result = hy.rota(case, seed=seed)
            seconds.append(perf_counter() - began)
        one_week = one_week or median(seconds)
        spreads = [widest_spread(result, column) for column in ("nights", "weekends")]
        times = f"{median(seconds):.2f}", f"{median(seconds) / one_week:.1f}"
        row(name, case.shifts, result.people, result.people_bound, *spreads, *times)


if __name__ == "__main__":
    main()
