"""The benchmarks read the package's insides, so a change of name must not leave them behind."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "benchmarks"


def test_every_benchmark_can_be_imported():
    names = ", ".join(sorted(path.stem for path in FOLDER.glob("*.py")))
    command = [sys.executable, "-c", f"import {names}"]
    run = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
