"""Pictures and papers of a standard week: Monday to Sunday, and never a date."""

import re
from dataclasses import replace
from datetime import date
from html import unescape

import pytest
from openpyxl import load_workbook
from plotly.offline import get_plotlyjs

import humpyard as hy
from humpyard.clock import DAY, HOUR, STANDARD_WEEK, WEEK, show, to_minute
from humpyard.io.deliverable.gantt_sheet import GanttSheet
from humpyard.io.writing import write_book
from humpyard.presentation.lanes import gantt
from humpyard.views.report.figures import connections_figure
from support.drawn import spans, words
from support.varied_plan import varied_plan
from support.varied_yard import changed

MONDAY, NEXT_MONDAY = STANDARD_WEEK
A_DATE = re.compile(r"\b(185[45]|202[34]|1970)\b|\d\d/\d\d|#\d\d\b")
ENGLISH_DAY = re.compile(r"(?<![a-zA-Z])(Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b")


def later(plan, train, minutes):
    """The plan with all of a train's tasks moved."""
    moved = [
        replace(one, start=one.start + minutes) if one.train.label == train else one
        for one in plan.activities
    ]
    return replace(plan, activities=tuple(moved))


def short_of_staff(plan):
    """Nobody inspects, so the plan is not valid either."""
    work = [one.done_by(()) if one.task.name == "inspect" else one for one in plan.activities]
    return replace(plan, activities=tuple(work))


def text_of(path):
    return unescape(re.sub(r"<style.*?</style>|<.*?>", " ", path.read_text("utf-8"), flags=re.S))


def test_no_chart_has_a_date(standard):
    plan = short_of_staff(replace(standard, yard=replace(standard.yard, lang="fr")))
    charts = [hy.plot_gantt(plan, by) for by in ("machine", "track", "shift")]
    charts += [hy.plot_occupancy(plan), hy.plot_staffing(plan)]
    charts += [hy.plot_changes(hy.compare(plan, later(plan, "D1#Mon#D", 15)))]
    for ax in charts:
        text = " ".join([*words(ax), ax.format_coord(*ax.viewLim.p0)])
        assert A_DATE.findall(text) == ENGLISH_DAY.findall(text) == []
        assert "lun." in text or "dim." in text


@pytest.mark.parametrize("language", ["en", "fr"])
def test_no_file_has_a_date(standard, language, tmp_path):
    plan, options = short_of_staff(standard), {"language": language}
    other = later(standard, "D1#Mon#D", 15)
    write_book([GanttSheet(plan, language)], tmp_path / "gantt.xlsx")
    cells = load_workbook(tmp_path / "gantt.xlsx", read_only=True).active.values
    texts = [" ".join(str(cell) for row in cells for cell in row if cell)]
    papers = hy.write_papers(plan, tmp_path / "papers.html", **options)
    revised = hy.write_papers(other, tmp_path / "revised.html", since=plan, **options)
    texts += [path.read_text("utf-8") for path in (papers, revised)]
    if language == "fr":
        assert [ENGLISH_DAY.findall(text) for text in texts] == [[]] * len(texts)
    report = hy.write_report(plan, tmp_path / "report.html", **options).read_text("utf-8")
    texts.append(report.replace(get_plotlyjs(), ""))
    for text in texts:
        assert A_DATE.findall(text) == []
        assert {"en": "Mon", "fr": "lun."}[language] in text


def test_no_table_has_a_date(standard):
    found, changes = hy.robustness(standard), hy.compare(standard, later(standard, "D1#Mon#D", 15))
    tables = [found.connections, found.arrivals, found.dwell, found.margins, changes.changes]
    texts = [table.to_csv() for table in (*tables, hy.staffing(standard))]
    for text in (*texts, str(found), found._repr_html_(), str(changes), changes._repr_html_()):
        assert A_DATE.findall(text) == []
    assert changes.changes.loc[0, ["before", "after"]].tolist() == ["Mon 01:00", "Mon 01:15"]


def test_what_crosses_sunday_midnight_is_at_both_ends(standard):
    assert hy.check(standard).valid
    charts = {by: gantt(standard, by, *STANDARD_WEEK) for by in ("machine", "track", "shift")}
    assert not any(bar.fault for one in charts.values() for lane in one.lanes for bar in lane.bars)
    first, *_, last = charts["shift"].lanes
    assert first.label == last.label == "crew_1  Sun 21:00-05:00"
    assert [(bar.task, bar.start) for bar in last.bars] == [("inspect", NEXT_MONDAY - 15)]
    assert first.bars[0][:2] == (MONDAY - 15, MONDAY + 15) and len(first.bars) == 6
    closure = (MONDAY - 2 * HOUR, MONDAY + HOUR)
    assert charts["machine"].lanes[2].closed == [closure, tuple(edge + WEEK for edge in closure)]
    drawn = spans(hy.plot_gantt(standard, "track"), "IN")
    assert [(to_minute(start), to_minute(end)) for start, end, _ in drawn][::2] == [
        (MONDAY, MONDAY + 30),
        (NEXT_MONDAY - 90, NEXT_MONDAY),
    ]


def test_a_connection_is_drawn_for_each_week_that_it_lasts(standard):
    lines = connections_figure(standard, STANDARD_WEEK)["data"][0]["x"]
    starts = [stamp["sinceMonday"] for stamp in lines[::3]]
    ends = [stamp["sinceMonday"] for stamp in lines[1::3]]
    long = [start for start, end in zip(starts, ends, strict=True) if end - start > WEEK]
    assert long == [4 * DAY + 6 * HOUR - weeks * WEEK for weeks in (2, 1, 0)]


def test_a_task_that_goes_on_after_sunday_takes_a_free_unit(standard):
    yard = changed(standard.yard, "machines", "DEB", units=3, recovery=WEEK)
    plan = replace(standard, yard=yard)
    assert hy.check(plan).valid
    lanes = gantt(plan, "machine", *STANDARD_WEEK).lanes[:3]
    assert not any(bar.fault for lane in lanes for bar in lane.bars)
    assert sum(bar.end - bar.start for lane in lanes for bar in lane.bars) == 2 * (WEEK + 15)


def test_a_range_is_of_weekdays_and_may_cross_sunday_midnight(standard):
    ax = hy.plot_gantt(standard, start="dim. 22:00", end="Monday 06:00")
    assert ax.get_title("left") == "Machine tasks, Sun 22:00 to Mon 06:00"
    ((start, _, _),) = spans(ax, "DEB")
    assert show(to_minute(start)) == "Mon 00:15"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "01/01/2024"}, "must be a weekday, .* since this plan is of a standard week"),
        ({"start": "Tue", "end": date(2027, 3, 1)}, "two dates or two weekdays"),
        ({"end": "Tue 25:00"}, "a standard week takes a weekday"),
    ],
)
def test_other_ranges_are_refused(standard, options, message):
    with pytest.raises(hy.InputError, match=message):
        hy.plot_occupancy(standard, **options)


def test_slack_and_dwell_count_the_weeks(standard):
    found = hy.robustness(standard)
    slack = dict(zip(found.connections["wagon"], found.connections["slack"], strict=True))
    assert slack == {"w1": 30, "w2": 3 * DAY - 345, "w3": 12 * DAY + 135}
    longest = found.dwell.iloc[0]
    assert (longest.arrives, longest.leaves) == ("Fri 06:00", "Wed 12:00")
    assert longest.dwell == 12 * DAY + 6 * HOUR
    assert (longest.in_reception, longest.in_departure) == (45, 90)
    assert found.arrivals["slack"].tolist() == [0, 75]


@pytest.mark.parametrize("day", ["Mon", "lundi", "lun.", "1"])
def test_papers_are_picked_by_weekday(standard, day, tmp_path):
    text = text_of(hy.write_papers(standard, tmp_path / "papers.html", "cut", day=day))
    # Sunday's arrival is humped after midnight.
    assert re.findall(r"Cut list, train (\S+) +(.*?)  ", text) == [("A#Sun#A", "Mon 00:15-00:30")]


def test_lists_of_wagons_tell_the_week_and_the_name_of_the_track(standard, tmp_path):
    text = text_of(hy.write_papers(standard, tmp_path / "papers.html"))
    assert "leaves Wed 12:00 (12 days later)" in text and "Fri 06:30 (12 days before)" in text
    (first, second), (same, last) = re.findall(r"its track (\w+) becomes (\w+)", text)
    assert first != second == same
    assert re.search(f"w3 +{first} ", text) and f"track {last} to OUT_1" in text
    # Friday's wagon is on the track before Sunday's.
    assert re.findall(r"(w\d) +A#", text)[:2] == ["w2", "w1"]


def test_what_needs_dates_is_refused(standard, tmp_path):
    with pytest.raises(hy.InputError, match="so no calendar; humpyard unroll"):
        hy.write_papers(standard, tmp_path / "shifts.ics")
    with pytest.raises(hy.InputError, match="the day must be a weekday"):
        hy.write_papers(standard, tmp_path / "papers.html", day="01/01/2024")
    with pytest.raises(hy.InputError, match=r"must be a date, .* since this plan has dates"):
        hy.write_papers(varied_plan(), tmp_path / "papers.html", day="Mon")
    with pytest.raises(hy.InputError, match="starts on Sat; the first day is Mon"):
        hy.write_papers(standard, tmp_path / "papers.html", day="Sat")
    assert list(tmp_path.iterdir()) == []


def test_stock_is_drawn_from_when_it_is_there():
    plan = varied_plan()
    stock, *others = plan.yard.wagons
    since = plan.yard.trains[0].time.replace(hour=3, minute=0)
    plan = replace(plan, yard=replace(plan.yard, wagons=(replace(stock, since=since), *others)))
    figure = connections_figure(plan, (plan.yard.opening, plan.yard.last_minute))
    (marks,) = [trace for trace in figure["data"] if trace["name"] == "stock"]
    assert marks["x"] == [f"{since:%Y-%m-%d} 03:00"]
