"""Searches with other tuning values than the defaults, to reach paths that small yards do not."""

from humpyard.api.request import Request
from humpyard.api.solve import plan_yard
from humpyard.planning.crews import CrewTuning
from humpyard.planning.peak import PeakTuning
from humpyard.planning.polish import PolishTuning
from humpyard.planning.replan.widening import ReplanTuning
from humpyard.solvers.bounds.relaxation import ShiftBoundTuning
from humpyard.solvers.budget import Budget

GROUPS = {
    "peak": PeakTuning,
    "crews": CrewTuning,
    "shift_bound": ShiftBoundTuning,
    "polish": PolishTuning,
    "replan": ReplanTuning,
}


def tuned_budget(effort=None, workers=None, **groups):
    """``peak={"step": 120}`` changes that one value."""
    tuning = [GROUPS[name](**values) for name, values in groups.items()]
    return Budget(workers=workers, effort=effort, tuning=tuning)


def solve_within(budget, yard, milestone=2):
    return plan_yard(yard, Request(milestone), budget)


def spent_budget():
    budget = Budget()
    budget.interrupt()
    return budget
