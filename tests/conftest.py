import gc
import json
import os
import sys
from pathlib import Path

import matplotlib
import pytest
from typer.testing import CliRunner

from humpyard.cli.app import app

matplotlib.use("Agg")
# jsonschema, which nbformat uses, takes seconds to load this optional checker of web addresses.
sys.modules["rfc3987_syntax"] = None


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
def command():
    """Run ``humpyard`` in this process; with --json, the result has the object as ``json``."""

    def run(*arguments):
        result = CliRunner().invoke(app, [str(one) for one in arguments], catch_exceptions=False)
        if "--json" in arguments:
            result.json = json.loads(result.stdout)
        return result

    return run


@pytest.fixture(scope="session", autouse=True)
def _few_collections():
    """The libraries and the list of tests live to the end, so the collector need not visit them."""
    gc.freeze()
    gc.set_threshold(20_000)
