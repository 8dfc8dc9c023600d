import re
import shutil
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from unicodedata import normalize

import pytest
from pypdf import PdfReader

import humpyard as hy
from humpyard.clock import DAY, midnight, show_span, to_datetime
from humpyard.studies.generator import generate_plan
from humpyard.yard.activity import Missed
from support.crew_plan import FIRST, SECOND, crew_plan
from support.varied_plan import varied_plan
from support.yards import at

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
PATIENCE = 120_000
HOSTILE = (
    "</script><script>window.hit=1</script>",
    "<img src=x onerror=window.hit=1>",
    '<a href="#">$x$</a>&amp;',
    "<b>%{x}</b><br>",
)


@pytest.fixture(scope="module")
def browser():
    # The first has the same engine as the others, and is much lighter.
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    found = filter(None, map(shutil.which, names))
    if not (program := next(found, None)):
        pytest.skip("Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, plan, folder, language="en"):
    """The plan's report. On leaving, it must have logged nothing and fetched nothing."""
    address = hy.write_report(plan, folder / "report.html", language=language).as_uri()
    # Far from UTC, to show that the yard's times do not move with the reader's zone.
    page = browser.new_page(
        viewport={"width": 1500, "height": 1000}, timezone_id="Asia/Tokyo", offline=True
    )
    page.set_default_timeout(PATIENCE)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    page.wait_for_selector("body[aria-busy=false]")
    yield page
    page.close()
    assert complaints == []
    assert requests == [address]


def pixel(page, chart, minute, row):
    """Scroll to a place on a chart, and give where it is on the screen."""
    return page.evaluate(
        """([id, time, row]) => {
            const chart = document.getElementById(id), {xaxis, yaxis} = chart._fullLayout;
            const y = yaxis._offset + yaxis.d2p(row);
            window.scrollBy(0, chart.getBoundingClientRect().top + y - 500);
            const {left, top} = chart.getBoundingClientRect();
            return [left + xaxis._offset + xaxis.d2p(time), top + y];
        }""",
        [chart, str(to_datetime(minute)), row],
    )


def hover(page, chart, minute, row):
    page.mouse.move(*pixel(page, chart, minute, row))
    return page.locator(f"#{chart} .hoverlayer")


def ranges(page):
    charts = ["machine", "track", "shift", "occupancy", "connections"]
    script = "ids => ids.map(id => document.getElementById(id).layout.xaxis.range)"
    return {(start[:16], end[:16]) for start, end in page.evaluate(script, charts)}


def test_a_full_week_zooms_shows_details_and_follows_a_train(browser, week, tmp_path):
    hump = [one for one in week.activities if one.task.machine == "DEB"][40]
    onward = {wagon.departure for wagon in week.yard.wagons if wagon.arrival == hump.train}
    with opened(browser, week, tmp_path) as page:
        expect(page.locator("#verdict")).to_contain_text("Valid for milestone 3")
        whole = ranges(page)
        assert page.locator("#shift .ytick").count() == week.shifts
        stay = next(stay for stay in week.stays if stay.track_name.endswith("_1"))
        expect(hover(page, "track", stay.start + 30, 0)).to_contain_text(stay.train.label)
        expect(hover(page, "machine", hump.start + 7, 0)).to_contain_text(hump.train.label)

        page.mouse.move(*pixel(page, "machine", hump.start - 300, 1))
        page.mouse.down()
        page.mouse.move(*pixel(page, "machine", hump.start + 300, 1), steps=2)
        page.mouse.up()
        expect(page.locator("#machine .barlayer")).to_contain_text(hump.train.number)
        ((start, end),) = ranges(page)
        assert min(whole)[0] < start < to_datetime(hump.start).isoformat() < end < min(whole)[1]
        assert page.locator("#shift .ytick").count() < week.shifts / 4

        details = hover(page, "machine", hump.start + 7, 0)
        expect(details).to_contain_text(show_span(hump.start, hump.end))
        expect(details).to_contain_text(hump.shift.label)
        page.mouse.click(*pixel(page, "machine", hump.start + 7, 0))
        expect(page.locator("#journey h2")).to_contain_text(hump.train.label)
        buttons = page.locator("#journey table:last-child button")
        assert buttons.all_text_contents() == [train.label for train in sorted(onward)]
        assert page.locator("#machine .point path[style*='stroke-width: 2px']").count() == 1

        buttons.first.click()
        expect(page.locator("#journey h2")).to_contain_text(min(onward).label)
        expect(page.locator("#journey")).to_contain_text(hump.train.label)
        page.select_option("#day", label="Wed 03/03/2027")
        assert ranges(page) == {("2027-03-03T00:00", "2027-03-04T00:00")}
        page.locator("#occupancy .nsewdrag").first.dblclick(force=True)
        expect(page.locator("#day")).to_have_value("all")
        assert ranges(page) == whole


def printed(page):
    """The lines of each sheet of A4, without their spaces. What is off the paper is left out."""
    sheets = []
    for sheet in PdfReader(BytesIO(page.pdf(format="A4"))).pages:
        pieces = []

        def keep(text, matrix, place, *_, pieces=pieces, width=sheet.mediabox.width):
            if 0 <= place[4] * matrix[0] + place[5] * matrix[2] + matrix[4] < width:
                pieces.append(text)

        sheet.extract_text(visitor_text=keep)
        sheets.append(re.sub(r"\s", "", normalize("NFKC", "".join(pieces))))
    return sheets


def assert_has_every_task(parts, plan):
    """``parts`` are the texts that follow the headings of the shifts."""
    assert parts.keys() == {shift.label for shift in plan.by_shift}
    for shift, work in plan.by_shift.items():
        tasks = [
            re.escape(f"{start:%H:%M}-{end:%H:%M}{done.task.name}".replace(" ", ""))
            + rf"(\(\w+\))?{done.train.number}\D+[\d/:]+{done.task.site}"
            for done in work
            for start, end in [map(to_datetime, (done.start, done.end))]
        ]
        assert re.search(".*".join(tasks), parts[shift.label]), shift.label


def by_heading(text, plan):
    labels = "|".join(re.escape(shift.label) for shift in plan.by_shift)
    pieces = re.split(rf"({labels})(?=[A-Z][a-z][a-z]\d\d/)", text)
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


def test_on_paper_and_on_a_telephone_nothing_is_lost(browser, tmp_path):
    plan = generate_plan(2, 10, 0)
    assert any(plan.shift_hours(shift)[1] > midnight(shift.day) + DAY for shift in plan.by_shift)
    with opened(browser, plan, tmp_path) as page:
        text = "".join(printed(page))
        assert_has_every_task(by_heading(text, plan), plan)
        # The last column of the flows is at the right of its chart, where a cut would show first.
        numbers = sorted({wagon.departure.number for wagon in plan.yard.wagons})
        assert "".join(numbers) in text

        page.set_viewport_size({"width": 420, "height": 900})
        page.wait_for_function("document.documentElement.scrollWidth <= 420")
        strips = page.locator("#strips .strip:visible")
        assert strips.count() == plan.shifts
        assert strips.last.bounding_box()["width"] > 380
        assert page.locator("#strips .bar span:visible").count() == len(plan.activities)
        strips.first.click()
        expect(page.locator("#journey table")).to_be_visible()

    page = browser.new_page(offline=True)
    page.goto(hy.write_papers(plan, tmp_path / "papers.html", "shift", language="en").as_uri())
    sheets = [by_heading(sheet, plan) for sheet in printed(page)]
    page.close()
    assert [len(sheet) for sheet in sheets] == [1] * plan.shifts
    assert_has_every_task({label: sheet[label] for sheet in sheets for label in sheet}, plan)


def test_an_agent_is_followed_with_walks_break_and_mate(browser, tmp_path):
    plan = crew_plan()
    outlined = "#machine .point path[style*='stroke-width: 2px']"
    with opened(browser, plan, tmp_path) as page:
        expect(page.locator("#unattended")).to_contain_text("coupleD1#01/03/2027#Dno agent needed")
        page.select_option("#agent", index=1)
        for text in (FIRST.label, "07:20-07:50break", "walkBOWL to OUT", "crew_2"):
            expect(page.locator("#journey")).to_contain_text(text)
        expect(page.locator(outlined)).to_have_count(3)
        page.locator("#journey button", has_text="D1").first.click()
        expect(page.locator("#journey")).to_contain_text("no agent needed")
        page.locator("#journey button", has_text=SECOND.label).click()
        expect(page.locator("#journey h3")).to_contain_text(SECOND.label)
        expect(page.locator(outlined)).to_have_count(1)
        page.mouse.click(*pixel(page, "shift", plan.breaks[0].start + 15, 0))
        expect(page.locator("#journey h3")).to_contain_text(FIRST.label)


def test_hostile_names_stay_text_in_an_invalid_plan(browser, small, tmp_path):
    plan = small(HOSTILE, crew="<i>crew</i>", tracks=(3, 1, 3))
    plan = replace(plan, missed=(Missed(plan.yard.wagons[2]),))
    with opened(browser, plan, tmp_path) as page:
        expect(page.locator("#verdict")).to_contain_text(HOSTILE[2])
        expect(page.locator("#missed")).to_contain_text(HOSTILE[1])
        expect(page.locator("#track .barlayer")).to_contain_text(HOSTILE[3])
        for part in ("#shift", "#staffing"):
            expect(page.locator(part)).to_contain_text("<i>crew</i>")
        for train in plan.yard.trains:
            height = int(train.id.direction == "ARR")
            expect(hover(page, "connections", train.minute, height)).to_contain_text(train.id.label)
        expect(page.locator("#totals")).to_contain_text(HOSTILE[2])
        hump = plan.activities[1]
        expect(hover(page, "machine", hump.start + 7, 0)).to_contain_text(HOSTILE[0])
        page.select_option("#train", index=2)
        expect(page.locator("#journey h2")).to_contain_text(HOSTILE[1])
        expect(page.locator("#journey")).to_contain_text("1 missed")
        assert page.evaluate("window.hit") is None
        assert page.locator("img, i, svg a, #journey b").count() == 0


def test_a_plan_with_no_tasks_or_wagons_still_opens(browser, small, tmp_path):
    with opened(browser, hy.Plan(replace(small().yard, wagons=()), ()), tmp_path) as page:
        expect(page.locator("#verdict")).to_contain_text("DEB is not planned")
        page.select_option("#train", index=1)
        expect(page.locator("#journey")).to_contain_text("No connections")


def test_units_stock_works_and_through_trains_show_as_text(browser, tmp_path):
    plan = varied_plan("<i>LOCO</i>", HOSTILE[1], HOSTILE[3], HOSTILE[0])
    works = [
        hy.Outage("<i>LOCO</i>", at("11:00"), at("12:00")),
        hy.TracksLost("IN", 1, at("08:00")),
    ]
    plan = replace(plan, yard=hy.apply_events(plan.yard, works))
    labels = [train.id.number for train in plan.yard.trains]
    with opened(browser, plan, tmp_path) as page:
        expect(page.locator("#verdict")).to_contain_text("Valid")
        expect(page.locator("#figure-wagons")).to_contain_text("150 missed, 4 in stock, 3 staying")
        expect(page.locator("#figure-trains")).to_contain_text("1 through")
        expect(page.locator("#works")).to_contain_text("<i>LOCO</i>out of service01/03/2027 11:00")
        expect(page.locator("#works")).to_contain_text("1 track lost")
        expect(page.locator("#standing")).to_contain_text(f"{HOSTILE[0]} (4 wagons)")
        expect(page.locator("#machine")).to_contain_text("<i>LOCO</i>")
        expect(page.locator("#occupancy")).to_contain_text("RELAY: peak 1")
        stay = hover(page, "track", plan.yard.opening + 120, 3)
        expect(stay).to_contain_text(f"{HOSTILE[1]} (400 m), 10 wagons, 200 m of 300 m allowed")
        for number, texts in {
            "D1": ["pull (DEG and <i>LOCO</i>)", f"Serves {HOSTILE[3]}", "stock412 h 00"],
            "A2": ["hump (DEB 2)", "stay in the yard3"],
            "P1": ["stops 01/03/2027 09:00 to 15:00", "swap engines"],
        }.items():
            page.select_option("#train", index=1 + labels.index(number))
            for text in texts:
                expect(page.locator("#journey")).to_contain_text(text)
            assert page.locator("img, i, svg a, #journey b").count() == 0
        assert page.evaluate("window.hit") is None


def test_the_script_speaks_french_and_keeps_the_rows_of_gaps_in_view(browser, tmp_path):
    plan = crew_plan(work={"inspect": ("06:00", [])})
    with opened(browser, plan, tmp_path, "fr") as page:
        expect(page.locator("#machine .xaxislayer-above")).to_contain_text("lun. 01/03")
        expect(page.locator("#shift .ytick").last).to_contain_text("SANS AGENT")
        page.select_option("#train", index=1)
        expect(page.locator("#journey")).to_contain_text("TâcheChantierHoraireJournée de service")
        expect(page.locator("#printed")).to_contain_text("du 01/03/2027")


def test_a_standard_week_shows_weekdays_and_follows_sunday_night_whole(browser, standard, tmp_path):
    with opened(browser, standard, tmp_path, "fr") as page:
        page.select_option("#agent", label="crew_1 dim. 21:00-05:00")
        expect(page.locator("#printed")).to_contain_text("du dim. 20:30 au lun. 05:30")
        expect(page.locator("#machine .xaxislayer-above")).to_contain_text("lun.")
        assert not re.search(r"1855|1970|\d\d/\d\d", page.locator("main").text_content())
