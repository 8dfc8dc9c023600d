import json
import os
from pathlib import Path

import matplotlib
import pytest
from typer.testing import CliRunner

from humpyard.cli.app import app

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def reference():
    """The folder of the real workbooks, which are not part of the project."""
    folder = os.environ.get("HUMPYARD_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HUMPYARD_REFERENCE_DATA does not name a folder")
    return Path(folder).resolve()


@pytest.fixture
def command():
    """Run ``humpyard`` in this process; with --json, the result has the object as ``json``."""

    def run(*arguments):
        result = CliRunner().invoke(app, [str(one) for one in arguments], catch_exceptions=False)
        if "--json" in arguments:
            result.json = json.loads(result.stdout)
        return result

    return run
