"""The deliverable: written, read back, and set up for printing."""

from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path

import pandas as pd
import pytest

import humpyard as hy
from humpyard.studies.generator import generate_plan
from humpyard.yard.activity import Missed
from humpyard.yard.plan import Proof
from support.crew_plan import crew_plan
from support.workbooks import daily_plan, edit, load_workbook
from support.yards import at

FIXTURES = Path(__file__).parent / "fixtures"
OPERATORS = ["Taches machine", "Occupation des voies", "Journees de service", "Nb de JS"]


@pytest.fixture
def path(tmp_path):
    hy.write_plan(daily_plan(), tmp_path / "plan.xlsx")
    return tmp_path / "plan.xlsx"


def keep_only(path, names):
    workbook = load_workbook(path)
    for name in set(workbook.sheetnames) - set(names):
        del workbook[name]
    workbook.save(path)
    return path


def full_plan():
    plan = daily_plan()
    first, second = plan.yard.wagons
    missed = (Missed(first, second.departure), Missed(second))
    return replace(plan, missed=missed, proof=Proof("feasible", "cpsat", 1, 2, 3))


@pytest.mark.parametrize("ids", [2024, 2025])
@pytest.mark.parametrize("plan", [daily_plan(1), daily_plan(2), full_plan()])
def test_a_plan_reads_back_equal(plan, ids, tmp_path):
    hy.write_plan(plan, tmp_path / "plan.xlsx", ids=ids)
    again = hy.read_plan(tmp_path / "plan.xlsx", plan.yard)
    assert (again, again.proof) == (plan, plan.proof)
    assert hy.check(again).valid


def test_the_operators_sheets_are_as_fixed(path):
    workbook = load_workbook(path)
    assert workbook.sheetnames[:4] == OPERATORS
    machines, occupancy, crews, counts = (list(workbook[name].values) for name in OPERATORS)
    label = "7#02/03/2027#A"
    assert machines[:2] == [
        ("Id tâche", "Type de tâche", "Jour", "Heure début", "Durée", "Sillon"),
        (f"DEB_{label}", "DEB", datetime(2027, 3, 2), time(6, 45), 15, label),
    ]
    assert [cell.number_format for cell in workbook.active[2][2:4]] == ["dd/mm/yyyy", "hh:mm"]
    assert occupancy[0][1:] == ("IN", "BOWL", "OUT")
    assert [row[2] for row in occupancy[1:]] == [66.7, 2, 3]
    hours = at("06:10", 1), at("06:40", 1)
    assert crews[1] == ("crew_1_02/03/2027", 1, "inspect", label, *hours, 30, "IN", "crew")
    assert counts[1:] == [("crew", 1, 1, 1, 3), ("Total", 1, 1, 1, 3)]
    del workbook["Diagramme de Gantt"]
    assert all(sheet.freeze_panes == "A2" for sheet in workbook)


@pytest.mark.parametrize(
    "plan", [daily_plan(), generate_plan(4, 5, 1)], ids=["swapped", "generated"]
)
def test_bare_numbers_are_resolved_from_the_operators_sheets_alone(plan, tmp_path):
    hy.write_plan(plan, path := tmp_path / "plan.xlsx", ids=2024)
    again = hy.read_plan(keep_only(path, OPERATORS), plan.yard)
    assert again == replace(plan, grid=1)


def test_machine_tasks_alone_are_a_plan_for_milestone_2(path):
    plan = hy.read_plan(keep_only(path, OPERATORS[:1]), daily_plan().yard)
    assert (plan.milestone, len(plan.activities), hy.check(plan).valid) == (2, 6, True)


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "words"),
    [
        ("Taches machine", "A2", "DEB_7#05/03/2027#A", "does not run on 05/03/2027"),
        ("Taches machine", "A2", "FOR_7#02/03/2027#A", "names no task"),
        ("Taches machine", "A3", "DEB_7#02/03/2027#A", "repeats the task of row 2"),
        ("Taches machine", "B2", "DEG", "as in its id"),
        ("Taches machine", "E2", 20, "takes 15 minutes"),
        ("Taches machine", "F2", "8", "as in its id"),
        ("Occupation des voies", "C3", 1, "up to 2 tracks"),
        ("Occupation des voies", "C2", 10, "66.7%"),
        ("Journees de service", "A2", "crew", "names no shift"),
        ("Journees de service", "B3", 1, "rank 1"),
        ("Journees de service", "C2", "inspct", "did you mean 'inspect'"),
        ("Journees de service", "D2", "99", "names no train"),
        ("Journees de service", "F2", at("06:20", 1), "expected 02/03/2027 06:40"),
        ("Journees de service", "H2", "OUT", "is done on IN"),
        ("Journees de service", "I2", "other", "expected crew"),
        ("Nb de JS", "B2", 2, "has 1 such shifts"),
        ("Nb de JS", "E3", 2, "has 3 such shifts"),
        ("Toutes les taches", "G2", "crew_2_02/03/2027", "in crew_1_02/03/2027"),
        ("Affectation des voies", "B3", "IN_1", "still on this track"),
    ],
)
def test_a_wrong_cell_is_a_violation_that_names_it(path, sheet, cell, value, words):
    plan = hy.read_plan(edit(path, {(sheet, cell): value}), daily_plan().yard)
    messages = [one.message for one in hy.check(plan).violations if one.rule == 0]
    assert any(one.startswith(f"{sheet}, {cell}:") and words in one for one in messages), messages


def test_an_edit_of_the_operators_sheets_is_what_is_checked(path):
    edits = {("Taches machine", "D3"): time(6, 45), ("Journees de service", "E2"): at("05:00", 1)}
    verdict = hy.check(hy.read_plan(edit(path, edits), daily_plan().yard))
    assert {one.rule for one in verdict.violations} == {0, 1, 3, 7}


def test_an_edited_plan_loses_its_proof(tmp_path):
    hy.write_plan(full_plan(), path := tmp_path / "plan.xlsx")
    edit(path, {("Taches machine", "D2"): time(7)})
    assert hy.read_plan(path, full_plan().yard).proof is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({("humpyard", "B2"): 5}, "newer format"),
        ({("humpyard", "B3"): 4}, "from 1 to 3"),
        ({("Taches machine", "C1"): "When"}, "column 'Jour' is missing"),
        ({("Taches machine", cell): "03/02/2027" for cell in ("C2", "C3")}, "month first"),
        ({("Taches machine", "D2"): "noon"}, "D2: expected a time"),
    ],
)
def test_an_unreadable_plan_is_bad_input(path, changes, words):
    with pytest.raises(hy.InputError, match=words):
        hy.read_plan(edit(path, changes), daily_plan().yard)


def test_a_crew_plan_needs_its_crew_sheet(path):
    with pytest.raises(hy.InputError, match="Journees de service: this sheet is missing"):
        hy.read_plan(keep_only(path, ["Taches machine", "humpyard"]), daily_plan().yard)


def test_extra_sheets_follow_and_no_input_is_replaced(path, tmp_path):
    plan, frame = hy.read_plan(path, daily_plan().yard), pd.DataFrame({"train": ["=1+1"]})
    hy.write_plan(plan, other := tmp_path / "other.xlsx", extra_sheets={"Changes": frame})
    *same, extra = (list(sheet.values) for sheet in load_workbook(other))
    assert same == [list(sheet.values) for sheet in load_workbook(path)]
    assert extra == [("train",), ("=1+1",)]
    for name in ("Tâches machine", "x" * 32, "a/b"):
        with pytest.raises(hy.InputError, match="a sheet named"):
            hy.write_plan(plan, other, extra_sheets={name: frame})
    with pytest.raises(hy.InputError, match="it is an input"):
        hy.write_plan(plan, path)


def test_files_of_format_version_1_open_whole():
    """These files are never written again: every later release must read them."""
    yard = hy.read_yard(FIXTURES / "yard_v1.xlsx")
    assert yard == full_plan().yard
    for name in ("plan_v1.xlsx", "plan_v1_ids_2024.xlsx"):
        plan = hy.read_plan(FIXTURES / name, yard)
        assert (plan, plan.proof) == (full_plan(), full_plan().proof)
        assert min(plan.by_shift).day == date(2027, 3, 2)


def test_lists_have_filters_and_every_table_is_set_up_for_a4(tmp_path):
    wide = pd.DataFrame([range(100)])
    hy.write_plan(crew_plan(), tmp_path / "plan.xlsx", extra_sheets={"Wide": wide})
    book = load_workbook(tmp_path / "plan.xlsx")
    del book["Diagramme de Gantt"]
    for sheet in book:
        assert (sheet.page_setup.paperSize, sheet.page_setup.fitToHeight) == (9, 0)
        assert sheet.print_title_rows == "$1:$1"
        assert sheet.oddFooter.right.text == "&P / &N"
    for name in ("Taches machine", "Journees de service", "Toutes les taches"):
        assert book[name].auto_filter.ref == book[name].dimensions
        assert book[name].page_setup.fitToWidth == 1
    # Sorting would move the totals among the rosters.
    assert book["Nb de JS"].auto_filter.ref is None
    assert (book["Wide"].page_setup.fitToWidth, book["Wide"].print_title_cols) == (4, "$A:$A")


def test_the_figures_are_counted_with_the_runs_buffer_which_is_read_back(tmp_path):
    plan = replace(crew_plan(), proof=Proof("feasible", "cpsat", buffer=40))
    hy.write_plan(plan, tmp_path / "plan.xlsx", lang="en")
    rows = load_workbook(tmp_path / "plan.xlsx")["Figures"].iter_rows(min_row=2, values_only=True)
    figures = {(name, resource): value for name, resource, value, _ in rows}
    # The hump has 30 minutes in hand. The wagon stays from 06:00 to 12:00, and is in BOWL for 150
    # of those 360 minutes and in OUT for 165, on one of three tracks.
    assert figures["Tight margins", None] == 1
    assert figures["Mean wagon dwell", None] == 6
    assert figures["Use of the tracks of", "BOWL"] == 13.9
    assert figures["Busiest", "OUT"] == 15.3
    assert not any(name == "Bottleneck" for name, _ in figures)
    assert hy.read_plan(tmp_path / "plan.xlsx", plan.yard).proof.buffer == 40
