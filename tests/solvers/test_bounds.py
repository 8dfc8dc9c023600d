"""No bound claims more than a plan needs, on yards whose extra units loosen the usual rules."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.scheduling.subproblem import free_jobs, whole
from humpyard.solvers.bounds.peak import crowded_minutes, peak_at, unavoidable_peak
from humpyard.solvers.bounds.shifts import bound_from_idle, bound_from_work, find_shortages
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.random_yards import random_yard, seeds
from support.solvers import proved
from support.tuned import tuned_budget
from support.yards import at, two_by_two


def with_more_units(yard):
    return replace(yard, machines=[replace(m, units=m.units + 1) for m in yard.machines])


def test_no_bound_on_the_peak_is_over_the_least():
    tight = 0
    for seed in seeds(12):
        yard = with_more_units(
            random_yard(seed, "mixed", trains=4, slack=150, disruptions=seed % 2 == 0)
        )
        if plan := proved(yard, 2, "bigm"):
            problem, budget = translate(yard, Rules(2)), Budget()
            crowded = {minute for _, minute in crowded_minutes(problem, problem.horizon, budget)}
            minutes = crowded | {stay.start for stay in plan.stays}
            bounds = [unavoidable_peak(problem), *(peak_at(problem, m, budget) for m in minutes)]
            assert max(bounds) <= plan.peak, seed
            tight += max(bounds) == plan.peak
    assert tight


@pytest.mark.parametrize("jobs_per_period", [3, 200])
def test_no_bound_on_the_shifts_is_over_those_of_a_plan(jobs_per_period):
    gains = 0
    for seed in seeds(15):
        options = {"trains": 2, "slack": (200, 900)[seed % 2], "disruptions": seed % 3 == 0}
        problem = translate(
            with_more_units(random_yard(seed, "mixed", rosters=True, **options)), Rules(3)
        )
        budget = tuned_budget(99, shift_bound={"idle_jobs": jobs_per_period})
        model = Model(whole(problem), budget)
        if best := model.solve(0.05, model.objectives.shifts()).schedule:
            claimed = bound_from_idle(problem, budget, 0, 99)
            assert bound_from_work(problem) <= claimed <= best.shifts, seed
            assert not any(find_shortages(problem, budget)), seed
            gains += claimed > bound_from_work(problem)
    assert gains


def test_a_stay_from_stock_may_end_before_the_period_that_is_solved():
    """Its beginning is cut off at the period's, which must not hold its end back."""
    yard = two_by_two()
    stock = hy.Wagon("stock", None, yard.departures[0].id)
    problem = translate(replace(yard, wagons=[*yard.wagons, stock]), Rules(2))
    period = to_minute(at("11:00")), to_minute(at("14:00"))
    model = Model(free_jobs(problem, range(len(problem.jobs)), period), Budget(), cap=1)
    pull = problem.chain[yard.departures[0].id][2]
    assert model.solve(1, keeping={pull: to_minute(at("09:00"))}).schedule
