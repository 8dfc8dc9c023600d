import gc
import json
import multiprocessing
import os
import sys
from functools import cache
from pathlib import Path

import matplotlib
import pytest
import typer.testing
from typer.testing import CliRunner

from humpyard.cli.app import app

matplotlib.use("Agg")
# jsonschema, which nbformat uses, takes seconds to load this optional checker of web addresses.
sys.modules["rfc3987_syntax"] = None
# In each process that a test starts, NumPy's idle threads would spin for a tenth of a second.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Typer would make every verb and option again for each command that is run.
typer.testing._get_command = cache(typer.main.get_command)

LONGEST = (
    "test_notebooks.py",
    "test_packaging.py",
    "test_docs.py",
    "views/test_report_in_browser.py",
    "studies/test_cluster.py",
    "studies/test_sweep.py",
    "solvers/test_crew_local_search.py",
)
"""These files have the longest tests. If one came last, the other cores would wait for it."""


def pytest_collection_modifyitems(items):
    first = {Path(__file__).parent / name for name in LONGEST}
    items.sort(key=lambda item: item.path not in first)


def outside_data(variable):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"{variable} does not name a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def reference():
    """The folder of the real workbooks, which are not part of the project."""
    return outside_data("HUMPYARD_REFERENCE_DATA")


@pytest.fixture(scope="session")
def displib():
    """The folder of DISPLIB's files, which are not part of the project."""
    return outside_data("HUMPYARD_DISPLIB_DATA")


@pytest.fixture
def warm_workers(monkeypatch):
    """A sweep's processes are copies of one that has made the imports, and has solved nothing.

    The tests of sweeps themselves start theirs afresh, as users do.
    """
    if "forkserver" in multiprocessing.get_all_start_methods():
        study = "humpyard.studies.sweep.study"
        multiprocessing.set_forkserver_preload([study])
        monkeypatch.setattr(f"{study}.START_METHOD", "forkserver")


@pytest.fixture
def command(warm_workers):
    """Run ``humpyard`` in this process; with --json, the result has the object as ``json``."""

    def run(*arguments):
        result = CliRunner().invoke(app, [str(one) for one in arguments], catch_exceptions=False)
        if "--json" in arguments:
            result.json = json.loads(result.stdout)
        return result

    return run


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session", autouse=True)
def _few_collections():
    """The libraries and the list of tests live to the end, so the collector need not visit them."""
    gc.freeze()
    gc.set_threshold(20_000)
