import shutil
from contextlib import contextmanager
from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.yard.activity import Missed
from humpyard.yard.clock import show_span, to_datetime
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
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (program := next(found, None)):
        pytest.skip("Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, plan, folder):
    """The plan's report. On leaving, it must have logged nothing and fetched nothing."""
    address = hy.write_report(plan, folder / "report.html").as_uri()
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
        buttons = page.locator("#journey button")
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
