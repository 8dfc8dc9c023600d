"""What holds for every public name of the line: docstrings, arguments, warnings and engines."""

import doctest
import inspect
import re
from datetime import datetime

import pytest

import humpyard as hy
from humpyard import line

STEPS, GRAPH, MAP = (
    hy.sample(f"line/{name}") for name in ("approach.csv", "crossing.json", "loop.txt")
)
SERVICE = {"slow": 2, "fast": 1, "slots": 30, "window": 12, "journey": 12, "dwell": 2}


@pytest.mark.parametrize("name", line.__all__)
def test_the_docstring_covers_each_argument_and_its_examples_run(name):
    public = getattr(line, name)
    headings = re.findall(r"^(\w[\w, ]*?)(?: : .*)?$", inspect.getdoc(public), re.MULTILINE)
    described = {word for heading in headings for word in heading.split(", ")}
    # A result's source is set by its verb, and is no concern of a caller's.
    assert set(inspect.signature(public).parameters) - described <= {"source"}
    for example in doctest.DocTestFinder().find(public):
        assert doctest.DocTestRunner().run(example).failed == 0


def test_a_path_serves_as_input_and_the_result_names_its_engine():
    results = line.reschedule(STEPS), line.resolve(str(GRAPH)), line.timetable(MAP, **SERVICE)
    assert [result.figures["engine"] for result in results] == ["cpsat", "cpsat", "cadical"]
    assert [result.source for result in results] == [STEPS, GRAPH, MAP]
    assert line.resolve(GRAPH, engine="gurobi").engine == "gurobi"


@pytest.mark.parametrize(
    "call",
    [
        lambda: line.dispatch(line.read_graph(GRAPH)),
        lambda: line.reschedule(None),
        lambda: line.reschedule(STEPS, delays=["50003"]),
        lambda: line.resolve({}),
        lambda: line.timetable(3, **SERVICE),
        lambda: line.check_solution(hy.sample("line/valley.json"), []),
        lambda: line.Traffic(STEPS),
        lambda: line.Graph(GRAPH),
        lambda: line.Graph({"A": [("bridge", 1)]}),
        lambda: line.Network(str(MAP), []),
        lambda: line.DispatchProblem("problem.json"),
        lambda: line.plot_dispatch("solution.json"),
        lambda: line.plot_rescheduling(STEPS),
        lambda: line.plot_resolution(line.read_graph(GRAPH)),
        lambda: line.plot_timetable(None),
        lambda: line.write_result(line.read_steps(STEPS), "table.csv"),
        lambda: line.write_dimacs(line.resolve(GRAPH), "formula.cnf"),
        lambda: line.late_arrivals(STEPS, None, origin=datetime(2027, 3, 2)),
        lambda: line.late_arrivals(
            line.reschedule(STEPS), "week.xlsx", origin=datetime(2027, 3, 2)
        ),
    ],
)
def test_an_argument_of_the_wrong_kind_gets_a_plain_error(call):
    with pytest.raises(hy.InputError, match=r"expected|must be"):
        call()


def test_an_option_without_effect_says_so():
    with pytest.warns(UserWarning, match="setup has no effect"):
        line.reschedule(line.Traffic([line.Step("A", "Town", 0, 60, 60)]), setup=30)
    with pytest.warns(UserWarning, match="setup has no effect"):
        line.resolve(line.Graph({"A": line.Run([("bridge", 1)])}, setup=1, pairs=[]))
    with pytest.warns(UserWarning, match="more workers than"):
        line.dispatch(line.DispatchProblem([[line.Operation([])]]), workers=1024)
    with pytest.warns(UserWarning, match="no journey is required"):
        line.timetable(MAP, **SERVICE | {"window": 30})
