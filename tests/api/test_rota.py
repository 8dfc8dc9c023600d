"""The fewest people for a plan's shifts, and what is said where they are too few."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest

import humpyard as hy
from humpyard.api.rota import Staff, rota_within
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat import rota as solver
from humpyard.yard.people import is_night, tallies
from support.random_yards import seeds
from support.rotas import hours_for, is_rested, lawful_rotas, random_shift_plan, shift_plan
from support.yards import at

ROUND_THE_CLOCK = [(day, clock) for day in range(7) for clock in ("06:00", "18:00", "22:00")]


def fewest_by_trial(plan):
    listed, crew = len(plan.yard.people), plan.yard.rosters[0]
    for shift in plan.by_shift:
        if not any(is_rested([hours], crew) for hours in hours_for(plan, shift)):
            return None
    for number in range(1, 1 + (listed or 3 * plan.shifts)):
        teams = [range(number)]
        if listed and not plan.yard.repeats:
            teams = combinations(range(listed), number)
        if any(next(lawful_rotas(plan, team), None) for team in teams):
            return number
    return None


@pytest.mark.parametrize("standard", [False, True], ids=["dated", "standard"])
def test_the_fewest_people_agree_with_brute_force(standard):
    seen = Counter()
    for seed in seeds(40):
        plan = random_shift_plan(seed, standard, days=20 if seed % 4 == 0 else 10)
        result, fewest = rota_within(Budget(), plan), fewest_by_trial(plan)
        assert result.people == fewest, seed
        seen[result.status] += 1
        if fewest is None:
            assert result.status == "infeasible", seed
            seen["short"] += " short " in result.reasons[0]
            continue
        assert (result.status, result.people_bound) == ("optimal", fewest), seed
        assert hy.check(result.plan).people == fewest, seed
        # The proof by weekly rests is seldom needed for so few shifts, so it is tried by itself.
        problem = Staff(plan, plan.yard.rosters[0]).problem
        monday = problem.days[0] // 7 * 10080
        assert not solver._are_too_few(problem, fewest, monday, Budget()), seed
        seen["refuted"] += solver._are_too_few(problem, fewest - 1, monday, Budget())
    assert seen["optimal"] >= 20 and seen["short"] >= 2 and seen["refuted"] >= 10


def test_nights_and_weekends_are_as_even_as_brute_force_can_make_them():
    def spread(turns):
        nights = Counter(person for person, hours in turns if is_night(*hours))
        weekends = Counter(person for person, (start, _) in turns if start // 1440 % 7 > 4)
        return sum(number**2 for number in (*nights.values(), *weekends.values()))

    plan = shift_plan([(0, "22:00"), (0, "22:00"), (2, "22:00"), (3, "06:00"), (4, "22:00")])
    plans = [plan, shift_plan([(day, clock) for day in (1, 5, 6) for clock in ("06:00", "22:00")])]
    for plan in plans:
        result = hy.rota(plan)
        found = [(one.person, (one.start, one.end)) for one in result.plan.rota]
        spreads = [spread(turns) for turns in lawful_rotas(plan, range(result.people))]
        assert spread(found) == min(spreads) < max(spreads)


def test_the_rota_chooses_the_cycle_that_saves_a_person():
    plan = shift_plan([(0, "18:00"), (1, "10:00")])
    result = hy.rota(plan)
    second = list(plan.by_shift)[1]
    assert result.people == 1
    assert result.plan.shift_hours(second)[0] == plan.shift_hours(second)[0] + 4 * 60


def test_a_long_rota_keeps_rest_across_the_sundays():
    work = [(7 * week + day, clock) for week in range(4) for day, clock in ROUND_THE_CLOCK[1:]]
    result = hy.rota(shift_plan(work))
    assert (result.status, result.people) == ("optimal", 4)
    assert result.table.nights.max() - result.table.nights.min() <= 1


def test_a_grid_has_the_empty_line_that_its_joins_need_and_does_not_end_with_it():
    plan = shift_plan([(0, "06:00"), (6, "22:00")], standard=True, daily_rest=30 * 60)
    assert hy.rota(shift_plan([(0, "06:00"), (6, "22:00")], daily_rest=30 * 60)).people == 1
    result = hy.rota(plan)
    assert [len(line.postings) for line in tallies(result.plan)] == [0, 2]
    assert "1855" not in str(result)


def test_too_few_people_are_told_by_roster_day_and_number():
    thursday = (at("06:00", 3).date(),)
    people = [hy.Person("Ana", "crew", thursday), hy.Person("Ben", "crew")]
    plan = shift_plan([(0, "06:00"), *[(3, "06:00")] * 3, (5, "06:00")], people=people)
    result = hy.rota(plan)
    assert (result.status, result.plan, result.people) == ("infeasible", None, None)
    assert result.reasons == (
        "crew is 2 people short on 04/03/2027: it has 3 shifts then, and lists 2 people, "
        "with Ana absent",
    )


def test_a_shift_that_nobody_could_work_is_named():
    result = hy.rota(shift_plan([(3, "06:00")], weekly_rest=6000))
    assert result.status == "infeasible" and "crew_1_04/03/2027" in result.reasons[0]


@pytest.mark.parametrize("standard", [False, True])
def test_a_search_with_no_time_still_gives_a_lawful_rota(standard):
    budget = Budget()
    budget.interrupt()
    result = rota_within(budget, shift_plan(ROUND_THE_CLOCK, standard))
    assert hy.check(result.plan).valid and result.people >= result.people_bound == 5


def test_a_plan_without_shifts_or_an_invalid_one_is_refused():
    plan = shift_plan([(0, "06:00")])
    with pytest.raises(hy.InputError, match="needs shifts"):
        hy.rota(replace(plan, milestone=2))
    with pytest.raises(hy.InputError, match="must be valid"):
        hy.rota(replace(plan, activities=plan.activities[:1]))


def test_the_real_week_needs_eighteen_people(reference):
    yard = hy.read_yard(reference / "week.xlsx")
    result = hy.rota(hy.read_plan(reference / "plans/week_69_shifts.xlsx", yard))
    assert (result.status, result.people, result.people_bound) == ("optimal", 18, 18)
    nights = result.table.groupby("roster").nights
    assert (nights.max() - nights.min()).max() == 1
