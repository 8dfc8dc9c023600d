import gc

import pytest

import humpyard as hy
from humpyard.collecting import rare_collections


def test_the_collector_is_left_as_it_was_found():
    usual = gc.get_threshold()
    with pytest.raises(hy.InputError), rare_collections():
        hy.solve(hy.read_yard(hy.sample("tiny")), 1)
        assert gc.get_threshold()[0] > usual[0]
        hy.yard_from_frames({})
    assert gc.get_threshold() == usual
