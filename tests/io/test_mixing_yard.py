"""Windows, the mixing track and blocks in a yard's workbook, its events and its scenarios."""

from dataclasses import replace
from datetime import time

import pytest

import humpyard as hy
from humpyard.io.events import events_frame
from humpyard.io.scenarios import read_scenarios
from humpyard.yard import edits
from humpyard.yard.scenario import vary
from support.mixing import blocked_yard, one_track_yard, pull_back, with_mixing
from support.random_yards import random_yard, seeds, standard_yard
from support.workbooks import grids_of, problems, save_csv
from support.yards import at, two_by_two

YARD = blocked_yard()
LABEL = "1#01/03/2027#R"


def folder_with(tmp_path, changes=(), **sheets):
    """``changes`` is {(sheet, row from 1, heading): value}."""
    grids = grids_of(edits.edited(YARD, [edits.SetMixingLength(100)])) | sheets
    for (sheet, row, heading), value in dict(changes).items():
        grids[sheet][row - 1][grids[sheet][0].index(heading)] = value
    return save_csv(grids, tmp_path / "yard")


def table(tmp_path, *lines):
    (tmp_path / "table.csv").write_text("\n".join(lines))
    return tmp_path / "table.csv"


@pytest.mark.parametrize("make", [random_yard, standard_yard])
def test_random_yards_read_back_equal(make, tmp_path):
    for seed in seeds(8):
        yard = make(seed, "mixing blocks")
        if yard.repeats:
            # A standard workbook holds no instruction with a weekday.
            yard = replace(yard, instructions=())
        yard = replace(yard, lang=("fr", "en")[seed % 2])
        read = hy.read_yard(save_csv(grids_of(yard), tmp_path / str(seed)))
        assert (read, read.file_warnings) == (yard, ())


def test_an_exported_sheet_may_have_a_hyphen_in_its_name(tmp_path):
    grids = {f"week-{name}": rows for name, rows in grids_of(replace(YARD, lang="en")).items()}
    assert "week-Pull-backs" in grids
    assert hy.read_yard(save_csv(grids, tmp_path / "csv")) == YARD


@pytest.mark.parametrize(
    ("place", "value", "cell", "words"),
    [
        (("Reprises", 2, "Fenetres"), "10:00", "B2", "expected windows such as"),
        (("Reprises", 2, "Fenetres"), "", "B2", "this cell is empty"),
        (("Reprises", 2, "Fenetres"), "24:00-02:00", "B2", "a window counts for the day"),
        (("Reprises", 2, "Fenetres"), "10:00-12:00;11:00-13:00", "B2", "overlaps 10:00-12:00"),
        (("Reprises", 2, "Jours de la semaine"), "1;8", "A2", "expected weekdays"),
        (("Chantiers", 3, "Longueur attente"), "-5", "D3", "number of metres"),
        (("Chantiers", 2, "Longueur attente"), "500", "D2", "only the formation site, BOWL"),
        (("Chantiers", 3, "Chantier"), "", "A3", "this cell is empty"),
        (("Sillons depart", 2, "Ordre des lots"), "near;far;NEAR", "D2", "listed twice"),
        (("Taches humaines", 8, "Lien machine"), "", "C8", "needs a REP task"),
        (("Taches humaines", 8, "Durée"), "soon", "D8", "whole number of minutes"),
    ],
)
@pytest.mark.filterwarnings("ignore::humpyard.errors.UnreadInputWarning")
def test_one_slip_is_one_located_fault(place, value, cell, words, tmp_path):
    (fault,) = problems(folder_with(tmp_path, {place: value}))
    assert (fault.sheet, fault.cell) == (f"{place[0]}.csv", cell)
    assert words in fault.message


def test_blocks_are_spelt_as_their_wagons_are(tmp_path):
    yard = hy.read_yard(
        folder_with(tmp_path, {("Sillons depart", 2, "Ordre des lots"): "Near, far"})
    )
    assert yard.departures[0].block_order == tuple(wagon.destination for wagon in yard.wagons)
    (warning,) = yard.warnings
    assert "differs only in spelling" in warning


def test_an_empty_sheet_of_windows_mixes_nothing_and_says_so(tmp_path):
    yard = hy.read_yard(folder_with(tmp_path, Reprises=grids_of(YARD)["Reprises"][:1]))
    (warning,) = yard.warnings
    assert yard.pull_backs == {} and "nothing is mixed" in warning


def test_early_stock_takes_no_window_from_the_last_day():
    stock = hy.Wagon("waiting", None, YARD.departures[0].id, since=at("23:00", -1))
    assert replace(YARD, wagons=[*YARD.wagons, stock]).pull_backs == YARD.pull_backs


def test_validate_counts_what_was_read(tmp_path, command):
    said = command("validate", folder_with(tmp_path)).stdout
    for words in ("with blocks: 1", "pull-back windows: 4", "metres of mixing track: 100\n"):
        assert words in said


def with_instruction(tmp_path, *row):
    return folder_with(tmp_path, Consignes=[["Sillon", "Tache", "Debut min", "Voie"], row])


def test_an_instruction_may_name_a_pull_back(tmp_path):
    yard = hy.read_yard(with_instruction(tmp_path, "1 # 1/3/27 # r", "deb", "10:30"))
    assert yard.instructions == (hy.Instruction(pull_back(1), "DEB", earliest_start=time(10, 30)),)
    assert hy.yard_from_frames(hy.yard_to_frames(yard)) == yard


@pytest.mark.parametrize(
    ("row", "cell", "words"),
    [
        (["3#01/03/2027#R", "DEB", "10:30"], "A2", "numbered 1, 2"),
        ([LABEL, "couple", "10:30"], "B2", "pull back"),
        ([LABEL, "DEB", None, 1], "D2", "track"),
    ],
)
def test_a_wrong_instruction_on_a_pull_back_is_located(row, cell, words, tmp_path):
    (fault,) = problems(with_instruction(tmp_path, *row))
    assert fault.cell == cell and words in fault.message


# Events and edits.


def test_a_moved_or_cancelled_departure_keeps_its_blocks():
    (train,) = YARD.departures
    for event in (hy.MovedDeparture(train.id, at("02:00", 1)), hy.CancelledDeparture(train.id)):
        yard = hy.apply_events(YARD, [event])
        read = hy.yard_from_frames(hy.yard_to_frames(yard))
        kept = read.wagons[0].cancelled or read.departures[0]
        assert (read, kept.block_order) == (yard, ("near", "far"))


@pytest.mark.parametrize(
    "cells", [f"{LABEL},,DEB", f"{LABEL},,Pull Back", "1,01/03/2027,pull back"]
)
def test_a_pull_back_may_be_reported_as_done(cells, tmp_path):
    path = table(tmp_path, "event,what,day,task,time,until", f"task done,{cells},10:05,10:50")
    events = hy.read_events(path, YARD)
    ((key, (start, end)),) = hy.apply_events(YARD, events).reported.items()
    assert (key, end - start, events[0].start) == ((pull_back(1), "pull back"), 45, at("10:05"))
    events_frame(events).to_csv(path, index=False)
    assert hy.read_events(path, YARD) == events


def test_a_report_may_name_a_window_that_an_earlier_event_added():
    done = hy.TaskDone(pull_back(1, at("10:00", 3)), "DEB", at("10:00", 3), at("10:30", 3))
    with pytest.raises(hy.InputError, match="no window on that day"):
        hy.apply_events(YARD, [done])
    moved = hy.MovedDeparture(YARD.departures[0].id, at("20:00", 3))
    assert len(hy.apply_events(YARD, [moved, done]).reported) == 1


def test_a_number_with_deb_is_still_an_arrival(tmp_path):
    row = "task done,A1,01/03/2027,DEB,06:30,06:50"
    (event,) = hy.read_events(table(tmp_path, "event,what,day,task,time,until", row), YARD)
    assert event.train == YARD.arrivals[0].id


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("task done,7#01/03/2027#R,DEB,10:05,10:50", "no pull-back 7#01/03/2027#R"),
        (f"task done,{LABEL},couple,10:05,10:50", "no such task for pull-backs"),
        (f"late arrival,{LABEL},,10:05,", "one of the arrivals"),
        (f"cancelled departure,{LABEL},,,", "one of the departures"),
    ],
)
def test_a_wrong_event_on_a_pull_back_is_located(row, words, tmp_path):
    with pytest.raises(hy.InputError) as caught:
        hy.read_events(table(tmp_path, "event,what,task,time,until", row), YARD)
    (fault,) = caught.value.problems
    assert fault.cell.endswith("2") and words in fault.message


def windows(*hours):
    return edits.SetPullBackWindows(with_mixing(two_by_two(), hours).pull_back_windows)


def test_an_instruction_follows_its_window_or_goes_with_it():
    wish = hy.Instruction(pull_back(2), "DEB", earliest_start=time(14, 30))
    yard = replace(YARD, instructions=[wish])
    late = hy.LateArrival(yard.arrivals[0].id, at("07:00"))
    assert hy.apply_events(yard, [late]).instructions == (wish,)
    more = windows("08:00-09:00", "10:00-12:00", "14:00-16:00")
    assert edits.edited(yard, [more]).instructions == (replace(wish, train=pull_back(3)),)
    (dated,) = edits.edited(yard, [windows("15:00-17:00")]).instructions
    assert (dated.train, dated.earliest_start) == (pull_back(1), at("14:30"))
    assert edits.edited(yard, [windows("10:00-12:00")]).instructions == ()


def test_a_pull_back_and_an_arrival_have_their_own_time_on_the_hump():
    def minutes(name):
        yard = vary(YARD, hy.Scenario("a", durations={name: 20}))
        on_hump = [task.duration for task in yard.tasks if task.machine == "DEB"]
        return yard.machine("DEB").duration, *on_hump

    assert (minutes("DEB"), minutes("pull back")) == ((20, 20, 30), (15, 15, 20))


def test_a_scenario_changes_the_mixing_track(tmp_path):
    path = table(tmp_path, "scenario,change,what,value", "a,mixing length,,0;412.5")
    yard = one_track_yard()
    found = {
        one.name: vary(yard, one).formation.mixing_length for one in read_scenarios(path, yard)
    }
    assert found == {"a (mixing length 0)": 0, "a (mixing length 412.5)": 412.5}
    with pytest.raises(hy.InputError, match=r"B2.*mixes nothing"):
        read_scenarios(path, two_by_two())
    with pytest.raises(hy.InputError, match="mixes nothing"):
        vary(two_by_two(), hy.Scenario("a", mixing_lengths={"BOWL": 100}))
