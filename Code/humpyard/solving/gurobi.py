"""Run a Gurobi model within a search, with licence errors in plain words."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy as gp
from gurobipy import GRB

from humpyard.errors import SolverError
from humpyard.solving.search import Search, Status

PIP_LICENCE_LIMIT = 2000
_WAY_OUT = (
    "Use the default engine (--engine cpsat), which needs no licence, or install a full Gurobi "
    "licence (free for academic use)."
)


@contextmanager
def gurobi_model(name: str) -> Iterator[gp.Model]:
    """A silent model in its own environment; both are freed when the block ends."""
    with gp.Env(empty=True) as env:
        env.setParam("OutputFlag", 0)
        try:
            env.start()
        except gp.GurobiError as error:
            raise _unusable(error) from error
        with gp.Model(name, env=env) as model:
            yield model


def run_gurobi(model: gp.Model, search: Search, objective: str = "objective") -> Status:
    """Optimise to a zero gap, recording progress under the objective's name."""
    model.Params.Seed = search.seed
    model.Params.Threads = search.workers
    model.Params.MIPGap = 0
    model.Params.TimeLimit = min(search.remaining, GRB.INFINITY)

    def follow(running: gp.Model, where: int) -> None:
        if where == GRB.Callback.MIP:
            best = running.cbGet(GRB.Callback.MIP_OBJBST)
            bound = running.cbGet(GRB.Callback.MIP_OBJBND)
            search.record(objective, _finite(best), _finite(bound))

    try:
        with search.stoppable(model.terminate):
            model.optimize(follow)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(
                f"the model has {model.NumVars:,} variables and {model.NumConstrs:,} constraints, "
                f"but this Gurobi licence solves at most {PIP_LICENCE_LIMIT:,} of each. {_WAY_OUT}"
            ) from error
        raise _unusable(error) from error
    if model.Status == GRB.OPTIMAL:
        return Status.OPTIMAL
    # No model here is unbounded, so "infeasible or unbounded" is infeasible.
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Status.INFEASIBLE
    return Status.FEASIBLE if model.SolCount else Status.UNKNOWN


def _finite(value: float) -> float | None:
    return round(value, 2) if math.isfinite(value) and abs(value) < GRB.INFINITY else None


def _unusable(error: gp.GurobiError) -> SolverError:
    if error.errno == GRB.Error.NO_LICENSE:
        return SolverError(
            f"Gurobi has no valid licence ({error.message}). The licence that comes with pip "
            f"expires: `pip install --upgrade gurobipy` renews it. {_WAY_OUT}"
        )
    return SolverError(f"Gurobi failed: {error.message}. {_WAY_OUT}")
