"""The yard's workbook as data. It drives the reader, the writer and the template."""

from humpyard.workbook import cells, lists
from humpyard.workbook.book import fold
from humpyard.workbook.tables import Column, Layout
from humpyard.yard.parts import ARR, DEP, MACHINES

_machine = cells.one_of(*MACHINES)
_link = cells.one_of(*(f"{machine}=" for machine in MACHINES))


def _linked_machine(cell: object) -> str | None:
    # The 2023 edition marks the tasks that have no machine ARR+ or DEP-.
    if cell in ("ARR+", "DEP-"):
        return None
    if fold(cell) in map(fold, MACHINES) and str(cell)[-1] in "+-":
        raise cells.CellError("expected DEB=, FOR=, DEG= or nothing")
    return _link(cell).rstrip("=")


def _closures(of: str) -> Column:
    note = (
        f"When the {of} is closed, every week: (weekday,HH:MM-HH:MM);... with Monday as 1. "
        "An end at or before the start is on the next day. 0 or empty for never."
    )
    return Column(
        "Indisponibilites",
        lists.closures,
        blank=(),
        field="closures",
        write=lists.joined,
        note=note,
    )


_NUMBER = Column("n°TRAIN", cells.name, note="The train's number or name. It may repeat daily.")
_DATE = "The date, day first: 31/08/2027."

SITES = Layout(
    "Chantiers",
    (
        Column(
            "Chantier",
            cells.name,
            field="name",
            note="A row each for reception, formation and departure.",
        ),
        Column(
            "Nombre de voies", cells.whole(), field="tracks", note="How many tracks the site has."
        ),
        _closures("site"),
    ),
)
MACHINE_LIST = Layout(
    "Machines",
    (
        Column(
            "Machine",
            _machine,
            field="name",
            note="DEB humps, FOR closes a train up, DEG pulls it out.",
        ),
        Column("Type de tache", cells.text, blank="", field="description", note="Any description."),
        Column(
            "Duree",
            cells.duration,
            field="duration",
            note="Minutes: the same as for the task linked to it.",
        ),
        _closures("machine"),
        Column(
            "Retour",
            cells.minutes,
            blank=0,
            optional=True,
            field="recovery",
            note="Minutes that it needs after a task, before its next. Empty for none.",
        ),
    ),
)
ARRIVALS = Layout(
    "Sillons arrivee",
    (
        _NUMBER,
        Column("HARR", cells.clock, note="When the train arrives: 09:05."),
        Column("JARR", cells.day, note=_DATE),
    ),
)
DEPARTURES = Layout(
    "Sillons depart",
    (
        _NUMBER,
        Column("HDEP", cells.clock, note="When the train leaves: 21:30."),
        Column("JDEP", cells.day, note=_DATE),
    ),
)
WAGONS = Layout(
    "Correspondances",
    (
        Column("Id wagon", cells.name, note="A row for each wagon, or group of wagons."),
        Column("Jour arrivee", cells.day, note="The date of the train that brings it."),
        Column("n°Train arrivee", cells.name, note="A train of the sheet Sillons arrivee."),
        Column("Jour depart", cells.day, note="The date of the train that takes it away."),
        Column("n°Train depart", cells.name, note="A train of the sheet Sillons depart."),
    ),
)
TASKS = Layout(
    "Taches humaines",
    (
        Column(
            "Type de train",
            cells.one_of(ARR, DEP),
            field="direction",
            note="ARR: arrivals. DEP: departures.",
        ),
        Column("Type de tache humaine", cells.name, field="name", note="The task's name."),
        Column(
            "Lien machine",
            _linked_machine,
            blank=None,
            mistaken=("Lien sillon",),
            field="machine",
            write=lambda machine: f"{machine}=" if machine else "",
            note="DEB=, FOR= and DEG= go with one task each. Empty for the other tasks.",
        ),
        Column("Durée", cells.duration, field="duration", note="Minutes."),
        Column(
            "Chantier",
            cells.name,
            mistaken=("Site",),
            field="site",
            note="A site of the sheet Chantiers.",
        ),
        Column(
            "Ordre",
            cells.whole(),
            field="order",
            note="The task's rank among those of its type of train.",
        ),
    ),
)
ROSTERS = Layout(
    "Roulements agents",
    (
        Column(
            "Roulement",
            cells.name,
            field="name",
            note="The roster's name. Only milestone 3 needs rosters.",
        ),
        Column(
            "Jours de la semaine",
            lists.weekdays,
            field="weekdays",
            write=lists.joined,
            note="When shifts start: 1;2;3. Monday is 1.",
        ),
        Column(
            "Nombre agents",
            cells.whole(),
            field="agents",
            note="The most shifts a day, over all its cycles.",
        ),
        Column(
            "Cycles horaires",
            lists.cycles,
            field="cycles",
            write=lists.joined,
            note="Shift hours: 05:00-13:00;21:00-05:00.",
        ),
        Column(
            "Connaissances chantiers",
            lists.names,
            field="sites",
            write=lists.joined,
            note="The sites it works on, between ;.",
        ),
    ),
)
LAYOUTS = (SITES, MACHINE_LIST, ARRIVALS, DEPARTURES, WAGONS, TASKS, ROSTERS)

# Which of a 2023 row's dates and times matter depends on its direction, so they are parsed later.
TRAINS_2023 = Layout(
    "Sillons",
    (
        _NUMBER,
        Column("LDEP", cells.name),
        Column("HDEP", cells.text, blank=""),
        Column("JDEP", cells.day),
        Column("LARR", cells.name),
        Column("HARR", cells.text, blank=""),
        Column("JARR", cells.text, blank=""),
    ),
)
WAGONS_2023 = Layout(
    "Correspondances",
    (
        Column("id_wagon", cells.name),
        Column("JDEP", cells.day),
        Column("LDEP", cells.name),
        _NUMBER,
        Column("LARR", cells.name),
    ),
)
