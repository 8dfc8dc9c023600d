"""The trains' steps through the zones, and the rules of a rescheduling. Times are seconds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import groupby
from numbers import Integral
from pathlib import Path

from humpyard.errors import Fault, InputError, suggestion
from humpyard.io import cells
from humpyard.io.book import Faults
from humpyard.io.doubts import lookalikes
from humpyard.io.files import FilePath
from humpyard.io.sheets import open_book
from humpyard.io.tables import Column, Row, only_sheet, read_table
from humpyard.line.results import tuple_of
from humpyard.results import MOST_ROWS_PREVIEWED, html_table

LARGEST = 4_000_000_000
NUMBERS = ("min_arrival", "min_departure", "min_duration", "overlap", "weight")

Leg = list[list[int]]
"""Part of a train's route: its itineraries, each a list of indices of steps. One is run."""

Times = Mapping[int, tuple[int, int]]
"""The arrival and departure of each step that is run, by its index."""


@dataclass(frozen=True)
class Step:
    """A train's stay in a zone. Numbers are whole, from 0 to 4,000,000,000, and times are seconds.

    Parameters
    ----------
    train, zone : str
        Their names. A zone holds one train at a time.
    min_arrival, min_departure : int
        The timetable: the train enters and leaves no sooner.
    min_duration : int
        The least time in the zone.
    fixed : bool, default False
        The train can neither stop nor slow down here, as on a switch.
    overlap : int, default 0
        How long the train is in both this zone and the one before.
    weight : int, default 1
        What a second of delay costs here.
    option, itinerary : str, default ""
        Both or neither. The steps of one of a train's options stand together, and it runs exactly
        one of their itineraries.
    """

    train: str
    zone: str
    min_arrival: int
    min_departure: int
    min_duration: int
    fixed: bool = field(default=False, kw_only=True)
    overlap: int = field(default=0, kw_only=True)
    weight: int = field(default=1, kw_only=True)
    option: str = field(default="", kw_only=True)
    itinerary: str = field(default="", kw_only=True)


@dataclass(frozen=True, repr=False)
class Traffic:
    """The trains of a line and their timetable, for ``reschedule``.

    Parameters
    ----------
    steps : sequence of Step
        One or more, each train's in running order.
    source : pathlib.Path, optional
        The file that was read, which no output may replace.

    Raises
    ------
    InputError
        With every fault found.

    Examples
    --------
    >>> from humpyard import line
    >>> line.Traffic([line.Step("P1", "Town", 0, 90, 60), line.Step("P1", "Moor", 90, 300, 210)])
    <Traffic: 1 trains, 2 zones, 2 steps>
    """

    steps: Sequence[Step]
    source: Path | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple_of(self.steps, Step, "read_steps"))
        if not self.steps:
            raise InputError("there are no steps")
        faults = [Fault(why, cell=f"step {at + 1}") for at, _, why in step_faults(self.steps)]
        if faults:
            raise InputError(faults)

    @cached_property
    def routes(self) -> dict[str, list[Leg]]:
        """Each train's legs, in running order."""
        routes: dict[str, list[Leg]] = {}
        for train, _, indices in _stretches(self.steps):
            itineraries: dict[str, list[int]] = {}
            for index in indices:
                itineraries.setdefault(self.steps[index].itinerary, []).append(index)
            routes.setdefault(train, []).append(list(itineraries.values()))
        return routes

    def delayed(self, delays: Mapping[str, int]) -> "Traffic":
        """Hold some trains in their first zone for longer than timetabled.

        Parameters
        ----------
        delays : mapping of str to int
            Seconds, from 0 to 4,000,000,000, by the train's name.

        Returns
        -------
        Traffic
            A copy.
        """
        if not hasattr(delays, "items"):
            raise InputError("the delays must be a dictionary of seconds by train")
        steps = list(self.steps)
        for train, seconds in delays.items():
            if train not in self.routes:
                hint = suggestion(str(train), self.routes)
                raise InputError(f"cannot delay {train!r}: there is no such train{hint}")
            if not _is_amount(seconds):
                raise InputError(f"the delay of {train!r} {_AMOUNT}, not {seconds}")
            if seconds:
                for first, *_ in self.routes[train][0]:
                    step = steps[first]
                    planned = max(step.min_duration, step.min_departure - step.min_arrival)
                    steps[first] = replace(step, min_duration=planned + seconds)
        return replace(self, steps=steps)

    def __repr__(self) -> str:
        return f"<Traffic: {self._headline()}>"

    def _headline(self) -> str:
        zones = {step.zone for step in self.steps}
        return f"{len(self.routes)} trains, {len(zones)} zones, {len(self.steps)} steps"

    def _repr_html_(self) -> str:
        import pandas as pd

        steps = pd.DataFrame(map(asdict, self.steps))
        return html_table(steps, self._headline(), rows=MOST_ROWS_PREVIEWED)


@dataclass(frozen=True)
class ZoneRules:
    """The options of ``reschedule``, which describes them."""

    objective: str = "arrival"
    setup: int = 0
    keep_order: bool = False
    free_start: bool = False

    def __post_init__(self) -> None:
        if self.objective not in ("arrival", "departure"):
            raise InputError(f"the objective is 'arrival' or 'departure', not {self.objective!r}")
        if not _is_amount(self.setup):
            raise InputError(f"the setup time {_AMOUNT}, not {self.setup}")

    def due(self, step: Step) -> int:
        """The time from which the objective counts the step's delay."""
        return step.min_arrival if self.objective == "arrival" else step.min_departure


def step_faults(steps: Sequence[Step]) -> Iterator[tuple[int, str, str]]:
    """``(index, column, why)`` for each thing wrong with the steps."""
    for index, step in enumerate(steps):
        for column in NUMBERS:
            if not _is_amount(getattr(step, column)):
                yield index, column, f"{column} {_AMOUNT}"
        if bool(step.option) != bool(step.itinerary):
            empty = "itinerary" if step.option else "option"
            yield index, empty, "option and itinerary go together: fill both or neither"
    seen = set()
    for train, option, indices in _stretches(steps):
        if option and (train, option) in seen:
            yield indices[0], "option", f"the rows of {train}'s option {option} must stand together"
        seen.add((train, option))


_AMOUNT = f"must be a whole number from 0 to {LARGEST:,}"


def _is_amount(value: object) -> bool:
    return isinstance(value, Integral) and 0 <= int(value) <= LARGEST


def _stretches(steps: Sequence[Step]) -> Iterator[tuple[str, str, list[int]]]:
    """Each train's runs of consecutive steps with the same option, or with none."""
    by_train: dict[str, list[int]] = {}
    for index, step in enumerate(steps):
        by_train.setdefault(step.train, []).append(index)
    for train, indices in by_train.items():
        for option, run in groupby(indices, key=lambda index: steps[index].option):
            yield train, option, list(run)


# Read the table of steps, from a CSV file or a workbook.


_SHEET = "Steps"
_NAMES = ("train", "zone", "option", "itinerary")
_YES = ("1", "true", "yes", "vrai", "oui")
_NO = ("0", "false", "no", "faux", "non")


def _flag(cell: object) -> bool:
    word = cells.name(cells.shown(cell)).casefold()
    if word not in _YES + _NO:
        raise cells.CellError("expected 0 or 1")
    return word in _YES


_amount = cells.whole(0, LARGEST)
_COLUMNS = (
    Column("train", cells.name),
    Column("zone", cells.name),
    Column("min_arrival", _amount),
    Column("min_departure", _amount),
    Column("min_duration", _amount),
    Column("fixed", _flag, False, optional=True, aliases=("is_fixed",)),
    Column("overlap", _amount, 0, optional=True),
    Column("weight", _amount, 1, optional=True),
    Column("option", cells.name, "", optional=True),
    Column("itinerary", cells.name, "", optional=True),
)


def read_steps(path: FilePath) -> Traffic:
    """Read a table of trains' steps through zones, a row each.

    Parameters
    ----------
    path : str or os.PathLike
        A CSV file, or an xlsx, xlsm, xls or ods workbook whose only filled sheet, or sheet
        ``Steps``, holds the table. Its columns are ``train``, ``zone``, ``min_arrival``,
        ``min_departure`` and ``min_duration`` and, optionally, ``fixed``, ``overlap``, ``weight``,
        ``option`` and ``itinerary``.

    Returns
    -------
    Traffic
        The steps, in the order of their rows.

    Raises
    ------
    InputError
        With the faults found, each by sheet and cell.

    Warns
    -----
    UnreadInputWarning
        For the filled sheets and columns that are not read, and for doubtful cells.

    Examples
    --------
    >>> from humpyard import line, sample
    >>> line.read_steps(sample("line/approach.csv"))
    <Traffic: 8 trains, 9 zones, 56 steps>
    """
    book, faults = open_book(path), Faults()
    sheet = only_sheet(book, _SHEET)
    rows = read_table(sheet, _COLUMNS, faults) or []
    rows = [row for row in rows if not row.unread]
    steps = [Step(**row.values) for row in rows]
    faults.extend(rows[index].fault(column, why) for index, column, why in step_faults(steps))
    faults.extend(_case_faults(rows))
    faults.raise_any()
    if not steps:
        raise InputError(Fault("there are no steps below the header", sheet.name))
    sheet.warnings.extend(lookalikes(rows, _NAMES))
    book.warn([_SHEET])
    return Traffic(steps, source=Path(path).resolve())


def _case_faults(rows: list[Row]) -> Iterator[Fault]:
    """Read as two zones, ``Moor`` and ``moor`` would let two trains into one."""
    for column in _NAMES:
        spellings: dict[str, str] = {}
        for row in rows:
            first = spellings.setdefault(row[column].casefold(), row[column])
            if first != row[column]:
                yield row.fault(
                    column, f"this differs from {first!r} only in case; spell them alike"
                )
