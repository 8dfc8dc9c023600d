"""From a dated yard to a standard week."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from humpyard import clock
from humpyard.clock import STANDARD_WEEK, WEEK, show, show_day, show_span, show_time
from humpyard.errors import InputError
from humpyard.intervals import into
from humpyard.yard.instructions import Instruction
from humpyard.yard.parts import ARR, DEP, REP, Disruptions, Wagon, centimetres
from humpyard.yard.plan import as_yard
from humpyard.yard.trains import Train, TrainId, moved_train
from humpyard.yard.validation import traffic
from humpyard.yard.validation.faults import first_few
from humpyard.yard.words import count
from humpyard.yard.yard import Yard

_MOST_MISFITS_SHOWN = 5


def has_a_date(instruction: Instruction) -> bool:
    times = instruction.earliest_start, instruction.latest_end
    return any(isinstance(time, datetime) for time in times)


def in_standard_week(pull_back: TrainId) -> TrainId:
    """A window has the same rank on each day of its weekday."""
    return pull_back._replace(day=clock.standard_day(pull_back.day.isoweekday()))


class Misfit(NamedTuple):
    """Something in a dated yard that does not repeat every week.

    Parameters
    ----------
    kind : str
        What it has in common with others, such as ``"stock, left out"``.
    message : str
        What it is, and what was kept.
    """

    kind: str
    message: str


@dataclass(frozen=True, repr=False)
class Folded:
    """What ``fold`` made.

    Attributes
    ----------
    yard : Yard
        The standard week.
    misfits : tuple of Misfit
        All that did not fit the pattern. As text, only the first few of each kind are shown.
    """

    yard: Yard
    misfits: tuple[Misfit, ...]

    def __repr__(self) -> str:
        lines = [
            f"A standard week of {traffic_words(self.yard)}, grouped by connection under new ids"
        ]
        for kind in dict.fromkeys(misfit.kind for misfit in self.misfits):
            messages = [misfit.message for misfit in self.misfits if misfit.kind == kind]
            lines.append(f"{kind.capitalize()}: {len(messages):,}")
            lines += [f"  {message}" for message in messages[:_MOST_MISFITS_SHOWN]]
            if len(messages) > _MOST_MISFITS_SHOWN:
                lines.append(f"  and {len(messages) - _MOST_MISFITS_SHOWN:,} more")
        return "\n".join(lines if self.misfits else [*lines, "Everything fits the pattern."])


def traffic_words(yard: Yard) -> str:
    trains = [count(len(yard.arrivals), "arrival"), count(len(yard.departures), "departure")]
    if yard.through_trains:
        trains.append(count(len(yard.through_trains), "through train"))
    return f"{', '.join(trains)} and {wagon_words(yard.wagons)}"


def wagon_words(rows: Iterable[Wagon]) -> str:
    return count(sum(row.count for row in rows), "wagon")


def fold(yard: Yard) -> Folded:
    """Turn a dated yard into a standard week, and list what does not fit the pattern.

    A train's runs on one weekday become one, at their commonest time. An arrival brings the wagons
    that most of its runs bring, or else those of its first. Wagons that make the same connection
    become one group, with a new id. Whatever else has a date is left out.

    Parameters
    ----------
    yard : Yard
        A dated yard, of any number of weeks.

    Returns
    -------
    Folded
        The standard week as ``yard``, and the ``misfits``.

    Raises
    ------
    InputError
        If the yard is a standard week already.

    Examples
    --------
    >>> import humpyard as hy
    >>> hy.fold(hy.read_yard(hy.sample("tiny"))).yard.repeats
    True
    """
    yard = as_yard(yard)
    if yard.repeats:
        raise InputError("this yard is a standard week already; humpyard unroll gives it dates")
    folding = _Folding(yard)
    standard = replace(
        yard,
        trains=folding.trains(),
        wagons=folding.wagons(),
        instructions=folding.instructions(),
        people=tuple(replace(person, absences=()) for person in yard.people),
        work_until=None,
        disruptions=Disruptions(),
        file_warnings=(),
        file_events=(),
    )
    return Folded(standard, (*folding.misfits, *folding.merged(standard), *_left_out(yard)))


class _Connection(NamedTuple):
    """Wagons of one arrival, with no id and no date, so that weeks can be compared."""

    departure: TrainId | None
    weeks_later: int
    destination: str | None
    wagons: int
    centimetres: int


def _grouped(rows: Sequence[_Connection]) -> Counter[_Connection]:
    """Rows that are still to be booked stay apart, since they may take different trains."""
    groups: dict[object, _Connection] = {}
    for rank, row in enumerate(rows):
        is_unbooked = row.destination and not row.departure
        key = rank if is_unbooked else (row.departure, row.weeks_later, row.destination)
        if known := groups.get(key):
            row = row._replace(
                wagons=known.wagons + row.wagons, centimetres=known.centimetres + row.centimetres
            )
        groups[key] = row
    return Counter(groups.values())


class _Folding:
    """Works out the parts of the standard week, and notes the misfits on the way."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        self.misfits: list[Misfit] = []
        self.lags = {t.id: t.minute - into(t.minute, STANDARD_WEEK) for t in yard.trains}
        self.weekly = {train.id: moved_train(train, -self.lags[train.id]) for train in yard.trains}
        self.runs: dict[TrainId, list[Train]] = defaultdict(list)
        for train in yard.trains:
            self.runs[self.weekly[train.id].id].append(train)

    def trains(self) -> tuple[Train, ...]:
        # A file often has days of arrivals alone at its start, and of departures at its end.
        ways = [trains for trains in (self.yard.arrivals, self.yard.departures) if trains]
        first = max((trains[0].minute for trains in ways), default=0)
        last = min((trains[-1].minute for trains in ways), default=0)
        kept = []
        for train, runs in self.runs.items():
            ((usual, _),) = Counter(self.weekly[run.id] for run in runs).most_common(1)
            kept.append(usual)
            if odd := [show_time(run.time) for run in runs if self.weekly[run.id] != usual]:
                message = f"{train} differs on {first_few(odd)}; kept as it {_usually(usual)}"
                if any(run.block_order != usual.block_order for run in runs):
                    blocks = ";".join(usual.block_order)
                    message += f", with the blocks {blocks}" if blocks else ", with no blocks"
                self.misfits.append(Misfit("trains whose times or details differ", message))
            lags = {self.lags[run.id] for run in runs}
            due = range(into(usual.minute, (first, first + WEEK)), last + 1, WEEK)
            if days := [
                show_day(clock.to_datetime(m)) for m in due if m - usual.minute not in lags
            ]:
                message = f"{train} has {count(len(runs), 'run')}, but none on {first_few(days)}"
                self.misfits.append(Misfit("trains of some weeks only, kept", message))
        return tuple(kept)

    def wagons(self) -> tuple[Wagon, ...]:
        """A connection has one id on all its weekdays, so that a workbook gives it one row."""
        ids: dict[object, int] = {}
        wagons = []
        for train, runs in self.runs.items():
            if runs[0].id.direction != ARR:
                continue
            for row, copies in self._usual_load(train, runs).items():
                onward = None
                if row.departure:
                    days = (row.departure.day - train.day).days + 7 * row.weeks_later
                    onward = row.departure.number, days
                for copy in range(copies):
                    key = train.number, onward, row.destination, row.wagons, row.centimetres, copy
                    wagon = Wagon(
                        str(ids.setdefault(key, len(ids) + 1)),
                        train,
                        row.departure,
                        count=row.wagons,
                        length=row.centimetres / 100,
                        destination=row.destination,
                        weeks_later=row.weeks_later,
                    )
                    wagons.append(wagon)
        return tuple(sorted(wagons, key=lambda wagon: int(wagon.id)))

    def _usual_load(self, train: TrainId, runs: Sequence[Train]) -> Counter[_Connection]:
        loads = {run: _grouped(list(self._connections(run.id))) for run in runs}

        def unlike(model: Train) -> list[Train]:
            return [
                run
                for run in runs
                if loads[run] not in (loads[model], self._cut(loads[model], run))
            ]

        model = runs[0]
        others = Counter(frozenset(loads[run].items()) for run in unlike(model))
        for load, weeks in others.most_common(1):
            if 2 * weeks > len(runs):
                model = next(run for run in runs if frozenset(loads[run].items()) == load)
        if odd := unlike(model):
            kept = f"the {wagon_words(self.yard.carried[model.id])} of {show_day(model.time)}"
            days = first_few([show_day(run.time) for run in odd])
            message = f"{train} keeps {kept}, not those of {days}"
            self.misfits.append(Misfit("arrivals whose wagons differ between weeks", message))
        return loads[model]

    def _connections(self, arrival: TrainId) -> Iterator[_Connection]:
        for wagon in self.yard.carried[arrival]:
            row = _Connection(None, 0, wagon.destination, wagon.count, centimetres(wagon.length))
            if wagon.departure:
                weeks = (self.lags[wagon.departure] - self.lags[arrival]) // WEEK
                is_later = self.yard.times[wagon.departure] > self.yard.times[arrival]
                if is_later and weeks <= traffic.LONGEST_STAY_WEEKS:
                    row = row._replace(departure=self.weekly[wagon.departure].id, weeks_later=weeks)
                else:
                    why = f"over {traffic.LONGEST_STAY_WEEKS} weeks after" if is_later else "before"
                    message = f"wagon {wagon.id} takes {wagon.departure}, {why} {arrival}"
                    self.misfits.append(Misfit("wagons kept without their departure", message))
            yield row

    def _cut(self, load: Counter[_Connection], run: Train) -> Counter[_Connection]:
        """What a run would show of a load: wagons that leave after the yard's last train stay."""
        rows = []
        for row in load.elements():
            if row.departure:
                leaves = self.weekly[self.runs[row.departure][0].id].minute + row.weeks_later * WEEK
                if leaves + self.lags[run.id] > self.yard.trains[-1].minute:
                    row = row._replace(departure=None, weeks_later=0, destination=None)
            rows.append(row)
        return _grouped(rows)

    def instructions(self) -> tuple[Instruction, ...]:
        """One for a single run is kept only if the train has it in each of several weeks."""
        given, kept = set(self.yard.instructions), []
        for instruction in self.yard.instructions:
            train, repeats = instruction.train, not has_a_date(instruction)
            if isinstance(train, TrainId):
                train, runs = self._weekly_and_runs(train)
                alike = [replace(instruction, train=run.id) in given for run in runs]
                repeats = repeats and len(alike) > 1 and all(alike)
            if repeats:
                kept.append(replace(instruction, train=train, place=""))
            else:
                message = f"{instruction.place}, for {instruction.task} of {instruction.train}"
                self.misfits.append(Misfit("dated instructions, left out", message))
        return tuple(dict.fromkeys(kept))

    def _weekly_and_runs(self, train: TrainId) -> tuple[TrainId, list[Train]]:
        """A pull-back's runs are its windows from the first train to the last."""
        if train.direction != REP:
            return self.weekly[train].id, self.runs[self.weekly[train].id]
        first, last = self.yard.trains[0].minute, self.yard.trains[-1].minute
        weekly = in_standard_week(train)
        return weekly, [
            window
            for name, window in self.yard.pull_backs.items()
            if in_standard_week(name) == weekly
            if first < window.last_minute and window.minute < last
        ]

    def merged(self, standard: Yard) -> Iterator[Misfit]:
        """A departure's wagons follow from the arrivals', which may be of different weeks."""
        for train in standard.departures:
            runs = [self.yard.carried[run.id] for run in self.runs[train.id]]
            most = max(sum(wagon.count for wagon in wagons) for wagons in runs)
            if sum(wagon.count for wagon in standard.carried[train.id]) > most:
                takes = f"{train.id} takes {wagon_words(standard.carried[train.id])}"
                message = f"{takes}; none of its {count(len(runs), 'run')} took over {most:,}"
                yield Misfit("departures that gather the wagons of several weeks", message)


def _usually(train: Train) -> str:
    if train.leaves:
        return f"stands on {train.site} from {show_span(train.minute, train.last_minute)}"
    return f"{'leaves' if train.id.direction == DEP else 'arrives'} on {show(train.minute)}"


def _left_out(yard: Yard) -> Iterator[Misfit]:
    """All that has a date, but for trains, their wagons and instructions."""
    for wagon in yard.wagons:
        if wagon.arrival is None:
            onward = f", for {wagon.departure}" if wagon.departure else ""
            yield Misfit("rows of stock, left out", f"{wagon.id}: {wagon_words([wagon])}{onward}")
    losses, works = yard.disruptions, "dated works and events, left out"
    for name, span in (*losses.site_outages, *losses.machine_outages):
        yield Misfit(works, f"{name} is out from {show_span(*span)}")
    for name, span, part in (*losses.unit_outages, *losses.track_outages):
        yield Misfit(works, f"{name}/{part} is out from {show_span(*span)}")
    for name, span, tracks in losses.lost_tracks:
        yield Misfit(works, f"{name} lacks {count(tracks, 'track')} from {show(span[0])}")
    for train, task, _ in losses.done:
        yield Misfit(works, f"{task} of {train} is reported as done")
    for train in sorted(losses.cancelled):
        yield Misfit(works, f"{train} is cancelled")
    if yard.work_until:
        yield Misfit(works, f"work may go on until {show_time(yard.work_until)}")
    rosters = {roster.name for roster in yard.rosters}
    for name, day in losses.absences:
        who = f"an agent of {name}" if name in rosters else name
        yield Misfit("absences, left out", f"{who}, on {show_day(day)}")
    for person in yard.people:
        if person.absences:
            days = first_few([show_day(day) for day in person.absences])
            yield Misfit("absences, left out", f"{person.name}, on {days}")
