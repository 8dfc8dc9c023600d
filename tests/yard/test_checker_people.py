"""Rule 9: for each of its parts, a rota that breaks only that one."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.translate.hours import rest_rules
from humpyard.yard.activity import Posting, Violation
from humpyard.yard.people import name_of_line, tallies
from support.crew_plan import FIRST, crew_plan, crew_yard
from support.random_yards import seeds
from support.rotas import hours_for, is_lawful, posted, random_shift_plan, shift_plan
from support.yards import MONDAY, at, roster

ONE, TWO, THREE = "crew 1", "crew 2", "crew 3"
ANA = hy.Person("Ana", "crew")


def only_fault(plan):
    (violation,) = hy.check(plan).violations
    assert violation.rule == 9
    return violation.message


def mornings(*days):
    return [(day, "06:00") for day in days]


@pytest.mark.parametrize(
    ("work", "rule", "most", "words"),
    [
        ([(0, "18:00"), (1, "06:00")], "daily_rest", 480, "has 8 h 00 of rest between"),
        (mornings(0, 2, 4, 6), "weekly_rest", 2400, "at most 40 h 00 of unbroken rest"),
        # Rest is clipped to the week, and Sunday night eats into the next.
        ([(6, "22:00"), *mornings(10, 12)], "weekly_rest", 4320, "in the week from 08/03/2027"),
        (mornings(0, 1, 2, 7), "shifts_per_week", 3, "starts 3 shifts in one week"),
        (mornings(5, 6, 7, 9), "days_in_a_row", 3, "3 days in a row, up to 08/03/2027"),
    ],
)
def test_each_rest_rule_holds_to_the_minute(work, rule, most, words):
    tighter = most + 1 if rule.endswith("rest") else most - 1
    assert hy.check(posted(shift_plan(work, **{rule: most}), [ONE] * len(work))).valid
    assert words in only_fault(posted(shift_plan(work, **{rule: tighter}), [ONE] * len(work)))


def test_a_shift_has_one_person_and_a_person_one_shift_at_a_time():
    plan = posted(shift_plan(mornings(0, 0)), [ONE, TWO])
    first, second = plan.rota
    assert hy.check(plan).people == 2
    assert "has nobody" in only_fault(replace(plan, rota=(first,)))
    twice = (*plan.rota, first._replace(person=THREE))
    assert "has 2 people" in only_fault(replace(plan, rota=twice))
    idle = first._replace(person=THREE, shift=first.shift._replace(number=7))
    assert "holds no task" in only_fault(replace(plan, rota=(first, second, idle)))
    assert "is over" in only_fault(posted(plan, [ONE, ONE]))


def test_names_are_those_of_the_roster():
    plan = shift_plan(mornings(0))
    for name in ("Ana", "crew 0", "crew 01", "other 1"):
        assert "lists nobody" in only_fault(posted(plan, [name]))
    rosters = (*plan.yard.rosters, roster("other"))
    yard = replace(plan.yard, rosters=rosters, people=[ANA, hy.Person("Ben", "other")])
    plan = replace(plan, yard=yard)
    assert hy.check(posted(plan, ["Ana"])).valid
    assert "belongs to other" in only_fault(posted(plan, ["Ben"]))
    assert "not among the people" in only_fault(posted(plan, [ONE]))


def test_an_absence_bars_only_the_shifts_that_start_that_day():
    away = [replace(ANA, absences=(at("00:00", 1).date(),))]
    assert hy.check(posted(shift_plan([(0, "22:00")], people=away), ["Ana"])).valid
    assert "is absent" in only_fault(posted(shift_plan([(1, "22:00")], people=away), ["Ana"]))


def test_a_posting_is_a_cycle_that_holds_the_work_and_the_break():
    def with_hours(start, end):
        plan = crew_plan(crew_yard(cycles=cycles))
        plan = posted(plan, [ONE, TWO])
        hours = Posting(ONE, FIRST, to_minute(at(start)), to_minute(at(end)))
        return replace(plan, rota=(hours, plan.rota[1]))

    cycles = ("06:00-14:00", "05:45-13:45", "04:00-12:00", "14:00-22:00")
    plan = with_hours("06:00", "14:00")
    assert hy.check(plan).valid and plan.shift_hours(FIRST) != plan.cycles_for(FIRST)[0]
    assert "is no cycle" in only_fault(with_hours("06:00", "13:00"))
    assert "does not hold its work" in only_fault(with_hours("14:00", "22:00"))
    assert "does not hold its break" in only_fault(with_hours("04:00", "12:00"))


def test_the_rules_hold_across_the_joins_of_a_grid():
    plan = shift_plan([(0, "06:00"), (6, "22:00")], standard=True)
    assert "of rest between" in only_fault(posted(plan, [ONE, ONE]))
    assert "of crew 2" in only_fault(posted(plan, [ONE, TWO]))
    assert "of crew 1" in only_fault(posted(plan, [TWO, ONE]))
    verdict = hy.check(posted(plan, [THREE, THREE]))
    assert verdict.valid and verdict.people == 3 and "3 people" in verdict.headline
    plan = shift_plan(mornings(0, 1, 6), standard=True, days_in_a_row=2)
    assert only_fault(posted(plan, [ONE] * 3)).startswith("crew 1 starts a shift on 3 days")
    lax = {"weekly_rest": 0, "shifts_per_week": 7, "days_in_a_row": 366}
    plan = shift_plan(mornings(*range(7)), standard=True, **lax)
    assert "every day" in only_fault(posted(plan, [ONE] * 7))


def test_listed_people_stand_for_the_lines_in_their_order():
    plan = shift_plan(mornings(0), standard=True, people=[ANA, hy.Person("Ben", "crew")])
    assert [line.person for line in tallies(posted(plan, ["Ben"]))] == ["Ana", "Ben"]
    assert hy.check(posted(plan, ["Ana"])).people == 1


def test_a_rota_counts_only_at_milestone_three():
    plan = posted(shift_plan(mornings(0, 0)), [ONE, ONE])
    verdict = hy.check(replace(plan, defects=(Violation(9, "a row is unread"),)), milestone=2)
    assert verdict.valid and verdict.people is None


def test_a_tally_counts_hours_nights_and_weekends():
    plan = posted(shift_plan([(0, "06:00"), (4, "22:00"), (5, "22:00")]), [ONE] * 3)
    (tally,) = tallies(plan)
    assert (tally.minutes, tally.nights, tally.weekends) == (24 * 60, 2, 1)
    assert tally.postings[0].shift.day == MONDAY.date()


@pytest.mark.parametrize("standard", [False, True], ids=["dated", "standard"])
def test_the_checker_and_the_solver_s_rules_agree_with_a_count_by_the_hour(standard):
    seen = Counter()
    for seed in seeds(100):
        plan, random = random_shift_plan(seed, standard), Random(seed)
        people = len(plan.yard.people) or 3
        turns = [
            (random.randrange(people), random.choice(hours_for(plan, s))) for s in plan.by_shift
        ]
        rota = [
            Posting(name_of_line(plan.yard, "crew", person + 1), shift, *hours)
            for shift, (person, hours) in zip(plan.by_shift, turns, strict=True)
        ]
        expected = is_lawful(plan, turns)
        assert hy.check(replace(plan, rota=tuple(rota))).valid == expected, seed
        seen[expected] += 1
        rules = rest_rules(plan.yard.rosters[0])
        lines = [[h for p, h in turns if p == line] for line in range(1 + max(dict(turns)))]
        if standard:
            assert rules.allow_grid(lines) == expected, seed
        elif not plan.yard.people:
            assert all(map(rules.allow, lines)) == expected, seed
    assert min(seen[True], seen[False]) >= 15
