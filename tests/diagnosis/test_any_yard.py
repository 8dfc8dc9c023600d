"""Conflicts, repairs and missed wagons on random yards that mix the optional rules."""

from dataclasses import replace
from datetime import timedelta
from itertools import product
from math import inf

import pytest

import humpyard as hy
from support.mixed_yards import mixed_yard
from support.random_yards import seeds
from support.solvers import proved


def without_a_plan(seed, milestone, **options):
    yards = (mixed_yard(100 * seed + rank, **options) for rank in range(100))
    return next(yard for yard in yards if proved(yard, milestone) is None)


def one_less(yard, original, edit):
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
            assert proved(one_less(repair.yard, yard, edit), milestone, "bigm") is None, edit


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
