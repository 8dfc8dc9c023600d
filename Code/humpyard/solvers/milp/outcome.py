"""What is asked of a solver of MILPs, and what it gives back."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

import gurobipy as gp

from humpyard.clock import to_datetime
from humpyard.results import Status
from humpyard.scheduling.problem import Problem
from humpyard.solvers.budget import Budget

TOLERANCE = 1e-4
"""Two values of an objective count as one if they differ by less: solvers round by 1e-6."""
_DEFAULT_ABSOLUTE_GAP = 1e-10

Start = Mapping[int, float]
"""Values for some of the variables, by index, from which the solver completes a first solution."""


class MilpRun(NamedTuple):
    """``optimal`` means that no gap is left. ``values`` has one for each variable, or none."""

    status: Status
    values: Sequence[float] = ()
    objective: float | None = None
    bound: float | None = None


class Solver(Protocol):
    def require_able(self, model: gp.Model) -> None:
        """Raise ``SolverError`` if it is plain that this model cannot be solved."""

    def run(self, model: gp.Model, budget: Budget, name: str, start: Start) -> MilpRun:
        """Optimise the objective of that name. ``unbounded`` may also mean infeasible."""


def allows_gap(model: gp.Model) -> bool:
    """Whether the user lets a solver stop short of a proof."""
    return bool(model.Params.MIPGap > 0 or model.Params.MIPGapAbs > _DEFAULT_ABSOLUTE_GAP)


def meets(objective: float, bound: float | None) -> bool:
    """Whether a bound proves a value. A small objective is held to a finer tolerance."""
    if bound is None:
        return False
    scale = min(1, max(abs(objective), abs(bound)))
    return abs(objective - bound) <= max(TOLERANCE * scale, _DEFAULT_ABSOLUTE_GAP)


def side_question(budget: Budget) -> Budget:
    """The part of a budget for finding a start, completing it, or naming a clash."""
    part = budget.part(budget.tuning.milp.side_share)
    part.time_limit = min(part.time_limit, part.elapsed + budget.tuning.milp.side_seconds)
    return part


# Names that .lp and .mps files accept, and that stay distinct whatever the trains are called.


Key = TypeVar("Key", bound=Hashable)
_LONGEST = 24


class VariableNames:
    """``A50001_20270301`` is an arrival, ``A50001_20270301,task1`` a job with no machine."""

    def __init__(self, problem: Problem) -> None:
        self.train = _distinct(
            {
                train: f"{train.direction[0]}{_plain(train.number)}_{train.day:%Y%m%d}"
                for train in problem.chain
            }
        )
        self.resource = _distinct({unit: _plain(unit.name) for unit in problem.resources})
        self.roster = _distinct({pool.roster: _plain(pool.roster) for pool in problem.pools})
        self.job = [
            f"{self.train[train]},{problem.jobs[job].task.machine or f'task{rank}'}"
            for train, chain in problem.chain.items()
            for rank, job in enumerate(chain, 1)
        ]
        self.pool = _distinct(
            {
                index: f"{self.roster[pool.roster]}_{to_datetime(pool.start):%Y%m%d_%H%M}"
                for index, pool in enumerate(problem.pools)
            }
        )


def _plain(text: str) -> str:
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"\W", "_", unaccented)[:_LONGEST]


def _distinct(names: Mapping[Key, str]) -> dict[Key, str]:
    """Repeats are numbered after a dot, which no plain name holds."""
    seen: Counter[str] = Counter()
    distinct = {}
    for key, name in names.items():
        seen[name] += 1
        distinct[key] = name if seen[name] == 1 else f"{name}.{seen[name]}"
    return distinct
