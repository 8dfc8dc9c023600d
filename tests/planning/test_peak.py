"""The search for the least peak."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.peak import crowded_minutes, peak_at
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.random_yards import random_yard, seeds
from support.solvers import in_one_model
from support.tuned import solve_within, spent_budget, tuned_budget
from support.yards import at, closure, make_yard, two_by_two


def with_tracks(yard, *counts):
    sites = (yard.reception, yard.formation, yard.departure)
    return replace(yard, sites=[replace(s, tracks=n) for s, n in zip(sites, counts, strict=True)])


def one_shot_peak(yard):
    model = Model(whole(translate(yard, Rules(2))), Budget())
    solution = model.solve(1e6, model.objectives.peak(0, len(yard.trains)))
    return solution.schedule and solution.schedule.peak


@pytest.mark.parametrize("grid", [1, 15])
@pytest.mark.parametrize(("name", "least"), [("mini", 3), ("simple", 2), ("week", 13)])
def test_known_peaks_survive_a_round_trip(reference, tmp_path, name, least, grid):
    yard = hy.read_yard(reference / f"{name}.xlsx")
    result = hy.solve(yard, grid=grid, buffer=0)
    assert (result.status, result.peak, result.bound, result.gap) == ("optimal", least, least, 0)
    hy.write_plan(result.plan, tmp_path / "plan.xlsx")
    verdict = hy.check(hy.read_plan(tmp_path / "plan.xlsx", yard), grid=grid)
    assert (verdict.valid, verdict.peak) == (True, least)


def test_scarce_tracks_push_trains_into_formation(reference):
    result = hy.solve(with_tracks(hy.read_yard(reference / "week.xlsx"), 5, 40, 6), buffer=0)
    assert (result.status, result.peak) == ("optimal", 18)


@pytest.mark.parametrize("seed", range(5))
def test_rolling_agrees_with_one_model_of_the_whole_horizon(seed):
    yard = hy.generate_yard(days=9, trains_per_day=5, seed=seed)
    yard = with_tracks(yard, 2 + seed % 3, 30, 2 + seed % 2)
    assert hy.solve(yard, buffer=0).peak == one_shot_peak(yard)


def test_steps_too_short_to_see_ahead_are_undone():
    short = {"step": 120, "lookahead": 15}
    yards = [random_yard(seed, trains=5, slack=400, disruptions=True) for seed in range(25)]
    expected = [one_shot_peak(yard) for yard in yards]
    assert [solve_within(tuned_budget(peak=short), yard).peak for yard in yards] == expected
    assert len(set(expected)) > 3


def test_one_minute_never_claims_more_than_the_least_peak():
    tight = 0
    for seed in range(20):
        yard = random_yard(seed, trains=5, slack=400, disruptions=True)
        if least := one_shot_peak(yard):
            problem, budget = translate(yard, Rules(2)), Budget()
            crowded = crowded_minutes(problem, problem.horizon, budget)
            bounds = [peak_at(problem, minute, budget) for _, minute in crowded]
            assert max(bounds) <= least
            tight += max(bounds) == least
    assert tight


def test_a_proved_plan_repeats_whatever_the_workers():
    yard = hy.read_yard(hy.sample("week"))
    first, second = (hy.solve(yard, seed=3, workers=workers, buffer=0) for workers in (1, 8))
    assert first.status == "optimal"
    assert first.plan == second.plan


def test_a_site_that_surely_overflows_is_seen_with_no_solver():
    departures = {f"D{rank}": at("12:00") for rank in range(3)}
    yard = make_yard({"A": at("06:00")}, departures, [], tracks=(3, 3, 2))
    assert solve_within(spent_budget(), yard).status == "infeasible"


def test_milestone_1_ignores_tracks():
    yard = two_by_two(tracks=(1, 1, 1))
    assert hy.solve(yard).status == "infeasible"
    result = hy.solve(yard, 1)
    assert (result.status, result.peak, result.bound) == ("optimal", None, None)


def test_a_cap_under_the_least_peak_has_no_plan():
    assert hy.solve(two_by_two(), max_peak=2).peak == 2
    assert hy.solve(two_by_two(), max_peak=1).status == "infeasible"


def test_a_train_without_wagons_can_be_made_up_before_a_long_closure():
    weekend = [closure(day, "13:00", "13:00") for day in (5, 6, 7)]
    plan = hy.solve(make_yard({}, {"D1": at("10:00")}, [], closed={"BOWL": weekend})).plan
    assert plan.tasks["start"].min() < at("13:00", day=-3)


def test_a_search_cut_short_returns_its_first_plan_and_says_so():
    yard = hy.read_yard(hy.sample("week"))
    yard = with_tracks(yard, 99, 99, 99)
    least = hy.solve(yard, buffer=0).peak
    result = solve_within(spent_budget(), yard)
    assert result.status == "feasible"
    assert result.bound <= least < result.peak


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"milestone": 4}, "milestone"),
        ({"engine": "gurobbi"}, "did you mean 'gurobi'"),
        ({"grid": 0}, "grid"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"milestone": 1, "max_peak": 3}, "cannot cap"),
        ({"effort": 5}, "milestone 3"),
        ({"milestone": 3}, "no rosters"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(hy.InputError, match=words):
        hy.solve(two_by_two(), **options)


@pytest.mark.parametrize("seed", seeds(12))
def test_very_short_steps_prove_the_same_peak_as_one_model(seed):
    yard = random_yard(
        seed, "mixed", days=1 + seed % 3, trains=4, slack=300, disruptions=seed % 2 == 0
    )
    short = {"step": (120, 30)[seed % 2], "lookahead": 15}
    result, least = solve_within(tuned_budget(peak=short), yard), in_one_model(yard)
    assert result.status == ("infeasible" if least is None else "optimal")
    assert result.peak == least
    assert result.plan is None or hy.check(result.plan).valid


def test_stock_stays_in_the_yard_when_the_first_day_is_cancelled(tmp_path):
    yard = make_yard({"A": at("23:00")}, {"D": at("01:00", 1)}, [])
    yard = replace(yard, wagons=[hy.Wagon("stock", None, yard.departures[0].id)])
    events = [hy.CancelledArrival(yard.arrivals[0].id)]
    result = hy.replan(hy.solve(yard), at("12:00"), events)
    assert (result.status, result.moved) == ("optimal", 0)
    with pytest.raises(hy.InputError, match="stock that is older"):
        hy.write_yard(hy.apply_events(yard, events), tmp_path / "yard.xlsx")
