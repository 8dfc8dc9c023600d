"""The checker sees a standard plan as it is when it repeats for ever."""

from collections import Counter
from dataclasses import replace
from datetime import time
from random import Random

import pytest

import humpyard as hy
from humpyard.clock import DAY, STANDARD_WEEK, WEEK, standard_day
from humpyard.yard.activity import Activity, Berth, Break, Shift
from humpyard.yard.edits import BookLater
from support import brute_force
from support.facts import Facts
from support.random_yards import seeds, standard_yard
from support.varied_yard import changed
from support.yards import closure, make_yard, roster

# Day 1 is Monday and day 7 Sunday. Day 0 is the Sunday before, and day 8 the Monday after.
STARTS = {
    "A1": ("7 22:00", "7 23:45"),
    "A2": ("1 00:00", "1 00:30"),
    "D1": ("1 00:30", "1 00:45", "1 01:45", "1 02:00"),
    "D2": ("1 02:30", "1 02:45", "1 03:45", "1 04:00"),
    "P": ("8 00:00",),
}
FIRST, SECOND = (Shift(standard_day(7), "crew", number) for number in (1, 2))
NIGHTS = roster(agents=2, cycles=["22:00-06:00"])


def moment(text):
    day, clock = text.split()
    return hy.weekly(int(day), time.fromisoformat(clock))


def minute(text):
    day, hours, minutes = map(int, text.replace(":", " ").split())
    return STANDARD_WEEK[0] + (day - 1) * DAY + hours * 60 + minutes


def night_yard(weeks_later=1, **options):
    """Sunday's A1 feeds Monday's D1, and Monday's A2 feeds D2."""
    yard = make_yard(
        {"A1": moment("7 22:00"), "A2": moment("1 00:00")},
        {"D1": moment("1 04:00"), "D2": moment("1 06:00")},
        [("A1", "D1"), ("A2", "D2")],
        **options,
    )
    return replace(yard, wagons=[replace(yard.wagons[0], weeks_later=weeks_later), yard.wagons[1]])


def planned(yard, berths=(), **starts):
    """``berths`` is the formation tracks of D1 and D2."""
    activities = [
        Activity(train, task, minute(start))
        for train in yard.times
        for task, start in zip(
            yard.tasks_of(train.direction), (STARTS | starts)[train.number], strict=True
        )
    ]
    tracks = zip(yard.departures, berths, strict=False)
    return hy.Plan(yard, activities, berths=[Berth("BOWL", t.id, name) for t, name in tracks])


def staffed(yard, first=FIRST, breaks=(), **starts):
    """Sunday night's ``first`` shift has the arrivals, and its second the departures."""
    plan = planned(yard, **starts)
    work = [a.done_by([first if a.train.direction == "ARR" else SECOND]) for a in plan.activities]
    rests = [Break(shift, minute(start), minute(start) + 15) for shift, start in breaks]
    return replace(plan, activities=work, milestone=3, breaks=rests)


def with_through_train(leaves, **options):
    yard = night_yard(**options)
    through = hy.Train.through("P", moment("7 23:30"), moment(leaves), "OUT")
    look = hy.Task("PASS", 1, "look over", 10, "OUT")
    return replace(yard, trains=[*yard.trains, through], tasks=[*yard.tasks, look])


def with_named_tracks(*lengths, weeks_later=1):
    """D1 is 500 m long."""
    yard = night_yard(weeks_later, tracks=(3, len(lengths), 3))
    tracks = tuple(hy.Track(f"V{rank}", length) for rank, length in enumerate(lengths, 1))
    yard = changed(yard, "sites", "BOWL", named_tracks=tracks)
    return replace(yard, wagons=[replace(yard.wagons[0], length=500), yard.wagons[1]])


def instructed(yard, *instructions):
    return replace(yard, instructions=instructions)


def with_crew(walk=0, **changes):
    yard = night_yard(rosters=[replace(NIGHTS, **changes)])
    return replace(yard, walks=[hy.Walk("IN", "BOWL", walk)])


def walking_to_the_first_departure(walk):
    """One agent goes from the hump of Sunday's A1 to the FOR of Monday's D1, 30 minutes later."""
    plan = staffed(with_crew(walk, agents=3))
    third, tasks = FIRST._replace(number=3), {("A1", "DEB"), ("D1", "FOR")}
    work = [
        a.done_by([third]) if (a.train.number, a.task.machine) in tasks else a
        for a in plan.activities
    ]
    return replace(plan, activities=work)


YARD = night_yard()
LATE = ("1 01:00", "1 01:15", "1 02:15", "1 02:30")
"""Starts for D1 that leave time to hump its wagons after midnight."""

# Each makes a plan from a value: the first value keeps every rule, and the second breaks one.
CASES = {
    "a through train's task ends before it leaves on Monday": (
        lambda leaves: planned(with_through_train(leaves)),
        ("8 00:10", "8 00:09"),
        (1, "ends after the train leaves, at Mon 00:09"),
    ),
    "a task done on Sunday lapses by Monday": (
        lambda validity: planned(
            changed(YARD, "tasks", "close up", validity=validity),
            A1=("7 22:00", "7 22:30"),
            D1=("0 23:30", *STARTS["D1"][1:]),
        ),
        (255, 254),
        (1, "ends 255 min before the train leaves"),
    ),
    "Monday's departure waits for Sunday's hump": (
        lambda start: planned(YARD, D1=(start, *STARTS["D1"][1:])),
        ("1 00:00", "0 23:45"),
        (2, "starts before DEB of A1#Sun#A ends, at Mon 00:00"),
    ),
    "wagons that stay for two Sundays may be humped a week later": (
        lambda weeks: planned(night_yard(weeks), A1=("7 22:00", "14 23:45")),
        (2, 1),
        (2, "starts before DEB of A1#Sun#A ends"),
    ),
    "Sunday's train and Monday's share the hump": (
        lambda start: planned(YARD, A1=("7 22:00", start), D1=LATE),
        ("8 00:45", "8 00:30"),
        (3, "overlaps DEB of"),
    ),
    "a return on Sunday lasts into Monday": (
        lambda minutes: planned(changed(YARD, "machines", "DEB", recovery=minutes)),
        (30, 31),
        (3, "overlaps DEB of A1#Sun#A, with its 31 min of return"),
    ),
    "units are counted over midnight": (
        lambda units: planned(changed(YARD, "machines", "DEB", recovery=31, units=units)),
        (2, 1),
        (3, "overlaps DEB of A1#Sun#A"),
    ),
    "Sunday's closure lasts into Monday": (
        lambda end: planned(night_yard(closed={"BOWL": [closure(7, "23:00", end)]})),
        ("00:30", "00:31"),
        (5, "overlaps the closure of site BOWL, Sun 23:00 to Mon 00:31"),
    ),
    "Monday's closure stops Sunday's train": (
        lambda start: planned(
            night_yard(closed={"DEB": [closure(1, start, "00:30")]}), A1=("7 22:00", "8 00:00")
        ),
        ("00:15", "00:14"),
        (5, "overlaps the closure of machine DEB, Mon 00:14 to 00:30"),
    ),
    "Sunday's arrival holds its track on Monday": (
        lambda start: planned(night_yard(tracks=(1, 3, 3)), A1=("7 22:00", start)),
        ("7 23:45", "8 00:00"),
        (6, "IN holds up to 2 trains on 1 tracks, Mon 00:00 to 00:15"),
    ),
    "a through train holds its track on Monday": (
        lambda leaves: planned(with_through_train(leaves, tracks=(3, 3, 2))),
        ("8 03:45", "8 03:46"),
        (6, "OUT holds up to 3 trains on 2 tracks, Mon 03:45 to 03:46"),
    ),
    "a stay of over a week meets its own next run": (
        lambda tracks: planned(night_yard(2, tracks=(3, tracks, 3))),
        (3, 2),
        (6, "BOWL holds up to 3 trains on 2 tracks"),
    ),
    "both runs of such a stay need a long track": (
        lambda length: planned(with_named_tracks(500, length, 100, weeks_later=2), ("V1", "V3")),
        (500, 499),
        (6, "is still on track V1 at Sunday midnight"),
    ),
    "only alike tracks swap names at Sunday midnight": (
        lambda length: planned(with_named_tracks(500, length), ("V1", "V1")),
        (500, 499),
        (6, "is still on track V1 at Sunday midnight"),
    ),
    "a pinned track is like no other": (
        lambda track: planned(
            instructed(with_named_tracks(500, 500, 500), hy.Instruction("D2", "FOR", track=track)),
            ("V1", track),
        ),
        ("V2", "V1"),
        (6, "is still on track V1 at Sunday midnight"),
    ),
    "so is a pinned track that has no name of its own": (
        lambda weeks: planned(
            instructed(night_yard(weeks), hy.Instruction("D1", "FOR", track="BOWL_1")),
            ("BOWL_1", "BOWL_2"),
        ),
        (1, 2),
        (6, "is still on track BOWL_1 at Sunday midnight"),
    ),
    "an agent does Sunday's train and Monday's one at a time": (
        lambda start: staffed(with_crew(), A1=("7 22:00", start)),
        ("7 23:45", "8 00:00"),
        (7, "in shift"),
    ),
    "Monday's trains are worked within Sunday night's hours": (
        lambda end: staffed(night_yard(rosters=[roster(cycles=[f"22:00-{end}"])])),
        ("04:20", "04:19"),
        (7, "fits no cycle"),
    ),
    "Monday night's shift is too late for them": (
        lambda day: staffed(with_crew(), FIRST._replace(day=standard_day(day))),
        (7, 1),
        (7, "fits no cycle"),
    ),
    "shifts on Monday's trains count on Sunday": (
        lambda agents: staffed(with_crew(agents=agents)),
        (2, 1),
        (7, "crew starts 2 shifts on Sun but has 1 agents"),
    ),
    "the roster works on Sunday": (
        lambda weekday: staffed(with_crew(weekdays=(weekday,))),
        (7, 1),
        (7, "does not work on that weekday"),
    ),
    "a walk takes its time over midnight": (
        walking_to_the_first_departure,
        (30, 31),
        (7, "the walk from IN takes 31 min"),
    ),
    "a break keeps clear of Monday's train": (
        lambda start: staffed(
            with_crew(break_minutes=15), breaks=[(FIRST, start), (SECOND, "7 22:00")]
        ),
        ("8 00:45", "8 00:44"),
        (7, "overlaps DEB of A2#Mon#A"),
    ),
    "a break that is not listed needs room among both days' trains": (
        lambda end: staffed(with_crew(break_minutes=15, break_window=(105, end))),
        (180, 179),
        (7, "has no room for its break"),
    ),
    "a time of day after Sunday's arrival is on Monday": (
        lambda clock: planned(
            instructed(YARD, hy.Instruction("A1", "DEB", earliest_start=time.fromisoformat(clock)))
        ),
        ("23:45", "00:00"),
        (8, "starts before Mon 00:00"),
    ),
    "a time of day before Monday's departure is on Sunday": (
        lambda clock: planned(
            instructed(YARD, hy.Instruction("D1", "FOR", latest_end=time.fromisoformat(clock)))
        ),
        ("00:45", "23:59"),
        (8, "ends after Sun 23:59"),
    ),
    "a wait is counted over midnight": (
        lambda minutes: planned(
            changed(YARD, "tasks", "hump", max_wait=minutes), A1=("7 22:00", "8 00:00")
        ),
        (120, 119),
        (8, "has waited 120 min"),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_rule_holds_across_sunday_midnight(case):
    make, (keeps, breaks), (rule, words) = CASES[case]
    assert hy.check(make(keeps)).violations == ()
    verdict = hy.check(make(breaks))
    assert {violation.rule for violation in verdict.violations} == {rule}
    assert words in str(verdict)
    assert "1855" not in str(verdict) and "1854" not in str(verdict)


def test_each_run_that_is_there_counts_in_the_peak_and_each_shift_once():
    assert [hy.check(planned(night_yard(weeks))).peak for weeks in (1, 2, 3)] == [2, 3, 4]
    assert hy.check(staffed(with_crew())).shifts == 2


def test_an_arrival_may_be_worked_long_after_the_last_train_of_the_week():
    yard = replace(YARD, wagons=YARD.wagons[1:])
    assert hy.check(planned(yard, A1=("9 22:00", "12 08:00"))).valid


def disturbed(random, plan):
    """One task, or the rest of its train's, has moved. Or else it has other agents."""
    chosen, other = random.choice(plan.activities), random.choice(plan.activities)
    if plan.milestone == 3 and random.random() < 0.4:
        next_day = [s._replace(day=standard_day(s.day.isoweekday() % 7 + 1)) for s in chosen.shifts]
        crew = random.choice((other.shifts, other.shifts, next_day))
        work = [a.done_by(crew) if a is chosen else a for a in plan.activities]
        return replace(plan, activities=work, breaks=())
    rival = random.choice([a for a in plan.activities if a.task == chosen.task])
    to_meet = [(a.start - chosen.start + WEEK // 2) % WEEK - WEEK // 2 for a in (rival, other)]
    minutes = random.choice((1, 30, 30, 60, chosen.duration, WEEK, WEEK)) * random.choice((-1, 1))
    minutes = random.choice((minutes, minutes, minutes, *to_meet))
    moved = [chosen]
    if random.random() < 0.6:
        its_train = [a for a in plan.activities if a.train == chosen.train]
        moved = [a for a in its_train if (a.start - chosen.start) * minutes >= 0]
    work = [replace(a, start=a.start + minutes) if a in moved else a for a in plan.activities]
    return with_tracks_if_any_fit(replace(plan, activities=work, breaks=()))


def with_tracks_if_any_fit(plan):
    """The runs that one week sees take the first free track of their kind, in order of time."""
    yard = Facts(plan.yard)
    stays = brute_force.stays_of(yard, {(a.train, a.task): a.start for a in plan.activities})
    monday, berths = STANDARD_WEEK[0], []
    for site in yard.sites:
        kinds = brute_force.kinds_taken(yard, site, stays[site.name])
        if kinds is None:
            return plan
        runs = [
            (start + week * WEEK, end + week * WEEK, train, kind)
            for (start, end, train), kind in zip(stays[site.name], kinds, strict=True)
            for week in range(-9, 10)
            if start < end and start + week * WEEK < monday + WEEK and end + week * WEEK > monday
        ]
        free_from = {}
        for start, end, train, kind in sorted(runs):
            track = next(name for name in kind if free_from.get(name, start) <= start)
            free_from[track] = end
            if start >= monday:
                berths.append(Berth(site.name, train, track))
    return replace(plan, berths=berths)


def rules_found(plan):
    """Brute force counts a pinned track that cannot be had under rule 6."""
    return {6 if "puts it on" in one.message else one.rule for one in hy.check(plan).violations}


def test_it_agrees_with_weeks_laid_side_by_side_on_disturbed_plans():
    seen = Counter()
    for seed in seeds(15):
        milestone, features = ((2, "mixed"), (2, "instructed"), (3, "crews caps"))[seed % 3]
        yard = standard_yard(seed, features, trains=2, slack=200)
        random = Random(seed)
        # Any plan will do, and some crews take long to prove.
        effort = 0.3 if milestone == 3 else None
        if plan := hy.solve(yard, milestone, grid=5, buffer=0, workers=1, effort=effort).plan:
            for _ in range(30):
                changed_plan = disturbed(random, plan)
                expected = brute_force.rules_broken(changed_plan)
                # A stay that ends before it begins has no meaning.
                ignored = {6} if expected & {1, 2} else set()
                assert rules_found(changed_plan) - ignored == expected - ignored, seed
                seen.update(expected or ["none"])
                plan = plan if expected else changed_plan
    assert seen.keys() == {"none", 1, 2, 3, 4, 5, 6, 7, 8}


@pytest.mark.parametrize(
    ("starts", "rule", "words"),
    [
        (("14 22:00", "14 23:45"), 2, "ends, at Mon 00:00 (a week later; move the date in a"),
        (("-7 22:00", "-7 23:45"), 1, "arrives, at Sun 22:00 (2 weeks later; "),
        (("21 22:00", "21 23:45"), 8, "ends after Mon 01:00 (13 days earlier; "),
    ],
)
def test_times_that_are_weeks_apart_are_said_to_be(starts, rule, words):
    yard = instructed(YARD, hy.Instruction("A1", "DEB", latest_end=time(1)))
    found = hy.check(planned(yard, A1=starts)).violations
    assert any(one.rule == rule and words in one.message for one in found), found


def test_the_table_of_violations_has_weekdays():
    verdict = hy.check(planned(YARD, D1=("0 23:45", *STARTS["D1"][1:])))
    assert list(verdict.table["time"]) == ["Sun 23:45"]
    assert "Sun 23:45" in verdict._repr_html_()
    assert verdict.violations[0].message.endswith("ends, at Mon 00:00")


def test_a_later_run_is_told_with_the_value_to_type():
    wagon = YARD.wagons[0]
    told = BookLater(wagon, wagon.departure._replace(day=standard_day(15))).describe(YARD)
    assert told.endswith("Mon 04:00, a week later than it is booked (type 8 under 'Jours apres')")
