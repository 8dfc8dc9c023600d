"""Workbooks as plain grids, to damage or respell before they are read."""

import csv
from dataclasses import replace
from unittest.mock import patch

import openpyxl
import pytest
from openpyxl.worksheet._reader import WorksheetReader
from openpyxl.worksheet.cell_range import CellRange, MultiCellRange

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.io.yard_writer import yard_tables
from humpyard.yard.activity import Activity, Shift
from support.yards import at, closure, make_yard, roster, two_by_two


def usual_yard():
    closed = {"BOWL": [closure(6, "13:00", "21:00"), closure(7, "22:00", "04:00")]}
    return two_by_two(closed=closed, rosters=[roster()])


def grids_of(yard):
    return {one.name: [list(one.header), *map(list, one.rows)] for one in yard_tables(yard)}


def save(grids, path):
    """Unlike the package's writer, this makes ``=1+1`` a formula and ``#REF!`` an error cell."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in grids.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def save_csv(grids, folder, encoding="utf-8", separator=","):
    folder.mkdir(exist_ok=True)
    for name, rows in grids.items():
        with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
    return folder


def load_workbook(path):
    """As openpyxl's, but it makes no objects for the blank cells under a Gantt chart's bars."""

    def keep_ranges(reader):
        if merged := reader.parser.merged_cells:
            reader.ws.merged_cells = MultiCellRange(
                [CellRange(one.ref) for one in merged.mergeCell]
            )

    with patch.object(WorksheetReader, "bind_merged_cells", keep_ranges):
        return openpyxl.load_workbook(path)


def edit(path, changes):
    """``changes`` is {(sheet, cell): value}."""
    workbook = load_workbook(path)
    for (sheet, cell), value in changes.items():
        workbook[sheet][cell] = value
    workbook.save(path)
    return path


def problems(path):
    with pytest.raises(hy.InputError) as caught:
        hy.read_yard(path)
    return caught.value.problems


def daily_plan(milestone=3):
    """Trains 7 and 8 run on two days, and the second arrival is worked before the first."""
    one_day = make_yard({"7": at("06:00")}, {"8": at("12:00", 2)}, [("7", "8")], rosters=[roster()])
    later = hy.Train.arrival(7, at("06:00", 1)), hy.Train.departure(8, at("12:00", 3))
    yard = replace(
        one_day,
        trains=(*one_day.trains, *later),
        wagons=(*one_day.wagons, hy.Wagon("w2", later[0].id, later[1].id)),
    )
    starts = [
        (yard.arrivals[1], 1, ["06:10", "06:45"]),
        (yard.arrivals[0], 1, ["07:00", "07:30"]),
        (yard.departures[0], 2, ["08:00", "08:15", "09:15", "09:30"]),
        (yard.departures[1], 3, ["08:00", "08:20", "09:30", "10:00"]),
    ]
    activities = [
        Activity(
            train.id,
            task,
            to_minute(at(clock, day)),
            Shift(at(clock, day).date(), "crew", 1) if milestone == 3 else None,
        )
        for train, day, clocks in starts
        for task, clock in zip(yard.tasks_of(train.id.direction), clocks, strict=True)
    ]
    return hy.Plan(yard, tuple(activities), milestone, grid=5)
