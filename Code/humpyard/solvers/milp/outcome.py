"""What is asked of a solver of MILPs, and what it gives back."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import gurobipy as gp

from humpyard.clock import HOUR, to_datetime
from humpyard.results import Status
from humpyard.scheduling.problem import Problem
from humpyard.solvers.budget import Budget
from humpyard.translate.to_problem import work_of

TOLERANCE = 1e-4
"""Two values of an objective count as one if they differ by less: solvers round by 1e-6."""
_DEFAULT_ABSOLUTE_GAP = 1e-10

Start = Mapping[int, float]
"""Values for some of the variables, by index, from which the solver completes a first solution."""


@dataclass(frozen=True)
class MilpTuning:
    """The help that a solver of MILPs is given."""

    large_model: int = 2000
    """Variables or constraints. Up to so many, solving takes less time than finding a start."""
    side_share: float = 0.5
    """Of a time limit, the most for finding a start, for completing it, or for naming a clash."""
    side_seconds: float = 30.0
    """And the most seconds for each: about ten times what a week's start takes."""
    trial_seconds: float = 2.0
    """For HiGHS to show that some rows clash. Presolve mostly does; a solution takes far longer."""
    freed_minutes: int = 12 * HOUR
    """A start leaves out the jobs this near to one whose constraint it breaks: a train's stay."""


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
    part = budget.part(budget.tuning(MilpTuning).side_share)
    part.time_limit = min(part.time_limit, part.elapsed + budget.tuning(MilpTuning).side_seconds)
    return part


# Names that .lp and .mps files accept, and that stay distinct whatever the trains are called.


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
            f"{self.train[train]},{work_of(problem.jobs[job]).task.machine or f'task{rank}'}"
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


def _distinct[Index: Hashable](names: Mapping[Index, str]) -> dict[Index, str]:
    """Repeats are numbered after a dot, which no plain name holds."""
    seen: Counter[str] = Counter()
    distinct = {}
    for key, name in names.items():
        seen[name] += 1
        distinct[key] = name if seen[name] == 1 else f"{name}.{seen[name]}"
    return distinct
