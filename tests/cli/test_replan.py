"""The table of events, and the verbs that read it."""

import re
from dataclasses import replace

import pandas as pd
import pytest

import humpyard as hy
from humpyard.io.event_rows import KINDS
from humpyard.io.events import events_frame
from humpyard.io.writing import write_table
from humpyard.studies.generator import generate_plan
from support.small_plan import planned
from support.yards import at, roster, two_by_two

HEADER = "event,what,day,time,until,tracks\n"
YARD = two_by_two(rosters=[roster()])
A1, A2, D1, D2 = (train.id for train in YARD.trains)
EVERY_KIND = {
    "late arrival,A1,01/03/2027,07:10,,": hy.LateArrival(A1, at("07:10")),
    "Late Arrival,A2#01/03/2027#A,,02/03/2027 01:00,,": hy.LateArrival(A2, at("01:00", 1)),
    "cancelled arrival,A2,2027-03-01,,,": hy.CancelledArrival(A2),
    "moved departure,D1,01/03/2027,11h30,,": hy.MovedDeparture(D1, at("11:30")),
    "outage,deb,01/03/2027,22:00,01:00,": hy.Outage("DEB", at("22:00"), at("01:00", 1)),
    "outage,OUT,,01/03/2027 08:00,03/03/2027,": hy.Outage("OUT", at("08:00"), at("00:00", 2)),
    "tracks lost,BOWL,01/03/2027,09:00,,2": hy.TracksLost("BOWL", 2, at("09:00")),
    "agent absent,crew,01/03/2027,,,": hy.AgentAbsent("crew", A1.day),
    "agent absent,crew_2_01/03/2027,,,,": hy.AgentAbsent("crew", A1.day, 2),
}


X, Y = (
    hy.ExtraArrival("X", at("09:00")),
    hy.ExtraDeparture("Y", at("20:00"), max_length=90, destinations=("N", "S")),
)
LATER_HEADER = "event,what,day,time,until,task,arrival,departure,wagons,length,destination\n"
LATER_KINDS = {
    "extra arrival,X,01/03/2027,09:00": X,
    "late arrival,X,01/03/2027,09:30": hy.LateArrival(X.train, at("09:30")),
    "extra departure,Y,01/03/2027,20:00,,,,,,90,N;S": Y,
    f"extra wagon,x,,,,,{X.train},{Y.train},3,45.5,N": hy.ExtraWagon(
        hy.Wagon("x", X.train, Y.train, count=3, length=45.5, destination="N")
    ),
    f"rebooked wagon,w2,,,,,,{Y.train}": hy.RebookedWagon("w2", Y.train),
    f"defective wagon,w3,,,,,{A2}": hy.DefectiveWagon("w3", A2),
    "cancelled departure,D1,01/03/2027": hy.CancelledDeparture(D1),
    "outage,deb/1,01/03/2027,07:00,12:00": hy.Outage("DEB/1", at("07:00"), at("12:00")),
    "outage ended,DEB,01/03/2027,08:00": hy.OutageEnded("DEB", at("08:00")),
    "agent absent,crew_1_01/03/2027,,09:00": hy.AgentAbsent("crew", A1.day, 1, leaves=at("09:00")),
    "task done,A1,01/03/2027,06:00,06:41,Inspect": hy.TaskDone(
        A1, "inspect", at("06:00"), at("06:41")
    ),
}


def table(folder, *rows):
    path = folder / "events.csv"
    path.write_text(HEADER + "\n".join(rows), encoding="utf-8")
    return path


@pytest.fixture
def files(tmp_path):
    hy.write_yard(YARD, tmp_path / "yard.xlsx")
    hy.write_plan(hy.solve(YARD).plan, tmp_path / "plan.xlsx")
    return tmp_path / "yard.xlsx", tmp_path / "plan.xlsx"


def test_every_kind_of_event_is_read(tmp_path):
    assert hy.read_events(table(tmp_path, *EVERY_KIND), YARD) == tuple(EVERY_KIND.values())


@pytest.mark.parametrize("name", ["events.csv", "events.xlsx"])
def test_events_survive_being_written(tmp_path, name):
    events = tuple(EVERY_KIND.values())
    write_table(events_frame(events), tmp_path / name)
    assert hy.read_events(tmp_path / name, YARD) == events


def test_the_later_kinds_are_read_replanned_recorded_and_built_on(command, files, tmp_path):
    (events := tmp_path / "events.csv").write_text(LATER_HEADER + "\n".join(LATER_KINDS))
    assert hy.read_events(events, YARD) == tuple(LATER_KINDS.values())
    first, second, chart = (tmp_path / name for name in ("1.xlsx", "2.xlsx", "1.svg"))
    options = "--now", "01/03/2027 06:45", "--events", events
    done = command("replan", *files, *options, "-o", first, "--chart", chart)
    assert "wagon w1 for D1#01/03/2027#D: left behind" in done.stdout
    assert hy.read_events(first, YARD) == tuple(LATER_KINDS.values())
    assert (
        command("report", files[0], first, "--events", first, "-o", tmp_path / "1.html").exit_code
        == 0
    )

    # A new table may name a train that only the plan's own events know of.
    table(tmp_path, "cancelled arrival,X,01/03/2027,,,")
    options = "--now", "01/03/2027 06:42", "--events", events
    again = command("replan", files[0], first, *options, "-o", second)
    assert "warning: the plan was made at 01/03/2027 06:45" in again.stderr
    assert command("check", files[0], second, "--events", second).exit_code == 0


@pytest.mark.parametrize("row", [0, 9, 10])
def test_a_yard_refuses_what_only_a_replan_can_use(row):
    event = list(LATER_KINDS.values())[row]
    with pytest.raises(hy.InputError, match=r"Events, A2: .* is only for replan"):
        hy.yard_from_frames(hy.yard_to_frames(YARD) | {"Events": events_frame([event])})


def test_the_help_lists_every_kind_with_its_columns(command):
    text = command("replan", "--help").stdout.partition("other columns")[2]
    entries = re.split(r"\n (?=\S)", text)
    for word, kind in KINDS.items():
        entry = next(entry for entry in entries if entry.startswith(f"{word}  "))
        assert set(re.findall(r"\w+", entry)) >= set(kind.columns), word


def test_events_change_the_yard():
    after = hy.apply_events(YARD, EVERY_KIND.values())
    assert [(one.id, one.time) for one in after.trains[:2]] == [
        (A1, at("07:10")),
        (D1, at("11:30")),
    ]
    assert [wagon.id for wagon in after.wagons] == ["w1", "w2"]
    assert after.agents_on(after.rosters[0], A1.day) == 2
    assert [name for name, _ in after.disruptions.machine_outages] == ["DEB"]
    assert [name for name, _ in after.disruptions.site_outages] == ["OUT"]
    assert [lost for *_, lost in after.lost_tracks("BOWL")] == [2]


def test_every_fault_is_listed_at_its_cell(tmp_path):
    faulty = {
        "late arival,A1,01/03/2027,07:00,,": ("A", "did you mean 'late arrival'"),
        "late arrival,A7,01/03/2027,07:00,,": ("B", "not among the arrivals"),
        "late arrival,A1,02/03/2027,07:00,,": ("C", "it runs on 01/03/2027"),
        "late arrival,A1,,07:00,,": ("C", "date in the timetable"),
        "late arrival,A1,01/03/2027,00:30,,": ("D", "write the new date"),
        "late arrival,A1,01/03/2027,03/01/2027 07:00,,": ("D", "weeks away"),
        "cancelled arrival,A1,01/03/2027,07:00,,": ("D", "no use for this"),
        "outage,BOLW,01/03/2027,07:00,08:00,": ("B", "did you mean 'BOWL'"),
        "outage,DEB,01/03/2027,07:00,,": ("E", "needs a time"),
        "outage,DEB,01/03/2027,07:00,01/03/2027 06:00,": ("E", "end after it starts"),
        "tracks lost,IN,01/03/2027,07:00,,4": ("F", "the 3 tracks"),
        "agent absent,cooks,01/03/2027,,,": ("B", "no such roster"),
    }
    with pytest.raises(hy.InputError) as caught:
        hy.read_events(table(tmp_path, *faulty), YARD)
    found = {fault.cell: fault.message for fault in caught.value.problems}
    assert len(found) == len(faulty)
    for row, (column, words) in enumerate(faulty.values(), 2):
        assert words in found[f"{column}{row}"]


def test_replan_twice_then_check(command, files, tmp_path):
    yard, plan = files
    first, second, chart = (tmp_path / name for name in ("1.xlsx", "2.xlsx", "changes.png"))
    rows = ["late arrival,A1,01/03/2027,08:00,,", "moved departure,D1,01/03/2027,11:00,,"]
    events = ("--events", table(tmp_path, *rows))
    done = command(
        "replan",
        yard,
        plan,
        "--now",
        "01/03/2027 06:00",
        *events,
        "-o",
        first,
        "--chart",
        chart,
        "--json",
    )
    assert (done.exit_code, done.json["status"]) == (0, "optimal")
    assert len(pd.read_excel(first, "Changes", engine="calamine")) == len(done.json["changes"]) > 2
    assert chart.read_bytes().startswith(b"\x89PNG")
    assert command("check", yard, first, *events).exit_code == 0
    assert command("check", yard, plan, *events).exit_code == 1

    # By now D1 has left, which the row that moved it must not be blamed for.
    table(tmp_path, *rows, "outage,OUT,01/03/2027,13:15,14:00,")
    again = command("replan", yard, first, "--now", "01/03/2027 11:05", *events, "-o", second)
    assert again.exit_code == 0
    assert len(pd.read_excel(second, "Events", engine="calamine")) == 3
    assert command("check", yard, second, "--events", second).exit_code == 0


def test_a_replanned_crew_plan_reads_back_the_same(tmp_path):
    plan = generate_plan(1, 3, 0)
    shift = next(iter(plan.by_shift))
    result = hy.replan(
        plan, at("00:00", -1), [hy.AgentAbsent(shift.roster, shift.day, shift.number)]
    )
    hy.write_plan(result.plan, tmp_path / "new.xlsx", extra_sheets={"Changes": result.changes})
    assert shift not in result.plan.by_shift
    assert hy.read_plan(tmp_path / "new.xlsx", result.plan.yard) == result.plan


@pytest.mark.parametrize(
    ("now", "row", "code", "words"),
    [
        ("01/03/2027 06:00", "late arrival,A7,01/03/2027,08:00,,", 2, "events.csv, B2: train A7"),
        (
            "01/03/2027 12:30",
            "moved departure,D1,01/03/2027,07:00,,",
            2,
            "events.csv, D2: the train",
        ),
        ("tomorrow", "", 2, "now: expected a date and time"),
        ("01/03/2027 06:00", "outage,DEG,01/03/2027,06:00,15:00,", 1, "D1#01/03/2027#D has"),
    ],
)
def test_a_failed_replan_says_why_and_writes_nothing(
    command, files, tmp_path, now, row, code, words
):
    new = tmp_path / "new.xlsx"
    done = command("replan", *files, "--now", now, "--events", table(tmp_path, row), "-o", new)
    assert (done.exit_code, new.exists()) == (code, False)
    assert words in done.output


def test_delays_are_named_then_written_and_checked(command, files, tmp_path):
    new, events = tmp_path / "new.xlsx", table(tmp_path, "outage,DEG,01/03/2027,06:00,12:00,")
    options = "--now", "01/03/2027 06:00", "--events", events, "-o", new
    refused = command("replan", *files, *options)
    assert (refused.exit_code, new.exists()) == (1, False)
    assert "D1#01/03/2027#D leaves at 01/03/2027 12:35, 35 min late" in refused.stdout
    allowed = command("replan", *files, *options, "--allow-delays", "--max-peak", 2, "--json").json
    assert (allowed["delay"], allowed["delays"][0]["time"]) == (35, "2027-03-01T12:35:00")
    for listed in (events, new):
        verdict = command("check", files[0], new, "--events", listed, "--json").json
        assert (verdict["valid"], verdict["delay"]) == (True, 35)
    again = command(
        "replan", files[0], new, "--now", "01/03/2027 12:10", "--order", "moved", "--json"
    )
    assert (again.json["moved"], again.json["proved"][0]) == (0, "moved")


@pytest.mark.parametrize(
    "row",
    [
        "task done,A1,01/03/2027,06:05,06:40,inspect",
        "outage,DEB/2,01/03/2027,07:00,09:00,",
        "agent absent,crew_1_01/03/2027,,06:45,,",
        "outage,DEG,01/03/2027,06:45,12:00,",
    ],
)
def test_every_verb_takes_what_replan_writes(command, tmp_path, row):
    plan = planned(crew=roster())
    machines = [replace(machine, units=2) for machine in plan.yard.machines]
    plan = replace(plan, yard=replace(plan.yard, machines=machines))
    yard, old, new = (tmp_path / f"{name}.xlsx" for name in ("yard", "old", "new"))
    hy.write_yard(plan.yard, yard)
    hy.write_plan(plan, old)
    (events := tmp_path / "events.csv").write_text(f"event,what,day,time,until,task\n{row}")
    now = "--now", "01/03/2027 06:45"
    command("replan", yard, old, *now, "--events", events, "--allow-delays", "-o", new)
    for verb, *options in (
        ("check",),
        ("robustness", "-o", tmp_path / "slack.xlsx"),
        ("report", "-o", tmp_path / "report.html"),
        ("papers", "-o", tmp_path / "papers.html"),
        ("papers", "-o", tmp_path / "shifts.ics"),
        ("replan", *now),
    ):
        done = command(verb, yard, new, "--events", new, *options)
        assert (done.exit_code, "warning" in done.output) == (0, False), done.output


def test_a_sweep_of_a_replan_delays_only_the_trains_that_are_to_come(command, files, tmp_path):
    new, scenarios = tmp_path / "new.xlsx", tmp_path / "scenarios.csv"
    rows = "task done,A1,01/03/2027,06:05,06:40,inspect", "outage,DEG,01/03/2027,06:45,12:00,"
    (events := tmp_path / "events.csv").write_text(
        "\n".join(["event,what,day,time,until,task", *rows])
    )
    now = "--now", "01/03/2027 06:45"
    command("replan", *files, *now, "--events", events, "--allow-delays", "-o", new)
    scenarios.write_text("scenario,change,value\none,late arrivals,1\nboth,late arrivals,2")
    options = "--plan", new, "--events", new, "--processes", 1, "--json"
    one, both = command("sweep", files[0], scenarios, *options).json["rows"]
    assert (one["error"], both["status"]) == (None, "error")
    assert "the yard's 1 arrivals from 01/03/2027 06:45 on" in both["error"]


def test_the_old_plan_is_not_overwritten(command, files):
    done = command("replan", *files, "--now", "01/03/2027 06:00", "-o", files[1])
    assert (done.exit_code, "it is an input" in done.output) == (2, True)


def test_robustness_prints_and_writes_its_tables(command, files, tmp_path):
    done = command("robustness", *files, "-o", tmp_path / "slack.xlsx", "--json")
    sheets = pd.read_excel(tmp_path / "slack.xlsx", None, engine="calamine")
    assert {name: len(rows) for name, rows in sheets.items()} == {
        "Connections": 3,
        "Arrivals": 2,
        "Dwell": 3,
        "Margins": 6,
    }
    assert [row["dwell"] for row in done.json["dwell"]] == [450, 390, 360]


def test_the_sample_events_fit_the_sample_week():
    yard = hy.read_yard(hy.sample("week"))
    events = hy.read_events(hy.sample("events.csv"), yard)
    result = hy.replan(hy.solve(yard).plan, "02/03/2027 10:00", events)
    assert len({type(event) for event in events}) == 6
    assert result.moved > 0
