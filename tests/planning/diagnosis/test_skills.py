"""Where skills are why there is no plan: the task, its hours, and the roster to teach."""

import humpyard as hy
from support.yards import at, make_yard, roster, two_by_two

ALL_BUT_COUPLING = ("inspect", "hump", "close up", "pull", "brake test")
DAY_CREW = roster("day", tasks=ALL_BUT_COUPLING)


def couplers(agents=1, hours="06:00-14:00"):
    return roster("couplers", agents, [hours], tasks=("couple",))


def explained(yard):
    why = hy.explain(yard, 3)
    assert why.status == "infeasible"
    lesson = next(repair for repair in why.repairs if repair.kind == "skill")
    assert lesson.message == "Teach roster day the task 'couple'."
    assert hy.solve(lesson.yard, 3).plan
    assert why.conflicts[0].to_dict()["skills"] == ["couple"]
    return why.conflicts[0].message


def trains_out_at(*times):
    departures = {f"D{rank}": at(time) for rank, time in enumerate(times)}
    wagons = [("A", name) for name in departures]
    return lambda *rosters: make_yard({"A": at("06:00")}, departures, wagons, rosters=rosters)


def test_a_task_that_nobody_knows():
    message = explained(two_by_two(rosters=[DAY_CREW]))
    assert "'couple' (60 minutes on BOWL): none of them knows that task" in message
    assert "D1 (out at 01/03/2027 12:00)" in message


def test_a_task_that_nobody_on_duty_knows():
    message = explained(trains_out_at("10:00")(DAY_CREW, couplers(hours="14:00-22:00")))
    assert "an agent who knows 'couple' (01/03/2027 07:00 to 14:00)" in message


def test_too_few_who_know_it_by_counting():
    message = explained(trains_out_at("09:15", "09:15", "09:15")(DAY_CREW, couplers()))
    assert message.startswith("Too few agents who know 'couple' on BOWL from 01/03/2027 07:00")


def test_too_few_who_know_it_by_the_solver():
    # Counting misses this: two short shifts have the minutes for three couplings, but hold two.
    short_shifts = couplers(agents=2, hours="07:00-08:55")
    message = explained(trains_out_at("11:00", "11:15", "11:30")(DAY_CREW, short_shifts))
    assert message.startswith("Too few agents who know 'couple' from 01/03/2027 07:00 to")
    assert "roster day does not know 'couple'" in message


def test_skills_are_not_blamed_for_too_few_agents():
    crew = roster("day", 1, ["06:00-14:00"], tasks=(*ALL_BUT_COUPLING, "couple"))
    why = hy.explain(trains_out_at("09:15", "09:15")(crew), 3)
    assert why.conflicts and not any(conflict.skills for conflict in why.conflicts)
