"""Reschedule the trains of a line for the least weighted delay."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from humpyard.errors import InputError, suggestion
from humpyard.io.files import FilePath
from humpyard.line.results import DEFAULT_TIME_LIMIT, LineResult, given_or_read, require_result
from humpyard.line.zones.checker import total_delay, violations
from humpyard.line.zones.groups import GroupSearch
from humpyard.line.zones.steps import Times, Traffic, ZoneRules, read_steps
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.yard.events import LateArrival
from humpyard.yard.parts import Train
from humpyard.yard.plan import as_yard
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd


_COLUMNS = [
    "train",
    "zone",
    "arrival",
    "departure",
    "arrival_delay",
    "departure_delay",
    "option",
    "itinerary",
]


@dataclass(frozen=True, kw_only=True, repr=False)
class Rescheduling(LineResult):
    """What ``reschedule`` returns.

    Attributes
    ----------
    status, found, objective, bound, gap, seconds, engine
        As for every result of the line. The objective is the weighted delay, in seconds.
    baseline : int or None
        What first come, first served costs, or None if that rule gets stuck.
    traffic : Traffic
        The steps, with the delays included.
    rules : ZoneRules
        The ``objective``, ``setup``, ``keep_order`` and ``free_start`` that were asked for.
    times : mapping of int to (int, int)
        The arrival and departure of each step that is run, by its index.
    table : pandas.DataFrame
        A row for each step that is run: ``train``, ``zone``, ``arrival``, ``departure``,
        ``arrival_delay``, ``departure_delay``, ``option`` and ``itinerary``.
    source : Path or None
        The file that the input was read from, which no output may replace.
    """

    traffic: Traffic
    rules: ZoneRules
    times: Times
    baseline: int | None = None

    @property
    def objective(self) -> int | None:
        return total_delay(self.traffic, self.rules, self.times) if self.found else None

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = []
        for index, (arrival, departure) in sorted(self.times.items()):
            step = self.traffic.steps[index]
            delays = arrival - step.min_arrival, departure - step.min_departure
            rows.append(
                (step.train, step.zone, arrival, departure, *delays, step.option, step.itinerary)
            )
        return pd.DataFrame(rows, columns=_COLUMNS)

    def _violations(self) -> list[str]:
        return violations(self.traffic, self.rules, self.times)

    def _own_figures(self) -> dict[str, object]:
        return {"baseline": self.baseline}


def reschedule(
    traffic: Traffic | FilePath,
    *,
    delays: Mapping[str, int] | None = None,
    objective: str = "arrival",
    setup: int = 0,
    keep_order: bool = False,
    free_start: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Rescheduling:
    """Choose times and itineraries for the least weighted sum of arrival or departure delays.

    Parameters
    ----------
    traffic : Traffic or path-like
        The steps, or a file that ``read_steps`` reads.
    delays : mapping of str to int, optional
        Hold each of these trains in its first zone so many seconds longer than timetabled.
    objective : {"arrival", "departure"}, default "arrival"
        Add up the delays on entering each zone, or on leaving it.
    setup : int, default 0
        Seconds, 0 or more, between consecutive trains in a zone whose next zones differ.
    keep_order : bool, default False
        Trains enter each zone in the order of their ``min_arrival``.
    free_start : bool, default False
        A train may wait before its first zone. Otherwise it enters at its ``min_arrival``.
    time_limit : float or None, default 60
        Seconds, more than 0, or None for no limit. Ctrl-C stops the search as the limit does.
    seed : int, default 0
        From 0 to 2,000,000,000. With one worker, a search that ends well within its limit repeats.
    workers : int, optional
        The solver's threads, from 1 to 1024. By default there is one for each core.
    progress : bool, default False
        Show the best value and the bound on standard error.

    Returns
    -------
    Rescheduling
        Its solution, if it has one, has passed the checker.

    Warns
    -----
    UserWarning
        If ``setup`` can have no effect.

    Examples
    --------
    >>> import humpyard as hy
    >>> steps = hy.sample("line/approach.csv")
    >>> result = hy.line.reschedule(steps, delays={"50003": 1500}, free_start=True)
    >>> print(result.status, result.objective < result.baseline)
    optimal True
    """
    rules = ZoneRules(objective, setup, keep_order, free_start)
    traffic = given_or_read(traffic, Traffic, read_steps).delayed(delays or {})
    budget = Budget(time_limit, seed, workers, progress)
    groups = GroupSearch(traffic, rules, budget)
    if setup and not groups.windows.junctions():
        warnings.warn("setup has no effect, because no zone is left in two ways", stacklevel=2)
    status = budget.run(groups.run)
    return Rescheduling(
        status=status,
        bound=None if status == Status.INFEASIBLE else groups.bound,
        seconds=budget.elapsed,
        engine="annealing+cpsat" if groups.has_annealed else "cpsat",
        source=traffic.source,
        traffic=traffic,
        rules=rules,
        times=groups.best or {},
        baseline=total_delay(traffic, rules, groups.baseline) if groups.baseline else None,
    )._checked()


# Turn a rescheduled line into late arrivals at the yard.


_FARTHEST_MATCH = timedelta(hours=12)


def late_arrivals(
    result: Rescheduling, yard: Yard, *, origin: datetime, zone: str | None = None
) -> list[LateArrival]:
    """Events for ``replan``: one for each arrival of the yard that the line now brings in late.

    A train is the yard's arrival with the same number or label that is nearest to its timetable,
    within 12 hours. Other trains are left out.

    Parameters
    ----------
    result : Rescheduling
        A result that has a solution.
    yard : Yard
        The yard that the line feeds.
    origin : datetime
        The moment of the line's second 0, with no time zone.
    zone : str, optional
        A train reaches the yard as it enters this zone, rounded up to the minute. By default it is
        the train's last zone.

    Returns
    -------
    list of LateArrival
        In order of time.

    Raises
    ------
    InputError
        If no train of the line is an arrival of the yard.

    Examples
    --------
    >>> import humpyard as hy
    >>> steps, yard = hy.sample("line/approach.csv"), hy.read_yard(hy.sample("week"))
    >>> result = hy.line.reschedule(steps, delays={"50003": 1500}, free_start=True)
    >>> events = hy.line.late_arrivals(result, yard, origin=datetime(2027, 3, 2, 3, 0))
    >>> [event.train.number for event in events]
    ['50003', '50005', '50007']
    """
    require_result(result, Rescheduling, "reschedule")
    yard = as_yard(yard)
    result.require_solution("turn into events")
    if not isinstance(origin, datetime) or origin.tzinfo:
        raise InputError("origin must be a datetime on the yard's wall clock, with no time zone")
    steps = result.traffic.steps
    zones = {step.zone for step in steps}
    if zone is not None and zone not in zones:
        raise InputError(f"the line has no zone {zone!r}{suggestion(zone, zones)}")
    # Of a train's steps that fit, the last one stays in the dictionary.
    entries = {steps[i].train: i for i in sorted(result.times) if zone in (None, steps[i].zone)}
    reached: dict[Train, datetime] = {}
    for name, index in entries.items():
        train = _arrival(yard, name, origin + timedelta(seconds=steps[index].min_arrival))
        if train in reached:
            raise InputError(f"two trains of the line are both the yard's arrival {train.id}")
        if train:
            reached[train] = _rounded_up_to_minute(
                origin + timedelta(seconds=result.times[index][0])
            )
    if not reached:
        raise InputError(
            "no train of the line is an arrival of the yard within 12 hours of its timetable; "
            f"check the trains' numbers, and that second 0 is {origin:%d/%m/%Y %H:%M}"
        )
    events = [LateArrival(train.id, time) for train, time in reached.items() if time > train.time]
    return sorted(events, key=lambda event: (event.time, event.train))


def _arrival(yard: Yard, name: str, due: datetime) -> Train | None:
    named = (train for train in yard.arrivals if name in (train.id.number, train.id.label))
    near = (train for train in named if abs(train.time - due) < _FARTHEST_MATCH)
    return min(near, key=lambda train: abs(train.time - due), default=None)


def _rounded_up_to_minute(moment: datetime) -> datetime:
    return moment + (datetime.min - moment) % timedelta(minutes=1)
