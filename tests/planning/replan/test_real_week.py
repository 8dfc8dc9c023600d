"""Eight everyday events on the real week, from their files to a workbook that ``check`` accepts."""

from datetime import datetime

import pytest

import humpyard as hy
from humpyard.api.replan import replan_within
from humpyard.clock import to_minute
from support.random_events import rewritten_past
from support.tuned import tuned_budget

TRACKS, SHIFTS = "week_13_tracks.xlsx", "week_69_shifts.xlsx"


@pytest.fixture(scope="module")
def week(reference):
    return hy.read_yard(reference / "week.xlsx")


@pytest.fixture(scope="module")
def plans(reference, week):
    return {name: hy.read_plan(reference / "plans" / name, week) for name in (TRACKS, SHIFTS)}


@pytest.fixture
def replanned(reference, week, plans, tmp_path):
    """Gives the result, the old plan, the new one as it is read back, and the event."""

    def run(name, plan, now, **options):
        old, now = plans[plan], datetime.strptime(now, "%d/%m/%Y %H:%M")
        events = hy.read_events(reference / "events" / f"{name}.csv", week)
        # Little effort: a plan is wanted here, not the proof that it is the tidiest.
        budget = tuned_budget(replan={"wagon_effort": 0.5, "crew_effort": 1})
        result = replan_within(budget, old, now, events, **options)
        if result.plan is None:
            return result, old, None, events[0]
        hy.write_plan(result.plan, tmp_path / "new.xlsx")
        new = hy.read_plan(tmp_path / "new.xlsx", hy.apply_events(week, events))
        assert (hy.check(new).valid, new.now) == (True, now)
        assert rewritten_past(old, new, now, events) == []
        return result, old, new, events[0]

    return run


def work_on(plan, train):
    return [done for done in plan.activities if done.train == train]


def test_an_overdue_train(replanned):
    _, old, new, late = replanned("overdue", TRACKS, "11/08/2022 11:35")
    assert work_on(old, late.train)[0].start < to_minute(new.now)
    assert work_on(new, late.train)[0].start >= to_minute(late.time)


def test_the_hump_fails_during_a_task(replanned):
    _, old, new, outage = replanned("hump_fails", TRACKS, "10/08/2022 22:05")
    (cut,) = (
        a
        for a in old.activities
        if a.task.machine == "DEB" and a.start < to_minute(new.now) < a.end
    )
    (again,) = (done for done in work_on(new, cut.train) if done.task == cut.task)
    assert (again.start >= to_minute(outage.end), again.duration) == (True, cut.duration)


def test_a_departure_is_held_past_its_time(replanned):
    _, _, new, held = replanned("departure_held", TRACKS, "11/08/2022 22:35")
    assert max(stay.end for stay in new.stays if stay.train == held.train) == to_minute(held.time)


def test_an_agent_goes_home(replanned):
    result, old, new, absent = replanned(
        "agent_goes_home", SHIFTS, "11/08/2022 00:15", order="missed,moved"
    )
    shift = absent.day, absent.roster, absent.shift
    done = [activity for activity in old.by_shift[shift] if activity.end <= to_minute(new.now)]
    assert new.by_shift[shift] == done != old.by_shift[shift]
    assert result.missed == 0


def test_an_extra_arrival(replanned):
    _, _, new, extra = replanned("extra_arrival", TRACKS, "10/08/2022 22:00")
    assert tuple(done.task for done in work_on(new, extra.train)) == new.yard.tasks_of("ARR")


def test_a_cancelled_departure(replanned):
    _, old, new, cancelled = replanned("cancelled_departure", TRACKS, "10/08/2022 22:00")
    booked = {wagon.id for wagon in old.yard.carried[cancelled.train]}
    assert {missed.wagon.id for missed in new.missed} == booked != set()


def test_the_pull_out_fails(replanned):
    case = "pull_out_fails", SHIFTS, "11/08/2022 00:15"
    refused, *_ = replanned(*case)
    allowed, _, new, _ = replanned(*case, allow_delays=True)
    assert (refused.status, refused.proved) == ("infeasible", ("delay",))
    assert refused.delays.equals(allowed.delays)
    assert new.delay == allowed.delay > 0


def test_the_hump_is_out_for_a_day(replanned):
    result, _, new, _ = replanned(
        "hump_out_for_a_day", TRACKS, "10/08/2022 22:15", allow_delays=True
    )
    assert "ARR" in {late.train.direction for late in new.delays}
    assert (new.delay, result.proved[0]) == (result.delay, "delay")
