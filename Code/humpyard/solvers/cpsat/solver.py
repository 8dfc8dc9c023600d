"""Run a CP-SAT model within a budget."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr

from humpyard.clock import Span
from humpyard.results import Status
from humpyard.solvers.budget import Budget

LEAN: dict[str, Any] = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
    "symmetry_level": 0,
    "use_disjunctive_constraint_in_cumulative": False,
    "max_size_to_create_precedence_literals_in_disjunctive": 0,
}
"""Parameters for small models, where presolve and the LP cost more than the search they save."""

FROM_BELOW: dict[str, Any] = {
    "optimize_with_core": True,
    "max_sat_stratification": cp_model.SatParameters.STRATIFICATION_NONE,
    "core_minimization_level": 1,
    "cover_optimization": False,
    "use_sat_inprocessing": False,
}
"""Parameters that assume every cost is 0, and give way core by core.

In a crowded yard it is far harder to find a schedule than a core, so none is sought on the way.
"""

OnSolution = Callable[[cp_model.CpSolverSolutionCallback], None]

_STATUSES = {
    cp_model.OPTIMAL: Status.OPTIMAL,
    cp_model.FEASIBLE: Status.FEASIBLE,
    cp_model.INFEASIBLE: Status.INFEASIBLE,
    cp_model.UNKNOWN: Status.UNKNOWN,
}


class LightModel(cp_model.CpModel):
    """A model without the old CamelCase names, which OR-Tools 9.15 binds anew for each one.

    That takes a millisecond, and makes a cycle that keeps the model until the next collection.
    """

    def _add_pre_pep8_methods(self) -> None:
        pass


@dataclass(frozen=True)
class CpSatRun:
    status: Status
    solver: cp_model.CpSolver

    @property
    def found(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)


def run_cpsat(
    model: cp_model.CpModel,
    budget: Budget,
    *,
    workers: int | None = None,
    work: float | None = None,
    seconds: float | None = None,
    on_solution: OnSolution | None = None,
    **parameters: object,
) -> CpSatRun:
    """Solve until the time is over, or ``work`` deterministic seconds or ``seconds`` are spent.

    Only one worker, or ``interleave_search=True``, repeats exactly.
    """
    solver = cp_model.CpSolver()
    settings = solver.parameters
    # CP-SAT's own handler would replace Python's, and the next Ctrl-C would kill the process.
    settings.catch_sigint_signal = False
    settings.random_seed = budget.seed
    settings.num_workers = workers or budget.workers
    settings.max_time_in_seconds = min(budget.remaining, inf if seconds is None else seconds)
    if work is not None:
        settings.max_deterministic_time = work
    for name, value in parameters.items():
        if isinstance(value, list):
            getattr(settings, name).extend(value)
        else:
            setattr(settings, name, value)
    if settings.num_workers > 1:
        # Without presolve, the local searches of OR-Tools 9.15 crash on constant constraints.
        settings.cp_model_presolve = True
    with budget.stoppable(solver.stop_search):
        status = solver.solve(model, _Listener(on_solution) if on_solution else None)
    prices, size = budget.prices, len(model.proto.variables)
    work_done = solver.deterministic_time * max(1, size / prices.large_model)
    budget.charge(prices.per_work * work_done + prices.per_variable * size)
    if status not in _STATUSES:
        raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
    return CpSatRun(_STATUSES[status], solver)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: OnSolution) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(self)


# Share out fixed periods between lanes, such as a day's tasks between its agents.


def assign_lanes[LaneKey: Hashable](
    spans: Mapping[int, Span],
    allowed: Mapping[int, Iterable[LaneKey]],
    preferred: Mapping[int, LaneKey],
    most_lanes: int,
    work: float,
) -> dict[int, LaneKey]:
    """Give each span a lane that is free then, its preferred one if it can. A way must exist."""
    model = CpModel()
    takes: dict[tuple[int, LaneKey], IntVar] = {}
    busy: dict[LaneKey, list[IntervalVar]] = defaultdict(list)
    is_used: dict[LaneKey, IntVar] = defaultdict(lambda: model.new_bool_var(""))
    for key, (start, end) in spans.items():
        for lane in allowed[key]:
            taken = takes[key, lane] = model.new_bool_var("")
            interval = model.new_optional_fixed_size_interval_var(start, end - start, taken, "")
            busy[lane].append(interval)
            model.add_implication(taken, is_used[lane])
        model.add_exactly_one(takes[key, lane] for lane in allowed[key])
    for intervals in busy.values():
        model.add_no_overlap(intervals)
    model.add(LinearExpr.sum(list(is_used.values())) <= most_lanes)
    model.maximize(LinearExpr.sum([takes[pair] for pair in preferred.items() if pair in takes]))
    # This has a budget of its own: a plan found just before the time limit still needs its lanes.
    outcome = run_cpsat(model, Budget(), workers=1, work=work, linearization_level=2)
    if not outcome.found:
        outcome = run_cpsat(model, Budget(), workers=1, stop_after_first_solution=True)
    return {key: lane for (key, lane), taken in takes.items() if outcome.solver.value(taken)}
