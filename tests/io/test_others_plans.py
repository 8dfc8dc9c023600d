"""The mistakes that other programs' plans often have are each told in one line."""

from dataclasses import replace

import pytest

import humpyard as hy
from support.workbooks import save, save_csv
from support.yards import at, closure, make_yard, roster

HEADER = ["Id tâche", "Type de tâche", "Jour", "Heure début", "Durée", "Sillon"]


def night_yard(nights=1, **options):
    """Train 7 arrives each evening, and train 8 takes its wagon the next morning."""
    first = make_yard({"7": at("19:00")}, {"8": at("04:00", 1)}, [("7", "8")], **options)
    arrivals = [hy.Train.arrival(7, at("19:00", day)) for day in range(nights)]
    departures = [hy.Train.departure(8, at("04:00", day + 1)) for day in range(nights)]
    pairs = zip(arrivals, departures, strict=True)
    wagons = [hy.Wagon("w", arrival.id, departure.id) for arrival, departure in pairs]
    return replace(first, trains=arrivals + departures, wagons=wagons)


def machine_rows(nights=1, task_dates=False, ids="{}_{}_{}"):
    rows = [HEADER]
    for night in range(nights):
        today, tomorrow = (f"{at('00:00', night + days):%d/%m/%Y}" for days in (0, 1))
        for machine, number, clock in (
            ("DEB", 7, "20:00"),
            ("FOR", 8, "21:00"),
            ("DEG", 8, "23:00"),
        ):
            day = today if task_dates or number == 7 else tomorrow
            name = ids.format(machine, number, day, "A" if number == 7 else "D")
            rows.append([name, machine, today, clock, "00:15", number])
    return rows


def verdict(rows, yard, tmp_path, sheet="Taches machine", **options):
    path = save({sheet: rows, "Empty": []}, tmp_path / "plan.xlsx")
    return hy.check(hy.read_plan(path, yard), **options)


@pytest.mark.parametrize("ids", ["{}_{}_{}", "{}_{}#{}#{}"])
@pytest.mark.parametrize("nights", [1, 3])
def test_ids_with_the_tasks_date_make_one_violation(nights, ids, tmp_path):
    yard = night_yard(nights)
    assert verdict(machine_rows(nights, False, ids), yard, tmp_path).valid
    (violation,) = verdict(machine_rows(nights, True, ids), yard, tmp_path).violations
    assert violation.message.startswith(
        "Taches machine, A3: an id carries the train's date, not the task's: "
        f"expected 02/03/2027, and likewise in {2 * nights - 1} more"
    )


def test_another_weeks_plan_is_not_taken_for_that_mistake(tmp_path):
    rows = machine_rows(8, task_dates=True)
    said = str(verdict([HEADER, *rows[-3:]], night_yard(), tmp_path))
    assert "names no train" in said and "not the task's" not in said


def test_a_lone_sheet_is_read_whatever_its_name(tmp_path):
    assert verdict(machine_rows(), night_yard(), tmp_path, sheet="Sheet1").valid
    path = save_csv({"result": machine_rows()}, tmp_path) / "result.csv"
    assert hy.check(hy.read_plan(path, night_yard())).valid
    with pytest.raises(hy.InputError, match="sheet is missing; there are: Sheet1, Empty"):
        verdict([["Sillon"], [7]], night_yard(), tmp_path, sheet="Sheet1")


def test_no_sheet_of_shifts_is_one_violation_at_milestone_3(tmp_path):
    yard = night_yard(rosters=[roster()])
    (violation,) = verdict(machine_rows(), yard, tmp_path, milestone=3).violations
    assert "'Journees de service'; the sheets found are: Taches machine, Empty" in violation.message


def test_a_closure_that_delays_an_unlisted_task_is_named(tmp_path):
    yard = night_yard(closed={"BOWL": [closure(1, "22:00", "22:30")]})
    (violation,) = verdict(machine_rows(), yard, tmp_path).violations
    assert violation.message == (
        "DEG starts before couple can end, at 01/03/2027 23:30; "
        "couple is moved by the closure of site BOWL, 01/03/2027 22:00 to 22:30"
    )
