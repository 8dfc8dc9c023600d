import shutil
import subprocess
import sys

import pandas as pd
import pytest
from pysat.formula import CNF
from pysat.solvers import Cadical195

import humpyard as hy

SERVICE = "--slow 2 --fast 2 --slots 30 --window 20 --journey 12 --dwell 2"
VERBS = {
    "reschedule": ("approach.csv", "--delay 50003=1500 --free-start", "optimal", "arrival"),
    "resolve": ("crossing.json", "", "optimal", "critical"),
    "timetable": ("loop.txt", SERVICE, "feasible", "first_slot"),
}


@pytest.fixture
def run(command):
    def run_verb(verb, *more, source=None):
        sample, options, _, _ = VERBS[verb]
        return command("line", verb, source or hy.sample(f"line/{sample}"), *options.split(), *more)

    return run_verb


@pytest.mark.parametrize("verb", VERBS)
def test_each_verb_writes_its_table_and_its_chart(run, tmp_path, verb):
    _, _, status, column = VERBS[verb]
    done = run(verb, "-o", tmp_path / "out.xlsx", "--chart", tmp_path / "out.svg", "--json")
    assert (done.exit_code, done.json["status"]) == (0, status)
    assert {"objective", "bound", "gap", "seconds"} <= set(done.json)
    assert pd.read_excel(tmp_path / "out.xlsx", engine="calamine")[column].any()
    assert "<svg" in (tmp_path / "out.svg").read_text(encoding="utf-8")
    assert run(verb).stdout.startswith(status)


@pytest.mark.parametrize("verb", VERBS)
def test_the_input_is_never_overwritten(run, tmp_path, verb):
    source = shutil.copy(hy.sample(f"line/{VERBS[verb][0]}"), tmp_path / "input.csv")
    refused = run(verb, "-o", source, source=source)
    assert refused.exit_code == 2
    assert "it is an input" in refused.stderr


@pytest.mark.parametrize(
    ("verb", "options", "cause"),
    [
        ("reschedule", "--delay 50005", "TRAIN=SECONDS"),
        ("reschedule", "--delay 50003=1", "twice"),
        ("reschedule", "--delay P9=1", "no such train"),
        ("reschedule", "--setup -1", "setup time"),
        ("resolve", "--time-limit 0", "time limit"),
        ("resolve", "--chart chart.doc", ".png"),
        ("timetable", "--window 0", "window must be"),
        ("timetable", "--slots 1000000000", "too large"),
    ],
)
def test_bad_options_are_explained(run, verb, options, cause):
    refused = run(verb, *options.split(), "--json")
    assert (refused.exit_code, refused.json["status"]) == (2, "error")
    assert cause in refused.json["error"]


def test_with_no_solution_nothing_is_written_but_the_formula(run, tmp_path):
    files = [
        "-o",
        tmp_path / "a.csv",
        "--chart",
        tmp_path / "a.png",
        "--dimacs",
        tmp_path / "a.cnf",
    ]
    done = run("timetable", "--journey", 3, *files, "--json")
    assert (done.exit_code, done.json["status"]) == (1, "infeasible")
    assert [file.name for file in tmp_path.iterdir()] == ["a.cnf"]


@pytest.mark.parametrize(("journey", "satisfiable"), [(12, True), (3, False)])
def test_the_exported_formula_has_the_same_answer(run, tmp_path, journey, satisfiable):
    run("timetable", "--journey", journey, "--dimacs", tmp_path / "a.cnf")
    formula = CNF(from_file=tmp_path / "a.cnf")
    assert f"p cnf {formula.nv} {len(formula.clauses)}\n" in (tmp_path / "a.cnf").read_text()
    with Cadical195(bootstrap_with=formula.clauses) as solver:
        assert solver.solve() == satisfiable


def test_names_stay_text(command, tmp_path):
    graph = tmp_path / "graph.json"
    graph.write_text('{"trains": {"=1+1": {"operations": [["$x^$", 1], ["[red]<b>", 1]]}}}')
    done = command(
        "line", "resolve", graph, "-o", tmp_path / "a.csv", "--chart", tmp_path / "a.png"
    )
    assert "=1+1.[red]<b>" in done.stdout
    assert "'=1+1" in (tmp_path / "a.csv").read_text(encoding="utf-8")
    assert "[red]&lt;b&gt;" in hy.line.resolve(hy.line.read_graph(graph))._repr_html_()


def test_help_imports_no_solver():
    probe = (
        "import sys, humpyard.cli.line; print({'ortools', 'pysat', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


def test_a_long_table_is_cut_in_jupyter_and_says_so():
    traffic = hy.line.read_steps(hy.sample("line/approach.csv"))
    shown = traffic._repr_html_()
    assert f"{len(traffic.steps)} rows" in shown and shown.count("<tr>") < len(traffic.steps) / 2
