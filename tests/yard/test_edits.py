"""Every kind of edit changes the yard or the rules, and says what it does."""

import inspect
from dataclasses import replace
from datetime import timedelta

import pytest

import humpyard as hy
from humpyard.planning.diagnosis.limits import ORDER_TOLD, limits_of
from humpyard.translate.features import Rules
from humpyard.yard import edits
from humpyard.yard.events import kinds
from humpyard.yard.instructions import Instruction
from support.mixing import PULL_BACK, with_mixing
from support.yards import closure

FULL = hy.read_yard(hy.sample("full"))
ARRIVAL, DEPARTURE, SITE, ROSTER = (
    FULL.arrivals[0],
    FULL.departures[-1],
    FULL.formation,
    FULL.rosters[0],
)
WAGON = next(
    wagon
    for wagon in FULL.wagons
    if wagon.arrival and wagon.departure != DEPARTURE.id and wagon.departure
)
NOW, LATER = ARRIVAL.time, ARRIVAL.time + timedelta(hours=1)
TRAINEES = replace(
    ROSTER,
    name="trainees",
    sites=(SITE.name,),
    max_work=200,
    tasks=(FULL.machine_task("FOR").name,),
)
INSTRUCTION = Instruction(ARRIVAL.id, "DEB", latest_end=LATER)
BLOCKED = [
    replace(t, block_order=t.destinations or ("north", "south")) if t == DEPARTURE else t
    for t in FULL.trains
]
MIXING = with_mixing(
    replace(FULL, trains=BLOCKED), length=500, tasks=[replace(PULL_BACK, site=SITE.name)]
)
YARD = hy.apply_events(
    replace(MIXING, rosters=(*FULL.rosters, TRAINEES), instructions=[INSTRUCTION]),
    [hy.Outage("FOR", NOW, LATER), hy.Outage(SITE.name, NOW, LATER)],
)
EDITS = [
    edits.SetTracks(SITE.name, 40),
    edits.SetTrackLength(SITE.name, SITE.named_tracks[0].name, 999),
    edits.SetSiteLength(SITE.name, 999),
    edits.SetMaxLength(DEPARTURE.id, 999),
    edits.SetAgents(ROSTER.name, 40),
    edits.TeachSite(ROSTER.name, next(s.name for s in FULL.sites if s.name not in ROSTER.sites)),
    edits.TeachTask(TRAINEES.name, FULL.machine_task("DEG").name),
    edits.SetUnits("DEG", 4),
    edits.SetMixingLength(999),
    edits.SetPullBackWindows(()),
    edits.RaiseMaxPeak(3, 4),
    edits.SetClosures("DEB", (closure(2, "01:00", "02:00"),)),
    edits.SetDuration("DEB", 25),
    edits.DelayDeparture(DEPARTURE.id, 10),
    edits.Rename({DEPARTURE.id: DEPARTURE.id._replace(number="X")}),
    edits.MissTrain(WAGON),
    edits.BookLater(WAGON, DEPARTURE.id),
    hy.LateArrival(ARRIVAL.id, LATER),
    hy.CancelledArrival(ARRIVAL.id),
    hy.ExtraArrival("X", LATER),
    hy.MovedDeparture(DEPARTURE.id, LATER),
    hy.CancelledDeparture(DEPARTURE.id),
    hy.ExtraDeparture("X", LATER),
    hy.ExtraWagon(hy.Wagon("X", ARRIVAL.id, None)),
    hy.RebookedWagon(WAGON.id, DEPARTURE.id),
    hy.DefectiveWagon(WAGON.id),
    hy.Outage("DEB", NOW, LATER),
    hy.OutageEnded("FOR", NOW),
    hy.TracksLost(SITE.name, 1, NOW),
    hy.AgentAbsent(ROSTER.name, NOW.date()),
    hy.TaskDone(ARRIVAL.id, "DEB", NOW, LATER),
    *{type(limit): limit for limit in limits_of(YARD, Rules(3, max_peak=3))}.values(),
]


def test_each_kind_is_tried():
    classes = {
        kind for module in (edits, kinds) for kind in vars(module).values() if inspect.isclass(kind)
    }
    concrete = {
        kind for kind in classes if issubclass(kind, edits.Edit) and not inspect.isabstract(kind)
    }
    assert set(map(type, EDITS)) == concrete.union(ORDER_TOLD)


@pytest.mark.parametrize("edit", EDITS, ids=lambda edit: type(edit).__name__)
def test_an_edit_changes_something_and_has_its_own_words(edit):
    draft = edits.Draft(YARD, max_peak=3).with_all([edit])
    assert (draft.yard(), draft.max_peak, draft.unlimited) != (YARD, 3, set())
    words = edit.describe(YARD)
    assert " " in words and "None" not in words and "datetime" not in words


def test_no_edit_leaves_the_yard_as_it_was():
    assert edits.edited(YARD, []) == YARD
