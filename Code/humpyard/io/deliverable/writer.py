"""Write a plan as the operator's deliverable."""

from bisect import insort
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from humpyard.clock import WEEK, standard_day, to_datetime
from humpyard.errors import InputError
from humpyard.io import lists
from humpyard.io.columns import Name
from humpyard.io.deliverable import layout
from humpyard.io.deliverable.gantt_sheet import GanttSheet, RotaSheet
from humpyard.io.deliverable.layout import as_written, written_id, written_label
from humpyard.io.deliverable.mixed import mixed_table
from humpyard.io.deliverable.side_sheets import delay_rows, rota_rows
from humpyard.io.files import FilePath
from humpyard.io.sheets import fold
from humpyard.io.tables import Layout
from humpyard.io.writing import Drawing, Table, frame_table, has_only_sheets, write_book
from humpyard.io.yard_writer import number_cell
from humpyard.yard.activity import Activity
from humpyard.yard.figures import count_figures
from humpyard.yard.parts import LANGUAGES, MACHINES, PASS, REP, Language, TrainId, as_language
from humpyard.yard.people import people_needed
from humpyard.yard.plan import Plan, as_plan

if TYPE_CHECKING:
    import pandas as pd


Rows = Iterator[Sequence[object]]
Naming = Callable[[TrainId, int], object]
"""Gives the cell for a train, dated so many weeks later."""


def write_plan(
    plan: Plan,
    path: FilePath,
    *,
    ids: int = 2025,
    extra_sheets: Mapping[str, "pd.DataFrame"] | None = None,
    lang: Language | None = None,
) -> None:
    """Write a plan as the deliverable workbook, which `read_plan` reads back.

    Parameters
    ----------
    plan : Plan
        The plan, valid or not. Its milestone decides which sheets there are. A standard week is
        dated in the week of Monday 01/01/2024.
    path : str or path
        The file to write, ending in ``.xlsx``. It may not be one that the plan or its yard was
        read from.
    ids : {2025, 2024}, optional
        The edition whose task ids are written.
    extra_sheets : mapping of str to pandas.DataFrame, optional
        More sheets by name, to follow the deliverable's own.
    lang : {"fr", "en"}, optional
        The language of its sheets and columns. By default it is the yard's.

    Raises
    ------
    InputError
        If the file cannot be written, or an extra sheet's name is taken or not allowed.

    Warns
    -----
    UserWarning
        If the file that is replaced is not a plan, or has other sheets too. It is then kept
        beside the new one, as ``NAME (backup).xlsx``.

    Examples
    --------
    >>> import tempfile
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hy.write_plan(hy.solve(yard).plan, f"{folder}/plan.xlsx")
    ...     hy.check(hy.read_plan(f"{folder}/plan.xlsx", yard)).valid
    True
    """
    plan = as_plan(plan)
    if str(ids) not in ("2024", "2025"):
        raise InputError(f"ids must be 2024 or 2025, not {ids!r}")
    lang = as_language(plan.yard.lang if lang is None else lang)
    # The French name of the first sheet would make an English plan pass for a French one.
    taken = {fold(layout.MACHINE_TASKS.name), *(fold(sheet.title(lang)) for sheet in layout.SHEETS)}
    for name in extra_sheets or ():
        if fold(name) in taken:
            raise InputError(f"cannot add a sheet named {name!r}: the deliverable has one")
    extras = [frame_table(name, frame) for name, frame in (extra_sheets or {}).items()]
    # The figures and the chart are not read back, so the caller may put a sheet in their place.
    given = {fold(extra.name) for extra in extras}
    own = [
        table for table in _tables(plan, str(ids) == "2024", lang) if fold(table.name) not in given
    ]
    if plan.yard.repeats:
        own = [_with_dates(table) if isinstance(table, Table) else table for table in own]
    tables = [*own, *(replace(extra, filtered=True) for extra in extras)]
    is_a_plan = partial(_is_only_a_plan, extras=tuple(extra_sheets or ()))
    write_book(tables, path, inputs=[plan.source, plan.yard.source], expendable=is_a_plan)


def _with_dates(table: Table) -> Table:
    rows = [[as_written(cell) for cell in row] for row in table.rows]
    return replace(table, header=[as_written(cell) for cell in table.header], rows=rows)


def _is_only_a_plan(file: Path, extras: Sequence[str]) -> bool:
    """In a French plan, a sheet ``Shifts`` is someone's own."""
    others = (layout.CHANGES, layout.EVENTS, *extras)
    return any(
        has_only_sheets(file, layout.MACHINE_TASKS.title(lang), (*usual, *others))
        for lang in LANGUAGES
        for usual in [[sheet.title(lang) for sheet in (*layout.SHEETS, *layout.UNREAD)]]
    )


def _tables(plan: Plan, bare_numbers: bool, lang: Language) -> Iterator[Table | Drawing]:
    def table(sheet: Layout, rows: Rows) -> Table:
        filtered = sheet is not layout.SUMMARY
        return Table(sheet.title(lang), sheet.headings(lang), list(rows), filtered=filtered)

    def sillon(train: TrainId, weeks: int) -> object:
        # The 2024 edition has no through trains or pull-backs, whose number would pass for a
        # train's.
        is_bare = bare_numbers and train.direction not in (PASS, REP)
        return number_cell(train.number) if is_bare else written_label(train, weeks)

    yield table(layout.MACHINE_TASKS, _machine_tasks(plan, sillon, bare_numbers))
    if plan.milestone >= 2:
        yield _occupancy(plan, lang)
    if plan.milestone == 3:
        yield table(layout.CREWS, _crews(plan, sillon, lang))
        yield _shift_counts(plan, lang)
    yield _task_table(plan, layout.ALL_TASKS, plan.activities, lang)
    if plan.allows_unstaffed and plan.unstaffed:
        yield _task_table(plan, layout.UNSTAFFED, plan.unstaffed, lang)
    yield table(layout.STAYS, _stays(plan))
    if plan.rota:
        yield table(layout.ROTA, rota_rows(plan))
    if plan.missed:
        yield table(layout.MISSED, _missed(plan))
    if _may_mix(plan):
        yield mixed_table(plan, lang)
    if plan.delays:
        yield table(layout.DELAYS, delay_rows(plan))
    headings = [heading.title(lang) for heading in layout.FIGURE_HEADINGS]
    yield Table(layout.FIGURES.title(lang), headings, list(figure_rows(plan, lang)))
    yield GanttSheet(plan, lang)
    if plan.postings:
        yield RotaSheet(plan, lang)
    yield table(layout.SUMMARY, _summary(plan))


def _may_mix(plan: Plan) -> bool:
    return bool(plan.yard.pull_back_windows or plan.mixed)


def _machine_tasks(plan: Plan, sillon: Naming, bare_numbers: bool) -> Rows:
    for activity in plan.activities:
        if (machine := activity.task.machine) and activity.train.direction != REP:
            train, start = activity.train, to_datetime(activity.start)
            name = written_label(train)
            if bare_numbers:
                name = f"{train.number}_{as_written(train.day):%d/%m/%Y}"
            when = start.date(), start.time()
            yield f"{machine}_{name}", machine, *when, activity.duration, sillon(train, 0)


def _occupancy(plan: Plan, lang: Language) -> Table:
    sites, peaks = plan.yard.sites, plan.peaks
    rates = [round(100 * peaks[site.name] / site.tracks, 1) if site.tracks else 0 for site in sites]
    rows: list[Sequence[object]] = [
        (layout.RATE.title(lang), *rates),
        (layout.PEAK.title(lang), *(peaks[site.name] for site in sites)),
        (layout.TRACKS.title(lang), *(site.tracks for site in sites)),
    ]
    header = (layout.OCCUPANCY_CORNER.title(lang), *(site.name for site in sites))
    return Table(layout.OCCUPANCY.title(lang), header, rows)


def _crews(plan: Plan, sillon: Naming, lang: Language) -> Rows:
    starts = {(activity.train, activity.task): activity.start for activity in plan.activities}

    def task_row(activity: Activity) -> tuple[object, ...]:
        # Sunday night's shift works on next Monday's trains, and so dates them.
        weeks = (activity.start - starts[activity.train, activity.task]) // WEEK
        return _task(activity, sillon(activity.train, weeks if plan.yard.repeats else 0))

    rows = {
        shift: [(activity.start, task_row(activity)) for activity in work]
        for shift, work in plan.by_shift.items()
    }
    for shift, start, end in plan.breaks:
        hours = to_datetime(start), to_datetime(end)
        break_row = layout.BREAK.title(lang), None, *hours, end - start, None
        insort(rows.setdefault(shift, []), (start, break_row), key=lambda row: row[0])
    for shift, day in rows.items():
        for rank, (_, row) in enumerate(day, 1):
            yield written_id(shift), rank, *row, shift.roster


def _shift_counts(plan: Plan, lang: Language) -> Table:
    counts = Counter((shift.roster, shift.day) for shift in plan.by_shift)
    worked = sorted({day for _, day in counts})
    length = (worked[-1] - worked[0]).days + 1 if worked else 0
    days = [worked[0] + timedelta(days=offset) for offset in range(length)]
    if plan.yard.repeats:
        days = [standard_day(weekday) for weekday in range(1, 8)]
    rosters = [roster.name for roster in plan.yard.rosters] + [name for name, _ in counts]
    figures = [(name, [counts[name, day] for day in days]) for name in dict.fromkeys(rosters)]
    totals = [sum(column) for column in zip(*(row for _, row in figures), strict=True)]
    rows = [(name, *row, sum(row)) for name, row in (*figures, (layout.TOTAL, totals))]
    header = (layout.SHIFT_COUNTS_CORNER.title(lang), *days, layout.TOTAL)
    return Table(layout.SHIFT_COUNTS.title(lang), header, rows)


def _task_table(plan: Plan, sheet: Layout, activities: Iterable[Activity], lang: Language) -> Table:
    """The column of units is left out where DEB, FOR and DEG say all there is to say."""
    machines = plan.yard.machines
    has_units = len(machines) > len(MACHINES) or any(machine.units > 1 for machine in machines)
    columns = [column for column in sheet.columns if has_units or column.name != layout.UNITS]
    marks = {(mark.train, mark.task): mark for mark in plan.marks}
    rows = []
    for activity in sorted(activities, key=_train_by_train):
        row = list(_task(activity, written_label(activity.train)))
        row.append(lists.joined(map(written_id, activity.shifts)) or None)
        if has_units:
            units = plan.units.get((activity.train, activity.task), {})
            row.append(lists.joined(f"{name}={unit}" for name, unit in units.items()))
        if sheet is layout.UNSTAFFED:
            row.append(plan.unstaffed[activity])
        elif mark := marks.get((activity.train, activity.task)):
            # Only the start is the mark's, just as if the planner had typed it.
            row[sheet.header.index("Début T")] = to_datetime(mark.start)
            row.append("x")
        else:
            row.append(None)
        rows.append(row)
    header = [column.title(lang) for column in columns]
    return Table(sheet.title(lang), header, rows, filtered=True)


def _train_by_train(activity: Activity) -> tuple[date, TrainId, int]:
    return activity.train.day, activity.train, activity.task.order


def _task(activity: Activity, sillon: object) -> tuple[object, ...]:
    hours = to_datetime(activity.start), to_datetime(activity.end)
    return activity.task.name, sillon, *hours, activity.duration, activity.task.site


def _stays(plan: Plan) -> Rows:
    for stay in plan.stays:
        hours = to_datetime(stay.start), to_datetime(stay.end)
        yield stay.site, stay.track_name, written_label(stay.train), *hours


def _missed(plan: Plan) -> Rows:
    for missed in plan.missed:
        wagon = missed.wagon
        trains = (wagon.arrival, wagon.booked, missed.onward)
        yield number_cell(wagon.id), *(train and written_label(train) for train in trains)


def _summary(plan: Plan) -> Rows:
    figures: dict[str, object] = {
        "format version": 2 if plan.delays else 1,
        "milestone": plan.milestone,
        "grid": plan.grid,
        "now": plan.now,
        "peak": plan.peak,
        "shifts": plan.shifts,
        "people": people_needed(plan),
        "unstaffed minutes": plan.unstaffed_minutes or None,
    }
    if plan.yard.repeats:
        figures |= {"format version": 3, "repeats": "every week"}
    if _may_mix(plan):
        figures |= {"format version": 4, "rehumped": plan.rehumped}
    if proof := plan.proof:
        figures |= {
            "status": str(proof.status),
            "engine": str(proof.engine),
            "peak bound": proof.peak_bound,
            "max peak": proof.max_peak,
            "rehumped bound": proof.rehumped_bound if _may_mix(plan) else None,
            "shifts bound": proof.shifts_bound,
            "people bound": proof.people_bound if plan.rota else None,
            "unstaffed bound": proof.unstaffed_bound if plan.unstaffed else None,
            "buffer": proof.buffer,
        }
    return ((key, figures[key]) for key in layout.SUMMARY_KEYS if figures.get(key) is not None)


# The sheet of margins and of the figures that yards are judged on. It is never read back.


_USE_OF = {
    "machine": Name("Utilisation de la machine", english="Use of machine"),
    "tracks": Name("Utilisation des voies de", english="Use of the tracks of"),
    "agents": Name("Utilisation des agents de", english="Use of the agents of"),
}


def figure_rows(plan: Plan, lang: Language) -> Iterator[Sequence[object]]:
    """What does not apply to the plan is left out."""
    figures = count_figures(plan)
    busiest, dwell, buffer = figures.bottleneck, figures.mean_dwell, figures.buffer
    rows: list[tuple[str, str, object, str]] = [
        ("Correspondances prévues", "Connections booked", figures.connections, "wagons"),
        ("Correspondances assurées", "Connections made", figures.connections_made, "wagons"),
        ("Séjour moyen des wagons", "Mean wagon dwell", dwell and round(dwell / 60, 1), "h"),
        ("Marge visée", "Buffer", buffer or None, "min"),
        ("Marges serrées", "Tight margins", figures.tight_margins if buffer else None, ""),
        ("Départs prêts plus de 24 h avant", "Stale departures", figures.stale_departures, ""),
        ("Arrivées attendant plus de 2 h", "Arrivals waiting over 2 h", figures.long_waits, ""),
        ("Plus longue attente", "Longest wait", figures.longest_wait, "min"),
        (
            "JS avant le jour du premier train",
            "Shifts before the first train's day",
            figures.early_shifts or None,
            "",
        ),
        (
            "Temps de service sur des tâches",
            "Shift time on tasks",
            _percent(figures.shift_use),
            "%",
        ),
        ("Changements de chantier", "Changes of site", figures.site_changes, ""),
    ]
    if plan.yard.pull_back_windows:
        longest = max((load for _, load in plan.mixing_load), default=0) / 100
        rows += [
            ("Wagons repris", "Wagons re-humped", plan.rehumped, "wagons"),
            ("Reprises", "Pull-backs", len(plan.pull_backs), ""),
            ("Longueur max en attente", "Most on the mixing track", longest, "m"),
        ]
    for french, english, value, unit in rows:
        if value is not None:
            yield Name(french, english=english).title(lang), None, value, unit
    for usage in figures.usage:
        yield _USE_OF[usage.kind].title(lang), usage.name, _percent(usage.share), "%"
    if busiest:
        title = Name("Ressource la plus utilisée", english="Busiest").title(lang)
        yield title, busiest.name, _percent(busiest.share), "%"
    if figures.binding:
        title = Name("Goulot d'étranglement", english="Bottleneck").title(lang)
        unit = Name("voies", english="tracks").title(lang)
        yield title, figures.binding.name, plan.yard.formation.tracks, unit


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)
