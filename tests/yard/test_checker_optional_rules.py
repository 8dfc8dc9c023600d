"""Each rule of units, equipment, lengths, stock and through trains has a plan that breaks it."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from humpyard.yard.activity import Activity, Missed
from support.varied_yard import A1, A2, D1, D2, P1, changed, varied_plan, varied_yard
from support.yards import at, closure

YARD = varied_yard()
W1, _, _, STOCK, STAYS, _ = YARD.wagons


def only_fault(plan, rule, train, words):
    (found,) = hy.check(plan).violations
    assert (found.rule, found.train[:2]) == (rule, train)
    assert words in found.message


def machines_only(plan):
    return replace(plan, activities=tuple(a for a in plan.activities if a.task.machine), berths=())


@pytest.mark.parametrize("milestone", [1, 2, 3])
def test_the_plan_is_valid(milestone):
    verdict = hy.check(varied_plan(milestone=milestone))
    assert (verdict.violations, verdict.peak) == ((), 2)


def test_as_many_tasks_at_once_as_there_are_units():
    together = {"A1": ["06:00", "07:30"]}
    plan = varied_plan(**together)
    assert hy.check(plan).valid
    assert [plan.units[t.id, YARD.machine_task("DEB")] for t in (A1, A2)] == [
        {"DEB": 1},
        {"DEB": 2},
    ]
    one_hump = changed(YARD, "machines", "DEB", units=1)
    only_fault(varied_plan(one_hump, **together), 3, "A2", "overlaps DEB of A1")


def test_a_unit_is_held_for_the_wagons_and_then_for_its_return():
    one_hump = changed(YARD, "machines", "DEB", units=1)
    assert hy.check(varied_plan(one_hump, A1=["06:00", "07:00"])).valid
    only_fault(varied_plan(one_hump, A1=["06:00", "07:05"]), 3, "A2", "10 min of return")


def test_a_task_starts_on_the_slots_of_all_its_machines():
    assert hy.check(varied_plan(A1=["06:00", "06:35"])).valid
    only_fault(varied_plan(A1=["06:00", "06:31"]), 3, "A1", "multiple of 5 min")
    slow = changed(YARD, "machines", "LOCO", step=30)
    plan = varied_plan(slow, D1=["08:00", "08:15", "09:30", "09:45"])
    only_fault(plan, 3, "D2", "multiple of 30 min from midnight, as LOCO needs")


def test_equipment_is_shared_between_tasks():
    only_fault(varied_plan(D2=["09:15", "10:15", "11:15", "11:30"]), 3, "D2", "overlaps LOCO of D1")


def test_equipment_has_closures_in_which_it_may_return():
    def closed_from(clock):
        return changed(YARD, "machines", "LOCO", closures=(closure(1, clock, "09:00"),))

    assert hy.check(varied_plan(closed_from("08:15"))).valid
    only_fault(varied_plan(closed_from("08:14")), 5, "D1", "closure of machine LOCO")
    broken_down = hy.apply_events(YARD, [hy.Outage("LOCO", at("11:20"), at("11:21"))])
    only_fault(varied_plan(broken_down), 5, "D2", "closure of machine LOCO")


def test_minutes_for_wagons_are_rounded_up_and_follow_the_wagons_taken():
    humps = [a.duration for a in varied_plan().activities if a.task.machine == "DEB"]
    assert humps == [20, 17]
    yard = changed(YARD, "tasks", "couple", duration=53, minutes_per_wagon=1)
    assert hy.check(varied_plan(yard)).valid
    only_fault(varied_plan(yard, missed=[Missed(W1, D2.id)]), 1, "D2", "before couple ends")
    assert hy.Task("DEP", 1, "t", 1, "s", minutes_per_wagon=0.1).minutes_for(30) == 4


def test_a_brake_test_lapses():
    assert hy.check(varied_plan(changed(YARD, "tasks", "brake test", validity=130))).valid
    yard = changed(YARD, "tasks", "brake test", validity=129)
    only_fault(varied_plan(yard), 1, "D1", "ends 130 min before")


def test_stock_is_there_from_the_first_midnight():
    plan = varied_plan(replace(YARD, wagons=YARD.wagons[1:]))
    midnight = to_minute(at("00:00"))
    assert [s.start for s in plan.stays if (s.site, s.train) == ("BOWL", D1.id)] == [midnight]

    def closed_up_at(minute):
        moved = [
            replace(a, start=minute) if (a.train, a.task.machine) == (D1.id, "FOR") else a
            for a in plan.activities
        ]
        return replace(plan, activities=tuple(moved))

    assert hy.check(closed_up_at(midnight)).valid
    only_fault(closed_up_at(midnight - 15), 2, "D1", "before wagon stock is there")


@pytest.mark.parametrize(("most", "valid"), [(100, True), (99.99, False)])
def test_a_departure_has_a_greatest_length(most, valid):
    plan = varied_plan(replace(YARD, trains=[A1, A2, replace(D1, max_length=most), D2, P1]))
    assert hy.check(plan).valid == valid
    if not valid:
        only_fault(plan, 2, "D1", "is 100 m long, but may take only 99.99 m")
        assert hy.check(replace(plan, missed=(Missed(STOCK),))).valid


@pytest.mark.parametrize(
    ("tracks", "train", "words"),
    [
        (("long", "middle"), "D2", "is 220.5 m long, but track middle of BOWL has 200.5 m"),
        (("long", "long"), "D2", "shares track long of BOWL with D1"),
        (("midle", "long"), "D1", "did you mean 'middle'"),
        (("middle",), "D2", "has no track on BOWL"),
    ],
)
def test_each_train_has_a_track_of_its_own_that_is_long_enough(tracks, train, words):
    only_fault(varied_plan(tracks=tracks), 6, train, words)
    assert hy.check(varied_plan(tracks=tracks), milestone=1).valid


def with_tracks(*lengths):
    tracks = tuple(hy.Track(f"t{rank}", length) for rank, length in enumerate(lengths))
    return changed(YARD, "sites", "BOWL", tracks=len(tracks), named_tracks=tracks)


def test_tracks_are_sought_for_a_plan_that_names_none():
    plan = varied_plan(tracks=())
    assert hy.check(plan).valid
    assert [s.track_name for s in plan.stays if s.site == "BOWL"] == ["middle", "long"]
    only_fault(varied_plan(with_tracks(220, 220), tracks=()), 6, "D2", "longest track")
    only_fault(varied_plan(with_tracks(400, 99), tracks=()), 6, "D2", "2 trains of 100 m or more")
    only_fault(varied_plan(with_tracks(None), tracks=()), 6, "D2", "2 trains on 1 tracks")


def test_a_train_may_not_change_tracks():
    """There are always tracks enough, but the short train would have to move to the short one."""
    stays = {"P2": ("14:00", "16:00", 10), "P3": ("15:00", "18:00", 10)}
    stays |= {"P1": ("13:40", "14:30", 300), "P4": ("17:00", "19:00", 300)}
    through = [
        hy.Train.through(name, at(start), at(end), "BOWL", length=length)
        for name, (start, end, length) in stays.items()
    ]
    yard = replace(with_tracks(400, 100), trains=[A1, A2, D1, D2, *through])
    plan = varied_plan(yard, tracks=(), **{name: [hours[0]] for name, hours in stays.items()})
    only_fault(plan, 6, "D1", "no way was found")


@pytest.mark.parametrize(("clock", "words"), [("11:59", "arrives"), ("12:41", "leaves")])
def test_a_through_trains_tasks_lie_within_its_stay(clock, words):
    only_fault(varied_plan(P1=[clock]), 1, "P1", words)
    assert hy.check(varied_plan(P1=["12:00"])).valid and hy.check(varied_plan(P1=["12:40"])).valid


def test_a_through_trains_tasks_are_needed_in_order():
    plan = varied_plan()
    without = tuple(a for a in plan.activities if a.train != P1.id)
    only_fault(replace(plan, activities=without), 0, "P1", "is not planned")
    yard = replace(YARD, tasks=(*YARD.tasks, hy.Task("PASS", 2, "look over", 5, "OUT")))
    only_fault(varied_plan(yard, P1=["12:10", "12:29"]), 1, "P1", "before change driver ends")


def test_a_through_train_holds_a_track():
    yard = changed(YARD, "sites", "OUT", tracks=2)
    assert hy.check(varied_plan(yard)).valid
    early = replace(yard, trains=[A1, A2, D1, D2, replace(P1, time=at("11:59"))])
    only_fault(varied_plan(early), 6, "P1", "3 trains on 2 tracks")


def test_a_missed_wagon_takes_a_later_train_to_its_destination():
    verdict = hy.check(varied_plan(missed=[Missed(W1, D2.id), Missed(STOCK, D2.id)]))
    assert (verdict.valid, verdict.missed) == (True, 6)
    southbound = replace(YARD, trains=[A1, A2, D1, replace(D2, destinations=("south",)), P1])
    only_fault(varied_plan(southbound, missed=[Missed(W1, D2.id)]), 0, "D1", "later train to north")
    assert "no such connection" in str(hy.check(varied_plan(missed=[Missed(STAYS)])))


def test_an_onward_train_needs_room():
    yard = replace(YARD, trains=[A1, A2, D1, replace(D2, max_length=300), P1])
    only_fault(varied_plan(yard, missed=[Missed(W1, D2.id)]), 2, "D2", "is 300.5 m long")


def test_other_tasks_are_fitted_so_that_nothing_lapses():
    plan = machines_only(varied_plan(changed(YARD, "tasks", "brake test", validity=0)))
    assert hy.check(plan).valid
    shut = changed(plan.yard, "sites", "OUT", closures=(closure(1, "11:50", "12:00"),))
    only_fault(machines_only(varied_plan(shut)), 1, "D1", "after the train leaves")


def test_fitted_tasks_last_as_their_wagons_and_their_through_train_allow():
    slow = changed(YARD, "tasks", "couple", duration=54, minutes_per_wagon=1)
    only_fault(machines_only(varied_plan(slow)), 1, "D2", "before couple can end")
    slow = changed(YARD, "tasks", "change driver", duration=61)
    only_fault(machines_only(varied_plan(slow)), 1, "P1", "after the train leaves")


def test_a_task_that_holds_equipment_is_not_fitted():
    plan = machines_only(varied_plan(changed(YARD, "tasks", "change driver", equipment=("LOCO",))))
    only_fault(plan, 0, "P1", "it holds LOCO")


def test_a_task_of_an_unknown_train_is_a_violation_not_a_crash():
    plan = varied_plan()
    stray = Activity(A1.id._replace(number="A9"), YARD.machine_task("DEB"), to_minute(at("20:00")))
    only_fault(replace(plan, activities=(*plan.activities, stray)), 0, "A9", "no task")
