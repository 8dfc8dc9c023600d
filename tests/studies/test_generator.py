"""Generated yards, with and without the optional rules."""

from collections import Counter, defaultdict
from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.studies.generator import generate_plan
from humpyard.studies.generator.features import FEATURES
from humpyard.studies.generator.layout import MOST_TRAINS_PER_DAY
from humpyard.yard.parts import Disruptions

SAMPLES = {
    "tiny": {"days": 1, "trains_per_day": 3, "seed": 0},
    "small": {"days": 3, "trains_per_day": 5, "seed": 200},
    "week": {"days": 7, "trains_per_day": 16, "seed": 0},
    "full": {"days": 2, "trains_per_day": 5, "seed": 1, "features": "all"},
    "standard": {"trains_per_day": 3, "standard": True},
}


@pytest.mark.parametrize(
    ("days", "trains_per_day"), [(1, 1), (2, 2), (9, 1), (7, 16), (3, 45), (8, MOST_TRAINS_PER_DAY)]
)
def test_the_witness_keeps_every_rule(days, trains_per_day):
    for seed in range(max(2, 60 // (days * trains_per_day))):
        plan = generate_plan(days, trains_per_day, seed)
        assert hy.check(plan, milestone=3, grid=15).violations == (), seed


@pytest.mark.parametrize(("trains_per_day", "features"), [(1, ""), (2, "all"), (20, "all")])
def test_a_standard_witness_keeps_every_rule_over_sunday_midnight(trains_per_day, features):
    for seed in range(max(1, 4 // trains_per_day)):
        plan = generate_plan(7, trains_per_day, seed, features, standard=True)
        assert hy.check(plan, milestone=3, grid=15).violations == (), seed
        assert any(wagon.weeks_later for wagon in plan.yard.wagons)


@pytest.mark.parametrize("standard", [False, True])
@pytest.mark.parametrize("features", ["mixing", "blocks", "all,mixing,blocks"])
def test_a_witness_with_mixing_or_blocks_keeps_every_rule(features, standard):
    for seed in range(2):
        plan = generate_plan(7 if standard else 3, 4, seed, features, standard)
        assert hy.check(plan, milestone=3, grid=15).violations == (), seed
        assert (plan.rehumped > 0) == ("mixing" in features)
        assert plan.yard.has_blocks == ("blocks" in features)
        assert (plan.yard.formation.mixing_length is not None) == ("all" in features)


def test_a_year_keeps_its_density():
    yard = hy.generate_yard(days=364, trains_per_day=6)
    assert len(yard.arrivals) == pytest.approx(364 * 6, rel=0.01)
    assert len(yard.departures) == pytest.approx(364 * 6, rel=0.01)


def test_the_seed_decides_the_yard():
    assert hy.generate_yard(seed=3) == hy.generate_yard(seed=3) != hy.generate_yard(seed=4)


def test_numbers_keep_their_time_and_skip_some_days():
    runs = defaultdict(list)
    for train in hy.generate_yard().trains:
        runs[train.id.number].append(train.time.time())
    assert all(len(set(times)) == 1 for times in runs.values())
    assert 5 <= sum(map(len, runs.values())) / len(runs) < 7


def test_arrivals_bunch_at_rush_hours():
    hours = Counter(train.time.hour for train in hy.generate_yard(trains_per_day=80).arrivals)
    assert sum(hours[hour] for hour in (4, 5, 17, 18)) > 2 * sum(hours[h] for h in (0, 10, 11, 23))


def test_connections_are_realistic():
    yard = hy.generate_yard(days=28)
    assert {len(feeders) for feeders in yard.feeders.values()} == set(range(1, 11))
    assert {wagon.arrival for wagon in yard.wagons} == {train.id for train in yard.arrivals}
    hours = [(yard.times[one.departure] - yard.times[one.arrival]) / 60 for one in yard.wagons]
    assert min(hours) >= 6
    assert 0.01 < sum(dwell > 30 for dwell in hours) / len(hours) < 0.1


def test_tracks_and_agents_are_limits_with_some_slack():
    plan = generate_plan(7, 16, 0)
    assert plan.peak < plan.yard.formation.tracks < 1.5 * plan.peak
    for roster in plan.yard.rosters:
        busiest = max(shift.number for shift in plan.by_shift if shift.roster == roster.name)
        assert busiest < roster.agents <= busiest + 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trains_per_day": MOST_TRAINS_PER_DAY + 1}, "all that a machine can handle"),
        ({"trains_per_day": 0}, "trains a day"),
        ({"days": 36_500}, "days must be from 1 to 1,100, not 36500"),
        ({"days": 14, "standard": True}, "a standard week has 7 days"),
        ({"days": 1.5}, "number of days"),
        ({"days": 0, "seed": -1}, "2 problems"),
    ],
)
def test_impossible_requests_are_refused(arguments, message):
    with pytest.raises(hy.InputError, match=message):
        hy.generate_yard(**arguments)


def test_the_most_days_that_are_offered_fit_in_a_yard():
    yard = hy.generate_yard(days=1100, trains_per_day=1)
    assert (yard.arrivals[-1].time - yard.arrivals[0].time).days > 1090


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_are_what_the_generator_gives(name):
    assert hy.read_yard(hy.sample(name)) == hy.generate_yard(**SAMPLES[name])


def test_command_writes_a_workbook_that_reads_back(command, tmp_path):
    path = tmp_path / "yard.xlsx"
    result = command("generate", "-o", path, "--days", 2, "--seed", 5, "--json")
    yard = hy.generate_yard(days=2, seed=5)
    assert hy.read_yard(path) == yard
    assert (result.exit_code, result.json["wagons"]) == (0, len(yard.wagons))


def test_command_refuses_too_dense_a_yard(command, tmp_path):
    result = command("generate", "-o", tmp_path / "yard.xlsx", "--trains-per-day", 200)
    assert result.exit_code == 2
    assert f"from 1 to {MOST_TRAINS_PER_DAY}" in result.stderr
    assert not list(tmp_path.iterdir())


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
def test_the_witness_keeps_the_optional_rules(features):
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
