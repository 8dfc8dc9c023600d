"""Booking, by hand and against every booking of random yards."""

from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import product
from math import inf

import pytest

import humpyard as hy
from humpyard.planning.booking import BookingOptions, BookingSearch
from humpyard.translate.features import Rules
from support import brute_force
from support.random_yards import random_yard, seeds, standard_yard, unbooked
from support.solvers import proved
from support.tuned import tuned_budget
from support.yards import at, make_yard

TWO_WEEKS = timedelta(weeks=2)


def to_book(rows, departures, tracks=(3, 3, 3), arrivals=None):
    """``rows`` are (arrival, destination, count, metres); departures {number: (time, to, most)}."""
    arrivals = arrivals or {"A1": at("06:00"), "A2": at("07:00")}
    yard = make_yard(arrivals, {}, [], tracks)
    ids = {train.id.number: train.id for train in yard.trains}
    trains = [
        hy.Train.departure(number, time, destinations=to, max_length=most)
        for number, (time, to, most) in departures.items()
    ]
    wagons = [
        hy.Wagon(f"w{rank}", ids.get(arrival), None, count=count, length=metres, destination=to)
        for rank, (arrival, to, count, metres) in enumerate(rows, 1)
    ]
    return replace(yard, trains=(*yard.trains, *trains), wagons=wagons)


def taken(booking):
    return [wagon.departure and wagon.departure.number for wagon in booking.yard.wagons]


def test_the_larger_group_gets_the_earlier_train():
    trains = {"D1": (at("12:00"), "Metz", 100), "D2": (at("18:00"), "Metz", 100)}
    booking = hy.book(to_book([("A1", "Metz", 2, 60), ("A2", "Metz", 3, 60)], trains))
    assert (booking.status, taken(booking), booking.left_behind) == ("optimal", ["D2", "D1"], 0)
    assert booking.dwell == booking.dwell_bound == 2 * 12 * 60 + 3 * 5 * 60
    assert booking.table["dwell"].tolist() == [12 * 60, 5 * 60]


def test_stock_is_booked_and_dwells_from_midnight():
    booking = hy.book(to_book([(None, "Metz", 2, 0)], {"D1": (at("03:00"), "Metz", None)}))
    assert (taken(booking), booking.dwell) == (["D1"], 2 * 180)


def test_one_formation_track_sends_a_wagon_on_a_later_train():
    """Humping A1 would open both Metz's first train and Lyon's, unless they are one train."""
    trains = {"D1": (at("12:00"), "Metz", None), "D2": (at("15:00"), ("Metz", "Lyon"), None)}
    rows = [("A1", "Metz", 1, 0), ("A1", "Lyon", 1, 0)]
    assert taken(hy.book(to_book(rows, trains))) == ["D1", "D2"]
    booking = hy.book(to_book(rows, trains, tracks=(3, 2, 3)), max_peak=1)
    assert booking.status == "optimal"
    assert (taken(booking), booking.plan.peak) == (["D2", "D2"], 1)


def test_each_row_left_behind_has_its_reason():
    trains = {
        "early": (at("07:00"), "Nice", None),
        "short": (at("12:00"), "Metz", 50),
        "other": (at("15:00"), "Lyon", None),
    }
    rows = [
        ("A1", to, count, 40)
        for to, count in (("Oslo", 1), ("Nice", 1), ("Metz", 5), ("Metz", 2), ("Lyon", 1))
    ]
    booking = hy.book(to_book(rows, trains, tracks=(3, 1, 3)))
    assert (booking.status, booking.left_behind) == ("optimal", 5)
    expected = [
        "no departure serves Oslo",
        "leaves too soon",
        "has 10 m left",
        "in place of others",
    ]
    assert [words in why for words, why in zip(expected, booking.reasons, strict=True)] == [
        True
    ] * 4


def test_a_yard_with_no_plan_has_no_booking():
    arrivals = {"A1": at("06:00"), "A2": at("06:10")}
    yard = to_book([("A1", "Metz", 1, 0)], {"D": (at("12:00"), "Metz", None)}, (1, 3, 3), arrivals)
    booking = hy.book(yard)
    assert (booking.status, booking.yard, booking.dwell) == ("infeasible", None, None)


def test_a_search_cut_short_keeps_a_booking_and_a_true_bound():
    trains = {f"D{hour}": (at(f"{hour}:00"), f"to {hour % 3}", None) for hour in range(12, 18)}
    rows = [(arrival, f"to {rank}", 1 + rank, 0) for arrival in ("A1", "A2") for rank in range(3)]
    yard, rules = to_book(rows, trains), Rules(2, max_peak=2)
    best = hy.book(yard, max_peak=2, time_limit=None)
    budget = tuned_budget(workers=1)
    budget.record = lambda name, *_: name == "peak" or budget.interrupt()
    search = BookingSearch(BookingOptions(yard, rules), rules, budget)
    search.run()
    assert best.status == "optimal"
    assert search.fewest_left <= best.left_behind <= search.cost.left_behind
    assert search.dwell_bound <= best.dwell


def test_the_command_writes_the_booked_yard_and_other_verbs_point_to_it(command, tmp_path):
    source, booked = hy.sample("full"), tmp_path / "booked.xlsx"
    assert command("explain", source).stderr.count("book would place") == 1
    assert command("solve", source).stderr.count("book would place") == 1
    result = command("book", source, "-o", booked, "--json")
    assert (result.exit_code, result.json["status"], result.json["left_behind"]) == (
        0,
        "optimal",
        0,
    )
    assert "book would place" not in result.stderr
    assert hy.read_yard(booked).unbooked == ()
    assert "nothing to book" in command("book", booked).stderr
    assert command("book", source, "-o", source).exit_code == 2


def test_a_missed_wagon_goes_on_a_later_train_to_its_destination():
    trains = {
        "D1": (at("08:00"), "Metz", None),
        "full": (at("12:00"), "Metz", 10),
        "D3": (at("15:00"), "Metz", None),
    }
    yard = to_book([("A1", "Metz", 2, 40)], trains)
    yard = replace(yard, wagons=[replace(yard.wagons[0], departure=yard.departures[0].id)])
    result = hy.solve(yard, allow_missed=True)
    assert [missed.onward.number for missed in result.plan.missed] == ["D3"]
    assert (result.status, result.to_dict()["missed"]) == ("optimal", 2)


def test_the_real_week(reference, tmp_path):
    booking = hy.book(hy.read_yard(reference / "beyond" / "destinations.xlsx"))
    assert (booking.status, booking.left_behind, booking.dwell) == ("optimal", 0, 2_583_124)
    hy.write_plan(booking.plan, tmp_path / "plan.xlsx")
    assert hy.check(hy.read_plan(tmp_path / "plan.xlsx", booking.yard)).valid


def every_booking(yard):
    def ways(wagon):
        is_open = wagon.destination and not wagon.departure
        serving = [t.id for t in yard.departures if is_open and wagon.destination in t.destinations]
        return [wagon, *(replace(wagon, departure=train) for train in serving)]

    def weekly_ways(wagon):
        first, *others = ways(wagon)
        later = [replace(other, weeks_later=weeks) for other in others for weeks in range(4)]
        return [first, *(one for one in later if timedelta() < stay(yard, one) <= TWO_WEEKS)]

    return product(*map(weekly_ways if yard.repeats else ways, yard.wagons))


def stay(yard, wagon):
    times = {train.id: train.time for train in yard.trains}
    times[None] = wagon.since or datetime.combine(min(times.values()), time())
    return times[wagon.departure] - times[wagon.arrival] + timedelta(weeks=wagon.weeks_later)


def figures(yard, wagons):
    """The wagons left behind, and the dwell."""
    waits = (wagon.count * stay(yard, wagon) for wagon in wagons if wagon.departure)
    left = sum(wagon.count for wagon in wagons if wagon.destination and not wagon.departure)
    return left, sum(waits, timedelta()) // timedelta(minutes=1)


def compare(yard, has_plan, **options):
    ranked = sorted(every_booking(yard), key=lambda wagons: figures(yard, wagons))
    best = next((wagons for wagons in ranked if has_plan(replace(yard, wagons=wagons))), None)
    booking = hy.book(yard, workers=1, **options)
    if best is None:
        assert booking.status == "infeasible"
        return booking
    assert (booking.status, booking.dwell_bound) == ("optimal", booking.dwell)
    assert (booking.left_behind, booking.dwell) == figures(yard, best)
    assert figures(yard, booking.yard.wagons) == figures(yard, best)
    assert booking.yard.wagons in ranked
    assert booking.plan.yard == booking.yard
    assert hy.check(booking.plan).valid
    assert booking.plan.peak <= (options.get("max_peak") or booking.plan.peak)
    return booking


@pytest.mark.parametrize("seed", seeds(12))
def test_the_booking_matches_brute_force(seed):
    yard = random_yard(seed, "mixed", tiny=True, trains=2, slack=70, empty_trains=False)
    # A departure with no feeder could be made up at any hour, which is too much to enumerate.
    fixed = [hy.Wagon(t.id.label, yard.feeders[t.id][0], t.id) for t in yard.departures]
    yard = unbooked(replace(yard, wagons=[*yard.wagons, *fixed]), seed, 2)
    compare(yard, lambda booked: brute_force.Timings(booked, 1).exists(inf))


@pytest.mark.parametrize("seed", seeds(6))
def test_the_booking_matches_gurobi_on_every_booking(seed):
    days, cap = 1 + seed % 2, (None, None, 2)[seed % 3]
    yard = random_yard(
        seed, "mixed", days=days, trains=5 - days * 3 // 2, disruptions=seed % 4 == 0
    )

    def has_plan(booked):
        return proved(booked, 2, "bigm", max_peak=cap) is not None

    compare(unbooked(yard, seed, 3), has_plan, max_peak=cap)


def test_the_booking_of_a_standard_week_is_the_best_of_every_booking():
    def has_plan(booked):
        return proved(booked, 2, max_peak=cap) is not None

    booked = 0
    for seed in seeds(4):
        yard = unbooked(standard_yard(seed, "mixed", trains=2), seed, 2)
        wagons = [w if w.departure else replace(w, weeks_later=0) for w in yard.wagons]
        cap = (None, 2, 3)[seed % 3]
        booking = compare(replace(yard, wagons=wagons), has_plan, max_peak=cap)
        booked += bool(booking.yard and len(booking.table))
    assert booked


def weekly_to_book(rows, departures, tracks=(3, 3, 3)):
    """As ``to_book``, with one arrival, late on Sunday."""
    return to_book(rows, departures, tracks, {"A": hy.weekly(7, time(23))})


def test_a_wagon_that_cannot_make_mondays_train_takes_that_of_a_week_later(command, tmp_path):
    yard = weekly_to_book([("A", "Metz", 2, 0)], {"D": (hy.weekly(1, time(1)), "Metz", None)})
    hy.write_yard(yard, tmp_path / "yard.xlsx")
    result = command("book", tmp_path / "yard.xlsx", "-o", tmp_path / "booked.xlsx", "--json")
    assert (result.json["status"], result.json["dwell"]) == ("optimal", 2 * (7 * 24 + 2) * 60)
    assert hy.read_yard(tmp_path / "booked.xlsx").wagons[0].weeks_later == 2


def test_each_weeks_run_has_the_same_room_so_that_waiting_for_the_next_is_no_use():
    rows = [("A", "Metz", 2, 60), ("A", "Metz", 1, 60)]
    booking = hy.book(weekly_to_book(rows, {"D": (hy.weekly(2, time(9)), "Metz", 100)}))
    assert (booking.status, booking.left_behind) == ("optimal", 1)
    assert booking.reasons[0].endswith("has room: D (out at Tue 09:00) has 40 m left.")
