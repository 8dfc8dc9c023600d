"""On random yards: each conflict is real and has nothing to spare; so is and has each repair."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import product
from math import inf

import pytest

import humpyard as hy
from humpyard.planning.diagnosis.feasibility import delayed, excerpt
from humpyard.planning.solve import solve_problem
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.random_yards import random_yard, seeds
from support.solvers import proved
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


def without_a_plan(seed, milestone, **options):
    yards = (random_yard(100 * seed + rank, "mixed", **options) for rank in range(100))
    return next(yard for yard in yards if proved(yard, milestone) is None)


def one_less_of_any_kind(yard, original, edit):
    """The repaired yard, with one unit of a change taken back."""
    name = edit.name
    if edit.kind == "wagons":
        wagon = next(wagon for wagon in original.wagons if wagon.id == name)
        return replace(yard, wagons=[*(w for w in yard.wagons if w.id != name), wagon])
    if edit.kind in ("delay", "max_length"):
        train = next(train for train in yard.trains if train.id.label == name)
        less = {"time": train.time - timedelta(minutes=1)}
        if edit.kind == "max_length":
            less = {"max_length": max(edit.before, edit.after - 1)}
        return with_part(yard, "trains", train, **less)
    if edit.kind == "units":
        return with_part(yard, "machines", yard.machine(name), units=edit.after - 1)
    if edit.kind == "tracks":
        site = yard.site(name)
        fewer = {"tracks": edit.after - 1, "named_tracks": site.named_tracks[:-1]}
        return with_part(yard, "sites", site, **fewer)
    assert edit.kind == "length"
    site, metres = yard.site(name.split("/")[0]), max(edit.before, edit.after - 1)
    old = original.site(site.name).named_tracks
    tracks = [
        replace(track, length=metres) if f"{site.name}/{track.name}" == name else track
        for track in site.named_tracks[: len(old)]
    ]
    # Tracks that are added are as long as the longest.
    longest = max(tracks, key=lambda track: track.length or inf).length
    tracks += [replace(track, length=longest) for track in site.named_tracks[len(old) :]]
    return with_part(yard, "sites", site, named_tracks=tuple(tracks))


def with_part(yard, table, old, **values):
    parts = [replace(part, **values) if part == old else part for part in getattr(yard, table)]
    return replace(yard, **{table: parts})


def cheaper_misses(yard, count):
    """Each yard in which fewer wagons than that miss their trains."""
    ways = [{wagon: 0, replace(wagon, departure=None): wagon.count} for wagon in yard.wagons]
    ways = [way if len(way) > 1 else dict.fromkeys(way, 0) for way in ways]
    for wagons in product(*ways):
        if sum(way[wagon] for way, wagon in zip(ways, wagons, strict=True)) < count:
            yield replace(yard, wagons=wagons)


@pytest.mark.parametrize("seed", seeds(12))
def test_conflicts_are_real_and_repairs_are_valid_and_smallest(seed):
    milestone = 1 if seed % 4 == 0 else 2
    yard = without_a_plan(seed, milestone, trains=3, slack=100, disruptions=seed % 3 == 0)
    explanation = hy.explain(yard, milestone, time_limit=None)
    assert explanation.status == "infeasible"
    assert explanation.conflicts
    for conflict in explanation.conflicts:
        assert proved(conflict.yard, milestone, "bigm") is None
    for repair in explanation.repairs:
        assert hy.check(repair.plan, milestone=milestone).valid
        assert repair.yard.times.keys() == yard.times.keys()
        for edit in repair.changes if repair.smallest else ():
            assert (
                proved(one_less_of_any_kind(repair.yard, yard, edit), milestone, "bigm") is None
            ), edit


@pytest.mark.parametrize("seed", seeds(12))
def test_allowing_missed_wagons_misses_the_fewest_and_then_has_the_least_peak(seed):
    yard = without_a_plan(seed, 2, trains=2 + seed % 2, slack=100, disruptions=seed % 3 == 0)
    result = hy.solve(yard, allow_missed=True)
    assert result.status == ("optimal" if result.plan else "infeasible")
    missed = result.plan.missed_count if result.plan else sum(w.count for w in yard.wagons) + 1
    assert not any(proved(fewer, 2) for fewer in cheaper_misses(yard, missed))
    if result.plan:
        assert result.plan.yard == yard
        assert hy.check(result.plan).valid
        plans = filter(None, (proved(as_few, 2) for as_few in cheaper_misses(yard, missed + 1)))
        assert result.peak <= min(plan.peak for plan in plans)
