"""Pairs, breaks and waits in a re-plan, worked out by hand."""

from dataclasses import replace

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Break, Shift
from support.small_plan import MONDAY, moves, planned, train
from support.yards import at, roster

FIRST, SECOND, THIRD = (Shift(MONDAY, "crew", number) for number in (1, 2, 3))


def with_break():
    """The one agent rests from 08:20 to 08:50."""
    plan = planned(crew=roster(break_minutes=30, break_window=(120, 300)))
    return replace(plan, breaks=(Break(FIRST, to_minute(at("08:20")), to_minute(at("08:50"))),))


def test_a_break_moves_until_it_has_begun():
    late = [hy.LateArrival(train("A2"), at("07:50"))]
    assert "break moved" in set(hy.replan(with_break(), at("07:00"), late).changes.change)
    begun = hy.replan(with_break(), at("08:25"), late)
    assert begun.plan.breaks[:1] == with_break().breaks
    assert (moves(begun)["A2", "inspect"], begun.added_shifts) == (55, 1)


def with_short_break(start, end):
    plan = planned(crew=roster(break_minutes=20))
    return replace(plan, breaks=(Break(FIRST, to_minute(at(start)), to_minute(at(end))),))


def test_a_break_makes_way_for_the_minutes_that_wagons_add_to_a_moved_task():
    plan = with_short_break("08:30", "08:50")
    tasks = {t: replace(t, minutes_per_wagon=5 * (t.name == "hump")) for t in plan.yard.tasks}
    work = [replace(done, task=tasks[done.task]) for done in plan.activities]
    plan = replace(plan, yard=replace(plan.yard, tasks=tuple(tasks.values())), activities=work)
    # The hump now runs from 08:15 to 08:35, of which the last five minutes are for its wagon.
    result = hy.replan(plan, at("07:00"), [hy.LateArrival(train("A2"), at("07:45"))])
    assert moves(result) == {("A2", "inspect"): 15, ("A2", "hump"): 15}
    assert "break moved" in set(result.changes.change)
    assert hy.check(result.plan).valid


def test_a_break_waits_for_the_last_task_of_a_shift_that_runs_late():
    slow = hy.TaskDone(train("D2"), "brake test", at("12:30"), at("13:05"))
    result = hy.replan(with_short_break("13:00", "13:20"), at("12:40"), [slow])
    assert [rest.start for rest in result.plan.breaks] == [to_minute(at("13:05"))]
    assert hy.check(result.plan).valid


def test_an_agent_who_goes_home_before_the_break_has_none():
    leaving = hy.AgentAbsent("crew", MONDAY, 1, leaves=at("08:15"))
    result = hy.replan(with_break(), at("08:00"), [leaving])
    assert [rest.shift for rest in result.plan.breaks] == [SECOND]


def test_the_mate_of_an_agent_who_goes_home_starts_again_with_another():
    plan = planned(crew=roster())
    agents = {"couple": (FIRST, SECOND), "inspect": ()}
    tasks = {t: replace(t, agents=len(agents.get(t.name, [FIRST]))) for t in plan.yard.tasks}
    work = [
        replace(a, task=tasks[a.task]).done_by(agents.get(a.task.name, a.shifts))
        for a in plan.activities
    ]
    plan = replace(plan, yard=replace(plan.yard, tasks=tuple(tasks.values())), activities=work)
    leaving = hy.AgentAbsent("crew", MONDAY, 2, leaves=at("09:20"))
    result = hy.replan(plan, at("09:20"), [leaving])
    coupling = [done for done in result.plan.activities if done.task.name == "couple"]
    assert [done.shifts for done in coupling] == [(FIRST, THIRD)] * 2
    assert (moves(result)["D1", "couple"], result.added_shifts) == (5, 1)
