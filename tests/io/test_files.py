"""Files that are too large, damaged or not workbooks; and what is written."""

import tracemalloc
import zipfile
from dataclasses import replace
from random import Random

import openpyxl
import pandas as pd
import pytest

import humpyard as hy
from humpyard.io import book, sheets, text
from humpyard.io.sheets import open_book
from humpyard.io.tables import only_sheet
from humpyard.io.writing import write_table
from humpyard.yard.parts import Disruptions
from support.workbooks import edit, grids_of, problems, save, save_csv, usual_yard
from support.yards import at, make_yard

AWKWARD = ["=1+1", "<b>", "$x$", "[red]", "-2", "@x", "'=quoted", "007", "a_1#b"]


@pytest.fixture
def workbook(tmp_path):
    return save(grids_of(usual_yard()), tmp_path / "yard.xlsx")


def ods(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f'<table:table table:name="Big">{rows}</table:table>')
    return path


@pytest.mark.parametrize("value", ["stray", "=1+1"])
def test_a_lone_far_cell_is_refused_before_the_sheet_is_loaded(workbook, value):
    (fault,) = problems(edit(workbook, {("Machines", "XFD1048576"): value}))
    assert (fault.sheet, fault.cell) == ("Machines", "XFD1048576")


def test_a_far_cell_in_another_sheet_does_not_matter(tmp_path):
    path = save(grids_of(usual_yard()) | {"Notes": []}, tmp_path / "yard.xlsx")
    assert hy.read_yard(edit(path, {("Notes", "XFD1048576"): 1})) == usual_yard()


def test_repeated_ods_rows_count(tmp_path):
    cell = '<table:table-cell office:value-type="float" table:number-columns-repeated="999"/>'
    row = f'<table:table-row table:number-rows-repeated="90000">{cell}</table:table-row>'
    (fault,) = problems(ods(tmp_path / "big.ods", row))
    assert "past the limit" in fault.message


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.xlsx").open("wb") as file:
        file.truncate(book.MOST_FILE_BYTES + 1)
    tracemalloc.start()
    (fault,) = problems(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "the limit is 50 MB" in fault.message and peak < book.MOST_FILE_BYTES / 5


def test_unpacked_size_and_rows_are_limited(workbook, tmp_path, monkeypatch):
    (path := tmp_path / "long.csv").write_text("a\n" * (book.MOST_ROWS + 1))
    assert "past the limit" in problems(path)[0].message
    monkeypatch.setattr(sheets, "MOST_UNPACKED_BYTES", 1000)
    assert "unpacks to" in problems(workbook)[0].message


@pytest.mark.parametrize(
    "content",
    [b"", b"PK\x03\x04junk", b"\xd0\xcf\x11\xe0" + bytes(600), b"\x89PNG\0\1\2", b"a,b\n1,2\n"],
)
def test_what_is_no_yard_exits_2(content, tmp_path, command):
    (path := tmp_path / "yard.xlsx").write_bytes(content)
    result = command("validate", path)
    assert result.exit_code == 2 and "yard.xlsx" in result.stderr


def test_no_file_and_an_empty_folder(tmp_path):
    assert "cannot read" in problems(tmp_path / "none.xlsx")[0].message
    assert "no CSV" in problems(tmp_path)[0].message


def test_damaged_bytes_never_give_another_yard(workbook):
    content, random = workbook.read_bytes(), Random(0)
    for _ in range(60):
        place = random.randrange(len(content))
        workbook.write_bytes(content[:place] + random.randbytes(3) + content[place + 3 :])
        try:
            assert hy.read_yard(workbook) == usual_yard()
        except hy.InputError as error:
            assert error.problems


def test_an_unquoted_list_is_not_cut_short(tmp_path):
    folder = save_csv(grids_of(usual_yard()), tmp_path / "csv", separator=";")
    file = folder / "Chantiers.csv"
    file.write_text(file.read_text().replace('"', ""))
    (fault,) = problems(folder)
    assert (fault.sheet, fault.cell) == ("Chantiers.csv", "D3")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_text_in_any_usual_encoding(encoding, tmp_path):
    (path := tmp_path / "text").write_bytes("dégarage\r\nn°2\r".encode(encoding))
    assert text.read_text(path) == "dégarage\nn°2\n"


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_a_table_keeps_text_as_text(suffix, tmp_path):
    write_table(pd.DataFrame({"=name": AWKWARD, "n": -1}), path := tmp_path / f"table.{suffix}")
    rows = only_sheet(open_book(path), "Table").rows
    assert [row[0] for row in rows] == ["=name", *AWKWARD]
    assert float(rows[1][1]) == -1
    if suffix == "csv":
        assert not any(line[0] in "=-@" for line in path.read_text("utf-8-sig").splitlines())


def test_awkward_train_names_stay_text(tmp_path):
    yard = make_yard({name: at("06:00") for name in AWKWARD}, {}, [])
    hy.write_yard(yard, path := tmp_path / "yard.xlsx")
    assert hy.read_yard(path) == yard
    assert {cell.data_type for cell in openpyxl.load_workbook(path)["Sillons arrivee"]["A"]} == {
        "s"
    }


def test_a_yard_is_not_written_over_its_source_nor_with_events_it_would_refuse(workbook, tmp_path):
    yard = hy.read_yard(workbook)
    with pytest.raises(hy.InputError, match="it is an input"):
        hy.write_yard(yard, workbook)
    with pytest.raises(hy.InputError, match=r"must end in \.xlsx"):
        hy.write_yard(yard, tmp_path / "yard.ods")
    disrupted = replace(yard, disruptions=Disruptions(site_outages=(("IN", (0, 60)),)))
    with pytest.raises(hy.InputError, match="weeks away"):
        hy.write_yard(disrupted, tmp_path / "other.xlsx")
    assert list(tmp_path.iterdir()) == [workbook]


def test_a_control_character_in_a_wagons_train_is_located(tmp_path):
    grids = grids_of(usual_yard())
    grids["Correspondances"][1][2] = "A\x1b1"
    (fault,) = problems(save_csv(grids, tmp_path / "csv"))
    assert fault.cell == "C2" and "\x1b" not in str(fault)
