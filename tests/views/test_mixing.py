"""Pull-backs, the mixing track and blocks, in charts, papers, the report and tables."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import time

import pytest
from icalendar import Calendar
from openpyxl import load_workbook

import humpyard as hy
from humpyard.clock import DAY, STANDARD_WEEK, show, to_minute
from humpyard.io.deliverable.gantt_sheet import GanttSheet
from humpyard.io.writing import write_book
from humpyard.presentation.lanes import gantt
from humpyard.views.papers.wagon_lists import cut_lists, departure_lists
from humpyard.views.report.figures import journeys
from humpyard.views.usage_charts import bands
from humpyard.yard.figures import count_figures, machine_closures
from humpyard.yard.plan import Proof
from support.drawn import boxes, rows, spans, words
from support.mixing import one_track_yard
from support.ridden_plans import dated_plan, standard_plan
from support.varied_yard import changed
from support.yards import at, closure
from views.test_language import ENGLISH

MONDAY = to_minute(at("00:00")), to_minute(at("00:00")) + DAY
PULL_BACK = "pull-back (Rn: in the day's nth window)"


def mixing_lane(plan, by="track", span=MONDAY):
    (lane,) = [one for one in gantt(plan, by, *span).lanes if one.label.startswith("Mixing track")]
    return lane


def without_lengths(plan):
    wagons = [replace(wagon, length=0) for wagon in plan.yard.wagons]
    return replace(plan, yard=replace(plan.yard, wagons=wagons))


def cells(page, *names):
    columns = [page.headings.index(name) for name in names]
    return [tuple(row[column] for column in columns) for row in page.rows]


def test_the_plans_are_valid():
    assert hy.check(dated_plan()).valid and hy.check(standard_plan()).valid


def test_pull_backs_are_on_the_hump_and_in_shifts():
    plan = dated_plan()
    machines = hy.plot_gantt(plan)
    assert rows(machines) == ["DEB", "Mixing track (200 m)", "FOR", "DEG"]
    assert spans(machines, PULL_BACK) == [
        (at("10:00"), at("10:30"), 0),
        (at("14:00"), at("14:30"), 0),
    ]
    assert {"R1", "R2", "102 m"} <= set(words(machines))
    assert len(boxes(machines, "how full it is")) == 3
    shifts = gantt(plan, "shift", *MONDAY).lanes
    details = [bar.detail for lane in shifts for bar in lane.bars if bar.kind == PULL_BACK]
    assert details[0].endswith("6 wagons, 102 m; back to the mixing track: 2")


def test_a_pull_back_is_no_run_of_a_train_with_its_number():
    plan = standard_plan()
    bars = gantt(plan, "machine", *STANDARD_WEEK).lanes[0].bars
    assert [bar.text for bar in bars if bar.kind == PULL_BACK] == ["R1", "R1"]
    assert [bar.text for bar in bars if bar.kind == "DEB"] == ["1#Sat", "1#Sun"]


@pytest.mark.parametrize("by", ["machine", "track"])
def test_the_load_is_drawn_against_the_length(by):
    bars = mixing_lane(dated_plan(), by).bars
    assert [(show(bar.start)[-5:], bar.name, bar.share) for bar in bars] == [
        ("06:30", "68 m", 0.34),
        ("07:30", "102 m", 0.51),
        ("10:30", "34 m", 0.17),
    ]
    assert bars[-1].end == to_minute(at("14:30"))


def test_without_lengths_the_load_is_in_wagons():
    plan = without_lengths(dated_plan())
    lane = mixing_lane(plan)
    assert lane.label == "Mixing track"
    assert [(bar.name, bar.share) for bar in lane.bars[1:]] == [
        ("6 wagons", 1),
        ("2 wagons", 1 / 3),
    ]
    assert "Mixing track: peak 6 wagons" in words(hy.plot_occupancy(plan))


def test_an_overfull_mixing_track_is_marked():
    plan = dated_plan()
    plan = replace(plan, yard=changed(plan.yard, "sites", "BOWL", mixing_length=68))
    kinds = [bar.kind for bar in mixing_lane(plan).bars]
    assert kinds == ["on the mixing track", "mixing track overfull", "on the mixing track"]
    assert {"Mixing track: peak 102 m on 68 m", "over capacity"} <= set(
        words(hy.plot_occupancy(plan))
    )


def test_a_load_that_crosses_sunday_midnight_is_at_both_ends():
    plan = standard_plan()
    first, *_, last = mixing_lane(plan, span=STANDARD_WEEK).bars
    assert (first.start, last.end) == STANDARD_WEEK and first.name == last.name == "51 m"
    band = bands(plan, STANDARD_WEEK[1] - DAY, STANDARD_WEEK[1] + DAY)[2]
    assert (band.used[0], band.used[-1]) == (51, 0)


def test_the_hump_is_closed_only_when_neither_of_its_sites_is_open():
    yard = changed(dated_plan().yard, "sites", "IN", closures=(closure(1, "09:00", "12:00"),))
    assert machine_closures(yard, yard.machine("DEB"), *MONDAY) == []
    yard = changed(yard, "sites", "BOWL", closures=(closure(1, "11:00", "13:00"),))
    both = to_minute(at("11:00")), to_minute(at("12:00"))
    assert machine_closures(yard, yard.machine("DEB"), *MONDAY) == [both]


def test_the_sheet_shows_pull_backs_and_the_load(tmp_path):
    write_book([GanttSheet(dated_plan(), "fr")], tmp_path / "gantt.xlsx")
    lines = load_workbook(tmp_path / "gantt.xlsx", read_only=True).active.values
    texts = [[cell for cell in line if cell][1:] for line in lines]
    assert ["DEB", "A1", "A2", "R1", "R2"] in texts
    assert ["Voie d'attente (200 m)", "68 m", "102 m", "34 m"] in texts


def test_cut_lists_follow_each_row_to_its_track():
    a1, a2, first, second = cut_lists(dated_plan())
    columns = "Wagon", "To track", "Comes back by", "For train"
    assert cells(a1, *columns) == [
        ("w1", "BOWL_1", "", "D1"),
        ("w2", "MIXING TRACK", "R1, Mon 01/03 10:00", "D2"),
    ]
    assert cells(a2, *columns) == [("w3", "MIXING TRACK", "R2, Mon 01/03 14:00", "D2")]
    assert first.title == "Cut list, pull-back 1#01/03/2027#R"
    assert cells(first, *columns) == [
        ("w2", "BOWL_1", "", "D2"),
        ("w3", "MIXING TRACK", "R2, Mon 01/03 14:00", "D2"),
    ]
    assert cells(second, "Wagon", "To track") == [("w3", "BOWL_1")]


def test_rows_of_one_name_are_told_apart_on_a_pull_back():
    plan = dated_plan()
    w1, w2, w3 = plan.yard.wagons
    yard = replace(plan.yard, wagons=[w1, w2, replace(w3, id="w2")])
    mixed = tuple(row._replace(wagon="w2") for row in plan.mixed)
    *_, page, _ = cut_lists(replace(plan, yard=yard, mixed=mixed))
    assert cells(page, "Wagon") == [("w2 (A1#01/03/2027#A)",), ("w2 (A2#01/03/2027#A)",)]


def test_a_pull_back_takes_the_rows_of_the_week_before():
    monday, saturday, _, sunday = cut_lists(standard_plan())
    assert cells(saturday, "Wagon", "Comes back by")[1] == ("w2", "R1, Mon 10:00")
    assert cells(sunday, "Wagon", "To track") == [("w2", "MIXING TRACK")]
    assert cells(monday, "Wagon", "To track", "") == [("w2", "BOWL_1", "leaves Mon 20:00")]


def test_a_departure_lists_its_wagons_as_they_are_delivered():
    _, page = departure_lists(dated_plan())
    assert cells(page, "Wagon", "Block", "Humped", "Pull-back") == [
        ("w2", "1", "Mon 01/03 10:00", "R1"),
        ("w3", "2", "Mon 01/03 14:00", "R2"),
    ]
    assert "Blocks, in order: 1. near, 2. far" in page.notes
    # The row that came first is delivered last.
    plan = dated_plan()
    w2, w3 = plan.mixed
    swapped = w2._replace(pull_back=w3.pull_back), w3._replace(pull_back=w2.pull_back)
    _, page = departure_lists(replace(plan, mixed=swapped))
    assert cells(page, "Wagon") == [("w3",), ("w2",)]


@pytest.mark.parametrize("name", ["R2", "2#01/03/2027#R"])
def test_a_pull_back_is_picked_by_name(name, tmp_path):
    page = hy.write_papers(dated_plan(), tmp_path / "papers.html", only=name).read_text("utf-8")
    assert re.findall("<h3>(.*?) <", page) == ["Cut list, pull-back 2#01/03/2027#R"]


def test_an_agent_is_told_of_a_pull_back(tmp_path):
    calendar = Calendar.from_ical(hy.write_papers(dated_plan(), tmp_path / "a.ics").read_bytes())
    steps = "\n".join(str(event["description"]) for event in calendar.events).splitlines()
    line = "10:00-10:30 pull back (DEB), pull-back R1 (window 01/03 10:00-12:00), BOWL, track BOWL"
    assert f"{line} mixing" in steps


@pytest.mark.parametrize("write", [hy.write_papers, hy.write_report])
@pytest.mark.parametrize("make", [dated_plan, standard_plan])
def test_french_pages_are_all_in_french(make, write, tmp_path):
    text = write(make(), tmp_path / "page.html", language="fr").read_text("utf-8")
    shown = re.sub(r"<(script|style).*?</\1>|<.*?>", " ", text, flags=re.DOTALL)
    assert "reprise" in shown.lower() and "1855" not in shown
    assert ENGLISH.findall(shown) == []


def test_the_report_gives_the_rehumping_and_its_bound(tmp_path):
    plan = replace(dated_plan(), proof=Proof("feasible", "cpsat", rehumped_bound=6))
    page = hy.write_report(plan, tmp_path / "report.html").read_text("utf-8")
    assert "Wagons re-humped<b>8</b>bound 6, gap 25.0%" in page
    assert "Pull-backs<b>2</b>Mixing track: peak 102 m on 200 m" in page
    assert "<td>6 wagons, 102 m</td><td>D2#01/03/2027#D</td><td>2 wagons, 34 m</td>" in page


def test_the_report_follows_a_pull_back_to_its_trains():
    plan = dated_plan()
    *_, d2, first, _ = journeys(plan, dict.fromkeys(plan.by_shift, 0))
    assert first["name"] == "1#01/03/2027#R"
    assert [(link["train"], link["wagons"]) for link in first["links"]] == [(3, "4")]
    assert "By the mixing track and pull-back 2#01/03/2027#R: 2 wagons, 34 m" in d2["notes"]
    assert d2["related"] == [4, 5]


def test_a_pull_back_that_has_no_window_is_still_shown(tmp_path):
    plan = dated_plan()
    (windows,) = plan.yard.pull_back_windows
    fewer = replace(windows, windows=(hy.Cycle(time(10), time(12)),))
    plan = replace(plan, yard=replace(plan.yard, pull_back_windows=[fewer]))
    for write in (hy.write_papers, hy.write_report):
        page = write(plan, tmp_path / "page.html").read_text("utf-8")
        assert "2#01/03/2027#R" in page and "violation" in page


def test_the_figures_count_pull_backs_and_name_no_bottleneck():
    proof = Proof("optimal", "cpsat", peak_bound=1)
    figures = count_figures(replace(dated_plan(), milestone=2, proof=proof))
    assert "Pull-backs: 2; most wagons on the mixing track: 6 (102 m)" in str(figures)
    assert (figures.to_dict()["mixing_metres"], figures.binding) == (102, None)


def test_slack_counts_from_the_pull_back_that_delivers():
    found = hy.robustness(dated_plan())
    connections, dwell = found.connections.set_index("wagon"), found.dwell.set_index("wagon")
    assert connections.loc["w3", ["slack", "pull_back"]].tolist() == [150, "2#01/03/2027#R"]
    assert dwell["in_mixing"].to_dict() == {"w1": 0, "w2": 225, "w3": 405}
    weekly = hy.robustness(standard_plan()).connections.set_index("wagon")
    assert weekly.loc["w2", ["humped", "slack"]].tolist() == ["Mon 10:30", 390]


def with_one_later_pull_back(plan):
    """The first is dropped, and the second delivers all, a quarter of an hour later."""
    first, second = plan.pull_backs
    work = [
        replace(one, start=one.start + 15) if one.train == second else one
        for one in plan.activities
        if one.train != first
    ]
    mixed = tuple(row._replace(pull_back=second) for row in plan.mixed)
    return replace(plan, activities=tuple(work), mixed=mixed)


def test_a_comparison_counts_pull_backs_and_rehumping():
    old, new = dated_plan(), with_one_later_pull_back(dated_plan())
    found = hy.compare(old, new).to_dict()
    assert (found["old"]["rehumped"], found["new"]["rehumped"]) == (8, 6)
    assert [found[f"{kind}_pull_backs"] for kind in ("added", "dropped", "moved")] == [0, 1, 1]
    assert "added pull-backs 1" in hy.compare(new, old).headline
    assert hy.compare(old, old).changes.empty


def test_the_chart_of_changes_has_rows_for_pull_backs():
    old, new = dated_plan(), with_one_later_pull_back(dated_plan())
    ax = hy.plot_changes(hy.compare(old, new))
    assert rows(ax) == [
        "A1#01/03/2027#A (4 wagons rerouted)",
        "1#01/03/2027#R (dropped)",
        "2#01/03/2027#R",
    ]
    assert [start for start, _, _ in spans(ax, "before")] == [at("10:00"), at("14:00")]
    assert "1#01/03/2027#R (added)" in rows(hy.plot_changes(hy.compare(new, old)))


def test_a_sweep_over_tracks_shows_the_rehumping():
    scenarios = [hy.Scenario(f"{n} tracks", tracks={"BOWL": n}) for n in (2, 1)]
    scenarios.append(hy.Scenario("short", mixing_lengths={"BOWL": 50}))
    with ThreadPoolExecutor(1) as executor:
        table = hy.sweep(one_track_yard(), scenarios, executor=executor)
    assert table["status"].tolist() == ["optimal", "optimal", "infeasible"]
    assert table["rehumped"][:2].tolist() == table["rehumped_bound"][:2].tolist() == [0, 3]
    assert {"Wagons re-humped by scenario", "proved least"} <= set(words(hy.plot_sweep(table)))
    assert "proved least" not in words(hy.plot_sweep(table, "peak"))


def test_the_history_names_the_rehumping():
    ax = hy.plot_history(hy.solve(one_track_yard()), language="fr")
    assert ax.get_ylabel() == "wagons repris"
