"""Searches with other tuning values than the defaults, to reach paths that small yards do not."""

from dataclasses import replace

from humpyard.api.request import Request
from humpyard.api.result import conclude
from humpyard.solvers.budget import Budget
from humpyard.tuning import Tuning


def tuned_budget(effort=None, workers=None, **groups):
    """``peak={"step": 120}`` changes that one value."""
    changed = {name: replace(getattr(Tuning(), name), **values) for name, values in groups.items()}
    return Budget(workers=workers, effort=effort, tuning=Tuning(**changed))


def solve_within(budget, yard, milestone=2):
    request = Request(milestone)
    return conclude(yard, request, request.run(yard, budget), budget)


def spent_budget():
    budget = Budget()
    budget.interrupt()
    return budget
