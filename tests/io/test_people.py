"""People and their rest, the rota, and the two ends of an unrolled yard."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

import humpyard as hy
from humpyard.io import cells, lists
from humpyard.yard.activity import Posting
from humpyard.yard.parts import Person
from humpyard.yard.plan import Proof
from support.workbooks import daily_plan, edit, grids_of, problems, save_csv, usual_yard
from support.yards import at, roster


def days(first, count):
    return tuple(first + timedelta(days=step) for step in range(count))


@pytest.mark.parametrize("lang", ["fr", "en"])
def test_the_optional_values_are_read_back(lang):
    yard = usual_yard()
    away = (*days(at("00:00").date(), 3), at("00:00", 9).date())
    yard = replace(
        yard,
        rosters=[roster(daily_rest=0, weekly_rest=2880, shifts_per_week=4, days_in_a_row=3)],
        people=[Person("Ana", "crew", away), Person("17", "crew")],
        wagons=[*yard.wagons, hy.Wagon("s", None, yard.departures[0].id, since=at("22:10", -1))],
        work_until=at("09:30", 3),
    )
    found = hy.yard_from_frames(hy.yard_to_frames(yard, lang=lang))
    assert (found, found.warnings) == (yard, ())


def test_absences_are_read_as_people_write_them():
    spellings = [
        *("30/08/2027-01/09/2027", "30/08/2027 ; 31/08/2027, 1/9/27", "30/08 - 01/09/2027"),
        *("Du 30 août au 1er septembre 2027", "2027-08-30 to 2027-09-01", "2027-08-30/2027-09-01"),
        *("30-31/08/2027 et 01/09/2027", "30-08-2027 - 01-09-2027", "30.08.2027..01.09.2027"),
    ]
    expected = days(date(2027, 8, 30), 3)
    assert {cell: lists.dates(cell) for cell in spellings} == dict.fromkeys(spellings, expected)
    assert lists.dates(date(2027, 8, 30)) == expected[:1]


def test_faults_are_told_at_their_cells(tmp_path):
    grids = grids_of(usual_yard())
    grids["Agents"] = [
        ["Agent", "Roulement", "Absences"],
        ["Ana", "CREW", "05/09/2027-02/09/2027"],
        ["Ana", "night", "08/30/2027"],
        ["Bo", "crew", "30/08"],
    ]
    found = problems(save_csv(grids, tmp_path / "yard"))
    assert {fault.cell for fault in found} == {"C2", "A3", "B3", "C3", "C4"}


def test_the_horizon_has_one_row(tmp_path):
    grids = grids_of(usual_yard()) | {"Horizon": [["Work until"], ["01/01/2099"], [at("09:00")]]}
    assert {fault.cell for fault in problems(save_csv(grids, tmp_path / "yard"))} == {"A2", "A3"}


@pytest.mark.parametrize(("cell", "minutes", "warnings"), [(11, 11, 1), ("11 h", 660, 0)])
def test_a_rest_that_may_be_in_hours_is_doubted(tmp_path, cell, minutes, warnings):
    grids = grids_of(usual_yard())
    grids["Roulements agents"][0].append("Repos quotidien")
    grids["Roulements agents"][1].append(cell)
    yard = hy.read_yard(save_csv(grids, tmp_path / "yard"))
    assert (yard.rosters[0].daily_rest, len(yard.warnings)) == (minutes, warnings)


def test_a_rota_is_read_back_and_its_bad_rows_are_defects(tmp_path):
    plan = daily_plan()
    rota = [Posting("crew 1", shift, *plan.shift_hours(shift)) for shift in plan.by_shift]
    plan = replace(plan, rota=tuple(rota), proof=Proof("optimal", "cpsat", people_bound=1))
    hy.write_plan(plan, path := tmp_path / "plan.xlsx")
    found = hy.read_plan(path, plan.yard)
    assert (found, found.proof) == (plan, plan.proof)
    sheet = "Tableau de service"
    changes = {(sheet, "B2"): "?", (sheet, "C3"): "soon", (sheet, "A4"): "Crew\xa01"}
    found = hy.read_plan(edit(path, changes), plan.yard)
    assert found.rota == plan.rota[2:]
    assert sorted((defect.rule, defect.message[:22]) for defect in found.defects) == [
        (9, f"{sheet}, B2"),
        (9, f"{sheet}, C3"),
    ]


def test_a_range_of_days_that_runs_backwards():
    with pytest.raises(cells.CellError, match="ends before it starts"):
        lists.dates("11/08/2022-09/08/2022")
