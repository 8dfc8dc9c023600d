"""Each rule of pairs, breaks and walks has a plan that breaks only it."""

from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.clock import to_minute
from support.crew_plan import BREAKS, FIRST, SECOND, THIRD, crew_plan, crew_yard
from support.varied_yard import changed
from support.yards import at, roster

YARD = crew_yard()
FIRST_BREAK, SECOND_BREAK = BREAKS


def only_fault(plan):
    (found,) = hy.check(plan).violations
    assert found.rule == 7
    return found.message


@pytest.mark.parametrize("breaks", [BREAKS, ()])
def test_the_plan_is_valid_with_its_breaks_listed_or_not(breaks):
    plan = crew_plan(breaks=breaks)
    assert (hy.check(plan).violations, plan.shifts, len(plan.all_breaks)) == ((), 2, 2)


@pytest.mark.parametrize(
    ("work", "words"),
    [
        ({"close up": ("08:00", [FIRST])}, "has 1 agent, but needs 2"),
        ({"close up": ("08:00", [FIRST, FIRST])}, "is in one shift twice"),
        ({"close up": ("08:00", [FIRST, SECOND, THIRD])}, "has 3 agents, but needs 2"),
        ({"close up": ("08:00", [])}, "is in no shift"),
        ({"couple": ("08:15", [SECOND])}, "has 1 agent, but needs none"),
        ({"brake test": ("09:39", [FIRST])}, "the walk from BOWL takes 10 min"),
    ],
)
def test_agents_and_walks(work, words):
    assert words in only_fault(crew_plan(breaks=(), work=work))


def test_each_of_a_pair_is_within_their_own_shift_and_sites():
    mate = SECOND._replace(roster="other")
    work = {"close up": ("08:00", [FIRST, mate])}
    for other, words in [
        (roster("other", cycles=["08:01-16:00"]), "fits no cycle"),
        (roster("other", sites=("IN",)), "which other does not know"),
    ]:
        yard = replace(YARD, rosters=[*YARD.rosters, other])
        assert words in only_fault(crew_plan(yard, [FIRST_BREAK], work))


@pytest.mark.parametrize(
    ("others", "words"),
    [
        ([], "has no breaks"),
        ([SECOND_BREAK, (SECOND, "07:00", "07:30")], "has 2 breaks"),
        ([(SECOND, "08:15", "08:44")], "lasts 29 min, not 30"),
        ([(SECOND, "08:16", "08:46")], "is not within 01/03/2027 07:00 to 08:45"),
        ([(SECOND, "06:59", "07:29")], "is not within"),
        ([(SECOND, "08:14", "08:44")], "overlaps FOR of D1"),
        ([SECOND_BREAK, (THIRD, "07:00", "07:30")], "is all that this shift holds"),
    ],
)
def test_breaks(others, words):
    assert words in only_fault(crew_plan(breaks=[FIRST_BREAK, *others]))


def test_the_gap_holds_both_the_break_and_the_walk():
    yard = replace(crew_yard(break_window=(60, 164)), walks=[hy.Walk("IN", "BOWL", 16)])
    listed = crew_plan(yard, [FIRST_BREAK, (SECOND, "07:00", "07:30")])
    assert "takes 16 min and the break 30 min" in only_fault(listed)
    assert "has no room for its break of 30 min" in only_fault(replace(listed, breaks=()))


def test_only_consecutive_tasks_need_their_walk():
    yard = replace(YARD, walks=[*YARD.walks, hy.Walk("IN", "OUT", 600)])
    assert hy.check(crew_plan(yard)).valid


@pytest.mark.parametrize("breaks", [BREAKS, ()])
def test_a_shift_has_the_cycle_that_also_holds_its_break(breaks):
    yard = crew_yard(cycles=["04:45-12:45", "06:00-14:00"], break_window=(75, 165))
    plan = crew_plan(yard, breaks)
    assert hy.check(plan).valid
    assert plan.shift_hours(FIRST)[0] == to_minute(at("04:45" if not breaks else "06:00"))
    tighter = crew_plan(
        crew_yard(cycles=["04:30-12:30", "06:00-14:00"], break_window=(75, 149)), ()
    )
    assert tighter.shift_hours(FIRST)[0] == to_minute(at("06:00"))


def test_a_roster_without_breaks_may_rest():
    assert hy.check(crew_plan(crew_yard(break_minutes=0, break_window=None))).valid
    assert "but no break" in crew_yard(break_minutes=0).warnings[0]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: changed(YARD, "tasks", "hump", agents=-1), r"tasks\[1\].agents"),
        (lambda: crew_yard(break_minutes=1.5), "whole number of minutes"),
        (lambda: crew_yard(break_minutes=481, break_window=None), "does not fit in the cycle"),
        (lambda: crew_yard(break_window=(460, 600)), "does not fit in minutes 460 to 600"),
        (lambda: crew_yard(break_window=(200, 100)), "the lesser first"),
        (lambda: crew_yard(break_window="150-330"), "two whole numbers"),
        (lambda: replace(YARD, walks=[("IN", "OUT", 5)]), "expected a Walk"),
        (lambda: replace(YARD, walks=[hy.Walk("IN", "OUR", 5)]), "no site 'OUR'"),
        (lambda: replace(YARD, walks=[hy.Walk("IN", "IN", 5)]), "two different sites"),
        (lambda: replace(YARD, walks=[hy.Walk("IN", "OUT", -5)]), r"walks\[0\].minutes"),
        (lambda: replace(YARD, walks=[*YARD.walks, hy.Walk("IN", "BOWL", 5)]), "listed twice"),
    ],
)
def test_nonsense_is_refused(build, words):
    with pytest.raises(hy.InputError, match=words):
        build()
