"""A plan that is edited in its sheet of all tasks, then mended and compared."""

import shutil
import subprocess
from datetime import time

import pytest

import humpyard as hy
from support.small_plan import planned, train
from support.workbooks import load_workbook
from support.yards import at, roster

A1, D1 = train("A1"), train("D1")


@pytest.fixture(params=[None, roster()], ids=["no crews", "crews"])
def plan(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = planned(crew=request.param)
    hy.write_yard(made.yard, "yard.xlsx")
    hy.write_plan(made, "plan.xlsx")
    return made


def typed(whose, task, cells):
    """The plan with these cells of one row changed, by heading."""
    book = load_workbook("plan.xlsx")
    headings, *rows = book["Toutes les taches"].iter_rows()
    (row,) = (row for row in rows if (row[0].value, row[1].value) == (task, whose.label))
    for heading, cell in zip(headings, row, strict=True):
        cell.value = cells.get(heading.value, cell.value)
    book.save("edited.xlsx")
    return "edited.xlsx"


@pytest.mark.parametrize(("whose", "task"), [(A1, "hump"), (D1, "couple")])
def test_a_time_mends_alike_however_it_is_typed(plan, whose, task):
    expected = plan.marked(whose, task, at("08:45"))
    for start in (at("08:45"), "01/03/2027 08:45", "8h45", time(8, 45)):
        edited = hy.read_plan(typed(whose, task, {"Début T": start, "Fixe": " X"}), plan.yard)
        assert edited == expected
    hy.write_plan(edited, "again.xlsx")
    assert hy.read_plan("again.xlsx", plan.yard) == expected


def test_the_end_may_be_typed_too(plan):
    cells = {"Début T": at("09:45"), "Fin T": at("10:45"), "Fixe": "x"}
    mended = hy.replan(hy.read_plan(typed(D1, "couple", cells), plan.yard)).plan
    assert mended == hy.replan(plan.marked(D1, "couple", at("09:45"))).plan


def test_a_time_with_no_date_lies_within_the_stay_of_its_train(plan):
    edited = hy.read_plan(typed(A1, "hump", {"Début T": "21:00", "Fixe": "x"}), plan.yard)
    assert edited == plan.marked(A1, "hump", at("21:00"))


@pytest.mark.parametrize(("whose", "task"), [(A1, "hump"), (D1, "couple")])
def test_a_new_start_with_no_mark_is_told_how_to_get_one(plan, whose, task):
    edited = hy.read_plan(typed(whose, task, {"Début T": at("08:45")}), plan.yard)
    assert ["type x in the column 'Fixe'" in fault.message for fault in edited.defects] == [True]
    with pytest.raises(hy.InputError, match="type x"):
        hy.replan(edited)


def test_a_mark_that_is_no_x_is_bad_input(plan):
    with pytest.raises(hy.InputError, match="H2: expected x"):
        hy.read_plan(typed(A1, "inspect", {"Fixe": "08:00"}), plan.yard)


def test_check_then_mend_then_compare(plan, command):
    edited = typed(A1, "hump", {"Début T": "08:00", "Fixe": "x"})
    checked = command("check", "yard.xlsx", edited)
    assert checked.exit_code == 1
    assert "Toutes les taches, C3" in checked.stdout and "humpyard replan" in checked.stdout
    mended = command("replan", "yard.xlsx", edited, "-o", "new.xlsx", "--json").json
    assert (mended["status"], mended["moved"], mended["marks"]) == ("optimal", 1, 1)
    new = hy.read_plan("new.xlsx", plan.yard)
    assert (hy.check(new).valid, len(new.marks), new.now) == (True, 1, None)
    found = command(
        "compare", "yard.xlsx", "plan.xlsx", "new.xlsx", "-o", "cost.xlsx", "--json"
    ).json
    assert (found["moved"], found["new"]["marks"], len(found["changes"])) == (2, 1, 2)
    assert load_workbook("cost.xlsx").sheetnames == ["Comparison", "Changes"]
    assert command("compare", "yard.xlsx", "plan.xlsx", "new.xlsx", "-o", "new.xlsx").exit_code == 2


@pytest.mark.parametrize("plan", [None], indirect=True)
def test_compare_reads_the_events_that_a_plan_records(plan, command, tmp_path):
    (tmp_path / "events.csv").write_text("event,what,day,time\nlate arrival,A1,01/03/2027,10:00\n")
    replanning = "replan", "yard.xlsx", "plan.xlsx", "--events", "events.csv", "-o", "new.xlsx"
    assert "needs --now" in command(*replanning).stderr
    command(*replanning, "--now", "01/03/2027 06:00")
    found = command("compare", "yard.xlsx", "plan.xlsx", "new.xlsx", "--chart", "moves.svg")
    assert "train retimed: A1" in found.stdout and "wagon left behind: w1" in found.stdout
    assert (tmp_path / "moves.svg").is_file()


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("plan", [roster()], indirect=True)
def test_a_plan_that_libreoffice_has_saved_reads_alike(plan, tmp_path):
    edited = typed(A1, "hump", {"Début T": at("08:45"), "Fixe": "x"})
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    saving = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", edited]
    subprocess.run(saving, check=True, capture_output=True)
    assert hy.read_plan(f"saved/{edited}", plan.yard) == plan.marked(A1, "hump", at("08:45"))
