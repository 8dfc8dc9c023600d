"""Rule 10: for each part of it, a plan that breaks only that, dated and in a standard week."""

from collections import Counter
from dataclasses import replace
from datetime import time, timedelta
from math import inf
from random import Random

import pytest

import humpyard as hy
from humpyard.clock import WEEK, to_minute
from humpyard.yard.activity import Activity, Mixed, Shift
from humpyard.yard.instructions import Instruction
from humpyard.yard.trains import TrainId, weeks_on
from support.facts import Facts, exact
from support.mixing import PULL_BACK, with_mixing
from support.random_yards import random_yard, seeds, standard_yard
from support.shunting import JammedError, Shunting
from support.yards import MONDAY, closure, make_yard, roster

STARTS = {
    "A1": ("18:00", "18:30"),
    "A2": ("19:00", "19:30"),
    "D1": ("20:00", "20:15", "21:15", "21:30"),
    "1": ("22:00",),
    "D2": ("22:30", "22:45", "23:45", "24:00"),
    "2": ("26:00",),
    "D3": ("26:30", "26:45", "27:45", "28:00"),
}
"""Hours from 24 on are those of the next day, which in a standard week is Monday."""
ROUTES = {"w2": "1", "w3": "2"}


class Night:
    """Three departures take turns on one track. A1 brings w1, w2 and w3, and A2 brings w4 for D1.

    The first pull-back takes w2 and w3, and the second takes w3 again.
    """

    def __init__(self, repeats):
        self.repeats = repeats
        self.midnight = hy.weekly(7, time()) if repeats else MONDAY + timedelta(days=6)

    def at(self, clock):
        hours, minutes = map(int, clock.split(":"))
        return self.midnight + timedelta(hours=hours, minutes=minutes)

    def timetabled(self, clock):
        moment = self.at(clock)
        return hy.weekly(moment.isoweekday(), moment.time()) if self.repeats else moment

    def yard(self, tracks=1, length=100, tasks=(PULL_BACK,), **options):
        times = {"D1": "23:00", "D2": "27:00", "D3": "30:00"}
        yard = make_yard(
            {"A1": self.at("18:00"), "A2": self.at("19:00")},
            {number: self.timetabled(clock) for number, clock in times.items()},
            [("A1", "D1"), ("A1", "D2"), ("A1", "D3"), ("A2", "D1")],
            tracks=(3, tracks, 3),
            **options,
        )
        wagons = [
            replace(row, count=count, length=20 * count, weeks_later=weeks * self.repeats)
            for row, count, weeks in zip(yard.wagons, (1, 2, 3, 4), (0, 1, 1, 0), strict=True)
        ]
        yard = with_mixing(replace(yard, wagons=wagons), length=length, tasks=tasks)
        sunday = hy.PullBackWindows((7,), (hy.Cycle(time(21), time(23)),))
        monday = hy.PullBackWindows((1,), (hy.Cycle(time(1), time(3)),))
        return replace(yard, pull_back_windows=[sunday, monday])

    def run(self, name):
        """The first pull-back of Sunday is called 1 here, and that of the next day 2."""
        return TrainId("1", self.midnight.date() + timedelta(days=int(name) - 1), "REP")

    def plan(self, yard=None, routes=ROUTES, **changes):
        yard, starts = yard or self.yard(), STARTS | changes
        runs = {train.id.number: train.id for train in yard.trains}
        runs |= {"1": self.run("1"), "2": weeks_on(self.run("2"), -self.repeats)}
        activities = []
        for name, train in runs.items():
            lag = WEEK if self.repeats and train.day.isoweekday() == 1 else 0
            for task, clock in zip(yard.tasks_of(train.direction), starts[name], strict=False):
                activities.append(Activity(train, task, to_minute(self.at(clock)) - lag))
        arrivals = {row.id: row.arrival for row in yard.wagons}
        mixed = [
            Mixed(row, arrivals.get(row, runs["A1"]), self.run(n)) for row, n in routes.items()
        ]
        return hy.Plan(yard, activities, mixed=mixed)

    def blocked(self, order=("near", "far"), **options):
        """D1 takes w1 to the near place, and w4 to the far one."""
        yard = self.yard(**options)
        places = {"w1": "near", "w4": "far"}
        wagons = [replace(row, destination=places.get(row.id)) for row in yard.wagons]
        trains = [replace(t, block_order=order) if t.id.number == "D1" else t for t in yard.trains]
        return replace(yard, trains=trains, wagons=wagons)


@pytest.fixture(params=[False, True], ids=["dated", "standard"])
def night(request):
    return Night(request.param)


def only_fault(plan, rule, words, milestone=2):
    (violation,) = hy.check(plan, milestone=milestone).violations
    assert violation.rule == rule and words in violation.message, violation
    assert "1855" not in str(violation)


def with_row(yard, name, **changes):
    return replace(yard, wagons=[replace(w, **changes) if w.id == name else w for w in yard.wagons])


def test_a_wagon_counts_once_for_each_pull_back_that_it_rides(night):
    verdict = hy.check(night.plan(), milestone=2)
    assert (verdict.violations, verdict.peak, verdict.rehumped) == ((), 1, 2 + 3 * 2)
    assert "wagons re-humped: 8" in verdict.headline


def test_a_pull_back_that_is_not_made_is_not_ridden_but_one_that_delivers_nothing_is(night):
    yard = night.yard(tracks=2)
    assert hy.check(night.plan(yard, {"w3": "2"}, **{"1": ()}), milestone=2).rehumped == 3
    verdict = hy.check(night.plan(yard, {"w3": "2"}), milestone=2)
    assert (verdict.violations, verdict.rehumped) == ((), 6)


def test_without_mixing_the_tracks_do_not_suffice(night):
    verdict = hy.check(night.plan(routes={}), milestone=2)
    assert ({violation.rule for violation in verdict.violations}, verdict.peak) == ({6}, 3)


def test_a_departure_takes_its_track_as_its_pull_back_starts(night):
    assert hy.check(night.plan(**{"1": ("21:30",)}), milestone=2).valid
    only_fault(night.plan(**{"1": ("21:15",)}), 6, "BOWL")


def test_work_on_a_departure_waits_for_the_end_of_its_pull_back(night):
    only_fault(night.plan(**{"1": ("22:15",)}), 2, "has delivered wagon w2")


@pytest.mark.parametrize(
    ("starts", "is_within"),
    [(("25:00",), True), (("24:45",), False), (("26:30",), True), (("26:45",), False)],
)
def test_a_pull_back_lies_within_its_window(night, starts, is_within):
    plan = night.plan(D3=("27:15", "27:30", "28:30", "28:45"), **{"2": starts})
    if is_within:
        assert hy.check(plan, milestone=2).valid
    else:
        only_fault(plan, 10, "is not within its window")


def test_all_its_tasks_are_planned_in_order_and_within_the_window(night):
    yard = night.yard(tasks=(hy.Task("REP", 0, "couple up", 20, "BOWL"), PULL_BACK))

    def planned(*starts):
        return night.plan(yard, **{"1": starts, "2": ("25:00", "26:00")})

    assert hy.check(planned("21:00", "22:00"), milestone=2).valid
    only_fault(planned("20:59", "22:00"), 10, "is not within its window")
    only_fault(planned("21:41", "22:00"), 1, "starts before couple up ends")
    plan = planned("21:00", "22:00")
    work = [one for one in plan.activities if one.start != to_minute(night.at("21:00"))]
    only_fault(replace(plan, activities=work), 0, "couple up is not planned")


def test_a_window_holds_one_pull_back(night):
    plan = night.plan()
    again = Activity(night.run("1"), PULL_BACK, to_minute(night.at("21:30")))
    only_fault(replace(plan, activities=[*plan.activities, again]), 0, "is planned 2 times")


def test_a_pull_back_needs_a_window(night):
    plan = night.plan()
    extra = Activity(night.run("1")._replace(number="2"), PULL_BACK, to_minute(night.at("12:00")))
    only_fault(replace(plan, activities=[*plan.activities, extra]), 0, "no window")


def test_a_pull_back_takes_the_hump_like_any_train(night):
    only_fault(night.plan(**{"1": ("21:50",)}), 3, "is not on a multiple of 15 min")
    closed = night.yard(closed={"DEB": [closure(7, "22:20", "22:40")]})
    only_fault(night.plan(closed), 5, "closure of machine DEB")
    yard = with_row(night.yard(), "w4", departure=None)
    only_fault(night.plan(yard, A2=("19:00", "22:15")), 3, "overlaps DEB")


def test_a_row_must_be_on_the_mixing_track_when_its_pull_back_starts(night):
    yard = night.yard(tracks=2, length=None)
    second = next(row for row in yard.wagons if row.id == "w2")
    yard = with_row(yard, "w4", departure=second.departure, weeks_later=second.weeks_later)
    yard = replace(yard, machines=[replace(machine, units=2) for machine in yard.machines])
    assert hy.check(night.plan(yard, ROUTES | {"w4": "1"}, A2=("19:00", "21:45"))).valid
    late = night.plan(yard, ROUTES | {"w4": "1"}, A2=("19:00", "22:00"))
    only_fault(late, 10, "on the mixing track only from")


@pytest.mark.parametrize(("hump", "rides"), [("21:45", 2), ("22:00", 1)])
def test_a_row_that_is_still_rolling_is_left_behind(night, hump, rides):
    yard = night.yard(length=None)
    third = next(row for row in yard.wagons if row.id == "w3")
    yard = with_row(yard, "w4", departure=third.departure, weeks_later=third.weeks_later)
    yard = replace(yard, machines=[replace(machine, units=2) for machine in yard.machines])
    verdict = hy.check(night.plan(yard, ROUTES | {"w4": "2"}, A2=("19:00", hump)), milestone=2)
    assert (verdict.violations, verdict.rehumped) == ((), 8 + 4 * rides)


def test_the_mixing_track_counts_to_the_centimetre_from_milestone_2(night):
    plan = night.plan(night.yard(length=99.99))
    only_fault(plan, 10, "holds up to 100 m on 99.99 m")
    assert hy.check(plan, milestone=1).valid


@pytest.mark.parametrize(("hump", "fits"), [("22:30", True), ("22:15", False)])
def test_a_row_takes_up_its_length_until_its_pull_back_has_ended(night, hump, fits):
    yard = night.yard(length=140)
    third = next(row for row in yard.wagons if row.id == "w3")
    yard = with_row(yard, "w4", departure=third.departure, weeks_later=third.weeks_later)
    yard = replace(yard, machines=[replace(machine, units=2) for machine in yard.machines])
    plan = night.plan(yard, ROUTES | {"w4": "2"}, A2=("19:00", hump))
    if fits:
        assert hy.check(plan, milestone=2).valid
    else:
        only_fault(plan, 10, "holds up to 180 m on 140 m")


def test_a_row_that_waits_for_over_a_week_rides_every_week_and_meets_itself():
    night = Night(repeats=True)

    def planned(length):
        yard = with_row(night.yard(length=length), "w3", weeks_later=2)
        return night.plan(yard, ROUTES | {"w3": "9"})

    verdict = hy.check(planned(160), milestone=2)
    assert (verdict.violations, verdict.rehumped) == ((), 2 + 3 * 4)
    only_fault(planned(159), 10, "holds up to 160 m on 159 m")


def test_blocks_come_in_order_from_milestone_1(night):
    assert hy.check(night.plan(night.blocked()), milestone=2).valid
    wrong = night.plan(night.blocked(("far", "near")))
    only_fault(wrong, 10, "wagon w4 (block far, by DEB of A2", milestone=1)


def test_a_block_without_wagons_does_not_part_its_neighbours(night):
    only_fault(night.plan(night.blocked(("far", "middle", "near"))), 10, "stands ahead of it")


def test_a_row_in_no_block_may_stand_anywhere(night):
    yard = night.blocked(("far", "elsewhere"))
    assert hy.check(night.plan(yard), milestone=2).valid
    assert any("w1 (on D1" in warning for warning in yard.warnings)


def test_two_blocks_cannot_come_by_one_hump_or_by_one_pull_back(night):
    yard = night.blocked(length=None, tracks=2)
    together = with_row(yard, "w4", arrival=yard.arrivals[0].id)
    only_fault(night.plan(together), 10, "stands ahead of it")
    late = [t if t.id.number != "D1" else replace(t, time=night.at("23:59")) for t in yard.trains]
    starts = {"1": ("21:00",), "D1": ("21:30", "21:45", "22:45", "23:00")}
    together = replace(together, trains=late)
    assert hy.check(night.plan(together, ROUTES | {"w4": "1"}, **starts), milestone=2).valid
    only_fault(night.plan(together, ROUTES | {"w1": "1", "w4": "1"}, **starts), 10, "pull-back")


@pytest.mark.parametrize(("since", "is_valid"), [(None, False), ("18:44", False), ("18:45", True)])
def test_stock_is_a_delivery_that_takes_no_time(since, is_valid):
    night = Night(repeats=False)
    yard = with_row(night.blocked(), "w4", arrival=None, since=since and night.at(since))
    if is_valid:
        assert hy.check(night.plan(yard), milestone=2).valid
    else:
        only_fault(night.plan(yard), 10, "(block far, in stock)")


def test_what_is_listed_as_mixed_must_exist(night):
    yard = night.yard(tracks=3)
    only_fault(night.plan(yard, ROUTES | {"w9": "1"}), 0, "that train does not bring it")
    only_fault(night.plan(yard, **{"2": ()}), 0, "not a pull-back of the plan")
    only_fault(night.plan(with_row(yard, "w3", departure=None, weeks_later=0)), 0, "no departure")
    plan = night.plan(yard)
    only_fault(replace(plan, mixed=[*plan.mixed, plan.mixed[0]]), 0, "more than once")
    shut = replace(yard, pull_back_windows=[])
    only_fault(night.plan(shut, {"w2": "1"}, **{"1": (), "2": ()}), 0, "no sheet 'Reprises'")


def test_an_instruction_binds_a_pull_back_only_if_it_is_made(night):
    order = Instruction(night.run("1"), "DEB", earliest_start=time(22, 15))
    yard = replace(night.yard(tracks=2), instructions=[order])
    only_fault(night.plan(yard), 8, "starts before")
    assert hy.check(night.plan(yard, {"w3": "2"}, **{"1": ()}), milestone=2).valid


def test_milestone_3_staffs_the_pull_backs(night):
    plan = night.plan(night.yard(rosters=[roster(agents=30, cycles=["17:00-07:00"])]))
    work = [
        activity.done_by([Shift(night.midnight.date(), "crew", number)])
        for number, activity in enumerate(plan.activities, 1)
    ]
    assert hy.check(replace(plan, activities=work), milestone=3).valid
    work = [one.done_by([]) if one.train == night.run("1") else one for one in work]
    only_fault(replace(plan, activities=work), 7, "DEB", milestone=3)


def shuffled(yard, random):
    """Only the tasks on the hump, each at a time of its own, and any route for each row."""
    facts, starts, routes = Facts(yard), {}, {}
    for train in yard.arrivals:
        starts[train.id, facts.hump] = facts.times[train.id] + random.randrange(0, 240, 5)
    (task,) = (task for task in facts.tasks_of("REP") if task.machine)
    runs = []
    for name, (opens, closes) in facts.pull_backs.items():
        if closes - opens >= task.duration and random.random() < 0.8:
            starts[name, task] = random.randrange(opens, closes - task.duration + 1, 5)
            weeks = range(-3, 2) if yard.repeats else [0]
            runs += [(starts[name, task] + week * WEEK, name, week) for week in weeks]
    for row in (row for row in yard.wagons if row.departure):
        comes = facts.times[row.arrival] - row.weeks_later * WEEK if row.arrival else inf
        near = [run[1:] for run in runs if comes <= run[0] <= facts.times[row.departure]]
        routes[row] = random.choice([None, *near])
    return facts, starts, routes


@pytest.mark.parametrize("make", [random_yard, standard_yard])
def test_on_random_plans_it_agrees_with_moving_the_wagons_one_by_one(make):
    seen = Counter()
    for seed in seeds(40):
        yard = make(seed, "mixing blocks basic" if seed % 2 else "mixing blocks mixed")
        orders = {train.id: train.block_order for train in yard.trains}
        length = yard.formation.mixing_length
        for attempt in range(4):
            facts, starts, routes = shuffled(yard, Random(f"{seed} {attempt}"))
            shunting = Shunting(facts, orders, metres=inf if length is None else exact(length))
            cleared = {train.id: facts.times[train.id] + 600 for train in yard.departures}
            try:
                rehumped, _ = shunting.play(starts, routes, cleared)
            except JammedError as jam:
                rehumped = None
                seen[str(jam)] += 1
            mixed = [
                Mixed(row.id, row.arrival, weeks_on(route[0], route[1] + row.weeks_later))
                for row, route in routes.items()
                if route
            ]
            work = [Activity(*work, start) for work, start in starts.items()]
            plan = hy.Plan(yard, work, mixed=mixed)
            faults = [one for one in hy.check(plan, milestone=2).violations if one.rule == 10]
            # The tasks that such a plan leaves out need not fit in their windows.
            faults = [one for one in faults if "within its window" not in one.message]
            assert (None if faults else plan.rehumped) == rehumped, (seed, attempt)
            seen["mixed and sound"] += bool(rehumped)
    assert len(seen) == 4 and min(seen.values()) >= 3, seen
