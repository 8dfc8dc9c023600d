"""Delays when no plan is on time, and the planner's preferences."""

from itertools import permutations

import pytest

import humpyard as hy
from support.small_plan import planned, train
from support.yards import at, make_yard, roster

NO_PULL = hy.Outage("DEG", at("09:00"), at("13:00"))


def test_the_least_delay_is_named_and_then_planned():
    refused = hy.replan(planned(), at("09:00"), [NO_PULL])
    allowed = hy.replan(planned(), at("09:00"), [NO_PULL], allow_delays=True)
    # Either train may be pulled first: 95 + 20 minutes, or 110 + 5.
    assert (refused.status, refused.plan, refused.delay) == ("infeasible", None, 115)
    assert (allowed.status, allowed.plan.delay, allowed.proved[0]) == ("optimal", 115, "delay")
    assert refused.delays.equals(allowed.delays)
    assert f"{train('D1')} leaves at" in str(refused)
    assert "delay 115 min" in hy.plot_changes(allowed, language="en").get_title("left")


def test_no_train_is_delayed_for_a_wagon():
    late = hy.LateArrival(train("A1"), at("10:00"))
    result = hy.replan(planned(), at("06:00"), [late], allow_delays=True)
    assert (result.delay, result.missed) == (0, 1)
    assert f"wagon w1 for {train('D1')}: left behind" in str(result)


@pytest.mark.parametrize("urgent", ["A2", "A3"])
def test_of_equal_delays_those_that_miss_fewer_wagons_are_chosen(urgent):
    arrivals = {"A1": at("06:00"), "A2": at("07:00"), "A3": at("08:00")}
    yard = make_yard(arrivals, {"D1": at("12:05")}, [(urgent, "D1")], tracks=(1, 3, 3))
    outage = hy.Outage("DEB", at("06:00"), at("09:00"))
    result = hy.replan(hy.solve(yard).plan, at("06:01"), [outage], allow_delays=True)
    assert (result.status, result.delay, result.missed) == ("optimal", 255, 0)


def test_delays_are_read_back_add_up_and_yield_to_a_new_time(tmp_path):
    first = hy.replan(plan := planned(), at("09:00"), [NO_PULL], allow_delays=True).plan
    hy.write_plan(first, tmp_path / "plan.xlsx")
    read = hy.read_plan(tmp_path / "plan.xlsx", hy.apply_events(plan.yard, [NO_PULL]))
    assert (read, read.now) == (first, at("09:00"))
    assert hy.check(read).headline.endswith("minutes of delay: 115")
    longer = hy.Outage("DEG", at("13:00"), at("14:00"))
    second = hy.replan(read, at("12:00"), [longer], allow_delays=True)
    assert (second.delay, second.plan.delay) == (120, 235)
    third = hy.replan(second.plan, at("12:00"), [hy.MovedDeparture(train("D1"), at("18:00"))])
    assert [late.train for late in third.plan.delays] == [train("D2")]


def test_delays_that_are_still_to_come_shrink_when_the_outage_ends_early():
    first = hy.replan(planned(), at("09:00"), [NO_PULL], allow_delays=True).plan
    ended = [hy.OutageEnded("DEG", at("12:15"))]
    second = hy.replan(first, at("12:15"), ended, allow_delays=True)
    assert [(late.train, late.time - late.due) for late in second.plan.delays] == [
        (train("D1"), 50)
    ]
    assert hy.replan(first, at("12:15"), ended).plan.delays == first.delays


def test_where_no_delay_helps_that_is_said():
    result = hy.replan(planned(), at("08:30"), [hy.TracksLost("BOWL", 2, at("09:00"))])
    assert (result.status, result.delay) == ("infeasible", None)
    assert "no delay" in result.reasons[-1]


def test_calling_in_an_agent_can_come_before_moving_tasks():
    plan, late = planned(crew=roster()), [hy.LateArrival(train("A1"), at("08:30"))]
    usual = hy.replan(plan, at("06:00"), late)
    chosen = hy.replan(plan, at("06:00"), late, order="missed,moved")
    assert (usual.added_shifts, chosen.added_shifts, chosen.missed) == (0, 1, 0)
    assert chosen.moved < usual.moved
    assert chosen.proved == ("missed", "onward", "moved", "added_shifts", "minutes_moved")


def test_each_order_is_best_by_its_own_measure():
    plan, late = planned(crew=roster()), [hy.LateArrival(train("A1"), at("09:15"))]
    orders = list(permutations(("missed", "added_shifts", "moved")))
    orders.append(("minutes_moved", "moved", "missed"))
    results = [hy.replan(plan, at("06:00"), late, order=order) for order in orders]
    for order, result in zip(orders, results, strict=True):
        scores = [[getattr(other, name) for name in order] for other in (result, *results)]
        assert (result.status, scores[0]) == ("optimal", min(scores))
    assert {bool(result.missed) for result in results} == {False, True}


def test_wagons_may_come_first_where_none_is_left_to_sort():
    outage = hy.Outage("DEG", at("10:00"), at("10:30"))
    result = hy.replan(planned(), at("09:00"), [outage], order="onward,moved")
    assert (result.status, result.moved) == ("optimal", 2)


def test_the_peak_can_be_capped():
    extra = hy.ExtraDeparture("D3", at("12:00"))
    events = [extra, hy.RebookedWagon("w3", extra.train)]
    free, capped = (hy.replan(planned(), at("06:00"), events, max_peak=cap) for cap in (None, 2))
    assert (free.plan.peak, capped.plan.peak, capped.status) == (3, 2, "optimal")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": "misses"}, "did you mean 'missed'"),
        ({"order": ["moved", "moved"]}, "listed twice"),
        ({"max_peak": 1}, "has already been 2"),
        ({"max_peak": -1}, "0 or more"),
    ],
)
def test_bad_preferences_are_refused(options, words):
    with pytest.raises(hy.InputError, match=words):
        hy.replan(planned(), at("09:00"), **options)
