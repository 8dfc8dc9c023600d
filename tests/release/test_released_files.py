"""The workbooks that each release wrote open whole. They are never written again."""

import json
from pathlib import Path

import pytest

import humpyard as hy
from release.surface import plan_content, yard_content

RELEASES = sorted(Path(__file__).parent.glob("*/contents.json"))
# A released file must not draw a warning about a sheet or column that is no longer read.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def released(kind):
    return [
        pytest.param(path.parent / name, content, id=f"{path.parent.name} {name}")
        for path in RELEASES
        for name, content in json.loads(path.read_text(encoding="utf-8"))[kind].items()
    ]


def recorded_part(today, recorded):
    """An earlier release had fewer things to record."""
    return {name: today[name] for name in recorded}


@pytest.mark.parametrize(("path", "content"), released("yards"))
def test_yards_open_whole(path, content):
    yard = hy.read_yard(path)
    assert recorded_part(yard_content(yard), content) == content
    assert yard.file_warnings == ()


@pytest.mark.parametrize(("path", "content"), released("plans"))
def test_plans_open_whole_and_are_valid(path, content):
    yard = hy.read_yard(path.with_name("full.xlsx" if "full" in path.name else "yard.xlsx"))
    if path.name in ("replanned.xlsx", "full_delayed.xlsx"):
        yard = hy.apply_events(yard, hy.read_events(path, yard))
    plan = hy.read_plan(path, yard)
    assert recorded_part(plan_content(plan), content) == content
    assert hy.check(plan).valid


@pytest.mark.parametrize("folder", [path.parent for path in RELEASES], ids=lambda path: path.name)
def test_a_replanned_plan_keeps_its_events_and_can_be_replanned(folder, command):
    yard = hy.read_yard(folder / "yard.xlsx")
    events = hy.read_events(folder / "replanned.xlsx", yard)
    assert events == hy.read_events(folder / "events.csv", yard)
    assert len({type(event) for event in events}) == 6
    files = folder / "yard.xlsx", folder / "replanned.xlsx", "--events", folder / "events.csv"
    again = command("replan", *files, "--now", "02/03/2027 00:00", "--json").json
    assert (again["status"], again["moved"]) == ("optimal", 0)
