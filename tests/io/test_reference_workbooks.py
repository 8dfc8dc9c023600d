import pytest

import humpyard as hy
from support.workbooks import problems


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("mini.xlsx", (3, 3, 7)),
        ("simple.xlsx", (18, 18, 23)),
        ("week.xlsx", (111, 106, 338)),
        ("week_no_rosters.xlsx", (111, 106, 338)),
        ("faulty/mini_tight_connection.xlsx", (3, 3, 7)),
        ("faulty/mini_2023_layout.xlsx", (3, 3, 7)),
    ],
)
def test_real_yards_read(reference, name, counts):
    yard = hy.read_yard(reference / name)
    assert (len(yard.arrivals), len(yard.departures), len(yard.wagons)) == counts
    assert len(yard.file_warnings) == ("2023" in name)


def test_every_typo_is_listed_at_once(reference):
    found = {(one.sheet, one.cell) for one in problems(reference / "faulty/mini_2023_typos.xlsx")}
    tasks = {("Taches humaines", cell) for cell in ("C1", "E1", "E2", "D7")}
    assert {("Machines", "D3"), ("Roulements agents", "E2"), *tasks} <= found


def test_dummy_origin_days_are_not_guessed(reference):
    found = problems(reference / "faulty/week_2023_layout.xls")
    assert sum("does not leave its origin" in one.message for one in found) > 338 / 2


def test_the_69_shift_plan_is_valid_in_either_edition(reference, tmp_path):
    yard = hy.read_yard(reference / "week.xlsx")
    plan = hy.read_plan(reference / "plans/week_69_shifts.xlsx", yard)
    assert (hy.check(plan).valid, plan.shifts, [*plan.peaks.values()]) == (True, 69, [13, 13, 11])
    hy.write_plan(plan, tmp_path / "plan.xlsx", ids=2024)
    assert hy.read_plan(tmp_path / "plan.xlsx", yard) == plan


@pytest.mark.parametrize(
    ("yard", "plan", "words"),
    [
        ("week", "week_third_party", ["the train's date, not the task's", "the closure of site"]),
        ("mini", "format_example", ["takes 15 minutes"]),
    ],
)
def test_other_plans_get_their_violations(reference, yard, plan, words):
    yard = hy.read_yard(reference / f"{yard}.xlsx")
    verdict = str(hy.check(hy.read_plan(reference / f"plans/{plan}.xlsx", yard)))
    assert all(one in verdict for one in words)
