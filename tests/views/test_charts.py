from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import pandas as pd
import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.parts import Disruptions
from support.drawn import moment, overlaps, shown, spans, words
from support.yards import at, closure


def steps(ax, name):
    (patch,) = [patch for patch in ax.patches if patch.get_label() == name]
    values, edges, _ = patch.get_data()
    return [(moment(edge), value) for edge, value in zip(edges, values, strict=False)]


def points(ax):
    return {line.get_label(): [tuple(point) for point in line.get_xydata()] for line in ax.lines}


def test_occupancy_counts_trains_from_the_start_of_the_range(small):
    plan = small(closed={"OUT": [closure(1, "11:00", "11:30")]})
    ax = hy.plot_occupancy(plan, start=at("07:00"))
    assert steps(ax, "BOWL") == [(at("07:00"), 2), (at("09:30"), 1), (at("10:00"), 0)]
    assert [span[:2] for span in spans(ax, "site closed")] == [(at("11:00"), at("11:30"))]
    assert "BOWL: peak 2 on 3 tracks" in words(ax)
    assert "over capacity" not in words(ax)


def test_the_peak_shown_is_that_of_the_range(small):
    assert "BOWL: peak 0 on 3 tracks" in words(hy.plot_occupancy(small(), end=at("06:30")))


def test_lost_tracks_lower_the_capacity(small):
    lost = Disruptions(lost_tracks=(("BOWL", (to_minute(at("08:00")), to_minute(at("09:00"))), 2),))
    ax = hy.plot_occupancy(replace(small(), yard=replace(small().yard, disruptions=lost)))
    capacity = {moment(x): tracks for x, tracks in ax.lines[1].get_xydata()}
    assert [capacity[at(clock)] for clock in ("06:30", "08:00", "09:00")] == [3, 1, 3]
    assert "over capacity" in words(ax)


def test_staffing_counts_shifts_work_and_hours(small):
    assert hy.staffing(small()).to_dict("records") == [
        {
            "day": date(2027, 3, 1),
            "roster": "crew",
            "agents": 4,
            "shifts": 2,
            "work_minutes": 310,
            "shift_minutes": 960,
            "utilisation": 310 / 960,
        }
    ]
    drawn = words(hy.plot_staffing(small()))
    assert (drawn.count("2 of 4\n32%"), drawn.count("2\n32%")) == (1, 3)


def test_staffing_adds_up_over_a_week(week):
    table = hy.staffing(week)
    assert table["shifts"].sum() == week.shifts
    assert table["work_minutes"].sum() == week.tasks["minutes"].sum()
    assert sum(" of " in text and "\n" in text for text in words(hy.plot_staffing(week))) == len(
        table
    )


@pytest.mark.parametrize("plot", [hy.plot_occupancy, hy.plot_staffing])
def test_no_text_overlaps_on_a_week(week, plot):
    assert overlaps(shown(plot(week))) == []


def test_staffing_needs_shifts(small):
    with pytest.raises(hy.InputError, match="no shifts"):
        hy.staffing(hy.Plan(small().yard, ()))


def searched(*history):
    frame = pd.DataFrame(history, columns=["seconds", "objective", "best", "bound"])
    return SimpleNamespace(history=frame, seconds=9.0, status=hy.Status.FEASIBLE)


def test_history_has_best_and_bound_of_the_shifts_up_to_the_end():
    result = searched(
        (1, "shifts", None, 60), (2, "shifts", 80, 60), (4, "shifts", 70, 62), (6, "peak", 14, None)
    )
    assert points(hy.plot_history(result)) == {
        "shifts: best 70": [(2, 80), (4, 70), (9, 70)],
        "shifts: bound 62": [(1, 60), (4, 62), (9, 62)],
    }


def test_an_empty_history_says_so():
    assert "no value or bound was recorded" in words(hy.plot_history(searched()))


@pytest.mark.parametrize("dtype", ["float", "Int64"])
def test_tradeoff_tells_no_plan_from_none_found(dtype):
    table = pd.DataFrame(
        {
            "max_peak": [14, 13, 12, 11],
            "status": ["optimal", "feasible", "unknown", "infeasible"],
            "shifts": pd.array([66, 68, None, None], dtype=dtype),
            "shifts_bound": pd.array([66, 66, 67, None], dtype=dtype),
        }
    )
    ax = hy.plot_tradeoff(table)
    drawn = points(ax)
    assert drawn["fewest shifts found"] == [(13, 68), (14, 66)]
    assert drawn["not settled: fewer may do"] == [(13, 68)]
    assert drawn["lower bound"] == [(12, 67), (13, 66), (14, 66)]
    assert (drawn["no plan exists"][0][0], drawn["no plan found"][0][0]) == (11, 12)
    assert ax.get_xlim()[0] < 11
    assert ax.get_ylim()[0] > 60
    assert list(points(hy.plot_tradeoff(table[3:]))) == ["no plan exists"]


def test_tradeoff_names_the_columns_that_it_lacks():
    with pytest.raises(hy.InputError, match="no status, shifts_bound"):
        hy.plot_tradeoff(pd.DataFrame({"max_peak": [], "shifts": []}))


def test_staffing_keeps_days_that_have_no_shift(small):
    plan = small()
    trains = (*plan.yard.trains, hy.Train.departure("D3", at("12:00", 2)))
    drawn = words(hy.plot_staffing(replace(plan, yard=replace(plan.yard, trains=trains))))
    assert {"Mon 01/03", "Tue 02/03", "Wed 03/03"} <= set(drawn)
    assert drawn.count("0 of 4") == 2
