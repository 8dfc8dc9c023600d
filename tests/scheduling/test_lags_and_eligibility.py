"""Every solver keeps what a problem can say, even where no yard says it yet."""

from dataclasses import replace
from random import Random

import pytest

from humpyard.planning.peak import PeakSearch
from humpyard.planning.polish.slides import Slides
from humpyard.scheduling.features import Feature
from humpyard.scheduling.shift_rules import Visit
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.shifts import bound_from_idle, find_shortages
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.list_scheduler import list_schedule
from humpyard.solvers.local.crews.crew_search import CODE, Team
from humpyard.solvers.milp.build import Fast
from humpyard.solvers.milp.gurobi import gurobi_model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.random_yards import random_yard, seeds
from support.tuned import tuned_budget


def with_lags(problem, seed):
    random = Random(seed)
    before = [{job: random.choice((0, 0, 10, 35)) for job in jobs} for jobs in problem.before]
    return replace(problem, before=before, features=problem.features | {Feature.PRECEDENCE_LAGS})


def with_skills(problem, seed):
    """Each task loses a roster, if it has two: so two tasks on one site have different agents."""
    barred = {}
    jobs = []
    for job in problem.jobs:
        rosters = sorted({problem.pools[pool].roster for pool in job.eligible_pools})
        if len(rosters) > 1:
            roster = barred.setdefault(job.key.task, rosters[(seed + len(barred)) % 2])
            pools = {pool for pool in job.eligible_pools if problem.pools[pool].roster != roster}
            job = job._replace(eligible_pools=frozenset(pools))
        jobs.append(job)
    return replace(problem, jobs=jobs)


def assert_kept(schedule):
    problem = schedule.problem
    for job, lags in enumerate(problem.before):
        assert all(schedule.span(b)[1] + lag <= schedule.starts[job] for b, lag in lags.items())
    for pool, jobs, break_start in schedule.duties():
        visits = [Visit.to(problem.jobs[job], schedule.starts[job]) for job in jobs]
        assert problem.shift_rules[pool].allow(visits, break_start)


def exact(problem):
    model = Model(whole(problem), Budget())
    goal = model.objectives.shifts() if problem.has_crews else model.objectives.peak(0, 9)
    return model.solve(2, goal)


def by_milp(problem, formulation):
    with gurobi_model("yard") as model:
        stated = Fast(model, problem, formulation, Budget())
        model.setObjective(stated.shifts if problem.has_crews else stated.peak)
        model.optimize()
        return stated.schedule(lambda variable: variable.X) if model.SolCount else None


def test_the_least_peak_with_lags():
    compared = 0
    for seed in seeds(14):
        yard = random_yard(seed, trains=3, slack=200, empty_trains=False)
        problem = with_lags(translate(yard, Rules(2)), seed)
        if problem.impossible or not (best := exact(problem).schedule):
            continue
        search = PeakSearch(problem, tuned_budget(peak={"first_passes": seed % 2}))
        assert search.run() == "optimal"
        found = [best, search.best, by_milp(problem, "indexed"), by_milp(problem, "bigm")]
        assert {schedule.peak for schedule in found} == {best.peak}, seed
        late = dict.fromkeys(best.starts, problem.horizon[1])
        slid = Slides(best, best.peak, {}, late, Budget()).run()
        for schedule in filter(None, [*found, slid, list_schedule(problem)]):
            assert_kept(schedule)
        compared += 1
    assert compared > 5


@pytest.mark.parametrize("change", [with_lags, with_skills])
def test_the_fewest_shifts(change):
    CODE.load()
    compared = 0
    for seed in seeds(16):
        yard = random_yard(
            seed, "walks" * (seed % 2), trains=1, slack=400, rosters=True, empty_trains=False
        )
        everywhere = tuple(site.name for site in yard.sites)
        yard = replace(yard, rosters=[replace(one, sites=everywhere) for one in yard.rosters])
        problem = change(translate(yard, Rules(3)), seed)
        solution = exact(problem)
        if solution.status != "optimal" or not problem.work_groups:
            continue
        fewest, budget = solution.schedule.shifts, Budget(effort=1)
        assert bound_from_idle(problem, budget, depth=0, allowance=1) <= fewest
        assert not any(find_shortages(problem, budget))
        searched = Team(problem, budget, cell=1).run_round(1_000_000, fewest)
        found = [solution.schedule, searched, by_milp(problem, "bigm")]
        assert {schedule.shifts for schedule in found} == {fewest}, seed
        for schedule in filter(None, [*found, list_schedule(problem)]):
            assert_kept(schedule)
        compared += 1
    assert compared > 5
