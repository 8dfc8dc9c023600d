"""Pairs, waits, breaks and walks are named where they are the cause, and only there."""

from dataclasses import replace

import humpyard as hy
from humpyard.planning.diagnosis.feasibility import Feasibility, excerpt
from humpyard.planning.diagnosis.resources import agents_lacking
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from support.varied_yard import changed
from support.yards import at, make_yard, roster, two_by_two


def one_train(leaves="12:00", **changes):
    crew = roster(**{"agents": 1, "cycles": ["06:00-14:00"]} | changes)
    return make_yard({"A": at("06:00")}, {"D": at(leaves)}, [("A", "D")], rosters=[crew])


def explained(yard):
    found = hy.explain(yard, 3, workers=1)
    (conflict,) = found.conflicts
    assert all(hy.check(repair.plan).valid for repair in found.repairs)
    return conflict, {repair.kind: repair for repair in found.repairs}


def test_a_pair_with_a_roster_of_one():
    conflict, repairs = explained(changed(one_train(), "tasks", "pull", agents=2))
    assert "'pull' (15 minutes on BOWL): it needs 2 agents" in conflict.message
    assert (repairs["agents"].changes[0].after, repairs["agents"].smallest) == (2, True)


def test_a_task_too_long_for_either_side_of_the_break():
    yard = one_train(cycles=["06:00-08:00"], break_minutes=30, break_window=(40, 80))
    assert "a break leaves at most 50 minutes on either side" in explained(yard)[0].message


def test_a_walk_that_leaves_no_time():
    walks = [hy.Walk("IN", "BOWL", 0), hy.Walk("BOWL", "OUT", 30), hy.Walk("IN", "OUT", 5)]
    conflict, repairs = explained(replace(one_train("08:50"), walks=walks))
    assert "between BOWL and OUT takes at least 30 minutes" in conflict.message
    assert (conflict.message.count("walk"), conflict.irreducible) == (1, True)
    assert repairs["agents"].changes[0].after == 2


def test_a_break_that_leaves_no_time():
    conflict, _ = explained(one_train("08:40", break_minutes=30, break_window=(20, 150)))
    assert "Too few agents" in conflict.message and "can give at most" in conflict.message


def test_a_wait_needs_no_roster_and_no_shift():
    yard = changed(one_train("20:00", sites=("IN", "BOWL")), "tasks", "brake test", agents=0)
    assert hy.explain(changed(yard, "tasks", "brake test", validity=10), 3).status != "infeasible"
    assert hy.explain(changed(yard, "tasks", "brake test", agents=1), 3).status == "infeasible"


def test_an_excerpt_keeps_the_short_cuts_of_the_trains_left_out():
    yard = replace(two_by_two(rosters=[roster()]), walks=[hy.Walk("IN", "OUT", 600)])
    assert excerpt(yard, yard.times).walks == yard.walks
    assert excerpt(yard, [yard.trains[0].id]).walks == (hy.Walk("IN", "OUT", 15),)


def test_counting_gives_the_agents_to_the_rosters_that_are_most_use():
    crews = [
        roster("hump", 1, ["06:00-07:00"], sites=("IN",)),
        roster("bowl", 1, ["07:00-09:00"], sites=("BOWL",)),
        roster("both", 1, ["07:00-09:00"], sites=("BOWL", "OUT")),
    ]
    arrivals = {f"A{rank}": at("06:00") for rank in range(3)}
    departures = {f"D{rank}": at("09:00") for rank in range(3)}
    yard = make_yard(arrivals, departures, zip(arrivals, departures, strict=True), rosters=crews)
    # IN has 135 minutes of work for shifts of 60, and the other sites 330 for shifts of 120.
    assert agents_lacking(Feasibility(Budget(), Rules(3)), yard) == {"hump": 2, "both": 1}
