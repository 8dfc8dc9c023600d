"""The sheets of a yard's rosters, people and walks, as data. ``schema`` has the others."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from humpyard.io import cells, lists
from humpyard.io.columns import Column, Layout, extra_column
from humpyard.yard.parts import ROSTERS_SHEET, Roster

WEEKDAYS = "Jours de la semaine"


def _rest_rule(
    name: str, english: str, parse: Callable[[object], Any], field: str, meaning: str
) -> Column:
    default = getattr(Roster, field)
    example = "which is an example, and not anyone's labour agreement"
    note = f"In a rota, {meaning}. Empty for {default}, {example}."
    return extra_column(name, english, parse, default, field, note)


ROSTERS = Layout(
    ROSTERS_SHEET["fr"],
    (
        Column(
            "Roulement",
            cells.name,
            english="Roster",
            field="name",
            note="The roster's name. Only milestone 3 needs rosters.",
        ),
        Column(
            WEEKDAYS,
            lists.weekdays,
            english="Weekdays",
            field="weekdays",
            write=lists.joined,
            note="When shifts start: 1;2;3, 1-5 or Mon-Fri. Monday is 1.",
        ),
        Column(
            "Nombre agents",
            cells.whole(),
            english="Agents",
            field="agents",
            note="The most shifts a day, over all its cycles.",
        ),
        Column(
            "Cycles horaires",
            lists.cycles,
            english="Shift hours",
            field="cycles",
            write=lists.joined,
            note="Shift hours: 05:00-13:00;21:00-05:00.",
        ),
        Column(
            "Connaissances chantiers",
            lists.names,
            english="Sites",
            field="sites",
            write=lists.joined,
            note="The sites it works on, between ;.",
        ),
        extra_column(
            "Pause",
            "Break",
            cells.minutes,
            0,
            "break_minutes",
            "Minutes of unbroken rest in each shift. Empty for none.",
        ),
        replace(
            extra_column(
                "Fenetre pause",
                "Break window",
                lists.window,
                None,
                "break_window",
                "The break lies within these minutes of its cycle: 150-330. Empty for anywhere.",
            ),
            write=lambda window: f"{window[0]}-{window[1]}",
        ),
        replace(
            extra_column(
                "Connaissances taches",
                "Skills",
                lists.names,
                (),
                "tasks",
                "The tasks that its agents may do on those sites, between ;. Empty for all.",
            ),
            write=lists.joined,
        ),
        extra_column(
            "Travail max",
            "Max work",
            cells.duration,
            None,
            "max_work",
            "The most minutes of tasks in a shift, walks and break apart. Empty for no limit.",
        ),
        _rest_rule(
            "Repos quotidien",
            "Daily rest",
            cells.minutes,
            "daily_rest",
            "the least minutes between a person's shifts",
        ),
        _rest_rule(
            "Repos hebdomadaire",
            "Weekly rest",
            cells.minutes,
            "weekly_rest",
            "the least unbroken minutes of rest within each week, Monday to Sunday",
        ),
        _rest_rule(
            "Journees par semaine",
            "Shifts per week",
            cells.whole(1),
            "shifts_per_week",
            "the most shifts that a person starts in a week",
        ),
        _rest_rule(
            "Jours consecutifs",
            "Days in a row",
            cells.whole(1),
            "days_in_a_row",
            "the most days in a row on which a person starts a shift",
        ),
    ),
    english=ROSTERS_SHEET["en"],
)
PEOPLE = Layout(
    "Agents",
    (
        Column(
            "Agent",
            cells.name,
            field="name",
            note="A row for each person whom a rota may use. The sheet may stay empty.",
        ),
        Column(
            "Roulement",
            cells.name,
            english="Roster",
            field="roster",
            note="A roster of the sheet {Roulements agents}.",
        ),
        Column(
            "Absences",
            lists.dates,
            (),
            optional=True,
            field="absences",
            write=lists.joined_dates,
            note="The days on which they start no shift: 30/08/2027;02/09/2027-05/09/2027.",
        ),
    ),
)
WALKS = Layout(
    "Trajets",
    (
        Column(
            "De",
            cells.name,
            english="From",
            field="origin",
            note="A site of the sheet {Chantiers}. "
            "Leave this sheet empty if agents move in no time.",
        ),
        Column("Vers", cells.name, english="To", field="destination", note="Another site."),
        Column(
            "Minutes",
            cells.minutes,
            0,
            field="minutes",
            note="The walk. It holds either way, unless the way back has a row of its own.",
        ),
    ),
    english="Walks",
)
