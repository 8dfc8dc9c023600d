"""Run a Gurobi model within a budget, with licence errors in plain words."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import gurobipy as gp
from gurobipy import GRB

from humpyard.errors import SolverError
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.outcome import MilpRun, Start, allows_gap, meets

PIP_LICENCE_LIMIT = 2000
PIP_LICENCE_QUADRATIC_LIMIT = 200
# Besides the home folder, Gurobi looks for a licence in these, one on each platform.
_SHARED_FOLDERS = ("/opt/gurobi", "/Library/gurobi", "C:/gurobi")
_FULL_LICENCE = "install a full Gurobi licence (free for academic use)"


def new_model(name: str) -> tuple[gp.Env, gp.Model]:
    """A silent model that is solved to a zero gap, in an environment of its own.

    Raises
    ------
    SolverError
        If Gurobi has no valid licence.
    """
    env = gp.Env(empty=True)
    env.setParam("OutputFlag", 0)
    try:
        env.start()
    except gp.GurobiError as error:
        env.dispose()
        raise _unusable(error) from error
    model = gp.Model(name, env=env)
    model.Params.MIPGap = 0
    return env, model


@contextmanager
def gurobi_model(name: str) -> Iterator[gp.Model]:
    """A new model, which is freed with its environment when the block ends."""
    env, model = new_model(name)
    with env, model:
        yield model


def run_gurobi(model: gp.Model, budget: Budget, objective: str = "objective") -> Status:
    """Optimise, recording progress under the objective's name. The budget sets seed and threads.

    ``unbounded`` may also mean infeasible, and ``optimal`` is within the gap that the model allows.

    Raises
    ------
    SolverError
        If the licence does not cover the model, or Gurobi fails.
    """
    model.Params.Seed = budget.seed
    model.Params.Threads = budget.workers

    def follow(running: gp.Model, where: int) -> None:
        if where == GRB.Callback.MIP:
            best = running.cbGet(GRB.Callback.MIP_OBJBST)
            bound = running.cbGet(GRB.Callback.MIP_OBJBND)
            budget.record(objective, finite(best), finite(bound))

    with _limited(model, budget.remaining), budget.stoppable(model.terminate):
        model.optimize(follow)
    if model.Status == GRB.OPTIMAL:
        return Status.OPTIMAL
    if model.Status == GRB.INFEASIBLE:
        return Status.INFEASIBLE
    if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
        return Status.UNBOUNDED
    return Status.FEASIBLE if model.SolCount else Status.UNKNOWN


class Gurobi:
    def require_able(self, model: gp.Model) -> None:
        # Gurobi checks its licence before it looks at the clock.
        if max(model.NumVars, model.NumConstrs) > PIP_LICENCE_LIMIT:
            with _limited(model, 0):
                model.optimize()

    def run(self, model: gp.Model, budget: Budget, name: str, start: Start) -> MilpRun:
        variables, given = model.getVars(), model.getAttr("Start")
        if start:
            values = [start.get(column, GRB.UNDEFINED) for column in range(len(variables))]
            model.setAttr("Start", variables, values)
        try:
            status = run_gurobi(model, budget, name)
            if status in (Status.INFEASIBLE, Status.UNBOUNDED):
                return MilpRun(status)
            if not model.SolCount:
                return MilpRun(status, bound=_bound(model))
            status = Status.FEASIBLE if _may_have_gap(model) else status
            return MilpRun(status, model.getAttr("X"), model.ObjVal, _bound(model))
        finally:
            # A start that was left in the model would be taken for the user's at the next solve.
            if start:
                model.setAttr("Start", variables, given)


def finite(value: float | None) -> float | None:
    """A solver's value as the history shows it, or None for one that stands for infinity."""
    return round(value, 2) if value is not None and abs(value) < GRB.INFINITY else None


@contextmanager
def _limited(model: gp.Model, seconds: float) -> Iterator[None]:
    """Solve for at most so long, with Gurobi's errors in plain words."""
    limit = model.Params.TimeLimit
    model.Params.TimeLimit = min(seconds, limit)
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise _too_large(model) from error
        raise _unusable(error) from error
    finally:
        model.Params.TimeLimit = limit


def _bound(model: gp.Model) -> float | None:
    try:
        return None if finite(model.ObjBound) is None else model.ObjBound
    except AttributeError:  # It stopped before there was one, or there are several objectives.
        return None


def _may_have_gap(model: gp.Model) -> bool:
    if model.IsMultiObj:
        return not _every_pass_is_proved(model)
    return allows_gap(model) and not meets(model.ObjVal, _bound(model))


def _every_pass_is_proved(model: gp.Model) -> bool:
    """Each of several objectives may have been allowed a gap of its own."""
    try:
        for rank in range(model.NumObjPasses):
            model.setParam("ObjPassNumber", rank)
            if not meets(model.ObjPassNObjVal, model.ObjPassNObjBound):
                return False
    except AttributeError:  # Before version 13, Gurobi does not tell.
        return False
    return True


def _advising(cause: str, first_way: str = "") -> SolverError:
    """The ways round Gurobi, as a program takes them and as the command does."""
    in_python, as_flag = (
        f"the default engine ({choice}), which needs no licence, or {_FULL_LICENCE}."
        for choice in ('engine="cpsat"', "--engine cpsat")
    )
    advice = f"{first_way} Or use {in_python}" if first_way else f"Use {in_python}"
    return SolverError(f"{cause} {advice}", for_command=f"{cause} Use {as_flag}")


def _too_large(model: gp.Model) -> SolverError:
    if (model.IsQP or model.IsQCP) and model.NumVars > PIP_LICENCE_QUADRATIC_LIMIT:
        # Quadratic terms are the user's own, so the default engine is no way out.
        return SolverError(
            f"the model has quadratic terms and {model.NumVars:,} variables, but with such terms "
            f"this Gurobi licence solves at most {PIP_LICENCE_QUADRATIC_LIMIT}. Make the terms "
            f"linear, or {_FULL_LICENCE}."
        )
    cause = (
        f"the model has {model.NumVars:,} variables and {model.NumConstrs:,} constraints, "
        f"but this Gurobi licence solves at most {PIP_LICENCE_LIMIT:,} of each."
    )
    by_highs = (
        'To solve a model from build_milp, with your changes, call milp.solve(solver="highs").'
    )
    return _advising(cause, by_highs if model.ModelName == "yard" else "")


def _unusable(error: gp.GurobiError) -> SolverError:
    if error.errno != GRB.Error.NO_LICENSE:
        return _advising(f"Gurobi failed: {error.message}.")
    # One error number covers every fault of a licence, so the advice goes by whose licence it is.
    if file := _own_licence_file():
        advice = (
            f"The file {file} may be missing, damaged, expired, for another machine, or for a "
            f"version before {GRB.VERSION_MAJOR}. Get a new one, or install the gurobipy that it "
            "is for. With no such file and no GRB_LICENSE_FILE, the licence that comes with pip "
            "is used."
        )
    else:
        advice = (
            "The licence that comes with pip expires: `pip install --upgrade gurobipy` renews it."
        )
    return _advising(f"Gurobi has no valid licence ({error.message}). {advice}")


def _own_licence_file() -> str | None:
    """The licence that Gurobi takes in place of the one that comes with pip, if there is one."""
    release = f"{GRB.VERSION_MAJOR}{GRB.VERSION_MINOR}{GRB.VERSION_TECHNICAL}"
    shared = [folder + suffix for folder in _SHARED_FOLDERS for suffix in ("", release)]
    files = (Path(folder, "gurobi.lic").expanduser() for folder in ("~", *shared))
    found = next((str(file.absolute()) for file in files if os.access(file, os.F_OK)), None)
    return os.environ.get("GRB_LICENSE_FILE") or found
