import re
from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.views import usage_charts
from humpyard.yard.activity import Delay, Missed
from humpyard.yard.plan import Proof
from support.yards import at


def card(page, name):
    return re.search(rf'id="figure-{name}">.*?<b>(.*?)</div>', page.read_text("utf-8"))[1]


@pytest.fixture
def files(small, tmp_path):
    plan = replace(small(), proof=Proof("feasible", "cpsat", peak_bound=2, shifts_bound=1))
    hy.write_yard(plan.yard, tmp_path / "yard.xlsx")
    hy.write_plan(plan, tmp_path / "plan.xlsx")
    return tmp_path / "yard.xlsx", tmp_path / "plan.xlsx", tmp_path / "report.html"


def test_the_command_reports_bounds_and_gaps_from_the_plans_workbook(command, files):
    yard, plan, page = files
    result = command("report", yard, plan, "-o", page, "--json")
    assert result.exit_code == 0
    assert [result.json[key] for key in ("violations", "peak", "shifts")] == [[], 2, 2]
    assert card(page, "shifts") == "2</b>bound 1, gap 50.0%"
    assert card(page, "peak") == "2</b>bound 2, gap 0%: proved least"


def test_an_invalid_plan_gets_its_report_and_claims_no_proof(command, files, small):
    yard, plan, page = files
    hy.write_yard(small(tracks=(3, 1, 3)).yard, yard)
    result = command("report", yard, plan, "-o", page)
    assert result.exit_code == 1
    assert "1 violation" in result.stdout
    assert "BOWL holds up to 2 trains" in page.read_text("utf-8")
    assert "does not apply" in card(page, "peak")


def test_events_are_applied_before_the_plan_is_checked(command, files, tmp_path):
    yard, plan, page = files
    events = tmp_path / "events.csv"
    events.write_text("event,what,day,time,until\noutage,DEB,01/03/2027,07:20,08:00\n")
    result = command("report", yard, plan, "-o", page, "--events", events, "--json")
    assert result.exit_code == 1
    assert [(one["rule"], one["train"]) for one in result.json["violations"]] == [
        (5, "A2#01/03/2027#A")
    ]
    assert '"name":"machine or its site closed"' in page.read_text("utf-8")


def test_the_command_never_writes_over_its_inputs(command, files):
    yard, plan, _ = files
    before = plan.read_bytes()
    result = command("report", yard, plan, "-o", plan)
    assert (result.exit_code, plan.read_bytes()) == (2, before)
    assert "is an input" in result.stderr


def test_someone_elses_plan_has_no_bound_and_its_report_repeats(small, tmp_path):
    machines = [replace(one, shift=None) for one in small().activities if one.task.machine]
    plan = hy.Plan(small().yard, tuple(machines))
    first, second = (hy.write_report(plan, tmp_path / name) for name in ("a.html", "b.html"))
    assert card(first, "peak").startswith("2</b>no bound or gap")
    assert "This plan has no shifts" in first.read_text("utf-8")
    assert first.read_bytes() == second.read_bytes()


def test_flows_tell_missed_connections_from_those_made(small):
    plan = replace(small(), missed=(Missed(small().yard.wagons[2]),))
    found = [
        (one.arrival.number, one.departure.number, one.missed) for one in usage_charts.flows(plan)
    ]
    assert found == [("A1", "D1", False), ("A1", "D2", False), ("A2", "D2", True)]


def test_a_real_third_party_plan_is_reported_with_its_faults(command, reference, tmp_path):
    plan, page = reference / "plans/week_third_party.xlsx", tmp_path / "report.html"
    result = command("report", reference / "week.xlsx", plan, "-o", page, "--json")
    assert result.exit_code == 1
    assert f"{len(result.json['violations'])} anomalies" in page.read_text("utf-8")


def test_the_head_has_the_margins_and_what_yards_are_judged_on(command, files):
    yard, plan, page = files
    assert command("report", yard, plan, "-o", page).exit_code == 0
    # Both arrivals are humped as soon as they are inspected. D2 starts 45 minutes after A2's hump.
    assert card(page, "tight") == "2</b>under 15 minutes"
    assert card(page, "stale").startswith("0</b>")
    assert card(page, "connections") == "3</b>of 3 wagons booked"
    assert card(page, "dwell").startswith("6.7 h</b>")
    assert card(page, "busiest").startswith("29% in use</b>tracks of")
    command("report", yard, plan, "-o", page, "--buffer", 46)
    assert card(page, "tight") == "3</b>under 46 minutes"


def test_a_replanned_plan_says_what_it_is(command, files, small, tmp_path):
    yard, plan, page = files
    new = tmp_path / "new.xlsx"
    assert command("replan", yard, plan, "--now", "01/03/2027 07:00", "-o", new).exit_code == 0
    command("report", yard, new, "-o", page)
    assert "re-planned" in card(page, "peak")
    assert "no record" not in page.read_text("utf-8")
    late = Delay(small().yard.departures[0].id, to_minute(at("11:40")), to_minute(at("12:00")))
    hy.write_report(replace(small(), now=at("07:00"), delays=(late,)), page)
    assert "re-planned at 01/03/2027 07:00" in page.read_text("utf-8")
    assert card(page, "delay") == "20 min</b>trains made late: 1"
