"""A plan that leaves work with nobody goes through every verb, and shows its gaps."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import humpyard as hy
from humpyard.cli.app import app
from humpyard.clock import to_minute
from support.small_plan import MONDAY, planned, train
from support.varied_yard import changed
from support.workbooks import load_workbook
from support.yards import at, roster, two_by_two

ALL_BUT_COUPLING = ("inspect", "hump", "close up", "pull", "brake test")


@pytest.fixture(scope="module")
def result():
    """Nobody can couple, and the one agent cannot be both of those who hump."""
    yard = two_by_two(rosters=[roster(agents=1, tasks=ALL_BUT_COUPLING)])
    return hy.solve(changed(yard, "tasks", "hump", agents=2), 3, allow_unstaffed=True)


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_the_figures(result):
    figures = result.to_dict()
    assert (figures["unstaffed_minutes"], figures["unstaffed_bound"]) == (150, 150)
    assert (result.status, result.shifts) == ("optimal", 1)
    assert "150 minutes of work with nobody (proved)" in str(result)


def test_only_the_flag_lets_it_pass(result):
    assert len(hy.check(result.plan).violations) == 4
    assert hy.check(result.plan, allow_unstaffed=True).valid


@pytest.mark.parametrize(
    ("lang", "sheet"), [("fr", "Taches sans agent"), ("en", "Unstaffed tasks")]
)
def test_its_sheet_is_read_back(result, tmp_path, lang, sheet):
    hy.write_plan(result.plan, tmp_path / "plan.xlsx", lang=lang)
    header, *rows = load_workbook(tmp_path / "plan.xlsx")[sheet].values
    assert header[-1] in ("Agents manquants", "Agents lacking")
    assert sorted((row[0], row[-1]) for row in rows) == [("couple", 1)] * 2 + [("hump", 1)] * 2
    read = hy.read_plan(tmp_path / "plan.xlsx", result.plan.yard)
    assert read == result.plan
    assert read.proof == result.plan.proof


@pytest.mark.parametrize("edit", ["count", "row"])
def test_a_sheet_that_hides_a_gap_is_a_violation(result, tmp_path, edit):
    hy.write_plan(result.plan, tmp_path / "plan.xlsx")
    book = load_workbook(tmp_path / "plan.xlsx")
    if edit == "row":
        book["Taches sans agent"].delete_rows(2)
    else:
        book["Taches sans agent"]["H2"] = 2
    book.save(tmp_path / "plan.xlsx")
    read = hy.read_plan(tmp_path / "plan.xlsx", result.plan.yard)
    assert [v.rule for v in hy.check(read, allow_unstaffed=True).violations] == [0]


def test_the_command(result, tmp_path):
    yard, plan = tmp_path / "yard.xlsx", tmp_path / "plan.xlsx"
    hy.write_yard(result.plan.yard, yard)
    refused = run("solve", yard, "--milestone", 3)
    assert refused.exit_code == 1 and "--allow-unstaffed" in refused.stdout
    solved = run("solve", yard, "--milestone", 3, "--allow-unstaffed", "-o", plan, "--json")
    assert json.loads(solved.stdout)["unstaffed_minutes"] == 150
    assert run("check", yard, plan).exit_code == 1
    assert run("check", yard, plan, "--allow-unstaffed").exit_code == 0
    for verb in ("report", "papers"):
        assert run(verb, yard, plan, "-o", tmp_path / f"{verb}.html").exit_code == 0
    assert run("robustness", yard, plan).exit_code == 0
    assert run("replan", yard, plan, "--now", "01/03/2027 07:00").exit_code == 0
    assert run("solve", yard, "--allow-unstaffed").exit_code == 2


def test_the_chart_and_the_papers_show_the_gaps(result, tmp_path):
    ax = hy.plot_gantt(result, "shift", language="en")
    assert any(label.get_text().startswith("NOBODY") for label in ax.get_yticklabels())
    assert "short of agents" in [text.get_text() for text in ax.get_legend().get_texts()]
    pages = hy.write_papers(result, tmp_path / "papers.html", language="en").read_text()
    assert "150 minutes of work have nobody" in pages
    assert "1 agent lacking" in pages and "Not a valid plan" not in pages


def test_an_agent_falls_ill_and_nobody_can_come():
    plan = planned(crew=roster(agents=1))
    ill = [hy.AgentAbsent("crew", MONDAY, 1, leaves=at("09:00"))]
    assert hy.replan(plan, at("09:00"), ill).plan is None
    result = hy.replan(plan, at("09:00"), ill, allow_unstaffed=True)
    left = [done for done in plan.activities if done.end > to_minute(at("09:00"))]
    assert (result.status, result.missed, result.moved) == ("optimal", 0, 0)
    assert result.unstaffed_minutes == sum(done.duration for done in left) > 0
    assert "brake test of D2#01/03/2027#D lacks 1 agent" in str(result)
    assert "task unstaffed" in set(result.changes.change)


def test_an_agent_is_called_in_before_work_is_left():
    ill = [hy.AgentAbsent("crew", MONDAY, 1, leaves=at("09:00"))]
    result = hy.replan(planned(crew=roster()), at("09:00"), ill, allow_unstaffed=True)
    assert (result.unstaffed_minutes, result.added_shifts) == (0, 1)


def test_old_gaps_are_no_reason_to_move_anything(result):
    roomy = replace(result.plan.yard, rosters=[roster(agents=4)])
    late = [hy.LateArrival(train("A2"), at("07:01"))]
    again = hy.replan(replace(result.plan, yard=roomy), at("06:00"), late)
    assert (again.status, again.added_shifts, again.unstaffed_minutes) == ("optimal", 0, 150)
