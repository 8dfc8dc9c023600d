"""Any two plans of a yard, side by side."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.yard.activity import Shift
from support.small_plan import MONDAY, planned, train
from support.yards import at, roster

A1 = train("A1")


def crewed(arrivals, departures):
    """The numbers of the shifts that work on the arrivals, and on the departures."""
    plan, numbers = planned(crew=roster()), {"ARR": arrivals, "DEP": departures}
    work = [a.done_by([Shift(MONDAY, "crew", numbers[a.train.direction])]) for a in plan.activities]
    return replace(plan, activities=work)


def test_what_only_one_plan_says_is_no_change():
    whole = planned()
    machines = replace(whole, activities=[done for done in whole.activities if done.task.machine])
    for old, new in ((whole, machines), (machines, crewed(1, 2)), (crewed(1, 2), whole)):
        found = hy.compare(old, new)
        assert (found.changes.empty, found.to_dict()["added_shifts"]) == (True, None)
    assert found.figures.set_index("figure").loc["shifts"].tolist() == [2, None, None]


def test_shifts_that_are_only_renumbered_are_no_change():
    found = hy.compare(crewed(1, 2), crewed(2, 1))
    assert found.changes.empty
    assert str(found).endswith("No task, track, shift or wagon has changed")


def test_shifts_are_told_by_their_names_in_each_plan():
    changes = hy.compare(crewed(1, 2), crewed(1, 1)).changes.fillna({"from": "", "to": ""})
    assert set(zip(changes.change, changes["from"], changes.to, strict=True)) == {
        ("shift dropped", "", ""),
        ("task handed over", "crew_1_01/03/2027", "crew_1_01/03/2027"),
    }
    assert (changes.what[0], len(changes)) == ("crew_1_01/03/2027", 1 + 4)


def test_a_replan_compares_as_it_reported():
    result = hy.replan(old := planned(), at("06:00"), [hy.LateArrival(A1, at("10:00"))])
    found = hy.compare(old, result)
    assert found.changes.equals(result.changes)
    figures = found.to_dict()
    assert (figures["moved"], figures["wagon_changes"]) == (result.moved, 1)
    assert (figures["old"]["missed"], figures["new"]["missed"]) == (0, 1)
    drawn = {
        one.get_label(): len(one.get_paths())
        for one in hy.plot_changes(found, language="en").collections
    }
    assert drawn["before"] == drawn["after"] == result.moved


def test_plans_of_different_yards_are_refused():
    other = hy.solve(hy.read_yard(hy.sample("tiny")))
    with pytest.raises(hy.InputError, match="different yards"):
        hy.compare(planned(), other)
