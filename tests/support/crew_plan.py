"""A plan with a pair, a wait, breaks and walks, each of which has no minute to spare."""

from dataclasses import replace

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Break, Shift
from support.varied_yard import changed
from support.yards import MONDAY, at, make_yard, roster

FIRST, SECOND, THIRD = (Shift(MONDAY.date(), "crew", number) for number in (1, 2, 3))
WORK = {
    "inspect": ("06:00", [FIRST]),
    "hump": ("07:00", [FIRST]),
    "close up": ("08:00", [FIRST, SECOND]),
    "couple": ("08:15", []),
    "pull": ("09:15", [FIRST]),
    "brake test": ("09:40", [FIRST]),
}
BREAKS = ((FIRST, "07:20", "07:50"), (SECOND, "08:15", "08:45"))


def crew_yard(**changes):
    """Shifts run from 06:00, and their 30 minutes of rest lie between 07:00 and 08:45."""
    crew = roster(**{"break_minutes": 30, "break_window": (60, 165)} | changes)
    yard = make_yard({"A1": at("06:00")}, {"D1": at("12:00")}, [("A1", "D1")], rosters=[crew])
    yard = changed(changed(yard, "tasks", "close up", agents=2), "tasks", "couple", agents=0)
    return replace(yard, walks=[hy.Walk("IN", "BOWL", 15), hy.Walk("OUT", "BOWL", 10)])


def crew_plan(yard=None, breaks=BREAKS, work=None):
    """``work`` gives some tasks another start and other agents."""
    yard = yard or crew_yard()
    activities = [
        Activity(train.id, task, to_minute(at(clock))).done_by(shifts)
        for train in yard.trains
        for task in yard.tasks_of(train.id.direction)
        for clock, shifts in [(WORK | (work or {}))[task.name]]
    ]
    rests = [Break(shift, *(to_minute(at(clock)) for clock in hours)) for shift, *hours in breaks]
    return hy.Plan(yard, tuple(activities), 3, breaks=tuple(rests))
