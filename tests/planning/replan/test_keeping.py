"""A re-plan keeps agents and tracks where it can, and tells of those that it changes."""

from dataclasses import replace
from datetime import timedelta

import pytest
from matplotlib.dates import num2date

import humpyard as hy
from humpyard.api.replan import replan_within
from humpyard.clock import to_minute
from humpyard.planning.replan.keeping import _fewest_changes
from humpyard.yard.activity import Berth, Shift
from humpyard.yard.stays import Stay
from support.small_plan import MONDAY, planned, train
from support.tuned import tuned_budget
from support.yards import at, roster

A1, A2, D1 = map(train, ("A1", "A2", "D1"))


def tracks(plan, site):
    return [stay.track_name for stay in plan.stays if stay.site == site]


def test_tracks_without_names_keep_their_numbers(tmp_path):
    # A2 takes the second track because A1 is still on the first, which no longer holds.
    result = hy.replan(planned(), at("05:00"), [hy.LateArrival(A2, at("07:30"))])
    assert (tracks(result.plan, "IN"), result.track_changes) == (["IN_1", "IN_2"], 0)
    hy.write_plan(result.plan, tmp_path / "new.xlsx")
    assert hy.read_plan(tmp_path / "new.xlsx", result.plan.yard) == result.plan


def test_a_change_of_track_is_counted_listed_and_drawn():
    plan = replace(
        planned(), berths=(Berth("OUT", D1, "OUT_2"), Berth("OUT", train("D2"), "OUT_2"))
    )
    result = hy.replan(plan, at("11:00"), [hy.MovedDeparture(D1, at("12:45"))])
    assert (tracks(result.plan, "OUT"), result.moved) == (["OUT_2", "OUT_1"], 0)
    assert result.to_dict()["track_changes"] == 1
    assert "from OUT_2 to OUT_1" in str(result)
    assert "another track" in [
        line.get_label() for line in hy.plot_changes(result, language="en").lines
    ]


def test_one_long_stay_gives_way_to_several_short_ones():
    spans = [(10, 100), (20, 30), (40, 50)]
    stays = [
        Stay("IN", start, A1, end, track_name=name)
        for (start, end), name in zip(spans, "abb", strict=True)
    ]
    sizes = {"a": 0, "b": 0}
    assert _fewest_changes(stays, "aaa", sizes, now=0, work=1) == ["b", "a", "a"]
    assert _fewest_changes(stays, "aaa", sizes, now=15, work=1) == ["a", "b", "b"]


def test_the_chart_shows_handovers_and_the_shift_to_call_in_and_no_more():
    plan = planned(crew=roster(), runs=[5])
    result = hy.replan(plan, at("05:00"), [hy.AgentAbsent("crew", MONDAY, 1)])
    assert (result.moved, result.handed_over) == (0, 12)
    assert result.plan.activities[0].shift == Shift(MONDAY, "crew", 2)
    ax = hy.plot_changes(result, language="en")
    drawn = {boxes.get_label(): len(boxes.get_paths()) for boxes in ax.collections}
    assert (drawn["another agent"], drawn["shift to call in"]) == (12, 1)
    shown = [to_minute(num2date(edge)) - to_minute(at("00:00")) for edge in ax.get_xlim()]
    assert shown == pytest.approx([5 * 60 + 15, 14 * 60 + 45], abs=1)


@pytest.fixture(scope="module")
def crewed_week(reference):
    yard = hy.read_yard(reference / "week.xlsx")
    return hy.read_plan(reference / "plans" / "week_69_shifts.xlsx", yard)


def test_on_the_real_week_no_handover_can_be_undone_and_the_orders_agree(crewed_week):
    late = next(t for t in crewed_week.yard.arrivals if t.id.label == "55390#10/08/2022#A")
    events = [hy.LateArrival(late.id, late.time + timedelta(hours=3))]
    usual, shifts_first = (
        replan_within(
            tuned_budget(replan={"crew_effort": 0.6}), crewed_week, late.time, events, order=order
        )
        for order in ((), "added_shifts")
    )
    figures = [(r.missed, r.added_shifts, r.moved) for r in (usual, shifts_first)]
    assert figures[0] == min(figures)
    assert figures[1] == min(figures, key=lambda figure: (figure[1], figure))
    old = {(done.train, done.task): done for done in crewed_week.activities}
    handed = [
        done
        for done in usual.plan.activities
        if done.start == old[done.train, done.task].start and done != old[done.train, done.task]
    ]
    assert len(handed) == usual.handed_over > 0
    for done in handed:
        undone = [old[a.train, a.task] if a is done else a for a in usual.plan.activities]
        assert not hy.check(replace(usual.plan, activities=undone)).valid
