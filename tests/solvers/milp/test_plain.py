from dataclasses import replace
from datetime import timedelta

import pytest

import humpyard as hy
from humpyard.solvers.milp.gurobi import PIP_LICENCE_LIMIT
from support.yards import at, roster, two_by_two

YARD = two_by_two(rosters=[roster()])


def first(name, rank=0, **changes):
    parts = list(getattr(YARD, name))
    parts[rank] = replace(parts[rank], **changes)
    return {name: parts}


TRACKS = tuple(hy.Track(str(rank)) for rank in range(YARD.sites[0].tracks))
THROUGH = hy.Train.through("T", at("07:00"), at("07:00") + timedelta(hours=1), "OUT")
OTHER_RULES = [
    (1, "through trains", {"trains": [*YARD.trains, THROUGH]}),
    (1, "stock", first("wagons", arrival=None)),
    (1, "greatest lengths of trains", first("trains", -1, max_length=700)),
    (1, "minutes for each wagon", first("tasks", minutes_per_wagon=1)),
    (1, "tasks with a validity", first("tasks", -1, validity=60)),
    (
        1,
        "other equipment",
        first("tasks", equipment=("loco",))
        | {"machines": [*YARD.machines, hy.Machine("loco", None)]},
    ),
    (1, "machines of several units", first("machines", units=2)),
    (1, "return times", first("machines", recovery=5)),
    (2, "named tracks", first("sites", named_tracks=TRACKS)),
    (3, "tasks for several agents", first("tasks", agents=2)),
    (3, "tasks for no agent", first("tasks", agents=0)),
    (3, "breaks", first("rosters", break_minutes=30)),
    (3, "walks", {"walks": [hy.Walk("IN", "OUT", 5)]}),
]


@pytest.mark.parametrize(("since", "rule", "changes"), OTHER_RULES, ids=[r[1] for r in OTHER_RULES])
def test_other_rules_are_refused_by_name_where_they_apply(since, rule, changes):
    yard = replace(YARD, **changes)
    with pytest.raises(hy.InputError, match=f"this yard has {rule}: use 'indexed' or 'bigm'"):
        hy.build_milp(yard, since, formulation="plain")
    if since > 1:
        assert hy.check(hy.build_milp(yard, since - 1, formulation="plain").solve()).valid


def test_the_tiny_sample_fits_the_pip_licence_with_crews():
    model = hy.build_milp(hy.read_yard(hy.sample("tiny")), 3, formulation="plain").model
    assert max(model.NumVars, model.NumConstrs) <= PIP_LICENCE_LIMIT


def test_the_command_solves_it(command):
    options = ["--engine", "gurobi", "--formulation", "plain", "--buffer", 0, "--json"]
    result = command("solve", hy.sample("tiny"), *options)
    assert (result.json["status"], result.json["peak"]) == ("optimal", 2)
