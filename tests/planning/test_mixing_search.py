"""Each part of the search for few wagons re-humped, held to one model of the whole problem."""

from dataclasses import replace
from functools import cache

import pytest

import humpyard as hy
from humpyard.planning.mixing.crews import MixedCrewSearch
from humpyard.planning.mixing.neighbourhoods import Neighbourhoods
from humpyard.planning.mixing.search import MixingSearch, MixingTuning
from humpyard.planning.peak import Rolling, completed, jobs_worth_searching
from humpyard.scheduling.parts import NEVER
from humpyard.scheduling.settled import Settled, relaxed
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.rehumped import RehumpedBound, RehumpedBoundTuning
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.local.mixing.annealing import CODE, Annealing
from humpyard.solvers.local.mixing.tables import AnnealingTuning
from humpyard.translate.features import Rules
from humpyard.translate.plans import to_plan
from humpyard.translate.to_problem import translate
from support.mixing import blocked_yard, one_track_yard, with_mixing
from support.random_yards import random_yard, seeds, standard_yard
from support.yards import at, make_yard, roster, with_tracks

WORDS = ("mixing", "mixing blocks", "mixing mixed", "mixing blocks mixed instructed")


@cache
def cases():
    """Yards that must mix, each with its problem, its best schedule, and a wasteful one."""
    found = []
    for seed in seeds(72):
        make = standard_yard if seed % 3 == 0 else random_yard
        yard = make(seed, WORDS[seed % 4], trains=3, days=3, slack=400, empty_trains=False)
        problem = translate(yard, Rules(2))
        if problem.impossible or problem.too_large:
            continue
        model = Model(whole(problem), Budget())
        rehumped = model.objectives.rehumped()
        best = model.solve(1, rehumped, from_below=True)
        if best.status == "optimal" and best.schedule.rehumped:
            wasteful = model.solve(0.05, -rehumped, first_only=True).schedule or best.schedule
            found.append((yard, problem, best.schedule, wasteful))
    assert len(found) >= 12
    return found


def valid_plan(schedule, yard):
    plan = to_plan(completed(schedule), yard, Rules(2))
    assert hy.check(plan).violations == ()
    assert plan.rehumped == schedule.rehumped
    return plan


def test_the_annealing_gives_valid_plans_and_mostly_the_best():
    CODE.load()
    hits = 0
    for yard, problem, best, _ in cases():
        budget = Budget(tuning=[AnnealingTuning(moves_per_job=2000)])
        annealing = Annealing(problem, jobs_worth_searching(problem), budget)
        for found in annealing.better_than(NEVER, 400_000, lambda: False):
            assert valid_plan(found, yard).rehumped >= best.rehumped
            if found.rehumped == best.rehumped:
                hits += 1
                break
    assert hits >= len(cases()) / 2


def stocked_yard(far_since=None):
    yard = one_track_yard()
    early, late = yard.departures
    near = hy.Wagon("s1", None, early.id, destination="near", since=at("05:03"))
    far = replace(near, id="s2", destination="far", since=far_since or near.since)
    trains = [*yard.arrivals, replace(early, block_order=("near", "far")), late]
    return replace(yard, trains=trains, wagons=[*yard.wagons, near, far])


def test_the_annealing_takes_stock_of_two_blocks_that_comes_together():
    CODE.load()
    yard = stocked_yard()
    problem = translate(yard, Rules(2))
    annealing = Annealing(problem, jobs_worth_searching(problem), Budget())
    found = next(annealing.better_than(NEVER, 400_000, lambda: False))
    assert valid_plan(found, yard).rehumped >= 3


def test_the_annealing_is_not_started_where_stock_is_out_of_order():
    for since, is_started in ((at("05:03"), True), (at("05:02"), False)):
        search = MixingSearch(translate(stocked_yard(since), Rules(2)), Budget())
        search._start_annealing()
        assert bool(search._annealings) == is_started


def test_neighbourhoods_keep_a_plan_valid_and_mostly_reach_the_best():
    gains = hits = 0
    for yard, problem, best, wasteful in cases():
        search = Neighbourhoods(wasteful, jobs_worth_searching(problem), Budget())
        # Spans of a few hours leave most of the plan placed.
        search._minutes = [180.0] * len(search._minutes)
        for _ in range(9):
            search.try_one([(-NEVER, NEVER)], Budget())
            plan = valid_plan(search.best.updated(search.best), yard)
        assert best.rehumped <= plan.rehumped <= wasteful.rehumped
        gains += plan.rehumped < wasteful.rehumped
        hits += plan.rehumped == best.rehumped
    assert gains >= 3 and hits >= len(cases()) / 2


def test_the_bounds_of_short_periods_never_pass_the_best():
    tuning = RehumpedBoundTuning(margin=30, apart=1, most_jobs_at_once=0)
    several = reached = 0
    for _, problem, best, wasteful in cases():
        budget = Budget(tuning=[tuning])
        bound = RehumpedBound(problem, jobs_worth_searching(problem), budget)
        several += len(bound.open_spells(best)) > 1
        for schedule in (wasteful, best, best, best):
            for spell in bound.open_spells(schedule):
                bound.examine(spell, 0.2, budget)
            assert bound.value <= best.rehumped
        reached += bound.value == best.rehumped
    assert several >= 2 and reached >= len(cases()) / 2


def test_short_steps_and_periods_still_prove_the_best():
    steps = MixingTuning(step=180, lookahead=60, round_effort=0.2)
    periods = RehumpedBoundTuning(margin=60, apart=30, most_jobs_at_once=0)
    for yard, problem, best, _ in cases():
        found = MixingSearch(problem, Budget(60, tuning=[steps, periods])).run()
        assert (found.status, found.rehumped_bound) == ("optimal", best.rehumped)
        assert valid_plan(found.schedule, yard).rehumped == best.rehumped


def test_any_timing_of_a_settled_mixing_is_valid_and_rehumps_as_many():
    moved = 0
    for yard, _, _, wasteful in cases():
        settled = Settled(wasteful)
        for sign in (1, -1):
            model = Model(whole(settled.problem), Budget())
            starts = sum(model._variables.starts.values())
            extreme = model.solve(0.02, sign * starts).schedule
            found = settled.restored(extreme or model.solve(5).schedule)
            assert valid_plan(found, yard).rehumped == wasteful.rehumped
            moved += found.starts != wasteful.starts
    assert moved >= len(cases())


def test_the_relaxation_has_a_plan_where_mixing_gives_one():
    for _, problem, _, _ in cases():
        assert Model(whole(relaxed(problem)), Budget()).solve(1).schedule


def test_enough_tracks_mix_nothing():
    result = hy.solve(with_tracks(one_track_yard(), {"BOWL": 2}))
    assert (result.status, result.rehumped, result.rehumped_bound) == ("optimal", 0, 0)
    assert not result.plan.pull_backs and result.peak_bound is None


def test_the_result_speaks_of_wagons_rehumped():
    result = hy.solve(one_track_yard(), effort=1)
    assert (result.objective, result.bound, result.gap) == (3, 3, 0)
    assert str(result).startswith("optimal: 3 wagons re-humped (proved), formation peak 1 (")
    assert result.to_dict().items() >= {"rehumped": 3, "rehumped_bound": 3}.items()
    assert set(result.history["objective"]) == {"rehumped"}


def test_blocks_without_windows_leave_the_peak_as_the_objective():
    yard = blocked_yard()
    later = hy.Train.arrival("A2", yard.arrivals[0].time.replace(hour=5))
    near, far = yard.wagons
    wagons = [near, replace(far, arrival=later.id)]
    yard = replace(yard, trains=[*yard.trains, later], wagons=wagons, pull_back_windows=())
    result = hy.solve(yard)
    assert (result.status, result.peak_bound, result.rehumped) == ("optimal", 1, None)
    assert result.plan.humps[near.arrival].end <= result.plan.humps[later.id].start


@pytest.mark.parametrize("objective", ["shifts", "people"])
def test_pull_backs_are_staffed(objective):
    result = hy.solve(one_track_yard(rosters=[roster()]), 3, objective=objective, effort=2)
    assert (result.status, result.rehumped) == ("optimal", 3)
    [pull_back] = result.plan.pull_backs
    assert result.plan.humps[pull_back].shift


def test_a_share_of_an_effort_that_is_spent_has_nothing_left():
    budget = Budget(effort=1)
    budget.charge(1)
    search = MixedCrewSearch(translate(one_track_yard(rosters=[roster()]), Rules(3)), budget)
    assert search._part(0.25).left == 0


@pytest.mark.parametrize("has_windows", [True, False])
def test_an_effort_ends_the_search_for_a_first_way_of_mixing(monkeypatch, has_windows):
    passes = []

    def fruitless_pass(self, under, budget, most_hard_steps):
        passes.append(under)
        assert len(passes) < 20
        budget.charge(0.3)

    monkeypatch.setattr(Rolling, "run_pass", fruitless_pass)
    monkeypatch.setattr(MixingSearch, "_start_annealing", lambda self: None)
    yard = blocked_yard(rosters=[roster()])
    if not has_windows:
        yard = replace(yard, pull_back_windows=())
    budget = Budget(effort=1)
    found = MixedCrewSearch(translate(yard, Rules(3)), budget)._settle_the_mixing(0)
    assert (found.status, budget.left) == ("unknown", 0)


def test_a_last_window_gives_an_arrival_no_more_time():
    yard = with_mixing(make_yard({"A1": at("06:00")}, {}, []), windows=("05:00-09:00",))
    problem = translate(yard, Rules(1))
    assert problem.horizon[1] > yard.last_minute
    last = problem.chain[yard.arrivals[0].id][-1]
    assert problem.windows[last][1] + problem.jobs[last].duration <= yard.last_minute


def test_booking_refuses_mixing_by_name():
    yard = one_track_yard()
    wagons = [*yard.wagons, hy.Wagon("w3", yard.arrivals[0].id, None, destination="far")]
    with pytest.raises(hy.InputError, match=r"booking cannot be used.*a mixing track"):
        hy.book(replace(yard, wagons=wagons))


def test_a_tradeoff_needs_its_caps():
    yard = with_tracks(one_track_yard(rosters=[roster()]), {"BOWL": 2})
    with pytest.raises(hy.InputError, match="give the caps"):
        hy.tradeoff(yard)
    assert hy.tradeoff(yard, caps=[0, 1], effort=2)["status"].tolist() == ["infeasible", "optimal"]
