"""The house rules of docs/architecture.md, checked on the source."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import humpyard

PACKAGE = Path(humpyard.__file__).parent
SOLVERS = {"ortools", "gurobipy", "pysat", "highspy"}
MAY_IMPORT = {
    "yard": set(),
    "scheduling": set(),
    "presentation": {"yard"},
    "io": {"yard", "presentation"},
    "translate": {"yard", "scheduling"},
    "solvers": {"scheduling"},
    "planning": {"yard", "scheduling", "translate", "solvers"},
    "api": {"yard", "io", "scheduling", "translate", "solvers", "planning"},
    "studies": {"yard", "io", "scheduling", "translate", "solvers", "api"},
    "views": {"yard", "presentation", "io", "api", "studies"},
    "line": {"yard", "io", "solvers", "views"},
    "cli": {"yard", "io", "api", "studies", "views", "line"},
}
# The MILP is handed to users with the yard's own names, and its plain formulation reads the yard.
KNOWS_THE_YARD = PACKAGE / "solvers/milp"


def sources(*folders):
    files = [file for folder in folders for file in sorted((PACKAGE / folder).rglob("*.py"))]
    assert files
    # JupyterLab keeps a copy of each file that a notebook's link has opened.
    return [file for file in files if file.parent.name != ".ipynb_checkpoints"]


@cache
def imported(file):
    """Every module that a file imports, at the top or further in."""
    modules = []
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
    return modules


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
        if not (KNOWS_THE_YARD in file.parents and module.split(".")[1] in ("yard", "translate"))
    ]
    assert not wrong


def test_the_shared_modules_import_no_folder():
    folders = tuple(f"humpyard.{folder}." for folder in MAY_IMPORT)
    for file in PACKAGE.glob("[!_]*.py"):
        assert not [module for module in imported(file) if module.startswith(folders)], file


def module_name(file):
    return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


def test_imports_make_no_circle():
    """Imports inside functions and for annotations count, and so does a package's own file."""
    names = {module_name(file): file for file in sources("")}
    needs = {name: set() for name in names}
    for name, file in names.items():
        for module in imported(file):
            parts = module.split(".")
            on_the_way = [".".join(parts[:length]) for length in range(2, len(parts) + 1)]
            known = [other for other in on_the_way if other in names]
            # A module's own packages are already being imported, unless it takes a name from one.
            needs[name].update(other for other in known if not name.startswith(other))
            needs[name].update(other for other in known[-1:] if other != name)
    assert len(list(TopologicalSorter(needs).static_order())) == len(names)


def test_only_solvers_and_the_line_s_models_touch_a_solver():
    touching = {
        file.relative_to(PACKAGE).parts[0]
        for file in sources("")
        if any(module.split(".")[0] in SOLVERS for module in imported(file))
    }
    assert touching == {"solvers", "line"}


@pytest.mark.parametrize(
    ("folders", "pattern"),
    [
        (("scheduling", "solvers", "planning"), r"\b(DEB|FOR|DEG|HUMP|FORM|PULL|MACHINES)\b"),
        (("scheduling", "solvers", "planning", "api"), r"milestone *(==|!=|<|>|in )"),
        (("scheduling", "solvers"), r"\.key\.|\bwork_of\("),
        (("scheduling", "solvers", "planning", "studies"), r"\.site (not )?in \w+\.sites"),
    ],
    ids=["machines' roles", "milestones", "keys", "eligibility"],
)
def test_only_the_translation_knows(folders, pattern):
    exempt = KNOWS_THE_YARD.glob("*.py" if "key" in pattern else "plain*.py")
    found = [
        f"{file.name}: {line.strip()}"
        for file in sorted(set(sources(*folders)).difference(exempt))
        for line in file.read_text(encoding="utf-8").splitlines()
        if re.search(pattern, line)
    ]
    assert not found
