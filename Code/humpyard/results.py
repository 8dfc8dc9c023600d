"""What every verb's result has in common, and how it shows in Jupyter."""

from abc import ABC, abstractmethod
from enum import StrEnum
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


# How results show in Jupyter.


MOST_ROWS_SHOWN = 60
MOST_ROWS_PREVIEWED = 16
"""For a long list of times, which a chart shows better."""


def html_table(frame: "pd.DataFrame", caption: str = "", *, rows: int = MOST_ROWS_SHOWN) -> str:
    """A frame as HTML in which users' text is neither markup nor mathematics."""
    heading = f"<p><b>{escape(caption)}</b></p>" if caption else ""
    filled = frame.astype(object).where(frame.notna(), "")
    is_cut = len(frame) > rows
    table = (
        "" if frame.empty else filled.to_html(index=False, max_rows=rows, show_dimensions=is_cut)
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table}</div>'


def html_summary(figures: dict[str, object], caption: str = "") -> str:
    """Named figures as a one-row table; those that are None are left out."""
    import pandas as pd

    known = {name: value for name, value in figures.items() if value is not None}
    return html_table(pd.DataFrame([known]), caption)


# What every verb's result has in common.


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
