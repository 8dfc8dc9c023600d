"""Programs written for a release keep working: its surface may grow, but not shrink or shift."""

import json
from pathlib import Path

import pytest

import humpyard as hy
from release.surface import results, shape_of, signatures, verbs

RELEASES = sorted(Path(__file__).parent.glob("*/surface.json"))


def released(part):
    return [
        pytest.param(name, pinned, id=f"{path.parent.name} {name}")
        for path in RELEASES
        for name, pinned in json.loads(path.read_text(encoding="utf-8")).get(part, {}).items()
    ]


def accepts_every_call(old, new):
    def positional(arguments):
        return [argument for argument in arguments if not argument.startswith("keyword_only")]

    # An argument that had to be given may gain a default.
    new = [bare if (bare := argument.partition("=")[0]) in old else argument for argument in new]
    return (
        [argument for argument in new if argument in old] == old
        and positional(new)[: len(positional(old))] == positional(old)
        and all("=" in argument for argument in new if argument not in old)
    )


@pytest.fixture(scope="module")
def today():
    return {"signatures": signatures(), "verbs": verbs()}


@pytest.mark.parametrize(("name", "old"), released("signatures"))
def test_names_keep_their_arguments(name, old, today):
    assert accepts_every_call(old, today["signatures"][name])


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (["positional a", "positional b=1", "positional c=2", "keyword_only d=3"], True),
        (["positional a", "positional c=2", "positional b=1"], False),
        (["positional a", "positional b=1", "keyword_only d"], False),
        (["positional a", "keyword_only b=1"], False),
        (["positional a", "positional b=2"], False),
        (["positional a"], False),
        (["positional a=None", "positional b=1"], True),
    ],
)
def test_only_optional_additions_are_accepted(new, accepted):
    assert accepts_every_call(["positional a", "positional b=1"], new) == accepted


@pytest.mark.parametrize(("name", "old"), released("verbs"))
def test_verbs_keep_their_arguments_and_flags(name, old, today):
    new = today["verbs"][name]
    kept = len(old["arguments"])
    assert new["arguments"][:kept] == old["arguments"]
    for flag, was in old["options"].items():
        now = new["options"][flag]
        assert now["takes"] == was["takes"], flag
        assert set(now["choices"]) >= set(was["choices"]), flag
        assert was["required"] or (now["required"], now["default"]) == (False, was["default"]), flag
    added = [option for flag, option in new["options"].items() if flag not in old["options"]]
    assert not any(given["required"] for given in (*added, *new["arguments"][kept:]))


def test_results_keep_their_members_columns_and_keys():
    today = results()
    for name, old in (case.values for case in released("results")):
        new = shape_of(today[name], old["members"])
        assert set(old["keys"]) <= set(new["keys"]), name
        for member, columns in old["members"].items():
            assert [one for one in new["members"][member] if one in columns] == columns, name


def test_statuses_and_errors_keep_their_meaning():
    for name in ("OPTIMAL", "FEASIBLE", "INFEASIBLE", "UNKNOWN"):
        assert getattr(hy.Status, name) == name.lower()
    assert issubclass(hy.InputError, hy.HumpyardError)
    assert issubclass(hy.InputError, ValueError)
    assert issubclass(hy.SolverError, hy.HumpyardError)


def test_the_version_and_the_samples_stay(command):
    assert command("--version").stdout.startswith("humpyard ")
    names = "tiny small week events.csv scenarios.csv line/approach.csv line/crossing.json"
    assert all(hy.sample(name).is_file() for name in (*names.split(), "line/loop.txt"))
