"""The deliverable's figures, filters and page set-up."""

from dataclasses import replace

import pandas as pd
from openpyxl import load_workbook

import humpyard as hy
from humpyard.yard.plan import Proof
from support.crew_plan import crew_plan


def test_lists_have_filters_and_every_sheet_is_set_up_for_a4(tmp_path):
    wide = pd.DataFrame([range(100)])
    hy.write_plan(crew_plan(), tmp_path / "plan.xlsx", extra_sheets={"Wide": wide})
    book = load_workbook(tmp_path / "plan.xlsx")
    for sheet in book:
        assert (sheet.page_setup.paperSize, sheet.page_setup.fitToHeight) == (9, 0)
        assert sheet.print_title_rows == "$1:$1"
        assert sheet.oddFooter.right.text == "&P / &N"
    for name in ("Taches machine", "Journees de service", "Toutes les taches"):
        assert book[name].auto_filter.ref == book[name].dimensions
        assert book[name].page_setup.fitToWidth == 1
    # Sorting would move the totals among the rosters.
    assert book["Nb de JS"].auto_filter.ref is None
    assert (book["Wide"].page_setup.fitToWidth, book["Wide"].print_title_cols) == (4, "$A:$A")


def test_the_figures_are_counted_with_the_runs_buffer_which_is_read_back(tmp_path):
    plan = replace(crew_plan(), proof=Proof("feasible", "cpsat", buffer=40))
    hy.write_plan(plan, tmp_path / "plan.xlsx", lang="en")
    rows = load_workbook(tmp_path / "plan.xlsx")["Figures"].iter_rows(min_row=2, values_only=True)
    figures = {(name, resource): value for name, resource, value, _ in rows}
    # The hump has 30 minutes in hand. The wagon stays from 06:00 to 12:00, and is in BOWL for 150
    # of those 360 minutes and in OUT for 165, on one of three tracks.
    assert figures["Tight margins", None] == 1
    assert figures["Mean wagon dwell", None] == 6
    assert figures["Use of the tracks of", "BOWL"] == 13.9
    assert figures["Busiest", "OUT"] == 15.3
    assert not any(name == "Bottleneck" for name, _ in figures)
    assert hy.read_plan(tmp_path / "plan.xlsx", plan.yard).proof.buffer == 40
