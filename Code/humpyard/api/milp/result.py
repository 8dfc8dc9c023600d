"""What solving a model returns, once a user may have changed its rules or its objective."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from humpyard.api.request import Request
from humpyard.api.result import Result
from humpyard.diagnosis.explanation import Explanation
from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.words import count
from humpyard.display import html_summary, html_table
from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.clash import Clash
from humpyard.engines.gurobi.engine import MilpAnswer
from humpyard.engines.gurobi.outcome import Outcome, side_question
from humpyard.results import Status
from humpyard.yard.activity import Violation
from humpyard.yard.checker import check
from humpyard.yard.plan import Proof
from humpyard.yard.yard import Yard

_MOST_LINES_SHOWN = 20
_NO_PLAN_ANYWAY = "The yard has no plan even without your constraints: hy.explain(yard) says why."


@dataclass(frozen=True, repr=False)
class ClashExplanation(Explanation):
    """Why the user's changes leave no plan.

    Attributes
    ----------
    constraints : tuple of str
        The user's constraints and bounds that clash.
    rules : tuple of str
        The yard's rules that they clash with.
    narrowed : bool
        Whether the clash was narrowed down to these. If not, these are all that the user added.
    """

    constraints: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()
    narrowed: bool = False

    def to_dict(self) -> dict[str, object]:
        """The fields, with lists for tuples."""
        lists = {"constraints": list(self.constraints), "rules": list(self.rules)}
        return super().to_dict() | lists | {"narrowed": self.narrowed}

    def __str__(self) -> str:
        blocks = [
            "\n  ".join([f"{heading}:", *_shortened(lines)])
            for heading, lines in self._lists().items()
        ]
        return "\n".join([self._headline(), *blocks, *self.notes])

    def _summary(self) -> str:
        return f"{self.status.value}: {count(len(self.constraints), 'constraint')} of yours"

    def _repr_html_(self) -> str:
        import pandas as pd

        with pd.option_context("display.max_colwidth", None):
            tables = [html_table(pd.DataFrame({h: lines})) for h, lines in self._lists().items()]
        notes = [html_table(pd.DataFrame(), note) for note in self.notes]
        return "".join([html_table(pd.DataFrame(), self._headline()), *tables, *notes])

    def _headline(self) -> str:
        if not self.narrowed:
            return "Your changes to the model leave no plan. Which of them clash was not found."
        if self.rules:
            return "Your constraints leave no plan."
        if len(self.constraints) == 1:
            return "Your constraints leave no plan: this one can never be met."
        return "Your constraints leave no plan: they contradict each other."

    def _lists(self) -> dict[str, tuple[str, ...]]:
        lists = {"Your constraints": self.constraints, "They clash with": self.rules}
        return {heading: lines for heading, lines in lists.items() if lines}


@dataclass(frozen=True, repr=False, kw_only=True)
class MilpResult(Result):
    """A result for the model as it stood: its status and bounds take the user's changes in.

    Attributes
    ----------
    violations : tuple of Violation
        The yard's rules that the plan breaks, if some were taken out of the model.
    values : mapping of str to float
        By name, the value of each variable, the user's own included.
    """

    violations: tuple[Violation, ...]
    values: Mapping[str, float] = field(compare=False)
    _solver: str = field(compare=False)
    _users_objective: Outcome | None = field(compare=False)
    _clash: Clash | None = field(compare=False)

    @property
    def engine(self) -> str:
        """The solver that ran: ``"gurobi"`` or ``"highs"``."""
        return self._solver

    @property
    def objective(self) -> float | None:
        """The value of the user's objective, if there is one, or else of the milestone's."""
        return _rounded(own.objective) if (own := self._users_objective) else super().objective

    @property
    def objective_bound(self) -> float | None:
        """No solution has a better ``objective``."""
        return _rounded(own.bound) if (own := self._users_objective) else self.bound

    @property
    def gap(self) -> float | None:
        """How far the bound is from the objective, as a share of the objective."""
        best, bound = self.objective, self.objective_bound
        if best is None or bound is None:
            return None
        return abs(best - bound) / (abs(best) or abs(bound) or 1)

    @cached_property
    def explanation(self) -> Explanation | None:
        """Why there is no plan: the user's constraints, or else the yard itself."""
        if (clash := self._clash) is None:
            return None
        if not clash.is_narrowed:
            of_yard = super().explanation
            is_unsettled = of_yard and of_yard.status == Status.UNKNOWN and not clash.constraints
            if of_yard and (of_yard.status == Status.INFEASIBLE or is_unsettled):
                return of_yard
        return ClashExplanation(
            self.status,
            self._request.milestone,
            notes=(_NO_PLAN_ANYWAY,) if clash.is_narrowed and self._yard_has_no_plan() else (),
            constraints=clash.constraints,
            rules=clash.rules,
            narrowed=clash.is_narrowed,
        )

    def _yard_has_no_plan(self) -> bool:
        """A clash may name the user's constraints although the rules also clash by themselves."""
        budget = side_question(Budget())
        return Feasibility(budget, self._request.rules).without_crews().refutes(self._yard)

    def to_dict(self) -> dict[str, object]:
        """The figures of any result, with the objective and the number of violations."""
        return super().to_dict() | {
            "objective": self.objective,
            "objective_bound": self.objective_bound,
            "violations": len(self.violations),
        }

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *_shortened(tuple(map(str, self.violations)))])

    def _summary(self) -> str:
        return super().__str__()

    def _findings(self) -> list[str]:
        parts = super()._findings()
        if self.status == Status.UNBOUNDED:
            parts = ["your objective can be made ever better, so bound its variables"]
        elif self._users_objective and self.plan:
            proof = "proved" if self.status == Status.OPTIMAL else "not proved"
            if self.status != Status.OPTIMAL and self.gap is not None:
                proof = f"bound {self.objective_bound:.10g}, gap {self.gap:.1%}"
            parts = [f"your objective is {self.objective:.10g} ({proof})"]
        if self.violations:
            broken = count(len(self.violations), "violation")
            parts.append(f"the plan solves your model, but has {broken} of the yard's rules")
        return parts

    def _repr_html_(self) -> str:
        hidden = ["figures", "missed", "violations"]
        if self._users_objective:
            hidden += ["peak", "shifts"]
        else:
            hidden += ["objective", "objective_bound"]
        more = self.explanation or (check(self.plan) if self.plan and self.violations else None)
        summary = html_summary(self.to_dict() | dict.fromkeys(hidden), self._summary())
        return summary + (more._repr_html_() if more else "")


def milp_result(
    yard: Yard,
    request: Request,
    solver: str,
    answer: MilpAnswer,
    values: Mapping[str, float],
    clash: Clash | None,
    budget: Budget,
    *,
    is_changed: bool,
) -> MilpResult:
    """Check the plan. Its files speak of the yard, so they get no proof from a changed model."""
    plan, bounds = answer.plan, (answer.peak_bound, answer.shifts_bound)
    violations = check(plan).violations if plan else ()
    if plan and (cap := request.max_peak) is not None and plan.peak > cap:
        violations += (Violation(6, f"the formation peak is {plan.peak}, over the cap of {cap}"),)
    if plan and not violations:
        status, proved = (Status.FEASIBLE, (None, None)) if is_changed else (answer.status, bounds)
        plan = replace(plan, proof=Proof(status.value, solver, *proved, request.max_peak))
    return MilpResult(
        answer.status,
        plan,
        *bounds,
        budget.elapsed,
        yard,
        request,
        tuple(budget.history),
        violations=violations,
        values=values,
        _solver=solver,
        _users_objective=answer.users_objective,
        _clash=clash,
    )


def _rounded(value: float | None) -> float | None:
    """Without the solver's rounding error, or a sign on 0."""
    return None if value is None else round(value, 6) + 0.0


def _shortened(lines: tuple[str, ...]) -> list[str]:
    hidden = len(lines) - _MOST_LINES_SHOWN
    return [*lines[:_MOST_LINES_SHOWN], *[f"and {hidden} more"] * (hidden > 0)]
