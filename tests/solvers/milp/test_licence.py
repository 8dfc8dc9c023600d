import os
import subprocess
import sys

import gurobipy as gp
import pytest
from gurobipy import GRB

import humpyard as hy
from humpyard.solvers.milp.gurobi import PIP_LICENCE_LIMIT, PIP_LICENCE_QUADRATIC_LIMIT


@pytest.fixture
def size_limited():
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        model.addVars(PIP_LICENCE_LIMIT + 1)
        try:
            model.optimize()
        except gp.GurobiError:
            return
    pytest.skip("this Gurobi licence has no size limit")


@pytest.mark.parametrize("formulation", ["indexed", "bigm"])
@pytest.mark.parametrize(
    ("name", "milestone"), [("tiny", 1), ("tiny", 2), ("tiny", 3), ("small", 1), ("small", 2)]
)
def test_samples_fit_the_pip_licence_with_room_to_spare(name, milestone, formulation):
    with hy.build_milp(hy.read_yard(hy.sample(name)), milestone, formulation=formulation) as milp:
        assert max(milp.model.NumVars, milp.model.NumConstrs) <= PIP_LICENCE_LIMIT - 200
        assert milp.solve(workers=1).status == "optimal"


def test_too_large_a_model_is_told_its_size_the_limit_and_the_way_out(size_limited):
    yard = hy.read_yard(hy.sample("week"))
    with hy.build_milp(yard) as milp:
        size = f"{milp.model.NumVars:,} variables and {milp.model.NumConstrs:,} constraints"
    with pytest.raises(hy.SolverError, match=f"{size}.*at most 2,000") as raised:
        hy.solve(yard, engine="gurobi")
    assert 'engine="cpsat"' in str(raised.value) and 'solver="highs"' in str(raised.value)
    assert "--" not in str(raised.value)


def test_the_command_does_not_switch_engines(size_limited, command, tmp_path):
    result = command("solve", hy.sample("week"), "--engine", "gurobi", "-o", tmp_path / "plan.xlsx")
    assert result.exit_code == 2
    assert "at most 2,000" in result.stderr and "--engine cpsat" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("verb", "file", "options"),
    [("solve", "p.xlsx", ["--engine", "gurobi"]), ("export", "m.lp", [])],
)
def test_an_expired_licence_is_told_how_to_renew(
    monkeypatch, command, tmp_path, verb, file, options
):
    class Expired(gp.Env):
        def start(self):
            raise gp.GurobiError(GRB.Error.NO_LICENSE, "License expired 2020-01-01")

    monkeypatch.setattr(gp, "Env", Expired)
    monkeypatch.delenv("GRB_LICENSE_FILE", raising=False)
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))
    result = command(verb, hy.sample("tiny"), "-o", tmp_path / file, *options)
    assert result.exit_code == 2
    for words in ("expired 2020-01-01", "pip install --upgrade gurobipy", "--engine cpsat"):
        assert words in result.stderr


@pytest.mark.parametrize("place", ["named", "named but missing", "at home"])
def test_a_broken_licence_file_is_named_and_not_told_to_upgrade(place, tmp_path):
    file = tmp_path / "gurobi.lic"
    if place != "named but missing":
        file.write_text("not a licence\n")
    settings = {key: value for key, value in os.environ.items() if key != "GRB_LICENSE_FILE"}
    if place == "at home":
        settings |= {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
    else:
        settings["GRB_LICENSE_FILE"] = str(file)
    solve = [sys.executable, "-m", "humpyard", "solve", hy.sample("tiny"), "--engine", "gurobi"]
    done = subprocess.run(solve, env=settings, capture_output=True, text=True)
    assert done.returncode == 2
    assert str(file) in done.stderr and f"a version before {GRB.VERSION_MAJOR}" in done.stderr
    assert "upgrade" not in done.stderr


@pytest.mark.parametrize("place", ["objective", "constraint"])
def test_a_quadratic_model_is_told_its_own_limit(size_limited, place):
    with hy.build_milp(hy.read_yard(hy.sample("small"))) as milp:
        assert PIP_LICENCE_QUADRATIC_LIMIT < milp.model.NumVars < PIP_LICENCE_LIMIT
        if place == "objective":
            milp.model.setObjective(milp.peak * milp.peak)
        else:
            milp.model.addConstr(milp.peak * milp.peak <= 100)
        with pytest.raises(hy.SolverError, match=r"quadratic terms.*at most 200\."):
            milp.solve()
