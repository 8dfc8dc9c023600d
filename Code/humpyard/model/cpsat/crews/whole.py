"""The whole problem as one CP-SAT model: what proves small yards, or that there is no plan."""

import math

from humpyard.model.cpsat.crews.budget import Budget
from humpyard.model.cpsat.crews.model import CrewModel
from humpyard.model.cpsat.schedule import LEAN
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.solving.cpsat import Outcome
from humpyard.solving.search import Status


def fewer_shifts(
    slicer: Slicer, peak: int, bound: int, best: int | None, budget: Budget, work: float
) -> tuple[Staffing | None, float]:
    """A plan with fewer shifts than ``best``, if found, and a bound: infinite if there is none."""
    model = _whole_model(slicer)
    model.add_rules(peak)
    model.model.add(model.shifts >= bound)
    if best is not None:
        model.model.add(model.shifts < best)
    model.model.minimize(model.shifts)
    outcome = budget.solve_cpsat(model.model, work, **LEAN)
    if outcome.status == Status.INFEASIBLE:
        return None, math.inf if best is None else best
    return _read(model, outcome), outcome.solver.best_objective_bound if outcome.found else bound


def lower_peak(
    slicer: Slicer, shifts: int, peaks: range, budget: Budget, work: float
) -> tuple[Staffing | None, bool]:
    """A plan with no more shifts and a peak in that range, if found; and whether none is lower."""
    model = _whole_model(slicer)
    peak = model.model.new_int_var(peaks[0], peaks[-1], "")
    model.add_rules(peak)
    model.model.add(model.shifts <= shifts)
    model.model.minimize(peak)
    outcome = budget.solve_cpsat(model.model, work, **LEAN)
    return _read(model, outcome), outcome.status in (Status.OPTIMAL, Status.INFEASIBLE)


def _whole_model(slicer: Slicer) -> CrewModel:
    model = CrewModel(slicer.whole(), Staffing(slicer.problem, {}, {}))
    model.rosters_within_limits()
    return model


def _read(model: CrewModel, outcome: Outcome) -> Staffing | None:
    if not outcome.found:
        return None
    return Staffing(model.problem, model.read(outcome.solver), model.read_pools(outcome.solver))
