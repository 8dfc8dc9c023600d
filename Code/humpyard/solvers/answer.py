"""What an engine or a search returns for a yard."""

from dataclasses import dataclass

from humpyard.results import Status
from humpyard.yard.plan import Plan


@dataclass(frozen=True)
class Answer:
    """The plan is not checked yet. The bounds hold for the whole problem."""

    status: Status
    plan: Plan | None = None
    peak_bound: int | None = None
    shifts_bound: int | None = None
    none_as_booked: bool = False
    """Whether it is proved that there is no plan unless wagons miss their trains."""
