"""Between a standard week and dated yards: ``fold`` and ``unroll``."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from humpyard import clock
from humpyard.clock import STANDARD_WEEK, WEEK, Span, show, show_day, show_span, show_time
from humpyard.errors import InputError
from humpyard.intervals import into, most_at_once
from humpyard.results import BaseResult
from humpyard.yard.activity import Berth, Break, Mark, Posting, Shift
from humpyard.yard.checker import check_as_made, checked
from humpyard.yard.completion import soonest_end
from humpyard.yard.instructions import Instruction
from humpyard.yard.parts import ARR, DEP, HUMP, Disruptions, Wagon, Walk, centimetres
from humpyard.yard.people import tallies
from humpyard.yard.plan import Plan, as_plan, as_yard
from humpyard.yard.stays import swapped_tracks, tracks_given
from humpyard.yard.trains import Train, TrainId, weeks_on
from humpyard.yard.validation import traffic
from humpyard.yard.validation.faults import first_few, is_whole
from humpyard.yard.words import count
from humpyard.yard.yard import Yard

_MOST_MISFITS_SHOWN = 5
_MOST_WEEKS = traffic.LONGEST_HORIZON_DAYS // 7
_QUEUE_MINUTES = 12 * clock.HOUR
"""With no plan to follow, what the last arrivals are allowed for waiting on one another."""


def _moved_id(train: TrainId, minutes: int) -> TrainId:
    return weeks_on(train, minutes // WEEK)


def moved_train(train: Train, minutes: int) -> Train:
    """The same train, whole weeks later or sooner. Its id has the day of its time."""
    by = timedelta(minutes=minutes)
    time, leaves = train.time + by, train.leaves and train.leaves + by
    return replace(train, id=train.id._replace(day=time.date()), time=time, leaves=leaves)


def _has_a_date(instruction: Instruction) -> bool:
    times = instruction.earliest_start, instruction.latest_end
    return any(isinstance(time, datetime) for time in times)


# From a dated yard to a standard week.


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
        lines = [f"A standard week of {_traffic(self.yard)}, grouped by connection under new ids"]
        for kind in dict.fromkeys(misfit.kind for misfit in self.misfits):
            messages = [misfit.message for misfit in self.misfits if misfit.kind == kind]
            lines.append(f"{kind.capitalize()}: {len(messages):,}")
            lines += [f"  {message}" for message in messages[:_MOST_MISFITS_SHOWN]]
            if len(messages) > _MOST_MISFITS_SHOWN:
                lines.append(f"  and {len(messages) - _MOST_MISFITS_SHOWN:,} more")
        return "\n".join(lines if self.misfits else [*lines, "Everything fits the pattern."])


def _traffic(yard: Yard) -> str:
    trains = [count(len(yard.arrivals), "arrival"), count(len(yard.departures), "departure")]
    if yard.through_trains:
        trains.append(count(len(yard.through_trains), "through train"))
    return f"{', '.join(trains)} and {_wagons(yard.wagons)}"


def _wagons(rows: Iterable[Wagon]) -> str:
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
            kept = f"the {_wagons(self.yard.carried[model.id])} of {show_day(model.time)}"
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
            train, repeats = instruction.train, not _has_a_date(instruction)
            if isinstance(train, TrainId):
                train = self.weekly[train].id
                alike = [replace(instruction, train=run.id) in given for run in self.runs[train]]
                repeats = repeats and len(alike) > 1 and all(alike)
            if repeats:
                kept.append(replace(instruction, train=train, place=""))
            else:
                message = f"{instruction.place}, for {instruction.task} of {instruction.train}"
                self.misfits.append(Misfit("dated instructions, left out", message))
        return tuple(dict.fromkeys(kept))

    def merged(self, standard: Yard) -> Iterator[Misfit]:
        """A departure's wagons follow from the arrivals', which may be of different weeks."""
        for train in standard.departures:
            runs = [self.yard.carried[run.id] for run in self.runs[train.id]]
            most = max(sum(wagon.count for wagon in wagons) for wagons in runs)
            if sum(wagon.count for wagon in standard.carried[train.id]) > most:
                takes = f"{train.id} takes {_wagons(standard.carried[train.id])}"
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
            yield Misfit("rows of stock, left out", f"{wagon.id}: {_wagons([wagon])}{onward}")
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


# From a standard week to a dated yard.


@dataclass(frozen=True, repr=False)
class Unrolled:
    """What ``unroll`` made.

    Attributes
    ----------
    yard : Yard
        The dated yard.
    plan : Plan or None
        Its plan, which has passed the checker, if a standard plan was given.
    notes : tuple of str
        What was done at the two ends, and to tracks that swap their names.
    """

    yard: Yard
    plan: Plan | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        days = " to ".join(show_day(self.yard.trains[end].time) for end in (0, -1))
        lines = [f"A yard of {_traffic(self.yard)}, {days}", *self.notes]
        return "\n".join([*lines, check_as_made(self.plan).headline] if self.plan else lines)


def unroll(standard: Yard | Plan, start: date, *, weeks: int = 1) -> Unrolled:
    """Give dates to a standard week, and to its plan.

    Wagons that came before the start are stock, and those that leave after the end stay.

    Parameters
    ----------
    standard : Yard, Plan or result
        A standard week, or a valid plan for one. The dated plan has its times, shifts, breaks and
        tracks, and its rota goes round the grid from the week of ``start``.
    start : datetime.date
        The first day, which may be any weekday.
    weeks : int, default 1
        How many times each train runs, from 1 to 157.

    Returns
    -------
    Unrolled
        The dated ``yard``, its ``plan`` if one was given, and ``notes``.

    Raises
    ------
    InputError
        If the yard has dates, the plan is not valid, or an argument is out of its range.

    Examples
    --------
    >>> import humpyard as hy
    >>> from datetime import date
    >>> standard = hy.fold(hy.read_yard(hy.sample("tiny"))).yard
    >>> len(hy.unroll(standard, date(2027, 9, 1), weeks=2).yard.arrivals)
    6
    """
    plan = as_plan(standard) if isinstance(standard, Plan | BaseResult) else None
    yard = plan.yard if plan else as_yard(standard)
    if not yard.repeats:
        raise InputError("this yard has dates already; humpyard fold makes a standard week of it")
    unrolling = _Unrolling(yard, _period(start, weeks))
    if plan is None:
        return Unrolled(unrolling.with_room_to_plan(), None, tuple(unrolling.notes))
    if not (verdict := check_as_made(plan)).valid:
        first = f"{verdict.headline}, the first being {verdict.violations[0]}"
        raise InputError(f"the standard plan is not valid. {first}; humpyard check lists them")
    dated = checked(unrolling.plan(plan))
    return Unrolled(dated.yard, dated, tuple(unrolling.notes))


def _period(start: date, weeks: int) -> Span:
    if not is_whole(weeks, 1, _MOST_WEEKS):
        raise InputError(f"the number of weeks must be from 1 to {_MOST_WEEKS}, not {weeks!r}")
    if not isinstance(start, date):
        raise InputError(f"expected a datetime.date for the start, not {start!r}")
    if isinstance(start, datetime) and clock.minute_of_day(start):
        raise InputError(f"expected a date with no time of day for the start, not {start}")
    period = clock.midnight(start), clock.midnight(start) + int(weeks) * WEEK
    # Stock may come in the year before, and work may end in the year after.
    first, last = traffic.FIRST_YEAR + 1, traffic.LAST_YEAR - 1
    if not first <= start.year <= last or clock.day_of(period[1] - 1).year > last:
        raise InputError(f"the weeks must lie in the years {first} to {last}")
    return period


class _Unrolling:
    """A *lag* is the minutes, in whole weeks, from a time of the standard week to a dated one."""

    def __init__(self, standard: Yard, period: Span) -> None:
        self.standard = standard
        self.first_lag = period[0] - into(period[0], STANDARD_WEEK)
        self.lags: dict[TrainId, range] = {}
        for train in standard.trains:
            first = into(train.minute, (period[0], period[0] + WEEK))
            self.lags[train.id] = range(first - train.minute, period[1] - train.minute, WEEK)
        self.notes: list[str] = []
        self.stock: dict[Wagon, tuple[TrainId, int]] = {}
        """For each row of stock, the arrival that brought it, and that run's lag."""
        trains = [
            moved_train(train, lag) for train in standard.trains for lag in self.lags[train.id]
        ]
        self.yard = replace(
            standard,
            trains=tuple(trains),
            wagons=self._wagons(),
            instructions=tuple(self._instructions()),
            file_warnings=(),
        )

    def _wagons(self) -> tuple[Wagon, ...]:
        """A wagon's id gains the date of its arrival, and a rank if it has namesakes that day."""
        rows, staying = [], []
        namesakes: Counter[tuple[str, date]] = Counter()
        for wagon in self.standard.wagons:
            assert wagon.arrival
            namesakes[wagon.id, wagon.arrival.day] += 1
            rank = namesakes[wagon.id, wagon.arrival.day]
            stay, coming = wagon.weeks_later * WEEK, self.lags[wagon.arrival]
            leaving = [lag - stay for lag in self.lags[wagon.departure]] if wagon.departure else []
            for lag in sorted({*coming, *leaving}):
                arrival = _moved_id(wagon.arrival, lag)
                name = f"{wagon.id}@{show_day(arrival.day)}" + (f" ({rank})" if rank > 1 else "")
                row = replace(wagon, id=name, arrival=arrival, departure=None, weeks_later=0)
                if wagon.departure and lag in leaving:
                    row = replace(row, departure=_moved_id(wagon.departure, lag + stay))
                elif wagon.departure:
                    # With a destination and no departure, it would be waiting to be booked.
                    row = replace(row, destination=None)
                    staying.append(row)
                if lag not in coming:
                    row = replace(row, arrival=None)
                    self.stock[row] = wagon.arrival, lag
                rows.append((arrival.day, row))
        stock = _wagons(self.stock)
        self.notes.append(f"Stock at the start: {stock}. Staying at the end: {_wagons(staying)}.")
        return tuple(row for _, row in sorted(rows, key=lambda pair: pair[0]))

    def _instructions(self) -> Iterator[Instruction]:
        for instruction in self.standard.instructions:
            if isinstance(instruction.train, str) and not _has_a_date(instruction):
                yield replace(instruction, place="")
                continue
            for train, _ in self.standard.runs.work_of(instruction):
                for lag in self.lags[train.id]:
                    start, end = (
                        time + timedelta(minutes=lag) if isinstance(time, datetime) else time
                        for time in (instruction.earliest_start, instruction.latest_end)
                    )
                    run = _moved_id(train.id, lag)
                    yield replace(
                        instruction, train=run, earliest_start=start, latest_end=end, place=""
                    )

    def _with_ends(self, since: Mapping[Wagon, int], work_ends: int) -> Yard:
        """The yard in which these rows of stock have these times, and work may last till then."""
        yard = self.yard
        if since:
            rows = count(len(since), "row")
            self.notes.append(f"Stock with a time of its own, not {show(yard.opening)}: {rows}.")
            wagons = [
                replace(wagon, since=clock.to_datetime(since[wagon])) if wagon in since else wagon
                for wagon in yard.wagons
            ]
            yard = replace(yard, wagons=tuple(wagons))
        if work_ends > yard.last_minute:
            self.notes.append(f"Work on the last arrivals may go on until {show(work_ends)}.")
            yard = replace(yard, work_until=clock.to_datetime(work_ends))
        return yard

    def with_room_to_plan(self) -> Yard:
        """With no plan to follow, stock is there as soon as any plan could have humped it."""
        standard, hump = self.standard, self.standard.machine_task(HUMP)
        since = {
            row: soonest_end(standard, arrival, hump) + lag
            for row, (arrival, lag) in self.stock.items()
        }
        last_task = standard.tasks_of(ARR)[-1]
        ends = [
            soonest_end(standard, train.id, last_task, staffed=True) + self.lags[train.id][-1]
            for train in standard.arrivals
        ]
        return self._with_ends(since, max(ends) + _QUEUE_MINUTES if ends else self.yard.opening)

    def plan(self, standard: Plan) -> Plan:
        """The standard plan, repeated for each run."""
        # A shift of Sunday night may work on a train of Monday, so it has a lag of its own.
        in_shift = {
            (shift, activity.train, activity.task): activity.start
            for shift, work in standard.by_shift.items()
            for activity in work
        }
        activities = []
        shifts: dict[Shift, tuple[Shift, int]] = {}
        for activity in standard.activities:
            for lag in self.lags[activity.train]:
                start, crew = activity.start + lag, []
                for shift in activity.shifts:
                    its_lag = start - in_shift[shift, activity.train, activity.task]
                    crew.append(shift._replace(day=shift.day + timedelta(minutes=its_lag)))
                    shifts[crew[-1]] = shift, its_lag
                run = _moved_id(activity.train, lag)
                activities.append(replace(activity, train=run, start=start).done_by(crew))
        breaks = defaultdict(list)
        for break_ in standard.all_breaks:
            breaks[break_.shift].append(break_)
        plan = Plan(
            self.yard,
            tuple(activities),
            standard.milestone,
            standard.grid,
            berths=tuple(self._berths(standard)),
            breaks=tuple(
                Break(dated, break_.start + lag, break_.end + lag)
                for dated, (shift, lag) in shifts.items()
                for break_ in breaks[shift]
            ),
            marks=tuple(
                Mark(_moved_id(mark.train, lag), mark.task, mark.start + lag)
                for mark in standard.marks
                for lag in self.lags[mark.train]
            ),
            rota=tuple(self._rota(standard, shifts)),
            allows_unstaffed=standard.allows_unstaffed,
            source=standard.source,
        )
        work_ends = max((work.end for work in plan.all_activities), default=self.yard.opening)
        yard = self._with_ends(self._stock_times(standard, plan), work_ends)
        return replace(plan, yard=self._with_short_cuts(yard, plan))

    def _berths(self, standard: Plan) -> Iterator[Berth]:
        """Each track is called as the standard plan calls it in the week of the start."""
        if standard.milestone < 2:
            return
        swaps = swapped_tracks(standard.stays, standard.folded_stays)
        if swaps:
            names = first_few(sorted(name for _, name in swaps))
            self.notes.append(f"Tracks that take turns from week to week: {names}.")
        for stay in standard.stays:
            turns = swaps.get((stay.site, stay.track_name), [stay.track_name])
            for lag in self.lags[stay.train]:
                week = (stay.start + lag - self.first_lag - STANDARD_WEEK[0]) // WEEK
                yield Berth(stay.site, _moved_id(stay.train, lag), turns[-week % len(turns)])

    def _rota(self, standard: Plan, shifts: Mapping[Shift, tuple[Shift, int]]) -> Iterator[Posting]:
        """Whoever works a line in the week of the start works the next one a week later."""
        grids = defaultdict(list)
        for line in tallies(standard):
            grids[line.roster].append(line.person)
        for dated, (shift, lag) in shifts.items():
            if posting := standard.postings.get(shift):
                grid, week = grids[shift.roster], (lag - self.first_lag) // WEEK
                person = grid[(grid.index(posting.person) - week) % len(grid)]
                yield Posting(person, dated, posting.start + lag, posting.end + lag)

    def _stock_times(self, standard: Plan, plan: Plan) -> dict[Wagon, int]:
        """The end of its hump, for each row of stock that the yard's opening does not suit."""
        opening, site = self.yard.opening, self.yard.formation.name
        humped = {a.train: a.end for a in standard.activities if a.task.machine == HUMP}
        since = {row: humped[arrival] + lag for row, (arrival, lag) in self.stock.items()}
        stocked: dict[TrainId | None, list[Wagon]] = defaultdict(list)
        for row in since:
            stocked[row.departure].append(row)
        too_soon = {activity.train for activity in plan.all_activities if activity.start < opening}
        tracks = tracks_given(plan.berths, self.yard.formation)
        as_planned = {
            _moved_id(stay.train, lag): (stay.start + lag, stay.end + lag)
            for stay in standard.stays
            if stay.site == site
            for lag in self.lags[stay.train]
        }
        held = {train: span for train, span in as_planned.items() if span[1] > opening}
        for train in sorted(held.keys() & stocked.keys() - too_soon, key=held.__getitem__):
            start, end = held[train]
            # Stock that is there at the opening holds its track from then on.
            met = {other: span for other, span in held.items() if span[0] < start}
            is_taken = train in tracks and any(tracks[other] == tracks[train] for other in met)
            crowd = most_at_once((max(first, opening), last) for first, last in met.values())
            if start <= opening or not (is_taken or crowd >= standard.peak):
                held[train] = min(start, opening), end
                for row in stocked[train]:
                    del since[row]
        return since

    def _with_short_cuts(self, yard: Yard, plan: Plan) -> Yard:
        """An agent may have gone by way of a train that is not in these weeks, and come sooner."""
        breaks = {break_.shift: break_ for break_ in plan.breaks}
        quicker: dict[tuple[str, str], int] = {}
        for shift, work in plan.by_shift.items():
            for before, after in pairwise(work):
                way, minutes = (before.task.site, after.task.site), after.start - before.end
                if (rest := breaks.get(shift)) and before.end <= rest.start < after.start:
                    minutes -= rest.end - rest.start
                if minutes < quicker.get(way, yard.walk_minutes.get(way, 0)):
                    quicker[way] = minutes
        if not quicker:
            return yard
        walks = {(walk.origin, walk.destination): walk.minutes for walk in yard.walks}
        for (origin, destination), minutes in quicker.items():
            usual = yard.walk_minutes[origin, destination]
            walks.setdefault((destination, origin), usual)
            self.notes.append(
                f"The walk from {origin} to {destination} takes {minutes} min, not {usual}: "
                "a shift does it in that time, by way of a train that is not in these weeks."
            )
        walks |= quicker
        return replace(yard, walks=tuple(Walk(*way, minutes) for way, minutes in walks.items()))
