"""What a user has added to a model, and which of it leaves no plan, against which rules."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import gurobipy as gp
from gurobipy import GRB

from humpyard.clock import show
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.build import YardModel
from humpyard.solvers.milp.engine import Planner, row_terms, users_limits
from humpyard.solvers.milp.highs import Subset, clashing
from humpyard.solvers.milp.outcome import side_question
from humpyard.solvers.milp.plain import Plain

_RULES = {
    "rule 1, tasks run in order and on time": "task_order after_arrival before_departure",
    "rule 2, a departure waits for its wagons": "wagons_first delivered_first",
    "rules 1 and 2, a task waits for those before it": "waits_for",
    "rules 1 to 5, a task has some possible start": "no_time_for",
    "the week repeats": "in_week",
    "rules 2 and 6, a train is not too long": "too_long",
    "rule 3, a machine does one task at a time": "machine_exclusion one_unit share_unit",
    "rules 3 to 5, a task starts on its steps and outside closures": (
        "on_grid one_opening before_closure after_closure start_time stays_started"
    ),
    "rule 6, the tracks suffice": (
        "tracks_suffice formation_tracks below_peak wagon_takes_track counts_entry counts_exit "
        "holds_track one_length holds_length length_suffices"
    ),
    "rule 10, a pull-back lies within its window": "after_window_opens before_window_closes",
    "rule 10, each row is delivered by its hump or by a later pull-back": (
        "needs_pull_back not_before_pull_back not_after_pull_back one_delivery humped_first "
        "straight_in delivers_something"
    ),
    "rule 10, a pull-back takes all that is on the mixing track": (
        "goes_without takes_everything rides_to_its_train count_rehumped"
    ),
    "rule 10, blocks come in order": "block_order",
    "rule 10, the mixing track suffices": "mixing_track_suffices",
    "the cap on the peak": "max_peak",
    "rule 7, every task has its agents": (
        "one_shift after_shift_begins before_shift_ends one_task_before one_task_after "
        "one_task_at_a_time count_agents count_shifts roster_size needs_agent workload "
        "rests_in_shift after_break before_break stays_rested holds_break over_sunday_midnight"
    ),
}
RULE_OF = {family: rule for rule, families in _RULES.items() for family in families.split()}
"""By the name of a family of constraints, the rule that it states."""
_SHOWN = 3
"""Constraints of a rule, or terms of a sum: enough to find them by, and few enough for a line."""


class Clash(NamedTuple):
    """In words. With no ``rules`` and not ``is_narrowed``, these are all that the user added."""

    constraints: tuple[str, ...]
    rules: tuple[str, ...] = ()
    is_narrowed: bool = False


class Edits:
    """Remembers a model as it was built, so as to tell a user's constraints from the rules."""

    def __init__(self, built: YardModel) -> None:
        self._built, self._model = built, built.model
        model = built.model
        self._rows = list(zip(model.getConstrs(), model.getAttr("RHS"), strict=True))
        self._bounds = {side: model.getAttr(side) for side in ("LB", "UB")}
        self._variables = model.getVars()

    def users_rows(self) -> list[gp.Constr]:
        """The linear constraints that were added, or given another right-hand side."""
        self._model.update()
        sides = self._model.getAttr("RHS")
        ours = {
            row.index for row, side in self._rows if row.index >= 0 and sides[row.index] == side
        }
        return [row for row in self._model.getConstrs() if row.index not in ours]

    def clash(self, planner: Planner, budget: Budget) -> Clash:
        """For a model that has no solution."""
        model = self._model
        users = Subset(
            [row.index for row in self.users_rows()],
            self._users_bounds("LB"),
            self._users_bounds("UB"),
            _other_constraints(model, only_iis=False),
        )
        if too_low := self._cap_too_low(users, planner, budget):
            return too_low
        if any(users):
            found = _clashing_subset(model, users, side_question(budget))
            theirs = Subset(
                sorted(set(found.rows) & set(users.rows)),
                sorted(set(found.lower) & set(users.lower)),
                sorted(set(found.upper) & set(users.upper)),
                found.others,
            )
            if any(theirs):
                return Clash(self._constraints(theirs), self._rules(found, theirs), True)
        return Clash(self._constraints(users))

    def _cap_too_low(self, users: Subset, planner: Planner, budget: Budget) -> Clash | None:
        """This clash can span a week, too much for an IIS, but the default engine soon sees it."""
        built = self._built
        rows = self._model.getConstrs()
        peak = self._built.peak
        if peak is None or not built.is_large(budget):
            return None
        caps = Subset(
            [r for r in users.rows if dict(row_terms(self._model, rows[r])).keys() == {peak.index}],
            upper=[column for column in users.upper if column == peak.index],
        )
        cap = users_limits(built, [rows[row] for row in caps.rows])[peak.index][1]
        if not any(caps) or not 0 <= cap < built.problem.peak_limit:
            return None
        capped = built.problem.capped(cap)
        if planner(capped, side_question(budget)).status != Status.INFEASIBLE:
            return None
        return Clash(self._constraints(caps), (_peak_text(f"over {cap}"),), True)

    def _users_bounds(self, side: str) -> list[int]:
        """Those that have moved, and those of the user's variables."""
        now = self._model.getAttr(side)
        pairs = zip(self._variables, self._bounds[side], strict=True)
        ours = {v.index for v, bound in pairs if v.index >= 0 and now[v.index] == bound}
        return [i for i, bound in enumerate(now) if i not in ours and abs(bound) < GRB.INFINITY]

    def _constraints(self, subset: Subset) -> tuple[str, ...]:
        rows, variables = self._model.getConstrs(), self._model.getVars()
        lower, upper = ([variables[i] for i in side] for side in (subset.lower, subset.upper))
        return (
            *(self._row_text(rows[index]) for index in subset.rows),
            *(f"{v.VarName} >= {v.LB:.10g}{self._legend([v])}" for v in lower),
            *(f"{v.VarName} <= {v.UB:.10g}{self._legend([v])}" for v in upper),
            *subset.others,
        )

    def _row_text(self, row: gp.Constr) -> str:
        sum_ = self._model.getRow(row)
        terms = [
            (f"{sum_.getCoeff(term):.10g} " if sum_.getCoeff(term) != 1 else "")
            + sum_.getVar(term).VarName
            for term in range(sum_.size())
        ]
        left = " + ".join(terms[:_SHOWN] + (["..."] if len(terms) > _SHOWN else [])) or "0"
        left = left.replace("+ -1 ", "- ").replace("+ -", "- ")
        legend = self._legend([sum_.getVar(term) for term in range(min(sum_.size(), _SHOWN))])
        return f"{row.ConstrName}: {left} {row.Sense.strip('=')}= {row.RHS:.10g}{legend}"

    def _rules(self, found: Subset, theirs: Subset) -> tuple[str, ...]:
        rows, variables = self._model.getConstrs(), self._model.getVars()
        names: defaultdict[str, list[str]] = defaultdict(list)
        for row in (rows[index] for index in found.rows if index not in theirs.rows):
            names[_rule(row)].append(row.ConstrName)
        lines = [
            f"{rule}: {', '.join(its[:_SHOWN])}"
            + (f" and {len(its) - _SHOWN} more" if len(its) > _SHOWN else "")
            for rule, its in sorted(names.items())
        ]
        for index in sorted(set(found.lower) - set(theirs.lower)):
            lines += self._bound_text(variables[index], is_lower=True)
        for index in sorted(set(found.upper) - set(theirs.upper)):
            lines += self._bound_text(variables[index], is_lower=False)
        return tuple(lines)

    def _bound_text(self, variable: gp.Var, is_lower: bool) -> list[str]:
        """The rule that a bound stands for, if it stands for one."""
        built, bound = self._built, variable.LB if is_lower else variable.UB
        for (train, task), start in built.start.items():
            if start.index == variable.index:
                when = f"{'before' if is_lower else 'after'} {show(round(bound) + built.origin)}"
                return [f"rules 1 to 5: {task.name} of {train} cannot start {when}"]
        if built.peak is not None and variable.index == built.peak.index:
            return [_peak_text(f"{'at least' if is_lower else 'at most'} {bound:g}")]
        return []

    def _legend(self, variables: Sequence[gp.Var]) -> str:
        """``plain`` only numbers its jobs, so say which these are."""
        if not isinstance(self._built.stated, Plain):
            return ""
        columns = {variable.index for variable in variables}
        return "".join(
            f"; {start.VarName} is {task.name} of {train}"
            for (train, task), start in self._built.start.items()
            if start.index in columns
        )


def _peak_text(limit: str) -> str:
    return f"rule 6: however the tasks are timed, the peak is {limit}"


def _rule(row: gp.Constr) -> str:
    return RULE_OF.get(row.ConstrName.partition("(")[0], "a renamed rule")


def _clashing_subset(model: gp.Model, users: Subset, budget: Budget) -> Subset:
    """Gurobi's IIS or, beyond its licence, what HiGHS narrows down; empty if time runs out."""
    limit = model.Params.TimeLimit
    model.Params.TimeLimit = budget.remaining
    try:
        with budget.stoppable(model.terminate):
            model.computeIIS()
        marked = (model.getAttr(name) for name in ("IISConstr", "IISLB", "IISUB"))
        rows, lower, upper = ([i for i, is_in in enumerate(flags) if is_in] for flags in marked)
        if model.IISMinimal:
            return Subset(rows, lower, upper, _other_constraints(model, only_iis=True))
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            rules = {row.index: _rule(row) for row in model.getConstrs()}
            ours = {row: rules[row] for row in rules.keys() - set(users.rows)}
            return clashing(model, users, ours, budget)
    finally:
        model.Params.TimeLimit = limit
    return Subset()


def _other_constraints(model: gp.Model, only_iis: bool) -> list[str]:
    quadratic = [(row.QCName, only_iis and row.IISQConstr) for row in model.getQConstrs()]
    general = [(row.GenConstrName, only_iis and row.IISGenConstr) for row in model.getGenConstrs()]
    ordered = [("", only_iis and row.IISSOS) for row in model.getSOSs()]
    kinds = {"quadratic constraint": quadratic, "general constraint": general, "SOS": ordered}
    return [
        f"{name or f'number {rank}'} ({kind})"
        for kind, rows in kinds.items()
        for rank, (name, is_in) in enumerate(rows)
        if is_in or not only_iis
    ]
