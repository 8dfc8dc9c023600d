"""From a standard week and its plan to a dated yard and its plan."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import pairwise

from humpyard import clock
from humpyard.clock import STANDARD_WEEK, WEEK, Span, show, show_day
from humpyard.errors import InputError
from humpyard.intervals import into, most_at_once
from humpyard.results import BaseResult
from humpyard.yard.activity import Berth, Break, Mark, Mixed, Posting, Shift
from humpyard.yard.checker import check_as_made, checked
from humpyard.yard.completion import soonest_end
from humpyard.yard.folding import has_a_date, in_standard_week, traffic_words, wagon_words
from humpyard.yard.instructions import Instruction
from humpyard.yard.parts import ARR, DEP, HUMP, Wagon, Walk
from humpyard.yard.people import tallies
from humpyard.yard.plan import Plan, as_plan, as_yard
from humpyard.yard.stays import swapped_tracks, tracks_given
from humpyard.yard.trains import Train, TrainId, moved_train, weeks_on
from humpyard.yard.validation import traffic
from humpyard.yard.validation.faults import first_few, is_whole
from humpyard.yard.words import count
from humpyard.yard.yard import Yard

_MOST_WEEKS = traffic.LONGEST_HORIZON_DAYS // 7
_QUEUE_MINUTES = 12 * clock.HOUR
"""With no plan to follow, what the last arrivals are allowed for waiting on one another."""


def _moved_id(train: TrainId, minutes: int) -> TrainId:
    return weeks_on(train, minutes // WEEK)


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
        lines = [f"A yard of {traffic_words(self.yard)}, {days}", *self.notes]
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
        self.standard, self.period = standard, period
        self.first_lag = period[0] - into(period[0], STANDARD_WEEK)
        self.lags: dict[TrainId, Sequence[int]] = {}
        for train in standard.trains:
            first = into(train.minute, (period[0], period[0] + WEEK))
            self.lags[train.id] = range(first - train.minute, period[1] - train.minute, WEEK)
        self.notes: list[str] = []
        self.origins: dict[Wagon, tuple[Wagon, int]] = {}
        """For each dated row of wagons, the standard row, and the lag of the run that brings it."""
        self.stock: dict[Wagon, tuple[TrainId, int]] = {}
        """For each row of stock, the arrival that brought it, and that run's lag."""
        trains = [
            moved_train(train, lag) for train in standard.trains for lag in self.lags[train.id]
        ]
        self.yard = replace(
            standard, trains=tuple(trains), wagons=self._wagons(), instructions=(), file_warnings=()
        )
        self.lags |= self._window_lags()
        if standard.instructions:
            self.yard = replace(self.yard, instructions=tuple(self._instructions()))

    def _window_lags(self) -> dict[TrainId, list[int]]:
        """By pull-back, the lags at which the dated yard has its window."""
        lags: dict[TrainId, list[int]] = {name: [] for name in self.standard.pull_backs}
        for name, window in self.yard.pull_backs.items():
            weekly = self.standard.pull_backs[in_standard_week(name)]
            lags[weekly.id].append(window.minute - weekly.minute)
        return lags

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
                self.origins[row] = wagon, lag
                rows.append((arrival.day, row))
        stock = wagon_words(self.stock)
        self.notes.append(
            f"Stock at the start: {stock}. Staying at the end: {wagon_words(staying)}."
        )
        return tuple(row for _, row in sorted(rows, key=lambda pair: pair[0]))

    def _instructions(self) -> Iterator[Instruction]:
        for instruction in self.standard.instructions:
            if isinstance(instruction.train, str) and not has_a_date(instruction):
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
        """With no plan to follow, stock is there as soon as it could be humped, or by a window."""
        standard, hump = self.standard, self.standard.machine_task(HUMP)
        since = {
            row: soonest_end(standard, arrival, hump) + lag
            for row, (arrival, lag) in self.stock.items()
        }
        since = self._held_back(self._in_block_order(since))
        last_task = standard.tasks_of(ARR)[-1]
        ends = [
            soonest_end(standard, train.id, last_task, staffed=True) + self.lags[train.id][-1]
            for train in standard.arrivals
        ]
        return self._with_ends(since, max(ends) + _QUEUE_MINUTES if ends else self.yard.opening)

    def _in_block_order(self, soonest: Mapping[Wagon, int]) -> dict[Wagon, int]:
        """Stock comes no sooner than the stock that stands ahead of it.

        It cannot wait for a block that is still to arrive, so it is then taken out of its own.
        """
        since, loose = dict(soonest), {}
        for train in (train for train in self.yard.departures if train.block_order):
            ahead: list[Wagon] = []
            for block in train.block_order:
                rows = [row for row in self.yard.carried[train.id] if row.destination == block]
                for row in (row for row in rows if row.arrival is None):
                    if any(other.arrival for other in ahead):
                        loose[row] = replace(row, destination=None)
                    else:
                        since[row] = max(since[other] for other in (row, *ahead))
                ahead += rows
        if loose:
            self.notes.append(
                "Stock that loses its destination, since it would stand ahead of a block that is "
                f"still to arrive: {wagon_words(loose)}."
            )
            wagons = tuple(loose.get(row, row) for row in self.yard.wagons)
            self.yard = replace(self.yard, wagons=wagons)
        return {loose.get(row, row): minute for row, minute in since.items()}

    def _held_back(self, soonest: Mapping[Wagon, int]) -> dict[Wagon, int]:
        """Stock cannot be mixed, so it comes as late as it would have by the mixing track.

        Otherwise it would take formation tracks that a yard with windows seldom has.
        """
        since, held = dict(soonest), []
        if not self.standard.pull_back_windows:
            return since
        for train in self.yard.departures:
            rows = self.yard.carried[train.id]
            stock = [row for row in rows if row.arrival is None]
            in_blocks = {
                row.arrival is None for row in rows if row.destination in train.block_order
            }
            # Blocks that are still to arrive would have to wait for that stock.
            if not stock or in_blocks == {True, False}:
                continue
            if (opens := self._last_window_for(train)) is not None:
                sooner = [row for row in stock if since[row] < opens]
                since |= dict.fromkeys(sooner, opens)
                held += sooner
        if held:
            self.notes.append(
                "Stock that comes with the last window in time for its train, as if it had been "
                f"mixed, but does not count as re-humped: {wagon_words(held)}."
            )
        return since

    def _last_window_for(self, departure: Train) -> int | None:
        """The opening of the last one after whose end the departure can still be made up."""
        yard, tasks = self.yard, self.yard.tasks_of(DEP)
        deadlines = [(tasks[-1], departure.minute)] + [
            (task, ruling.latest_end)
            for task in tasks
            for ruling in yard.rulings.get((departure.id, task), ())
            if ruling.latest_end is not None
        ]
        spans = []
        for window in self.standard.pull_backs.values():
            closes = into(window.last_minute, (departure.minute - WEEK, departure.minute))
            spans.append((closes - (window.last_minute - window.minute), closes))
        for opens, closes in sorted(spans, reverse=True):
            if all(
                soonest_end(yard, departure.id, task, staffed=True, since=closes) <= deadline
                for task, deadline in deadlines
            ):
                return opens
        return None

    def _mixed(self, standard: Plan) -> tuple[list[Mixed], set[TrainId]]:
        """The mixed rows that come and leave in these weeks, and the pull-backs that they ride."""
        stays = {stay.wagon: stay for stay in standard.mixing_stays}
        mixed, ridden, stock, staying = [], set(), [], []
        for row, (wagon, lag) in self.origins.items():
            if wagon not in stays:
                continue
            if row.arrival is None:
                stock.append(row)
            elif row.departure is None:
                staying.append(row)
            else:
                rides = [_moved_id(run, lag) for run in stays[wagon].rides]
                mixed.append(Mixed(row.id, row.arrival, rides[-1]))
                ridden.update(rides)
        if stock or staying:
            self.notes.append(
                f"Mixed in the standard plan, but not here: {wagon_words(stock)} of the stock, "
                f"and {wagon_words(staying)} of those that stay."
            )
        return mixed, ridden

    def _runs_made(self, standard: Plan, ridden: set[TrainId]) -> dict[TrainId, Sequence[int]]:
        """The lags of each train and pull-back. Outside the weeks, a pull-back needs a rider.

        Inside them it runs even if it seems empty, since the wagons at the two ends still ride it.
        """
        lags, empty = dict(self.lags), []
        first, last = self.period
        for name in standard.pull_backs:
            made = []
            for lag in self.lags[name]:
                window = self.yard.pull_backs[_moved_id(name, lag)]
                is_inside = first <= window.minute < last
                if window.id in ridden:
                    made.append(lag)
                elif is_inside and window.last_minute <= self.yard.last_minute:
                    made.append(lag)
                    empty.append(window)
            lags[name] = made
        if empty:
            labels = [window.id.label for window in sorted(empty, key=lambda window: window.time)]
            self.notes.append(f"Pull-backs that are kept with no mixed row: {first_few(labels)}.")
        return lags

    def plan(self, standard: Plan) -> Plan:
        """The standard plan, repeated for each run."""
        mixed, ridden = self._mixed(standard)
        lags = self._runs_made(standard, ridden)
        # A shift of Sunday night may work on a train of Monday, so it has a lag of its own.
        in_shift = {
            (shift, activity.train, activity.task): activity.start
            for shift, work in standard.by_shift.items()
            for activity in work
        }
        activities = []
        shifts: dict[Shift, tuple[Shift, int]] = {}
        for activity in standard.activities:
            for lag in lags[activity.train]:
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
                for lag in lags[mark.train]
            ),
            rota=tuple(self._rota(standard, shifts)),
            mixed=tuple(mixed),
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
        """The end of its delivery, for each row of stock that the yard's opening does not suit."""
        opening, site = self.yard.opening, self.yard.formation.name
        pulled_back = {stay.wagon: stay.end for stay in standard.mixing_stays}
        since = {}
        stocked: dict[TrainId | None, list[Wagon]] = defaultdict(list)
        as_timed = {activity.train for activity in plan.all_activities if activity.start < opening}
        for row, (arrival, lag) in self.stock.items():
            wagon, _ = self.origins[row]
            since[row] = pulled_back.get(wagon, standard.humps[arrival].end) + lag
            stocked[row.departure].append(row)
            # A row that waits on the mixing track, or for another block, must not come sooner.
            assert row.departure
            may_wait = wagon in pulled_back or self.yard.by_id[row.departure].block_order
            if may_wait and since[row] > opening:
                as_timed.add(row.departure)
        tracks = tracks_given(plan.berths, self.yard.formation)
        as_planned = {
            _moved_id(stay.train, lag): (stay.start + lag, stay.end + lag)
            for stay in standard.stays
            if stay.site == site
            for lag in self.lags[stay.train]
        }
        held = {train: span for train, span in as_planned.items() if span[1] > opening}
        for train in sorted(held.keys() & stocked.keys() - as_timed, key=held.__getitem__):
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
