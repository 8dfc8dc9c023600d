"""Yards that mix wagons or have blocks: each reason for having no plan, and what mends it."""

from dataclasses import replace
from datetime import time

import pytest

import humpyard as hy
from humpyard.clock import DAY, HOUR, WEEK
from humpyard.planning.diagnosis.windows import AddWindow, LengthenWindow, weekly_windows
from humpyard.yard.edits import SetMixingLength, SetPullBackWindows, edited
from support.mixing import blocked_yard, one_track_yard, pull_back, with_mixing
from support.random_yards import as_standard_week
from support.yards import at, closure, make_yard, roster, with_tracks


def with_windows(yard, *windows, weekday=1):
    hours = tuple(hy.Cycle(*map(time.fromisoformat, window.split("-"))) for window in windows)
    return edited(yard, [SetPullBackWindows((hy.PullBackWindows((weekday,), hours),))])


def unmixed(yard):
    return edited(yard, [SetPullBackWindows(())])


def proved_changes(explanation, kind):
    """What each repair of this kind that is proved smallest changes, from and to."""
    repairs = [one for one in explanation.repairs if one.kind == kind and one.smallest]
    return [(change.before, change.after) for repair in repairs for change in repair.changes]


def kinds(explanation):
    return {repair.kind for repair in explanation.repairs}


def test_a_mixing_track_that_is_too_short():
    why = hy.explain(edited(one_track_yard(), [SetMixingLength(20)]))
    (conflict,) = why.conflicts
    assert conflict.kind == "mixing" and conflict.irreducible
    assert "too little room to mix" in conflict.message and "takes 20 m" in conflict.message
    assert proved_changes(why, "mixing_length") == [(20, 51)]
    assert proved_changes(why, "tracks") == [(1, 2)]
    assert kinds(why) == {"mixing_length", "tracks", "wagons"}


def test_a_window_that_is_too_short():
    why = hy.explain(edited(with_windows(one_track_yard(), "10:00-10:20"), [SetMixingLength(60)]))
    (conflict,) = why.conflicts
    assert conflict.kind == "mixing" and "mixing track" not in conflict.message
    assert "from 01/03/2027 10:00 to 10:20, for one pull-back of 30 minutes" in conflict.message
    longer, further = proved_changes(why, "window")
    assert longer == ("Mon 10:00-10:20", "Mon 10:00-10:30") and further[0] is None
    assert "No plan can be had by a longer mixing track alone." in why.notes


def test_a_standard_week_whose_window_must_pass_sunday_midnight():
    week = as_standard_week(with_windows(one_track_yard(), "02:00-04:00"), 1, "prompt")
    why = hy.explain(week)
    assert "no window for a pull-back is open" in why.conflicts[0].message
    assert proved_changes(why, "window")[0] == ("Sun 19:20-21:20", "Sun 19:20-02:15")
    assert all(repair.yard.repeats for repair in why.repairs)


def test_a_yard_that_needs_both_a_window_and_metres():
    yard = edited(with_windows(one_track_yard(), "02:00-04:00"), [SetMixingLength(20)])
    both = next(repair for repair in hy.explain(yard).repairs if repair.kind == "mixed")
    assert [change.kind for change in both.changes] == ["window", "mixing_length"]
    assert both.yard.formation.mixing_length == 51 and not both.smallest


def test_a_closed_hump():
    closed = {"DEB": [closure(1, "09:00", "17:00"), closure(4, "09:00", "17:00")]}
    why = hy.explain(one_track_yard(closed=closed))
    assert why.conflicts[0].closures == ("machine DEB is closed from 01/03/2027 09:00 to 17:00",)
    assert proved_changes(why, "closure") == [("Mon 09:00-17:00", None)]


def test_a_hump_that_is_busy_all_through_the_window():
    yard = with_windows(one_track_yard(), "10:00-10:30")
    busy = hy.Train.arrival("A2", at("09:30"))
    hurried = hy.Instruction(busy.id, "DEB", latest_end=at("10:15"))
    why = hy.explain(replace(yard, trains=[*yard.trains, busy], instructions=[hurried]))
    (conflict,) = why.conflicts
    assert (conflict.kind, conflict.machines) == ("mixing", ("DEB",))
    assert proved_changes(why, "units") == [(1, 2)]


def test_tracks_that_no_mixing_could_spare():
    yard = make_yard(
        {"A": at("06:00")},
        {"D1": at("09:00"), "D2": at("09:30")},
        [("A", "D1"), ("A", "D2")],
        tracks=(3, 1, 3),
    )
    why = hy.explain(with_mixing(yard))
    assert why.conflicts[0].kind == "tracks" and "No mixing can help" in why.conflicts[0].message
    assert "Reprises" not in str(hy.explain(yard))


def test_mixing_is_mentioned_only_where_formation_tracks_are_short():
    yard = unmixed(one_track_yard())
    assert "'Reprises'" in str(hy.explain(yard))
    assert "'Pull-backs'" in str(hy.explain(replace(yard, lang="en")))
    other = make_yard({"A1": at("06:00"), "A2": at("06:10")}, {}, [], tracks=(1, 1, 1))
    why = hy.explain(other)
    assert why.conflicts[0].sites == ("IN",) and "ixing" not in str(why)


def test_an_instruction_on_a_pull_back_is_eased():
    late = hy.Instruction(pull_back(1), "DEB", earliest_start=at("11:45"))
    yard = replace(with_windows(one_track_yard(), "10:00-12:00"), instructions=[late])
    why = hy.explain(yard)
    assert why.conflicts[0].instructions == ("instructions[0]",)
    assert proved_changes(why, "earliest_start") == [("2027-03-01T11:45:00", "2027-03-01T11:30:00")]


def test_a_window_in_which_nobody_works():
    crew = roster(cycles=("06:00-10:00", "16:00-22:00"))
    why = hy.explain(one_track_yard(rosters=[crew]), 3)
    (conflict,) = why.conflicts
    assert conflict.kind == "mixing" and "must fit in a shift" in conflict.message
    assert "window" in kinds(why)


# Blocks.


@pytest.mark.parametrize("milestone", [1, 2])
def test_two_blocks_that_arrive_together(milestone):
    why = hy.explain(unmixed(blocked_yard()), milestone)
    (conflict,) = why.conflicts
    assert conflict.kind == "blocks" and "w1 and w2 arrive together on A1" in conflict.message
    assert proved_changes(why, "block_order") == [("near;far", None)]
    assert "Mixing would allow" in str(why) and "'Reprises'" in str(why)


def test_blocks_with_no_window_before_their_train_leaves():
    why = hy.explain(with_windows(blocked_yard(), "21:00-23:00"))
    assert "no window has room for a pull-back" in why.conflicts[0].message
    assert proved_changes(why, "window")[0] == ("Mon 21:00-23:00", "Mon 17:30-23:00")
    assert "Reprises" not in str(why)


def test_stock_of_a_later_block():
    yard = blocked_yard()
    near, far = yard.wagons
    yard = replace(yard, wagons=[near, replace(far, arrival=None)])
    for why in map(hy.explain, (yard, unmixed(yard))):
        assert "wagon w2 is stock, which cannot be mixed" in why.conflicts[0].message
        assert "block_order" in kinds(why) and "Mixing would" not in str(why)


def test_trains_that_want_their_feeders_in_opposite_orders():
    pairs = [("A1", "D1"), ("A2", "D1"), ("A2", "D2"), ("A1", "D2")]
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("07:00")}, {"D1": at("18:00"), "D2": at("20:00")}, pairs
    )
    blocks = ("near", "far")
    yard = replace(
        yard,
        trains=[*yard.arrivals, *(replace(train, block_order=blocks) for train in yard.departures)],
        wagons=[
            replace(w, destination=block) for w, block in zip(yard.wagons, blocks * 2, strict=True)
        ],
    )
    why = hy.explain(yard)
    (conflict,) = why.conflicts
    assert conflict.message.startswith("No order of humping") and len(conflict.trains) == 4
    assert len(proved_changes(why, "block_order")) == 1
    assert hy.explain(with_mixing(yard)).rehumped == 1


# A yard that has a plan.


def test_what_forces_the_rehumping():
    why = hy.explain(one_track_yard())
    assert (why.status, why.peak, why.rehumped, why.rehumped_bound) == ("optimal", None, 3, 3)
    assert "3 wagons must be re-humped" in str(why) and why.conflicts[0].sites == ("BOWL",)
    assert why.to_dict()["rehumped"] == 3
    ample = hy.explain(with_tracks(one_track_yard(), {"BOWL": 2}))
    assert str(ample) == "There is a plan. No wagon need be re-humped."


def test_an_instruction_costs_wagons_rehumped():
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("06:30")},
        {"D1": at("09:30"), "D2": at("20:00")},
        [("A1", "D1"), ("A2", "D2")],
        tracks=(3, 1, 3),
    )

    def solved(by):
        told = hy.Instruction("A2", "DEB", latest_end=at(by))
        return str(hy.solve(replace(with_mixing(yard), instructions=[told]), buffer=0))

    assert "costs 1 wagon re-humped: a plan without it re-humps 0" in solved("07:30")
    assert "The instructions cost no re-humping" in solved("12:00")


def test_wagons_are_left_behind_and_the_rest_are_mixed():
    yard = blocked_yard()
    near, far = yard.wagons
    long = replace(far, id="w3", count=4, length=80)
    wagons = [replace(near, count=9), replace(far, length=40), long]
    yard = edited(replace(yard, wagons=wagons), [SetMixingLength(100)])
    result = hy.solve(yard, allow_missed=True, buffer=0)
    assert [missed.wagon.id for missed in result.plan.missed] == ["w2"]
    assert (result.status, result.rehumped, result.rehumped_bound) == ("optimal", 4, 4)


def test_blocks_without_lengths_may_be_left_behind_apart():
    result = hy.solve(unmixed(blocked_yard()), allow_missed=True, buffer=0)
    assert (result.status, result.plan.missed_count) == ("optimal", 1)


# The edits of windows.


def test_a_window_is_cut_out_of_those_that_it_overlaps():
    yard = with_windows(one_track_yard(), "22:00-02:00", weekday=7)
    edit = AddWindow((20, HOUR))
    assert "Mon 00:20-01:00 for a pull-back, by cutting it out of Sun" in edit.describe(yard)
    windows = weekly_windows(edited(yard, [edit]).pull_back_windows)
    assert windows == [(20, HOUR), (HOUR, 2 * HOUR), (WEEK - 2 * HOUR, WEEK + 20)]


def test_a_window_that_opens_sooner_may_change_its_weekday():
    yard = with_windows(one_track_yard(), "00:30-02:00")
    longer = edited(yard, [LengthenWindow((30, 2 * HOUR), sooner=True, minutes=HOUR)])
    assert weekly_windows(longer.pull_back_windows) == [(7 * DAY - 30, WEEK + 2 * HOUR)]
