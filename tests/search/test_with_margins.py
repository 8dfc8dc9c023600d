"""How a search and the polish share one budget, and one answer."""

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.planning.solve import with_margins
from humpyard.solvers.budget import Budget
from humpyard.translate.plans import Answer
from humpyard.yard.activity import Activity
from support.yards import at, make_yard


@pytest.mark.parametrize(("tasks", "seconds", "effort"), [(10_000, 95, 89), (250, 99, 98.85)])
def test_the_polish_keeps_a_small_part_of_the_budget(tasks, seconds, effort):
    budget, given = Budget(100, effort=100), []

    def search(part):
        given.append((part.time_limit, part.effort))
        part.charge(7)
        part.record("peak", None, 2)
        return Answer(hy.Status.UNKNOWN)

    assert with_margins(search, tasks, 15, budget).status == "unknown"
    assert given == [(seconds, pytest.approx(effort))]
    assert (budget.charged, budget.history[-1].bound) == (7, 2)


@pytest.mark.parametrize(("bound", "status"), [(1, "optimal"), (0, "feasible")])
def test_a_peak_that_falls_to_its_bound_is_proved(bound, status):
    """The trains have no wagons, so each is best made up just before it leaves."""
    yard = make_yard({}, {"D1": at("12:00"), "D2": at("20:00")}, [])
    starts = {
        "D1": ("06:00", "06:15", "07:15", "07:30"),
        "D2": ("06:15", "06:30", "07:30", "07:45"),
    }
    work = [
        Activity(train.id, task, to_minute(at(start)))
        for train in yard.trains
        for task, start in zip(yard.tasks_of("DEP"), starts[train.id.number], strict=True)
    ]
    found, budget = Answer(hy.Status.FEASIBLE, hy.Plan(yard, tuple(work)), bound), Budget()
    answer = with_margins(lambda _: found, len(work), 15, budget)
    assert (found.plan.peak, answer.plan.peak, answer.status) == (2, 1, status)
    assert budget.history[-1][1:] == ("peak", 1, bound)
