"""What is asked of an engine, and handing it over."""

from dataclasses import dataclass

from humpyard.errors import InputError, suggestion
from humpyard.model.problem import Answer, Problem
from humpyard.model.shortage import find_shortages
from humpyard.model.windows import find_windows
from humpyard.solving.search import Search, Status
from humpyard.yard.checker import require_known_rules
from humpyard.yard.yard import Yard

ENGINES = ("cpsat", "gurobi")
FORMULATIONS = ("indexed", "bigm")


@dataclass(frozen=True)
class Request:
    milestone: int = 2
    grid: int = 1
    max_peak: int | None = None
    engine: str = "cpsat"
    formulation: str = "indexed"
    effort: float | None = None
    any_plan: bool = False
    """Stop at the first plan, when the question is only whether there is one."""

    def __post_init__(self) -> None:
        require_known_rules(self.milestone, self.grid)
        for word, known in ((self.engine, ENGINES), (self.formulation, FORMULATIONS)):
            if word not in known:
                raise InputError(f"{word!r} is not {' or '.join(known)}{suggestion(word, known)}")
        if self.max_peak is not None and self.milestone == 1:
            raise InputError("milestone 1 does not count tracks, so it cannot cap the peak")
        if self.max_peak is not None and not (
            isinstance(self.max_peak, int) and self.max_peak >= 0
        ):
            raise InputError(f"the cap on the peak must be a count of tracks, not {self.max_peak}")
        if self.effort is not None and not 0 < self.effort < float("inf"):
            raise InputError(f"the effort must be more than 0, not {self.effort}")
        if self.effort is not None and (self.milestone, self.engine) != (3, "cpsat"):
            raise InputError("an effort applies only to milestone 3 on the cpsat engine")


def require_rosters(yard: Yard) -> None:
    if not yard.rosters:
        raise InputError(
            "milestone 3 plans the crews, but this yard has no rosters: add the sheet "
            "'Roulements agents', or ask for milestone 2"
        )


def run_engine(yard: Yard, request: Request, search: Search) -> Answer:
    """Solve within a search that is already running. The plan is not checked yet."""
    problem = Problem(yard, request.milestone, request.grid)
    windows = find_windows(problem)
    if windows.impossible or (problem.pools and next(find_shortages(problem, windows), None)):
        return Answer(Status.INFEASIBLE)
    if request.engine == "gurobi":
        from humpyard.model.gurobi import engine as gurobi

        return gurobi.solve(
            problem, windows, search, formulation=request.formulation, max_peak=request.max_peak
        )
    from humpyard.model.cpsat import engine as cpsat

    return cpsat.solve(
        problem,
        windows,
        search,
        max_peak=request.max_peak,
        effort=request.effort,
        any_plan=request.any_plan,
    )
