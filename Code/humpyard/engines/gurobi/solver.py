"""Run a Gurobi model within a budget, with licence errors in plain words."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.budget import Budget
from humpyard.errors import SolverError
from humpyard.results import Status

PIP_LICENCE_LIMIT = 2000
PIP_LICENCE_QUADRATIC_LIMIT = 200
# Besides the home folder, Gurobi looks for a licence in these, one on each platform.
_SHARED_FOLDERS = ("/opt/gurobi", "/Library/gurobi", "C:/gurobi")
_WAY_OUT = (
    "Use the default engine (--engine cpsat), which needs no licence, or install a full Gurobi "
    "licence (free for academic use)."
)


@contextmanager
def gurobi_model(name: str) -> Iterator[gp.Model]:
    """A silent model in its own environment; both are freed when the block ends.

    Parameters
    ----------
    name : str
        The model's name, which an exported file shows.

    Raises
    ------
    SolverError
        If Gurobi has no valid licence.
    """
    with gp.Env(empty=True) as env:
        env.setParam("OutputFlag", 0)
        try:
            env.start()
        except gp.GurobiError as error:
            raise _unusable(error) from error
        with gp.Model(name, env=env) as model:
            yield model


def run_gurobi(model: gp.Model, budget: Budget, objective: str = "objective") -> Status:
    """Optimise to a zero gap, recording progress under the objective's name.

    Parameters
    ----------
    model : gurobipy.Model
        A bounded model. Its seed, threads, gap and time limit are set here.
    budget : Budget
        The limits to keep to, and the history to add to.
    objective : str, optional
        The objective's name in the history.

    Raises
    ------
    SolverError
        If the licence does not cover the model, or Gurobi fails.
    """
    model.Params.Seed = budget.seed
    model.Params.Threads = budget.workers
    model.Params.MIPGap = 0
    model.Params.TimeLimit = min(budget.remaining, GRB.INFINITY)

    def follow(running: gp.Model, where: int) -> None:
        if where == GRB.Callback.MIP:
            best = running.cbGet(GRB.Callback.MIP_OBJBST)
            bound = running.cbGet(GRB.Callback.MIP_OBJBND)
            budget.record(objective, _finite(best), _finite(bound))

    try:
        with budget.stoppable(model.terminate):
            model.optimize(follow)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise _too_large(model) from error
        raise _unusable(error) from error
    if model.Status == GRB.OPTIMAL:
        return Status.OPTIMAL
    # No model here is unbounded, so "infeasible or unbounded" is infeasible.
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Status.INFEASIBLE
    return Status.FEASIBLE if model.SolCount else Status.UNKNOWN


def _finite(value: float) -> float | None:
    return round(value, 2) if math.isfinite(value) and abs(value) < GRB.INFINITY else None


def _too_large(model: gp.Model) -> SolverError:
    if (model.IsQP or model.IsQCP) and model.NumVars > PIP_LICENCE_QUADRATIC_LIMIT:
        # Quadratic terms are the user's own, so the default engine is no way out.
        return SolverError(
            f"the model has quadratic terms and {model.NumVars:,} variables, but with such terms "
            f"this Gurobi licence solves at most {PIP_LICENCE_QUADRATIC_LIMIT}. Make the terms "
            "linear, or install a full Gurobi licence (free for academic use)."
        )
    return SolverError(
        f"the model has {model.NumVars:,} variables and {model.NumConstrs:,} constraints, "
        f"but this Gurobi licence solves at most {PIP_LICENCE_LIMIT:,} of each. {_WAY_OUT}"
    )


def _unusable(error: gp.GurobiError) -> SolverError:
    if error.errno != GRB.Error.NO_LICENSE:
        return SolverError(f"Gurobi failed: {error.message}. {_WAY_OUT}")
    # One error number covers every fault of a licence, so the advice goes by whose licence it is.
    if file := _own_licence_file():
        advice = (
            f"The file {file} may be missing, damaged, expired, for another machine, or for a "
            f"version before {GRB.VERSION_MAJOR}. Get a new one, or install the gurobipy that it "
            "is for. With no such file and no GRB_LICENSE_FILE, the licence that comes with pip "
            "is used. The default engine (--engine cpsat) needs none."
        )
    else:
        advice = (
            "The licence that comes with pip expires: `pip install --upgrade gurobipy` renews it. "
            + _WAY_OUT
        )
    return SolverError(f"Gurobi has no valid licence ({error.message}). {advice}")


def _own_licence_file() -> str | None:
    """The licence that Gurobi takes in place of the one that comes with pip, if there is one."""
    release = f"{GRB.VERSION_MAJOR}{GRB.VERSION_MINOR}{GRB.VERSION_TECHNICAL}"
    shared = [folder + suffix for folder in _SHARED_FOLDERS for suffix in ("", release)]
    files = (Path(folder, "gurobi.lic").expanduser() for folder in ("~", *shared))
    found = next((str(file.absolute()) for file in files if os.access(file, os.F_OK)), None)
    return os.environ.get("GRB_LICENSE_FILE") or found
