from dataclasses import replace
from datetime import timedelta

import pytest
from gurobipy import GRB

import humpyard as hy
from humpyard.clock import to_datetime, to_minute
from humpyard.yard.parts import Disruptions
from support.yards import at, closure, make_yard, roster, two_by_two

pytestmark = pytest.mark.parametrize("formulation", ["indexed", "bigm", "plain"])


def start_of(plan, train, name):
    (start,) = (
        one.start for one in plan.activities if (one.train, one.task.name) == (train.id, name)
    )
    return to_datetime(start)


def solve(yard, formulation, milestone=2, **options):
    return hy.solve(yard, milestone, engine="gurobi", formulation=formulation, workers=1, **options)


@pytest.mark.parametrize("milestone", [1, 2, 3])
def test_constraints_on_starts_hold_in_the_plan(formulation, milestone):
    yard = two_by_two(rosters=[roster()])
    arrival, departure = yard.arrivals[0], yard.departures[1]
    with hy.build_milp(yard, milestone, formulation=formulation) as milp:
        milp.model.addConstr(milp.start(arrival, "inspect") == milp.time(at("07:13")))
        milp.model.addConstr(milp.start(arrival.id.label, "DEB") >= milp.time(at("09:01")))
        milp.model.addConstr(milp.start(departure.id, yard.tasks[3]) == milp.time(at("11:22")))
        result = milp.solve(workers=1)
    assert result.status == "optimal"
    assert start_of(result.plan, arrival, "inspect") == at("07:13")
    assert start_of(result.plan, arrival, "hump") >= at("09:15")
    assert start_of(result.plan, departure, "couple") == at("11:22")


def test_a_model_can_be_tightened_and_solved_again(formulation):
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("06:10")},
        {"D1": at("10:00"), "D2": at("13:30")},
        [("A1", "D1"), ("A2", "D2")],
        rosters=[roster()],
    )
    with hy.build_milp(yard, 3, formulation=formulation) as milp:
        first = milp.solve(workers=1)
        for arrival in yard.arrivals:
            milp.model.addConstr(milp.start(arrival, "DEB") <= milp.time(at("07:00")))
        second = milp.solve(workers=1)
        milp.model.addConstr(milp.peak <= 1)
        third = milp.solve(workers=1)
    assert (first.shifts, first.peak, first.shifts_bound, first.peak_bound) == (1, 1, 1, 1)
    assert (second.shifts, second.peak, second.shifts_bound) == (2, 2, 2)
    assert (third.status, third.plan) == ("infeasible", None)


def test_a_users_objective_is_optimised_and_gives_no_bounds(formulation):
    yard = two_by_two()
    with hy.build_milp(yard, formulation=formulation) as milp:
        milp.model.setObjective(milp.start(yard.departures[1], "brake test"), GRB.MAXIMIZE)
        result = milp.solve(workers=1)
    assert start_of(result.plan, yard.departures[1], "brake test") == at("13:10")
    assert (result.status, result.peak_bound) == ("optimal", None)


@pytest.mark.parametrize(("second", "status"), [("06:45", "optimal"), ("06:44", "infeasible")])
def test_a_track_is_free_from_the_minute_that_a_stay_ends(formulation, second, status):
    arrivals = {"A1": at("06:00"), "A2": at(second)}
    yard = make_yard(arrivals, {"D": at("12:00")}, [("A1", "D"), ("A2", "D")], tracks=(1, 1, 1))
    assert solve(yard, formulation).status == status


@pytest.mark.parametrize(("until", "status"), [("10:00", "optimal"), ("10:01", "infeasible")])
def test_lost_tracks_count_to_the_minute(formulation, until, status):
    yard = make_yard({"A": at("06:00")}, {"D": at("12:05")}, [("A", "D")], tracks=(1, 1, 1))
    loss = ("BOWL", (to_minute(at("00:00")), to_minute(at(until))), 5)
    yard = replace(yard, disruptions=Disruptions(lost_tracks=(loss,)))
    if formulation == "plain":
        with pytest.raises(hy.InputError, match="this yard has lost tracks"):
            solve(yard, formulation)
    else:
        assert solve(yard, formulation).status == status


@pytest.mark.parametrize(("leaves", "status"), [("02:50", "optimal"), ("02:35", "infeasible")])
def test_a_machine_slot_that_crosses_midnight_blocks_the_next(formulation, leaves, status):
    # Slots of 25 minutes fall at 23:45, 00:00 and 00:25, and the first two overlap.
    arrivals = {"A1": at("23:15"), "A2": at("23:15")}
    yard = make_yard(arrivals, {"D": at(leaves, 1)}, [("A1", "D"), ("A2", "D")])
    yard = replace(
        yard,
        machines=[replace(one, duration=25) if one.name == "DEB" else one for one in yard.machines],
        tasks=[replace(one, duration=25) if one.machine == "DEB" else one for one in yard.tasks],
    )
    assert solve(yard, formulation, 1).status == status


def test_a_yard_with_an_empty_window_builds_and_is_infeasible(formulation):
    closed = {"DEB": [closure(1, "05:00", "13:00")]}
    yard = two_by_two(closed=closed, rosters=[roster()])
    with hy.build_milp(yard, 3, formulation=formulation) as milp:
        milp.model.addConstr(milp.start(yard.arrivals[0], "DEB") >= milp.peak + milp.shifts)
        assert milp.solve().status == "infeasible"


def test_mistakes_get_clear_errors(formulation):
    yard = two_by_two()
    with hy.build_milp(yard, 1, formulation=formulation) as milp:
        for mistake, message in (
            (lambda: milp.start("A1#01/03/2027", "DEB"), "did you mean 'A1#01/03/2027#A'"),
            (lambda: milp.start(yard.arrivals[0], "FOR"), "its tasks are 'inspect', 'DEB'"),
            (lambda: milp.time(timedelta(hours=1)), "must be a datetime"),
            (lambda: milp.peak, "does not count tracks"),
            (lambda: milp.shifts, "only milestone 3"),
        ):
            with pytest.raises(hy.InputError, match=message):
                mistake()
    with pytest.raises(hy.InputError, match="no rosters"), hy.build_milp(yard, 3):
        pass


def test_a_run_stopped_at_once_claims_nothing(formulation):
    result = solve(hy.read_yard(hy.sample("tiny")), formulation, 3, time_limit=1e-9)
    assert (result.status, result.plan) == ("unknown", None)


def test_the_same_seed_gives_the_same_plan(formulation):
    yard = hy.read_yard(hy.sample("tiny" if formulation == "plain" else "small"))
    assert solve(yard, formulation, seed=4).plan == solve(yard, formulation, seed=4).plan


@pytest.mark.parametrize(
    ("name", "milestone", "grid", "best"),
    [
        ("mini", 2, 1, 3),
        ("simple", 2, 1, 2),
        ("simple", 2, 15, 2),
        ("mini", 3, 1, 2),
        ("mini", 3, 15, 3),
    ],
)
def test_real_workbooks_reach_their_known_optima(
    reference, formulation, name, milestone, grid, best
):
    yard = hy.read_yard(reference / f"{name}.xlsx")
    if (name, formulation) == ("simple", "plain"):
        pytest.skip("without reductions, this yard is beyond the pip licence")
    with hy.build_milp(yard, milestone, formulation=formulation, grid=grid) as milp:
        result = milp.solve(workers=1)
    assert not result.violations
    assert (result.status, result.bound, result.gap) == ("optimal", best, 0)
