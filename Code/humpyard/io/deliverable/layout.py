"""The deliverable as data. The operator's scripts read the first four sheets, which are fixed."""

from dataclasses import replace

from humpyard.clock import DAY
from humpyard.io import cells, lists
from humpyard.io.columns import Column, Layout, Name
from humpyard.yard.parts import SHIFTS_SHEET

FORMAT_VERSION = 2
"""The newest that is read. A plan is written in version 1 unless it has delays, which a reader of
that version would take for violations. Marks need no version: such a reader names their column as
unread, and reads a mended plan aright."""

MACHINE_TASKS = Layout(
    "Taches machine",
    (
        Column("Id tâche", cells.name, english="Task id"),
        Column("Type de tâche", cells.name, english="Task type"),
        Column("Jour", cells.day, english="Day"),
        Column("Heure début", cells.clock, english="Start time"),
        Column("Durée", cells.stated_minutes, english="Duration"),
        Column("Sillon", cells.name, english="Train"),
    ),
    english="Machine tasks",
)

OCCUPANCY = Name("Occupation des voies", english="Track occupancy")
OCCUPANCY_CORNER = Name("Chantier", english="Site")
RATE = Name("Taux max d'occupation des voies (en %)", english="Peak track occupancy (%)")
PEAK = Name("Nombre max de voies occupées", english="Most tracks in use")
TRACKS = Name("Nombre total de voies à disposition", english="Tracks available")

_TASK = (
    Column("Type T", cells.name, english="Task"),
    Column("Sillon", cells.name, english="Train"),
    Column("Début T", cells.moment, english="Start"),
    Column("Fin T", cells.moment, english="End"),
    Column("Durée T", cells.stated_minutes, english="Duration"),
    Column("Lieu T", cells.name, english="Site"),
)
_RANK = Column("Ordre T", cells.whole(), english="Order")
TASK_ONLY = (_RANK, *(column for column in _TASK if column.parse is cells.name))
"""The columns of the crew sheet that a break, which is a row with no train, may leave empty."""
BREAK = Name("Pause", english="Break")
CREWS = Layout(
    SHIFTS_SHEET["fr"],
    (
        Column("Id JS", cells.name, english="Shift id"),
        *(replace(c, blank=None) if c in TASK_ONLY else c for c in (_RANK, *_TASK)),
        Column("Roulement", cells.name, english="Roster"),
    ),
    english=SHIFTS_SHEET["en"],
)

SHIFT_COUNTS = Name("Nb de JS", english="Shift counts")
SHIFT_COUNTS_CORNER = Name("Nb de JS activées", english="Shifts worked")
TOTAL = "Total"

UNITS = "Unites"
"""The unit of each machine that a task holds, as in ``FOR=2;LOCO=1``."""
_SHIFTS_AND_UNITS = (
    Column("Id JS", cells.name, blank=None, english="Shift id"),
    Column(UNITS, lists.units, None, optional=True, english="Units", guessed=False),
)
FIXED = "Fixe"
"""An ``x`` here marks the task: a re-plan gives it the start that this row has."""
_YES, _NO = ("x", "oui", "yes", "vrai", "true", "1"), ("non", "no", "faux", "false", "0")


def _is_marked(cell: object) -> bool:
    word = cells.shown(cell).lower()
    if word not in (*_YES, *_NO):
        raise cells.CellError("expected x to fix the task's start, or else an empty cell")
    return word in _YES


ALL_TASKS = Layout(
    "Toutes les taches",
    (
        # A planner who moves a task may leave out the date.
        *(replace(c, parse=cells.clock_or_moment) if c.name == "Début T" else c for c in _TASK),
        *_SHIFTS_AND_UNITS,
        Column(FIXED, _is_marked, False, optional=True, english="Fixed", guessed=False),
    ),
    english="All tasks",
)
LACKING = "Agents manquants"
UNSTAFFED = Layout(
    "Taches sans agent",
    (*_TASK, *_SHIFTS_AND_UNITS, Column(LACKING, cells.whole(1), english="Agents lacking")),
    english="Unstaffed tasks",
)
STAYS = Layout(
    "Affectation des voies",
    (
        Column("Chantier", cells.name, english="Site"),
        Column("Voie", cells.name, blank=None, english="Track"),
        Column("Sillon", cells.name, english="Train"),
        Column("Début", cells.moment, blank=None, optional=True, english="Start"),
        Column("Fin", cells.moment, blank=None, optional=True, english="End"),
    ),
    english="Track assignment",
)
MISSED = Layout(
    "Wagons manques",
    (
        Column("Id wagon", cells.name, english="Wagon id"),
        Column("Sillon arrivée", cells.name, blank=None, english="Arrival train"),
        Column("Sillon prévu", cells.name, english="Booked train"),
        Column("Sillon de report", cells.name, blank=None, english="Onward train"),
    ),
    english="Missed wagons",
)
DELAYS = Layout(
    "Retards",
    (
        Column("Sillon", cells.name, english="Train"),
        Column("Heure prévue", cells.moment, english="Due"),
        Column("Heure retardée", cells.moment, english="Delayed to"),
        Column("Minutes", cells.stated_minutes),
    ),
    english="Delays",
)
FIGURES = Name("Indicateurs", english="Figures")
GANTT = Name("Diagramme de Gantt", english="Gantt chart")
UNREAD = (FIGURES, GANTT)
"""The sheets that only show what the others say."""
FIGURE_HEADINGS = (
    Name("Indicateur", english="Figure"),
    Name("Ressource", english="Resource"),
    Name("Valeur", english="Value"),
    Name("Unité", english="Unit"),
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
    "unstaffed minutes": cells.whole(),
    "unstaffed bound": cells.whole(),
    "buffer": cells.whole(0, DAY),
}
SHEETS = (
    MACHINE_TASKS,
    OCCUPANCY,
    CREWS,
    SHIFT_COUNTS,
    ALL_TASKS,
    UNSTAFFED,
    STAYS,
    MISSED,
    DELAYS,
    SUMMARY,
)
"""Those that are read."""
SHEET_NAMES = tuple(name for sheet in (*SHEETS, *UNREAD) for name in sheet.names)
