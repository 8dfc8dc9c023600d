"""A rota's people in papers, calendars, the report, the workbook and the charts."""

import re
import warnings
from dataclasses import replace
from datetime import timedelta
from html import unescape

import pytest
from icalendar import Calendar
from openpyxl import load_workbook

import humpyard as hy
from humpyard.clock import DAY, to_minute
from humpyard.presentation.lanes import gantt, rota_rows
from humpyard.presentation.language import speaking
from humpyard.views.papers.people import file_stems, person_pages
from humpyard.views.report import summary
from humpyard.yard.activity import Activity, Posting, Shift
from support.yards import MONDAY, at, make_yard, roster

ANN, BOB = "=Ann <b>&", "../Bob"
NIGHT, MORNING, LAST = (Shift((MONDAY + timedelta(days=day)).date(), "crew", 1) for day in range(3))


@pytest.fixture(scope="module")
def unposted():
    """The place ``crew_1`` has Monday night, and then the mornings of Tuesday and Wednesday."""
    yard = make_yard(
        {"A1": at("22:00"), "A2": at("07:00", 1)},
        {"D1": at("12:00", 2)},
        [("A1", "D1"), ("A2", "D1")],
        rosters=[roster(cycles=("06:00-14:00", "22:00-06:00"))],
    )
    starts = (0, 30), (0, 30), (-180, -165, -105, -90)
    activities = [
        Activity(train.id, task, train.minute + minutes, shift)
        for train, shift, its in zip(yard.trains, (NIGHT, MORNING, LAST), starts, strict=True)
        for task, minutes in zip(yard.tasks_of(train.id.direction), its, strict=True)
    ]
    return hy.Plan(replace(yard, lang="en"), tuple(activities), milestone=3)


def posted(plan, *names):
    shifts = zip(names, plan.by_shift, strict=True)
    rota = [Posting(name, shift, *plan.shift_hours(shift)) for name, shift in shifts]
    return replace(plan, rota=tuple(rota))


@pytest.fixture(scope="module")
def plan(unposted):
    people = hy.Person(ANN, "crew"), hy.Person(BOB, "crew", (NIGHT.day,)), hy.Person("Cy", "crew")
    return posted(replace(unposted, yard=replace(unposted.yard, people=people)), ANN, BOB, ANN)


def events(path):
    return Calendar.from_ical(path.read_bytes()).walk("VEVENT")


def titles(path):
    return [unescape(title) for title in re.findall("<h3>(.*?) <span>", path.read_text("utf-8"))]


def test_a_page_has_each_day_with_its_shift_and_tasks(plan):
    assert hy.check(plan).valid
    ann, bob, cy = person_pages(plan)
    assert [tuple(row[:3]) for row in ann.rows[:5]] == [
        ("Mon 01/03", "22:00-06:00", NIGHT.label),
        ("", "22:00-22:30", "inspect"),
        ("", "22:30-22:45", "hump (DEB)"),
        ("Tue 02/03", "", "day off"),
        ("Wed 03/03", "06:00-14:00", LAST.label),
    ]
    assert ann.notes == ("Shifts: 2; hours: 16; nights: 1; weekend shifts: 0",)
    assert bob.rows[0][2] == "absent" and [row[-1] for row in cy.rows] == ["day off"] * 3


def test_only_takes_a_name_which_stays_text(plan, tmp_path):
    path = hy.write_papers(plan, tmp_path / "papers.html", only=ANN)
    assert titles(path) == [ANN, NIGHT.label, LAST.label] and ANN not in path.read_text("utf-8")
    assert titles(hy.write_papers(plan, path, only=ANN, day=LAST.day)) == [LAST.label]
    assert titles(hy.write_papers(plan, path, "person", day=MORNING.day)) == [BOB]


def test_a_folder_gets_a_page_and_a_calendar_for_each_person(command, plan, tmp_path):
    inputs, folder = (tmp_path / "yard.xlsx", tmp_path / "plan.xlsx"), tmp_path / "people"
    hy.write_yard(plan.yard, inputs[0])
    hy.write_plan(plan, inputs[1])
    result = command("papers", *inputs, "--by", "person", "-o", folder, "--json")
    assert (result.exit_code, result.stderr, result.json["pages"]) == (0, "", 3)
    stems = "Cy", "_Ann _b__", "___Bob"
    assert {file.name for file in folder.iterdir()} == {
        f"{stem}.{kind}" for stem in stems for kind in ("html", "ics")
    }
    assert titles(folder / "___Bob.html") == [BOB]
    assert [(one.start, one["summary"]) for one in events(folder / "___Bob.ics")] == [
        (NIGHT.day, f"{BOB}, absent"),
        (at("06:00", 1), f"{BOB}, {MORNING.label}"),
        (LAST.day, f"{BOB}, day off"),
    ]
    with pytest.warns(UserWarning, match="earlier files, left as they were: _Ann"):
        hy.write_papers(plan, folder, "person", only="Cy")
    with pytest.raises(hy.InputError, match="it holds one person's days"):
        hy.write_papers(plan, tmp_path / "all.ics", "person")

    cells = load_workbook(inputs[1])["Rota grid"]
    assert list(cells.values)[2:4] == [
        (ANN, 2, 16, 1, 0, "22:00-06:00", None, "06:00-14:00"),
        (BOB, 1, 8, 0, 0, "absent", "06:00-14:00", None),
    ]
    assert cells["A3"].data_type == "s"


def test_names_make_safe_and_distinct_files():
    names = ["a/b", "A:B", "nul", "..", "-", "é" * 300, "é" * 301, "Zoë O'Neil"]
    assert list(map(file_stems(names).get, names)) == [
        "a_b (2)",
        "A_B",
        "nul_",
        "__",
        "_",
        "é" * 50,
        "é" * 50 + " (2)",
        "Zoë O_Neil",
    ]


def test_a_shift_that_changes_hands_replaces_a_day_off(plan, tmp_path):
    new, path = posted(replace(plan, rota=()), ANN, BOB, BOB), tmp_path / "days.ics"
    for person, summary_ in ((ANN, "day off"), (BOB, LAST.label)):
        old = events(hy.write_papers(plan, path, only=person))[-1]
        (changed,) = events(hy.write_papers(new, path, only=person, since=plan))
        assert (changed["uid"], changed["summary"]) == (old["uid"], f"{person}, {summary_}")
    assert titles(hy.write_papers(new, tmp_path / "a.html", "person", since=plan))[1:] == [ANN, BOB]


def test_a_place_is_not_handed_out_as_one_persons_days(unposted, tmp_path):
    path = tmp_path / "days.ics"
    with warnings.catch_warnings(record=True, action="always") as said:
        found = events(hy.write_papers(unposted, path, only="crew_1"))
        page = hy.write_papers(unposted, tmp_path / "papers.html", only="crew_1")
    assert "these are the shifts of crew 1" in str(said[0].message)
    assert "has no rota, so one of 2 people was made" in str(said[1].message)
    assert [one["summary"] for one in found[:2]] == [f"crew 1, {NIGHT.label}", "crew 1, day off"]
    assert MORNING.label not in titles(page) and "not saved in the plan" in page.read_text("utf-8")
    # The whole yard's calendar, and one day's shift, are nobody's week.
    assert len(events(hy.write_papers(unposted, path))) == 3
    (one,) = events(hy.write_papers(unposted, path, only="crew_1", day=MORNING.day))
    assert one["summary"] == MORNING.label


def test_too_few_people_get_no_papers(unposted, tmp_path):
    alone = replace(unposted, yard=replace(unposted.yard, people=(hy.Person("Cy", "crew"),)))
    with pytest.raises(hy.InputError, match=r"none was found\s+crew is 1 person short"):
        hy.write_papers(alone, tmp_path / "people", "person")
    assert list(tmp_path.iterdir()) == []


def test_the_report_and_the_chart_have_the_names(plan):
    grid = summary.rota(plan)
    assert ANN not in grid and ANN in unescape(grid)
    assert re.findall("<td.*?>(.*?)</td>", grid)[:7] == [
        *("22:00-06:00", "", "06:00-14:00"),
        *("2", "16", "1", "0"),
    ]
    start = to_minute(MONDAY)
    lanes = gantt(plan, "shift", start, start + 3 * DAY).lanes
    assert [lane.label.split("  ")[0] for lane in lanes] == [ANN, BOB, ANN]


def test_a_rotating_grid_has_its_empty_lines(standard, tmp_path):
    plan = posted(standard, "crew 1", "crew 1", "crew 3")
    assert hy.check(plan).valid
    assert [[cell.text[:2] for cell in row.cells] for row in rota_rows(plan)] == [
        ["", "", "06", "", "06", "", ""],
        [""] * 7,
        ["", "", "", "", "", "", "21"],
    ]
    with pytest.warns(UserWarning, match="only pages are written.*unroll"):
        folder = hy.write_papers(plan, tmp_path / "people", "person")
    assert sorted(file.name for file in folder.iterdir()) == [f"crew {n}.html" for n in (1, 2, 3)]
    last = (folder / "crew 3.html").read_text("utf-8")
    assert "work the page of crew 1" in last
    with speaking("fr"):
        grid = summary.rota(plan)
    assert "<th>dim.</th>" in grid and not re.search(r"\d\d/\d\d|1855", grid + last)
