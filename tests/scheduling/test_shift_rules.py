"""What one agent can do, and that the checker is of the same mind."""

from dataclasses import replace
from random import Random

import pytest

import humpyard as hy
from humpyard.scheduling.parts import Pool
from humpyard.scheduling.shift_rules import ShiftRules, Visit
from humpyard.translate.hours import shift_rules, visits_of
from support.crew_plan import crew_plan
from support.yards import MONDAY

POOL = Pool(0, 480, "crew", MONDAY.date(), "crew", 1, break_minutes=30, break_starts=(200, 260))
RULES = ShiftRules(POOL, {("IN", "OUT"): 10, ("OUT", "IN"): 10}, number=0)


@pytest.mark.parametrize(
    ("visits", "broken"),
    [
        ([Visit(0, 200, "IN"), Visit(240, 480, "OUT")], []),
        ([Visit(0, 200, "IN"), Visit(239, 480, "OUT")], ["break"]),
        ([Visit(0, 100, "IN"), Visit(109, 200, "OUT")], ["walk"]),
        ([Visit(0, 100, "IN"), Visit(99, 200, "IN")], ["walk"]),
        ([Visit(400, 481, "IN")], ["hours"]),
        ([Visit(0, 100, "IN", eligible_pools={1})], ["eligibility"]),
        ([Visit(229, 261, "IN")], ["break"]),
    ],
)
def test_each_rule_alone(visits, broken):
    assert [violation.rule for violation in RULES.violations(visits)] == broken


def test_capacity_leaves_out_as_much_of_the_break_as_must_fall_in_the_period():
    assert RULES.capacity == 450
    assert [RULES.capacity_within((0, end)) for end in (260, 270, 290)] == [260, 260, 260]


def test_it_agrees_with_the_checker_when_a_task_moves():
    plan, random, verdicts = crew_plan(), Random(0), set()
    break_starts = {break_.shift: break_.start for break_ in plan.breaks}
    rules = {shift: shift_rules(plan, shift) for shift in plan.by_shift}
    for _ in range(200):
        moved = random.choice(plan.activities)
        new = replace(moved, start=moved.start + random.randint(-40, 40))
        changed = replace(
            plan, activities=[new if one is moved else one for one in plan.activities]
        )
        allowed = all(
            rules[shift].allow(visits_of(work), break_starts.get(shift))
            for shift, work in changed.by_shift.items()
        )
        assert allowed == all(violation.rule != 7 for violation in hy.check(changed).violations)
        verdicts.add(allowed)
    assert verdicts == {True, False}
