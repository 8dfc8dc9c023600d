"""Charts and tables of a yard with units, equipment, lengths, stock and a through train."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import humpyard as hy
from humpyard.views import usage_charts
from humpyard.yard.activity import Missed
from support.drawn import in_english, rows, spans, words
from support.varied_plan import varied_plan
from support.yards import at

PLAN = in_english(varied_plan())
STOCK, SIX, *_ = PLAN.yard.wagons
D1, D2 = (train.id for train in PLAN.yard.departures)


def with_humps(units):
    machines = [replace(m, units=units) if m.name == "DEB" else m for m in PLAN.yard.machines]
    return replace(PLAN, yard=replace(PLAN.yard, machines=machines))


def test_each_unit_has_a_row_with_its_returns():
    assert hy.check(PLAN).valid
    ax = hy.plot_gantt(PLAN)
    assert "overlap" not in words(ax)
    assert rows(ax) == ["DEB 1", "DEB 2", "FOR", "DEG", "LOCO"]
    assert spans(ax, "DEB") == [(at("06:30"), at("06:45"), 0), (at("06:45"), at("07:00"), 1)]
    returns = [(at("06:45"), at("06:55"), 0), (at("07:00"), at("07:10"), 1)]
    assert spans(ax, "return time") == returns
    assert [row for *_, row in spans(ax, "DEG")] == [3, 3, 4, 4]
    assert spans(ax, "through train") == [(at("09:10"), at("09:30"), 4)]


def test_a_task_within_a_return_is_an_overlap():
    marked = [span[:2] for span in spans(hy.plot_gantt(with_humps(1)), "overlap")]
    assert (at("06:45"), at("06:55")) in marked
    assert (at("06:45"), at("07:00")) in marked


def test_a_million_units_do_not_make_a_million_rows():
    assert hy.plot_gantt(with_humps(10**6)).get_ylim()[0] < 20


def test_tracks_show_their_lengths_the_stock_and_through_trains():
    ax = hy.plot_gantt(PLAN, "track")
    assert "no free track that fits" not in words(ax)
    assert rows(ax)[2:5] == ["BOWL short (100 m)", "BOWL long (400 m)", "BOWL spare"]
    assert spans(ax, "starts with stock") == [(at("00:00"), at("10:00"), 3)]
    assert spans(ax, "through train") == [(at("09:00"), at("15:00"), rows(ax).index("RELAY_1"))]
    assert "RELAY: peak 1 on 1 track" in words(hy.plot_occupancy(PLAN))


@pytest.mark.parametrize(
    ("tracks", "marked"), [(("short", "long"), 1), (("long", "long"), 2), (("long", "gone"), 1)]
)
def test_a_track_that_is_short_shared_or_unknown_is_marked(tracks, marked):
    berths = [berth._replace(track=name) for berth, name in zip(PLAN.berths, tracks, strict=True)]
    ax = hy.plot_gantt(replace(PLAN, berths=berths), "track")
    assert len(spans(ax, "no free track that fits")) == marked
    assert ("BOWL, no track" in rows(ax)) == ("gone" in tracks)


def test_shifts_count_the_minutes_for_wagons():
    coupling = spans(hy.plot_gantt(PLAN, "shift"), "other work on BOWL")
    assert [span[:2] for span in coupling] == [
        (at("08:15"), at("09:35")),
        (at("08:45"), at("09:49")),
    ]
    assert hy.staffing(PLAN)["work_minutes"].sum() == 2 * 45 + 20 + 2 * 110 + 2 * (10 + 2)


def test_flows_weigh_groups_and_tell_staying_from_left_behind():
    plan = replace(PLAN, missed=(Missed(STOCK, D2), Missed(SIX)))
    assert [
        (arrival and arrival.number, departure and departure.number, missed, wagons)
        for arrival, departure, missed, wagons, *_ in usage_charts.flows(plan)
    ] == [
        (None, "D1", True, 4),
        (None, "D2", False, 4),
        ("A1", "D1", True, 6),
        ("A2", None, False, 3),
        ("A2", "D2", False, 2),
    ]


def test_changes_weigh_groups_and_show_new_durations_and_outages_of_equipment():
    yard = hy.apply_events(PLAN.yard, [hy.Outage("LOCO", at("11:00"), at("11:30"))])
    after = replace(PLAN, yard=yard, missed=(Missed(SIX, D2),))
    figures = {"moved": 0, "missed": 6, "added_shifts": 0, "delay": 0}
    ax = hy.plot_changes(
        SimpleNamespace(before=PLAN, plan=after, now=at("06:00"), **figures), language="en"
    )
    assert f"{D1} (6 wagons missed)" in words(ax)
    assert [end for _, end, _ in spans(ax, "after")] == [at("09:23"), at("10:01")]
    assert len(spans(ax, "outage")) == 2


def test_a_unit_or_a_track_that_is_out_is_shaded_and_listed_alone(tmp_path):
    hours = at("15:00"), at("16:00")
    outages = [hy.Outage("DEB/2", *hours), hy.Outage("BOWL/spare", *hours)]
    plan = replace(PLAN, yard=hy.apply_events(PLAN.yard, outages))
    machines, tracks = (hy.plot_gantt(plan, by, end=at("18:00")) for by in ("machine", "track"))
    assert spans(machines, "machine or its site closed") == [(*hours, 1)]
    assert spans(tracks, "site closed") == [(*hours, 4)]
    order = hy.write_papers(plan, tmp_path / "hump.html", only="DEB").read_text("utf-8")
    assert "<td>15:00-16:00</td><td>unit 2 closed</td>" in order


def test_wagons_of_a_cancelled_departure_flow_to_their_new_train_or_stay():
    yard = hy.apply_events(PLAN.yard, [hy.CancelledDeparture(D1)])
    stock, six, *_ = yard.wagons
    plan = hy.Plan(yard, (), missed=(Missed(stock, D2), Missed(six)))
    assert [
        (arrival and arrival.number, departure and departure.number, wagons)
        for arrival, departure, _, wagons, *_ in usage_charts.flows(plan)
    ] == [(None, "D2", 4), ("A1", None, 6), ("A2", None, 3), ("A2", "D2", 2)]
