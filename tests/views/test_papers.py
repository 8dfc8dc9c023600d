import re
from dataclasses import replace
from datetime import date, datetime
from html import unescape
from types import SimpleNamespace

import pytest
from icalendar import Calendar

import humpyard as hy
from humpyard.views.papers import people
from humpyard.yard.activity import Missed
from support.crew_plan import BREAKS, FIRST, SECOND, crew_plan, crew_yard
from support.drawn import rows, spans, words
from support.varied_plan import varied_plan
from support.varied_yard import changed
from support.yards import at, closure, roster


def pages(plan, folder, *by, language="en", **options):
    """Each page's title, and its rows of cells."""
    text = hy.write_papers(
        plan, folder / "papers.html", *by, language=language, **options
    ).read_text("utf-8")
    return {
        unescape(re.sub("<.*?>", "", re.search("<h3>.*?</h3>", page)[0])): [
            [unescape(cell) for cell in re.findall("<td>(.*?)</td>", row) if cell]
            for row in re.findall("<tr[^>]*><td>.*?</tr>", page)
        ]
        for page in re.findall("<article>.*?</article>", text)
    }


def events(plan, folder, **options):
    written = hy.write_papers(plan, folder / "shifts.ics", language="en", **options)
    return Calendar.from_ical(written.read_bytes()).walk("VEVENT")


def test_a_shift_has_its_tasks_walks_and_break_in_order(tmp_path):
    found = pages(crew_plan(), tmp_path, "shift")
    arrival, departure = ("A1", "arrives 01/03 06:00"), ("D1", "leaves 01/03 12:00")
    assert found[f"{FIRST.label} Mon 01/03 06:00-14:00"] == [
        ["06:00-06:30", "inspect", *arrival, "IN", "IN_1"],
        ["07:00-07:15", "hump (DEB)", *arrival, "IN", "IN_1"],
        ["07:15-07:20", "walk", "IN to BOWL"],
        ["07:20-07:50", "break"],
        ["07:50-08:00", "walk", "IN to BOWL"],
        ["08:00-08:15", "close up (FOR)", *departure, "BOWL", "BOWL_1", "crew_2"],
        ["09:15-09:30", "pull (DEG)", *departure, "BOWL", "BOWL_1 to OUT_1"],
        ["09:30-09:40", "walk", "BOWL to OUT"],
        ["09:40-10:00", "brake test", *departure, "OUT", "OUT_1"],
    ]
    assert found[f"{SECOND.label} Mon 01/03 06:00-14:00"] == [
        ["08:00-08:15", "close up (FOR)", *departure, "BOWL", "BOWL_1", "crew_1"],
        ["08:15-08:45", "break"],
    ]


@pytest.mark.parametrize(
    ("rest", "walk"), [(("07:15", "07:45"), "07:45-08:00"), (("07:30", "08:00"), "07:15-07:30")]
)
def test_a_walk_is_whole_where_the_break_leaves_room(rest, walk, tmp_path):
    (found,) = pages(
        crew_plan(breaks=[(FIRST, *rest), BREAKS[1]]), tmp_path, only="crew_1"
    ).values()
    assert [row[0] for row in found if "IN to BOWL" in row] == [walk]


def test_a_running_order_has_units_agents_and_closures(tmp_path):
    plan = varied_plan()
    yard = changed(plan.yard, "machines", "DEB", closures=(closure(7, "22:00", "02:00"),))
    found = pages(
        replace(plan, yard=changed(yard, "machines", "DEB", description="hump")), tmp_path
    )
    assert len(found) == 5 + 4 + 2 + 2
    assert [row[:2] + row[3:] for row in found["hump (DEB) Running order, Mon 01/03/2027"]] == [
        ["00:00-02:00", "closed"],
        ["06:30-06:45", "A1", "IN_1", "hump (DEB 1)", "crew_1_01/03/2027"],
        ["06:45-07:00", "A2", "IN_2", "hump (DEB 2)", "crew_2_01/03/2027"],
    ]
    assert [row[1] for row in found["LOCO Running order, Mon 01/03/2027"]] == ["P1", "D1", "D2"]


def test_a_day_keeps_what_starts_on_it(week, tmp_path):
    day = date(2027, 3, 3)
    found = pages(week, tmp_path, day="03/03/2027")
    work = [done for shift in week.by_shift if shift.day == day for done in week.by_shift[shift]]
    assert all(re.search("(Wed|leaves) 03/03", title) for title in found)
    assert sum(len(rows) for title, rows in found.items() if re.search(r"_\d+_", title)) == len(
        work
    )


def test_the_calendar_has_each_shift_on_the_yards_clock(small, tmp_path):
    first, second = events(crew_plan(), tmp_path)
    assert (first.start, first.end) == (at("06:00"), at("14:00"))
    assert (first["summary"], first["status"]) == (FIRST.label, "CONFIRMED")
    assert second["description"].splitlines() == [
        "08:00-08:15 close up (FOR), train D1 (leaves 01/03 12:00), BOWL, track BOWL_1, "
        "with crew_1",
        "08:15-08:45 break",
    ]
    (again,) = events(crew_plan(work={"inspect": ("06:05", [FIRST])}), tmp_path, only=FIRST.label)
    assert again["uid"] == first["uid"] != second["uid"]
    name = "é;,\\ END:VEVENT " * 8 + "."
    assert [event["summary"][:-13] for event in events(small(crew=name), tmp_path)] == [name] * 2


def test_a_later_calendar_replaces_an_earlier_one(monkeypatch, tmp_path):
    sequences = []
    for moment in (at("06:00"), at("06:00:01"), datetime(2087, 1, 1)):
        monkeypatch.setattr(
            people,
            "datetime",
            SimpleNamespace(now=lambda zone, moment=moment: moment.replace(tzinfo=zone)),
        )
        (sequence,) = {event["sequence"] for event in events(crew_plan(), tmp_path)}
        sequences.append(sequence)
    assert 0 < sequences[0] < sequences[1] < sequences[2] < 2**31


def test_a_night_shift_ends_on_the_next_day(tmp_path):
    yard = replace(crew_yard(), rosters=[roster(cycles=["05:00-04:00"])])
    assert events(crew_plan(yard, breaks=()), tmp_path)[0].end == at("04:00", 1)


def test_the_command_marks_every_paper_of_an_invalid_plan(command, small, tmp_path):
    plan = small(tracks=(3, 1, 3))
    inputs = tmp_path / "yard.xlsx", tmp_path / "plan.xlsx"
    hy.write_yard(plan.yard, inputs[0])
    hy.write_plan(plan, inputs[1])
    result = command("papers", *inputs, "-o", tmp_path / "papers.html", "--by", "shift", "--json")
    assert (result.exit_code, result.json["valid"]) == (1, False)
    assert (tmp_path / "papers.html").read_text("utf-8").count("Not a valid plan") == 2
    assert {event["status"] for event in events(plan, tmp_path)} == {"TENTATIVE"}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("papers.pdf", {}, "must end in .html or .ics"),
        ("papers.html", {"by": "track"}, "by shift, machine, cut or departure"),
        ("papers.ics", {"by": "machine"}, "a calendar holds shifts"),
        ("papers.ics", {"only": "DEB"}, "no person, roster or shift named 'DEB'"),
        ("papers.html", {"only": "crow"}, "did you mean 'crew'"),
        ("papers.html", {"day": "soon"}, "must be a date"),
        ("papers.html", {"day": date(2027, 1, 3)}, "the first day is 01/03/2027"),
    ],
)
def test_what_cannot_be_written_is_refused(name, options, message, tmp_path):
    with pytest.raises(hy.InputError, match=message):
        hy.write_papers(crew_plan(), tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_plan_without_shifts_has_the_other_pages(small, tmp_path):
    plan = hy.Plan(small().yard, tuple(done.done_by(()) for done in small().activities))
    assert [title[:3] for title in pages(plan, tmp_path)] == [
        "DEB",
        "FOR",
        "DEG",
        "Cut",
        "Cut",
        "Wag",
        "Wag",
    ]
    with pytest.raises(hy.InputError, match="no shifts"):
        hy.write_papers(plan, tmp_path / "shifts.ics")


def test_the_shift_chart_shows_pairs_waits_walks_and_breaks():
    ax = hy.plot_gantt(crew_plan(), "shift", language="en")
    assert spans(ax, "FOR") == [(at("08:00"), at("08:15"), row) for row in (0, 1)]
    assert [span[:2] for span in spans(ax, "several agents")] == [(at("08:00"), at("08:15"))] * 2
    assert spans(ax, "break") == [(at("07:20"), at("07:50"), 0), (at("08:15"), at("08:45"), 1)]
    assert [start for start, *_ in spans(ax, "walk")] == [at("07:15"), at("07:50"), at("09:30")]
    assert "1 of the tasks, for which no agent is needed" in ax.get_title("left")
    assert "overlap" not in words(ax)


def test_charts_use_the_workbooks_words_for_machines():
    ax = hy.plot_gantt(crew_plan(changed(crew_yard(), "machines", "DEB", description="Hump")))
    assert rows(ax) == ["Hump (DEB)", "FOR", "DEG"]
    assert len(spans(ax, "Hump (DEB)")) == 1


# Cut lists and lists of wagons.


D1, D2 = "D1#01/03/2027#D", "D2#01/03/2027#D"


def test_a_cut_list_has_each_wagon_with_its_track(tmp_path):
    first, second = pages(varied_plan(), tmp_path, "cut").items()
    assert first == (
        "Cut list, train A1#01/03/2027#A Mon 01/03 06:30-06:45",
        [["six", "long", "D1", "leaves 01/03 12:00", "6", "120", "North"]],
    )
    assert second[1] == [
        ["two", "short", "D2", "leaves 01/03 13:30", "2", "40"],
        ["stays", "no track planned", "3", "60", "stays in the yard"],
    ]


def test_a_departure_lists_its_stock_and_then_its_wagons_as_they_are_humped(tmp_path):
    assert pages(varied_plan(), tmp_path, only="D1") == {
        f"Wagons of train {D1} leaves 01/03 12:00": [
            ["stock", "stock", "4", "80", "North"],
            ["six", "A1#01/03/2027#A", "Mon 01/03 06:30", "6", "120", "North"],
        ]
    }


def test_missed_wagons_are_on_the_lists_of_both_trains(tmp_path):
    plan = varied_plan()
    _, six, two, _ = plan.yard.wagons
    plan = replace(plan, missed=(Missed(six, two.departure), Missed(two)))
    (rerouted,), (left, _) = pages(plan, tmp_path, "cut").values()
    assert (rerouted[1:3], rerouted[-1]) == (["short", "D2"], f"misses {D1}")
    assert (left[1], left[-1]) == ("no track planned", f"misses {D2}, left behind")
    first, second = pages(plan, tmp_path, "departure").values()
    assert first[-1][-1] == f"NOT ON THIS TRAIN: takes {D2}"
    assert [(row[0], row[-1]) for row in second] == [
        ("six", f"misses {D1}"),
        ("two", "NOT ON THIS TRAIN: left behind"),
    ]


def test_over_a_week_each_wagon_rolls_to_the_track_that_its_departure_then_holds(week, tmp_path):
    listed = [row for rows in pages(week, tmp_path, "cut").values() for row in rows]
    site = week.yard.formation.name
    tracks = {stay.train: stay.track_name for stay in week.stays if stay.site == site}
    expected = [[wagon.id, tracks[wagon.departure]] for wagon in week.yard.wagons]
    assert sorted(row[:2] for row in listed) == sorted(expected)


# Only what has changed.


def test_a_change_of_agent_outdates_only_the_pages_that_name_agents(small, tmp_path):
    old = small()
    third = SECOND._replace(number=3)
    work = [done.done_by([third]) if done.shift == SECOND else done for done in old.activities]
    found = pages(replace(old, activities=work), tmp_path, since=old)
    listed = found.pop("Pages to replace since the earlier plan")
    assert [row[:2] for row in listed] == [
        ["new", third.label],
        ["changed", "FOR"],
        ["changed", "DEG"],
        ["withdrawn", SECOND.label],
    ]
    assert list(found) == [" ".join(row[1:]) for row in listed]
    text = (tmp_path / "papers.html").read_text("utf-8")
    assert re.findall('class="revision [a-z]+">([A-Z]+)', text) == [r[0].upper() for r in listed]
    marked = re.findall('<tr class="marked">.*?</tr>', text)
    assert len(marked) == 2 and all(third.label in row for row in marked)
    assert all(SECOND.label in struck for struck in re.findall("<aside>.*?</aside>", text))
    calendar = events(replace(old, activities=work), tmp_path, since=old)
    assert [(event["summary"], event["status"]) for event in calendar] == [
        (third.label, "CONFIRMED"),
        (SECOND.label, "CANCELLED"),
    ]
    assert calendar[1]["uid"] == events(old, tmp_path)[1]["uid"]


def test_the_same_plan_has_no_page_to_replace(small, tmp_path):
    assert list(pages(small(), tmp_path, since=small()).values()) == [[]]
    assert "No page has changed" in (tmp_path / "papers.html").read_text("utf-8")


def test_the_command_reads_each_plan_with_its_own_events(command, small, tmp_path):
    yard, old, new, newer = (tmp_path / f"{name}.xlsx" for name in ("yard", "old", "new", "newer"))
    hy.write_yard(small().yard, yard)
    hy.write_plan(small(), old)
    table = tmp_path / "events.csv"
    table.write_text("event,what,day\ncancelled departure,D1,01/03/2027\n")
    now, output = ("--now", "01/03/2027 05:00"), tmp_path / "papers.html"
    command("replan", yard, old, *now, "--events", table, "-o", new)
    result = command("papers", yard, new, "--since", old, "--only", "D1", "-o", output, "--json")
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.json["revisions"] == {"changed": 0, "new": 0, "withdrawn": 1}
    assert "WITHDRAWN: this page of old.xlsx" in output.read_text("utf-8")
    assert "others may have changed too" in output.read_text("utf-8")
    command("papers", yard, new, "--since", old, "--by", "cut", "-o", output)
    assert f"{D1} is cancelled, left behind" in output.read_text("utf-8")
    command("replan", yard, new, *now, "-o", newer)
    result = command("papers", yard, newer, "--since", new, "-o", output, "--json")
    assert (result.stderr, result.json["pages"]) == ("", 0)
    refused = command("papers", yard, new, "--since", old, "-o", old)
    assert refused.exit_code == 2 and "is an input" in refused.stderr
