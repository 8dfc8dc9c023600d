from collections import Counter, defaultdict

import pytest

import humpyard as hy
from humpyard.studies.generator import generate_plan
from humpyard.studies.generator.layout import MOST_TRAINS_PER_DAY

SAMPLES = {
    "tiny": {"days": 1, "trains_per_day": 3, "seed": 0},
    "small": {"days": 3, "trains_per_day": 5, "seed": 200},
    "week": {"days": 7, "trains_per_day": 16, "seed": 0},
    "full": {"days": 2, "trains_per_day": 5, "seed": 1, "features": "all"},
}


@pytest.mark.parametrize(
    ("days", "trains_per_day"), [(1, 1), (2, 2), (9, 1), (7, 16), (3, 45), (8, MOST_TRAINS_PER_DAY)]
)
def test_the_witness_keeps_every_rule(days, trains_per_day):
    for seed in range(max(2, 60 // (days * trains_per_day))):
        plan = generate_plan(days, trains_per_day, seed)
        assert hy.check(plan, milestone=3, grid=15).violations == (), seed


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
