import json
import signal
import subprocess
import sys

import pytest

import humpyard as hy
from humpyard.io import files
from support.yards import two_by_two


@pytest.fixture
def yard_file(tmp_path):
    hy.write_yard(two_by_two(), tmp_path / "yard.xlsx")
    return tmp_path / "yard.xlsx"


def test_solve_then_check(command, yard_file, tmp_path):
    plan, chart = tmp_path / "plan.xlsx", tmp_path / "chart.svg"
    solved = command("solve", yard_file, "-o", plan, "--gantt", chart, "--ids", 2024, "--json")
    expected = {"status": "optimal", "peak": 2, "peak_bound": 2, "shifts": None}
    assert solved.exit_code == 0
    assert expected.items() <= solved.json.items()
    assert "<svg" in chart.read_text(encoding="utf-8")
    checked = command("check", yard_file, plan, "--json")
    assert (checked.exit_code, checked.json["violations"], checked.json["peak"]) == (0, [], 2)


def test_check_lists_violations_and_exits_1(command, yard_file, tmp_path):
    command("solve", yard_file, "-o", tmp_path / "plan.xlsx")
    hy.write_yard(two_by_two(tracks=(3, 1, 3)), tmp_path / "narrow.xlsx")
    checked = command("check", tmp_path / "narrow.xlsx", tmp_path / "plan.xlsx", "--json")
    assert checked.exit_code == 1
    assert any(
        one["rule"] == 6 and one["train"] and one["time"] for one in checked.json["violations"]
    )


def test_no_plan_exits_1_says_why_and_keeps_the_old_output(command, tmp_path):
    hy.write_yard(two_by_two(tracks=(3, 1, 3)), tmp_path / "yard.xlsx")
    (tmp_path / "plan.xlsx").write_text("old")
    result = command("solve", tmp_path / "yard.xlsx", "-o", tmp_path / "plan.xlsx")
    assert result.exit_code == 1
    assert "BOWL" in result.stdout
    assert (tmp_path / "plan.xlsx").read_text() == "old"


@pytest.mark.parametrize(
    ("flag", "name", "words"),
    [
        ("-o", "yard.xlsx", "is an input"),
        ("-o", "nowhere/plan.xlsx", "no folder"),
        ("-o", "plan.pdf", ".xlsx"),
        ("--gantt", "chart.bmp", ".png"),
    ],
)
def test_a_bad_output_is_found_before_solving(command, yard_file, monkeypatch, flag, name, words):
    monkeypatch.setattr(hy, "solve", lambda *_, **__: pytest.fail("solved first"))
    result = command("solve", yard_file, flag, yard_file.parent / name, "--json")
    assert (result.exit_code, result.json["status"]) == (2, "error")
    assert words in result.stderr


def test_an_output_lost_during_the_solve_is_saved_beside(command, yard_file, tmp_path, monkeypatch):
    solve = hy.solve

    def solve_and_block(*arguments, **options):
        (tmp_path / "plan.xlsx").mkdir()
        return solve(*arguments, **options)

    monkeypatch.setattr(hy, "solve", solve_and_block)
    result = command("solve", yard_file, "-o", tmp_path / "plan.xlsx", "--json")
    assert result.json["output"].endswith("plan (2).xlsx")
    assert command("check", yard_file, result.json["output"]).exit_code == 0


def test_a_failed_write_leaves_the_old_file_and_no_scrap(tmp_path):
    (tmp_path / "out.txt").write_text("old")
    with (
        pytest.raises(hy.InputError, match="No space"),
        files.whole_file(tmp_path / "out.txt") as to,
    ):
        to.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.txt", "old")]


def test_help_imports_no_solver():
    program = (
        "import sys; from humpyard.cli.app import app\n"
        "app(['--help'], standalone_mode=False)\n"
        "heavy = {'ortools', 'gurobipy', 'pysat', 'pandas', 'matplotlib', 'plotly'}\n"
        "sys.exit(', '.join(heavy & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "solve" in done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_returns_the_best_plan_so_far(command, tmp_path):
    week, plan = hy.sample("week"), tmp_path / "plan.xlsx"
    arguments = ["solve", week, "--milestone", "3", "--time-limit", "600", "-o", plan, "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "humpyard", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "shifts: best" in line and "best -" not in line)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=120)
    figures = json.loads(output)
    assert (process.returncode, figures["status"]) == (0, "feasible")
    assert command("check", week, plan, "--json").json["shifts"] == figures["shifts"]


def test_every_public_name_loads():
    assert all(getattr(hy, name) is not None for name in hy.__all__)
