"""What holds of every re-plan, on random yards and events."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import pytest

import humpyard as hy
from humpyard.api.replan import replan_within
from humpyard.clock import to_minute
from humpyard.studies.generator import generate_plan
from support.live_events import releases_nothing
from support.random_events import fewest_missed, random_events
from support.random_yards import random_yard
from support.tuned import tuned_budget


def tiny_plans(count, trains=3):
    plans = (
        hy.solve(random_yard(seed, trains=trains), grid=5, buffer=0).plan for seed in range(count)
    )
    return [plan for plan in plans if plan]


def machines_only(plan):
    return replace(plan, activities=[one for one in plan.activities if one.task.machine])


def replans(plans, each):
    """``(plan, now, events, result)``, but for the events that contradict the past."""
    found = []
    for rank, plan in enumerate(plans):
        for seed in range(rank * each, (rank + 1) * each):
            now, events = random_events(plan, seed)
            with suppress(hy.InputError):
                if releases_nothing(plan, now, events):
                    found.append((plan, now, events, hy.replan(plan, now, events)))
    return found


@pytest.fixture(scope="module")
def plans():
    tiny = tiny_plans(16, trains=4)
    return [*tiny, *map(machines_only, tiny), *(generate_plan(1, 3, seed) for seed in range(6))]


@pytest.fixture(scope="module")
def cases(plans):
    return replans(plans, 3)


def test_the_past_never_changes_and_the_result_is_valid(cases):
    repaired = [case for case in cases if case[-1].plan]
    for plan, now, events, result in repaired:
        before, after = (
            {one for one in which.activities if one.start < to_minute(now)}
            for which in (plan, result.plan)
        )
        assert before == after
        assert hy.check(replace(result.plan, yard=hy.apply_events(plan.yard, events))).valid
    assert sum(result.moved > 0 for *_, result in repaired) > 20


def test_no_moved_task_could_have_stayed(cases):
    for plan, _, _, result in cases:
        old = {(one.train, one.task): one for one in plan.activities}
        for one in result.plan.activities if result.plan and plan.milestone < 3 else ():
            if one != (back := old[one.train, one.task]):
                undone = [back if other is one else other for other in result.plan.activities]
                assert not hy.check(replace(result.plan, activities=undone)).valid


def test_widening_proves_what_freeing_everything_does(cases):
    figures = ("status", "missed", "added_shifts", "moved", "minutes_moved")
    for plan, now, events, result in cases:
        whole = replan_within(tuned_budget(replan={"first_reach": 100_000}), plan, now, events)
        if "feasible" not in (result.status, whole.status):
            assert [getattr(whole, one) for one in figures] == [
                getattr(result, one) for one in figures
            ]


def test_the_missed_wagons_match_brute_force():
    seen = Counter()
    for plan, now, events, result in replans(tiny_plans(60, trains=2), 3):
        assert result.missed == fewest_missed(plan, now, events)
        assert result.status in ("optimal", "infeasible")
        seen[result.missed] += 1
    assert seen[None] and seen[0] and seen[1] and seen[2]


def test_a_delay_within_the_slack_moves_nothing_and_one_minute_more_does(plans):
    slacks = []
    for plan in plans:
        slack = hy.robustness(plan).arrivals.set_index("train").slack
        for train in plan.yard.arrivals[:2]:
            slacks.append(minutes := int(slack[train.id.label]))
            within, beyond = (
                hy.replan(
                    plan,
                    train.time,
                    [hy.LateArrival(train.id, train.time + timedelta(minutes=late))],
                )
                for late in (minutes, minutes + 1)
            )
            assert (within.plan.activities, within.missed) == (plan.activities, 0)
            assert beyond.plan is None or beyond.moved > 0
    assert sum(map(bool, slacks)) > 10


def test_the_real_week_with_crews(reference):
    yard = hy.read_yard(reference / "week.xlsx")
    plan = hy.read_plan(reference / "plans" / "week_69_shifts.xlsx", yard)
    slack = hy.robustness(plan).arrivals.set_index("train").slack
    train = next(one for one in yard.arrivals if slack[one.id.label] < 120)
    result = hy.replan(
        plan, train.time, [hy.LateArrival(train.id, train.time + timedelta(hours=2))]
    )
    assert "missed" in result.proved
    assert 0 < result.moved < 50
    assert len(set(result.plan.activities) - set(plan.activities)) < 100
