"""The deliverable as data. The operator's scripts read the first four sheets, which are fixed."""

from dataclasses import replace

from humpyard.workbook import cells, lists
from humpyard.workbook.tables import Column, Layout
from humpyard.yard.clock import DAY
from humpyard.yard.plan import SHIFTS_SHEET

FORMAT_VERSION = 2
"""The newest that is read. A plan is written in version 1 unless it has delays, which a reader of
that version would take for violations."""

MACHINE_TASKS = Layout(
    "Taches machine",
    (
        Column("Id tâche", cells.name),
        Column("Type de tâche", cells.name),
        Column("Jour", cells.day),
        Column("Heure début", cells.clock),
        Column("Durée", cells.stated_minutes),
        Column("Sillon", cells.name),
    ),
)

OCCUPANCY = "Occupation des voies"
RATE = "Taux max d'occupation des voies (en %)"
PEAK = "Nombre max de voies occupées"
TRACKS = "Nombre total de voies à disposition"

_TASK = (
    Column("Type T", cells.name),
    Column("Sillon", cells.name),
    Column("Début T", cells.moment),
    Column("Fin T", cells.moment),
    Column("Durée T", cells.stated_minutes),
    Column("Lieu T", cells.name),
)
_RANK = Column("Ordre T", cells.whole())
TASK_ONLY = (_RANK, *(column for column in _TASK if column.parse is cells.name))
"""The columns of the crew sheet that a break, which is a row with no train, may leave empty."""
BREAK = "Pause"
CREWS = Layout(
    SHIFTS_SHEET,
    (
        Column("Id JS", cells.name),
        *(replace(c, blank=None) if c in TASK_ONLY else c for c in (_RANK, *_TASK)),
        Column("Roulement", cells.name),
    ),
)

SHIFT_COUNTS = "Nb de JS"
SHIFT_COUNTS_CORNER = "Nb de JS activées"
TOTAL = "Total"

UNITS = "Unites"
"""The unit of each machine that a task holds, as in ``FOR=2;LOCO=1``."""
ALL_TASKS = Layout(
    "Toutes les taches",
    (
        *_TASK,
        Column("Id JS", cells.name, blank=None),
        Column(UNITS, lists.units, None, optional=True, aliases=("Units",), guessed=False),
    ),
)
STAYS = Layout(
    "Affectation des voies",
    (
        Column("Chantier", cells.name),
        Column("Voie", cells.name, blank=None),
        Column("Sillon", cells.name),
        Column("Début", cells.moment, blank=None, optional=True),
        Column("Fin", cells.moment, blank=None, optional=True),
    ),
)
MISSED = Layout(
    "Wagons manques",
    (
        Column("Id wagon", cells.name),
        Column("Sillon arrivée", cells.name, blank=None),
        Column("Sillon prévu", cells.name),
        Column("Sillon de report", cells.name, blank=None),
    ),
)
DELAYS = Layout(
    "Retards",
    (
        Column("Sillon", cells.name),
        Column("Heure prévue", cells.moment),
        Column("Heure retardée", cells.moment),
        Column("Minutes", cells.stated_minutes),
    ),
)
EVENTS, CHANGES = "Events", "Changes"
"""The two sheets that a re-planned plan has besides."""
SUMMARY = Layout("humpyard", (Column("key", cells.text), Column("value", cells.text, blank=None)))
SUMMARY_KEYS = {
    "format version": cells.whole(1),
    "milestone": cells.whole(1, 3),
    "grid": cells.whole(1, DAY),
    "now": cells.moment,
    "status": cells.text,
    "engine": cells.text,
    "peak": cells.whole(),
    "peak bound": cells.whole(),
    "max peak": cells.whole(),
    "shifts": cells.whole(),
    "shifts bound": cells.whole(),
}
SHEET_NAMES = (
    MACHINE_TASKS.name,
    OCCUPANCY,
    CREWS.name,
    SHIFT_COUNTS,
    ALL_TASKS.name,
    STAYS.name,
    MISSED.name,
    DELAYS.name,
    SUMMARY.name,
)
