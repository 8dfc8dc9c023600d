"""Share out fixed periods between lanes, such as a day's tasks between its agents."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.solver import run_cpsat
from humpyard.yard.clock import Span

Lane = TypeVar("Lane", bound=Hashable)


def assign_lanes(
    spans: Mapping[int, Span],
    allowed: Mapping[int, Iterable[Lane]],
    preferred: Mapping[int, Lane],
    most_lanes: int,
    work: float,
) -> dict[int, Lane]:
    """Give each span a lane that is free then, its preferred one if it can. A way must exist."""
    model = CpModel()
    takes: dict[tuple[int, Lane], IntVar] = {}
    busy: dict[Lane, list[IntervalVar]] = defaultdict(list)
    is_used: dict[Lane, IntVar] = defaultdict(lambda: model.new_bool_var(""))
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
