"""Cells that a spreadsheet library returns wrongly, in each format where they can occur."""

import zipfile
from dataclasses import replace
from datetime import date, datetime, timedelta

import pandas as pd
import pytest

import humpyard as hy
from humpyard import line
from humpyard.errors import UnreadInputWarning
from humpyard.io import cells
from support.spreadsheets import BareText, Formula, Time, compound_file, opening, record, write
from support.workbooks import grids_of, problems, save_csv, usual_yard
from support.yards import at

each_format = pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
each_date_system = pytest.mark.parametrize("date1904", [False, True])
SUM_OF_24_HOURS = 0.9999999999999996
STEPS = "train;zone;min_arrival;min_departure;min_duration\n"


def with_cell(sheet, row, column, value):
    grids = grids_of(usual_yard())
    grids[sheet][row][column] = value
    return grids


def frames(grids):
    return {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in grids.items()}


def departure_times(yard):
    return [train.time for train in yard.departures]


@each_format
@each_date_system
def test_a_plain_workbook_reads_with_no_warning(suffix, date1904, tmp_path):
    path = write(grids_of(usual_yard()), tmp_path / f"y.{suffix}", date1904=date1904)
    assert (yard := hy.read_yard(path)) == usual_yard() and not yard.warnings


@each_format
@each_date_system
@pytest.mark.parametrize(
    "cell",
    [Time(SUM_OF_24_HOURS), Formula(Time(SUM_OF_24_HOURS)), Time(1), Time(1, True), 1 + 2e-16],
)
def test_24_00_is_the_next_midnight(suffix, date1904, cell, tmp_path):
    grids = with_cell("Sillons depart", 2, 1, cell)
    yard = hy.read_yard(write(grids, tmp_path / f"y.{suffix}", date1904=date1904))
    assert departure_times(yard) == [at("12:00"), at("00:00", 1)]


@pytest.mark.parametrize("cell", [SUM_OF_24_HOURS, 1 + 2e-16, "24:00"])
def test_24_00_in_csv_files_and_frames(cell, tmp_path):
    grids = with_cell("Sillons depart", 2, 1, cell)
    for yard in hy.read_yard(save_csv(grids, tmp_path)), hy.yard_from_frames(frames(grids)):
        assert departure_times(yard) == [at("12:00"), at("00:00", 1)]


@each_format
@each_date_system
@pytest.mark.parametrize("days", [-0.25, -0.1, 25 / 24])
def test_a_time_outside_the_day_is_refused_not_wrapped(suffix, date1904, days, tmp_path):
    grids = with_cell("Sillons depart", 2, 1, Time(days))
    (fault,) = problems(write(grids, tmp_path / f"y.{suffix}", date1904=date1904))
    assert fault.cell == "B3" and "00:00 to 24:00" in fault.message


@each_format
@each_date_system
@pytest.mark.parametrize("cell", [Time(25 / 24, True), Time(25 / 24), "25:00", "1 500"])
def test_a_duration_may_be_over_a_day(suffix, date1904, cell, tmp_path):
    grids = with_cell("Taches humaines", 1, 3, cell)
    yard = hy.read_yard(write(grids, tmp_path / f"y.{suffix}", date1904=date1904))
    assert yard.tasks[0].duration == 1500


def test_long_durations_in_frames_but_no_date_as_a_duration():
    grids = with_cell("Taches humaines", 1, 3, pd.Timedelta(hours=25))
    assert hy.yard_from_frames(frames(grids)).tasks[0].duration == 1500
    # The first is what a 5 becomes when it is typed into a time cell.
    for cell in (date(1900, 1, 5), datetime(2027, 3, 1, 1), timedelta(hours=-1)):
        with pytest.raises(cells.CellError):
            cells.duration(cell)


@each_format
@pytest.mark.parametrize(
    ("sheet", "column", "stored", "cell"),
    [("Sillons arrivee", 1, Time(0), "B2"), ("Machines", 3, 0, "D2"), ("Machines", 3, "", "D2")],
)
def test_a_formula_that_was_never_calculated_is_named(
    suffix, sheet, column, stored, cell, tmp_path
):
    grids = with_cell(sheet, 1, column, Formula(stored))
    (warning,) = hy.read_yard(write(grids, tmp_path / f"y.{suffix}")).warnings
    assert warning.startswith(f"{sheet}: a formula") and f"cell {cell};" in warning


@each_format
def test_a_calculated_zero_is_trusted(suffix, tmp_path):
    grids = with_cell("Machines", 1, 3, Formula(0))
    grids["Machines"][1][2] = Formula(15)
    assert not hy.read_yard(write(grids, tmp_path / f"y.{suffix}")).warnings
    assert hy.read_yard(write(grids, tmp_path / "library.xlsx", recalculate=True)).warnings


@each_format
@each_date_system
def test_bare_serial_dates_follow_the_date_system(suffix, date1904, tmp_path):
    grids, zero = grids_of(usual_yard()), date(1904, 1, 1) if date1904 else date(1899, 12, 30)
    for sheet in ("Sillons arrivee", "Sillons depart", "Correspondances"):
        for row in grids[sheet]:
            row[:] = [(cell - zero).days if isinstance(cell, date) else cell for cell in row]
    assert hy.read_yard(write(grids, tmp_path / f"y.{suffix}", date1904=date1904)) == usual_yard()
    start = (at("09:00").date() - zero).days + 0.375
    events = {"Events": [["event", "what", "time", "until"], ["outage", "DEB", start, Time(0.5)]]}
    path = write(events, tmp_path / f"events.{suffix}", date1904=date1904)
    assert hy.read_events(path, usual_yard()) == (hy.Outage("DEB", at("09:00"), at("12:00")),)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_text_without_its_usual_markup_is_read(suffix, tmp_path):
    grids = grids_of(usual_yard())
    grids["Chantiers"][2][2] = BareText(grids["Chantiers"][2][2])
    grids["Chantiers"][1][2] = None
    assert hy.read_yard(write(grids, tmp_path / f"y.{suffix}")) == usual_yard()


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("reader", [line.read_steps, line.read_map, line.read_graph])
def test_a_stray_byte_in_utf8_is_refused_with_its_line(reader, mark, tmp_path):
    sound, stray = "A;Dépôt;0;9;9\n".encode(), "B;Dépôt;0;9;9\n".encode("cp1252")
    (path := tmp_path / "steps.csv").write_bytes(mark + STEPS.encode() + sound + stray)
    with pytest.raises(hy.InputError, match="line 3: the file is in UTF-8, but for the byte 0xE9"):
        reader(path)


def test_a_code_page_that_is_utf8_by_chance_is_still_read(tmp_path):
    (path := tmp_path / "steps.csv").write_bytes(f"{STEPS}A;«\xa0Été\xa0»;0;9;9".encode("cp1252"))
    assert line.read_steps(path).steps[0].zone == "«\xa0Été\xa0»"


@pytest.mark.parametrize("space", " \xa0\u202f'")
def test_thousands_may_be_spaced(space, tmp_path):
    (path := tmp_path / "steps.csv").write_text(f"{STEPS}A;Moor;0;1{space}260;9", "utf-8")
    assert line.read_steps(path).steps[0].min_departure == 1260
    for cell in (f"1{space}26", f"1260{space}000", f"0{space}260"):
        with pytest.raises(cells.CellError):
            cells.whole()(cell)


def test_a_password_is_named_in_each_format(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(compound_file("EncryptedPackage", b"secret"))
    locked = opening() + record(0x2F, bytes(6)) + record(0x85, b"\x99")
    (tmp_path / "a.xls").write_bytes(compound_file("Workbook", locked))
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest:encryption-data/>")
        archive.writestr("content.xml", b"\x93\x07 secret")
    for suffix in ("xlsx", "xls", "ods"):
        assert "has a password" in problems(tmp_path / f"a.{suffix}")[0].message


@pytest.mark.parametrize("name", ["~$yard.xlsx", ".~lock.yard.xlsx#"])
def test_a_lock_file_is_named_as_one(name, tmp_path):
    (tmp_path / name).write_bytes(b"\x04user" + b" \0" * 80)
    (fault,) = problems(tmp_path / name)
    assert "lock file" in fault.message and fault.message.endswith("use yard.xlsx")


def test_a_yard_keeps_its_warnings_but_is_not_told_apart_by_them(tmp_path):
    grids = grids_of(usual_yard()) | {"Notes": [["x"]]}
    yard = hy.read_yard(write(grids, tmp_path / "y.xlsx"))
    assert yard == usual_yard() and replace(yard, rosters=()).warnings == yard.warnings != ()


@pytest.mark.parametrize(("zone", "encoding"), [("Депо", "cp1251"), ("车站", "gbk")])
def test_text_in_an_eastern_code_page_is_warned_of(zone, encoding, tmp_path):
    (steps := tmp_path / "steps.csv").write_bytes(f"{STEPS}A;{zone};0;9;9".encode(encoding))
    with pytest.warns(UnreadInputWarning, match="line 2: this is not UTF-8") as caught:
        line.read_steps(steps)
    assert caught[0].filename == __file__
    (network := tmp_path / "map.txt").write_bytes(f"2:1\n1:1 @{zone}".encode(encoding))
    with pytest.warns(UnreadInputWarning, match="line 2: this is not UTF-8"):
        line.read_map(network)


@pytest.mark.parametrize("slip", ["West line.", "West\xa0line", "West-line", "Wést line"])
def test_zones_that_look_alike_are_warned_of(slip, tmp_path):
    zones = ["West line", slip, slip, "1.1", "11"]
    rows = "".join(f"T{rank};{zone};0;9;9\n" for rank, zone in enumerate(zones))
    (path := tmp_path / "steps.csv").write_text(STEPS + rows, "utf-8")
    with pytest.warns(UnreadInputWarning, match="B3: this is read as another zone") as caught:
        line.read_steps(path)
    assert len(caught) == 1


def test_a_code_fence_is_no_row(tmp_path):
    (path := tmp_path / "steps.csv").write_text(f"```csv\n{STEPS}A;Moor;0;9;9\n```\n")
    assert len(line.read_steps(path).steps) == 1
