"""A path where a yard is wanted, or a result where a plan is, works or gets a plain message."""

from pathlib import Path
from types import SimpleNamespace

import pytest

import humpyard as hy
from humpyard.yard.plan import as_plan, as_yard
from support.workbooks import daily_plan
from support.yards import at, two_by_two


def build(yard):
    with hy.build_milp(yard):
        pass


@pytest.mark.parametrize(
    "verb",
    [
        hy.solve,
        hy.explain,
        hy.tradeoff,
        hy.yard_to_frames,
        build,
        lambda yard: hy.sweep(yard, [hy.Scenario("as it is")]),
        lambda yard: hy.write_yard(yard, "never.xlsx"),
    ],
)
def test_a_path_is_not_a_yard(verb):
    with pytest.raises(hy.InputError, match="read it first with read_yard"):
        verb("yard.xlsx")


def test_a_result_stands_for_its_plan(tmp_path):
    result = hy.solve(two_by_two())
    assert hy.replan(result, at("05:00")).plan == result.plan
    assert len(hy.robustness(result).dwell) == 3
    hy.write_plan(result, tmp_path / "plan.xlsx")
    assert hy.read_plan(tmp_path / "plan.xlsx", result.plan.yard) == result.plan
    with pytest.raises(hy.InputError, match="this result has no plan"):
        hy.robustness(hy.solve(two_by_two(), max_peak=1))


def test_a_yard_a_plan_and_a_result_with_a_plan_are_taken():
    plan = daily_plan()
    assert as_yard(plan.yard) is plan.yard and as_plan(plan) is plan
    assert as_plan(SimpleNamespace(plan=plan, status="optimal")) is plan


@pytest.mark.parametrize(
    ("convert", "value", "advice"),
    [
        (as_yard, "week.xlsx", r"read_yard\('week.xlsx'\)"),
        (as_yard, Path("week.xlsx"), r"read_yard\('week.xlsx'\)"),
        (as_yard, daily_plan(), r"its \.yard"),
        (as_yard, None, "read_yard"),
        (as_plan, "plan.xlsx", r"read_plan\('plan.xlsx', yard\)"),
        (as_plan, daily_plan().yard, r"solve\(yard\)"),
        (as_plan, None, "see its status"),
        (as_plan, SimpleNamespace(plan=None, status=hy.Status.INFEASIBLE), "is infeasible"),
    ],
)
def test_anything_else_is_told_what_to_call(convert, value, advice):
    with pytest.raises(hy.InputError, match=advice):
        convert(value)


@pytest.mark.parametrize(
    "call",
    [
        hy.check,
        hy.staffing,
        hy.plot_gantt,
        hy.plot_occupancy,
        hy.plot_staffing,
        hy.plot_history,
        hy.plot_changes,
        hy.plot_sweep,
        hy.plot_tradeoff,
        hy.yard_from_frames,
        lambda path: hy.write_report(path, "report.html"),
        lambda path: hy.read_plan("plan.xlsx", path),
        lambda path: hy.read_events("events.csv", path),
        lambda path: hy.apply_events(path, []),
        lambda path: hy.apply_events(daily_plan().yard, path),
        lambda path: hy.Plan(path, ()),
        lambda path: hy.read_yard(hy.read_yard(path)),
    ],
)
def test_public_functions_tell_a_path_from_an_object(call):
    with pytest.raises(hy.InputError, match=r"expected|read_yard"):
        call(hy.sample("tiny"))


def test_a_result_stands_for_its_plan_when_it_is_checked_or_written():
    result = hy.solve(daily_plan().yard, 1)
    assert hy.check(result) == hy.check(result.plan)
