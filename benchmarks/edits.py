"""Edit the real week's plan by hand 50 times, with crews and without, and mend it each time.

python benchmarks/edits.py [--plan {tracks,shifts}] [--edits N] [--seed N]

Each edit moves one random task by 15 minutes to 3 hours, either way, within what its own train's
times allow. It is typed into the sheet "Toutes les taches" alone, with an x. The seconds are for
reading that workbook and mending it. The answer must be a valid plan that keeps the mark, or a
reason. Unless that is too few agents, it is verified by a model of the whole week that shares no
code with the re-planner.

The baseline mends the first edits that can hold with every task of the week free at once.
It stops at a proof or after a few seconds, so its tasks changed are given too.
"""

import sys
from argparse import ArgumentParser
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import openpyxl

import humpyard as hy
from humpyard.api.replan import replan_within
from humpyard.clock import WEEK, to_datetime
from humpyard.planning.replan.widening import ReplanTuning
from humpyard.solvers.budget import Budget
from runs import header, real_week, row

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.one_shot_replan import can_keep_marks

PLANS = {"tracks": "week_13_tracks.xlsx", "shifts": "week_69_shifts.xlsx"}
BASELINES = 3
BASELINE_SECONDS = 4


class Mended(NamedTuple):
    seconds: float
    edited: hy.Plan
    result: object


def new_starts(plan, activity):
    """Those that leave the train time for its other tasks, after it comes and before it leaves."""
    train, order = plan.yard.by_id[activity.train], activity.task.order
    tasks = plan.yard.tasks_of(train.id.direction)
    starts = [activity.start + minutes for minutes in range(-180, 181, 15) if minutes]
    if train.id.direction == "ARR":
        ready = train.minute + sum(task.duration for task in tasks if task.order < order)
        return [start for start in starts if start >= ready]
    latest = train.minute - sum(task.duration for task in tasks if task.order >= order)
    return [start for start in starts if start <= latest]


def typed_edits(plan, count, seed, folder):
    """Workbooks that each have one edit."""
    random, path = Random(seed), folder / "edited.xlsx"
    hy.write_plan(plan, path, lang="fr")
    book = openpyxl.load_workbook(path)
    sheet = book["Toutes les taches"]
    columns = {cell.value: cell.column for cell in sheet[1]}
    lines = {(task.value, train.value): task.row for task, train in sheet.iter_rows(max_col=2)}
    for activity in random.sample(plan.activities, count):
        line = lines[activity.task.name, activity.train.label]
        start, mark = (sheet.cell(line, columns[name]) for name in ("Début T", "Fixe"))
        old = start.value
        start.value = to_datetime(random.choice(new_starts(plan, activity)))
        mark.value = "x"
        book.save(path)
        yield path
        start.value, mark.value = old, None


def mend(path, yard):
    began = perf_counter()
    edited = hy.read_plan(path, yard)
    result = hy.replan(edited)
    return Mended(perf_counter() - began, edited, result)


def is_sound(mended):
    (mark,), result = mended.edited.marks, mended.result
    if new := result.plan:
        tasks = new.tasks.set_index(["train", "task"])
        is_kept = tasks.start[mark.train.label, mark.task.name] == to_datetime(mark.start)
        return is_kept and new.marks == (mark,) and hy.check(new).valid and not new.missed
    if result.clashing_marks != (mark,):
        return False
    return is_for_agents(result) or not can_keep_marks(mended.edited)


def is_for_agents(result):
    return result.reasons[0].endswith("too few agents")


def all_at_once(edited):
    began = perf_counter()
    budget = Budget(BASELINE_SECONDS, workers=1, tuning=[ReplanTuning(first_reach=WEEK)])
    result = replan_within(budget, edited, None, ())
    return Mended(perf_counter() - began, edited, result)


def in_all(runs):
    """Their seconds, and the other tasks that they move or hand over."""
    seconds = f"{sum(run.seconds for run in runs):.1f} s"
    if failed := sum(not run.result.plan for run in runs):
        return f"{seconds}, {failed} with no plan"
    changed = sum(run.result.moved + (run.result.handed_over or 0) for run in runs)
    return f"{seconds}, {changed} tasks"


def main(names, count, seed):
    yard = hy.read_yard(real_week())
    header(
        "plan", "mended", "refused", "of which for too few agents", "sound", "median s", "worst s",
        "mended: median s", "others moved: median / most", "handed over: most",
        "track changes: most", "with an added shift", "all proved",
        f"the first {BASELINES} mended", f"the same all at once, {BASELINE_SECONDS} s each at most",
    )  # fmt: skip
    is_all_sound = True
    for name in names:
        plan = hy.read_plan(real_week().parent / "plans" / PLANS[name], yard)
        hy.replan(plan)
        with TemporaryDirectory() as folder:
            runs = [mend(path, yard) for path in typed_edits(plan, count, seed, Path(folder))]
        mended = [run for run in runs if run.result.plan]
        results = [run.result for run in mended]
        moved = [result.moved for result in results]
        sound = sum(map(is_sound, runs))
        first = mended[:BASELINES]
        row(
            f"{plan.shifts} shifts" if plan.shifts else "no crews",
            len(mended),
            count - len(mended),
            sum(is_for_agents(run.result) for run in runs if run.result.clashing_marks),
            f"{sound}/{count}",
            f"{median(run.seconds for run in runs):.2f}",
            f"{max(run.seconds for run in runs):.1f}",
            f"{median(run.seconds for run in mended):.2f}",
            f"{median(moved):g} / {max(moved)}",
            max(result.handed_over or 0 for result in results),
            max(result.track_changes for result in results),
            sum(bool(result.added_shifts) for result in results),
            f"{sum(result.status == 'optimal' for result in results)}/{len(results)}",
            in_all(first),
            in_all([all_at_once(run.edited) for run in first]),
        )
        is_all_sound &= sound == count
    if not is_all_sound:
        sys.exit("Some edit got neither a valid plan with its mark, nor a true reason.")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--plan", choices=PLANS, help="by default, both")
    parser.add_argument("--edits", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    main([given.plan] if given.plan else PLANS, given.edits, given.seed)
