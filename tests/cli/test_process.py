"""The command as a process: signals, a full disk, and streams that cannot be written."""

import json
import os
import signal
import subprocess
import sys

import pytest

import humpyard as hy

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
HUMPYARD = [sys.executable, "-m", "humpyard"]
TINY = hy.sample("tiny")
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def run_after(preamble, *arguments, **options):
    """Run the command in a process that first runs some Python of the test's."""
    program = f"{preamble}\nfrom humpyard.cli.app import main\nmain()"
    return subprocess.run([sys.executable, "-c", program, *arguments], **PIPES | options)


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.mark.parametrize("most_bytes", [1000, 30_000])
def test_a_full_disk_gets_one_line_and_spoils_nothing(most_bytes, tmp_path):
    (target := tmp_path / "yard.xlsx").write_bytes(TINY.read_bytes())
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes},) * 2)"
    done = run_after(limit, "generate", "-o", target, env={**os.environ, "TMPDIR": str(tmp_path)})
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2 and message.startswith(f"error: cannot write {target}")
    assert list(tmp_path.iterdir()) == [target] and target.read_bytes() == TINY.read_bytes()


@pytest.mark.parametrize("arguments", [["--help"], ["validate", TINY, "--json"]])
def test_a_closed_pipe_gets_one_line(arguments, closed_pipe):
    done = subprocess.run([*HUMPYARD, *arguments], **PIPES | {"stdout": closed_pipe})
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2 and "standard output" in message


def test_without_standard_output_the_file_is_still_written(tmp_path):
    shell = ["sh", "-c", '"$@" >&-', "sh", *HUMPYARD, "template", tmp_path / "yard.xlsx"]
    done = subprocess.run(shell, **PIPES)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2 and "standard output" in message
    assert len(hy.read_yard(tmp_path / "yard.xlsx").trains) == 2


def test_messages_that_nobody_reads_do_not_cost_the_result(closed_pipe):
    solve = [*HUMPYARD, "solve", TINY, "--ids", "2024", "--json"]
    done = subprocess.run(solve, **PIPES | {"stderr": closed_pipe})
    assert (done.returncode, json.loads(done.stdout)["status"]) == (0, "optimal")


def test_sigterm_keeps_the_best_plan_so_far(tmp_path):
    week, output = hy.sample("week"), tmp_path / "plan.xlsx"
    solve = [*HUMPYARD, "solve", week, "--milestone", "3", "--time-limit", "600", "-o", output]
    with subprocess.Popen(solve, **PIPES) as run:
        try:
            next(line for line in run.stderr if "shifts: best" in line and "best -" not in line)
            run.terminate()
            printed, _ = run.communicate(timeout=120)
        finally:
            run.kill()
    assert run.returncode == 0 and printed.startswith("feasible")
    assert list(tmp_path.iterdir()) == [output]
    assert hy.check(hy.read_plan(output, hy.read_yard(week))).valid


@pytest.mark.parametrize("moment", ["openpyxl.Workbook.save", "os.fsync"])
def test_sigterm_while_writing_leaves_no_temporary_file(moment, tmp_path):
    (target := tmp_path / "yard.xlsx").write_bytes(TINY.read_bytes())
    preamble = (
        f"import openpyxl, os, signal; {moment} = lambda *_: signal.raise_signal(signal.SIGTERM)"
    )
    settings = {**os.environ, "TMPDIR": str(tmp_path)}
    done = run_after(preamble, "generate", "--days", "1", "-o", target, env=settings)
    assert (done.returncode, done.stderr.strip()) == (130, "")
    assert list(tmp_path.iterdir()) == [target] and target.read_bytes() == TINY.read_bytes()


def test_sigterm_ends_a_sweep_and_its_processes(tmp_path):
    scenarios = tmp_path / "scenarios.csv"
    scenarios.write_text("scenario,change,what,value\ncoupling,duration,coupling,1..500\n")
    sweep = [*HUMPYARD, "sweep", hy.sample("small"), scenarios, "-o", tmp_path / "table.csv"]
    with subprocess.Popen([*sweep, "--processes", "1"], **PIPES) as run:
        try:
            assert run.stderr.readline().startswith("[1/500]")
            run.terminate()
            # The workers share the pipes, which close only once they have ended too.
            _, said = run.communicate(timeout=120)
        finally:
            run.kill()
    assert run.returncode == 130 and said.endswith("the same command resumes.\n")
    assert {path.name for path in tmp_path.iterdir()} == {"scenarios.csv", "table.csv.journal"}


def test_the_library_leaves_signals_alone(tmp_path):
    hy.write_plan(hy.solve(hy.read_yard(TINY)).plan, tmp_path / "plan.xlsx")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
