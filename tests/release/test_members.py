"""The members, columns and JSON keys that the manual of release 0.1.0 promised."""

import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import humpyard as hy
from humpyard import line
from release.surface import arguments

FILES = Path(__file__).parent / "0.1.0"
SOLVED = "status milestone engine peak peak_bound shifts shifts_bound gap missed seconds"
EXPLAINED = "status milestone peak conflicts repairs notes"
REPLANNED = (
    "status missed left_behind added_shifts moved minutes_moved proved peak shifts reasons seconds"
)
CHECKED = "valid violations milestone peak shifts missed"
LINE = "status objective bound gap seconds"
CONFLICT = "kind message start end trains sites machines rosters closures irreducible"
CHANGES = "change train what before after minutes from to"
TRADEOFF = "max_peak status shifts shifts_bound peak"
SWEEP = (
    "scenario status peak peak_bound shifts shifts_bound missed left_behind added_shifts moved "
    "minutes_moved error tracks:Reception"
)
SERVICE = {"slow": 2, "fast": 1, "slots": 30, "window": 12, "journey": 12, "dwell": 2}


def has_members(value, names):
    assert [name for name in names.split() if not hasattr(value, name)] == []


def has_keys(mapping, names):
    assert set(names.split()) - set(mapping) == set()


def has_columns(table, names):
    assert [name for name in table.columns if name in names.split()] == names.split()


@pytest.fixture(scope="module")
def tiny():
    return hy.read_yard(hy.sample("tiny"))


@pytest.fixture(scope="module")
def small():
    return hy.read_yard(FILES / "yard.xlsx")


def test_yards_results_and_plans(tiny, small):
    has_members(tiny, "arrivals departures reception formation departure warnings")
    has_members(tiny.arrivals[0].id, "number day direction label")
    result = hy.solve(tiny)
    has_members(result, "status plan peak peak_bound shifts shifts_bound bound gap seconds")
    assert result.explanation is None
    has_keys(result.to_dict(), SOLVED)
    has_columns(result.history, "seconds objective best bound")
    has_members(result.plan, "yard milestone grid peak peaks shifts missed")
    has_columns(result.plan.tasks, "train task machine site start end minutes shift roster")
    has_members(hy.read_plan(FILES / "missed.xlsx", small).missed[0], "wagon onward")


def test_verdicts_and_errors(small):
    verdict = hy.check(hy.read_plan(FILES / "milestone_1.xlsx", small), grid=59)
    has_members(verdict, CHECKED + " table")
    has_members(verdict.violations[0], "rule message train time")
    with pytest.raises(hy.InputError) as caught:
        replace(small, machines=())
    has_members(caught.value.problems[0], "message sheet cell value")


def test_explanations(tiny):
    why = hy.explain(tiny, max_peak=1)
    has_members(why, EXPLAINED)
    has_members(why.conflicts[0], CONFLICT + " yard")
    has_members(why.repairs[0], "kind yard plan max_peak changes smallest")
    has_members(why.repairs[0].changes[0], "kind name before after")
    figures = why.to_dict()
    has_keys(figures, EXPLAINED)
    has_keys(figures["conflicts"][0], CONFLICT)
    has_keys(figures["repairs"][0], "kind changes smallest")
    has_keys(figures["repairs"][0]["changes"][0], "kind name before after")


def test_replans_and_tables(small, tiny, warm_workers):
    plan = hy.read_plan(FILES / "milestone_3.xlsx", small)
    result = hy.replan(plan, "02/03/2027 00:00")
    has_members(result, "status plan before now missed left_behind added_shifts moved")
    has_members(result, "minutes_moved proved reasons seconds")
    has_keys(result.to_dict(), REPLANNED)
    has_columns(result.changes, CHANGES)
    found = hy.robustness(plan)
    has_keys(found.connections, "slack humped needed")
    has_keys(found.arrivals, "slack")
    has_keys(found.dwell, "dwell in_reception in_formation in_departure")
    staffing = "day roster agents shifts work_minutes shift_minutes utilisation"
    has_columns(hy.staffing(plan), staffing)
    has_columns(hy.tradeoff(tiny, caps=[3], effort=0.1), TRADEOFF)
    has_columns(hy.sweep(tiny, [hy.Scenario("a", tracks={"Reception": 3})], processes=1), SWEEP)


def test_the_milp(tiny):
    named = "positional_or_keyword {}".format
    limits = ["time_limit=None", "seed=0", "workers=None", "progress=False"]
    with hy.build_milp(tiny, 3) as milp:
        has_members(milp, "model peak shifts")
        assert arguments(milp.start)[:2] == [named("train"), named("task")]
        assert arguments(milp.time)[:1] == [named("moment")]
        assert arguments(milp.write)[:1] == [named("path")]
        assert arguments(milp.plan_from)[:1] == [named("values")]
        assert set(arguments(milp.solve)) >= {f"keyword_only {limit}" for limit in limits}


def test_the_line():
    rescheduling = line.reschedule(line.read_steps(hy.sample("line/approach.csv")))
    resolution = line.resolve(line.read_graph(hy.sample("line/crossing.json")))
    timetable = line.timetable(line.read_map(hy.sample("line/loop.txt")), **SERVICE)
    for result in (rescheduling, resolution, timetable):
        has_members(result, LINE + " found")
        assert list(result.check()) == []
    has_members(rescheduling, "baseline")
    has_members(resolution, "critical_path")
    steps = "train zone arrival departure arrival_delay departure_delay option itinerary"
    has_columns(rescheduling.table, steps)
    has_columns(resolution.table, "train segment start end wait critical")
    has_columns(resolution.conflicts, "segment first second")
    has_columns(timetable.table, "train kind place first_slot last_slot")


# A command, the keys that it prints, and the keys of the rows under some of those.
PRINTED = [
    ("solve {tiny}", SOLVED + " output gantt explanation", {}),
    ("demo -o .", SOLVED + " yard output gantt report", {}),
    ("template new.xlsx", "output", {}),
    ("validate {tiny}", "status problems warnings arrivals departures wagons rosters", {}),
    ("validate none.xlsx", "status error problems", {"problems": "message sheet cell value"}),
    ("generate --days 1 -o new.xlsx", "output arrivals departures wagons", {}),
    ("check {yard} {plan} --grid 59", CHECKED, {"violations": "rule message train time"}),
    ("report {yard} {plan} -o new.html", CHECKED + " output", {}),
    ("explain {tiny}", EXPLAINED, {"conflicts": CONFLICT}),
    ("tradeoff {tiny} --max-peak 3 --effort 0.1", "rows output chart", {"rows": TRADEOFF}),
    ("export {tiny} -o new.mps", "output variables constraints", {}),
    (
        "replan {yard} {plan} --now '01/03/2027 00:00' --events {events}",
        REPLANNED + " output chart changes",
        {"changes": CHANGES},
    ),
    ("robustness {yard} {plan}", "connections arrivals dwell output", {"arrivals": "slack"}),
    ("sweep {tiny} scenarios.csv --processes 1", "rows failed output chart", {"rows": SWEEP}),
    ("line reschedule {steps}", LINE + " baseline", {}),
    (
        "line resolve {graph}",
        LINE + " conflicts critical_path",
        {"conflicts": "segment first second"},
    ),
    (
        "line timetable {map} " + " ".join(f"--{key} {value}" for key, value in SERVICE.items()),
        LINE + " slow fast",
        {},
    ),
]


@pytest.mark.parametrize(("typed", "keys", "rows"), PRINTED, ids=[row[0][:20] for row in PRINTED])
def test_json_keys(typed, keys, rows, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scenarios.csv").write_text("scenario,change,what,value\na,tracks,Reception,3\n")
    # The demo plans the workbook that it finds, and a small one keeps this quick.
    Path("demo_week.xlsx").write_bytes(hy.sample("tiny").read_bytes())
    files = {
        "tiny": hy.sample("tiny"),
        "yard": FILES / "yard.xlsx",
        "plan": FILES / "milestone_1.xlsx",
        "events": FILES / "events.csv",
        "steps": hy.sample("line/approach.csv"),
        "graph": hy.sample("line/crossing.json"),
        "map": hy.sample("line/loop.txt"),
    }
    printed = command(*(word.format(**files) for word in shlex.split(typed)), "--json").json
    has_keys(printed, keys)
    for key, names in rows.items():
        has_keys(printed[key][0], names)
