"""The table of scenarios: a row for each change, and a scenario for each name."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from math import prod
from typing import Any, NamedTuple

from humpyard.clock import WEEK
from humpyard.errors import Fault, InputError
from humpyard.io import cells, lists, schema
from humpyard.io.book import Faults
from humpyard.io.cells import CellError
from humpyard.io.doubts import KnownNames, lookalikes
from humpyard.io.files import FilePath
from humpyard.io.sheets import open_book
from humpyard.io.tables import Column, Layout, Row, only_sheet, read_column, read_table
from humpyard.yard.plan import as_yard
from humpyard.yard.scenario import CHANGES, LENGTHS, Scenario, names_for, no_mixing, unknown_name
from humpyard.yard.validation.faults import EXPECTED_METRES, LARGEST_COUNT, is_amount, no_dates
from humpyard.yard.yard import Yard

MOST_SCENARIOS = 10_000
_MIXING = "mixing length"
_DELAY_FIELDS = {"late arrivals": "late_arrivals", "max delay": "max_delay", "seed": "seed"}
KINDS_OF_CHANGE = (*CHANGES, *_DELAY_FIELDS)
SCENARIOS = Layout(
    "Scenarios",
    (
        Column("scenario", cells.name, note="Its name. Rows with the same name make one scenario."),
        Column(
            "change",
            cells.one_of(*KINDS_OF_CHANGE),
            blank=None,
            note=f"One of {', '.join(KINDS_OF_CHANGE)}; or empty, for the yard as it is.",
        ),
        Column(
            "what",
            cells.name,
            blank=None,
            optional=True,
            note="The site, track, machine, roster, task or train that changes.",
        ),
        Column(
            "value",
            lambda cell: cell,
            blank=None,
            note="The new value. A list such as 4;6;8 makes a scenario for each.",
        ),
    ),
)


class _Change(NamedTuple):
    row: Row
    kind: str
    what: str | None
    values: Sequence[Any]


def read_scenarios(path: FilePath, yard: Yard) -> list[Scenario]:
    """Read a table of scenarios. A list or range of values makes a scenario for each.

    Parameters
    ----------
    path : str or os.PathLike
        A CSV file, or an xlsx, xlsm, xls or ods workbook whose only filled sheet, or sheet
        ``Scenarios``, holds the table. Its columns are ``scenario``, ``change``, ``what`` and
        ``value``.
    yard : Yard
        The yard whose sites, tracks, machines, rosters, tasks and trains the changes name.

    Returns
    -------
    list of Scenario
        From 1 to 10,000 of them.

    Raises
    ------
    InputError
        With the faults found, each by sheet and cell.

    Warns
    -----
    UnreadInputWarning
        For the filled sheets and columns that are not read, and for doubtful cells.
    """
    faults = Faults()
    yard, book = as_yard(yard), open_book(path)
    sheet = only_sheet(book, SCENARIOS.name)
    groups: dict[str, list[_Change]] = {}
    count = 0
    rows = read_table(sheet, SCENARIOS.columns, faults) or []
    for row in rows:
        if not row.unread:
            if row["scenario"] in groups:
                count -= _count(groups[row["scenario"]])
            changes = groups.setdefault(row["scenario"], [])
            changes += _change(row, yard, changes, faults)
            count += _count(changes)
            if count > MOST_SCENARIOS:
                break
    faults.raise_any()
    if not 0 < count <= MOST_SCENARIOS:
        more = " or more" if count else ""
        message = f"it makes {count:,} scenarios{more}; expected from 1 to {MOST_SCENARIOS:,}"
        raise InputError(Fault(message, sheet.name))
    scenarios = [scenario for name in groups for scenario in _scenarios(name, groups[name], faults)]
    faults.raise_any()
    sheet.warnings.extend(lookalikes(rows, ["scenario"]))
    book.warn([SCENARIOS.name], expected=(*schema.SHEET_NAMES, "Events"))
    return scenarios


def _count(changes: Sequence[_Change]) -> int:
    """How many scenarios the rows of one name make."""
    return prod(len(change.values) for change in changes)


def _change(row: Row, yard: Yard, earlier: Sequence[_Change], faults: Faults) -> list[_Change]:
    kind = row["change"]
    what = row["what"]
    before = len(faults)
    if kind is None:
        if what is not None or row["value"] is not None:
            faults.append(row.fault("change", "this cell is empty; expected what kind of change"))
        return []
    if kind in _DELAY_FIELDS and yard.repeats:
        faults.append(row.fault("change", no_dates("late arrivals to re-plan")))
        return []
    if kind == _MIXING:
        # A yard has one mixing track, so its site need not be named.
        what = what or yard.formation.name
        if not yard.pull_back_windows:
            faults.append(row.fault("change", no_mixing(yard)))
    if kind in CHANGES:
        known = names_for(CHANGES[kind], yard)
        what = KnownNames(known).spelt(what or "")
        if what not in known:
            faults.append(row.fault("what", unknown_name(what, known)))
    elif what is not None:
        faults.append(row.fault("what", f"{kind!r} has no use for this; clear it"))
    if any((change.kind, change.what) == (kind, what) for change in earlier):
        faults.append(row.fault("change", "an earlier row of this scenario already changes this"))
    read_column([row], Column("value", lambda cell: _values(kind, cell, yard)), faults)
    return [_Change(row, kind, what, row["value"])] if len(faults) == before else []


def _values(kind: str, cell: object, yard: Yard) -> list[Any]:
    if kind == "closures":
        return [lists.closures(cell)]
    limits = {
        "late arrivals": (1, len(yard.arrivals)),
        "max delay": (1, WEEK),
        "units": (1, LARGEST_COUNT),
        **dict.fromkeys(LENGTHS, (1, None)),
        _MIXING: (0, None),
    }
    parse = cells.duration if kind == "duration" else cells.whole(*limits.get(kind, (0, None)))
    values: dict[float, None] = {}
    items = lists.names(cell) if isinstance(cell, str) else [cell]
    for item in items:
        if kind in LENGTHS and ".." not in str(item):
            values[_metres(item, zero=kind == _MIXING)] = None
            continue
        if isinstance(item, str):
            ends = [parse(end.strip()) for end in item.split("..")]
        else:
            ends = [parse(item)]
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or not 0 <= last - first < MOST_SCENARIOS:
            raise CellError(f"expected a rising range such as 1..20, of up to {MOST_SCENARIOS:,}")
        values |= dict.fromkeys(range(first, last + 1))
        if len(values) > MOST_SCENARIOS:
            raise CellError(f"expected up to {MOST_SCENARIOS:,} values")
    return list(values)


def _metres(cell: object, zero: bool) -> float:
    with suppress(CellError):
        if is_amount(metres := cells.metres(cell), zero=zero):
            return metres if metres % 1 else int(metres)
    least = "0 or more" if zero else "more than 0"
    raise CellError(f"{EXPECTED_METRES}, {least}, with a semicolon between several")


def _scenarios(name: str, changes: Sequence[_Change], faults: Faults) -> Iterator[Scenario]:
    delays = [change for change in changes if change.kind in _DELAY_FIELDS]
    if delays and len(delays) < len(changes):
        message = "delays are re-planned against a plan, so their scenario cannot change the yard"
        faults.append(delays[0].row.fault("change", message))
        return
    if delays and all(change.kind != "late arrivals" for change in delays):
        faults.append(delays[0].row.fault("change", "this scenario needs a row 'late arrivals'"))
    for values in product(*(change.values for change in changes)):
        fields: dict[str, Any] = {}
        varied = []
        for change, value in zip(changes, values, strict=True):
            if change.what:
                fields.setdefault(CHANGES[change.kind], {})[change.what] = value
            else:
                fields[_DELAY_FIELDS[change.kind]] = value
            if len(change.values) > 1:
                subject = change.what if change.what and change.kind != _MIXING else change.kind
                varied.append(f"{subject} {value}")
        yield Scenario(f"{name} ({', '.join(varied)})" if varied else name, **fields)
