"""The compiled local search gives valid plans, and with the bound it settles hard yards."""

import pytest

import humpyard as hy
from humpyard.planning.peak import PeakSearch
from humpyard.solvers.local.timing_search import CODE
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.tuned import solve_within, tuned_budget

ALONE = {"first_passes": 0, "round_moves": 20_000}
"""The local search starts at once, as it does on a yard too busy to roll through."""


@pytest.fixture(scope="module", autouse=True)
def _machine_code():
    CODE.load()


@pytest.mark.parametrize("features", [(), "machines", "lengths", "calendar", "all"])
@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_peak_that_rolling_proves(features, seed):
    yard = hy.generate_yard(days=2, trains_per_day=5, seed=seed, features=features)
    rolling = PeakSearch(translate(yard, Rules()), tuned_budget())
    assert rolling.roll(8) == "optimal"
    result = solve_within(tuned_budget(peak=ALONE), yard)
    assert (result.status, result.peak) == ("optimal", rolling.peak)


def test_a_proved_plan_is_the_same_on_any_number_of_workers():
    yard = hy.generate_yard(days=3, trains_per_day=20, seed=2, features="machines")
    first, second = (solve_within(tuned_budget(workers=n, peak=ALONE), yard) for n in (1, 4))
    assert first.status == "optimal"
    assert first.plan == second.plan


@pytest.mark.parametrize(("name", "least"), [("machines", 12), ("lengths", 13), ("calendar", 14)])
def test_the_real_week_under_other_rules(reference, tmp_path, name, least):
    yard = hy.read_yard(reference / "beyond" / f"{name}.xlsx")
    result = hy.solve(yard, buffer=0)
    assert (result.status, result.peak, result.bound) == ("optimal", least, least)
    hy.write_plan(result.plan, tmp_path / "plan.xlsx")
    verdict = hy.check(hy.read_plan(tmp_path / "plan.xlsx", yard))
    assert (verdict.valid, verdict.peak) == (True, least)


def test_three_times_the_real_traffic_in_two_rounds(reference):
    yard = hy.read_yard(reference / "beyond" / "threefold.xlsx")
    search = PeakSearch(translate(yard, Rules()), tuned_budget())
    search.run(2)
    assert 32 <= search.bound <= search.peak <= 35
