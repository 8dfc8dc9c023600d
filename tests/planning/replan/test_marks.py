"""Mending a plan in which the planner has fixed some starts."""

from collections import Counter
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

import humpyard as hy
from humpyard.clock import to_datetime, to_minute
from humpyard.planning.replan.marks import smallest_hitting_set
from support.one_shot_replan import can_keep_marks, fewest_moves
from support.random_yards import random_yard, seeds
from support.small_plan import moves, planned, train
from support.yards import at, closure, roster

A1, A2, D1, D2 = map(train, ("A1", "A2", "D1", "D2"))


def start_of(plan, whose, task):
    (found,) = (one for one in plan.activities if (one.train, one.task.name) == (whose, task))
    return to_datetime(found.start)


def edited_at_random(plan, random, count):
    for done in random.sample(plan.activities, min(count, len(plan.activities))):
        step = plan.yard.machine(done.task.machine).slot if done.task.machine else plan.grid
        start = to_datetime(done.start + step * random.choice((-2, -1, 0, 1, 1, 2, 3)))
        plan = plan.marked(done.train, done.task.name, start)
    return plan


def test_a_marked_task_pushes_only_what_it_must():
    edited = planned().marked(A1, "DEB", at("08:00"))
    assert "humpyard replan" in str(hy.check(edited))
    result = hy.replan(edited)
    assert (result.status, result.moved, result.now) == ("optimal", 1, None)
    assert (moves(result), start_of(result.plan, A1, "hump")) == ({("A2", "hump"): 15}, at("08:00"))
    assert result.plan.marks == edited.marks
    assert "task moved by hand: hump of A1" in str(result)
    assert hy.replan(result.plan).plan == result.plan


def test_a_mark_on_an_unchanged_task_keeps_it_in_place():
    late = [hy.LateArrival(A1, at("07:30"))]
    free, marked = planned(), planned().marked(A1, "DEB", at("08:15")).marked(A2, "inspect")
    assert start_of(hy.replan(free, at("06:00"), late).plan, A1, "hump") == at("08:15")
    kept = hy.replan(marked.marked(D1, "FOR"), at("06:00"), late).plan
    assert (start_of(kept, D1, "close up"), len(kept.marks)) == (at("09:00"), 3)
    refused = hy.replan(free.marked(A1, "DEB"), at("06:00"), late, allow_delays=True)
    assert "inspect can end" in refused.reasons[0]


@pytest.mark.parametrize(
    ("whose", "task", "clock", "words"),
    [
        (A1, "inspect", "05:30", "before the train arrives"),
        (A1, "DEB", "07:05", "15 min from midnight; try 01/03/2027 07:00 or 01/03/2027 07:15"),
        (D1, "brake test", "11:50", "ends after the train leaves"),
        (D1, "couple", "11:00", "must start by 01/03/2027 10:15"),
        (D2, "brake test", "13:00", "closure of site OUT"),
        (A1, "DEB", "10:00", f"1 wagon would miss {D1}"),
    ],
)
def test_a_mark_that_cannot_hold_alone_is_told_why(whose, task, clock, words):
    plan = planned(closed={"OUT": [closure(1, "13:00", "13:10")]}).marked(A2, "DEB")
    result = hy.replan(plan.marked(whose, task, at(clock)))
    assert (result.status, result.plan) == ("infeasible", None)
    assert [mark.train for mark in result.clashing_marks] == [whose]
    assert words in result.reasons[0]


def test_a_wagon_misses_its_train_only_if_that_is_allowed():
    result = hy.replan(planned().marked(A1, "DEB", at("10:00")), allow_missed=True)
    assert (result.missed, start_of(result.plan, A1, "hump")) == (1, at("10:00"))
    assert f"wagon w1 for {D1}: left behind" in str(result)


def test_of_many_marks_only_those_that_clash_are_named():
    plan = planned()
    for whose, task in ((A2, "inspect"), (A2, "DEB"), (D1, "FOR"), (D2, "DEG")):
        plan = plan.marked(whose, task)
    result = hy.replan(plan.marked(A1, "DEB", at("08:00")).marked(D1, "brake test", at("11:00")))
    assert [(mark.train, mark.task.machine) for mark in result.clashing_marks] == [
        (A1, "DEB"),
        (A2, "DEB"),
    ]
    assert result.reasons[0].endswith("together: there would be too few machine slots")


def test_marks_may_clash_for_want_of_an_agent_or_a_track():
    edited = planned(crew=roster(agents=1)).marked(A1, "DEB", at("07:45")).marked(A2, "inspect")
    assert hy.replan(edited).reasons[0].endswith("too few agents")
    edited = planned(tracks=(3, 3, 1)).marked(D2, "DEG", at("11:45"))
    assert hy.replan(edited).reasons[0].endswith("too few tracks on OUT")


def test_a_task_moves_before_an_agent_is_called_in_unless_the_order_says_otherwise():
    edited = planned(crew=roster()).marked(A1, "DEB", at("07:45"))
    usual, fewest = hy.replan(edited), hy.replan(edited, order="changed")
    assert (usual.added_shifts, usual.moved, usual.handed_over) == (0, 1, 0)
    assert (fewest.added_shifts, fewest.moved, fewest.handed_over) == (1, 0, 0)
    assert "changed" in usual.proved
    assert "call in crew_2_01/03/2027, 01/03/2027 06:00 to 14:00, for 1 task" in str(fewest)


def test_marks_hold_only_for_what_has_not_begun():
    edited = planned().marked(A1, "DEB", at("07:15")).marked(D2, "FOR", at("10:45"))
    with pytest.warns(UserWarning, match="DEB of A1.* is dropped: the task has begun"):
        result = hy.replan(edited, at("07:05"))
    assert [mark.train for mark in result.plan.marks] == [D2]
    assert start_of(result.plan, A1, "hump") == at("07:00")
    assert (
        "in the past" in hy.replan(planned().marked(D2, "FOR", at("09:00")), at("10:00")).reasons[0]
    )
    with pytest.raises(hy.InputError, match="had begun when the plan was made"):
        hy.replan(result.plan.marked(A1, "DEB", at("07:15")))


def test_marks_hold_through_delays():
    outage = [hy.Outage("DEG", at("09:00"), at("13:00"))]
    edited = planned().marked(D2, "FOR", at("10:45"))
    result = hy.replan(edited, at("09:00"), outage, allow_delays=True)
    assert (result.delay, start_of(result.plan, D2, "close up")) == (115, at("10:45"))
    refused = hy.replan(planned().marked(D1, "DEG"), at("09:00"), outage, allow_delays=True)
    assert [mark.train for mark in refused.clashing_marks] == [D1]


def test_bad_requests_are_refused():
    with pytest.raises(hy.InputError, match="events need the present time"):
        hy.replan(planned(), events=[hy.LateArrival(A1, at("07:00"))])
    with pytest.raises(hy.InputError, match="no task 'DEG'"):
        planned().marked(A1.label, "DEG")
    with pytest.raises(hy.InputError, match="no train"):
        planned().marked("A1", "DEB")


def test_the_smallest_hitting_set():
    assert smallest_hitting_set([{1, 2}, {2, 3}, {3, 4}, {1, 4}, {4}]) == (2, 4)


def test_the_fewest_moves_and_the_fewest_clashing_marks_match_a_one_shot_model():
    seen = Counter()
    for seed in seeds(24):
        plan = hy.solve(random_yard(seed, trains=3, slack=200), grid=5, buffer=0).plan
        for count in (1, 3) if plan else ():
            edited = edited_at_random(plan, Random(seed + count), count)
            result = hy.replan(edited)
            assert result.status in ("optimal", "infeasible"), seed
            assert result.moved == fewest_moves(edited), seed
            seen["moved"] += bool(result.moved)
            clash = result.clashing_marks
            if len(result.reasons) == 1:
                assert not can_keep_marks(replace(plan, marks=clash)), seed
                for fewer in combinations(edited.marks, len(clash) - 1):
                    assert can_keep_marks(replace(plan, marks=fewer)), seed
                seen["clash"] += 1
    assert seen["moved"] > 5 and seen["clash"] > 5


def test_under_the_optional_rules_a_mended_plan_is_valid_and_keeps_its_marks():
    mended = 0
    for seed in seeds(10):
        yard = random_yard(seed, "mixed crews", trains=2, slack=300, rosters=True)
        if plan := hy.solve(yard, 3, grid=5, buffer=0, effort=0.1).plan:
            edited = edited_at_random(plan, Random(seed), 1)
            result = hy.replan(edited)
            assert bool(result.plan) != bool(result.clashing_marks), seed
            if result.plan:
                (mark,) = edited.marks
                assert to_minute(start_of(result.plan, mark.train, mark.task.name)) == mark.start
                assert hy.check(result.plan).valid and not result.missed
                mended += 1
    assert mended > 1
