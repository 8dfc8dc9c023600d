"""What every verb's result has in common."""

from abc import ABC, abstractmethod
from enum import StrEnum

from humpyard.display import html_summary


class Status(StrEnum):
    """How a search ended. Each member equals its name in lower case.

    Attributes
    ----------
    OPTIMAL
        There is a solution, and it is proved that none is better.
    FEASIBLE
        There is a solution, but a better one may exist.
    INFEASIBLE
        It is proved that there is no solution.
    UNKNOWN
        The search stopped with neither a solution nor that proof.
    UNBOUNDED
        An objective of the user's own, in a model from ``build_milp``, can be made ever better.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"
    UNBOUNDED = "unbounded"


def status_of(found: bool, proved: bool) -> Status:
    if found:
        return Status.OPTIMAL if proved else Status.FEASIBLE
    return Status.INFEASIBLE if proved else Status.UNKNOWN


class BaseResult(ABC):
    """A status and figures, which show as a line of text, as JSON and as a table in Jupyter."""

    status: Status

    @abstractmethod
    def to_dict(self) -> dict[str, object]:
        """The figures, as the command's ``--json`` prints them."""

    def _summary(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._summary()}>"

    def _repr_html_(self) -> str:
        figures = {
            name: "; ".join(value) or None if isinstance(value, list) else value
            for name, value in self.to_dict().items()
        }
        return html_summary(figures, type(self).__name__)


def relative_gap(best: float | None, bound: float | None) -> float | None:
    """The share of an objective that a better solution could at most save."""
    if best is None or bound is None:
        return None
    return (best - bound) / best if best else 0.0
