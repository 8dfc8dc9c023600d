"""The deliverable of a yard with units, named tracks, groups, stock and through trains."""

import pytest

import humpyard as hy
from humpyard.errors import UnreadInputWarning
from humpyard.yard.activity import Missed
from support.varied_yard import D2, changed, varied_plan, varied_yard
from support.workbooks import daily_plan, edit, load_workbook, save

YARD = changed(varied_yard(), "tasks", "couple", duration=45, minutes_per_wagon=1)
MISSED = (Missed(YARD.wagons[0], D2.id), Missed(YARD.wagons[3]))
TRACKS, EVERYTHING = "Affectation des voies", "Toutes les taches"


def written(plan, folder, **options):
    hy.write_plan(plan, folder / "plan.xlsx", **options)
    return folder / "plan.xlsx"


def grids(path):
    return {s.title: [list(row) for row in s.values] for s in load_workbook(path)}


def messages(path):
    return [found.message for found in hy.check(hy.read_plan(path, YARD)).violations]


@pytest.mark.parametrize("ids", [2024, 2025])
@pytest.mark.parametrize("missed", [(), MISSED])
@pytest.mark.parametrize("milestone", [1, 2, 3])
def test_a_plan_reads_back_equal(milestone, missed, ids, tmp_path):
    plan = varied_plan(YARD, milestone, missed=missed)
    read = hy.read_plan(written(plan, tmp_path, ids=ids), YARD)
    verdict = hy.check(read)
    assert (read, verdict.valid, verdict.missed) == (plan, True, 6 if missed else 0)


def test_what_the_sheets_hold(tmp_path):
    sheets = grids(written(varied_plan(YARD, 3), tmp_path, ids=2024))
    assert [(row[1], row[4]) for row in sheets["Taches machine"][1:3]] == [("DEB", 20), ("DEB", 17)]
    assert len(sheets["Taches machine"]) == 1 + 6
    assert [row[3] for row in sheets["Journees de service"][-2:]] == ["D2", "P1#01/03/2027#P"]
    units = {row[0]: row[-2] for row in sheets[EVERYTHING]}
    assert (units["Type T"], units["pull"], units["change driver"]) == (
        "Unites",
        "DEG=1;LOCO=1",
        None,
    )
    assert [row[1] for row in sheets[TRACKS] if row[0] == "BOWL"] == ["middle", "long"]
    assert grids(written(daily_plan(), tmp_path))[EVERYTHING][0][-2:] == ["Id JS", "Fixe"]


def test_a_through_train_may_be_named_by_its_number(tmp_path):
    plan = varied_plan(YARD, 3)
    sheets = grids(written(plan, tmp_path, ids=2024))
    sheets["Journees de service"][-1][3] = "P1"
    del sheets[EVERYTHING]
    assert hy.read_plan(save(sheets, tmp_path / "other.xlsx"), YARD) == plan


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "words"),
    [
        ("Taches machine", "E2", 15, "DEB takes 20 minutes, 5 of them for this train's wagons"),
        (EVERYTHING, "E7", 45, "couple takes 51 minutes"),
        (EVERYTHING, "H3", "DEB=3", "unit of DEB from 1 to 2"),
        (EVERYTHING, "H3", "LOCO=1", "does not use LOCO"),
        (TRACKS, "B4", "3", "track 3 of BOWL has 90 m"),
        (TRACKS, "B4", "long", "shares track long"),
        (TRACKS, "B4", None, "has no track on BOWL"),
        (TRACKS, "A2", "INN", "did you mean 'IN'"),
    ],
)
def test_one_wrong_cell_is_one_violation(sheet, cell, value, words, tmp_path):
    (message,) = messages(edit(written(varied_plan(YARD), tmp_path), {(sheet, cell): value}))
    assert words in message


def test_two_tasks_on_one_unit(tmp_path):
    path = written(varied_plan(YARD, A1=["06:00", "07:05"]), tmp_path)
    assert messages(path) == []
    (message,) = messages(edit(path, {(EVERYTHING, "H5"): "DEB=1"}))
    assert "unit 1 of DEB is not yet free from A1" in message


def test_durations_follow_the_wagons_that_a_train_really_takes(tmp_path):
    sheets = grids(written(varied_plan(YARD, missed=MISSED), tmp_path))
    assert [row[4] for row in sheets[EVERYTHING] if row[0] == "couple"] == [45, 56]
    del sheets["Wagons manques"]
    assert any("couple takes 52" in m for m in messages(save(sheets, tmp_path / "other.xlsx")))


def test_another_programs_tracks_are_checked(tmp_path):
    machine_tasks = grids(written(varied_plan(YARD), tmp_path))["Taches machine"]

    def plan_with(*rows):
        sheets = {"Taches machine": machine_tasks, TRACKS: [["Chantier", "Voie", "Sillon"], *rows]}
        return save(sheets, tmp_path / "other.xlsx")

    good = ["BOWL", "middle", "D1"], ["BOWL", "long", "D2"]
    assert messages(plan_with(*good)) == []
    assert "shares track" in messages(plan_with(["BOWL", "long", "D1"], good[1]))[0]
    assert "its one track" in messages(plan_with(*good, ["BOWL", "3", "D1"]))[0]
    assert "names no train" in messages(plan_with(*good, ["BOWL", "3", "D9"]))[0]


def test_a_plan_made_before_the_tracks_had_names_is_given_some(tmp_path):
    plan = varied_plan(changed(YARD, "sites", "BOWL", named_tracks=()), tracks=())
    with pytest.warns(UnreadInputWarning, match="predates their names"):
        assert messages(written(plan, tmp_path)) == []


@pytest.mark.parametrize("has_hours", [True, False])
def test_made_up_tracks_that_clash_by_the_tasks_times_are_warned_of(has_hours, tmp_path):
    plan = daily_plan()
    sheets = grids(written(plan, tmp_path))
    head, *rows = sheets[TRACKS]
    first, second = [row for row in rows if row[0] == plan.yard.reception.name][:2]
    second[1], second[3] = first[1], first[4]
    sheets[TRACKS] = [row if has_hours else row[:3] for row in (head, first, second)]
    with pytest.warns(UnreadInputWarning, match=f"B3: by the tasks' times, {first[2]} is still"):
        read = hy.read_plan(save(sheets, tmp_path / "other.xlsx"), plan.yard)
    assert hy.check(read).valid


def test_a_plan_whose_trains_fit_no_track_is_written_and_read(tmp_path):
    short = tuple(hy.Track(name, 150) for name in "abc")
    plan = varied_plan(changed(YARD, "sites", "BOWL", named_tracks=short), tracks=())
    read = hy.read_plan(written(plan, tmp_path), plan.yard)
    assert read == plan and not hy.check(read).valid
