"""On random yards: each conflict is real and has nothing to spare; so is and has each repair."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

import humpyard as hy
from humpyard.planning.diagnosis.feasibility import delayed, excerpt
from humpyard.planning.solve import solve_problem
from humpyard.solvers.budget import Budget
from humpyard.translate.rules import Rules
from humpyard.translate.to_problem import translate
from support.random_yards import random_yard
from support.yards import at, make_yard, with_tracks


def has_plan(yard, milestone, **options):
    if not yard.trains:
        return True
    problem = translate(yard, Rules(milestone, **options))
    status = solve_problem(problem, Budget(), any_plan=True).status
    assert status != "unknown"
    return status != "infeasible"


def one_less(yard, original, change):
    """The repaired yard, with one unit of a change taken back."""
    if change.kind == "wagons":
        wagon = next(one for one in original.wagons if one.id == change.name)
        return replace(yard, wagons=(*yard.wagons, wagon))
    if change.kind == "delay":
        train = next(one for one in yard.trains if one.id.label == change.name)
        assert train.time == datetime.fromisoformat(change.after)
        assert train.time - datetime.fromisoformat(change.before) >= timedelta(minutes=1)
        return delayed(yard, {train.id: -1})
    table = {"tracks": "sites", "agents": "rosters", "units": "machines"}[change.kind]
    parts = [
        replace(part, **{change.kind: change.after - 1}) if part.name == change.name else part
        for part in getattr(yard, table)
    ]
    return replace(yard, **{table: parts})


def examine(yard, milestone, grid, seen):
    explanation = hy.explain(yard, milestone, grid=grid, time_limit=None)
    assert (explanation.status != "infeasible") == has_plan(yard, milestone, grid=grid)
    if explanation.status != "infeasible":
        return
    assert explanation.conflicts
    for conflict in explanation.conflicts:
        seen[conflict.kind] += 1
        assert not has_plan(conflict.yard, milestone, grid=grid)
        trains = set(conflict.yard.times)
        # Crews may have a fault of their own with the trains that are left.
        for train in trains if conflict.irreducible and milestone < 3 else ():
            if conflict.kind != "connection":
                assert has_plan(excerpt(conflict.yard, trains - {train}), milestone, grid=grid)
        assert conflict.irreducible or milestone == 3
    for repair in explanation.repairs:
        seen[f"repair by {repair.kind}"] += 1
        assert hy.check(repair.plan, milestone=milestone).valid
        assert repair.yard.times.keys() == yard.times.keys()
        assert repair.smallest or milestone == 3
        for change in repair.changes if repair.smallest else ():
            assert not has_plan(one_less(repair.yard, yard, change), milestone, grid=grid)


@pytest.mark.parametrize(
    ("milestone", "seeds", "kinds"),
    [
        (1, 12, {"connection", "repair by delay", "repair by wagons"}),
        (2, 24, {"connection", "tracks", "repair by tracks", "repair by mixed"}),
    ],
)
def test_conflicts_and_repairs(milestone, seeds, kinds):
    seen = Counter()
    for seed in range(seeds):
        yard = random_yard(seed, trains=4, slack=60, disruptions=seed % 3 == 0)
        examine(yard, milestone, 15 if seed % 5 == 0 else 1, seen)
    assert kinds <= set(seen)


def test_conflicts_and_repairs_with_crews():
    seen = Counter()
    for seed in range(10):
        yard = random_yard(seed, trains=2, rosters=True, disruptions=seed % 3 == 0)
        yard = with_tracks(yard, {site.name: 2 for site in yard.sites})
        yard = replace(yard, rosters=[replace(one, agents=1) for one in yard.rosters])
        examine(yard, 3, 1, seen)
    assert {"agents", "repair by agents"} <= set(seen)


def test_the_trains_that_force_a_peak_need_it_alone():
    peaks = set()
    for seed in range(8):
        yard = random_yard(seed, trains=4, slack=200)
        explanation = hy.explain(yard, time_limit=None)
        if explanation.status == "optimal":
            (conflict,) = explanation.conflicts
            assert explanation.peak == hy.solve(yard).peak == hy.solve(conflict.yard).peak
            peaks.add(explanation.peak)
    assert len(peaks) > 1


def test_no_way_of_sharing_out_less_delay_gives_a_plan():
    departures = {"D1": at("08:35"), "D2": at("08:44")}
    yard = make_yard({"A": at("06:00")}, departures, [("A", "D1"), ("A", "D2")], tracks=(1, 2, 1))
    repair = next(one for one in hy.explain(yard).repairs if one.kind == "delay")
    total = sum(repair.yard.times.values()) - sum(yard.times.values())
    assert repair.smallest and total > 10
    for first in range(total):
        minutes = dict(zip(yard.feeders, (first, total - 1 - first), strict=True))
        assert not has_plan(delayed(yard, minutes), 2)
