"""The alternative graph as a big-M MILP on Gurobi."""

import math
from collections.abc import Sequence

import gurobipy as gp
from gurobipy import GRB

from humpyard.line.graph.problem import Selection, TickGraph
from humpyard.line.results import watch_clock
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.gurobi import gurobi_model, run_gurobi


def select(
    problem: TickGraph,
    windows: tuple[list[int], list[int]],
    hint: Sequence[int] | None,
    budget: Budget,
) -> Selection:
    with gurobi_model("alternative_graph") as model:
        takes_second = build(model, problem, windows, budget)
        if hint:
            for second, choice in zip(takes_second, hint, strict=True):
                second.Start = choice
        model.Params.IntFeasTol = model.Params.FeasibilityTol = 1e-9
        model.Params.MIPGapAbs = 0.5 / problem.scale
        status = run_gurobi(model, budget, "makespan")
        if not model.SolCount:
            return Selection(status)
        bound = 0
        if takes_second:
            bound = math.floor(max(0.0, model.ObjBound) * problem.scale + 1e-6)
        return Selection(status, [round(second.X) for second in takes_second], bound)


def build(
    model: gp.Model, problem: TickGraph, windows: tuple[list[int], list[int]], budget: Budget
) -> list[gp.Var]:
    """Add the MILP, and return each pair's binary: 1 if its second arc holds.

    A variable is an event's wait beyond its earliest time, so large clock times cost no precision.
    """
    earliest, latest = windows
    scale = problem.scale
    waits = [
        model.addVar(ub=(last - first) / scale, name=f"wait[{event}]")
        for event, (first, last) in enumerate(zip(earliest, latest, strict=True))
    ]

    def spare(before: int, after: int, length: int) -> gp.LinExpr:
        return waits[after] - waits[before] + (earliest[after] - earliest[before] - length) / scale

    for lag in problem.fixed:
        model.addConstr(spare(*lag) >= 0, f"running[{lag.before}]")
    takes_second = []
    for rank, pair in enumerate(problem.pairs):
        watch_clock(budget)
        second = model.addVar(vtype=GRB.BINARY, name=f"second[{rank}]")
        takes_second.append(second)
        for side, lag in enumerate(pair):
            waived = 1 - second if side else gp.LinExpr(second)
            # The most by which the arc can fail inside the windows.
            big_m = max(0, latest[lag.before] + lag.length - earliest[lag.after]) / scale
            model.addConstr(spare(*lag) + big_m * waived >= 0, f"conflict[{rank},{side}]")
    model.setObjective(waits[-1] + earliest[-1] / scale, GRB.MINIMIZE)
    return takes_second
