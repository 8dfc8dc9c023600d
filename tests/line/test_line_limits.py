"""A search that is cut short says so, and keeps what it has."""

import math

import pytest

import humpyard as hy
from humpyard import line
from humpyard.line.timetabling import timetable
from humpyard.line.zones import groups
from humpyard.solvers.budget import Budget

SERVICE = {"slow": 2, "fast": 2, "slots": 30, "window": 20, "journey": 12, "dwell": 2}
LATE = {"delays": {"50003": 1500}, "free_start": True}


@pytest.fixture
def stop_after(monkeypatch):
    """End the search, as Ctrl-C does, once a function has returned something that passes a test."""

    def arrange(owner, name, when=lambda _: True):
        original = getattr(owner, name)

        def watched(*arguments):
            if when(value := original(*arguments)):
                next(one for one in arguments if isinstance(one, Budget)).interrupt()
            return value

        monkeypatch.setattr(owner, name, watched)

    return arrange


def test_with_no_time_the_status_is_unknown():
    traffic = line.read_steps(hy.sample("line/approach.csv"))
    network = line.read_map(hy.sample("line/loop.txt"))
    instant = math.ulp(0)
    for result in (
        line.reschedule(traffic, **LATE, time_limit=instant),
        line.timetable(network, **SERVICE, time_limit=instant),
        line.timetable(network, **SERVICE, min_fleet=True, time_limit=instant),
    ):
        assert (result.status, result.objective, len(result.table)) == ("unknown", None, 0)
        with pytest.raises(hy.InputError, match="no solution"):
            result.check()


@pytest.mark.parametrize("stage", ["first_come_first_served", "improve"])
def test_a_stopped_rescheduling_has_a_plan_and_a_valid_bound(stop_after, stage):
    traffic = line.read_steps(hy.sample("line/approach.csv"))
    best = line.reschedule(traffic, **LATE)
    stop_after(groups, stage)
    stopped = line.reschedule(traffic, **LATE)
    assert (stopped.status, stopped.check()) == ("feasible", [])
    assert stopped.bound <= best.objective <= stopped.objective <= stopped.baseline
    assert best.objective < best.baseline


def test_a_stopped_resolution_falls_back_on_the_order_of_release():
    graph = line.read_graph(hy.sample("line/crossing.json"))
    stopped = line.resolve(graph, time_limit=math.ulp(0))
    assert (stopped.status, stopped.check()) == ("feasible", [])
    assert stopped.bound <= line.resolve(graph).objective <= stopped.objective


def test_a_graph_whose_conflicts_cannot_even_be_listed_in_time_is_unknown():
    crowd = line.Graph({f"T{number}": line.Run([("bridge", 1)]) for number in range(20_000)})
    stopped = line.resolve(crowd, time_limit=math.ulp(0))
    assert (stopped.status, len(stopped.conflicts), stopped.critical_path) == ("unknown", 0, [])


def test_the_sat_solver_stops_between_slices(stop_after, monkeypatch):
    network = line.read_map(hy.sample("line/loop.txt"))
    hard = SERVICE | {"window": 8, "journey": 9}
    allow = timetable.Cadical195.conf_budget
    monkeypatch.setattr(timetable.Cadical195, "conf_budget", lambda solver, _: allow(solver, 10))
    assert line.timetable(network, **hard).status != "unknown"
    stop_after(timetable.Cadical, "advance")
    assert line.timetable(network, **hard).status == "unknown"
