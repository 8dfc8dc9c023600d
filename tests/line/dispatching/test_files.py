"""A malformed file gets an error that says where, and the commands write what they say."""

import json
import re

import pytest

import humpyard as hy
from humpyard import line
from humpyard.errors import UnreadInputWarning

VALLEY = hy.sample("line/valley.json")
GOOD = """{"trains": [[{"successors": [1], "min_duration": 5, "resources": [{"resource": "a"}]},
{"successors": []}]], "objective": [{"type": "op_delay", "train": 0, "operation": 1}]}"""


@pytest.fixture
def written(tmp_path):
    def write(text, name="problem.json"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_half_a_character_in_a_name_is_drawn_as_unknown(command, written, tmp_path):
    problem = written(VALLEY.read_text("utf-8").replace("Moor-Pass", r"Moor\ud800Pass"))
    chart = tmp_path / "delays.svg"
    assert command("line", "dispatch", problem, "--chart", chart).exit_code == 0
    assert "Moor\ufffdPass" in chart.read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[]}]]", "[]]]", "line 2, column 18: this is not JSON"),
        (GOOD, "[]", "expected an object with the key 'trains'"),
        (GOOD, "[" * 100_000, "nested too deeply"),
        (GOOD, '{"trains": [], "objective": []}', "trains: expected a list of one or more"),
        (GOOD, '{"trains": [[]], "objective": []}', "trains[0]: expected a list of one or more"),
        ('"objective"', '"objectives"', "the key 'objective' is missing; found 'objectives'"),
        ('{"successors": []}', "7", "trains[0][1]: expected an object"),
        ("[1]", "1", "trains[0][0].successors: expected a list"),
        ("[1]", "[0]", "trains[0][0].successors: expected a later operation, from 1 to 1, not 0"),
        ("[1]", "[[1]]", "trains[0][0].successors: expected a later operation"),
        ("[1]", "[]", "trains[0][0].successors: there are none"),
        ("[1]", "[]", "trains[0][1]: no operation leads here"),
        ("[]", "[1]", "trains[0][1].successors: the last operation is the exit"),
        ("5", "-5", "trains[0][0].min_duration: expected a whole number from 0"),
        ("5", "5.5", "trains[0][0].min_duration: expected a whole number"),
        ("5", "NaN", "trains[0][0].min_duration: expected a whole number"),
        ("5", "true", "trains[0][0].min_duration: expected a whole number"),
        ("5", "9" * 5000, "trains[0][0].min_duration: expected a whole number"),
        ("5", '5, "min_duration": 6', "trains[0][0]: the key 'min_duration' is there twice"),
        ('"a"', "3", "trains[0][0].resources[0].resource: expected a name"),
        ('"a"', '"a", "release_time": "9"', "trains[0][0].resources[0].release_time: expected"),
        ("op_delay", "makespan", "objective[0].type: the only type is 'op_delay'"),
        ('"train": 0', '"train": 1', "objective[0].train: expected a whole number from 0 to 0"),
        ('"operation": 1', '"operation": 2', "objective[0].operation: expected"),
        ('"train": 0', '"train": 0, "coeff": -1', "objective[0].coeff: expected"),
        ('"train": 0', '"train": 0, "coeff": 4e9, "threshold": 4e9', "too large to add up"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_located(written, old, new, message):
    with pytest.raises(hy.InputError, match=rf"(?s)problem\.json.*{re.escape(message)}"):
        line.read_problem(written(GOOD.replace(old, new)))


def test_unknown_keys_are_named_once(written):
    text = GOOD.replace('"successors"', '"start_lbb": 9, "successors"')
    with pytest.warns(
        UnreadInputWarning, match=r"trains\[0\]\[0\].*did you mean 'start_lb'"
    ) as seen:
        assert line.read_problem(written(text)) == line.read_problem(written(GOOD, "good.json"))
    assert len(seen) == 1


def test_sizes_and_faults_are_limited():
    with pytest.raises(hy.InputError, match="2,001 trains, and the limit is 2,000"):
        line.DispatchProblem([[line.Operation([])]] * 2001)
    with pytest.raises(hy.InputError, match="252,000 operations, and the limit is 250,000"):
        line.DispatchProblem([[line.Operation([])] * 126] * 2000)
    with pytest.raises(hy.InputError, match=r"^50 problems"):
        line.DispatchProblem([[line.Operation([], -1)]] * 2000)


def test_dispatch_then_check(command, machine_code, tmp_path):
    solution, chart = tmp_path / "solution.json", tmp_path / "delays.svg"
    solved = command("line", "dispatch", VALLEY, "-o", solution, "--chart", chart, "--json").json
    assert (solved["status"], solved["gap"]) == ("optimal", 0)
    assert "Moor-Pass" in chart.read_text(encoding="utf-8")
    checked = command("line", "check", VALLEY, solution)
    assert (checked.exit_code, checked.stdout) == (0, f"valid: cost {solved['objective']}\n")

    content = json.loads(solution.read_text(encoding="utf-8"))
    solution.write_text(json.dumps(content | {"objective_value": 1}), encoding="utf-8")
    checked = command("line", "check", VALLEY, solution, "--json")
    assert (checked.exit_code, checked.json["valid"]) == (1, False)
    assert checked.json["violations"][0].startswith("objective: the file states 1")


def test_the_table_has_each_train_in_running_order(written):
    table = line.dispatch(written(GOOD)).table
    assert table.to_csv(index=False, lineterminator=" ").split() == [
        "train,operation,start,end,wait,resources",
        "0,0,0,5,0,a",
        "0,1,5,,0,",
    ]


def test_a_malformed_solution_is_bad_input(command, written):
    solution = written('{"events": [{"time": "noon", "train": 0, "operation": 0}]}', "s.json")
    refused = command("line", "check", VALLEY, solution)
    assert refused.exit_code == 2
    assert "s.json, events[0].time: expected a whole number" in refused.stderr


def test_no_solution_writes_nothing_and_warnings_are_plain(command, written, tmp_path):
    problem = written(GOOD.replace("[]}", '[], "start_ub": 4, "note": 1}'))
    failed = command("line", "dispatch", problem, "-o", tmp_path / "solution.json")
    assert (failed.exit_code, failed.stdout) == (1, "infeasible: no solution exists\n")
    assert failed.stderr.startswith("warning: problem.json, trains[0][1]: the key 'note'")
    assert list(tmp_path.iterdir()) == [problem]


@pytest.mark.parametrize(("name", "why"), [("problem.json", "an input"), ("a.txt", "must end in")])
def test_a_bad_output_is_refused(command, written, tmp_path, name, why):
    problem = written(GOOD)
    refused = command("line", "dispatch", problem, "-o", tmp_path / name)
    assert (refused.exit_code, why in refused.stderr) == (2, True)
    with pytest.raises(hy.InputError, match=why):
        line.write_result(line.dispatch(problem), tmp_path / name)
    assert problem.read_text(encoding="utf-8") == GOOD
