"""The wheel holds all that the package needs, and works away from the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import humpyard as hy

ROOT = Path(__file__).parents[1]


def files_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in files if "__pycache__" not in path.parts}


def test_the_installed_wheel_runs_the_demo(tmp_path):
    site = tmp_path / "site"
    package = site / "humpyard"

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": str(site)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    (wheel,) = tmp_path.glob("dist/*.whl")
    offline = ("--no-index", "--no-deps", "--no-compile", "--disable-pip-version-check")
    python("-m", "pip", "install", *offline, "--target", site, wheel)

    # Besides the modules, this covers assets, translations and the stubs of the public names.
    assert files_in(ROOT / "Code/humpyard") - files_in(package) == set()
    assert files_in(package / "data") == files_in(ROOT / "data")

    where = python("-c", "import humpyard as hy; print(hy.__file__); print(hy.sample('week'))")
    assert [Path(line) for line in where.splitlines()] == [
        package / "__init__.py",
        package / "data/week.xlsx",
    ]

    (script,) = site.glob("bin/humpyard*")
    demo = json.loads(python(script, "demo", "--json"))
    assert demo["status"] == "optimal"
    yard = hy.read_yard(tmp_path / demo["yard"])
    assert hy.check(hy.read_plan(tmp_path / demo["output"], yard)).valid
    assert (tmp_path / demo["gantt"]).read_bytes().startswith(b"\x89PNG")
    report = (tmp_path / demo["report"]).read_text(encoding="utf-8")
    assert "Plan du triage" in report
    for asset in ("page.css", "page.js", "charts.js"):
        assert (package / "views/report" / asset).read_text(encoding="utf-8") in report
