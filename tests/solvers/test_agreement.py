"""Both engines, the three formulations and brute force agree on random yards.

HUMPYARD_SEEDS=10 runs ten times as many.
"""

from dataclasses import replace

import pytest

import humpyard as hy
from support import brute_force
from support.random_yards import crewed_yard, random_yard, seeds
from support.solvers import FORMULATIONS, by_export, proved
from support.yards import at, closure, make_yard, roster, two_by_two


def answers(yard, milestone, plain=False, **options):
    """The different things that the solvers prove: None is that there is no plan.

    ``plain`` adds the formulation that does not read the translation, if the yard allows it.
    """
    solvers = ["cpsat", *FORMULATIONS]
    if plain and (milestone == 1 or not yard.disruptions.lost_tracks):
        solvers.append("plain")
    plans = [proved(yard, milestone, name, **options) for name in solvers]
    return {plan and (True, plan.peak, (plan.shifts, plan.peak))[milestone - 1] for plan in plans}


def tiny_yard(seed):
    options = {"empty_trains": seed % 4 == 1, "disruptions": seed % 3 == 0}
    return random_yard(seed, "mixed", tiny=True, trains=2, slack=100, **options)


@pytest.mark.parametrize("seed", seeds(20))
def test_feasibility_and_peak_match_brute_force(seed):
    yard, grid = tiny_yard(seed), (1, 15, 1, 7, 1)[seed % 5]
    assert answers(yard, 1, grid=grid) == {brute_force.has_plan(yard, grid) or None}
    assert answers(yard, 2, grid=grid) == {brute_force.least_peak(yard, grid)}


@pytest.mark.parametrize("seed", seeds(9))
def test_solvers_agree_over_several_days_and_on_a_cap_below_the_peak(seed):
    days = 1 + seed % 3
    options = {"empty_trains": False, "disruptions": seed % 4 == 0}
    yard = random_yard(seed, "mixed", days=days, trains=(5, 3, 2)[days - 1], slack=200, **options)
    (least,) = answers(yard, 2)
    if least:
        assert answers(yard, 2, max_peak=least - 1) == {None}


@pytest.mark.parametrize("seed", seeds(4))
def test_shifts_match_brute_force(seed):
    yard = random_yard(
        seed, "mixed", tiny=True, trains=1, slack=70, rosters=True, empty_trains=False
    )
    assert answers(yard, 3, grid=15) == {brute_force.fewest_shifts(yard, grid=15)}


@pytest.mark.parametrize("seed", seeds(3))
def test_solvers_agree_on_shifts(seed):
    yard = random_yard(seed, "mixed", trains=2, slack=160, rosters=True, empty_trains=False)
    assert len(answers(yard, 3, grid=(1, 1, 15)[seed % 3])) == 1


@pytest.mark.parametrize("seed", seeds(4))
def test_an_exported_model_gives_the_same_peak_on_named_tracks(seed):
    yard = random_yard(seed, "mixed", trains=3, slack=160, empty_trains=False)
    ours, theirs = proved(yard, 2), by_export(yard, 2, FORMULATIONS[seed % 2])
    assert (ours and ours.peak) == (theirs and theirs.peak)
    if theirs:
        named = {site.name for site in yard.sites if site.named_tracks}
        stays = {(stay.site, stay.train) for stay in theirs.stays if stay.site in named}
        assert {(site, train) for site, train, _ in theirs.berths} == stays


@pytest.mark.parametrize("seed", seeds(4))
def test_yards_and_plans_survive_a_round_trip(seed, tmp_path):
    milestone = (2, 3, 2, 1)[seed % 4]
    options = {"rosters": milestone == 3, "empty_trains": False}
    yard = random_yard(seed, "mixed", days=1 + seed % 2, trains=2, slack=300, **options)
    hy.write_yard(yard, tmp_path / "yard.xlsx")
    assert hy.read_yard(tmp_path / "yard.xlsx") == yard
    for solver in ("cpsat", "bigm") if milestone < 3 else ("cpsat",):
        if plan := proved(yard, milestone, solver):
            hy.write_plan(plan, tmp_path / f"{solver}.xlsx")
            read = hy.read_plan(tmp_path / f"{solver}.xlsx", yard)
            assert hy.check(read).valid
            assert read.activities == plan.activities
            assert read.berths == plan.berths or milestone == 1


@pytest.mark.parametrize(("milestone", "expected"), [(1, True), (2, 1), (3, (0, 1))])
def test_a_yard_with_nothing_to_do(milestone, expected):
    through = hy.Train.through("P", at("08:00"), at("09:00"), "BOWL")
    yard = replace(two_by_two(rosters=[roster()]), trains=[through], wagons=[])
    assert answers(yard, milestone) == {expected}
    assert by_export(yard, milestone, "indexed").peak == 1


def each(yard, table, **values):
    return replace(yard, **{table: [replace(part, **values) for part in getattr(yard, table)]})


WITHOUT = {
    "units": lambda yard: each(yard, "machines", units=1),
    "slots": lambda yard: each(yard, "machines", step=None),
    "return": lambda yard: each(yard, "machines", recovery=0),
    "equipment": lambda yard: each(yard, "tasks", equipment=()),
    "minutes per wagon": lambda yard: each(yard, "tasks", minutes_per_wagon=0),
    "validity": lambda yard: each(yard, "tasks", validity=None),
    "named tracks": lambda yard: each(yard, "sites", named_tracks=()),
    "length limits": lambda yard: each(yard, "trains", max_length=None),
    "stock": lambda yard: replace(yard, wagons=[wagon for wagon in yard.wagons if wagon.arrival]),
    "through trains": lambda yard: replace(yard, trains=[*yard.arrivals, *yard.departures]),
}


def one_train(comes="06:00", leaves="08:35", **options):
    """As it stands, it has not a minute to spare."""
    return make_yard({"A": at(comes)}, {"D": at(leaves)}, [("A", "D")], **options)


def two_trains(second_comes="06:00", second_leaves="08:50"):
    """As it stands, the second follows the first through each machine, with no time to spare."""
    arrivals = {"A1": at("06:00"), "A2": at(second_comes)}
    departures = {"D1": at("08:35"), "D2": at(second_leaves)}
    return make_yard(arrivals, departures, [("A1", "D1"), ("A2", "D2")])


def with_task(yard, name, **values):
    return replace(yard, tasks=[replace(t, **values) if t.name == name else t for t in yard.tasks])


def with_more(yard, table, part):
    return replace(yard, **{table: [*getattr(yard, table), part]})


def one_long_track():
    yard = each(two_trains(), "wagons", length=500)
    tracks = (hy.Track("long", 600), hy.Track("short", 400), hy.Track("other", 400))
    sites = [replace(s, named_tracks=tracks) if s.name == "BOWL" else s for s in yard.sites]
    return replace(yard, sites=sites)


def too_long_a_train():
    yard = each(one_train(), "wagons", length=500)
    return replace(yard, trains=[*yard.arrivals, replace(yard.departures[0], max_length=400)])


def stock_for_the_second_train():
    yard = two_trains("12:00", "16:00")
    return with_more(yard, "wagons", hy.Wagon("stock", None, yard.departures[1].id))


TELLING_YARDS = {
    "units": each(two_trains(second_leaves="08:35"), "machines", units=2),
    "slots": each(one_train("06:05", "08:40"), "machines", step=5),
    "return": each(two_trains(), "machines", recovery=5),
    "equipment": with_task(
        with_more(two_trains(), "machines", hy.Machine("loco", None)), "couple", equipment=("loco",)
    ),
    "minutes per wagon": with_task(one_train(), "couple", minutes_per_wagon=1),
    "validity": with_task(
        one_train(leaves="10:00", closed={"OUT": [closure(1, "09:00", "10:00")]}),
        "brake test",
        validity=30,
    ),
    "named tracks": one_long_track(),
    "length limits": too_long_a_train(),
    "stock": stock_for_the_second_train(),
    "through trains": with_more(
        one_train(), "trains", hy.Train.through("P", at("07:00"), at("07:30"), "BOWL")
    ),
}


@pytest.mark.parametrize("rule", WITHOUT)
def test_every_solver_keeps_a_rule_on_a_yard_where_it_changes_the_answer(rule):
    yard = TELLING_YARDS[rule]
    least = brute_force.least_peak(yard)
    assert hy.solve(WITHOUT[rule](yard)).peak != least
    assert answers(yard, 2) == {least}


@pytest.mark.parametrize("seed", seeds(60))
def test_on_the_basic_rules_feasibility_and_peak_match_brute_force(seed):
    options = {"empty_trains": seed % 2, "disruptions": seed % 3 == 0}
    yard = random_yard(seed, trains=3 - seed % 2, slack=80, **options)
    grid = (1, 15, 1, 7, 1)[seed % 5]
    assert answers(yard, 1, plain=True, grid=grid) == {brute_force.has_plan(yard, grid) or None}
    assert answers(yard, 2, plain=True, grid=grid) == {brute_force.least_peak(yard, grid)}


@pytest.mark.parametrize("seed", seeds(30))
def test_on_the_basic_rules_solvers_agree_on_larger_yards_and_on_a_lower_cap(seed):
    yard = random_yard(seed, trains=5, slack=150, empty_trains=False, disruptions=seed % 4 == 0)
    (least,) = answers(yard, 2, plain=True)
    if least:
        assert answers(yard, 2, max_peak=least - 1) == {None}


@pytest.mark.parametrize("seed", seeds(30))
def test_on_the_basic_rules_shifts_match_brute_force(seed):
    options = {"empty_trains": False, "disruptions": seed % 3 == 0}
    yard = random_yard(seed, trains=1, slack=50, rosters=True, **options)
    assert answers(yard, 3, plain=True, grid=15) == {brute_force.fewest_shifts(yard, grid=15)}


@pytest.mark.parametrize("seed", seeds(25))
def test_on_the_basic_rules_solvers_agree_on_shifts(seed):
    yard = random_yard(seed, trains=2, rosters=True, empty_trains=False, disruptions=seed % 5 == 0)
    assert len(answers(yard, 3, grid=(1, 1, 15)[seed % 3])) == 1


def test_random_yards_give_every_kind_of_answer():
    yards = [random_yard(seed, slack=80, empty_trains=False) for seed in range(40)]
    kinds = {(brute_force.has_plan(yard), brute_force.least_peak(yard)) for yard in yards}
    assert kinds == {(False, None), (True, None), (True, 1), (True, 2), (True, 3)}


@pytest.mark.filterwarnings("ignore:milestone . plans no")
@pytest.mark.parametrize("seed", seeds(16))
def test_with_instructions_feasibility_and_peak_match_brute_force(seed):
    features = "mixed instructed" if seed % 2 else "instructed"
    options = {"empty_trains": seed % 4 < 2, "disruptions": seed % 3 == 0}
    yard = random_yard(seed, features, tiny=True, trains=2, slack=130, **options)
    grid = (1, 15, 1, 7, 1)[seed % 5]
    assert answers(yard, 1, grid=grid) == {brute_force.has_plan(yard, grid) or None}
    assert answers(yard, 2, grid=grid) == {brute_force.least_peak(yard, grid)}


@pytest.mark.parametrize("seed", seeds(8))
def test_with_instructions_shifts_match_brute_force(seed):
    yard = crewed_yard(seed, trains=1, slack=70, features="instructed")
    assert answers(yard, 3, grid=15) == {brute_force.fewest_shifts(yard, grid=15)}


@pytest.mark.parametrize("seed", seeds(4))
def test_with_instructions_solvers_agree_on_larger_yards(seed):
    yard = random_yard(seed, "instructed", trains=5, slack=240, empty_trains=False)
    assert len(answers(yard, 2)) == 1
