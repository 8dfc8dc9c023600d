"""Generated yards that use the further rules."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.studies.generator import generate_plan
from humpyard.studies.generator.features import FEATURES
from humpyard.studies.generator.layout import MOST_TRAINS_PER_DAY
from humpyard.yard.parts import Disruptions


def rules_used(yard):
    """For each group, whether the yard uses each of its rules."""
    return {
        "machines": [
            yard.machine("DEB").units > 1,
            any(machine.step for machine in yard.machines),
            any(machine.recovery for machine in yard.machines),
            any(task.equipment for task in yard.tasks),
            any(task.minutes_per_wagon for task in yard.tasks),
        ],
        "lengths": [
            any(wagon.count > 1 for wagon in yard.wagons),
            any(wagon.length for wagon in yard.wagons),
            any(train.max_length for train in yard.trains),
            len({track.length for track in yard.formation.named_tracks}) > 1,
        ],
        "calendar": [
            any(wagon.arrival is None for wagon in yard.wagons),
            any(not (wagon.departure or wagon.destination) for wagon in yard.wagons),
            bool(yard.through_trains and yard.tasks_of("PASS")),
            yard.disruptions != Disruptions(),
            any(task.validity for task in yard.tasks),
        ],
        "crews": [
            {task.agents for task in yard.tasks} == {0, 1, 2},
            any(roster.break_minutes and roster.break_window for roster in yard.rosters),
            bool(yard.walks),
        ],
        "destinations": [
            any(train.destinations for train in yard.trains),
            any(wagon.destination and not wagon.departure for wagon in yard.wagons),
        ],
    }


@pytest.mark.parametrize("features", [*FEATURES, "all"])
def test_the_witness_keeps_every_rule(features):
    sizes = [(1, 1, 20), (2, 3, 10), (9, 2, 2), (7, 16, 1)]
    for days, trains_per_day, seeds in sizes + [(2, MOST_TRAINS_PER_DAY, 1)] * (features == "all"):
        for seed in range(seeds):
            plan = generate_plan(days, trains_per_day, seed, features)
            assert hy.check(plan, milestone=3, grid=15).violations == (), (days, seed)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_group_brings_its_rules_and_no_others(feature):
    used = rules_used(hy.generate_yard(days=2, trains_per_day=6, features=[feature]))
    assert all(used.pop(feature))
    assert not any(any(rules) for rules in used.values())


def test_groups_are_named_in_a_list_or_with_commas():
    def made(features):
        return hy.generate_yard(days=1, trains_per_day=4, features=features)

    assert made("lengths, machines") == made(["machines", "lengths"]) != made("machines")
    assert made("all") == made(FEATURES)
    assert made("") == made(()) == hy.generate_yard(days=1, trains_per_day=4)


@pytest.mark.parametrize(
    ("features", "words"), [("lenghts", "did you mean 'lengths'"), (3, "among machines, .*not '3'")]
)
def test_an_unknown_group_is_refused(features, words):
    with pytest.raises(hy.InputError, match=words):
        hy.generate_yard(features=features)


def test_the_rows_left_to_book_all_have_a_place():
    for seed in range(5):
        plan = generate_plan(2, 6, seed, "all")
        others = set(FEATURES) - {"destinations"}
        booked = hy.generate_yard(days=2, trains_per_day=6, seed=seed, features=others)
        wagons = [
            replace(wagon, departure=placed.departure)
            for wagon, placed in zip(plan.yard.wagons, booked.wagons, strict=True)
        ]
        yard = replace(plan.yard, wagons=wagons)
        assert yard.warnings == ()
        assert hy.check(replace(plan, yard=yard)).valid


def test_the_sample_uses_every_rule():
    assert all(all(rules) for rules in rules_used(hy.read_yard(hy.sample("full"))).values())


def test_the_command_takes_groups(command, tmp_path):
    path = tmp_path / "yard.xlsx"
    groups = ["--features", "lengths,calendar", "--features", "machines"]
    result = command("generate", "-o", path, "--days", 1, *groups, "--json")
    yard = hy.generate_yard(days=1, features=FEATURES[:3])
    assert hy.read_yard(path) == yard
    assert result.json["wagons"] == sum(wagon.count for wagon in yard.wagons) > len(yard.wagons)
    refused = command("generate", "-o", tmp_path / "other.xlsx", "--features", "humps")
    assert (refused.exit_code, list(tmp_path.iterdir())) == (2, [path])
