"""Writing loses nothing: neither other work, nor permissions, nor a character of a name."""

import os
import stat
import sys
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pandas as pd
import pytest

import humpyard as hy
from humpyard import line
from support.yards import at, make_yard

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and permissions")
TINY = hy.sample("tiny")
GENERATE = ("generate", "--days", "1", "--trains-per-day", "2")


@pytest.fixture(scope="module")
def plan():
    return hy.solve(hy.read_yard(TINY)).plan


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def listing():
    return sorted(path.name for path in Path().iterdir())


def typed_yard(name="mine.xlsx"):
    """A yard as someone saved it from a spreadsheet."""
    openpyxl.load_workbook(hy.sample("small")).save(name)
    return Path(name).read_bytes()


@pytest.mark.parametrize(
    "verb",
    [
        ("solve", TINY),
        GENERATE,
        ("replan", TINY, "plan.xlsx", "--now", "01/03/2027 00:00"),
        ("robustness", TINY, "plan.xlsx"),
        ("report", TINY, "plan.xlsx"),
        ("tradeoff", TINY, "--max-peak", "3", "--effort", "0.1"),
        ("line", "resolve", hy.sample("line/crossing.json")),
    ],
    ids=lambda verb: verb[0],
)
def test_a_verb_keeps_a_yard_that_it_replaces_but_not_its_own_output(verb, plan, command):
    hy.write_plan(plan, "plan.xlsx")
    before = typed_yard()
    first = command(*verb, "-o", "mine.xlsx")
    assert first.exit_code == 0
    assert "warning: mine.xlsx held other work, which is kept as mine (backup).xlsx" in first.stderr
    assert Path("mine (backup).xlsx").read_bytes() == before != Path("mine.xlsx").read_bytes()
    again = command(*verb, "-o", "mine.xlsx")
    assert (again.exit_code, "backup" in again.stderr) == (0, False)
    assert listing() == ["mine (backup).xlsx", "mine.xlsx", "plan.xlsx"]


def test_python_warns_and_never_replaces_an_earlier_backup(plan):
    kept = {}
    for name, write in {
        "mine (backup).xlsx": lambda: hy.write_plan(plan, "mine.xlsx"),
        "mine (backup 2).xlsx": lambda: hy.write_yard(plan.yard, "mine.xlsx"),
    }.items():
        kept[name] = Path("mine.xlsx").read_bytes() if kept else typed_yard()
        with pytest.warns(UserWarning, match="held other work"):
            write()
    assert {name: Path(name).read_bytes() for name in kept} == kept


def saved_again():
    book = openpyxl.load_workbook("mine.xlsx")
    book["Chantiers"]["B2"] = 99
    book.save("mine.xlsx")


def patched_in_place():
    with ZipFile("mine.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with ZipFile("mine.xlsx", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(b"Reception", b"Entrance"))


def written_from_python():
    hy.write_yard(hy.read_yard(TINY), "mine.xlsx")


@pytest.mark.parametrize("change", [saved_again, patched_in_place, written_from_python])
def test_generate_keeps_a_made_up_yard_that_has_been_changed(change, command):
    command(*GENERATE, "-o", "mine.xlsx")
    change()
    before = Path("mine.xlsx").read_bytes()
    command(*GENERATE, "-o", "mine.xlsx")
    assert Path("mine (backup).xlsx").read_bytes() == before


def test_a_script_that_runs_again_leaves_no_backups(plan):
    Path("plan.xlsx").touch()
    for sheet in ("Changes", "Notes", "Notes"):
        hy.write_yard(plan.yard, "yard.xlsx")
        hy.write_plan(plan, "plan.xlsx", extra_sheets={sheet: pd.DataFrame({"a": [1]})})
    assert listing() == ["plan.xlsx", "yard.xlsx"]


@pytest.mark.parametrize("holds", ["a plan with notes", "a password"])
def test_a_plan_keeps_what_it_would_not_write_again(holds, plan):
    hy.write_plan(plan, "plan.xlsx", extra_sheets={"Notes": pd.DataFrame({"a": [1]})})
    if holds == "a password":
        Path("plan.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    before = Path("plan.xlsx").read_bytes()
    with pytest.warns(UserWarning, match="backup"):
        hy.write_plan(plan, "plan.xlsx")
    assert Path("plan (backup).xlsx").read_bytes() == before


def test_a_csv_table_of_another_kind_is_kept():
    result = line.resolve(line.read_graph(hy.sample("line/crossing.json")))
    Path("table.csv").write_bytes(before := hy.sample("line/approach.csv").read_bytes())
    with pytest.warns(UserWarning, match="backup"):
        line.write_result(result, "table.csv")
    line.write_result(result, "table.csv")
    assert listing() == ["table (backup).csv", "table.csv"]
    assert Path("table (backup).csv").read_bytes() == before


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_and_its_backup_keep_its_permissions(mode, plan):
    typed_yard()
    Path("mine.xlsx").chmod(mode)
    os.utime("mine.xlsx", (0, 0))
    with pytest.warns(UserWarning):
        hy.write_plan(plan, "mine.xlsx")
    assert [stat.S_IMODE(Path(name).stat().st_mode) for name in listing()] == [mode, mode]
    assert Path("mine.xlsx").stat().st_mtime > 0


@posix
@pytest.mark.parametrize(
    ("leads_to", "output", "words"),
    [
        ("gone/plan.xlsx", "link.xlsx", "no such folder"),
        ("link.xlsx", "link.xlsx", "loop"),
        ("link.xlsx", "link.xlsx/plan.xlsx", "no folder"),
    ],
)
@pytest.mark.parametrize("verb", [("solve", TINY, "-o"), ("template",)], ids=lambda verb: verb[0])
def test_a_link_that_leads_nowhere_gets_one_line(verb, leads_to, output, words, command):
    Path("link.xlsx").symlink_to(leads_to)
    result = command(*verb, output)
    (message,) = result.stderr.splitlines()
    assert result.exit_code == 2 and output in message and words in message
    assert listing() == ["link.xlsx"]


@posix
def test_a_link_is_followed_and_stays_a_link(plan):
    Path("latest.xlsx").symlink_to("today.xlsx")
    for _ in range(2):
        hy.write_plan(plan, "latest.xlsx")
    assert Path("latest.xlsx").is_symlink()
    assert hy.read_plan("today.xlsx", plan.yard) == plan


def test_names_that_look_like_escapes_read_back_as_themselves():
    names = ["A_x0041_B", "A_x005F_x0041_B", "_x0041_x0042_", "_x000d_", "_x41_"]
    yard = make_yard({name: at("06:00") for name in names}, {}, [])
    hy.write_yard(yard, "yard.xlsx")
    assert hy.read_yard("yard.xlsx") == yard == hy.yard_from_frames(hy.yard_to_frames(yard))
    plan = hy.solve(yard, milestone=1).plan
    hy.write_plan(plan, "plan.xlsx")
    assert hy.read_plan("plan.xlsx", yard) == plan
