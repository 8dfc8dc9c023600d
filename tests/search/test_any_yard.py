"""The paths that large yards take, on small random yards that mix the optional rules."""

from dataclasses import replace

import pytest

import humpyard as hy
from support.mixed_yards import mixed_yard
from support.random_yards import seeds
from support.solvers import in_one_model
from support.tuned import solve_within, tuned_budget
from support.yards import at, make_yard


@pytest.mark.parametrize("seed", seeds(12))
def test_very_short_steps_prove_the_same_peak_as_one_model(seed):
    yard = mixed_yard(seed, days=1 + seed % 3, trains=4, slack=300, disruptions=seed % 2 == 0)
    short = {"step": (120, 30)[seed % 2], "lookahead": 15}
    result, least = solve_within(tuned_budget(peak=short), yard), in_one_model(yard)
    assert result.status == ("infeasible" if least is None else "optimal")
    assert result.peak == least
    assert result.plan is None or hy.check(result.plan).valid


@pytest.mark.parametrize("seed", seeds(6))
def test_the_beam_search_alone_makes_valid_plans_and_true_claims(seed):
    options = {"trains": 3, "slack": 900, "rosters": True, "disruptions": seed % 2 == 0}
    yard = mixed_yard(seed, days=1 + seed % 2, **options)
    result = solve_within(tuned_budget(0.3, crews={"small": 0, "waits": ()}), yard, 3)
    assert result.plan is None or hy.check(result.plan).valid
    if (shifts := in_one_model(yard, 3, work=0.05)) is not None:
        assert result.status != "infeasible"
        assert result.bound <= shifts


def test_stock_stays_in_the_yard_when_the_first_day_is_cancelled(tmp_path):
    yard = make_yard({"A": at("23:00")}, {"D": at("01:00", 1)}, [])
    yard = replace(yard, wagons=[hy.Wagon("stock", None, yard.departures[0].id)])
    events = [hy.CancelledArrival(yard.arrivals[0].id)]
    result = hy.replan(hy.solve(yard), at("12:00"), events)
    assert (result.status, result.moved) == ("optimal", 0)
    with pytest.raises(hy.InputError, match="stock that is older"):
        hy.write_yard(hy.apply_events(yard, events), tmp_path / "yard.xlsx")
