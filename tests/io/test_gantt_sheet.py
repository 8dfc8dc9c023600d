"""The Gantt chart in the plan's workbook."""

from dataclasses import replace
from datetime import timedelta

import pytest
from openpyxl import load_workbook

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.io.deliverable import gantt_sheet
from humpyard.io.writing import write_book
from humpyard.presentation import palette
from humpyard.studies.generator import generate_plan
from support.crew_plan import crew_plan, crew_yard
from support.varied_plan import varied_plan
from support.varied_yard import changed
from support.yards import at


def drawn(plan, folder, lang="en"):
    write_book([gantt_sheet.GanttSheet(plan, lang)], folder / "chart.xlsx")
    return load_workbook(folder / "chart.xlsx").active


def bars(sheet, name):
    """The hours, text and colour of what is written in the rows of that name."""
    ends = {(cells.min_row, cells.min_col): cells.max_col for cells in sheet.merged_cells.ranges}

    def clock(column):
        return "{:02d}:{:02d}".format(*divmod(5 * (column - 3), 60))

    return [
        (
            f"{clock(cell.column)}-{clock(ends.get((cell.row, cell.column), cell.column) + 1)}",
            cell.value,
            f"#{cell.fill.fgColor.rgb[2:]}",
        )
        for row in sheet.iter_rows()
        if (row[1].value or "").split("\n")[0] == name
        for cell in row[2:]
        if cell.value
    ]


def test_machines_tracks_and_shifts_have_their_bars_in_a_plan_that_reads_back(tmp_path, recwarn):
    plan = crew_plan()
    hy.write_plan(plan, tmp_path / "plan.xlsx")
    assert hy.read_plan(tmp_path / "plan.xlsx", plan.yard) == plan
    assert not recwarn
    sheet = load_workbook(tmp_path / "plan.xlsx")["Diagramme de Gantt"]
    assert bars(sheet, "DEB") == [("07:00-07:15", "A1", palette.RECEPTION)]
    assert bars(sheet, "BOWL_1") == [("07:00-09:30", "D1", palette.FORMATION)]
    assert [bar[:2] for bar in bars(sheet, "crew_2")] == [
        ("08:00-08:15", "D1"),
        ("08:15-08:45", "pause"),
    ]


def test_headings_are_frozen_and_each_day_begins_a_page(tmp_path):
    plan = generate_plan(2, 2, 0)
    sheet = drawn(plan, tmp_path)
    top = int(sheet.freeze_panes.removeprefix("C"))
    assert sheet.print_title_rows == f"$1:${top - 1}"
    assert (sheet.cell(top - 1, 3).value, sheet.cell(top - 1, 279).value) == ("00:00", "23:00")
    firsts = [top, *(page.id + 1 for page in sheet.row_breaks.brk), sheet.max_row + 1]
    days = [min(plan.by_shift).day + timedelta(days=rank) for rank in range(len(firsts) - 1)]
    assert [sheet.cell(row, 1).value for row in firsts[:-1]] == [f"{d:%a %d/%m/%Y}" for d in days]
    assert days[-1] >= plan.yard.trains[-1].time.date()
    humped = {text for _, text, _ in bars(sheet, "humping (DEB)") if text != "closed"}
    assert len(humped) == len(plan.yard.arrivals)


def test_tasks_that_lack_agents_are_red_and_have_their_own_rows(tmp_path):
    sheet = drawn(crew_plan(work={"inspect": ("06:00", []), "hump": ("06:15", [])}), tmp_path)
    assert bars(sheet, "DEB") == [("06:15-06:30", "A1", palette.TROUBLE)]
    assert [hours for hours, *_ in bars(sheet, "NOBODY")] == ["06:00-06:30", "06:15-06:30"]
    assert "Mon 01/03/2027, minutes of work with nobody: 45" in [cell.value for cell in sheet["A"]]


def test_a_plan_with_no_agent_at_all_shows_its_gaps(tmp_path):
    plan = crew_plan()
    plan = replace(plan, activities=[done.done_by(()) for done in plan.activities], breaks=())
    assert len(bars(drawn(plan, tmp_path), "NOBODY")) == len(plan.unstaffed) > 0


def test_tasks_that_clash_are_both_shown_and_marked(tmp_path):
    plan = varied_plan()
    start = to_minute(at("08:00"))
    work = [replace(a, start=start) if a.task.machine == "FOR" else a for a in plan.activities]
    found = bars(drawn(replace(plan, activities=work), tmp_path), "FOR")
    assert [bar[:2] for bar in found] == [("08:00-08:15", "! D1"), ("08:00-08:15", "! D2")]


def test_a_name_is_never_a_formula(tmp_path):
    sheet = drawn(
        replace(crew_plan(), yard=changed(crew_yard(), "machines", "DEB", description="=1+1")),
        tmp_path,
    )
    assert {cell.data_type for cell in sheet["B"] if cell.value == "=1+1 (DEB)"} == {"s"}


@pytest.mark.parametrize(
    ("now", "period"),
    [
        (None, "01/03/2027 to 02/03/2027"),
        (at("09:00", 100), "09/06/2027 to 10/06/2027"),
        (at("09:00", 364), "27/02/2028 to 28/02/2028"),
    ],
)
def test_a_year_is_cut_short_and_says_so(now, period, monkeypatch, tmp_path):
    monkeypatch.setattr(gantt_sheet, "MOST_DAYS", 2)
    plan = crew_plan()
    later = [hy.Train.departure("D9", at("12:00", day)) for day in (120, 240, 364)]
    yard = replace(plan.yard, trains=(*plan.yard.trains, *later))
    sheet = drawn(replace(plan, yard=yard, now=now), tmp_path)
    assert len(sheet.row_breaks.brk) == 1
    assert sheet["A2"].value.startswith(f"Only {period} is drawn, out of 01/03/2027 to 28/02/2028")
