"""The search for the fewest shifts."""

import os
from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.shifts import bound_from_idle, bound_from_work
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.random_yards import random_yard, seeds
from support.solvers import in_one_model
from support.tuned import solve_within, spent_budget, tuned_budget
from support.yards import at, make_yard, roster, two_by_two


@pytest.mark.parametrize(
    ("name", "grid", "least"), [("mini", 1, 2), ("mini", 15, 3), ("simple", 1, 27)]
)
def test_known_answers_are_proved(reference, tmp_path, name, grid, least):
    yard = hy.read_yard(reference / f"{name}.xlsx")
    result = hy.solve(yard, 3, grid=grid, effort=60)
    assert (result.status, result.shifts, result.bound) == ("optimal", least, least)
    hy.write_plan(result.plan, tmp_path / "plan.xlsx")
    verdict = hy.check(hy.read_plan(tmp_path / "plan.xlsx", yard))
    assert (verdict.valid, verdict.shifts) == (True, least)


def test_the_real_week_is_crewed_well_within_a_cap(reference):
    result = hy.solve(hy.read_yard(reference / "week.xlsx"), 3, max_peak=14, effort=1.5, buffer=0)
    assert result.status == "feasible"
    assert 62 <= result.bound < result.shifts <= 73
    assert result.peak <= 14


def test_an_effort_gives_one_plan_whatever_the_workers():
    # As on a large yard, where the local search does all the work.
    yard = hy.generate_yard(days=2, trains_per_day=10, seed=5)
    first, second = (
        solve_within(tuned_budget(0.7, workers, crews={"small": 0}), yard, 3) for workers in (1, 3)
    )
    assert first.plan == second.plan
    found = first.history.query("objective == 'shifts'")["best"].dropna()
    assert found.is_monotonic_decreasing
    assert found.iloc[0] > found.iloc[-1] == first.shifts


@pytest.mark.parametrize("jobs_per_period", [3, 200])
def test_the_relaxation_never_claims_more_than_the_fewest_shifts(jobs_per_period):
    gains = 0
    for seed in range(40):
        yard = random_yard(seed, trains=2, slack=900, rosters=True, disruptions=seed % 2 == 0)
        problem = translate(yard, Rules(3))
        budget = tuned_budget(99, shift_bound={"idle_jobs": jobs_per_period})
        model = Model(whole(problem), budget)
        if best := model.solve(0.05, model.objectives.shifts()).schedule:
            claimed = bound_from_idle(problem, budget, 0, 99)
            assert claimed <= best.shifts, seed
            gains += claimed > bound_from_work(problem)
    assert gains


def test_the_peak_is_lowered_once_the_shifts_are_settled():
    arrivals = {f"A{rank}": at("06:00") for rank in range(3)}
    departures = {f"D{rank}": at("23:00") for rank in range(3)}
    wagons = list(zip(arrivals, departures, strict=True))
    yard = make_yard(arrivals, departures, wagons, rosters=[roster(cycles=["06:00-22:00"])])
    result = solve_within(tuned_budget(5, crews={"small": 0}), yard, 3)
    assert (result.status, result.shifts, result.peak) == ("optimal", 1, 1)


def test_too_few_agents_is_no_plan():
    yard = two_by_two(rosters=[roster(agents=1, cycles=["06:00-09:00", "09:00-12:00"])])
    assert hy.solve(yard, 3).status == "infeasible"
    assert hy.solve(replace(yard, rosters=[replace(yard.rosters[0], agents=2)]), 3).shifts == 2


def test_tradeoff_agrees_with_solving_each_cap():
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("06:00"), "A3": at("09:00")},
        {"D1": at("20:00"), "D2": at("20:00")},
        [("A1", "D1"), ("A3", "D1"), ("A2", "D2")],
        rosters=[roster()],
    )
    table = hy.tradeoff(yard, caps=[0, 1, 2], effort=5).set_index("max_peak")
    assert table.loc[0, "status"] == "infeasible"
    assert table["settled"].all()
    for cap in (1, 2):
        alone = hy.solve(yard, 3, max_peak=cap, effort=5)
        assert table.loc[cap, ["status", "shifts"]].tolist() == ["optimal", alone.shifts]
        assert table.loc[cap, "peak"] <= cap


def test_tradeoff_marks_what_is_unsettled_and_never_gains_by_a_lower_cap():
    yard = hy.generate_yard(days=4, trains_per_day=12, seed=5)
    least = hy.solve(yard, buffer=0).peak
    table = hy.tradeoff(yard, caps=[least + 1, least + 3], effort=0.3)
    assert table["shifts"].is_monotonic_decreasing
    assert (table["peak"] <= table["max_peak"]).all()
    assert table["settled"].tolist() == (table["shifts"] == table["shifts_bound"]).tolist()
    assert not table["settled"].any()


def test_a_generated_yard_has_a_plan_even_if_no_solver_may_run():
    result = solve_within(spent_budget(), hy.generate_yard(seed=3), 3)
    assert result.status == "feasible"
    assert result.bound < result.shifts


def test_a_large_yard_far_short_of_agents_is_refuted_by_counting():
    yard = hy.generate_yard(seed=3)
    short = replace(yard, rosters=[replace(one, agents=1) for one in yard.rosters])
    assert solve_within(spent_budget(), short, 3).status == "infeasible"


def test_the_local_search_alone_makes_valid_plans_of_odd_yards(no_first_plan):
    yards = [
        random_yard(seed, trains=4, slack=2500, rosters=True, disruptions=True)
        for seed in range(int(os.environ.get("HUMPYARD_SEEDS", 20)))
    ]
    results = [solve_within(tuned_budget(0.1, crews={"small": 0}), yard, 3) for yard in yards]
    plans = [result.plan for result in results if result.plan]
    assert len(plans) > len(yards) // 4
    assert all(hy.check(plan).valid for plan in plans)


@pytest.fixture
def no_first_plan(monkeypatch):
    monkeypatch.setattr("humpyard.planning.crews.list_schedule", lambda problem: None)


@pytest.mark.parametrize("seed", seeds(6))
def test_the_local_search_alone_makes_true_claims(seed, no_first_plan):
    options = {"trains": 3, "slack": 900, "rosters": True, "disruptions": seed % 2 == 0}
    yard = random_yard(seed, "mixed", days=1 + seed % 2, **options)
    result = solve_within(tuned_budget(0.3, crews={"small": 0}), yard, 3)
    assert result.plan is None or hy.check(result.plan).valid
    if (shifts := in_one_model(yard, 3, work=0.05)) is not None:
        assert result.status != "infeasible"
        assert result.bound <= shifts
