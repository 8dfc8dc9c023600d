"""The sheet that gives each stay a track."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from humpyard.errors import Fault
from humpyard.workbook.deliverable.names import Names
from humpyard.workbook.tables import Row
from humpyard.yard.activity import Berth
from humpyard.yard.clock import to_minute
from humpyard.yard.consistency.faults import unknown
from humpyard.yard.parts import Site, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay, unplaced_stays


def read_berths(rows: Sequence[Row], plan: Plan, names: Names) -> Iterator[Berth]:
    """The tracks given on the sites that name theirs. The checker judges them."""
    if not any(site.named_tracks for site in plan.yard.sites):
        return
    sites = [site.name for site in plan.yard.sites]
    for row in rows:
        if row["Chantier"] not in sites:
            names.violation(row, "Chantier", unknown("site", row["Chantier"], sites))
    stays: dict[tuple[str, str], list[Stay]] = {}
    for stay in unplaced_stays(plan.served_yard, plan.all_activities):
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


def shared_tracks(rows: Sequence[Row], plan: Plan) -> Iterator[Fault]:
    """Two trains on one track, by the sheet's own hours, where the plan keeps no berths."""
    judged = {berth.site for berth in plan.berths}
    filled = [
        row
        for row in rows
        if row["Chantier"] not in judged and row["Voie"] and row["Début"] and row["Fin"]
    ]
    ordered = sorted(filled, key=lambda row: (row["Chantier"], row["Voie"], row["Début"]))
    for before, after in pairwise(ordered):
        same = all(before[column] == after[column] for column in ("Chantier", "Voie"))
        if same and after["Début"] < before["Fin"]:
            yield after.fault("Voie", f"{before['Sillon']} is still on this track")


def warn_of_outdated_tracks(rows: Sequence[Row], plan: Plan) -> None:
    """Made-up tracks are not read, so a plan stays valid when edited tasks make them clash."""
    named = {site.name for site in plan.yard.sites if site.named_tracks}
    given = {(row["Chantier"], row["Sillon"]): row for row in rows if row["Voie"]}
    last_on: dict[tuple[str, str], Stay] = {}
    stays = unplaced_stays(plan.served_yard, plan.all_activities) if given else []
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


def _train(row: Row, runs: Sequence[Stay], names: Names) -> TrainId | None:
    """By its label, or else the one run of a bare number that is there at that time."""
    if row["Début"] and len(runs) > 1:
        runs = [stay for stay in runs if stay.start <= to_minute(row["Début"]) < stay.end]
    return runs[0].train if len(runs) == 1 else names.labelled(row, "Sillon")
