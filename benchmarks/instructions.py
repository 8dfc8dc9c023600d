"""What the planner's instructions cost on the real week.

``times``: seconds to read the workbook and prove the least peak, with 20 instructions that another
valid plan obeys, against none. ``shifts``: the shifts when reception begins within 60 minutes of
each arrival, against no such limit.
"""

import argparse
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import humpyard as hy
from humpyard.clock import to_datetime
from runs import header, real_week, row

INSTRUCTIONS = 20
MAX_WAIT = 60


def drawn_from(plan, seed):
    """Of five instructions, two fix a task's time, two give it a window and one names a track."""
    random = Random(seed)
    tracks = {(stay.site, stay.train): stay.track_name for stay in plan.stays}
    instructions = []
    for rank, activity in enumerate(random.sample(plan.activities, INSTRUCTIONS)):
        start, end = to_datetime(activity.start), to_datetime(activity.end)
        if rank % 5 == 4:
            terms = {"track": tracks[activity.task.site, activity.train]}
        else:
            slack = timedelta(minutes=random.choice((30, 60, 120)) if rank % 5 >= 2 else 0)
            terms = {"earliest_start": start - slack, "latest_end": end + slack}
        instructions.append(hy.Instruction(activity.train, activity.task.name, **terms))
    return instructions


def solved(path, seed):
    began = perf_counter()
    result = hy.solve(hy.read_yard(path), seed=seed)
    return result, perf_counter() - began


def times(draws, repeats=3):
    week = hy.read_yard(real_week())
    plan = hy.read_plan(Path(real_week()).parent / "plans" / "week_13_tracks.xlsx", week)
    header("draw", "peak", "proved", "they cost", "with s", "without s", "ratio")
    ratios = []
    with TemporaryDirectory() as folder:
        plain, instructed = Path(folder) / "plain.xlsx", Path(folder) / "instructed.xlsx"
        hy.write_yard(week, plain)
        solved(plain, 0)
        for draw in range(draws):
            hy.write_yard(replace(week, instructions=drawn_from(plan, draw)), instructed)
            # The two take turns, so that a busy machine slows them alike.
            turns = [(solved(instructed, seed), solved(plain, seed)) for seed in range(repeats)]
            results = [result for (result, _), _ in turns]
            seconds = median(took for (_, took), _ in turns)
            baseline = median(took for _, (_, took) in turns)
            ratios.append(seconds / baseline)
            proved = sum(result.status == "optimal" for result in results)
            is_free = all(result.instruction_costs == () for result in results)
            row(
                draw,
                max(result.peak for result in results),
                f"{proved}/{repeats}",
                "nothing" if is_free else "not settled",
                f"{seconds:.2f}",
                f"{baseline:.2f}",
                f"{ratios[-1]:.2f}",
            )
    print(f"\nRatio: median {median(ratios):.2f}, worst {max(ratios):.2f}")


def shifts(time_limit):
    week = hy.read_yard(real_week())
    first = week.tasks_of("ARR")[0]
    tasks = [replace(task, max_wait=MAX_WAIT) if task == first else task for task in week.tasks]
    header("reception begins", "shifts", "at least", "peak", "waits over 2 h", "longest, min")
    for name, yard in (("any time", week), (f"within {MAX_WAIT} min", replace(week, tasks=tasks))):
        result = hy.solve(yard, 3, time_limit=time_limit)
        if result.plan is None:
            row(name, result.status, result.shifts_bound, "", "", "")
        else:
            waits = result.figures.long_waits, result.figures.longest_wait
            row(name, result.shifts, result.shifts_bound, result.peak, *waits)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("times", "shifts"), help="by default, both")
    parser.add_argument("--draws", type=int, default=8, help="sets of instructions")
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each crew plan")
    arguments = parser.parse_args()
    if arguments.part != "shifts":
        times(arguments.draws)
    if arguments.part != "times":
        shifts(arguments.time_limit)


if __name__ == "__main__":
    main()
