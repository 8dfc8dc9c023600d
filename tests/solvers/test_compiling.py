"""Code is compiled once, off the clock, whatever state its cache is in."""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import humpyard as hy
from humpyard.api.solve import compiled_searches
from humpyard.solvers import compiling
from humpyard.solvers.budget import Budget

TINY_KERNEL = """
from humpyard.solvers.compiling import MachineCode

def double(number):
    return 2 * number

def new_code():
    return MachineCode("tiny", "a test", lambda: {double: (1,)}, ("tiny_kernel",))
"""
NOTICE = "Compiling the search for"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """A package with one kernel, and an empty cache."""
    (tmp_path / "tiny_kernel").mkdir()
    (tmp_path / "tiny_kernel" / "__init__.py").write_text(TINY_KERNEL)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("tiny_kernel")
    del sys.modules["tiny_kernel"]


def loaded(tiny, capsys):
    """Newly loaded code that works, and what was said meanwhile."""
    code = tiny.new_code()
    assert code.load() and code.functions[tiny.double](21) == 42
    return code, capsys.readouterr().err


def test_code_is_compiled_once_and_one_line_says_so(tiny, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path("somewhere")])
    _, said = loaded(tiny, capsys)
    assert said.startswith(NOTICE) and said.count("\n") == 1
    assert loaded(tiny, capsys)[1] == ""


@pytest.mark.parametrize("kept_share", [0, 0.5])
def test_a_damaged_cache_is_mended(kept_share, tiny, capsys):
    code, _ = loaded(tiny, capsys)
    content = code.file.read_bytes()
    code.file.write_bytes(content[: int(kept_share * len(content))])
    assert NOTICE in loaded(tiny, capsys)[1]
    assert loaded(tiny, capsys)[1] == ""


def test_a_changed_source_is_compiled_again(tiny, capsys):
    loaded(tiny, capsys)
    Path(tiny.__file__).with_name("other.py").write_text("CHANGED = True")
    assert NOTICE in loaded(tiny, capsys)[1]


def test_a_cache_that_cannot_be_written_is_read_if_it_is_filled(tiny, capsys, monkeypatch):
    # The superuser may write anywhere, so permissions would not do for this test.
    with monkeypatch.context() as read_only:
        read_only.setattr(compiling.os, "access", lambda path, mode: False)
        code, said = loaded(tiny, capsys)
    assert code.file is None and "set NUMBA_CACHE_DIR" in said
    loaded(tiny, capsys)
    monkeypatch.setattr(compiling.os, "access", lambda path, mode: False)
    assert loaded(tiny, capsys)[1] == ""


def test_of_several_processes_one_compiles(tiny):
    command = [sys.executable, "-c", "import tiny_kernel; assert tiny_kernel.new_code().load()"]
    workers = [subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    said = "".join(worker.communicate()[1] for worker in workers)
    assert [worker.returncode for worker in workers] == [0, 0] and said.count(NOTICE) == 1


def test_the_clock_stands_still_while_code_is_compiled(tiny, monkeypatch):
    budget, readings = Budget(), []
    monkeypatch.setattr(
        compiling.MachineCode,
        "_compile",
        lambda *_: readings.extend(budget.elapsed for _ in range(1000)),
    )
    tiny.new_code().load(budget)
    assert len(set(readings)) == 1 and budget.elapsed > readings[0]


def test_ctrl_c_gives_up_the_compiling(tiny):
    (budget := Budget()).interrupt()
    assert not (code := tiny.new_code()).load(budget) and code.file is None


def test_warm_up_names_a_file_for_each_search(command):
    files = command("warm-up", "--json").json
    assert list(files) == ["crews", "peak", "mixing", "dispatch"]
    assert all(Path(file).stat().st_size for file in files.values())


@pytest.mark.parametrize(("name", "milestone"), [("tiny", 3), ("week", 2)])
def test_a_yard_that_the_solvers_settle_compiles_nothing(name, milestone, tmp_path):
    arguments = ["solve", hy.sample(name), "--milestone", str(milestone), "--json"]
    run = subprocess.run(
        [sys.executable, "-m", "humpyard", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert json.loads(run.stdout)["status"] == "optimal"
    assert NOTICE not in run.stderr and not list(tmp_path.iterdir())


def test_a_change_beside_any_entry_point_outdates_the_cache():
    for code in compiled_searches():
        for function in code._examples():
            assert function.__module__.rpartition(".")[0] in code._packages
