"""Fold and unroll with windows, blocks and pull-backs."""

from dataclasses import replace
from datetime import time, timedelta

import pytest

import humpyard as hy
from humpyard.api.request import Request
from humpyard.api.solve import plan_yard
from humpyard.clock import WEEK, to_minute
from humpyard.solvers.budget import Budget
from humpyard.yard.activity import Activity
from support.mixed_plans import weekly_at, weekly_plan
from support.mixing import pull_back
from support.random_yards import seeds, standard_yard
from support.yards import MONDAY, at


def unrolled(standard, day=0, weeks=1):
    return hy.unroll(standard, (MONDAY + timedelta(days=day)).date(), weeks=weeks)


def assert_follows(standard, dated):
    """Each task is at its time of the week, and each mixed row rides as often as it did."""
    assert hy.check(dated).violations == ()
    planned = {(a.train.number, a.task, a.start % WEEK) for a in standard.activities}
    assert {(a.train.number, a.task, a.start % WEEK) for a in dated.activities} <= planned
    assert dated.peak <= standard.peak
    rides = {(s.wagon.id, s.start % WEEK): len(s.rides) for s in standard.mixing_stays}
    stays = {stay.wagon: len(stay.rides) for stay in dated.mixing_stays}
    for row in dated.yard.wagons:
        if row.arrival and row.departure:
            key = row.id.rpartition("@")[0], dated.humps[row.arrival].start % WEEK
            assert stays.get(row) == rides.get(key)


@pytest.mark.parametrize("weeks_more", [0, 1])
def test_a_plan_unrolls_from_any_weekday(weeks_more):
    standard = weekly_plan(weeks_more)
    for day in range(7):
        dated = unrolled(standard, day, weeks=3).plan
        assert_follows(standard, dated)
        whole_stays = (3 if day >= 3 else 2) - weeks_more
        assert dated.rehumped == whole_stays * standard.rehumped


def test_a_row_on_the_mixing_track_at_the_start_comes_when_it_is_delivered():
    # A train on Monday makes the yard open before Tuesday's pull-back.
    standard = weekly_plan()
    early = hy.Train.arrival("A0", weekly_at(1, "06:00"))
    yard = replace(standard.yard, trains=[*standard.yard.trains, early])
    tasks = zip(yard.tasks_of("ARR"), (0, 30), strict=True)
    work = [Activity(early.id, task, early.minute + offset) for task, offset in tasks]
    dated = unrolled(replace(standard, yard=yard, activities=(*standard.activities, *work)))
    stock = {row.destination: row.since for row in dated.yard.wagons if not row.arrival}
    assert stock == {"near": at("06:45", -1), "far": at("10:30", 1)}
    assert dated.plan.humps[pull_back(1, at("10:00", 1))].start == to_minute(at("10:00", 1))
    assert dated.plan.mixed == ()
    notes = "\n".join(dated.notes)
    assert "2 wagons of the stock, and 2 wagons of those that stay" in notes
    assert "kept with no mixed row: 1#02/03/2027#R" in notes


def test_fold_undoes_unroll_with_an_instruction_on_a_pull_back():
    plan = weekly_plan()
    wish = hy.Instruction(plan.pull_backs[0], "DEB", latest_end=time(11))
    standard = replace(plan.yard, instructions=[wish])
    dated = unrolled(replace(plan, yard=standard), day=6, weeks=3).yard
    assert [one.train.day.day for one in dated.instructions] == [9, 16, 23]
    folded = hy.fold(dated).yard
    for part in ("trains", "sites", "tasks", "pull_back_windows", "instructions"):
        assert getattr(folded, part) == getattr(standard, part)
    once = hy.fold(replace(dated, instructions=dated.instructions[:1]))
    assert once.yard.instructions == ()
    assert "dated instructions, left out" in [misfit.kind for misfit in once.misfits]


def test_solved_plans_unroll():
    """Their traffic is round Sunday midnight, so a start on Monday cuts through it."""
    mixing = 0
    for seed in seeds(5):
        yard = standard_yard(seed, "mixing blocks", slack=400)
        if standard := plan_yard(yard, Request(2), Budget(workers=1)).plan:
            mixing += bool(standard.mixed)
            for day, weeks in ((0, 1), (0, 3), (6, 2)):
                assert_follows(standard, unrolled(standard, day, weeks).plan)
    assert mixing >= 2


def test_fold_says_which_blocks_it_keeps():
    dated = unrolled(weekly_plan().yard, weeks=3).yard
    odd = replace(dated.departures[0], block_order=())
    folded = hy.fold(replace(dated, trains=[*dated.arrivals, odd, *dated.departures[1:]]))
    assert folded.yard.departures[0].block_order == ("near", "far")
    assert folded.misfits[0].message.endswith("with the blocks near;far")


def with_feeders(near, far):
    """Each of the two blocks comes on a train of its own, on these weekdays."""
    yard = weekly_plan().yard
    trains = [hy.Train.arrival(f"A{day}", weekly_at(day, "06:00")) for day in (near, far)]
    wagons = [
        replace(row, arrival=train.id, weeks_later=int(train.id.day.isoweekday() > 3))
        for row, train in zip(yard.wagons, trains, strict=True)
    ]
    return replace(yard, trains=[*trains, *yard.departures], wagons=wagons)


def test_with_no_plan_stock_comes_in_the_order_of_its_blocks():
    dated = unrolled(replace(with_feeders(near=7, far=6), pull_back_windows=())).yard
    assert [row.since for row in dated.wagons if not row.arrival] == [at("06:45", -1)] * 2


@pytest.mark.parametrize(
    ("near", "latest_end", "since"),
    [(7, None, at("10:00", 2)), (7, time(12), at("23:00", 1)), (1, None, at("10:00", 2))],
)
def test_with_no_plan_stock_waits_for_its_last_window(near, latest_end, since):
    yard = with_feeders(near=near, far=6)
    if latest_end:
        yard = replace(yard, instructions=[hy.Instruction("D1", "FOR", latest_end=latest_end)])
    assert {row.since for row in unrolled(yard).yard.wagons if not row.arrival} == {since}


def test_with_no_plan_stock_does_not_keep_a_later_block_waiting():
    dated = unrolled(with_feeders(near=6, far=1)).yard
    assert [row.since for row in dated.wagons if not row.arrival] == [at("06:45", -2)]


def test_with_no_plan_stock_cannot_wait_for_a_block_that_is_still_to_come():
    dated = unrolled(with_feeders(near=1, far=6))
    assert [row.destination for row in dated.yard.wagons if not row.arrival] == [None]
    assert any("loses its destination" in note for note in dated.notes)
