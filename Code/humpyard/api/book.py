"""Book wagons onto trains by their destination."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from humpyard.api.request import Request
from humpyard.planning.booking import BookingOptions, BookingSearch
from humpyard.results import BaseResult, Status, html_table, relative_gap
from humpyard.solvers.budget import Budget, Progress, history_frame
from humpyard.translate.plans import to_plan
from humpyard.yard.checker import checked
from humpyard.yard.plan import Plan, as_yard
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd

SECONDS = 60.0
_COLUMNS = {
    "wagon": "string",
    "count": "Int64",
    "destination": "string",
    "arrival": "string",
    "departure": "string",
    "dwell": "Int64",
}


@dataclass(frozen=True, repr=False)
class Booking(BaseResult):
    """What ``book`` found. The yard, the plan and the figures are None where it found nothing.

    Attributes
    ----------
    status : Status
        ``optimal`` if no booking leaves fewer wagons behind, nor as few with less dwell.
        ``infeasible`` if the yard has no plan, however its wagons are booked.
    yard : Yard or None
        The yard with the departures filled in.
    plan : Plan or None
        A milestone 2 plan for that yard, which has passed the checker. It is the first that was
        found: ``solve`` the yard for the least peak.
    left_behind : int or None
        The wagons that have a destination and still no departure.
    dwell : int or None
        The minutes from arrival to departure, summed over all the wagons that leave.
    dwell_bound : int or None
        No booking that leaves as few behind has less dwell.
    reasons : tuple of str
        Why each row is left behind.
    seconds : float
        How long the search took.
    """

    status: Status
    yard: Yard | None = None
    plan: Plan | None = None
    left_behind: int | None = None
    dwell: int | None = None
    dwell_bound: int | None = None
    reasons: tuple[str, ...] = ()
    seconds: float = 0.0
    _rows: tuple[tuple[object, ...], ...] = field(default=(), compare=False)
    _fewest_left: int = field(default=0, compare=False)
    _steps: tuple[Progress, ...] = field(default=(), compare=False)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each row that was to be booked. ``dwell`` is that of one of its wagons."""
        import pandas as pd

        return pd.DataFrame(list(self._rows), columns=list(_COLUMNS)).astype(_COLUMNS)

    @property
    def history(self) -> "pd.DataFrame":
        """The search: a row each time the best value or the bound moved."""
        return history_frame(self._steps)

    def to_dict(self) -> dict[str, object]:
        """The figures, as ``book --json`` prints them."""
        return {
            "status": self.status.value,
            "left_behind": self.left_behind,
            "dwell": self.dwell,
            "dwell_bound": self.dwell_bound,
            "reasons": list(self.reasons),
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        if self.status == Status.INFEASIBLE:
            return "infeasible: the yard has no plan, however its wagons are booked"
        if self.left_behind is None or self.dwell is None:
            return "unknown: stopped before finding a booking or proving that there is none"
        fewest = (
            f" (at least {self._fewest_left:,})" if self._fewest_left < self.left_behind else ""
        )
        gap = relative_gap(self.dwell, self.dwell_bound)
        proof = f"at least {self.dwell_bound:,}, gap {gap:.1%}" if gap else "proved"
        figures = f"wagons left behind {self.left_behind:,}{fewest}, dwell {self.dwell:,} minutes"
        return f"{self.status.value}: {figures} ({proof}) ({self.seconds:.1f} s)"

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table(self.table)


def book(
    yard: Yard,
    *,
    grid: int = 1,
    max_peak: int | None = None,
    time_limit: float | None = SECONDS,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Booking:
    """Give a departure to each wagon that has a destination and none yet.

    The departure serves that destination and has room, and the booked yard has a milestone 2 plan.
    The fewest wagons are left behind, and then their dwell is least. A time limit or Ctrl-C returns
    the best booking so far.

    Parameters
    ----------
    yard : Yard
        Its wagons have a ``destination``, and its departures ``destinations``.
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    max_peak : int, optional
        Use at most so many formation tracks at once.
    time_limit : float or None
        Stop after so many seconds, more than 0. None goes on until the booking is proved best.
    seed : int
        The seed of the search, from 0 to 2,000,000,000.
    workers : int, optional
        Threads for a search that has stalled, from 1 to 1024. By default, one for each core.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    Booking
        The booked yard, its figures and bound, and why any wagon is left behind.

    Raises
    ------
    InputError
        If an argument is not allowed.

    Examples
    --------
    >>> from dataclasses import replace
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> last = replace(yard.departures[-1], destinations=("Metz",))
    >>> wagon = hy.Wagon("crane", yard.arrivals[0].id, None, destination="Metz")
    >>> trains = [last if train.id == last.id else train for train in yard.trains]
    >>> booking = hy.book(replace(yard, trains=trains, wagons=(*yard.wagons, wagon)))
    >>> booking.yard.wagons[-1].departure == last.id
    True
    """
    yard = as_yard(yard)
    rules = Request(milestone=2, grid=grid, max_peak=max_peak).rules
    budget = Budget(time_limit, seed, workers, progress)

    def job() -> Booking:
        search = BookingSearch(BookingOptions(yard, rules), rules, budget)
        return _conclude(search, search.run())

    return replace(budget.run(job), seconds=budget.elapsed, _steps=tuple(budget.history))


def _conclude(search: BookingSearch, status: Status) -> Booking:
    if search.best is None or search.cost is None:
        return Booking(status)
    options, assignment = search.options, search.best.assignment
    left_behind, dwell = search.cost
    booked = options.booked(assignment)
    plan = checked(to_plan(search.best, booked, search.rules))
    is_proved = left_behind == search.fewest_left
    reasons = [
        options.why_left(w, booked, is_proved) for w in options.trains if assignment[w] is None
    ]
    rows = []
    for wagon in options.trains:
        train = assignment[wagon]
        arrival = wagon.arrival.label if wagon.arrival else None
        departure = train.label if train else None
        minutes = options.dwell(wagon, train) // wagon.count if train else None
        rows.append((wagon.id, wagon.count, wagon.destination, arrival, departure, minutes))
    return Booking(
        status,
        yard=booked,
        plan=plan,
        left_behind=left_behind,
        dwell=dwell,
        dwell_bound=search.dwell_bound,
        reasons=tuple(reasons),
        _rows=tuple(rows),
        _fewest_left=search.fewest_left,
    )
