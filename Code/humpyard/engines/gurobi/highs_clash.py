"""Narrow down a clash with HiGHS, in a model beyond the licence for Gurobi's IIS.

HiGHS has an IIS for LPs only. So rows are taken in, ring by ring round the user's, until they have
no solution. Then each constraint of the user's and each rule is left out, if the rest still clash.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import gurobipy as gp
import numpy as np
from highspy import HighsModelStatus, HighsVarType

from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.highs import SEMI_TYPES, read_model, run_highs, solver_for
from humpyard.engines.gurobi.start import row_terms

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
                low[column], high[column] = min(low[column], 0), max(high[column], 0)
        lp.col_lower_, lp.col_upper_, lp.integrality_ = low, high, trial_kinds
        trial = budget.part()
        trial.time_limit = min(trial.time_limit, trial.elapsed + budget.tuning.milp.trial_seconds)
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
        for rules in [*pairs, every] if len(every) > 2 else [every]:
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
