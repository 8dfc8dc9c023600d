"""DISPLIB's own cases, with the answers that it publishes."""

import csv

import pytest

from humpyard import line
from humpyard.line.dispatching.core.annealer import Annealer, Incumbent
from humpyard.line.dispatching.core.compiled import events_of
from humpyard.line.dispatching.core.tables import tabulate
from humpyard.line.dispatching.dispatch import violations
from humpyard.solvers.budget import Budget

TINY = {"swapping1": 30, "swapping2": 15, "headway1": 34, "infeasible1": None, "infeasible2": None}


@pytest.fixture
def best_known(displib):
    with (displib / "best_known.csv").open(encoding="utf-8") as file:
        return {row["name"]: int(row["best"]) for row in csv.DictReader(file)}


@pytest.mark.parametrize(("name", "cost"), TINY.items())
def test_the_tiny_cases(displib, machine_code, name, cost):
    result = line.dispatch(displib / "tiny" / f"{name}.json")
    assert (result.status, result.objective) == ("optimal" if cost else "infeasible", cost)


@pytest.mark.parametrize(
    "name", ["nor1_critical_3", "smi_close_0", "smi_headway_3", "swi_2", "wab_small_1"]
)
def test_the_best_solutions_check_at_their_stated_costs(displib, best_known, name):
    files = (displib / folder / f"{name}.json" for folder in ("problems", "solutions"))
    checked = line.check_solution(*files)
    assert checked.violations == []
    assert checked.objective == checked.stated_objective == best_known[name]


@pytest.mark.parametrize("name", ["smi_close_0", "swi_2"])
def test_the_best_known_value_is_found_and_proved(displib, best_known, machine_code, name):
    result = line.dispatch(displib / "problems" / f"{name}.json", workers=1, time_limit=None)
    assert (result.status, result.objective) == ("optimal", best_known[name])


@pytest.mark.parametrize("name", ["smi_headway_11", "nor2_1", "wab_large_8"])
def test_insertion_alone_finds_a_valid_plan(displib, machine_code, name):
    problem = line.read_problem(displib / "problems" / f"{name}.json")
    incumbent = Incumbent(tabulate(problem), Budget())
    annealer = Annealer(incumbent, 0)
    assert any(annealer.try_first_plan() for _ in range(30))
    annealer.run_round()
    assert violations(problem, events_of(incumbent.tables, incumbent.plan)) == []
