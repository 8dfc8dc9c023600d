import re
import shutil
import subprocess

import pytest

import humpyard as hy
from support.highs import solve_file
from support.yards import at, make_yard, roster, two_by_two


def awkward_yard():
    names = ["a b", "a_b", "a:b", "é+1 <= [x]", "列車", "9" * 300, "9" * 301]
    arrivals = {name: at(f"{6 + rank // 2:02}:{rank:02}") for rank, name in enumerate(names)}
    rosters = [roster("équipe 1", sites=("IN",)), roster("equipe-1", sites=("BOWL", "OUT"))]
    wagons = [(name, "a b") for name in names]
    return make_yard(arrivals, {"a b": at("13:00")}, wagons, rosters=rosters)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("formulation", ["indexed", "bigm"])
@pytest.mark.parametrize("milestone", [1, 2, 3])
def test_highs_solves_the_export_and_its_values_map_back(tmp_path, milestone, formulation, suffix):
    yard = two_by_two(rosters=[roster()]) if milestone == 3 else hy.read_yard(hy.sample("small"))
    path = tmp_path / f"model{suffix}"
    with hy.build_milp(yard, milestone, formulation=formulation) as milp:
        milp.write(path)
    status, objective, values = solve_file(path)
    with hy.build_milp(yard, milestone, formulation=formulation) as rebuilt:
        plan = rebuilt.plan_from({name: value for name, value in values.items() if value})
    assert status == "Optimal"
    assert hy.check(plan, milestone=milestone).valid
    if milestone > 1:
        best = hy.solve(yard, milestone, engine="gurobi", workers=1)
        assert (plan.shifts, plan.peak) == (best.shifts, best.peak)
        assert round(objective) == (plan.shifts or 0) * (len(yard.departures) + 1) + plan.peak


@pytest.mark.parametrize("formulation", ["indexed", "bigm"])
def test_names_are_valid_and_distinct_whatever_the_trains_are_called(tmp_path, formulation):
    with hy.build_milp(awkward_yard(), 3, formulation=formulation) as milp:
        variables = [one.VarName for one in milp.model.getVars()]
        names = variables + [one.ConstrName for one in milp.model.getConstrs()]
        milp.write(tmp_path / "model.lp")
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z][\w(),.]{,254}", name, re.ASCII) for name in names)
    assert set(variables) <= set((tmp_path / "model.lp").read_text().split())


def test_values_that_are_no_solution_are_refused(tmp_path):
    yard = two_by_two()
    with hy.build_milp(yard) as milp:
        milp.write(tmp_path / "model.mps")
        values = solve_file(tmp_path / "model.mps")[2]
        one, other = (milp.start(train, "DEB").VarName for train in yard.arrivals)
        for wrong, message in (
            ({"C0": 1}, "name no start"),
            (values | {one: float("nan")}, "must be from"),
            (values | dict.fromkeys((one, other), milp.time(at("08:00"))), "overlaps DEB"),
        ):
            with pytest.raises(hy.InputError, match=message):
                milp.plan_from(wrong)
    with hy.build_milp(yard, max_peak=1) as capped, pytest.raises(hy.InputError, match="the cap"):
        capped.plan_from(values)


def test_command_exports_beyond_the_licence_limit(command, tmp_path):
    path = tmp_path / "week.mps"
    result = command("export", hy.sample("week"), "-o", path, "--json")
    assert result.exit_code == 0
    assert result.json["variables"] > 2000
    assert (
        len(re.findall(r"^ [LGE] ", path.read_text(), re.MULTILINE)) == result.json["constraints"]
    )


def test_command_passes_its_options_on(command, tmp_path):
    path = tmp_path / "model.lp"
    options = ["--milestone", 3, "--formulation", "bigm", "--grid", 15, "--max-peak", 1]
    assert command("export", hy.sample("tiny"), "-o", path, *options).exit_code == 0
    for words in ("roster_size(", "goes_first(", "on_grid(A50001_20270301,task1)", "max_peak:"):
        assert words in path.read_text()
    assert solve_file(path)[0] == "Infeasible"


def test_command_warns_of_a_yard_with_an_empty_window(command, tmp_path):
    yard, path = tmp_path / "yard.xlsx", tmp_path / "model.mps"
    hy.write_yard(make_yard({"A": at("06:00")}, {"D": at("07:00")}, [("A", "D")]), yard)
    result = command("export", yard, "-o", path)
    assert "the model is infeasible" in result.stderr
    assert solve_file(path)[0] == "Infeasible"


@pytest.mark.parametrize(
    ("name", "message"),
    [("model.txt", ".mps or .lp"), ("none/model.lp", "no folder"), ("yard.xlsx", "is an input")],
)
def test_command_refuses_a_bad_output(command, tmp_path, name, message):
    yard = tmp_path / "yard.xlsx"
    hy.write_yard(two_by_two(), yard)
    result = command("export", yard, "-o", tmp_path / name)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [yard])
    assert message in result.stderr


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_glpk_solves_a_model_with_no_objective(tmp_path):
    with hy.build_milp(two_by_two(), 1) as milp:
        milp.write(tmp_path / "model.lp")
    ran = subprocess.run(["glpsol", "--lp", tmp_path / "model.lp"], capture_output=True, text=True)
    assert "INTEGER OPTIMAL SOLUTION FOUND" in ran.stdout
