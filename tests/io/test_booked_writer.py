"""A booked yard is its owner's workbook, with the departures filled in."""

from dataclasses import replace

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font

import humpyard as hy
from humpyard.io.yard_writer import write_booked_yard
from support.varied_yard import D2, varied_yard
from support.workbooks import edit, grids_of, save, save_csv

pytestmark = pytest.mark.filterwarnings("error")


def booking(source):
    yard = hy.read_yard(source)
    wagons = [replace(w, departure=D2.id) if w.id == "unbooked" else w for w in yard.wagons]
    return replace(yard, wagons=wagons)


def values(path):
    sheets = openpyxl.load_workbook(path)
    return {(s.title, c.coordinate): c.value for s in sheets for row in s.rows for c in row}


@pytest.fixture
def source(tmp_path):
    grids = grids_of(varied_yard()) | {"Notes": [["total", "=1+1"]]}
    grids["Correspondances"] = [["Week 9"], *(["x", *row] for row in grids["Correspondances"])]
    grids["Events"].append(["cancelled arrival", "A1#01/03/2027#A"])
    return save(grids, tmp_path / "yard.xlsx")


def test_only_the_departures_cells_change(source, tmp_path):
    workbook = openpyxl.load_workbook(source)
    workbook["Correspondances"]["F8"].font = Font(bold=True)
    workbook.save(source)
    write_booked_yard(booked := booking(source), path := tmp_path / "booked.xlsx")
    assert hy.read_yard(path) == booked
    differences = values(path).items() - values(source).items()
    assert sorted(place for place, _ in differences) == [
        ("Correspondances", c) for c in ("E8", "F8")
    ]
    sheet = openpyxl.load_workbook(path)["Correspondances"]
    assert sheet["F8"].font.bold and sheet["E8"].number_format == "dd/mm/yyyy"


def test_a_trains_name_stays_text(tmp_path):
    grids = grids_of(varied_yard())
    for rows in grids.values():
        rows[:] = [["=1+1" if cell == "D2" else cell for cell in row] for row in rows]
    hy.write_yard(hy.read_yard(save_csv(grids, tmp_path / "csv")), tmp_path / "yard.xlsx")
    yard = hy.read_yard(tmp_path / "yard.xlsx")
    wagon = replace(yard.wagons[-1], departure=yard.departures[-1].id)
    booked = replace(yard, wagons=(*yard.wagons[:-1], wagon))
    write_booked_yard(booked, tmp_path / "booked.xlsx")
    assert hy.read_yard(tmp_path / "booked.xlsx").wagons[-1].departure.number == "=1+1"


def test_the_source_is_never_replaced(source):
    before = source.read_bytes()
    with pytest.raises(hy.InputError, match="it is an input"):
        write_booked_yard(booking(source), source)
    assert source.read_bytes() == before


def test_a_yard_that_cannot_be_copied_is_written_afresh(source, tmp_path):
    from_csv = booking(save_csv(grids_of(varied_yard()), tmp_path / "csv"))
    stale = booking(source)
    edit(source, {("Chantiers", "B2"): "=1+2"})
    for booked, reason in ((from_csv, "not an .xlsx"), (stale, "does not read back")):
        with pytest.warns(UserWarning, match=f"{reason}.*not carried over"):
            write_booked_yard(booked, path := tmp_path / f"{booked.source.stem} booked.xlsx")
        assert hy.read_yard(path) == booked
    write_booked_yard(varied_yard(), path := tmp_path / "made.xlsx")
    assert hy.read_yard(path) == varied_yard()


def test_what_a_copy_may_lose_is_named(source, tmp_path):
    workbook, chart = openpyxl.load_workbook(source), BarChart()
    chart.add_data(Reference(workbook["Chantiers"], 2, 2, 2, 4))
    workbook["Notes"].add_chart(chart)
    workbook.save(source)
    with pytest.warns(UserWarning, match="charts"):
        write_booked_yard(booking(source), tmp_path / "booked.xlsx")


def test_only_an_unedited_booking_of_the_same_yard_is_replaced_for_good(source, tmp_path):
    path = tmp_path / "booked.xlsx"
    for _ in range(2):
        write_booked_yard(booking(source), path)
    assert not list(tmp_path.glob("*backup*"))
    edit(path, {("Notes", "A1"): "mine"})
    with pytest.warns(UserWarning, match="held other work"):
        write_booked_yard(booking(source), path)
    with pytest.warns(UserWarning, match="held other work"):
        write_booked_yard(booking(save(grids_of(varied_yard()), tmp_path / "other.xlsx")), path)
    assert len(list(tmp_path.glob("*backup*"))) == 2
