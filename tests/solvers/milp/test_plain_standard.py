"""The readable MILP on a standard week, as a user meets it."""

import re
from dataclasses import replace
from datetime import time

import pytest

import humpyard as hy
from humpyard.solvers.milp.clash import RULE_OF
from support.highs import solve_file
from support.yards import at, closure, make_yard, roster, two_by_two, with_tracks


def night_yard(weeks_later=1):
    """Sunday's A1 feeds Monday's D1. One agent on Sunday night can do it all."""
    yard = make_yard(
        {"A1": hy.weekly(7, time(22))},
        {"D1": hy.weekly(1, time(3))},
        [("A1", "D1")],
        closed={"DEB": [closure(7, "22:00", "00:00")]},
        rosters=[roster(weekdays=(7,), cycles=["22:00-06:00"])],
    )
    return replace(yard, wagons=[replace(yard.wagons[0], weeks_later=weeks_later)])


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    path = tmp_path_factory.mktemp("standard") / "yard.xlsx"
    hy.write_yard(night_yard(), path)
    return path


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_sunday_nights_shift_works_on_mondays_train(solver):
    with hy.build_milp(night_yard(), 3, formulation="plain") as milp:
        result = milp.solve(solver=solver, workers=1)
    assert (result.status, result.shifts, result.peak, result.violations) == ("optimal", 1, 1, ())
    assert [shift.day.isoweekday() for shift in result.plan.by_shift] == [7]


def test_wagons_that_are_humped_at_once_and_wait_for_over_a_week_take_two_tracks():
    yard = with_tracks(night_yard(weeks_later=3), {"OUT": 1})
    with hy.build_milp(yard, formulation="plain") as milp:
        assert milp.solve(workers=1).peak == 1
        hump = milp.start("A1#Sun#A", "DEB")
        milp.model.addConstr(hump <= milp.time(hy.weekly(8, time(0))), "at_once")
        assert milp.solve(workers=1).peak == 2
        milp.model.addConstr(milp.peak <= 1, "one_track")
        explanation = milp.solve(workers=1).explanation
    assert [text.partition(":")[0] for text in explanation.constraints] == ["at_once", "one_track"]
    assert "hump of A1#Sun#A" in str(explanation) and "1855" not in str(explanation)


def test_in_an_export_a_shift_outweighs_any_peak():
    with hy.build_milp(night_yard(weeks_later=3), 3, formulation="plain") as milp:
        milp.model.update()
        assert milp.shifts.Obj > night_yard().formation.tracks * milp.peak.Obj


def test_each_constraint_has_its_rule_and_a_name_of_its_own():
    yard = night_yard()
    yard = replace(yard, wagons=[*yard.wagons, replace(yard.wagons[0], id="w2", weeks_later=2)])
    with hy.build_milp(yard, 3, formulation="plain") as milp:
        names = milp.model.getAttr("ConstrName")
    assert len(set(names)) == len(names)
    assert {name.partition("(")[0] for name in names} <= RULE_OF.keys()


def test_the_command_exports_it_and_solves_it(command, workbook, tmp_path):
    options = ["--milestone", 3, "--formulation", "plain"]
    assert command("export", workbook, *options, "-o", tmp_path / "yard.lp").exit_code == 0
    assert not re.search("185[45]|2024", (tmp_path / "yard.lp").read_text())
    status, _, values = solve_file(tmp_path / "yard.lp")
    with hy.build_milp(hy.read_yard(workbook), 3, formulation="plain") as milp:
        assert (status, milp.plan_from(values).shifts) == ("Optimal", 1)
    solved = command("solve", workbook, *options, "--engine", "gurobi", "--buffer", 0, "--json")
    assert (solved.json["status"], solved.json["shifts"]) == ("optimal", 1)


@pytest.mark.parametrize("formulation", ["indexed", "bigm"])
def test_the_fast_formulations_point_to_plain(formulation):
    with pytest.raises(hy.InputError, match=r"a week that repeats: use .*formulation='plain'"):
        hy.build_milp(night_yard(), formulation=formulation)


def test_the_command_says_what_to_type(command, workbook, tmp_path):
    for verb in (["export", "-o", tmp_path / "yard.lp"], ["solve", "--engine", "gurobi"]):
        refused = command(*verb, workbook)
        assert refused.exit_code == 2 and "use --formulation plain" in refused.stderr
    assert not any(tmp_path.iterdir())


def test_other_rules_are_not_sent_to_a_formulation_that_refuses_the_week():
    yard = replace(night_yard(), walks=[hy.Walk("IN", "OUT", 5)])
    with pytest.raises(hy.InputError, match="has walks: use the default engine"):
        hy.build_milp(yard, 3, formulation="plain")


def test_a_moment_must_suit_the_yard():
    with pytest.raises(hy.InputError, match="make the moment with weekly"):
        hy.build_milp(night_yard(), formulation="plain").time(at("06:00"))
    with pytest.raises(hy.InputError, match="this yard has dates"):
        hy.build_milp(two_by_two(), formulation="plain").time(hy.weekly(1, time(6)))
