"""A machine's return time reaches the workbook, the checker, every engine and the re-planner."""

from dataclasses import replace

import pytest

import humpyard as hy
from support.yards import at, make_yard


def two_humps_for_one_train(recovery, leaves="09:05"):
    """The humps can start at 06:30, and the second must start by 07:00."""
    arrivals = {"A1": at("06:00"), "A2": at("06:00")}
    yard = make_yard(arrivals, {"D": at(leaves)}, [("A1", "D"), ("A2", "D")])
    hump, *others = yard.machines
    return replace(yard, machines=[replace(hump, recovery=recovery), *others])


@pytest.mark.parametrize(("recovery", "status"), [(15, "optimal"), (16, "infeasible")])
@pytest.mark.parametrize(
    "solver", [{}, {"engine": "gurobi"}, {"engine": "gurobi", "formulation": "bigm"}]
)
def test_every_engine_leaves_the_return_time(solver, recovery, status):
    assert hy.solve(two_humps_for_one_train(recovery), **solver).status == status


def test_a_plan_that_breaks_only_the_return_time():
    plan = hy.solve(two_humps_for_one_train(0, leaves="08:50")).plan
    verdict = hy.check(replace(plan, yard=two_humps_for_one_train(1, leaves="08:50")))
    assert [violation.rule for violation in verdict.violations] == [3]


def test_it_is_written_read_explained_and_replanned(tmp_path):
    yard = two_humps_for_one_train(15)
    hy.write_yard(yard, tmp_path / "yard.xlsx")
    assert hy.read_yard(tmp_path / "yard.xlsx") == yard
    assert hy.explain(two_humps_for_one_train(16)).conflicts[0].machines == ("DEB",)
    outage = hy.Outage("DEB", at("06:00"), at("06:45"))
    assert hy.replan(hy.solve(yard), at("06:00"), [outage]).missed == 1
