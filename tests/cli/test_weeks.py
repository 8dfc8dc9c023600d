"""``humpyard fold``, ``unroll`` and ``generate --standard``."""

from collections import Counter
from datetime import time

import pytest

import humpyard as hy
from humpyard.studies.generator import generate_plan
from humpyard.yard.activity import Activity
from support.yards import make_yard


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A standard week with every rule, and its plan."""
    folder = tmp_path_factory.mktemp("standard")
    plan = generate_plan(7, 1, 0, "all", standard=True)
    hy.write_yard(plan.yard, folder / "standard.xlsx")
    hy.write_plan(plan, folder / "plan.xlsx")
    return folder / "standard.xlsx", folder / "plan.xlsx"


def test_the_real_week_folds_into_its_timetable(command, reference, tmp_path):
    result = command("fold", reference / "week.xlsx", "-o", tmp_path / "folded.xlsx", "--json")
    folded = hy.read_yard(tmp_path / "folded.xlsx")
    timetable = hy.read_yard(reference / "beyond/standard.xlsx")

    def connections(yard):
        return Counter((wagon.arrival, wagon.departure, wagon.weeks_later) for wagon in yard.wagons)

    assert folded.trains == timetable.trains
    assert connections(folded) == connections(timetable)
    assert result.json["wagons"] == sum(wagon.count for wagon in folded.wagons) == 338
    assert len(result.json["misfits"]) == 4


def test_fold_prints_what_it_leaves_out(command, tmp_path):
    result = command("fold", hy.sample("full"), "-o", tmp_path / "folded.xlsx")
    assert result.exit_code == 0
    assert "Rows of stock, left out: " in result.stdout
    assert "DEB is out from " in result.stdout
    assert hy.read_yard(tmp_path / "folded.xlsx").repeats


def test_the_unrolled_files_pass_check(command, files, tmp_path):
    yard, plan = tmp_path / "yard.xlsx", tmp_path / "dated.xlsx"
    outputs = "-o", yard, "--plan-output", plan
    result = command("unroll", *files, "--start", "01/09/2027", "--weeks", 2, *outputs, "--json")
    checked = command("check", yard, plan, "--json").json
    assert checked["valid"]
    assert (checked["peak"], checked["shifts"]) == (result.json["peak"], result.json["shifts"])
    assert result.json["arrivals"] == 2 * len(hy.read_yard(files[0]).arrivals)
    assert sorted(tmp_path.iterdir()) == [plan, yard]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("STANDARD --start 09/31/2027", "--start: this date seems to be month first"),
        ("STANDARD --start 45000", "--start: expected a date"),
        ("STANDARD --start 01/09/2027 --weeks 0", "from 1 to 157"),
        ("STANDARD --start 01/09/2027 --plan-output p.xlsx", "needs the standard plan"),
        ("STANDARD PLAN --start 01/09/2027 --plan-output y.xlsx", "choose two names"),
        ("STANDARD PLAN --start 01/09/2027 --plan-output PLAN", "it is an input"),
        ("STANDARD PLAN --start 01/09/2027 --plan-output no/p.xlsx", "there is no folder"),
        ("DATED PLAN --start 01/09/2027", "has dates already"),
    ],
)
def test_bad_input_writes_nothing(command, files, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    paths = {"STANDARD": files[0], "PLAN": files[1], "DATED": hy.sample("tiny")}
    result = command("unroll", *(paths.get(one, one) for one in arguments.split()), "-o", "y.xlsx")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert words in result.stderr


def test_a_plan_that_cannot_be_written_leaves_no_yard(command, files, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise hy.InputError("the disk is full")

    monkeypatch.setattr(hy, "write_plan", fail)
    outputs = "-o", tmp_path / "yard.xlsx", "--plan-output", tmp_path / "dated.xlsx"
    result = command("unroll", *files, "--start", "01/09/2027", *outputs)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])


def test_generate_makes_a_standard_workbook(command, tmp_path):
    options = "--standard", "--trains-per-day", 2, "--days", 3
    result = command("generate", *options, "-o", tmp_path / "yard.xlsx")
    assert "--days has no effect on a standard week" in result.stderr
    yard = hy.generate_yard(trains_per_day=2, standard=True)
    assert hy.read_yard(tmp_path / "yard.xlsx") == yard


def test_unroll_says_that_the_plan_is_not_saved(command, files, tmp_path):
    arguments = "--start", "01/09/2027", "-o", tmp_path / "yard.xlsx"
    assert "plan was not saved" in command("unroll", *files, *arguments).stderr
    assert "plan was not saved" not in command("unroll", files[0], *arguments).stderr


def test_a_timetable_of_one_day_has_only_its_weekday(command, tmp_path):
    yard = make_yard({"A": hy.weekly(2, time(6))}, {"D": hy.weekly(2, time(12))}, [("A", "D")])
    train, paths = yard.arrivals[0], (tmp_path / "yard.xlsx", tmp_path / "plan.xlsx")
    early = [Activity(train.id, task, train.minute - 60) for task in yard.tasks_of("ARR")]
    hy.write_yard(yard, paths[0])
    hy.write_plan(hy.Plan(yard, early), paths[1])
    assert ", on Tue of a standard week" in command("validate", paths[0]).stdout
    violations = command("check", *paths, "--json").json["violations"]
    assert {violation["time"] for violation in violations} == {"Tue 05:00", "Tue 12:00"}
