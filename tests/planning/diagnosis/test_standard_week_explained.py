"""Conflicts and repairs of a week that repeats: by hand, and on random yards."""

import json
import re
from collections import Counter
from dataclasses import replace
from datetime import time
from itertools import combinations

import pytest

import humpyard as hy
from humpyard.planning.diagnosis.feasibility import delayed
from humpyard.planning.diagnosis.plain_conflicts import next_runs
from humpyard.planning.solve import solve_problem
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from humpyard.yard.trains import taking
from support.random_yards import seeds, standard_yard
from support.yards import at, closure, make_yard, roster

DAYS = {"Mon": 1, "Tue": 2, "Wed": 3, "Thu": 4, "Fri": 5, "Sat": 6, "Sun": 7}


def on(text):
    day, clock = text.split()
    return hy.weekly(DAYS[day], time.fromisoformat(clock))


def timetable(arrivals, departures, wagons, **options):
    """Trains are as in ``"A Sun 22:00"``, and wagons (arrival's rank, departure's rank, weeks)."""
    inbound = [hy.Train.arrival(text.split()[0], on(text[-9:])) for text in arrivals]
    outbound = [hy.Train.departure(text.split()[0], on(text[-9:])) for text in departures]
    rows = [
        hy.Wagon(f"w{rank}", inbound[source].id, outbound[target].id, weeks_later=weeks)
        for rank, (source, target, weeks) in enumerate(wagons, 1)
    ]
    yard = make_yard({"any": at("06:00")}, {}, [], **options)
    return replace(yard, trains=[*inbound, *outbound], wagons=rows)


def changes(explanation):
    return {one.kind: [tuple(edit[1:]) for edit in one.changes] for one in explanation.repairs}


def has_plan(yard, milestone=2):
    status = solve_problem(translate(yard, Rules(milestone)), Budget(), any_plan=True).status
    assert status != "unknown"
    return status != "infeasible"


def assert_it_has_no_date(explanation):
    shown = [str(explanation), json.dumps(explanation.to_dict()), repr(explanation.conflicts)]
    assert not re.search(r"185\d[-,]|\d\d/\d\d|allow.missed", " ".join(shown))


def assert_a_workbook_states_it(yard, tmp_path):
    hy.write_yard(yard, tmp_path / "repaired.xlsx")
    assert hy.read_yard(tmp_path / "repaired.xlsx") == yard


def test_a_short_connection_across_sunday_midnight():
    yard = timetable(["A Sun 23:00"], ["D Mon 01:00", "D Wed 01:00"], [(0, 0, 1)])
    why = hy.solve(yard).explanation
    assert why.conflicts[0].message == (
        "On Sun, wagon w1 of A (in at 23:00) has 120 minutes to make D (out at Mon 01:00), "
        "and needs 155."
    )
    assert changes(why) == {
        "later_run": [("w1/A#Sun#A", 1, 3)],
        "delay": [("D#Mon#D", "Mon 01:00", "Mon 01:35")],
    }
    assert why.to_dict()["conflicts"][0]["start"] == "Sun 23:00"
    assert_it_has_no_date(why)
    assert "1855" not in why._repr_html_()


def test_a_train_that_is_delayed_past_sunday_midnight_becomes_a_monday_train(tmp_path):
    yard = timetable(["A Sun 21:30"], ["D Sun 23:50"], [(0, 0, 0)])
    told = hy.Instruction(yard.departures[0].id, "FOR", earliest_start=time(22, 30))
    repair = hy.explain(replace(yard, instructions=[told])).repairs[-1]
    assert repair.message == "Let D (out at Sun 23:50) leave 30 minutes later, at Mon 00:20."
    (wagon,), (instruction,) = repair.yard.wagons, repair.yard.instructions
    assert (wagon.departure.label, wagon.weeks_later) == ("D#Mon#D", 1)
    assert instruction == replace(told, train=wagon.departure)
    assert_a_workbook_states_it(repair.yard, tmp_path)


def test_a_run_that_is_delayed_onto_the_day_of_the_next_needs_another_number(tmp_path):
    yard = timetable(["A Tue 21:30"], ["D Tue 23:50", "D Wed 23:50"], [(0, 0, 0)])
    yard = replace(yard, instructions=[hy.Instruction("D", "DEG", track="BOWL_2")])
    repair = hy.explain(yard).repairs[-1]
    assert "the number Db, since D has another run on Wed." in repair.message
    assert [one.train.label for one in repair.yard.instructions] == ["Db#Wed#D", "D#Wed#D"]
    assert_a_workbook_states_it(repair.yard, tmp_path)


def test_a_delay_may_let_an_arrival_be_humped_after_its_train_was_due_to_leave():
    yard = timetable(["A1 Sun 20:00", "A2 Sun 20:00"], ["D Sun 23:00"], [(0, 0, 0), (1, 0, 0)])
    slow = replace(yard.machine("DEB"), recovery=300)
    why = hy.explain(replace(yard, machines=[slow, *yard.machines[1:]]), 1)
    assert changes(why)["delay"] == [("D#Sun#D", "Sun 23:00", "Mon 03:50")]


def test_tracks_that_are_short_across_sunday_midnight():
    arrivals = ["A1 Sun 22:00", "A2 Sun 23:00", "idle Wed 12:00"]
    closed = {"DEB": [closure(7, "20:00", "02:00")]}
    why = hy.explain(timetable(arrivals, [], [], tracks=(1, 1, 1), closed=closed))
    assert why.conflicts[0].message == (
        "Too few tracks on IN from Sun 23:00 to Mon 02:15 for these 2 trains: IN has 1 track and "
        "machine DEB is closed from Sun 20:00 to Mon 02:00."
    )


def test_a_train_that_meets_its_own_next_run():
    closed = {"DEB": [closure(day, "00:00", "00:00") for day in range(2, 8)]}
    yard = timetable(["A Mon 06:00"], ["D Wed 12:00"], [(0, 0, 0), (0, 0, 2)], closed=closed)
    why = hy.explain(yard, max_peak=2)
    assert "Train D#Wed#D stands on BOWL for over a week" in why.conflicts[0].message
    assert "from A (in at Mon 06:00) 16 days before and A (in at Mon 06:00)" in str(why)
    assert changes(why) == {"max_peak": [("BOWL", 2, 3)], "later_run": [("w1/A#Mon#A", 2, 9)]}


def test_too_few_agents_for_the_whole_week():
    arrivals = [f"A{rank} Mon 0{rank}:00" for rank in range(3)]
    few = roster(agents=1, cycles=("10:00-12:00",), weekdays=(3,))
    why = hy.explain(timetable(arrivals, [], [], tracks=(9, 9, 9), rosters=[few]), 3)
    assert "in the week as a whole: 3 trains need at least 135 minutes" in why.conflicts[0].message
    assert changes(why) == {"agents": [("crew", 1, 2)]}


def test_an_instruction_is_eased_to_a_time_of_day_or_else_dropped(tmp_path):
    yard = timetable(["A Sun 23:30"], ["D Wed 12:00"], [(0, 0, 1)])
    yard = replace(yard, instructions=[hy.Instruction("A", "DEB", latest_end=time(23, 55))])
    assert changes(hy.explain(yard)) == {"latest_end": [("instructions[0]", "23:55", "00:15")]}
    hump = replace(yard.machine("DEB"), closures=(closure(1, "00:00", "00:00"),))
    why = hy.explain(replace(yard, machines=[hump, *yard.machines[1:]]))
    assert changes(why) == {"latest_end": [("instructions[0]", "23:55", None)]}
    assert_a_workbook_states_it(why.repairs[0].yard, tmp_path)


def test_what_an_instruction_costs():
    arrivals, departures = ["A1 Sun 18:00", "A2 Sun 19:00"], ["D1 Sun 23:00", "D2 Mon 06:00"]
    yard = timetable(arrivals, departures, [(0, 0, 0), (1, 1, 1)])
    yard = replace(yard, instructions=[hy.Instruction("A2", "DEB", latest_end=time(20))])
    (cost,) = hy.solve(yard, buffer=0).instruction_costs
    assert (cost.least, cost.without) == (2, 1)


def test_wagons_wait_for_no_more_weeks_than_a_workbook_can_state():
    yard = timetable(["A Sun 21:30"], ["D Sun 23:50"], [(0, 0, 0), (0, 0, 8)])
    assert list(changes(hy.explain(yard, 1))) == ["later_run"]


def with_less(yard, repair):
    """The yards that a smaller repair of the same kind would leave."""
    if repair.kind == "delay" and len(repair.changes) == 1:
        (train,) = (train for train in yard.times if train.label == repair.changes[0].name)
        minutes = int(re.search(r"([\d,]+) minute", repair.message)[1].replace(",", ""))
        yield delayed(yard, {train: minutes - 1})
    if repair.kind == "later_run":
        moved = set(yard.wagons) - set(repair.yard.wagons)
        runs = next_runs(yard, ())
        for some in (some for size in range(3) for some in combinations(runs, size)):
            if sum(wagon.count for wagon in some) < sum(wagon.count for wagon in moved):
                wagons = [taking(w, runs[w]) if w in some else w for w in yard.wagons]
                yield replace(yard, wagons=wagons)


@pytest.mark.parametrize(
    ("milestone", "features", "count", "kinds"),
    [
        (2, "", 2, {"tracks", "repair by delay"}),
        (2, "mixed instructed", 2, {"instruction"}),
        (3, "short", 1, set()),
    ],
)
def test_random_conflicts_are_real_and_repairs_give_plans(milestone, features, count, kinds):
    seen = Counter()
    for seed in seeds(count):
        yard = standard_yard(seed, features, trains=2 if features else 3, slack=60)
        why = hy.explain(yard, milestone, time_limit=None)
        assert_it_has_no_date(why)
        if why.status != "infeasible":
            continue
        assert why.conflicts
        for conflict in why.conflicts:
            seen[conflict.kind] += 1
            assert conflict.yard.repeats
            assert not has_plan(conflict.yard, milestone), seed
        for repair in why.repairs:
            seen[f"repair by {repair.kind}"] += 1
            assert hy.check(repair.plan, milestone=milestone).valid
            assert all(train.id.day == train.time.date() for train in repair.yard.trains)
            for smaller in with_less(yard, repair) if repair.smallest else ():
                seen["smaller"] += 1
                assert not has_plan(smaller, milestone), seed
    assert seen and kinds <= set(seen)
