"""The polish gives margins, and never at the expense of a rule, the peak or the shifts."""

from dataclasses import replace
from itertools import product

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.planning.polish import Sweep, polish, polished, search_budget
from humpyard.solvers.budget import Budget
from humpyard.solvers.list_scheduler import list_schedule
from humpyard.translate.features import Rules
from humpyard.translate.plans import Answer, from_plan, margin_constraints, to_plan
from humpyard.translate.to_problem import translate
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.figures import count_figures, find_margins
from support.crew_plan import crew_plan
from support.random_yards import random_yard, seeds
from support.tuned import spent_budget, tuned_budget
from support.varied_yard import changed
from support.yards import MONDAY, at, closure, make_yard, roster, two_by_two

SMALL_WINDOWS = (Sweep(6, 1e-4, by_cores=True), Sweep(10, 1e-4))


def counts(plan, buffer=15):
    figures = count_figures(plan, buffer)
    return figures.stale_departures, figures.tight_margins


def single_file(second_leaves):
    """One formation track will do, if the second train is humped once the first has been pulled."""
    arrivals = {"A1": at("06:00"), "A2": at("06:15")}
    departures = {"D1": at("09:30"), "D2": at(second_leaves)}
    return make_yard(arrivals, departures, [("A1", "D1"), ("A2", "D2")])


def assert_polished(plan, budget, buffer=15):
    polished = polish(plan, buffer, budget)
    assert hy.check(polished).violations == ()
    assert counts(polished, buffer) <= counts(plan, buffer)
    assert plan.milestone == 1 or polished.peak <= plan.peak
    assert len(polished.by_shift) <= len(plan.by_shift)
    return polished


@pytest.mark.parametrize(("milestone", "buffer"), [(1, 15), (2, 30), (3, 15)])
def test_a_train_with_time_to_spare_stands_for_the_buffer_and_no_longer(milestone, buffer):
    crew = [roster(cycles=("05:00-13:00",))]
    yard = make_yard({"A": at("06:00")}, {"D": at("12:00")}, [("A", "D")], rosters=crew)
    result = hy.solve(yard, milestone, buffer=buffer, workers=1)
    margins = {margin.kind: margin.minutes for margin in find_margins(result.plan)}
    assert margins["arrival"] == margins["departure"] == buffer < margins["connection"]
    assert hy.robustness(result).arrivals["slack"].tolist() == [buffer]
    assert result.figures.buffer == hy.robustness(result).figures.buffer == buffer


@pytest.mark.parametrize(
    ("leaves", "tight"), [("10:20", 4), ("10:35", 3), ("10:50", 2), ("11:20", 0)]
)
def test_the_peak_comes_before_any_margin(leaves, tight):
    """Four margins lie in a row, with no minute to spare at 10:20. Each quarter hour buys one."""
    result = hy.solve(single_file(leaves))
    assert (result.status, result.peak, counts(result.plan)) == ("optimal", 1, (0, tight))


def test_a_stale_departure_is_worse_than_a_tight_margin():
    """The site opens just in time for a test that ends as the train leaves."""
    closed = {"OUT": [closure(1, "11:00", "11:00"), closure(2, "11:00", "11:40")]}
    yard = make_yard({"A": at("06:00")}, {"D": at("12:00", 1)}, [("A", "D")], closed=closed)
    assert counts(hy.solve(yard, buffer=0).plan)[0] == 1
    assert counts(hy.solve(yard).plan) == (0, 1)


def test_a_window_brings_a_whole_train_days_later():
    """The pull is last, and slides only as far as the other train leaves it the one track."""
    arrivals = {"A1": at("06:00"), "A2": at("12:00")}
    departures = {"D1": at("12:00", 4), "D2": at("20:00")}
    yard = make_yard(arrivals, departures, [("A1", "D1"), ("A2", "D2")])
    yard = replace(yard, tasks=[task for task in yard.tasks if task.name != "brake test"])
    plan = to_plan(list_schedule(translate(yard, Rules())), yard, Rules())
    assert (plan.peak, counts(polish(plan, 15, tuned_budget(polish={"cycles": 0})))[0]) == (1, 1)
    assert counts(assert_polished(plan, Budget())) == (0, 0)


@pytest.mark.parametrize("seed", seeds(24))
def test_any_yard_keeps_its_rules_and_loses_no_margin(seed):
    milestone, buffer = 1 + seed % 3, (15, 40)[seed % 2]
    options = {"trains": 3, "slack": 900, "rosters": True, "disruptions": seed % 4 == 0}
    for variant in range(100):
        yard = random_yard(100 * seed + variant, "mixed", days=1 + seed % 2, **options)
        problem = translate(yard, Rules(milestone))
        if not problem.impossible and (schedule := list_schedule(problem)):
            break
    plan = to_plan(schedule, yard, Rules(milestone))
    unmet = [
        w.comes_first
        for w in margin_constraints(problem, yard, buffer)
        if not w.is_met(schedule.starts)
    ]
    assert (unmet.count(True), unmet.count(False)) == counts(plan, buffer)
    windows = dict.fromkeys(("sweeps", "crew_sweeps"), SMALL_WINDOWS)
    assert_polished(plan, tuned_budget(polish=windows), buffer)


def test_no_timing_of_a_tiny_yard_has_fewer_tight_margins():
    """Every timing of the machines is tried, and judged by the checker and the count alone."""
    arrivals, departures = {"A": at("06:00")}, {"D1": at("08:45"), "D2": at("09:05")}
    yard = make_yard(arrivals, departures, [("A", "D1"), ("A", "D2")])
    slots = range(to_minute(at("06:30")), to_minute(at("07:20")), 15)
    hump, form, pull = map(yard.machine_task, ("DEB", "FOR", "DEG"))
    found = []
    for humped, *formed in product(slots, repeat=3):
        work = [Activity(yard.arrivals[0].id, hump, humped)]
        for train, start in zip(yard.departures, formed, strict=True):
            work += [Activity(train.id, form, start), Activity(train.id, pull, start + 75)]
        if hy.check(plan := hy.Plan(yard, tuple(work))).valid:
            found.append(counts(plan))
    assert counts(hy.solve(yard).plan) == min(found) > (0, 0)


def test_pairs_breaks_and_walks_are_kept():
    assert counts(crew_plan()) == (0, 0)
    assert counts(assert_polished(crew_plan(), spent_budget(), 60), 60) == (0, 0)


def test_agents_exchange_tasks_to_stay_on_their_sites():
    yard = make_yard({"A1": at("06:00"), "A2": at("06:00")}, {}, [], rosters=[roster()])
    yard = changed(yard, "tasks", "inspect", site="BOWL")
    first, second = (Shift(MONDAY.date(), "crew", number) for number in (1, 2))
    timings = [("06:15", first), ("06:45", first), ("06:45", second), ("07:15", second)]
    work = [
        Activity(train.id, task, to_minute(at(clock)), shift)
        for (train, task), (clock, shift) in zip(
            product(yard.arrivals, yard.tasks_of("ARR")), timings, strict=True
        )
    ]
    plan = hy.Plan(yard, tuple(work), 3)
    assert count_figures(plan).site_changes == 2
    assert count_figures(assert_polished(plan, spent_budget())).site_changes == 0


def test_a_plan_comes_back_from_its_schedule():
    plan = crew_plan()
    assert to_plan(from_plan(plan), plan.yard, Rules.of(plan)) == plan


def test_after_ctrl_c_jobs_still_slide_but_no_solver_runs():
    plan, budget = hy.solve(two_by_two(), buffer=0).plan, spent_budget()
    assert counts(assert_polished(plan, budget)) < counts(plan)
    assert budget.charged == 0


def test_missed_wagons_stay_missed_and_the_rest_gets_margins():
    departures = {"D1": at("07:30"), "D2": at("14:00")}
    yard = make_yard({"A": at("06:00")}, departures, [("A", "D1"), ("A", "D2")])
    result = hy.solve(yard, allow_missed=True)
    assert [missed.wagon.id for missed in result.plan.missed] == ["w1"]
    assert (result.plan.yard, counts(result.plan)) == (yard, (0, 0))
    assert (result.figures.connections_made, result.figures.connections) == (1, 2)


def test_a_plan_from_gurobi_is_polished_too():
    pytest.importorskip("gurobipy")
    assert counts(hy.solve(single_file("10:50"), engine="gurobi", workers=1).plan) == (0, 2)


def test_the_real_week_has_no_tight_margin_at_its_least_peak(reference):
    yard = hy.read_yard(reference / "week.xlsx")
    assert counts(hy.read_plan(reference / "plans/week_13_tracks.xlsx", yard)) == (13, 140)
    result = hy.solve(yard)
    assert (result.status, result.peak, counts(result.plan)) == ("optimal", 13, (0, 0))


def test_a_polished_plan_repeats_on_any_cores_and_with_time_to_spare():
    yard = hy.read_yard(hy.sample("small"))
    assert hy.solve(yard, workers=2).plan == hy.solve(yard, workers=1, time_limit=600).plan


def breaks_down(plan, buffer, budget):
    raise KeyError("a fault")


def spoils_the_plan(plan, buffer, budget):
    return replace(plan, activities=plan.activities[1:])


@pytest.mark.parametrize("faulty_polish", [breaks_down, spoils_the_plan])
def test_a_plan_is_not_lost_to_a_fault_in_its_polish(faulty_polish, monkeypatch):
    monkeypatch.setattr("humpyard.planning.polish.polish", faulty_polish)
    with pytest.warns(RuntimeWarning, match="the plan is not polished"):
        result = hy.solve(two_by_two())
    assert result.status == "optimal" and hy.check(result.plan).valid


class CountingClock:
    """Its time runs out at a chosen reading."""

    def __init__(self, last_reading):
        self.readings, self.last_reading = 0, last_reading

    def read(self):
        self.readings += 1
        return 0.0 if self.readings < self.last_reading else 1e6


def test_the_time_may_run_out_at_any_point_of_the_polish():
    yard = hy.generate_yard(days=1, trains_per_day=4, features="crews")
    plan = hy.solve(yard, 3, effort=0.1, buffer=0).plan

    def readings_taken(last_reading):
        budget = Budget(100, workers=1)
        budget._clock = CountingClock(last_reading)
        assert_polished(plan, budget, buffer=60)
        return budget._clock.readings

    total = readings_taken(float("inf"))
    assert total > 20
    for last_reading in range(1, total, 1 + total // 60):
        readings_taken(last_reading)


@pytest.mark.parametrize(("tasks", "seconds", "effort"), [(10_000, 95, 89), (250, 99, 98.85)])
def test_the_polish_keeps_a_small_part_of_the_budget(tasks, seconds, effort):
    budget = Budget(100, effort=100)
    part = search_budget(budget, tasks)
    assert (part.time_limit, part.effort) == (seconds, pytest.approx(effort))
    part.record("peak", None, 2)
    assert budget.history[-1].bound == 2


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
    answer = polished(found, 15, budget)
    assert (found.plan.peak, answer.plan.peak, answer.status) == (2, 1, status)
    assert budget.history[-1][1:] == ("peak", 1, bound)
