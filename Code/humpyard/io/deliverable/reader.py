"""Read anyone's plan. What it gets wrong becomes its ``defects``, which ``check`` reports."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from humpyard.clock import to_datetime
from humpyard.errors import Fault, InputError, bounded
from humpyard.io.book import Book, Faults
from humpyard.io.columns import has_columns
from humpyard.io.deliverable import layout, side_sheets, tasks
from humpyard.io.deliverable.layout import PlanNames
from humpyard.io.deliverable.mixed import listed_dates, read_mixed
from humpyard.io.deliverable.side_sheets import read_delays
from humpyard.io.doubts import doubt_month_first, month_first_faults
from humpyard.io.files import FilePath
from humpyard.io.sheets import open_book
from humpyard.io.tables import (
    Column,
    Layout,
    Row,
    find_sheet,
    has_sheet,
    language_of,
    read_column,
    read_layout,
    read_optional_layout,
    read_table,
    sheets_named,
)
from humpyard.yard import people
from humpyard.yard.activity import Break, Missed, Posting, Violation
from humpyard.yard.edits import retimed
from humpyard.yard.parts import Language, Wagon
from humpyard.yard.people import people_needed
from humpyard.yard.plan import Plan, Proof, as_yard
from humpyard.yard.yard import Yard

SheetRows = Mapping[Layout, list[Row]]


def read_plan(path: FilePath, yard: Yard) -> Plan:
    """Read anyone's plan, of either edition, with machine tasks only or with all.

    Parameters
    ----------
    path : str or os.PathLike
        A workbook or a folder of CSV files with the sheet ``Taches machine`` (``Machine tasks``),
        or a file whose only filled sheet has those columns.
    yard : Yard
        The yard that the plan is for, after any events. The plan's own ``yard`` also has the
        delays that the plan records. For a standard week, dates stand for their weekdays.

    Returns
    -------
    Plan
        It may be invalid. Rows that are wrong become its ``defects``, which ``check`` reports.
        Tasks with an ``x`` under ``Fixe`` become its ``marks``, which ``replan`` obeys.

    Raises
    ------
    InputError
        If a sheet or column is missing, a cell cannot be read, or over 5,000 cells are wrong.
        Also if the plan says that it is for a standard week and the yard is dated, or the reverse.

    Warns
    -----
    UnreadInputWarning
        For the filled sheets and columns that are not read, and for doubtful cells.
    """
    yard, book = as_yard(yard), open_book(path)
    book.lang = _language(book, yard)
    summary = _summary(book)
    tables = _tables(book, summary, yard)
    _require_same_calendar(summary, tables[layout.MACHINE_TASKS], yard)
    names = PlanNames(yard, book.lang)
    postings = _rota_rows(book, names) if layout.CREWS in tables else []
    listed = set()
    if yard.repeats:
        listed = listed_dates(tables.get(layout.ALL_TASKS) or tables.get(layout.CREWS, ()), names)
        for rows in (*tables.values(), postings):
            layout.into_standard_week(rows, names)
    if delays := tuple(read_delays(tables.get(layout.DELAYS, []), names)):
        yard = names.yard = retimed(yard, {late.train: to_datetime(late.time) for late in delays})
    missed = tuple(_missed(tables.get(layout.MISSED, []), names))
    # A task's true duration depends on the wagons that its train really takes.
    names.yard = Plan(yard, (), missed=missed).served_yard
    breaks = list(tasks.read_breaks(tables.get(layout.CREWS, ()), names))
    machines, crews, everything = _listings(tables, breaks, names)
    plan = Plan(
        yard,
        tuple(tasks.merge(machines, crews, everything, names)),
        milestone=3 if layout.CREWS in tables else summary.get("milestone", 2),
        grid=summary.get("grid", 1),
        missed=missed,
        delays=delays,
        now=summary.get("now"),
        breaks=tuple(break_ for _, break_ in breaks),
        rota=_rota(postings, names),
        allows_unstaffed=layout.UNSTAFFED in tables,
        source=Path(path).absolute(),
        sheets=tuple(book),
    )
    if mixed := tuple(read_mixed(tables.get(layout.MIXED, []), plan, names, listed)):
        plan = replace(plan, mixed=mixed)
    if marks := tuple(tasks.read_marks(everything or {}, plan)):
        plan = replace(plan, marks=marks)
    if berths := tuple(side_sheets.read_berths(tables.get(layout.STAYS, []), plan, names)):
        plan = replace(plan, berths=berths)
    if numbered := tuple(side_sheets.renumbered_berths(tables.get(layout.STAYS, []), plan)):
        plan = replace(plan, berths=(*berths, *numbered))
    if plan.allows_unstaffed:
        tasks.check_unstaffed(tables[layout.UNSTAFFED], plan, names)
    wrong = [Violation(0, str(fault)) for fault in bounded(_wrong_figures(book, tables, plan))]
    defects = (*names.violations, *wrong)
    if not defects:
        side_sheets.warn_of_outdated_tracks(tables.get(layout.STAYS, []), plan)
    read = [sheet.title(book.lang) for sheet in layout.SHEETS if summary or sheet != layout.DELAYS]
    unneeded = (layout.EVENTS, layout.CHANGES, *(sheet.title(book.lang) for sheet in layout.UNREAD))
    book.warn(read, expected=unneeded if summary else ())
    proof = None if defects or plan.unkept_marks else _proof(summary, plan)
    return replace(plan, defects=defects, proof=proof)


def _language(book: Book, yard: Yard) -> Language:
    """That of the one sheet that every plan has. Where no name tells, it is taken as the yard's."""
    if sheets_named(book, *layout.MACHINE_TASKS.names):
        return language_of(book, [layout.MACHINE_TASKS])
    return yard.lang


def _summary(book: Book) -> dict[str, Any]:
    if not sheets_named(book, layout.SUMMARY.name):
        return {}
    faults = Faults()
    summary = {}
    for row in read_layout(book, layout.SUMMARY, faults) or ():
        if parse := layout.SUMMARY_KEYS.get(key := str(row["key"]).lower()):
            read_column([row], Column("value", parse), faults)
            summary[key] = row["value"]
            if key == "format version" and (row["value"] or 0) > layout.FORMAT_VERSION:
                known = f"this release reads up to version {layout.FORMAT_VERSION}"
                message = f"the plan is in a newer format, and {known}; upgrade humpyard"
                raise InputError(row.fault("value", message))
    faults.raise_any()
    return summary


def _tables(book: Book, summary: Mapping[str, Any], yard: Yard) -> SheetRows:
    wanted = []
    if summary.get("milestone") == 3 or has_sheet(book, layout.CREWS):
        wanted.append(layout.CREWS)
    has_stays = summary or _assigns_named_tracks(book, yard)
    extras = (layout.ALL_TASKS, layout.MISSED, layout.MIXED, *([layout.STAYS] if has_stays else []))
    # Another program may have a sheet of that name, and a plan of its making excuses no delay.
    extras += (layout.DELAYS,) if summary else ()
    extras += (layout.UNSTAFFED,) if layout.CREWS in wanted else ()
    wanted += [extra for extra in extras if has_sheet(book, extra)]
    faults = Faults()
    tables = {layout.MACHINE_TASKS: _machine_rows(book, faults)}
    tables |= {sheet: read_layout(book, sheet, faults) or [] for sheet in wanted}
    tasks.require_task_cells(tables.get(layout.CREWS, ()), yard, faults)
    faults.extend(month_first_faults([(row, "Jour") for row in tables[layout.MACHINE_TASKS]]))
    faults.extend(month_first_faults([(row, "Début T") for row in tables.get(layout.CREWS, ())]))
    faults.raise_any()
    for rows in tables.values():
        doubt_month_first(rows, [train.time.date() for train in yard.trains])
    return tables


def _require_same_calendar(summary: Mapping[str, Any], rows: Sequence[Row], yard: Yard) -> None:
    """Another program's plan does not say whether it repeats, so its dates only raise a doubt."""
    if "repeats" in summary:
        if not yard.repeats:
            message = (
                "this is a plan of a standard week, but the yard has dates; give its standard "
                "workbook, or make a dated yard and plan of those two with humpyard unroll"
            )
            raise InputError(Fault(message, layout.SUMMARY.name))
    elif yard.repeats and rows and not any(layout.is_in_written_week(row["Jour"]) for row in rows):
        if "engine" in summary:
            message = (
                "this plan is for a dated yard, but the yard is a standard week; give the "
                "workbook that it was made for"
            )
            raise InputError(Fault(message, layout.SUMMARY.name))
        message = "the yard is a standard week, so these dates are read as their weekdays"
        rows[0].doubt("Jour", "dates of a standard week", message)


def _rota_rows(book: Book, names: PlanNames) -> list[Row]:
    """The rest of the plan stands without its rota, so a cell that cannot be read is a defect."""
    faults = Faults()
    rows = read_optional_layout(book, layout.ROTA, faults)
    names.violations += [Violation(people.RULE, str(fault)) for fault in faults]
    return rows


def _rota(rows: list[Row], names: PlanNames) -> tuple[Posting, ...]:
    """Its faults are of the rota's own rule, so that they do not stop another from being made."""
    known = len(names.violations)
    rota = tuple(side_sheets.read_rota(rows, names))
    names.violations[known:] = [replace(one, rule=people.RULE) for one in names.violations[known:]]
    return rota


def _assigns_named_tracks(book: Book, yard: Yard) -> bool:
    """Another program's workbook may well have a sheet of tracks, in a layout of its own."""
    if not any(site.named_tracks for site in yard.sites):
        return False
    for name in sheets_named(book, layout.STAYS.title(book.lang)):
        if has_columns(book[name], layout.STAYS.columns):
            return True
        headings = ", ".join(layout.STAYS.headings(book.lang))
        message = f"sheet not read: expected the columns {headings}"
        book[name].warnings.append(Fault(message, name))
    return False


def _machine_rows(book: Book, faults: Faults) -> list[Row]:
    """A lone sheet with the right columns is the machine sheet, whatever its name."""
    wanted = layout.MACHINE_TASKS
    lone = None if sheets_named(book, *wanted.names) else book.lone_sheet()
    if lone and has_columns(lone, wanted.columns):
        return read_table(lone, wanted.columns, faults, lang=book.lang) or []
    return read_layout(book, wanted, faults) or []


def _listings(
    tables: SheetRows, breaks: Sequence[tuple[Row, Break]], names: PlanNames
) -> tuple[tasks.Listing, tasks.Listing | None, tasks.Listing | None]:
    """What the machine sheet lists, then the crew sheet, then that of all tasks."""
    machines = tasks.machine_listing(tables[layout.MACHINE_TASKS], names)
    everything = crews = None
    if layout.ALL_TASKS in tables:
        everything = tasks.task_listing(tables[layout.ALL_TASKS], names, [machines])
        tasks.check_units(everything, names)
    if layout.CREWS in tables:
        work = [row for row in tables[layout.CREWS] if row["Sillon"]]
        crews = tasks.task_listing(work, names, [machines, everything or {}])
        tasks.check_shifts(crews, breaks, names)
    return machines, crews, everything


def _missed(rows: Sequence[Row], names: PlanNames) -> Iterator[Missed]:
    wagons = {(wagon.id, wagon.arrival, wagon.booked): wagon for wagon in names.yard.wagons}
    cancelled = {w.cancelled.id.label: w.booked for w in names.yard.wagons if w.cancelled}
    seen = set()
    for row in rows:
        is_stock = row["Sillon arrivée"] is None
        arrival = None if is_stock else names.labelled(row, "Sillon arrivée")
        booked = cancelled.get(row["Sillon prévu"]) or names.labelled(row, "Sillon prévu")
        onward = names.labelled(row, "Sillon de report") if row["Sillon de report"] else None
        if not (arrival or is_stock) or not booked:
            continue
        if (connection := (row["Id wagon"], arrival, booked)) in seen:
            names.violation(row, "Id wagon", "this wagon is listed twice", booked)
        else:
            seen.add(connection)
            yield Missed(wagons.get(connection) or Wagon(*connection), onward)


def _wrong_figures(book: Book, tables: SheetRows, plan: Plan) -> Iterator[Fault]:
    occupancy = layout.OCCUPANCY.title(book.lang)
    counts = layout.SHIFT_COUNTS.title(book.lang)
    if sheets_named(book, occupancy):
        yield from side_sheets.wrong_occupancy(find_sheet(book, occupancy), plan, book.lang)
    if layout.CREWS in tables and sheets_named(book, counts):
        yield from side_sheets.wrong_shift_counts(find_sheet(book, counts), plan, book.lang)
    yield from side_sheets.shared_tracks(tables.get(layout.STAYS, []), plan)


def _proof(summary: Mapping[str, Any], plan: Plan) -> Proof | None:
    """What the run proved no longer holds of a plan whose figures have since been changed."""
    stated = summary.get("peak"), summary.get("shifts"), summary.get("unstaffed minutes", 0)
    counted = plan.peak, plan.shifts, plan.unstaffed_minutes
    if not {"status", "engine"} <= summary.keys() or stated != counted:
        return None
    if summary.get("people") != people_needed(plan):
        return None
    if summary.get("rehumped") != (plan.rehumped if plan.yard.pull_back_windows else None):
        return None
    bounds = (summary.get(key) for key in ("peak bound", "shifts bound", "max peak"))
    return Proof(
        summary["status"],
        summary["engine"],
        *bounds,
        buffer=summary.get("buffer"),
        unstaffed_bound=summary.get("unstaffed bound"),
        people_bound=summary.get("people bound"),
        rehumped_bound=summary.get("rehumped bound"),
    )
