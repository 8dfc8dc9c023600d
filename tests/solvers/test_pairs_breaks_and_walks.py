"""Pairs, waits, breaks and walks: the engines agree, and parts of a plan can be solved again."""

from dataclasses import replace
from random import Random

import pytest

import humpyard as hy
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import free_jobs, whole
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.list_scheduler import list_schedule
from humpyard.translate.features import Rules
from humpyard.translate.plans import to_plan
from humpyard.translate.to_problem import translate
from support import brute_force
from support.crew_plan import crew_yard
from support.random_yards import crewed_yard, random_yard, seeds, with_crew_rules
from support.solvers import FORMULATIONS, by_export, proved
from support.varied_yard import changed
from support.yards import at, make_yard, roster

WORK = 100


def valid(schedule, yard, grid=1):
    plan = to_plan(schedule, yard, Rules(3, grid))
    assert hy.check(plan).violations == ()
    assert (plan.shifts, plan.breaks) == (schedule.shifts, plan.all_breaks)
    return schedule


def fewest(yard, grid=15):
    """One model's proved best schedule, with which the bound and the list scheduler must agree."""
    problem = translate(yard, Rules(3, grid))
    model = Model(whole(problem), Budget())
    solution = model.solve(WORK, model.objectives.shifts())
    assert solution.status in ("optimal", "infeasible")
    if not problem.impossible:
        if first := list_schedule(problem):
            assert valid(first, yard, grid).shifts >= solution.schedule.shifts
        assert not (solution.schedule and any(find_shortages(problem, Budget())))
    return solution.schedule and valid(solution.schedule, yard, grid)


def shifts(found):
    return found and found.shifts


@pytest.mark.parametrize("seed", seeds(8))
def test_shifts_match_brute_force(seed):
    yard = crewed_yard(seed, trains=1, slack=30)
    least, _ = brute_force.fewest_shifts(yard, 15) or (None, None)
    assert shifts(fewest(yard)) == least
    assert shifts(proved(yard, 3, FORMULATIONS[seed % 2], grid=15)) == least


@pytest.mark.parametrize("seed", seeds(4))
def test_the_solvers_agree_on_three_trains_each_way(seed):
    yard, grid = crewed_yard(seed, trains=3), (15, 15, 1)[seed % 3]
    least = shifts(proved(yard, 3, FORMULATIONS[seed % 2], grid=grid))
    assert shifts(fewest(yard, grid)) == shifts(proved(yard, 3, grid=grid)) == least


@pytest.mark.parametrize("seed", seeds(3))
def test_the_default_engine_agrees_where_the_other_rules_are_mixed_in(seed):
    plain = random_yard(seed, "mixed", trains=2, slack=160, rosters=True, empty_trains=False)
    yard = with_crew_rules(plain, seed)
    assert shifts(proved(yard, 3, grid=15)) == shifts(proved(yard, 3, "bigm", grid=15))


def test_an_exported_model_keeps_them():
    assert by_export(crew_yard(), 3, "indexed").shifts == shifts(fewest(crew_yard(), 1)) == 2


def one_train(walks=(), leaves="08:35", **changes):
    """With no break and no walk, one agent's work ends at 08:35."""
    crew = roster(**{"agents": 1, "cycles": ["06:00-14:00"]} | changes)
    yard = make_yard({"A": at("06:00")}, {"D": at(leaves)}, [("A", "D")], rosters=[crew])
    return replace(yard, walks=[hy.Walk(*walk) for walk in walks])


BREAK = {"break_minutes": 20, "break_window": (135, 160)}
ON_THE_EDGE = {
    "walk": (lambda spare: one_train([("BOWL", "OUT", 10 - spare)], "08:45")),
    "break": (lambda spare: one_train(leaves=f"08:{55 + spare}", **BREAK)),
    "both": (lambda spare: one_train([("BOWL", "OUT", 5 - spare)], "09:00", **BREAK)),
    "short cut": (
        lambda spare: one_train([("IN", "OUT", 600), ("BOWL", "OUT", 5 - spare)], "09:00", **BREAK)
    ),
    "pair": (lambda spare: changed(one_train(agents=2 + spare), "tasks", "pull", agents=2)),
}


@pytest.mark.parametrize("spare", [0, -1])
@pytest.mark.parametrize("rule", ON_THE_EDGE)
def test_a_rule_binds_to_the_minute_or_the_agent(rule, spare):
    yard = ON_THE_EDGE[rule](spare)
    plans = [fewest(yard, 1), *(proved(yard, 3, name) for name in FORMULATIONS)]
    assert [plan is not None for plan in plans] == [spare == 0] * 3


def test_a_job_that_is_left_out_may_be_the_short_cut():
    problem = translate(one_train([("IN", "OUT", 600)]), Rules(3))
    others = [index for index, job in enumerate(problem.jobs) if job.location != "BOWL"]
    assert Model(free_jobs(problem, others, problem.horizon), Budget()).solve(WORK).schedule


def test_a_short_cut_cannot_be_handed_to_another_pool():
    yard = one_train([("IN", "OUT", 600)])
    placed = fewest(yard, 1)
    helped = replace(yard, rosters=[*yard.rosters, roster("help", 1, ["06:00-15:00"])])
    problem = translate(helped, Rules(3))
    own = problem.pools.index(placed.problem.pools[placed.pool_of(0)])
    duties = [duty._replace(pool=own) for duty in placed.duties()]
    bowl = [index for index, job in enumerate(problem.jobs) if job.location == "BOWL"]
    part = free_jobs(
        problem, bowl, problem.horizon, Schedule.of_duties(problem, placed.starts, duties)
    )
    others = set(range(len(problem.pools))) - {own}
    assert Model(part, Budget()).solve(WORK).schedule
    assert Model(part, Budget(), usable=others).solve(WORK).status == "infeasible"


@pytest.mark.parametrize("seed", seeds(8))
def test_any_jobs_of_a_plan_can_be_freed(seed):
    yard = crewed_yard(seed, trains=3)
    yard = replace(yard, rosters=[replace(r, agents=6) for r in yard.rosters])
    problem = translate(yard, Rules(3))
    if not (old := Model(whole(problem), Budget()).solve(WORK).schedule):
        assert proved(yard, 3, "bigm") is None
        return
    assert Schedule.of_duties(problem, old.starts, old.duties()).duties() == old.duties()
    jobs = Random(seed).sample(range(len(problem.jobs)), len(problem.jobs) // 2)
    part = free_jobs(problem, jobs, problem.horizon, old)

    model = Model(part, Budget(), usable=+old.agents)
    for pool in model.pools:
        model.call_in(pool, old.agents[pool], exactly=True)
    assert valid(old.updated(model.solve(WORK).schedule), yard).shifts <= old.shifts

    model = Model(part, Budget(), named={a for crew in old.crew_of.values() for a in crew})
    model.keep_breaks(old.breaks)
    model.hint(old)
    sums = model.objectives
    changes = sums.reassignments(old.crew_of) + sums.moves(old.starts)[0]
    kept = old.updated(model.solve(WORK, changes + sums.moved_breaks(old.breaks)).schedule)
    assert kept.duties() == old.duties()


def test_a_break_can_be_kept_from_the_past():
    problem = translate(one_train(leaves="12:00", **BREAK), Rules(3))
    latest = problem.pools_for(0, *problem.windows[0]).popitem()[0]
    for late, has_plan in ((0, True), (1, False)):
        model = Model(whole(problem), Budget())
        model.keep_breaks({}, since=problem.pools[latest].break_starts[1] + late)
        assert (model.solve(WORK).schedule is not None) == has_plan


def test_the_list_scheduler_staffs_the_real_week_with_breaks_and_walks(reference):
    yard = hy.read_yard(reference / "beyond/workable.xlsx")
    assert valid(list_schedule(translate(yard, Rules(3))), yard)
