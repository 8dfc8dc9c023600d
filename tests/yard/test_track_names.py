"""The search for tracks agrees with trying every assignment."""

from collections import Counter
from itertools import combinations, product
from math import inf
from random import Random

from humpyard.yard.stays import first_crowd, fit_on_tracks


def is_sound(tracks, spans, needs, lengths):
    pairs = combinations(zip(tracks, spans, strict=True), 2)
    return all(lengths[track] >= need for track, need in zip(tracks, needs, strict=True)) and all(
        first != second or before[1] <= after[0] for (first, before), (second, after) in pairs
    )


def test_tracks_are_found_exactly_when_there_are_some():
    outcomes = Counter()
    for seed in range(600):
        random = Random(seed)
        lengths = random.choice([[1, 2], [2, 1], [1, 2, inf], [2, 1, 1]])
        starts = sorted(random.randrange(14) for _ in range(6))
        spans = [(start, start + random.randint(1, 5)) for start in starts]
        needs = [random.choice([1, 1, 2]) for _ in spans]
        every = product(range(len(lengths)), repeat=len(spans))
        possible = any(is_sound(tracks, spans, needs, lengths) for tracks in every)
        found = fit_on_tracks(spans, needs, lengths)
        assert (found is not None) == possible, seed
        assert found is None or is_sound(found, spans, needs, lengths), seed
        outcomes[possible, bool(first_crowd(spans, needs, lengths))] += 1
    assert outcomes.keys() == {(True, False), (False, True), (False, False)}


def test_a_short_train_takes_the_long_track_to_leave_it_in_time():
    assert fit_on_tracks([(0, 2), (1, 5), (3, 4)], [1, 1, 2], [1, 2]) == [1, 0, 1]
    assert fit_on_tracks([], [], [1]) == []
