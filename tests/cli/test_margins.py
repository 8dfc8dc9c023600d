"""The buffer and the figures, from the command."""

import pytest

import humpyard as hy

YARD = hy.sample("tiny")


@pytest.mark.parametrize("verb", ["check", "robustness"])
def test_a_saved_plan_is_counted_as_its_run_was_or_with_another_buffer(verb, command, tmp_path):
    plan = tmp_path / "plan.xlsx"
    solved = command("solve", YARD, "--buffer", 30, "-o", plan, "--json").json["figures"]
    assert (solved["buffer"], solved["tight_margins"]) == (30, 0)
    assert command(verb, YARD, plan, "--json").json["figures"] == solved
    wider = command(verb, YARD, plan, "--buffer", 600, "--json").json["figures"]
    assert wider["tight_margins"] > 0
    assert f"Busiest: {solved['bottleneck']}" in command(verb, YARD, plan).stdout


def test_no_buffer_leaves_the_plan_unpolished(command, tmp_path):
    said = command("solve", YARD, "--buffer", 0, "-o", tmp_path / "plan.xlsx").stdout
    assert "margins under" not in said
    plan = hy.read_plan(tmp_path / "plan.xlsx", hy.read_yard(YARD))
    found = hy.robustness(plan, buffer=15)
    assert found.margins["tight"].sum() == found.figures.tight_margins > 0


def test_a_negative_buffer_is_refused(command):
    result = command("solve", YARD, "--buffer", -5)
    assert result.exit_code == 2
    assert "the buffer must be whole minutes from 0 to 1440, not -5" in result.stderr
