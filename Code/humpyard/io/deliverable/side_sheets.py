"""Read a plan's other sheets: its delays, its rota, its tracks, and the figures that it states."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

from humpyard.clock import DAY, WEEK, standard_day, to_datetime, to_minute
from humpyard.errors import Fault
from humpyard.io import cells
from humpyard.io.book import Sheet, address, fold
from humpyard.io.cells import CellError, shown, tidy
from humpyard.io.columns import Name
from humpyard.io.deliverable import layout
from humpyard.io.deliverable.layout import PlanNames, near_shift
from humpyard.io.doubts import KnownNames
from humpyard.io.prescan import Position
from humpyard.io.tables import Row
from humpyard.yard.activity import Berth, Delay, Posting
from humpyard.yard.parts import PASS, Language, Site, TrainId
from humpyard.yard.people import listed_people
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay, made_up_number, unplaced_stays
from humpyard.yard.validation.faults import no_dates, unknown

# The trains that a re-planned plan makes late.


_LONGEST = 60 * DAY
"""Minutes. No re-plan gives a longer delay, so it is a mistyped date."""


def delay_rows(plan: Plan) -> Iterator[Sequence[object]]:
    for train, due, time in plan.delays:
        yield train.label, to_datetime(due), to_datetime(time), time - due


def read_delays(rows: Sequence[Row], names: PlanNames) -> Iterator[Delay]:
    """Those that still hold: an event that has since given the train another time prevails."""
    seen = set()
    for row in rows:
        if not (train := names.labelled(row, "Sillon")):
            continue
        due = to_minute(row["Heure prévue"])
        time = to_minute(row["Heure retardée"])
        if names.yard.repeats:
            names.violation(row, "Sillon", no_dates("delays"), train)
        elif train in seen or train.direction == PASS:
            names.violation(row, "Sillon", "expected each late arrival or departure once", train)
        elif not 0 < time - due <= _LONGEST:
            message = f"expected a later time than is due, by up to {_LONGEST // DAY} days"
            names.violation(row, "Heure retardée", message, train)
        elif row["Minutes"] != time - due:
            names.violation(row, "Minutes", f"expected {time - due}, as the times say", train)
        elif names.yard.times[train] in (due, time):
            yield Delay(train, due, time)
        seen.add(train)


# Who works each shift.


def rota_rows(plan: Plan) -> Iterator[Sequence[object]]:
    """Person by person, with ``roster 2`` before ``roster 10``."""

    def place(posting: Posting) -> tuple[str, str, int, str, int]:
        stem = posting.person.rstrip("0123456789")
        return posting.shift.roster, stem, len(posting.person), posting.person, posting.start

    for person, shift, start, end in sorted(plan.rota, key=place):
        yield person, layout.written_id(shift), to_datetime(start), to_datetime(end)


def read_rota(rows: Sequence[Row], names: PlanNames) -> Iterator[Posting]:
    """The checker judges them. A row with a cell that was not read is a defect already."""
    people = KnownNames(person.name for person in names.yard.people)
    for row in rows:
        if not row.unread and (shift := names.shift(row, "Id JS")):
            start, end = to_minute(row["Début"]), to_minute(row["Fin"])
            moved = near_shift(start, shift)
            if not listed_people(names.yard, shift.roster):
                # Such a roster's people are called after it, with a number.
                number = re.split(r"\D", row["Agent"])[-1]
                people.add(f"{shift.roster} {number}".strip())
            yield Posting(people.spelt(row["Agent"]), shift, moved, moved + end - start)


# The sheet that gives each stay a track.


def read_berths(rows: Sequence[Row], plan: Plan, names: PlanNames) -> Iterator[Berth]:
    """The tracks given on the sites that name theirs. The checker judges them."""
    if not any(site.named_tracks for site in plan.yard.sites):
        return
    sites = [site.name for site in plan.yard.sites]
    for row in rows:
        if row["Chantier"] not in sites:
            names.violation(row, "Chantier", unknown("site", row["Chantier"], sites))
    stays: dict[tuple[str, str], list[Stay]] = {}
    for stay in unplaced_stays(plan.served_yard, plan.all_activities, plan.mixed):
        stays.setdefault((stay.site, stay.train.number), []).append(stay)
    for site in (site for site in plan.yard.sites if site.named_tracks):
        here = [row for row in rows if row["Chantier"] == site.name and row["Voie"]]
        if here and _are_only_numbered(here, site):
            message = f"the tracks of {site.name} are not read: the plan predates their names"
            here[0].sheet.warnings.append(Fault(message, here[0].sheet.name))
            continue
        first_rows: dict[TrainId, Row] = {}
        for row in here:
            if not (train := _train(row, stays.get((site.name, row["Sillon"]), []), names)):
                continue
            if (first := first_rows.setdefault(train, row)) is row:
                yield Berth(site.name, train, row["Voie"])
            else:
                message = f"row {first.index + 1} gives this train its one track on {site.name}"
                names.violation(row, "Sillon", message, train)


def renumbered_berths(rows: Sequence[Row], plan: Plan) -> Iterator[Berth]:
    """The made-up tracks of the sites on which they are not the ones that would be made up now."""
    given = {(row["Chantier"], row["Sillon"]): row["Voie"] for row in rows if row["Voie"]}
    for site in plan.yard.sites:
        if site.named_tracks:
            continue
        stays = [stay for stay in plan.stays if stay.site == site.name]
        names = [given.get((site.name, stay.train.label), "") for stay in stays]
        if names != [stay.track_name for stay in stays]:
            for stay, name in zip(stays, names, strict=True):
                if made_up_number(site, name):
                    yield Berth(site.name, stay.train, name)


def shared_tracks(rows: Sequence[Row], plan: Plan) -> Iterator[Fault]:
    """Two trains on one track, by the sheet's own hours, where the checker judges no berths."""
    judged = {berth.site for berth in plan.berths if plan.yard.site(berth.site).named_tracks}
    filled = [
        row
        for row in rows
        if row["Chantier"] not in judged and row["Voie"] and row["Début"] and row["Fin"]
    ]
    held = []
    for row in filled:
        start, end = layout.held_as_named(to_minute(row["Début"]), to_minute(row["Fin"]), plan.yard)
        held.append((row, start, end))
    held.sort(key=lambda entry: (entry[0]["Chantier"], entry[0]["Voie"], entry[1]))
    for (before, _, freed), (after, taken, _) in pairwise(held):
        same = all(before[column] == after[column] for column in ("Chantier", "Voie"))
        if same and taken < freed:
            yield after.fault("Voie", f"{before['Sillon']} is still on this track")


def warn_of_outdated_tracks(rows: Sequence[Row], plan: Plan) -> None:
    """Made-up tracks do not bind, so a plan stays valid when edited tasks make them clash."""
    named = {site.name for site in plan.yard.sites if site.named_tracks}
    given = {(row["Chantier"], row["Sillon"]): row for row in rows if row["Voie"]}
    last_on: dict[tuple[str, str], Stay] = {}
    stays = unplaced_stays(plan.served_yard, plan.all_activities, plan.mixed) if given else []
    for rank, stay in enumerate(stays):
        start, end = layout.held_as_named(stay.start, stay.end, plan.yard)
        stays[rank] = stay._replace(start=start, end=end)
    for stay in sorted(stays, key=lambda stay: stay.start):
        if stay.site in named or not (row := given.get((stay.site, stay.train.label))):
            continue
        before = last_on.get((stay.site, row["Voie"]))
        if before and stay.start < before.end:
            message = (
                f"by the tasks' times, {before.train.label} is still on this track; the sheet's "
                f"tracks for {stay.site} are not read, and should not be worked from"
            )
            row.sheet.warnings.append(row.fault("Voie", message))
            return
        last_on[stay.site, row["Voie"]] = stay


def _are_only_numbered(rows: Sequence[Row], site: Site) -> bool:
    """Whether the tracks are those that are made up for a site that names none."""
    made_up = re.compile(rf"{re.escape(site.name)}_\d+")
    used = {row["Voie"] for row in rows}
    return all(map(made_up.fullmatch, used)) and used.isdisjoint(t.name for t in site.named_tracks)


def _train(row: Row, runs: Sequence[Stay], names: PlanNames) -> TrainId | None:
    """By its label, or else the one run of a bare number that is there at that time."""
    if row["Début"] and len(runs) > 1:
        start = to_minute(row["Début"])
        if names.yard.repeats:
            runs = [stay for stay in runs if (start - stay.start) % WEEK < stay.end - stay.start]
        else:
            runs = [stay for stay in runs if stay.start <= start < stay.end]
    return runs[0].train if len(runs) == 1 else names.labelled(row, "Sillon")


# Compare the figures that a workbook states with those counted from its plan.


def wrong_occupancy(sheet: Sheet, plan: Plan, lang: Language) -> Iterator[Fault]:
    """A rate is judged by the sheet's own tracks: the plan may be tried on a yard with others."""
    grid = _filled(sheet)
    rate, peak, tracks = (_row_of(grid, name) for name in (layout.RATE, layout.PEAK, layout.TRACKS))
    if rate == peak == -1 or plan.peaks.keys().isdisjoint(map(shown, grid.values())):
        _note_unread(sheet, grid, f"a column for each site, and a row {layout.PEAK.title(lang)!r}")
    for (_, column), cell in grid.items():
        if (counted := plan.peaks.get(shown(cell))) is None or isinstance(cell, float | int):
            continue
        if _number(grid.get((peak, column))) not in (None, counted):
            message = f"the plan uses up to {counted} tracks of {cell}"
            yield _fault(sheet, grid, (peak, column), message)
        stated = _number(grid.get((rate, column)))
        total = _number(grid.get((tracks, column)))
        if stated is not None and total:
            percent = 100 * counted / total
            # Others round the rate, or store it as a fraction formatted as a percentage.
            if min(abs(stated - percent), abs(stated * 100 - percent)) >= 1:
                message = f"the plan uses up to {percent:.1f}% of the tracks of {cell}"
                yield _fault(sheet, grid, (rate, column), message)


def wrong_shift_counts(sheet: Sheet, plan: Plan, lang: Language) -> Iterator[Fault]:
    grid = _filled(sheet)
    counts: Counter[tuple[object, object]] = Counter()
    for shift in plan.by_shift:
        counts.update((name, day) for name in (shift.roster, None) for day in (shift.day, None))
    rosters = {roster.name for roster in plan.yard.rosters}
    rows: dict[int, str | None] = {}
    columns: dict[int, object] = {}
    for (row, column), cell in grid.items():
        is_total = fold(cell) == fold(layout.TOTAL)
        is_title = column < min(columns, default=0)
        if is_title and shown(cell) in rosters and shown(cell) not in rows.values():
            rows[row] = shown(cell)
        elif is_total and is_title:
            rows[row] = None
        elif is_total and not rows:
            columns[column] = None
        elif not rows:
            with suppress(CellError):
                columns[column] = cells.shifted(cells.day(cell), cell, sheet.serial_shift)
    if plan.yard.repeats:
        columns = _by_weekday(columns)
    if not rows or not columns:
        _note_unread(sheet, grid, "a row for each roster, and a column for each date")
    for row, name in rows.items():
        for column, day in columns.items():
            if _number(grid.get((row, column))) not in (None, counts[name, day]):
                message = f"{layout.CREWS.title(lang)} has {counts[name, day]} such shifts"
                yield _fault(sheet, grid, (row, column), message)


def _by_weekday(columns: dict[int, object]) -> dict[int, object]:
    """Two dates on one weekday share its shifts in some way, so only the total can be checked."""
    days = {
        column: standard_day(day.isoweekday()) if isinstance(day, date) else day
        for column, day in columns.items()
    }
    uses = Counter(days.values())
    return {column: day for column, day in days.items() if uses[day] == 1}


def _note_unread(sheet: Sheet, grid: dict[Position, object], expected: str) -> None:
    if grid:
        sheet.warnings.append(Fault(f"its figures were not read; expected {expected}", sheet.name))


def _filled(sheet: Sheet) -> dict[Position, object]:
    return {
        (row, column): tidy(cell)
        for row, line in enumerate(sheet.rows)
        for column, cell in enumerate(line)
        if cell != ""
    }


def _row_of(grid: dict[Position, object], title: Name) -> int:
    names = set(map(fold, title.names))
    return next((row for (row, _), cell in grid.items() if fold(cell) in names), -1)


def _number(cell: object) -> float | None:
    try:
        return cells.number(cell.rstrip(" %") if isinstance(cell, str) else cell)
    except CellError:
        return None


def _fault(sheet: Sheet, grid: dict[Position, object], place: Position, message: str) -> Fault:
    return Fault(message, sheet.name, address(*place), shown(grid[place]))
