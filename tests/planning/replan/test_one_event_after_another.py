"""Small yards that live through random events of every kind, each re-plan made from the last."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest

import humpyard as hy
from humpyard.clock import to_datetime, to_minute
from support.one_shot_replan import least_delay_and_missed
from support.random_events import Dispatcher, rewritten_past
from support.random_yards import random_yard, seeds
from support.yards import at, make_yard, roster


def first_plan(yard_for, seed, milestone=2):
    yards = (yard_for(100 * seed + rank) for rank in range(100))
    effort = {"effort": 0.1} if milestone == 3 else {}
    return next(
        filter(None, (hy.solve(yard, milestone, grid=5, buffer=0, **effort).plan for yard in yards))
    )


def live(plan, seed, steps, **options):
    """Each step that has a plan, once that is found valid and true to the past."""
    dispatcher = Dispatcher(plan, seed, steps)
    for _ in range(steps):
        now, events = dispatcher.report(plan)
        result = hy.replan(plan, now, events, allow_delays=True, **options)
        yield plan, now, events, result
        if (new := result.plan) is None:
            return
        late = {row.train: row.time.to_pydatetime() for row in result.delays.itertuples()}
        yard = hy.apply_events(plan.yard, events)
        trains = [replace(t, time=late.get(t.id.label, t.time)) for t in yard.trains]
        if not isinstance(events[0], hy.OutageEnded):
            assert replace(yard, trains=trains).times == new.yard.times
        assert hy.check(new, **options).valid
        assert rewritten_past(plan, new, now, events) == []
        assert (hy.robustness(new).arrivals.slack.dropna() >= 0).all()
        plan = new


def plain_yard(seed):
    """Its last departure runs again three hours later, and it may have two humps."""
    yard = random_yard(seed, trains=3, empty_trains=False)
    last = yard.departures[-1]
    again = hy.Train(
        last.id._replace(day=last.id.day + timedelta(days=1)), last.time + timedelta(hours=3)
    )
    machines = [
        replace(m, units=1 + seed // 100 % 2) if m.name == "DEB" else m for m in yard.machines
    ]
    return replace(yard, trains=(*yard.trains, again), machines=machines)


def long_outages(plan):
    """Everyday events seldom cost both minutes and wagons, so here two machines stop for hours."""
    now = plan.yard.arrivals[0].time
    events = [hy.Outage(name, now, now + timedelta(hours=5)) for name in ("DEB", "DEG")]
    return plan, now, events, hy.replan(plan, now, events, allow_delays=True)


def test_the_least_delay_and_the_fewest_missed_wagons_match_one_model():
    seen = Counter()
    for seed in seeds(8):
        first = first_plan(plain_yard, seed)
        for plan, now, events, result in (*live(first, seed, steps=5), long_outages(first)):
            new, yard, minute = result.plan, hy.apply_events(plan.yard, events), to_minute(now)
            if isinstance(events[0], hy.OutageEnded):
                coming = {
                    d.train: to_datetime(max(d.due, minute))
                    for d in plan.delays
                    if d.time >= minute
                }
                yard = replace(
                    yard, trains=[replace(t, time=coming.get(t.id, t.time)) for t in yard.trains]
                )
            past = [
                done
                for done in new.activities
                if done.start < minute or (done.train, done.task.name) in yard.reported
            ]
            outside = {t for t, time in yard.times.items() if time < minute <= new.yard.times[t]}
            best = least_delay_and_missed(plan, yard, now, past, outside)
            assert (result.delay, result.missed) == best, seed
            assert "missed" in result.proved, seed
            seen.update(delay=bool(result.delay), missed=bool(result.missed))
            seen.update(both=bool(result.delay and result.missed))
    assert min(seen.values()) > 0


@pytest.mark.parametrize("seed", seeds(8))
def test_any_yard_lives_through_its_events(seed):
    plan = first_plan(lambda seed: random_yard(seed, "mixed", trains=3, slack=200), seed)
    if seed % 4 == 3 and not any(task.equipment for task in plan.yard.tasks):
        plan = replace(plan, activities=[done for done in plan.activities if done.task.machine])
    for _, _, _, result in live(plan, seed, steps=5):
        # A through train cannot be delayed, and nor can what happens when stock is on its track.
        is_rigid = plan.yard.through_trains or any(not w.arrival for w in plan.yard.wagons)
        assert result.plan or (is_rigid and result.status == "infeasible")


@pytest.mark.parametrize("seed", seeds(4))
def test_crews_live_through_their_events(seed):
    plan = first_plan(lambda seed: random_yard(seed, trains=2, slack=200, rosters=True), seed, 3)
    assert [result for *_, result in live(plan, seed, steps=5) if result.plan]


def workable_yard(seed):
    return random_yard(seed, "crews", trains=2, slack=300, rosters=True)


@pytest.mark.parametrize("seed", seeds(6))
def test_pairs_breaks_and_walks_are_kept_through_events(seed):
    assert [
        result for *_, result in live(first_plan(workable_yard, seed, 3), seed, 5) if result.plan
    ]


def skilled_yard(seed):
    return random_yard(seed, "crews skills caps directed", trains=2, slack=300, rosters=True)


@pytest.mark.parametrize("seed", seeds(4))
def test_skills_caps_and_one_way_walks_are_kept_through_events(seed):
    for *_, result in live(first_plan(skilled_yard, seed, 3), seed, 5):
        assert result.plan or result.status == "infeasible"


@pytest.mark.parametrize("seed", seeds(4))
def test_a_yard_that_is_short_of_staff_lives_through_its_events(seed):
    features = "short" if seed % 2 else "crews skills caps short"
    yards = (
        random_yard(100 * seed + rank, features, trains=2, slack=200, rosters=True)
        for rank in range(100)
    )
    plans = (hy.solve(y, 3, grid=5, buffer=0, effort=0.1, allow_unstaffed=True).plan for y in yards)
    plan = next(plan for plan in plans if plan and plan.shifts and plan.unstaffed)
    assert all(result.plan for *_, result in live(plan, seed, 5, allow_unstaffed=True))


def slow_yard(seed):
    """Wagons lengthen most tasks, so that the end of one changes with what its train takes."""
    yard = random_yard(seed, "mixed breaks walks", trains=2, slack=300, rosters=True)
    tasks = [replace(t, minutes_per_wagon=3) if t.direction != "PASS" else t for t in yard.tasks]
    return replace(yard, tasks=tasks)


@pytest.mark.parametrize("seed", seeds(6))
def test_breaks_and_walks_are_kept_with_every_other_rule(seed):
    plan = first_plan(slow_yard, seed, 3)
    for *_, result in live(plan, seed, steps=5):
        assert result.plan or result.status == "infeasible"


def resting_straight_after(plan, done):
    """The plan with the break of this task's first agent moved up to its end."""
    old = next(rest for rest in plan.breaks if rest.shift == done.shift)
    new = old._replace(start=done.end, end=done.end + old.end - old.start)
    return replace(plan, breaks=[new if rest == old else rest for rest in plan.breaks])


def test_a_task_that_runs_a_little_late_does_not_run_into_a_break():
    """Random events seldom end a task just after a break begins, so these are aimed at that."""

    def free_to_rest(seed):
        yard = slow_yard(seed)
        return replace(yard, rosters=[replace(r, break_window=None) for r in yard.rosters])

    breaks_moved = 0
    for seed in seeds(3):
        first = first_plan(free_to_rest, seed, 3)
        plans = {a: resting_straight_after(first, a) for a in first.activities if a.shifts}
        for done, plan in plans.items():
            if not hy.check(plan).valid:
                continue
            start, end = to_datetime(done.start), to_datetime(done.end)
            held_up = hy.Outage(done.task.site, start, start + timedelta(minutes=1))
            slow = hy.TaskDone(done.train, done.task.name, start, end + timedelta(minutes=1))
            for event in (held_up, slow):
                result = hy.replan(plan, start, [event])
                if result.plan:
                    assert hy.check(result.plan).valid
                    breaks_moved += "break moved" in set(result.changes.change)
    assert breaks_moved


def test_an_agent_who_goes_home_early_keeps_their_cycle():
    """The work that they did would fit the earlier cycle too, whose break was due by then."""
    cycles = ("00:00-08:00", "06:00-14:00")
    crew = roster(cycles=cycles, break_minutes=30, break_window=(180, 300))
    yard = make_yard({"A": at("06:00")}, {"D": at("12:00")}, [("A", "D")], rosters=[crew])
    plan = hy.solve(yard, 3).plan
    (shift,) = plan.by_shift
    gone = hy.AgentAbsent(shift.roster, shift.day, shift.number, leaves=at("07:30"))
    new = hy.replan(plan, at("07:30"), [gone]).plan
    assert new.shift_hours(shift) == plan.shift_hours(shift) and hy.check(new).valid
