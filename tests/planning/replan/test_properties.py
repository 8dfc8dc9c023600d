"""What holds of every re-plan, on random yards and events."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import pytest

import humpyard as hy
from humpyard.api.replan import replan_within
from humpyard.clock import to_datetime, to_minute
from humpyard.studies.generator import generate_plan
from support.random_events import everyday_events, fewest_missed, releases_nothing
from support.random_yards import random_yard, seeds
from support.tuned import tuned_budget
from support.yards import at, make_yard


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
            now, events = everyday_events(plan, seed)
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
    compared = 0
    for plan, now, events, result in (*cases, *mixed_cases()):
        whole = replan_within(tuned_budget(replan={"first_reach": 100_000}), plan, now, events)
        if "feasible" not in (result.status, whole.status):
            for figure in ("status", "missed", "added_shifts", "moved", "minutes_moved"):
                assert getattr(result, figure) == getattr(whole, figure), figure
            compared += 1
    assert compared > len(cases) // 2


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


def mixed_replans(seed, milestone=2, **options):
    """Three re-plans of a yard that has a plan, less those whose events contradict the past."""
    yards = (random_yard(100 * seed + rank, "mixed", **options) for rank in range(100))
    effort = {"effort": 0.2} if milestone == 3 else {}
    plan = next(
        filter(None, (hy.solve(y, milestone, grid=5, buffer=0, **effort).plan for y in yards))
    )
    for rank in range(3):
        now, events = everyday_events(plan, 3 * seed + rank)
        if not releases_nothing(plan, now, events):
            continue
        try:
            result = hy.replan(plan, now, events)
        except hy.InputError:
            continue
        if result.plan:
            assert hy.check(replace(result.plan, yard=hy.apply_events(plan.yard, events))).valid
            assert_same_past(plan, result.plan, to_minute(now))
        yield plan, now, events, result


def assert_same_past(old, new, now):
    def past(plan):
        named = {site.name for site in plan.yard.sites if site.named_tracks}
        begun = [stay for stay in plan.stays if stay.start < now and stay.site in named]
        # A train that was due by now may turn out to be late, or cancelled.
        on_time = [s for s in begun if old.yard.times[s.train] == new.yard.times.get(s.train)]
        stays = {*on_time, *(stay for stay in begun if stay.train.direction == "DEP")}
        tracks = {(stay.site, stay.train, stay.start, stay.track_name) for stay in stays}
        return {done for done in plan.activities if done.start < now}, tracks

    assert past(new) == past(old)


def test_the_missed_wagons_match_brute_force_under_the_optional_rules():
    compared = 0
    for seed in seeds(12):
        for plan, now, events, result in mixed_replans(
            seed, tiny=True, trains=2, empty_trains=False
        ):
            assert result.status in ("optimal", "infeasible"), seed
            assert result.missed == fewest_missed(plan, now, events), seed
            compared += 1
    assert compared > 12


def mixed_cases():
    for seed in seeds(6):
        crews = seed % 3 == 2
        options = {"days": 1 + seed % 2, "trains": 3 - crews, "slack": 200, "rosters": crews}
        yield from mixed_replans(seed, 2 + crews, **options)


def one_train(task_name, **values):
    yard = make_yard({"A": at("06:00")}, {"D": at("09:30")}, [("A", "D")])
    tasks = [replace(task, **values) if task.name == task_name else task for task in yard.tasks]
    return hy.solve(replace(yard, tasks=tasks)).plan


def test_a_task_that_lapses_with_or_without_its_wagons_is_proved_to():
    plan = one_train("couple", minutes_per_wagon=1, validity=60)
    result = hy.replan(plan, at("05:00"), [hy.Outage("BOWL", at("08:20"), at("08:45"))])
    assert result.status == "infeasible"
    assert "lapse" in result.reasons[0]


def test_work_that_lapses_when_its_train_is_held_is_done_again():
    plan = one_train("brake test", validity=30)
    held = hy.MovedDeparture(plan.yard.departures[0].id, at("11:00"))
    result = hy.replan(plan, at("09:29"), [held])
    assert (result.status, result.moved) == ("optimal", 1)
    assert result.plan.activities[-1].end == to_minute(at("10:30"))


def test_a_delay_that_makes_work_lapse_leaves_time_to_do_it_again():
    plan = one_train("couple", validity=60)
    pull = next(done for done in plan.activities if done.task.name == "pull")
    now = to_datetime(pull.start)
    result = hy.replan(plan, now, [hy.Outage("DEG", now, at("12:00"))], allow_delays=True)
    couple = next(done for done in result.plan.activities if done.task.name == "couple")
    assert couple.start >= pull.start
    assert result.plan.yard.departures[0].time == at("12:35")
