"""Pull-backs and mixed rows in a plan's workbook."""

from dataclasses import replace
from datetime import timedelta

import pytest

import humpyard as hy
from humpyard.errors import UnreadInputWarning
from humpyard.io.deliverable import layout
from humpyard.yard.plan import Proof
from humpyard.yard.trains import weeks_on
from support.mixed_plans import staffed_plan, weekly_plan
from support.mixing import one_track_plan, pull_back
from support.workbooks import load_workbook, save_csv
from support.yards import at

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MIXED, EVERYTHING, MACHINES = "Wagons repris", "Toutes les taches", "Taches machine"
PLAN = replace(one_track_plan(), proof=Proof("optimal", "cpsat", rehumped_bound=3))


def grids_of(plan, folder, **options):
    hy.write_plan(plan, folder / "plan.xlsx", **options)
    sheets = load_workbook(folder / "plan.xlsx")
    unread = {sheet.name for sheet in layout.UNREAD}
    return {s.title: [list(row) for row in s.values] for s in sheets if s.title not in unread}


@pytest.fixture(scope="module")
def dated(tmp_path_factory):
    return grids_of(PLAN, tmp_path_factory.mktemp("dated"))


@pytest.fixture(scope="module")
def standard(tmp_path_factory):
    return grids_of(weekly_plan(), tmp_path_factory.mktemp("standard"))


def read(grids, folder, yard=PLAN.yard):
    return hy.read_plan(save_csv(grids, folder / "csv"), yard)


@pytest.mark.parametrize(
    ("plan", "options"),
    [
        (PLAN, {"lang": "en"}),
        (replace(PLAN, milestone=1), {}),
        (staffed_plan(), {}),
        (staffed_plan(), {"ids": 2024}),
        (weekly_plan(), {"ids": 2024}),
        (weekly_plan(weeks_more=1), {"lang": "en"}),
    ],
)
def test_a_plan_reads_back_equal(plan, options, tmp_path):
    hy.write_plan(plan, tmp_path / "plan.xlsx", **options)
    found = hy.read_plan(tmp_path / "plan.xlsx", plan.yard)
    assert (found, found.proof, hy.check(found).violations) == (plan, plan.proof, ())


def test_what_the_sheets_hold(tmp_path):
    grids = grids_of(staffed_plan(), tmp_path, ids=2024)
    assert grids[MIXED] == [
        ["Id wagon", "Sillon arrivée", "Reprise"],
        ["w2", "1#01/03/2027#A", "1#01/03/2027#R"],
    ]
    for sheet, rows in ((EVERYTHING, 2), ("Journees de service", 2), (MACHINES, 0)):
        assert sum("1#01/03/2027#R" in row for row in grids[sheet]) == rows
    assert len(grids[MACHINES]) == 1 + 5
    assert dict(grids["humpyard"]).items() >= {"format version": 4, "rehumped": 3}.items()


def test_a_standard_week_names_a_pull_back_as_it_is_listed(standard, tmp_path):
    assert standard[MIXED][1:] == [["w2", "A1#07/01/2024#A", "1#02/01/2024#R"]]
    assert ["pull back", "1#02/01/2024#R"] in [row[:2] for row in standard[EVERYTHING]]
    longer = grids_of(weekly_plan(weeks_more=1), tmp_path)[MIXED]
    assert longer == [[*standard[MIXED][0], "Semaines en plus"], [*standard[MIXED][1], 1]]


def test_a_row_that_is_delivered_before_it_comes_is_still_wrong_when_read_back(tmp_path):
    plan = weekly_plan()
    (row,) = plan.mixed
    plan = replace(plan, mixed=(row._replace(pull_back=weeks_on(row.pull_back, -1)),))
    found = read(grids_of(plan, tmp_path), tmp_path, plan.yard)
    assert (found.mixed, hy.check(found).valid) == (plan.mixed, False)


@pytest.mark.parametrize(
    ("arrival", "label"),
    [
        ("A1#07/01/2024#A", "1#09/01/2024#R"),
        ("A1#31/12/2023#A", "1#02/01/2024#R"),
        ("A1#24/12/2023#A", "1#02/01/2024#R"),
        ("A1#14/01/2024#A", "1#26/12/2023#R"),
        ("A1#Sun#A", "1#Tue#R"),
        ("A1", "1#09/01/2024#R"),
    ],
)
def test_labels_may_be_dated_weeks_away(standard, arrival, label, tmp_path):
    grids = standard | {MIXED: [standard[MIXED][0], ["w2", arrival, label]]}
    assert read(grids, tmp_path, weekly_plan().yard) == weekly_plan()


def test_a_pull_back_may_be_listed_weeks_away_with_its_tasks(standard, tmp_path):
    def moved(row):
        if "1#02/01/2024#R" not in row:
            return row
        cells = ["1#23/01/2024#R" if cell == "1#02/01/2024#R" else cell for cell in row]
        return [cell + timedelta(weeks=3) if hasattr(cell, "hour") else cell for cell in cells]

    grids = {name: list(map(moved, rows)) for name, rows in standard.items()}
    assert read(grids, tmp_path, weekly_plan().yard) == weekly_plan()


def test_a_later_date_that_is_not_listed_means_a_later_run(tmp_path):
    plan = weekly_plan(weeks_more=1)
    grids = grids_of(plan, tmp_path)
    grids[MIXED] = [grids[MIXED][0][:3], ["w2", "A1#07/01/2024#A", "1#16/01/2024#R"]]
    with pytest.warns(UnreadInputWarning, match="waits 1 week beyond the first run"):
        assert read(grids, tmp_path, plan.yard) == plan


ARRIVAL, LABEL = "A1#01/03/2027#A", "1#01/03/2027#R"


@pytest.mark.parametrize(
    ("row", "cell", "words"),
    [
        (["w22", ARRIVAL, LABEL], "A3", "no such wagon"),
        (["w2", ARRIVAL, LABEL], "A3", "repeats the wagon of row 2"),
        (["w1", "A1#02/03/2027#A", LABEL], "B3", "names no train"),
        (["w1", "D1#01/03/2027#D", LABEL], "B3", "does not bring wagon w1"),
        (["w1", LABEL, LABEL], "B3", "a pull-back's label"),
        (["w1", ARRIVAL, "3#01/03/2027#R"], "C3", "windows are numbered 1, 2"),
        (["w1", ARRIVAL, "1#01/04/2027#R"], "C3", "no window on that day"),
        (["w1", ARRIVAL, "2#01/03/2027#R"], "C3", "does not make this pull-back"),
        (["w1", ARRIVAL, ARRIVAL], "C3", "expected a pull-back's label"),
        (["w1", ARRIVAL, 1], "C3", "expected a pull-back's label"),
        (["w1", ARRIVAL, LABEL, 1], "D3", "only a standard week"),
    ],
)
def test_a_wrong_row_is_one_located_violation(dated, row, cell, words, tmp_path):
    header, first = dated[MIXED]
    grids = dated | {MIXED: [[*header, "Semaines en plus"], first, row]}
    plan = read(grids, tmp_path)
    (violation,) = hy.check(plan).violations
    assert (violation.rule, plan.proof) == (0, None)
    assert all(part in violation.message for part in (MIXED, cell, words))


@pytest.mark.parametrize(
    ("sheet", "row", "words"),
    [
        (MACHINES, [f"DEB_{LABEL}", "DEB", "01/03/2027", "10:00", 30, LABEL], "belong in"),
        (EVERYTHING, ["pull back", "9#01/03/2027#R", at("14:00"), at("14:30"), 30, "BOWL"], "1, 2"),
        (EVERYTHING, ["pull back", 2, at("14:00"), at("14:30"), 30, "BOWL"], "pull-back's label"),
        (EVERYTHING, ["couple", LABEL, at("14:00"), at("15:00"), 60, "BOWL"], "names no task"),
        ("Wagons manques", ["w1", ARRIVAL, LABEL, None], "a pull-back's label"),
    ],
)
def test_a_stray_pull_back_is_one_violation(dated, sheet, row, words, tmp_path):
    grids = dated | {sheet: [*dated.get(sheet, [layout.MISSED.header]), row]}
    (violation,) = hy.check(read(grids, tmp_path)).violations
    assert violation.rule == 0 and sheet in violation.message and words in violation.message


def test_a_yard_that_mixes_nothing_says_so(dated, tmp_path):
    plan = read(dated, tmp_path, replace(PLAN.yard, pull_back_windows=()))
    assert len(plan.defects) >= 2
    assert sum("has no sheet 'Reprises'" in found.message for found in plan.defects) == 2


def test_a_proof_does_not_outlive_the_count_that_it_was_for(dated, tmp_path):
    stated = [["rehumped", 2] if row[0] == "rehumped" else row for row in dated["humpyard"]]
    plan = read(dated | {"humpyard": stated}, tmp_path)
    assert (hy.check(plan).valid, plan.proof) == (True, None)


def test_a_pull_back_may_be_marked(dated, tmp_path):
    marked = PLAN.marked(pull_back(1), "DEB", at("10:45"))
    assert read(grids_of(marked, tmp_path), tmp_path).marks == marked.marks
    typed = [
        [*row[:2], "10:45", *row[3:-1], "x"] if LABEL in row else row for row in dated[EVERYTHING]
    ]
    plan = read(dated | {EVERYTHING: typed}, tmp_path)
    assert (plan.marks, plan.activities) == (marked.marks, PLAN.activities)
