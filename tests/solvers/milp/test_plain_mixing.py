"""The readable MILP with a mixing track and blocks, as a user meets it."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.planning.solve import solve_problem
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.clash import RULE_OF
from humpyard.solvers.milp.engine import find_start
from support.highs import solve_file
from support.mixing import blocked_yard, one_track_yard, pull_back
from support.random_yards import as_standard_week
from support.yards import at, closure, roster, two_by_two


def plain(yard, milestone=2):
    return hy.build_milp(yard, milestone, formulation="plain")


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_it_proves_the_fewest_wagons_re_humped(solver):
    result = plain(one_track_yard()).solve(solver=solver, workers=1)
    assert (result.status, result.violations) == ("optimal", ())
    assert result.objective == result.bound == result.plan.proof.rehumped_bound == 3
    assert [row.wagon for row in result.plan.mixed] == ["w2"] and len(result.plan.pull_backs) == 1


def test_a_shift_outweighs_every_ride_that_there_could_be():
    yard = blocked_yard(rosters=[roster()])
    with plain(yard, 3) as milp:
        result = milp.solve(workers=1)
        milp.model.update()
        assert milp.shifts.Obj > 2 * (1 + 2) * milp.rehumped.Obj > 0
    assert (result.status, result.shifts, result.rehumped) == ("optimal", 1, 2)


def test_a_window_in_which_nothing_can_be_done_is_in_nobodys_way():
    closed = {"DEB": [closure(1, "10:00", "12:00")], "BOWL": [closure(1, "00:00", "06:00")]}
    assert plain(one_track_yard(closed=closed)).solve(workers=1).plan.pull_backs == (pull_back(2),)


def test_a_user_may_constrain_a_pull_back_and_learns_which_rule_is_in_the_way():
    with plain(one_track_yard()) as milp:
        for rank, clock in ((1, "11:00"), (2, "15:00")):
            milp.model.addConstr(milp.start(pull_back(rank), "DEB") == milp.time(at(clock)))
        result = milp.solve(workers=1)
        assert (result.rehumped, result.rehumped_bound) == (3, 3)
        assert result.plan.proof.rehumped_bound is None
        with pytest.raises(hy.InputError, match="no wagon could use its window"):
            milp.start(pull_back(1, at("00:00", day=1)), "DEB")
    with plain(blocked_yard()) as milp:
        milp.model.addConstr(milp.rehumped <= 1, "seldom")
        explanation = milp.solve(workers=1).explanation
    assert explanation.constraints == ("seldom: rehumped <= 1",)
    assert "rule 10, blocks come in order" in str(explanation)
    with pytest.raises(hy.InputError, match="in a yard with windows"):
        _ = plain(two_by_two()).rehumped


def test_the_default_engines_plan_is_a_start_that_the_model_takes():
    with plain(one_track_yard()) as milp:
        start = find_start(milp._built, [], solve_problem, Budget(workers=1))
        for variable in milp.model.getVars():
            if variable.index in start:
                variable.LB = variable.UB = start[variable.index]
        assert milp.model.getVarByName("delivered_by(1,0)").index in start
        assert milp.solve(workers=1).rehumped == 3


def test_each_constraint_has_its_rule_and_a_name_of_its_own():
    yard = replace(blocked_yard(rosters=[roster()]), sites=one_track_yard().sites)
    yard = replace(yard, wagons=[replace(row, length=20) for row in yard.wagons])
    with plain(as_standard_week(yard, 0, "long"), 3) as milp:
        names = milp.model.getAttr("ConstrName")
    assert len(set(names)) == len(names)
    assert {name.partition("(")[0] for name in names} <= RULE_OF.keys()


def test_the_command_exports_it_and_solves_it_but_only_as_plain(command, tmp_path):
    workbook, model = tmp_path / "yard.xlsx", tmp_path / "yard.lp"
    hy.write_yard(blocked_yard(), workbook)
    for verb in (["export", "-o", model], ["solve", "--engine", "gurobi"]):
        refused = command(*verb, workbook)
        assert refused.exit_code == 2 and not model.exists()
        assert "a mixing track, an order of blocks: use --formulation plain" in refused.stderr
    assert command("export", workbook, "--formulation", "plain", "-o", model).exit_code == 0
    status, objective, values = solve_file(model)
    assert (status, round(objective)) == ("Optimal", 2)
    assert plain(hy.read_yard(workbook)).plan_from(values).rehumped == 2
    solved = command("solve", workbook, "--engine", "gurobi", "--formulation", "plain", "--json")
    assert [solved.json[key] for key in ("status", "rehumped", "rehumped_bound")] == [
        "optimal",
        2,
        2,
    ]


def test_other_rules_are_not_sent_to_a_formulation_that_refuses_mixing():
    with pytest.raises(hy.InputError, match="has walks: use the default engine"):
        plain(replace(one_track_yard(rosters=[roster()]), walks=[hy.Walk("IN", "OUT", 5)]), 3)
