"""The deliverable of a standard week."""

import re
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from random import Random

import openpyxl
import pytest

import humpyard as hy
from humpyard.clock import DAY, STANDARD_WEEK, day_of, midnight
from humpyard.errors import UnreadInputWarning
from humpyard.intervals import into
from humpyard.yard.activity import Activity, Berth, Break, Posting, Shift
from humpyard.yard.plan import Proof
from humpyard.yard.stays import unplaced_stays
from support.random_yards import seeds, standard_yard
from support.workbooks import daily_plan, save_csv
from support.yards import make_yard, roster


@pytest.fixture(scope="module")
def plan():
    """Sunday night's shift humps Sunday's train, and then makes up Monday's."""
    night = roster(cycles=["22:00-06:00"], break_minutes=30)
    arrives, leaves = hy.weekly(7, time(23)), hy.weekly(1, time(5))
    yard = make_yard({"7": arrives}, {"8": leaves}, [("7", "8")], rosters=[night])
    yard = replace(yard, wagons=[replace(yard.wagons[0], weeks_later=1)])
    (arrival,), (departure,) = yard.arrivals, yard.departures
    shift = Shift(arrival.id.day, "crew", 1)
    offsets = {arrival: [0, 30], departure: [-240, -225, -165, -150]}
    activities = [
        Activity(train.id, task, train.minute + offset, shift)
        for train in offsets
        for task, offset in zip(yard.tasks_of(train.id.direction), offsets[train], strict=True)
    ]
    start, end = night.cycles[0].span(shift.day)
    breaks = (Break(shift, start + 120, start + 150),)
    rota = (Posting("crew 1", shift, start, end),)
    return hy.Plan(yard, tuple(activities), 3, breaks=breaks, rota=rota)


@pytest.fixture(scope="module")
def path(plan, tmp_path_factory):
    path = tmp_path_factory.mktemp("standard") / "plan.xlsx"
    hy.write_plan(plan, path)
    return path


@pytest.fixture
def grids(path):
    sheets = openpyxl.load_workbook(path, read_only=True)
    return {sheet.title: [list(row) for row in sheet.values] for sheet in sheets}


def later(cell, weeks):
    def moved(found):
        return f"{date.strptime(found[0], '%d/%m/%Y') + timedelta(weeks=weeks):%d/%m/%Y}"

    if isinstance(cell, str):
        return re.sub(r"\d\d/\d\d/\d{4}", moved, cell)
    return cell + timedelta(weeks=weeks) if isinstance(cell, datetime) else cell


def test_it_is_dated_in_the_first_week_of_2024(plan, path, grids):
    assert [row[0] for row in grids["Taches machine"][1:]] == [
        "FOR_8#01/01/2024#D",
        "DEG_8#01/01/2024#D",
        "DEB_7#07/01/2024#A",
    ]
    shift = [(row[0], row[3], row[4]) for row in grids["Journees de service"][2:5]]
    assert shift == [
        ("crew_1_07/01/2024", "7#07/01/2024#A", datetime(2024, 1, 7, 23, 30)),
        ("crew_1_07/01/2024", None, datetime(2024, 1, 8)),
        ("crew_1_07/01/2024", "8#08/01/2024#D", datetime(2024, 1, 8, 1)),
    ]
    assert grids["Nb de JS"][1] == ["crew", 0, 0, 0, 0, 0, 0, 1, 1]
    assert ["format version", 3] in grids["humpyard"]
    assert not re.search("185[45]", str(grids))
    assert hy.read_plan(path, plan.yard) == plan
    assert hy.check(plan).valid


def test_each_row_may_be_dated_whole_weeks_away(plan, grids, tmp_path):
    random = Random(0)
    for name, (header, *rows) in grids.items():
        weeks = [random.randint(-3, 200) for _ in rows]
        moved = [[later(cell, by) for cell in row] for row, by in zip(rows, weeks, strict=True)]
        grids[name] = [header, *moved]
    assert hy.read_plan(save_csv(grids, tmp_path / "plan"), plan.yard) == plan


def test_a_task_that_leaves_its_label_behind_is_told_in_weekdays(plan, grids, tmp_path):
    grids["Taches machine"][1][2] += timedelta(weeks=1)
    grids["Taches machine"][3][0] = "DEB_7#06/01/2024#A"
    report = hy.check(hy.read_plan(save_csv(grids, tmp_path / "plan"), plan.yard))
    messages = "\n".join(map(str, report.violations))
    assert "has Mon 01:00, but in another week" in messages
    assert "train 7 does not run on Sat; it runs on Sun" in messages
    assert not re.search("185[45]|2024", re.sub(r"\(found '[^']*'\)", "", messages))


def test_bare_numbers_find_their_week(plan, tmp_path):
    hy.write_plan(plan, tmp_path / "plan.xlsx", ids=2024)
    assert hy.read_plan(tmp_path / "plan.xlsx", plan.yard) == plan
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    del workbook["Toutes les taches"]
    workbook.save(tmp_path / "plan.xlsx")
    assert hy.read_plan(tmp_path / "plan.xlsx", plan.yard) == plan


def test_a_plan_needs_a_yard_of_its_own_kind(plan, path, tmp_path):
    dated = replace(daily_plan(), proof=Proof("feasible", "cpsat"))
    with pytest.raises(hy.InputError, match=r"plan of a standard week.*humpyard unroll"):
        hy.read_plan(path, dated.yard)
    hy.write_plan(dated, tmp_path / "dated.xlsx")
    with pytest.raises(hy.InputError, match="this plan is for a dated yard"):
        hy.read_plan(tmp_path / "dated.xlsx", plan.yard)


def any_plan(yard):
    """Each train's tasks run back to back, beside it, with a shift for each agent and day."""
    activities = []
    for train in yard.trains:
        tasks = yard.tasks_of(train.id.direction)
        start = train.minute
        if train.id.direction == "DEP":
            start -= sum(yard.minutes_of(train.id, task) for task in tasks)
        for task in tasks:
            day = day_of(into(start - DAY // 4, STANDARD_WEEK))
            shifts = [Shift(day, yard.rosters[0].name, agent + 1) for agent in range(task.agents)]
            activities.append(Activity(train.id, task, start).done_by(shifts))
            start += yard.minutes_of(train.id, task)
    berths = [
        Berth(stay.site, stay.train, tracks[rank % len(tracks)].name)
        for rank, stay in enumerate(unplaced_stays(yard, activities, ()))
        if (tracks := yard.site(stay.site).named_tracks)
    ]
    shifts = {shift for activity in activities for shift in activity.shifts}
    breaks = [Break(s, midnight(s.day) + DAY - 5, midnight(s.day) + DAY + 25) for s in shifts]
    return hy.Plan(yard, tuple(activities), 3, berths=tuple(berths), breaks=tuple(breaks))


@pytest.mark.parametrize("seed", seeds(3))
def test_any_standard_plan_is_read_back(seed, tmp_path):
    yard = standard_yard(seed, "mixed crews", days=1 + seed % 3)
    plan = any_plan(replace(yard, machines=[replace(m, units=99) for m in yard.machines]))
    ids, lang = (2025, 2024)[seed % 2], ("fr", "en")[seed // 2 % 2]
    hy.write_plan(plan, tmp_path / "plan.xlsx", ids=ids, lang=lang)
    found = hy.read_plan(tmp_path / "plan.xlsx", plan.yard)
    assert (found.activities, found.breaks) == (plan.activities, plan.breaks)
    assert found.defects == ()
    assert found.stays == plan.stays


def test_a_moved_task_is_not_sent_to_replan(plan, grids, tmp_path):
    header, row, *_ = grids["Toutes les taches"]
    row[header.index("Début T")] += timedelta(minutes=15)
    unmarked = hy.read_plan(save_csv(grids, tmp_path / "unmarked"), plan.yard)
    row[header.index("Fixe") :] = ["x"]
    with pytest.warns(UnreadInputWarning, match="a mark binds only replan, which needs dates"):
        marked = hy.read_plan(save_csv(grids, tmp_path / "marked"), plan.yard)
    for edited in (unmarked, marked):
        (violation,) = hy.check(edited).violations
        assert "sheet of instructions" in violation.message
        assert "replan" not in violation.message


def test_a_mark_that_moves_nothing_is_named(plan, grids, tmp_path):
    header, row, *_ = grids["Toutes les taches"]
    row[header.index("Fixe") :] = ["x"]
    with pytest.warns(UnreadInputWarning, match="a mark binds only replan"):
        assert hy.check(hy.read_plan(save_csv(grids, tmp_path / "plan"), plan.yard)).valid
