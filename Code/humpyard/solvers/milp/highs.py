"""Solve a gurobipy model with HiGHS, through its export, which needs no full licence."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import gurobipy as gp
import highspy
import numpy as np
from gurobipy import GRB
from highspy import HighsModelStatus, HighsStatus, HighsVarType

from humpyard.errors import SolverError
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.engine import row_terms
from humpyard.solvers.milp.gurobi import finite
from humpyard.solvers.milp.outcome import (
    TOLERANCE,
    MilpRun,
    MilpTuning,
    Start,
    allows_gap,
    meets,
    side_question,
)

_STOPPED = (HighsModelStatus.kTimeLimit, HighsModelStatus.kInterrupt)
_UNBOUNDED = (HighsModelStatus.kUnbounded, HighsModelStatus.kUnboundedOrInfeasible)
SEMI_TYPES = (GRB.SEMICONT, GRB.SEMIINT)
# HiGHS's limits, each with its name there. It would solve another model than one beyond them.
_SMALLEST_COEFFICIENT = 1e-9  # small_matrix_value
_LARGEST_COEFFICIENT = 1e15  # large_matrix_value
_SMALLEST_COST = 1e-7  # dual_feasibility_tolerance
_INFINITE = 1e20  # infinite_cost and infinite_bound
_LARGEST_SEMI_BOUND = 1e5  # kMaxSemiVariableUpper
_MOST_FAULTS_SHOWN = 5


class Highs:
    def require_able(self, model: gp.Model) -> None:
        kinds = {
            "quadratic terms": model.IsQP or model.IsQCP,
            "general constraints, such as indicators, min or max": model.NumGenConstrs,
            "special ordered sets": model.NumSOS,
            "several objectives": model.IsMultiObj,
            "a piecewise-linear objective": model.NumPWLObjVars,
            "several scenarios": model.NumScenarios,
            "lazy constraints": any(model.getAttr("Lazy")),
        }
        if found := [kind for kind, is_used in kinds.items() if is_used]:
            raise SolverError(
                f"HiGHS takes linear constraints and one linear objective, but the model has "
                f'{", ".join(found)}. Restate these, or use solver="gurobi".'
            )
        faults = list(chain(_altered_variables(model), _altered_rows(model)))
        if faults:
            lines = faults[:_MOST_FAULTS_SHOWN]
            if len(faults) > len(lines):
                lines.append(f"and {len(faults) - len(lines)} more")
            heading = (
                "HiGHS would not solve this model as it is written. "
                'Rescale or restate these, or use solver="gurobi":'
            )
            raise SolverError("\n  ".join([heading, *lines]))

    def run(self, model: gp.Model, budget: Budget, name: str, start: Start) -> MilpRun:
        highs = read_model(model, budget)
        first = _complete(highs, start, budget) if start else MilpRun(Status.UNKNOWN)
        if first.objective is not None:
            budget.record(name, first.objective, None)
            first = _with_relaxed_bound(first, highs, model, budget)
            budget.record(name, first.objective, first.bound)
            if first.status is Status.OPTIMAL:
                return first
            every = np.arange(model.NumVars, dtype=np.int32)
            highs.setSolution(model.NumVars, every, np.array(first.values))
        if budget.over:
            return first
        highs.setOptionValue("mip_rel_gap", model.Params.MIPGap)
        highs.setOptionValue("mip_abs_gap", model.Params.MIPGapAbs)
        if model.NumConstrs > budget.tuning(MilpTuning).large_model:
            highs.setOptionValue("mip_lp_solver", "ipm")

        def tightest(bound: float) -> float | None:
            known = [b for b in (first.bound, bound) if b is not None and math.isfinite(b)]
            return (max if model.ModelSense == GRB.MINIMIZE else min)(known, default=None)

        def follow(event: highspy.HighsCallbackEvent) -> None:
            best, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
            budget.record(name, finite(best), finite(tightest(bound)))

        highs.cbMipInterrupt.subscribe(follow)
        ended = run_highs(highs, budget)
        if ended == HighsModelStatus.kInfeasible:
            return MilpRun(Status.INFEASIBLE)
        if ended in _UNBOUNDED:
            return MilpRun(Status.UNBOUNDED)
        if ended != HighsModelStatus.kOptimal and ended not in _STOPPED:
            raise SolverError(f"HiGHS failed: {highs.modelStatusToString(ended)}")
        found = _solution(highs)
        if ended == HighsModelStatus.kOptimal and not (model.IsMIP and allows_gap(model)):
            return _bounded(found, found.objective)
        # For a model with no integer variable, HiGHS leaves this bound at 0.
        bound = highs.getInfo().mip_dual_bound if model.IsMIP else math.nan
        return _bounded(found if found.values else first, tightest(bound))


def _altered_variables(model: gp.Model) -> Iterator[str]:
    """The costs and bounds that HiGHS would drop, change or reject.

    An upper bound from 1e20 on is not among them, since Gurobi takes that as none too.
    """
    attributes = (model.getAttr(name) for name in ("VarName", "VType", "LB", "UB", "Obj"))
    for name, kind, lower, upper, cost in zip(*attributes, strict=True):
        if 0 < abs(cost) < _SMALLEST_COST:
            yield f"{name} costs {cost:g}, but HiGHS takes a cost under {_SMALLEST_COST:g} as 0"
        if abs(cost) >= _INFINITE:
            yield f"{name} costs {cost:g}, but HiGHS takes a cost from {_INFINITE:g} on as infinite"
        if lower >= _INFINITE or upper <= -_INFINITE:
            yield f"{name} must be {_INFINITE:g} or more in size, which HiGHS takes as infinite"
        if kind == GRB.BINARY and (lower > 1 or upper < 0):
            yield f"{name} is binary, so HiGHS would lose its bounds, {lower:g} to {upper:g}"
        if kind in SEMI_TYPES:
            yield from _altered_semi_variable(name, kind, lower, upper)


def _altered_semi_variable(name: str, kind: str, lower: float, upper: float) -> Iterator[str]:
    """One whose lower bound is 0 is an ordinary variable, to HiGHS too."""
    described = f"{name} is {'semi-integer' if kind == GRB.SEMIINT else 'semi-continuous'}"
    if lower < 0:
        yield f"{described} from {lower:g}, but HiGHS allows it no negative bound"
    elif lower > 0 and upper > _LARGEST_SEMI_BOUND:
        reach = "with no upper bound" if upper >= _INFINITE else f"up to {upper:,.10g}"
        yield f"{described} {reach}, but HiGHS would stop it at {_LARGEST_SEMI_BOUND:,g}"


def _altered_rows(model: gp.Model) -> Iterator[str]:
    """The coefficients and right-hand sides that HiGHS would drop or reject."""
    rows = model.getConstrs()
    for row, sense, side in zip(rows, model.getAttr("Sense"), model.getAttr("RHS"), strict=True):
        is_too_high = side >= _INFINITE and sense != GRB.LESS_EQUAL
        is_too_low = side <= -_INFINITE and sense != GRB.GREATER_EQUAL
        if is_too_high or is_too_low:
            yield f"{row.ConstrName} must reach {side:g}, which HiGHS takes as infinite"
    # Reading every term of a large model is slow, so it is done only to name one that is at fault.
    if model.MinCoeff > _SMALLEST_COEFFICIENT and model.MaxCoeff < _LARGEST_COEFFICIENT:
        return
    names = model.getAttr("VarName")
    for row in rows:
        for column, value in row_terms(model, row):
            term = f"{row.ConstrName} has the term {value:g} {names[column]}"
            if 0 < abs(value) <= _SMALLEST_COEFFICIENT:
                yield f"{term}, but HiGHS drops a coefficient of {_SMALLEST_COEFFICIENT:g} or less"
            elif abs(value) >= _LARGEST_COEFFICIENT:
                yield f"{term}, but HiGHS takes no coefficient of {_LARGEST_COEFFICIENT:g} or more"


def read_model(model: gp.Model, budget: Budget) -> highspy.Highs:
    """Rows and columns keep their order."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    highs.HandleUserInterrupt = True
    highs.setOptionValue("random_seed", budget.seed)
    highs.setOptionValue("threads", budget.workers)
    with TemporaryDirectory() as folder:
        # An .rew file is an .mps file without the names, which users may repeat or put spaces in.
        path = Path(folder, "model.rew")
        model.write(str(path))
        if highs.readModel(str(path.rename(path.with_suffix(".mps")))) == HighsStatus.kError:
            raise SolverError('HiGHS cannot read this model: use solver="gurobi"')
    return highs


def run_highs(highs: highspy.Highs, budget: Budget) -> HighsModelStatus:
    """Run each object only once: one that was told to stop stays so, and stops every later run."""
    highs.setOptionValue("time_limit", budget.remaining)
    with budget.stoppable(highs.cancelSolve):
        highs.run()
    return highs.getModelStatus()


def solver_for(lp: highspy.HighsLp, like: highspy.Highs) -> highspy.Highs:
    """A new object for this model, with the options of another."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.passOptions(like.getOptions())
    highs.HandleUserInterrupt = True
    highs.passModel(lp)
    return highs


def _solution(highs: highspy.Highs) -> MilpRun:
    if highs.getInfo().primal_solution_status != int(highspy.kSolutionStatusFeasible):
        return MilpRun(Status.UNKNOWN)
    return MilpRun(Status.FEASIBLE, highs.getSolution().col_value, highs.getObjectiveValue())


def _complete(highs: highspy.Highs, start: Start, budget: Budget) -> MilpRun:
    """The best solution with the start's values, if there is one."""
    lp = highs.getLp()
    fixed = solver_for(lp, like=highs)
    columns = np.array(list(start), dtype=np.int32)
    values = np.array(list(start.values()))
    lower = np.maximum(values, np.array(lp.col_lower_)[columns])
    upper = np.minimum(values, np.array(lp.col_upper_)[columns])
    fixed.changeColsBounds(len(columns), columns, lower, upper)
    run_highs(fixed, side_question(budget))
    return _solution(fixed)


def _with_relaxed_bound(
    found: MilpRun, highs: highspy.Highs, model: gp.Model, budget: Budget
) -> MilpRun:
    """The LP bound alone often proves a start, and an interior-point method finds it soonest."""
    relaxed = solver_for(highs.getLp(), like=highs)
    relaxed.setOptionValue("solve_relaxation", True)
    relaxed.setOptionValue("solver", "ipm")
    relaxed.setOptionValue("run_crossover", "off")
    if run_highs(relaxed, budget) != HighsModelStatus.kOptimal:
        return found
    bound, sense = relaxed.getObjectiveValue(), model.ModelSense
    terms = zip(model.getAttr("Obj"), model.getAttr("VType"), strict=True)
    if not model.ObjCon and all(
        not cost or (cost % 1 == 0 and kind in "BI") for cost, kind in terms
    ):
        # The objective is whole, so the bound rounds towards it, less the method's relative error.
        bound = sense * math.ceil(sense * bound - TOLERANCE * (1 + abs(bound)))
    return _bounded(found, bound)


def _bounded(found: MilpRun, bound: float | None) -> MilpRun:
    if found.objective is not None and meets(found.objective, bound):
        return found._replace(status=Status.OPTIMAL, bound=found.objective)
    return found._replace(bound=bound)


# Narrow down a clash with HiGHS, in a model beyond the licence for Gurobi's IIS.
#
# HiGHS has an IIS for LPs only. So rows are taken in, ring by ring round the user's, until they
# have no solution. Then each constraint of the user's and each rule is left out, if the rest still
# clash.


_ORDINARY = {
    HighsVarType.kSemiContinuous: HighsVarType.kContinuous,
    HighsVarType.kSemiInteger: HighsVarType.kInteger,
}


class Subset(NamedTuple):
    """Rows and bounds by index, and the names of constraints that are not linear."""

    rows: Sequence[int] = ()
    lower: Sequence[int] = ()
    upper: Sequence[int] = ()
    others: Sequence[str] = ()


def clashing(model: gp.Model, users: Subset, rule_of: Mapping[int, str], budget: Budget) -> Subset:
    """``rule_of`` has every row but the user's. The subset is empty if time runs out too soon."""
    highs = read_model(model, budget)
    lp = highs.getLp()
    lp.col_cost_ = np.zeros(model.NumVars)
    limits = [
        np.array(side) for side in (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)
    ]
    columns = [[column for column, _ in row_terms(model, row)] for row in model.getConstrs()]
    touched = sorted({*users.lower, *users.upper, *(c for r in users.rows for c in columns[r])})
    kinds = list(lp.integrality_)
    semi_columns = [c for c, kind in enumerate(model.getAttr("VType")) if kind in SEMI_TYPES]

    def clashes(parts: Sequence[Subset]) -> bool:
        """Variables that the user has not touched keep their bounds."""
        rows, lower, upper, _ = _joined(parts)
        is_in = np.isin(np.arange(model.NumConstrs), rows)
        lp.row_lower_ = np.where(is_in, limits[0], -math.inf)
        lp.row_upper_ = np.where(is_in, limits[1], math.inf)
        low, high = limits[2].copy(), limits[3].copy()
        low[sorted(set(touched).difference(lower))] = -math.inf
        high[sorted(set(touched).difference(upper))] = math.inf
        trial_kinds = kinds.copy()
        for column in semi_columns:
            # HiGHS alters a semi-variable that lacks a bound, so it becomes an ordinary one.
            if math.isinf(low[column]) or math.isinf(high[column]):
                trial_kinds[column] = _ORDINARY.get(kinds[column], kinds[column])
                low[column] = min(low[column], 0)
                high[column] = max(high[column], 0)
        lp.col_lower_, lp.col_upper_, lp.integrality_ = low, high, trial_kinds
        trial = budget.part()
        trial.time_limit = min(
            trial.time_limit, trial.elapsed + budget.tuning(MilpTuning).trial_seconds
        )
        if trial.over:
            return False
        return run_highs(solver_for(lp, like=highs), trial) == HighsModelStatus.kInfeasible

    bounds = [part for c in touched for part in (Subset(lower=[c]), Subset(upper=[c]))]
    own = [Subset([row]) for row in users.rows]
    for rows in budget.in_time(_rings(columns, touched)):
        by_rule: defaultdict[str, list[int]] = defaultdict(list)
        for row in filter(rule_of.__contains__, rows):
            by_rule[rule_of[row]].append(row)
        every = sorted(map(Subset, by_rule.values()), key=lambda rule: -len(rule.rows))
        # Two rules often suffice, and on a week all of them together are too slow to try.
        pairs = sorted(map(list, combinations(every, 2)), key=lambda two: len(_joined(two).rows))
        trials = [*pairs, every] if len(every) > 2 else [every]
        for rules in trials:
            if clashes([*rules, *own, *bounds]):
                # With the largest rules gone, the other trials are quick.
                rules = _fewest(rules, [*own, *bounds], clashes)
                own = _fewest(own, [*rules, *bounds], clashes)
                found = _joined([*rules, *own, *_fewest(bounds, [*rules, *own], clashes)])
                # A message shows the first few rows, so those next to the clash go first.
                at_fault = [c for row in _joined(own).rows for c in columns[row]]
                *_, nearest = _rings(columns, [*at_fault, *found.lower, *found.upper])
                rank = {row: place for place, row in enumerate(nearest)}
                shared = {row: len(set(columns[row]).intersection(at_fault)) for row in found.rows}
                rows = sorted(found.rows, key=lambda row: (-shared[row], rank.get(row, 0)))
                return found._replace(rows=rows)
    return Subset()


def _fewest(
    parts: list[Subset], kept: list[Subset], clashes: Callable[[Sequence[Subset]], bool]
) -> list[Subset]:
    """Those of the parts that the clash needs besides ``kept``, found by halving."""
    if not parts or clashes(kept):
        return []
    if len(parts) == 1:
        return parts
    first, second = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    first = _fewest(first, [*kept, *second], clashes)
    return [*first, *_fewest(second, [*kept, *first], clashes)]


def _rings(columns: Sequence[Sequence[int]], touched: Sequence[int]) -> Iterator[list[int]]:
    """No rows; then those that share a variable with what came before, until there are no more."""
    reached, rows = set(touched), dict[int, None]()
    yield []
    while ring := [
        r for r, its in enumerate(columns) if r not in rows and reached.intersection(its)
    ]:
        rows.update(dict.fromkeys(ring))
        reached.update(column for row in ring for column in columns[row])
        yield list(rows)


def _joined(parts: Sequence[Subset]) -> Subset:
    return Subset(
        [row for part in parts for row in part.rows],
        [column for part in parts for column in part.lower],
        [column for part in parts for column in part.upper],
    )
