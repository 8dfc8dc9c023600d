"""What holds of every re-plan, on random yards that mix the optional rules."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.api.replan import replan_within
from humpyard.clock import to_datetime, to_minute
from support.live_events import releases_nothing
from support.mixed_yards import mixed_yard
from support.random_events import fewest_missed, random_events
from support.random_yards import seeds
from support.tuned import tuned_budget
from support.yards import at, make_yard


def replans(seed, milestone=2, **options):
    """Three re-plans of a yard that has a plan, less those whose events contradict the past."""
    yards = (mixed_yard(100 * seed + rank, **options) for rank in range(100))
    effort = {"effort": 0.2} if milestone == 3 else {}
    plan = next(
        filter(None, (hy.solve(y, milestone, grid=5, buffer=0, **effort).plan for y in yards))
    )
    for rank in range(3):
        now, events = random_events(plan, 3 * seed + rank)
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


@pytest.mark.parametrize("seed", seeds(12))
def test_the_missed_wagons_match_brute_force(seed):
    for plan, now, events, result in replans(seed, tiny=True, trains=2, empty_trains=False):
        assert result.status in ("optimal", "infeasible")
        assert result.missed == fewest_missed(plan, now, events)


@pytest.mark.parametrize("seed", seeds(6))
def test_widening_proves_what_freeing_everything_does(seed):
    crews = seed % 3 == 2
    options = {"days": 1 + seed % 2, "trains": 3 - crews, "slack": 200, "rosters": crews}
    for plan, now, events, result in replans(seed, 2 + crews, **options):
        whole = replan_within(tuned_budget(replan={"first_reach": 100_000}), plan, now, events)
        if "feasible" not in (result.status, whole.status):
            for figure in ("status", "missed", "added_shifts", "moved", "minutes_moved"):
                assert getattr(result, figure) == getattr(whole, figure), figure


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
