"""Between a standard week and dated yards."""

from dataclasses import replace
from datetime import time

import pytest

import humpyard as hy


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
