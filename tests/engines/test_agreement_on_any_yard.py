"""The engines, the bounds and brute force agree on random yards that mix the optional rules.

HUMPYARD_SEEDS=10 runs ten times as many.
"""

from dataclasses import replace

import pytest

import humpyard as hy
from support import brute_force
from support.mixed_yards import mixed_yard
from support.random_yards import seeds
from support.solvers import FORMULATIONS, by_export, proved
from support.yards import at, roster, two_by_two


def answers(yard, milestone, **options):
    """The different things that the solvers prove: None is that there is no plan."""
    plans = [proved(yard, milestone, name, **options) for name in ("cpsat", *FORMULATIONS)]
    return {plan and (True, plan.peak, (plan.shifts, plan.peak))[milestone - 1] for plan in plans}


def tiny_yard(seed):
    options = {"empty_trains": seed % 4 == 1, "disruptions": seed % 3 == 0}
    return mixed_yard(seed, tiny=True, trains=2, slack=100, **options)


@pytest.mark.parametrize("seed", seeds(20))
def test_feasibility_and_peak_match_brute_force(seed):
    yard, grid = tiny_yard(seed), (1, 15, 1, 7, 1)[seed % 5]
    assert answers(yard, 1, grid=grid) == {brute_force.has_plan(yard, grid) or None}
    assert answers(yard, 2, grid=grid) == {brute_force.least_peak(yard, grid)}


@pytest.mark.parametrize("seed", seeds(9))
def test_solvers_agree_over_several_days_and_on_a_cap_below_the_peak(seed):
    days = 1 + seed % 3
    options = {"empty_trains": False, "disruptions": seed % 4 == 0}
    yard = mixed_yard(seed, days=days, trains=(5, 3, 2)[days - 1], slack=200, **options)
    (least,) = answers(yard, 2)
    if least:
        assert answers(yard, 2, max_peak=least - 1) == {None}


@pytest.mark.parametrize("seed", seeds(4))
def test_shifts_match_brute_force(seed):
    yard = mixed_yard(seed, tiny=True, trains=1, slack=70, rosters=True, empty_trains=False)
    assert answers(yard, 3, grid=15) == {brute_force.fewest_shifts(yard, grid=15)}


@pytest.mark.parametrize("seed", seeds(3))
def test_solvers_agree_on_shifts(seed):
    yard = mixed_yard(seed, trains=2, slack=160, rosters=True, empty_trains=False)
    assert len(answers(yard, 3, grid=(1, 1, 15)[seed % 3])) == 1


@pytest.mark.parametrize("seed", seeds(4))
def test_an_exported_model_gives_the_same_peak_on_named_tracks(seed):
    yard = mixed_yard(seed, trains=3, slack=160, empty_trains=False)
    ours, theirs = proved(yard, 2), by_export(yard, 2, FORMULATIONS[seed % 2])
    assert (ours and ours.peak) == (theirs and theirs.peak)
    if theirs:
        named = {site.name for site in yard.sites if site.named_tracks}
        stays = {(stay.site, stay.train) for stay in theirs.stays if stay.site in named}
        assert {(site, train) for site, train, _ in theirs.berths} == stays


@pytest.mark.parametrize("seed", seeds(4))
def test_yards_and_plans_survive_a_round_trip(seed, tmp_path):
    milestone = (2, 3, 2, 1)[seed % 4]
    options = {"rosters": milestone == 3, "empty_trains": False}
    yard = mixed_yard(seed, days=1 + seed % 2, trains=2, slack=300, **options)
    hy.write_yard(yard, tmp_path / "yard.xlsx")
    assert hy.read_yard(tmp_path / "yard.xlsx") == yard
    for solver in ("cpsat", "bigm") if milestone < 3 else ("cpsat",):
        if plan := proved(yard, milestone, solver):
            hy.write_plan(plan, tmp_path / f"{solver}.xlsx")
            read = hy.read_plan(tmp_path / f"{solver}.xlsx", yard)
            assert hy.check(read).valid
            assert read.activities == plan.activities
            assert read.berths == plan.berths or milestone == 1


@pytest.mark.parametrize(("milestone", "expected"), [(1, True), (2, 1), (3, (0, 1))])
def test_a_yard_with_nothing_to_do(milestone, expected):
    through = hy.Train.through("P", at("08:00"), at("09:00"), "BOWL")
    yard = replace(two_by_two(rosters=[roster()]), trains=[through], wagons=[])
    assert answers(yard, milestone) == {expected}
    assert by_export(yard, milestone, "indexed").peak == 1


def each(yard, table, **values):
    return replace(yard, **{table: [replace(part, **values) for part in getattr(yard, table)]})


WITHOUT = {
    "units": lambda yard: each(yard, "machines", units=1),
    "slots": lambda yard: each(yard, "machines", step=None),
    "return": lambda yard: each(yard, "machines", recovery=0),
    "equipment": lambda yard: each(yard, "tasks", equipment=()),
    "minutes per wagon": lambda yard: each(yard, "tasks", minutes_per_wagon=0),
    "validity": lambda yard: each(yard, "tasks", validity=None),
    "named tracks": lambda yard: each(yard, "sites", named_tracks=()),
    "length limits": lambda yard: each(yard, "trains", max_length=None),
    "stock": lambda yard: replace(yard, wagons=[wagon for wagon in yard.wagons if wagon.arrival]),
    "through trains": lambda yard: replace(yard, trains=[*yard.arrivals, *yard.departures]),
}


TELLING_SEEDS = dict(zip(WITHOUT, (68, 11, 116, 11, 15, 9, 0, 310, 77, 40), strict=True))


@pytest.mark.parametrize("rule", WITHOUT)
def test_every_solver_keeps_a_rule_on_a_yard_where_it_changes_the_answer(rule):
    yard = tiny_yard(TELLING_SEEDS[rule])
    least = brute_force.least_peak(yard)
    assert hy.solve(WITHOUT[rule](yard)).peak != least
    assert answers(yard, 2) == {least}
