"""Plain CP-SAT on a DISPLIB problem: the whole of it, with default settings and no first plan.

The model is the package's own, with a literal for each choice of route and for every two operations
that share a resource.
"""

import sys

from humpyard.line.dispatching.core.compiled import events_of, schedule_of
from humpyard.line.dispatching.core.tables import tabulate
from humpyard.line.dispatching.model import DispatchModel, TrainGroup
from humpyard.solvers.cpsat.solver import run_cpsat
from humpyard.solvers.kernels import by_reference

MOST_CONFLICTS = 1_000_000
"""A larger model needs many gigabytes, and minutes to build."""


def solve(problem, budget):
    """The best events found, or None, and the seconds at which the first came."""
    tables, everyone = tabulate(problem), tuple(range(len(problem.trains)))
    whole = TrainGroup(by_reference(tables), problem.horizon, {everyone: 0}, None)
    if not whole.find_conflicts(MOST_CONFLICTS):
        print(f"not built: the model has over {MOST_CONFLICTS:,} conflicts", file=sys.stderr)
        return None, None
    model, found, rings = DispatchModel(whole), [], []
    if any(budget.over for _ in model.build()):
        return None, None
    model.model.minimize(model.cost)

    def keep(solution):
        starts, ring = model.read(solution)
        if starts:
            found.append((solution.objective_value, budget.elapsed, starts))
        else:
            rings.append(ring)

    while not budget.over:
        outcome = run_cpsat(model.model, budget, on_solution=keep)
        if not outcome.found or model.read(outcome.solver)[0]:
            break
        while rings:
            model.forbid(rings.pop())
    if not found:
        return None, None
    _, _, best = min(found, key=lambda solution: solution[:2])
    return events_of(tables, schedule_of(tables, best)), found[0][1]
