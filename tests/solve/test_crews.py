import os
from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.model.cpsat.crews import bound, search, whole
from humpyard.model.cpsat.crews.budget import Budget
from humpyard.model.problem import Problem
from humpyard.model.slicing import Slicer
from humpyard.model.windows import find_windows
from humpyard.solving.search import Search
from support.random_yards import random_yard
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
    result = hy.solve(hy.read_yard(reference / "week.xlsx"), 3, max_peak=14, effort=12)
    assert result.status == "feasible"
    assert 62 <= result.bound < result.shifts <= 76
    assert result.peak <= 14


def test_an_effort_gives_one_plan_whatever_the_workers(monkeypatch):
    # As on a large yard, where the sweeps do all the work.
    monkeypatch.setattr(search, "_SMALL", 0)
    yard = hy.generate_yard(days=2, trains_per_day=10, seed=5)
    first, second = (hy.solve(yard, 3, effort=3, workers=workers) for workers in (1, 3))
    assert first.plan == second.plan
    found = first.history.query("objective == 'shifts'")["best"].dropna()
    assert found.is_monotonic_decreasing
    assert found.iloc[0] > found.iloc[-1] == first.shifts


@pytest.mark.parametrize("jobs_per_period", [3, 200])
def test_the_relaxation_never_claims_more_than_the_fewest_shifts(monkeypatch, jobs_per_period):
    monkeypatch.setattr(bound, "_JOBS_PER_PERIOD", jobs_per_period)
    gains = 0
    for seed in range(40):
        yard = random_yard(seed, trains=2, slack=900, rosters=True, disruptions=seed % 2 == 0)
        problem = Problem(yard, 3)
        if (windows := find_windows(problem)).impossible:
            continue
        slicer, budget, tracks = (
            Slicer(problem, windows),
            Budget(Search(), 99),
            yard.formation.tracks,
        )
        best, _ = whole.fewer_shifts(slicer, tracks, 0, None, budget, 0.05)
        if best:
            claimed = bound.bound_from_idle(slicer, tracks, budget, 0, 99)
            assert claimed <= best.shifts, seed
            gains += claimed > bound.bound_from_work(slicer)
    assert gains


def test_the_peak_is_lowered_once_the_shifts_are_settled(monkeypatch):
    monkeypatch.setattr(search, "_SMALL", 0)
    arrivals = {f"A{rank}": at("06:00") for rank in range(3)}
    departures = {f"D{rank}": at("23:00") for rank in range(3)}
    wagons = list(zip(arrivals, departures, strict=True))
    yard = make_yard(arrivals, departures, wagons, rosters=[roster(cycles=["06:00-22:00"])])
    result = hy.solve(yard, 3, effort=5)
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
    for cap in (1, 2):
        alone = hy.solve(yard, 3, max_peak=cap, effort=5)
        assert table.loc[cap, ["status", "shifts"]].tolist() == ["optimal", alone.shifts]
        assert table.loc[cap, "peak"] <= cap


def test_a_generated_yard_has_a_plan_even_if_no_solver_may_run(monkeypatch):
    monkeypatch.setattr(Search, "remaining", 0.0)
    result = hy.solve(hy.generate_yard(seed=3), 3)
    assert result.status == "feasible"
    assert result.bound < result.shifts


def test_a_large_yard_far_short_of_agents_is_refuted_by_counting(monkeypatch):
    monkeypatch.setattr(Search, "remaining", 0.0)
    yard = hy.generate_yard(seed=3)
    short = replace(yard, rosters=[replace(one, agents=1) for one in yard.rosters])
    assert hy.solve(short, 3).status == "infeasible"


def test_sweeps_alone_make_valid_plans_of_odd_yards(monkeypatch):
    yards = [
        random_yard(seed, trains=4, slack=2500, rosters=True, disruptions=True)
        for seed in range(int(os.environ.get("HUMPYARD_SEEDS", 20)))
    ]
    monkeypatch.setattr(search, "_SMALL", 0)
    monkeypatch.setattr(search, "first_crews", lambda *_: None)
    results = [hy.solve(yard, 3, effort=0.3) for yard in yards]
    plans = [result.plan for result in results if result.plan]
    assert len(plans) > len(yards) // 4
    assert all(hy.check(plan).valid for plan in plans)
