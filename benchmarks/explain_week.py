"""Time ``explain`` on the real week, tightened in several ways, against one solve of that week.

HUMPYARD_REFERENCE_DATA names the folder that holds week.xlsx.
Name some cases as arguments to run only those, and to see their explanations.
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import humpyard as hy
from humpyard.planning.diagnosis.feasibility import delayed
from runs import with_agents, with_tracks


def cases(week: hy.Yard) -> dict[str, tuple[hy.Yard, int]]:
    twelve = with_tracks(week, {week.formation.name: 12})
    first = week.wagons[0]
    hurry = week.times[first.arrival] + 120 - week.times[first.departure]
    rosters = tuple(one for one in week.rosters if week.departure.name not in one.sites)
    return {
        "as-given": (week, 2),
        "formation-12": (twelve, 2),
        "formation-10": (with_tracks(week, {week.formation.name: 10}), 2),
        "reception-4": (with_tracks(week, {week.reception.name: 4}), 2),
        "departure-2": (with_tracks(week, {week.departure.name: 2}), 2),
        "formation-12-and-short-connection": (delayed(twelve, {first.departure: hurry}), 2),
        "one-agent-a-roster": (with_agents(week, {one.name: 1 for one in week.rosters}), 3),
        "two-agents-a-roster": (
            with_agents(week, {roster.name: min(2, roster.agents) for roster in week.rosters}),
            3,
        ),
        "no-departure-crew": (replace(week, rosters=rosters), 3),
    }


def main() -> None:
    folder = os.environ.get("HUMPYARD_REFERENCE_DATA")
    if not folder:
        sys.exit("Set HUMPYARD_REFERENCE_DATA to the folder that holds the real week.xlsx.")
    week = hy.read_yard(Path(folder) / "week.xlsx")
    baseline = min(hy.solve(week, buffer=0).seconds for _ in range(3))
    print(f"One solve: {baseline:.2f} s")
    chosen = sys.argv[1:]
    for name, (yard, milestone) in cases(week).items():
        if chosen and name not in chosen:
            continue
        began = time.perf_counter()
        explanation = hy.explain(yard, milestone)
        seconds = time.perf_counter() - began
        trains = [len(conflict.trains) for conflict in explanation.conflicts]
        repairs = [one.kind + "?" * (not one.smallest) for one in explanation.repairs]
        print(
            f"{name}: {seconds:.1f} s ({seconds / baseline:.0f} solves), {explanation.status}; "
            f"trains by conflict {trains}; repairs (? if not proved least) {repairs}",
            flush=True,
        )
        if chosen:
            print(explanation)


if __name__ == "__main__":
    main()
