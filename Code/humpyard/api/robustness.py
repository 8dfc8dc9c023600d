"""How much a plan can absorb: its slack, and how long its wagons wait."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from humpyard.api.compare import with_weekdays
from humpyard.clock import WEEK, to_datetime
from humpyard.results import html_table
from humpyard.scheduling.parts import NEVER
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from humpyard.yard.activity import Activity
from humpyard.yard.figures import Figures, count_figures, find_margins
from humpyard.yard.parts import DEP, HUMP, PULL, REP, Task, TrainId
from humpyard.yard.plan import Plan, as_plan

ByTrainAndTask = Mapping[tuple[TrainId, Task], Activity]
_TableRows = Iterator[tuple[object, ...]]
_TEXT, _TIME, _COUNT = "string", "datetime64[s]", "Int64"
_TRIP = {"wagon": _TEXT, "arrival": _TEXT, "departure": _TEXT}
_ROWS_SHOWN = 5


@dataclass(frozen=True, repr=False, eq=False)
class Robustness:
    """Durations are minutes. A figure is missing where the plan lacks the task that it needs.

    If the yard has groups, a last column ``wagons`` says how many each row of wagons stands for.
    If it has pull-backs, ``connections`` names the ``pull_back`` that delivers each mixed row, and
    ``dwell`` says how much of its time in formation it is ``in_mixing``.
    The times of a standard week are text, such as ``Tue 09:05``.
    """

    connections: pd.DataFrame
    """A row for each wagon that leaves, tightest first: ``slack`` from hump to its train's work.

    Stock is not humped, and has none. That of a mixed row counts from its pull-back.
    """
    arrivals: pd.DataFrame
    """A row for each arrival or through train, tightest first: the delay that moves no task."""
    dwell: pd.DataFrame
    """A row for each wagon or group, longest first: its time in the yard, and on each site.

    That of stock counts from when it is in the yard. A wagon that stays has none.
    """
    margins: pd.DataFrame
    """A row for each margin, least first: its ``kind``, and if it is ``tight`` or ``stale``."""
    figures: Figures
    """The counts of those, the mean dwell, the connections made, and the use of the yard."""

    def _first_rows(self) -> dict[str, pd.DataFrame]:
        return {
            "Tightest connections": self.connections.head(_ROWS_SHOWN),
            "Arrivals with the least slack": self.arrivals.head(_ROWS_SHOWN),
            "Longest dwell": self.dwell.head(_ROWS_SHOWN).filter([*_TRIP, "dwell", "wagons"]),
        }

    def __repr__(self) -> str:
        tables = self._first_rows().items()
        shown = (f"{title} (minutes)\n{rows.to_string(index=False)}" for title, rows in tables)
        return "\n\n".join((str(self.figures), *shown))

    def _repr_html_(self) -> str:
        tables = (html_table(rows, title) for title, rows in self._first_rows().items())
        return "".join((self.figures._repr_html_(), *tables))


def robustness(plan: Plan, *, buffer: int | None = None) -> Robustness:
    """Find a plan's margins and figures, the slack of its trains, and each wagon's dwell time.

    Parameters
    ----------
    plan : Plan or Result
        Any plan, valid or not.
    buffer : int, optional
        Minutes, from 0 to 1440, under which a margin is tight. By default it is that of the run
        that made the plan, or 15.

    Returns
    -------
    Robustness
        The DataFrames ``connections``, ``arrivals``, ``dwell`` and ``margins``, and ``figures``.

    Examples
    --------
    >>> import humpyard as hy
    >>> plan = hy.solve(hy.read_yard(hy.sample("tiny"))).plan
    >>> hy.robustness(plan).arrivals.columns.tolist()
    ['train', 'arrives', 'slack']
    """
    plan = as_plan(plan)
    figures = count_figures(plan, buffer)
    margins = {"train": _TEXT, "kind": _TEXT, "minutes": _COUNT, "tight": "bool", "stale": "bool"}
    work = {(activity.train, activity.task): activity for activity in plan.all_activities}
    connections = {**_TRIP, "humped": _TIME, "needed": _TIME, "slack": _COUNT}
    connections |= {"pull_back": _TEXT, "wagons": _COUNT}
    arrivals = {"train": _TEXT, "arrives": _TIME, "slack": _COUNT}
    sites = dict.fromkeys(("in_reception", "in_formation", "in_departure", "in_mixing"), _COUNT)
    dwell = {**_TRIP, "arrives": _TIME, "leaves": _TIME, "dwell": _COUNT, **sites, "wagons": _COUNT}
    unused = [] if any(wagon.count > 1 for wagon in plan.yard.wagons) else ["wagons"]
    if not plan.yard.pull_back_windows:
        unused += ["pull_back", "in_mixing"]
    tables = [
        _frame(_connections(plan, work), connections, "slack", ascending=True),
        _frame(_arrivals(plan, work), arrivals, "slack", ascending=True),
        _frame(_dwell(plan, work), dwell, "dwell", ascending=False),
        _frame(_margins(plan, figures.buffer), margins, "minutes", ascending=True),
    ]
    tables = [table.drop(columns=unused, errors="ignore") for table in tables]
    if plan.yard.repeats:
        tables = [with_weekdays(table) for table in tables]
    slack, delays, stays, spare = tables
    return Robustness(slack, delays, stays, spare, figures)


def _frame(rows: _TableRows, columns: dict[str, str], by: str, ascending: bool) -> pd.DataFrame:
    table = list(rows)
    # Making each column with its type takes half the time of converting a whole frame.
    frame = pd.DataFrame(
        {
            name: pd.Series([row[place] for row in table], dtype=kind)
            for place, (name, kind) in enumerate(columns.items())
        }
    )
    return frame.sort_values(by, ascending=ascending, kind="stable", ignore_index=True)


def _label(train: TrainId | None) -> str | None:
    return train.label if train else None


def _margins(plan: Plan, buffer: int) -> _TableRows:
    for margin in find_margins(plan):
        yield (
            margin.train.label,
            margin.kind,
            margin.minutes,
            margin.is_tight(buffer),
            margin.is_stale,
        )


def _connections(plan: Plan, work: ByTrainAndTask) -> _TableRows:
    first_task = plan.yard.tasks_of(DEP)[0]
    deliveries = {one.wagon: one for rows in plan.deliveries.values() for one in rows if one.by}
    for wagon in plan.served_yard.wagons:
        if wagon.departure is None:
            continue
        delivery = deliveries.get(wagon)
        by = delivery.by if delivery else None
        first = work.get((wagon.departure, first_task))
        yield (
            wagon.id,
            _label(wagon.arrival),
            _label(wagon.departure),
            to_datetime(delivery.end + wagon.weeks_later * WEEK) if delivery else None,
            to_datetime(first.start) if first else None,
            first.start - delivery.end if delivery and first else None,
            by.label if by and by.direction == REP else None,
            wagon.count,
        )


def _arrivals(plan: Plan, work: ByTrainAndTask) -> _TableRows:
    """Tasks that the plan does not list are put as late as they fit before those that it does."""
    # Only the jobs' durations and calendars are read, so a re-plan's reports are no obstacle.
    problem = translate(plan.yard, Rules.of(plan).without_tracks(), with_reports=True)
    for train in (*plan.yard.arrivals, *plan.yard.through_trains):
        latest = train.last_minute if train.leaves else NEVER
        for index in reversed(problem.chain.get(train.id, ())):
            job = problem.jobs[index]
            if (activity := work.get(job.key)) and not activity.implied:
                latest = activity.start
            elif abs(latest) != NEVER:
                latest = job.calendar.at_or_before(latest - job.duration)
        yield train.id.label, train.time, None if abs(latest) == NEVER else latest - train.minute


def _dwell(plan: Plan, work: ByTrainAndTask) -> _TableRows:
    yard = plan.yard
    onward = {missed.wagon: missed.onward for missed in plan.missed}
    humping, pulling = yard.machine_task(HUMP), yard.machine_task(PULL)
    mixed = {(stay.wagon.id, stay.wagon.arrival): stay.end for stay in plan.mixing_stays}
    for wagon in yard.wagons:
        train = onward.get(wagon, wagon.departure)
        hump = work.get((wagon.arrival, humping)) if wagon.arrival else None
        pull = work.get((train, pulling)) if train else None
        # The wagon's arrival is that of so many weeks before its departure's.
        lag = wagon.weeks_later * WEEK
        comes = yard.comes(wagon) - lag
        sorted_at = hump.end - lag if hump else None
        if wagon.arrival is None:
            # Stock is already sorted when it comes.
            sorted_at = comes
        leaves = yard.times.get(train) if train else None
        yield (
            wagon.id,
            _label(wagon.arrival),
            _label(train),
            to_datetime(comes),
            None if leaves is None else to_datetime(leaves),
            None if leaves is None else leaves - comes,
            None if sorted_at is None else sorted_at - comes,
            pull.end - sorted_at if pull and sorted_at is not None else None,
            leaves - pull.end if pull and leaves is not None else None,
            mixed.get((wagon.id, wagon.arrival), hump.end) - hump.end if hump else None,
            wagon.count,
        )
