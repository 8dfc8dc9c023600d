import re
from dataclasses import replace
from datetime import UTC, date, timedelta

import pandas as pd
import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.studies.generator import generate_plan
from humpyard.views import style
from humpyard.yard.parts import Disruptions
from support.drawn import boxes, moment, overlaps, rows, shown, spans, words
from support.yards import at, closure


def moved(plan, number, machine, start):
    activities = [
        replace(one, start=to_minute(start))
        if (one.train.number, one.task.machine) == (number, machine)
        else one
        for one in plan.activities
    ]
    return replace(plan, activities=tuple(activities))


def test_each_machine_task_is_a_labelled_bar_on_its_row(small):
    assert hy.check(small()).valid
    ax = hy.plot_gantt(small())
    assert rows(ax) == ["DEB", "FOR", "DEG"]
    assert spans(ax, "DEB") == [(at("06:30"), at("06:45"), 0), (at("07:30"), at("07:45"), 0)]
    assert spans(ax, "DEG") == [(at("09:15"), at("09:30"), 2), (at("09:45"), at("10:00"), 2)]
    assert [words(ax).count(number) for number in ("A1", "A2", "D1", "D2")] == [1, 1, 2, 2]


def test_closures_of_machines_and_their_sites_and_outages_are_shaded(small):
    closed = {"DEB": [closure(7, "22:00", "06:15")], "BOWL": [closure(1, "11:00", "12:00")]}
    plan = small(closed=closed)
    outage = Disruptions(
        machine_outages=(("DEG", (to_minute(at("11:30")), to_minute(at("13:00")))),)
    )
    ax = hy.plot_gantt(replace(plan, yard=replace(plan.yard, disruptions=outage)))
    assert spans(ax, "machine or its site closed") == [
        (at("06:00"), at("06:15"), 0),
        (at("11:00"), at("12:00"), 1),
        (at("11:00"), at("13:00"), 2),
    ]


def test_stays_are_on_their_named_tracks_and_those_too_many_are_marked(small):
    ax = hy.plot_gantt(small(tracks=(3, 1, 3)), "track")
    assert rows(ax) == ["IN_1", "BOWL_1", "BOWL_2", "OUT_1", "OUT_2"]
    assert spans(ax, "BOWL") == [(at("06:30"), at("09:30"), 1), (at("06:30"), at("10:00"), 2)]
    assert spans(ax, "beyond the site's tracks") == [(at("06:30"), at("10:00"), 2)]


def test_a_shift_has_a_row_that_shows_its_hours(small):
    ax = hy.plot_gantt(small(), "shift")
    assert rows(ax) == ["crew_1  Mon 01/03 06:00-14:00", "crew_2  Mon 01/03 06:00-14:00"]
    assert spans(ax, "on duty") == [(at("06:00"), at("14:00"), row) for row in (0, 1)]
    assert spans(ax, "other work on OUT")[1] == (at("10:00"), at("10:20"), 1)


def test_a_long_range_has_a_row_for_each_day_and_machine(small):
    ax = hy.plot_gantt(
        small(closed={"FOR": [closure(1, "23:00", "02:00")]}), end="02/03/2027 23:00"
    )
    assert rows(ax)[::3] == ["Mon 01/03  DEB", "Tue 02/03  DEB"]
    assert boxes(ax, "DEB") == [(6.5, 6.75, 0), (7.5, 7.75, 0)]
    assert boxes(ax, "machine or its site closed") == [(23, 24, 1), (0, 2, 4)]


def test_day_rows_are_whole_days_unless_asked_otherwise(small):
    plan = small(closed={"DEB": [closure(1, "02:00", "04:00")]})
    ax = hy.plot_gantt(moved(plan, "D2", "DEG", at("20:00", day=1)))
    assert len(rows(ax)) == 6
    assert boxes(ax, "machine or its site closed") == [(2, 4, 0)]


def test_a_long_range_lines_shifts_up_on_their_starts(small):
    ax = hy.plot_gantt(small(), "shift", end=date(2027, 3, 3))
    assert boxes(ax, "on duty") == [(0, 8, 0), (0, 8, 1)]
    assert boxes(ax, "FOR") == [(2, 2.25, 0), (2.5, 2.75, 1)]


@pytest.mark.parametrize(("by", "share"), [("machine", 1), ("track", 0.75), ("shift", 1)])
def test_a_full_week_is_labelled_and_no_text_overlaps(week, by, share):
    ax = hy.plot_gantt(week, by)
    texts = shown(ax)
    machine_tasks = sum(one.task.machine is not None for one in week.activities)
    bars = {"machine": machine_tasks, "track": len(week.stays), "shift": len(week.activities)}[by]
    numbers = {train.id.number for train in week.yard.trains}
    assert (
        share * bars
        <= sum(re.sub(r"\n?#\d\d$", "", text.get_text()) in numbers for text in texts)
        <= bars
    )
    assert overlaps(texts) == []


def test_labels_give_way_on_small_axes_and_come_back_with_a_zoom(week):
    ax = style.axes(size=(6.5, 3))
    assert hy.plot_gantt(week, ax=ax) is ax
    assert overlaps(shown(ax)) == []
    assert not any(text.get_visible() for text in ax.texts)
    ax.set(xlim=(4, 8), ylim=(2.5, -0.5))
    assert overlaps(shown(ax)) == []
    assert any(text.get_visible() for text in ax.texts)


def test_a_year_is_drawn_whole_on_a_figure_of_bounded_size():
    year = generate_plan(365, 1, 0)
    ax = hy.plot_gantt(year)
    assert len(boxes(ax, "humping (DEB)")) == len(year.yard.arrivals)
    assert ax.figure.get_figheight() < 50
    assert overlaps(shown(ax)) == []


def test_clashing_tasks_are_both_visible_and_marked(small):
    ax = hy.plot_gantt(moved(small(), "A1", "DEB", at("07:30")))
    first, second = spans(ax, "overlap")
    assert first[:2] == second[:2] == (at("07:30"), at("07:45"))
    assert first[2] < 0 < second[2]
    assert overlaps(shown(ax)) == []


@pytest.mark.parametrize("by", ["machine", "track", "shift"])
def test_a_mistyped_year_does_not_hide_the_plan(small, by):
    ax = hy.plot_gantt(moved(small(), "A1", "DEB", at("06:30") + timedelta(days=70_000)), by)
    assert tuple(map(moment, ax.get_xlim())) == (at("06:00"), at("14:00"))


def test_a_plan_of_machine_tasks_has_tracks_but_no_shifts(small):
    machines = [replace(one, shift=None) for one in small().activities if one.task.machine]
    plan = hy.Plan(small().yard, tuple(machines))
    assert len(boxes(hy.plot_gantt(plan, "track"), "OUT")) == 2
    with pytest.raises(hy.InputError, match="milestone 3"):
        hy.plot_gantt(plan, "shift")


@pytest.mark.parametrize(
    "start", [at("06:40"), pd.Timestamp(at("06:40")), "1/3/2027 06:40", "2027-03-01T06:40"]
)
def test_a_range_cuts_the_bars(small, start):
    ax = hy.plot_gantt(small(), start=start, end="01/03/2027 07:00")
    assert tuple(map(moment, ax.get_xlim())) == (at("06:40"), at("07:00"))
    assert spans(ax, "DEB") == [(at("06:40"), at("06:45"), 0)]


def test_a_day_with_no_time_is_shown_whole(small):
    ax = hy.plot_gantt(small(), start="01/03/2027", end="01/03/2027")
    assert tuple(map(moment, ax.get_xlim())) == (at("00:00"), at("00:00", day=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "03/31/2027"}, "start .* day first.*'03/31/2027'"),
        ({"end": 5}, "end .* day first"),
        ({"end": pd.NaT}, "end .* day first"),
        ({"start": at("07:00").replace(tzinfo=UTC)}, "no time zone"),
        ({"start": at("09:00"), "end": at("08:00")}, "must end after it starts"),
        ({"start": "02/03/2027"}, "misses the plan, which runs 01/03/2027 06:00 to 14:00"),
        ({"by": "tracks"}, "did you mean 'track'"),
    ],
)
def test_bad_requests_are_explained(small, options, message):
    with pytest.raises(hy.InputError, match=message):
        hy.plot_gantt(small(), **options)


def test_names_are_not_typeset(small, tmp_path):
    ax = hy.plot_gantt(small(("$x$", r"$\b$", "_D", "<b>"), crew=r"$\oops$"), "shift")
    drawn = style.save_figure(ax, tmp_path / "chart.svg").read_text()
    # An SVG holds each piece of text in a comment; mathematics would be set in italics.
    assert all(f"<!-- {text}" in drawn for text in ("$x$", r"$\b$", r"$\oops$_1"))
    assert "Oblique" not in drawn


def test_the_runs_of_one_number_are_told_apart(small):
    plan = small()
    again = hy.Train.arrival("A1", at("06:00", day=1))
    plan = replace(plan, yard=replace(plan.yard, trains=(*plan.yard.trains, again)))
    drawn = words(hy.plot_gantt(plan, end=at("14:00")))
    assert {"A1#01", "A2", "A1#01: the run of 01/03"} <= set(drawn)


@pytest.mark.parametrize("minutes", [1, 5, 10])
def test_short_formation_tasks_are_labelled_on_a_row_of_a_whole_day(small, minutes):
    plan = small()
    tasks = {t: replace(t, duration=minutes) if t.machine == "FOR" else t for t in plan.yard.tasks}
    machines = [replace(m, duration=minutes) if m.name == "FOR" else m for m in plan.yard.machines]
    yard = replace(plan.yard, tasks=list(tasks.values()), machines=machines)
    work = [replace(done, task=tasks[done.task]) for done in plan.activities]
    ax = hy.plot_gantt(replace(plan, yard=yard, activities=work), end="02/03/2027")
    texts = shown(ax)
    on_the_row = [
        text.get_text() for text in ax.texts if text in texts and round(text.get_position()[1]) == 1
    ]
    assert on_the_row == ["D1", "D2"]
    assert overlaps(texts) == []
