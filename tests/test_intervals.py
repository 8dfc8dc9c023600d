"""Spans that come again every week."""

from itertools import combinations
from random import Random

from humpyard import intervals
from humpyard.intervals import colour, folded, most_at_once, pieces, repeats, weekly_lanes

WEEK = (100, 170)


def random_spans(seed):
    chance = Random(seed)
    starts = [chance.randrange(60, 200) for _ in range(12)]
    return [(start, start + chance.choice([3, 8, 15, 30, 90])) for start in starts]


def test_pieces_and_repeats_cover_the_same_minutes():
    for span in random_spans(0):
        by_pieces = [minute for piece in pieces(span, WEEK) for minute in range(*piece)]
        by_repeats = [
            minute + moved
            for moved in repeats(span, WEEK, WEEK)
            for minute in range(*span)
            if WEEK[0] <= minute + moved < WEEK[1]
        ]
        assert sorted(by_pieces) == sorted(by_repeats) and len(by_pieces) == span[1] - span[0]


def test_spans_begin_in_lanes_that_are_free_and_no_more_than_the_peak():
    for seed in range(50):
        spans = random_spans(seed)
        peak = most_at_once(folded(spans, WEEK))
        firsts = [pieces(span, WEEK)[0] for span in spans]
        placed = list(zip(firsts, weekly_lanes(spans, WEEK, peak), strict=True))
        assert max(lane for _, lane in placed) < peak
        for (one, lane), (other, other_lane) in combinations(placed, 2):
            assert lane != other_lane or one[1] <= other[0] or other[1] <= one[0], seed


def test_a_span_keeps_its_lane_over_the_join_where_two_lanes_can_swap():
    parts = [((100, 110), 0, 1), ((100, 120), 1, 1), ((150, 170), 1, 0), ((160, 170), 0, 0)]
    assert colour([piece for piece, _, _ in parts]) == [0, 1, 0, 1]
    assert intervals._rejoined(parts) == [0, 1, 1, 0]
