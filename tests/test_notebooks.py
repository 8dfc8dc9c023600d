"""Run All works from any folder, shows each chart once, and always writes the same deliverables."""

import os
import re
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from python_calamine import CalamineWorkbook

import humpyard as hy

FOLDER = Path(__file__).parents[1] / "notebooks"
DELIVERABLES = {
    "1_milestone_1": {"milestone_1.xlsx"},
    "2_milestone_2": {"milestone_2.xlsx", "milestone_2.html"},
    "3_milestone_3": {"milestone_3.xlsx", "milestone_3.html"},
    "4_your_own_yard": {"my_yard.xlsx", "own_yard.xlsx", "own_repaired_plan.xlsx", "own_plan.xlsx"},
    "5_disrupted_day": {"changed_pages.html", "disrupted_plan.xlsx", "disrupted_what_if.xlsx"},
    "6_line_models": {
        "line_rescheduled.csv",
        "line_resolved.csv",
        "line_timetable.csv",
        "line_dispatched.csv",
    },
    "7_standard_week": {"season_plan.xlsx", "next_week.xlsx", "next_week_plan.xlsx"},
    "8_mixing": {"mixing_by_tracks.xlsx", "mixing_plan.xlsx", "pull_back.html"},
}
MILESTONES = {"1_milestone_1": 1, "2_milestone_2": 2, "3_milestone_3": 3}
"""These build the plain formulation cell by cell, and must not drift from it."""
CREWED = ("3_milestone_3", "7_standard_week")


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def with_parameters(name, **values):
    notebook = read(name)
    for parameter, value in {"EFFORT": 0.2 if name in CREWED else 1, **values}.items():
        code_cells(notebook)[0].source += f"\n{parameter} = {value!r}"
    return notebook


def run_in_kernel(notebook):
    client = NotebookClient(notebook, timeout=300, shutdown_kernel="immediate")
    # With no folder to search, "python3" can only be this interpreter.
    client.create_kernel_manager().kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
    client.execute()


def run_here(notebook):
    """Cheaper than a kernel: the imports are done already, and no chart is rendered."""
    namespace = {}
    try:
        for cell in code_cells(notebook):
            exec(compile(cell.source, cell.id, "exec"), namespace)
    finally:
        plt.close("all")
    return namespace


def contents(path):
    if path.suffix != ".xlsx":
        return path.read_bytes()
    with CalamineWorkbook.from_path(path) as book:
        return {
            name: book.get_sheet_by_name(name, load_merged_cells=False).to_python()
            for name in book.sheet_names
        }


def statement(model):
    """Every variable, constraint and cost of a model, by name."""
    model.update()
    variables = {
        v.VarName: (v.LB, v.UB, v.VType, v.Obj)
        for v in model.getVars()
        if v.VarName != "no_objective"
    }
    rows = {
        row.ConstrName: (str(model.getRow(row)), row.Sense, row.RHS) for row in model.getConstrs()
    }
    return variables, rows, model.NumConstrs, model.ModelSense


@pytest.fixture
def output(tmp_path, monkeypatch):
    """Where the notebooks write, when run from an empty folder with no user's settings."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    return tmp_path / "out"


def test_every_notebook_is_tested():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(DELIVERABLES)


@pytest.mark.parametrize("name", DELIVERABLES)
def test_stored_without_outputs_and_with_parameters_first(name):
    notebook = read(name)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    assert [cell for cell in cells if "parameters" in cell.metadata.get("tags", ())] == cells[:1]
    assert {"ENGINE", "OUTPUT"} <= set(re.findall(r"^(\w+) =", cells[0].source, re.MULTILINE))


@pytest.mark.parametrize("name", DELIVERABLES)
def test_run_all_twice(name, output):
    # A week's charts are slow to draw, and the first three notebooks treat any workbook alike.
    smaller = {"WORKBOOK": str(hy.sample("small"))} if name in MILESTONES else {}
    notebook = with_parameters(name, **smaller)
    run_in_kernel(notebook)
    if runs := os.environ.get("HUMPYARD_NOTEBOOK_RUNS"):
        # The manual may be waiting for it, so it appears whole.
        nbformat.write(notebook, draft := Path(runs) / f"{name}.draft")
        draft.rename(draft.with_suffix(".ipynb"))
    for cell in code_cells(notebook):
        shown = [one.data for one in cell.outputs if "data" in one]
        charts = sum("image/png" in data for data in shown)
        assert charts == cell.source.count(".plot_"), cell.source
        assert all({"image/png", "text/html"} & set(data) for data in shown), cell.source
    first = {path.name: contents(path) for path in output.iterdir()}
    assert set(first) == DELIVERABLES[name]

    namespace = run_here(notebook)
    if name in MILESTONES:
        with hy.build_milp(namespace["tiny"], MILESTONES[name], formulation="plain") as plain:
            assert statement(namespace["model"]) == statement(plain.model)
    assert [file for file, cells in first.items() if contents(output / file) != cells] == []


@pytest.mark.parametrize("name", MILESTONES)
def test_the_same_model_is_built_when_work_may_begin_a_day_early(name, output, tmp_path):
    """That is so if a departure has no wagons."""
    tiny = hy.read_yard(hy.sample("tiny"))
    wagons = [wagon for wagon in tiny.wagons if wagon.departure != tiny.departures[0].id]
    hy.write_yard(replace(tiny, wagons=wagons), workbook := tmp_path / "empty_train.xlsx")
    notebook = read(name)
    solving = [cell.source.startswith("## Solving it") for cell in notebook.cells].index(True)
    del notebook.cells[solving:]
    for cell in code_cells(notebook):
        cell.source = cell.source.replace('hy.sample("tiny")', repr(str(workbook)))
    namespace = run_here(notebook)
    assert namespace["origin"] < namespace["tiny"].opening
    with hy.build_milp(namespace["tiny"], MILESTONES[name], formulation="plain") as plain:
        assert statement(namespace["model"]) == statement(plain.model)


@pytest.mark.parametrize("name", list(DELIVERABLES)[:5])
def test_another_workbook_and_engine(name, output, tmp_path):
    """The template's yard shares no train, date or site with the samples."""
    workbook = tmp_path / "other.xlsx"
    hy.write_template(workbook)
    notebook = with_parameters(name, WORKBOOK=str(workbook), ENGINE="gurobi", EFFORT=5)
    if name in MILESTONES:
        # Between the imports and the full week, they work on a sample of their own.
        week = [cell.source.startswith("## The full week") for cell in notebook.cells].index(True)
        del notebook.cells[3:week]
    namespace = run_here(notebook)
    result = namespace.get("planned") or namespace["result"]
    assert result.plan.yard == hy.read_yard(workbook)
    assert result.to_dict()["engine"] == "gurobi"
    assert {path.name for path in output.iterdir()} == DELIVERABLES[name]


@pytest.mark.parametrize(("name", "size"), list(zip(MILESTONES, (40, 14, 14), strict=True)))
def test_a_yard_beyond_the_licence_is_told_where_to_go(name, size, output):
    notebook = read(name)
    week = [cell.source.startswith("## The full week") for cell in notebook.cells].index(True)
    del notebook.cells[week:]
    for cell in code_cells(notebook):
        sample = 'hy.read_yard(hy.sample("tiny"))'
        cell.source = cell.source.replace(
            sample, f"hy.generate_yard(days=1, trains_per_day={size})"
        )
    try:
        namespace = run_here(notebook)
    except hy.SolverError as error:
        assert "give your yard as WORKBOOK" in str(error)
    else:
        pytest.skip(f"this licence solves {namespace['model'].NumVars} variables")
