"""The table of scenarios, and what a scenario does to a yard."""

from dataclasses import replace
from functools import partial

import pytest

import humpyard as hy
from humpyard.io.scenarios import read_scenarios
from humpyard.studies.sweep.study import Study
from humpyard.yard.scenario import draw_delays, vary
from support.crew_plan import crew_yard
from support.scenarios import scenarios_from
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
