"""What the line's models share: their results, their clock, and checks of their arguments."""

import os
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from humpyard.errors import InputError
from humpyard.io.files import FilePath
from humpyard.results import (
    MOST_ROWS_PREVIEWED,
    BaseResult,
    Status,
    html_summary,
    html_table,
    relative_gap,
)
from humpyard.solvers.budget import Budget

if TYPE_CHECKING:
    import pandas as pd


DEFAULT_TIME_LIMIT = 60.0
OVERTIME = 1.0
"""Seconds past the limit that may go to turning what is known into a solution."""


class OutOfTimeError(Exception):
    """The search was over before a model was complete."""


def watch_clock(budget: Budget) -> None:
    if budget.over:
        raise OutOfTimeError


@dataclass(frozen=True, kw_only=True, repr=False)
class LineResult(BaseResult):
    """What every result of the line has.

    Attributes
    ----------
    status : Status
        ``optimal`` and ``infeasible`` are proved; ``unknown`` means stopped with no solution.
    bound : float or None
        Proved: no solution has a lower objective.
    seconds : float
        How long the search took.
    engine : str
        What searched: ``"cpsat"``, ``"gurobi"``, ``"cadical"`` or ``"annealing+cpsat"``.
    source : pathlib.Path or None
        The file that was read, which no output may replace.
    """

    status: Status
    bound: float | None = None
    seconds: float = 0.0
    engine: str = ""
    source: Path | None = None

    @property
    def found(self) -> bool:
        """Whether there is a solution."""
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    @property
    @abstractmethod
    def objective(self) -> float | None:
        """Counted from the solution, not read from a solver."""

    @property
    @abstractmethod
    def table(self) -> "pd.DataFrame":
        """The solution; it has no rows if none was found."""

    @abstractmethod
    def _violations(self) -> list[str]: ...

    def check(self) -> list[str]:
        """Every rule that the solution breaks, by a checker that shares no logic with a model."""
        self.require_solution("check")
        return self._violations()

    @property
    def gap(self) -> float | None:
        """The share of the objective that is not proved necessary."""
        return relative_gap(self.objective, self.bound)

    @property
    def figures(self) -> dict[str, object]:
        """The keys and values that ``--json`` prints for every result of this kind."""
        return {
            "status": self.status.value,
            "objective": self.objective,
            "bound": self.bound,
            "gap": None if self.gap is None else round(self.gap, 4),
            **self._own_figures(),
            "engine": self.engine,
            "seconds": round(self.seconds, 2),
        }

    def to_dict(self) -> dict[str, object]:
        """The same as ``figures``, under the name that the yard's results use."""
        return self.figures

    def _own_figures(self) -> dict[str, object]:
        return {}

    def require_solution(self, purpose: str) -> None:
        """Raise InputError if there is no solution for ``purpose``, a verb such as "draw"."""
        if not self.found:
            raise InputError(f"there is no solution to {purpose}: the status is {self.status}")

    def _checked(self) -> Self:
        if self.found and (violations := self.check()):
            raise RuntimeError(f"the solution breaks the rules, which is a bug: {violations[:5]}")
        return self

    def _summary(self) -> str:
        known = (f"{name} {value}" for name, value in self.figures.items() if value is not None)
        return "; ".join(known)

    def _repr_html_(self) -> str:
        summary = html_summary(self.figures, type(self).__name__)
        return summary + html_table(self.table, rows=MOST_ROWS_PREVIEWED)


# Plain errors for arguments of the wrong kind.


def given_or_read[T](given: object, kind: type[T], read: Callable[[FilePath], T]) -> T:
    """The object itself, or what ``read`` makes of the file that it names."""
    if isinstance(given, str | os.PathLike):
        return read(given)
    if not isinstance(given, kind):
        raise InputError(f"expected a {kind.__name__} or a path, not {type(given).__name__}")
    return given


def tuple_of[T](given: object, kind: type[T], reader: str) -> tuple[T, ...]:
    items = tuple(given) if isinstance(given, Iterable) else None
    if items is None or not all(isinstance(item, kind) for item in items):
        raise InputError(f"expected a list of {kind.__name__}; {reader} reads a file")
    return items


def require_result(given: object, kind: type, made_by: str) -> None:
    if not isinstance(given, kind):
        raise InputError(f"expected the result of {made_by}, not {type(given).__name__}")
