"""The trains and connections of a standard workbook, whose rows have weekdays for dates."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from humpyard.clock import DAY, WEEK, show_day, standard_day
from humpyard.errors import Fault, InputError
from humpyard.io import cells, lists, schema
from humpyard.io.book import Book, Faults
from humpyard.io.columns import Column, find_header, find_places
from humpyard.io.doubts import KnownNames, respell
from humpyard.io.schema import WEEKDAYS
from humpyard.io.tables import (
    Layout,
    Row,
    read_layout,
    read_optional_layout,
    sheets_named,
    title_in,
)
from humpyard.yard.parts import ARR, DEP, HUMP, Direction, Task, TrainId, Wagon
from humpyard.yard.validation.faults import no_dates
from humpyard.yard.validation.traffic import LONGEST_LULL_DAYS, LONGEST_STAY_WEEKS
from humpyard.yard.yard import Yard

# A standard workbook has the same sheets, with weekdays in place of dates.


DAYS_AFTER = "Jours apres"


def _weekly(dated: Layout, *first: str | Column) -> Layout:
    """These columns, each given or named, and then the optional ones that hold no date."""
    columns = [dated.column(column) if isinstance(column, str) else column for column in first]
    columns += [c for c in dated.columns if c.optional and c.parse is not cells.moment]
    return replace(dated, columns=tuple(columns))


def _weekdays(meaning: str) -> Column:
    note = f"The days on which {meaning}, every week: 1;2;3, 1-5 or Mon-Fri. Monday is 1."
    return Column(WEEKDAYS, lists.weekdays, english="Weekdays", note=note)


def _days_after(default: str) -> Column:
    note = f"Days from the day of arrival to the day of departure. Empty for {default}."
    parse = cells.whole(0, LONGEST_LULL_DAYS)
    return Column(DAYS_AFTER, parse, None, optional=True, english="Days after", note=note)


def _with_undated_note(column: Column) -> Column:
    note = column.note.replace("30/08/2027", "Mon").replace("A date and time, or a time", "A time")
    return replace(column, note=note)


WEEKLY = {
    schema.ARRIVALS: _weekly(schema.ARRIVALS, "n°TRAIN", "HARR", _weekdays("it arrives")),
    schema.DEPARTURES: _weekly(schema.DEPARTURES, "n°TRAIN", "HDEP", _weekdays("it leaves")),
    schema.WAGONS: _weekly(
        schema.WAGONS,
        "Id wagon",
        replace(
            schema.WAGONS.column("n°Train arrivee"), note="A train of the sheet {Sillons arrivee}."
        ),
        replace(_weekdays("these wagons arrive"), blank=None),
        replace(
            schema.WAGONS.column("n°Train depart"),
            note="A train of the sheet {Sillons depart}. With no train, the wagon stays.",
        ),
        _days_after("the first run that the wagons can make"),
    ),
    schema.THROUGH_TRAINS: _weekly(
        schema.THROUGH_TRAINS,
        "n°TRAIN",
        _weekdays("it arrives"),
        "HARR",
        "HDEP",
        "Chantier",
        _days_after("the first {HDEP} after it arrives"),
    ),
    schema.INSTRUCTIONS: replace(
        schema.INSTRUCTIONS, columns=tuple(map(_with_undated_note, schema.INSTRUCTIONS.columns))
    ),
    schema.PEOPLE: replace(
        schema.PEOPLE, columns=(schema.PEOPLE.column("Agent"), schema.PEOPLE.column("Roulement"))
    ),
}
"""For each sheet that differs in a standard workbook, its layout there."""


# Tell a standard workbook from a dated one, and refuse a mix of the two.


# For each dated sheet, the columns that name a train: its number, its date and its time.
_NAMING = {
    schema.ARRIVALS: ("n°TRAIN", "JARR", "HARR"),
    schema.DEPARTURES: ("n°TRAIN", "JDEP", "HDEP"),
    schema.THROUGH_TRAINS: ("n°TRAIN", "JARR", "HARR"),
    schema.WAGONS: ("n°Train arrivee", "Jour arrivee", ""),
}


def is_standard_book(book: Book) -> bool:
    """Whether most of its arrivals, or of its departures, have weekdays and no date.

    Where there is a date, a column of weekdays is its owner's own, and is left unread.
    """
    for layout in (schema.ARRIVALS, schema.DEPARTURES):
        _, day, _ = _NAMING[layout]
        rows = _rows_with_weekdays(book, layout)
        dated = sum(row.raw(day) != "" for row in rows)
        weekly = sum(row.raw(day) == "" and row.raw(WEEKDAYS) != "" for row in rows)
        if weekly > dated:
            return True
    return False


def stray_weekdays(book: Book) -> Iterator[Fault]:
    """In each sheet of a dated workbook, the first row that has weekdays in place of its date."""
    for layout, (number, day, _) in _NAMING.items():
        for row in _rows_with_weekdays(book, layout):
            if row.raw(day) == "" and row.raw(number) != "" and row.raw(WEEKDAYS) != "":
                message = (
                    "other trains have dates, so expected a date in place of weekdays; write "
                    "weekdays throughout for a standard week, which humpyard unroll makes dated"
                )
                yield row.fault(WEEKDAYS, message)
                break


def _rows_with_weekdays(book: Book, layout: Layout) -> list[Row]:
    """Those of a sheet that has such a column, with no cell parsed yet."""
    columns = (*layout.columns, WEEKLY[layout].column(WEEKDAYS))
    for name in sheets_named(book, title_in(book, layout)):
        try:
            sheet = book[name]
        except InputError:
            # The sheet's reader will say so.
            continue
        if (top := find_header(sheet, columns)) is not None:
            places = find_places(sheet, top, columns, book.lang, Faults())
            if WEEKDAYS in places:
                return [Row(sheet, index, places, {}) for index in range(top + 1, len(sheet.rows))]
    return []


_NEEDS_DATES = {"since": "stock", "absences": "absences"}


def read_weekly(book: Book, dated: Layout, faults: Faults) -> list[Row] | None:
    """The rows of a standard sheet. A filled cell in a column of dates is a fault."""
    weekly = WEEKLY[dated]
    refused = [
        replace(column, parse=cells.text, blank=None, optional=True, guessed=False)
        for column in dated.columns
        if column.name not in weekly.header
    ]
    layout = replace(weekly, columns=(*weekly.columns, *refused))
    read = read_layout if dated in schema.REQUIRED else read_optional_layout
    rows = read(book, layout, faults)
    for row in rows or ():
        for column in refused:
            if row[column.name] is not None:
                what = _NEEDS_DATES.get(column.field, "dates beside its weekdays")
                faults.append(row.fault(column.name, no_dates(what)))
        if weekdays := row.values.get(WEEKDAYS):
            # Each counts once, so that the row's train is not said to be listed twice as well.
            row.values[WEEKDAYS] = tuple(dict.fromkeys(weekdays))
            if twice := [day for day in weekdays if weekdays.count(day) > 1]:
                message = f"{show_day(standard_day(twice[0]))} is there twice; give each day once"
                faults.append(row.fault(WEEKDAYS, message))
    return rows


# Read trains and wagons. A row stands for one of them on each of its weekdays.


def read_runs(book: Book, dated: Layout, faults: Faults) -> list[Row] | None:
    """A row for each run of each train, as the dated sheet would have it in the standard week."""
    rows = read_weekly(book, dated, faults)
    if rows is None:
        return None
    _, day, clock = _NAMING[dated]
    runs = []
    for row in rows:
        # A fault in a run's date is shown at the row's weekdays.
        places = dict(row.places)
        if WEEKDAYS in places:
            places[day] = places[WEEKDAYS]
        if WEEKDAYS in row.unread:
            values = row.values | {"JARR": None, "JDEP": None}
            runs.append(Row(row.sheet, row.index, places, values, (*row.unread, day)))
            continue
        # A train at 24:00 runs on the next day, which for Sunday's is Monday.
        overnight, minute = divmod(row[clock] or 0, DAY)
        for weekday in row[WEEKDAYS]:
            runs_on = _in_week(standard_day(weekday + overnight))
            values = row.values | {day: runs_on, clock: minute, WEEKDAYS: (weekday,)}
            if dated is schema.THROUGH_TRAINS:
                values["JDEP"] = runs_on + timedelta(days=_days_until_it_leaves(row) - overnight)
            runs.append(Row(row.sheet, row.index, places, values, row.unread))
    return runs


def _days_until_it_leaves(through_train: Row) -> int:
    if through_train[DAYS_AFTER] is not None:
        return int(through_train[DAYS_AFTER])
    arrives: int = through_train["HARR"] or 0
    leaves: int = through_train["HDEP"] or 0
    return (arrives - leaves) // DAY + 1


def _in_week(day: date) -> date:
    return standard_day(day.isoweekday())


WAGON_COLUMNS = {
    "id": "Id wagon",
    "arrival.number": "n°Train arrivee",
    "arrival.day": WEEKDAYS,
    "departure.number": "n°Train depart",
    "departure.day": DAYS_AFTER,
    "weeks_later": DAYS_AFTER,
    **WEEKLY[schema.WAGONS].fields,
}
"""For each field of a wagon, the column in which its faults are shown."""


def read_connections(
    book: Book, runs: Iterable[tuple[TrainId, Row]], faults: Faults
) -> Iterator[tuple[Wagon, Row]]:
    """Where a row gives no days, any run of its departure stands in until ``with_first_runs``."""
    timetable = _Timetable(runs)
    rows = read_weekly(book, schema.WAGONS, faults) or []
    respell(rows, "n°Train arrivee", timetable.numbers(ARR))
    respell(rows, "n°Train depart", timetable.numbers(DEP))
    for row in rows:
        faults.extend(_empty_cells(row))
        details = row.fields(WEEKLY[schema.WAGONS])
        if not (row["n°Train arrivee"] and row[WEEKDAYS]):
            # A cell is at fault already. The other cells are still worth checking.
            unknown = TrainId("", date.fromordinal(row.index), ARR)
            yield Wagon(row["Id wagon"], unknown, None, **details), row
            continue
        for weekday in row[WEEKDAYS]:
            arrival, departure, weeks = timetable.connection(row, standard_day(weekday))
            yield Wagon(row["Id wagon"], arrival, departure, weeks_later=weeks, **details), row


def _empty_cells(row: Row) -> Iterator[Fault]:
    empty = [name for name in row.places if row.raw(name) == ""]
    if "n°Train arrivee" in empty and WEEKDAYS in empty:
        yield row.fault("n°Train arrivee", no_dates("stock"))
    else:
        for column in ("n°Train arrivee", WEEKDAYS):
            if column in empty:
                message = f"this cell is empty; expected a value for {row.title(column)!r}"
                yield row.fault(column, message)
    if "n°Train depart" in empty and row[DAYS_AFTER] is not None:
        advice = f"or clear {row.title(DAYS_AFTER)!r} too for a wagon that stays"
        yield row.fault("n°Train depart", f"this cell is empty; expected a train, {advice}")


class _Timetable:
    """Finds the runs that a row of wagons names."""

    def __init__(self, runs: Iterable[tuple[TrainId, Row]]) -> None:
        self._any_departure: dict[str, TrainId] = {}
        self._listed: set[TrainId] = set()
        self._at_midnight: set[TrainId] = set()
        for train, row in runs:
            self._listed.add(train)
            if train.direction == DEP:
                self._any_departure.setdefault(train.number, train)
            if (written := standard_day(row[WEEKDAYS][0])) != train.day:
                self._at_midnight.add(train._replace(day=written))

    def numbers(self, direction: Direction) -> KnownNames:
        return KnownNames(train.number for train in self._listed if train.direction == direction)

    def connection(self, row: Row, day: date) -> tuple[TrainId, TrainId | None, int]:
        """The arrival on that day, its wagons' departure, and the Sunday midnights between."""
        arrival, arrival_week = self._run(row["n°Train arrivee"], day, ARR)
        number = row["n°Train depart"]
        if number is None:
            return arrival, None, 0
        if row[DAYS_AFTER] is None:
            return arrival, self._any_departure.get(number, TrainId(number, day, DEP)), 0
        departure, week = self._run(number, day + timedelta(days=row[DAYS_AFTER]), DEP)
        return arrival, departure, week - arrival_week

    def _run(self, number: str, day: date, direction: Direction) -> tuple[TrainId, int]:
        """With its week, from 0. A train at 24:00 is sought first by its day as written."""
        if TrainId(number, _in_week(day), direction) in self._at_midnight:
            day += timedelta(days=1)
        return TrainId(number, _in_week(day), direction), (day - standard_day(1)).days // 7


# The first run of their departure that wagons can make, if they have the yard to themselves.


def with_first_runs(yard: Yard, rows: Sequence[Row]) -> Yard:
    """``rows`` has that of each wagon. Those that give no days are put on their first run."""
    ranks = {rank for rank, row in enumerate(rows) if row[DAYS_AFTER] is None}
    if not ranks:
        return yard
    booked = Counter[TrainId | None]()
    for rank, wagon in enumerate(yard.wagons):
        if rank not in ranks:
            booked[wagon.departure] += wagon.count
    runs: dict[str, list[TrainId]] = {}
    for train in yard.departures:
        runs.setdefault(train.id.number, []).append(train.id)
    alone, wagons = _Alone(yard, booked), list(yard.wagons)
    for rank, wagon in enumerate(yard.wagons):
        if rank in ranks and wagon.arrival and wagon.departure:
            run, weeks = alone.first_run(wagon.arrival, runs[wagon.departure.number], wagon.count)
            wagons[rank] = replace(wagon, departure=run, weeks_later=weeks)
    return replace(yard, wagons=tuple(wagons))


class _Alone:
    """Times one connection's tasks as early as closures and slots allow, with no other train."""

    def __init__(self, yard: Yard, booked: Counter[TrainId | None]) -> None:
        self._yard = yard
        self._booked = booked
        self._waits: dict[tuple[Task, int, int], int] = {}

    def first_run(
        self, arrival: TrainId, runs: Sequence[TrainId], count: int
    ) -> tuple[TrainId, int]:
        """If no run can be made, it is the next to leave, so that ``explain`` can say why not."""
        times = self._yard.times
        later = [
            (run, weeks)
            for weeks in range(LONGEST_STAY_WEEKS + 1)
            for run in runs
            if times[run] + weeks * WEEK > times[arrival]
        ]
        humped = self._humped(arrival)
        for run, weeks in later:
            leaves = times[run] + weeks * WEEK
            if self._ready(humped, leaves, self._booked[run] + count) <= leaves:
                return run, weeks
        return later[0]

    def _humped(self, arrival: TrainId) -> int:
        minute = self._yard.times[arrival]
        for task in self._yard.tasks_of(ARR):
            minute = self._end(task, self._yard.minutes_of(arrival, task), minute)
            if task.machine == HUMP:
                break
        return minute

    def _ready(self, humped: int, leaves: int, wagons: int) -> int:
        minute = humped
        for task in self._yard.tasks_of(DEP):
            minutes = task.minutes_for(wagons)
            if task.validity is not None:
                minute = max(minute, leaves - task.validity - minutes)
            minute = self._end(task, minutes, minute)
        return minute

    def _end(self, task: Task, minutes: int, ready: int) -> int:
        key = task, minutes, ready % WEEK
        if key not in self._waits:
            self._waits[key] = self._wait(task, minutes, ready)
        return ready + self._waits[key] + minutes

    def _wait(self, task: Task, minutes: int, ready: int) -> int:
        """A task that finds no start in a week never will, and waits longer than any wagon may."""
        yard = self._yard
        slots = [yard.machine(name).slot for name in task.machines]
        start = ready
        while start < ready + WEEK:
            if any(start % DAY % slot for slot in slots):
                start += 1
                continue
            closed = yard.site_closed(task.site, start, start + minutes)
            for name in task.machines:
                closed += yard.machine_closed(name, start, start + minutes)
            if not closed:
                return start - ready
            start = max(end for _, end in closed)
        return (LONGEST_STAY_WEEKS + 2) * WEEK


# Write like wagons as one row.


class Connection(NamedTuple):
    """A row of a standard workbook's wagons. ``wagon`` is that of its first weekday."""

    wagon: Wagon
    weekdays: list[int]
    days_after: int | None


def connections(wagons: Iterable[Wagon]) -> Iterator[Connection]:
    """Only neighbours share a row, so that the rows are read back in the wagons' order."""
    for _, alike in groupby(wagons, key=_all_but_weekday):
        group = list(alike)
        weekdays = [wagon.arrival.day.isoweekday() for wagon in group if wagon.arrival]
        yield Connection(group[0], weekdays, days_after(group[0]))


def days_after(wagon: Wagon) -> int | None:
    """From the day of its arrival to that of its departure, if it has one."""
    if not (wagon.arrival and wagon.departure):
        return None
    return (wagon.departure.day - wagon.arrival.day).days + 7 * wagon.weeks_later


def _all_but_weekday(wagon: Wagon) -> tuple[object, ...]:
    numbers = [train and train.number for train in (wagon.arrival, wagon.departure)]
    return wagon.id, *numbers, days_after(wagon), wagon.count, wagon.length, wagon.destination
