"""Each rule of a dispatching has a solution that breaks only that rule."""

import pytest

from humpyard.line import DelayCost, DispatchProblem, Operation
from humpyard.line.dispatching.dispatch import train_costs, violations
from humpyard.line.dispatching.problem import Event

DOWN = [
    Operation([1], 5, [("west", 0)], start_ub=3),
    Operation([2], 5, [("east", 4)]),
    Operation([]),
]
UP = [Operation([1], 5, [("east", 0)], start_lb=2), Operation([2], 5, [("west", 0)]), Operation([])]
PROBLEM = DispatchProblem([DOWN, UP], [DelayCost(0, 2, 10, 2, 100), DelayCost(1, 2, 25, 1, 100)])


def events(text):
    return [Event(*map(int, event.split())) for event in text.split(",")]


def rules(problem, text):
    return [violation.split(":")[0] for violation in violations(problem, events(text))]


@pytest.mark.parametrize(
    ("broken", "text"),
    [
        ([], "0 0 0, 5 0 1, 10 0 2, 14 1 0, 19 1 1, 24 1 2"),
        (["release"], "0 0 0, 5 0 1, 10 0 2, 13 1 0, 19 1 1, 24 1 2"),
        (["conflict"], "0 0 0, 5 0 1, 9 1 0, 10 0 2, 19 1 1, 24 1 2"),
        (["conflict"], "0 0 0, 2 1 0, 7 0 1, 7 1 1, 12 0 2, 12 1 2"),
        (["duration"], "0 0 0, 4 0 1, 10 0 2, 14 1 0, 19 1 1, 24 1 2"),
        (["late"], "4 0 0, 9 0 1, 14 0 2, 18 1 0, 23 1 1, 28 1 2"),
        (["route"], "0 0 0, 10 0 2, 14 1 0, 19 1 1, 24 1 2"),
        (["route"], "5 0 1, 10 0 2, 14 1 0, 19 1 1, 24 1 2"),
        (["route"], "0 0 0, 5 0 1, 10 0 2, 14 1 0, 19 1 1"),
        (["route"], "0 0 0, 5 0 1, 10 0 2"),
        (["unknown"], "0 0 0, 5 0 1, 10 0 2, 14 2 0"),
        (["unknown"], "0 0 0, 5 0 1, 10 0 -1"),
    ],
)
def test_each_rule(broken, text):
    assert rules(PROBLEM, text) == broken


def test_the_earliest_start_and_the_order_of_time():
    problem = DispatchProblem([[Operation([], start_lb=2)], [Operation([])]])
    assert rules(problem, "1 0 0, 1 1 0") == ["early"]
    assert rules(problem, "2 0 0, 1 1 0") == ["order"]


def test_order_counts_within_an_instant():
    problem = DispatchProblem([[Operation([1], 5, [("bridge", 0)]), Operation([])]] * 2)
    assert rules(problem, "0 0 0, 5 0 1, 5 1 0, 10 1 1") == []
    assert rules(problem, "0 0 0, 5 1 0, 5 0 1, 10 1 1") == ["conflict"]


def test_an_exit_never_ends():
    problem = DispatchProblem([[Operation([], resources=[("depot", 0)])]] * 2)
    assert rules(problem, "0 0 0, 999 1 0") == ["conflict"]


def test_a_long_release_outlasts_a_later_short_one():
    first = [Operation([1], 1, [("a", 10)]), Operation([2], 1, [("a", 0)]), Operation([])]
    problem = DispatchProblem([first, [Operation([], resources=[("a", 0)])]])
    assert rules(problem, "0 0 0, 1 0 1, 2 0 2, 10 1 0") == ["release"]
    assert rules(problem, "0 0 0, 1 0 1, 2 0 2, 11 1 0") == []


def test_an_increment_is_due_at_the_threshold_itself():
    assert train_costs(PROBLEM, events("10 0 2, 24 1 2")) == [100, 0]
    assert train_costs(PROBLEM, events("13 0 2, 26 1 2")) == [106, 101]
