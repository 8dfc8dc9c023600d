"""A yard's windows, pull-back tasks, mixing track and blocks are refused, or doubted, by name."""

from dataclasses import replace
from datetime import time

import pytest

import humpyard as hy
from humpyard.yard.instructions import Instruction
from support.mixing import PULL_BACK, blocked_yard, one_track_yard, pull_back, with_mixing
from support.yards import TASKS, two_by_two

YARD = one_track_yard()


def windows(*rows):
    """Each row is its weekdays, and then the hours at which its windows open and close."""
    return {
        "pull_back_windows": [
            hy.PullBackWindows(days, tuple(hy.Cycle(time(a), time(b)) for a, b in hours))
            for days, *hours in rows
        ]
    }


def tasks(*pull_back_tasks):
    return {"tasks": [*TASKS, *pull_back_tasks]}


def mixing_length(name, metres):
    return {
        "sites": [replace(s, mixing_length=metres) if s.name == name else s for s in YARD.sites]
    }


def block_order(rank, order):
    trains = list(YARD.trains)
    trains[rank] = replace(trains[rank], block_order=order)
    return {"trains": trains}


def instructed(train, **terms):
    return {"instructions": [Instruction(train, "DEB", **terms)]}


FAULTS = [
    (windows(((), (2, 4))), "pull_back_windows[0].weekdays", "weekdays from 1 to 7"),
    (windows(((8,), (2, 4))), "pull_back_windows[0].weekdays", "weekdays from 1 to 7"),
    (windows(((1,),)), "pull_back_windows[0].windows", "a tuple of Cycle"),
    (windows(((1,), (2, 4), (3, 5))), "pull_back_windows[0].windows", "overlaps 02:00-04:00"),
    (windows(((1,), (2, 4)), ((1, 2), (2, 4))), "pull_back_windows[1].windows", "overlaps"),
    (windows(((1,), (23, 3)), ((2,), (2, 4))), "pull_back_windows[1].windows", "overlaps"),
    (windows(((1,), (2, 4)), ((7,), (23, 3))), "pull_back_windows[0].windows", "on weekday 7"),
    (tasks(), "tasks", "needs a REP task that is linked to machine DEB"),
    (tasks(replace(PULL_BACK, machine=None)), "tasks[6].machine", "linked to machine DEB"),
    (tasks(PULL_BACK, replace(PULL_BACK, order=2, name="again")), "tasks[7].machine", "already"),
    (tasks(PULL_BACK, hy.Task("REP", 2, "x", 15, "BOWL", "FOR")), "tasks[7].machine", "not to FOR"),
    (tasks(replace(PULL_BACK, minutes_per_wagon=1)), "tasks[6].minutes_per_wagon", "cannot apply"),
    (tasks(replace(PULL_BACK, max_wait=0)), "tasks[6].max_wait", "has none"),
    (tasks(replace(PULL_BACK, validity=60)), "tasks[6].validity", "only a DEP task"),
    (mixing_length("BOWL", -1), "sites[1].mixing_length", "metres"),
    (mixing_length("BOWL", "long"), "sites[1].mixing_length", "metres"),
    (mixing_length("BOWL", float("nan")), "sites[1].mixing_length", "metres"),
    (mixing_length("IN", 50), "sites[0].mixing_length", "only the formation site, BOWL"),
    (block_order(0, ("a", "b")), "trains[0].block_order", "only a departure"),
    (block_order(1, ("a", "b", "a")), "trains[1].block_order", "'a' is listed twice"),
    (block_order(1, "ab"), "trains[1].block_order", "a tuple of names"),
    (instructed(pull_back(3), latest_end=time(11)), "instructions[0].train", "no pull-back 3#"),
    (instructed(pull_back(1), track="BOWL_1"), "instructions[0].track", "track"),
]


@pytest.mark.parametrize(("changes", "place", "words"), FAULTS)
def test_a_fault_is_named_once_at_its_place(changes, place, words):
    with pytest.raises(hy.InputError) as refusal:
        replace(YARD, **changes)
    (fault,) = refusal.value.problems
    assert place in str(fault) and words in str(fault)


def test_windows_may_touch_and_are_numbered_in_order_of_time():
    yard = replace(YARD, **windows(((1,), (4, 2)), ((1, 2), (2, 4))))
    hours = {name.label: window.time.hour for name, window in yard.pull_backs.items()}
    assert hours == {"1#01/03/2027#R": 2, "2#01/03/2027#R": 4, "1#02/03/2027#R": 2}


def test_a_sound_yard_has_no_warning():
    assert YARD.warnings == blocked_yard().warnings == ()


def test_what_cannot_be_used_without_windows_is_named():
    (warning,) = replace(YARD, pull_back_windows=[]).warnings
    assert "'Reprises' has no window" in warning and "REP tasks or the mixing track" in warning


def test_a_window_that_is_too_short_is_named():
    (warning,) = with_mixing(two_by_two(), ["10:00-10:29", "11:00-11:30"]).warnings
    assert "10:00-10:29 is too short for a pull-back, which takes 30 min" in warning
