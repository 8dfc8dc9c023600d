"""Live through the real week: 50 random events of every kind, each re-plan made from the last.

python benchmarks/replan_live.py [STEPS [SEED]]
python benchmarks/replan_live.py orders [EVENTS [SEED]]

Each event is reported when it happens, and delays are allowed. Every step must give a valid plan
that changes nothing in the past but what the events contradict. The baseline solves the week from
scratch, without crews, in the same run.

The part "orders" gives each of a few late arrivals to the plan with 69 shifts, under each order of
objectives. No order's plan may be beaten, by that order's own measure, by the usual order's. Nor
may the usual order's plan be beaten by the one that puts the shifts first.
"""

import sys
from datetime import timedelta
from pathlib import Path
from random import Random
from statistics import median
from time import perf_counter

import humpyard as hy
from runs import header, real_week, row

# The tests draw the same events, and judge the past in the same way.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.random_events import Dispatcher, rewritten_past

PLANS = {"no crews": "week_13_tracks.xlsx", "69 shifts": "week_69_shifts.xlsx"}
ORDERS = {
    "usual": ("missed", "added_shifts", "moved", "minutes_moved"),
    "added_shifts": ("added_shifts", "missed", "moved", "minutes_moved"),
    "missed,moved": ("missed", "moved", "added_shifts", "minutes_moved"),
}
LATE_MINUTES = 180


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


def late_arrivals(plan, count, seed):
    """Trains that are later than the plan can absorb, each learnt when it was due."""
    slack = hy.robustness(plan).arrivals.set_index("train").slack
    trains = [train for train in plan.yard.arrivals if slack[train.id.label] < LATE_MINUTES]
    for train in Random(seed).sample(trains, count):
        yield train.time, [hy.LateArrival(train.id, train.time + timedelta(minutes=LATE_MINUTES))]


def measured(result, order):
    return [getattr(result, name) for name in ORDERS[order]]


def compare_orders(count=12, seed=0):
    yard = hy.read_yard(real_week())
    plan = hy.read_plan(Path(real_week()).parent / "plans" / PLANS["69 shifts"], yard)
    cases = [
        {
            order: hy.replan(plan, now, events, order=() if order == "usual" else order)
            for order in ORDERS
        }
        for now, events in late_arrivals(plan, count, seed)
    ]
    print(f"{count} arrivals, each {LATE_MINUTES} minutes late; the figures are totals.")
    header(
        "order", "missed wagons", "added shifts", "moved", "handed over", "track changes",
        "median s", "worst s", "all proved", "best of the three by its own measure",
    )  # fmt: skip
    for order in ORDERS:
        results = [case[order] for case in cases]
        best = sum(
            measured(case[order], order) == min(measured(other, order) for other in case.values())
            for case in cases
        )
        figures = ("missed", "added_shifts", "moved", "handed_over", "track_changes")
        row(
            order,
            *(sum(getattr(result, name) for result in results) for name in figures),
            f"{median(result.seconds for result in results):.2f}",
            f"{max(result.seconds for result in results):.1f}",
            f"{sum(result.status == 'optimal' for result in results)}/{count}",
            f"{best}/{count}",
        )
    pairs = [("usual", "added_shifts"), *((order, "usual") for order in ORDERS)]
    for order, rival in pairs:
        if any(measured(case[rival], order) < measured(case[order], order) for case in cases):
            sys.exit(f"The order {order} was beaten, by its own measure, by {rival}.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["orders"]:
        compare_orders(*map(int, sys.argv[2:]))
    else:
        main(*map(int, sys.argv[1:]))
