"""Re-plans of yards that mix wagons, or have blocks."""

import json
import warnings
from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Mixed
from support.mixing import PULL_BACK, one_track_plan, one_track_yard, pull_back, with_mixing
from support.one_shot_mixing import best_figures
from support.random_events import MixingDispatcher, rewritten_past
from support.random_yards import random_yard, seeds
from support.yards import MONDAY, at, make_yard, roster

FIRST, SECOND = pull_back(1), pull_back(2)
PLAN = one_track_plan()
A1, D1, D2 = (train.id for train in PLAN.yard.trains)


def planned(yard, starts, mixed=()):
    activities = [
        Activity(train, task, to_minute(at(clock)))
        for train, clocks in starts.items()
        for task, clock in zip(yard.tasks_of(train.direction), clocks.split(), strict=True)
    ]
    return hy.Plan(yard, tuple(activities), mixed=tuple(mixed))


def ways(plan):
    return {row.wagon: row.pull_back for row in plan.mixed}


def changes(result):
    return list(result.changes.change)


def two_feeders(reception_tracks=1):
    """A1 brings the near block and then A2 the far one, so nothing needs to be mixed."""
    yard = make_yard(
        {"A1": at("05:00"), "A2": at("06:00")},
        {"D1": at("20:00")},
        [("A1", "D1"), ("A2", "D1")],
        tracks=(reception_tracks, 3, 3),
    )
    near, far = yard.wagons
    wagons = [replace(near, destination="near"), replace(far, destination="far", count=2)]
    trains = [*yard.arrivals, replace(yard.departures[0], block_order=("near", "far"))]
    return replace(yard, wagons=wagons, trains=trains)


def straight_plan(yard):
    first, second, leaving = (train.id for train in yard.trains)
    starts = {first: "05:00 05:30", second: "06:00 06:30", leaving: "17:00 17:15 18:15 18:30"}
    return planned(yard, starts)


def test_only_mixing_mends_a_train_that_comes_after_a_later_block():
    late = [hy.LateArrival(A1, at("08:00"))]
    assert hy.replan(straight_plan(two_feeders()), at("04:00"), late).missed == 1
    result = hy.replan(straight_plan(with_mixing(two_feeders())), at("04:00"), late)
    figures = result.to_dict()
    assert (result.status, result.missed, list(ways(result.plan))) == ("optimal", 0, ["w2"])
    assert [figures[name] for name in ("rerouted", "added_rehumped", "rehumped")] == [2, 2, 2]
    assert changes(result)[1:3] == ["pull-back added", "wagon rerouted"]
    assert changes(result).count("task added") == 1
    assert "wagon rerouted: w2 of A2#01/03/2027#A, from straight to " in str(result)


def test_tasks_move_rather_than_a_row_be_mixed_unless_the_order_says_otherwise():
    plan, late = straight_plan(with_mixing(two_feeders(2))), [hy.LateArrival(A1, at("08:00"))]
    usual, unmoved = (hy.replan(plan, at("04:00"), late, order=o) for o in ((), "missed,moved"))
    assert (usual.rerouted, usual.moved) == (0, 3)
    assert (unmoved.rerouted, unmoved.moved) == (2, 2)


def test_a_block_that_is_already_on_its_track_is_not_mixed_afterwards():
    plan = straight_plan(with_mixing(two_feeders()))
    result = hy.replan(plan, at("07:00"), [hy.LateArrival(A1, at("08:00"))])
    assert ([m.wagon.id for m in result.plan.missed], result.plan.mixed) == (["w1"], ())


def test_a_row_that_is_reported_behind_a_later_block_misses_its_train():
    plan = straight_plan(with_mixing(two_feeders(2)))
    result = hy.replan(plan, at("08:00"), [hy.TaskDone(A1, "DEB", at("07:00"), at("07:15"))])
    assert ([m.wagon.id for m in result.plan.missed], result.moved) == (["w1"], 0)


@pytest.mark.parametrize("now", ["09:00", "10:10"])
def test_an_outage_over_a_window_leaves_the_row_to_the_next_pull_back(now):
    result = hy.replan(PLAN, at(now), [hy.Outage("DEB", at("10:10"), at("12:00"))])
    assert (result.status, ways(result.plan), result.rehumped) == ("optimal", {"w2": SECOND}, 3)
    assert changes(result)[:3] == ["pull-back dropped", "pull-back added", "wagon rerouted"]


def test_a_shorter_outage_only_moves_the_pull_back():
    result = hy.replan(PLAN, at("10:10"), [hy.Outage("DEB", at("10:10"), at("11:00"))])
    assert (result.rerouted, result.minutes_moved) == (0, 60)
    assert changes(result) == ["pull-back moved", "task moved"]


def test_a_row_on_the_mixing_track_takes_a_later_train_rather_than_hold_its_own():
    again = hy.Train.departure("D2", at("20:00", 1))
    plan = hy.replan(PLAN, at("05:00"), [hy.ExtraDeparture("D2", again.time)]).plan
    result = hy.replan(plan, at("09:00"), [hy.Outage("DEB", at("09:00"), at("23:00"))])
    assert (result.delay, [missed.onward for missed in result.plan.missed]) == (0, [again.id])
    assert ways(result.plan)["w2"].day == (MONDAY + timedelta(days=1)).date()
    assert "missed" in result.proved


def test_a_row_that_is_humped_after_its_pull_back_waits_for_another():
    plan = hy.replan(PLAN, at("05:00"), [hy.MovedDeparture(D1, at("13:30"))]).plan
    done = hy.TaskDone(A1, "DEB", at("10:30"), at("10:45"))
    result = hy.replan(plan, at("11:00"), [done])
    assert (result.missed, result.plan.pull_backs) == (0, (FIRST, SECOND))
    assert (ways(result.plan), result.added_rehumped) == ({"w2": SECOND}, 0)


def test_a_rebooked_row_leaves_the_mixing_track_for_its_new_train():
    extra = hy.ExtraDeparture("X", at("23:30"))
    result = hy.replan(PLAN, at("09:00"), [extra, hy.RebookedWagon("w2", extra.train)])
    assert (result.missed, list(ways(result.plan))) == (0, ["w2"])


@pytest.mark.parametrize("event", [hy.DefectiveWagon("w2"), hy.CancelledDeparture(D2)])
def test_a_mixed_row_that_no_longer_leaves_is_set_aside_with_a_warning(event):
    with pytest.warns(UserWarning, match="w2.*set aside"):
        waiting = hy.replan(PLAN, at("09:00"), [event])
    assert (waiting.plan.mixed, waiting.plan.pull_backs, waiting.moved) == ((), (), 0)
    with pytest.warns(UserWarning, match="w2.*set aside"):
        delivered = hy.replan(PLAN, at("11:00"), [event])
    assert (delivered.plan.mixed, delivered.plan.pull_backs) == ((), (FIRST,))


def two_step_plan():
    tasks = (hy.Task("REP", 1, "couple up", 20, "BOWL"), replace(PULL_BACK, order=2))
    yard = one_track_yard()
    yard = with_mixing(replace(yard, tasks=yard.tasks[:-1], pull_back_windows=()), tasks=tasks)
    starts = {
        A1: "06:00 06:30",
        D1: "07:00 07:15 08:15 08:30",
        FIRST: "10:00 10:30",
        D2: "17:00 17:15 18:15 18:30",
    }
    return planned(yard, starts, PLAN.mixed)


def test_a_pull_back_that_has_begun_is_finished_even_with_nothing_to_deliver():
    with pytest.warns(UserWarning, match="set aside"):
        result = hy.replan(two_step_plan(), at("10:05"), [hy.DefectiveWagon("w2")])
    assert (result.plan.pull_backs, result.moved) == ((FIRST,), 0)


def test_a_pull_back_that_cannot_be_finished_is_given_up_with_a_warning():
    outage = hy.Outage("DEB", at("10:25"), at("13:00"))
    with pytest.warns(UserWarning, match="cannot be finished in its window"):
        result = hy.replan(two_step_plan(), at("10:25"), [outage])
    assert (result.missed, result.plan.pull_backs) == (0, (SECOND,))


def test_a_pull_back_that_is_reported_outside_its_window_is_refused():
    done = hy.TaskDone(FIRST, "DEB", at("11:45"), at("12:15"))
    with pytest.raises(hy.InputError, match="not within its window"):
        hy.replan(PLAN, at("12:30"), [done])


def test_humping_for_which_the_mixing_track_had_no_room_is_done_again():
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("11:00")}, {"D1": at("20:00")}, [("A1", "D1"), ("A2", "D1")]
    )
    yard = with_mixing(
        replace(yard, wagons=[replace(w, length=60) for w in yard.wagons]), length=100
    )
    first, second, leaving = (train.id for train in yard.trains)
    starts = {
        first: "06:00 06:30",
        FIRST: "10:00",
        second: "11:00 11:30",
        SECOND: "14:00",
        leaving: "17:00 17:15 18:15 18:30",
    }
    plan = planned(yard, starts, [Mixed("w1", first, FIRST), Mixed("w2", second, SECOND)])
    result = hy.replan(plan, at("12:00"), [hy.Outage("DEB", at("10:00"), at("11:00"))])
    assert result.plan.humps[second].start >= to_minute(at("12:00"))
    assert (result.missed, ways(result.plan)) == (0, {"w1": SECOND})


def test_a_marked_pull_back_is_made_as_marked_or_named_as_the_clash():
    mended = hy.replan(PLAN.marked(FIRST, "DEB", at("11:00")))
    assert (mended.plan.humps[FIRST].start, mended.rerouted) == (to_minute(at("11:00")), 0)
    outside = hy.replan(PLAN.marked(FIRST, "DEB", at("12:30")))
    assert outside.clashing_marks and "window" in outside.reasons[0]
    with pytest.warns(UserWarning, match="set aside"):
        idle = hy.replan(mended.plan, at("09:00"), [hy.DefectiveWagon("w2")])
    assert idle.plan.pull_backs == (FIRST,)


def test_a_pull_back_whose_old_start_is_lost_is_mended_all_the_same():
    """That is what a workbook says when the task's end is typed as well as its start."""

    def typed(plan, clock):
        start = to_minute(at(clock))
        tasks = [replace(a, start=start) if a.train == FIRST else a for a in plan.activities]
        return replace(plan, activities=tasks).marked(FIRST, "DEB")

    making_up = hy.replan(PLAN.marked(D2, "FOR", at("10:30"))).plan
    result = hy.replan(typed(replace(making_up, marks=()), "11:00"), order="moved")
    assert (result.status, result.missed, result.moved) == ("optimal", 0, 1)
    assert "window" in hy.replan(typed(PLAN, "09:00")).reasons[0]
    with pytest.raises(hy.InputError, match="must be valid"):
        hy.replan(typed(replace(PLAN, mixed=()), "11:00"))


def test_a_mark_that_keeps_the_track_from_a_pull_back_sends_its_row_by_another():
    plan = hy.replan(PLAN, at("05:00"), [hy.MovedDeparture(D1, at("13:30"))]).plan
    result = hy.replan(plan.marked(D1, "DEG", at("12:30")))
    assert (result.missed, ways(result.plan)) == (0, {"w2": SECOND})


def test_an_added_pull_back_gets_an_agent():
    plan = hy.solve(one_track_yard(rosters=[roster()]), 3, effort=0.1).plan
    (old,) = plan.pull_backs
    window = plan.yard.pull_backs[old]
    result = hy.replan(plan, at("05:00"), [hy.Outage("DEB", window.time, window.leaves)])
    (new,) = result.plan.pull_backs
    assert new != old and result.plan.humps[new].shifts and not result.missed


def test_the_command_mends_a_plan_twice(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hy.write_yard(PLAN.yard, "yard.xlsx")
    hy.write_plan(PLAN, "0.xlsx")
    rows = ["event,what,day,time,until"]
    for step, hours in enumerate(("09:00,12:00", "13:00,15:00")):
        rows.append(f"outage,DEB,01/03/2027,{hours}")
        (tmp_path / "events.csv").write_text("\n".join(rows), encoding="utf-8")
        options = "--now", f"01/03/2027 {hours[:5]}", "--events", "events.csv", "--json"
        done = command("replan", "yard.xlsx", f"{step}.xlsx", *options, "-o", f"{step + 1}.xlsx")
        figures = json.loads(done.stdout)
        assert (figures["rehumped"], figures["missed"]) == (3, 0)
        assert figures["changes"][0]["change"] == ("pull-back dropped", "pull-back moved")[step]
    assert command("check", "yard.xlsx", "2.xlsx", "--events", "events.csv").exit_code == 0


def mixing_plan(seed, features, milestone=2, **options):
    """That of a random yard in which some row is mixed. Its last departure runs twice."""
    effort = {"effort": 0.05} if milestone == 3 else {}
    for rank in range(100):
        yard = random_yard(100 * seed + rank, features, empty_trains=False, **options)
        last = yard.departures[-1]
        name = last.id._replace(day=last.id.day + timedelta(days=1))
        if name not in yard.times:
            again = replace(last, id=name, time=last.time + timedelta(hours=3))
            yard = replace(yard, trains=(*yard.trains, again))
        plan = hy.solve(yard, milestone, grid=5, buffer=0, **effort).plan
        if plan and plan.mixed:
            return plan
    raise AssertionError(f"seed {seed} gives no plan that mixes")


def live(plan, seed, steps):
    """Each step that has a plan, once that is found valid and true to the past."""
    dispatcher = MixingDispatcher(plan, seed, steps)
    for _ in range(steps):
        now, events = dispatcher.report(plan)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                result = hy.replan(plan, now, events, allow_delays=True)
            except hy.InputError as error:
                assert "not within its window" in str(error)
                return
        if result.plan is None:
            assert result.status == "infeasible"
            return
        said = " ".join(str(warning.message) for warning in caught)
        abandoned = [train for train in plan.pull_backs if f"{train} has begun" in said]
        assert hy.check(result.plan).valid
        assert rewritten_past(plan, result.plan, now, events, abandoned) == []
        yield plan, now, events, result
        plan = result.plan


def test_every_objective_matches_one_model():
    seen = Counter()
    for seed in seeds(6):
        first = mixing_plan(seed, "mixing blocks basic" if seed % 2 else "mixing basic")
        for plan, now, events, result in live(first, seed, steps=3):
            if isinstance(events[0], hy.OutageEnded) and plan.delays:
                continue
            new, yard, minute = result.plan, hy.apply_events(plan.yard, events), to_minute(now)
            past = [
                done
                for done in new.activities
                if done.start < minute or (done.train, done.task.name) in yard.reported
            ]
            outside = {t for t, time in yard.times.items() if time < minute <= new.yard.times[t]}
            best = best_figures(plan, yard, now, past, outside)
            assert {name: getattr(result, name) for name in best} == best, seed
            seen.update(name for name, value in best.items() if value)
    assert seen.keys() >= {"missed", "rerouted", "moved"}


@pytest.mark.parametrize("seed", seeds(3))
def test_a_yard_with_every_other_rule_lives_through_its_events(seed):
    assert list(live(mixing_plan(seed, "mixing blocks mixed", slack=200), seed, steps=4))


@pytest.mark.parametrize("seed", seeds(2))
def test_crews_live_through_their_events(seed):
    plan = mixing_plan(seed, "mixing crews", 3, trains=2, slack=300, rosters=True)
    assert list(live(plan, seed, steps=3))
