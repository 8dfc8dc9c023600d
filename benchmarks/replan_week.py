"""Time re-plans of a week after 20 random delays and 20 random hump outages, as a Markdown table.

The week is week.xlsx in the folder that HUMPYARD_REFERENCE_DATA names, or else the sample. The
baseline solves the same disrupted week from scratch, free to change the past and to leave wagons
behind. It is run for the first five events; with crews, for the first, to its time limit.
"""

import os
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from statistics import median
from time import perf_counter

import humpyard as hy
from humpyard.yard.events import Event

EVENTS = 20
SOLVE_SECONDS = 15
COLUMNS = (
    "plan", "event", "median s", "longest s", "from scratch s", "ratio", "tasks moved",
    "moved by re-plan / from scratch", "valid", "fewest missed proved", "all proved",
)  # fmt: skip
Case = tuple[datetime, Event]


def delays(plan: hy.Plan, random: Random) -> Iterator[Case]:
    """Each is learnt when the train was due."""
    for train in random.sample(plan.yard.arrivals, EVENTS):
        yield train.time, hy.LateArrival(train.id, train.time + timedelta(hours=2))


def outages(plan: hy.Plan, random: Random) -> Iterator[Case]:
    """Each begins without warning as a train was to be humped, so that it always hurts."""
    humps = plan.tasks.query("machine == 'DEB'")["start"]
    for start in random.sample([one.to_pydatetime() for one in humps], EVENTS):
        yield start, hy.Outage("DEB", start, start + timedelta(hours=3))


def from_scratch(plan: hy.Plan, event: Event) -> tuple[float, int | None]:
    yard = hy.apply_events(plan.yard, [event])
    began = perf_counter()
    new = hy.solve(yard, plan.milestone, allow_missed=True, buffer=0, time_limit=SOLVE_SECONDS).plan
    seconds = perf_counter() - began
    old = {(one.train, one.task): one.start for one in plan.activities}
    return seconds, new and sum(old[one.train, one.task] != one.start for one in new.activities)


def measure(plan: hy.Plan, cases: list[Case]) -> tuple[list[object], bool]:
    seconds, results = [], []
    for now, event in cases:
        began = perf_counter()
        results.append(hy.replan(plan, now, [event]))
        seconds.append(perf_counter() - began)
    baselines = [from_scratch(plan, event) for _, event in cases[: 1 if plan.shifts else 5]]
    baseline = median(took for took, _ in baselines)
    pairs = [(one.moved, count) for one, (_, count) in zip(results, baselines, strict=False)]
    moved = zip(*(pair for pair in pairs if None not in pair), strict=True)
    planned = [one for one in results if one.plan]
    valid = sum(hy.check(one.plan).valid for one in planned)
    impossible = sum(one.status == "infeasible" for one in results)
    row = [
        *(f"{value:.2f}" for value in (median(seconds), max(seconds), baseline)),
        f"{median(seconds) / baseline:.2f}",
        f"{median(one.moved for one in planned):g}",
        " / ".join(f"{median(counts):g}" for counts in moved) or "no plan",
        f"{valid}/{EVENTS}" + (f", {impossible} proved impossible" if impossible else ""),
        f"{sum('missed' in one.proved for one in planned)}/{len(planned)}",
        f"{sum(one.status == 'optimal' for one in planned)}/{len(planned)}",
    ]
    return row, valid + impossible == EVENTS


def main() -> None:
    folder = os.environ.get("HUMPYARD_REFERENCE_DATA")
    yard = hy.read_yard(Path(folder) / "week.xlsx" if folder else hy.sample("week"))
    print(f"The {'real' if folder else 'sample'} week; medians over {EVENTS} events.\n")
    print(f"| {' | '.join(COLUMNS)} |\n|{'---|' * len(COLUMNS)}", flush=True)
    sound = True
    for milestone in (2, 3):
        plan = hy.solve(yard, milestone, buffer=0, time_limit=SOLVE_SECONDS).plan
        if plan is None:
            sys.exit(f"No plan was found for milestone {milestone} in {SOLVE_SECONDS} s.")
        name = f"{plan.shifts} shifts" if plan.shifts else "no crews"
        for event, draw in (("2 h delay", delays), ("3 h hump outage", outages)):
            row, answered = measure(plan, list(draw(plan, Random(0))))
            print(f"| {' | '.join(map(str, (name, event, *row)))} |", flush=True)
            sound &= answered
    if not sound:
        sys.exit("Some event got neither a valid plan nor a proof that there is none.")


if __name__ == "__main__":
    main()
