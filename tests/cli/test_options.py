"""Help, and options that have no effect."""

import warnings
from pathlib import Path

import pytest

import humpyard as hy

TINY = hy.sample("tiny")
REPLAN = ("replan", TINY, "plan.xlsx", "--now", "01/03/2027 00:00")
SWEEP = ("sweep", TINY, "--plan", "plan.xlsx", "--processes", "1")


def warnings_of(result):
    return [line for line in result.stderr.splitlines() if line.startswith("warning: ")]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hy.write_plan(hy.solve(hy.read_yard(TINY), milestone=1).plan, "plan.xlsx")
    Path("variant.csv").write_text("scenario,change,what,value\nas it is,,,\n")
    Path("delays.csv").write_text("scenario,change,what,value\nlate,late arrivals,,1\n")


@pytest.mark.parametrize("verb", [(), ("solve",), ("line",), ("line", "timetable")])
def test_h_is_help_and_flags_show_no_type(verb, command):
    short, long = command(*verb, "-h"), command(*verb, "--help")
    assert (short.exit_code, short.stdout) == (0, long.stdout)
    assert "Usage" in short.stdout and "bool" not in short.stdout.lower()


def test_a_missing_argument_gets_the_usage(command):
    result = command("solve")
    assert result.exit_code == 2 and "Missing argument" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", TINY, "--gantt-by", "machine"), "--gantt-by has no effect without --gantt"),
        (("solve", TINY, "--to", "02/03/2027", "--from", "01/03/2027"), "--from and --to have no"),
        (("solve", TINY, "--ids", "2025"), "--ids has no effect without -o"),
        (("solve", TINY, "--formulation", "indexed"), "no effect without --engine gurobi"),
        ((*REPLAN, "--ids", "2024"), "--ids has no effect without -o"),
        ((*REPLAN, "--workers", "2"), "--workers has no effect without --time-limit"),
        ((*SWEEP, "variant.csv"), "the plan has no effect"),
        ((*SWEEP, "delays.csv", "--grid", "15"), "the grid has no effect"),
        ((*SWEEP, "delays.csv", "--milestone", "2"), "--milestone has no effect"),
    ],
)
def test_an_option_without_effect_says_so_once(arguments, words, command):
    result = command(*arguments)
    (warning,) = warnings_of(result)
    assert result.exit_code == 0 and words in warning


@pytest.mark.parametrize(
    "arguments",
    [
        ("solve", TINY),
        ("solve", TINY, "-o", "a.xlsx", "--ids", "2024", "--gantt", "a.svg", "--to", "02/03/2027"),
        ("solve", TINY, "--engine", "gurobi", "--formulation", "indexed"),
        (*REPLAN, "-o", "a.xlsx", "--ids", "2024", "--workers", "2", "--time-limit", "30"),
        (*SWEEP, "delays.csv"),
    ],
)
def test_options_that_have_their_effect_say_nothing(arguments, command):
    result = command(*arguments)
    assert (result.exit_code, warnings_of(result)) == (0, [])


def test_a_warning_from_the_library_is_one_plain_line(command, monkeypatch):
    solve = hy.solve

    class ForDevelopers(UserWarning, DeprecationWarning):
        pass

    def solve_and_warn(*arguments, **options):
        for _ in range(2):
            warnings.warn("take\n  care", stacklevel=2)
        warnings.warn("renamed", ForDevelopers, stacklevel=2)
        return solve(*arguments, **options)

    monkeypatch.setattr(hy, "solve", solve_and_warn)
    result = command("solve", TINY, "-o", "a.xlsx", "--json")
    assert warnings_of(result) == ["warning: take care"] and "UserWarning" not in result.stderr
