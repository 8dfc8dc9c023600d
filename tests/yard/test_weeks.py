"""Between a standard week and dated yards."""

from collections import Counter
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from random import Random

import pytest

import humpyard as hy
from humpyard.api.request import Request
from humpyard.api.solve import plan_yard
from humpyard.clock import WEEK, standard_day, to_datetime, to_minute
from humpyard.solvers.budget import Budget
from humpyard.studies.generator import generate_plan
from humpyard.yard.activity import Activity, Berth, Break, Mark, Posting, Shift
from support.random_yards import seeds, standard_yard
from support.yards import at, closure, make_yard, roster

MONDAY = date(2027, 3, 1)


def on(weekday, clock):
    """A time of the standard week. Weekday 0 is the Sunday before."""
    return datetime.combine(standard_day(weekday), time.fromisoformat(clock))


def week_of(arrivals, departures, wagons, **options):
    """As ``make_yard``, but a wagon is (from, to, weeks later)."""
    yard = make_yard(arrivals, departures, [wagon[:2] for wagon in wagons], **options)
    pairs = zip(yard.wagons, wagons, strict=True)
    return replace(yard, wagons=[replace(row, weeks_later=wagon[2]) for row, wagon in pairs])


def plan_of(yard, **starts):
    """Each train's tasks follow one another, from the time given under its number."""
    activities = []
    for train in yard.times:
        start = to_minute(starts[train.number])
        for task in yard.tasks_of(train.direction):
            activities.append(Activity(train, task, start))
            start += task.duration
    return hy.Plan(yard, tuple(activities))


def kinds(folded):
    return Counter(misfit.kind for misfit in folded.misfits)


def connections(yard):
    """The wagons of each connection, whatever their ids and rows."""
    found = Counter()
    for wagon in yard.wagons:
        key = wagon.arrival, wagon.departure, wagon.weeks_later, wagon.destination
        found[key, "wagons"] += wagon.count
        found[key, "centimetres"] += round(100 * wagon.length)
    return found


def test_events_and_replanning_point_to_unroll():
    train = hy.Train.arrival("A", hy.weekly(1, time(6)))
    yard = replace(hy.read_yard(hy.sample("tiny")), trains=[train], wagons=())
    with pytest.raises(hy.InputError, match="so no events; humpyard unroll"):
        hy.apply_events(yard, [hy.CancelledArrival(train.id)])
    with pytest.raises(hy.InputError, match="so no events; humpyard unroll"):
        hy.read_events(hy.sample("events.csv"), yard)
    with pytest.raises(hy.InputError, match="so no re-planning; humpyard unroll"):
        hy.replan(hy.Plan(yard, ()))
    assert hy.apply_events(yard, []) == yard


# Fold.


@pytest.fixture(scope="module")
def weekend():
    """Sunday's wagons leave on Monday, and Wednesday's on the same day."""
    return week_of(
        {"A1": on(7, "18:00"), "A2": on(3, "06:00")},
        {"D1": on(1, "12:00"), "D2": on(3, "13:30")},
        [("A1", "D1", 1), ("A2", "D2", 0)],
    )


@pytest.mark.parametrize("weeks", [3, 6])
def test_fold_undoes_unroll(weeks):
    standard = hy.generate_yard(trains_per_day=3, features="all", standard=True)
    first = standard.arrivals[0].id
    instructions = [
        hy.Instruction(first, "DEB", roster="hump"),
        hy.Instruction(first.number, "DEB", latest_end=time(5)),
    ]
    standard = replace(standard, instructions=instructions)
    folded = hy.fold(hy.unroll(standard, date(2027, 3, 4), weeks=weeks).yard)
    assert replace(folded.yard, wagons=standard.wagons) == standard
    assert connections(folded.yard) == connections(standard)
    assert "rows of stock, left out" in kinds(folded)
    assert set(kinds(folded)) <= {"rows of stock, left out", "dated works and events, left out"}


def test_fold_keeps_what_most_weeks_have_and_names_the_rest(weekend):
    yard = hy.unroll(weekend, MONDAY, weeks=4).yard
    first, second, *_ = (train for train in yard.arrivals if train.id.number == "A2")
    extra = hy.Train.arrival("X", at("09:00", day=8))
    trains = [replace(t, time=at("06:30", day=2)) if t == first else t for t in yard.trains]
    wagons = [replace(w, count=7) if w.arrival == first.id else w for w in yard.wagons]
    instructions = [hy.Instruction(second.id, "DEB", track="IN_1")]
    yard = replace(yard, trains=[*trains, extra], wagons=wagons, instructions=instructions)
    folded = hy.fold(yard)
    assert set(folded.yard.trains) == {*weekend.trains, hy.Train.arrival("X", on(2, "09:00"))}
    assert connections(folded.yard) == connections(weekend)
    assert folded.yard.instructions == ()
    assert [misfit.message for misfit in folded.misfits] == [
        "A2#Wed#A differs on 03/03/2027 06:30; kept as it arrives on Wed 06:00",
        "X#Tue#A has 1 run, but none on 16/03/2027, 23/03/2027",
        "A2#Wed#A keeps the 1 wagon of 10/03/2027, not those of 03/03/2027",
        "instructions[0], for DEB of A2#10/03/2027#A",
        "w1@28/02/2027: 1 wagon, for D1#01/03/2027#D",
    ]


def test_fold_names_all_that_has_a_date():
    yard = hy.generate_yard(days=2, trains_per_day=3, features="calendar")
    train = yard.arrivals[0]
    yard = replace(
        hy.apply_events(yard, [hy.AgentAbsent("hump", MONDAY)]),
        instructions=[hy.Instruction(train.id.number, "DEB", earliest_start=train.time)],
        people=[hy.Person("Ann", "hump", (MONDAY,))],
    )
    folded = hy.fold(yard)
    assert kinds(folded) == {
        "rows of stock, left out": sum(wagon.arrival is None for wagon in yard.wagons),
        "dated works and events, left out": 2,
        "dated instructions, left out": 1,
        "absences, left out": 2,
    }
    assert folded.yard.people == (hy.Person("Ann", "hump"),)


def test_fold_keeps_a_wagon_that_stays_too_long_without_its_departure():
    yard = make_yard({"A": at("06:00")}, {"D": at("12:00", day=70)}, [("A", "D")])
    folded = hy.fold(yard)
    assert [wagon.departure for wagon in folded.yard.wagons] == [None]
    assert kinds(folded)["wagons kept without their departure"] == 1


def test_fold_of_weeks_that_all_differ_keeps_one_week_of_wagons():
    yard = hy.generate_yard(days=70, trains_per_day=2)
    folded = hy.fold(yard)
    assert len(folded.yard.arrivals) == 14
    assert sum(w.count for w in folded.yard.wagons) == pytest.approx(len(yard.wagons) / 10, rel=0.3)
    assert kinds(folded)["arrivals whose wagons differ between weeks"] > 8
    assert "more\n" in f"{folded}\n"


# The two ends of an unrolled week.


def test_wagons_under_way_are_stock_or_stay(weekend):
    wagons = [replace(wagon, id="1", count=4, destination="north") for wagon in weekend.wagons]
    unbooked = replace(wagons[1], id="2", departure=None)
    standard = replace(weekend, wagons=[*wagons, unbooked])
    plan = plan_of(
        standard, A1=on(7, "18:00"), A2=on(3, "06:00"), D1=on(1, "09:00"), D2=on(3, "11:00")
    )
    yard = hy.unroll(plan, MONDAY).yard
    assert [(w.id, str(w.arrival), str(w.departure), w.destination) for w in yard.wagons] == [
        ("1@28/02/2027", "None", "D1#01/03/2027#D", "north"),
        ("1@03/03/2027", "A2#03/03/2027#A", "D2#03/03/2027#D", "north"),
        ("2@03/03/2027", "A2#03/03/2027#A", "None", "north"),
        ("1@07/03/2027", "A1#07/03/2027#A", "None", None),
    ]
    assert {(wagon.count, wagon.since) for wagon in yard.wagons} == {(4, None)}
    assert yard.work_until is None


def test_namesakes_in_the_stock_are_told_apart():
    yard = week_of(
        {"A1": on(7, "18:00"), "A2": on(7, "19:00")},
        {"D": on(1, "12:00")},
        [("A1", "D", 1), ("A2", "D", 1)],
    )
    yard = replace(yard, wagons=[replace(wagon, id="1") for wagon in yard.wagons])
    ids = [wagon.id for wagon in hy.unroll(yard, MONDAY).yard.wagons]
    assert ids == ["1@28/02/2027", "1@28/02/2027 (2)", "1@07/03/2027", "1@07/03/2027 (2)"]


@pytest.fixture(scope="module")
def early():
    """The work for a departure at 00:30 on Monday is all done on Sunday."""
    return week_of({"A": on(7, "18:00")}, {"D": on(1, "00:30")}, [("A", "D", 1)])


def test_stock_is_there_in_time_for_work_before_the_start(early):
    dated = hy.unroll(plan_of(early, A=on(7, "19:00"), D=on(0, "22:00")), MONDAY)
    assert [wagon.since for wagon in dated.yard.wagons] == [at("19:45", day=-1), None]
    assert "Stock with a time of its own, not 01/03/2027 00:00: 1 row." in dated.notes


def test_a_yard_with_no_plan_to_follow_can_be_planned(early):
    weekdays = roster(weekdays=(1, 2, 3, 4, 5), cycles=("06:00-14:00",))
    late = week_of(
        {"A": on(5, "18:00")}, {"D": on(2, "12:00")}, [("A", "D", 1)], rosters=[weekdays]
    )
    assert hy.solve(hy.unroll(early, MONDAY).yard).plan
    yard = hy.unroll(late, date(2027, 3, 6)).yard
    assert hy.solve(yard, milestone=3, effort=0.1).plan
    assert not hy.solve(replace(yard, work_until=None), milestone=3, effort=0.1).plan


@pytest.mark.parametrize(("humped", "since"), [("00:00", None), ("07:00", at("07:45"))])
def test_stock_comes_late_only_if_the_peak_needs_it(humped, since):
    """D2's wagons wait outside the bowl until D1 has left it, or do not."""
    yard = week_of(
        {"A1": on(7, "18:00"), "A2": on(7, "23:00")},
        {"D1": on(1, "06:00"), "D2": on(1, "12:00")},
        [("A1", "D1", 1), ("A2", "D2", 1)],
    )
    plan = plan_of(yard, A1=on(7, "18:00"), A2=on(8, humped), D1=on(1, "03:00"), D2=on(1, "10:00"))
    dated = hy.unroll(plan, MONDAY)
    assert [wagon.since for wagon in dated.yard.wagons[:2]] == [None, since]
    assert dated.plan.peak == plan.peak == (1 if since else 2)


def test_work_may_end_as_late_as_the_plan_has_it():
    yard = week_of({"A": on(7, "18:00")}, {"D": on(3, "12:00")}, [("A", "D", 1)])
    dated = hy.unroll(plan_of(yard, A=on(9, "09:00"), D=on(3, "09:00")), MONDAY)
    assert dated.yard.work_until == at("09:45", day=8)


@pytest.mark.parametrize("named", [False, True])
def test_a_train_that_stands_for_over_a_week_takes_tracks_in_turn(named):
    yard = week_of({"A": on(2, "06:00")}, {"D": on(4, "12:00")}, [("A", "D", 2)])
    plan = plan_of(yard, A=on(2, "06:00"), D=on(4, "09:00"))
    if named:
        bowl = replace(yard.formation, named_tracks=tuple(hy.Track(name, 500) for name in "xyz"))
        yard = replace(yard, sites=[yard.reception, bowl, yard.departure])
        plan = replace(plan, yard=yard, berths=[Berth("BOWL", yard.departures[0].id, "y")])
    dated = hy.unroll(plan, MONDAY, weeks=6)
    tracks = [berth.track for berth in dated.plan.berths if berth.site == "BOWL"]
    assert len(set(tracks)) == dated.plan.peak == 3
    assert tracks[:3] == tracks[3:]
    # The third departure is the one whose wagons come in the week of the start.
    assert tracks[2] == next(stay.track_name for stay in plan.stays if stay.site == "BOWL")


def test_a_walk_is_as_short_as_the_way_round_that_is_lost():
    """Sunday night's agent goes from IN to OUT by way of BOWL, where the work is for Sunday."""
    yard = week_of(
        {"A": on(1, "00:00")},
        {"D0": on(7, "23:50"), "D1": on(1, "04:00")},
        [("A", "D0", 0), ("A", "D1", 1)],
        tracks=(3, 4, 3),
        rosters=[roster(cycles=("20:00-04:00",), break_minutes=10)],
    )
    late = hy.Train.through("P", on(7, "23:55"), on(8, "03:00"), "BOWL")
    tasks = [*yard.tasks, hy.Task("PASS", 1, "look", 5, "BOWL")]
    yard = replace(yard, trains=[*yard.trains, late], tasks=tasks, walks=[hy.Walk("IN", "OUT", 90)])
    plan = plan_of(yard, A=on(1, "00:00"), P=on(8, "00:50"), D0=on(7, "21:00"), D1=on(0, "23:45"))
    going_round = Shift(standard_day(7), "crew", 1)
    others = {"D0": going_round._replace(number=2), "D1": going_round._replace(number=3)}
    work = [
        activity.done_by([others[activity.train.number]])
        if activity.train.number == "D0"
        or (activity.train.number, activity.task.site) == ("D1", "BOWL")
        else activity.done_by([going_round])
        for activity in plan.activities
    ]
    rest = to_minute(on(8, "01:00"))
    breaks = [Break(shift, rest + 30, rest + 40) for shift in others.values()]
    breaks.append(Break(going_round, rest, rest + 10))
    plan = replace(plan, activities=work, milestone=3, breaks=breaks)
    dated = hy.unroll(plan, MONDAY)
    assert dated.yard.walk_minutes == {("IN", "OUT"): 20, ("OUT", "IN"): 90}
    assert "The walk from IN to OUT takes 20 min, not 90" in str(dated)
    assert {break_.shift for break_ in dated.plan.breaks} == set(dated.plan.by_shift)


@pytest.mark.parametrize("names", [(), ("Ann", "Bo", "Cy", "Di")])
def test_people_go_round_the_grid(weekend, names):
    people = [hy.Person(name, "crew") for name in names]
    yard = replace(weekend, rosters=[roster()], people=people)
    plan = plan_of(yard, A1=on(7, "18:00"), A2=on(3, "06:00"), D1=on(1, "09:00"), D2=on(3, "11:00"))
    work = [one.done_by([Shift(one.train.day, "crew", 1)]) for one in plan.activities]
    plan = replace(plan, activities=work, milestone=3)
    grid = names or ("crew 1", "crew 2", "crew 3")
    lines = {1: grid[0], 3: grid[2], 7: grid[0]}
    rota = [
        Posting(lines[shift.day.isoweekday()], shift, *plan.shift_hours(shift))
        for shift in plan.by_shift
    ]
    dated = hy.unroll(replace(plan, rota=rota), date(2027, 3, 3), weeks=4).plan
    by_day = {posting.shift.day: posting.person for posting in dated.rota}

    def weekly(first):
        return [grid.index(by_day[first + timedelta(weeks=week)]) + 1 for week in range(4)]

    assert weekly(date(2027, 3, 3)) == [3, 2, 1, 3]
    assert weekly(date(2027, 3, 7)) == [1, 3, 2, 1]
    assert weekly(date(2027, 3, 8)) == [3, 2, 1, 3]


def test_marks_and_instructions_go_to_each_run(early):
    train, hump = early.arrivals[0].id, early.machine_task("DEB")
    instruction = hy.Instruction(train, "DEB", earliest_start=on(7, "19:30"), track="IN_2")
    plan = plan_of(replace(early, instructions=[instruction]), A=on(7, "19:00"), D=on(0, "22:00"))
    marks = [Mark(train, hump, to_minute(on(7, "19:30")))]
    plan = replace(plan, marks=marks, berths=[Berth("IN", train, "IN_2")])
    dated = hy.unroll(plan, MONDAY, weeks=2)
    sundays = [at("19:30", day=6), at("19:30", day=13)]
    assert [to_datetime(mark.start) for mark in dated.plan.marks] == sundays
    assert [one.earliest_start for one in dated.yard.instructions] == sundays


def test_what_cannot_be_folded_or_unrolled_is_refused(early):
    dated = hy.unroll(early, MONDAY).yard
    broken = plan_of(early, A=on(7, "23:00"), D=on(0, "22:00"))
    for call, words in [
        (lambda: hy.fold(early), "a standard week already"),
        (lambda: hy.unroll(dated, MONDAY), "has dates already"),
        (lambda: hy.unroll(broken, MONDAY), "not valid.*rule 2, D#Mon#D"),
        (lambda: hy.unroll("week.xlsx", MONDAY), "not a path"),
        (lambda: hy.unroll(early, "01/03/2027"), "expected a datetime.date"),
        (lambda: hy.unroll(early, at("09:00")), "no time of day"),
        (lambda: hy.unroll(early, date.max), "years 1971 to 2198"),
        (lambda: hy.unroll(early, MONDAY, weeks=0), "from 1 to 157, not 0"),
    ]:
        with pytest.raises(hy.InputError, match=words):
            call()
    assert len(hy.unroll(early, MONDAY, weeks=157).yard.trains) == 2 * 157


# Stock with a time of its own, and a later end of work, in any dated yard.


def with_stock_since(clock):
    yard = make_yard({"A": at("06:00")}, {"D": at("12:00")}, [("A", "D")])
    stock = hy.Wagon("stock", None, yard.departures[0].id, since=at(clock))
    return replace(yard, wagons=[stock, *yard.wagons])


def test_a_departure_waits_for_its_stock():
    plan = hy.solve(with_stock_since("10:00")).plan
    assert min(one.start for one in plan.activities if one.train.number == "D") == to_minute(
        at("10:00")
    )
    (fault,) = hy.check(replace(plan, yard=with_stock_since("10:01"))).violations
    assert "before wagon stock is there, at 01/03/2027 10:01" in fault.message
    assert hy.solve(with_stock_since("10:01")).status == "infeasible"
    # This outage would be no trouble if the departure could be made up sooner.
    works = hy.Outage("FOR", at("09:50"), at("10:20"))
    assert hy.replan(plan, at("05:00"), [works], allow_delays=True).delay > 0


def test_work_until_gives_the_last_arrivals_time():
    closed = {"IN": [closure(1, "13:00", "13:00")]}
    yard = make_yard({"A": at("13:00")}, {"D": at("12:00")}, [], closed=closed)
    assert hy.solve(yard).status == "infeasible"
    plan = hy.solve(replace(yard, work_until=at("16:00", day=1))).plan
    assert {fault.rule for fault in hy.check(replace(plan, yard=yard)).violations} == {1}
    works = hy.Outage("DEB", at("13:00", day=1), at("15:45", day=1))
    new = hy.replan(plan, at("05:00"), [works]).plan
    assert new.activities[-1].end == to_minute(at("16:00", day=1))


# Any standard plan, from any weekday.


def weekly_work(plan):
    """Each task's time and agents, and each break, as times of the week."""
    work = Counter()
    for one in plan.all_activities:
        run = one.train.number, one.train.day.weekday(), plan.yard.times[one.train] - one.start
        crew = sorted((shift.day.weekday(), *shift[1:]) for shift in one.shifts)
        work[run, one.task, one.start % WEEK, one.duration, tuple(crew)] += 1
    rests = {(rest.shift[1:], rest.start % WEEK, rest.end % WEEK) for rest in plan.all_breaks}
    return work, rests


def assert_follows(standard, start, weeks):
    dated = hy.unroll(standard, start, weeks=weeks).plan
    yard, (work, rests) = dated.yard, weekly_work(standard)
    assert hy.check(dated, allow_unstaffed=standard.allows_unstaffed).violations == ()
    assert all(0 <= (train.id.day - start).days < 7 * weeks for train in yard.trains)
    assert weekly_work(dated) == (Counter(dict.fromkeys(work, weeks)), rests)
    assert all(dated.peaks[site] <= peak for site, peak in standard.peaks.items())
    assert len({wagon.id for wagon in yard.wagons}) == len(yard.wagons)
    assert len(yard.unbooked) == weeks * len(standard.yard.unbooked)
    if standard.milestone >= 2:
        assert {(s.site, s.train, s.track_name) for s in dated.stays} == set(dated.berths)
    return dated


def assert_ends_are_needed(standard, dated):
    """Without any one such time, the plan breaks a rule, changes tracks or is more crowded."""
    yard = dated.yard
    plainer = [replace(yard, work_until=None)] if yard.work_until else []
    for wagon in yard.wagons:
        if wagon.since:
            rows = [replace(row, since=None) if row == wagon else row for row in yard.wagons]
            plainer.append(replace(yard, wagons=rows))
    for other in (replace(dated, yard=one) for one in plainer):
        is_valid = hy.check(other, allow_unstaffed=True).valid
        tracks = {(stay.site, stay.train, stay.track_name) for stay in other.stays}
        has_moved = dated.milestone >= 2 and tracks != set(dated.berths)
        assert not is_valid or has_moved or other.peak > standard.peak
    return len(plainer)


KINDS_OF_WEEK = {
    "mixed long": {"milestone": 2},
    "mixed instructed": {"milestone": 2},
    "mixed": {"milestone": 1},
    "mixed crews breaks walks": {"milestone": 3, "effort": 0.02},
    "breaks directed skills caps instructed": {"milestone": 3, "effort": 0.02},
    "crews short": {"milestone": 3, "effort": 0.02, "allow_unstaffed": True},
}


@pytest.fixture(scope="module")
def standard_plans():
    """For each kind of week, the plans of its first few seeds that have one."""
    plans = []
    for features, options in KINDS_OF_WEEK.items():
        # This is ``solve`` without the polish, or the costs of instructions.
        request = Request(**options)
        results = (
            plan_yard(standard_yard(seed, features, slack=400), request, budget)
            for seed in seeds(100)
            for budget in [Budget(workers=1, effort=request.effort)]
        )
        found = (result.plan for result in results if result.plan)
        plans += [next(found) for _ in seeds(2)]
    return plans


def test_any_standard_plan_unrolls_from_any_weekday(standard_plans):
    ends = 0
    for rank, standard in enumerate(standard_plans):
        # The traffic is round Sunday midnight, so a start on Monday cuts through it.
        for weeks, day in zip((1, 2, 5, 1), (0, 0, rank, rank + 3), strict=True):
            dated = assert_follows(standard, MONDAY + timedelta(days=day % 7), weeks)
            ends += assert_ends_are_needed(standard, dated)
    assert ends > len(standard_plans) / 2


def test_plans_of_machine_tasks_alone_unroll(standard_plans):
    compared = 0
    for plan in standard_plans:
        work = [one.done_by([]) for one in plan.activities if one.task.machine]
        bare = hy.Plan(plan.yard, work, milestone=2, berths=plan.berths)
        if hy.check(bare).valid:
            assert len(assert_follows(bare, MONDAY, 2).activities) == 2 * len(work)
            compared += 1
    assert compared >= 3


def test_a_full_week_unrolls_from_each_weekday():
    for seed in seeds(1):
        standard = generate_plan(7, 2, seed, "all", standard=True)
        for day, weeks in enumerate((1, 1, 1, 2, 1, 1, 1)):
            dated = assert_follows(standard, MONDAY + timedelta(days=day), weeks)
            assert_ends_are_needed(standard, dated)


def test_unrolled_plans_are_valid_after_excel(standard_plans, tmp_path):
    for rank, standard in enumerate(standard_plans[::5]):
        dated = hy.unroll(standard, MONDAY, weeks=1 + rank % 2)
        hy.write_yard(dated.yard, tmp_path / "yard.xlsx")
        hy.write_plan(dated.plan, tmp_path / "plan.xlsx")
        plan = hy.read_plan(tmp_path / "plan.xlsx", hy.read_yard(tmp_path / "yard.xlsx"))
        assert (plan.yard, plan.activities) == (dated.yard, dated.plan.activities)
        assert hy.check(plan, allow_unstaffed=standard.allows_unstaffed).violations == ()


def test_unrolled_yards_are_solved_and_replanned(standard_plans):
    """These have stock with times of its own, and a later end of work."""
    replanned = 0
    for seed, standard in enumerate(standard_plans[::3]):
        random = Random(seed)
        dated = hy.unroll(standard, MONDAY, weeks=1 + seed % 2).plan
        solved = plan_yard(dated.yard, Request(min(dated.milestone, 2)), Budget(workers=1))
        assert solved.plan
        assert dated.milestone == 1 or solved.peak <= dated.peak
        train = random.choice(dated.yard.arrivals)
        late = hy.LateArrival(train.id, train.time + timedelta(minutes=random.choice((20, 200))))
        assert hy.replan(dated, train.time).moved == 0
        replanned += hy.replan(dated, train.time, [late], allow_delays=True).plan is not None
    assert replanned >= len(standard_plans) // 4
