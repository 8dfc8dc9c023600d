"""Robustness and the table of changes, with stock, groups, named tracks and a through train."""

from dataclasses import replace

import humpyard as hy
from humpyard.api.replan.changes import changes_frame
from humpyard.yard.activity import Missed
from support.varied_plan import varied_plan

PLAN = varied_plan()
STOCK, SIX, *_ = PLAN.yard.wagons
D1, D2 = (train.id for train in PLAN.yard.departures)


def listed(frame, *columns):
    chosen = frame[list(columns)].astype(object)
    return list(chosen.where(chosen.notna(), None).itertuples(index=False, name=None))


def test_stock_dwells_from_the_opening_and_a_wagon_that_stays_has_no_dwell():
    sites = ("in_reception", "in_formation", "in_departure")
    assert listed(hy.robustness(PLAN).dwell, "wagon", "wagons", "dwell", *sites) == [
        ("stock", 4, 720, 0, 600, 120),
        ("two", 2, 450, 60, 210, 180),
        ("six", 6, 360, 45, 195, 120),
        ("stays", 3, None, 60, None, None),
    ]


def test_connections_are_those_of_wagons_that_leave():
    found = hy.robustness(PLAN).connections
    assert listed(found, "wagon", "slack") == [("six", 75), ("two", 90), ("stock", None)]
    left_behind = hy.robustness(replace(PLAN, missed=(Missed(SIX),))).connections
    assert list(left_behind["wagon"]) == ["two", "stock"]


def test_a_through_train_may_be_late_until_its_first_task():
    slack = dict(listed(hy.robustness(PLAN).arrivals, "train", "slack"))
    assert slack["P1#01/03/2027#P"] == 10


def test_an_unlisted_task_takes_its_true_duration_out_of_the_slack():
    def slack(rate):
        tasks = [
            replace(task, minutes_per_wagon=rate) if task.name == "inspect" else task
            for task in PLAN.yard.tasks
        ]
        machine_tasks = [done for done in PLAN.activities if done.task.machine]
        plan = hy.Plan(replace(PLAN.yard, tasks=tasks), machine_tasks)
        return dict(listed(hy.robustness(plan).arrivals, "train", "slack"))["A2#01/03/2027#A"]

    assert (slack(0), slack(2)) == (15, 5)


def test_stock_is_not_taken_for_cancelled():
    assert changes_frame(PLAN, PLAN).empty


def test_changes_list_groups_durations_and_tracks():
    berths = [PLAN.berths[0], PLAN.berths[1]._replace(track="spare")]
    after = replace(PLAN, missed=(Missed(STOCK, D2),), berths=berths)
    assert listed(changes_frame(PLAN, after), "change", "train", "what", "minutes", "wagons") == [
        ("wagon rebooked", None, "stock", 90, 4),
        ("task shortened", D1.label, "couple", -8, None),
        ("task lengthened", D2.label, "couple", 8, None),
        ("track changed", D2.label, "BOWL", None, None),
    ]
