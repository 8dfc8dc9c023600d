"""The yard's workbook as data. It drives the reader, the writer and the template."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from humpyard.io import cells, lists
from humpyard.io.columns import extra_column
from humpyard.io.crew_schema import PEOPLE as PEOPLE
from humpyard.io.crew_schema import ROSTERS as ROSTERS
from humpyard.io.crew_schema import WALKS as WALKS
from humpyard.io.crew_schema import WEEKDAYS as WEEKDAYS
from humpyard.io.tables import Column, Layout
from humpyard.yard.instructions import MAX_WAIT_COLUMN
from humpyard.yard.parts import ARR, DEP, PASS, PULL_BACKS_SHEET, REP


def _closures(of: str) -> Column:
    note = (
        f"When the {of} is closed, every week: (weekday,HH:MM-HH:MM);... with Monday as 1. "
        "An end at or before the start is on the next day. 0 or empty for never."
    )
    return Column(
        "Indisponibilites",
        lists.closures,
        english="Closures",
        blank=(),
        field="closures",
        write=lists.joined,
        note=note,
    )


_NUMBER = Column(
    "n°TRAIN", cells.name, english="Train", note="The train's number or name. It may repeat daily."
)
_DATE = "The date, day first: 31/08/2027."

SITES = Layout(
    "Chantiers",
    (
        Column(
            "Chantier",
            cells.name,
            english="Site",
            field="name",
            note="A row each for reception, formation and departure.",
        ),
        Column(
            "Nombre de voies",
            cells.whole(),
            english="Tracks",
            field="tracks",
            note="How many tracks the site has.",
        ),
        _closures("site"),
        extra_column(
            "Longueur attente",
            "Mixing length",
            cells.metres,
            None,
            "mixing_length",
            "On the formation site, the metres of mixing track, which is not one of its tracks. "
            "Empty for no limit. It is used only with the sheet {Reprises}.",
        ),
    ),
    english="Sites",
)
MACHINE_LIST = Layout(
    "Machines",
    (
        Column(
            "Machine",
            cells.machine,
            field="name",
            note="DEB humps, FOR closes a train up, DEG pulls it out. "
            "Any other name is other equipment, such as a locomotive.",
        ),
        Column(
            "Type de tache",
            cells.text,
            english="Description",
            blank="",
            field="description",
            note="Any description.",
        ),
        Column(
            "Duree",
            cells.duration,
            english="Duration",
            blank=None,
            field="duration",
            note="Minutes: the same as for the task linked to it. Empty for other equipment.",
        ),
        _closures("machine"),
        extra_column(
            "Nombre",
            "Units",
            cells.whole(1),
            1,
            "units",
            "How many work side by side. Empty for one.",
        ),
        extra_column(
            "Pas",
            "Step",
            cells.duration,
            None,
            "step",
            "Its tasks start on multiples of so many minutes from midnight; 1 is any minute. "
            "Empty for its {Duree}, or for 1 if it has none.",
        ),
        extra_column(
            "Retour",
            "Recovery",
            cells.minutes,
            0,
            "recovery",
            "Minutes that a unit needs after a task, before its next. Empty for none.",
        ),
    ),
)
ARRIVALS = Layout(
    "Sillons arrivee",
    (
        _NUMBER,
        Column("HARR", cells.clock, english="Arrival time", note="When the train arrives: 09:05."),
        Column("JARR", cells.day, english="Arrival day", note=_DATE),
    ),
    english="Arrivals",
)
DEPARTURES = Layout(
    "Sillons depart",
    (
        _NUMBER,
        Column("HDEP", cells.clock, english="Departure time", note="When the train leaves: 21:30."),
        Column("JDEP", cells.day, english="Departure day", note=_DATE),
        extra_column(
            "Longueur max",
            "Max length",
            cells.metres,
            None,
            "max_length",
            "The most metres that it may take. Empty for no limit.",
        ),
        replace(
            extra_column(
                "Destinations",
                "Serves",
                lists.names,
                (),
                "destinations",
                "The destinations that it serves, between ;.",
            ),
            write=lists.joined,
        ),
        replace(
            extra_column(
                "Ordre des lots",
                "Block order",
                lists.names,
                (),
                "block_order",
                "Destinations, between ;, in the order in which their wagons must stand in the "
                "train. Empty for any order.",
            ),
            write=lists.joined,
        ),
    ),
    english="Departures",
)
WAGONS = Layout(
    "Correspondances",
    (
        Column(
            "Id wagon",
            cells.name,
            english="Wagon id",
            note="A row for each wagon, or group of wagons.",
        ),
        Column(
            "Jour arrivee",
            cells.day,
            None,
            english="Arrival day",
            note="The date of the train that brings it.",
        ),
        Column(
            "n°Train arrivee",
            cells.name,
            None,
            english="Arrival train",
            note="A train of the sheet {Sillons arrivee}. "
            "With no train and no date, the wagon is in the yard from the start.",
        ),
        Column(
            "Jour depart",
            cells.day,
            None,
            english="Departure day",
            note="The date of the train that takes it away.",
        ),
        Column(
            "n°Train depart",
            cells.name,
            None,
            english="Departure train",
            note="A train of the sheet {Sillons depart}. "
            "With no train and no date, the wagon stays.",
        ),
        extra_column(
            "Nombre de wagons",
            "Wagons",
            cells.whole(1),
            1,
            "count",
            "How many wagons stay together in this row. Empty for one.",
        ),
        extra_column("Longueur", "Length", cells.metres, 0, "length", "Metres, for the whole row."),
        extra_column(
            "Destination",
            "Bound for",
            cells.name,
            None,
            "destination",
            "Where it is going. If it has no departure, humpyard book chooses one.",
        ),
        extra_column(
            "En stock depuis",
            "In stock since",
            cells.moment,
            None,
            "since",
            "For a wagon with no arrival, the date and time from which it is in the yard. "
            "Empty for 00:00 on the first train's day.",
        ),
    ),
    english="Connections",
)
TASKS = Layout(
    "Taches humaines",
    (
        Column(
            "Type de train",
            cells.one_of(ARR, DEP, PASS, REP),
            english="Train type",
            field="direction",
            note="ARR: arrivals. DEP: departures. PASS: through trains. REP: pull-backs.",
        ),
        Column(
            "Type de tache humaine",
            cells.name,
            english="Task",
            field="name",
            note="The task's name.",
        ),
        Column(
            "Lien machine",
            lists.links,
            english="Machine link",
            blank=(),
            mistaken=("Lien sillon",),
            field="machines",
            write=lambda machines: lists.joined(f"{machine}=" for machine in machines),
            note="DEB=, FOR= and DEG= go with one task each, and DEB= with one REP task too. "
            "Any task may name other equipment, alone or in a list: FOR=;LOCO=.",
        ),
        Column("Durée", cells.duration, english="Duration", field="duration", note="Minutes."),
        Column(
            "Chantier",
            cells.name,
            english="Site",
            mistaken=("Site",),
            field="site",
            note="A site of the sheet {Chantiers}.",
        ),
        Column(
            "Ordre",
            cells.whole(),
            english="Order",
            field="order",
            note="The task's rank among those of its type of train.",
        ),
        extra_column(
            "Minutes par wagon",
            "Minutes per wagon",
            cells.decimal_minutes,
            0,
            "minutes_per_wagon",
            "The task lasts so much longer for each of the train's wagons: 0.5.",
        ),
        extra_column(
            "Validite",
            "Validity",
            cells.minutes,
            None,
            "validity",
            "A departure's task ends at most so many minutes before the train leaves.",
        ),
        extra_column(
            "Nombre agents",
            "Agents",
            cells.whole(),
            1,
            "agents",
            "How many work on it together, throughout. Empty for one; 0 is a wait.",
        ),
        extra_column(
            MAX_WAIT_COLUMN["fr"],
            MAX_WAIT_COLUMN["en"],
            cells.minutes,
            None,
            "max_wait",
            "The task of an arrival or a through train starts at most so many minutes after it "
            "arrives. Minutes in which its site is closed do not count.",
        ),
    ),
    english="Tasks",
)


PULL_BACKS = Layout(
    PULL_BACKS_SHEET["fr"],
    (
        Column(
            WEEKDAYS,
            lists.weekdays,
            english="Weekdays",
            field="weekdays",
            write=lists.joined,
            note="Leave this sheet empty if no wagon may go by a mixing track. "
            "Otherwise, the days on which the windows open: 1;2;3, 1-5 or Mon-Fri. Monday is 1.",
        ),
        Column(
            "Fenetres",
            lists.windows,
            english="Windows",
            field="windows",
            write=lists.joined,
            note="Each holds at most one pull-back of the mixing track over the hump: "
            "02:00-04:00;14:00-16:00. Its tasks are the REP rows of the sheet {Taches humaines}.",
        ),
    ),
    english=PULL_BACKS_SHEET["en"],
)
WORK_UNTIL = "Fin du travail"
HORIZON = Layout(
    "Horizon",
    (
        Column(
            WORK_UNTIL,
            cells.moment,
            english="Work until",
            note="The date and time by which all work is over, in one row. "
            "Leave this sheet empty for a day after the last train.",
        ),
    ),
)
TRACKS = Layout(
    "Voies",
    (
        Column(
            "Chantier",
            cells.name,
            english="Site",
            note="Leave this sheet empty if every track takes any train. "
            "Otherwise, a site of the sheet {Chantiers}, with a row for each of its tracks.",
        ),
        Column("Voie", cells.name, english="Track", note="The track's name."),
        extra_column(
            "Longueur", "Length", cells.metres, None, "length", "Metres. Empty for any train."
        ),
    ),
    english="Tracks",
)
THROUGH_TRAINS = Layout(
    "Passages",
    (
        Column(
            "n°TRAIN",
            cells.name,
            english="Train",
            note="A train that stands in the yard, and is not humped. The sheet may stay empty.",
        ),
        Column("JARR", cells.day, english="Arrival day", note=_DATE),
        Column("HARR", cells.clock, english="Arrival time", note="When it arrives: 09:05."),
        Column("JDEP", cells.day, english="Departure day", note=_DATE),
        Column("HDEP", cells.clock, english="Departure time", note="When it leaves: 10:30."),
        Column(
            "Chantier",
            cells.name,
            english="Site",
            field="site",
            note="The site of which it holds a track meanwhile.",
        ),
        extra_column("Longueur", "Length", cells.metres, 0, "length", "The train's metres."),
    ),
    english="Through trains",
)


def _term(name: str, english: str, parse: Callable[[object], Any], field: str, note: str) -> Column:
    """A column of an instruction. A heading that is nearly right must not drop it unseen."""
    return replace(extra_column(name, english, parse, None, field, note), guessed=True)


_WHEN = (
    "A date and time, or a time of day: the first at or after the train arrives or, for a "
    "departure, the last at or before it leaves."
)
INSTRUCTIONS = Layout(
    "Consignes",
    (
        Column(
            "Sillon",
            cells.name,
            english="Train",
            field="train",
            note="A row for each thing that every plan must do; the sheet may stay empty. "
            "A train's label, such as 1001#30/08/2027#A, or its number for every run, "
            "or a pull-back's label, such as 2#30/08/2027#R.",
        ),
        Column(
            "Tache",
            cells.name,
            english="Task",
            field="task",
            note="A task of the sheet {Taches humaines}, or DEB, FOR or DEG.",
        ),
        _term(
            "Debut min",
            "Earliest start",
            cells.clock_or_moment,
            "earliest_start",
            f"The task starts no sooner. {_WHEN}",
        ),
        _term(
            "Fin max",
            "Latest end",
            cells.clock_or_moment,
            "latest_end",
            f"The task ends no later. {_WHEN}",
        ),
        _term(
            "Voie",
            "Track",
            cells.name,
            "track",
            "The train's track on the site of that task: a name of the sheet {Voies}, or else "
            "its name in a plan, or its number.",
        ),
        _term("Roulement", "Roster", cells.name, "roster", "Only this roster does the task."),
    ),
    english="Instructions",
)
TRAINS = {ARR: ARRIVALS, DEP: DEPARTURES}
REQUIRED = (SITES, MACHINE_LIST, ARRIVALS, DEPARTURES, WAGONS, TASKS)
_OPTIONAL = (ROSTERS, TRACKS, THROUGH_TRAINS, WALKS, INSTRUCTIONS, PEOPLE, PULL_BACKS, HORIZON)
LAYOUTS = (*REQUIRED, *_OPTIONAL)
SHEET_NAMES = tuple(name for layout in LAYOUTS for name in layout.names)
