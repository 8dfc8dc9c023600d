"""Whatever is filled in but not read is named; and a file of faults is given up on."""

import warnings

import pandas as pd
import pytest

import humpyard as hy
from humpyard import line
from humpyard.errors import MOST_PROBLEMS, TOO_MANY, UnreadInputWarning
from humpyard.io.scenarios import read_scenarios
from support.spreadsheets import write
from support.workbooks import daily_plan, edit, grids_of, save, save_csv, usual_yard

UNREAD_COLUMN = (
    "columns not read: E 'Indisponibilites 2' (nearest known: 'Indisponibilites'), G (no heading)"
)
STEPS = ["train", "zone", "min_arrival", "min_departure", "min_duration"]


def with_extras():
    grids = grids_of(usual_yard())
    machines = grids["Machines"]
    machines[0] += ["Indisponibilites 2", "Left empty", ""]
    for row in machines[1:]:
        row += ["(1,05:00-13:00)", None, "x"]
    return grids | {"Sillons arrivee 2": [["n°TRAIN"], [9]], "Empty": []}


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "csv", "frames"])
def test_a_yards_unread_sheets_and_columns_are_named(kind, tmp_path):
    grids = with_extras()
    if kind == "frames":
        frames = {
            name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in grids.items() if rows
        }
        yard = hy.yard_from_frames(frames | {"Empty": pd.DataFrame()})
    else:
        path = save_csv(grids, tmp_path) if kind == "csv" else write(grids, tmp_path / f"y.{kind}")
        yard = hy.read_yard(path)
    sheets, columns = yard.warnings
    assert sheets.endswith("sheet not read: 'Sillons arrivee 2' (nearest known: 'Sillons arrivee')")
    assert columns.startswith("Machines") and columns.endswith(UNREAD_COLUMN)


def test_a_refused_yard_still_names_what_was_not_read(tmp_path):
    path = edit(save(with_extras(), tmp_path / "y.xlsx"), {("Machines", "C2"): "long"})
    with pytest.warns(UnreadInputWarning) as caught, pytest.raises(hy.InputError):
        hy.read_yard(path)
    assert str(caught[1].message).endswith(UNREAD_COLUMN) and caught[1].filename == __file__


def test_a_folders_file_that_is_named_like_a_sheet_is_not_passed_over(tmp_path):
    folder = save_csv(grids_of(usual_yard()), tmp_path)
    (folder / "Roulements agents.csv").rename(folder / "Roulements agents.txt")
    (folder / "plan.xlsx").write_text("An output is no input.")
    (warning,) = hy.read_yard(folder).warnings
    assert warning.endswith("'Roulements agents.txt' (nearest known: 'Roulements agents')")


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_hidden_rows_are_read_and_rows_above_the_header_are_not(suffix, tmp_path):
    grids = grids_of(usual_yard())
    grids["Chantiers"].insert(0, ["A title"])
    yard = hy.read_yard(write(grids, tmp_path / f"y.{suffix}", hidden={"Sillons depart": 2}))
    assert yard == usual_yard()
    assert yard.warnings == (
        "Chantiers: not read, being above the header: row 1",
        "Sillons depart: hidden rows are read like any other: row 3",
    )


@pytest.mark.parametrize(
    ("read", "sheet", "rows"),
    [
        (hy.read_events, "Events", [["event", "what", "day"], ["agent absent", "crew", "1/3/27"]]),
        (read_scenarios, "Scenarios", [["scenario", "change", "value"], ["as it is", None, None]]),
        (lambda path, _: line.read_steps(path), "Steps", [STEPS, ["A", "Moor", 0, 9, 9]]),
    ],
)
def test_other_tables_warn_through_python(read, sheet, rows, tmp_path):
    grids = {sheet: [[*rows[0], "remark"], [*rows[1], "x"]], "More": [["x"]]}
    with pytest.warns(UnreadInputWarning) as caught:
        read(save(grids, tmp_path / "table.xlsx"), usual_yard())
    sheets, columns = (str(warning.message) for warning in caught)
    assert sheets == "table.xlsx: sheet not read: 'More'" and "'remark'" in columns
    with warnings.catch_warnings(action="error"):
        assert read(save({"Any": rows, "Empty": []}, tmp_path / "lone.xlsx"), usual_yard())


def test_a_scenario_that_a_slip_splits_in_two_is_warned_of(tmp_path):
    rows = [["scenario", "change", "what", "value"]]
    rows += [["fewer", "tracks", "IN", 1], ["Fewer", "tracks", "OUT", 1]]
    with pytest.warns(UnreadInputWarning, match="A3: this is read as another scenario"):
        read_scenarios(save({"Scenarios": rows}, tmp_path / "table.xlsx"), usual_yard())


def test_a_plan_warns_of_others_sheets_but_not_of_its_own(tmp_path):
    plan, path = daily_plan(), tmp_path / "plan.xlsx"
    table = pd.DataFrame({"a": [1]})
    hy.write_plan(plan, path, extra_sheets={"Changes": table, "Events": table})
    with warnings.catch_warnings(action="error"):
        hy.read_plan(path, plan.yard)
    hy.write_plan(plan, path, extra_sheets={"Taches machine (2)": table})
    edit(
        path,
        {("Taches machine", "G2"): "x", **{("Occupation des voies", f"{c}1"): c for c in "BCD"}},
    )
    with pytest.warns(UnreadInputWarning) as caught:
        hy.read_plan(path, plan.yard)
    sheets, columns, figures = (str(warning.message) for warning in caught)
    assert "'Taches machine (2)' (nearest known: 'Taches machine')" in sheets
    assert "G (no heading)" in columns and "figures were not read" in figures


@pytest.mark.parametrize(
    "verb",
    [
        "validate",
        "solve --milestone 1",
        "explain",
        "tradeoff --time-limit 0.1",
        "export -o model.lp",
        "check plan.xlsx",
        "report plan.xlsx -o report.html",
        "robustness plan.xlsx",
        "replan plan.xlsx --now 2027-03-01",
        "sweep scenarios.csv --milestone 1",
    ],
)
def test_every_verb_names_them_once(verb, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = daily_plan(2)
    hy.write_plan(plan, "plan.xlsx")
    (tmp_path / "scenarios.csv").write_text("scenario,change,value\nas it is,,\n")
    save(grids_of(plan.yard) | {"Remarques": [["x"]]}, "yard.xlsx")
    name, *arguments = verb.split()
    said = command(name, "yard.xlsx", *arguments).stderr
    assert said.count("warning: yard.xlsx: sheet not read: 'Remarques'") == 1


def test_check_says_that_a_plans_own_events_were_not_applied(command, tmp_path):
    plan, path, yard = daily_plan(), tmp_path / "plan.xlsx", tmp_path / "yard.xlsx"
    hy.write_yard(plan.yard, yard)
    events = pd.DataFrame({"event": ["agent absent"], "what": "crew", "day": "02/03/2027"})
    hy.write_plan(plan, path, extra_sheets={"Events": events})
    assert "sheet not read: 'Events'" in command("check", yard, path).stderr
    with warnings.catch_warnings(action="error"):
        assert not command("check", yard, path, "--events", path).stderr


def test_a_verb_abridges_what_validate_gives_whole(command, tmp_path):
    grids = grids_of(usual_yard()) | {f"Week {number}": [["x"]] for number in range(60)}
    path = save(grids, tmp_path / "yard.xlsx")
    assert "'Week 59'" in command("validate", path).stderr
    brief = command("explain", path).stderr
    assert "'Week 59'" not in brief and "see humpyard validate" in brief


def yard_with_wagons(path, rows):
    grids = grids_of(usual_yard())
    grids["Correspondances"] += rows
    return hy.read_yard(save_csv(grids, path.with_suffix("")))


@pytest.mark.parametrize("departure", [("2027-03-01", "D1"), ("", "")])
def test_a_long_sound_table_is_read_to_its_end(departure, tmp_path):
    rows = [[f"x{rank}", "2027-03-01", "A1", *departure] for rank in range(21_000)]
    assert (
        len(yard_with_wagons(tmp_path / "yard", rows).wagons) == len(usual_yard().wagons) + 21_000
    )


def table(read, header):
    def run(path, rows):
        return read(save_csv({"table": [header, *rows]}, path.parent) / "table.csv", usual_yard())

    return run


def as_map(path, rows):
    path.write_text("\n".join(row[0] for row in rows))
    return line.read_map(path)


PLAN = ["Id tâche", "Type de tâche", "Jour", "Heure début", "Durée", "Sillon"]


@pytest.mark.parametrize(
    ("read", "row"),
    [
        (yard_with_wagons, ["w", "never", "A1", "never", "D1"]),
        (yard_with_wagons, ["w", "2027-03-01", "A9", "2027-03-01", "D1"]),
        (table(hy.read_plan, PLAN), ["DEB_9_01/03/2027", "DEB", "01/03/2027", "9:00", 15, 9]),
        (table(hy.read_events, ["event", "what", "day"]), ["agent absent", "who", "1/3/27"]),
        (table(read_scenarios, ["scenario", "change", "value"]), ["s", "seed", "x"]),
        (table(lambda path, _: line.read_steps(path), STEPS), ["A", "Moor", "x", 9, 9]),
        (as_map, ["?"]),
    ],
)
def test_readers_stop_after_so_many_problems(read, row, tmp_path):
    with pytest.raises(hy.InputError) as caught:
        read(tmp_path / "input.txt", [row] * (MOST_PROBLEMS + 500))
    assert caught.value.problems[MOST_PROBLEMS:] == (TOO_MANY,)
    assert str(caught.value).endswith(str(TOO_MANY)) and str(caught.value).count("\n") < 30
