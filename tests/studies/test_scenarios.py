"""The table of scenarios, and what a scenario does to a yard."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pytest

import humpyard as hy
from humpyard.io.scenarios import read_scenarios
from humpyard.studies.sweep.study import Study
from humpyard.yard.scenario import draw_delays, vary
from support.crew_plan import crew_yard
from support.scenarios import scenarios_from
from support.varied_plan import varied_plan
from support.yards import closure, roster, two_by_two

YARD = two_by_two(rosters=[roster()])
read = partial(scenarios_from, YARD)


def test_rows_combine_and_lists_multiply(tmp_path):
    assert read(
        tmp_path,
        "base,,,",
        "lean,tracks,bowl,1;2",
        'shut,closures,DEB,"(1,05:00-06:00)"',
        "lean,agents,crew,3",
        "shut,duration,couple,01:30",
        "late,late arrivals,,2",
        "late,seed,,4..5",
    ) == [
        hy.Scenario("base"),
        hy.Scenario("lean (BOWL 1)", tracks={"BOWL": 1}, agents={"crew": 3}),
        hy.Scenario("lean (BOWL 2)", tracks={"BOWL": 2}, agents={"crew": 3}),
        hy.Scenario(
            "shut", closures={"DEB": (closure(1, "05:00", "06:00"),)}, durations={"couple": 90}
        ),
        hy.Scenario("late (seed 4)", late_arrivals=2, seed=4),
        hy.Scenario("late (seed 5)", late_arrivals=2, seed=5),
    ]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["a,trakcs,IN,2"], "B2: .*did you mean 'tracks'"),
        (["a,tracks,BOLW,2"], "C2: .*did you mean 'BOWL'"),
        (["a,tracks,IN,two"], "D2: expected a whole number"),
        (["a,tracks,IN,"], "D2: this cell is empty"),
        (["a,tracks,IN,5..2"], "D2: expected a rising range"),
        (["a,,IN,2"], "B2: this cell is empty"),
        (["a,tracks,IN,2", "a,tracks,IN,3"], "B3: an earlier row"),
        (["a,tracks,IN,2", "a,late arrivals,,1"], "B3: .*cannot change the yard"),
        (["a,seed,,1"], "B2: .*needs a row 'late arrivals'"),
        (["a,late arrivals,,3"], "D2: .*from 1 to 2"),
        (["a,tracks,IN,1..200", "a,tracks,OUT,1..200"], "40,000 scenarios"),
        ([], "0 scenarios"),
    ],
)
def test_a_fault_is_located(tmp_path, rows, words):
    with pytest.raises(hy.InputError, match=words):
        read(tmp_path, *rows)


def test_a_machine_and_its_task_keep_one_duration():
    for name in ("DEB", "hump"):
        yard = vary(YARD, hy.Scenario("slow", durations={name: 20}))
        assert yard.machine("DEB").duration == yard.machine_task("DEB").duration == 20


def test_delays_follow_their_seed_and_limits():
    yard = hy.read_yard(hy.sample("small"))
    first, same, other = (
        draw_delays(yard, hy.Scenario("late", late_arrivals=5, max_delay=30, seed=seed))
        for seed in (1, 1, 2)
    )
    assert first == same != other
    due = {train.id: train.time for train in yard.arrivals}
    assert len({one.train for one in first}) == 5
    assert all(60 <= (one.time - due[one.train]).total_seconds() <= 1800 for one in first)


def test_the_sample_scenarios_fit_the_sample_week():
    yard = hy.read_yard(hy.sample("week"))
    scenarios = read_scenarios(hy.sample("scenarios.csv"), yard)
    assert [vary(yard, one) == yard for one in scenarios] == [True] + [False] * (len(scenarios) - 1)


def test_a_sweep_keeps_pairs_breaks_and_walks():
    yard = crew_yard()
    varied = vary(yard, hy.Scenario("fewer", agents={"crew": 3}))
    assert varied == replace(yard, rosters=[replace(yard.rosters[0], agents=3)])
    studies = [Study(y, None, 3, 1, None, None, 0) for y in (yard, replace(yard, walks=()))]
    assert len({study.keys([hy.Scenario("as it is")])[0] for study in studies}) == 2


FULL_YARD = varied_plan().yard
read = partial(scenarios_from, FULL_YARD)


def test_the_table_has_units_and_lengths(tmp_path):
    assert read(
        tmp_path,
        "a,units,loco,1..2",
        "b,track length,bowl/Short,150.5;200",
        "b,track length,IN,600",
        "c,max length,all,250",
        "c,max length,D2,50",
    ) == [
        hy.Scenario("a (LOCO 1)", units={"LOCO": 1}),
        hy.Scenario("a (LOCO 2)", units={"LOCO": 2}),
        hy.Scenario("b (BOWL/short 150.5)", track_lengths={"BOWL/short": 150.5, "IN": 600}),
        hy.Scenario("b (BOWL/short 200)", track_lengths={"BOWL/short": 200, "IN": 600}),
        hy.Scenario("c", max_lengths={"all": 250, "D2": 50}),
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("a,units,BOWL,2", "C2: .*there are: DEB, FOR, DEG, LOCO"),
        ("a,units,DEB,0", "D2: expected a whole number from 1"),
        ("a,track length,BOWL/shrot,200", "C2: .*did you mean 'BOWL/short'"),
        ("a,track length,BOWL,0", "D2: expected metres"),
        ("a,track length,BOWL,long", "D2: expected metres"),
        ("a,track length,BOWL,", "D2: this cell is empty"),
        ("a,max length,P1,200", "C2: .*named 'P1'"),
        ("a,max length,,200", "C2: .*there are: all, D1, D2"),
        ("a,max length,all,300..200", "D2: expected a rising range"),
    ],
)
def test_a_fault_in_units_or_lengths_is_located(tmp_path, row, words):
    with pytest.raises(hy.InputError, match=words):
        read(tmp_path, row)


def test_the_particular_prevails_over_the_general():
    lengths = {"BOWL/long": 900, "BOWL": 500, "IN": 700}
    limits = {"D1": None, "all": 250}
    yard = vary(
        FULL_YARD, hy.Scenario("a", tracks={"IN": 3}, track_lengths=lengths, max_lengths=limits)
    )
    assert [track.length for track in yard.formation.named_tracks] == [500, 900, 500]
    assert yard.reception.named_tracks == tuple(hy.Track(f"IN_{n}", 700) for n in (1, 2, 3))
    assert [train.max_length for train in yard.departures] == [None, 250]


def test_delays_exclude_these_changes_too():
    with pytest.raises(hy.InputError, match="cannot change"):
        hy.Scenario("a", units={"DEB": 1}, late_arrivals=1)


def test_each_change_reaches_the_solver_and_the_table():
    scenarios = [
        hy.Scenario("one hump", units={"DEB": 1}),
        hy.Scenario("fits", track_lengths={"BOWL": 200}),
        hy.Scenario("too short", track_lengths={"BOWL": 199.5}),
        hy.Scenario("too long", max_lengths={"all": 199}),
        hy.Scenario("no hump", units={"DEB": 0}),
        hy.Scenario("gone", tracks={"BOWL": 2}, track_lengths={"BOWL/short": 500}),
    ]
    assert vary(FULL_YARD, scenarios[0]).machine("DEB").units == 1
    with ThreadPoolExecutor(1) as executor:
        table = hy.sweep(FULL_YARD, scenarios, executor=executor)
    assert list(table["status"]) == 2 * ["optimal"] + 2 * ["infeasible"] + 2 * ["error"]
    assert list(table["track length:BOWL"].dropna()) == [200, 199.5]
    assert "units" in table["error"][4]
    assert "takes away" in table["error"][5]
