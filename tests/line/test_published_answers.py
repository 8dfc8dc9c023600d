"""The answers that the models' authors published, and those derived by an independent model."""

import pytest


@pytest.fixture
def answer(reference, command):
    folder = reference.parent / "line"
    if not folder.is_dir():
        pytest.skip("there is no line folder beside the reference data")
    return lambda verb, name, *options: command("line", verb, folder / name, *options, "--json")


@pytest.mark.parametrize(
    ("name", "options", "objective"),
    [
        ("straight", "", 10),
        ("straight", "--objective departure", 30),
        ("switch", "", 40),
        ("converge", "", 0),
        ("converge", "--setup 120 --free-start", 220),
        ("blocked", "", None),
        ("blocked", "--free-start", 60),
        ("head_on", "", 622),
        ("head_on", "--free-start", 449),
    ],
)
def test_rescheduling(answer, name, options, objective):
    found = answer("reschedule", f"{name}.csv", *options.split())
    assert found.json["objective"] == objective
    expected = ("infeasible", 1) if objective is None else ("optimal", 0)
    assert (found.json["status"], found.exit_code) == expected


@pytest.mark.parametrize(
    ("name", "column", "times"),
    [
        ("straight", "arrival", [0, 10, 10, 30]),
        ("straight", "departure", [10, 30, 30, 40]),
        ("switch", "arrival", [0, 20, 30, 20, 30, 40]),
    ],
)
def test_rescheduled_times(answer, tmp_path, name, column, times):
    import pandas as pd

    answer("reschedule", f"{name}.csv", "-o", tmp_path / "times.csv")
    assert list(pd.read_csv(tmp_path / "times.csv")[column]) == times


@pytest.mark.parametrize("engine", ["cpsat", "gurobi"])
@pytest.mark.parametrize(
    ("name", "makespan"), [("junction", 35.5), ("junction_wait_in_station", 46.5)]
)
def test_resolution(answer, engine, name, makespan):
    found = answer("resolve", f"{name}.json", "--engine", engine).json
    assert (found["status"], found["objective"]) == ("optimal", makespan)
    assert [conflict["first"] for conflict in found["conflicts"]] == ["t2"]


def test_the_other_order_at_the_junction(reference, answer):
    from humpyard import line
    from humpyard.line.graph.problem import TickGraph

    problem = TickGraph(line.read_graph(reference.parent / "line" / "junction.json"))
    assert problem.schedule([0]).times[-1] / problem.scale == 36.5


@pytest.mark.parametrize(
    ("name", "options", "status"),
    [
        ("slow_fast", "--slow 2 --fast 1 --window 10 --journey 3", "feasible"),
        ("slow_fast", "--slow 3 --fast 0 --window 10 --journey 3", "infeasible"),
        ("slow_fast", "--slow 2 --fast 1 --window 10 --journey 2", "infeasible"),
        ("ring", "--slow 1 --fast 0 --window 14 --journey 12", "feasible"),
        ("ring", "--slow 1 --fast 0 --window 14 --journey 9", "infeasible"),
        ("ring", "--slow 1 --fast 0 --window 14 --journey 12 --sliding", "infeasible"),
    ],
)
def test_timetable(answer, name, options, status):
    found = answer("timetable", f"{name}.txt", "--slots", 26, "--dwell", 3, *options.split())
    assert (found.json["status"], found.exit_code) == (status, status != "feasible")
