"""What a solve returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from humpyard.display import html_summary
from humpyard.model.problem import Answer
from humpyard.planning.request import Request
from humpyard.solving.search import Search, Status, Step
from humpyard.yard.checker import checked
from humpyard.yard.plan import Plan, Proof
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd

    from humpyard.planning.explain import Explanation


@dataclass(frozen=True, repr=False)
class Result:
    """The status speaks of the milestone's objective: the peak at 2, the shifts at 3.

    Figures are counted from the plan, and are None where there is none or they were not asked.
    """

    status: Status
    plan: Plan | None
    peak_bound: int | None
    shifts_bound: int | None
    seconds: float
    _yard: Yard = field(compare=False)
    _request: Request = field(compare=False)
    _steps: tuple[Step, ...] = field(compare=False)

    @property
    def peak(self) -> int | None:
        return self.plan.peak if self.plan and self._request.milestone >= 2 else None

    @property
    def shifts(self) -> int | None:
        return self.plan.shifts if self.plan else None

    @property
    def bound(self) -> int | None:
        """The proved lower bound on the milestone's objective."""
        return self.shifts_bound if self._request.milestone == 3 else self.peak_bound

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better plan could at most save."""
        best = self.shifts if self._request.milestone == 3 else self.peak
        if best is None or self.bound is None:
            return None
        return (best - self.bound) / best if best else 0.0

    @property
    def history(self) -> "pd.DataFrame":
        """The search: a row each time the best value or the bound moved."""
        import pandas as pd

        frame = pd.DataFrame(list(self._steps), columns=list(Step._fields))
        return frame.astype({"seconds": float, "best": float, "bound": float})

    @cached_property
    def explanation(self) -> "Explanation | None":
        """Why there is no plan and what to change, worked out on first use; else None."""
        from humpyard.planning.explain import explain

        if self.status != Status.INFEASIBLE:
            return None
        asked = self._request
        return explain(self._yard, asked.milestone, grid=asked.grid, max_peak=asked.max_peak)

    def to_dict(self) -> dict[str, object]:
        """The figures, as ``solve --json`` prints them."""
        return {
            "status": self.status.value,
            "milestone": self._request.milestone,
            "engine": self._request.engine,
            "peak": self.peak,
            "peak_bound": self.peak_bound,
            "shifts": self.shifts,
            "shifts_bound": self.shifts_bound,
            "gap": None if self.gap is None else round(self.gap, 4),
            "missed": len(self.plan.missed) if self.plan else None,
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        parts = []
        if self.shifts is not None:
            parts.append(f"{self.shifts} shifts{_at_least(self.shifts, self.shifts_bound)}")
        if self.peak is not None:
            parts.append(f"formation peak {self.peak}{_at_least(self.peak, self.peak_bound)}")
        if self.plan and self.plan.missed:
            parts.append(f"wagons left behind: {len(self.plan.missed)}")
        if self.status == Status.UNKNOWN:
            parts.append("stopped before finding a plan or proving that there is none")
        plain = "a valid plan" if self.plan else "there is no plan"
        return f"{self.status.value}: {', '.join(parts) or plain} ({self.seconds:.1f} s)"

    def __repr__(self) -> str:
        return f"<Result {self}>"

    def _repr_html_(self) -> str:
        reasons = self.explanation._repr_html_() if self.explanation else ""
        figures = self.to_dict()
        return html_summary({**figures, "missed": figures["missed"] or None}, "Result") + reasons


def conclude(yard: Yard, request: Request, answer: Answer, search: Search) -> Result:
    """Check an engine's plan and attach what was proved about it."""
    plan = answer.plan
    if plan is not None:
        bounds = answer.peak_bound, answer.shifts_bound
        proof = Proof(answer.status.value, request.engine, *bounds, request.max_peak)
        plan = checked(replace(plan, proof=proof))
        if request.max_peak is not None and plan.peak > request.max_peak:
            raise RuntimeError("humpyard exceeded the cap on the peak; please report this bug")
    return Result(
        answer.status,
        plan,
        answer.peak_bound,
        answer.shifts_bound,
        search.elapsed,
        yard,
        request,
        tuple(search.history),
    )


def _at_least(best: int, bound: int | None) -> str:
    if bound is None:
        return ""
    if bound >= best:
        return " (proved)"
    return f" (at least {bound}, gap {(best - bound) / best:.1%})"
