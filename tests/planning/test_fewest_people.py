"""``solve`` for the fewest people, and then the fewest shifts."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, product
from random import Random

import pytest

import humpyard as hy
from humpyard.clock import WEEK
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.shifts import bound_on_people, people_by_counting
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.random_yards import as_standard_week, seeds
from support.rotas import is_rested
from support.yards import at, make_yard, roster


def three_days(seed, standard=False):
    """One connection a day, whose work may fall in one shift or another."""
    chance = Random(seed)
    arrivals, departures = {}, {}
    for day in range(3):
        comes = chance.choice([6, 9, 12, 15])
        arrivals[f"A{day}"] = at(f"{comes:02}:00", day)
        departures[f"D{day}"] = at(f"{chance.choice([comes + 4, 21]):02}:00", day)
    crew = roster(
        agents=2,
        daily_rest=chance.choice([480, 720, 1020]),
        shifts_per_week=chance.choice([2, 3, 5]),
        days_in_a_row=chance.choice([1, 2, 6]),
    )
    yard = make_yard(arrivals, departures, zip(arrivals, departures, strict=True), rosters=[crew])
    return as_standard_week(yard, seed, "prompt") if standard else yard


def people_by_trial(hours, yard):
    """The fewest who can work these shifts, by giving them out in every way."""
    for number in range(1, 2 * len(hours) + 1):
        for people in product(range(number), repeat=len(hours)):
            lines = [
                [h for h, who in zip(hours, people, strict=True) if who == one]
                for one in range(number)
            ]
            if yard.repeats:
                weeks = list(enumerate(lines * (1 + 3 // number + 1)))
                lines = [[(a + n * WEEK, b + n * WEEK) for n, line in weeks for a, b in line]]
            if all(is_rested(sorted(line), yard.rosters[0]) for line in lines):
                return number
    return None


def best_by_trial(yard):
    """The least people and shifts, over every set of up to five shifts in which the work fits."""
    problem = translate(yard, Rules(3))
    if problem.impossible:
        return None
    pools = sorted(Model(whole(problem), Budget()).pools)
    fitting = []
    for size in range(1, 6):
        for shifts in combinations_with_replacement(pools, size):
            agents = Counter(shifts)
            if any(smaller <= agents for smaller in fitting):
                continue
            if any(
                agents.keys().isdisjoint(problem.pools_for(job, *window))
                for job, window in enumerate(problem.windows)
            ):
                continue
            model = Model(whole(problem), Budget(), usable=agents)
            for pool, count in agents.items():
                model.call_in(pool, count, exactly=True)
            if model.solve(5).schedule:
                fitting.append(agents)
    hours = [[problem.pools[pool].hours for pool in agents.elements()] for agents in fitting]
    return min(((people_by_trial(its, yard), len(its)) for its in hours), default=None)


@pytest.mark.parametrize("standard", [False, True], ids=["dated", "standard"])
def test_people_and_shifts_agree_with_trying_every_set_of_shifts(standard):
    seen = Counter()
    for seed in seeds(12):
        yard = three_days(seed, standard)
        if (best := best_by_trial(yard)) is None:
            continue
        result = hy.solve(yard, 3, objective="people", effort=20, buffer=15 * (seed % 2))
        assert (result.status, result.people, result.shifts) == ("optimal", *best), seed
        assert result.people_bound == hy.check(result.plan).people == best[0], seed
        problem = translate(yard, Rules(3))
        assert 1 <= people_by_counting(problem) <= best[0], seed
        assert 1 <= bound_on_people(problem, Budget(), 5) <= best[0], seed
        seen[best[0]] += 1
    assert seen.total() >= 4 and len(seen) >= 2


@pytest.mark.parametrize("standard", [False, True], ids=["dated", "standard"])
def test_the_local_search_takes_people_away_and_keeps_their_rest(standard):
    yard = hy.generate_yard(trains_per_day=8, days=7, seed=1, standard=standard)
    result = hy.solve(yard, 3, objective="people", effort=1.2, buffer=0)
    steps = result.history.query("objective == 'people'").best
    assert len(result.plan.activities) > 300
    assert result.people_bound <= result.people <= steps.min() < steps.max()
    assert hy.check(result.plan).people == result.people == result.objective


def test_listed_people_are_used_and_their_absences_kept():
    yard = three_days(0)
    away = tuple(at("00:00", day).date() for day in range(3))
    people = [hy.Person("Away", "crew", away), *(hy.Person(name, "crew") for name in "XYZ")]
    result = hy.solve(replace(yard, people=people), 3, objective="people", effort=5)
    assert result.people == hy.solve(yard, 3, objective="people", effort=5).people
    assert {posting.person for posting in result.plan.rota} <= set("XYZ")


def test_too_few_people_are_named_with_the_days(command, tmp_path):
    yard = three_days(0)
    crew = replace(yard.rosters[0], shifts_per_week=1)
    hy.write_yard(
        replace(yard, rosters=[crew], people=[hy.Person("X", "crew")]), tmp_path / "y.xlsx"
    )
    done = command(
        "solve", tmp_path / "y.xlsx", "--milestone", 3, "--objective", "people", "--json"
    )
    assert (done.exit_code, done.json["status"], done.json["people"]) == (1, "infeasible", None)
    assert "crew is 2 people short from" in done.json["reasons"][0]


def test_the_plan_keeps_its_rota_and_its_bound_in_excel(command, tmp_path):
    hy.write_yard(three_days(1), tmp_path / "y.xlsx")
    arguments = "--milestone", 3, "--objective", "people", "-o", tmp_path / "plan.xlsx", "--json"
    done = command("solve", tmp_path / "y.xlsx", *arguments).json
    plan = hy.read_plan(tmp_path / "plan.xlsx", three_days(1))
    assert hy.check(plan).valid
    assert (
        hy.check(plan).people == plan.proof.people_bound == done["people"] == done["people_bound"]
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"milestone": 2}, "only milestone 3"),
        ({"engine": "gurobi"}, "only the cpsat engine"),
        ({"allow_unstaffed": True}, "left unstaffed"),
        ({"objective": "peple"}, "'people'"),
    ],
)
def test_what_cannot_count_people_says_so(options, words):
    with pytest.raises(hy.InputError, match=words):
        hy.solve(three_days(0), **{"milestone": 3, "objective": "people", **options})


def test_listed_people_who_play_no_part_are_named():
    with pytest.warns(UserWarning, match="people play no part"):
        hy.solve(replace(three_days(0), people=[hy.Person("X", "crew")]), 3)


def with_an_empty_train(**changes):
    """Train E has no wagons, so it could be made up in any week before."""
    crew = roster(agents=2, cycles=("05:00-13:00",), **changes)
    departures = {"D": at("20:00", 4), "E": at("05:30", 4)}
    return make_yard({"A": at("06:00", 4)}, departures, [("A", "D")], rosters=[crew])


def test_no_proof_counts_on_work_that_could_be_done_weeks_before():
    yard = with_an_empty_train(shifts_per_week=1)
    early = hy.Instruction("E", "brake test", latest_end=at("13:00", -3))
    best = hy.solve(replace(yard, instructions=[early]), 3, objective="people", effort=1)
    assert hy.check(replace(best.plan, yard=yard)).valid and best.people == 1
    result = hy.solve(yard, 3, objective="people", effort=1)
    assert (result.status, result.people, result.people_bound) == ("feasible", 2, 1)

    away = hy.Person("X", "crew", tuple(at("00:00", day).date() for day in range(4)))
    yard = replace(with_an_empty_train(), people=[away])
    assert hy.solve(yard, 3, objective="people", effort=1).status == "unknown"
