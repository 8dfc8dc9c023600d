"""Margins and figures, on plans that are small enough to work out on paper."""

from dataclasses import replace

import pandas as pd
import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Missed, Shift
from humpyard.yard.figures import count_figures, find_margins
from support.yards import MONDAY, at, closure, make_yard, roster, two_by_two

STARTS = {
    "A1": ("06:00", "06:30"),
    "A2": ("07:00", "07:45"),
    "D1": ("07:00", "07:15", "08:15", "11:26"),
    "D2": ("08:00", "08:15", "09:15", "09:30"),
}


def plan_for(yard, shift=None, **options):
    activities = [
        Activity(train.id, task, to_minute(at(start)), shift)
        for train in yard.trains
        for task, start in zip(
            yard.tasks_of(train.id.direction), STARTS[train.id.number], strict=True
        )
    ]
    return hy.Plan(yard, tuple(activities), **options)


def usage_of(plan):
    return {usage.name: (usage.used, usage.available) for usage in count_figures(plan).usage}


def test_each_margin_is_measured():
    margins = {(m.kind, m.train.number): m.minutes for m in find_margins(plan_for(two_by_two()))}
    assert margins == {
        ("arrival", "A1"): 0,
        ("arrival", "A2"): 15,
        ("connection", "D1"): 15,
        ("departure", "D1"): 14,
        ("connection", "D2"): 0,
        ("departure", "D2"): 220,
    }


@pytest.mark.parametrize(("buffer", "tight"), [(0, 0), (14, 2), (None, 3), (16, 5)])
def test_a_margin_is_tight_under_the_buffer(buffer, tight):
    assert count_figures(plan_for(two_by_two()), buffer).tight_margins == tight


@pytest.mark.parametrize(("leaves", "stale"), [("09:50", 0), ("09:51", 1)])
def test_a_departure_is_stale_after_more_than_a_day(leaves, stale):
    yard = make_yard({"A2": at("07:00")}, {"D2": at(leaves, day=1)}, [("A2", "D2")])
    assert count_figures(plan_for(yard)).stale_departures == stale


def test_dwell_and_connections_weigh_groups_and_follow_missed_wagons():
    yard = two_by_two()
    first, second, third = yard.wagons
    group = replace(first, count=3)
    stock, stays = hy.Wagon("s", None, third.departure), hy.Wagon("t", third.arrival, None)
    yard = replace(yard, wagons=(group, second, third, stock, stays))
    figures = count_figures(plan_for(yard))
    assert (figures.connections_made, figures.connections) == (6, 6)
    assert figures.mean_dwell == (3 * 360 + 450 + 390) / 5
    figures = count_figures(plan_for(yard, missed=(Missed(group, third.departure), Missed(third))))
    assert (figures.connections_made, figures.connections, figures.mean_dwell) == (2, 6, 450)


def test_use_is_out_of_what_is_open_from_the_first_train_to_the_last():
    closed = {"DEB": [closure(1, "08:00", "10:00")], "IN": [closure(1, "09:00", "11:00")]}
    yard = two_by_two(closed=closed)
    hump, *others = yard.machines
    usage = usage_of(plan_for(replace(yard, machines=(replace(hump, recovery=10), *others))))
    assert usage["DEB"] == (25 + 15, 450 - 180)
    assert usage["FOR"] == (30, 450)
    assert usage["IN"] == (45 + 60, 3 * 450)
    assert usage["BOWL"] == (120 + 180, 3 * 450)


@pytest.mark.parametrize(("tracks", "name"), [((3, 3, 3), "OUT"), ((3, 1, 3), "BOWL")])
def test_the_bottleneck_has_the_greatest_share_in_use(tracks, name):
    assert count_figures(plan_for(two_by_two(tracks=tracks))).bottleneck.label.endswith(name)


@pytest.mark.parametrize(("tracks", "binds"), [(2, True), (3, False)])
def test_only_what_no_plan_can_spare_is_called_a_bottleneck(tracks, binds, tmp_path):
    """A1 brings wagons for both departures, so every plan takes two formation tracks."""
    plan = hy.solve(two_by_two(tracks=(3, tracks, 3))).plan
    figures = count_figures(plan)
    assert figures.to_dict()["binding"] == ("tracks of BOWL" if binds else None)
    assert f"Busiest: {figures.to_dict()['bottleneck']}" in str(figures)
    hy.write_plan(plan, tmp_path / "plan.xlsx", lang="en")
    sheet = pd.read_excel(tmp_path / "plan.xlsx", "Figures", engine="calamine").to_string()
    page = hy.write_report(plan, tmp_path / "report.html", language="en").read_text("utf-8")
    for shown in (str(figures), figures._repr_html_(), sheet, page):
        assert ("bottleneck" in shown.lower()) == binds
    assert count_figures(replace(plan, proof=None)).binding is None


def test_agents_are_counted_against_their_shifts_and_their_roster():
    yard = two_by_two(rosters=[roster()])
    plan = plan_for(yard, Shift(MONDAY.date(), "crew", 1), milestone=3)
    figures = count_figures(plan)
    assert usage_of(plan)["crew"] == (310, 4 * 480)
    assert (figures.shift_use, figures.site_changes) == (310 / 480, 4)


def test_a_plan_with_nothing_in_it_has_figures():
    figures = count_figures(hy.Plan(two_by_two(), ()))
    assert (figures.tight_margins, figures.bottleneck, figures.shift_use) == (0, None, None)
    assert "Busiest" not in str(figures)


@pytest.mark.parametrize("buffer", [-1, 1441, 7.5, True, "15"])
def test_a_buffer_is_whole_minutes(buffer):
    with pytest.raises(hy.InputError, match="the buffer must be whole minutes"):
        count_figures(plan_for(two_by_two()), buffer)
