"""Solve a group of trains of the zone model on CP-SAT."""

from functools import partial

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.solver import run_cpsat
from humpyard.line.engines.zone_conflicts import add_conflicts
from humpyard.line.engines.zone_model import ZoneModel
from humpyard.line.zones.checker import total_delay
from humpyard.line.zones.steps import Rules, Times, Traffic
from humpyard.line.zones.windows import Floors
from humpyard.results import Status

_MOST_TRAINS_ON_ONE_WORKER = 8
_SEARCHES = ["no_lp", "objective_lb_search_no_lp", "quick_restart_no_lp", "max_lp"]


def improve(
    traffic: Traffic,
    rules: Rules,
    floors: Floors,
    best: Times | None,
    budget: Budget,
    seconds: float,
) -> tuple[Status, Times | None, int]:
    """One call of CP-SAT: its status, the better of its plan and ``best``, and a bound."""
    cost, floor = partial(total_delay, traffic, rules), sum(floors.values())
    runs = ZoneModel(traffic, rules, floors, cost(best) if best else None)
    if not add_conflicts(runs, budget):
        return Status.UNKNOWN, best, floor
    if best:
        runs.hint(best, budget)
    outcome = run_cpsat(
        runs.model,
        budget,
        workers=1 if len(traffic.routes) <= _MOST_TRAINS_ON_ONE_WORKER else None,
        seconds=seconds,
        # Linear relaxations of these disjunctions, and probing, cost more than they prune.
        linearization_level=0,
        cp_model_probing_level=0,
        use_sat_inprocessing=False,
        # A group's proof matters more than local search, so every worker may run a full search.
        subsolvers=_SEARCHES,
        num_full_subsolvers=min(budget.workers, len(_SEARCHES)),
    )
    if outcome.status == Status.INFEASIBLE and best:
        raise RuntimeError("the model rejects a valid plan, which is a bug")
    if not outcome.found:
        return outcome.status, best, floor
    best = min(filter(None, (runs.times(outcome.solver), best)), key=cost)
    return outcome.status, best, max(floor, round(outcome.solver.best_objective_bound))
