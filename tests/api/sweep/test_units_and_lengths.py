"""Scenarios that vary a machine's units, the lengths of tracks and the limits on departures."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import humpyard as hy
from humpyard.yard.scenario import vary
from support.scenarios import scenarios_from
from support.varied_plan import varied_plan

YARD = varied_plan().yard
read = partial(scenarios_from, YARD)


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
def test_a_fault_is_located(tmp_path, row, words):
    with pytest.raises(hy.InputError, match=words):
        read(tmp_path, row)


def test_the_particular_prevails_over_the_general():
    lengths = {"BOWL/long": 900, "BOWL": 500, "IN": 700}
    limits = {"D1": None, "all": 250}
    yard = vary(YARD, hy.Scenario("a", tracks={"IN": 3}, track_lengths=lengths, max_lengths=limits))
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
    assert vary(YARD, scenarios[0]).machine("DEB").units == 1
    with ThreadPoolExecutor(1) as executor:
        table = hy.sweep(YARD, scenarios, executor=executor)
    assert list(table["status"]) == 2 * ["optimal"] + 2 * ["infeasible"] + 2 * ["error"]
    assert list(table["track length:BOWL"].dropna()) == [200, 199.5]
    assert "units" in table["error"][4]
    assert "takes away" in table["error"][5]
