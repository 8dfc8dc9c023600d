"""Pairs, breaks and walks, in a yard's workbook and in the deliverable."""

from dataclasses import replace

import pytest

import humpyard as hy
from support.crew_plan import crew_plan, crew_yard
from support.workbooks import load_workbook, save
from support.yards import at

YARD, PLAN = crew_yard(), crew_plan()
CREWS, EVERYTHING = "Journees de service", "Toutes les taches"
BREAK_ROW, MATE_ROW = 3, 7


def sheets_of(folder, **options):
    hy.write_plan(PLAN, folder / "plan.xlsx", **options)
    book = load_workbook(folder / "plan.xlsx")
    return {sheet.title: [list(row) for row in sheet.values] for sheet in book}


@pytest.mark.parametrize(
    ("sheet", "column", "value", "cell", "words"),
    [
        ("Roulements agents", "Fenetre pause", "11:00-14:00", "G2", "minutes from the start"),
        ("Roulements agents", "Fenetre pause", "100-120", "G2", "does not fit"),
        ("Roulements agents", "Pause", "long", "F2", "number of minutes"),
        ("Taches humaines", "Nombre agents", 1.5, "G2", "whole number"),
        ("Trajets", "Vers", "BOLW", "B2", "there is no site 'BOLW'"),
        ("Trajets", "Minutes", -1, "C2", "number of minutes"),
    ],
)
def test_a_bad_cell_is_named_once(sheet, column, value, cell, words):
    frames = hy.yard_to_frames(YARD)
    frames[sheet] = frames[sheet].astype(object)
    frames[sheet].loc[0, column] = value
    with pytest.raises(hy.InputError) as raised:
        hy.yard_from_frames(frames)
    (fault,) = raised.value.problems
    assert (fault.sheet, fault.cell, words in fault.message) == (sheet, cell, True)


@pytest.mark.parametrize("ids", [2024, 2025])
def test_a_plan_reads_back_equal_and_the_operators_sheets_suffice(ids, tmp_path):
    sheets = sheets_of(tmp_path, ids=ids)
    assert hy.read_plan(tmp_path / "plan.xlsx", YARD) == PLAN
    rest = ["crew_1_01/03/2027", 3, "Pause", None, at("07:20"), at("07:50"), 30, None, "crew"]
    assert sheets[CREWS][BREAK_ROW] == rest
    assert [row[2] for row in sheets[CREWS]].count("close up") == 2
    del sheets[EVERYTHING]
    read = hy.read_plan(save(sheets, tmp_path / "theirs.xlsx"), YARD)
    assert hy.check(read).valid
    assert (set(read.all_activities), read.breaks) == (set(PLAN.activities), PLAN.breaks)


def test_a_plan_with_no_break_rows_passes_if_breaks_fit(tmp_path):
    sheets = sheets_of(tmp_path)
    sheets[CREWS] = [row for row in sheets[CREWS] if row[3]]
    read = hy.read_plan(save(sheets, tmp_path / "theirs.xlsx"), YARD)
    assert (read, hy.check(read).valid) == (replace(PLAN, breaks=()), True)


@pytest.mark.parametrize(
    ("row", "changes", "words"),
    [
        (BREAK_ROW, {6: 20}, "expected 30, the minutes from"),
        (BREAK_ROW, {8: "other"}, "expected crew"),
        (BREAK_ROW, {1: 2}, "has rank 2"),
        (MATE_ROW, {4: at("07:45"), 5: at("08:00")}, "its agents work together"),
    ],
)
def test_a_wrong_row_is_a_violation(row, changes, words, tmp_path):
    sheets = sheets_of(tmp_path)
    for column, value in changes.items():
        sheets[CREWS][row][column] = value
    (found,) = hy.check(hy.read_plan(save(sheets, tmp_path / "theirs.xlsx"), YARD)).violations
    assert (found.rule, words in found.message) == (0, True)


def test_a_task_that_has_lost_its_train_is_not_taken_for_a_break(tmp_path):
    sheets = sheets_of(tmp_path)
    sheets[CREWS][1][3] = None
    with pytest.raises(hy.InputError, match="expected a value for 'Sillon'"):
        hy.read_plan(save(sheets, tmp_path / "theirs.xlsx"), YARD)


def test_the_real_week_with_breaks_and_walks_is_read_whole(reference):
    yard = hy.read_yard(reference / "beyond/workable.xlsx")
    assert (yard.file_warnings, len(yard.walks)) == ((), 3)
    assert all(crew.break_minutes and crew.break_window for crew in yard.rosters)
