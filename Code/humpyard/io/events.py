"""Read the table of events: a row each, in a CSV file or a workbook."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

from humpyard.errors import Fault, InputError
from humpyard.io import lists, schema
from humpyard.io.book import Book, Faults
from humpyard.io.deliverable import layout
from humpyard.io.deliverable.layout import PlanNames
from humpyard.io.doubts import Destinations, KnownNames, doubt_month_first
from humpyard.io.event_rows import EVENTS, KINDS, USUAL_COLUMNS, event_rows
from humpyard.io.files import FilePath
from humpyard.io.sheets import open_book
from humpyard.io.tables import Row, only_sheet, read_table, sheets_named
from humpyard.yard import events as kinds
from humpyard.yard.activity import Shift
from humpyard.yard.edits import place_named
from humpyard.yard.events import AgentAbsent, Event, Outage, event_faults, require_dates
from humpyard.yard.events.faults import too_far_from_the_trains
from humpyard.yard.parts import ARR, DEP, PASS, REP, Direction, TrainId, Wagon
from humpyard.yard.people import roster_of
from humpyard.yard.plan import as_yard
from humpyard.yard.validation.faults import no_dates, unknown
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd


# The column from which each field of an event is read.
_COLUMN_OF = {
    **{name: name for name in ("event", "day", "time", "tracks", "task", "arrival", "departure")},
    **dict.fromkeys(("train", "resource", "site", "roster", "shift", "number", "wagon"), "what"),
    "person": "what",
    "start": "time",
    "leaves": "time",
    "end": "until",
    "max_length": "length",
    "destinations": "destination",
}
_ONE_DAY = timedelta(days=1)
# A train is hardly ever further ahead of its timetable, nor a task further beyond its train.
_MOST_AHEAD = timedelta(hours=6)

Cancellation = kinds.CancelledArrival | kinds.CancelledDeparture
NewTime = kinds.LateArrival | kinds.MovedDeparture
ExtraTrain = kinds.ExtraArrival | kinds.ExtraDeparture


class EventReader:
    """Reads the rows of one table in order, since a row may name what an earlier one added.

    ``earlier`` are the events that a plan records. The table may list them again, so they have no
    say in how its times are read: a row must give the same event each time.
    """

    def __init__(self, yard: Yard, earlier: Sequence[Event]) -> None:
        self.yard, self.names = yard, PlanNames(yard)
        self._times = {train.id: train.time for train in (*yard.trains, *yard.pull_backs.values())}
        self._cancelled = set(yard.disruptions.cancelled)
        self._trains = {*self._times, *self._cancelled}
        self._numbers = {
            direction: KnownNames(t.number for t in self._trains if t.direction == direction)
            for direction in (ARR, DEP, PASS, REP)
        }
        for event in earlier:
            self._note_names(event)
            self._note_cancellation(event)

    @cached_property
    def _wagons(self) -> KnownNames:
        return KnownNames(wagon.id for wagon in self.yard.wagons)

    @cached_property
    def _wanted(self) -> KnownNames:
        return KnownNames([*self.yard.serving, *(w.destination for w in self.yard.wagons)])

    @cached_property
    def _destinations(self) -> Destinations:
        return Destinations([*self.yard.serving, *(w.destination for w in self.yard.wagons)])

    def event_of(self, row: Row) -> Event:
        """The row's event, which knows the cell of each of its fields."""
        word = row["event"]
        for column in EVENTS.header[2:]:
            if row[column] is not None and column not in KINDS[word].columns:
                raise InputError(row.fault(column, f"{word!r} has no use for this; clear it"))
        event = self._event(row)
        self._note_names(event)
        if isinstance(event, ExtraTrain | NewTime):
            # A through train's tasks are reckoned from its arrival.
            is_leaving = isinstance(event, kinds.MovedDeparture) and event.train.direction == PASS
            if not is_leaving:
                self._times[event.train] = event.time
        return replace(event, _cells=self._cells(row, event))

    def is_void(self, event: Event, row: Row) -> bool:
        """Whether a new event is about a train that is already cancelled. Its row is warned of."""
        if isinstance(event, Cancellation | NewTime) and event.train in self._cancelled:
            message = f"{event.train} is already cancelled, so this row changes nothing"
            row.doubt("what", "already cancelled", message)
            return True
        self._note_cancellation(event)
        return False

    def _note_names(self, event: Event) -> None:
        if isinstance(event, ExtraTrain):
            self._trains.add(event.train)
            self._numbers[event.train.direction].add(event.train.number)
        elif isinstance(event, kinds.ExtraWagon):
            self._wagons.add(event.wagon.id)

    def _note_cancellation(self, event: Event) -> None:
        if isinstance(event, Cancellation) and event.train in self._trains:
            self._cancelled.add(event.train)
        elif isinstance(event, ExtraTrain):
            self._cancelled.discard(event.train)

    def _cells(self, row: Row, event: Event) -> dict[str, Fault]:
        places = {column: row.fault(column, "") for column in set(_COLUMN_OF.values())}
        cells = {name: places[column] for name, column in _COLUMN_OF.items()}
        train = getattr(event, "train", None)
        # If the number is known but not on that day, it is the day that is wrong.
        if (
            train is not None
            and train not in self._trains
            and row["day"] == train.day
            and train.number in self._numbers[train.direction]
        ):
            cells["train"] = places["day"]
        return cells

    def _event(self, row: Row) -> Event:
        match KINDS[row["event"]].event:
            case kinds.LateArrival:
                return self._new_time(row, kinds.LateArrival, self._train(row, [ARR, PASS]))
            case kinds.MovedDeparture:
                return self._new_time(row, kinds.MovedDeparture, self._train(row, [DEP, PASS]))
            case kinds.CancelledArrival:
                return kinds.CancelledArrival(self._train(row, [ARR, PASS]))
            case kinds.CancelledDeparture:
                return kinds.CancelledDeparture(self._train(row, [DEP, PASS]))
            case kinds.ExtraArrival:
                return kinds.ExtraArrival(*self._extra_train(row))
            case kinds.ExtraDeparture:
                return self._extra_departure(row)
            case kinds.ExtraWagon:
                return self._extra_wagon(row)
            case kinds.RebookedWagon:
                return self._rebooked_wagon(row)
            case kinds.DefectiveWagon:
                wagon = self._wagons.spelt(row["what"])
                return kinds.DefectiveWagon(wagon, self._labelled(row, "arrival"))
            case kinds.AgentAbsent:
                return self._absence(row)
            case kinds.TaskDone:
                return self._task_done(row)
            case kinds.OutageEnded:
                return kinds.OutageEnded(self._place(row), self._start(row))
            case kinds.Outage:
                start = self._start(row)
                return kinds.Outage(self._place(row), start, _end(row, start))
        start = self._start(row)
        _require(row, "tracks", "how many tracks are lost")
        end = None if row["until"] is None else _end(row, start)
        return kinds.TracksLost(self._place(row), row["tracks"], start, end)

    def _place(self, row: Row) -> str:
        """The machine, site, unit or track. Of a machine's units, only that written is tried."""
        yard, written = self.yard, row["what"]
        known = [machine.name for machine in yard.machines] + [site.name for site in yard.sites]
        if "/" in written:
            unit = written.rpartition("/")[2].strip()
            known += [f"{machine.name}/{unit}" for machine in yard.machines]
            for site in yard.sites:
                known += [f"{site.name}/{track.name}" for track in site.named_tracks]
        return KnownNames(known).spelt(written)

    def _train(self, row: Row, directions: Sequence[Direction]) -> TrainId:
        """The train in ``what``: by its label, or by its number in the first direction to fit."""
        if labelled := self._label(row["what"]):
            if row["day"] not in (None, labelled.day):
                message = f"the train's label has another date, {labelled.day:%d/%m/%Y}"
                raise InputError(row.fault("day", f"{message}; clear this, or correct one"))
            return labelled
        _require(row, "day", "the train's date in the timetable")
        trains = [
            TrainId(self._numbers[direction].spelt(row["what"]), row["day"], direction)
            for direction in directions
        ]
        running = [train for train in trains if train in self._trains]
        numbered = [train for train in trains if train.number in self._numbers[train.direction]]
        return (running or numbered or trains)[0]

    def _label(self, written: str) -> TrainId | None:
        train = self.names.parse_label(written)
        if train is None:
            return None
        return train._replace(number=self._numbers[train.direction].spelt(train.number))

    def _labelled(self, row: Row, column: str) -> TrainId | None:
        if row[column] is None:
            return None
        if (train := self._label(row[column])) is None:
            example = f"41264#31/08/2027#{column[0].upper()}"
            raise InputError(row.fault(column, f"expected a train's label, such as {example}"))
        return train

    def _new_time(self, row: Row, kind: type[NewTime], train: TrainId) -> NewTime:
        """A time of day that is 12 hours or more before the train is due is past midnight."""
        event = kind(train, _moment(row, "time", train.day))
        timetabled = self.yard.by_id.get(train)
        due = timetabled.time if timetabled else self._times.get(train)
        if timetabled and timetabled.leaves and kind is kinds.MovedDeparture:
            due = timetabled.leaves
        if isinstance(row["time"], datetime):
            return event
        if due is None:
            self._require_near_the_trains(row, event.time)
            return event
        next_day = kind(train, event.time + _ONE_DAY)
        for listed in (event, next_day):
            if listed in self.yard.file_events:
                return listed
        ahead = due - event.time
        if _ONE_DAY / 2 <= ahead <= _ONE_DAY:
            if next_day.time.date() != due.date():
                message = f"this is read as the next day, {next_day.time:%d/%m/%Y %H:%M}"
                row.doubt("time", "past midnight", f"{message}; if it is not, write the date too")
            return next_day
        most_ahead = timedelta() if kind is kinds.LateArrival else _MOST_AHEAD
        if ahead > most_ahead:
            message = f"the train is due later, at {due:%H:%M}; write the new date with the time"
            raise InputError(row.fault("time", message))
        if kind is kinds.MovedDeparture and -ahead > _ONE_DAY - _MOST_AHEAD:
            message = f"this is read as {event.time:%d/%m/%Y %H:%M}, almost a day after it is due"
            row.doubt("time", "before midnight", f"{message}; for the evening before, add the date")
        return event

    def _extra_train(self, row: Row) -> tuple[str, datetime]:
        labelled = self.names.parse_label(row["what"])
        label_day = labelled.day if labelled else None
        when = self._start(row, label_day)
        if any(day not in (None, when.date()) for day in (row["day"], label_day)):
            raise InputError(row.fault("time", "expected a time on the extra train's own date"))
        return labelled.number if labelled else row["what"], when

    def _extra_departure(self, row: Row) -> kinds.ExtraDeparture:
        served: tuple[str, ...] = ()
        if (row["destination"] or "").strip("; "):
            items = lists.names(row["destination"])
            served = self._destinations.read_list(row, "destination", items, self._wanted)
        number, when = self._extra_train(row)
        return kinds.ExtraDeparture(number, when, max_length=row["length"], destinations=served)

    def _extra_wagon(self, row: Row) -> kinds.ExtraWagon:
        arrival = self._labelled(row, "arrival")
        departure = self._labelled(row, "departure")
        if not arrival:
            _require(row, "departure", "the label of its arrival in 'arrival', or of its departure")
        destination = row["destination"]
        wagon = Wagon(
            row["what"],
            arrival,
            departure,
            count=row["wagons"] or 1,
            length=row["length"] or 0,
            destination=destination and self._destinations.read(row, "destination", destination),
        )
        return kinds.ExtraWagon(wagon)

    def _rebooked_wagon(self, row: Row) -> kinds.RebookedWagon:
        arrival = self._labelled(row, "arrival")
        departure = self._labelled(row, "departure")
        _require(row, "departure", "the label of its new departure")
        assert departure
        return kinds.RebookedWagon(self._wagons.spelt(row["what"]), departure, arrival)

    def _task_done(self, row: Row) -> kinds.TaskDone:
        """Beside a label, ``day`` is that of the task. Beside a number, it is the train's."""
        _require(row, "task", "the task's name")
        tasks = self.yard.tasks
        known = KnownNames(name for task in tasks for name in (task.machine, task.name))
        name = known.spelt(row["task"])
        train = self._label(row["what"])
        if train and row["day"] not in (None, train.day):
            start = self._start(row)
            return kinds.TaskDone(train, name, start, _end(row, start))
        if train is None:
            fitting = [task.direction for task in tasks if name in (task.name, task.machine)]
            # A number with DEB is an arrival's. Only a pull-back's own task makes it a window's.
            fitting = [way for way in fitting if way != REP] or fitting or [ARR, DEP, PASS]
            runs = [way for way in fitting if self.names.timetable.lists(row["what"], way)]
            if len(runs) > 1 and name in known:
                raise InputError(row.fault("what", "several trains fit; write the train's label"))
            train = self._train(row, fitting)
        start = _moment(row, "time", train.day)
        if isinstance(row["time"], timedelta) and train in self._times:
            start = _beside_its_train(start, self._times[train], train.direction)
        return kinds.TaskDone(train, name, start, _end(row, start))

    def _absence(self, row: Row) -> kinds.AgentAbsent:
        rosters = KnownNames(roster.name for roster in self.yard.rosters)
        roster = rosters.spelt(row["what"])
        person = KnownNames(known.name for known in self.yard.people).spelt(row["what"])
        own_roster = None if roster in rosters else roster_of(self.yard, person)
        if roster not in rosters and not own_roster and (shift := self.names.shift(row, "what")):
            shift = shift._replace(roster=rosters.spelt(shift.roster))
            leaves = None if row["time"] is None else self._leaves(row, shift)
            if row["day"] not in (None, shift.day, leaves and leaves.date()):
                raise InputError(row.fault("day", f"the shift is one of {shift.day:%d/%m/%Y}"))
            return kinds.AgentAbsent(shift.roster, shift.day, shift.number, leaves=leaves)
        if row["time"] is not None:
            message = "an agent who leaves in mid-shift must be named in 'what' by the shift's id"
            raise InputError(row.fault("time", message))
        _require(row, "day", "the day on which the agent's shift would have started")
        if own_roster:
            return kinds.AgentAbsent(own_roster, row["day"], person=person)
        if roster not in rosters and self.yard.people:
            names = [known.name for known in self.yard.people]
            names += [known.name for known in self.yard.rosters]
            raise InputError(row.fault("what", unknown("person or roster", person, names)))
        return kinds.AgentAbsent(roster, row["day"])

    def _leaves(self, row: Row, shift: Shift) -> datetime:
        """A time of day with the shift's own date, or none, may be in the night that follows."""
        when = _moment(row, "time", row["day"] or shift.day)
        if isinstance(row["time"], datetime) or when.date() != shift.day:
            return when
        rosters = [roster for roster in self.yard.rosters if roster.name == shift.roster]
        if all(when.time() < cycle.start for roster in rosters for cycle in roster.cycles):
            return when + _ONE_DAY
        return when

    def _start(self, row: Row, usual_day: date | None = None) -> datetime:
        """The row's ``time``, where ``day`` is the date of that time and not of a train."""
        day = row["day"]
        start = _moment(row, "time", day or usual_day)
        if day is None:
            return start
        midnight = datetime.combine(day, time())
        if not midnight <= start <= midnight + _ONE_DAY:
            message = f"this is not on {day:%d/%m/%Y}, the date in 'day' ({row.cell('day')})"
            raise InputError(row.fault("time", f"{message}; correct one, or clear 'day'"))
        self._require_near_the_trains(row, start)
        return start

    def _require_near_the_trains(self, row: Row, when: datetime) -> None:
        """The fault is put at ``day``, from which the time has its date."""
        if row["day"] and (message := too_far_from_the_trains(self.yard, when)):
            raise InputError(row.fault("day", message))


def _beside_its_train(start: datetime, train_time: datetime, direction: Direction) -> datetime:
    """Work follows an arrival and comes before a departure, even across midnight."""
    if direction != DEP:
        while start < train_time - _MOST_AHEAD:
            start += _ONE_DAY
    elif start > train_time + _MOST_AHEAD:
        start -= _ONE_DAY
    else:
        while start <= train_time - _ONE_DAY:
            start += _ONE_DAY
    return start


def _moment(row: Row, column: str, day: date | None) -> datetime:
    _require(row, column, "a time")
    when: datetime | timedelta = row[column]
    if isinstance(when, datetime):
        return when
    if day is None:
        raise InputError(row.fault(column, "on which day? Fill in 'day', or write the date here"))
    return datetime.combine(day, time()) + when


def _end(row: Row, start: datetime) -> datetime:
    """As in a closure, a time of day at or before the start is on the next day."""
    end = _moment(row, "until", start.date())
    overnight = isinstance(row["until"], timedelta) and end <= start
    return end + _ONE_DAY if overnight else end


def _require(row: Row, column: str, expected: str) -> None:
    if row[column] is None:
        raise InputError(row.fault(column, f"{row['event']!r} needs {expected} in {column!r}"))


# Read a whole table: from its own file, from a plan, or from a yard's sheet.


SHEET = layout.EVENTS
# Events may share a workbook with their yard, or with the plan that was made for them.
_NEIGHBOURS = (*schema.SHEET_NAMES, *layout.SHEET_NAMES, layout.CHANGES)


def read_events(path: FilePath, yard: Yard) -> tuple[Event, ...]:
    """Read a table of events.

    Parameters
    ----------
    path : str or os.PathLike
        A CSV file, or an xlsx, xlsm, xls or ods workbook whose only filled sheet, or sheet
        ``Events``, holds the table. Its columns are ``event`` and ``what`` and, as needed, ``day``,
        ``time``, ``until``, ``tracks``, ``task``, ``arrival``, ``departure``, ``wagons``,
        ``length`` and ``destination``.
    yard : Yard
        The yard whose trains, sites and rosters the events name.

    Returns
    -------
    tuple of events
        In the order of their rows, for ``apply_events`` or ``replan``. Those that the yard's own
        sheet ``Events`` lists are left out, since ``read_yard`` has applied them.

    Raises
    ------
    InputError
        With the faults found, each by sheet and cell, or if the yard is a standard week.

    Warns
    -----
    UnreadInputWarning
        For the filled sheets and columns that are not read, doubtful cells, and events left out.

    Examples
    --------
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("week"))
    >>> events = hy.read_events(hy.sample("events.csv"), yard)
    >>> hy.apply_events(yard, events) == yard
    False
    """
    return read_new_events(path, as_yard(yard), ())


def read_new_events(path: FilePath, yard: Yard, earlier: Sequence[Event]) -> tuple[Event, ...]:
    """Those that are not among the ``earlier`` events, whose trains and outages they may name."""
    book = open_book(path)
    events = _read(book, yard, earlier)
    book.warn([SHEET], expected=_NEIGHBOURS)
    return events


def has_recorded_events(plan_path: FilePath) -> bool:
    """Whether this is the workbook of a re-planned plan, with the events that it was made for."""
    book = open_book(plan_path)
    is_a_plan = bool(sheets_named(book, layout.SUMMARY.name))
    return is_a_plan and any(len(book[name].rows) > 1 for name in sheets_named(book, SHEET))


def recorded_events(plan_path: FilePath, yard: Yard) -> tuple[Event, ...]:
    """The events that a plan's workbook says it was made for."""
    book = open_book(plan_path)
    if not sheets_named(book, SHEET):
        return ()
    events = _read(book, yard)
    # The plan's own reader names the other sheets.
    book.warn([SHEET], expected=book)
    return events


def _read(book: Book, yard: Yard, earlier: Sequence[Event] = ()) -> tuple[Event, ...]:
    require_dates(yard, "events")
    faults, sheet = Faults(), only_sheet(book, SHEET)
    rows = read_table(sheet, EVENTS.columns, faults) or []
    events, repeated = _events_of(rows, yard, faults, earlier)
    faults.raise_any()
    # A re-planned plan lists its yard's events as a matter of course.
    if repeated and not sheets_named(book, layout.SUMMARY.name):
        message = f"events that the yard already lists, and that count once: {repeated}"
        sheet.warnings.append(Fault(message, book.name))
    return events


def yard_events(rows: Sequence[Row], yard: Yard, faults: Faults) -> tuple[Event, ...]:
    """Those of a yard's own sheet, which every verb must be able to plan for."""
    if yard.repeats:
        faults.extend(row.fault("event", no_dates("dated works and events")) for row in rows)
        return ()
    events, _ = _events_of(rows, yard, faults, ())
    words = {kind.event: word for word, kind in KINDS.items() if not kind.is_for_yards}
    for event in events:
        place = place_named(yard, event.resource) if isinstance(event, Outage) else None
        if word := words.get(type(event)):
            refused = repr(word)
        elif place and place.part:
            refused = "an outage of one unit or one named track"
        elif isinstance(event, AgentAbsent) and event.leaves:
            refused = "an agent who leaves in mid-shift"
        else:
            continue
        message = f"{refused} is only for replan; list it in a table of events, not in the yard"
        faults.append(replace(event._cells["event"], message=message))
    return events


def _events_of(
    rows: Sequence[Row], yard: Yard, faults: Faults, earlier: Sequence[Event]
) -> tuple[tuple[Event, ...], int]:
    """The rows' new events, and how many rows repeat one that the yard's own file lists.

    They are counted one for one, since two like rows are two absent agents.
    """
    reader = EventReader(yard, earlier)
    applied, recorded = Counter(yard.file_events), Counter(earlier)
    events: list[Event] = []

    def parsed() -> Iterator[Event]:
        """Events are checked as they are made, so that a file of faults is given up on early."""
        for row in rows:
            if row.unread:
                continue
            try:
                event = reader.event_of(row)
            except InputError as error:
                faults.extend(error.problems)
                continue
            if applied[event]:
                applied[event] -= 1
            elif recorded[event]:
                recorded[event] -= 1
            elif not reader.is_void(event, row):
                events.append(event)
                yield event

    doubt_month_first(rows, [train.time.date() for train in yard.trains])
    faults.extend(event_faults(yard, chain(earlier, parsed())))
    return tuple(events), len(yard.file_events) - applied.total()


def events_frame(events: Sequence[Event]) -> "pd.DataFrame":
    """The table that ``read_events`` reads back as these events."""
    import pandas as pd

    frame = pd.DataFrame(event_rows(events), columns=list(EVENTS.header), dtype=object)
    return frame[[name for name in frame if name in USUAL_COLUMNS or frame[name].notna().any()]]
