from datetime import datetime, timedelta

import pytest

import humpyard as hy
from humpyard import line

ORIGIN = datetime(2027, 3, 2, 3, 0)


@pytest.fixture(scope="module")
def yard():
    return hy.read_yard(hy.sample("week"))


def rescheduled(**delays):
    traffic = line.read_steps(hy.sample("line/approach.csv"))
    return line.reschedule(traffic, delays=delays, free_start=True)


def lateness(yard, events):
    due = {train.id: train.time for train in yard.arrivals}
    return {one.train.label: (one.time - due[one.train]) / timedelta(minutes=1) for one in events}


def test_the_sample_runs_to_the_yards_timetable(yard):
    on_time = rescheduled()
    assert (on_time.objective, line.late_arrivals(on_time, yard, origin=ORIGIN)) == (0, [])
    events = line.late_arrivals(on_time, yard, origin=ORIGIN + timedelta(seconds=1))
    assert list(lateness(yard, events).values()) == [1] * 5


def test_a_late_train_is_that_days_arrival_rounded_up_to_the_minute(yard):
    events = line.late_arrivals(rescheduled(**{"50003": 61}), yard, origin=ORIGIN)
    assert lateness(yard, events) == {"50003#02/03/2027#A": 2}
    assert hy.apply_events(yard, events).times[events[0].train] == yard.times[events[0].train] + 2


def test_the_yard_may_begin_at_an_earlier_zone(yard):
    events = line.late_arrivals(rescheduled(**{"50003": 180}), yard, origin=ORIGIN, zone="Junction")
    assert lateness(yard, events) == {"50003#02/03/2027#A": 2}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"origin": datetime(2020, 1, 1)}, "no train"),
        ({"origin": ORIGIN, "zone": "yard"}, "'Yard'"),
    ],
)
def test_a_mismatch_is_an_error_not_an_empty_list(yard, options, cause):
    with pytest.raises(hy.InputError, match=cause):
        line.late_arrivals(rescheduled(), yard, **options)
