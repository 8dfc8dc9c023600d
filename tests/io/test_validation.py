import pickle
from dataclasses import replace
from datetime import UTC, date, timedelta

import openpyxl
import pytest

import humpyard as hy
from support.workbooks import edit, grids_of, problems, save, save_csv, usual_yard
from support.yards import at, make_yard


@pytest.fixture
def workbook(tmp_path):
    return save(grids_of(usual_yard()), tmp_path / "yard.xlsx")


ONE_FAULT = [
    ("Chantiers", "B2", -1, "whole number, 0 or more"),
    ("Chantiers", "B3", 2.5, "whole number"),
    ("Chantiers", "A2", None, "is empty"),
    ("Chantiers", "C3", "(7, 13:00-13:000)", "expected closures"),
    ("Chantiers", "C4", "#REF!", "holds an error"),
    ("Machines", "D2", "=Chantiers!C3", "no stored value"),
    ("Machines", "A3", "FORM", "did you mean 'FOR'"),
    ("Machines", "C2", 0, "minutes, 1 or more"),
    ("Sillons arrivee", "B2", "25:00", "time of day"),
    ("Sillons arrivee", "C3", "03/13/2027", "month first"),
    ("Sillons depart", "C1", "JDEPT", "column 'JDEP' is missing"),
    ("Sillons depart", "D1", "hdep", "twice"),
    ("Correspondances", "B2", "02/03/2027", "A1 does not run on 02/03/2027; it runs on 01/03/2027"),
    ("Correspondances", "E2", "D11", "did you mean 'D1'"),
    ("Correspondances", "C4", "D1", "it is among the departures"),
    ("Correspondances", "A3", "w1", "listed twice"),
    ("Taches humaines", "D3", 20, "duration of its machine DEB"),
    ("Taches humaines", "E5", "BOWEL", "did you mean 'BOWL'"),
    ("Taches humaines", "E4", "IN", "another site"),
    ("Taches humaines", "C7", "DEG=", "already linked"),
    ("Taches humaines", "F5", 1, "same order"),
    ("Taches humaines", "F6", 0, "must come after"),
    ("Taches humaines", "B5", "close up", "same name"),
    ("Taches humaines", "E1", "Site", "column 'Chantier' is missing"),
    ("Roulements agents", "B2", "1;8", "weekdays"),
    ("Roulements agents", "E2", "IN;OUTT", "did you mean 'OUT'"),
]


@pytest.mark.parametrize(("sheet", "cell", "value", "words"), ONE_FAULT)
def test_one_slip_is_one_located_fault(workbook, sheet, cell, value, words):
    (fault,) = problems(edit(workbook, {(sheet, cell): value}))
    assert (fault.sheet, fault.cell) == (sheet, cell)
    assert words in fault.message


def test_all_faults_come_at_once_even_behind_another_header(workbook, command):
    changes = {
        ("Chantiers", "C3"): "(7, 13:00-13:000)",
        ("Taches humaines", "E1"): "Site",
        ("Taches humaines", "E2"): "YARD_IN",
        ("Taches humaines", "D3"): 20,
        ("Roulements agents", "C2"): -2,
    }
    result = command("validate", edit(workbook, changes), "--json")
    assert result.exit_code == 2
    found = {(one["sheet"], one["cell"]): one["value"] for one in result.json["problems"]}
    assert found == {place: str(value) for place, value in changes.items()}


@pytest.mark.parametrize("sheet", list(grids_of(usual_yard()))[:-1])
def test_a_missing_sheet_or_column_is_the_only_fault(sheet, tmp_path):
    grids = grids_of(usual_yard())
    rows = grids.pop(sheet)
    assert list(map(str, problems(save(grids, tmp_path / "a.xlsx")))) == [
        f"{sheet}: this sheet is missing; there are: {', '.join(grids)}"
    ]
    for place, heading in enumerate(rows[0]):
        grids[sheet] = [row[:place] + row[place + 1 :] for row in rows]
        (fault,) = problems(save_csv(grids, tmp_path / "csv"))
        assert fault.message == f"column {heading!r} is missing"


def test_errors_in_cells_that_do_not_matter_are_ignored(workbook):
    edit(
        workbook,
        {("Chantiers", "E1"): "Note", ("Chantiers", "E2"): "=1/0", ("Machines", "G9"): "#N/A"},
    )
    assert hy.read_yard(workbook) == usual_yard()


def test_a_duplicate_train_and_a_mistyped_year(tmp_path):
    grids = grids_of(usual_yard())
    grids["Sillons arrivee"] += [["A1", "18:00", "01/03/2027"], ["A9", "18:00", "01/03/2028"]]
    twice, year = problems(save(grids, tmp_path / "yard.xlsx"))
    assert (twice.cell, year.cell) == ("A4", "C5")
    assert "twice" in twice.message and "year" in year.message


@pytest.mark.parametrize(
    "written",
    [
        ["03/01/2027", "03/02/2027", "03/03/2027"],
        ["03/11/2027", "03/12/2027", "03/13/2027"],
        [date(2027, 11, 3), date(2027, 12, 3), "13/03/2027"],
    ],
    ids=["all could be day first", "one cannot", "converted by an American spreadsheet"],
)
def test_month_first_dates_are_refused(written, tmp_path):
    grids = grids_of(make_yard({"A": at("06:00")}, {}, []))
    grids["Sillons arrivee"][1:] = [["A", "06:00", day] for day in written]
    assert all("month first" in one.message for one in problems(save(grids, tmp_path / "y.xlsx")))


def test_trains_a_month_apart_can_be_written_year_first(tmp_path):
    grids = grids_of(make_yard({"A": at("06:00")}, {}, []))
    grids["Sillons arrivee"][1:] = [["A", "06:00", day] for day in ("2027-01-03", "2027-02-03")]
    assert len(hy.read_yard(save(grids, tmp_path / "y.xlsx")).trains) == 2


def test_hundreds_of_like_faults_stay_readable(tmp_path, command):
    grids = grids_of(usual_yard())
    grids["Correspondances"] += [[n, "01/03/2027", f"X{n}", "01/03/2027", "D1"] for n in range(300)]
    grids["Roulements agents"][1][2] = -1
    path = save(grids, tmp_path / "yard.xlsx")
    result = command("validate", path, "--json")
    assert len(result.json["problems"]) == 301
    assert len(result.stderr.splitlines()) < 12
    assert "295 more" in result.stderr and "Roulements agents, C2" in result.stderr
    with pytest.raises(hy.InputError) as caught:
        hy.read_yard(path)
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems


def changed(table, row, **changes):
    parts = list(getattr(usual_yard(), table))
    parts[row] = replace(parts[row], **changes)
    return {table: parts}


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        (changed("sites", 1, tracks=-1), "sites[1].tracks"),
        (changed("sites", 1, closures="(1,05:00-13:00)"), "sites[1].closures"),
        (changed("tasks", 0, duration=7.5), "tasks[0].duration"),
        (changed("tasks", 1, direction="DEP", order=9), "tasks[1].direction"),
        (changed("trains", 0, time=at("06:00:30")), "trains[0].time"),
        (changed("trains", 0, time=at("06:00").replace(tzinfo=UTC)), "trains[0].time"),
        (changed("wagons", 0, arrival="A1"), "wagons[0].arrival"),
        (changed("wagons", 0, arrival=usual_yard().departures[0].id), "wagons[0].arrival"),
        (changed("rosters", 0, sites="IN"), "rosters[0].sites"),
        ({"machines": usual_yard().machines[:2]}, "machines"),
        ({"trains": (), "wagons": ()}, "trains"),
        ({"rosters": ["crew"]}, "rosters[0]"),
    ],
)
def test_a_yard_built_in_python_is_validated(changes, place):
    with pytest.raises(hy.InputError) as caught:
        replace(usual_yard(), **changes)
    assert [fault.sheet for fault in caught.value.problems] == [place]


def test_the_departure_site_must_be_decidable():
    sites = (*usual_yard().sites, hy.Site("SIDING", 1))
    assert replace(usual_yard(), sites=sites).departure.name == "OUT"
    assert replace(usual_yard(), sites=sites).warnings == ("site SIDING has no task",)
    with pytest.raises(hy.InputError, match="OUT, SIDING is the departure site"):
        replace(usual_yard(), sites=sites, tasks=usual_yard().tasks[:-1])


def test_the_horizon_is_limited():
    trains = {n: at("06:00") + timedelta(days=100 * n) for n in range(13)}
    with pytest.raises(hy.InputError, match="1,100 days"):
        make_yard(trains, {}, [])


def test_odd_yards_are_legal_and_idle_trains_are_warned_of(tmp_path, command):
    backwards = make_yard({"A": at("12:00")}, {"D": at("06:00")}, [("A", "D")], tracks=(0, 0, 0))
    assert backwards.warnings == ()
    hy.write_yard(replace(backwards, wagons=()), tmp_path / "yard.xlsx")
    result = command("validate", tmp_path / "yard.xlsx", "--json")
    assert result.exit_code == 0
    assert result.json["warnings"] == [
        "departure D#01/03/2027#D has no wagons",
        "arrival A#01/03/2027#A has no onward wagons",
    ]


def test_the_template_is_a_yard_with_notes_and_lists(tmp_path, command):
    path = tmp_path / "new.xlsx"
    assert command("template", path).exit_code == 0
    assert hy.read_yard(path).warnings == ()
    workbook = openpyxl.load_workbook(path)
    assert all(cell.comment for sheet in workbook for cell in sheet[1])
    assert len(workbook["Taches humaines"].data_validations.dataValidation) == 3
    assert command("template", path).exit_code == 2
