"""The sheet of the rows that go by the mixing track, each with the pull-back that delivers it.

In a standard week a pull-back runs every week. Its label then means its first run whose hump task
starts once the row has been humped, and a column counts any further weeks.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date

from humpyard.clock import WEEK
from humpyard.errors import suggestion
from humpyard.io.deliverable import layout
from humpyard.io.deliverable.layout import EXTRA_WEEKS, PlanNames, date_in, written_label
from humpyard.io.doubts import KnownNames
from humpyard.io.tables import Row
from humpyard.io.writing import Table
from humpyard.io.yard_writer import number_cell
from humpyard.yard.activity import Mixed
from humpyard.yard.parts import REP, Language, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.trains import in_its_week, weeks_on
from humpyard.yard.words import count

_ARRIVAL = "Sillon arrivée"


def mixed_table(plan: Plan, lang: Language) -> Table:
    """Pull-back by pull-back. The column of weeks is left out if no row needs it."""
    rows: list[list[object]] = []
    for wagon, arrival, run in sorted(plan.mixed, key=lambda row: _place(plan, row)):
        pull_back, weeks = in_its_week(run)
        extra = weeks - _first_run(plan, arrival, pull_back)
        labels = written_label(arrival), written_label(pull_back)
        rows.append([number_cell(wagon), *labels, extra or None])
    header = layout.MIXED.headings(lang)
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    return Table(layout.MIXED.title(lang), header, rows, filtered=True)


def _place(plan: Plan, row: Mixed) -> list[int]:
    humps = (plan.humps.get(train) for train in (in_its_week(row.pull_back)[0], row.arrival))
    return [hump.start if hump else 0 for hump in humps]


def _first_run(plan: Plan, arrival: TrainId, pull_back: TrainId) -> int:
    """The weeks from a pull-back's own run to the first that can take wagons of this arrival."""
    if not (plan.yard.repeats and arrival in plan.humps and pull_back in plan.humps):
        return 0
    return -((plan.humps[pull_back].start - plan.humps[arrival].end) // WEEK)


def listed_dates(tasks: Iterable[Row], names: PlanNames) -> set[tuple[TrainId, date | None]]:
    """Each pull-back of a sheet of tasks, with the date that its label has there."""
    labels = {row["Sillon"] for row in tasks if row["Sillon"]}
    trains = {label: names.parse_label(label) for label in labels}
    return {
        (train, date_in(label))
        for label, train in trains.items()
        if train and train.direction == REP
    }


def read_mixed(
    rows: Sequence[Row],
    plan: Plan,
    names: PlanNames,
    listed: Collection[tuple[TrainId, date | None]],
) -> Iterator[Mixed]:
    """Those that name a row of the yard and a pull-back of the plan. The checker judges them."""
    if not rows:
        return
    wagons = _Wagons(names)
    first_rows: dict[tuple[str, TrainId], Row] = {}
    for row in rows:
        wagon, pull_back = wagons.named_in(row), names.pull_back(row, "Reprise")
        if not (wagon and pull_back):
            continue
        name, arrival = wagon
        if (first := first_rows.setdefault(wagon, row)) is not row:
            names.violation(row, "Id wagon", f"repeats the wagon of row {first.index + 1}", arrival)
        elif pull_back not in plan.humps:
            sheet = layout.ALL_TASKS.title(names.lang)
            message = f"the plan does not make this pull-back; list its tasks in {sheet}"
            names.violation(row, "Reprise", message, pull_back)
        elif plan.yard.repeats:
            weeks = _first_run(plan, arrival, pull_back)
            if row[EXTRA_WEEKS] is not None:
                weeks += row[EXTRA_WEEKS]
            elif (pull_back, date_in(row["Reprise"])) not in listed:
                weeks = _weeks_by_dates(row, arrival, pull_back, weeks)
            yield Mixed(name, arrival, weeks_on(pull_back, weeks))
        elif row[EXTRA_WEEKS]:
            message = "only a standard week has a use for this; give the pull-back its own date"
            names.violation(row, EXTRA_WEEKS, message, pull_back)
        else:
            yield Mixed(name, arrival, pull_back)


def _weeks_by_dates(row: Row, arrival: TrainId, pull_back: TrainId, first: int) -> int:
    """Another program may date a pull-back by the run that it means, counting from the arrival."""
    comes, goes = date_in(row[_ARRIVAL]), date_in(row["Reprise"])
    if not (comes and goes):
        return first
    weeks = ((goes - comes) - (pull_back.day - arrival.day)).days // 7
    if not first < weeks <= first + layout.MOST_EXTRA_WEEKS:
        return first
    message = (
        f"by its dates, this row waits {count(weeks - first, 'week')} beyond the first run of this "
        f"pull-back that could take it; if not, type 0 under {row.title(EXTRA_WEEKS)!r}"
    )
    row.doubt("Reprise", "weeks on the mixing track", message)
    return weeks


class _Wagons:
    """Finds the yard's row of wagons that a row of the sheet names."""

    def __init__(self, names: PlanNames) -> None:
        self._names = names
        self._ids = KnownNames(wagon.id for wagon in names.yard.wagons)
        self._arrivals: dict[str, list[TrainId | None]] = {}
        for wagon in names.yard.wagons:
            self._arrivals.setdefault(wagon.id, []).append(wagon.arrival)

    def named_in(self, row: Row) -> tuple[str, TrainId] | None:
        """A bare number will do for its arrival, if only one run brings a wagon of that id."""
        names, name = self._names, self._ids.spelt(row["Id wagon"])
        arrivals = self._arrivals.get(name, [])
        numbered = [train for train in arrivals if train and train.number == row[_ARRIVAL]]
        arrival = numbered[0] if len(numbered) == 1 else names.labelled(row, _ARRIVAL)
        if arrival is None:
            return None
        if arrival in arrivals:
            return name, arrival
        if not arrivals:
            near = suggestion(name, [wagon.id for wagon in names.yard.carried[arrival]])
            names.violation(row, "Id wagon", f"the yard has no such wagon{near}", arrival)
        elif arrivals[0] is None:
            names.violation(row, "Id wagon", "this wagon is stock, which is never mixed", arrival)
        else:
            message = f"this train does not bring wagon {name}; {arrivals[0]} does"
            names.violation(row, _ARRIVAL, message, arrival)
        return None
