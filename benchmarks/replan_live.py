"""Live through the real week: 50 random events of every kind, each re-plan made from the last.

python benchmarks/replan_live.py [STEPS [SEED]]

Each event is reported when it happens, and delays are allowed. Every step must give a valid plan
that changes nothing in the past but what the events contradict. The baseline solves the week from
scratch, without crews, in the same run.
"""

import sys
from pathlib import Path
from statistics import median
from time import perf_counter

import humpyard as hy
from runs import header, real_week, row

# The tests draw the same events, and judge the past in the same way.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.random_events import Dispatcher, rewritten_past

PLANS = {"no crews": "week_13_tracks.xlsx", "69 shifts": "week_69_shifts.xlsx"}


def live(plan, steps, seed):
    """For each step: its seconds, its events, its result, and whether that is sound."""
    dispatcher = Dispatcher(plan, seed, steps)
    for _ in range(steps):
        now, events = dispatcher.report(plan)
        began = perf_counter()
        result = hy.replan(plan, now, events, allow_delays=True)
        seconds, new = perf_counter() - began, result.plan
        is_sound = bool(new) and hy.check(new).valid and not rewritten_past(plan, new, now, events)
        yield seconds, events, result, is_sound
        plan = new or plan


def main(steps=50, seed=0):
    yard = hy.read_yard(real_week())
    hy.solve(hy.read_yard(hy.sample("tiny")))
    began = perf_counter()
    hy.solve(yard, buffer=0)
    baseline = perf_counter() - began
    print(f"{steps} steps. Solving the week from scratch without crews takes {baseline:.2f} s.\n")
    header(
        "plan", "kinds of event", "median s", "worst s", "worst event", "median / from scratch",
        "valid, past kept", "with delays", "fewest missed proved", "all proved",
    )  # fmt: skip
    is_all_sound = True
    for name, file in PLANS.items():
        plan = hy.read_plan(Path(real_week()).parent / "plans" / file, yard)
        seconds, events, results, sound = zip(*live(plan, steps, seed), strict=True)
        row(
            name,
            len({type(event) for step in events for event in step}),
            f"{median(seconds):.2f}",
            f"{max(seconds):.1f}",
            type(events[seconds.index(max(seconds))][0]).__name__,
            f"{median(seconds) / baseline:.2f}",
            f"{sum(sound)}/{steps}",
            sum(bool(result.delay) for result in results),
            f"{sum('missed' in result.proved for result in results)}/{steps}",
            f"{sum(result.status == 'optimal' for result in results)}/{steps}",
        )
        is_all_sound &= all(sound)
    if not is_all_sound:
        sys.exit("Some step gave no valid plan, or rewrote the past.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
