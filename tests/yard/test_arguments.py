"""A path where a yard is wanted, or a result where a plan is."""

from pathlib import Path
from types import SimpleNamespace

import pytest

import humpyard as hy
from humpyard.yard.arguments import as_plan, as_yard
from support.workbooks import daily_plan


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
