"""The house rules of docs/architecture.md, checked on the source."""

import ast
import re
from pathlib import Path

import pytest

import humpyard

PACKAGE = Path(humpyard.__file__).parent
SOLVERS = {"ortools", "gurobipy", "pysat", "highspy"}
MAY_IMPORT = {
    "yard": set(),
    "workbook": {"yard"},
    "problem": {"yard"},
    "engines": {"yard", "problem"},
    "search": {"yard", "problem", "engines"},
    "diagnosis": {"yard", "problem", "engines", "search"},
    "booking": {"yard", "problem", "engines", "search", "diagnosis"},
    "api": {"yard", "workbook", "problem", "engines", "search", "diagnosis", "booking"},
    "views": {"yard", "workbook", "api"},
    "line": {"yard", "workbook", "engines", "views"},
    "cli": {"yard", "workbook", "api", "views", "line"},
}


def sources(*folders):
    files = [file for folder in folders for file in sorted((PACKAGE / folder).rglob("*.py"))]
    assert files
    # JupyterLab keeps a copy of each file that a notebook's link has opened.
    return [file for file in files if file.parent.name != ".ipynb_checkpoints"]


def imported(file):
    """Every module that a file imports, at the top or further in."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_folder_has_its_place():
    assert {init.parent.name for init in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    forbidden = tuple(
        f"humpyard.{name}." for name in MAY_IMPORT.keys() - MAY_IMPORT[folder] - {folder}
    )
    wrong = [
        (file.name, module)
        for file in sources(folder)
        for module in imported(file)
        if f"{module}.".startswith(forbidden)
    ]
    assert not wrong


def test_only_engines_touch_a_solver():
    touching = {
        file.relative_to(PACKAGE).as_posix()
        for file in sources("")
        if any(module.split(".")[0] in SOLVERS for module in imported(file))
    }
    assert touching
    assert {file for file in touching if "engines/" not in file} == set()


# This model reads the yard itself, on purpose: students can read it alone, and in the agreement
# tests it checks the translation.
READS_THE_YARD = PACKAGE / "engines/gurobi/plain.py"


@pytest.mark.parametrize(
    ("folders", "pattern"),
    [
        (
            ("engines", "search", "diagnosis", "booking"),
            r"\b(DEB|FOR|DEG|HUMP|FORM|PULL|MACHINES)\b",
        ),
        (("engines", "search", "diagnosis", "booking", "api"), r"milestone *(==|!=|<|>|in )"),
        (("engines", "search/crews"), r"\.yard\b(?!\.\w+ import)"),
    ],
)
def test_only_the_translation_knows_what_a_hump_or_a_milestone_is(folders, pattern):
    found = [
        f"{file.name}: {line.strip()}"
        for file in sources(*folders)
        if file != READS_THE_YARD
        for line in file.read_text(encoding="utf-8").splitlines()
        if re.search(pattern, line)
    ]
    assert not found
