"""A yard reads back the same however it is spelt and saved; a damaged cell is named."""

import re
import shutil
import subprocess
import unicodedata
from dataclasses import replace
from datetime import date, time, timedelta
from functools import cache
from random import Random

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import humpyard as hy
from support.mixing import with_mixing
from support.random_yards import random_yard
from support.workbooks import edit, grids_of, problems, save, save_csv, usual_yard
from support.yards import at, make_yard


def respelt(cell, random):
    if isinstance(cell, date):
        serial = (cell - date(1899, 12, 30)).days
        short = f"{cell.day}/{cell.month}/{cell:%y}"
        return random.choice([cell, serial, f"{cell:%d/%m/%Y}", short, cell.isoformat()])
    if isinstance(cell, time):
        typed = [f"{cell.hour}{mark}{cell:%M}" for mark in ":h"]
        return random.choice([cell, (cell.hour * 60 + cell.minute) / 1440, f"{cell}", *typed])
    if isinstance(cell, int):
        return random.choice([cell, float(cell), f"{cell}", f"{cell}.0"])
    if cell is None or isinstance(cell, float):
        return cell
    if cell.startswith("(") or ";" in cell:
        cell = re.sub(r"[;,()-]", lambda mark: random.choice([mark[0], f" {mark[0]} "]), cell)
    return random.choice([cell, f" {cell}\xa0"])


def renamed(name, random):
    bare = "".join(c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    return random.choice([name, name.upper(), bare.lower(), f" {name} ", name.replace("ee", "ée")])


def untidy(yard, random):
    grids = {}
    for name, (header, *rows) in grids_of(yard).items():
        table = [[*(renamed(heading, random) for heading in header), "Remarque"]]
        table += [[*(respelt(cell, random) for cell in row), "vu"] for row in rows]
        order = random.sample(range(len(header) + 1), len(header) + 1)
        table = [[row[place] for place in order] for row in table]
        table.insert(random.randint(1, len(table)), [])
        grids[renamed(name, random)] = [["Triage, semaine 9"], []] * random.randint(0, 1) + table
    return dict(random.sample(list(grids.items()), len(grids)))


@pytest.mark.parametrize("seed", range(24))
def test_any_spelling_reads_back_equal(seed, tmp_path):
    random = Random(seed)
    if seed % 6 == 1:
        yard = random_yard(seed, "mixing blocks basic")
    elif seed % 3:
        yard = random_yard(seed, rosters=seed % 2)
    else:
        yard = hy.generate_yard(days=2, trains_per_day=4, seed=seed)
    grids = untidy(yard, random)
    assert hy.read_yard(save(grids, tmp_path / random.choice(["y.xlsx", "y.xls", "y.csv"]))) == yard
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850"]
    folder = save_csv(grids, tmp_path / "csv", encodings[seed % 7], ",;\t|"[seed % 4])
    assert hy.read_yard(folder) == yard


@pytest.mark.parametrize("seed", range(6))
def test_a_yard_survives_the_writer_and_dataframes(seed, tmp_path):
    yard = random_yard(seed, rosters=seed % 2)
    hy.write_yard(yard, tmp_path / "yard.xlsx")
    assert hy.read_yard(tmp_path / "yard.xlsx") == yard
    assert hy.yard_from_frames(hy.yard_to_frames(yard)) == yard
    frames = pd.read_excel(tmp_path / "yard.xlsx", sheet_name=None, engine="openpyxl")
    assert hy.yard_from_frames(frames) == yard


DAMAGEABLE = [
    ("Chantiers", "Indisponibilites", "C2", "(6,13:00-21:00);(7,22:00-04:00)"),
    ("Sillons arrivee", "JARR", "C2", "01/03/2027"),
    ("Sillons depart", "HDEP", "B2", "12:00"),
    ("Roulements agents", "Cycles horaires", "D2", "06:00-14:00;14:00-22:00"),
    ("Reprises", "Fenetres", "B2", "10:00-12:00;14:00-16:00"),
]
FRAMES = hy.yard_to_frames(with_mixing(usual_yard()))


@cache
def with_cell(sheet, column, text):
    frame = FRAMES[sheet].astype(object)
    frame.loc[0, column] = text
    return hy.yard_from_frames(FRAMES | {sheet: frame})


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(DAMAGEABLE), st.data())
def test_a_damaged_string_is_located_or_harmless(target, data):
    """Any slip but a changed digit, which spells another value that no reader could tell."""
    sheet, column, cell, text = target
    place = data.draw(st.integers(0, len(text) - 1))
    slip = data.draw(st.sampled_from("x?:;,/()-. "))
    if text[place].isdigit():
        damaged = text[:place] + slip + text[place:]
    else:
        damaged = text[:place] + data.draw(st.sampled_from(["", slip])) + text[place + 1 :]
    try:
        assert with_cell(sheet, column, damaged) == with_cell(sheet, column, text)
    except hy.InputError as error:
        assert [(one.sheet, one.cell) for one in error.problems] == [(sheet, cell)]


@pytest.mark.parametrize("named_day", [0, 1])
@pytest.mark.parametrize("midnight", ["24:00", timedelta(days=1)])
def test_a_train_at_24_is_named_by_either_date(named_day, midnight, tmp_path):
    yard = make_yard({"A": at("00:00", 1)}, {"D": at("12:00", 1)}, [("A", "D")])
    grids = grids_of(yard)
    grids["Sillons arrivee"][1][1:] = midnight, at("00:00").date()
    grids["Correspondances"][1][1] = at("00:00", named_day).date()
    assert hy.read_yard(save(grids, tmp_path / "yard.xlsx")) == yard


def test_a_cell_merged_downwards_holds_for_each_row(tmp_path):
    path = save(grids_of(usual_yard()), tmp_path / "yard.xlsx")
    workbook = openpyxl.load_workbook(path)
    workbook["Chantiers"].merge_cells("C3:C4")
    workbook.save(path)
    yard = hy.read_yard(path)
    assert yard.site("OUT").closures == usual_yard().site("BOWL").closures


def grids_2023():
    grids = grids_of(usual_yard())
    del grids["Sillons arrivee"], grids["Sillons depart"]
    sunday, monday = "28/02/2027", "01/03/2027"
    grids["Sillons"] = [
        ["n°TRAIN", "LDEP", "HDEP", "JDEP", "LARR", "HARR", "JARR"],
        ["A1", "NC", "22:00", sunday, "YARD", "06:00", monday],
        ["A2", "NC", "?", monday, "YARD", "07:00", monday],
        ["D1", "YARD", "12:00", monday, "NC", "", ""],
        ["D2", "YARD", "13:30", monday, "NC", "01:00", "02/03/2027"],
    ]
    grids["Correspondances"] = [["id_wagon", "JDEP", "LDEP", "n°TRAIN", "LARR"]]
    for wagon, left, source, target in (
        ("w1", sunday, "A1", "D1"),
        ("w2", sunday, "A1", "D2"),
        ("w3", monday, "A2", "D2"),
    ):
        grids["Correspondances"] += [
            [wagon, left, "NC", source, "YARD"],
            [wagon, monday, "YARD", target, "NC"],
        ]
    return grids


def test_the_2023_layout(tmp_path):
    assert hy.read_yard(save(grids_2023(), tmp_path / "yard.xlsx")) == usual_yard()


def test_2023_wagons_are_never_matched_by_the_day_of_arrival(tmp_path):
    grids = grids_2023()
    grids["Correspondances"][1][1] = "01/03/2027"
    del grids["Correspondances"][-1]
    wrong_day, lone_row = problems(save(grids, tmp_path / "yard.xlsx"))
    assert (wrong_day.cell, lone_row.cell) == ("B2", "A6")
    assert "it leaves it on 28/02/2027" in wrong_day.message


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("kind", ["xls", "ods", "xlsx"])
def test_resaved_by_libreoffice(kind, tmp_path, tmp_path_factory):
    yard = replace(usual_yard(), sites=(*usual_yard().sites, hy.Site("=1+1", 0)))
    hy.write_yard(yard, good := tmp_path / "good.xlsx")
    edit(good, {("Chantiers", "B2"): "=1+2", ("Chantiers", "C2"): '=""'})
    bad = edit(shutil.copy(good, tmp_path / "bad.xlsx"), {("Machines", "D3"): "=1/0"})
    profile = f"-env:UserInstallation={(tmp_path_factory.getbasetemp() / 'office').as_uri()}"
    convert = ["--headless", "--convert-to", kind, "--outdir", tmp_path / "out", good, bad]
    subprocess.run(["soffice", profile, *convert], check=True, capture_output=True, timeout=300)
    assert hy.read_yard(tmp_path / "out" / f"good.{kind}") == yard
    (fault,) = problems(tmp_path / "out" / f"bad.{kind}")
    assert (fault.sheet, fault.cell, fault.value) == ("Machines", "D3", "#DIV/0!")
